"""The one reader of an amount, a share, a rate, a year and a date, wherever each is written.

Each takes text or a number. An error's message lacks its subject, which is `name` if that is
given: "needs an amount such as ...". Nothing heavy is imported, since the command line's help
loads this module.
"""

import datetime
import math
import re
from contextlib import suppress
from decimal import Decimal
from numbers import Real

from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.written import dates
from tailstat.core.written.numbers import parse_amount, parse_typed

_CONTINENTAL_SCALE = re.compile(r"mio|mrd|tsd|tausend|millionen|milliard|T(?:EUR|€)", re.IGNORECASE)
_PER_CENT = re.compile(r" ?(?:per ?cent|pct)\.?$", re.IGNORECASE)
_YEARLY = re.compile(r" ?(?:p\.? ?a\.?|(?:a|per) (?:year|annum)|/ ?y(?:ea)?r)$", re.IGNORECASE)


def read_amount(value: object, name: str = "") -> float:
    """An amount of money. "Unlimited" is infinite, and "nil" is 0.

    A lone comma before three digits groups thousands, and a lone point marks decimals, unless it
    looks like the grouping of much of Europe: 500.000 and €2.125 are refused.

    >>> [read_amount(text) for text in ("€5,000,000", "10 Mio.", "2,5m", "5 000 000", "2.125")]
    [5000000.0, 10000000.0, 2500000.0, 5000000.0, 2.125]
    """
    if (number := _as_number(value)) is not None:
        return number
    text = _tidy(value)
    amount, habit = parse_typed(text)
    if amount.unit == "%":
        raise _error(name, f"needs an amount, and {text!r} is a percentage. Give it as money.")
    if not amount.readable or habit in ("ledger", "footnote"):
        raise _error(name, f"needs an amount such as 2500.5, 500k or 1.5m, not {_shown(value)}.")
    point, comma = amount.point, amount.comma
    if math.isnan(point) or math.isnan(comma) or point == comma:
        return comma if math.isnan(point) else point
    if habit == "shorthand":
        doubtful = bool(_CONTINENTAL_SCALE.search(text))
    else:  # decimals are not padded with zeros, and money has no third one
        doubtful = "." in text and (bool(amount.unit) or comma % 10 == 0)
    if doubtful:
        small, large = (f"{reading:.15g}" for reading in sorted((point, comma), key=abs))
        raise _error(
            name, f"cannot tell whether {text!r} is {large} or {small}. Write one of them."
        )
    return point


def read_number(value: object, name: str = "") -> float:
    """A number that is not money, such as a factor. A lone point or comma marks its decimals.

    >>> [read_number(text) for text in ("1.250", "1,25", "125%")]
    [1.25, 1.25, 1.25]
    """
    return _plain(value, name, "a number such as 1.25")[0]


def read_share(value: object, name: str = "", *, at_most: float = 1.0) -> float:
    """A share from 0 to `at_most`, written as a fraction or in per cent.

    >>> [read_share(text) for text in ("12,5 %", "0.125", "1/8")], read_share("150%", at_most=2)
    ([0.125, 0.125, 0.125], 1.5)
    """
    if (parts := re.fullmatch(r"(\d{1,3})/([1-9]\d{0,2})", _tidy(value))) is not None:
        share, in_percent = int(parts[1]) / int(parts[2]), True
    else:
        share, in_percent = _plain(value, name, "a share such as 0.25 or 25%")
    if 0 <= share <= at_most:
        return share
    problem = f"needs a share from 0% to {100 * at_most:g}%, not {_shown(value)}."
    if not in_percent and 0 < share <= 100 * at_most:
        problem += f" For {share:g} per cent, write {share:g}%."
    raise _error(name, problem)


def read_rate(value: object, name: str = "") -> float:
    """A rate of change. One of 100% or more needs its sign, since 5 and 1.05 may both mean 5%.

    >>> [read_rate(text) for text in ("5%", "+5% p.a.", "0.05", "-2,5%")]
    [0.05, 0.05, 0.05, -0.025]
    """
    typed = _YEARLY.sub("", _tidy(value)) if isinstance(value, str) else value
    rate, in_percent = _plain(typed, name, "a rate such as 0.05 or 5%")
    if rate > -1 and (in_percent or rate < 1):
        return rate
    if in_percent:
        raise _error(name, f"needs a rate above -100%, not {_shown(value)}.")
    factor = f", or {100 * (rate - 1):.6g}% if it is a factor" if 1 <= rate < 2 else ""
    raise _error(
        name, f"needs a rate such as 0.05 or 5%, not {_shown(value)}. Write {rate:g}%{factor}."
    )


