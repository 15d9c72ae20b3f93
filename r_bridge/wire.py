"""R's vectors as plain lists of bytes, which every rpy2 and reticulate passes unharmed.

A node is [type, payload, attribute names, attribute nodes]. The R half is tailstat/R/wire.R.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailstat.core.errors import InputError

Node = list[Any]

_NUMBERS = {"logical": np.int32, "integer": np.int32, "double": np.float64, "raw": np.uint8}


@dataclass(frozen=True)
class RValue:
    """A value as R stores it.

    `values` is an array for numbers, a list of `RValue` for a list, and for text the distinct
    strings with each entry's position among them, counted from 1.
    """

    type: str
    values: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)


def decode(node: Node) -> RValue:
    """The value that R's `pack` sent."""
    kind, payload, names, nodes = node
    values: Any = payload
    if kind == "list":
        values = [decode(item) for item in payload]
    elif kind == "character":
        values = _split(payload[0]), np.frombuffer(payload[1], np.int32)
    elif kind in _NUMBERS:
        values = np.frombuffer(payload, _NUMBERS[kind])
    return RValue(kind, values, dict(zip(_split(names), map(decode, nodes), strict=True)))


def encode(value: RValue) -> Node:
    """What R's `unpack` takes."""
    payload: Any = bytearray()
    if value.type == "list":
        payload = [encode(item) for item in value.values]
    elif value.type == "character":
        payload = [_join(value.values[0]), _bytes(value.values[1], np.int32)]
    elif value.type == "object":
        payload = [value.values[0], encode(value.values[1])]
    elif value.type in _NUMBERS:
        payload = _bytes(value.values, _NUMBERS[value.type])
    nodes = [encode(attribute) for attribute in value.attributes.values()]
    return [value.type, payload, _join(list(value.attributes)), nodes]


def _bytes(values: Any, dtype: type) -> bytearray:
    return bytearray(np.ascontiguousarray(values, dtype).data)


def _split(data: bytes) -> list[str]:
    return bytes(data).decode(errors="backslashreplace").split("\0")[:-1]


def _join(strings: list[str]) -> bytearray:
    data = bytearray("\0".join([*strings, ""]), "utf-8", "backslashreplace")
    if data.count(0) != len(strings):
        raise InputError("R cannot hold text with a NUL character in it. Remove the character.")
    return data
