"""A report's data, from a file, a folder or the name of a data set."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.names import find_column
from tailstat.datasets.casdatasets import load_danish, load_fremtpl2, load_usautobi
from tailstat.datasets.portfolio import simulate_portfolio
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.read.table import read_table

# For each name: its loader, its column of losses, and how a report describes it.
_NAMED: dict[str, tuple[Callable[[], pd.DataFrame], str, str]] = {
    "fremtpl2": (load_fremtpl2, "ClaimAmount", "freMTPL2 (French motor liability, in euros)"),
    "usautobi": (load_usautobi, "LOSS", "usautoBI (US bodily injury, in thousands of dollars)"),
    "danish": (load_danish, "Loss", "danishuni (Danish fire, in millions of 1985 kroner)"),
    "portfolio": (simulate_portfolio, "Amount", "tailstat's simulated portfolio (not real data)"),
}


def named_data(name: str) -> pd.DataFrame:
    """A built-in data set, with its description and its column of losses in `attrs`."""
    loader, loss, description = _NAMED[name]
    table = loader()
    table.attrs |= {"source": description, "loss": loss}
    return table


def read_source(
    source: PathLike,
    *,
    amounts: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """The table that `source` names. A file takes precedence over a data set of the same name."""
    path, name = as_path(source), os.fspath(source).lower()
    if name in _NAMED and not path.is_file() and not is_parquet_folder(source):
        if unused := sorted(set(options) - {"text"}):
            raise InputError(f"{unused[0]}= is for reading a file, but {source} is a data set.")
        table = named_data(name)
        for column in options.get("text", ()):
            found = find_column(column, table.columns)
            table[found] = table[found].convert_dtypes().astype("category")
        return table
    if not path.exists() and not path.suffix:
        raise InputError(
            f"there is no file or data set {source}. The data sets are {', '.join(_NAMED)}."
        )
    table = read_table(path, amounts=amounts, columns=columns, **options)
    sheet = options.get("sheet")
    table.attrs["source"] = source_name(source) + ("" if sheet is None else f", sheet {sheet}")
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
