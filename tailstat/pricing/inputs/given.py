"""From what a user gave, in Python, R, a flag or a job file, to checked values."""

import difflib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, TypeVar

from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import listed, name_key, quoted
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.declare import Input

Function = TypeVar("Function", bound=Callable[..., Any])

_PAIR = re.compile(r"[,;](?=[^,;=]*=)")


class ByYear(dict[int, Any]):
    """Values by year. In a table they have `places`, and are `described` by heading and title."""

    places: Mapping[int, str] = MappingProxyType({})
    described: tuple[str, ...] = ()


def place_of(values: Any, year: int) -> str:
    """Where a year's value stood, in brackets after a space; "" if that is not known."""
    place = getattr(values, "places", {}).get(year)
    return f" ({place})" if place else ""


def unknown(name: str, known: Iterable[str], what: str, where: str = "") -> InputError:
    """The error for a name that is none of those `known`, with the one that it may mean."""
    keys = {name_key(one): one for one in known}
    close = difflib.get_close_matches(name_key(name), keys, n=1)
    nearest = difflib.get_close_matches(name_key(name), keys, n=5, cutoff=0)
    hint = f"The nearest are {listed([keys[key] for key in nearest])}."
    if close:
        hint = f"Did you mean {keys[close[0]]!r}?"
    return InputError(f"there is no {what} {quoted(name)}{where}. {hint}")


