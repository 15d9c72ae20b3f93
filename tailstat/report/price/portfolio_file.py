"""A portfolio file: lines from job files, saved models and distributions, and their dependence."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.store.archive import load
from tailstat.pricing.contracts.programme import Cover
from tailstat.pricing.contracts.terms import cover_of
from tailstat.pricing.portfolio.lines import common_unit
from tailstat.pricing.portfolio.result import Portfolio
from tailstat.report.price.job import is_job
from tailstat.report.price.year_source import files_of, job_year

_KEYS = ("title", "unit", "correlation", "df", "level", "predictive", "lines")
_SOURCES = ("job", "model", "distribution")
_COVERS = ("layers", "programme")


class PortfolioFile(NamedTuple):
    """The `gross` portfolio, each line's `programmes`, and the file's other `settings`."""

    gross: Portfolio
    programmes: dict[str, Cover]
    settings: dict[str, Any]


def portfolio_inputs(path: PathLike) -> list[Path]:
    """The file, and all those that it leads to."""
    named = [line.get("job", line.get("model")) for line in _parsed(path)["lines"].values()]
    folder = as_path(path).parent
    return [as_path(path), *(f for name in named if name for f in files_of(folder / str(name)))]


def read_portfolio(path: PathLike) -> PortfolioFile:
    """Fit or load each line of a file, and join them."""
    file = _parsed(path)
    lines, units, programmes = {}, {}, {}
    for name, entry in file["lines"].items():
        try:
            lines[name], cover, unit = _line(dict(entry), as_path(path).parent)
        except InputError as error:
            raise InputError(f"the line {quoted(name)}: {error}") from error
        units[name] = unit or str(file.get("unit", ""))
        if cover is not None:
            programmes[name] = cover
    gross = Portfolio(lines, file.get("correlation"), file.get("df"), units=units)
    common_unit({"the portfolio": str(file.get("unit", "")), **units})
    return PortfolioFile(gross, programmes, file)


def _line(entry: dict[str, Any], folder: Path) -> tuple[Any, Cover | None, str]:
    unit = str(entry.pop("unit", ""))
    cover = cover_of({key: entry.pop(key) for key in _COVERS if key in entry})
    if "distribution" in entry:
        return entry, cover, unit
    source = folder / str(entry.pop("job" if "job" in entry else "model"))
    if entry:
        raise InputError(
            f"{quoted(next(iter(entry)))} is no key of a line. Beside its job or model it takes "
            "unit, layers and programme. The portfolio's own keys go above the first line."
        )
    if not is_job(source):
        return load(source), cover, unit
    year, own, found = job_year(source)
    unit = common_unit({"its job": found, "its entry": unit})
    return year, own if cover is None else cover, unit


def _parsed(path: PathLike) -> dict[str, Any]:
    try:
        file = tomllib.loads(as_path(path).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"there is no portfolio file {path}. Check its name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML: {error}. Put text and paths in quotes.") from None
    if not isinstance(file.get("lines"), dict):
        raise InputError(
            f'{path} names no lines. Add [lines.fire], and under it job = "fire.toml".'
        )
    if unknown := [key for key in file if key not in _KEYS]:
        raise InputError(f"{quoted(unknown[0])} is no key of a portfolio: {', '.join(_KEYS)}.")
    if not isinstance(file.get("predictive", False), bool):
        raise InputError("predictive must be true or false, without quotes.")
    for name, line in file["lines"].items():
        if not isinstance(line, dict) or sum(key in line for key in _SOURCES) != 1:
            raise InputError(f"the line {quoted(name)} needs exactly one of {', '.join(_SOURCES)}.")
    return file
