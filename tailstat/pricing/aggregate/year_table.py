"""A year loss table: years and their claims, simulated here or elsewhere, under a programme."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.empirical import Empirical
from tailstat.pricing.aggregate.events import read_events
from tailstat.pricing.aggregate.measures import AnnualMeasures
from tailstat.pricing.aggregate.simulation import Simulation
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.contracts.cession import ClaimsByYear, cede, require_inputs
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.programme import NO_COVER, Cover, Programme

PARTS = ("gross", "ceded", "net")


@dataclass(frozen=True, eq=False, repr=False)
class YearLossTable(AnnualMeasures):
    """Equally likely years, each with its claims. It answers as an `AnnualLoss` does.

    `AnnualLoss.simulate` makes one, and `from_frame` reads one. Its intervals are for the error of
    having only so many years. They say nothing of the model that made those years.

    Attributes:
        source: The gross claims, or the recipe that draws them.
        programme: The contracts behind the columns `ceded` and `net`.
        part: Which of "gross", "ceded" and "net" the measures are about.
        verdict: The checks of the fit behind the years.
        gates: What a failed check does: "refuse" or "warn".
        resolved: Zero if a check failed, and otherwise infinite.
        floor: The amount below which claims are not counted.
        predictive: Whether the years include the error of the fit.
        first_year: The label of the first year.
    """

    source: ClaimsByYear | Simulation
    programme: Programme = NO_COVER
    part: str = "gross"
    verdict: Verdict = field(default_factory=Verdict)
    gates: str = "refuse"
    resolved: float = np.inf
    floor: float = 0.0
    predictive: bool = False
    first_year: int = 1

    @classmethod
    def from_frame(
        cls,
        events: Any,
        year: str,
        loss: str,
        n_years: int | None = None,
        *,
        event: str | None = None,
        sum_insured: str | None = None,
        floor: float = 0.0,
    ) -> "YearLossTable":
        """A table from elsewhere, such as the years of a catastrophe model.

        Args:
            events: A table with a row for each loss. Within a year, rows are in order of time.
            year: The column of year numbers.
            loss: The column of gross losses.
            n_years: How many years the model ran. It is needed, since an empty year has no row.
            event: A column of event numbers, if one event has several rows in a year. They are
                added up before any layer applies.
            sum_insured: The column of sums insured, for a surplus.
            floor: The amount below which the model left losses out. No layer may attach below it.

        Returns:
            The table, which is gross.

        Examples:
            >>> events = {"Year": [1, 1, 4], "Loss": [30.0, 12.0, 8.0]}
            >>> table = YearLossTable.from_frame(events, "Year", "Loss", n_years=5)
            >>> table.mean(), table.net("10 xs 10, no reinstatements").years["net"].tolist()
            (10.0, [32.0, 0.0, 0.0, 8.0, 0.0])
        """
        claims, first = read_events(events, year, loss, n_years, event, sum_insured)
        return cls(claims, floor=checks.as_number(floor, "floor"), first_year=first)

    @property
    def n_years(self) -> int:
        """The number of years, the empty ones included."""
        source = self.source
        return source.n_years if isinstance(source, Simulation) else source.counts.size

    @property
    def claims_per_year(self) -> float:
        """The mean number of claims."""
        return float(self._by_year["claims"].mean())

    @property
    def years(self) -> pd.DataFrame:
        """A row for each year: its `claims`, `largest_claim`, `gross`, `ceded` and `net`.

        Each contract's recoveries follow, in a column such as "ceded: 3m xs 2m".
        """
        return pd.DataFrame(self._blanked(self._by_year))

    @property
    def claims(self) -> pd.DataFrame:
        """A row for each claim: its `year`, `gross`, `ceded` and `net`.

        Annual terms are used up in the order of the rows, so each year's claims add up to it.
        """
        return pd.DataFrame(self._blanked(_joined(self._batches("claims"))), copy=False)

    def ceded(self, layers: Cover | None = None) -> "YearLossTable":
        """The recoveries from `layers`, a tower or a `Programme`; by default the table's own."""
        return self._under(layers, "ceded")

    def net(self, layers: Cover | None = None) -> "YearLossTable":
        """What is left after `layers`, a tower or a `Programme`; by default the table's own."""
        return self._under(layers, "net")

    def write(
        self, path: str | PathLike[str], table: str = "years", *, overwrite: bool = False
    ) -> None:
        """Write the years or the claims, a batch at a time and so in bounded memory.

        Args:
            path: Ends in .csv or .parquet.
            table: "years" or "claims". An empty year has no row among the claims.
            overwrite: Whether to replace an existing file.
        """
        checks.as_choice(table, "table", ("years", "claims"))
        if self._refused:
            reasons = " ".join(self.verdict.reasons)
            raise InputError(f'these years were refused. {reasons} gates="warn" gives them anyway.')
        # Files are the business of a package above this one, so it is imported when used.
        import_module("tailstat.io.batches").write_batches(self._batches(table), path, overwrite)

    def summary(self) -> pd.DataFrame:
        """The mean, and the totals that one year in 10, 100 and 200 exceeds, as far as it can."""
        rows = {"mean": 1, "1 in 10": 10, "1 in 100": 100, "1 in 200": 200}
        periods = {name: period for name, period in rows.items() if period <= self.n_years}
        columns = {}
        for part in PARTS if self.programme.stages else PARTS[:1]:
            values = Empirical(self._by_year[part])
            quantiles = (values.quantile(1 / period).item() for period in [*periods.values()][1:])
            columns[part] = np.array([values.values.mean(), *quantiles])
        return pd.DataFrame(self._blanked(columns), list(periods))

    def _headline(self) -> str:
        above = f" above {figure(self.floor)}" if self.floor else ""
        lines = [f"{counted(self.n_years, 'year')} of {figure(self.claims_per_year)} claims{above}"]
        lines[0] += ", with the error of the fit" * self.predictive
        if self.programme.stages:
            lines += [f"  under {self.programme}", f"  Its measures are of the {self.part} total."]
        return "\n".join(lines if self.verdict.supported else [*lines, self.verdict.describe()])

    def _stored_form(self) -> "YearLossTable":
        if not isinstance(self.source, Simulation):
            return self
        batches = list(self.source.batches())
        counts, amounts, sums = (
            None
            if batches[0].sums_insured is None and name == "sums_insured"
            else np.concatenate([getattr(batch, name) for batch in batches])
            for name in ("counts", "amounts", "sums_insured")
        )
        assert counts is not None and amounts is not None
        return replace(self, source=ClaimsByYear(counts, amounts, sums))

    def __getstate__(self) -> dict[str, Any]:
        """A later numpy may draw other claims from the same seed, so a pickle holds the claims."""
        return super().__getstate__() | {"source": self._stored_form().source}

    @property
    def _refused(self) -> bool:
        return self.resolved < np.inf and self.gates == "refuse"

    def _blanked(self, columns: dict[str, Any]) -> dict[str, Any]:
        """The columns, without their amounts if the fit was refused."""
        kept = ("year", "claims") if self._refused else columns
        return {name: part if name in kept else part * np.nan for name, part in columns.items()}

    def _gross_batches(self) -> Iterator[tuple[IntArray, ClaimsByYear]]:
        source, first = self.source, self.first_year
        for batch in source.batches() if isinstance(source, Simulation) else [source]:
            yield first + np.arange(batch.counts.size), batch
            first += batch.counts.size

    def _batches(self, table: str) -> Iterator[dict[str, Any]]:
        """The columns of the "years" or of the "claims", for some years at a time."""
        names = _column_names(self.programme)
        for years, batch in self._gross_batches():
            found = cede(self.programme, batch, by_claim=table == "claims")
            if table == "years":
                largest = batch.by_year(batch.amounts, np.maximum)
                columns = {"year": years, "claims": batch.counts, "largest_claim": largest}
                gross, paid = found.gross, list(found.paid)
            else:
                columns = {"year": np.repeat(years, batch.counts)}
                if batch.sums_insured is not None:
                    columns["sum_insured"] = batch.sums_insured
                gross, paid = batch.amounts, [recovered for _, recovered in found.by_claim]
            ceded = np.clip(sum(paid, np.zeros(gross.size)), 0, gross)
            columns |= {"gross": gross, "ceded": ceded, "net": gross - ceded}
            yield columns | (dict(zip(names, paid, strict=True)) if table == "years" else {})

    @cached_property
    def _by_year(self) -> dict[str, Any]:
        return _joined(self._batches("years"))

    @cached_property
    def _totals(self) -> Empirical:
        return Empirical(self._by_year[self.part])

    @cached_property
    def _largest(self) -> Empirical:
        """Each year's largest payment on one claim, before annual terms."""
        if self.part == "gross":
            return Empirical(self._by_year["largest_claim"])
        found, programme = [], self.programme.per_claim_terms()
        for _, batch in self._gross_batches():
            ceded = sum(paid for _, paid in cede(programme, batch, by_claim=True).by_claim)
            own = batch.amounts - ceded if self.part == "net" else ceded + 0 * batch.amounts
            found.append(batch.by_year(own, np.maximum))
        return Empirical(np.concatenate(found))

    def _under(self, layers: Cover | None, part: str) -> "YearLossTable":
        if layers is None and not self.programme.stages:
            raise InputError("this table has no programme of its own. Pass the layers.")
        programme = self.programme if layers is None else self._extended(layers, part)
        self._sums_insured(programme)
        table = replace(self, programme=programme, part=part)
        if layers is None:
            vars(table)["_by_year"] = self._by_year
        return table

    def _sums_insured(self, programme: Programme) -> FloatArray:
        """The sums insured that the claims can have; NaN if they do not matter."""
        source = self.source
        sums = source.sums_insured if isinstance(source, ClaimsByYear) else None
        if isinstance(source, Simulation) and source.insured is not None:
            sums = source.insured.sums
        require_inputs(programme, sums)
        return np.full(1, np.nan) if sums is None else np.array([sums.min(), sums.max()])

    @property
    def _inuring(self) -> Programme:
        return NO_COVER if self.part == "gross" else self.programme

    def _value(self, measure: str, point: float, predictive: bool) -> float:
        if predictive and not self.predictive:
            raise InputError(
                "these years hold no error of a fit. For predictive figures, simulate them with "
                "predictive=True."
            )
        if measure not in ("mean", "sf") and point * self.n_years < 1 - 1e-9:
            warn(
                f"{counted(self.n_years, 'year')} cannot give the 1-in-{1 / point:,.0f} year, so "
                "it is NaN. Use more years."
            )
            return np.nan
        total = Paid(self._largest if measure == "largest_claim" else self._totals, Payout.whole())
        ask = {"sf": total.sf, "expected_shortfall": total.shortfall}
        return (
            total.mean() if measure == "mean" else ask.get(measure, total.quantile)(point)
        ).item()

    def _bounds(self, measure: str, point: float, ends: FloatArray) -> FloatArray:
        if measure == "largest_claim":
            return self._largest.bounds("quantile", point, ends)
        return self._totals.bounds(measure, point, ends)

    def _cover(
        self, programme: Programme, place: int, ends: FloatArray
    ) -> tuple[Paid, FloatArray, float]:
        subject, contract = self._subject(programme, place), programme.contracts[place]
        sums = self._subjects[programme][place]
        if not (paid := contract.year_payout(sums)).any() and not self._refused:
            warn(f"none of these years reaches {contract.name}. That does not make it free.")
        return (
            subject,
            Empirical(paid).bounds("mean", 0, ends),
            np.inf,
        )

    def _subject(self, programme: Programme, place: int) -> Paid:
        if programme not in self._subjects:
            found = [cede(programme, batch).subject for _, batch in self._gross_batches()]
            self._subjects.clear()
            self._subjects[programme] = np.hstack(found)
        return Paid(Empirical(self._subjects[programme][place]), Payout.whole())

    @cached_property
    def _subjects(self) -> dict[Programme, FloatArray]:
        """The yearly sums of the programme that was last priced."""
        return {}

    def _reached_from(self, programme: Programme, place: int) -> float:
        sums = self._sums_insured(programme)
        return min(programme.split(each).subject[place].start for each in sums)


def _column_names(programme: Programme) -> list[str]:
    """A name for each contract's recoveries. Twins are numbered."""
    texts = [str(contract) for contract in programme.contracts]
    numbers = (f" ({texts[:place].count(text) + 1})" for place, text in enumerate(texts))
    pairs = zip(texts, numbers, strict=True)
    return [f"ceded: {text}{number * (texts.count(text) > 1)}" for text, number in pairs]


def _joined(batches: Iterator[dict[str, Any]]) -> dict[str, Any]:
    found = list(batches)
    return {name: np.concatenate([batch.pop(name) for batch in found]) for name in list(found[0])}
