"""The checked data, settings and overall fit that every section of a report starts from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from tailstat.core.types import BoolArray, FloatArray

if TYPE_CHECKING:
    from tailstat.evt.tail_fit import TailFit


@dataclass(frozen=True, eq=False)
class Study:
    """`data`, `losses`, `censored` and `truncation` agree row by row, and no loss is missing.

    `losses` is the column `loss` of `data`, from the ground up and never negated. `threshold` is
    as the user gave it; the one chosen is on `fit`, the tail of all the losses together.
    """

    data: pd.DataFrame
    loss: str
    losses: FloatArray
    censored: BoolArray | None
    truncation: FloatArray | None
    fit: "TailFit"
    threshold: str | float
    side: str
    levels: tuple[float, ...]
    confidence: float
    gates: str
    random_state: int
    n_jobs: int | None
