"""Losses of one prediction `f` per row. Each field holds one value per row, or one for all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from tailstat.core import gpd
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.types import BoolArray, FloatArray
from tailstat.evt.peaks.gpd_solver import GPDSolution, solve_gpd
from tailstat.quantile.metrics import pinball

SHAPES = (-0.45, 2.0)  # the range within which a shape may follow the covariates
_FREEDOM = 4  # Student's t on 4 degrees of freedom: robust to heavy tails, efficient without
# A trial step can put an excess past the end of a bounded law. From this share of the way there
# its loss goes on in a line of this slope, so the search is turned back and not stopped.
_NEAR_THE_END, _PAST_THE_END = 0.95, 20


@dataclass(frozen=True, eq=False)
class Loss:
    """A negative log-likelihood, or a loss that is used like one."""

    y: FloatArray
    # Whether one effect can be many times the usual size, as a rating factor of ten can.
    wide_effects: ClassVar[bool] = True

    def take(self, rows: Any) -> Self:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if np.ndim(v)})

    def value(self, f: FloatArray) -> FloatArray:
        raise NotImplementedError

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        """Minus the derivative in `f`, and the expected second derivative."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Pinball(Loss):
    """`f` is the quantile at `level`, where `y` has the given `density`."""

    level: float
    density: float

    def value(self, f: FloatArray) -> FloatArray:
        return pinball(self.y - f, self.level)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        return np.where(self.y == f, 0, self.level - (self.y < f)), self.density


@dataclass(frozen=True, eq=False)
class Location(Loss):
    """`f` is the centre of `y`, whose errors have the given `scale`."""

    scale: float

    def value(self, f: FloatArray) -> FloatArray:
        return (_FREEDOM + 1) / 2 * np.log1p(((self.y - f) / self.scale) ** 2 / _FREEDOM)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        z = (self.y - f) / self.scale
        information = (_FREEDOM + 1) / (_FREEDOM + 3) / self.scale**2
        return (_FREEDOM + 1) / self.scale * z / (_FREEDOM + z * z), information


@dataclass(frozen=True, eq=False)
class Spread(Loss):
    """`f` is the log scale of the centred `y`."""

    def value(self, f: FloatArray) -> FloatArray:
        return f + (_FREEDOM + 1) / 2 * np.log1p((self.y * np.exp(-f)) ** 2 / _FREEDOM)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        square = (self.y * np.exp(-f)) ** 2
        return (_FREEDOM + 1) * square / (_FREEDOM + square) - 1, 2 * _FREEDOM / (_FREEDOM + 3)


@dataclass(frozen=True, eq=False)
class Occurrence(Loss):
    """`f` is the log odds that `y` is 1 over an `exposure` of 1. The hazard is in proportion."""

    exposure: Any = 1.0

    def value(self, f: FloatArray) -> FloatArray:
        hazard = self.exposure * np.logaddexp(0, f)
        return (1 - self.y) * hazard - self.y * np.log(self.chance(f))

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        chance, growth = self.chance(f), self.exposure * expit(f)
        return (self.y / chance - 1) * growth, (1 / chance - 1) * growth**2 + 1e-9

    def chance(self, f: FloatArray) -> FloatArray:
        return np.maximum(chance_over(self.exposure, f), 1e-300)


def chance_over(exposure: Any, log_odds: FloatArray) -> FloatArray:
    """The chance of a loss over some `exposure`, from its `log_odds` over an exposure of 1.

    >>> float(chance_over(2, np.array(0.0)))
    0.75
    """
    return -np.expm1(-exposure * np.logaddexp(0, log_odds))


