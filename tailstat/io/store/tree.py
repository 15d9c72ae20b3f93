"""A saved model before any object exists: plain values, with a `Record` for each object."""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np


@dataclass(eq=False)
class Record:
    """The stored fields of one object. `kind` is a key of `records.KINDS`, now or in the past."""

    kind: str
    fields: dict[str, Any]


class Kind(NamedTuple):
    """What is stored of one class. Each list of names is separated by spaces.

    Attributes:
        place: The class, as a path under `tailstat`.
        fields: Its state. One that a file lacks takes the class's default.
        optional: Attributes that only some instances have, such as what `fit` leaves.
        computed: Cached properties that run one of our algorithms, such as draws. They are worked
            out on saving, so that a loaded model never refits.
    """

    place: str
    fields: str
    optional: str = ""
    computed: str = ""


# From a record of one version, whose children are already migrated, to what stands for it in the
# next: that record changed, one of another kind, or any plain value.
Migration = Callable[[Record], Any]


def map_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """`value` with `change` applied to all that its lists, tuples and dictionaries hold."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(map_leaves(item, change) for item in value)
    if kind in (dict, MappingProxyType):
        return kind({key: map_leaves(item, change) for key, item in value.items()})
    if kind is np.ndarray and value.dtype.kind == "O":
        items = (map_leaves(item, change) for item in value.flat)
        return np.fromiter(items, object, value.size).reshape(value.shape)
    return change(value)


def map_records(value: Any, change: Callable[[Record], Any]) -> Any:
    """`value` with `change` applied to each record in it, children before their parent."""

    def visit(leaf: Any) -> Any:
        if not isinstance(leaf, Record):
            return leaf
        return change(Record(leaf.kind, map_leaves(leaf.fields, visit)))

    return map_leaves(value, visit)
