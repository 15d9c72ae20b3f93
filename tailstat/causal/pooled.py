"""Our estimator: one generalised Pareto model for all doses."""

from dataclasses import dataclass, replace

import numpy as np

from tailstat.causal.centre_spread import CentreSpread
from tailstat.causal.cutoff import equally_weighted, plausible_cutoffs, symmetry_p_value
from tailstat.causal.data import DoseData
from tailstat.causal.excess import ExcessSplines
from tailstat.causal.observed import as_body, kernel_masses
from tailstat.causal.standing import DoseCheck
from tailstat.core import gpd
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import effective_size
from tailstat.evt.peaks import gates

_SYMMETRY_LEVEL = 0.03  # low, because alike tails that are told apart lose half their exceedances
_COUNTERPART = 1 / 3  # a tail with fewer opposite exceedances, as in claims, needs no test
_FEWEST_NEARBY = 3  # exceedances, without which the checks of the local fit cannot fail
# A local departure counts if it would move a price, and is beyond chance at the worst of 25 doses.
_MATTERS, _LOCAL_Z = 0.25, 3.5


@dataclass(frozen=True, eq=False)
class PooledFit(Frozen):
    """The threshold is centre + cutoff * spread. With two `sides`, both tails are exceedances.

    `worth` is how much each bin counts in the fit of the tail, if the rows are weighted.
    """

    data: DoseData
    trend: CentreSpread
    residuals: FloatArray
    cutoffs: FloatArray
    sides: int
    excess: ExcessSplines
    worth: FloatArray | None = None

    # The residuals are standardised, so their law changes slowly and a wide kernel serves.
    body_widths = 2.0
    slope_widths = 0.1

    @classmethod
    def of(
        cls, data: DoseData, trend: CentreSpread, mirror: bool, worth: FloatArray | None
    ) -> "PooledFit":
        residuals, sides, counted = _residuals(data, trend), 1, data.scaled(worth)
        cutoffs = plausible_cutoffs(counted, residuals, 1)
        below, above = (np.sum(side * residuals > cutoffs[0]) for side in (-1, 1))
        if mirror and below > _COUNTERPART * above:
            shared = plausible_cutoffs(counted, np.abs(residuals), 2)
            if symmetry_p_value(counted, residuals, shared[:2][-1]) > _SYMMETRY_LEVEL:
                cutoffs, sides = shared, 2
        # The lowest cutoff that passes tends to pass by luck, so the next one is taken.
        cutoff = float(cutoffs[:2][-1])
        excess = ExcessSplines.of(counted, trend.rough, _folded(residuals, sides), cutoff)
        return cls(data, trend, residuals, cutoffs, sides, excess, worth)

    def resampled(self, rng: np.random.Generator) -> "PooledFit":
        """A bootstrap replicate, which draws its cutoff and smoothing and retests the symmetry."""
        data = self.data.resampled(rng)
        trend = self.trend.refitted(data, rng)
        residuals, sides, counted = _residuals(data, trend), self.sides, data.scaled(self.worth)
        # The replicate's residuals differ, so the cutoff is carried over by its rank.
        count = np.count_nonzero(_folded(self.residuals, sides) > rng.choice(self.cutoffs))
        cutoff = float(np.partition(_folded(residuals, sides), -count - 1)[-count - 1])
        if not 0 < cutoff < residuals.max():
            return replace(self, data=data)
        if sides == 2 and symmetry_p_value(counted, residuals, cutoff) <= _SYMMETRY_LEVEL:
            sides = 1
        priors = (fit.priors.draw(rng) for fit in (self.excess.rate_fit, self.excess.law_fit))
        excess = ExcessSplines.of(counted, trend.rough, _folded(residuals, sides), cutoff, *priors)
        return PooledFit(data, trend, residuals, self.cutoffs, sides, excess, self.worth)

    def tail(self, doses: FloatArray) -> Tail:
        data, cutoff = self.data, self.excess.cutoff
        centre, spread = self.trend.centre(doses), self.trend.spread(doses)
        threshold, rate = centre + cutoff * spread, self.excess.rate(doses) / self.sides
        kernel, ordinary = data.axis.kernel(doses, self.body_widths), self.trend.off_heap(data)
        knots, masses = kernel_masses(data, self.residuals, data.mass * ordinary, kernel, cutoff)
        amounts = centre[:, None] + spread[:, None] * knots
        if self.trend.heap is not None:
            # A heap is at the same amount at every dose: two knots there make the jump.
            heaped = kernel @ data.totals(data.mass * ~ordinary)
            amounts = np.column_stack([amounts, np.full((doses.size, 2), self.trend.heap)])
            masses = np.column_stack([masses, 0 * heaped, heaped])
            order = np.argsort(amounts, axis=1, kind="stable")
            amounts, masses = (np.take_along_axis(part, order, 1) for part in (amounts, masses))
        # The body must leave exactly the fitted rate beyond the threshold.
        beyond, masses = amounts > threshold[:, None], masses + 1e-200
        below, above = ((masses * side).sum(axis=1, keepdims=True) for side in (~beyond, beyond))
        masses *= np.where(beyond, rate[:, None], 1 - rate[:, None]) / np.where(
            beyond, above, below
        )
        scale, shape = self.excess.law(doses)
        return Tail(threshold, cutoff * spread * scale, shape, rate, as_body(data, amounts, masses))

    def mean(self, doses: FloatArray, tail: Tail) -> FloatArray:
        """NaN stands for the tail's own mean."""
        if self.sides == 1:
            return np.full(doses.size, np.nan)
        # Mirrored tails cancel beyond their thresholds.
        reach = self.excess.cutoff * self.trend.spread(doses)
        floor = tail.threshold - 2 * reach
        return np.where(tail.shape < 1, floor + tail.layer(floor, 2 * reach), np.inf)

    def shape_error(self, doses: FloatArray) -> FloatArray:
        return self.excess.shape_error(doses)

    def exceedances(self) -> IntArray:
        """The rows that the tail was fitted to."""
        return np.flatnonzero(_folded(self.residuals, self.sides) > self.excess.cutoff)

    def dose_checks(self, doses: FloatArray) -> list[DoseCheck]:
        data, rows = self.data.scaled(self.worth), self.exceedances()
        kernel, weight = data.axis.kernel(doses, self.body_widths), data.weight[rows]
        count = kernel @ data.totals(weight, rows)
        mean = kernel @ data.totals(weight * self._hazards(rows), rows) / count
        error = np.sqrt(kernel**2 @ data.totals(weight**2, rows)) / count
        due = kernel @ (data.totals(data.weight) * self.excess.rate(data.nodes))
        # On the scale of roots a count has the same error whatever its mean.
        off = 2 * np.abs(np.sqrt(due / count) - 1) / error
        abrupt = 'The tail changes too abruptly here for a smooth curve. Try method="local".'
        return [
            DoseCheck(
                "exceedances nearby",
                count,
                _FEWEST_NEARBY,
                "about {value} exceedances lie nearby, and extrapolation needs {limit}.",
                "Ask for doses with more large outcomes, or pool more data.",
                at_least=True,
            ),
            DoseCheck(
                "local fit",
                np.abs(np.log(mean)),
                np.maximum(np.log1p(_MATTERS), _LOCAL_Z * error),
                "the log of the nearby excesses' mean hazard is {value} off, and may be {limit}.",
                abrupt,
            ),
            DoseCheck(
                "local rate",
                off * (np.abs(count - due) > _MATTERS * due),
                _LOCAL_Z,
                "the nearby exceedances are {value} standard errors from their fitted number "
                "(0 if within a quarter of it), and may be {limit}.",
                abrupt,
            ),
        ]

    def shared_checks(self) -> list[Check]:
        rows = self.exceedances()
        weight, own = self.data.scaled(self.worth).weight[rows], self.residuals[rows] > 0
        count = gates.count_check(round(effective_size(weight[own])), "outcomes, in effect,")
        remedy = "Look for limits, or for segments with different tails."
        hazards = equally_weighted(self._hazards(rows), weight)
        far = gates.far_tail_check(hazards, remedy=remedy)
        return [replace(count, remedy="Pool more data."), far]

    def notes(self) -> list[str]:
        if self.sides == 1:
            return []
        return ["The two tails cannot be told apart, so both were used (mirror=False uses one)."]

    def _hazards(self, rows: IntArray) -> FloatArray:
        """The exceedances' cumulative hazards: standard exponential if the model fits."""
        scale, shape = (part[self.data.bin[rows]] for part in self.excess.law(self.data.nodes))
        excess = np.abs(self.residuals[rows]) / self.excess.cutoff - 1
        return gpd.hazard(excess / scale, shape)


def _residuals(data: DoseData, trend: CentreSpread) -> FloatArray:
    """A heap below the centre is put at the centre, where it counts for neither tail."""
    residuals = trend.residuals(data)
    return np.where(trend.off_heap(data), residuals, np.maximum(residuals, 0))


def _folded(residuals: FloatArray, sides: int) -> FloatArray:
    return np.abs(residuals) if sides == 2 else residuals
