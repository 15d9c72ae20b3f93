"""Each row's distribution as far as the data reach: the grid, and knots between its levels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.body.grid import Grid, fit_grid
from tailstat.quantile.body.standard import Standard, fit_standard
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.learners.response import TIE, Response
from tailstat.quantile.learners.trees import Grower


@dataclass(frozen=True, eq=False)
class Profile:
    """Rows' grid quantiles (..., levels) and spreads (...), on the model's scale.

    A place on it counts grid levels: 1.25 is a quarter of the way from the second quantile to
    the third. Beyond either end, places count spreads.
    """

    grid: FloatArray
    spread: FloatArray

    def at(self, places: Any) -> FloatArray:
        """The values at a vector of places: (..., places)."""
        places = np.asarray(places, dtype=float)
        within = np.clip(places, 0, self.grid.shape[-1] - 1)
        low, high = (self.grid[..., f(within).astype(int)] for f in (np.floor, np.ceil))
        return low + (high - low) * (within % 1) + self.spread[..., None] * (places - within)

    def place(self, t: FloatArray) -> FloatArray:
        """The place of one value per row."""
        size, rows = self.grid.shape[1], np.arange(t.size)
        passed = np.count_nonzero(self.grid < t[:, None] - TIE, axis=1)
        before = np.maximum(passed - 1, 0)
        low, high = self.grid[rows, before], self.grid[rows, np.minimum(passed, size - 1)]
        inside = (passed > 0) & (passed < size)
        share = (t - low) / np.where(inside, high - low, self.spread)
        return before + np.where(inside, np.minimum(share, 1), share)

    def take(self, rows: Any) -> "Profile":
        return Profile(self.grid[rows], self.spread[rows])

    def typical(self) -> "Profile":
        """The profile of a middling row."""
        return Profile(np.median(self.grid, axis=0), np.asarray(np.median(self.spread)))


@dataclass(frozen=True, eq=False)
class RowQuantiles(Stored):
    """The fitted parts that give each row its profile."""

    response: Response
    standard: Standard
    grid: Grid

    @classmethod
    def fit(
        cls,
        grower: Grower,
        terms: RatingTerms,
        y: FloatArray,
        levels: FloatArray,
        *,
        standardise: bool,
        learner: Any,
        shrinkage: float | None,
    ) -> tuple["RowQuantiles", Profile]:
        """The fit, and the held-out profile of each training row."""
        rows = grower.rows
        response = Response.of(y, rows.weights, logs=standardise)
        t = response.forward(y)
        standard = Standard.flat(terms, rows.n_folds)
        centre, spread = np.zeros(y.size), np.ones(y.size)
        if standardise:
            standard, centre, spread = fit_standard(grower, terms, t)
        grid, held_out = fit_grid(grower, t, centre, spread, levels, learner, shrinkage)
        return cls(response, standard, grid), Profile(held_out, spread)

    def predict(self, matrix: FloatArray, versions: slice) -> Profile:
        """The profiles (versions, rows) of the first few versions."""
        centre, spread = (part[versions] for part in self.standard.predict(matrix))
        return Profile(self.grid.predict(matrix, centre, spread), spread)
