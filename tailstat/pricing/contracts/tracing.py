"""The straight pieces of a payout that is known only by its values."""

from collections.abc import Callable

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.types import FloatArray
from tailstat.pricing.contracts.payout import Payout

_MOST_POINTS = 20_000  # a curve would need ever more


def traced(function: Callable[[FloatArray], FloatArray]) -> Payout:
    """The payout that gives the values of `function`.

    >>> [piece.start for piece in traced(lambda x: np.where(x > 2, np.minimum(x, 5), 0)).pieces]
    [0.0, 2.0, 5.0]
    """
    grid = np.append(0.0, np.geomspace(1e-9, 1e18, 4000))
    for _ in range(40):  # each round halves the cells that hold a bend or a jump
        values, middles = function(grid), (grid[1:] + grid[:-1]) / 2
        error = np.abs(function(middles) - (values[1:] + values[:-1]) / 2)
        bent = (error > 1e-14 * middles) & (np.diff(grid) > 1e-13 * middles)
        if grid.size > _MOST_POINTS:
            raise InputError("a contract's payout must be made of straight pieces. See Payout.")
        grid = np.sort(np.append(grid, middles[bent]))
    values, knots, free = function(grid), [], 0
    # A narrow cell's own slope is rounding, so it joins the wide cell on whose line it lies.
    for cell in np.flatnonzero(np.diff(grid) > 1e-4 * grid[1:]):
        slope = round((values[cell + 1] - values[cell]) / (grid[cell + 1] - grid[cell]), 9)
        line = values[cell] + slope * (grid[free : cell + 1] - grid[cell])
        first = free + np.argmax(np.abs(values[free : cell + 1] - line) <= 1e-12 * grid[cell])
        start = float(f"{grid[first]:.11g}")
        knots.append((start, values[cell] + slope * (start - grid[cell]), slope))
        free = int(cell) + 1
    return Payout.of(knots, unit=100)
