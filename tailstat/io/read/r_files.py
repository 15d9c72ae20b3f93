"""Data frames in R's rds and rda files, parsed by the rdata package without R."""

import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from tailstat.core.errors import InputError
from tailstat.io import limits
from tailstat.io.read.r_columns import NA_INTEGER, r_column

_KINDS = {
    RObjectType.LGL: "logical",
    RObjectType.INT: "integer",
    RObjectType.REAL: "double",
    RObjectType.STR: "character",
    RObjectType.CPLX: "complex vector",
}
_string_header = struct.Struct(">ii").unpack_from


@dataclass
class _Strings:
    """A character vector that is decoded only if a column needs it."""

    content: memoryview
    start: int
    size: int

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[tuple[int, bytes | None]]:
        position = self.start
        for _ in range(self.size):
            flags, length = _string_header(self.content, position)
            first, position = position + 8, position + 8 + max(length, 0)
            yield flags >> 12, None if length < 0 else bytes(self.content[first:position])


class _Parser(ParserXDR):
    """rdata builds three objects for every string, and freMTPL2freq holds two million strings,
    most of them row names. This parser steps over a character vector in one loop."""

    def __init__(self, content: memoryview, altreps: Any) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=altreps)
        self.content = content

    def _parse_vector_value(self, *args: Any, **options: Any) -> Any:
        content, start = self.content, self.file.tell()
        size, first = _string_header(bytes(content[start : start + 8]).ljust(8, b"\0"))
        if size == 0 or first & 0xFF != RObjectType.CHAR.value:
            return super()._parse_vector_value(*args, **options)
        position = start + 4
        for _ in range(size):
            length = _string_header(content, position)[1]
            position += 8 + length if length > 0 else 8
        self.file.seek(position)
        return _Strings(content, start + 4, size)


def _altreps(budget: int) -> dict[bytes, Any]:
    """R stores 1:n in a few bytes, so expanding it counts against the limit on unpacking."""

    def sequence(state: RObject, kind: RObjectType) -> Any:
        nonlocal budget
        size, start, step = state.value
        limits.require_at_most(size, budget // 8, "values in a compact sequence")
        budget -= 8 * max(int(size), 0)
        return replace(state.info, type=kind), start + step * np.arange(int(size))

    return {
        **DEFAULT_ALTREP_MAP,
        b"compact_intseq": lambda state: sequence(state, RObjectType.INT),
        b"compact_realseq": lambda state: sequence(state, RObjectType.REAL),
        b"deferred_string": _deferred_strings,
    }


def _deferred_strings(state: RObject) -> Any:
    """`as.character(numbers)`, which R stores as the numbers."""
    source = state.value[0]

    def spell(number: float) -> bytes:
        fixed = np.format_float_positional(number, 15, fractional=False, trim="-")
        short = np.format_float_scientific(number, 14, trim="-")
        whole = source.info.type == RObjectType.INT
        return (fixed if whole or len(fixed) <= len(short) else short).encode()

    numbers = np.ma.filled(source.value.astype(float), np.nan)
    strings = [(0, None if np.isnan(number) else spell(number)) for number in numbers]
    return replace(source.info, type=RObjectType.STR, attributes=False), strings


def _pairs(node: RObject | None) -> dict[str, RObject]:
    """A tagged pair list, such as an object's attributes, by name."""
    found = {}
    while node is not None and node.info.type == RObjectType.LIST:
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            found[symbol.value.value.decode(errors="replace")] = node.value[0]
        node = node.value[1]
    return found


def _texts(node: RObject | None) -> list[Any]:
    if node is None or node.info.type != RObjectType.STR:
        return []
    pairs = ((s.info.gp, s.value) if isinstance(s, RObject) else s for s in node.value)
    return [None if raw is None else _decode(raw, flags) for flags, raw in pairs]


def _decode(raw: bytes, flags: int) -> str:
    try:
        # R means Windows-1252 by "latin1"; unmarked text from older R on Windows is that too.
        return raw.decode("cp1252" if flags & CharFlags.LATIN1.value else "utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _column(node: RObject, name: str) -> Any:
    attributes = _pairs(node.attributes)
    kind = _KINDS.get(node.info.type, "list")
    if "dim" in attributes and np.prod(attributes["dim"].value[1:]) != 1:
        kind = "matrix"
    values = node.value
    if kind == "character":
        values = _texts(node)
    elif kind in ("logical", "integer"):
        values = np.ma.filled(values.astype(np.int32), NA_INTEGER)
    classes, levels, zones = (_texts(attributes.get(key)) for key in ("class", "levels", "tzone"))
    try:
        return r_column(kind, values, classes, levels, zones[0] if zones else "")
    except InputError as error:
        raise InputError(str(error).replace("a column is", f"its column {name!r} is")) from None


def _frame(node: RObject, name: str) -> pd.DataFrame | None:
    """A data frame, or a bare vector as one column. Row names are not kept."""
    attributes = _pairs(node.attributes)
    if node.info.type in _KINDS and "dim" not in attributes:
        return pd.DataFrame({name: _column(node, name)})
    if "data.frame" not in _texts(attributes.get("class")):
        return None
    names = _texts(attributes.get("names"))
    limits.require_shape(0, len(names))
    frame = pd.DataFrame(dict(enumerate(map(_column, node.value, names))))
    return frame.set_axis(names, axis=1)


def read_r(content: bytes, name: str | None = None, default: str = "value") -> pd.DataFrame:
    """The data frame `name` in the unpacked content of an rda file, or the only one it holds.

    A bare vector in an rds file becomes the column `default`.
    """
    workspace = content.startswith(b"RD")
    stream = memoryview(content)[5 if workspace else 0 :]
    altreps = _altreps(limits.expansion_limit(len(content)))
    try:
        with warnings.catch_warnings(action="ignore"):
            if stream[:2] == b"X\n":
                root = _Parser(stream[2:], altreps).parse_all().object
            else:
                root = parse_data(content, altrep_constructor_dict=altreps).object
        name, node = _choose(_pairs(root), name) if workspace else (default, root)
        frame = _frame(node, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # rdata signals damage with assertions and errors of many kinds
        raise InputError(
            f"it is damaged, or holds an R object that is not plain data ({error!r}). "
            "In R, save just the data frame with saveRDS."
        ) from None
    if frame is None:
        raise InputError("it holds no data frame. In R, save as.data.frame(x) with saveRDS.")
    return frame


def _choose(objects: dict[str, RObject], name: str | None) -> tuple[str, RObject]:
    frames = [
        k for k, v in objects.items() if "data.frame" in _texts(_pairs(v.attributes).get("class"))
    ]
    names = frames or list(objects)
    if name is None and len(names) == 1:
        name = names[0]
    if name not in objects:
        lead = "it holds several objects" if name is None else f"it holds nothing named {name!r}"
        raise InputError(f"{lead}. Choose one of {names} with sheet= (--sheet).")
    return name, objects[name]
