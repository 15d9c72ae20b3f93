"""A second opinion on a tail index, from a fit that does not care where zero lies.

Estimators on the log scale take the losses to be Pareto. Add a constant to every loss and they
change, so they are biased for a long way on a law that is Pareto only after a shift. The drift of
their path understates that bias; the generalised Pareto likelihood has none there.
"""

from typing import NamedTuple

import numpy as np

from tailstat.core.verdict import Check
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import MOST_EXCEEDANCES, ThresholdPath

NAME = "Pareto tail"
_MORE = 4  # the second parameter adds noise, which this many times as many losses make up for
_MORE_IF_CHOSEN = 8  # a chosen k is only a share of the stable range, so the rival can go lower
_FEWEST = 40  # with fewer, the likelihood's shape is too erratic to judge by
_Z = 2.0  # one comparison is made, not the worst of many
_MATTERS = 1 / 3  # of the shape; on a nearly Pareto tail the rival's own bias stays under it


class Rival(NamedTuple):
    """The maximum-likelihood `shape` above `threshold`, with its standard `error`."""

    threshold: float
    shape: float
    error: float

    @classmethod
    def of(cls, sample: Sample, used: int, chosen: bool) -> "Rival | None":
        """The rival of an estimate from the `used` largest losses, if there are enough."""
        count = min((_MORE_IF_CHOSEN if chosen else _MORE) * used, sample.n // 2, MOST_EXCEEDANCES)
        path = ThresholdPath.of(sample, sample.values[[-count - 1]])
        if path.events[0] < _FEWEST or not path.shape[0] > -1:
            return None
        return cls(float(path.threshold[0]), float(path.shape[0]), float(path.variance[0] ** 0.5))

    def differs(self, shape: float) -> bool:
        """Whether the gap to `shape` is beyond chance."""
        return abs(shape - self.shape) > _Z * self.error


def pareto_check(shape: float, error: float, rival: Rival | None) -> Check:
    """A `shape` with this standard `error` is not far from its rival."""
    if rival is None:
        return Check.not_tested(NAME, "The losses are too few or too tied for a second estimate.")
    gap = abs(shape - rival.shape)
    limit = max(_Z * np.hypot(error, rival.error), _MATTERS * abs(shape))
    finding = (
        f"A fit that allows the losses a shift has the shape {rival.shape:.2f}, against "
        f"{shape:.2f}; they may differ by {limit:.2f}."
    )
    return Check(NAME, gap <= limit, gap, limit, finding, "Leave k out, or use fit_tail.")
