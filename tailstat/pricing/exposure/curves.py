"""Exposure curves for property, and increased limit factors for liability.

Both say the same thing: the expected loss below an amount, up to a factor. Its slope is the
number of claims above that amount, up to the same factor.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import exprel

from tailstat.core import checks
from tailstat.core.errors import ArgumentError
from tailstat.core.quantities import read_share
from tailstat.core.result import Result
from tailstat.core.text import figure, percent, short
from tailstat.core.types import FloatArray

_SHARES_SHOWN = (0.01, 0.05, 0.1, 0.2, 0.5, 0.8, 1.0)
_LIMITS_SHOWN = np.array([1.0, 2, 5, 10, 20])
STEEPEST_C = 20.0  # the mean damage ratio is 1e-26 there; curves in use end near 8


class ExposureCurve(Result):
    """What every curve gives: the expected loss below an amount, and its slope.

    A curve is `relative` if its amounts are shares of the sum insured. Otherwise they are money,
    and its values are increased limit factors.
    """

    _plotter = "exposure.plot_curve"

    @property
    def relative(self) -> bool:
        """Whether amounts are shares of the sum insured."""
        return False

    @property
    def end(self) -> float:
        """The largest amount that the curve describes."""
        return 1.0 if self.relative else np.inf

    @property
    def description(self) -> str:
        """The curve in words. Its `str` is exact, and can be given wherever a curve is."""
        raise NotImplementedError

    def below(self, x: FloatArray) -> FloatArray:
        """The curve at amounts from 0 to `end`, which are not checked."""
        raise NotImplementedError

    def slope(self, x: FloatArray) -> FloatArray:
        """Its derivative there, from the left at `end`."""
        raise NotImplementedError

    def __call__(self, amount: Any) -> Any:
        return self.at(amount)

    def at(self, amount: Any) -> Any:
        """The share of the expected loss below a share of the sum insured; or a limit's factor."""
        x = checks.as_floats(amount, "amount")
        if not np.all(x >= 0):
            raise ArgumentError("amount", "must be a number of zero or more.")
        if not self.relative and np.any(x > self.end):
            raise ArgumentError("amount", f"is past the table's last limit, {short(self.end)}.")
        values = self.below(np.minimum(x, self.end))
        return values if values.ndim else float(values)

    def factor(self, limit: Any, base: Any) -> Any:
        """The increased limit factor of `limit` over the basic limit `base`."""
        return self(limit) / self(checks.as_number(base, "base", above=0))

    def summary(self) -> pd.DataFrame:
        """The curve at a few amounts."""
        x = self._shown()
        names = ("share_of_sum_insured", "share_of_loss") if self.relative else ("limit", "factor")
        return pd.DataFrame(dict(zip(names, (x, self(x)), strict=True)))

    def _shown(self) -> FloatArray:
        return np.array(_SHARES_SHOWN)

    def _headline(self) -> str:
        return self.description[0].upper() + self.description[1:]


@dataclass(frozen=True, eq=False, repr=False)
class MBBEFDCurve(ExposureCurve):
    """Bernegger's two-parameter exposure curve. Call it with a share of the sum insured.

    Args:
        b: Its shape, above 0.
        g: One over the chance that a loss is total, so at least 1.

    Examples:
        >>> curve = MBBEFDCurve(b=3.669, g=30.57)
        >>> round(curve(0.1), 3), round(curve.mean, 3)
        (0.406, 0.087)
    """

    b: float
    g: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "b", checks.as_number(self.b, "b", above=0))
        object.__setattr__(self, "g", checks.as_number(self.g, "g"))
        if self.g < 1:
            raise ArgumentError(
                "g", f"is one over the chance of a total loss, so at least 1, not {self.g:g}."
            )

    @property
    def relative(self) -> bool:
        return True

    @property
    def mean(self) -> float:
        """The mean damage ratio: a loss over its sum insured."""
        return float(exprel(np.log(self.b)) / exprel(np.log(self.g) + np.log(self.b)))

    @property
    def total_loss_probability(self) -> float:
        """The chance that a loss is the whole sum insured."""
        return 1 / self.g

    def sf(self, damage_ratio: Any) -> Any:
        """The chance that a loss is more than this share of the sum insured."""
        x = checks.as_floats(damage_ratio, "damage_ratio")
        chances = self.reaching(np.clip(x, 0, 1)) * (x < 1)
        return chances if chances.ndim else float(chances)

    def reaching(self, x: FloatArray) -> FloatArray:
        """The chance of a damage ratio of `x` or more, for `x` from 0 to 1."""
        return 1 / (1 + (self.g - 1) * _rise(x, -np.log(self.b)))

    def passed_by(self, chance: FloatArray) -> FloatArray:
        """The inverse of `reaching`."""
        rise, log_b = (
            np.minimum((1 / np.asarray(chance) - 1) / max(self.g - 1, 1e-300), 1),
            np.log(self.b),
        )
        if abs(log_b) < 1e-8:
            return rise
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(rise * np.expm1(-log_b)) / log_b, 1)

    def log_density(self, x: FloatArray) -> FloatArray:
        """The log of the density of a partial loss's damage ratio."""
        log_b = np.log(self.b)
        scale = np.log(max(self.g - 1, 1e-300)) - np.log(exprel(-log_b))
        return scale - x * log_b + 2 * np.log(self.reaching(x))

    def below(self, x: FloatArray) -> FloatArray:
        # The textbook form is 0 / 0 at b = 1 and at gb = 1, and loses its digits near both.
        log_b = np.log(self.b)
        log_gb, q = np.log(self.g) + log_b, _rise(x, log_b)
        if abs(log_gb) < 1e-12:
            return q
        if log_gb < -1:
            return np.log(_rise(1 - x, -log_b) + np.exp(log_gb) * q) / log_gb
        return np.log1p(np.expm1(log_gb) * q) / log_gb

    def slope(self, x: FloatArray) -> FloatArray:
        return self.reaching(x) / self.mean

    def __str__(self) -> str:
        return f"mbbefd b={self.b:.12g} g={self.g:.12g}"

    @property
    def description(self) -> str:
        return f"MBBEFD curve with b = {figure(self.b)} and g = {figure(self.g)}"


