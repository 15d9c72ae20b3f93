"""A submission's files, read and fitted, and the sections that say how they were taken."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from tailstat.claims.columns import columns_named
from tailstat.claims.findings import Finding
from tailstat.core.errors import InputError
from tailstat.core.names import listed, quoted
from tailstat.core.text import counted
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.read.table import checked_options, read_table, read_with
from tailstat.io.read.workbook import sheet_names
from tailstat.pricing.experience.fit import fit_listing, with_years
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.audit import accepted_names, declared_findings, finding, settled
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import read_inputs
from tailstat.pricing.inputs.years_table import input_under, year_columns
from tailstat.report.blocks import Paragraph, Section, Table
from tailstat.report.failures import quietly
from tailstat.report.price.job import READING, Job, is_job, read_job
from tailstat.report.source import claims_from, source_name

_MOST_LISTED, _MOST_SHEETS = 100, 20


def job_of(data: Any, inputs: Mapping[str, Any], read_options: Mapping[str, Any] | None) -> Job:
    """The job of a run: a job file under the `inputs` that override it, or those inputs alone."""
    given = {name: value for name, value in inputs.items() if value is not None}
    reading = {name: value for name, value in (read_options or {}).items() if value is not None}
    reading |= {name: given.pop(name) for name in READING if name in given}
    if "accept" in reading:
        given["accept"] = reading.pop("accept")
    if is_job(data):
        return read_job(data).overridden(given, reading)
    return Job({"data": data, **given}, reading, {})


def read_submission(job: Job) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """The claims, the checked inputs with those of the table of years, and notes on the reading."""
    others = {name: v for name, v in job.inputs.items() if name not in ("data", "loss", "accept")}
    inputs = read_inputs(others)
    if "date" not in inputs:
        raise InputError("a price needs each claim's date or year. Name that column with date=.")
    named: dict[str, list[str]] = {"amounts": [], "dates": [], "any": []}
    for name, value in inputs.items():
        if INPUTS[name].column and isinstance(value, str) and name not in ("date", "limit"):
            named[INPUTS[name].column].append(value)
    reading = dict(job.reading)
    if "alae" in inputs:
        _require_whole_claims(reading)
    if valued := _of_histories(inputs, job).get("valued"):
        del reading["valued"]
        named["any"].append(valued)
        named["amounts"] += [inputs["paid"]] if isinstance(inputs.get("paid"), str) else []
    if named["amounts"]:
        reading["amounts"] = [*reading.get("amounts", ()), *named["amounts"]]
    claims = claims_from(
        job.inputs["data"],
        job.inputs.get("loss"),
        limit=inputs.get("limit"),
        date=inputs["date"],
        times=named["dates"],
        columns=[*named["any"], *named["amounts"]],
        accept=accepted_names(job.inputs.get("accept"))[0],
        **reading,
    )
    (inputs["date"],) = columns_named(inputs["date"], claims)
    notes = list(claims.attrs.get("notes", ()))
    sheet = inputs.pop("years_sheet", None)
    if isinstance(years := inputs.get("years"), str | os.PathLike) or sheet is not None:
        inputs["years"] = _years_table(job.inputs["data"] if years is None else years, sheet)
        notes += [f"In the table of years: {note}" for note in inputs["years"].attrs["notes"]]
    inputs, more = with_years(inputs, claims, claims.attrs["loss"])
    return claims, inputs, notes + more


def _require_whole_claims(reading: Mapping[str, Any]) -> None:
    """The reader adds up and converts the losses, but not a column of expenses beside them."""
    for name in ("combine", "event", "exchange_rates"):
        if reading.get(name) not in (None, "latest"):
            raise InputError(
                f"{name}= would change the losses and leave alae= as it is. Give a table with one "
                "row for each claim or event, in one currency."
            )


def _of_histories(inputs: Mapping[str, Any], job: Job) -> dict[str, Any]:
    """The reading options that are for the fit, since a triangle needs every valuation."""
    if not isinstance(inputs.get("development"), str):
        return {}
    if "valued" in job.reading and "combine" in job.reading:
        raise InputError(
            'combine= keeps only the last valuation, and development="triangle" needs them all. '
            "Leave out combine=."
        )
    return {name: job.reading[name] for name in ("claim_id", "valued") if name in job.reading}


def _years_table(path: Any, sheet: str | None) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise InputError("years_sheet= needs a workbook. Name its file with years=.")
    try:
        table = read_table(path, sheet=sheet or _sheet_of_years(path))
    except InputError as error:
        # The other arguments for reading are about the claims, and would not help.
        raise InputError(
            f"in the table of years, {error}".replace(" sheet=", " years_sheet=")
        ) from None
    table.attrs["source"] = source_name(path) if sheet is None else f"the sheet {sheet}"
    return table


def _sheets_of_years(path: PathLike) -> dict[str, pd.DataFrame]:
    """Among several sheets of a workbook, those that have years and an input by year."""
    file, names, found = as_path(path), [], {}
    if file.suffix.lower().startswith(".xls"):
        with suppress(InputError, OSError):
            names = sheet_names(file.read_bytes())[:_MOST_SHEETS]
    for name in names if len(names) > 1 else ():
        with suppress(InputError):
            table = read_with(path, checked_options(sheet=name))
            if year_columns(table) and any(map(input_under, table)):
                found[name] = table
    return found


def _sheet_of_years(path: PathLike) -> str | None:
    if len(found := _sheets_of_years(path)) > 1:
        raise InputError(f"the sheets {listed(found)} all hold years. Choose one with sheet=.")
    return next(iter(found), None)


def _unused_sheets(job: Job, inputs: Mapping[str, Any]) -> Iterator[Finding]:
    """A table of years beside the claims, with inputs that the price goes without."""
    if "data" not in job.files or job.inputs.keys() & {"years", "years_sheet"}:
        return
    for name, table in _sheets_of_years(job.files["data"]).items():
        stated = {input_under(heading): heading for heading in table}
        given = {None, *inputs, *["reported"] * ("report_date" in inputs)}
        lacking = [heading for meant, heading in stated.items() if meant not in given]
        # Claims may have a year and a premium too, but have each year many times.
        if lacking and table[year_columns(table)[0]].dropna().is_unique:
            text = f"The sheet {quoted(name)} has {listed(lacking)} by year, and is not used."
            remedy = f'To use it, pass years_sheet="{name}"'
            if twice := [meant for meant in stated if meant and meant in given]:
                remedy += f' and years_ignore="{",".join(twice)}"'
            yield finding("years_sheet", text, f"{remedy}.")


def fitted(
    claims: pd.DataFrame, inputs: Mapping[str, Any], job: Job
) -> tuple[ListingFit, list[str]]:
    """The fit, which carries its job, and its warnings."""
    for_fit = {name: value for name, value in inputs.items() if INPUTS[name].to == "fit"}
    for_fit |= _of_histories(inputs, job)
    fit = partial(fit_listing, claims, claims.attrs["loss"], **for_fit)
    book, doubts = quietly(partial(fit, accept=job.inputs.get("accept")), "Fitting")
    assert book.submission is not None
    submission = replace(book.submission, job="\n".join(job.lines()))
    others = {name: value for name, value in inputs.items() if name not in for_fit}
    listing = book.listing
    unseen = declared_findings(others, listing.years, listing.to_year)
    found = settled([*unseen, *_unused_sheets(job, inputs)], submission.accepted)
    if found:  # about inputs that the fit does not see, such as loadings
        audit = submission.audit
        verdict = replace(audit, findings=found).applied_to(book.verdict)
        tail = replace(book.tail, verdict=verdict, refused=None)
        book = replace(book, estimate=book.estimate._replace(tail=tail))
        submission = replace(submission, audit=replace(audit, findings=(*audit.findings, *found)))
    return replace(book, submission=submission), doubts


def understood_section(book: ListingFit, title: str) -> Section:
    """Each input in words, for a reader to hold against what was meant."""
    assert book.submission is not None
    headings = {"item": "Input", "reading": "Taken as"}
    table = Table("understood", book.submission.understood, headings=headings)
    return Section(title, [table], printed="always")


def left_out_section(book: ListingFit, title: str) -> Section:
    """The claims that are not in the price, the largest first."""
    assert book.submission is not None
    gone = book.submission.left_out
    lead = f"The price leaves out {counted(len(gone), 'claim')} of the table."
    shown = gone.sort_values("amount", ascending=False).head(_MOST_LISTED)
    years = shown["year"].map("{:.0f}".format).mask(shown["year"].isna(), "")
    caption = f"The {_MOST_LISTED} largest. A workbook or JSON has all." * (len(gone) > len(shown))
    table = shown.assign(row=shown["row"].astype(str), year=years)
    return Section(
        title, [Paragraph(lead, "lead"), Table("left_out", table, caption, amounts=["amount"])]
    )
