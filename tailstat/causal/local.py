"""The paper's main estimator: a shape at each dose from the outcomes near it.

Section 4 of Uehara, "Stop Suppressing the Tail: Causal Inference for Extreme Events". It sees
the outcome about its local median and never the core, so the core's loss cannot change it.
"""

import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailstat.causal.kernel_fit import FRACTION, UNTESTED, DoseLaw, KernelFit
from tailstat.causal.standing import DoseCheck
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check

# All are the paper's, but for the last two.
FRACTIONS = np.array([0.04, 0.06, 0.08, FRACTION, 0.12, 0.15, 0.20])
PLATEAU_LIMIT = 0.25
ACCEPTED_SHARE = 0.70
_HALVES = 4
_DAMPING = 0.5
_LEAST_HILL = 0.05
_WILDEST = 5.0  # the moment estimator has no bound when a few exceedances nearly coincide
_LEAST_SCALE = 0.1  # of Hill's, since the jackknife can take the moment scale below zero

_CHOSEN = list(FRACTIONS).index(FRACTION)


class TopFractions(NamedTuple):
    """The median; and by fraction the threshold on distances from it, and two shapes."""

    median: FloatArray
    threshold: FloatArray
    hill: FloatArray
    moment: FloatArray


def top_of(y: FloatArray, weights: FloatArray) -> TopFractions:
    """Equations 5, 6 and 8, for each row of `weights`. A shape is NaN if too thin or too tied."""
    median = _quantiles(np.broadcast_to(y, weights.shape), weights, np.array([0.5]))
    sizes = np.abs(y - median)
    threshold = _quantiles(sizes, weights, 1 - FRACTIONS)
    top = (sizes > threshold[..., -1:]).reshape(-1, y.size).any(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(sizes[..., None, top] / threshold[..., None]).clip(min=0)
        # Equal distances on the two sides differ by rounding, which must not split them.
        mass = weights[..., None, top] * (logs > 1e-10)
        first, second = ((mass * logs**power).sum(axis=-1) / mass.sum(axis=-1) for power in (1, 2))
        spread = 1 - first**2 / second
        moment = np.where(spread > 1e-6, first + 1 - 0.5 / spread, np.nan)
    return TopFractions(
        median[..., 0], threshold, np.where(np.isfinite(first), first, np.nan), moment
    )


def _quantiles(values: FloatArray, weights: FloatArray, levels: FloatArray) -> FloatArray:
    """`weighted_quantile` along the last axis, in one pass where numpy would loop."""
    order = np.argsort(values)
    totals = np.cumsum(np.take_along_axis(weights, order, -1), axis=-1)[..., None, :]
    ranks = (totals >= levels[:, None] * totals[..., -1:]).argmax(axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, ranks, -1), -1)


def _middle(values: FloatArray) -> float:
    known = values[np.isfinite(values)].tolist()
    return statistics.median(known) if known else np.nan


@dataclass(frozen=True, eq=False)
class LocalTailFit(KernelFit):
    """Hill's plateau decides, the moment estimator measures, and a jackknife corrects it."""

    def law(self, doses: FloatArray) -> DoseLaw:
        rng, size = np.random.default_rng(self.seed), self.data.y.size
        halves = np.array([rng.permutation(size) < size // 2 for _ in range(_HALVES)])
        return DoseLaw(*np.transpose([self._law_at(dose, halves) for dose in doses]))

    def _law_at(self, dose: float, halves: np.ndarray) -> tuple[float, float, float, float]:
        rows, kernel = self.data.near(dose)
        y, weights = self.data.y[rows], kernel * self.data.mass[rows]
        top = top_of(y, np.vstack([weights, weights * halves[:, rows]]))
        full, *parts = map(_middle, top.moment)
        half = statistics.fmean([part for part in parts if not np.isnan(part)] or [full])
        shape = np.clip(full + _DAMPING * (full - half), -_WILDEST, _WILDEST)
        median, threshold, hill = top.median[0], top.threshold[0, _CHOSEN], top.hill[0, _CHOSEN]
        rate = weights[y - median > threshold * (1 + 1e-10)].sum() / weights.sum()
        scale = threshold * hill * max(1 - (shape - hill), _LEAST_SCALE) if hill > 0 else np.nan
        if not scale > 0 or np.isnan(shape):
            return np.nan, np.nan, np.nan, rate
        return median + threshold, scale, shape, rate

    def shape_error(self, doses: FloatArray) -> FloatArray:
        """Zero: the paper labels this shape by a fixed tolerance."""
        return np.zeros(doses.size)

    def plateau(self, doses: FloatArray) -> FloatArray:
        """Equation 7: how much Hill's estimate varies across the fractions."""
        found = []
        for dose in doses:
            rows, kernel = self.data.near(dose)
            hill = top_of(self.data.y[rows], kernel * self.data.mass[rows]).hill
            middle = np.median(hill)
            found.append(np.median(np.abs(hill - middle)) / np.maximum(abs(middle), _LEAST_HILL))
        return np.array(found)

    def dose_checks(self, doses: FloatArray) -> list[DoseCheck]:
        return [
            DoseCheck(
                "exceedances nearby",
                FRACTION * self.data.axis.count(doses),
                FEWEST_TO_FIT,
                "about {value} exceedances lie nearby, and a local shape needs {limit}.",
                'Try method="pooled", or widen bandwidth=.',
                at_least=True,
            ),
            DoseCheck(
                "plateau",
                self.plateau(doses),
                PLATEAU_LIMIT,
                "Hill's estimate varies by {value} of itself across thresholds; it may by {limit}.",
                'The tail does not look like a power law. Try method="pooled".',
            ),
        ]

    def shared_checks(self) -> list[Check]:
        share = float(np.mean(self.plateau(self.data.grid()) < PLATEAU_LIMIT))
        finding = f"{share:.0%} of the doses have a plateau, and {ACCEPTED_SHARE:.0%} must."
        remedy = 'The tail does not look like a power law. Try method="pooled".'
        passed = share >= ACCEPTED_SHARE
        return [Check("plateau overall", passed, share, ACCEPTED_SHARE, finding, remedy), UNTESTED]
