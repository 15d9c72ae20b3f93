"""Make a workbook's errors, and its formulas that were never calculated, into text.

calamine reads the first as empty, or fails on those that are newer than it, and the second as 0.
"""

import io
import re
import zipfile

from tailstat.core.written.numbers import ERRORS, UNCALCULATED
from tailstat.io import limits

_TAG = rb"(?:\w+:)?"
_MAYBE = re.compile(rb"""\st\s*=\s*["']e["']|<%bf[\s>/]""" % _TAG)
_CELL = re.compile(
    rb"<(?P<ns>%b)c(?P<attributes>(?:\s[^<>]*)?)(?<!/)>\s*"
    rb"(?P<formula><%bf(?:\s[^<>]*)?(?:/>|(?<!/)>[^<>]*</%bf>))?\s*"
    rb"(?:<%bv\s*/>|<%bv(?:\s[^<>]*)?>(?P<value>[^<>]*)</%bv>)?\s*</%bc>" % ((_TAG,) * 7)
)
_TYPE = re.compile(rb"""\st\s*=\s*["'](\w+)["']""")
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
# A program that cannot calculate stores 0 for each formula, and asks Excel to do it on opening.
_LEFT_TO_EXCEL = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")


def with_errors_as_text(content: bytes) -> bytes:
    """The workbook, rewritten in memory if it has such cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        books = (m for m in members if m.filename.lower().endswith("workbook.xml"))
        unsure = any(_LEFT_TO_EXCEL.search(limits.read_member(archive, m)) for m in books)
        changed = {}
        for member in members:
            xml = limits.read_member(archive, member)
            if b"sheetData" in xml and _MAYBE.search(xml) and (new := _spelled(xml, unsure)) != xml:
                changed[member] = new
        if not changed:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as out:
            for member in {m.filename: m for m in members}.values():
                xml = changed.get(member) or limits.read_member(archive, member)
                out.writestr(member.filename, xml)
    return copy.getvalue()


def _spelled(xml: bytes, unsure: bool) -> bytes:
    calculated = {
        _first(_COLUMN, cell)
        for cell in (_CELL.finditer(xml) if unsure else ())
        if cell["formula"] and cell["value"] not in (None, b"", b"0")
    }

    def spell(cell: re.Match[bytes]) -> bytes:
        kind, value = _first(_TYPE, cell), cell["value"]
        if kind == b"e" and value:
            text = value if value.decode(errors="replace").lower() in ERRORS else b"#VALUE!"
        elif cell["formula"] and (
            (not value and kind != b"str")  # a formula may well give empty text
            or (value == b"0" and unsure and _first(_COLUMN, cell) not in calculated)
        ):
            text = UNCALCULATED.upper().encode()
        else:
            return cell[0]
        ns, attributes = cell["ns"], _TYPE.sub(b"", cell["attributes"])
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (ns, attributes, ns, text, ns, ns)

    return _CELL.sub(spell, xml)


def _first(pattern: re.Pattern[bytes], cell: re.Match[bytes]) -> bytes:
    found = pattern.search(cell["attributes"])
    return found[1] if found else b""
