"""The losses below the threshold, which say how often each row reaches its tail.

A Pareto tail with a log-linear index is a proportional-hazards model, so the body continues it
downward: the hazard of a loss's position is a baseline times exp(x'g), with its own g in each of a
few bands. It needs only the losses' ranks, so zeros, ties and limits below the threshold all fit.
"""

from dataclasses import dataclass

import numpy as np

from tailstat.core.body import GridBody
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray
from tailstat.regression.ridge import Mode, exponential, fit_shrunk_rates, maximise, ridge
from tailstat.regression.threshold import Threshold
from tailstat.regression.training import TrainingRows, cumulative_hazard

_BANDS = 5
_KNOTS = 6  # to a band
_FEWEST = 50  # losses to a band


@dataclass(frozen=True, eq=False)
class HazardBody(Frozen):
    """`baseline` is the cumulative hazard, by band and knot, at the `positions` after the first.

    `coef` has one row per band, and `draws` a set of them for each draw.
    """

    positions: FloatArray
    baseline: FloatArray
    coef: FloatArray
    draws: FloatArray

    @classmethod
    def fit(
        cls, claims: TrainingRows, threshold: Threshold, n_draws: int, rng: np.random.Generator
    ) -> "HazardBody":
        positions = threshold.position(claims.losses, claims.design)
        # Equal losses are sorted by their covariates, which must not look like an effect.
        order = np.lexsort((rng.random(positions.size), claims.censored, positions))
        positions, censored, weights = (
            positions[order],
            claims.censored[order],
            claims.weights[order],
        )
        clock, events = cumulative_hazard(censored, weights), np.where(censored, 0.0, weights)
        known = np.flatnonzero((positions <= 1) & ~censored)
        size = claims.design.shape[1]
        if not known.size:
            return cls(
                np.ones(1), np.zeros((0, _KNOTS)), np.zeros((0, size)), np.zeros((n_draws, 0, size))
            )
        bands = int(np.clip(known.size // _FEWEST, 1, _BANDS))
        # Knots sit on losses, evenly in hazard as far as that leaves each band some of them.
        even = np.searchsorted(clock[known], np.linspace(0, clock[known[-1]], bands + 1))
        even[-1] = known.size
        edges = np.append(0.0, clock[known])[np.unique(even)]
        knots = np.linspace(edges[:-1], edges[1:], _KNOTS + 1, axis=1)
        design, fits = claims.design[order], []
        for band in knots:
            rows = slice(np.searchsorted(clock, band[0], side="right"), None)
            fits.append(_fit_band(design[rows], clock[rows], events[rows], weights[rows], band))
        modes = [mode for mode, _ in fits]
        if threshold.follows:
            # The slopes shrink to nothing because the threshold took them up, with their error.
            modes = [mode._replace(precision=ridge(size, size)) for mode in modes]
        amounts = np.interp(np.append(0, knots[:, 1:]), clock[known], positions[known])
        amounts[-1] = 1.0
        return cls(
            amounts,
            np.array([baseline for _, baseline in fits]),
            np.array([mode.coef for mode in modes]),
            np.stack([mode.draws(n_draws, rng) for mode in modes], axis=1),
        )

    def at(
        self, design: FloatArray, threshold: Threshold, drawn: bool = False
    ) -> tuple[GridBody, FloatArray]:
        """Each row's body and its chance of passing the threshold; if `drawn`, for every draw."""
        coef = self.draws if drawn else self.coef
        risk = np.exp(np.clip(design @ coef.swapaxes(-1, -2), -30, 30))
        hazard = np.zeros((*risk.shape[:-1], self.positions.size))
        for band, baseline in enumerate(self.baseline):
            first = band * _KNOTS
            added = risk[..., band, None] * baseline
            hazard[..., first + 1 : first + 1 + _KNOTS] = hazard[..., first, None] + added
        rate = np.exp(-np.minimum(hazard[..., -1], 600))
        levels = np.negative(np.expm1(-hazard, out=hazard), out=hazard)
        return GridBody(threshold.amounts(self.positions, design), levels), rate


def _fit_band(
    design: FloatArray,
    clock: FloatArray,
    events: FloatArray,
    weights: FloatArray,
    knots: FloatArray,
) -> tuple[Mode, FloatArray]:
    """Slopes and Breslow's baseline, in turns, for the rows that reach a band."""
    events = np.where(clock <= knots[-1], events, 0.0)
    lived = np.clip((clock[:, None] - knots[:-1]) / np.diff(knots), 0, 1) * weights[:, None]
    counts = np.bincount(np.searchsorted(knots[1:-1], clock), events, _KNOTS)

    def steps(mode: Mode) -> FloatArray:
        return counts / (np.exp(design @ mode.coef) @ lived)

    mode = fit_shrunk_rates(design, events, lived @ np.diff(knots))
    mode = maximise(design, exponential(events, lived @ steps(mode)), mode.precision, mode.coef)
    return mode, np.cumsum(steps(mode))
