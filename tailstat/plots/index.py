"""The Hill plot and the Pareto QQ plot."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.text import figure, percent
from tailstat.evt.index.index_fit import TailIndex
from tailstat.plots import style

_MOST_POINTS = 3000


def plot_tail_index(index: TailIndex, *, confidence: float = 0.9, ax: Any = None) -> Figure:
    """The path of `index` with its band at `confidence`, beside the Pareto QQ plot; `ax` is two."""
    canvas, (left, right) = style.panels(1, 2, ax=ax)
    plot_hill(index, confidence=confidence, ax=left)
    plot_pareto_qq(index, ax=right)
    return canvas


def plot_hill(index: TailIndex, *, confidence: float = 0.9, ax: Axes | None = None) -> Figure:
    """The estimates of `index` against k, with a band at `confidence`, drawn on `ax`."""
    canvas, ax = style.panel(ax)
    path = _thinned(index.path(confidence))
    path = path[path["k"] >= min(5, index.k)]
    style.band(ax, path["k"], path["lower"], path["upper"])
    ax.plot(path["k"], path["shape"], color=style.MODEL, linewidth=1.2)
    style.guide(ax, x=index.k)
    label = f"k = {index.k:,}: shape {figure(index.shape, 3)}"
    ax.plot(index.k, index.shape, "o", color=style.DATA, markersize=5, label=label)
    # The path runs wild at both ends; the view stays on the part that can be read.
    reach = max(4 * index.std_error, 0.8 * abs(index.shape), 0.2)
    ax.set_ylim(index.shape - reach, index.shape + 1.3 * reach)
    ax.set_xscale("log")
    style.readable(ax.xaxis)
    name = index.estimator.title
    title = f"{name[0].upper()}{name[1:]} plot, {percent(confidence)} band"
    style.label(ax, title, "k, the number of largest losses", "Shape")
    style.legend(ax)
    return canvas


def plot_pareto_qq(index: TailIndex, *, ax: Axes | None = None) -> Figure:
    """The losses of `index` on axes where a Pareto tail is straight, drawn on `ax`."""
    canvas, ax = style.panel(ax)
    points = _thinned(index.pareto_qq()[::-1])
    style.points(ax, points["exponential"], points["loss"])
    if len(line := index.pareto_line()):
        ax.plot(line["exponential"], line["loss"], color=style.MODEL, label="Fitted tail")
    if len(points):
        ax.set_yscale("log")
        style.readable(ax.yaxis)
    amount = "Loss" if index.side == "upper" else "Negated value"
    style.label(ax, "Pareto QQ plot", "Exponential quantile", amount)
    style.legend(ax)
    return canvas


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Every early row, and ever fewer of the later ones."""
    if len(table) <= _MOST_POINTS:
        return table
    return table.iloc[np.unique(np.geomspace(1, len(table), _MOST_POINTS).astype(int)) - 1]
