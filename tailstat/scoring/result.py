"""The outcome of ranking candidate tails."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.core.result import Result
from tailstat.core.text import percent
from tailstat.core.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False, repr=False)
class TailRanking(Result):
    """Candidate tails in order of their mean score over `stable_range`.

    Attributes
    ----------
    best
        The winning candidate, as it was passed.
    table
        A row per candidate, best first: its `score`, its paired `difference` from the best with an
        interval, whether it is `tied_with_best`, and the `share_best` of the range that it leads.
    comparisons
        The paired difference of every two candidates, and whether they are `distinguished`.
    candidates, names
        The candidates as they were passed, and their names.
    k, scores
        The values of k, and each candidate's mean score at each: (candidates, k).
    stable_range
        The first and last k that the ranking averages over.
    rule, exponent, confidence, n
        The score, its exponent (None for the log score), the intervals' level, and the number of
        losses.
    groups
        The ranking within each group, by label.
    notes
        Scores or bands that do not exist, rows left out, ties, and models that miscount.
    weighted
        The paper's scores cannot see scale. This ranks the full models among the candidates, if
        there are two, by the threshold-weighted score, which can.
    counts
        For each full model and a few amounts: how many losses were `observed` above it, how many
        the model `expected`, a `p_value`, and whether it has clearly `miscounted`.
    """

    best: Any
    table: pd.DataFrame
    comparisons: pd.DataFrame
    candidates: tuple[Any, ...]
    names: tuple[str, ...]
    k: IntArray
    scores: FloatArray
    stable_range: tuple[int, int]
    rule: str
    exponent: float | None
    confidence: float
    n: int
    sd_k: IntArray
    sd: FloatArray
    notes: tuple[str, ...] = ()
    groups: dict[Any, "TailRanking"] = field(default_factory=dict)
    weighted: "TailRanking | None" = None
    counts: pd.DataFrame | None = None

    _plotter = "scoring.plot_ranking"

    @property
    def tied(self) -> list[Any]:
        """The best candidate and those that cannot be told from it, as they were passed."""
        names = self.table["name"][self.table["tied_with_best"]]
        return [self.candidates[self.names.index(name)] for name in names]

    @property
    def curves(self) -> pd.DataFrame:
        """Each candidate's score at each k, with its pointwise band, in long form."""
        margins = self.margins(self.k)
        columns = {
            "name": pd.Categorical.from_codes(
                np.arange(len(self.names)).repeat(self.k.size), self.names
            ),
            "k": np.tile(self.k, len(self.names)),
            "score": self.scores.ravel(),
            "score_lower": (self.scores - margins).ravel(),
            "score_upper": (self.scores + margins).ravel(),
        }
        return pd.DataFrame(columns)

    def margins(self, k: IntArray) -> FloatArray:
        """Half of each candidate's band at each `k`: z * sd / sqrt(k), or NaN without a variance.

        The standard deviation is the score's under the candidate itself.
        """
        sd = np.array([np.interp(np.log(k), np.log(self.sd_k), row) for row in self.sd])
        return ndtri((1 + self.confidence) / 2) * sd / np.sqrt(k)

    def summary(self) -> pd.DataFrame:
        """The table; with groups, theirs follow it, under a `group` column."""
        if not self.groups:
            return self.table.copy()
        parts = [("(all)", self), *self.groups.items()]
        tables = [part.table.assign(group=str(label)) for label, part in parts]
        return pd.concat(tables, ignore_index=True)[["group", *self.table.columns]]

    def _headline(self) -> str:
        best, *tied = self.table["name"][self.table["tied_with_best"]]
        rule = {"log": "log score", "crps": "CRPS", "weighted": "weighted score"}.get(self.rule)
        rule = rule or f"energy score (exponent {self.exponent:.3g})"
        low, high = self.stable_range
        span = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        lines = [f"{best} has the best {rule} on the {span} largest of {self.n:,} losses."]
        if tied:
            lines.append(f"At {percent(self.confidence)} it cannot be told from {', '.join(tied)}.")
        if self.rule == "weighted":
            lines.append("This score judges shape and scale together.")
        else:
            lines.append("This score judges the shape of a tail, and cannot see its scale.")
        if self.weighted is not None:
            best, *tied = self.weighted.table["name"][self.weighted.table["tied_with_best"]]
            level = f", level with {', '.join(tied)}" if tied else ""
            lines.append(f"In shape and scale together (see .weighted), {best} is best{level}.")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])
