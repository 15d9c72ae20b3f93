"""The distribution of next year's aggregate loss: gross, ceded or net."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailstat.core import checks
from tailstat.core.bounds import with_bounds
from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate import accuracy
from tailstat.pricing.aggregate.account import Account, Part
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.measures import AnnualMeasures, as_points
from tailstat.pricing.aggregate.severity import DrawnClaims
from tailstat.pricing.aggregate.simulation import Simulation
from tailstat.pricing.aggregate.sums_insured import SumsInsured
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.aggregate.uncertainty import ASK, Uncertainty
from tailstat.pricing.aggregate.year_table import YearLossTable
from tailstat.pricing.contracts.cession import require_inputs
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.programme import NO_COVER, Cover, Programme, as_programme

# A note of a year's verdict, which whatever is built on the year can find and repeat.
NO_ALAE = "The annual total leaves out the pro rata ALAE, and is too low by that."


@dataclass(frozen=True, eq=False, repr=False)
class AnnualLoss(AnnualMeasures):
    """The distribution of a year's aggregate loss. `annual_loss` and a fitted listing make one.

    With `predictive=True` a measure averages over the error of the fit, all claims of a year
    sharing one draw. Reinstatement premiums are in no total.

    Attributes:
        claims: The expected number of claims above each amount.
        draws: Curves that could equally have been fitted; None if the severity was given.
        verdict: The checks of the tail behind it.
        gates: What a failed check does: "refuse" or "warn".
        resolved: If a check failed, the size of claim up to which the data alone answer.
        floor: The amount below which claims are not counted.
        layers: The contracts; none for a gross year.
        part: "gross", "ceded" or "net".
        stages: The stage of each contract, if they are not one tower.
        sums_insured: Which risks the claims of each size fall on, for a surplus.
    """

    claims: ClaimCurve
    draws: DrawnClaims | ClaimCurve | None = None
    verdict: Verdict = field(default_factory=Verdict)
    gates: str = "refuse"
    resolved: float = np.inf
    floor: float = 0.0
    layers: tuple[Contract, ...] = ()
    part: str = "gross"
    stages: tuple[int, ...] = ()
    sums_insured: SumsInsured | None = None

    @property
    def claims_per_year(self) -> float:
        """The expected number of claims that cost anything."""
        return float(self.claims.counts[0, 0])

    @property
    def dispersion(self) -> float:
        """The variance of that number over its mean."""
        return 1 + self.claims.mixing.item() * self.claims_per_year

    @cached_property
    def programme(self) -> Programme:
        """The contracts in inuring order."""
        if not self.stages:
            return as_programme(self.layers) if self.layers else NO_COVER
        stages = groupby(zip(self.stages, self.layers, strict=True), key=lambda pair: pair[0])
        return Programme.unchecked([contract for _, contract in stage] for _, stage in stages)

    @property
    def drawn_claims(self) -> ClaimCurve | None:
        """The draws as curves."""
        return self.draws.curve if isinstance(self.draws, DrawnClaims) else self.draws

    def claims_above(self, amounts: ArrayLike, confidence: float = 0.9) -> pd.DataFrame:
        """The expected yearly number of gross claims above `amounts`, bounded at `confidence`."""
        amounts = as_points("sf", amounts).ravel()
        ends, draws = checks.interval_ends(confidence), self.drawn_claims
        drawn = [None] * amounts.size if draws is None else draws.count(amounts).T
        pairs = zip(self.claims.count(amounts)[0], drawn, strict=True)
        values = np.array([with_bounds(value, part, ends) for value, part in pairs])
        sizes = np.minimum(amounts, self.claims.largest)[:, None]
        return pd.DataFrame({"amount": amounts} | self._table({"claims": (values, sizes)}))

    def ceded(self, layers: Cover) -> Self:
        """The year's recoveries from `layers`: a tower or a `Programme`."""
        return self._under(layers, "ceded")

    def net(self, layers: Cover) -> Self:
        """What is left of the year after `layers`: a tower or a `Programme`."""
        return self._under(layers, "net")

    def simulate(
        self,
        n_years: int,
        programme: Cover | None = None,
        *,
        predictive: bool = False,
        random_state: RandomState = None,
    ) -> YearLossTable:
        """Simulated years and their claims: gross, ceded and net.

        The years are drawn when they are first needed, so `write` can stream any number of them.

        Args:
            n_years: How many years.
            programme: A tower or a `Programme`. It follows any that this year is already net of.
            predictive: Whether each year takes its own draw of the fit, so that the years include
                the parameter uncertainty.
            random_state: A seed, to get the same years again. They do not depend on the programme.

        Returns:
            The year loss table. If the fit was refused, its amounts are NaN.

        Examples:
            >>> from scipy import stats
            >>> from tailstat import annual_loss
            >>> table = annual_loss(stats.pareto(2), 10).simulate(1000, "3 xs 2", random_state=1)
            >>> list(table.years)
            ['year', 'claims', 'largest_claim', 'gross', 'ceded', 'net', 'ceded: 3 xs 2']
        """
        count = checks.as_int(n_years, "n_years", minimum=1)
        cover = self.programme if programme is None else self._extended(programme, "net")
        require_inputs(cover, self.sums_insured)
        curves = self._required().draws if predictive else self.claims
        seed = int(checks.as_generator(random_state).integers(2**63))
        refused = self.resolved < self.claims.largest
        if refused:
            self.verdict.warn_refused(self.gates)
        return YearLossTable(
            Simulation(curves, self.sums_insured, count, seed),
            cover,
            self.part,
            self.verdict,
            self.gates,
            0.0 if refused else np.inf,
            self.floor,
            bool(predictive),
        )

    def _headline(self) -> str:
        above = f" above {figure(self.floor)}" if self.floor else ""
        lines = [f"The year's {self.part} total of {figure(self.claims_per_year)} claims{above}"]
        for place, stage in enumerate(self.programme.stages):
            lines.append(f"  {'then' if place else 'under'} {' and '.join(map(str, stage))}")
        lines += self.programme.notes
        return "\n".join(lines if self.verdict.supported else [*lines, self.verdict.describe()])

    def _under(self, layers: Cover, part: str) -> Self:
        programme = self._extended(layers, part)
        require_inputs(programme, self.sums_insured)
        if not programme.stages and part == "ceded":
            raise InputError("an empty programme cedes nothing. Give it a contract.")
        year = replace(self, layers=programme.contracts, stages=programme.stage_of, part=part)
        vars(year)["_gross"] = self._gross  # whose figures may be known already
        return year

    def _account_of(self, programme: Programme, part: Part) -> Account:
        return Account(self.claims, programme, part, self.sums_insured)

    @property
    def _inuring(self) -> Programme:
        return self.programme

    @cached_property
    def _account(self) -> Account:
        return self._account_of(self.programme, "ceded" if self.part == "ceded" else "net")

    @cached_property
    def _uncertainty(self) -> Uncertainty | None:
        draws = self.drawn_claims
        return None if draws is None else Uncertainty(self._account, draws)

    @cached_property
    def _gross(self) -> "AnnualLoss":
        return replace(self, layers=(), stages=(), part="gross") if self.layers else self

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    def _required(self) -> Uncertainty:
        if self._uncertainty is None:
            raise InputError("this year carries no uncertainty. Make it from a fitted model.")
        return self._uncertainty

    def _require_uncertainty(self) -> None:
        self._required()

    def _value(self, measure: str, point: float, predictive: bool) -> float:
        if predictive:
            return self._figure(measure, point, "predictive")
        value = self._figure(measure, point, "fitted")
        accuracy.check(self._account, measure, point, value)
        return value

    def _bounds(self, measure: str, point: float, ends: FloatArray) -> FloatArray:
        if self._uncertainty is None:
            return np.full(ends.size, np.nan)
        return self._figure(measure, point, tuple(ends))

    def _figure(self, measure: str, point: float, kind: str | tuple[float, ...]) -> Any:
        """The "fitted" or the "predictive" value, or the bounds at some ends."""
        if (key := (measure, point, kind)) not in self._known:
            if kind == "fitted":
                found: Any = ASK[measure](self._account, point).item()
            elif kind == "predictive":
                found = self._required().predictive(measure, point)
            else:
                found = self._required().bounds(measure, point, np.array(kind))
            if self.layers:  # each is computed to its own accuracy, and the gross is the better
                found = np.minimum(found, self._gross._figure(measure, point, kind))
            self._known[key] = found
        return self._known[key]

    def _depends_on(self, total: float) -> float:
        return self._account.depends_on(total)

    def _cover(
        self, programme: Programme, place: int, ends: FloatArray
    ) -> tuple[Paid, FloatArray, float]:
        account, draws = self._account_of(programme, place), self.drawn_claims
        accuracy.check(account, "mean", 0.0, account.mean().item())
        bounds = np.full(ends.size, np.nan)
        if draws is not None:
            bounds = Uncertainty(account, draws).bounds("mean", 0.0, ends)
        return account.subject, bounds, account.depends_on(np.inf)

    def _subject(self, programme: Programme, place: int) -> Paid:
        return self._account_of(programme, place).subject

    def _reached_from(self, programme: Programme, place: int) -> float:
        return self._account_of(programme, place).reached_from
