"""Write docs/api.md from the docstrings of all public names: `python docs/build_api.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import tailstat

PAGE = Path(__file__).with_name("api.md")
PACKAGES = [
    "evt",
    "quantile",
    "regression",
    "scoring",
    "causal",
    "datasets",
    "io",
    "plots",
    "report",
]
INTRODUCTION = """\
# API reference

*Written by `python docs/build_api.py` from the docstrings.*

Names shown as `tailstat.name` need only `import tailstat`. Every result also prints as a table, \
and every estimator has scikit-learn's `get_params` and `set_params`."""

_HEADINGS = "Args|Parameters|Returns|Attributes|Raises|Examples|Notes|References"
_NUMPY_HEADING = re.compile(rf"^({_HEADINGS})\n-+\n", re.MULTILINE)


def signature(name: str, thing: Any, bound: bool = False) -> str:
    """A call with its defaults. Annotations are left out, as they print differently by version."""
    parameters = list(inspect.signature(thing).parameters.values())[bound:]
    plain = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    return f"{name}{plain}"


def markdown(docstring: str) -> str:
    """Google's and numpy's sections as lists, examples and formulas as code, the rest as it is."""
    parts = []
    for block in re.split(r"\n\n+", _NUMPY_HEADING.sub(r"\1:\n", docstring)):
        heading, _, body = block.partition("\n")
        if re.fullmatch(rf"({_HEADINGS}):", heading):
            parts.append(f"*{heading}*")
            block = textwrap.dedent(body)
            entry = r"^(\*{0,2}\w+(?:, \w+)*)(?: ?:[ \n]|\n(?= ))"
            if re.match(entry, block):
                # A numpy type on the name's line ends where its description begins.
                block = re.sub(
                    r"^(\S.* : .*[^.\n])(?=\n +[A-Z])", r"\1.", block, flags=re.MULTILINE
                )
                _, *pieces = re.split(entry, block, flags=re.MULTILINE)
                pairs = zip(pieces[::2], pieces[1::2], strict=True)
                block = "\n".join(f"- `{name}`: {' '.join(text.split())}" for name, text in pairs)
        if block.startswith((">>>", " ")):
            language = "pycon" if block.startswith(">>>") else "text"
            parts.append(f"```{language}\n{textwrap.dedent(block)}\n```")
        else:
            parts.append(_escaped(block))
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    """Stars and angle brackets outside code are arithmetic, not markup."""
    return re.sub(r"`[^`]*`|[*<]", lambda m: m[0] if m[0][0] == "`" else "\\" + m[0], text)


def members(cls: type, described: list[type]) -> Iterator[tuple[str, Any]]:
    """Our own public methods and properties, less those of a base class with its own entry."""
    seen = set()
    for base in cls.__mro__:
        if not base.__module__.startswith("tailstat") or (base is not cls and base in described):
            break
        for name, member in vars(base).items():
            kinds = (property, cached_property, classmethod, staticmethod)
            if (
                name[0] != "_"
                and name not in seen
                and (inspect.isfunction(member) or isinstance(member, kinds))
            ):
                seen.add(name)
                yield name, member


def entry(name: str, home: str, thing: Any, classes: list[type]) -> Iterator[str]:
    """The paragraphs on one public name."""
    yield f"### {name}"
    # Results and errors are made by tailstat, so their constructors are no business of the reader.
    result = is_dataclass(thing) and thing is not tailstat.Tail
    made_by_user = not result and not (inspect.isclass(thing) and issubclass(thing, Exception))
    path = f"{home}.{name}"
    call = signature(path, thing) if made_by_user else path
    wrapped = textwrap.fill(call, 96, subsequent_indent="    ", break_on_hyphens=False)
    yield f"```python\n{wrapped}\n```"
    yield markdown(inspect.getdoc(thing) or "")
    if not inspect.isclass(thing):
        return
    if result:
        yield f"Fields: {', '.join(f'`{field.name}`' for field in fields(thing))}."
    for base in [base for base in thing.__mro__[1:] if base in classes][:1]:
        yield f"It has all that [`{base.__name__}`](#{base.__name__.lower()}) has."
    for member, raw in members(thing, classes):
        value = getattr(thing, member)
        shown = signature(member, value, inspect.isfunction(raw)) if callable(value) else member
        yield f"**`.{shown}`**: {markdown(inspect.getdoc(value) or '')}".removesuffix(": ")


def public_names() -> dict[str, list[tuple[str, str, Any]]]:
    """By package: each public name, the shortest path to it, and its object."""
    homes = dict.fromkeys(tailstat.__all__, "tailstat")
    for package in PACKAGES:
        for name in getattr(import_module(f"tailstat.{package}"), "__all__", ()):
            homes.setdefault(name, f"tailstat.{package}")
    found: dict[str, list[tuple[str, str, Any]]] = {package: [] for package in ["core", *PACKAGES]}
    for name, home in sorted(
        homes.items(), key=lambda item: (item[1], item[0][0].isupper(), item[0])
    ):
        thing = getattr(import_module(home), name)
        if callable(thing):
            package = thing.__module__ if home == "tailstat" else home
            found[package.split(".")[1]].append((name, home, thing))
    return found


def page() -> str:
    """The whole reference."""
    found = {package: names for package, names in public_names().items() if names}
    classes = [thing for names in found.values() for *_, thing in names if inspect.isclass(thing)]
    index, parts = ["| package | names |", "| --- | --- |"], []
    for package, names in found.items():
        links = ", ".join(f"[{name}](#{name.lower()})" for name, *_ in names)
        index.append(f"| {package} | {links} |")
        summary = (import_module(f"tailstat.{package}").__doc__ or "").splitlines()[0]
        parts += [f"## tailstat.{package}", summary]
        parts += [part for named in names for part in entry(*named, classes)]
    return "\n\n".join([INTRODUCTION, "\n".join(index), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
