"""The families, each by its hazard, in coordinates that are free of the unit of money.

Amounts enter as t = log(amount / unit). A `point` holds a family's coordinates on its first axis,
and its other axes broadcast against t. The coordinates keep a ridge of the likelihood along one
axis, so that a search follows it and a limiting family lies at that axis's end.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import log_ndtr

from tailstat.core import gpd
from tailstat.core.types import FloatArray

Named = dict[str, Any]
_WIDE = (-40.0, 40.0)


@dataclass(frozen=True)
class Family:
    """A family, on claims above `origin` whose logs have this `spread` and which reach `top`.

    `origin` and `top` are multiples of `unit`.
    """

    unit: float
    origin: float
    spread: float
    top: float

    title: ClassVar[str]
    bounds: ClassVar[tuple[tuple[float, float], ...]]
    limits: ClassVar[tuple[str, ...]] = ()  # the families that it tends to

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        """Minus the log of the survival function, up to a constant."""
        raise NotImplementedError

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        """The log of the derivative of `hazard` in t."""
        raise NotImplementedError

    def parameters(self, point: FloatArray) -> Named:
        """The parameters under their usual names, in the unit of the claims."""
        raise NotImplementedError

    def starts(self) -> list[list[float]]:
        """Where to search from."""
        return [[0.0] * len(self.bounds)]

    def box(self, size: int) -> FloatArray:
        """The least and the greatest value of each coordinate."""
        return np.array(self.bounds)

    def log_prior(self, point: FloatArray) -> Any:
        """Flat, but for what keeps the draws from drifting along a ridge."""
        return 0.0

    def _excess(self, t: FloatArray) -> FloatArray:
        return np.maximum(np.exp(t) - self.origin, 0.0)


class Lognormal(Family):
    """The log density of z = t / spread is -a z - z^2 / (2 s^2), with the point (a, log s)."""

    title, bounds, limits = "lognormal", ((-1e3, 1e3), (-5, 5)), ("single_pareto",)

    def _score(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return t / self.spread * np.exp(-point[1]) + point[0] * np.exp(point[1])

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return -log_ndtr(-self._score(t, point))

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        z = self._score(t, point)
        return -(z**2) / 2 - log_ndtr(-z) - point[1] - np.log(self.spread * np.sqrt(2 * np.pi))

    def parameters(self, point: FloatArray) -> Named:
        meanlog = np.log(self.unit) - self.spread * point[0] * np.exp(2 * point[1])
        return {"meanlog": meanlog, "sdlog": self.spread * np.exp(point[1])}

    def log_prior(self, point: FloatArray) -> Any:
        # Flat in 1 / s under a deductible, and otherwise in the mean and log s.
        return -point[1] if self.origin else 2 * point[1]


class Weibull(Family):
    """The hazard is c exp(k z) / k, with the point (log c, log k)."""

    title, bounds, limits = "Weibull", (_WIDE, (-9, 4)), ("single_pareto",)

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return np.exp(point[0] - point[1]) * np.expm1(np.exp(point[1]) * t / self.spread)

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return point[0] + np.exp(point[1]) * t / self.spread - np.log(self.spread)

    def parameters(self, point: FloatArray) -> Named:
        tau = np.exp(point[1]) / self.spread
        return {"tau": tau, "scale": self.unit * np.exp((point[1] - point[0]) / tau)}

    def starts(self) -> list[list[float]]:
        return [[-0.5, -1.0]]

    def log_prior(self, point: FloatArray) -> Any:
        return point[1] if self.origin else 0.0


class Burr(Family):
    """The hazard is alpha log(1 + exp(g z + b) / alpha), with the point (b, log g, log alpha)."""

    title = "Burr"
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ((-400, 400), (-6, 5), (-9, 14))
    limits: ClassVar[tuple[str, ...]] = ("single_pareto", "weibull")

    def _parts(self, point: FloatArray) -> tuple[Any, Any, Any]:
        """b, the power gamma of the amount, and log alpha."""
        return point[0], np.exp(point[1]) / self.spread, point[2]

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        b, gamma, log_alpha = self._parts(point)
        return np.exp(log_alpha) * _softplus(gamma * t + b - log_alpha)

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        b, gamma, log_alpha = self._parts(point)
        return log_alpha + np.log(gamma) - _softplus(log_alpha - gamma * t - b)

    def parameters(self, point: FloatArray) -> Named:
        b, gamma, log_alpha = self._parts(point)
        scale = self.unit * np.exp((log_alpha - b) / gamma)
        return {"alpha": np.exp(log_alpha), "gamma": gamma, "scale": scale}

    def starts(self) -> list[list[float]]:
        return [[0, 0.5, 0], [0, 0, 2], [1, 1.5, -1.5]]

    def log_prior(self, point: FloatArray) -> Any:
        b, _, log_alpha = self._parts(point)
        return _logistic(log_alpha) + (_logistic(b - log_alpha) if self.origin else 0.0)


class Loglogistic(Burr):
    """The Burr with alpha = 1."""

    title, bounds, limits = "loglogistic", (_WIDE, (-6, 5)), ("single_pareto",)

    def _parts(self, point: FloatArray) -> tuple[Any, Any, Any]:
        return point[0], np.exp(point[1]) / self.spread, 0.0

    def parameters(self, point: FloatArray) -> Named:
        return {k: v for k, v in super().parameters(point).items() if k != "alpha"}

    def starts(self) -> list[list[float]]:
        return [[0, 0.5]]


class Lomax(Burr):
    """The Burr with gamma = 1: the Pareto of two parameters."""

    title, bounds, limits = "Pareto", (_WIDE, (-9, 14)), ("single_pareto", "exponential")

    def _parts(self, point: FloatArray) -> tuple[Any, Any, Any]:
        return point[0], 1.0, point[1]

    def parameters(self, point: FloatArray) -> Named:
        return {k: v for k, v in super().parameters(point).items() if k != "gamma"}

    def starts(self) -> list[list[float]]:
        return [[0, 0.5]]


class SinglePareto(Family):
    """The Pareto of one parameter, from the origin, with the point (log alpha)."""

    title, bounds = "single-parameter Pareto", (_WIDE,)

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return np.exp(point[0]) * t

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return point[0] + np.zeros_like(t)

    def parameters(self, point: FloatArray) -> Named:
        return {"alpha": np.exp(point[0])}


class GeneralisedPareto(Family):
    """From the origin, with the point (log scale, log(1 + shape * largest excess / scale)).

    Every such point leaves the largest claim possible.
    """

    title, bounds = "GPD", (_WIDE, (-12, 60))

    def _ratio(self, point: FloatArray) -> FloatArray:
        return np.expm1(point[1]) / (self.top - self.origin)

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        scale = np.exp(point[0])
        return gpd.hazard(self._excess(t) / scale, scale * self._ratio(point))

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return t - point[0] - np.log1p(np.maximum(self._ratio(point) * self._excess(t), -1 + 1e-15))

    def parameters(self, point: FloatArray) -> Named:
        scale = np.exp(point[0])
        return {"scale": self.unit * scale, "shape": scale * self._ratio(point)}

    def starts(self) -> list[list[float]]:
        scale = max(1 - self.origin, 0.01 * self.spread)
        return [[np.log(scale), np.log1p(0.3 * (self.top - self.origin) / scale)]]

    def log_prior(self, point: FloatArray) -> Any:
        """Flat in the log of the scale and in the shape from -1, as `fit_tail` has it."""
        return np.where(self.parameters(point)["shape"] > -1, point[0] + point[1], -np.inf)


class MixedExponential(Family):
    """From the origin. The point is the log means, then the log weights over the first's."""

    title, bounds = "mixed exponential", ((-25, 25),)

    def _parts(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        count = (len(point) + 1) // 2
        odds = np.concatenate([np.zeros_like(point[:1]), point[count:]])
        return point[:count], odds - _log_sum(odds)

    def _terms(self, t: FloatArray, point: FloatArray) -> FloatArray:
        means, weights = self._parts(point)
        return weights - self._excess(t) * np.exp(-means)

    def hazard(self, t: FloatArray, point: FloatArray) -> FloatArray:
        return -_log_sum(self._terms(t, point))

    def log_slope(self, t: FloatArray, point: FloatArray) -> FloatArray:
        terms = self._terms(t, point)
        return t + _log_sum(terms - self._parts(point)[0]) - _log_sum(terms)

    def parameters(self, point: FloatArray) -> Named:
        means, weights = self._parts(point)
        order = np.argsort(means, axis=0)
        means, weights = (np.exp(np.take_along_axis(p, order, 0)) for p in (means, weights))
        named = {"mean": self.unit * means, "weight": weights}
        return {f"{k}_{j}": v for k, part in named.items() for j, v in enumerate(part, 1)}

    def box(self, size: int) -> FloatArray:
        return np.repeat(self.bounds, size, axis=0)

    def log_prior(self, point: FloatArray) -> Any:
        """Uniform weights, and means that stay within sight of the claims."""
        means, weights = self._parts(point)
        outside = np.maximum(means - np.log(self.top), 0) + np.maximum(-means - 4 * self.spread, 0)
        return (weights - outside**2 / 2).sum(axis=0)

    def starts_after(self, point: FloatArray) -> list[list[float]]:
        """Starts with one more component than `point`: spread evenly, or added at the top."""
        means, weights = self._parts(point)
        least, most = np.log(max(1 - self.origin, 0.01) / 2), np.log((self.top - self.origin) / 2)
        even = np.linspace(least, most, means.size + 1)
        added = [*means, max(most, means.max() + 1), *(weights[1:] - weights[0]), -6.0]
        return [[*even, *(least - even[1:])], added]


class Exponential(MixedExponential):
    """One component: a limit of the Pareto."""

    title = "exponential"


KINDS: dict[str, type[Family]] = {
    "pareto": Lomax,
    "gpd": GeneralisedPareto,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "loglogistic": Loglogistic,
    "burr": Burr,
    "mixed_exponential": MixedExponential,
    "single_pareto": SinglePareto,
    "exponential": Exponential,
}


def _softplus(x: Any) -> FloatArray:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _logistic(x: Any) -> FloatArray:
    """The log density under which 1 / (1 + exp(x)) is uniform."""
    return x - 2 * _softplus(x)


def _log_sum(terms: FloatArray) -> FloatArray:
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))
