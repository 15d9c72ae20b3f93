"""The one lookup of columns: wherever values are asked for, a name in `data` will do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.features import as_table
from tailstat.core.names import find_column


def column(value: Any, data: Any) -> Any:
    """The column of `data` that the text `value` names, in any case. Other values pass through.

    >>> column("claim amount", {"ClaimAmount": [1, 2]}), column([3, 4], None)
    ([1, 2], [3, 4])
    """
    if not isinstance(value, str):
        return value
    if data is None:
        raise InputError(
            f"got the text {value!r} in place of values. If it names a column, pass the table as "
            "`data`."
        )
    found = data[find_column(value, _names(data))]
    if isinstance(found, pd.DataFrame):
        raise InputError(f"data has more than one column named {value!r}. Rename them.")
    return found


def label(value: Any, data: Any) -> str | None:
    """What a column, given by name or by its values, is called; None if it has no name."""
    name = getattr(column(value, data), "name", None) or (value if isinstance(value, str) else None)
    return None if name is None else str(name)


def as_frame(data: Any, name: str | None = None) -> pd.DataFrame:
    """A table of any library, a mapping of columns or one vector (`name`), as a DataFrame."""
    if isinstance(data, pd.DataFrame):
        return data if all(isinstance(c, str) for c in data.columns) else data.rename(columns=str)
    if hasattr(data, "data_vars"):
        return as_frame(as_table(data))
    if isinstance(data, Mapping):
        try:
            return as_frame(pd.DataFrame(dict(data)))
        except ValueError:
            raise InputError("the columns of data must be lists of equal length.") from None
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    if hasattr(data, "to_pandas") and hasattr(data, "columns"):
        return as_frame(data.to_pandas())
    return pd.DataFrame({name or label(data, None) or "loss": checks.as_vector(data, "losses")})


def columns_named(names: str | Sequence[str] | None, data: Any) -> list[str]:
    """The table's own spelling of each name, once."""
    listed = [names] if isinstance(names, str) else [] if names is None else list(names)
    return list(dict.fromkeys(find_column(str(name), _names(data)) for name in listed))


def warn_if_reordered(**arguments: Any) -> None:
    """Rows pair by position. Warn where pandas' labels show that two inputs are in other orders."""
    labelled = [
        (name, value.index)
        for name, value in arguments.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    ]
    for name, index in labelled[1:]:
        first, labels = labelled[0]
        if len(index) == len(labels) and not index.equals(labels) and index.isin(labels).all():
            warn(
                f"{first} and {name} have the same index labels in another order, and their rows "
                f"are paired by position. To pair them by label, pass {name}.loc[{first}.index]; "
                f"if the order is right, pass {name}.to_numpy()."
            )


def _names(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(getattr(data, "variables", data))  # an xarray Dataset's coordinates count too
    if isinstance(data, np.ndarray) and data.dtype.names:
        return list(data.dtype.names)
    for attribute in ("column_names", "columns"):
        if hasattr(type(data), attribute):
            return list(getattr(data, attribute))
    raise InputError(
        f"data must be a table or a dict of columns, not a {type(data).__name__}. "
        "To read a file, use tailstat.read_table."
    )
