"""Results as JSON, CSV and Excel workbooks, in which users' text stays text."""

import csv
import datetime
import io
import json
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, write_file

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH, _NAME_LENGTH = 2**20, 2**14, 32_767, 31
_WIDEST = 100  # characters in a column


@dataclass(frozen=True)
class Formula:
    """A workbook's cell that computes: its `text`, and the `value` shown until it is computed."""

    text: str
    value: Any


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table from cell A1, with `notes` below it. `formats` holds Excel's codes by column."""

    frame: pd.DataFrame
    headings: Mapping[str, str] = field(default_factory=dict)
    formats: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()


def plain(value: Any) -> Any:
    """A value in JSON's own types. Missing becomes None, and infinity the text "Infinity".

    >>> plain({"mean": np.inf, "quantile": np.array([1.5, np.nan])})
    {'mean': 'Infinity', 'quantile': [1.5, None]}
    """
    if isinstance(value, pd.DataFrame):
        return plain(_with_labels(value).to_dict("records"))
    if isinstance(value, pd.Series):
        return plain(value.tolist() if _is_unlabelled(value.index) else value.to_dict())
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()])
    if isinstance(value, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray | list | tuple):
        return [plain(item) for item in value]
    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.datetime64 | datetime.date):
        return (pd.Timestamp(value) if isinstance(value, np.datetime64) else value).isoformat()
    if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    number = float(value)
    return number if math.isfinite(number) else "Infinity" if number > 0 else "-Infinity"


