"""Where a claim is to be found: its row in the file, and its number."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from tailstat.claims import roles
from tailstat.claims.origin import Origin, as_text
from tailstat.core.errors import InputError, RowError
from tailstat.core.types import BoolArray, IntArray


def places(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's "row" in its file, with its "claim" number and its "sheet" where it has them.

    Rows that were added up have the first one's place. A table from no file counts from 1.

    >>> places(pd.DataFrame({"Claim No": ["A7", "B2"], "Paid": [5, 9]})).to_dict("list")
    {'row': [1, 2], 'claim': ['A7', 'B2']}
    """
    origin = Origin.of(table)
    named = {"claim": _reference(table), "sheet": origin.sheet}
    texts = {key: as_text(table[name]) for key, name in named.items() if name is not None}
    return pd.DataFrame({"row": origin.rows, **texts})


def cite(table: pd.DataFrame, positions: int | IntArray | BoolArray) -> str:
    """Some rows for a message, with the first one's claim number.

    >>> cite(pd.DataFrame({"Claim No": ["A7", "B2"], "Paid": [5, 9]}), 1)
    "data row 2, claim 'B2'"
    """
    at = np.atleast_1d(positions)
    return Origin.of(table).cite(
        table, np.flatnonzero(at) if at.dtype == bool else at, _reference(table)
    )


@contextmanager
def citing(table: pd.DataFrame) -> Iterator[None]:
    """Within the block, an error about a row of a file's table names its place in the file."""
    try:
        yield
    except RowError as error:
        before, position, after = error.args
        if "origin" not in table.attrs or position >= len(table):
            raise
        raise InputError(f"{before} in {cite(table, position)}{after}") from None


def subset(table: pd.DataFrame, keep: BoolArray | IntArray) -> pd.DataFrame:
    """Some rows of a table, which still know their places."""
    part = table.iloc[keep].reset_index(drop=True)
    part.attrs = dict(table.attrs)
    Origin.of(table).take(keep).attach(part)
    return part


def _reference(table: pd.DataFrame) -> str | None:
    given = [name for name in table.attrs.get("claim_id", ()) if name in table]
    if given or not table.columns.is_unique:
        return next(iter(given), None)
    return roles.claim_column(table, table.attrs.get("loss", ""))
