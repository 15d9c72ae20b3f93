"""`development="triangle"`: the table of claim histories, and its last valuation as a listing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame, columns_named
from tailstat.claims.places import citing, subset
from tailstat.core.errors import InputError, RowError
from tailstat.core.text import figure
from tailstat.core.types import IntArray
from tailstat.pricing.experience.development.develop import Developed, develop
from tailstat.pricing.experience.development.rows import Rows, by_row, read_rows
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.histories import HISTORIES

_ESTIMATED = {"report_date": "late reports", "development_sigma": "the spread of development"}


@dataclass(frozen=True, eq=False)
class Histories:
    """The `rows` of claim histories, whose last valuations are read as an ordinary listing."""

    rows: Rows

    @property
    def last_rows(self) -> IntArray:
        """The position of each claim's last valuation in the table that was given."""
        return self.rows.row[self.rows.last]

    def latest(self) -> pd.DataFrame:
        """A table of each claim's last valuation."""
        table = subset(self.rows.table, self.last_rows)
        table[self.rows.loss] = self.rows.incurred[self.rows.last]
        return table

    def for_latest(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        """The inputs that go with that table."""
        rows, given = self.rows, dict(asked)
        for name in [name for name, value in given.items() if INPUTS[name].column]:
            if np.ndim(given[name]):
                whole = by_row(given[name], rows.table, name)
                given[name] = whole.iloc[self.last_rows].reset_index(drop=True)
        # The shares and the date are for `develop`, and claims do fall back under the threshold.
        given = {name: v for name, v in given.items() if name not in ("reported", "valuation_date")}
        given.setdefault("reporting_threshold", self._lowest_peak())
        return given | {"below_threshold": "drop"}

    @contextmanager
    def placing(self) -> Iterator[None]:
        """Within the block, an error about a row of `latest` names that of the whole table."""
        try:
            yield
        except RowError as error:
            before, position, after = error.args
            raise RowError(before, int(self.last_rows[position]), after) from None

    def developed(self, reading: Reading, asked: Mapping[str, Any]) -> Developed:
        """The reading of `latest`, with the IBNER and the IBNR that the histories show."""
        with citing(self.rows.table):
            found = develop(self.rows, reading, asked)
        if "reporting_threshold" not in asked:
            found.notes.append(
                "No reporting_threshold= was given: it is taken as the highest amount that every "
                f"claim has reached, {figure(self._lowest_peak())}."
            )
        return found

    def _lowest_peak(self) -> float:
        starts = np.flatnonzero(~self.rows.follows)
        peaks = np.maximum.reduceat(self.rows.incurred, starts)
        return float(peaks[peaks > 0].min(initial=peaks.max()))


def read_histories(
    claims: Any, loss: Any, claim_id: Any, valued: Any, given: Mapping[str, Any]
) -> Histories | None:
    """The histories in a table; None without `development="triangle"`."""
    if not isinstance(given.get("development"), str):
        return None
    for name in sorted(_ESTIMATED.keys() & given.keys()):
        raise InputError(
            f'development="triangle" finds {_ESTIMATED[name]} in the histories, so {name}= would '
            "count twice. Leave it out."
        )
    table = numbered(as_frame(claims), claim_id)
    with citing(table):
        return Histories(read_rows(table, loss, claim_id, valued, given))


def without_histories(given: dict[str, Any], valued: Any) -> dict[str, Any]:
    """The inputs of a plain listing, of which none may be for claim histories."""
    if stray := ["valued"] * (valued is not None) + [x.name for x in HISTORIES if x.name in given]:
        raise InputError(
            f'{stray[0]}= is for claim histories. Pass development="triangle" too, or leave it out '
            "and give one row for each claim."
        )
    return given


def numbered(table: pd.DataFrame, claim_id: Any) -> pd.DataFrame:
    """The table, knowing which columns hold its claims' numbers if `claim_id` names them."""
    if claim_id is None or not (isinstance(claim_id, str) or len(claim_id) != len(table)):
        return table
    named = table.copy(deep=False)
    named.attrs = {**table.attrs, "claim_id": columns_named(claim_id, table)}
    return named
