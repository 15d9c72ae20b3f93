"""Tables as text, the same on the page and in the terminal."""

import datetime
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.text import digits_for, figure, percent, significant, with_unit
from tailstat.report.blocks import Table

FAR = "\N{DAGGER}"
_FAR_MEANS = (
    f"{FAR} Beyond the reach of the data: the interval spans more than a factor of ten, so do "
    "not quote the estimate alone."
)
# Column names that mean the same in every table.
_AMOUNTS = {
    *("quantile", "predictive_quantile", "expected_shortfall", "threshold", "scale", "mean"),
    *("core", "limit", "attachment"),
}
_HEADINGS = {
    "quantile": "Quantile (VaR)",
    "expected_shortfall": "Expected shortfall (TVaR)",
    "alpha": "Pareto alpha",
    "n_exceedances": "Exceedances",
    "within_reach": "Within the data's reach",
}
_LEAST_SHARE = 1e-5


class Cell(NamedTuple):
    """A value, and its interval if it has one."""

    text: str
    interval: str = ""


class Column(NamedTuple):
    """A column ready to print."""

    heading: str
    cells: list[Cell]
    numeric: bool


def with_alpha(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with the Pareto alpha after the shape. A tail that is not heavy has none."""
    frame, shape = frame.copy(), frame["shape"]
    place = list(frame).index("shape_upper") + 1
    for name, end in (
        ("alpha_upper", "shape_lower"),
        ("alpha_lower", "shape_upper"),
        ("alpha", "shape"),
    ):
        frame.insert(place, name, (1 / frame[end].clip(lower=0)).where(shape > 0))
    return frame


def columns_of(table: Table, unit: str = "") -> list[Column]:
    """The columns of a table, each with its bounds folded in."""
    frame, bounds, far = table.frame, bounds_of(table), _far_rows(table)
    columns = []
    for name, values in frame.items():
        if name in bounds or name == "within_reach":
            continue
        pair = [bound for bound, of in bounds.items() if of == name]
        ends = frame[pair].to_numpy(float, na_value=np.nan) if pair else [(np.nan,) * 2] * len(far)
        # Beside estimates, a column of fractions is an estimate too; elsewhere it is data.
        estimated = bool(pair) or (bool(bounds) and _has_fractions(values))
        cells = [
            _cell(table, name, value, low, high, estimated, bool(marked and pair))
            for value, (low, high), marked in zip(values, ends, far, strict=True)
        ]
        columns.append(Column(heading_of(table, name, unit), cells, values.dtype.kind in "fiu"))
    return columns


def bounds_of(table: Table) -> dict[str, str]:
    """For each column that is a bound, the column of its estimate."""
    frame = table.frame
    bounded = [name for name in frame if f"{name}_lower" in frame and f"{name}_upper" in frame]
    return {f"{name}_{end}": str(name) for name in bounded for end in ("lower", "upper")}


def is_amount(table: Table, name: object) -> bool:
    """Whether a column holds money."""
    return name in _AMOUNTS or name in table.amounts


def heading_of(table: Table, name: Any, unit: str = "") -> str:
    """A column's name in words. One that is not ours may be the user's, and stays as it is."""
    text = str(name)
    words = text.replace("_", " ").capitalize() if text.isidentifier() and text.islower() else text
    heading = table.headings.get(name, _HEADINGS.get(name, words))
    return with_unit(heading, unit) if is_amount(table, name) else heading


def caption_of(table: Table) -> str:
    """A table's caption, and what its marks mean."""
    return f"{table.caption} {_FAR_MEANS}".strip() if _far_rows(table).any() else table.caption


def _far_rows(table: Table) -> np.ndarray:
    frame = table.frame
    if "within_reach" not in frame:
        return np.zeros(len(frame), bool)
    shown = frame[list(set(bounds_of(table).values()))].notna().any(axis=1)
    return (shown & frame["within_reach"].eq(False)).to_numpy(bool, na_value=False)


def _has_fractions(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool((values.dropna() % 1 > 0).any())


def _cell(
    table: Table, name: object, value: Any, low: float, high: float, estimated: bool, far: bool
) -> Cell:
    def spell(number: float) -> str:
        if name == "level":
            return percent(number)
        if name in table.percent:
            return _share(number, min(digits_for(low, high), 3))
        if name == "limit" and number == math.inf:
            return "unlimited"
        return significant(number, digits_for(low, high)) if estimated else figure(number)

    known = not (math.isnan(low) or math.isnan(high) or spell(low) == spell(high))
    interval = f"{spell(low)} to {spell(high)}" if known else ""
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no")
    if pd.isna(value) is True:
        return Cell("n/a" if name in table.optional else table.absent, interval)
    if isinstance(value, datetime.date):
        return Cell(str(value).removesuffix(" 00:00:00"))
    if not isinstance(value, numbers.Real) or (name == "year" and not estimated):
        return Cell(str(value))
    return Cell(spell(float(value)) + FAR * far, interval)


def _share(share: float, digits: int) -> str:
    if 0.9995 <= share < 1:
        return ">99.9%"
    if 0 < share < _LEAST_SHARE:
        return f"<{percent(_LEAST_SHARE)}"
    return significant(100 * share, 3 if share > 0.9 else digits) + "%" * math.isfinite(share)
