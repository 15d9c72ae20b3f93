"""A mergeable digest of many losses: the largest exactly, and a fine histogram of the rest."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.body import StepBody
from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import MOST_EXCEEDANCES

MOST_GATHERED = 10_000_000
# A bin is a float's sign, exponent and first 12 binary digits, so it is at most 0.025% wide and
# does not depend on how the data were split.
_DROPPED_BITS = 40


@dataclass(frozen=True, eq=False)
class Digest:
    """`top` is sorted and holds all that exceeds `floor`; each bin has a mean and a count."""

    top: FloatArray
    means: FloatArray
    counts: FloatArray
    n_missing: int
    floor: float

    @classmethod
    def of(cls, values: FloatArray, floor: float) -> "Digest":
        """Digest one piece of the data."""
        finite = values[np.isfinite(values)]
        finite.sort()
        return cls._cut(finite, np.empty(0), np.empty(0), values.size - finite.size, floor)

    def merge(self, other: "Digest") -> "Digest":
        """The digest of both pieces."""
        return self._cut(
            np.sort(np.concatenate([self.top, other.top])),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.counts, other.counts]),
            self.n_missing + other.n_missing,
            self.floor,
        )

    @classmethod
    def _cut(
        cls, ordered: FloatArray, means: FloatArray, counts: FloatArray, missing: int, floor: float
    ) -> "Digest":
        under = int(np.searchsorted(ordered, floor, side="right"))
        if ordered.size - under > MOST_GATHERED:
            raise InputError(
                f"more than {MOST_GATHERED:,} losses lie beyond the threshold, too many to gather. "
                'Choose a more extreme threshold, or use threshold="auto".'
            )
        cut = max(min(under, ordered.size - MOST_EXCEEDANCES - 1), 0)
        new_means, new_counts = _binned(ordered[:cut], np.ones(cut))
        means, counts = np.append(means, new_means), np.append(counts, new_counts)
        order = np.argsort(means, kind="stable")
        return cls(ordered[cut:].copy(), *_binned(means[order], counts[order]), missing, floor)

    @property
    def size(self) -> int:
        """The number of finite losses."""
        return self.top.size + int(self.counts.sum())

    def sample(self, side: str) -> Sample:
        """The sample that a fit needs."""
        amounts = np.concatenate([np.minimum(self.means, self.top[0]), self.top])
        levels = np.cumsum(np.append(self.counts, np.ones(self.top.size))) / self.size
        body = StepBody(amounts, levels)
        return Sample(self.top, self.size, body, n_dropped=self.n_missing, side=side)


def _binned(ordered: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    if not ordered.size:
        return ordered.copy(), counts
    keys = ordered.view(np.int64) >> _DROPPED_BITS
    first = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    total = np.add.reduceat(counts, first)
    means = np.add.reduceat(ordered * counts, first) / total
    # Clipping keeps a bin of equal amounts exact.
    return np.clip(means, ordered[first], ordered[np.append(first[1:], ordered.size) - 1]), total
