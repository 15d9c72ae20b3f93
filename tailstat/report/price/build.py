"""The report that prices a tower from a listing of large claims."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import Audit, audit_table
from tailstat.claims.columns import as_frame, columns_named
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import find_column, listed, name_key, quoted
from tailstat.core.text import counted
from tailstat.io.output import Sheet
from tailstat.io.read.table import read_table
from tailstat.pricing.contracts.layer import Layer, as_layers, require_tower
from tailstat.pricing.experience.fit import fit_listing
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import read_input, read_inputs, takes
from tailstat.report.blocks import Section
from tailstat.report.data import data_section, findings
from tailstat.report.document import Document
from tailstat.report.failures import attempt, quietly
from tailstat.report.price import sections
from tailstat.report.price.sections import Pricing
from tailstat.report.price.sheets import live_sheets
from tailstat.report.source import claims_from

_READING = "claim_id combine valued event currency exchange_rates unit negate drop accept".split()  # noqa: SIM905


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
            **book.verdict.to_dict(),
            "audit": self.pricing.audit.to_dict(),
        }

    def model_to_save(self) -> ListingFit:
        """The fitted listing."""
        return self.fit

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, unrounded, with all the claims as `as_if`."""
        return super().tables() | {"as_if": self.fit.as_if().reset_index(drop=True)}

    def sheets(self) -> dict[str, Sheet]:
        """The summary and the prices, then the inputs and the formulas, then the other tables."""
        fixed = super().sheets()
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
) -> PriceReport:
    """Price a tower from a listing, with the evidence, as `tailstat price` does.

    Its `save("price.html")` writes the page, and `save("price.xlsx")` a workbook in which as-if
    amounts, recoveries and burning cost are formulas.

    Args:
        data: A table of claims, a file, or the name of a data set.
        loss: The column of losses, or several to add.
        {inputs}
        read_options: Arguments for `read_claims`, such as `{"sheet": "Claims"}`.
        **inputs: The inputs above, and arguments of `read_claims` such as `claim_id`.
    """
    reading = dict(read_options or {}) | {key: inputs.pop(key) for key in _READING if key in inputs}
    inputs = read_inputs(inputs)
    confidence = read_input(INPUTS["confidence"], confidence)
    tower = None if layers is None else as_layers(layers)
    require_tower(tower or ())
    if date is None:
        raise InputError("a price needs each claim's date or year. Name that column with date=.")
    named = {n: v for n, v in inputs.items() if INPUTS[n].column and isinstance(v, str)}
    others = [column for name, column in named.items() if name != "limit"]
    claims = claims_from(
        data, loss, limit=inputs.get("limit"), date=date, columns=others, **reading
    )
    loss, (date,) = claims.attrs["loss"], columns_named(date, claims)
    audit = audit_table(claims, loss)
    by_year = {} if years is None else _read_years(years, inputs)
    inputs |= by_year
    book, doubts = quietly(partial(_fit, claims, loss, date, inputs, by_year, audit), "Fitting")
    pricing = Pricing(
        book,
        tower or _round_tower(book),
        tower is not None,
        confidence,
        inputs,
        audit,
        (*claims.attrs.get("notes", ()), *doubts),
    )
    parts = [quietly(partial(sections.price_section, pricing), "Pricing")[0]]
    parts += [
        attempt(key, name, partial(build, pricing, name)) for key, name, build in sections.REST
    ]
    parts.insert(
        max(len(parts) - 1, 1),
        attempt("data", "The data", partial(data_section, claims, loss, audit, date)),
    )
    listing, source = book.listing, claims.attrs.get("source")
    subtitle = (
        f"{counted(listing.amount.size, 'claim')} of {listing.years[0]} to {listing.years[-1]}, "
        f"from the column {loss}{f' of {source}' if source else ''}"
    )
    subtitle += f". Amounts: {audit.unit}" * bool(audit.unit)
    title = title or f"Treaty price for {listing.to_year}"
    return PriceReport(title, subtitle, pricing, tuple(parts), audit.unit or "")


def _fit(
    claims: pd.DataFrame,
    loss: str,
    date: str,
    inputs: dict[str, Any],
    by_year: dict[str, Any],
    audit: Audit,
) -> ListingFit:
    """The fit. An error names the table of years, or the open findings, if they may be why."""
    for_fit = {name: value for name, value in inputs.items() if INPUTS[name].to == "fit"}
    try:
        return fit_listing(claims, loss, date, **for_fit)
    except InputError as error:
        if isinstance(error, ArgumentError) and error.args[0] in by_year:
            raise InputError(f"in the table of years, {error}") from None
        if still_open := findings(audit):
            raise InputError(f"{error} Settle this first: {' '.join(still_open)}") from None
        raise


def _read_years(years: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs in a table of years. An empty cell is a value that is not given."""
    table = (
        as_frame(years)
        if isinstance(years, Mapping) or hasattr(years, "columns")
        else read_table(years)
    )
    if name_key(table.index.name) == "year":
        table = table.reset_index()
    table = table.dropna(how="all").set_index(find_column("year", table.columns))
    found: dict[str, pd.Series] = {}
    for heading, values in table.dropna(axis=1, how="all").items():
        spellings = {n: f"{name_key(n)}|{x.headings}" for n, x in INPUTS.items() if x.by_year}
        matches = (n for n, known in spellings.items() if re.fullmatch(known, name_key(heading)))
        if (name := next(matches, None)) is None:
            raise InputError(
                f"the table of years has a column {quoted(heading)}, which is none of "
                f"{listed(spellings)}. Rename it, or take it out."
            )
        if name in found or given.get(name) is not None:
            raise InputError(f"{name}= is given twice, once in the table of years. Keep one.")
        found[name] = values.dropna()
    return read_inputs(found)


def _round_tower(book: ListingFit) -> tuple[Layer, ...]:
    """Up to three layers on round amounts, from what every year can see to the largest claim."""
    listing = book.listing
    start = max(listing.complete_from.max(), np.quantile(listing.as_if, 0.5))
    steps = np.outer(10.0 ** (np.floor(np.log10(start)) + np.arange(12)), [1, 2, 5]).ravel()
    steps = steps[steps >= start]
    last = int(np.clip(np.searchsorted(steps, listing.as_if.max()), 1, steps.size - 1))
    edges = steps[np.unique(np.linspace(0, last, 4).round().astype(int))]
    widths = [float(f"{width:.12g}") for width in np.diff(edges)]
    return tuple(map(Layer, widths, edges))