@dataclass(frozen=True, eq=False, kw_only=True)
class Excess(Loss):
    """Excesses `y`, which are `exact` (1) or capped (0), and are seen only beyond `entry`."""

    exact: Any = 1.0
    entry: Any = 0.0

    def scaled(self, factor: Any) -> Self:
        return replace(self, y=self.y * factor, entry=self.entry * factor)

    def beyond(self, start: float) -> tuple[Self, BoolArray]:
        """The excesses over a higher `start`, and which rows have one."""
        far = self.y > start
        part = self.take(far)
        return replace(part, y=part.y - start, entry=np.maximum(part.entry - start, 0)), far

    @property
    def terms(self) -> dict[str, Any]:
        """`exact` and `entry`, for a loss on the same excesses."""
        return {"exact": self.exact, "entry": self.entry}

    @property
    def censored(self) -> BoolArray | None:
        return None if np.all(self.exact) else self.exact == 0

    @property
    def truncation(self) -> FloatArray | None:
        return self.entry if np.any(self.entry) else None

    @property
    def events(self) -> int:
        """How many are known exactly."""
        return int(np.count_nonzero(np.broadcast_to(self.exact, self.y.shape)))

    @property
    def can_fit(self) -> bool:
        return can_fit(self.y[np.broadcast_to(self.exact, self.y.shape) > 0])

    def solve(self, weights: FloatArray) -> GPDSolution:
        """The generalised Pareto fit, under one set of `weights` or under each row of them."""
        return solve_gpd(self.y, weights, self.censored, self.truncation)

    def _pareto_loss(self, factor: Any, shape: Any) -> FloatArray:
        """Minus the log-likelihood of the excesses times `factor`, at scale 1."""
        near = _inside(z := self.y * factor, shape)
        loss = (1 + shape * self.exact) * (gpd.hazard(near, shape) + _PAST_THE_END * (z - near))
        return loss - self._at_entry(gpd.hazard, factor, shape)

    def _at_entry(self, function: Callable[..., FloatArray], factor: Any, shape: Any) -> Any:
        if self.truncation is None:
            return 0.0
        return function(_inside(self.entry * factor, shape), shape)


@dataclass(frozen=True, eq=False)
class TailScale(Excess):
    """`f` is the log of the generalised Pareto scale of the excesses `y`."""

    shape: Any

    def value(self, f: FloatArray) -> FloatArray:
        return self.exact * f + self._pareto_loss(np.exp(-f), self.shape)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        factor, shape = np.exp(-f), self.shape
        slope = (1 + shape * self.exact) * _ratio(_inside(self.y * factor, shape), shape)
        slope -= self.exact + self._at_entry(_ratio, factor, shape)
        return slope, np.mean(self.exact) / (1 + 2 * np.maximum(shape, -0.4))


@dataclass(frozen=True, eq=False)
class TailShape(Excess):
    """`f` is the shape of the excesses `y`, in units of scale * (1 + shape).

    That product is orthogonal to the shape (Chavez-Demoulin and Davison 2005), so errors in one
    do not move the other.
    """

    wide_effects = False  # or a chance clump of large claims gives a few rows a shape beyond 1

    def value(self, f: FloatArray) -> FloatArray:
        shape = np.clip(f, *SHAPES)
        return self._pareto_loss(1 + shape, shape) - self.exact * np.log1p(shape)

    def score(self, f: FloatArray) -> tuple[FloatArray, Any]:
        shape = np.clip(f, *SHAPES)
        shape = np.where(np.abs(shape) < 1e-5, 1e-5, shape)
        z = _inside(self.y * (1 + shape), shape)
        slope = self.exact * (1 / (1 + shape) - gpd.hazard(z, shape))
        slope -= (1 + shape * self.exact) * _hazard_slope(z, shape)
        return slope + self._at_entry(_hazard_slope, 1 + shape, shape), 1 / (1 + shape) ** 2


def can_fit(excess: FloatArray) -> bool:
    """Whether there are enough distinct excesses for a fit."""
    thinned = excess[:: excess.size // 10_000 + 1]
    return excess.size >= FEWEST_TO_FIT and np.unique(thinned).size >= 4


def _ratio(z: FloatArray, shape: Any) -> FloatArray:
    """The derivative of the cumulative hazard in log z."""
    return z / (1 + shape * z)


def _hazard_slope(z: FloatArray, shape: Any) -> FloatArray:
    """Its derivative in the shape, where z is proportional to 1 + shape."""
    return (_ratio(z, shape) - gpd.hazard(z, shape)) / shape + _ratio(z, shape) / (1 + shape)


def _inside(z: FloatArray, shape: Any) -> FloatArray:
    """Excesses held a little short of the end point of a bounded law, where the loss is finite."""
    return np.minimum(z, _NEAR_THE_END / np.maximum(-shape, 1e-300))
