"""A table of claims or of policies, with its limits, deductibles and exposures."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import RowError
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray
from tailstat.quantile.body.completion import SeenLosses


class Book(NamedTuple):
    """What `read_losses` gave, the same losses as they were `seen`, and each one's `exposure`."""

    read: Losses
    seen: SeenLosses
    exposure: FloatArray | None

    @classmethod
    def of(
        cls, table: pd.DataFrame, y: Any, data: Any, exposure: Any, truncation: Any, **terms: Any
    ) -> "Book":
        """Read the losses `y` of the rows of `table`; `terms` are arguments of `read_losses`."""
        read = read_losses(y, X=table, data=data, **terms)
        exposure, truncation = column(exposure, data), column(truncation, data)
        warn_if_reordered(X=table, exposure=exposure, truncation=truncation)
        entry, some = np.full(read.values.size, -np.inf), read.values != 0
        if truncation is not None and some.any():
            # A policy without a loss has a deductible too, and its 0 does not fall short of it.
            given = read.by_row(truncation, "truncation")
            read_losses(read.sign * read.values[some], truncation=given[some], side=read.side)
            entry = np.where(np.isnan(given), entry, read.sign * given)
        capped = np.zeros(entry.size, dtype=bool) if read.censored is None else read.censored
        exposed = None if exposure is None else as_exposure(exposure, read.kept)
        return cls(read, SeenLosses(read.values, capped, entry), exposed)


def as_exposure(exposure: Any, kept: BoolArray) -> FloatArray:
    """One exposure, or one per row, for the rows that are `kept`."""
    values = checks.by_row(exposure, "exposure", kept.size)
    if (bad := np.flatnonzero(kept & ~(np.isfinite(values) & (values >= 0)))).size:
        raise RowError(
            f"exposure is missing, infinite or negative in {counted(bad.size, 'row')} (the first",
            int(bad[0]),
            "). Give each policy its time on risk, which may be 0.",
        )
    return values[kept]
