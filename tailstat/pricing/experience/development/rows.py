"""A table of claim histories, long or wide, as one entry for each claim and valuation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column, columns_named, label
from tailstat.claims.error_cells import error_cells_behind
from tailstat.claims.findings import claim_codes
from tailstat.claims.wide import FALL, MANY_FALLS, Wide, development_columns
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.experience.development.valuations import Stamps, read_stamps
from tailstat.pricing.experience.treaty_years import JANUARY, treaty_times
from tailstat.pricing.inputs import statuses

_FEWEST_STEPS = 10  # to tell movements from amounts


@dataclass(frozen=True, eq=False)
class Rows:
    """The entries of a `table`, in order of claim and then of valuation.

    Attributes:
        table: The table as it was given.
        loss: The name of its amounts.
        row: Each entry's position in it.
        claim: Its claim, numbered from 0.
        stamps: Its valuation.
        incurred: Its amount.
        paid: What had been paid, if that is given.
        is_open: Its status, if that is given.
        wide: Whether each claim has one row of the table.
    """

    table: pd.DataFrame
    loss: str
    row: IntArray
    claim: IntArray
    stamps: Stamps
    incurred: FloatArray
    paid: FloatArray | None
    is_open: BoolArray | None
    wide: bool

    @cached_property
    def follows(self) -> BoolArray:
        """The entries that come after another of the same claim."""
        return np.append(False, np.diff(self.claim) == 0)

    @cached_property
    def last(self) -> IntArray:
        """Each claim's last entry."""
        return np.flatnonzero(np.append(~self.follows[1:], True))

    def take(self, entries: Any) -> "Rows":
        """Some of the entries."""
        parts = ("row", "claim", "incurred", "paid", "is_open")
        cut = {name: getattr(self, name)[entries] for name in parts if vars(self)[name] is not None}
        return replace(self, stamps=self.stamps._replace(values=self.stamps.values[entries]), **cut)


def read_rows(
    table: pd.DataFrame, loss: Any, claim_id: Any, valued: Any, given: Mapping[str, Any]
) -> Rows:
    """The entries of a table with a row for each valuation, or with a column for each."""
    rows = (
        _wide(table, loss, given) if valued is None else _long(table, loss, claim_id, valued, given)
    )
    if "open_claims" in given:
        status = by_row(given["open_claims"], table, "open_claims").iloc[rows.row]
        rows = replace(rows, is_open=_status(status, rows, given))
    rows = _without_repeats(rows.take(np.lexsort((rows.stamps.values, rows.claim))))
    if not rows.follows.any():
        raise InputError(
            "each claim has one valuation, so there is no development to see. Ask for the earlier "
            "valuations, or give factors with development= and shares with reported=."
        )
    if "date" in given:
        _require_one_loss(rows, given)
    _require_to_date(rows.incurred, rows.follows, "amounts")
    if rows.paid is not None:
        _require_to_date(rows.paid, rows.follows, "paid amounts")
    return rows


def _long(
    table: pd.DataFrame, loss: Any, claim_id: Any, valued: Any, given: Mapping[str, Any]
) -> Rows:
    if claim_id is None:
        raise InputError("valued= needs to know which rows are one claim. Pass claim_id= too.")
    amounts = checks.as_vector(column(loss, table), "losses", len(table))
    if errors := error_cells_behind(table, amounts):
        raise InputError(f"some valuations have no amount. {errors}")
    row = np.flatnonzero(checks.usable_rows(amounts, given.get("missing", "raise"), "losses"))
    if isinstance(claim_id, str) or len(claim_id) != len(table):
        codes = claim_codes(table, tuple(columns_named(claim_id, table)))[row]
    else:
        codes = pd.factorize(by_row(claim_id, table, "claim_id"))[0][row]
    valued = by_row(valued, table, "valued").iloc[row]
    _require(codes >= 0, "claim_id", row)
    _require(valued.notna().to_numpy(), "valued", row)
    paid = None
    if "paid" in given:
        paid = checks.as_vector(column(given["paid"], table), "paid", len(table))[row]
    name = columns_named(loss, table)[0] if isinstance(loss, str) else "loss"
    claim = pd.factorize(codes)[0]
    return Rows(table, name, row, claim, read_stamps(valued), amounts[row], paid, None, False)


def _wide(table: pd.DataFrame, loss: Any, given: Mapping[str, Any]) -> Rows:
    name = loss if isinstance(loss, str) else None
    wide = development_columns(table, name) or development_columns(table)
    if wide is None:
        raise InputError(
            'development="triangle" needs each claim at several valuations. For a row at each, '
            "name the columns with claim_id= and valued=. For a column at each, head them with "
            "ages or dates, such as 12, 24, 36."
        )
    values = wide.values(table)
    if wide.kind != "dates" and "date" in given:
        values = np.where(_to_come(values, wide, table, given), np.nan, values)
    # A column of nothing but zeros is a valuation that was not made, or is still to come.
    values = np.where(np.nan_to_num(values).any(axis=0), values, np.nan)
    _require_valued(np.asarray(np.isfinite(values).any(axis=1)), given)
    row, step = np.nonzero(np.isfinite(values))
    steps = np.array(wide.steps)[step]
    stamps = Stamps(steps, True, 1 if wide.kind == "months" else 12)
    if wide.kind == "dates":
        stamps = Stamps(12 * steps, are_ages=False)
    paid = _paid_columns(table, given["paid"], wide)[row, step] if "paid" in given else None
    claim = np.unique(row, return_inverse=True)[1]
    name = name or wide.family or "Incurred"
    return Rows(table, name, row, claim, stamps, values[row, step], paid, None, True)


