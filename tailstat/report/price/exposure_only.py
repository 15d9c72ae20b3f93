"""The report that prices a treaty from a risk profile alone."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from tailstat.claims.units import Unit, parse_unit
from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, write_file
from tailstat.io.output import Sheet
from tailstat.pricing.contracts.programme import Cover, as_programme, plain_layers
from tailstat.pricing.contracts.terms import cover_of
from tailstat.pricing.exposure.rating import ExposureRating
from tailstat.pricing.inputs.given import read_inputs
from tailstat.pricing.quotes import terms
from tailstat.pricing.quotes.quote import Quote
from tailstat.report import words
from tailstat.report.blocks import Block, Paragraph, Section, Table
from tailstat.report.document import Document
from tailstat.report.failures import attempt, quietly, with_doubts
from tailstat.report.price import views
from tailstat.report.price.exposure import profile_section
from tailstat.report.price.job import Job
from tailstat.report.price.quote import comparison_section, is_quoted, quote_section
from tailstat.report.price.quote_sheets import quote_sheets
from tailstat.report.price.sections import job_settings
from tailstat.report.price.tables import price_table

# All else is about a listing.
_USED = {*views.NAMES, "layers", "programme", "gates", "title", "confidence", "to_year"}
_USED |= {*terms.NAMES, "compare"}
_USED -= {"profile", "exposure_error", "experience_weight"}
_PERIODS = (10, 50, 100, 200)


@dataclass(frozen=True, eq=False, repr=False)
class ExposureReport(Document):
    """What `build_price_report` returns for a profile without claims. `fit` is its rating."""

    title: str
    subtitle: str
    fit: ExposureRating
    job: Job
    sections: tuple[Section, ...]
    unit: str = ""
    quote: Quote | None = None

    main_table = "prices"

    def facts(self) -> dict[str, Any]:
        """The rating and its verdict."""
        counts = {name: getattr(self.fit, name) for name in ("claims_per_year", "dispersion")}
        verdict = self.fit.verdict.to_dict()
        return {"basis": "exposure", **counts, **verdict, "job": self.job.to_dict()}

    def model_to_save(self) -> ExposureRating:
        """The rating."""
        return self.fit

    def sheets(self) -> dict[str, Sheet]:
        """The summary, then a quote's formulas, then the tables."""
        fixed = super().sheets()
        if self.quote is None:
            return fixed
        fixed["quoted"] = fixed.pop("quote")
        live = quote_sheets(self.quote, self.sections[0].model)
        return {"summary": fixed["summary"]} | live | fixed

    def job_file(self, path: PathLike) -> str:
        """The content of a job file at that path."""
        return self.job.text(path)

    def save_job(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the job of this run, as `PriceReport.save_job` does."""
        write_file(self.job_file(path), path, overwrite=overwrite)


def is_exposure_only(job: Job) -> bool:
    """Whether a job's data are a profile: it has a curve, and nothing that only claims need."""
    given = job.inputs.keys()
    return bool({"curve", "curve_table"} & given) and not {"profile", "date", "loss"} & given


def build_exposure_report(job: Job) -> ExposureReport:
    """The price, the year and the profile of a job whose data are a profile."""
    inputs = read_inputs({k: v for k, v in job.inputs.items() if k not in ("data", "accept")})
    reading = dict(job.reading)
    unit = parse_unit(reading.pop("unit")) if "unit" in reading else Unit()
    if stray := [name for name in inputs if name not in _USED]:
        raise InputError(
            f"{stray[0]}= is about a listing of claims, and here the data are a profile. Leave it "
            "out, or give the claims as the data and the profile with profile=."
        )
    if (cover := cover_of(inputs)) is None:
        raise InputError('a profile alone suggests no layers. Name them, as in layers="3m xs 2m".')
    as_programme(cover)
    table = views.table_of(job.inputs["data"], inputs.get("profile_sheet"), **reading)
    job, changed = job.checked(table)
    view = views.rated(table, inputs, job, unit)
    answer, doubts = quietly(partial(_price_section, view, cover), "Pricing")
    warnings = [Paragraph(text, "warning") for text in (*changed, *doubts)]
    quote = Quote(view, cover, terms.Terms.of(inputs))
    sections = (
        *_leading(view, quote, inputs),
        Section("The price", [*warnings, *answer], view, "answer", printed="always"),
        attempt("year", "The year", partial(_year_section, view, cover)),
        attempt(
            "profile",
            "The profile",
            partial(profile_section, view, plain_layers(cover), None, "The profile"),
        ),
        Section("Settings", job_settings(inputs, job), key="settings", printed="never"),
    )
    year = f" for {inputs['to_year']}" if "to_year" in inputs else ""
    title = inputs.get("title") or f"Treaty price{year}, by exposure"
    return ExposureReport(
        title, view.basis, view, job, sections, view.unit, quote if is_quoted(inputs) else None
    )


def _doubts(view: ExposureRating) -> list[Block]:
    return [
        Paragraph(f"Settle this first. {check.finding} {check.remedy}", "warning")
        for check in view.verdict.checks
        if not check.passed
    ]


def _leading(view: ExposureRating, quote: Quote, inputs: Mapping[str, Any]) -> Iterator[Section]:
    def quoted() -> Section:
        return quote_section(
            quote, quote.table(view.price(quote.contracts)), _doubts(view), 0.9, view.unit
        )

    if is_quoted(inputs):
        yield with_doubts(quoted, "Quoting")
    if "compare" in inputs:
        title = "Programmes compared"
        build = partial(
            comparison_section, view, quote.cover, inputs, quote.terms, view.unit, title
        )
        yield replace(with_doubts(build, title), key="comparison")


def _price_section(view: ExposureRating, cover: Cover) -> list[Block]:
    prices = view.price(cover)
    cost = prices["expected_loss"].sum(skipna=False)
    lead = (
        f"By exposure rating alone, the cover is expected to pay {words.amount(cost, view.unit)}."
    )
    caption = (
        "Yearly amounts for each layer's share, with no loading. They have no interval, since the "
        "curve and the loss ratio were given: a wrong curve can halve or double a high layer."
    )
    return [
        *_doubts(view),
        Paragraph(
            lead if not math.isnan(cost) else "This profile cannot be priced as it is.", "lead"
        ),
        price_table(prices, caption, cover),
    ]


def _year_section(view: ExposureRating, cover: Cover) -> Section:
    gross, net = (year.return_periods(_PERIODS) for year in (view, view.net(cover)))
    table = gross[["period", "largest_claim"]].assign(gross=gross["total"], net=net["total"])
    headings = {
        "period": "1 year in",
        "largest_claim": "Largest claim (OEP)",
        "gross": "Gross total (AEP)",
        "net": "Net total (AEP)",
    }
    caption = (
        "The totals count claims of all sizes, with a Poisson number of them and no error in the "
        "loss ratio, so they are too narrow to hold capital against."
    )
    amounts = list(headings)[1:]
    shown = table.astype({"period": int})
    block = Table("return_periods", shown, caption, headings, (), "refused", (), amounts, amounts)
    return Section("The year, gross and net", [block], printed="always")
