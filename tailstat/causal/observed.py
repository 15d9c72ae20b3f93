"""The distribution of the outcome near each dose, as the data show it."""

from functools import lru_cache

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.core.body import GridBody
from tailstat.core.types import FloatArray, IntArray


def kernel_masses(
    data: DoseData,
    residuals: FloatArray,
    mass: FloatArray,
    kernel: FloatArray,
    also: float | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Knots among the residuals, and by (dose, knot) the kernel mass from the knot before.

    The knots are order statistics, dense at both ends, and the amount `also`.
    """
    ordered = np.sort(residuals[mass > 0])
    knots = ordered[_knot_ranks(ordered.size)]
    knots = np.sort(knots if also is None else np.append(knots, also))
    cells = data.bin * knots.size + np.searchsorted(knots, residuals).clip(max=knots.size - 1)
    table = np.bincount(cells, mass, data.nodes.size * knots.size).reshape(-1, knots.size)
    return knots, kernel @ table


@lru_cache(maxsize=8)
def _knot_ranks(size: int) -> IntArray:
    ends = np.unique(np.geomspace(1, size / 10, 90).astype(int)) - 1
    return np.concatenate([ends, np.linspace(0, size - 1, 81).astype(int), size - 1 - ends])


def as_body(data: DoseData, amounts: FloatArray, masses: FloatArray) -> GridBody:
    """The distribution with these masses, kept from falling below the least observed outcome."""
    totals = np.pad(np.cumsum(masses, axis=1), [(0, 0), (1, 0)])
    amounts = np.pad(amounts, [(0, 0), (1, 0)], mode="edge")
    return GridBody(np.maximum(amounts, data.y.min()), totals / totals[:, -1:])
