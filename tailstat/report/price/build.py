"""The report that prices a tower from a listing of large claims."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.places import places, subset
from tailstat.claims.units import parse_unit
from tailstat.core.checks import as_choice
from tailstat.core.layers import round_tower
from tailstat.core.text import counted
from tailstat.io.atomic import PathLike, write_file
from tailstat.io.output import Sheet, csv_file, plain
from tailstat.pricing.blending.result import Blend
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.programme import as_programme, cover_of
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import takes
from tailstat.report.blocks import Section, Table
from tailstat.report.data import data_section
from tailstat.report.document import Document
from tailstat.report.failures import attempt, quietly
from tailstat.report.price import sections
from tailstat.report.price.development import development_section
from tailstat.report.price.exposure import exposure_sections
from tailstat.report.price.exposure_only import (
    ExposureReport,
    build_exposure_report,
    is_exposure_only,
)
from tailstat.report.price.sections import Pricing
from tailstat.report.price.sheets import live_sheets
from tailstat.report.price.submission import (
    fitted,
    job_of,
    left_out_section,
    read_submission,
    understood_section,
)
from tailstat.report.price.views import views_of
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
        if "left_out" in fixed:
            fixed["left_out"] = table_sheet(Table("left_out", self.tables()["left_out"]), "")
        return (
            {name: fixed[name] for name in ("summary", "prices")}
            | live_sheets(self.pricing)
            | fixed
        )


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
    job = job_of(data, named | inputs, read_options)
    if is_exposure_only(job):
        return build_exposure_report(job)
    claims, inputs, notes = read_submission(job)
    job, changed = job.checked(claims)
    cover = cover_of(inputs)
    if cover is not None:
        as_programme(cover)  # overlapping layers are refused before the fit
    book, doubts = fitted(claims, inputs, job)
    assert book.submission is not None
    loss, audit = claims.attrs["loss"], book.submission.audit
    views = views_of(book, inputs, job, parse_unit(audit.unit or ""))
    pricing = Pricing(
        book,
        cover or _usual_tower(book),
        cover is not None,
        inputs.get("confidence", confidence),
        inputs,
        audit,
        (*changed, *notes, *doubts),
        job,
        places(claims),
        views and views.blend,
    )
    parts = [quietly(partial(sections.price_section, pricing), "Pricing")[0]]
    parts += [
        attempt(key, name, partial(build, pricing, name)) for key, name, build in sections.REST
    ]
    if book.development is not None:
        name = "Development: IBNER and IBNR"
        parts.insert(2, attempt("development", name, partial(development_section, pricing, name)))
        claims = subset(claims, book.listing.row)  # each claim once, at its last valuation
    data_parts = [
        attempt("data", "The data", partial(data_section, claims, loss, audit, inputs["date"]))
    ]
    if len(book.submission.left_out):
        data_parts.append(
            attempt("left_out", "Left out", partial(left_out_section, book, "Left out"))
        )
    last = max(len(parts) - 1, 1)
    parts[last:last] = data_parts
    parts.insert(1, replace(understood_section(book, "What was understood"), key="understood"))
    if views is not None:
        parts[1:1] = exposure_sections(views, pricing.cover, pricing.confidence, audit.unit or "")
    listing, source = book.listing, claims.attrs.get("source")
    subtitle = (
        f"{counted(listing.amount.size, 'claim')} of {listing.years[0]} to {listing.years[-1]}, "
        f"from the column {loss}{f' of {source}' if source else ''}"
    )
    subtitle += f". Amounts: {audit.unit}" * bool(audit.unit)
    title = inputs.get("title") or f"Treaty price for {listing.to_year}"
    return PriceReport(title, subtitle, pricing, tuple(parts), audit.unit or "")


def _usual_tower(book: ListingFit) -> tuple[Layer, ...]:
    """Up to three layers on round amounts, from what every year can see to the largest claim."""
    listing = book.listing
    start = max(listing.complete_from.max(), np.quantile(listing.as_if, 0.5))
    steps = np.outer(10.0 ** (np.floor(np.log10(start)) + np.arange(12)), [1, 2, 5]).ravel()
    steps = steps[steps >= start]
    last = int(np.clip(np.searchsorted(steps, listing.as_if.max()), 1, steps.size - 1))
    edges = steps[np.unique(np.linspace(0, last, 4).round().astype(int))]
    return tuple(Layer(limit, attachment) for attachment, limit in round_tower(edges))
