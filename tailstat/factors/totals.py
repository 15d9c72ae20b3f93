"""The cost of some layers, summed over groups of a book's rows, with draws of those sums."""

import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.core import checks
from tailstat.core.errors import InputError, TailWarning, warn
from tailstat.core.features import as_table
from tailstat.core.measures import tail_of
from tailstat.core.progress import track
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray, IntArray

_ROWS_AT_ONCE = 100_000
# Rows times layers whose draws are made, and the fewest rows for each group. The rows of a group
# err much alike, so this moves an interval by a few hundredths of its width.
_DRAWN_ROWS, _FEWEST_DRAWN = 2000, 40


class Totals(NamedTuple):
    """Sums by group and layer. `draws` has a first axis of draws, and is None without any."""

    cost: FloatArray
    draws: FloatArray | None


class Risks(NamedTuple):
    """A model and the rows of a book. Each row counts `weights` times, over its `exposure`."""

    model: Any
    table: pd.DataFrame
    exposure: FloatArray | None
    weights: FloatArray

    @classmethod
    def of(cls, model: Any, X: Any, exposure: Any, sample_weight: Any) -> "Risks":
        table = as_table(X)
        exposure, sample_weight = column(exposure, table), column(sample_weight, table)
        warn_if_reordered(X=X, exposure=exposure, sample_weight=sample_weight)
        expect_exposure(model, exposure)
        weights = checks.as_weights(sample_weight, len(table), "sample_weight")
        if exposure is not None:
            exposure = checks.by_row(exposure, "exposure", len(table))
        return cls(model, table, exposure, np.ones(len(table)) if weights is None else weights)

    @property
    def volume(self) -> FloatArray:
        """What each row adds to the exposure of its group."""
        return self.weights if self.exposure is None else self.weights * self.exposure

    def blocks(self) -> list[slice]:
        """The rows, as many at a time as memory is sure to hold the tails of."""
        return [slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(self.table), _ROWS_AT_ONCE)]

    def tails(self, rows: Any) -> Tail:
        """The tails of some rows."""
        exposure = None if self.exposure is None else self.exposure[rows]
        return exposed_tail(self.model, self.table.iloc[rows], exposure)

    def totals(self, groups: sparse.csr_array, layers: FloatArray) -> Totals:
        """Sum each layer's cost over the rows that have a 1 in each row of `groups`.

        The sums are exact. Their draws come from a sample of the rows, taken in proportion to cost.
        """
        costs = np.empty((len(self.table), len(layers)))
        for block in track(blocks := self.blocks(), "Costing the rows", len(blocks)):
            costs[block] = self.tails(block).layer(*layers.T[:, None])
        costs[self.weights == 0] = 0.0
        costs *= self.weights[:, None]
        total = groups @ costs
        rows, chances = _sample(groups, costs, total, self.weights)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TailWarning)  # the whole book has given them all
            tails = self.tails(rows)
            if tails.draws is None:
                return Totals(total, None)
            measure, arguments, _ = tails.query("layer", *layers.T[:, None])
            picked = sparse.csc_array(groups[:, rows].multiply(self.weights[rows] / chances))
            drawn = np.zeros(1)
            for part, draws in tails.drawn():
                each = measure(draws, *arguments)[0].reshape(-1, *_shape(tails, part, layers))
                summing = picked[:, part] if tails.rows else picked.sum(axis=1)[:, None]
                drawn = drawn + np.array([summing @ one for one in each])
        seen = picked @ (costs[rows] / self.weights[rows, None])
        with np.errstate(invalid="ignore", divide="ignore"):
            return Totals(total, np.where(np.isfinite(seen) & (seen > 0), total / seen, 1) * drawn)


def expect_exposure(model: Any, exposure: Any) -> None:
    """Warn where a book goes without exposures to a model that was fitted with them."""
    if exposure is None and getattr(model, "exposed_", False):
        warn(
            "the model was fitted with exposures, and each of these rows is taken to have an "
            "exposure of 1. Pass exposure= with their own, or exposure=1 if that is meant."
        )


def exposed_tail(model: Any, rows: Any, exposure: Any, single_losses: bool = True) -> Tail:
    """The tails of `rows`, over an `exposure` if that is not None."""
    if exposure is None:
        return tail_of(model, rows, single_losses=single_losses)
    predict = getattr(model, "predict_tail", None)
    if predict is None or "exposure" not in inspect.signature(predict).parameters:
        raise InputError(
            f"a {type(model).__name__} takes no exposure. Leave out exposure=. "
            "To weight each row by its expected claims, pass sample_weight=."
        )
    return predict(rows, exposure=exposure)


def _shape(tails: Tail, part: slice, layers: FloatArray) -> tuple[int, int]:
    return len(range(tails.rows[0])[part]) if tails.rows else 1, len(layers)


def _sample(
    groups: sparse.csr_array, costs: FloatArray, total: FloatArray, weights: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Rows at even steps through the book in order of cost, and each one's chance of being taken.

    A row's chance follows its largest share of any group's cost, or of its rows if that is unknown.
    """
    share = np.zeros(len(costs))
    for cost, whole in zip(costs.T, total.T, strict=True):
        if not np.all(np.isfinite(whole)) or not whole.any():
            cost, whole = (cost != 0) * 1.0, groups @ ((cost != 0) * 1.0)
        thinnest = groups.multiply(1 / np.where(whole > 0, whole, np.inf)[:, None]).max(axis=0)
        share = np.maximum(share, cost * thinnest.toarray().ravel())
    if not share.any():
        share = weights / weights.sum()
    wanted = _DRAWN_ROWS / costs.shape[1]
    chances = np.minimum(share * max(wanted / share.sum(), _FEWEST_DRAWN), 1)
    order = np.lexsort((*costs.T, share))
    rows = np.sort(order[np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0])
    return rows, chances[rows]
