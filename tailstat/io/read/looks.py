"""What a sheet shows beside its values: merged cells, hidden rows and currencies in formats."""

import io
import posixpath
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from tailstat.claims.units import parse_unit
from tailstat.io import limits
from tailstat.io.cells.grid import Cells, Grid

_MERGED = re.compile(
    rb"""mergeCell\s[^<>]*?ref\s*=\s*["']([A-Z]+)(\d{1,9}):([A-Z]+)(\d{1,9})["']""", re.IGNORECASE
)
_HIDDEN = re.compile(
    rb"""[<:]row(?=[^<>]*\shidden\s*=\s*["'](?:1|true))[^<>]*?\sr\s*=\s*["'](\d{1,9})"""
)
_STYLED = rb"""[<:]c(?=[^<>]*\ss\s*=\s*["'](%b)["'])[^<>]*?\sr\s*=\s*["']([A-Za-z]+)(\d{1,9})"""
# The dollars, yen and crowns of some Windows locales, as in [$$-C09].
_LOCALES = {
    "$": {0x409: "USD", 0xC09: "AUD", 0x1009: "CAD", 0xC0C: "CAD", 0x1409: "NZD", 0x80A: "MXN"},
    "¥": {0x411: "JPY", 0x804: "CNY"},
    "kr": {0x41D: "SEK", 0x414: "NOK", 0x406: "DKK", 0x40F: "ISK"},
}


class Looks:
    """The parts of a workbook that calamine does not read."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        members = self._archive.infolist()
        self._members = {m.filename.lower().replace("\\", "/"): m for m in members}
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._paths = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
            for sheet in self._elements("xl/workbook.xml", "sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        formats = self._elements("xl/styles.xml", "numFmts/{*}numFmt")
        shown = {f.get("numFmtId"): read_format(f.get("formatCode", "")) for f in formats}
        styles = enumerate(self._elements("xl/styles.xml", "cellXfs/{*}xf"))
        found = {b"%d" % n: shown.get(style.get("numFmtId"), ("", False)) for n, style in styles}
        self._styles = {style: look for style, look in found.items() if any(look)}

    def _read(self, path: str) -> bytes:
        member = self._members.get(path.lower().lstrip("/"))
        return b"" if member is None else limits.read_member(self._archive, member)

    def _elements(self, path: str, tag: str) -> list[ElementTree.Element]:
        xml = self._read(path)
        limits.require_at_most(len(xml), limits.MAX_STYLE_BYTES, f"bytes in {path}", "Save as CSV.")
        return ElementTree.fromstring(xml).findall(f".//{{*}}{tag}") if xml else []

    def applied(self, sheet: str, grid: Grid) -> Grid:
        """The grid with what its sheet shows."""
        left, xml = grid.left, self._read(self._paths.get(sheet, ""))
        columns, top, size = list(grid.columns), int(grid.rows[0]), len(grid.rows)
        for j, marks in self._formats(xml, top, size, left).items():
            if 0 <= j < len(columns):
                columns[j] = replace(columns[j], marks=marks)
        sources: dict[int, np.ndarray] = {}
        for letters, first, _, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
            j, start = column_number(letters) - 1 - left, int(first) - top
            if 0 <= j < len(columns) and start >= 0 and first != last:
                down = sources.setdefault(j, np.arange(size))[start : int(last) - top + 1]
                if down.size > 1 and down[1] != start + 1:
                    raise ValueError("its merged cells overlap")
                down[:] = start
        for j, rows in sources.items():
            columns[j] = _merged_down(columns[j], rows)
        hidden = list(map(int, _HIDDEN.findall(xml))) if b"hidden" in xml else []
        return replace(grid, columns=columns, hidden=hidden)

    def _formats(self, xml: bytes, top: int, size: int, left: int) -> dict[int, dict]:
        marks: dict[bytes, dict] = {}
        pattern = _STYLED % b"|".join(self._styles)
        for style, letters, row in re.findall(pattern, xml) if self._styles else ():
            if 0 <= (n := int(row) - top) < size:
                if letters not in marks:
                    limits.require_shape(size, len(marks))
                    marks[letters] = {
                        "currency": np.full(size, "", object),
                        "scaled": np.zeros(size, bool),
                    }
                marks[letters]["currency"][n], marks[letters]["scaled"][n] = self._styles[style]
        return {column_number(letters) - 1 - left: found for letters, found in marks.items()}


def _merged_down(cells: Cells, sources: np.ndarray) -> Cells:
    filled = cells.filled_from(sources)
    repeats = (sources != np.arange(len(sources))) & filled.filled
    return replace(filled, marks={**filled.marks, "merged": repeats})


def read_format(code: str) -> tuple[str, bool]:
    """The currency that a number format shows, and whether it shows thousands or millions.

    >>> read_format("[$¥-411]#,##0"), read_format('"$"#,##0,'), read_format("[$-409]d-mmm")
    (('JPY', False), ('$', True), ('', False))
    """
    code = code[:300]
    scaled = bool(re.search(r"[0#],+(?![0#?,])", re.sub(r'"[^"]*"', "", code)))
    if found := re.search(r"\[\$([^]-]+)(?:-([0-9A-Fa-f]+)\])?", code):
        sign = parse_unit(found[1]).currency
        return _LOCALES.get(sign, {}).get(int(found[2] or "0", 16), sign), scaled
    literal = re.sub(r"\[[^]]*\]|[_*].|[0#?,.;()@\"-]", " ", code.replace("\\", ""))
    return parse_unit(literal).currency, scaled


def column_number(letters: bytes) -> int:
    """1 for column A, and 27 for AA."""
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[:8][::-1]))
