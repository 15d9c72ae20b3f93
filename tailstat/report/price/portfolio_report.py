"""The report on a portfolio: its capital figures, their allocation, and what they rest on."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import counted, figure, percent
from tailstat.core.verdict import Verdict
from tailstat.io.atomic import PathLike
from tailstat.pricing.contracts.programme import Cover, as_programme
from tailstat.pricing.portfolio.margins import has_fit_error
from tailstat.pricing.portfolio.result import Portfolio
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.document import Document
from tailstat.report.failures import quietly
from tailstat.report.price.portfolio_file import PortfolioFile, read_portfolio

_AMOUNTS = {
    "var": "VaR",
    "tvar": "TVaR",
    "mean": "Mean",
    "standalone_var": "Stand-alone VaR",
    "standalone_tvar": "Stand-alone TVaR",
    "allocated": "Allocated TVaR",
    "diversification_benefit": "Diversification benefit",
    "var_benefit": "Benefit in VaR",
    "tvar_benefit": "Benefit in TVaR",
}


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioReport(Document):
    """What `build_portfolio_report` returns: the gross `portfolio`, and the `sections`."""

    title: str
    subtitle: str
    portfolio: Portfolio
    level: float
    sections: tuple[Section, ...]
    unit: str = ""

    main_table = "capital"

    def facts(self) -> dict[str, Any]:
        """The lines, the copula, the level and the verdict."""
        whole = self.portfolio
        stated = {"lines": list(whole.names), "copula": whole.copula, "level": self.level}
        return stated | whole.verdict.to_dict()

    def model_to_save(self) -> Portfolio:
        """The gross portfolio."""
        return self.portfolio


def build_portfolio_report(
    source: Portfolio | PathLike,
    programmes: Mapping[str, Cover] | None = None,
    *,
    level: float | None = None,
    predictive: bool | None = None,
    title: str | None = None,
) -> PortfolioReport:
    """Report a portfolio, gross and net, as `tailstat portfolio` does.

    Args:
        source: A gross `Portfolio`, or a portfolio file, whose settings the arguments override.
        programmes: The reinsurance of each line that has any.
        level: That of the VaR and the TVaR; 0.995 by default.
        predictive: Whether the allocation and the comparison of copulas include the error of the
            fits. The first table shows the total both ways.
        title: The heading of the page.

    Returns:
        The report. Its `save` writes a page, a workbook, JSON or CSV.

    Examples:
        >>> from scipy import stats
        >>> whole = Portfolio({"fire": stats.norm(100, 30), "motor": stats.norm(200, 40)}, 0)
        >>> build_portfolio_report(whole).tables()["capital"]["var"].round().tolist()
        [429.0]
    """
    (gross, covers, settings), doubts = quietly(partial(_read, source), "Reading")
    covers = {**covers, **(programmes or {})}
    level = checks.as_level(settings.get("level", 0.995) if level is None else level)
    predictive = settings.get("predictive", False) if predictive is None else predictive
    parts = {"gross": gross}
    if covers:
        parts["net"], more = quietly(partial(gross.net, covers), "Ceding")
        doubts += more
    answer, more = quietly(partial(_capital, parts, level, predictive), "Joining")
    answer += [Paragraph(doubt, "warning") for doubt in (*doubts, *more, *gross.verdict.notes)]
    answer += [
        Paragraph(f"{name} is net of {as_programme(cover)}.", "note")
        for name, cover in covers.items()
    ]
    sections = [Section("Capital", answer, model=gross, key="answer", printed="always")]
    if not np.isnan(quietly(partial(gross.quantile, level), "Joining")[0]):
        for key, heading, build in (
            ("dependence", "Dependence", _dependence),
            ("allocation", "Allocation", _allocation),
        ):
            blocks = quietly(partial(build, parts, level, predictive), heading)[0]
            sections.append(Section(heading, blocks, key=key, printed="always"))
    if checked := gross.verdict.checks:
        sections.append(Section("The lines' checks", [Verdict(checked)], key="checks"))
    subtitle = f"{counted(len(gross.names), 'line')}; {gross.copula}"
    title = title or str(settings.get("title", "Portfolio"))
    return PortfolioReport(title, subtitle, gross, level, tuple(sections), gross.unit)


def _read(source: Portfolio | PathLike) -> PortfolioFile:
    if isinstance(source, Portfolio):
        return PortfolioFile(source, {}, {})
    if not isinstance(source, str | os.PathLike):
        raise InputError("give a Portfolio, or the name of a portfolio file.")
    return read_portfolio(source)


def _table(name: str, frame: pd.DataFrame, caption: str) -> Table:
    amounts = [column for column in frame if column in _AMOUNTS]
    return Table(name, frame, caption, _AMOUNTS, ["share"], amounts=amounts, estimates=amounts)


def _capital(parts: dict[str, Portfolio], level: float, predictive: bool) -> list[Block]:
    rows, blocks = [], list[Block]()
    for part, whole in parts.items():
        uncertain = predictive or any(map(has_fit_error, whole.models))
        totals = []
        for with_error in (False, True)[: 1 + uncertain]:
            found = whole.diversification(level, predictive=with_error)
            figures = [*found["portfolio"], *found["benefit"]]
            rows.append([part, "predictive" if with_error else "fitted", *figures])
            totals.append(figures[0])
        if np.isnan(totals[0]):
            lead = f"These data cannot say what a bad year costs {part}: a line was refused."
        else:
            amounts = [words.amount(total, whole.unit) for total in totals]
            lead = f"1 year in {figure(1 / (1 - level))} costs more than {amounts[0]} {part}"
            lead += f", or {amounts[-1]} with the error of the fits" * uncertain + "."
        blocks.append(Paragraph(lead, "lead"))
    columns = ["part", "basis", "var", "tvar", "var_benefit", "tvar_benefit"]
    caption = (
        f"At {percent(level)}. Predictive figures include the error of the fits. The benefit of "
        "diversification is the sum of the lines' own figures less the portfolio's. A TVaR is "
        "infinite where a line's mean is; a largest possible loss makes it finite, unless the line "
        "includes ALAE."
    )
    return [*blocks, _table("capital", pd.DataFrame(rows, columns=columns), caption)]


def _dependence(parts: dict[str, Portfolio], level: float, predictive: bool) -> list[Block]:
    tables = {part: whole.dependence(level, predictive=predictive) for part, whole in parts.items()}
    part = list(parts)[-1]
    ends = [words.amount(value, parts[part].unit) for value in tables[part]["var"].iloc[[0, -1]]]
    lead = (
        f"The dependence is assumed, not estimated. The {part} VaR is {ends[0]} if the lines are "
        f"independent, and {ends[1]} if they are fully dependent."
    )
    frame = pd.concat(tables, names=["part"]).reset_index()
    basis = f"{'Predictive' if predictive else 'Fitted'} figures"
    chart = partial(draw, "portfolio.plot_dependence", tables[part], level)
    return [
        Paragraph(lead, "lead"),
        _table("dependence", frame, f"{basis}. Under a t copula, bad years coincide more often."),
        Chart(chart, f"{basis}, {part}."),
    ]


def _allocation(parts: dict[str, Portfolio], level: float, predictive: bool) -> list[Block]:
    blocks: list[Block] = []
    for part, whole in parts.items():
        try:
            frame = whole.allocate(level, predictive=predictive).reset_index()
        except InputError as error:
            blocks.append(Paragraph(f"{part.capitalize()}: {error}", "warning"))
            continue
        caption = (
            f"{part.capitalize()}, {'predictive' if predictive else 'fitted'}. Each line is "
            f"allocated its mean loss in the portfolio's worst {percent(round(1 - level, 9))} of "
            "years (Euler)."
        )
        blocks.append(_table(f"allocation_{part}", frame, caption))
    return blocks
