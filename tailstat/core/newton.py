"""Newton's method for a smooth function that is defined only in part of the space."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from tailstat.core.types import FloatArray

Slopes = tuple[float, FloatArray, FloatArray]
Objective = Callable[[FloatArray], Slopes | None]


class Optimum(NamedTuple):
    """Where a search ended. It has `converged` only at a strict local maximum."""

    point: FloatArray
    value: float
    converged: bool


@np.errstate(all="ignore")
def maximise(
    objective: Objective, start: FloatArray, reach: FloatArray, tolerance: float = 1e-9
) -> Optimum:
    """Climb from `start`, moving each coordinate by at most `reach` a step.

    `objective` gives the value, gradient and Hessian, or None where it is undefined. The test
    of convergence is the gain that a further step promises, which no change of unit alters.
    """
    point, here = start, objective(start)
    if here is None:
        return Optimum(start, -np.inf, False)
    for _ in range(300):
        value, gradient, hessian = here
        step, concave = _ascent(gradient, hessian)
        gain = float(gradient @ step)
        if gain < tolerance:
            return (
                Optimum(point + step, value + gain / 2, True)
                if concave
                else Optimum(point, value, False)
            )
        length = 1 / max(1.0, float((np.abs(step) / reach).max()))
        while (here := objective(point + length * step)) is None or here[0] <= value:
            length /= 2
            if not length * gain > tolerance / 100:  # what is left is rounding, or a wall
                return Optimum(point, value, concave and gain < 1000 * tolerance)
        point = point + length * step
    return Optimum(point, here[0], False)


def _ascent(gradient: FloatArray, hessian: FloatArray) -> tuple[FloatArray, bool]:
    """The Newton step, turned uphill along any direction that curves upward."""
    # Called directly, LAPACK takes a tenth of the time of numpy's wrappers on a small matrix.
    _, step, indefinite = dposv(-hessian, gradient)
    if not indefinite:
        return step, True
    size = np.sqrt(np.abs(hessian.diagonal())) + 1e-150
    curvature, axes = np.linalg.eigh(hessian / size / size[:, None])
    step = axes @ ((gradient / size) @ axes / np.maximum(np.abs(curvature), 1e-14))
    return step / size, bool(curvature[-1] < 0)


def invert(information: FloatArray) -> FloatArray:
    """The covariance that an information matrix implies; NaN unless it is positive definite."""
    size = np.sqrt(np.abs(information.diagonal())) + 1e-150
    if np.isfinite(information).all():
        values, axes = np.linalg.eigh(information / size / size[:, None])
        if values[0] > 1e-14:
            axes /= size[:, None]
            return (axes / values) @ axes.T
    return np.full_like(information, np.nan)
