"""The resamples behind a quantile tail model's intervals."""

from dataclasses import dataclass

import numpy as np

from tailstat.core import gpd
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Excess

DRAWS = 300
_BUNDLES = 2000  # units are resampled in this many random bundles, whatever their number
_MOST_EXCESSES = 2000  # are refitted; the draws are then narrowed to suit the whole number
# The Pareto law is only a limit, and a bootstrap cannot see the bias of a threshold that is too
# low. So half of the draws take a rival threshold, which keeps this share of the exceedances.
_HIGHER_SHARE = 0.4
# An effect within a few of its own standard errors goes unnoticed, and neither bootstrap nor
# jackknife shows it. From k excesses, the log scale and the shape have errors of about 1.6 and 1.3
# over root k. Each row may carry a part of one on each, and on its shape for each standard
# deviation of its log scale. The parts were set on simulations, for 90% coverage.
_UNNOTICED_SCALE, UNNOTICED_SHAPE, _UNNOTICED_BY_RISK = 1.4, 0.8, 0.7
_LEAST_RISK_SPREAD = 0.2  # where rows barely differ in scale, none is an unusual risk
_UNKNOWN_SHAPES = (-0.5, 1.0)  # what the draws span where no law can be fitted


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Random `weights` (draws, bundles) for whole units; `bundle` is each row's."""

    weights: FloatArray
    bundle: IntArray

    @classmethod
    def of(cls, rows: Rows, rng: np.random.Generator) -> "Bootstrap":
        bundle = rng.permutation(rows.unit.max() + 1)[rows.unit] % _BUNDLES
        return cls(rng.exponential(size=(DRAWS, bundle.max() + 1)), bundle)

    def mass(self, weights: FloatArray, classes: IntArray, count: int) -> FloatArray:
        """The drawn weight of each of `count` classes of rows, over its own: (draws, count)."""
        mass = np.zeros((self.weights.shape[1], count))
        np.add.at(mass, (self.bundle, classes), weights)
        seen = mass.sum(axis=0)
        return np.where(seen > 0, self.weights @ mass / np.where(seen > 0, seen, 1), 1)

    def refits(
        self, rows: Rows, exceeding: IntArray, excess: Excess
    ) -> tuple[FloatArray, FloatArray]:
        """Changes in the log scale and shape of the `excess` of the rows that are `exceeding`."""
        if not excess.can_fit or not excess.solve(rows.weights[exceeding]).converged:
            return np.zeros(DRAWS), np.linspace(*_UNKNOWN_SHAPES, DRAWS)
        some = slice(None, None, exceeding.size // (_MOST_EXCESSES + 1) + 1)
        excess, own = excess.take(some), rows.weights[exceeding[some]]
        fit, weights = excess.solve(own), own * self.weights[:, self.bundle[exceeding[some]]]
        scale, shape, _, converged = excess.solve(weights)
        higher, half = np.quantile(excess.y, 1 - _HIGHER_SHARE), slice(DRAWS // 2)
        rest, above = excess.beyond(higher)
        if rest.events >= FEWEST_TO_TRUST and rest.can_fit:
            rival = rest.solve(weights[half, above])
            share = weights[half, above].sum(axis=1) / weights[half].sum(axis=1)
            if excess.censored is not None or excess.truncation is not None:
                share = gpd.sf(higher, scale[half], shape[half])
            # The scale that the same law has at the model's own threshold.
            scale[half], shape[half] = rival.scale * share**rival.shape, rival.shape
            converged[half] = rival.converged & (share > 0)
        if not converged.any():
            return np.zeros(DRAWS), np.linspace(*_UNKNOWN_SHAPES, DRAWS)
        kept, narrow = (
            np.resize(np.flatnonzero(converged), DRAWS),
            (own.size / exceeding.size) ** 0.5,
        )
        return narrow * np.log(scale[kept] / fit.scale), narrow * (shape[kept] - fit.shape)


@dataclass(frozen=True, eq=False)
class Resamples(Stored):
    """One row per draw.

    `folds` mixes the folds' fits, `levels` are the knots' levels, `slope` is standard normal, and
    the others are added to the parameter of the same name. The shape also gains `shape_by_risk`
    times the distance of a row's log scale from `usual_log_scale`. `missed` is the standard
    deviation of what the learner missed in a row, on the model's scale.
    """

    folds: FloatArray
    levels: FloatArray
    log_scale: FloatArray
    shape: FloatArray
    slope: FloatArray
    log_odds: FloatArray
    shape_by_risk: FloatArray
    usual_log_scale: float
    missed: float = 0.0

    @classmethod
    def of(
        cls,
        rows: Rows,
        places: FloatArray,
        levels: FloatArray,
        exceeding: IntArray,
        excess: Excess,
        scale: FloatArray,
        bootstrap: Bootstrap,
        rng: np.random.Generator,
    ) -> "Resamples":
        """Reweight whole units, and refit the knots' levels and the law of the common `excess`.

        `scale` holds those rows' scales. `log_odds` is standard normal until a hurdle is fitted.
        """
        order, rank = np.argsort(places, kind="stable"), np.empty(places.size)
        rank[order] = (rows.weights[order].cumsum() - rows.weights[order] / 2) / rows.weights.sum()
        between = np.searchsorted(levels, rank) - 1
        steps = np.diff(levels) * bootstrap.mass(rows.weights, between, levels.size - 1)
        reached = np.hstack([np.zeros((DRAWS, 1)), steps.cumsum(axis=1)])
        refits = np.array(bootstrap.refits(rows, exceeding, excess))
        mix = rng.standard_normal((DRAWS, rows.n_folds)) * np.sqrt(1 - 1 / rows.n_folds)
        slope, log_odds, *normal = rng.standard_normal((5, DRAWS))
        risk = np.log(scale) if scale.size else np.zeros(1)
        by_risk = _UNNOTICED_BY_RISK / max(risk.std(), _LEAST_RISK_SPREAD)
        sizes = np.array([[_UNNOTICED_SCALE], [UNNOTICED_SHAPE], [by_risk]])
        unnoticed = sizes * normal / np.sqrt(max(excess.events, FEWEST_TO_FIT))
        mix, levels = mix - mix.mean(axis=1, keepdims=True), reached / reached[:, -1:]
        (on_scale, on_shape), usual = refits + unnoticed[:2], float(risk.mean())
        return cls(mix, levels, on_scale, on_shape, slope, log_odds, unnoticed[2], usual)

    def shifts(self, thresholds: FloatArray) -> FloatArray:
        """What was missed in the rows with these `thresholds`: (draws, rows).

        Each row's is normal. Unlike rows are moved differently, so it mostly cancels in their sum.
        """
        if not self.missed:
            return np.zeros((self.slope.size, 1))
        normal = np.random.default_rng(0).standard_normal((self.slope.size // 2, 2))
        normal = np.vstack([normal, -normal]) / normal.std(axis=0)
        angle = thresholds / self.missed
        return self.missed * normal @ np.array([np.cos(angle), np.sin(angle)])
