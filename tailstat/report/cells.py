"""Tables and figures as text, the same on the page and in the terminal."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.text import counted, figure, percent
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.report.blocks import Table

_DIGITS = 4


class Cell(NamedTuple):
    """A value, and its interval if it has one."""

    text: str
    interval: str = ""


class Column(NamedTuple):
    """A column ready to print."""

    heading: str
    cells: list[Cell]
    numeric: bool


def columns_of(table: Table) -> list[Column]:
    """The columns of a table, each with its bounds folded in."""
    frame = table.frame
    bounded = {
        name: [f"{name}_lower", f"{name}_upper"]
        for name in frame.columns
        if f"{name}_lower" in frame and f"{name}_upper" in frame
    }
    bounds = {bound for pair in bounded.values() for bound in pair}
    columns = []
    for name, values in frame.items():
        if name in bounds:
            continue
        ends = frame[bounded[name]].to_numpy(float, na_value=np.nan) if name in bounded else None
        spell = _speller(table, name, _DIGITS if ends is None else _digits_for(ends))
        intervals = (
            [""] * len(frame)
            if ends is None
            else [_interval(low, high, spell) for low, high in ends]
        )
        absent = "n/a" if name in table.optional else table.absent
        cells = [
            Cell(_text(value, spell, absent), interval)
            for value, interval in zip(values, intervals, strict=True)
        ]
        heading = table.headings.get(name, _heading(str(name)))
        columns.append(Column(heading, cells, values.dtype.kind in "fiu"))
    return columns


def outcome(verdict: Verdict) -> str:
    """A verdict in one sentence."""
    failed, total = sum(not check.passed for check in verdict.checks), len(verdict.checks)
    if failed:
        return (
            f"The data do not support extrapolation: {failed} of {counted(total, 'check')} failed."
        )
    return "The data support extrapolation: every check passed."


def rounded(*values: float) -> list[str]:
    """Figures for a sentence: three digits, or as many as it takes to tell them apart.

    >>> rounded(152_223.4, 110_312.0, float("inf"))
    ['152,000', '110,000', 'infinite']
    >>> rounded(1013.26, 1012.91)
    ['1,013.3', '1,012.9']
    """
    for digits in range(3, 10):
        kept = [float(f"{value:.{digits}g}") for value in values]
        if len(set(kept)) == len(set(values)):
            break
    return [figure(value, digits) for value in kept]


def _heading(name: str) -> str:
    """One of our own names in words. Anything else may be the user's, and stays as it is."""
    return name.replace("_", " ").capitalize() if name.isidentifier() and name.islower() else name


def _digits_for(ends: FloatArray) -> int:
    """Enough digits to show the width of the typical interval, as with 1,000.91 to 1,000.95."""
    lower, upper = ends[np.isfinite(ends).all(axis=1) & (ends[:, 1] > ends[:, 0])].T
    if not lower.size:
        return _DIGITS
    precision = np.median(np.maximum(np.abs(lower), np.abs(upper)) / (upper - lower))
    return min(max(_DIGITS, int(math.log10(precision)) + 2), 10)


def _speller(table: Table, name: object, digits: int) -> Callable[[float], str]:
    if name == "level":
        return percent
    if name in table.percent:
        return _share
    return lambda value: (
        "unlimited" if name == "limit" and value == math.inf else figure(value, digits)
    )


def _share(share: float) -> str:
    if 0.9995 <= share < 1:
        return ">99.9%"
    return figure(100 * share, 3) + "%" * math.isfinite(share)


def _interval(lower: float, upper: float, spell: Callable[[float], str]) -> str:
    if math.isnan(lower) or math.isnan(upper) or spell(lower) == spell(upper):
        return ""
    return f"{spell(lower)} to {spell(upper)}"


def _text(value: Any, spell: Callable[[float], str], absent: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return absent
    return spell(float(value)) if isinstance(value, numbers.Real) else str(value)
