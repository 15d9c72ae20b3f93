"""Dates as people write them: 2024-01-31, 31.01.2024, 1/31/24 2:30 PM, 31 Jan 2024, 2024Q1."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailstat.core.types import BoolArray, FloatArray
from tailstat.io.cells.amounts import MISSING

ORDERS = ("dmy", "mdy", "ymd")

_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:size]: n
    for names in _NAMES
    for n, name in enumerate(names.split(), 1)
    for size in (3, 4, 5, 10)
    if name[:size] != "jui"
} | {"mrz": 3}
_TIME = (
    r"(?:(?:T|,? +|:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)?"
    r" ?(z|utc|[-+]\d\d:?(?:\d\d)?)?)?"
)
_FLAGS = re.ASCII | re.IGNORECASE
_IN_DIGITS = re.compile(rf"(\d{{4}}|\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d?){_TIME}", _FLAGS)
_YEAR = r"(?P<y>\d{4}|\d\d)"
_DAY, _MONTH = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?:de )?(?P<m>[a-zäéû]{3,10})(?: de)?"
_IN_WORDS = [
    re.compile(rf"{_DAY}[-/. ]{{0,2}}{_MONTH}[-/., ]{{0,2}}{_YEAR}{_TIME}", _FLAGS),
    re.compile(rf"{_MONTH}[-/. ]{{1,2}}{_DAY}[-/., ]{{1,2}}{_YEAR}{_TIME}", _FLAGS),
]
_PERIODS = [
    re.compile(pattern, _FLAGS)
    for pattern in (
        r"(?P<y>\d{4})[-/ ]?[QT](?P<quarter>[1-4])",
        r"[QT](?P<quarter>[1-4])[-/ ]?(?P<y>\d{4})",
        r"(?P<quarter>[1-4])[QT][-/ ]?(?P<y>\d{4})",
        r"(?P<y>\d{4})[-/ ]?[HS](?P<half>[12])",
        r"[HS](?P<half>[12])[-/ ]?(?P<y>\d{4})",
        r"(?P<y>(?:19|20)\d\d)(?:[-/ ]?M|[-/]|(?=\d\d$))(?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/.](?P<y>\d{4})",
        rf"{_MONTH}[-/. ]{{0,2}}{_YEAR}",
    )
]


def parse_period(text: str) -> datetime.datetime | None:
    """The first day of a month, a quarter or a half-year.

    >>> [parse_period(text).month for text in ("201902", "2019Q2", "H2 2019", "Mar-19")]
    [2, 4, 7, 3]
    """
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _PERIODS)), None)
    if found is None:
        return None
    parts = found.groupdict()
    month = parts.get("m") or 3 * int(parts.get("quarter", 0)) - 2
    month = (
        6 * int(parts["half"]) - 5 if "half" in parts else _MONTHS.get(str(month).lower(), month)
    )
    return parse_date(f"01/{month}/{parts['y']}", "dmy")


def parse_date(text: str, order: str) -> datetime.datetime | None:
    """The moment that a text names, taking 01/02/2024 in the given order; None if it names none.

    >>> str(parse_date("1/2/24 2:30 PM", "mdy")), parse_date("1/31/2024", "dmy")
    ('2024-01-02 14:30:00', None)
    """
    if match := _IN_DIGITS.fullmatch(text):
        first, mark, second, third = match.groups()[:4]
        if len(first) == 4:
            order = "ymd"
        elif mark == "." and len(first + second + third) < 6:
            return None  # more likely a section or a version, such as 1.2.10
        parts = dict(zip(order, (first, second, third), strict=True))
    elif match := _IN_WORDS[0].fullmatch(text) or _IN_WORDS[1].fullmatch(text):
        parts = {**match.groupdict(), "m": str(_MONTHS.get(match["m"].lower(), 0))}
    else:
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 50 else 1900
    hour, minute, second, fraction, half, zone = match.groups("")[-6:]
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "pm")
    zone = "Z" if zone.isalpha() else zone
    clock = f"{hours:02}:{minute or '00'}:{second or '00'}.{fraction or 0}{zone}"
    with suppress(ValueError):
        day = f"{year:04}-{int(parts['m']):02}-{int(parts['d']):02}"
        return datetime.datetime.fromisoformat(f"{day}T{clock}") if year >= 1000 else None
    return None


def is_date(text: str) -> bool:
    """Whether the text is a date in any order."""
    return len(text) >= 6 and any(parse_date(text, order) for order in ORDERS)


@dataclass(frozen=True)
class Dates:
    """A column's moments under each order that was tried, and which cells are empty."""

    values: dict[str, pd.DatetimeIndex]
    missing: BoolArray
    unzoned: bool = False  # whether the cells' differing time zones were left out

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
        first, last = self.values[self.orders[0]], self.values[self.orders[-1]]
        return (first != last) & first.notna() & last.notna()


def read_dates(text: pa.ChunkedArray, order: str | None, periods: bool = False) -> Dates:
    """Read every cell in `order`, or both day first and month first; and perhaps as `periods`."""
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
    # Where dates have dots, the day comes first.
    dotted = all(re.match(r"\d\d?\.", item) or not item[0].isdigit() for item in distinct)
    values, unzoned = {}, False
    for tried in [order] if order else ["dmy"] if dotted else ["dmy", "mdy"]:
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
    return Dates(values, missing[codes], unzoned)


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


def dates_from_numbers(numbers: FloatArray) -> tuple[pd.DatetimeIndex, str] | None:
    """Numbers in a column that is said to hold dates, and what they were taken for."""
    known = numbers[~np.isnan(numbers)]
    if not known.size:
        return None
    whole = np.array_equal(known, np.rint(known))
    for low, high, form, name in ((1000, 2500, "%Y", "years"), (1e7, 3e7, "%Y%m%d", "yyyymmdd")):
        if whole and ((known >= low) & (known < high)).all():
            digits = pd.Series(numbers).astype("Int64").astype(str)
            moments = pd.DatetimeIndex(pd.to_datetime(digits, format=form, errors="coerce"))
            return (moments.as_unit("us"), name) if moments.notna().sum() == known.size else None
    if ((known >= 10_000) & (known < 80_000)).all():
        moments = pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("s").as_unit("us")
        return moments, "Excel's day numbers, counted from 1900"
    return None
