"""Tables as text, the same on the page and in the terminal."""

import datetime
import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.text import digits_for, figure, percent, significant, with_unit
from tailstat.core.types import BoolArray, FloatArray
from tailstat.report.blocks import Table
from tailstat.report.words import is_sharp, takes_millions

FAR = "\N{DAGGER}"
_FAR_MEANS = (
    f"{FAR} Beyond the reach of the data: the interval spans more than a factor of ten, or the "
    "level is far rarer than the sample can show. Do not quote the estimate alone."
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
    bounds = bounds_of(table)
    return [
        Column(heading_of(table, name, unit), _cells(table, name, unit), values.dtype.kind in "fiu")
        for name, values in table.frame.items()
        if name not in bounds and name != "within_reach"
    ]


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
    marked = any(_far(table, name).any() for name in table.frame)
    return f"{table.caption} {_FAR_MEANS}".strip() if marked else table.caption


def _ends(table: Table, name: Any) -> FloatArray:
    """A column's lower and upper bounds; NaN if it has none."""
    pair = [bound for bound, estimate in bounds_of(table).items() if estimate == name]
    if not pair:
        return np.full((2, len(table.frame)), np.nan)
    return table.frame[pair].to_numpy(float, na_value=np.nan).T


def _is_estimate(table: Table, name: Any) -> bool:
    """Beside columns with intervals, one of fractions is an estimate too; elsewhere it is data."""
    values, bounded = table.frame[name], bounds_of(table).values()
    if name in (*bounded, *table.estimates):
        return True
    if not bounded or values.dtype.kind != "f":
        return False
    return name not in ("limit", "attachment") and bool((values[np.isfinite(values)] % 1).any())


def _far(table: Table, name: Any) -> BoolArray:
    """Which of a column's amounts lie beyond the reach of the data."""
    frame = table.frame
    if not ("within_reach" in frame and is_amount(table, name) and _is_estimate(table, name)):
        return np.zeros(len(frame), bool)
    lower, upper = _ends(table, name)
    wide = (lower > 0) & ~is_sharp(lower, upper)
    far = frame["within_reach"].eq(False).to_numpy(bool, na_value=False) | wide
    return far & np.isfinite(frame[name].to_numpy(float, na_value=np.nan))


def _cells(table: Table, name: Any, unit: str) -> list[Cell]:
    ends = guide = _ends(table, name)
    estimated, millions, cells = _is_estimate(table, name), False, []
    # The first amount with an interval sets the scale for the others, and digits for those without.
    first = next((n for n in bounds_of(table).values() if is_amount(table, n)), None)
    if first is not None and is_amount(table, name):
        guide = _ends(table, first) if np.isnan(ends).all() else ends
        large = (table.frame[first].abs() >= 1e6).mean() >= 0.5
        millions = estimated and large and takes_millions(unit)
    rows = zip(table.frame[name], ends.T, guide.T, _far(table, name), strict=True)
    for value, (lower, upper), spread, far in rows:
        spell = partial(_spelled, table, name, digits_for(*spread) if estimated else None, millions)
        known = lower < upper and spell(lower) != spell(upper)
        text = _text(value, spell, "n/a" if name in table.optional else table.absent)
        cells.append(
            Cell(text + FAR * bool(far), f"{spell(lower)} to {spell(upper)}" * bool(known))
        )
    return cells


def _text(value: Any, spell: Callable[[float], str], absent: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return absent
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    return spell(float(value)) if isinstance(value, numbers.Real) else str(value)


def _spelled(table: Table, name: Any, digits: int | None, millions: bool, number: float) -> str:
    if name == "level":
        return percent(number)
    if name == "year":
        return f"{number:g}"
    if name == "limit" and number == math.inf:
        return "unlimited"
    if millions and digits and 1e5 <= abs(float(f"{number:.{digits}g}")) < 1e9:
        return significant(number / 1e6, digits) + "m"
    if name not in table.percent:
        return figure(number) if digits is None else significant(number, digits)
    if 0.9995 <= number < 1:
        return ">99.9%"
    if 0 < number < _LEAST_SHARE:
        return f"<{percent(_LEAST_SHARE)}"
    digits = 2 if digits == 2 and number < 0.9 else 3
    return significant(100 * number, digits) + "%" * math.isfinite(number)
