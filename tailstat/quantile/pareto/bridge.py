"""The generalised Pareto law of each row's excess over its own threshold."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tailstat.core import gpd
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.effects import LOG_SCALE_SIZE, Effect, fit_rating
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import SHAPES, Excess, TailScale, TailShape
from tailstat.quantile.learners.rating_terms import RatingTerms

_SLOPE_DOUBT = 0.2  # the prior standard deviation of the slope, whose prior mean is 1
_REACH_DOUBT = 0.35  # the same for the reach
_SHAPE_SIZE = 0.2  # the prior size of one effect on the shape
# A shape effect is proposed on a slight gain in held-out log-likelihood, and kept on a clear one.
_GAIN_TO_PROPOSE, CLEAR_GAIN = 0.5, 2.0
_FURTHEST = 1 / 3  # the share of the excesses that must bear a shape effect out on their own


@dataclass(frozen=True, eq=False)
class Bridge(Stored):
    """The law's parameters, given a row's gap, its `scale_effect` a and its `shape_effect` b:

        log scale = log `scale` + `slope` * log gap + a + `link` * b
        shape = `shape` + `reach` * b

    A row's gap is the distance from its threshold down to its median, relative to the usual one.
    `exponential` marks the fallback for excesses that admit no Pareto fit.
    """

    scale_effect: Effect
    shape_effect: Effect
    scale: float = 1.0
    shape: float = 0.0
    slope: float = 0.0
    slope_error: float = 0.0
    link: float = 0.0
    reach: float = 0.0
    exponential: bool = False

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
    excess: Excess,
    log_gap: FloatArray,
    *,
    vary_scale: bool,
    vary_shape: bool,
    pilot: Bridge | None = None,
    gain: float = CLEAR_GAIN,
) -> Bridge:
    """The law of the held-out excesses of `rows`.

    A `pilot` from a lower threshold has seen more losses, so its shape effect is tried first.
    That effect must `gain` this much in held-out log-likelihood here, and any other `CLEAR_GAIN`.
    """
    none = Effect.constant(0.0, terms, rows.n_folds)
    if not excess.can_fit or not excess.solve(rows.weights).converged:
        # The verdict refuses this; it is there for those who ask for numbers anyway.
        events = np.sum(rows.weights * excess.exact)
        mean = rows.weights @ (excess.y - excess.entry) / events if events else 1e-9
        return Bridge(none, none, scale=float(mean), exponential=True)
    bridge = Bridge(none, none)
    if vary_scale and np.ptp(log_gap):
        slope, error = _slope(rows, excess, log_gap)
        bridge = replace(bridge, slope=slope, slope_error=error)
    excess = excess.scaled(np.exp(-bridge.slope * log_gap))
    scale, shape, *_ = excess.solve(rows.weights)
    if vary_scale and shape > SHAPES[0]:
        loss = TailScale(excess.y, shape, **excess.terms).scaled(1 / scale)
        effect, versions = fit_rating(rows, terms, loss, 0.0, LOG_SCALE_SIZE)
        held_out = rows.held_out(versions)
        bridge, excess = replace(bridge, scale_effect=effect), excess.scaled(np.exp(-held_out))
        scale, shape, *_ = excess.solve(rows.weights)
    bridge = replace(bridge, scale=scale, shape=shape)
    if not (vary_shape and SHAPES[0] < shape < SHAPES[1]):
        return bridge
    if pilot and (tried := _with_shape(bridge, pilot.shape_effect, rows, excess, gain)).reach:
        return tried
    tilt = TailShape(excess.y, **excess.terms).scaled(1 / (scale * (1 + shape)))
    free = terms.take(terms.sign == 0)
    effect, _ = fit_rating(rows, free, tilt, shape, _SHAPE_SIZE, _GAIN_TO_PROPOSE)
    effect = replace(effect, intercept=effect.intercept - shape)
    return _with_shape(bridge, effect, rows, excess, CLEAR_GAIN)


def _slope(rows: Rows, excess: Excess, log_gap: FloatArray) -> tuple[float, float]:
    """The posterior mode of the slope, and its standard error."""
    jacobian = rows.weights @ (excess.exact * log_gap)

    def cost(slope: float) -> float:
        fit = excess.scaled(np.exp(-slope * log_gap)).solve(rows.weights)
        return slope * jacobian - fit.loglik + ((slope - 1) / _SLOPE_DOUBT) ** 2 / 2

    slope = float(minimize_scalar(cost, bounds=(0, 2), options={"xatol": 1e-3}).x)
    curvature = (cost(slope - 0.1) - 2 * cost(slope) + cost(slope + 0.1)) / 0.1**2
    return slope, float(max(curvature, _SLOPE_DOUBT**-2) ** -0.5)


def _with_shape(bridge: Bridge, effect: Effect, rows: Rows, excess: Excess, gain: float) -> Bridge:
    """The bridge with as much of a shape effect as its held-out values bear out, if any."""
    if not effect.varies:
        return bridge
    b = rows.held_out(effect.predict(rows.matrix))

    def fit(start: float, reach: float | None) -> tuple[list[float], float]:
        """The law of what lies beyond `start`, and its cost without the prior on the reach."""
        part, far = excess.beyond(start)
        part = part.scaled(1 / (bridge.scale + max(bridge.shape, 0) * start))

        def cost(trial: FloatArray) -> float:
            log_scale, shape, link, reach = trial
            loss = TailScale(part.y, np.clip(shape + reach * b[far], *SHAPES), **part.terms)
            total = rows.weights[far] @ loss.value(log_scale + link * b[far])
            return float(total + link**2 / 2 + doubt(reach)) / part.y.size

        bounds = [(None, None)] * 3 + [(reach, reach)]
        best = minimize(cost, [0, bridge.shape, 0, reach or 0], method="L-BFGS-B", bounds=bounds).x
        return best.tolist(), part.y.size * cost(best) - doubt(best[3])

    def doubt(reach: float) -> float:
        return ((reach - 1) / _REACH_DOUBT) ** 2 / 2

    # The prior must not vote: without it the effect still has to beat a constant shape.
    (log_scale, shape, link, reach), cost = fit(0.0, None)
    if reach <= 0 or fit(0.0, 0.0)[1] - cost <= gain:
        return bridge
    # A covariate that moves only ordinary claims bends the law just above the threshold, which
    # passes for a shape effect. A real one shows in the most extreme third as well.
    further = float(np.quantile(excess.y, 1 - _FURTHEST))
    if not excess.beyond(further)[0].can_fit or fit(further, reach)[1] >= fit(further, 0.0)[1]:
        return bridge
    scale = bridge.scale * float(np.exp(log_scale))
    return replace(bridge, shape_effect=effect, scale=scale, shape=shape, link=link, reach=reach)


def common_excess(
    excess: Excess, scale: FloatArray, shape: FloatArray, common_shape: float
) -> Excess:
    """Each excess moved to its own quantile in the law with scale 1 and the common shape."""
    excess = excess.scaled(1 / scale)
    if not excess.y.size or not np.ptp(shape):
        return excess
    y, entry = (
        gpd.from_hazard(np.minimum(gpd.hazard(z, shape), 30), common_shape)
        for z in (excess.y, excess.entry)
    )
    return replace(excess, y=y, entry=entry)
