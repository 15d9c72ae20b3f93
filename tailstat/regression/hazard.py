"""The losses below the threshold, which say how often each row reaches its tail.

A Pareto tail with a log-linear index is a proportional-hazards model, so the body continues it
downward: the hazard of a loss's position is a baseline times exp(x'g), with its own g in each of a
few bands. It needs only the losses' ranks, so zeros, ties and limits below the threshold all fit.
Rows that differ much reach one threshold with log hazards that are not linear, so they may curve.
"""

from dataclasses import dataclass

import numpy as np

from tailstat.core.body import GridBody
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray
from tailstat.regression.ridge import Mode, exponential, fit_shrunk_rates, gram, maximise, ridge
from tailstat.regression.threshold import Threshold
from tailstat.regression.training import TrainingRows, cumulative_hazard

_BANDS = 5  # with one, a covariate that scales the loss gets the wrong chance of a large one
_KNOTS = 6  # to a band, between which the body is linear; saved models fix this
_FEWEST = 50  # losses to a band, below which its own slopes would be noise
_SHALLOWEST = 0.05  # a threshold below every loss has depth 0, where the offset has no meaning


@dataclass(frozen=True, eq=False)
class HazardBody(Frozen):
    """`baseline` is the cumulative hazard, by band and knot, at the `positions` after the first.

    `coef` has one row per band, and `draws` a set of them for each draw. With a `score`,
    their last term is a curve in that score.
    """

    positions: FloatArray
    baseline: FloatArray
    coef: FloatArray
    draws: FloatArray
    score: FloatArray | None = None

    @classmethod
    def fit(
        cls,
        claims: TrainingRows,
        threshold: Threshold,
        n_draws: int,
        rng: np.random.Generator,
        score: FloatArray | None = None,
    ) -> "HazardBody":
        positions = threshold.position(claims.losses, claims.design)
        # Equal losses are sorted by their covariates, which must not look like an effect.
        order = np.lexsort((rng.random(positions.size), claims.censored, positions))
        positions, censored, weights = (
            positions[order],
            claims.censored[order],
            claims.weights[order],
        )
        first = np.zeros(order.size, dtype=np.intp)
        if claims.entry is not None:
            entry = threshold.position(claims.entry, claims.design)[order]
            first = np.minimum(np.searchsorted(positions, entry), np.arange(order.size))
        clock = cumulative_hazard(censored, weights, None if claims.entry is None else first)
        times, events = np.stack([np.append(0.0, clock)[first], clock]), weights * ~censored
        known = np.flatnonzero((positions <= 1) & ~censored)
        design = _curved(claims.design, score)[order]
        size = design.shape[1]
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
        fits = []
        for band in knots:
            rows = slice(np.searchsorted(clock, band[0], side="right"), None)
            reached = (design[rows], times[:, rows], events[rows], weights[rows], band)
            fits.append(_fit_band(*reached, curved=score is not None))
        modes, baselines, changes = zip(*fits, strict=True)
        if threshold.follows:
            # The slopes shrink to nothing because the threshold took them up, with their error.
            modes = tuple(mode._replace(precision=ridge(size, size)) for mode in modes)
        amounts = np.interp(np.append(0, knots[:, 1:]), clock[known], positions[known])
        amounts[-1] = 1.0
        drawn = [np.vstack([mode.coef, mode.draws(n_draws, rng)]) for mode in modes]
        both = (np.array(drawn) @ np.array(changes).mT).swapaxes(0, 1)
        coef, draws = both[0].copy(), both[1:].copy()
        if claims.entry is not None:
            which = np.searchsorted(edges[1:-1], clock[known])
            error = _thinness(which, events[known], np.diff(clock, prepend=0)[known])
            draws[..., 0] += error * rng.standard_normal(draws.shape[:2])
        return cls(amounts, np.array(baselines), coef, draws, score)

    def standard_score(self, design: FloatArray) -> FloatArray | None:
        """The slopes of the upper bands, scaled to a variance of 1 over the rows `design`."""
        if not len(self.coef):
            return None
        slopes = np.append(0.0, self.coef[len(self.coef) // 2 :, 1:].sum(axis=0))
        return slopes / ((design @ slopes).std() or 1.0)

    def at(
        self, design: FloatArray, threshold: Threshold, drawn: bool = False
    ) -> tuple[GridBody, FloatArray]:
        """Each row's body and its chance of passing the threshold; if `drawn`, for every draw."""
        risk = self._risk(design, drawn)
        hazard = np.zeros((*risk.shape[:-1], self.positions.size))
        for band, baseline in enumerate(self.baseline):
            first = band * _KNOTS
            added = risk[..., band, None] * baseline
            hazard[..., first + 1 : first + 1 + _KNOTS] = hazard[..., first, None] + added
        rate = np.exp(-np.minimum(hazard[..., -1], 600))
        levels = np.negative(np.expm1(-hazard, out=hazard), out=hazard)
        return GridBody(threshold.amounts(self.positions, design), levels), rate

    def depth(self, design: FloatArray, drawn: bool = False) -> FloatArray:
        """Minus the log of the chance that each row's loss, if positive, passes the threshold."""
        steps = np.diff(self.baseline, prepend=0) * (self.positions[1:] > 0).reshape(-1, _KNOTS)
        return np.maximum(self._risk(design, drawn) @ steps.sum(axis=1), _SHALLOWEST)

    def ordinary(self, design: FloatArray) -> FloatArray:
        """Each row's log hazard in the lower part of the body: low for large ordinary claims."""
        return _curved(design, self.score) @ self.coef[: (len(self.coef) + 1) // 2].sum(axis=0)

    def _risk(self, design: FloatArray, drawn: bool) -> FloatArray:
        coef = self.draws if drawn else self.coef
        return np.exp(np.clip(_curved(design, self.score) @ coef.swapaxes(-1, -2), -30, 30))


def _curved(design: FloatArray, score: FloatArray | None) -> FloatArray:
    """The design with a hyperbola in the score, which is a straight line beyond the data.

    For a normal score it has a mean near 0 and a variance near 1, as the other columns have.
    """
    if score is None:
        return design
    return np.column_stack([design, 4 * np.hypot(2, design @ score) - 9])


def _thinness(band: IntArray, events: FloatArray, jumps: FloatArray) -> FloatArray:
    """The error of each band's log hazard that its count of events does not show.

    Under deductibles, few claims may be at risk where the hazard jumps most.
    """
    variance = np.bincount(band, jumps**2 / events) / np.bincount(band, jumps) ** 2
    return np.sqrt(np.maximum(variance - 1 / np.bincount(band, events), 0))


def _fit_band(
    design: FloatArray,
    times: FloatArray,
    events: FloatArray,
    weights: FloatArray,
    knots: FloatArray,
    curved: bool,
) -> tuple[Mode, FloatArray, FloatArray]:
    """Slopes and Breslow's baseline, in turns, for the rows that reach a band.

    `times` has two rows: where each loss came under observation, and where it ended. The last
    result takes the mode's coefficients to those of `design`, whose last column may be `curved`.
    """
    clock = times[1]
    events = np.where(clock <= knots[-1], events, 0.0)
    before, after = np.clip((times[..., None] - knots[:-1]) / np.diff(knots), 0, 1)
    lived = (after - before) * weights[:, None]
    # Each event is spread over its own jump of the clock, which is long where few are at risk.
    counts = np.diff(np.interp(knots, np.append(knots[0], clock), np.append(0, np.cumsum(events))))

    def steps(mode: Mode) -> FloatArray:
        return counts / (np.exp(design @ mode.coef) @ lived)

    change = np.eye(design.shape[1])
    if curved:
        # A ridge would share a slope with a curve that is straight among these rows.
        inner = gram(design, events)
        change[:-1, -1] = -np.linalg.solve(inner[:-1, :-1] + change[:-1, :-1], inner[:-1, -1])
        design = design @ change
    mode = fit_shrunk_rates(design, events, lived @ np.diff(knots))
    mode = maximise(design, exponential(events, lived @ steps(mode)), mode.precision, mode.coef)
    return mode, np.cumsum(steps(mode)), change
