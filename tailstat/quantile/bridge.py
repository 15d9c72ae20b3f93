"""The generalised Pareto law of each row's excess over its own threshold."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tailstat.core import gpd
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.errors import ConvergenceError
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.quantile.effects import Effect, add_trees, fit_terms
from tailstat.quantile.folds import Rows
from tailstat.quantile.losses import SHAPES, TailScale, TailShape
from tailstat.quantile.rating_terms import RatingTerms
from tailstat.quantile.trees import Grower, TreeSettings

_SLOPE_DOUBT = 0.2  # the prior standard deviation of the slope, whose prior mean is 1
_REACH_DOUBT = 0.35  # the same for the reach


def can_fit(excess: FloatArray) -> bool:
    """Whether there are enough distinct excesses for a fit."""
    thinned = excess[:: excess.size // 10_000 + 1]
    return excess.size >= FEWEST_TO_FIT and np.unique(thinned).size >= 4


@dataclass(frozen=True, eq=False)
class Bridge(Stored):
    """The law's parameters, given a row's gap, its `scale_effect` a and its `shape_effect` b:

        log scale = log `scale` + `slope` * log gap + a + `link` * b
        shape = `shape` + `reach` * b

    A row's gap is the distance from its threshold down to its median, relative to the usual one.
    """

    scale_effect: Effect
    shape_effect: Effect
    scale: float = 1.0
    shape: float = 0.0
    slope: float = 0.0
    slope_error: float = 0.0
    link: float = 0.0
    reach: float = 0.0

    def predict(self, matrix: FloatArray, log_gap: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Scales and shapes, for as many versions as `log_gap` has."""
        parts = (self.scale_effect, self.shape_effect)
        return self._combine(log_gap, *(part.predict(matrix)[: len(log_gap)] for part in parts))

    def held_out(self, rows: Rows, log_gap: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scales and shapes of training rows, each from the fold that left it out."""
        parts = (self.scale_effect, self.shape_effect)
        return self._combine(log_gap, *(rows.held_out(part.predict(rows.matrix)) for part in parts))

    def _combine(
        self, log_gap: FloatArray, a: FloatArray, b: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        shape = self.shape + self.reach * b
        scale = self.scale * np.exp(self.slope * log_gap + a + self.link * b)
        return scale, np.clip(shape, *SHAPES) if self.reach else shape


def fit_bridge(
    rows: Rows,
    terms: RatingTerms,
    settings: TreeSettings,
    excess: FloatArray,
    log_gap: FloatArray,
    *,
    vary_scale: bool,
    vary_shape: bool,
    pilot: Bridge | None = None,
) -> Bridge:
    """The law of the held-out excesses of `rows`.

    A `pilot` from a lower threshold has seen more losses, so its shape effect is tried first.
    """
    none = Effect.constant(0.0, terms, rows.n_folds)
    bridge = Bridge(none, none)
    if not can_fit(excess):
        # The verdict refuses this; it is there for those who ask for numbers anyway.
        mean = np.average(excess, weights=rows.weights) if excess.size else 1e-9
        return replace(bridge, scale=float(mean))
    if vary_scale and np.ptp(log_gap):
        slope, error = _slope(rows, excess, log_gap)
        bridge = replace(bridge, slope=slope, slope_error=error)
    excess = excess * np.exp(-bridge.slope * log_gap)
    scale, shape = _pooled(rows, excess)
    if vary_scale and shape > SHAPES[0]:
        loss = TailScale(excess / scale, shape)
        effect = fit_terms(rows, terms, loss, 0.0, size=0.4)
        effect, held_out = add_trees(effect, Grower(rows, settings), loss, evidence=2.0)
        bridge, excess = replace(bridge, scale_effect=effect), excess * np.exp(-held_out)
        scale, shape = _pooled(rows, excess)
    bridge = replace(bridge, scale=scale, shape=shape)
    if not (vary_shape and SHAPES[0] < shape < SHAPES[1]):
        return bridge
    if pilot is not None and (tried := _with_shape(bridge, pilot.shape_effect, rows, excess)).reach:
        return tried
    tilt = TailShape(excess / (scale * (1 + shape)))
    effect = fit_terms(rows, terms.take(terms.sign == 0), tilt, shape, size=0.2, gain=0.5)
    effect, _ = add_trees(effect, Grower(rows, settings, free_only=True), tilt, evidence=2.5)
    return _with_shape(bridge, replace(effect, intercept=effect.intercept - shape), rows, excess)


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


def _with_shape(bridge: Bridge, effect: Effect, rows: Rows, excess: FloatArray) -> Bridge:
    """The bridge with as much of a shape effect as its held-out values bear out, if any."""
    if not effect.varies:
        return bridge
    b = rows.held_out(effect.predict(rows.matrix))

    def fit(start: float, reach: float | None) -> tuple[list[float], float]:
        """The law of what lies beyond `start`, and its cost without the prior on the reach."""
        far = excess > start
        scaled = (excess[far] - start) / (bridge.scale + max(bridge.shape, 0) * start)

        def cost(trial: FloatArray) -> float:
            log_scale, shape, link, reach = trial
            loss = TailScale(scaled, np.clip(shape + reach * b[far], *SHAPES))
            total = rows.weights[far] @ loss.value(log_scale + link * b[far])
            return float(total + link**2 / 2 + doubt(reach)) / scaled.size

        bounds = [(None, None)] * 3 + [(reach, reach)]
        best = minimize(cost, [0, bridge.shape, 0, reach or 0], method="L-BFGS-B", bounds=bounds).x
        return best.tolist(), scaled.size * cost(best) - doubt(best[3])

    def doubt(reach: float) -> float:
        return ((reach - 1) / _REACH_DOUBT) ** 2 / 2

    # The prior must not vote: without it the effect still has to beat a constant shape.
    (log_scale, shape, link, reach), cost = fit(0.0, None)
    if reach <= 0 or cost >= fit(0.0, 0.0)[1]:
        return bridge
    # A covariate that moves only ordinary claims bends the law just above the threshold, which
    # passes for a shape effect. A real one shows in the most extreme third as well.
    further = float(np.quantile(excess, 2 / 3))
    if not can_fit(excess[excess > further]) or fit(further, reach)[1] >= fit(further, 0.0)[1]:
        return bridge
    scale = bridge.scale * float(np.exp(log_scale))
    return replace(bridge, shape_effect=effect, scale=scale, shape=shape, link=link, reach=reach)


def common_excess(
    excess: FloatArray, scale: FloatArray, shape: FloatArray, common_shape: float
) -> FloatArray:
    """Each excess moved to its own quantile in the law with scale 1 and the common shape."""
    if not excess.size or not np.ptp(shape):
        return excess / scale
    return gpd.from_hazard(np.minimum(gpd.hazard(excess / scale, shape), 30), common_shape)
