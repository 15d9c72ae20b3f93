"""The rows of a dose-response study, in order of dose."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray

FEWEST_ROWS = 60  # twice the neighbours that one local line needs
FEWEST_DOSES = 5  # fewer are groups, and a cubic spline would pass through them all
_BINS = 96  # by rank, and as many again by dose: several to each of the splines' knots
_REACH = 4.0  # bandwidths, beyond which the Gaussian kernel is below 0.0004
_FEWEST_NEIGHBOURS = 30  # rows, to which the kernel widens in a gap
_MOST_STEPS = 64  # between sites, so that straight lines err less than the smoothing does


@dataclass(frozen=True, eq=False)
class DoseAxis(Frozen):
    """Where the rows lie: their effective number in each bin, and the least and greatest dose."""

    nodes: FloatArray
    counts: FloatArray
    low: float
    high: float
    bandwidth: float

    def inside(self, doses: FloatArray) -> FloatArray:
        """The nearest doses within the range of the data."""
        return np.clip(doses, self.low, self.high)

    def kernel(self, doses: FloatArray, widths: float = 1.0) -> FloatArray:
        """Gaussian weights by (dose, bin). They stay positive, so that ratios always exist."""
        distance = (self.inside(doses)[:, None] - self.nodes) / (widths * self.bandwidth)
        return np.exp(-np.minimum(distance**2 / 2, 100 + np.log1p(distance**2)))

    def count(self, doses: FloatArray, widths: float = 1.0) -> FloatArray:
        """The effective number of rows under the kernel at each dose."""
        return self.kernel(doses, widths) @ self.counts


@dataclass(frozen=True, eq=False)
class DoseData(Frozen):
    """Outcomes (negated for a lower tail) and doses, with each row's bin among the `nodes`.

    A sum of `weight` near a dose is the effective number of rows there. `mass` is the weight
    times the row's share in a bootstrap replicate.
    """

    y: FloatArray
    dose: FloatArray
    weight: FloatArray
    mass: FloatArray
    bin: IntArray
    nodes: FloatArray
    bandwidth: float

    @classmethod
    def of(cls, y: FloatArray, dose: FloatArray, bandwidth: float | None = None) -> "DoseData":
        """Unweighted data from rows sorted by dose. The default bandwidth is Silverman's."""
        distinct = np.unique(dose)
        _require_a_continuum(dose, distinct)
        if bandwidth is None:
            # A kernel narrower than the steps between doses would see one dose at a time.
            step = np.median(np.diff(distinct))
            bandwidth = max(1.06 * dose.std() * dose.size**-0.2, step / 2)
        edges = distinct
        if distinct.size > 2 * _BINS:
            by_rank = dose[np.arange(_BINS) * dose.size // _BINS]
            edges = np.union1d(by_rank, np.linspace(dose[0], dose[-1], _BINS, endpoint=False))
        bins = np.unique(np.searchsorted(edges, dose, side="right"), return_inverse=True)[1]
        nodes = np.bincount(bins, dose) / np.bincount(bins)
        ones = np.ones(y.size)
        return cls(y, dose, ones, ones, bins, nodes.clip(dose[0], dose[-1]), float(bandwidth))

    def weighted(self, weights: FloatArray) -> "DoseData":
        """The data under propensity weights, scaled to Kish's effective size at each dose."""
        kernel = self.axis.kernel(self.nodes, 2.0)
        share = (kernel @ self.totals(weights)) / (kernel @ self.totals(weights**2))
        weight = weights * share[self.bin]
        return replace(self, weight=weight, mass=weight)

    def scaled(self, by_bin: FloatArray | None) -> "DoseData":
        """The data with each bin counted more or less, which changes no distribution at a dose."""
        if by_bin is None:
            return self
        return replace(
            self, weight=self.weight * by_bin[self.bin], mass=self.mass * by_bin[self.bin]
        )

    def resampled(self, rng: np.random.Generator) -> "DoseData":
        """A replicate of the Bayesian bootstrap, which never empties a thin range of doses."""
        return replace(self, mass=self.weight * rng.standard_exponential(self.y.size))

    def totals(self, values: FloatArray, rows: np.ndarray | slice = slice(None)) -> FloatArray:
        """The sum in each bin of `values`, which belong to `rows`."""
        return np.bincount(self.bin[rows], values, self.nodes.size).astype(float, copy=False)

    @cached_property
    def axis(self) -> DoseAxis:
        low, high = self.dose[[0, -1]].tolist()
        return DoseAxis(self.nodes, self.totals(self.weight), low, high, self.bandwidth)

    def near(self, dose: float) -> tuple[slice, FloatArray]:
        """The rows under the kernel at a dose, and its heights. It widens in a gap in the data."""
        place = int(np.searchsorted(self.dose, dose))
        around = self.dose[max(place - _FEWEST_NEIGHBOURS, 0) : place + _FEWEST_NEIGHBOURS]
        width = max(self.bandwidth, np.sort(np.abs(around - dose))[_FEWEST_NEIGHBOURS - 1] / 2)
        rows = slice(*np.searchsorted(self.dose, [dose - _REACH * width, dose + _REACH * width]))
        return rows, np.exp(-(((self.dose[rows] - dose) / width) ** 2) / 2)

    def sites(self) -> FloatArray:
        """Where the curves are worked out: at each dose if they are few, or else at round ones."""
        if (distinct := np.unique(self.dose)).size <= 2 * _BINS:
            return distinct
        by_rank = np.unique(np.quantile(distinct, np.linspace(0.005, 0.995, _MOST_STEPS // 2)))
        least = np.ptp(by_rank) / _MOST_STEPS
        steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
        step = steps[steps >= least][0]
        even = step * np.arange(np.floor(by_rank[0] / step), np.ceil(by_rank[-1] / step) + 1)
        # A skewed treatment crowds its rows, and its spline's knots, between two round doses.
        crowded = by_rank[:-1][np.diff(by_rank) < step / 4]
        ends = np.quantile(distinct, [0, 0.001, 0.999, 1], method="nearest")
        return np.unique(self.axis.inside(np.concatenate([even, crowded, ends])))

    def grid(self) -> FloatArray:
        """The default doses: 25 across the middle 95%, or all of them if there are no more."""
        if self.nodes.size <= 25:
            return np.unique(self.dose)
        low, high = np.quantile(self.dose, [0.025, 0.975], method="nearest")
        doses = np.linspace(low, high, 25)
        # Ages and other whole doses are reported whole.
        return np.unique(doses.round() if not (self.nodes % 1).any() else doses)


def _require_a_continuum(dose: FloatArray, distinct: FloatArray) -> None:
    if dose.size < FEWEST_ROWS:
        raise InputError(
            f"there are only {dose.size} rows; a dose-response curve needs {FEWEST_ROWS}, and "
            "several hundred to extrapolate. Pool more data, or fit all doses together."
        )
    if distinct.size == 1:
        raise InputError(
            f"the treatment is constant at {figure(distinct[0])}, so its effect cannot be seen. "
            "Fit the losses without it."
        )
    if distinct.size < FEWEST_DOSES:
        raise InputError(
            f"the treatment takes only {distinct.size} values, {'; '.join(map(figure, distinct))}, "
            f"and a curve needs {FEWEST_DOSES}. Compare the groups as segments, with by=."
        )
