"""A blended year, and its price beside those of its two views."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError, RefusalWarning, warn
from tailstat.core.measures import BOUNDS
from tailstat.core.text import percent
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.contracts.programme import Cover, as_contracts
from tailstat.pricing.experience.listing_fit import ListingFit

CONFLICT = "experience against exposure"  # the name of the check


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Blend(AnnualLoss):
    """Next year's annual loss from experience and exposure together. `blend` makes one.

    Attributes:
        book: The fitted listing.
        view: The exposure view, with draws from its stated error.
        error: That error.
        weight: The weight that the user gave to experience; None if the errors decide.
        listed_claims: The listing's claims that were compared with the view.
        expected_claims: The number that the view expects it to have.
    """

    book: ListingFit = field(repr=False)
    view: AnnualLoss = field(repr=False)
    error: float
    weight: float | None
    listed_claims: float
    expected_claims: float

    _plotter = "exposure.plot_blend"

    @property
    def conflict(self) -> bool:
        """Whether the two views differ by more than their errors allow."""
        return any(check.name == CONFLICT and not check.passed for check in self.verdict.checks)

    def annual_loss(self) -> AnnualLoss:
        """Itself, so that it can stand wherever a fitted listing does."""
        return self

    def _gated(self, values: FloatArray, sizes: FloatArray) -> FloatArray:
        """A conflict withholds nothing, but every figure warns of it."""
        if not self.verdict.supported and not np.any(sizes > self.resolved):
            reasons = " ".join(self.verdict.reasons)
            warn(f"these figures rest on a blend that failed a check. {reasons}", RefusalWarning)
        return super()._gated(values, sizes)

    def compare(self, layers: Cover, confidence: float = 0.9) -> pd.DataFrame:
        """Each layer's expected loss by burning cost, experience, exposure and the blend.

        Args:
            layers: The layers, or a programme.
            confidence: The coverage of the intervals. That of exposure is its stated error.

        Returns:
            `burning_cost`; `experience`, `exposure` and `blend`, each with its bounds;
            `credibility`, the weight on experience that would give the blend, held to 0 to 1 since
            one curve serves all layers and can lie outside both views; and `conflict`, true where
            the two views' 90% intervals do not meet.
        """
        if self.part != "gross":
            raise InputError(f"this year is already {self.part}. Compare from the gross blend.")
        sources = {"experience": self._experience(layers), "exposure": self.view, "blend": self}
        with warnings.catch_warnings(action="ignore", category=RefusalWarning):
            prices = {name: source.price(layers, confidence) for name, source in sources.items()}
            own, other = (
                prices[name] if confidence == 0.9 else sources[name].price(layers, 0.9)
                for name in ("experience", "exposure")
            )
        if not self.verdict.supported:
            warn(f"the blend failed a check. {' '.join(self.verdict.reasons)}", RefusalWarning)
        table = prices["experience"].reindex(columns=["layer", "burning_cost"])
        for name, found in prices.items():
            table[[name + end for end in BOUNDS]] = found[["expected_loss" + end for end in BOUNDS]]
        gap = table["experience"] - table["exposure"]
        implied = (table["blend"] - table["exposure"]) / gap.where(gap != 0)
        table["credibility"] = implied.clip(0, 1)
        lower, upper = "expected_loss_lower", "expected_loss_upper"
        return table.assign(conflict=(own[lower] > other[upper]) | (own[upper] < other[lower]))

    @property
    def basis(self) -> str:
        """How the two views were weighted, in a line."""
        if self.weight is None:
            return f"weighted by their errors, that of exposure being {percent(self.error)}"
        return f"with a weight of {percent(self.weight)} on experience, as given"

    def _experience(self, layers: Cover) -> ListingFit | AnnualLoss:
        """Under a surplus, a listing without sums insured borrows those of the profile."""
        year = self.book.annual_loss()
        if year.sums_insured or not any(c.needs_sums_insured for c in as_contracts(layers)):
            return self.book
        return replace(year, sums_insured=self.sums_insured)

    def _headline(self) -> str:
        return f"Experience and exposure, {self.basis}\n{super()._headline()}"
