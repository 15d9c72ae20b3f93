"""The resamples behind a quantile tail model's intervals."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.quantile.bridge import can_fit
from tailstat.quantile.folds import Rows

_DRAWS = 300
_BUNDLES = 2000  # units are resampled in this many random bundles, whatever their number
_MOST_EXCESSES = 5000
_HIGHER_SHARE = 0.4  # of the exceedances, kept by the rival threshold


@dataclass(frozen=True, eq=False)
class Resamples(Stored):
    """One row per draw.

    `folds` mixes the folds' fits, `levels` are the knots' levels, `slope` is standard normal, and
    the others are added to the parameter of the same name. The shape also gains `shape_by_risk`
    times the distance of a row's log scale from `usual_log_scale`.
    """

    folds: FloatArray
    levels: FloatArray
    log_scale: FloatArray
    shape: FloatArray
    slope: FloatArray
    log_odds: FloatArray
    shape_by_risk: FloatArray
    usual_log_scale: float

    @classmethod
    def of(
        cls,
        rows: Rows,
        places: FloatArray,
        levels: FloatArray,
        exceeding: IntArray,
        excess: FloatArray,
        scale: FloatArray,
        log_odds_error: float,
        rng: np.random.Generator,
    ) -> "Resamples":
        """Reweight whole units, and refit the knots' levels and the law of the common `excess`.

        `scale` holds the fitted scales of the rows that are `exceeding`.
        """
        bundle = rng.permutation(rows.unit.max() + 1)[rows.unit] % _BUNDLES
        weights = rng.exponential(size=(_DRAWS, bundle.max() + 1))
        order = np.argsort(places, kind="stable")
        rank = (rows.weights[order].cumsum() - rows.weights[order] / 2) / rows.weights.sum()
        mass = np.zeros((weights.shape[1], levels.size - 1))
        np.add.at(mass, (bundle[order], np.searchsorted(levels, rank) - 1), rows.weights[order])
        seen = mass.sum(axis=0)
        steps = np.diff(levels) * np.where(
            seen > 0, weights @ mass / np.where(seen > 0, seen, 1), 1
        )
        reached = np.hstack([np.zeros((_DRAWS, 1)), steps.cumsum(axis=1)])
        used = np.arange(excess.size)
        if excess.size > _MOST_EXCESSES:
            used = rng.choice(used, _MOST_EXCESSES, replace=False)
        picked = exceeding[used]
        log_scale, shape = _refits(excess[used], rows.weights[picked], weights[:, bundle[picked]])
        # Fits to a part of the excesses vary more than fits to all of them would.
        shrink = np.sqrt(max(used.size, 1) / max(excess.size, 1))
        mix = rng.standard_normal((_DRAWS, rows.n_folds)) * np.sqrt(1 - 1 / rows.n_folds)
        slope, log_odds, on_scale, on_shape, by_risk = rng.standard_normal((5, _DRAWS))
        # An effect of a covariate that is within a few of its own errors goes unnoticed. Each row
        # may carry one on its scale and one on its shape, the more so if it is an unusual risk.
        risk = np.log(scale) if scale.size else np.zeros(1)
        unnoticed = 1 / np.sqrt(max(excess.size, 10))
        return cls(
            mix - mix.mean(axis=1, keepdims=True),
            reached / reached[:, -1:],
            shrink * log_scale + 2 * unnoticed * on_scale,
            shrink * shape + 1.2 * unnoticed * on_shape,
            slope,
            log_odds_error * log_odds,
            unnoticed * by_risk / max(risk.std(), 0.2),
            float(risk.mean()),
        )


def _refits(
    excess: FloatArray, own: FloatArray, drawn: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Changes in log scale and shape. Half of the draws doubt the threshold and take a higher."""
    if not can_fit(excess):
        return np.zeros(_DRAWS), np.linspace(-0.5, 1, _DRAWS)
    fit, weights = solve_gpd(excess, own), own * drawn
    scale, shape, _, converged = solve_gpd(excess, weights)
    higher = np.quantile(excess, 1 - _HIGHER_SHARE)
    above, half = excess > higher, slice(_DRAWS // 2)
    if above.sum() >= 25 and can_fit(excess[above]):
        rival = solve_gpd(excess[above] - higher, weights[half, above])
        share = weights[half, above].sum(axis=1) / weights[half].sum(axis=1)
        # The scale that the same law has at the model's own threshold.
        scale[half], shape[half] = rival.scale * share**rival.shape, rival.shape
        converged[half] = rival.converged
    kept = np.resize(np.flatnonzero(converged), _DRAWS)
    return np.log(scale[kept] / fit.scale), shape[kept] - fit.shape
