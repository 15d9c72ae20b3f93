"""The Gaussian and the t copula: their checks, their scores, and one score given the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtr, ndtri, stdtr, stdtrit

from tailstat.core import checks
from tailstat.core.errors import ArgumentError
from tailstat.core.names import quoted
from tailstat.core.types import FloatArray
from tailstat.pricing.portfolio.margins import SCORES

_ROUNDING = 1e-8
_RIDGE = 1e-7  # lets a singular matrix, such as that of full dependence, be inverted
_SHIFT = 1.0  # in standard deviations, towards bad years; the weights undo it
_GRID, _STEP = np.linspace(-9, 9, 4097, retstep=True)  # where slow functions are tabulated


def as_correlation(correlation: Any, names: Sequence[str]) -> FloatArray:
    """The matrix of the lines, from one number for all pairs or from a matrix."""
    if correlation is None:
        raise ArgumentError(
            "correlation",
            "must be stated, since the total depends on it: 0 for independent lines, one number "
            "such as 0.25 for all pairs, or a matrix.",
        )
    if isinstance(correlation, Mapping) or hasattr(correlation, "columns"):
        correlation = _by_label(correlation, names)
    matrix, size = checks.as_floats(correlation, "correlation"), len(names)
    if not np.all(np.abs(matrix) <= 1 + _ROUNDING):
        raise ArgumentError(
            "correlation", "must lie between -1 and 1, with no gaps. Write 25% as 0.25."
        )
    if not matrix.ndim:
        matrix = np.where(np.eye(size), 1.0, matrix)
    if matrix.shape != (size, size):
        raise ArgumentError(
            "correlation",
            f"has the shape {matrix.shape}. Give one number, or a {size} by {size} matrix.",
        )
    if np.abs(np.diag(matrix) - 1).max() > _ROUNDING:
        raise ArgumentError("correlation", "must have 1 all along its diagonal.")
    if (gaps := np.abs(matrix - matrix.T)).max() > _ROUNDING:
        i, j = divmod(int(gaps.argmax()), size)
        raise ArgumentError(
            "correlation",
            f"is not symmetric: {quoted(names[i])} and {quoted(names[j])} have both "
            f"{matrix[i, j]:g} and {matrix[j, i]:g}. Fill both halves alike.",
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise ArgumentError(
            "correlation",
            f"is not positive semi-definite (an eigenvalue is {least:.3g}): no lines can have all "
            f"these correlations at once. Multiplied by {np.floor(100 / (1 - least)) / 100:g}, "
            "those off the diagonal would be possible.",
        )
    return (matrix + matrix.T) / 2


def _by_label(table: Any, names: Sequence[str]) -> FloatArray:
    """A labelled matrix in the order of the lines. Unlabelled rows follow the columns."""
    frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(_columns(table))
    if isinstance(frame.columns, pd.RangeIndex) and isinstance(frame.index, pd.RangeIndex):
        return frame.to_numpy()
    if isinstance(frame.index, pd.RangeIndex) and len(frame) == frame.shape[1]:
        frame = frame.set_axis(frame.columns)
    frame = frame.rename(index=str, columns=str)
    for labels in (frame.columns, frame.index):
        if sorted(labels) != sorted(names):
            raise ArgumentError(
                "correlation",
                f"is labelled {', '.join(map(quoted, labels))}, but the lines are "
                f"{', '.join(map(quoted, names))}. Name its rows and columns after them.",
            )
    return frame.loc[list(names), list(names)].to_numpy()


def _columns(table: Any) -> dict[Any, Any]:
    return {name: table[name] for name in getattr(table, "columns", table)}


@dataclass(frozen=True, eq=False)
class Copula:
    """A t copula with `df` degrees of freedom; Gaussian if they are infinite."""

    correlation: FloatArray
    df: float

    @cached_property
    def knots(self) -> FloatArray:
        """The copula's scores at which the margins are tabulated."""
        return _t_scores(self.df, SCORES)

    def random(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The scores of random years, a row for each line."""
        scores = self._root @ rng.standard_normal((len(self._root), count))
        if self.df == np.inf:
            return scores
        return scores / np.sqrt(rng.chisquare(self.df, count) / self.df)

    def evenly(self, count: int, sizes: FloatArray, seed: int) -> tuple[FloatArray, ...]:
        """Sobol years that crowd towards bad ones: scores, weights, and a spare uniform each.

        The best-spread coordinates go to the t mixer and to the sum of the scores times `sizes`.
        """
        from scipy.stats import qmc

        lines, mixed = len(self._root), int(self.df < np.inf)
        points = qmc.Sobol(lines + mixed + 1, seed=seed).random(count).T + 2.0**-31
        normals = ndtri(np.delete(points, mixed + 1, axis=0))
        normals[: mixed + 1] += _SHIFT
        weights = np.exp(-_SHIFT * normals[: mixed + 1].sum(axis=0))
        # Each further coordinate explains what it can of the largest line that is left.
        leading = np.column_stack([sizes, np.eye(lines)[:, np.argsort(-sizes)]])
        turn, triangle = np.linalg.qr(self._root.T @ leading)
        scores = self._root @ (turn * np.copysign(1, np.diag(triangle))) @ normals[mixed:]
        if mixed:
            grid = _GRID[_GRID > -6]  # further down, the chance rounds to 1
            mixer = 2 * gammaincinv(self.df / 2, ndtr(-grid)) / self.df
            scores *= np.exp(np.interp(normals[0], grid, -np.log(mixer) / 2))
        return scores, weights / weights.sum(), points[mixed + 1].copy()

    def given_others(self, scores: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The centre and the scale of each score, given the others of its year."""
        inverse = np.linalg.inv(self._matrix)
        pulls, own = inverse @ scores, np.diag(inverse)[:, None]
        centres = scores - pulls / own
        if self.df == np.inf:
            return centres, own**-0.5
        others = np.maximum(np.einsum("ln,ln->n", scores, pulls) - pulls**2 / own, 0)
        return centres, np.sqrt((self.df + others) / (self._df_given * own))

    def sf_given(self, standardised: FloatArray) -> FloatArray:
        """The chance that a score, given the others, is so many scales above its centre."""
        if self.df == np.inf:
            return ndtr(-standardised)
        place = np.clip((np.arcsinh(standardised) - _GRID[0]) / _STEP, 0, _GRID.size - 1.001)
        cell, table = place.astype(np.intp), self._sf_table
        return table[cell] + (place - cell) * np.diff(table)[cell]

    def isf_given(self, chance: FloatArray) -> FloatArray:
        """The inverse of `sf_given`."""
        normal = -ndtri(np.maximum(chance, 1e-300))
        if self.df == np.inf:
            return normal
        return np.interp(normal, _GRID, self._isf_table)

    @cached_property
    def _sf_table(self) -> FloatArray:
        return stdtr(self._df_given, -np.sinh(_GRID))

    @cached_property
    def _isf_table(self) -> FloatArray:
        return _t_scores(self._df_given, _GRID)

    @property
    def _df_given(self) -> float:
        return self.df + len(self.correlation) - 1

    @cached_property
    def _matrix(self) -> FloatArray:
        return (1 - _RIDGE) * self.correlation + _RIDGE * np.eye(len(self.correlation))

    @cached_property
    def _root(self) -> FloatArray:
        return np.asarray(np.linalg.cholesky(self._matrix), dtype=float)


def _t_scores(df: float, normal: FloatArray) -> FloatArray:
    """The t scores with the same chances as some normal ones."""
    return normal if df == np.inf else -np.sign(normal) * stdtrit(df, ndtr(-np.abs(normal)))
