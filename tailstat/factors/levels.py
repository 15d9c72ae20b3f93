"""A rating factor's levels: its own labels, or bands of its numbers."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.names import find_column
from tailstat.core.types import FloatArray

MISSING = "missing"
_MOST_VALUES = 8  # a number with no more values than this is a code or a count, and is not banded


def levels_of(values: Any, bands: Any = 4) -> pd.Categorical:
    """The level of each value, as text, with the levels that occur in their natural order.

    Args:
        values: Labels, numbers or dates. Gaps get the last level, "missing".
        bands: For numbers and dates, how many bands of about equal size; or the largest value of
            each band but the last. A band is named by the least and the largest value in it.

    >>> list(levels_of([*range(20, 40), None], 2).categories)
    ['20 to 29', '30 to 39', 'missing']
    """
    series = (values if isinstance(values, pd.Series) else pd.Series(values)).infer_objects()
    known = series.notna().to_numpy()
    codes = np.full(len(series), -1)
    if series.dtype.kind in "iufM" and known.any():
        codes[known], names = _banded(series[known], bands)
    else:
        if not isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(str).where(known).astype("category")
        series = series.cat.remove_unused_categories()
        codes, names = series.cat.codes.to_numpy(dtype=int), list(map(str, series.cat.categories))
    if not known.all():
        codes = np.where(known, codes, len(names))
        names.append(MISSING if MISSING not in names else f"({MISSING})")
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))


def bands_by_factor(bands: Any, names: Collection[str]) -> dict[str, Any]:
    """Each factor's `bands`, from one setting for all or a dict for some."""
    if not isinstance(bands, Mapping):
        return dict.fromkeys(names, bands)
    return dict.fromkeys(names, 4) | {find_column(n, list(names)): b for n, b in bands.items()}


def _banded(series: pd.Series, bands: Any) -> tuple[np.ndarray, list[str]]:
    distinct, which, counts = np.unique(series.to_numpy(), return_inverse=True, return_counts=True)
    if np.ndim(bands):
        dated = series.dtype.kind == "M"
        edges = (
            pd.to_datetime(list(bands)).to_numpy() if dated else checks.as_vector(bands, "bands")
        )
        if np.any(edges[1:] <= edges[:-1]):
            raise InputError("bands must rise. Give the largest value of each band but the last.")
        last = np.searchsorted(distinct, edges, side="right") - 1
    elif (count := checks.as_int(bands, "bands", minimum=2)) >= distinct.size or (
        distinct.size <= _MOST_VALUES
    ):
        last = np.arange(distinct.size)
    else:
        last = _even_cuts(np.cumsum(counts) / counts.sum(), count)
    last = np.unique(np.append(last[last >= 0], distinct.size - 1))
    ends = _written(distinct[np.column_stack([np.append(0, last[:-1] + 1), last])])
    names = [low if low == high else f"{low} to {high}" for low, high in ends]
    return np.searchsorted(last, which), names


def _even_cuts(shares: FloatArray, count: int) -> np.ndarray:
    """Where each band ends. After a value that holds many rows, the rest are shared out anew."""
    last, done = [], 0.0
    for left in range(count, 1, -1):
        at = int(np.searchsorted(shares, done + (1 - done) / left - 1e-12))
        # A last value that holds many rows must not swallow all that come before it.
        last.append(min(at, shares.size - 2))
        done = shares[last[-1]]
    return np.array(last)


def _written(ends: np.ndarray) -> list[list[str]]:
    """The ends of the bands, with as few digits as tell the bands apart."""
    if ends.dtype.kind in "MO":
        days = [[f"{pd.Timestamp(end):%Y-%m-%d}" for end in band] for band in ends]
        exact = [[str(pd.Timestamp(end)) for end in band] for band in ends]
        return days if len(set(map(tuple, days))) == len(days) else exact

    def number(value: float, digits: int) -> str:
        if value % 1 == 0 or abs(value) >= 10**digits:
            return f"{value:.0f}" if abs(value) < 10_000 else f"{value:,.0f}"  # years have no comma
        return f"{value:.{digits}g}"

    for digits in (3, 6, 17):
        written = [[number(float(end), digits) for end in band] for band in ends]
        if len(set(map(tuple, written))) == len(written):
            break
    return written
