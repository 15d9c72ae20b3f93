"""An input by year as an array, for the arithmetic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailstat.core.errors import ArgumentError
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import is_by_year, place_of

_SOON = 5


def yearly(given: Mapping[str, Any], name: str, years: IntArray) -> FloatArray:
    """The value of an input in each of the `years`, with its declared one where it is absent.

    >>> yearly({"reported": {2025: 0.4}}, "reported", np.array([2024, 2025])).tolist()
    [1.0, 0.4]
    """
    value, absent = given.get(name, {}), INPUTS[name].absent
    if not is_by_year(value):
        return np.full(years.size, float(value))
    span = f"{years.min()} to {years.max()}"
    # Values for the years just after a shortened period are simply not needed.
    if value and not any(years.min() <= year <= years.max() + _SOON for year in value):
        raise ArgumentError(
            name, f"is for {min(value)} to {max(value)}, but the listing for {span}."
        )
    if absent is None and (lacking := sorted(set(years.tolist()) - value.keys())):
        raise ArgumentError(
            name,
            f"has no value for {', '.join(map(str, lacking[:10]))}{place_of(value, lacking[0])}. "
            f"Give one for each year that it is needed for: {span}.",
        )
    return np.array([value.get(year, absent) for year in years.tolist()], float)
