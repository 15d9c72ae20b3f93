"""The core curve: local-linear M-estimates of the typical outcome."""

from typing import NamedTuple

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.core.types import FloatArray
from tailstat.core.weighted import weighted_quantile
from tailstat.evt.threshold.composite import MAD_TO_SD

CORE_LOSSES = ("welsch", "huber", "squared")
WELSCH = 0.10
HUBER = 1.35


class LocalFit(NamedTuple):
    """The estimate at one dose, and how far it moves per unit of each nearby row's weight."""

    value: float
    rows: slice
    influence: FloatArray


def robust_scale(residuals: FloatArray, weights: FloatArray | None = None) -> float:
    """The median absolute deviation as a standard deviation; with many zeros, that of the rest."""
    sizes = np.abs(residuals)
    if (middle := float(weighted_quantile(sizes, 0.5, weights))) == 0 and sizes.any():
        middle = float(np.median(sizes[sizes > 0]))
    return MAD_TO_SD * middle or 1.0


def local_linear(data: DoseData, outcome: FloatArray, dose: float, loss: str) -> LocalFit:
    """Minimise the kernel-weighted loss by reweighted least squares, from the local median."""
    rows, kernel = data.near(dose)
    weight, x = kernel * data.mass[rows], (data.dose[rows] - dose) / data.bandwidth
    start = float(weighted_quantile(outcome[rows], 0.5, weight))
    y, line = outcome[rows] - start, np.zeros(2)
    design = np.array([np.ones(x.size), x])
    # With one dose under the kernel the slope is unknown; this much ridge sets it to 0.
    ridge = np.diag([0, 1e-6 * weight.sum()])
    # The first scale includes the trend across the window, so it is measured again.
    for steps in (3, 200):
        scale = robust_scale(y - line @ design, weight)
        for _ in range(steps):
            weighted = design * (weight * _trust((y - line @ design) / scale, loss)[0])
            last, line = line, np.linalg.solve(weighted @ design.T + ridge, weighted @ y)
            if np.abs(line - last).max() < 1e-6 * scale:
                break
    residuals = y - line @ design
    trust, slope = _trust(residuals / scale, loss)
    curvature = (design * weight) @ design.T * max(np.average(slope, weights=weight), 0.1)
    pull = np.linalg.solve(curvature + ridge, [1.0, 0.0]) @ design
    return LocalFit(start + line[0], rows, pull * weight * trust * residuals)


def core_curve(data: DoseData, outcome: FloatArray, doses: FloatArray, loss: str) -> FloatArray:
    return np.array([local_linear(data, outcome, dose, loss).value for dose in doses])


def _trust(z: FloatArray, loss: str) -> tuple[FloatArray, FloatArray]:
    """psi(z) / z and psi'(z)."""
    if loss == "welsch":
        square = np.minimum(WELSCH * z * z, 500)
        trust = np.exp(-square)
        return trust, trust * (1 - 2 * square)
    if loss == "huber":
        return HUBER / np.maximum(np.abs(z), HUBER), (np.abs(z) <= HUBER).astype(float)
    return np.ones(z.size), np.ones(z.size)
