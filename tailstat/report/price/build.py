"""The report that prices a tower from a listing of large claims."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from tailstat.claims.places import subset
from tailstat.core.checks import as_choice
from tailstat.core.errors import InputError
from tailstat.core.progress import step
from tailstat.core.text import counted
from tailstat.io.atomic import PathLike, write_file
from tailstat.io.output import Sheet, csv_file, plain
from tailstat.pricing.blending.result import Blend
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import takes
from tailstat.pricing.quotes.renewal import Renewal
from tailstat.report.blocks import Section, Table
from tailstat.report.data import data_section
from tailstat.report.document import Document
from tailstat.report.failures import attempt, with_doubts
from tailstat.report.price import sections
from tailstat.report.price.development import development_section
from tailstat.report.price.exposure import exposure_sections
from tailstat.report.price.exposure_only import (
    ExposureReport,
    build_exposure_report,
    is_exposure_only,
)
from tailstat.report.price.job import is_job, read_job
from tailstat.report.price.pricing import Pricing, pricing_of
from tailstat.report.price.quote import comparison_section, is_quoted, quote_section
from tailstat.report.price.quote_sheets import quote_sheets
from tailstat.report.price.renewal import renewal_of, renewal_section
from tailstat.report.price.sheets import live_sheets
from tailstat.report.price.submission import (
    job_of,
    left_out_section,
    understood_section,
)
from tailstat.report.sheets import table_sheet


@dataclass(frozen=True, eq=False, repr=False)
class PriceReport(Document):
    """What `build_price_report` returns: a `title`, the `pricing` behind it and the `sections`."""

    title: str
    subtitle: str
    pricing: Pricing
    sections: tuple[Section, ...]
    unit: str = ""

    main_table = "prices"

    @property
    def fit(self) -> ListingFit:
        """The fitted listing."""
        return self.pricing.book

    def facts(self) -> dict[str, Any]:
        """The fit and its verdict."""
        book, listing = self.fit, self.fit.listing
        return {
            "to_year": listing.to_year,
            "period": listing.years[[0, -1]],
            "confidence": self.pricing.confidence,
            "n": listing.amount.size,
            **{name: getattr(book, name) for name in ("floor", "claims_per_year", "dispersion")},
            **{name: getattr(book.tail, name) for name in ("threshold", "shape", "scale")},
            "basis": "experience" if self.pricing.blend is None else "blend",
            **self.pricing.verdict.to_dict(),
            "audit": self.pricing.audit.to_dict(),
            "job": self.pricing.job.to_dict(),
        }

    def model_to_save(self) -> ListingFit | Blend:
        """The fitted listing; or with a profile the blend, whose `book` it is."""
        return self.pricing.blend or self.fit

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, unrounded, with all the claims as `as_if` and `left_out`."""
        assert self.fit.submission is not None
        claims = {"as_if": self.fit.as_if().reset_index(drop=True)}
        for section in (s for s in self.sections if s.key == "renewal"):
            claims["moved_claims"] = section.model.claims
        if is_quoted(self.pricing.inputs):
            claims["quote"] = self.pricing.quoted
        return super().tables() | claims | {"left_out": self.fit.submission.left_out}

    def job_file(self, path: PathLike) -> str:
        """The content of a job file at that path."""
        return self.pricing.job.text(path)

    def save_job(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the job of this run, which `build_price_report(path)` and `tailstat price` repeat.

        Args:
            path: Ends in .toml. The job's paths are relative to it.
            overwrite: Whether to replace an existing file.
        """
        write_file(self.job_file(path), path, overwrite=overwrite)

    def render(self, ending: str, table: str | None = None) -> str | bytes:
        """The content of a file with this ending. A CSV file has the job in its last column."""
        if ending != ".csv":
            return super().render(ending, table)
        tables = self.tables()
        frame = tables[as_choice(table or self.main_table, "table", list(tables))]
        job = json.dumps(plain(self.pricing.job.to_dict()), ensure_ascii=False)
        return csv_file(frame.assign(job=[job, *[""] * len(frame)][: len(frame)]))

    def sheets(self) -> dict[str, Sheet]:
        """The summary and the prices, then the inputs and the formulas, then the other tables."""
        fixed = super().sheets()
        for name in fixed.keys() & {"left_out", "moved_claims"}:  # the page shows only the largest
            fixed[name] = table_sheet(Table(name, self.tables()[name]), "")
        first, pricing = {"summary": fixed["summary"]}, self.pricing
        if is_quoted(pricing.inputs):
            fixed["quoted"] = fixed.pop("quote")
            first |= quote_sheets(pricing.quote, pricing.quoted)
        return first | {"prices": fixed["prices"]} | live_sheets(pricing) | fixed


@takes("fit", "report")
def build_price_report(
    data: Any,
    loss: Any = None,
    date: str | None = None,
    layers: Any = None,
    *,
    years: Any = None,
    confidence: float = 0.9,
    title: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    **inputs: Any,
) -> PriceReport | ExposureReport:
    """Price a tower from a listing, with the evidence, as `tailstat price` does.

    Its `save("price.html")` writes the page, and `save("price.xlsx")` a workbook in which as-if
    amounts, recoveries and burning cost are formulas.

    Args:
        data: A table of claims, a file, or the name of a data set; or a job file, which the other
            arguments override. With a `curve` and no `date`, it is a risk profile, which is priced
            by exposure alone.
        loss: The column of losses, or several to add.
        {inputs}
        read_options: Arguments for `read_claims`, such as `{"sheet": "Claims"}`.
        **inputs: The inputs above, and arguments of `read_claims` such as `claim_id`.
    """
    named = {"loss": loss, "date": date, "layers": layers, "years": years, "title": title}
    named["confidence"] = None if confidence == INPUTS["confidence"].default else confidence
    report = inputs.pop("against") if isinstance(inputs.get("against"), PriceReport) else None
    job = job_of(data, named | inputs, read_options)
    if is_exposure_only(job):
        return build_exposure_report(job)
    pricing, claims = pricing_of(job)
    book, audit, given, loss = pricing.book, pricing.audit, pricing.inputs, claims.attrs["loss"]
    assert book.submission is not None
    parts = [with_doubts(partial(sections.price_section, pricing), "Pricing")]
    parts += [
        attempt(key, name, partial(build, pricing, name)) for key, name, build in sections.REST
    ]
    if book.development is not None:
        name = "Development: IBNER and IBNR"
        parts.insert(2, attempt("development", name, partial(development_section, pricing, name)))
        claims = subset(claims, book.listing.row)  # each claim once, at its last valuation
    data_parts = [
        attempt("data", "The data", partial(data_section, claims, loss, audit, given["date"]))
    ]
    if len(book.submission.left_out):
        data_parts.append(
            attempt("left_out", "Left out", partial(left_out_section, book, "Left out"))
        )
    last = max(len(parts) - 1, 1)
    parts[last:last] = data_parts
    parts.insert(1, replace(understood_section(book, "What was understood"), key="understood"))
    if (views := pricing.views) is not None:
        parts[1:1] = exposure_sections(views, pricing.cover, pricing.confidence, audit.unit or "")
    parts = [*_leading(pricing, report or given.get("against")), *parts]
    listing, source = book.listing, claims.attrs.get("source")
    subtitle = (
        f"{counted(listing.amount.size, 'claim')} of {listing.years[0]} to {listing.years[-1]}, "
        f"from the column {loss}{f' of {source}' if source else ''}"
    )
    subtitle += f". Amounts: {audit.unit}" * bool(audit.unit)
    title = (
        given.get("title")
        or f"Treaty {'quote' if is_quoted(given) else 'price'} for {listing.to_year}"
    )
    return PriceReport(title, subtitle, pricing, tuple(parts), audit.unit or "")


def renewal(last: PathLike | PriceReport, this: PathLike | PriceReport) -> Renewal:
    """Explain each layer's change since last year, in steps that add up.

    Args:
        last: Last year's job file, or its report from `build_price_report`.
        this: This year's.

    Returns:
        The steps, the rate change after risk, and the claims that moved. Its plot is a waterfall.

    Examples:
        >>> from tailstat.datasets import simulate_listing
        >>> claims, inputs, _ = simulate_listing(60)
        >>> claims["Claim No"] = [f"C{number}" for number in range(len(claims))]
        >>> last, this = (
        ...     build_price_report(claims, **inputs, layers="2m xs 2m", brokerage=share)
        ...     for share in (0.1, 0.2)
        ... )
        >>> renewal(last, this).layers["rate_change"].round(3).item()
        0.125
    """
    return renewal_of(_priced(last, "last year's"), _priced(this, "this year's"))


def _priced(job: PathLike | PriceReport, whose: str) -> Pricing:
    if isinstance(job, PriceReport):
        return job.pricing
    if not is_job(job):
        raise InputError(f"{whose} job must be a .toml job file. Write one with save_job=.")
    try:
        if is_exposure_only(found := read_job(job)):
            raise InputError("the data are a profile, and a renewal follows claims. List them.")
        return pricing_of(found)[0]
    except InputError as error:
        raise InputError(f"in {whose} job, {error}") from None


def _leading(pricing: Pricing, last: PathLike | PriceReport | None) -> Iterator[Section]:
    """The quote, the renewal and the comparison, where they were asked for. A slip stops them."""
    unit, inputs = pricing.audit.unit or "", pricing.inputs
    if is_quoted(inputs):
        yield with_doubts(partial(_quote_section, pricing), "Quoting")
    if last is not None:
        with step("Explaining the renewal"):
            found = renewal_of(_priced(last, "last year's"), pricing)
        yield replace(renewal_section(found, unit, "Since last year"), key="renewal")
    if "compare" in inputs:
        year, title = pricing.years["gross"], "Programmes compared"
        build = partial(comparison_section, year, pricing.cover, inputs, pricing.terms, unit, title)
        yield replace(with_doubts(build, title), key="comparison")


def _quote_section(pricing: Pricing) -> Section:
    doubts, unit = sections.doubts(pricing), pricing.audit.unit or ""
    return quote_section(pricing.quote, pricing.quoted, doubts, pricing.confidence, unit)
