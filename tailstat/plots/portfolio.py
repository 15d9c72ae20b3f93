"""A portfolio's VaR under each assumption of dependence."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailstat.core.text import percent
from tailstat.plots import style
from tailstat.pricing.portfolio.result import Portfolio


def plot_portfolio(
    portfolio: Portfolio, level: float = 0.995, *, predictive: bool = False, ax: Any = None
) -> Figure:
    """The VaR of the total under the stated dependence, beside that under others.

    Args:
        portfolio: The lines.
        level: That of the VaR.
        predictive: Whether to include the error of the fits.
        ax: The axes to draw on.
    """
    return plot_dependence(portfolio.dependence(level, predictive=predictive), level, ax=ax)


def plot_dependence(table: pd.DataFrame, level: float, *, ax: Any = None) -> Figure:
    """The same, from the `table` that `Portfolio.dependence` gave at `level`."""
    canvas, ax = style.panel(ax, (7.0, 2.8))
    places = -np.arange(len(table))
    ax.barh(places, table["var"], 0.6, color=np.where(table["stated"], style.MODEL, style.GUIDE))
    marks = np.where(table["stated"], " (stated)", "")
    ax.set_yticks(places, [name + mark for name, mark in zip(table.index, marks, strict=True)])
    style.readable(ax.xaxis)
    style.label(ax, "How much the dependence matters", f"VaR at {percent(level)}")
    return canvas
