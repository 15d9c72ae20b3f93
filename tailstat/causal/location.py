"""The core curve: local-linear M-estimates of the typical outcome."""

from typing import NamedTuple

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.core.types import FloatArray
from tailstat.core.weighted import weighted_quantile
from tailstat.evt.threshold.composite import MAD_TO_SD

CORE_LOSSES = ("welsch", "huber", "squared")
WELSCH = 0.10  # the paper's
HUBER = 1.35  # 95% efficient under a normal law
_LEAST_GAIN = 0.1  # keeps a replicate finite where a redescending loss has flattened out
_LEAST_FEEDBACK = 0.25  # the scale is measured only twice, which bounds how it feeds on the line
_EDGE = 0.1  # the share of the weight, each side of the scale, that measures the density there


class LocalLine(NamedTuple):
    """The estimate at one dose, its slope per bandwidth, and the scale of the residuals."""

    value: float
    slope: float
    scale: float


def robust_scale(residuals: FloatArray, weights: FloatArray | None = None) -> float:
    """The median absolute deviation as a standard deviation; with many zeros, that of the rest."""
    sizes = np.abs(residuals)
    if (middle := float(weighted_quantile(sizes, 0.5, weights))) == 0 and sizes.any():
        middle = float(np.median(sizes[sizes > 0]))
    return MAD_TO_SD * middle or 1.0


def local_linear(data: DoseData, outcome: FloatArray, dose: float, loss: str) -> LocalLine:
    """Minimise the kernel-weighted loss by reweighted least squares, from the local median."""
    rows, weight, design, ridge = _window(data, dose)
    start = float(weighted_quantile(outcome[rows], 0.5, weight))
    y = outcome[rows] - start
    line: np.ndarray = np.zeros(2)
    # The first scale includes the trend across the window, so it is measured again.
    for steps in (3, 200):
        scale = robust_scale(y - line @ design, weight)
        for _ in range(steps):
            weighted = design * (weight * _trust((y - line @ design) / scale, loss)[0])
            last, line = line, np.linalg.solve(weighted @ design.T + ridge, weighted @ y)
            if np.abs(line - last).max() < 1e-6 * scale:
                break
    return LocalLine(start + line[0], line[1], scale)


def influence(
    data: DoseData, outcome: FloatArray, dose: float, loss: str, line: LocalLine
) -> tuple[slice, FloatArray]:
    """The nearby rows, and how far the estimate moves per unit of each one's weight.

    In skewed data a wider scale trusts more of the long side and moves the line, which moves the
    scale again. That doubles the error, so both equations are taken to first order together.
    """
    rows, weight, design, ridge = _window(data, dose)
    z = (outcome[rows] - np.array(line[:2]) @ design) / line.scale
    trust, slope = _trust(z, loss)
    gain = max(np.average(slope, weights=weight), _LEAST_GAIN)
    by_line = (design * weight) @ design.T * gain + ridge
    pull = np.linalg.solve(by_line, [1.0, 0.0]) @ design * weight
    direct, by_scale = pull * trust * z, -pull @ (slope * z)
    # The scale holds half the weight within its bounds, so it errs by the density at them.
    sizes, share = np.abs(z) * MAD_TO_SD, weight / weight.sum()
    inner, outer = weighted_quantile(sizes, [0.5 - _EDGE, 0.5 + _EDGE], weight)
    edge = (inner <= sizes) & (sizes <= outer)
    moved = share * ((sizes > 1) - share @ (sizes > 1)) * (outer - inner) / (2 * _EDGE)
    # Raising the line brings the upper bound's rows in, and puts the lower bound's out.
    by_level = -MAD_TO_SD * np.average(np.sign(z[edge]), weights=weight[edge])
    feedback = max(1 - by_scale * by_level, _LEAST_FEEDBACK)
    return rows, line.scale * (direct + by_scale * moved) / feedback


def core_curve(data: DoseData, outcome: FloatArray, doses: FloatArray, loss: str) -> FloatArray:
    return np.array([local_linear(data, outcome, dose, loss).value for dose in doses])


def _window(data: DoseData, dose: float) -> tuple[slice, FloatArray, FloatArray, FloatArray]:
    """The rows near a dose, with their weights, the design of a line, and its ridge."""
    rows, kernel = data.near(dose)
    weight, x = kernel * data.mass[rows], (data.dose[rows] - dose) / data.bandwidth
    # With one dose under the kernel the slope is unknown; this much ridge sets it to 0.
    return rows, weight, np.array([np.ones(x.size), x]), np.diag([0, 1e-6 * weight.sum()])


def _trust(z: FloatArray, loss: str) -> tuple[FloatArray, FloatArray]:
    """psi(z) / z and psi'(z)."""
    if loss == "welsch":
        square = np.minimum(WELSCH * z * z, 500)
        trust = np.exp(-square)
        return trust, trust * (1 - 2 * square)
    if loss == "huber":
        return HUBER / np.maximum(np.abs(z), HUBER), (np.abs(z) <= HUBER).astype(float)
    return np.ones(z.size), np.ones(z.size)
