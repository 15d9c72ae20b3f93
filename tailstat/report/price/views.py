"""A job's profile, rated by exposure and blended with its listing."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.units import Unit
from tailstat.core.errors import ArgumentError, InputError, respelled
from tailstat.core.names import quoted
from tailstat.core.verdict import Verdict
from tailstat.io.read.table import read_table
from tailstat.pricing.blending.fit import ERROR, blend
from tailstat.pricing.blending.result import Blend
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.exposure.audit import FINDINGS
from tailstat.pricing.exposure.fitting import MBBEFDFit, fit_mbbefd
from tailstat.pricing.exposure.profile import Columns
from tailstat.pricing.exposure.rating import ExposureRating, exposure_rate
from tailstat.pricing.exposure.table_curve import TableCurve
from tailstat.pricing.inputs.audit import accepted_names
from tailstat.pricing.inputs.exposure import BLEND_FINDINGS, EXPOSURE, FITTED
from tailstat.report.price.job import Job

NAMES = tuple(one.name for one in EXPOSURE)
# What a job calls the arguments of `exposure_rate` and of the reader; None if it has no such input.
_IN_A_JOB = {
    name: f"profile_{name}" for name in (*Columns._fields, "sheet") if name != "loss_ratio"
}
_NOT_IN_A_JOB = ("totals", "decimal", "separator", "encoding", "header_row", "bands", "threshold")


class Views(NamedTuple):
    """The exposure `view`, its `blend` with a listing, and the `curve_fit` if there was one.

    `blended` blends the view with another fit in the same way.
    """

    view: ExposureRating
    blend: Blend
    curve_fit: MBBEFDFit | None
    blended: Callable[[ListingFit], Blend]


def views_of(book: ListingFit, inputs: Mapping[str, Any], job: Job, unit: Unit) -> Views | None:
    """The views of a job that has a profile, in the `unit` of its claims."""
    if "profile" not in inputs and "profile_sheet" not in inputs:
        if stray := [name for name in NAMES if name in inputs]:
            raise InputError(f"{stray[0]}= needs a risk profile. Name its file with profile=.")
        return None
    source = inputs.get("profile", job.inputs["data"])
    fit = _fitted(book, inputs) if str(inputs.get("curve")).lower() in FITTED else None
    view = rated(table_of(source, inputs.get("profile_sheet")), inputs, job, unit, fit)
    blended = partial(
        blend,
        view=view,
        error=inputs.get("exposure_error", ERROR),
        weight=inputs.get("experience_weight"),
        accept=_accepted(job, BLEND_FINDINGS),
        random_state=inputs.get("random_state", 0),
    )
    return Views(view, blended(book), fit, blended)


def table_of(
    source: Any, own_sheet: str | None = None, what: str = "profile", **reading: Any
) -> pd.DataFrame:
    """A table, or the one in a file."""
    if not isinstance(source, str | os.PathLike):
        return as_frame(source)
    reading["sheet"] = own_sheet or reading.get("sheet")
    try:
        return read_table(source, **reading)
    except InputError as error:
        # The arguments for reading are about the claims, so their remedies are left out.
        said = _in_a_job(str(error))
        remedy = " Correct the file." * (len(said) < len(str(error)))
        raise InputError(f"in the {what}, {said}{remedy}") from None


def rated(
    table: pd.DataFrame,
    inputs: Mapping[str, Any],
    job: Job,
    unit: Unit,
    fit: MBBEFDFit | None = None,
) -> ExposureRating:
    """The exposure rating, whose errors and findings name the inputs as a job does."""
    columns: dict[str, Any] = {
        name: inputs.get(_IN_A_JOB.get(name, name)) for name in Columns._fields
    }
    for name in ("sum_insured", "limit"):
        if columns[name] is not None and len(columns[name]) == 1:
            (columns[name],) = columns[name]
    curve = fit or _curve(inputs)
    options: dict[str, Any] = {
        "unit": unit,
        "accept": _accepted(job, FINDINGS),
        "gates": inputs.get("gates"),
    }
    try:
        view = exposure_rate(table, curve, **columns, **options)
    except ArgumentError as error:
        name, rest = error.args
        raise ArgumentError(_IN_A_JOB.get(name, name), _in_a_job(rest)) from None
    except InputError as error:
        raise InputError(_in_a_job(str(error))) from None
    checks = tuple(replace(check, remedy=_in_a_job(check.remedy)) for check in view.verdict.checks)
    return replace(view, verdict=Verdict(checks, tuple(map(_in_a_job, view.verdict.notes))))


def _curve(inputs: Mapping[str, Any]) -> Any:
    if ("curve" in inputs) == ("curve_table" in inputs):
        raise InputError(
            'a profile needs one exposure curve. Give either curve="Y3" or the like, or a file '
            "with curve_table=."
        )
    if "curve" in inputs:
        return inputs["curve"]
    return TableCurve(table_of(inputs["curve_table"], what="curve's table"))


def _fitted(book: ListingFit, inputs: Mapping[str, Any]) -> MBBEFDFit:
    """The curve of the listed claims, developed, against the sums insured of their day."""
    listing = book.listing
    if listing.sum_insured is None:
        raise InputError(
            f"the curve {quoted(inputs['curve'])} needs each claim's sum insured. Name that column "
            "of the claims with sum_insured=."
        )
    return fit_mbbefd(
        listing.amount * listing.factor,
        listing.sum_insured * listing.index[listing.position],
        threshold=listing.starts,
        by_band=inputs["curve"].lower() != FITTED[0],
        gates=inputs.get("gates", "refuse"),
        random_state=inputs.get("random_state", 0),
    )


def _accepted(job: Job, names: tuple[str, ...]) -> list[str]:
    return [name for name in accepted_names(job.inputs.get("accept"))[1] if name in names]


def _in_a_job(message: str) -> str:
    def spell(name: str, value: str) -> str | None:
        if name == "by_band":
            return f'curve="{FITTED[1]}"'
        return None if name in _NOT_IN_A_JOB else f"{_IN_A_JOB.get(name, name)}={value}"

    return respelled(message, spell)
