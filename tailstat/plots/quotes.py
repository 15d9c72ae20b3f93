"""Programmes side by side, and the steps of a renewal."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.text import short
from tailstat.plots import style
from tailstat.pricing.quotes.comparison import ProgrammeComparison
from tailstat.pricing.quotes.renewal import Renewal

_LONGEST_NAME = 60


def plot_comparison(comparison: ProgrammeComparison, *, ax: Any = None) -> Figure:
    """Each programme's net quantile against what it costs beyond its recoveries.

    Args:
        comparison: From `compare_programmes`.
        ax: The axes to draw on.
    """
    canvas, ax = style.panel(
        ax, (1.6 * style.PANEL[0], style.PANEL[1] + 0.2 * len(comparison.table))
    )
    table = comparison.table
    loaded = not np.allclose(table["margin"].dropna(), 0, atol=1e-9 * table["cost"].max())
    across = table["margin" if loaded else "cost"]
    for place, (name, x, y) in enumerate(zip(table["programme"], across, table["net_quantile"])):  # noqa: B905
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        colour = style.PALETTE[(place - 1) % len(style.PALETTE)] if place else style.DATA
        marker = "soD^vP"[place % 6]
        ax.plot(x, y, marker, color=colour, markersize=8, label=style.literal(name))
    ax.set_ylim(bottom=0, top=1.1 * np.nan_to_num(table["net_quantile"]).max() or 1)
    style.amounts(ax.xaxis)
    style.amounts(ax.yaxis)
    cost = "Premium less expected recoveries" if loaded else "Expected recoveries"
    style.label(
        ax, "What each programme costs, and what it leaves", cost, f"Net {comparison.period}"
    )
    style.legend(ax)
    return canvas


def plot_renewal(renewal: Renewal, measure: str = "technical_premium") -> Figure:
    """A waterfall for each layer, from last year's figure to this year's.

    Args:
        renewal: From `tailstat.renewal`.
        measure: "technical_premium" or "expected_loss".
    """
    table = renewal.summary(measure)
    moves = table.iloc[1:-1].abs().max(axis=1) > 1e-9 * table.abs().max(axis=None)
    table = table[[True, *moves, True]]
    columns = min(table.shape[1], 2)
    rows = -(-table.shape[1] // columns)
    size = (style.PANEL[0] * max(columns, 1.5), (1.1 + 0.26 * len(table)) * rows)
    canvas, axes = style.panels(rows, columns, size=size)
    for ax, (name, steps) in zip(axes, table.items(), strict=False):
        _waterfall(ax, steps)
        style.label(ax, str(name).partition(", ")[0], measure.replace("_", " ").capitalize())
    for ax in axes[table.shape[1] :]:
        ax.set_visible(False)
    return canvas


def _waterfall(ax: Axes, steps: pd.Series) -> None:
    values, places = steps.fillna(0).to_numpy(), np.arange(len(steps))
    ends = np.append(values[:-1].cumsum(), values[-1])
    total = np.isin(places, places[[0, -1]])
    colours = np.where(total, style.GUIDE, np.where(values > 0, style.REFUSED, style.MODEL))
    ax.barh(places, values, left=ends - values, color=colours, height=0.65)
    ax.vlines(ends[:-1], places[:-1] + 0.3, places[1:] - 0.3, color=style.GUIDE, linewidth=0.8)
    for place, value, end in zip(places, values, ends, strict=True):
        sign = "" if total[place] or not value else "+" if value > 0 else "\u2212"
        text = sign + short(float(f"{abs(value):.3g}")) if steps.notna().all() else "refused"
        at = max(end, end - value), place
        ax.annotate(text, at, xytext=(4, 0), textcoords="offset points", va="center", fontsize=8)
    ax.set_yticks(places, [name.capitalize() for name in steps.index])
    ax.set(xlim=(0, 1.22 * ends.max() or 1), ylim=(len(steps) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    style.amounts(ax.xaxis)