def read_year(value: object, name: str = "") -> int:
    """A year, however it is labelled. One that spans two is named by the first.

    >>> [read_year(text) for text in ("2019/20", "2019-20", "UY2019", "FY19", "2027E", 2019.0)]
    [2019, 2019, 2019, 2019, 2027, 2019]
    """
    if (year := dates.parse_year(_tidy(value))) is None:
        raise _error(name, f"needs a year such as 2019, 2019/20 or UY2019, not {_shown(value)}.")
    return year


def read_date(
    value: object, name: str = "", *, order: str | None = None, end: bool = False
) -> datetime.date:
    """A day, in any form that a column of dates can have.

    `order` is "dmy", "mdy" or "ymd", and is needed only for such as 01/07/2025. A year, a quarter
    or a month stands for its first day, or with `end` for its last, as a valuation date does.

    >>> {str(read_date(text)) for text in ("20251231", 46022, "31/12/2025", "Dec 31, 2025")}
    {'2025-12-31'}
    >>> str(read_date("2025Q2", end=True))
    '2025-06-30'
    """
    text = _tidy(value)  # a date's, a timestamp's and a period's own text are all read
    day = _numbered_day(text) or _written_day(text, name, order)
    if day is not None:
        return day
    start, months = dates.parse_period(text), 12
    if (year := dates.parse_year(text)) is not None and start is None:
        start = datetime.datetime(year, 1, 1)
        if end and re.search(r"\d ?[-/\u2013] ?\d", text):
            start = None  # nothing says on which day 2024/25 ends
    elif start is not None:
        months = dates.months_in(text)
    if start is None:
        raise _error(name, f"needs a date such as 2025-12-31, not {_shown(value)}.")
    if not end:
        return start.date()
    years, month = divmod(start.month - 1 + months, 12)
    return datetime.date(start.year + years, month + 1, 1) - datetime.timedelta(days=1)


def _numbered_day(text: str) -> datetime.date | None:
    """A spreadsheet's day number, or yyyymmdd."""
    if not re.fullmatch(r"[0-9]{5,8}(\.[0-9]*)?", text):
        return None
    number = int(float(text))
    if dates.DAY_NUMBERS[0] <= number < dates.DAY_NUMBERS[1]:
        return (dates.DAY_ZERO + datetime.timedelta(days=number)).date()
    if dates.COMPACT_DATES[0] <= number < dates.COMPACT_DATES[1]:
        with suppress(ValueError):
            return datetime.date(number // 10_000, number // 100 % 100, number % 100)
    return None


def _written_day(text: str, name: str, order: str | None) -> datetime.date | None:
    # Where dates have dots, the day comes first.
    orders = [order] if order else ["dmy"] if re.match(r"\d\d?\.", text) else ["dmy", "mdy"]
    days = {moment.date() for tried in orders if (moment := dates.parse_date(text, tried))}
    if order is None and re.match(r"\d\d-\d\d-\d\d\b", text):
        moment = dates.parse_date(text, "ymd")
        if moment is not None and moment.year <= datetime.date.today().year + 1:
            days.add(moment.date())
    if len(days) > 1:
        readings = " or ".join(map(str, sorted(days)))
        raise _error(name, f"cannot tell whether {text!r} is {readings}. Write one of them.")
    return days.pop() if days else None


def _plain(value: object, name: str, wanted: str) -> tuple[float, bool]:
    """A finite number without a currency, and whether it was written in per cent."""
    number, in_percent = _as_number(value), False
    if number is None:
        point, comma, unit = parse_amount(_PER_CENT.sub("%", _tidy(value)))
        readings = [reading for reading in (point, comma) if not math.isnan(reading)]
        in_percent = unit == "%"
        number = min(readings, key=abs) if readings and unit in ("", "%") else math.nan
    if not math.isfinite(number):
        raise _error(name, f"needs {wanted}, not {_shown(value)}.")
    return number, in_percent


def _as_number(value: object) -> float | None:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool) and not math.isnan(value):
        return float(value)
    return None


def _tidy(value: object) -> str:
    return " ".join(str(value).split())


def _shown(value: object) -> str:
    return repr(str(value)) if isinstance(value, str) else str(value)


def _error(name: str, problem: str) -> InputError:
    return ArgumentError(name, problem) if name else InputError(problem)
