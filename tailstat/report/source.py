"""A report's data, from a file, a folder or the name of a data set."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailstat.claims.columns import columns_named
from tailstat.core.errors import InputError
from tailstat.datasets.casdatasets import (
    load_besecura,
    load_danish,
    load_fremtpl2,
    load_norfire,
    load_usautobi,
)
from tailstat.datasets.portfolio import simulate_portfolio
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.read.claims import read_claims
from tailstat.io.read.table import read_table

# For each name: its loader, its column of losses, and how a report describes it.
_NAMED: dict[str, tuple[Callable[[], pd.DataFrame], str, str]] = {
    "fremtpl2": (load_fremtpl2, "ClaimAmount", "freMTPL2 (French motor liability, in euros)"),
    "usautobi": (load_usautobi, "LOSS", "usautoBI (US bodily injury, in thousands of dollars)"),
    "danish": (load_danish, "Loss", "danishuni (Danish fire, in millions of 1985 kroner)"),
    "norfire": (load_norfire, "Loss", "norfire (Norwegian fire, in thousands of kroner)"),
    "besecura": (load_besecura, "Loss", "besecura (Belgian motor liability, in euros)"),
    "portfolio": (simulate_portfolio, "Amount", "tailstat's simulated portfolio (not real data)"),
}
_UNITS = {
    "fremtpl2": ["EUR", 1.0],
    "usautobi": ["USD", 1e3],
    "danish": ["DKK", 1e6],
    "norfire": ["NOK", 1e3],
    "besecura": ["EUR", 1.0],
}


def named_data(name: str) -> pd.DataFrame:
    """A built-in data set, with its description and its column of losses in `attrs`."""
    loader, loss, description = _NAMED[name]
    table = loader()
    table.attrs |= {"source": description, "loss": loss}
    if name in _UNITS:
        table.attrs["units"] = {loss: _UNITS[name]}
    return table


def is_data_set(name: str) -> bool:
    """Whether a built-in data set has that name."""
    return name.lower() in _NAMED


def claims_from(data: Any, loss: Any = None, **options: Any) -> pd.DataFrame:
    """`read_claims`, also for the name of a data set. `attrs["source"]` says what was read."""
    if not isinstance(data, str | os.PathLike):
        return read_claims(data, loss, **options)
    if (table := _named(data, options.get("text", ()))) is not None:
        return read_claims(table, loss, **options)
    return _with_source(read_claims(data, loss, **options), data, options.get("sheet"))


def read_source(
    source: PathLike,
    *,
    amounts: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """The table that `source` names, with its rows as they are."""
    if (table := _named(source, options.get("text", ()))) is None:
        table = read_table(source, amounts=amounts, columns=columns, **options)
        return _with_source(table, source, options.get("sheet"))
    if unused := sorted(set(options) - {"text"}):
        raise InputError(f"{unused[0]}= is for reading a file, but {source} is a data set.")
    return table


def _named(source: PathLike, categories: Sequence[str]) -> pd.DataFrame | None:
    """The data set of that name, unless a file has it."""
    path, name = as_path(source), os.fspath(source).lower()
    if name in _NAMED and not path.is_file() and not is_parquet_folder(source):
        table = named_data(name)
        for column in columns_named(categories, table):
            table[column] = table[column].convert_dtypes().astype("category")
        return table
    if not path.exists() and not path.suffix:
        raise InputError(
            f"there is no file or data set {source}. The data sets are {', '.join(_NAMED)}."
        )
    return None


def _with_source(table: pd.DataFrame, source: PathLike, sheet: Any) -> pd.DataFrame:
    which = "" if sheet is None else ", all sheets" if sheet == "all" else f", sheet {sheet}"
    table.attrs["source"] = source_name(source) + which
    return table


def source_name(source: PathLike) -> str:
    """The last part of a path: a report is passed on, and the folders are nobody's business."""
    return Path(os.path.normpath(as_path(source).absolute())).name


def is_parquet_folder(source: Any) -> bool:
    """Whether `source` is a folder, to be read as Parquet files."""
    if not isinstance(source, str | os.PathLike):
        return False
    # A folder that merely shares its name with a data set must not hide it.
    named = os.fspath(source).lower() in _NAMED
    return as_path(source).is_dir() and (not named or any(as_path(source).rglob("*.parquet")))
