"""The report on a year loss table, or on any other annual loss: its prices and return periods."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.places import citing
from tailstat.claims.units import unit_of
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.measures import BOUNDS
from tailstat.core.names import find_column
from tailstat.core.result import draw
from tailstat.core.text import counted, figure, percent
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.year_table import YearLossTable
from tailstat.pricing.contracts.programme import Cover, as_programme
from tailstat.pricing.contracts.terms import cover_of
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.document import Document
from tailstat.report.failures import quietly
from tailstat.report.price.tables import price_table
from tailstat.report.source import read_source

Year = AnnualLoss | YearLossTable
_PERIODS = (10, 50, 100, 200, 250, 1000)
_HEADINGS = {
    "period": "1 year in",
    "largest_claim": "Largest loss (OEP)",
    "gross": "Gross total (AEP)",
    "net": "Net total (AEP)",
    "gross_tvar": "Gross TVaR",
    "net_tvar": "Net TVaR",
}


@dataclass(frozen=True, eq=False, repr=False)
class YearReport(Document):
    """What `build_year_report` returns: a `title`, the gross `year` and the `sections`."""

    title: str
    subtitle: str
    year: Year
    sections: tuple[Section, ...]
    unit: str = ""

    main_table = "return_periods"

    def facts(self) -> dict[str, Any]:
        """The number of years and of claims, and the verdict."""
        counts = {name: getattr(self.year, name, None) for name in ("n_years", "claims_per_year")}
        return counts | self.year.verdict.to_dict()

    def model_to_save(self) -> Year:
        """The gross year."""
        return self.year


def build_year_report(
    data: Any,
    layers: Cover | None = None,
    *,
    programme: Cover | None = None,
    confidence: float = 0.9,
    title: str | None = None,
    unit: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    **columns: Any,
) -> YearReport:
    """Report a year loss table and price a programme on it, as `tailstat years` does.

    Args:
        data: A `YearLossTable` or a gross `AnnualLoss`; or a table of events, or its file.
        layers: A tower to price. By default, a simulated table's own programme.
        programme: Contracts in inuring order, in place of `layers`.
        confidence: The coverage of all intervals.
        title: The heading of the page.
        unit: Shown with every amount, such as "thousand EUR".
        read_options: Arguments for `read_table`.
        **columns: For a table of events, the arguments of `YearLossTable.from_frame`.

    Returns:
        The report. Its `save` writes a page, a workbook, JSON or CSV.

    Examples:
        >>> events = {"Year": range(1, 1000, 4), "Loss": range(250)}
        >>> report = build_year_report(events, "50 xs 100", year="Year", loss="Loss", n_years=1000)
        >>> report.tables()["prices"]["expected_loss"].tolist()
        [6.225]
    """
    confidence = checks.as_level(confidence, "confidence")
    named = {"layers": layers, "programme": programme}
    cover = cover_of({name: value for name, value in named.items() if value is not None})
    (year, found_unit, notes), doubts = quietly(
        partial(_read, data, columns, read_options), "Reading"
    )
    if year.part != "gross":
        raise InputError(f"this year is already {year.part}. Pass the gross one and the layers.")
    if cover is None and year.programme.stages:
        cover = year.programme
    unit = unit or found_unit
    blocks, more = quietly(partial(_blocks, year, cover, confidence, unit), "Pricing")
    blocks += [Paragraph(doubt, "warning") for doubt in (*doubts, *more)]
    blocks += [Paragraph(note, "note") for note in notes]
    counts = f"{figure(year.claims_per_year)} losses a year"
    if isinstance(year, YearLossTable):
        empty = percent(round(float(np.mean(year.years["claims"] == 0)), 3))
        counts = f"{counted(year.n_years, 'year')}, {empty} of them empty; {counts}"
    section = Section("The year", blocks, model=year, key="answer", printed="always")
    return YearReport(title or "Annual aggregate loss", counts, year, (section,), unit)


def _read(
    data: Any, columns: dict[str, Any], options: Mapping[str, Any] | None
) -> tuple[Year, str, list[str]]:
    if isinstance(data, Year):
        if columns:
            raise InputError(f"{next(iter(columns))}= is for a table of events. Leave it out.")
        return data, "", []
    if lacking := [name for name in ("year", "loss") if name not in columns]:
        raise InputError(f"a table of events needs its column of {lacking[0]}: pass {lacking[0]}=.")
    if not isinstance(data, str | os.PathLike):
        return YearLossTable.from_frame(data, **columns), "", []
    events = read_source(data, amounts=[columns["loss"]], options=options or {})
    unit = unit_of(events, find_column(columns["loss"], events.columns))
    with citing(events):
        return YearLossTable.from_frame(events, **columns), str(unit), events.attrs.get("notes", [])


def _blocks(gross: Year, cover: Cover | None, confidence: float, unit: str) -> list[Block]:
    years = {"gross": gross} | ({} if cover is None else {"net": gross.net(cover)})
    error = "of having only so many years" if isinstance(gross, YearLossTable) else "of the fit"
    intervals = f"{percent(confidence)} intervals are for the error {error}."
    periods = [period for period in _PERIODS if period <= getattr(gross, "n_years", period)]
    blocks: list[Block] = []
    for part, year in years.items():
        if np.isnan(mean := year.mean()):
            return [Paragraph("These data cannot say what a year costs.", "lead"), gross.verdict]
        worst = 200 in periods and words.amount(year.quantile(0.995), unit)
        rare = f", and 1 year in 200 costs more than {worst}" * bool(worst)
        lead = f"The mean year costs {words.amount(mean, unit)} {part}{rare}."
        blocks.append(Paragraph(lead, "lead"))
    if gross.floor:
        blocks.append(Paragraph(f"Only losses above {figure(gross.floor)} are counted."))
    if cover is not None:
        programme = as_programme(cover)
        caption = f"Yearly amounts for each contract's share, with no loading. The {intervals}"
        blocks += [Paragraph(note, "warning") for note in programme.notes]
        blocks.append(price_table(gross.price(cover, confidence), caption, cover))
    if periods:
        named = {part.capitalize(): year for part, year in years.items()}
        table, amounts = _return_periods(years, periods, confidence), list(_HEADINGS)[1:]
        caption = f"A total's quantile is its VaR; TVaR is the mean beyond it. The {intervals}"
        blocks += [
            Table("return_periods", table, caption, _HEADINGS, amounts=amounts),
            Chart(partial(draw, "pricing.plot_annual_loss", named, confidence), f"The {intervals}"),
        ]
    return blocks if gross.verdict.supported else [*blocks, gross.verdict]


def _return_periods(years: dict[str, Year], periods: list[int], confidence: float) -> pd.DataFrame:
    columns: dict[str, Any] = {"period": periods}
    for part, year in years.items():
        table = year.return_periods(periods, confidence)
        if part == "gross":
            columns |= {f"largest_claim{end}": table[f"largest_claim{end}"] for end in BOUNDS}
        columns |= {part + end: table[f"total{end}"] for end in BOUNDS}
    levels = 1 - 1 / np.array(periods)
    columns |= {f"{part}_tvar": year.expected_shortfall(levels) for part, year in years.items()}
    return pd.DataFrame(columns)
