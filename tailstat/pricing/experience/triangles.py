"""What claim histories show: their triangles, and the factors that were taken from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Result
from tailstat.core.types import FloatArray

TRIANGLES = ("incurred", "counts", "link_ratios", "paid")


@dataclass(frozen=True, eq=False, repr=False)
class Development(Result):
    """The triangles of a listing's claim histories, and the IBNER and IBNR taken from them.

    A triangle has a row for each year of loss and a column for each age in months. Amounts are in
    the money of their day, and are those of the claims above the reporting threshold at that age.

    Attributes:
        factors: For each year: its `age`, the `ibner_factor` of its open claims on average, the
            `size_exponent` by which that rises with a claim's size, the share of its claims
            `reported`, and which of these were `given`.
        steps: From each `age` to the next: the `open_claims` that made the step, their
            `link_ratio` and the `selected_link_ratio`; the `new_claims` that entered; and the
            `count_ratio` of developed claims with the `selected_count_ratio`.
        incurred: The triangle of incurred amounts.
        counts: The triangle of claim counts.
        link_ratios: The triangle of open claims' link ratios, under the age that they start from.
        paid: The triangle of paid amounts, if there are any.
        payments: The `share` of a claim that is paid at each time in `years`, if that is known.
        error: The covariance that the estimate adds to the log of the yearly count and of alpha.
    """

    factors: pd.DataFrame
    steps: pd.DataFrame
    incurred: pd.DataFrame
    counts: pd.DataFrame
    link_ratios: pd.DataFrame
    paid: pd.DataFrame | None
    payments: pd.DataFrame | None
    error: FloatArray

    _plotter = "development.plot_development"

    def summary(self) -> pd.DataFrame:
        """The `factors` of each year."""
        return self.factors.copy()

    def triangle(self, of: str = "incurred") -> pd.DataFrame:
        """A triangle as a plain table, with a column of years and the ages as headings.

        Args:
            of: "incurred", "counts", "link_ratios" or "paid".

        Returns:
            A row for each year of loss, ready to be written to a file.
        """
        found = getattr(self, checks.as_choice(of, "of", TRIANGLES))
        if found is None:
            raise InputError("a paid triangle needs paid amounts. Fit with paid=.")
        return found.rename(columns=str).rename_axis(columns=None).reset_index()

    def _headline(self) -> str:
        count, alpha = np.sqrt(self.error.diagonal())
        return (
            f"Development from {self.steps['open_claims'].sum():,} link ratios. It adds a standard "
            f"error of {count:.0%} to the frequency and {alpha:.0%} to alpha."
        )
