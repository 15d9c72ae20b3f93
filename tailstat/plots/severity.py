"""Fitted severities against the claims."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core import checks
from tailstat.core.bounds import central
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.sample import plotting_positions
from tailstat.plots import style
from tailstat.severity import SeverityFit, SeverityFits
from tailstat.severity.bands import Bands
from tailstat.severity.claims import Claims

_FURTHER = 3  # curves run this many times past the largest claim, to show how they part


def plot_severity_fit(fit: SeverityFit, confidence: float = 0.9, *, ax: Any = None) -> Figure:
    """The chance of passing each amount with its interval, and a quantile plot.

    Args:
        fit: One of the fits of `fit_severity`.
        confidence: The coverage of the band.
        ax: Two axes to draw on.
    """
    canvas, (left, right) = style.panels(1, 2, ax=ax)
    colour, name = style.fitted(fit.verdict.supported)
    grid = _claims(left, fit.data, fit.threshold)
    drawn = fit.tail.draws.take(slice(None)).splice().sf(grid[None])[0]  # type: ignore[union-attr]
    lower, upper = central(drawn, checks.interval_ends(confidence))
    style.band(left, grid, lower, upper, colour)
    left.plot(grid, _curve(fit, grid), color=colour, label=name)
    style.label(left, f"Severity: {fit.name}", "Amount", "Chance of a larger claim")
    style.legend(left)
    amounts, chances = _observed(fit.data, fit.threshold)
    expected = fit.fitted.splice(refused=False).quantile(chances)[0]
    style.points(right, expected, amounts)
    right.plot(amounts[[0, -1]], amounts[[0, -1]], color=style.GUIDE, linestyle="--", linewidth=1)
    for axis in (right.xaxis, right.yaxis):
        style.amounts(axis, amounts)
    style.label(right, "Quantile plot", "Fitted", "Observed")
    return canvas


def plot_severity_fits(fits: SeverityFits, *, ax: Any = None) -> Figure:
    """Every family on all claims, and on the largest with their average. Refused ones are dotted.

    Args:
        fits: The result of `fit_severity`.
        ax: Two axes to draw on.
    """
    canvas, axes = style.panels(1, 2, ax=ax, size=(10.4, 4.8))
    families = list(dict.fromkeys(name.removesuffix(" tail") for name in fits))
    colours = dict(zip(families, style.PALETTE, strict=False)) | {"average": style.DATA}
    parts = {"Fitted to all claims": fits.data.origin, "Fitted to the largest": fits.threshold}
    for panel, (title, start) in zip(axes, parts.items(), strict=True):
        grid = _claims(panel, fits.data, start)
        for name, fit in fits.fits.items():
            if fit.threshold == start:
                family, supported = name.removesuffix(" tail"), fit.verdict.supported
                panel.plot(
                    grid,
                    _curve(fit, grid),
                    "-" if supported else ":",
                    color=colours[family],
                    linewidth=2.2 if name == "average" else 1.2,
                    label=family.replace("_", " ") + ("" if supported else " (not supported)"),
                )
        style.label(panel, title, "Amount", "Chance of a larger claim")
        style.legend(panel)
    return canvas


def _curve(fit: SeverityFit, grid: FloatArray) -> FloatArray:
    return fit.fitted.splice(refused=False).sf(grid)[0]


def _observed(data: Claims | Bands, start: float) -> tuple[FloatArray, FloatArray]:
    """The amounts from `start` on, and the chance of a larger claim at the middle of each step."""
    if isinstance(data, Bands):
        amounts = data.edges[1:-1]
        chances = 1 - data.counts.cumsum()[:-1] / data.n
        kept = (amounts >= start) & (chances > 0) & (chances < 1)
        return amounts[kept], chances[kept]
    amounts, chances = plotting_positions(data.sample)
    return amounts[amounts > start], chances[amounts > start]


def _claims(panel: Axes, data: Claims | Bands, start: float) -> FloatArray:
    """Draw the claims above `start`, and give the amounts for a curve through them."""
    amounts, chances = _observed(data, start)
    least = amounts[np.argmax(chances < 0.95)]
    grid = np.geomspace(least, _FURTHER * amounts[-1], 200)
    style.points(panel, amounts[amounts >= least], chances[amounts >= least], label="Claims")
    panel.set_xscale("log")
    style.amounts(panel.xaxis, grid)
    style.chances(panel.yaxis)
    panel.set_ylim(chances.min() / 10, min(2 * chances.max(), 1.2))
    return grid
