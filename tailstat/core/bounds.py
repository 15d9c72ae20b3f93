"""An estimate's interval from its draws, the same for a claim and for a year."""

from typing import Any

import numpy as np

from tailstat.core.mixture import WIDEST
from tailstat.core.types import FloatArray


def central(drawn: FloatArray, ends: FloatArray) -> FloatArray:
    """The draws' quantiles at `ends`, along the first axis."""
    # No interpolation: a bound next to an infinite draw would come out as NaN.
    return np.quantile(drawn, ends, axis=0, method="nearest")


def around(value: Any, lower: Any, upper: Any) -> list[Any]:
    """An estimate and its bounds, which are moved if need be to hold it."""
    return [value, np.minimum(lower, value), np.maximum(upper, value)]


def with_bounds(value: float, drawn: FloatArray | None, ends: FloatArray) -> list[float]:
    """An estimate and the ends of an interval that holds it; NaN without draws."""
    return around(value, *([np.nan] * 2 if drawn is None else central(np.ravel(drawn), ends)))


def is_narrow(lower: Any, upper: Any) -> Any:
    """Whether an interval gives at least the number of digits; true if there is none."""
    return ~np.greater(upper, WIDEST * lower)
