"""What `loss=` means in a table: a column, a sum of several, or the latest of their valuations."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tailstat.claims import formula, wide
from tailstat.claims.columns import columns_named
from tailstat.claims.error_cells import error_mark, errors_in
from tailstat.claims.findings import argument
from tailstat.claims.origin import Origin
from tailstat.claims.policy_terms import ground_up
from tailstat.claims.units import unit_of, without_unit
from tailstat.core.errors import InputError
from tailstat.core.names import name_key, quoted

# Reads the table so that the columns it is given are amounts.
Reader = Callable[[Sequence[str]], pd.DataFrame]


def with_loss(
    read: Reader, names: list[str], date: str | None
) -> tuple[pd.DataFrame, formula.Terms, list[str]]:
    """The table, the terms of the loss in its own spelling, and notes on what was done."""

    def having(terms: formula.Terms) -> tuple[pd.DataFrame, formula.Terms, list[str]]:
        table = read(list(terms))
        return table, {columns_named(name, table)[0]: sign for name, sign in terms.items()}, []

    if len(names) > 1:
        return having(dict.fromkeys(names, 1))
    if not names:
        table = read([])
        if "loss" in table.attrs or not (found := wide.development_columns(table)):
            loss = table.attrs.get("loss") or ground_up(table, missing="drop").loss
            return table, dict.fromkeys(columns_named(loss, table), 1), []
        return _with_latest(read, {found.family or wide.LATEST: 1}, [found], date)
    try:
        return having({names[0]: 1})  # a column may be called "Loss + ALAE"
    except InputError as error:
        failure, terms = error, formula.plain_terms(names[0])
    if len(terms) > 1:
        try:
            return having(terms)
        except InputError as error:
            failure = error
    table = pd.DataFrame()
    with suppress(InputError):  # the first error says more
        table = read([])
    keys = {name_key(name) for column in table for name in (column, without_unit(str(column)))}
    if held := formula.terms_among(names[0], lambda name: name_key(name) in keys):
        return having(held)
    if all(sets := [wide.development_columns(table, name) for name in terms]):
        return _with_latest(read, terms, list(filter(None, sets)), date)
    raise failure


def _with_latest(
    read: Reader, terms: formula.Terms, sets: list[wide.Wide], date: str | None
) -> tuple[pd.DataFrame, formula.Terms, list[str]]:
    """The table with a column for each term, which holds each claim's latest valuation."""
    table = read([name for found in sets for name in found.columns]).copy(deep=False)
    origin, notes, years = Origin.of(table), [], None
    marks, units, rows = dict(origin.marks), {}, np.arange(len(table))
    if date is not None:
        times = table[columns_named(date, table)[0]]
        years = times.dt.year if times.dtype.kind == "M" else times
    for loss, found in zip(terms, sets, strict=True):
        values = found.values(table)
        span = f"{quoted(found.columns[0])} to {quoted(found.columns[-1])}"
        # A later term may be a reserve, which runs off.
        if loss == next(iter(terms)) and wide.are_increments(values):
            added = argument("loss", " + ".join(found.columns))
            raise InputError(
                f"the amounts in {span} often fall, so they may be each period's movement and not "
                f"the value to date. To add them up, pass {added}."
            )
        unknown = np.transpose([origin.marked(f"unknown {name}") for name in found.columns])
        latest = wide.latest_columns(values, unknown, years)
        table[loss], marks[f"unknown {loss}"] = values[rows, latest], unknown[rows, latest]
        for j, name in enumerate(found.columns):
            for text, mask in errors_in(origin, name).items():
                mark = error_mark(text, loss)
                marks[mark] = marks.get(mark, False) | (mask & (latest == j))
            if f"{name} currency" in table:
                table.loc[latest == j, f"{loss} currency"] = table[f"{name} currency"]
        units[loss] = list(unit_of(table, found.columns[-1]))
        notes.append(f"Took {quoted(loss)} as each claim's latest valuation among {span}.")
    table.attrs["units"] = table.attrs.get("units", {}) | units
    replace(origin, marks=marks).attach(table)
    return table, terms, notes
