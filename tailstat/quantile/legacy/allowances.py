"""An allowance in the intervals of formats 1 and 2."""

from tailstat.core.types import FloatArray
from tailstat.quantile.intervals.uncertainty import Resamples


def shape_by_risk(noise: Resamples, log_scale: FloatArray) -> FloatArray | float:
    """What each draw adds to a row's shape, for its `log_scale`'s distance from the usual one."""
    if noise.shape_by_risk is None:
        return 0.0
    return noise.shape_by_risk[:, None] * (log_scale - noise.usual_log_scale)
