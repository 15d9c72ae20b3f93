"""From the sheets of an xlsx workbook to grids of cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tailstat.core.errors import InputError
from tailstat.core.names import find_column, listed, name_key
from tailstat.io import limits
from tailstat.io.cells.grid import Cells, Grid
from tailstat.io.read.decoding import tidy
from tailstat.io.read.error_cells import with_errors_as_text
from tailstat.io.read.looks import Looks, column_number

ALL_SHEETS = "all"
_OTHER_WORKBOOKS = {
    "content.xml": "an OpenDocument (ods) file",
    "xl/workbook.bin": "a binary (xlsb) workbook",
    "Index/Document.iwa": "an Apple Numbers file",
}

# Cells and rows that have content; empty ones, which carry only a style, close themselves.
_COLUMN = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]+)[^<>]*(?<!/)>""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})[^<>]*(?<!/)>(?=\s*<(?:\w+:)?(?:v|f|is))""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?![^<>]*\sr\s*=)[\s/>]")
_SHARED = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d{1,12})""")


def read_sheets(content: bytes, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The sheet asked for by name or number, or several by name; or else each visible sheet."""
    with _explained():
        _require_modest(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(with_errors_as_text(content)))
        looks = Looks(content)
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets]
        if sheet is None or (sheet == ALL_SHEETS and ALL_SHEETS not in map(name_key, names)):
            chosen = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
        elif str(sheet) in names and (isinstance(sheet, str) or sheet > len(names)):
            chosen = [str(sheet)]
        elif "," in str(sheet) and name_key(sheet) not in map(name_key, names):
            chosen = [find_column(name.strip(), names, "sheet") for name in str(sheet).split(",")]
        elif not str(sheet).isdecimal():
            chosen = [find_column(str(sheet), names, "sheet")]
        elif not (chosen := names[int(sheet) - 1 : int(sheet)]):
            raise InputError(
                f"there is no sheet {sheet}. Counted from 1, they are {listed(names)}."
            )
    for name in chosen:
        with _explained():
            page = book.get_sheet_by_name(name)
            lines, (top, left) = page.to_python(), page.start or (0, 0)
        limits.require_shape(len(lines), len(lines[0]) if lines else 0)
        rows = np.arange(len(lines)) + top + 1
        grid = Grid([_cells(column, rows) for column in zip(*lines, strict=True)], rows, left=left)
        with _explained():
            grid = looks.applied(name, grid) if lines else grid
        yield name, grid


def sheet_names(content: bytes) -> list[str]:
    """The visible sheets of a workbook."""
    with _explained():
        _require_modest(content)
        sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
    shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    return [sheet.name for sheet in sheets if (sheet.typ, sheet.visible) == shown]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"the workbook is damaged ({error}). Open it in Excel and save it again."
        ) from None


def _require_modest(content: bytes) -> None:
    """calamine allocates a sheet's whole rectangle, and ends the process if that fails."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.require_modest_archive(archive, len(content))
        names = archive.namelist()
        if not any(name.lower().replace("\\", "/") == "xl/workbook.xml" for name in names):
            raise InputError(_other_archive(names))
        texts = [m for m in archive.infolist() if m.filename.lower().endswith("sharedstrings.xml")]
        shared = b"".join(limits.read_member(archive, member) for member in texts)
        lengths = np.diff([0, *(end.end() for end in re.finditer(rb"</(?:\w+:)?si>", shared))])
        claimed = re.search(rb"""uniqueCount\s*=\s*["'](\d+)""", shared[:4096])
        if claimed and int(claimed[1]) > max(len(shared), 2**20):
            raise ValueError("its count of texts is wrong")
        for member in archive.infolist():
            if b"sheetData" not in (xml := limits.read_member(archive, member)):
                continue
            height, width = _extent(xml)
            limits.require_at_most(
                height * width,
                min(limits.MAX_SHEET_CELLS, 5_000_000 + len(xml)),
                f"cells in the {height:,} rows and {width:,} columns of one sheet",
                "Delete any stray cells far from the table, or save the sheet as CSV.",
            )
            limits.require_memory(height * width * limits.BYTES_PER_SHEET_CELL)
            if lengths.max(initial=0) > 200:  # a long text is stored once but copied to each cell
                used = np.array(_SHARED.findall(xml), dtype=np.int64)
                limits.require_expansion(int(lengths.take(used, mode="clip").sum()), len(content))


def _other_archive(names: list[str]) -> str:
    for member, kind in _OTHER_WORKBOOKS.items():
        if member in names:
            return f"it is {kind}, which is not read. Save it as xlsx or CSV."
    return "it is a zip archive, but not an xlsx workbook. Unpack it, or save it as xlsx."


def _extent(xml: bytes) -> tuple[int, int]:
    """At least the rows and the columns that a sheet's cells reach."""
    height = max(map(int, set(_ROW.findall(xml))), default=0)
    width = max(map(column_number, set(_COLUMN.findall(xml))), default=0)
    if _UNPLACED.search(xml):  # such a cell follows the one before it
        rows = re.split(rb"<(?:\w+:)?row\b", xml)
        numbered = re.findall(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""", xml)
        height = max(len(rows), max(map(int, numbered), default=0))
        width += max(len(_UNPLACED.findall(row)) for row in rows)
    return height, width


def _cells(values: tuple[Any, ...], rows: np.ndarray) -> Cells:
    stored = np.array([v if type(v) in (int, float) else np.nan for v in values], dtype=float)
    return Cells.of(pa.array(map(_spell, values), pa.large_string()), rows, stored)


def _spell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return tidy(str(value))
