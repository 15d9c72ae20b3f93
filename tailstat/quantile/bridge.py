"""The generalised Pareto law of each row's excess over its own threshold."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tailstat.core import gpd
from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray
from tailstat.evt.gpd_solver import solve_gpd
from tailstat.quantile.effects import Effect, add_trees, fit_terms
from tailstat.quantile.folds import Rows
from tailstat.quantile.losses import SHAPES, TailScale, TailShape
from tailstat.quantile.terms import Terms
from tailstat.quantile.trees import Grower, TreeSettings

_SLOPE_DOUBT = 0.3  # the prior standard deviation of the slope, whose prior mean is 1


def can_fit(excess: FloatArray) -> bool:
    """Whether there are enough distinct excesses for a fit."""
    return excess.size >= 10 and np.unique(excess[:: excess.size // 10_000 + 1]).size >= 4


@dataclass(frozen=True, eq=False)
class Bridge:
    """log scale = log `scale` + `slope` * log gap + `scale_effect`; shape = `shape` + its effect.

    A row's gap is the distance from its threshold down to its median, relative to the usual one.
    """

    scale: float
    shape: float
    slope: float
    slope_error: float
    scale_effect: Effect
    shape_effect: Effect

    def predict(self, matrix: FloatArray, log_gap: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Scales and shapes, for as many versions as `log_gap` has."""
        parts = (self.scale_effect, self.shape_effect)
        return self.combine(log_gap, *(part.predict(matrix)[: len(log_gap)] for part in parts))

    def combine(
        self, log_gap: FloatArray, scale_effect: FloatArray, shape_effect: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        scale = self.scale * np.exp(self.slope * log_gap + scale_effect)
        if not self.shape_effect.varies:
            return scale, np.full(scale.shape, self.shape)
        shape = np.clip(self.shape + shape_effect, *SHAPES)
        return scale * (1 + self.shape) / (1 + shape), shape


def fit_bridge(
    rows: Rows,
    terms: Terms,
    settings: TreeSettings,
    excess: FloatArray,
    log_gap: FloatArray,
    *,
    vary_scale: bool,
    vary_shape: bool,
) -> tuple[Bridge, FloatArray, FloatArray]:
    """The law of the held-out excesses of `rows`, and each one's held-out scale and shape."""
    none = Effect.constant(0.0, terms, rows.n_folds)
    bridge = Bridge(1.0, 0.0, 0.0, 0.0, none, none)
    on_scale, on_shape = np.zeros((2, excess.size))
    if not can_fit(excess):
        # The verdict refuses this; it is there for those who ask for numbers anyway.
        mean = np.average(excess, weights=rows.weights) if excess.size else 1e-9
        bridge = replace(bridge, scale=float(mean))
        return bridge, *bridge.combine(log_gap, on_scale, on_shape)
    if vary_scale and np.ptp(log_gap):
        slope, error = _slope(rows, excess, log_gap)
        bridge = replace(bridge, slope=slope, slope_error=error)
    excess = excess * np.exp(-bridge.slope * log_gap)
    scale, shape = _pooled(rows, excess)
    if vary_scale and shape > SHAPES[0]:
        loss = TailScale(excess / scale, shape)
        effect = fit_terms(rows, terms, loss, 0.0, size=0.4)
        effect, on_scale = add_trees(effect, Grower(rows, settings), loss, evidence=1.5)
        bridge, excess = replace(bridge, scale_effect=effect), excess * np.exp(-on_scale)
        scale, shape = _pooled(rows, excess)
    if vary_shape and SHAPES[0] < shape < SHAPES[1]:
        # A false effect on the shape is multiplied far out in the tail, so it must show more.
        tilt = TailShape(excess / (scale * (1 + shape)))
        effect = fit_terms(rows, terms.take(terms.sign == 0), tilt, shape, size=0.2, gain=1.0)
        free = Grower(rows, settings, free_only=True)
        effect, shapes = add_trees(effect, free, tilt, evidence=2.5)
        if effect.varies:
            on_shape = shapes - shape
            bridge = replace(
                bridge, shape_effect=replace(effect, intercept=effect.intercept - shape)
            )
            scale, shape = _recentred(rows, excess, on_shape, scale, shape)
    bridge = replace(bridge, scale=scale, shape=shape)
    return bridge, *bridge.combine(log_gap, on_scale, on_shape)


def _pooled(rows: Rows, excess: FloatArray) -> tuple[float, float]:
    fit = solve_gpd(excess, rows.weights)
    if not fit.converged:
        raise ConvergenceError("the tail's likelihood has no maximum. Try another threshold_level.")
    return fit.scale, fit.shape


def _slope(rows: Rows, excess: FloatArray, log_gap: FloatArray) -> tuple[float, float]:
    """The posterior mode of the slope, and its standard error."""

    def cost(slope: float) -> float:
        fit = solve_gpd(excess * np.exp(-slope * log_gap), rows.weights)
        return slope * (rows.weights @ log_gap) - fit.loglik + ((slope - 1) / _SLOPE_DOUBT) ** 2 / 2

    slope = float(minimize_scalar(cost, bounds=(0, 2), options={"xatol": 1e-3}).x)
    curvature = (cost(slope - 0.1) - 2 * cost(slope) + cost(slope + 0.1)) / 0.1**2
    return slope, float(max(curvature, _SLOPE_DOUBT**-2) ** -0.5)


def _recentred(
    rows: Rows, excess: FloatArray, on_shape: FloatArray, scale: float, shape: float
) -> tuple[float, float]:
    """The overall scale and shape once each row's shape departs from it by `on_shape`."""

    def cost(trial: FloatArray) -> float:
        loss = TailShape(excess * np.exp(-trial[0])).value(trial[1] + on_shape)
        return float(trial[0] + np.average(loss, weights=rows.weights))

    start = np.array([np.log(scale * (1 + shape)), shape])
    simplex = start + np.array([[0, 0], [0.05, 0], [0, 0.05]])
    found = minimize(cost, start, method="Nelder-Mead", options={"initial_simplex": simplex})
    if not found.success:
        raise ConvergenceError("the varying shape has no best fit. Pass vary_shape=False.")
    shape = float(np.clip(found.x[1], *SHAPES))
    return float(np.exp(found.x[0]) / (1 + shape)), shape


def common_excess(
    excess: FloatArray, scale: FloatArray, shape: FloatArray, common_shape: float
) -> FloatArray:
    """Each excess moved to its own quantile in the law with scale 1 and the common shape."""
    if not excess.size or not np.ptp(shape):
        return excess / scale
    return gpd.from_hazard(np.minimum(gpd.hazard(excess / scale, shape), 30), common_shape)
