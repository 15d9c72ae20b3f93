"""What lets an object outlive its code: a default for each absent field, and versioned pickles."""

import dataclasses
import inspect
from functools import cached_property
from importlib import import_module
from typing import Any

# The version of the saved format, for files and pickles alike.
VERSION = 3
_MARK = "_format_version"


class Stored:
    """Base of every class that `save` accepts, tuples aside. It stands before `BaseEstimator`."""

    _pickles_caches = True  # false where cached properties are only quick workings

    def _stored_form(self) -> Any:
        """What a file holds in place of this object: itself, unless it holds a recipe."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), _MARK: VERSION}
        if self._pickles_caches:
            return state
        cls = type(self)
        return {
            n: v for n, v in state.items() if not isinstance(getattr(cls, n, 0), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop(_MARK, 1)) == VERSION:
            vars(self).update(absent_fields(type(self), state), **state)
        else:  # pickle offers no other hook, so this call goes upward, to the migrations
            import_module("tailstat.io.store.pickles").restore(self, state, version)


def absent_fields(cls: Any, present: dict[str, Any]) -> dict[str, Any]:
    """The default of each field, or constructor argument, that has one and is not `present`."""
    if dataclasses.is_dataclass(cls):
        return {
            field.name: field.default_factory()
            if callable(field.default_factory)
            else field.default
            for field in dataclasses.fields(cls)
            if field.name not in present
            and not (field.default is field.default_factory is dataclasses.MISSING)
        }
    arguments = inspect.signature(cls).parameters.values()
    return {
        a.name: a.default for a in arguments if a.name not in present and a.default is not a.empty
    }
