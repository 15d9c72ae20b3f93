"""`read_claims` and `audit`: from a loss run, in a file or in memory, to one row per claim."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from tailstat.claims.audit import Audit, audit_table, finding_names, shown_unit, with_gaps
from tailstat.claims.columns import as_frame, column, columns_named
from tailstat.claims.exchange import Rates
from tailstat.claims.prepare import DROPPABLE, Draft
from tailstat.claims.roles import WITHOUT_SUFFIX, stems
from tailstat.claims.units import parse_unit, unit_of
from tailstat.core.checks import as_choice
from tailstat.core.errors import InputError
from tailstat.io.atomic import as_path
from tailstat.io.read.loss_column import with_loss
from tailstat.io.read.notes import with_notes
from tailstat.io.read.table import Names, as_names, checked_options, read_with, with_times


def read_claims(
    source: Any,
    loss: Names | None = None,
    *,
    limit: Any = None,
    deductible: Any = None,
    date: str | None = None,
    columns: Names = (),
    times: Names = (),
    claim_id: Names | None = None,
    combine: str | None = None,
    valued: str | None = None,
    event: str | None = None,
    currency: str | None = None,
    exchange_rates: Rates | None = None,
    unit: str | None = None,
    negate: bool = False,
    drop: Names | None = (),
    accept: Names | None = (),
    **read_options: Any,
) -> pd.DataFrame:
    """A table with one row per claim, ready for `fit_tail(loss, data=table)` and its kin.

    It does only what is asked, and lists that in `attrs["notes"]`. `attrs["loss"]` names the column
    of losses, and `attrs["unit"]` is its unit, if known. A fit from the table audits it.

    Args:
        source: A file that `read_table` reads, or a table.
        loss: The column of losses, or several: a list to add up, or "Paid + Reserve - Salvage".
            Of columns such as "Incurred 12" and "Incurred 24", "Incurred" takes each claim's
            latest. By default, the only column of numbers, or the only such set.
        limit, deductible: Columns of policy terms, which are converted with the losses.
        date: A column of dates, periods or years.
        columns: Other columns that will be used, and so must be readable and outlast combining.
        times: Other columns of dates or years, such as that of reports, to be read as `date` is.
        claim_id: The column, or columns, that name a claim. "Claim No without suffix" makes one
            claim of CL7-01 and CL7-02.
        combine: "sum" adds up each claim's transactions or parts; "latest" keeps its last row.
        valued: The column of valuation dates. With "sum", only the last date's rows are added.
        event: A column by which claims are added up to events. A claim without one stands alone.
        currency: The column of currencies, if it is not plain which that is.
        exchange_rates: Equations such as "150 JPY = 1 USD", or what one unit of each currency is
            worth, as in `{"JPY": 1 / 150}`.
        unit: What to show with the amounts, such as "thousand EUR". They are not rescaled.
        negate: Whether to turn the sign of the losses.
        drop: Findings of the audit whose rows are left out, such as "duplicates".
        accept: Findings that are right as they are, and so fail no check.
        **read_options: Arguments of `read_table`, such as `sheet="all"`.

    >>> rows = {"Claim": ["A1", "A1", "B2"], "Paid": [100, 50, 70]}
    >>> read_claims(rows, "Paid", claim_id="Claim", combine="sum")["Paid"].tolist()
    [150.0, 70.0]
    """
    ids = as_names(claim_id, "claim_id")
    _require_combining(ids, combine, valued)
    dropped, accepted = finding_names(drop, "drop", DROPPABLE), finding_names(accept, "accept")
    terms = [term for term in (limit, deductible) if isinstance(term, str)]
    dated = [*as_names(times, "times"), *([date] if date else [])]
    needed = [*as_names(columns, "columns"), *dated]
    labels = [*ids, *(name for name in (event, currency) if name is not None)]
    sources = [name.removesuffix(WITHOUT_SUFFIX) for name in labels]
    # In memory, valuations may be counted by any numbers.
    in_file = isinstance(source, str | os.PathLike)
    dated += [valued] if valued is not None and in_file else []
    reader = partial(_read, source, terms, dated, [*needed, *sources], read_options)
    table, parts, done = with_loss(reader, as_names(loss, "loss"), date)
    for name, whole in zip(labels, sources, strict=True):
        if name != whole:
            table = table.assign(**{name: stems(column(whole, table))})

    def named(name: str | None) -> Any:
        return name and columns_named(name, table)[0]

    draft = Draft(
        table,
        list(parts),
        columns_named(terms, table),
        columns_named(needed, table),
        tuple(columns_named(ids, table)),
        tuple(name for name, sign in parts.items() if sign < 0),
        done,
    )
    if negate:
        draft.negate()
    draft.run(dropped, combine, named(valued), named(event), named(currency), exchange_rates)
    claims = draft.finished()
    if date:
        claims.attrs["date"] = named(date)
    claims.attrs["accepted"] = sorted({*claims.attrs.get("accepted", ()), *accepted})
    if shown := _unit(claims, draft.loss, unit):
        claims.attrs["unit"] = shown
    earlier = list(claims.attrs.get("notes", ()))
    name = as_path(source).name if in_file else claims.attrs.get("source", "table")
    with_notes(claims, [*earlier * in_file, *draft.notes], name)
    claims.attrs["notes"] = [*earlier, *draft.notes]
    return claims


def audit(source: Any, loss: Names | None = None, *, side: str = "upper", **options: Any) -> Audit:
    """Check that each row of a file or a table is one claim, in one currency, with a real amount.

    Each finding names its rows and the argument that settles it. Every fit from a table runs this,
    and a finding that can change the answer fails a check until it is settled or accepted.

    Args:
        source, loss: As in `read_claims`, which takes the further options too.
        side: "lower" expects negative values.

    >>> found = audit({"Claim": ["A1", "B2", "B2"], "Paid": [100, 70, 70]}, "Paid")
    >>> found.passed, found.findings[0].name, found.findings[0].rows.tolist()
    (False, 'duplicates', [3])
    """
    claims = read_claims(source, loss, **options)
    return with_gaps(audit_table(claims, claims.attrs["loss"], side=side), claims)


def _require_combining(ids: list[str], combine: str | None, valued: str | None) -> None:
    if combine is not None:
        as_choice(combine, "combine", ("sum", "latest"))
    if combine and not ids:
        raise InputError("combine= needs the column that names each claim. Pass claim_id=.")
    if combine == "latest" and valued is None:
        raise InputError('combine="latest" needs the column of valuation dates. Pass valued=.')
    if valued is not None and combine is None:
        raise InputError('valued= has no effect alone. Pass claim_id= and combine="latest" too.')


def _read(
    source: Any,
    terms: list[str],
    times: list[str],
    others: list[str],
    options: dict[str, Any],
    parts: Sequence[str],
) -> pd.DataFrame:
    """The table, in which the `parts` of the loss must be amounts."""
    if isinstance(source, str | os.PathLike):
        # With all sheets, the column that names them is not in the file.
        added = ("sheet",) if re.search("^all$|,", str(options.get("sheet"))) else ()
        asked: dict[str, Any] = options | {
            "amounts": [*parts, *terms, *as_names(options.get("amounts"), "amounts")],
            "times": [name for name in times if name.lower() not in added],
            "columns": [name for name in others if name.lower() not in added] if parts else None,
        }
        table = read_with(source, replace(checked_options(**asked), of_claims=True))
    elif unused := sorted(set(options) - {"amounts", "text", "date_order"}):
        raise InputError(f"{unused[0]}= is for reading a file, not a table or a data set.")
    else:
        table = as_frame(source, parts[0] if parts else None)
    if not table.columns.is_unique:
        raise InputError("the table has more than one column of the same name. Rename them.")
    if isinstance(source, str | os.PathLike):
        return table
    return with_times(table, columns_named(times, table), options.get("date_order"))


def _unit(claims: pd.DataFrame, loss: str, given: str | None) -> str | None:
    """A bare "thousands" keeps the currency that the file states."""
    if given is None:
        return shown_unit(claims, loss)
    read = parse_unit(given := " ".join(str(given).split()))
    known = len(given.split()) <= bool(read.currency) + (read.scale != 1) + given.startswith("in ")
    return str(read.within(unit_of(claims, loss))) if known and given else given
