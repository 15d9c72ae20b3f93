"""Figures of a ranking of tails."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core import checks
from tailstat.core.text import percent
from tailstat.plots import style

if TYPE_CHECKING:
    from tailstat.scoring import TailRanking

_MOST_POINTS = 800
_WIDTH, _HEIGHT = style.PANEL[0], style.PANEL[1] + 0.5  # with room for a legend below


def plot_ranking(ranking: "TailRanking", bands: str = "best", ax: Any = None) -> Figure:
    """The score curves of `ranking` beside its paired differences, on two axes `ax`.

    With groups, it draws each group's curves instead, on one axes each. `bands` is as in
    `plot_curves`.
    """
    if not ranking.groups:
        canvas, (left, right) = style.panels(1, 2, ax=ax, size=(2 * _WIDTH, _HEIGHT))
        plot_curves(ranking, bands, ax=left)
        plot_differences(ranking, ax=right)
        return canvas
    count = len(ranking.groups)
    columns = 1 if ax is not None else min(count, 2 if count == 4 else 3)
    rows = -(-count // columns)
    canvas, axes = style.panels(rows, columns, ax=ax, size=(columns * _WIDTH, rows * _HEIGHT))
    for panel, (label, part) in zip(axes, ranking.groups.items(), strict=False):
        plot_curves(part, bands, ax=panel)
        style.label(panel, f"{label} ({part.n:,} losses)", panel.get_xlabel(), panel.get_ylabel())
    for panel in axes[count:]:
        panel.remove()
    return canvas


def plot_curves(ranking: "TailRanking", bands: str = "best", ax: Axes | None = None) -> Figure:
    """Each candidate's score against k, with the stable range marked, on `ax`.

    `bands` says whose pointwise band to draw: the "best" candidate's, "all" or "none".
    """
    checks.as_choice(bands, "bands", ("best", "all", "none"))
    canvas, ax = style.panel(ax, (_WIDTH, _HEIGHT))
    spaced = np.geomspace(ranking.k[0], ranking.k[-1], _MOST_POINTS).round()
    shown = np.unique(np.searchsorted(ranking.k, spaced))
    k, best = ranking.k[shown], ranking.table["name"].iloc[0]
    rows = zip(ranking.names, ranking.scores[:, shown], ranking.margins(k), strict=True)
    for at, (name, scores, margin) in enumerate(rows):
        if not np.isfinite(scores).any():
            continue
        look: dict[str, Any] = {
            "linewidth": 1.8 if name == best else 1.1,
            "marker": "o" if k.size < 10 else "",
        }
        ax.plot(k, scores, color=_colour(at), label=style.literal(name), **look)
        if bands == "all" or (bands == "best" and name == best):
            style.band(ax, k, scores - margin, scores + margin, _colour(at))
    for end in ranking.stable_range:
        style.guide(ax, x=end)
    ax.set_xscale("log")
    style.readable(ax.xaxis)
    style.legend(ax)
    rule = "Minus CRPS" if ranking.rule == "crps" else f"{ranking.rule.capitalize()} score"
    style.label(
        ax,
        "Scores",
        "Largest losses scored, k (dashed: range averaged)",
        f"{rule} (larger is better)",
    )
    return canvas


def plot_differences(ranking: "TailRanking", ax: Axes | None = None) -> Figure:
    """How far each candidate of `ranking` is behind the best, with its paired interval, on `ax`."""
    table = ranking.table[np.isfinite(ranking.table["difference"])]
    canvas, ax = style.panel(ax, (_WIDTH, max(_HEIGHT, 1 + 0.25 * len(table))))
    colours, rows = (
        [_colour(ranking.names.index(name)) for name in table["name"]],
        range(len(table)),
    )
    ax.hlines(rows, table["difference_lower"], table["difference_upper"], colours, linewidth=2)
    ax.scatter(table["difference"], rows, c=colours, s=22, zorder=3)
    style.guide(ax, x=0)
    style.name_rows(ax, rows, table["name"])
    ax.set_ylim(len(table) - 0.5, -0.5)
    style.label(ax, "Behind the best", f"Paired difference, {percent(ranking.confidence)} interval")
    return canvas


def _colour(place: int) -> str:
    return style.PALETTE[place % len(style.PALETTE)]
