"""The checked data, settings and overall fit that every section of a report starts from."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.policy_terms import Term, ground_up
from tailstat.core import checks
from tailstat.core.types import BoolArray, FloatArray
from tailstat.evt.tail.tail_fit import TailFit, fit_tail
from tailstat.io.atomic import as_path

_LEVELS = {"upper": (0.9, 0.99, 0.995, 0.999), "lower": (0.1, 0.01, 0.005, 0.001)}


@dataclass(frozen=True, eq=False)
class Study:
    """`data`, `losses`, `censored` and `truncation` agree row by row, and no loss is missing.

    `losses` is the column `loss` of `data`, from the ground up and never negated. `threshold` is
    as the user gave it; the one chosen is on `fit`, the tail of all the losses together. `notes`
    say what was left out or assumed. The rows of a `streamed` study stayed on disk.
    """

    data: pd.DataFrame
    loss: str
    losses: FloatArray
    censored: BoolArray | None
    truncation: FloatArray | None
    fit: TailFit
    threshold: str | float
    side: str
    levels: tuple[float, ...]
    confidence: float
    gates: str
    random_state: int
    n_jobs: int | None
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    streamed: bool = False

    @classmethod
    def of(
        cls,
        data: Any,
        loss: str | None = None,
        *,
        threshold: str | float = "auto",
        levels: Any = None,
        confidence: float = 0.9,
        limit: Term = None,
        deductible: Term = None,
        net: bool = False,
        side: str = "upper",
        missing: str = "raise",
        gates: str = "refuse",
        random_state: int = 0,
        n_jobs: int | None = None,
    ) -> "Study":
        """Check a table, or a folder of Parquet files, and fit its tail. See `build_report`."""
        checks.as_sign(side)
        asked = _LEVELS[side] if levels is None else checks.as_levels(levels, "levels").ravel()
        shared: dict[str, Any] = {
            "threshold": threshold,
            "side": side,
            "gates": checks.as_gates(gates),
            "random_state": checks.as_int(random_state, "random_state", minimum=0),
            "n_jobs": None if n_jobs is None else checks.as_int(n_jobs, "n_jobs"),
        }
        shown: dict[str, Any] = {
            "levels": tuple(dict.fromkeys(map(float, asked))),
            "confidence": checks.as_level(confidence, "confidence"),
        }
        if isinstance(data, str | os.PathLike):
            fit = fit_tail(as_path(data), column=loss, missing=missing, **shared)
            shown |= {"n_dropped": fit.n_dropped, "streamed": True}
            name = loss or "the losses"
            return cls(pd.DataFrame(), name, np.empty(0), None, None, fit, **shared, **shown)
        table = as_frame(data, loss)
        claims = ground_up(
            table, loss, limit=limit, deductible=deductible, net=net, side=side, missing=missing
        )
        fit = fit_tail(
            claims.losses, censored=claims.censored, truncation=claims.truncation, **shared
        )
        notes = (*table.attrs.get("notes", ()), *claims.notes)
        return cls(**{**claims._asdict(), "notes": notes}, fit=fit, **shared, **shown)

    @property
    def sign(self) -> float:
        """+1 for an upper tail and -1 for a lower one."""
        return checks.as_sign(self.side)

    @property
    def complete(self) -> bool:
        """Whether every loss was seen in full, so that plain counts and averages are unbiased."""
        return self.truncation is None and (self.censored is None or not self.censored.any())
