"""A job: the inputs of one run and their files' checksums, kept as a commented TOML file."""

import hashlib
import inspect
import json
import numbers
import os
import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailstat import __version__
from tailstat.claims.columns import as_frame
from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.read.claims import read_claims
from tailstat.io.read.table import read_table
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import is_by_year, unknown
from tailstat.report.source import is_data_set, source_name

FILES = ("data", *(name for name, one in INPUTS.items() if one.kind is kinds.FILE))
# The arguments of the readers, but for those that follow from the inputs.
READING = tuple(
    name
    for reader in (read_claims, read_table)
    for name, argument in inspect.signature(reader).parameters.items()
    if argument.kind is argument.KEYWORD_ONLY
    and name not in ("limit", "deductible", "date", "times", "columns")
)
_HELP = {
    "data": "The claims. Paths are relative to this file.",
    "loss": 'The column of losses, or a sum such as "Paid + Reserve".',
    "accept": "Findings of the audit that are right as they are.",
    **{name: one.help for name, one in INPUTS.items()},
}
_ADDED_TO = ("accept", "exclude", "years_ignore")  # to follow one remedy must not undo another

# To override the first is to drop the second.
_DISPLACES = (("layers", "programme"), ("programme", "layers"), ("index", "index_as"))


@dataclass(frozen=True)
class Job:
    """The `inputs` of a run as they were given, how its claims were read, and its `checksums`."""

    inputs: Mapping[str, Any]
    reading: Mapping[str, Any]
    checksums: Mapping[str, str]

    @property
    def files(self) -> dict[str, Path]:
        """The inputs that are files or folders."""
        given = {name: self.inputs[name] for name in FILES if name in self.inputs}
        return {name: as_path(value) for name, value in given.items() if _is_path(value)}

    def overridden(self, inputs: Mapping[str, Any], reading: Mapping[str, Any]) -> "Job":
        """The job with some inputs replaced, also where its table of years gave them."""
        merged = {**self.inputs, **inputs}
        replaced = [name for name in inputs if name in INPUTS and INPUTS[name].by_year]
        if replaced and {"years", "years_sheet"} & merged.keys() and "years" not in inputs:
            inputs = {**inputs, "years_ignore": _listed(inputs.get("years_ignore")) + replaced}
        for name in (name for name in _ADDED_TO if name in inputs):
            merged[name] = [*dict.fromkeys(_listed(self.inputs.get(name)) + _listed(inputs[name]))]
        for name, other in _DISPLACES:
            if name in inputs and other not in inputs:
                merged.pop(other, None)
        return Job(merged, {**self.reading, **reading}, self.checksums)

    def checked(self, claims: pd.DataFrame) -> tuple["Job", list[str]]:
        """The job with today's checksums, and a note on each input that has changed since."""
        tables = {name: self.inputs[name] for name in FILES if name in self.inputs}
        found = {
            name: _checksum(self.files.get(name, claims if name == "data" else table))
            for name, table in tables.items()
        }
        changed = [
            name for name in self.files if self.checksums.get(name, found[name]) != found[name]
        ]
        notes = [
            f"{source_name(self.files[name])} is not the file that the job was saved with."
            for name in changed
        ]
        return Job(self.inputs, self.reading, found), notes

    def to_dict(self, folder: Path | None = None) -> dict[str, Any]:
        """The job as plain values, with paths from a `folder`, or else only the files' names."""
        inputs = {name: self.inputs[name] for name in _HELP if name in self.inputs}
        if not isinstance(inputs["data"], str | os.PathLike):
            del inputs["data"]
        inputs |= {name: _relative(path, folder) for name, path in self.files.items()}
        tables = {"reading": self.reading, "checksums": self.checksums}
        return _plain(inputs | {name: table for name, table in tables.items() if table})

    def lines(self, folder: Path | None = None, comments: bool = False) -> Iterator[str]:
        """The lines of its file."""
        for name, value in self.to_dict(folder).items():
            if name in ("reading", "checksums"):
                yield from [""] * comments + [f"[{name}]"]
                yield from (f"{key} = {_toml(item)}" for key, item in value.items())
                continue
            if comments:
                text = re.sub(r"(?<=[a-z])=(?![\w\"])", "", _HELP[name])
                yield from ["", *(f"# {line}" for line in textwrap.wrap(text, 98))]
            yield f"{name} = {_toml(value)}"

    def text(self, path: PathLike) -> str:
        """The content of a job file at that path."""
        if not is_job(path):
            raise InputError(f"a job file's name ends in .toml, and {path} does not. Rename it.")
        if "data" not in self.to_dict():
            raise InputError(
                "a job names its file of claims, and these are a table. Save them first."
            )
        heading = (
            f"# A job for `tailstat price`, saved by tailstat {__version__}. Flags override it."
        )
        return "\n".join([heading, *self.lines(as_path(path).absolute().parent, True), ""])


