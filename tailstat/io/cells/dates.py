"""A column of dates, read in each order that it may have."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.written.dates import (
    COMPACT_DATES,
    DAY_NUMBERS,
    DAY_ZERO,
    YEARS,
    likely_orders,
    parse_date,
    parse_period,
)
from tailstat.core.written.numbers import MISSING


@dataclass(frozen=True)
class Dates:
    """A column's moments under each order that was tried, and which cells are empty."""

    values: dict[str, pd.DatetimeIndex]
    missing: BoolArray
    unzoned: bool = False  # whether the cells' differing time zones were left out
    inferred: bool = False  # whether the order was told from the cells

    def unreadable(self, order: str) -> BoolArray:
        return self.values[order].isna() & ~self.missing

    @property
    def orders(self) -> list[str]:
        """The orders under which the most cells are dates."""
        if len(self.values) == 1:
            return list(self.values)
        failures = {order: np.count_nonzero(self.unreadable(order)) for order in self.values}
        return [order for order in failures if failures[order] == min(failures.values())]

    @property
    def ambiguous(self) -> BoolArray:
        """The cells that are different days under those orders."""
        if len(self.orders) == 1:
            return np.zeros_like(self.missing)
        first, *others = (self.values[order] for order in self.orders)
        return (
            np.any([(first != other) & other.notna() for other in others], axis=0) & first.notna()
        )


def read_dates(text: pa.ChunkedArray, order: str | None, periods: bool = False) -> Dates:
    """Read every cell in `order`, or in each that the cells allow; and perhaps as `periods`."""
    with suppress(pa.ArrowInvalid):
        text[:100].cast(pa.timestamp("us"))  # fails sooner
        moments = pd.DatetimeIndex(text.cast(pa.timestamp("us")).to_pandas())
        return Dates({"ymd": moments}, moments.isna())
    if (zone := _one_zone(text)) is not None:
        with suppress(pa.ArrowInvalid):
            moments = pd.DatetimeIndex(text.cast(pa.timestamp("us", zone)).to_pandas())
            return Dates({"ymd": moments}, moments.isna())
    coded = text.combine_chunks().dictionary_encode()
    distinct = coded.dictionary.to_pylist()
    codes = coded.indices.fill_null(len(distinct)).to_numpy()
    values, unzoned = {}, False
    for tried in [order] if order else likely_orders(distinct):
        parsed = [parse_date(item, tried) for item in distinct]
        if periods and not _are_years_in_pairs(distinct):
            parsed = [day or parse_period(item) for day, item in zip(parsed, distinct, strict=True)]
        zoned = any(moment and moment.tzinfo for moment in parsed)
        # A time without a zone cannot be placed among times that have one.
        parsed = [m if m and bool(m.tzinfo) == zoned else None for m in parsed]
        # A loss belongs to the day, and so to the year, on the clock where it happened.
        if unzoned := zoned and any(m and m.astimezone(datetime.UTC).day != m.day for m in parsed):
            parsed = [m and m.replace(tzinfo=None) for m in parsed]
        kind = pa.timestamp("us", "UTC" if zoned and not unzoned else None)
        values[tried] = pd.DatetimeIndex(pa.array([*parsed, None], kind).to_pandas())[codes]
    missing = np.array([*(item.lower() in MISSING for item in distinct), True])
    return Dates(values, missing[codes], unzoned, order is None)


def _one_zone(text: pa.ChunkedArray) -> str | None:
    """The time zone that every cell ends in, if there is one."""
    found = re.search(r"(?:Z|[-+]\d\d:\d\d)$", next(filter(None, text[:100].to_pylist()), ""))
    if found is None or not pc.all(pc.ends_with(text, found[0])).as_py():
        return None
    return "UTC" if found[0] in ("Z", "+00:00") else found[0]


def _are_years_in_pairs(cells: list[str]) -> bool:
    """2009/10 and 2010/11 are years of account, not October and November."""
    pairs = [re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", cell) for cell in cells]
    return all(pair and int(pair[2]) == int(pair[1]) + 1 for pair in pairs)


def dates_from_numbers(numbers: FloatArray, years: bool = True) -> tuple[pd.DatetimeIndex, str]:
    """Numbers as dates of the commonest form, NaT for the rest; and that form's name, if any."""
    forms = {"Excel's day numbers, counted from 1900": DAY_NUMBERS, "yyyymmdd": COMPACT_DATES}
    forms |= {"years": YEARS} if years else {}
    fits = {name: (numbers >= low) & (numbers < high) for name, (low, high) in forms.items()}
    name = max(fits, key=lambda form: fits[form].sum())
    known = pd.Series(numbers).where(fits[name])
    if forms[name] == DAY_NUMBERS:
        moments = pd.to_datetime(known, unit="D", origin=DAY_ZERO).dt.round("s")
    else:
        digits = known.where(known % 1 == 0).astype("Int64").astype(str)
        moments = pd.to_datetime(
            digits, format="%Y" if name == "years" else "%Y%m%d", errors="coerce"
        )
    return pd.DatetimeIndex(moments).as_unit("us"), name if fits[name].any() else ""
