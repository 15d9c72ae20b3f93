"""One likelihood for exact, capped and banded claims above their deductibles, and its draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailstat.core.types import FloatArray
from tailstat.severity.families import Family

Function = Callable[[FloatArray], FloatArray]  # from points in columns to a value for each

_CELLS, _KEPT = 60, 30  # these leave the maximum within 0.001 of the exact one on 20,000 claims
_STEP = 1e-5
_PROPOSALS, _MOVES, _DEGREES = 4, 12, 4


class Weighted(NamedTuple):
    """Rising `values` and how often each counts."""

    values: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, values: FloatArray) -> "Weighted":
        distinct, counts = np.unique(values, return_counts=True)
        return cls(distinct, counts.astype(float))

    def condensed(self) -> "Weighted":
        """Two values for each narrow cell, with its mean and variance. The ends stay exact."""
        if self.values.size <= 4 * _CELLS + 2 * _KEPT:
            return self
        values, weights = self.values[_KEPT:-_KEPT], self.weights[_KEPT:-_KEPT]
        even = np.searchsorted(values, np.linspace(values[0], values[-1], _CELLS, endpoint=False))
        first = np.union1d(even, np.arange(_CELLS) * values.size // _CELLS)
        mass = np.add.reduceat(weights, first)
        mean = np.add.reduceat(weights * values, first) / mass
        gaps = values - np.repeat(mean, np.diff(first, append=values.size))
        sd = np.sqrt(np.add.reduceat(weights * gaps**2, first) / mass)
        inner = np.clip([mean - sd, mean + sd], values[0], values[-1]).T.ravel()
        pairs = zip(self, (inner, np.repeat(mass / 2, 2)), strict=True)
        return Weighted(*(np.concatenate([p[:_KEPT], mid, p[-_KEPT:]]) for p, mid in pairs))


class Terms(NamedTuple):
    """The claims, in logs of amounts over a unit. Those of a closed band also count as `passed`.

    A claim gives f(x) / S(d), a capped one S(limit) / S(d), and one in a band
    (S(lower) - S(upper)) / S(d).
    """

    exact: Weighted
    passed: Weighted
    entered: Weighted
    bands: Weighted  # its values are a row of lower ends and a row of upper ends

    def condensed(self) -> "Terms":
        return Terms(*(part.condensed() for part in self[:3]), self.bands)  # type: ignore[call-arg]

    @np.errstate(all="ignore")
    def loglik(self, family: Family, points: FloatArray) -> FloatArray:
        """For each column of `points`. Densities are those of the log amounts."""
        at, total = points[..., None], np.zeros(points.shape[1:])
        for (t, weights), sign in ((self.exact, -1), (self.passed, -1), (self.entered, 1)):
            if weights.size:
                total += sign * (family.hazard(t, at) @ weights)
        if self.exact.weights.size:
            total += family.log_slope(self.exact.values, at) @ self.exact.weights
        if self.bands.weights.size:
            lower, upper = (family.hazard(ends, at) for ends in self.bands.values)
            total += np.log(-np.expm1(lower - upper)) @ self.bands.weights
        return np.where(np.isfinite(total), total, -np.inf)


def climb(function: Function, start: FloatArray, box: FloatArray) -> tuple[FloatArray, float]:
    """The highest point that a search from `start` finds within the `box`, and its value."""
    from scipy.optimize import minimize

    size = start.size
    steps = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    first = float(function(start[:, None])[0])
    unit = max(abs(first), 1.0) if np.isfinite(first) else 1.0

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        values = -function(point[:, None] + steps) / unit
        if not np.all(np.abs(values) < 1e6):  # a wall that the line search can back away from
            return 1e6, np.zeros(size)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 500, "maxcor": 20}
    point, value = start, first
    for _ in range(4):  # a search that stalled on a ridge gains from forgetting its curvature
        point = minimize(loss, point, jac=True, method="L-BFGS-B", bounds=box, options=options).x
        value, before = float(function(point[:, None])[0]), value
        if not value > before + 1e-6:
            break
    return point, value


def posterior_draws(
    function: Function, mode: FloatArray, count: int, rng: np.random.Generator
) -> FloatArray:
    """`count` columns from the density exp(`function`).

    They are resampled from a t distribution at the `mode`. Metropolis moves along the differences
    between draws (ter Braak's differential evolution) then spread them over any curved ridge.
    """
    size, many = mode.size, _PROPOSALS * count
    curvature, axes = np.linalg.eigh(-_hessian(function, mode))
    scores = rng.normal(size=(size, many)) / np.sqrt(rng.chisquare(_DEGREES, many) / _DEGREES)
    scores[:, 0] = 0
    points = mode[:, None] + (axes / np.sqrt(np.maximum(curvature, 0.25))) @ scores
    values = function(points)
    logs = values + (_DEGREES + size) / 2 * np.log1p((scores**2).sum(axis=0) / _DEGREES)
    total = np.exp(logs - logs.max()).cumsum()
    chosen = np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1])
    points, values = points[:, chosen], values[chosen]
    for _ in range(_MOVES):
        gaps = points[:, rng.permutation(count)] - points[:, rng.permutation(count)]
        trial = points + gaps * rng.uniform(0.2, 2, count) / np.sqrt(size)
        found = function(trial)
        moved = found - values > -rng.exponential(size=count)
        points, values = np.where(moved, trial, points), np.where(moved, found, values)
    return points


def _hessian(function: Function, point: FloatArray) -> FloatArray:
    step, size = 1e-3, point.size
    across, down = step * np.eye(size)[:, :, None], step * np.eye(size)[:, None, :]
    corners = [
        a * b * function((point[:, None, None] + a * across + b * down).reshape(size, -1))
        for a in (1, -1)
        for b in (1, -1)
    ]
    with np.errstate(invalid="ignore"):
        second = np.sum(corners, axis=0).reshape(size, size) / (4 * step**2)
    return np.where(np.isfinite(second), second, 0.0)
