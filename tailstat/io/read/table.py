"""`read_table`: a user's file as a DataFrame, with a note for all that was left out or assumed."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tailstat.claims.origin import Origin
from tailstat.core.checks import as_choice, as_int
from tailstat.core.dates import holds_dates
from tailstat.core.errors import InputError
from tailstat.core.names import find_column, listed, name_key, quoted
from tailstat.core.written.dates import DAY_NUMBERS, ORDERS
from tailstat.io import limits
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.cells.columns import Column, type_columns
from tailstat.io.cells.grid import Cells, Guess
from tailstat.io.cells.layout import answering
from tailstat.io.cells.totals import find_totals
from tailstat.io.read.assemble import Sheet, assembled, described
from tailstat.io.read.formats import Found, Options, find_columns
from tailstat.io.read.notes import with_notes

Names = str | Sequence[str]


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_row: int | None = None,
    totals: str = "auto",
    amounts: Names = (),
    dates: Names = (),
    text: Names = (),
    columns: Names | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Parquet, rds or rda file as people and spreadsheets save them.

    The format is told from the content. Whatever is left out, such as title rows and totals, or
    assumed is listed in the table's `attrs["notes"]` and logged. A file that can be read in two
    ways raises an `InputError` that names the argument that settles it. The unit that a title
    states is in `attrs["unit"]`. For one row per claim, with an audit, see `read_claims`.

    A column that is named in an argument is found in any case and spacing, and comes back under
    the name that was asked for.

    Parameters
    ----------
    path
        The file, which may be compressed with gzip, bzip2 or xz; or a folder of Parquet files.
    sheet
        A sheet's name or its number from 1, or the name of an object in an rda file. "all" joins
        the sheets of claims, and "2023, 2024" those two; both add the column "Sheet".
    encoding
        The code page of a text file, such as "cp1251".
    separator
        The character between the fields of a text file, or "tab".
    decimal
        The decimal mark, "." or ",".
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    header_row
        The number, from 1, of the row that names the columns; 0 if none does.
    totals
        "auto" leaves out the rows that are clearly totals, "drop" also those that are only
        labelled so, and "keep" none.
    amounts
        Columns that must hold numbers. Any other text in them is an error that gives its row.
    dates
        Columns that must hold dates.
    text
        Columns that stay text whatever they look like.
    columns
        Return only these columns and those named above, so that the others cannot cause an error.
    """
    options = checked_options(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        header_row=header_row,
        totals=totals,
        amounts=amounts,
        dates=dates,
        text=text,
        columns=columns,
    )
    table = read_with(path, options)
    return with_notes(table, table.attrs["notes"], as_path(path).name)


def checked_options(
    *,
    sheet: Any = None,
    encoding: str | None = None,
    separator: Any = None,
    decimal: Any = None,
    date_order: Any = None,
    header_row: Any = None,
    totals: Any = "auto",
    columns: Names | None = None,
    **kinds: Names,
) -> Options:
    """The arguments of `read_table`. `kinds` are `amounts`, `dates`, `times` and `text`."""
    for kind in kinds:
        as_choice(kind, "an argument for reading", ("amounts", "dates", "times", "text"))
    typed = {name: kind for kind, names in kinds.items() for name in as_names(names, kind)}
    return Options(
        sheet if sheet is None or isinstance(sheet, str) else as_int(sheet, "sheet", minimum=1),
        encoding,
        _as_separator(separator),
        decimal if decimal is None else as_choice(decimal, "decimal", (".", ",")),
        date_order if date_order is None else as_choice(date_order, "date_order", ORDERS),
        header_row if header_row is None else as_int(header_row, "header_row", minimum=0),
        as_choice(totals, "totals", ("auto", "keep", "drop")),
        typed,
        list(dict.fromkeys([*as_names(columns, "columns"), *typed])),
        columns is not None,
    )


def read_with(path: PathLike, options: Options) -> pd.DataFrame:
    """The table in a file, with its notes in `attrs` but not yet logged."""
    notes: list[str] = []
    with limits.reading(path) as file:
        try:
            sheets = [_sheet(found, options, notes) for found in find_columns(file, options, notes)]
            table = assembled(sheets, options, notes)
        except InputError as error:  # a wrong guess may be the cause
            guesses = [note for note in notes if isinstance(note, Guess)]
            raise InputError(" ".join([str(error), *guesses])) from None
    table.attrs["notes"] = list(map(str, notes))
    return table


def with_times(table: pd.DataFrame, names: Sequence[str], date_order: Any) -> pd.DataFrame:
    """A table in memory, with some columns of dates or years read as those of a file are."""
    origin, order = Origin.of(table), checked_options(date_order=date_order).date_order
    cells = {
        name: _spelled(table[name], origin.rows)
        for name in names
        if not holds_dates(table[name])
        and not (table[name].dtype.kind in "fiu" and not table[name].min() >= DAY_NUMBERS[0])
    }
    if not cells:
        return table
    kinds = dict.fromkeys(cells, "times")
    typed = type_columns(cells, kinds, decimal=".", date_order=order, separator=None)
    for column in (column for column in typed.values() if column.problem):
        raise InputError(column.problem)
    read = table.assign(**{name: column.values for name, column in typed.items()})
    notes = (column.note for column in typed.values() if column.note)
    read.attrs = {**table.attrs, "notes": [*table.attrs.get("notes", ()), *notes]}
    if "origin" in table.attrs:
        origin.attach(read)
    return read


