"""Calibration by factor: each row's hazard, multiplied band by band of amount.

    log hazard(cell | x) = r(cell | x) + a + g * r(cell | x) + k * R(cell | x) + terms(x)' b

r is the row's own log hazard in the cell, from the earlier steps, and R its log cumulative hazard.
The coefficients a, g, k and b are those of the cell's band. Any values give a distribution, and
with all at 0 it is the row's own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailstat.core import gpd
from tailstat.core.body import GridBody
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray
from tailstat.quantile.calibration.cells import HAZARDS, Cells
from tailstat.quantile.calibration.factor_terms import FactorTerms
from tailstat.quantile.pareto.claim_laws import FAR_SHAPES, ClaimLaws, RowLaws

_NODES = np.linspace(0, 5, 41)  # roots of the cumulative hazards at which draws are moved


@dataclass(frozen=True, eq=False)
class FactorCalibration(Stored):
    """`coef` holds a, g, k and b for each band, and `errors` draws of their errors.

    Each cell has its `band`, an `intercept`, and the `usual` r and R, about which they act.
    Likewise `centre` holds each band's usual terms.
    """

    cells: Cells
    terms: FactorTerms
    monotone: bool
    band: IntArray
    usual: FloatArray
    centre: FloatArray
    intercept: FloatArray
    coef: FloatArray
    errors: FloatArray

    def laws(self, tails: Tail, matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The hazards (rows, cells) of rows with their own `tails`, and their shapes past those."""
        own, reached = regressors(self.cells, tails, self.monotone)
        (a, g, k), b = self.coef[self.band, :3].T, self.coef[:, 3:]
        by_band = self.terms.evaluate(matrix) @ b.T - (self.centre * b).sum(axis=1)
        logs = self.intercept + a - (1 + g) * self.usual[0] - k * self.usual[1]
        logs = logs + (1 + g) * own + k * reached + by_band[:, self.band]
        # A Pareto tail whose hazard is multiplied is a Pareto tail, with its shape divided.
        change = logs[:, -1] - (self.intercept[-1] if self.monotone else own[:, -1])
        shape = np.clip(tails.shape * np.exp(-change), *FAR_SHAPES)
        return np.exp(logs) * self.cells.shares, shape

    def mover(
        self, first: ClaimLaws, matrix: FloatArray
    ) -> Callable[[FloatArray, FloatArray], FloatArray]:
        """What moves draws of the rows' own laws, whose estimate is `first`, to calibrated ones.

        Each quantile changes in the ratio that the estimate's did, and by a draw of `errors`.
        """
        tails = RowLaws(first).tail(0, lazy=True)
        hazards, shape = self.laws(tails, matrix)
        final = CalibratedLaws(self.cells.edges, hazards, shape, first)
        at = np.maximum(_NODES**2, HAZARDS[0])
        logs = np.log(final.amounts(np.exp(-at)))
        # The part of each cell's hazard that a row has passed at each node: (rows, nodes, cells).
        before = (hazards.cumsum(axis=1) - hazards)[:, None]
        widths = np.append(hazards[:, :-1], np.full((len(hazards), 1), np.inf), axis=1)
        passed = np.clip(at[:, None] - before, 0, widths[:, None])
        bands = 1.0 * (self.band[:, None] == np.arange(len(self.coef)))
        own = np.array(regressors(self.cells, tails, self.monotone)) - self.usual[:, None]
        terms = self.terms.evaluate(matrix)
        b = self.errors[..., 3:]
        by_band = np.tensordot(terms, b, (1, 2)) - (b * self.centre).sum(axis=-1)
        error = passed @ bands @ (by_band + self.errors[..., 0]).transpose(0, 2, 1)
        for j, values in enumerate(own, 1):
            error += passed @ (values[..., None] * bands) @ self.errors[..., j].T
        table = (logs - np.log(first.amounts(np.exp(-at))))[..., None]
        table = (table - np.gradient(logs, at, axis=1)[..., None] * error).transpose(2, 0, 1)
        rows = np.arange(len(hazards))[:, None]

        def move(amounts: FloatArray, survival: FloatArray) -> FloatArray:
            place = np.sqrt(-np.log(np.clip(survival, 1e-300, 1))) / _NODES[1]
            low = np.minimum(place.astype(np.intp), _NODES.size - 2)
            draws = np.arange(len(amounts))[:, None, None] % len(table)
            start, end = table[draws, rows, low], table[draws, rows, low + 1]
            return amounts * np.exp(start + np.minimum(place - low, 1) * (end - start))

        return move


def regressors(cells: Cells, tails: Tail, monotone: bool) -> tuple[FloatArray, FloatArray]:
    """r and R. A row's hazard need not be `monotone` in a covariate, as its distribution is.

    So r is then the log of that distribution, which is the hazard of a log-logistic loss.
    """
    own, reached = cells.log_hazards(tails)
    return (np.log(-np.expm1(-np.exp(reached))), 0 * reached) if monotone else (own, reached)


@dataclass(frozen=True, eq=False)
class CalibratedLaws:
    """Rows' `hazards` between shared `edges`, then a Pareto law; it answers as `ClaimLaws` do.

    `stress` gives the stresses, and the rate of exceedance from which they act.
    """

    edges: FloatArray
    hazards: FloatArray
    shape: FloatArray
    stress: ClaimLaws

    def amounts(self, survival: FloatArray) -> FloatArray:
        """The amounts that are exceeded with the chances `survival`."""
        _, scale, shape, rate = self.pareto()
        beyond = gpd.from_hazard(np.log(np.maximum(rate / np.maximum(survival, 1e-300), 1)), shape)
        return GridBody(*self.grid()).quantile(1 - survival) + scale * beyond

    def pareto(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The threshold, scale, shape and exceedance rate. The law goes on from the last cell."""
        shape, last = self.shape[:, None], np.minimum(self.hazards[:, -1:], HAZARDS[1])
        scale = (self.edges[-1] - self.edges[-2]) / -gpd.from_hazard(-last, shape)
        rate = np.exp(-self.hazards.sum(axis=1, keepdims=True))
        start = self.grid()[0][:, -1:] if self.stress.stressed else self.edges[-1] + 0 * rate
        return start, scale * self._growth(rate), shape + self.stress.shape_shift, rate

    def grid(self, whole: bool = True) -> tuple[FloatArray, FloatArray]:
        """Amounts and levels as far as the Pareto law."""
        levels = np.zeros((len(self.hazards), self.edges.size))
        levels[:, 1:] = -np.expm1(-self.hazards.cumsum(axis=1))
        if not self.stress.stressed:
            return self.edges, levels
        start = GridBody(self.edges, levels).quantile(1 - self.stress.rate)
        moved = start + (self.edges - start) * self._growth(1 - levels)
        return np.maximum.accumulate(np.where(self.edges > start, moved, self.edges), 1), levels

    def _growth(self, survival: FloatArray) -> FloatArray:
        return self.stress.growth(np.maximum(survival, 1e-16))
