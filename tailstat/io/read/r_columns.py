"""The pandas type of each kind of R column, whichever way the vector left R."""

from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.io.limits import require_categories

NA_INTEGER = -(2**31)


def r_column(
    kind: str,
    values: Any,
    classes: Sequence[str] = (),
    levels: Sequence[str | None] = (),
    zone: str = "",
) -> Any:
    """An R vector as a column.

    `kind` is R's `typeof`. Integer and logical `values` hold R's own NA, the least 32-bit integer,
    and character ones hold None. `classes`, `levels` and `zone` are the attributes class, levels
    and tzone. Integers become int64, or floats where some are missing.

    >>> r_column("integer", [2, NA_INTEGER, 1], ["factor"], ["30", "7"]).tolist()
    ['7', nan, '30']
    """
    if kind == "character":
        return pd.Series(values, dtype=object).astype(str).mask(pd.isna(values)).array
    if kind not in ("logical", "integer", "double"):
        raise InputError(f"a column is an R {kind}. Drop it, or turn it into numbers or text.")
    numbers = np.asarray(values).ravel()
    if "integer64" in classes:
        numbers = numbers.view(np.int64)
        absent = numbers == -(2**63)
    else:
        absent = np.isnan(numbers) if kind == "double" else numbers == NA_INTEGER
    if "factor" in classes:
        require_categories(len(levels))
        # R allows NA among the levels; pandas does not.
        recode, labels = pd.factorize(pd.Series(r_column("character", levels)))
        codes = np.append(recode, -1)[np.where(absent, 0, numbers) - 1]
        return pd.Categorical.from_codes(codes, labels, ordered="ordered" in classes)
    if kind == "logical":
        flags = numbers != 0
        return pd.arrays.BooleanArray(flags, absent) if absent.any() else flags
    if "Date" in classes:
        return _moments(np.floor(np.where(absent, np.nan, numbers)) * 86_400)
    if "POSIXct" in classes:
        moments = pd.DatetimeIndex(_moments(numbers), tz="UTC")
        try:
            return moments.tz_convert(zone or "UTC").array
        except (ZoneInfoNotFoundError, ValueError):
            return moments.array
    if absent.any():
        return np.where(absent, np.nan, numbers)
    return numbers.astype(np.float64 if numbers.dtype.kind == "f" else np.int64)


def _moments(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 9e12
    micro = np.round(np.where(known, seconds, 0) * 1e6).astype("datetime64[us]")
    return np.where(known, micro, np.datetime64("NaT", "us"))