def takes(*whose: str) -> Callable[[Function], Function]:
    """Show the inputs declared for "fit" or "report" in a function's signature and docstring.

    They arrive in its `**` argument unless it names them, and `{inputs}` in its docstring stands
    for their help.
    """

    def described(function: Function) -> Function:
        declared = [one for one in INPUTS.values() if one.to in whose]
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        added = [
            inspect.Parameter(one.name, inspect.Parameter.KEYWORD_ONLY, default=one.default)
            for one in declared
            if one.name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
        if found := re.search(r"( *)\{inputs\}", function.__doc__ or ""):
            indents: dict[str, Any] = {
                "initial_indent": found[1],
                "subsequent_indent": found[1] + 4 * " ",
            }
            lines = (textwrap.fill(_documented(one), 100, **indents) for one in declared)
            function.__doc__ = found.string.replace(found[0], "\n".join(lines))
        return function

    return described


def _documented(one: Input) -> str:
    words = ", ".join(f'"{word}"' for word in one.words)
    lead = "One of" if one.kind is kinds.WORD else "It may also be"
    return f"{one.name}: {one.help}" + f" {lead} {words}." * bool(words)


def read_inputs(given: Mapping[str, Any], *whose: str) -> dict[str, Any]:
    """Each input that is not None, read by its kind and within its allowed range.

    An input by year comes back as a dict by year. With `whose`, others' inputs are unknown.

    >>> read_inputs({"index": "5%", "reported": "2024=80%, 2025=45%", "exposure": None})
    {'index': 0.05, 'reported': {2024: 0.8, 2025: 0.45}}
    """
    known = [name for name, one in INPUTS.items() if one.to in whose or not whose]
    found = {}
    for name, value in given.items():
        if name not in known:
            raise unknown(name, known, "input")
        if value is not None:
            found[name] = read_input(INPUTS[name], value)
    return found


def read_input(one: Input, value: Any) -> Any:
    """One input's value, or its values by year."""
    if isinstance(value, str) and (word := value.strip().lower()) in one.words:
        return word
    if one.by_year and (pairs := _pairs(one, value)) is not None:
        return _by_year(one, pairs, value)
    if one.by_year == "must":
        raise ArgumentError(
            one.name, "must say which year each value is for, such as '2024=0.8,2025=0.9'."
        )
    if one.column and not isinstance(value, str):
        return value
    if one.many:
        return [_one_value(one, item) for item in _items(one, value)]
    if one.by_year and _is_list(value) and len(value) != 1:
        raise ArgumentError(one.name, "must say which year each value is for. Pass a dict.")
    try:
        return _one_value(one, value)
    except ArgumentError:
        if one.column:
            return value
        raise


def is_by_year(value: Any) -> bool:
    """Whether there is a value for each year, as in a dict or a Series, and not one for all."""
    return hasattr(value, "items")


def shown(one: Input, value: Any) -> str:
    """A checked value as a person writes it."""
    if isinstance(value, str):
        return value
    if one.by_year and is_by_year(value):
        return ", ".join(f"{year}: {one.each.show(item)}" for year, item in value.items())
    if one.many:
        return "; ".join(map(one.kind.show, value))
    if one.column and hasattr(value, "__len__"):
        return "one for each claim"
    return "a table" if hasattr(value, "keys") else one.kind.show(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | range) or getattr(value, "ndim", 0) == 1


def _items(one: Input, value: Any) -> list[Any]:
    items = list(value) if _is_list(value) else [value]
    if one.kind in (kinds.CONTRACT, kinds.OBJECT, kinds.FILE):
        return items
    # A comma before 000 groups thousands.
    parts = (re.split(r",(?!000\b)", i) if _may_list(i) else [i] for i in items)
    items = [part.strip() if isinstance(part, str) else part for split in parts for part in split]
    return [year for i in items for year in _run(one, i)] if one.kind is kinds.YEAR else items


def _run(one: Input, item: Any) -> Iterable[Any]:
    """Each year of a run such as 2018-2020; anything else as it is."""
    if not (ends := re.fullmatch(r"(\d{4}) ?(?:[-:\u2013]|to) ?(\d{4})", str(item))):
        return [item]
    first, last = map(int, ends.groups())
    if last == first + 1 and not re.search(":|to", item):
        raise ArgumentError(
            one.name,
            f"has {quoted(item)}, which may be one treaty year or two years. Write {first} for "
            f"the one, or {first},{last} for both.",
        )
    return range(first, last + 1) or [item]


def _may_list(item: Any) -> bool:
    """Whether text may be several items. One with a remark, as in "CL7: paid, commuted", is not."""
    return isinstance(item, str) and ": " not in item


def _pairs(one: Input, value: Any) -> list[tuple[Any, Any]] | None:
    """Years and values, from a mapping or from text such as "2024=80%,2025=45%"."""
    if is_by_year(value):
        return list(value.items())
    texts = list(value) if _is_list(value) else [value]
    if not all(isinstance(text, str) and "=" in text for text in texts):
        return None
    return [item.partition("=")[::2] for text in texts for item in _PAIR.split(text)]


def _by_year(one: Input, pairs: Iterable[tuple[Any, Any]], given: Any) -> ByYear:
    found: dict[int, Any] = {}
    for key, item in pairs:
        try:
            year = kinds.YEAR.read(key)
        except InputError:
            rest = f"must be keyed by year, but one key is {quoted(key)}."
            raise ArgumentError(one.name, rest) from None
        if year in found:
            raise ArgumentError(one.name, f"has the year {year} twice. Keep one.")
        where = f" for {year}{place_of(given, year)}"
        found[year] = None if _is_empty(item) else _one_value(one, item, where)
    values = ByYear({year: item for year, item in sorted(found.items()) if item is not None})
    values.places = getattr(given, "places", {})
    values.described = getattr(given, "described", ())
    return values


def _is_empty(item: Any) -> bool:
    return item is None or str(item) in ("<NA>", "nan")


def _one_value(one: Input, value: Any, where: str = "") -> Any:
    try:
        read = (one.each if where else one.kind).read(value)
    except InputError as error:
        if one.kind is kinds.WORD:
            words = ", ".join(f'"{word}"' for word in one.words)
            raise ArgumentError(one.name, f"must be one of {words}, not {value!r}.") from None
        others = "".join(f' It may also be "{word}".' for word in one.words)
        raise ArgumentError(one.name, f"{where} {error}{others}".strip()) from None
    if one.allowed is None or read in one.allowed:
        return read
    rule = one.allowed.describe(lambda end: f"{end:g}")
    hint = ""
    if read > 1 and read / 100 in one.allowed and not one.kind.money:
        hint = f" For {read:g}%, pass {read / 100:g}."
    elif one.kind is kinds.FACTOR and 0 < read < 1 and 1 + read in one.allowed:
        hint = f" For a rise of {100 * read:g}%, pass {1 + read:g}."
    raise ArgumentError(one.name, f"is {read:,.10g}{where}, but must be {rule}.{hint}")
