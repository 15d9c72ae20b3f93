"""Segments' shapes and quantiles, side by side."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core import checks
from tailstat.core.errors import TailWarning
from tailstat.core.text import percent
from tailstat.evt.tail.segments import Segments
from tailstat.plots import style

_MOST_SEGMENTS = 30


def plot_segments(
    segments: Segments, *, level: float | None = None, confidence: float = 0.9, ax: Any = None
) -> Figure:
    """The shapes of `segments` beside their quantiles at `level`, with intervals at `confidence`.

    `ax` is two axes to draw on.
    """
    width, height = _size(segments)
    canvas, (left, right) = style.panels(1, 2, ax=ax, size=(2 * width, height))
    plot_segment_shapes(segments, confidence=confidence, ax=left)
    plot_segment_quantiles(segments, level=level, confidence=confidence, ax=right)
    return canvas


def plot_segment_shapes(
    segments: Segments, *, confidence: float = 0.9, ax: Axes | None = None
) -> Figure:
    """The shape of each of the `segments` with its interval at `confidence`, drawn on `ax`."""
    canvas, ax = style.panel(ax, _size(segments))
    _forest(ax, segments.summary(confidence), "shape")
    style.label(ax, f"Shape, {percent(confidence)} interval", "Shape (larger is heavier)")
    return canvas


def plot_segment_quantiles(
    segments: Segments,
    *,
    level: float | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Figure:
    """The quantile at `level` (by default 1 in 200) of each of the `segments`, drawn on `ax`.

    The intervals are at `confidence`.
    """
    canvas, ax = style.panel(ax, _size(segments))
    level = checks.as_level(
        {"upper": 0.995, "lower": 0.005}[segments.side] if level is None else level
    )
    table = segments.summary(confidence)
    with warnings.catch_warnings():  # the figure itself marks a refusal
        warnings.simplefilter("ignore", TailWarning)
        found = [
            segments[label].interval("quantile", level, confidence=confidence)
            if label in segments.fits
            else (np.nan,) * 3
            for label in segments.sizes
        ]
    table[["quantile", "quantile_lower", "quantile_upper"]] = found
    table["beyond"] = [
        label in segments.fits and not segments[label].within_reach(level)
        for label in segments.sizes
    ]
    # A bound beyond reach may be a million times the rest, and must not set the axis.
    bounds = table.loc[~table["beyond"], ["quantile_lower", "quantile_upper"]]
    shown = np.append(bounds, table["quantile"])
    style.amounts(ax.xaxis, shown := shown[np.isfinite(shown)])
    _forest(ax, table, "quantile")
    if table["beyond"].any() and shown.size and shown.min() > 0:
        ax.set_xlim(shown.min() / 2, 2 * shown.max())
    style.label(ax, f"{percent(level)} quantile, {percent(confidence)} interval", "Amount")
    return canvas


def _size(segments: Segments) -> tuple[float, float]:
    return style.PANEL[0], max(2.2, 1.1 + 0.28 * min(len(segments.sizes), _MOST_SEGMENTS))


def _forest(ax: Axes, table: pd.DataFrame, name: str) -> None:
    shown = table.loc[table["n"].nlargest(_MOST_SEGMENTS).index.sort_values()]
    for place, (_, row) in enumerate(shown.iterrows()):
        color = style.MODEL if row["status"] == "supported" else style.REFUSED
        beyond = row.get("beyond", False) and np.isfinite(row[name])
        if np.isfinite(row[name]):
            bounds = [row[f"{name}_lower"], row[f"{name}_upper"]]
            ax.plot(bounds, [place] * 2, color=color, linestyle=":" if beyond else "-")
            face = "white" if beyond else color
            ax.plot(row[name], place, "o", color=color, markerfacecolor=face, markersize=5)
        if row["status"] != "supported" or beyond:
            text = "beyond reach" if row["status"] == "supported" else row["status"]
            color = color if row["status"] == "refused" else style.GUIDE
            look: dict[str, Any] = {"color": color, "fontsize": 8.5, "va": "center"}
            ax.text(1.01, place, text, transform=ax.get_yaxis_transform(), **look)
    style.name_rows(ax, range(len(shown)), shown["segment"])
    ax.set_ylim(len(shown) - 0.5, -0.5)
    if len(shown) < len(table):
        note = f"the {len(shown)} largest of {len(table):,}"
        ax.set_title(note, loc="right", fontsize=8, color=style.GUIDE)
