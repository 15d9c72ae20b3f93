"""Whether a fit is calibrated by factor at all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tailstat.core.tail import Tail
from tailstat.core.types import IntArray
from tailstat.quantile.body.completion import SeenLosses
from tailstat.quantile.calibration.cells import Cells
from tailstat.quantile.calibration.fit import fit_calibration
from tailstat.quantile.calibration.hazards import FactorCalibration
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.verdict.balance import Ledger, misses

# The calibration gives up a plain Pareto law and adds noise. So it needs a heap, this log Bayes
# factor, a layer that is off by these standard errors, or the whole tower off by this share.
_WORTH_CALIBRATING = (5.0, 2.0, 0.2)


def calibrate(
    rows: Rows,
    seen: SeenLosses,
    held_out: Callable[[IntArray], Tail],
    book: Tail | None,
    rng: np.random.Generator,
) -> FactorCalibration | None:
    """The calibration by factor, if the claims' `held_out` tails call for one."""
    index, ledger = Ledger.sampled(seen, rows.weights, rows.unit)
    tails, weights = held_out(index), ledger.weights * ledger.stands_for
    few = slice(None, None, index.size // 500 + 1)
    cells = Cells.of(held_out(index[few]), weights[few], seen)
    # Limits and deductibles that follow the covariates bias the book's own tail.
    data = replace(rows.take(index), weights=weights), ledger.seen, tails, cells
    if (fit := fit_calibration(*data, book if seen.whole else None, rng)) is None:
        return None
    evidence, errors, share = _WORTH_CALIBRATING
    if fit[1] > evidence or cells.heaped.any():
        return fit[0]
    if not (layers := ledger.layers()).size:
        return None
    table = ledger.compare(ledger.costs(tails, layers))
    return fit[0] if misses(table).max() > errors or misses(table[-1:], share).any() else None
