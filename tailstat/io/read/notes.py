"""What a reader left out or assumed travels with the table."""

import logging
from collections.abc import Iterable

import pandas as pd

_log = logging.getLogger("tailstat")


def with_notes(table: pd.DataFrame, notes: Iterable[str], source: str) -> pd.DataFrame:
    """Put the notes in `table.attrs["notes"]` and log them, which by default prints them."""
    table.attrs["notes"] = list(map(str, notes))
    for note in table.attrs["notes"]:
        _log.warning("%s: %s", source, note)
    return table
