"""Tables from installed R packages, through rpy2."""

import difflib
import os
from pathlib import Path
from typing import Any

import pandas as pd

from r_bridge import session
from tailstat.core.errors import InputError
from tailstat.datasets.fremtpl2 import join_fremtpl2

Library = str | os.PathLike[str] | None


def list_tables(package: str = "CASdatasets", *, library: Library = None) -> list[str]:
    """The names of the data sets in an R package; the arguments are those of `load_table`."""
    return list(_index(package, _folder(library)))


def load_table(name: str, package: str = "CASdatasets", *, library: Library = None) -> Any:
    """Any data set of an installed R package, with its factors, dates and NA.

    A data frame comes back as a DataFrame, a time series or a labelled table as a Series or
    DataFrame, and a list of them as a dict.

    Parameters
    ----------
    name
        The name that R's `data()` lists, such as "freMTPL2sev".
    package
        The R package that holds it.
    library
        An R library folder to search before R's own.
    """
    folder = _folder(library)
    files = _index(package, folder)
    if name not in files:
        close = difflib.get_close_matches(str(name), files, cutoff=0.5)
        hint = f"Did you mean {close[0]!r}?" if close else "r_bridge.list_tables gives the names."
        raise InputError(f"{package} has no data set named {name!r}. {hint}")
    return session.call("read_table", name=name, file=files[name], package=package, library=folder)


def load_fremtpl2(*, per: str = "claim", library: Library = None) -> pd.DataFrame:
    """`tailstat.datasets.load_fremtpl2(per=per)`, from the CASdatasets in `library` or R's own."""
    policies, claims = (_frame(name, library) for name in ("freMTPL2freq", "freMTPL2sev"))
    return join_fremtpl2(policies, claims, per=per)


def load_usautobi(*, library: Library = None) -> pd.DataFrame:
    """`tailstat.datasets.load_usautobi()`, from the CASdatasets in `library` or R's own."""
    return _frame("usautoBI", library)


def load_danish(*, library: Library = None) -> pd.DataFrame:
    """`tailstat.datasets.load_danish()`, from the CASdatasets in `library` or R's own."""
    return _frame("danishuni", library)


def _frame(name: str, library: Library) -> pd.DataFrame:
    return load_table(name, library=library).reset_index(drop=True)


def _folder(library: Library) -> str | None:
    return None if library is None else str(Path(library).expanduser())


def _index(package: str, folder: str | None) -> dict[str, str]:
    session.require(package, folder)
    index = session.call("table_index", package=package, library=folder)
    return dict(zip(index["name"], index["file"], strict=True))