def to_json(value: Any) -> str:
    """Strict JSON, with a table as a list of rows. See `write_json`."""
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def write_json(value: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write strict JSON: a missing or refused number is null, and an infinite one "Infinity".

    Parameters
    ----------
    value
        Dictionaries, lists, numbers, text, arrays and tables. A table becomes a list of rows.
    path
        The file, which is written whole or not at all.
    overwrite
        Whether an existing file may be replaced.
    """
    write_file(to_json(value), path, overwrite=overwrite)


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV text, with or without its `header`. See `write_csv`."""
    table = _with_labels(table)
    columns = {
        position: column if column.dtype.kind in "biufMm" else column.astype(object).map(_inert)
        for position, (_, column) in enumerate(table.items())
    }
    # Quoting all text keeps it in one cell even where Excel splits at semicolons.
    risky = any(
        column.astype(str).str.contains(r"[;\t\r]").any()
        for column in (table.columns, *columns.values())
        if column.dtype.kind == "O"
    )
    names = header and [_inert(str(name)) for name in table.columns]
    options: dict[str, Any] = {"quoting": csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL}
    return pd.DataFrame(columns).to_csv(index=False, header=names, lineterminator="\n", **options)


def write_csv(table: pd.DataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a table as UTF-8 CSV. Text that a spreadsheet would run gains a leading apostrophe.

    Parameters
    ----------
    table
        The table. Its index is written only if it holds labels.
    path
        The file, which is written whole or not at all.
    overwrite
        Whether an existing file may be replaced.
    """
    write_file(csv_file(table), path, overwrite=overwrite)


def csv_file(table: pd.DataFrame) -> str:
    """The content of a CSV file. Without its mark, Excel reads UTF-8 in the local code page."""
    text = to_csv(table)
    return text if text.isascii() else "\ufeff" + text


def write_workbook(
    tables: Mapping[str, pd.DataFrame] | pd.DataFrame, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write an Excel workbook. Text is never made a formula, a link or a number.

    Parameters
    ----------
    tables
        One table, or a sheet name for each. Names are shortened and cleaned as Excel requires.
        A missing number is an empty cell, and an infinite one the text "Infinity".
    path
        The file, which is written whole or not at all.
    overwrite
        Whether an existing file may be replaced.
    """
    write_file(to_workbook(tables), path, overwrite=overwrite)


def to_workbook(tables: Mapping[str, pd.DataFrame | Sheet] | pd.DataFrame) -> bytes:
    """The content of an Excel workbook. See `write_workbook`."""
    from xlsxwriter import Workbook

    named = {"Sheet1": tables} if isinstance(tables, pd.DataFrame) else tables
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        for name, table in zip(_sheet_names(named), named.values(), strict=True):
            _write_sheet(book, name, table if isinstance(table, Sheet) else Sheet(table))
    return content.getvalue()


def _write_sheet(book: Any, name: str, content: Sheet) -> None:
    table = _with_labels(content.frame)
    if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"the table {name!r} has {len(table):,} rows and {table.shape[1]:,} columns, more than "
            "an Excel sheet holds. Write it as CSV."
        )
    sheet = book.add_worksheet(name)
    styled = cache(
        lambda code, **more: book.add_format({"num_format": code, "valign": "top", **more})
    )
    # The text format keeps a cell text even after someone edits it.
    text, prose = styled("@"), styled("@", text_wrap=True)

    def write_text(row: int, place: int, value: str, style: Any) -> None:
        if len(value) > _CELL_LENGTH:
            raise InputError(
                f"a text in row {row + 1} of {name!r} is longer than an Excel cell holds. "
                "Write the table as CSV."
            )
        value = value.encode(errors="replace").decode()
        if value.startswith("<r>") and value.endswith("</r>"):
            # xlsxwriter would copy this into the file as markup; as runs it is escaped.
            sheet.write_rich_string(row, place, value[:1], value[1:2], value[2:], style)
        else:
            sheet.write_string(row, place, value, style)

    for place, (label, column) in enumerate(table.items()):
        title, code = content.headings.get(label, str(label)), content.formats.get(label)
        side = "right" if code or column.dtype.kind in "fiuM" else "left"
        write_text(0, place, title, styled("@", bold=True, bottom=1, text_wrap=True, align=side))
        widths = [min(len(title), 22), *(len(v) for v in column[:200] if isinstance(v, str))]
        least = 19 if column.dtype.kind == "M" else 14
        sheet.set_column(place, place, min(max(*widths, least) + 2, _WIDEST))
        for row, cell in enumerate(column, 1):
            if isinstance(cell, Formula):
                known = "" if (value := plain(cell.value)) is None else value
                sheet.write_formula(row, place, cell.text, styled(code or "General"), known)
            elif (value := plain(cell)) is None:
                continue
            elif isinstance(cell, datetime.date) and cell.year >= 1900:
                timed = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
                sheet.write_datetime(row, place, cell, styled("yyyy-mm-dd" + " hh:mm:ss" * timed))
            elif isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            # Excel keeps 15 digits, so a longer whole number is text.
            elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
                usual = "#,##0.00" if abs(value) >= 1000 and value % 1 else "General"
                sheet.write_number(row, place, value, styled(code or usual))
            else:
                write_text(row, place, str(value), prose if len(str(value)) > _WIDEST else text)
    for row, note in enumerate(content.notes, len(table) + 2):
        write_text(row, 0, note, text)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _sheet_names(names: Iterable[str]) -> list[str]:
    """Names that Excel accepts: short, distinct in any case, and without its reserved signs."""
    taken = {"history": ""}
    for name in names:
        stem = re.sub(r"[][:*?/\\\x00-\x1f]", "_", str(name))[:_NAME_LENGTH].strip("'") or "Sheet"
        candidate, number = stem, 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem[: _NAME_LENGTH - 6]} ({number})"
        taken[candidate.lower()] = candidate
    return list(taken.values())[1:]


def _inert(value: Any) -> Any:
    if isinstance(value, numbers.Number) or pd.isna(value) is True:
        return value
    return f"'{value}" if _FORMULA.match(str(value)) else value


def _is_unlabelled(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _with_labels(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"a table must be a DataFrame, not a {type(table).__name__}. "
            "For a fit, pass its summary() or risk_table()."
        )
    unlabelled = _is_unlabelled(table.index) or not len(table)
    return table.reset_index(drop=unlabelled, allow_duplicates=True)
