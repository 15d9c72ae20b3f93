"""The report on severity families: their table, their plots, and the average of the tail fits."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import audit_table
from tailstat.claims.places import citing
from tailstat.claims.policy_terms import ground_up
from tailstat.claims.units import unit_of
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import counted, figure, layer_name, percent
from tailstat.io.read.table import read_table
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.document import Document
from tailstat.report.failures import quietly
from tailstat.report.source import claims_from, read_source
from tailstat.severity import SeverityFit, SeverityFits
from tailstat.severity.fit import fit_severity

_FIT = {
    "loglik": "Log-likelihood",
    "aic_gap": "AIC above the best",
    "ks": "KS",
    "anderson_darling": "AD",
    "chi_squared": "Chi-squared",
}


@dataclass(frozen=True, eq=False, repr=False)
class SeverityReport(Document):
    """What `build_severity_report` returns: the `fits`, the `chosen` one and the `sections`."""

    title: str
    subtitle: str
    fits: SeverityFits
    chosen: SeverityFit
    sections: tuple[Section, ...]
    unit: str = ""

    main_table = "families"

    def facts(self) -> dict[str, Any]:
        """The number of claims, where the tail fits start, and the chosen fit with its verdict."""
        facts = {"n": self.fits.data.n, "threshold": self.fits.threshold, "fit": self.chosen.name}
        return facts | self.chosen.verdict.to_dict()

    def model_to_save(self) -> SeverityFit:
        """The chosen fit, which is a severity."""
        return self.chosen


def build_severity_report(
    data: Any,
    loss: str | None = None,
    *,
    limit: Any = None,
    deductible: Any = None,
    net: bool = False,
    use: str | None = None,
    levels: Any = (0.99, 0.999),
    confidence: float = 0.9,
    title: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> SeverityReport:
    """Fit and compare severity families, as `tailstat severity` does.

    Args:
        data: A table of claims or of bands, its file, or the name of a data set.
        loss: The column of losses.
        limit: The policy limit: a column or an amount.
        deductible: The amount below which losses went unreported: a column or an amount.
        net: Whether losses and limits are payments after the deductible.
        use: The fit to report in full and to save. By default the average of the tail fits, or
            if there is none the first family.
        levels: The levels of the quantiles.
        confidence: The coverage of all intervals.
        title: The heading of the page.
        read_options: Arguments for `read_claims`, or with bands for `read_table`.
        **options: Further arguments of `fit_severity`, such as `bands`, `counts` and `layers`.

    Returns:
        The report. Its `save` writes a page, a workbook, JSON or CSV.

    Examples:
        >>> claims = {"Paid": np.random.default_rng(0).lognormal(9, 1.5, 300)}
        >>> report = build_severity_report(claims, "Paid", families="lognormal")
        >>> report.tables()["families"]["family"].tolist()
        ['lognormal', 'lognormal tail', 'average']
    """
    confidence = checks.as_level(confidence, "confidence")
    terms, reading = {"limit": limit, "deductible": deductible}, dict(read_options or {})
    if "bands" in options or "counts" in options:
        if loss is not None or net:
            raise InputError("bands are counts from the ground up. Leave out loss= and net=.")
        work = partial(_of_bands, data, terms, reading, options)
    else:
        work = partial(_of_claims, data, loss, terms, net, reading, options)
    (fits, unit, notes), doubts = quietly(work, "Fitting")
    chosen = fits[use or ("average" if "average" in fits.fits else next(iter(fits)))]
    answer, more = quietly(partial(_answer, fits, chosen, levels, confidence, unit), "Intervals")
    answer += [Paragraph(doubt, "warning") for doubt in (*doubts, *more)]
    answer += [Paragraph(note, "note") for note in notes]
    sections = (
        Section("The severity", answer, model=chosen, key="answer", printed="always"),
        Section("The families", _comparison(fits, levels), key="families", printed="always"),
    )
    subtitle = f"{counted(fits.data.n, 'claim')}; tail fits above {figure(fits.threshold)}"
    return SeverityReport(title or "Severity families", subtitle, fits, chosen, sections, unit)


Fitted = tuple[SeverityFits, str, list[str]]


def _of_bands(data: Any, terms: Any, reading: dict[str, Any], options: dict[str, Any]) -> Fitted:
    unit, notes = reading.pop("unit", ""), []
    if unused := [name for name in reading if name not in signature(read_table).parameters]:
        raise InputError(f"{unused[0]}= is for single claims, and these are bands. Leave it out.")
    if isinstance(data, str | os.PathLike):
        ends = options.get("bands")
        given = [options.get("counts"), *(ends if isinstance(ends, list | tuple) else ())]
        data = read_source(data, amounts=[c for c in given if isinstance(c, str)], options=reading)
        notes = data.attrs.get("notes", [])
    return fit_severity(None, *terms.values(), data=data, **options), unit, notes


def _of_claims(
    data: Any, loss: Any, terms: Any, net: bool, reading: dict[str, Any], options: dict[str, Any]
) -> Fitted:
    table = claims_from(data, loss, **terms, **reading)
    with citing(table):
        missing = options.pop("missing", "raise")
        claims = ground_up(table, table.attrs["loss"], **terms, net=net, missing=missing)
        capped, entry = claims.censored, claims.truncation
        fits = fit_severity(claims.losses, truncation=entry, censored=capped, **options)
    fits = fits.audited(audit_table(table, claims.loss))
    return fits, str(unit_of(table, claims.loss)), [*table.attrs.get("notes", ()), *claims.notes]


def _answer(
    fits: SeverityFits, fit: SeverityFit, levels: Any, confidence: float, unit: str
) -> list[Block]:
    risk = fit.risk_table(levels, confidence, reach=True)
    rarest = risk.loc[risk["level"].idxmax()]
    source = "the average of the tail fits" if fit.name == "average" else f"the {fit.name} fit"
    one_in = f"1 claim in {1 / (1 - rarest['level']):,.0f}"
    value, lower, upper = (words.amount(amount, unit) for amount in rarest.iloc[1:4])
    lead = f"By {source}, {one_in} exceeds {value}, between {lower} and {upper}."
    if np.isnan(rarest["quantile"]):
        lead = f"These data do not support what {source} says of {one_in}."
    costs = fit.interval("layer", *fits.layers.T, confidence=confidence)
    layers = pd.DataFrame(dict(zip(("cost", "cost_lower", "cost_upper"), costs, strict=True)))
    layers.insert(0, "layer", [layer_name(width, start) for start, width in fits.layers])
    parameters = fit.summary(confidence).add_prefix("estimate_").rename_axis("parameter")
    parameters = parameters.rename(columns={"estimate_estimate": "estimate"}).reset_index()
    intervals = f"{percent(confidence)} intervals."
    return [
        Paragraph(lead, "lead"),
        Table("risk", risk, f"For one claim, with {intervals}", absent="refused"),
        Table("layers", layers, f"Per claim, with {intervals}", absent="refused", amounts=["cost"]),
        *[Table("parameters", parameters, f"With {intervals}")] * (len(fit.members) == 1),
        fit.verdict,
        Chart(partial(fit.plot, confidence), f"The claims and {source}, with {intervals}"),
    ]


def _comparison(fits: SeverityFits, levels: Any) -> list[Block]:
    table = fits.compare(levels=levels)
    names = list(table.columns)
    figures = names[names.index("tail_score") + 1 : -2]
    rarities = [f"{percent(level)} quantile" for level in np.ravel(levels)]
    headings = dict(zip(figures, rarities, strict=False))
    table["aic_gap"] = (table["aic"] - table.groupby("claims")["aic"].transform("min")).round(2)
    statistics = table[["family", "claims", *(n for n in _FIT if n in table), "tail_score"]]
    amounts = table[["family", *figures, "note"]]
    warning = (
        "The best AIC on all claims is a poor guide to the tail, as the small claims decide it. "
        "Where the families that pass disagree, the data cannot tell them apart."
    )
    caption = (
        "Only rows with the same number of claims compare, but for the tail score. A higher "
        "log-likelihood and tail score are better, and for the rest a lower figure."
    )
    return [
        Paragraph(warning, "lead"),
        Table(
            "families",
            amounts,
            "A layer's cost is per claim.",
            headings,
            amounts=figures,
            estimates=figures,
        ),
        Table("goodness_of_fit", statistics.dropna(subset="claims"), caption, _FIT),
        Chart(fits.plot, "A family that fits follows the dots out to the largest claims."),
    ]
