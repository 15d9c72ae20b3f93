"""Tables and figures as text, the same on the page and in the terminal."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.text import counted, figure
from tailstat.core.verdict import Verdict
from tailstat.report.blocks import Table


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
        name: (f"{name}_lower", f"{name}_upper")
        for name in frame.columns
        if f"{name}_lower" in frame and f"{name}_upper" in frame
    }
    bounds = {bound for pair in bounded.values() for bound in pair}
    columns = []
    for name, values in frame.items():
        if name in bounds:
            continue
        share = name == "level" or name in table.percent
        cells = [Cell(_text(value, share, table.absent)) for value in values]
        if name in bounded:
            pairs = zip(cells, *(frame[bound] for bound in bounded[name]), strict=True)
            cells = [Cell(cell.text, _interval(low, high, share)) for cell, low, high in pairs]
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


def _interval(lower: float, upper: float, share: bool) -> str:
    if pd.isna(lower) or pd.isna(upper) or (lower == upper and math.isinf(lower)):
        return ""
    return f"{_text(lower, share)} to {_text(upper, share)}"


def _text(value: Any, share: bool, absent: str = "n/a") -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return absent
    if not isinstance(value, numbers.Real):
        return str(value)
    if not share or math.isinf(value):
        return f"{value:,}" if isinstance(value, numbers.Integral) else figure(float(value))
    # A level of 99.995% needs more digits than a chance of 3.14159%.
    nines = -math.floor(math.log10(1 - value)) if 0.9 < value < 1 else 0
    return figure(100 * float(value), 3 + nines) + "%"
