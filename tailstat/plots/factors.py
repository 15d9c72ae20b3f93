"""Figures of a book by rating factor."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core import checks
from tailstat.core.names import find_column
from tailstat.core.text import percent
from tailstat.factors.relativities import Relativities, spread_of
from tailstat.plots import style

_ADJUSTED = "adjusted_relativity"


def plot_relativities(
    result: Relativities, factors: Any = None, max_levels: int = 15, ax: Any = None
) -> Figure:
    """A panel for each of the `factors` of `result`, with each level's share of the exposure.

    By default they are the six that spread the cost most. A panel has the `max_levels` levels with
    the most exposure, and `ax` holds one axes for each.
    """
    parts = dict(list(result.table.groupby("factor", sort=False)))
    if factors is None:
        names = sorted(parts, key=lambda name: -spread_of(parts[name]))[:6]
    else:
        names = [find_column(name, list(parts)) for name in np.ravel(factors).tolist()]
    most = checks.as_int(max_levels, "max_levels", minimum=1)
    columns = 1 if ax is not None else min(len(names), 2)
    rows, tallest = -(-len(names) // columns), min(max(len(parts[n]) for n in names), most)
    size = (columns * style.PANEL[0], 0.5 + rows * (1.1 + 0.3 * max(tallest, 4)))
    canvas, axes = style.panels(rows, columns, ax=ax, size=size)
    for panel, name in zip(axes, names, strict=False):
        _draw(panel, name, parts[name], most, result.confidence)
    style.legend(axes[len(names) - 1])
    for panel in axes[len(names) :]:
        panel.remove()
    return canvas


def _draw(ax: Axes, name: str, levels: pd.DataFrame, most: int, confidence: float) -> None:
    shown = levels.nlargest(most, "exposure").sort_index()
    places, share = np.arange(len(shown)), shown["exposure"] / levels["exposure"].sum()
    middle, lower, upper = (shown[_ADJUSTED + end] for end in ("", "_lower", "_upper"))
    ax.barh(
        places,
        share,
        0.7,
        color=style.GUIDE,
        alpha=0.18,
        transform=ax.get_yaxis_transform(),
        label="Share of exposure",
    )
    figures = np.concatenate([middle, lower, upper, shown["relativity"], [1.0]])
    figures = figures[np.isfinite(figures) & (figures > 0)]
    low, high = max(figures.min() / 1.2, 1e-3), figures.max() * 1.2
    ax.hlines(places, lower.clip(low, high), upper.clip(low, high), color=style.MODEL, linewidth=2)
    adjusted = f"Other factors fixed, {percent(confidence)} interval"
    ax.plot(middle.clip(low), places, "o", color=style.MODEL, markersize=5, label=adjusted)
    one_way = shown["relativity"].clip(low)
    ax.plot(one_way, places, "x", color=style.DATA, markersize=5, label="One-way")
    style.guide(ax, x=1)
    ax.set(xscale="log" if high > 10 * low else "linear", xlim=(low, high))
    ax.set_ylim(len(shown) - 0.5, -0.5)
    style.readable(ax.xaxis)
    style.name_rows(ax, places, shown["level"])
    some = f" (the largest {len(shown)} of {len(levels)})" * (len(shown) < len(levels))
    style.label(ax, name + some, "Relativity" if middle.notna().any() else "Relativity (refused)")
