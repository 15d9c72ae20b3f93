"""Intervals for any smooth function of a likelihood's parameters.

A `Measure` maps rows of points to numbers. Each point has one more coordinate than the
likelihood: a standard normal error from outside it, such as that of the exceedance rate.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize

from tailstat.core.memory import require_room
from tailstat.core.newton import Slopes, maximise
from tailstat.core.types import FloatArray
from tailstat.evt.classical.likelihood import Likelihood

Measure = Callable[[FloatArray], FloatArray]

# Against a likelihood of unit curvature, this spring leaves a point 5% short of its target.
_STIFFNESS = 20.0
# Draws are resampled from a Student's t that is a little wider than the likelihood, with heavier
# tails, so that it covers a skewed one. Past this many terms the likelihood is as good as normal.
_FREEDOM, _WIDER, _MOST_TERMS = 6, 1.1, 3000
_LEAST_EFFECTIVE = 0.05  # a smaller share of distinct draws is worse than the normal law
_STEP = 5e-4  # in standard errors, for differences


class Surface:
    """A likelihood around its maximum, in coordinates that are standard normal to first order."""

    def __init__(self, likelihood: Likelihood, point: FloatArray, covariance: FloatArray) -> None:
        self.likelihood, self.size = likelihood, point.size + 1
        self.centre = np.append(point, 0.0)
        self.root = np.eye(self.size)
        self.root[:-1, :-1] = np.linalg.cholesky(covariance)
        self.top = float(likelihood.values(point[None])[0])

    def points(self, offsets: FloatArray) -> FloatArray:
        return self.centre + offsets @ self.root.T

    def std_error(self, measure: Measure) -> float:
        """The measure's standard error by the delta method."""
        up, down = (
            measure(self.points(side * np.eye(self.size))) for side in (2 * _STEP, -2 * _STEP)
        )
        return float(np.linalg.norm(up - down) / (4 * _STEP))

    def profile(self, measure: Measure, cut: float) -> tuple[float, float]:
        """The values of the measure at which the root of the profile deviance reaches `cut`."""
        require_room(4 * self.size**2, self.size, remedy='Use method="delta".')
        with np.errstate(all="ignore"):
            lower, upper = (self._bound(measure, side, cut) for side in (-1.0, 1.0))
        return lower, upper

    def _bound(self, measure: Measure, side: float, cut: float) -> float:
        # A spring pulls the measure toward a target. Wherever the point comes to rest, it is the
        # likeliest one with its value of the measure, and so lies on the profile. That needs no
        # reparametrisation, which would differ for every model and measure.
        estimate, error = float(measure(self.centre[None])[0]), self.std_error(measure)
        if error == 0:
            return estimate

        def standardised(points: FloatArray) -> FloatArray:
            return side * (measure(points) - estimate) / error

        inside, last, target = np.zeros(self.size), 0.0, 0.0
        known: dict[float, FloatArray] = {0.0: inside}

        def overshoot(goal: float) -> float:
            if goal not in known:
                known[goal] = self._rest(standardised, goal, inside)
            return float(np.sqrt(max(-2 * self._loglik(known[goal]), 0.0))) - cut

        for _ in range(25):
            target += max(0.6 * min(cut, 2.0), target / 3)
            if overshoot(target) >= 0:
                target = brentq(overshoot, last, target, xtol=1e-7)
                overshoot(target)
                break
            inside, last = known[target], target
            if target - standardised(self.points(inside[None]))[0] > 2:
                break  # the edge of the parameter space, at shape -1
        else:
            return side * np.inf
        return float(measure(self.points(known[target][None]))[0])

    def _rest(self, measure: Measure, target: float, start: FloatArray) -> FloatArray:
        """The offset that maximises the likelihood less the spring's energy."""

        def sprung(offset: FloatArray) -> Slopes | None:
            found = self.likelihood.slopes(self.points(offset)[:-1])
            if found is None:
                return None
            level, rise, bend = self._differences(measure, offset)
            stretch, root = level - target, self.root[:-1]
            value = found[0] - self.top - (offset[-1] ** 2 + _STIFFNESS * stretch**2) / 2
            gradient = found[1] @ root - _STIFFNESS * stretch * rise
            hessian = root.T @ found[2] @ root - _STIFFNESS * (
                np.outer(rise, rise) + stretch * bend
            )
            gradient[-1] -= offset[-1]
            hessian[-1, -1] -= 1
            return (value, gradient, hessian) if np.isfinite(value + hessian.sum()) else None

        def energy(offset: FloatArray) -> float:
            stretch = measure(self.points(offset[None]))[0] - target
            return float(
                np.nan_to_num(_STIFFNESS * stretch**2 / 2 - self._loglik(offset), nan=1e300)
            )

        best = maximise(sprung, start, np.full(self.size, 1 + target / 3), 1e-8)
        if best.converged:
            return best.point
        # Against the edge at shape -1 there are no slopes to follow.
        simplex = start + np.vstack([best.point - start, 0.2 * np.eye(self.size)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-6}
        return minimize(energy, best.point, method="Nelder-Mead", options=options).x

    def _loglik(self, offset: FloatArray) -> float:
        value = self.likelihood.values(self.points(offset[None])[:, :-1])[0]
        return float(value - self.top - offset[-1] ** 2 / 2)

    def _differences(self, measure: Measure, offset: FloatArray) -> Slopes:
        """The measure's value, gradient and Hessian, from one call on a stencil."""
        axes = _STEP * np.eye(self.size)
        shifts = np.stack([axes[:, None] + axes, axes[:, None] - axes])
        stencil = offset + np.stack([shifts, -shifts])
        values = measure(self.points(stencil.reshape(-1, self.size))).reshape(stencil.shape[:-1])
        (both_up, up_down), (both_down, down_up) = values
        gradient = (both_up - both_down).diagonal() / (4 * _STEP)
        return up_down[0, 0], gradient, (both_up + both_down - up_down - down_up) / (4 * _STEP**2)

    def draws(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Points in proportion to their likelihood, which follows its skew in a small sample."""
        normal = rng.standard_normal((2 * count, self.size))
        if self.likelihood.terms.x.size <= _MOST_TERMS:
            freedom, size = _FREEDOM, self.size - 1
            wide = normal.copy()
            wide[:, :-1] *= _WIDER * np.sqrt(freedom / rng.chisquare(freedom, (2 * count, 1)))
            radius = np.square(wide[:, :-1] / _WIDER).sum(axis=1)
            points = self.points(wide)
            logs = self.likelihood.values(points[:, :-1])
            logs += (freedom + size) / 2 * np.log1p(radius / freedom)
            total = np.cumsum(weights := np.exp(logs - logs.max()))
            if total[-1] ** 2 > count * _LEAST_EFFECTIVE * np.square(weights).sum():
                return points[np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])]
        return self.points(normal[:count])