def _rise(x: FloatArray, rate: float) -> FloatArray:
    """(exp(rate x) - 1) / (exp(rate) - 1), which is x at a rate of zero."""
    return x if abs(rate) < 1e-100 else np.expm1(rate * x) / np.expm1(rate)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class SwissReCurve(MBBEFDCurve):
    """The one-parameter MBBEFD curve. Call it with a share of the sum insured.

    Args:
        c: 1.5, 2, 3 and 4 give Swiss Re's curves Y1 to Y4, and 5 the Lloyd's curve for industrial
            risks. The higher it is, the rarer are large damage ratios; at 0 every loss is total.

    Examples:
        >>> round(SwissReCurve(3)(0.1), 5)
        0.40556
    """

    c: float

    def __init__(self, c: float) -> None:
        c = checks.as_number(c, "c")
        if not 0 <= c <= STEEPEST_C:
            raise ArgumentError(
                "c", f"must be from 0 to {STEEPEST_C:g}, not {c:g}. The usual curves have 1.5 to 5."
            )
        object.__setattr__(self, "c", c)
        super().__init__(np.exp(3.1 - 0.15 * c * (1 + c)), np.exp(c * (0.78 + 0.12 * c)))

    def __str__(self) -> str:
        return f"swiss re c={self.c:.12g}"

    @property
    def description(self) -> str:
        return f"Swiss Re curve with c = {figure(self.c, 3)}"


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve(ExposureCurve):
    """Riebesell's increased limit factors: each doubling of the limit costs the same share more.

    Args:
        doubling: That share, between 0 and 1, such as 0.2 or "20%".
        base: The limit whose factor is 1. No price depends on it.

    Examples:
        >>> round(PowerCurve(0.2).factor(4e6, base=1e6), 6)
        1.44
    """

    doubling: float
    base: float = 1.0

    def __post_init__(self) -> None:
        doubling = read_share(self.doubling, "doubling")
        if doubling in (0, 1):
            raise ArgumentError("doubling", "must be between 0% and 100%, such as 20%.")
        object.__setattr__(self, "doubling", doubling)
        object.__setattr__(self, "base", checks.as_number(self.base, "base", above=0))

    @property
    def power(self) -> float:
        """The factor grows as the limit to this power. The Pareto alpha is 1 less it."""
        return float(np.log2(1 + self.doubling))

    def below(self, x: FloatArray) -> FloatArray:
        return (x / self.base) ** self.power

    def slope(self, x: FloatArray) -> FloatArray:
        return self.power * self.below(x) / x

    def _shown(self) -> FloatArray:
        return self.base * _LIMITS_SHOWN

    def __str__(self) -> str:
        return f"power {percent(self.doubling)}"

    @property
    def description(self) -> str:
        return f"power curve with {percent(self.doubling)} for each doubling of the limit"


@dataclass(frozen=True, eq=False, repr=False)
class MixedExponentialCurve(ExposureCurve):
    """The limited mean of a mixture of exponential severities, as liability tables publish them.

    Args:
        means: The mean of each exponential, in the money of the profile.
        weights: The share of claims from each. They add up to 1, or to 100.

    Examples:
        >>> curve = MixedExponentialCurve([5e4, 5e5, 5e6], [0.8, 0.17, 0.03])
        >>> round(curve.factor(5e6, base=1e6), 3)
        1.562
    """

    means: FloatArray
    weights: FloatArray

    def __post_init__(self) -> None:
        means = checks.as_vector(self.means, "means").copy()
        weights = checks.as_vector(self.weights, "weights", means.size)
        if not np.all((means > 0) & np.isfinite(means)):
            raise ArgumentError("means", "must be amounts above zero.")
        total = weights.sum()
        if not (np.all(weights >= 0) and min(abs(total - 1), abs(total / 100 - 1)) < 0.005):
            raise ArgumentError(
                "weights",
                f"must be shares that add up to 1, but add up to {figure(total)}. Check that the "
                "means come first, and that none is left out.",
            )
        object.__setattr__(self, "means", means)
        object.__setattr__(self, "weights", weights / total)
        super().__post_init__()

    def below(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-np.divide.outer(x, self.means)) @ (self.weights * self.means)

    def slope(self, x: FloatArray) -> FloatArray:
        return np.exp(-np.divide.outer(x, self.means)) @ self.weights

    def summary(self) -> pd.DataFrame:
        """A few limits, their limited means, and their factors over the first."""
        table = super().summary().rename(columns={"factor": "limited_mean"})
        return table.assign(factor=table["limited_mean"] / table["limited_mean"][0])

    def _shown(self) -> FloatArray:
        return 10 ** np.floor(np.log10(self.means.max()) - 0.5) * _LIMITS_SHOWN

    def __str__(self) -> str:
        parts = zip(self.weights, self.means, strict=True)
        return "mixed exponential " + "; ".join(f"{percent(w)} {mean:.12g}" for w, mean in parts)

    @property
    def description(self) -> str:
        return f"mixed exponential curve with means {', '.join(map(short, self.means))}"
