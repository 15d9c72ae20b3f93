"""The yearly counts of a listing against what its fit expects: spread, trend and last year."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, chdtr, ndtri, softmax, stdtr

from tailstat.core.text import counted
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Check

_REFUSING = 0.01  # with two checks at this level, a sound listing is refused once in 50 at most
_NOTING = 0.1
_SMALL_TREND = 0.02  # a year; over the five years from a listing's middle it moves a price by 10%
_THIN = 0.8  # of the expected count; a smaller shortfall in one year hardly moves a price
_FEWEST_YEARS = 4
# Spread beyond Poisson is ignored below the first of these many standard errors, and taken in full
# above the second. Otherwise chance alone would always widen the year, and never narrow it.
UNEVEN = (0.5, 1.5)


class Counts(NamedTuple):
    """The claims `observed` in each of the `years`, and the `exposure` to a claim that it had."""

    years: IntArray
    observed: FloatArray
    exposure: FloatArray

    @property
    def expected(self) -> FloatArray:
        return self.exposure * self.observed.sum() / self.exposure.sum()

    @property
    def pearson(self) -> float:
        """The variance of the counts over their mean, as the years show it."""
        return _pearson(self.observed, self.expected, 1)

    def mixing(self, pearson: FloatArray | float) -> FloatArray:
        """The variance of a gamma factor on each year's rate that would give this `pearson`."""
        expected = self.expected
        spread = expected.sum() - expected @ expected / expected.sum()
        return np.maximum(pearson - np.float64(1), 0) * (self.years.size - 1) / max(spread, 1e-9)

    def mixing_with_draws(self, count: int, rng: np.random.Generator) -> tuple[float, FloatArray]:
        """The `mixing` as far as the years show any, and other values that they allow."""
        freedom, best = max(self.years.size - 1, 1), float(self.mixing(self.pearson))
        draws = self.mixing(self.pearson * freedom / rng.chisquare(freedom, count))
        shown = float(np.interp(ndtri(chdtr(freedom, freedom * self.pearson)), UNEVEN, [0, 1]))
        # Two or three years would allow any spread at all.
        return shown * best, shown * np.minimum(draws, max(1.0, best))

    def trend(self) -> tuple[Check, list[str]]:
        """A quasi-Poisson regression of the counts on time, and a note if it nearly fails."""
        name, total = "trend after indexing", self.observed.sum()
        if self.years.size < _FEWEST_YEARS:
            return Check.not_tested(name, f"A trend needs {_FEWEST_YEARS} years."), []
        time = self.years - self.years @ self.observed / total

        def shares(slope: float) -> FloatArray:
            return softmax(np.log(self.exposure) + slope * time)

        def score(slope: float) -> float:
            return float(shares(slope) @ time)

        slope = brentq(score, -2, 2) if score(-2) < 0 < score(2) else -2 * np.sign(score(0))
        spread = max(_pearson(self.observed, total * shares(slope), 2), 1)
        error = np.sqrt(spread / (total * shares(slope) @ time**2))
        chance, growth = 2 * stdtr(self.years.size - 2, -abs(slope) / error), np.expm1(slope)
        finding = (
            f"After the index and exposure, the count of claims still moves by {growth:+.1%} a "
            f"year (standard error {error:.1%})."
        )
        remedy = "Check index= and exposure=, or use only the recent years."
        matters = abs(growth) > _SMALL_TREND
        check = Check(name, not matters or chance >= _REFUSING, chance, _REFUSING, finding, remedy)
        near = check.passed and matters and chance < _NOTING
        return check, [f"{finding} The price does not carry that on. {remedy}"] * int(near)

    def last_year(self) -> tuple[Check, list[str]]:
        """Whether the last year has as many claims as the others lead one to expect."""
        name = "thin last year"
        others = Counts(self.years[:-1], self.observed[:-1], self.exposure[:-1])
        if self.years.size < 2 or not others.observed.any():
            return Check.not_tested(name, "There is no earlier year to compare with."), []
        expected = self.exposure[-1] * others.observed.sum() / others.exposure.sum()
        mixing = others.mixing(others.pearson) * (1 + 1 / others.years.size)
        seen = self.observed[-1]
        chance = float(count_cdf(seen, expected, mixing + 1 / others.observed.sum()))
        finding = (
            f"{self.years[-1]} has {counted(int(seen), 'claim')}, where the other years lead "
            f"one to expect {expected:,.1f}."
        )
        remedy = "If it is incomplete, give its share with reported=, or leave that year out."
        matters = seen < _THIN * expected
        check = Check(name, not matters or chance >= _REFUSING, chance, _REFUSING, finding, remedy)
        near = check.passed and matters and chance < _NOTING / 2
        return check, [f"{finding} {remedy}"] * int(near)


def count_cdf(count: float, mean: FloatArray | float, mixing: FloatArray | float) -> FloatArray:
    """The chance of at most `count` claims, under a negative binomial law."""
    mixing = np.maximum(mixing, 1e-6 / np.maximum(mean, 1))  # Poisson, for all that shows
    return betainc(1 / mixing, count + 1, 1 / (1 + mixing * mean))


def _pearson(observed: FloatArray, expected: FloatArray, fitted: int) -> float:
    if observed.size <= fitted:
        return 1.0
    squares = (observed - expected) ** 2 / np.maximum(expected, 1e-12)
    return float(squares.sum() / (observed.size - fitted))
