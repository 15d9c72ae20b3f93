"""The phrases of the report: for claims, for policies, or for the values of a lower tail."""

import math
from typing import Any, NamedTuple

from tailstat.claims.units import parse_unit
from tailstat.core.mixture import WIDEST
from tailstat.core.text import counted, digits_for, figure, percent, short, significant
from tailstat.core.verdict import Verdict


class Words(NamedTuple):
    """What a row is called, and which way the tail runs."""

    claim: str
    claims: str
    passes: str = "exceeds"
    pass_: str = "exceed"
    beyond: str = "above"
    largest: str = "largest"

    def chance(self, level: Any) -> Any:
        """The probability of the tail past a level, or the level that has such a tail."""
        return 1 - level if self.beyond == "above" else level

    def counted(self, count: int) -> str:
        """A number of rows."""
        return counted(count, self.claim, self.claims)

    def one_in(self, level: float) -> str:
        """The subject and verb of a sentence about a quantile.

        >>> WORDS["upper"].one_in(0.999), WORDS["lower"].one_in(0.005), POLICIES.one_in(0.6)
        ('1 claim in 1,000 exceeds', '1 value in 200 falls below', '40% of policies exceed')
        """
        chance = self.chance(level)
        if math.isclose(1 / chance, round(1 / chance), rel_tol=1e-6):
            return f"1 {self.claim} in {figure(round(1 / chance))} {self.passes}"
        return f"{percent(round(chance, 12))} of {self.claims} {self.pass_}"


POLICIES = Words("policy", "policies")
WORDS = {
    "upper": Words("claim", "claims"),
    "lower": Words("value", "values", "falls below", "fall below", "below", "lowest"),
}


def amount(value: float, unit: str = "", *, exact: bool = False) -> str:
    """An estimate to three digits, or an `exact` amount in full, with its unit.

    >>> amount(152_223.4, "EUR"), amount(7_104_000), amount(152_223.4, exact=True)
    ('152,000 EUR', '7.1m', '152,223')
    >>> amount(7_104_000, "thousand NOK")
    '7,100,000 thousand NOK'
    """
    return _with(unit, figure(value) if exact else _spoken(value, unit), value)


def with_interval(
    value: float, lower: float, upper: float, confidence: float, unit: str = ""
) -> str:
    """An estimate and its interval, to the digits that the interval supports.

    >>> with_interval(152_223, 110_312, float("inf"), 0.9, "EUR")
    '150,000 EUR (90% interval: 110,000 or more, with no upper bound)'
    """
    middle = _with(unit, _spoken(value, unit, digits_for(lower, upper)), value)
    if not lower < upper:
        return middle
    return f"{middle} ({percent(confidence)} interval: {span(lower, upper, unit, named=False)})"


def span(lower: float, upper: float, unit: str = "", *, named: bool = True) -> str:
    """The two ends of an interval in a `unit`, which need not be `named` again."""
    low, high = (_spoken(end, unit, digits_for(lower, upper)) for end in (lower, upper))
    unit *= named
    if math.isinf(upper):
        return f"{_with(unit, low, lower)} or more, with no upper bound"
    if math.isinf(lower):
        return f"{_with(unit, high, upper)} or less, with no lower bound"
    return f"{low} to {_with(unit, high, upper)}"


def is_sharp(lower: Any, upper: Any) -> Any:
    """Whether an interval of costs is narrow enough for its estimate to be quoted alone."""
    return upper <= WIDEST * lower


def outcome(verdict: Verdict) -> str:
    """A verdict in one sentence."""
    made = [check for check in verdict.checks if check.tested]
    if failed := sum(not check.passed for check in made):
        count = f"{failed} of {counted(len(made), 'check')}"
        return f"The data do not support extrapolation: {count} failed."
    if untested := len(verdict.checks) - len(made):
        return (
            f"The data support extrapolation: {counted(len(made), 'check')} passed, and "
            f"{untested} could not be made."
        )
    return "The data support extrapolation: every check passed."


def takes_millions(unit: str) -> bool:
    """Whether amounts in a unit may be shortened: "7m thousand NOK" would be misread."""
    return parse_unit(unit).scale == 1


def _spoken(value: float, unit: str, digits: int = 3) -> str:
    rounded = float(f"{value:.{digits}g}")
    brief = 1e6 <= abs(rounded) < 1e9 and digits < 7 and takes_millions(unit)
    return short(rounded) if brief else significant(value, digits)


def _with(unit: str, text: str, value: float) -> str:
    return f"{text} {unit}" if unit and math.isfinite(value) else text