def _spelled(values: pd.Series, rows: np.ndarray) -> Cells:
    return Cells.of(pa.array(values.astype(str).mask(values.isna()), pa.large_string()), rows)


def _sheet(found: Found, options: Options, notes: list[str]) -> Sheet:
    if found.sheet is None:
        return _typed_table(found, options, notes)
    own = list(found.notes)
    try:
        sheet = _typed_table(found, options, own)
    except InputError as error:
        raise InputError(f"in the sheet {quoted(found.sheet)}, {error}") from None
    notes += [f"Sheet {quoted(found.sheet)}: {note}" for note in own]
    return sheet


def as_names(names: Any, argument: str) -> list[str]:
    """None, one name or several, as a list."""
    names = (
        []
        if names is None
        else list(names)
        if np.iterable(names) and not isinstance(names, str)
        else [names]
    )
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} must be a column's name or a list of names, not {names!r}.")
    return names


def _as_separator(separator: Any) -> str | None:
    separator = "\t" if separator in ("tab", "\\t") else separator
    if separator is not None and not re.fullmatch(r'(?![\w"\r\n])[\1-\x7f]', str(separator)):
        raise InputError(f'separator must be one sign, such as ";", or "tab", not {separator!r}.')
    return separator


def _typed_table(found: Found, options: Options, notes: list[str]) -> Sheet:
    names = _final_names(found.names, found.layout.short, options.wanted, notes)
    columns = dict(zip(names, found.columns, strict=True))
    for name, kind in options.kinds.items():
        values = columns[name]
        fitting = {"amounts": "fiu", "dates": "M", "times": "M", "text": ""}[kind]
        if isinstance(values, pd.Series) and values.dtype.kind not in fitting:
            columns[name] = _spelled(values, found.rows)
    assign = partial(
        type_columns,
        kinds=options.kinds,
        decimal=options.decimal,
        date_order=options.date_order,
        separator=found.separator,
        currencies=options.of_claims,
    )

    def typed_rows(keep: Any) -> dict[str, Column]:
        typed = assign({n: c.take(keep) for n, c in columns.items() if isinstance(c, Cells)})
        return {
            n: typed[n] if isinstance(c, Cells) else _as_stored(c[keep].reset_index(drop=True))
            for n, c in columns.items()
        }

    kept: Any = slice(None)
    typed = typed_rows(kept)
    if options.totals != "keep":
        numbers = {name: c.numbers for name, c in typed.items() if c.numbers is not None}
        is_total = find_totals(
            _frame(typed), numbers, options.amounts, found.rows, options.totals == "drop", notes
        )
        if is_total.any():  # a total's label may have kept its column from being numbers or dates
            kept = ~is_total
            typed = typed_rows(kept)
    shown = options.wanted if options.only_wanted and options.wanted else names
    for name, column in ((name, typed[name]) for name in shown):
        used = options.only_wanted or not options.wanted
        if column.problem and (name in options.kinds or (column.ambiguous and used)):
            raise InputError(column.problem)
        if column.problem or column.note:
            notes.append(column.note or f"Kept {quoted(name)} as text: {column.problem}")
    if options.only_wanted and not options.of_claims:
        typed = {name: typed[name] for name in options.wanted}
    return described(
        found, kept, dict(zip(names, range(len(names)), strict=True)), typed, shown, notes
    )


def _as_stored(values: pd.Series) -> Column:
    if values.dtype.kind not in "fiu":
        return Column(values)
    ready = values.dtype in (np.float64, np.int64)
    return Column(values, values.to_numpy() if ready else values.to_numpy(float, na_value=np.nan))


def _frame(typed: dict[str, Column]) -> pd.DataFrame:
    return pd.DataFrame({name: column.values for name, column in typed.items()}, copy=False)


def _final_names(
    names: list[str], short: list[set[str]], wanted: list[str], notes: list[str]
) -> list[str]:
    """Distinct names, with those that were asked for spelled as they were asked for."""
    counts, final = Counter(names), list(names)
    for name in wanted:
        meant = [names[j] for j in answering(name, names, short)]
        if len(set(meant)) > 1 and name_key(meant[0]) != name_key(name):
            raise InputError(f"{quoted(name)} could be any of {listed(meant)}. Name one in full.")
        actual = meant[0] if len(meant) == 1 else find_column(name, counts)
        if counts[actual] > 1:
            raise InputError(f"{counts[actual]} columns are named {quoted(actual)}. Rename one.")
        final[names.index(actual)] = name
    if missing := set(wanted) - set(final):
        raise InputError(f"the column {listed(missing)} is named twice. Spell it one way.")
    taken: set[str] = set()
    for position, name in enumerate(final):
        while final[position] in taken or (final[position] != name and final[position] in counts):
            final[position] += f" ({position + 1})"
        if final[position] != name:
            notes.append(f"A second column {quoted(name)} was named {quoted(final[position])}.")
        taken.add(final[position])
    return final
