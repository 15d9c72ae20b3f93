"""The public surface of whichever tailstat is importable: names, arguments, flags and R's exports.

`python tests/released/surface.py > tests/released/COMMIT.json`, run on a release, records it.
"""

import dataclasses
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import typer

import tailstat
from tailstat.cli import app

PACKAGES = "causal claims datasets evt io plots pricing quantile regression report scoring"
# Paths that the manual, the vignettes or the R package give in full.
DOCUMENTED = [
    "tailstat.cli.main",
    "tailstat.core.text.figure",
    "tailstat.evt.fit_diagnostics.Diagnostics",
    "tailstat.io.store.dumps",
    "tailstat.io.store.loads",
    "tailstat.plots.dose.plot_overlap",
    "tailstat.plots.quantile.plot_pit",
]


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def public_paths():
    for package in ["tailstat", "r_bridge", *(f"tailstat.{name}" for name in PACKAGES.split())]:
        try:
            names = getattr(import_module(package), "__all__", ())
        except ModuleNotFoundError:
            continue
        yield from (f"{package}.{name}" for name in names)
    yield from DOCUMENTED


def arguments(function):
    """Each argument as `name`, `*name` if it is by keyword only, and `name=default`."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(p.kind.name, "") + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def ours(thing):
    return getattr(thing, "__module__", "").startswith(("tailstat", "r_bridge"))


def members(cls):
    """Public fields and properties (None), and methods (their arguments)."""
    found = dict.fromkeys(getattr(cls, "__dataclass_fields__", ()))
    for name in dir(cls):
        if any(name in vars(base) for base in cls.__mro__ if ours(base)):
            member = getattr(cls, name)
            method = inspect.isroutine(member) and callable(member) and ours(member)
            found[name] = arguments(member) if method else None
    # scikit-learn derives the requests from the arguments of fit and predict.
    return {n: a for n, a in sorted(found.items()) if not re.match(r"_|set_\w+_request", n)}


def describe(thing):
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)} if callable(thing) else {}
    bases = [base.__name__ for base in thing.__mro__ if ours(base)]
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    # Users construct estimators and these few; the other results only tailstat makes.
    made = not dataclasses.is_dataclass(thing) or thing.__name__ in CONSTRUCTED
    return {"bases": bases, "members": members(thing)} | (
        {"arguments": arguments(thing)} if made else {}
    )


CONSTRUCTED = {"Tail", "Check", "Verdict", "DriftMonitor", "Layer"}


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(
            flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"
        )
        for name, command in commands.items()
    }


def r_exports():
    namespace = Path(tailstat.__file__).parents[1] / "r_bridge" / "tailstat" / "NAMESPACE"
    return re.findall(r"^(?:export|S3method)\(.*\)$", namespace.read_text(), re.MULTILINE)


if __name__ == "__main__":
    names = (f"{json.dumps(path)}: {json.dumps(describe(find(path)))}" for path in public_paths())
    print(f'{{"flags": {json.dumps(flags())},\n"r": {json.dumps(r_exports())},\n"names": {{')
    print(",\n".join(names), "}}", sep="\n")
