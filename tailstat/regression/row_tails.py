"""The tails of new rows, and of the posterior's draws for them."""

from dataclasses import dataclass

import numpy as np

from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.regression.hazard import HazardBody
from tailstat.regression.offset import widening
from tailstat.regression.threshold import Threshold, shapes
from tailstat.regression.training import Scaling


@dataclass(frozen=True, eq=False)
class RowTails(Frozen):
    """All that prediction needs. `coef` and each of its `draws` start with the intercept.

    `offset` is 0 for a Pareto law. `offsets` has one for each draw, or is None if they are all 0.
    `scale_coef` and `scale_draws` add to the log scale, and are None if it is tied to the shape.
    """

    scaling: Scaling
    threshold: Threshold
    body: HazardBody
    coef: FloatArray
    draws: FloatArray
    offset: float = 0.0
    offsets: FloatArray | None = None
    scale_coef: FloatArray | None = None
    scale_draws: FloatArray | None = None

    def log_index(self, columns: FloatArray, drawn: bool = False) -> FloatArray:
        return _linear(self.draws if drawn else self.coef, columns)

    def wider(self, columns: FloatArray, drawn: bool = False) -> FloatArray:
        """The log of each row's scale over that of a Pareto law, which is shape * threshold."""
        offset = self.offsets[:, None] if drawn and self.offsets is not None else self.offset
        depth = self.body.depth(self.scaling.design(columns), drawn)
        tied = widening(self.log_index(columns, drawn), depth, offset)
        own = self.scale_draws if drawn else self.scale_coef
        return tied if own is None else tied + _linear(own, columns)

    def tail(self, columns: FloatArray, verdict: Verdict, gates: str, drawn: bool = False) -> Tail:
        design = self.scaling.design(columns)
        threshold, shape = self.threshold.at(design), shapes(self.log_index(columns, drawn))
        body, rate = self.body.at(design, self.threshold, drawn)
        return Tail(
            threshold,
            shape * threshold * np.exp(np.clip(self.wider(columns, drawn), -30, 30)),
            shape,
            rate,
            body,
            None if drawn else PosteriorTails(self, np.array(columns)),
            verdict,
            gates,
            resolved=1 - rate,
        )


def _linear(coef: FloatArray, columns: FloatArray) -> FloatArray:
    return coef[..., :1] + coef[..., 1:] @ columns.T


@dataclass(frozen=True, eq=False)
class PosteriorTails(Frozen):
    """The draws of some rows' tails, made a few rows at a time."""

    model: RowTails
    columns: FloatArray

    def take(self, rows: slice) -> Tail:
        return self.model.tail(self.columns[rows], Verdict(), "warn", drawn=True)