def is_job(source: Any) -> bool:
    """Whether the data are named by a job file."""
    return isinstance(source, str | os.PathLike) and as_path(source).suffix.lower() == ".toml"


def read_job(path: PathLike) -> Job:
    """The job in a file, with its paths made whole."""
    file = as_path(path)
    try:
        inputs = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"there is no job file {path}. Check its name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{file.name} is not TOML: {error}. Put text such as 5% or 500k in quotes, and write "
            "paths with forward slashes."
        ) from None
    reading, checksums = (inputs.pop(name, {}) for name in ("reading", "checksums"))
    for name, table in (("reading", reading), ("checksums", checksums)):
        if not isinstance(table, dict):
            raise InputError(f"in {file.name}, {name} must be a table. Write it as [{name}].")
    # A line that is added at the end of the file lands in its last table.
    for table, known in ((checksums, FILES), (reading, READING)):
        for name in [name for name in table if name not in known]:
            if name in inputs:
                raise InputError(f"{file.name} has the key {name!r} twice. Keep one.")
            inputs[name] = table.pop(name)
    reading |= {name: inputs.pop(name) for name in READING if name in inputs and name not in _HELP}
    if "accept" in reading:
        inputs["accept"] = _listed(inputs.get("accept")) + _listed(reading.pop("accept"))
    for name in (name for name in inputs if name not in _HELP):
        raise unknown(
            name,
            (*_HELP, *READING, "reading", "checksums"),
            "key",
            f" for a job such as {file.name}",
        )
    if "data" not in inputs:
        raise InputError(f'{file.name} names no claims. Add a line such as data = "claims.csv".')
    for name in (name for name in FILES if isinstance(inputs.get(name), str)):
        whole = file.parent / as_path(inputs[name])
        if whole.exists() or not is_data_set(inputs[name]):
            inputs[name] = whole
    return Job(inputs, reading, checksums)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and as_path(value).exists()


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _relative(path: Path, folder: Path | None) -> str:
    if folder is None:
        return source_name(path)
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _checksum(source: Any) -> str:
    """SHA-256 of a file, of a folder's files in order, or of a table's values."""
    digest = hashlib.sha256()
    if not isinstance(source, Path):
        digest.update(as_frame(source).to_csv(index=False, lineterminator="\n").encode())
        return f"sha256:{digest.hexdigest()}"
    for file in [source] if source.is_file() else sorted(filter(Path.is_file, source.rglob("*"))):
        with file.open("rb") as stream:
            while block := stream.read(2**20):
                digest.update(block)
    return f"sha256:{digest.hexdigest()}"


def _plain(value: Any) -> Any:
    """A value as TOML and JSON can hold it. Contracts, curves and dates become their text."""
    if isinstance(value, str | bool | np.bool_):
        return value if isinstance(value, str) else bool(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if value is None or value is pd.NA:
        return np.nan
    if hasattr(value, "columns"):
        table = as_frame(value)
        table = table.reset_index() if table.index.name else table
        return {name: _plain(column.tolist()) for name, column in table.items()}
    # A Series is an input by year, or else one value for each claim.
    if isinstance(value, pd.Series) and value.index.equals(pd.RangeIndex(len(value))):
        return _plain(value.tolist())
    if is_by_year(value):
        return {str(getattr(key, "year", key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | range) or getattr(value, "ndim", 0) > 0:
        return [_plain(item) for item in value]
    return str(value)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