def _require_valued(valued: BoolArray, given: Mapping[str, Any]) -> None:
    """Rows without any amount are mostly new claims, whose column or diagonal is missing."""
    if valued.all() or (valued.any() and given.get("missing") == "drop"):
        return
    raise RowError(
        f"no valuation has an amount in {counted(int((~valued).sum()), 'row')} (the first",
        int(valued.argmin()),
        "). Check that no valuation is missing, above all the last. If they are not claims, take "
        "those rows out.",
    )


def _to_come(values: FloatArray, wide: Wide, table: pd.DataFrame, given: Mapping[str, Any]) -> Any:
    """The cells of ages that a year has not reached, if zeros or repeats have filled the square."""
    dates = by_row(given["date"], table, "date")
    _require(dates.notna().to_numpy(), "date", np.arange(len(table)))
    year = np.floor(treaty_times(dates, "date", given.get("year_start", JANUARY)))
    if not np.ptp(year) or np.isnan(values[year == year.max(), -1]).all():
        return False
    when = year[:, None] + np.array(wide.steps) / (12 if wide.kind == "months" else 1)
    amounts = np.nan_to_num(values)
    moved = (np.diff(amounts, axis=1, prepend=0) != 0) & (amounts != 0)
    return when > when[moved].max(initial=0) + 1e-9


def _paid_columns(table: pd.DataFrame, paid: Any, incurred: Wide) -> FloatArray:
    wide = development_columns(table, paid) if isinstance(paid, str) else None
    if wide is None or wide == incurred or wide.steps != incurred.steps:
        raise ArgumentError(
            "paid",
            "must be the word that heads a column for each valuation, as 'Paid' does in "
            "'Paid 12', 'Paid 24', at the same ages as the incurred.",
        )
    return wide.values(table)


def _status(values: pd.Series, rows: Rows, given: Mapping[str, Any]) -> BoolArray:
    _require(values.notna().to_numpy(), "open_claims", rows.row)
    heading = label(given["open_claims"], rows.table) or ""
    return statuses.open_claims(values, heading, given.get("open_statuses"))


def by_row(value: Any, table: pd.DataFrame, name: str) -> pd.Series:
    """The column that the input `name` gives, by its heading or by its values."""
    values = column(value, table)
    if np.ndim(values) != 1 or len(values) != len(table):
        raise ArgumentError(name, "must be a column's name, or one value for each row.")
    return pd.Series(values if isinstance(values, pd.Series | pd.Index) else np.asarray(values))


def _require(filled: BoolArray, name: str, row: IntArray) -> None:
    if not filled.all():
        raise RowError(
            f"{name}= is missing in {counted(np.unique(row[~filled]).size, 'row')} (the first",
            int(row[~filled].min()),
            "). Fill it in.",
        )


def _require_to_date(amounts: FloatArray, follows: BoolArray, what: str) -> None:
    before, after = amounts[:-1][follows[1:]], amounts[1:][follows[1:]]
    falls = (after < FALL * before)[before > 0]
    if falls.size >= _FEWEST_STEPS and falls.mean() > MANY_FALLS:
        raise InputError(
            f"{falls.mean():.0%} of the {what} are far below the one before, so they look like "
            "each period's movement. A history needs the total to date: add up each claim's "
            "amounts from its first valuation."
        )


def _require_one_loss(rows: Rows, given: Mapping[str, Any]) -> None:
    """A date of loss may be corrected, but one that changes its year is another claim's."""
    dates = by_row(given["date"], rows.table, "date").iloc[rows.row]
    codes, distinct = pd.factorize(dates)
    differs = rows.follows & np.append(False, np.diff(codes) != 0) & (codes >= 0)
    if not differs.any():
        return
    start = given.get("year_start", JANUARY)
    years = np.floor(treaty_times(pd.Series(distinct), "date", start))[codes]
    if (moved := differs & np.append(False, (np.diff(years) != 0) & (codes[:-1] >= 0))).any():
        raise RowError(
            "a claim has more than one year of loss (the first change is",
            int(rows.row[moved].min()),
            "). Correct it. If claim numbers start again each year, give the column of years in "
            "claim_id= too.",
        )


def _without_repeats(rows: Rows) -> Rows:
    """One entry for each claim and valuation. A row that is there twice changes nothing."""
    again = rows.follows & np.append(False, np.diff(rows.stamps.values) == 0)
    if (differs := again & np.append(False, np.diff(rows.incurred) != 0)).any():
        raise RowError(
            f"a claim has two amounts at one valuation ({counted(int(differs.sum()), 'time')}, "
            "the first",
            int(rows.row[differs].min()),
            "). If they are parts of the claim, add them up. If claim numbers start again each "
            "year, give the column of years in claim_id= too.",
        )
    return rows.take(~again)
