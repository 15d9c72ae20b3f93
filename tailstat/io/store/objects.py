"""From objects to their records, and from records of any version back to objects."""

import dataclasses
import inspect
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import Any

from tailstat.core import stored
from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.names import listed, quoted
from tailstat.io.store.records import KINDS, MIGRATIONS
from tailstat.io.store.tree import Record, map_records

_KEYS = {f"tailstat.{kind.place}": key for key, kind in KINDS.items()}
_NEWER = "If a newer tailstat wrote it, upgrade; otherwise do not trust the file."


def key_of(cls: type) -> str | None:
    """The key under which exactly this class is stored; None if it is not on the list."""
    return _KEYS.get(f"{cls.__module__}.{cls.__qualname__}")


def class_of(key: str) -> Any:
    """The class that is stored under a key."""
    if key not in KINDS:
        raise InputError(f"it holds a {quoted(key)}, which this tailstat does not know. {_NEWER}")
    module, _, name = KINDS[key].place.rpartition(".")
    return getattr(import_module(f"tailstat.{module}"), name)


def record_of(key: str, value: Any, compute: bool = True) -> Record:
    """An object's record. Its fields may be objects in turn."""
    kind = KINDS[key]
    fields = {name: getattr(value, name) for name in kind.fields.split()}
    for name in kind.computed.split() if compute else ():
        with suppress(InputError, ConvergenceError):  # the loaded model will say the same
            getattr(value, name)
    state = getattr(value, "__dict__", {})
    fields |= {n: state[n] for n in f"{kind.optional} {kind.computed}".split() if n in state}
    if _is_estimator(cls := type(value)):  # users and scikit-learn hang their own notes on these
        fields |= {n: v for n, v in state.items() if n not in fields and not _is_cached(cls, n)}
    return Record(key, fields)


def migrate(tree: Any, version: int) -> Any:
    """A tree of records from format `version`, as it would be written today."""
    for step in range(version, stored.VERSION):
        tree = map_records(tree, lambda record, step=step: migrate_one(record, step))  # type: ignore[misc]
    return tree


def migrate_one(record: Record, version: int) -> Any:
    """What stands for a record in the version after `version`."""
    step = MIGRATIONS.get((record.kind, version))
    return step(record) if step else record


def build(tree: Any) -> Any:
    """The objects that a tree of today's records describes. No constructor runs."""
    return map_records(tree, _build_one)


def _build_one(record: Record) -> Any:
    cls, kind = class_of(record.kind), KINDS[record.kind]
    fields = stored.absent_fields(cls, record.fields) | record.fields
    if lacking := set(kind.fields.split()) - set(fields):
        raise ValueError(f"its {record.kind} lacks {listed(sorted(lacking))}")
    unknown = set(record.fields) - set(f"{kind.fields} {kind.optional} {kind.computed}".split())
    if _is_estimator(cls):  # a note of the user's must not hide a method or a constant
        unknown = {name for name in unknown if hasattr(cls, name) or name.startswith("__")}
    if unknown:
        raise InputError(f"its {record.kind} has an unknown {listed(sorted(unknown))}. {_NEWER}")
    if issubclass(cls, tuple):
        return cls(**fields)
    built = object.__new__(cls)
    for name, value in fields.items():
        object.__setattr__(built, name, value)
    return built


def _is_estimator(cls: type) -> bool:
    return not issubclass(cls, tuple) and not dataclasses.is_dataclass(cls)


def _is_cached(cls: type, name: str) -> bool:
    return isinstance(inspect.getattr_static(cls, name, None), cached_property)
