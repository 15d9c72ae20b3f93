"""Dates as people write them: 2024-01-31, 31.01.2024, 1/31/24 2:30 PM, 31 Jan 2024, 2024Q1."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

ORDERS = ("dmy", "mdy", "ymd")
# The numbers that can stand for a date, each from the first up to the second.
YEARS, COMPACT_DATES, DAY_NUMBERS = (1000, 2500), (1e7, 3e7), (10_000, 80_000)
DAY_ZERO = datetime.datetime(1899, 12, 30)  # a spreadsheet's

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
_ALL_PAIRS = re.compile(r"(\d\d)[-/.]\d\d[-/.](\d\d)(?!\d)", _FLAGS)
_TOO_NARROW = 1e-3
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
_YEAR_KINDS = (
    "u/?w?y|u/?w|ay|py|fy|cy|ty|yoa|gj|zj|"
    "(?:(?:underwriting|u/?w|accident|policy|treaty|financial|fiscal|calendar) )?year|jahr"
)
_FORECAST = r"[aefpb]|e?st(?:imated?)?|fc|forecast|budget|plan|proj(?:ected)?|exp(?:ected)?|ytd"
_YEAR_LABEL = re.compile(
    rf"(?P<kind>(?:{_YEAR_KINDS})[-_. ]*|')?{_YEAR}(?:\.0+| ?[-/\u2013] ?(?P<next>\d{{4}}|\d\d))?"
    rf"(?: ?(?:{_YEAR_KINDS}))?(?: ?\(?(?:{_FORECAST})\.?\)?)? ?\**",
    _FLAGS,
)


def _in_full(year: str) -> int:
    return int(year) if len(year) > 2 else int(year) + (2000 if int(year) < 50 else 1900)


def parse_year(text: str) -> int | None:
    """The year that a label names. One that spans two is named by the first.

    >>> [parse_year(text) for text in ("2019/20", "UY2019", "FY19", "2027E", "2019-07", "19")]
    [2019, 2019, 2019, 2027, None, None]
    """
    found = _YEAR_LABEL.fullmatch(text.strip())
    if found is None or (len(found["y"]) == 2 and not (found["kind"] or found["next"])):
        return None
    year, following = _in_full(found["y"]), found["next"]
    if following and not str(year + 1).endswith(following):
        return None
    return year if YEARS[0] <= year < YEARS[1] else None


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


def months_in(period: str) -> int:
    """The length of a period that `parse_period` reads."""
    parts = next(filter(None, (pattern.fullmatch(period) for pattern in _PERIODS))).groupdict()
    return 6 if "half" in parts else 3 if "quarter" in parts else 1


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
    year = _in_full(parts["y"]) if len(parts["y"]) > 1 else 0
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


def likely_orders(texts: Sequence[str]) -> list[str]:
    """The orders worth trying on the distinct dates of a column.

    Nearly every 16-06-05 is a date with the day first and with the year first. But days fill the
    month, or are all its first or its last, where years keep to a narrow range.

    >>> likely_orders([f"{16 + n % 9}-06-{n + 1:02}" for n in range(30)])
    ['ymd']
    """
    # Where dates have dots, the day comes before the month.
    dotted = all(re.match(r"\d\d?\.", text) or not text[:1].isdigit() for text in texts)
    usual = ["dmy"] if dotted else ["dmy", "mdy"]
    days = {found[0]: found for found in map(_ALL_PAIRS.match, texts) if found}.values()
    if not days or any(_IN_DIGITS.match(t) and not _ALL_PAIRS.match(t) for t in texts):
        return usual
    first, last = ([int(day[n]) for day in days] for n in (1, 2))
    if max(last) > 31 or not min(last):
        return usual
    if max(first) > 31 or not min(first):
        return [*usual, "ymd"]
    if not _could_be_days(first) and _could_be_days(last):
        return ["ymd"] if max(last) - min(last) >= 20 else [*usual, "ymd"]
    soon = datetime.date.today().year % 100 + 1
    return [*usual, "ymd"] if max(first) <= soon < max(last) and _could_be_days(last) else usual


def _could_be_days(numbers: list[int]) -> bool:
    span = max(numbers) - min(numbers) + 1
    by_chance = (32 - span) * min(span / 28, 1) ** len(numbers)  # of so narrow a range, at most
    return set(numbers) <= {1, 15, 28, 29, 30, 31} or by_chance > _TOO_NARROW


def is_date(text: str) -> bool:
    """Whether the text is a date in any order."""
    return len(text) >= 6 and any(parse_date(text, order) for order in ORDERS)
