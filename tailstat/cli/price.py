"""`tailstat price`: from a listing of large claims to next year's treaty price."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tailstat.cli import options
from tailstat.cli.flags import Flag, command
from tailstat.core.errors import respelled
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.catalogue import INPUTS, PANELS
from tailstat.pricing.inputs.declare import Input

_DATA = replace(
    options.DATA,
    help="A file of claims, a risk profile, or a .toml job file, which flags override.",
)
_SAVE_JOB = Flag(
    "--save-job", "FILE", "Write this run as a .toml job file.", kind=Path, to="output.job"
)


def _name(one: Input) -> str:
    return "--" + one.name.replace("_", "-") if one.flag is None else one.flag


def _metavar(one: Input) -> str:
    if one.by_year == "must":
        return f"YEAR={one.each.metavar},..."
    forms = ["COLUMN"] * bool(one.column) + [*one.words, one.kind.metavar]
    return "|".join(filter(None, dict.fromkeys(forms)))


def _flag(one: Input) -> Flag:
    """The flag of an input. Its text goes to the library as typed, and is read there."""
    text = respelled(one.help, lambda name, _: _name(INPUTS[name]) if name in INPUTS else None)
    repeats = one.many or one.by_year == "must"
    kind = bool if one.kind is kinds.SWITCH else list[str] if repeats else str
    text += " Repeatable." * one.many
    return Flag(
        _name(one), one.metavar or _metavar(one), text, kind=kind, to=one.name, off=kind is bool
    )


def _flags() -> dict[str, list[Flag]]:
    panels = {"Listing": [_DATA, options.LOSS]}
    for title, declared in PANELS:
        panels.setdefault(title, []).extend(_flag(one) for one in declared if _name(one))
    declared_flags = {flag.name for panel in panels.values() for flag in panel}
    for title, shared in (options.OUTPUT | options.READING).items():
        others = [flag for flag in shared if flag.name not in declared_flags]
        panels[title] = others + panels.pop(title, [])
    panels["Output"].append(_SAVE_JOB)
    return panels


@command("price", "Price next year's layers from a listing of large claims.", _flags())
def _price(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.price.build import build_price_report
    from tailstat.report.price.submission import job_of

    files = job_of(data, settings, None).files.values()
    build = partial(build_price_report, data, **settings)
    deliver(build, [data, *files], whole="paths" not in output, **output)
