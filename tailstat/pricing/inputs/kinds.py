"""The kinds of input. Amounts, shares, rates, years and dates are read as a file's cells are."""

import calendar
import math
import re
from itertools import pairwise
from numbers import Real
from typing import Any

from tailstat.core import quantities
from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.text import figure, percent
from tailstat.pricing.inputs.declare import Kind

_SPAN = re.compile(r" ?(?:[-:,\u2013]|\.\.|to) ?")


def _single(value: Any) -> Any:
    """The value of a list or an array of one, which is how R may pass it."""
    if getattr(value, "size", 0) == 1 and hasattr(value, "item") and value.dtype.kind != "M":
        return value.item()
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _limit(value: Any) -> float:
    value = _single(value)
    if value is None or str(value).strip().lower() in ("inf", "nan"):
        return math.inf
    return quantities.read_amount(value)


def _amount(value: Any) -> float:
    if math.isinf(amount := quantities.read_amount(_single(value))):
        raise InputError(f"needs a finite amount, not {quoted(value)}.")
    return amount


def _number(value: Any) -> float:
    return quantities.read_number(_single(value))


def _whole(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if not (number := _number(value)).is_integer():
        raise InputError(f"must be a whole number, not {number!r}. Round it.")
    return int(number)


def _year(value: Any) -> int:
    """Years may simply be numbered, as 1 to 10 are in a simulation."""
    value = getattr(value, "year", _single(value))
    if isinstance(value, Real) or re.fullmatch(r"\s*\d+(\.0)?\s*", str(value)):
        return _whole(value)
    return quantities.read_year(value)


def _period(value: Any) -> tuple[int, int]:
    """Two years. In "2016-17 - 2025-26", the mark between them is the one that leaves two."""
    if isinstance(value, str):
        text = " ".join(value.split())
        splits = [(text[: mark.start()], text[mark.end() :]) for mark in _SPAN.finditer(text)]
    else:
        years = list(value) if hasattr(value, "__len__") and len(value) > 1 else []
        # Every year of the period will do too, as 2016:2025 gives them in R.
        run = all(isinstance(a, Real) and b == a + 1 for a, b in pairwise(years))
        splits = [(years[0], years[-1])] if len(years) == 2 or (years and run) else []
    for first, last in splits:
        try:
            span = _year(first), _year(last)
        except InputError:
            continue
        if span[0] <= span[1]:
            return span
    raise InputError(f"needs the first and the last year, such as 2016-2025, not {value!r}.")


def _date(value: Any) -> Any:
    """A day. A year stays a number, since claims may be dated by their years alone."""
    value = _single(value)
    if isinstance(value, Real) and value < 10_000:
        return value
    if re.fullmatch(r"\s*\d{1,4}\s*", str(value)):
        return int(value)
    return quantities.read_date(value, end=True)


def _day(value: Any) -> tuple[int, int]:
    """A month and a day. Treaties start on the first, so 01/07 and 07-01 are both 1 July."""
    if isinstance(value, list | tuple) and len(value) == 2:
        value = "2001-{:02d}-{:02d}".format(*map(_whole, value))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", str(_single(value)).strip())
    if numbers := re.fullmatch(r"(\d\d?)(?:[-/.](\d\d?)(?:[-/.](?:\d{4})?)?)?", text):
        small, large = sorted((int(numbers[1]), int(numbers[2] or 1)))
        if 1 < small < large <= 12:
            raise InputError(f"cannot tell the day from the month in {text!r}. Write it as 1 July.")
        text = f"2001-{small:02d}-{large:02d}" if large > 12 else f"2001-{large:02d}-{small:02d}"
    try:
        day = quantities.read_date(text if re.search(r"\d{4}", text) else f"{text} 2001")
    except InputError:
        raise InputError(f"needs a day such as 1 July, not {quoted(value)}.") from None
    return day.month, day.day


def _switch(value: Any) -> bool:
    if (word := str(_single(value)).strip().lower()) in ("true", "yes", "1", "1.0"):
        return True
    if word in ("false", "no", "0", "0.0"):
        return False
    raise InputError(f"must be true or false, not {quoted(value)}.")


def _no_value(value: Any) -> Any:
    raise InputError(f"cannot be {quoted(value)}.")


def _as_given(value: Any) -> Any:
    return value


def _money(amount: float) -> str:
    return "unlimited" if math.isinf(amount) else figure(amount, 7)


def _figure(number: float) -> str:
    return figure(number, 6)


def _percent(share: float) -> str:
    return percent(round(share, 6))


AMOUNT = Kind("AMOUNT", _amount, _money, "#,##0.###", money=True)
LIMIT = Kind("AMOUNT", _limit, _money, "#,##0.###", money=True)  # which may be unlimited
VOLUME = Kind("N", _amount, _money, "#,##0.00##")  # a premium or a count, in a unit of its own
NUMBER = Kind("N", _number, _figure, "0.00##")
FACTOR = Kind("FACTOR", _number, _figure, "0.0000")
WHOLE = Kind("N", _whole, str, "0")
SHARE = Kind("SHARE", lambda value: quantities.read_share(_single(value)), _percent, "0.0%")
RATIO = Kind("RATIO", _number, _percent, "0.0%")  # such as a loss ratio, which may pass 100%
RATE = Kind("RATE", lambda value: quantities.read_rate(_single(value)), _percent, "0.00%")
YEAR = Kind("YEAR", _year, str, "0")
PERIOD = Kind("FIRST-LAST", _period, lambda span: "{} to {}".format(*span))
DATE = Kind("DATE", _date)
DAY = Kind("DAY", _day, lambda day: f"{day[1]} {calendar.month_name[day[0]]}")
SWITCH = Kind(" ", _switch, lambda on: "yes" if on else "no")
WORD = Kind("", _no_value)  # one of the input's `words`
TEXT = Kind("TEXT", lambda value: str(_single(value)))
COLUMN = Kind("COLUMN", _as_given)  # a column's name, of the claims or of another table
FILE = Kind("FILE", _as_given)  # a path, which a job file makes relative to itself, or a table
CONTRACT = Kind("LAYER", _as_given)  # `pricing.contracts` reads its text
OBJECT = Kind("TEXT", _as_given)  # text or an object, which its feature reads
SEED = Kind("N", lambda value: _whole(value) if isinstance(value, str | Real) else value)
