"""Exposure curves, a fitted curve against its losses, and a blend beside its two views."""

import warnings
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from tailstat.core.errors import RefusalWarning
from tailstat.core.text import percent, short
from tailstat.plots import style
from tailstat.pricing.blending.result import Blend
from tailstat.pricing.exposure.curves import ExposureCurve
from tailstat.pricing.exposure.fitting import MBBEFDFit

_VIEWS = {"experience": style.PALETTE[1], "exposure": style.PALETTE[2], "blend": style.MODEL}
_MOST_DOTS = 400


def plot_curve(curve: ExposureCurve, *, ax: Any = None) -> Figure:
    """An exposure curve, or increased limit factors.

    Args:
        curve: The curve.
        ax: The axes to draw on.
    """
    canvas, ax = style.panel(ax)
    end, value = curve.summary().iloc[-1, [0, -1]]
    x = end * np.linspace(0, 1, 200) ** 2
    ax.plot(x, value * curve(x) / curve(end))
    if curve.relative:
        style.guide(ax)
        style.label(ax, "Exposure curve", "Share of the sum insured", "Share of the loss below it")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(ticker.PercentFormatter(1))
    else:
        style.amounts(ax.xaxis)
        style.label(ax, "Increased limit factors", "Limit", "Factor")
    return canvas


def plot_curve_fit(fit: MBBEFDFit, *, ax: Any = None) -> Figure:
    """The actual losses of each band of sums insured, against those of the fitted curve.

    Args:
        fit: The fit.
        ax: The axes to draw on.
    """
    canvas, ax = style.panel(ax)
    bands, (colour, name) = fit.summary(), style.fitted(fit.verdict.supported)
    places = np.arange(len(bands))
    ends = bands["fitted_lower"], bands["fitted_upper"]
    ax.hlines(places, *ends, colour, linewidth=7, alpha=0.25, label="90% range")
    ax.plot(bands["fitted"], places, "|", color=colour, markersize=14, label=name)
    style.points(ax, bands["actual"], places, markersize=7, label="Actual")
    rounded = bands[["smallest", "largest"]].map(lambda x: short(float(f"{x:.2g}")))
    style.name_rows(ax, places, rounded["smallest"] + " to " + rounded["largest"])
    ax.set(xscale="log", ylim=(len(bands) - 0.5, -0.5))
    style.amounts(ax.xaxis)
    style.label(ax, "Fitted against actual", "Sum of the losses", "Sum insured")
    style.legend(ax)
    return canvas


def plot_blend(
    both: Blend, layers: Any = None, confidence: float = 0.9, *, ax: Any = None
) -> Figure:
    """The claims a year above each amount by experience, exposure and their blend.

    Args:
        both: The blend.
        layers: Layers whose three prices a second panel is to compare.
        confidence: The coverage of the intervals.
        ax: The axes to draw on, one for each panel.
    """
    canvas, (sizes, *prices) = style.panels(1, 1 if layers is None else 2, ax=ax)
    listing = both.book.listing
    amounts = np.unique(listing.as_if[listing.exceeds & (listing.as_if > both.floor)])[::-1]
    amounts = amounts[np.unique(np.geomspace(1, amounts.size, _MOST_DOTS).astype(int)) - 1]
    observed = listing.claims_above(amounts * (1 - 1e-12))
    least = observed.min() / 10
    grid = np.geomspace(both.floor or amounts[-1], 4 * amounts[0], 200)
    years = {"experience": both.book.annual_loss(), "exposure": both.view, "blend": both}
    with warnings.catch_warnings(action="ignore", category=RefusalWarning):
        counts = {name: year.claims_above(grid, confidence) for name, year in years.items()}
        table = None if layers is None else both.compare(layers, confidence)
    style.points(sizes, amounts, observed, label="As if")
    for name, found in counts.items():
        line, lower, upper = found.iloc[:, 1:].clip(lower=least / 10).to_numpy().T
        sizes.plot(grid, line, color=_VIEWS[name], label=name.capitalize())
    style.band(sizes, grid, lower, upper, label=f"{percent(confidence)} band")
    most = np.nanmax([observed.max(), *(found["claims"].iloc[0] for found in counts.values())])
    sizes.set(xscale="log", yscale="log", ylim=(least, 2 * most))
    style.amounts(sizes.xaxis)
    style.readable(sizes.yaxis)
    style.label(sizes, "Claims above each amount", "Claim", f"Claims in {listing.to_year}")
    style.legend(sizes)
    if table is not None:
        (axes,), places = prices, np.arange(len(table))
        for shift, (name, colour) in zip((-0.2, 0, 0.2), _VIEWS.items(), strict=True):
            costs = table.filter(regex=f"^{name}").where(table[name] > 0)
            axes.hlines(places + shift, costs[f"{name}_lower"], costs[f"{name}_upper"], colour)
            axes.plot(costs[name], places + shift, "o", color=colour, label=name.capitalize())
        burnt = table["burning_cost"].where(table["burning_cost"] > 0)
        axes.plot(burnt, places - 0.2, "x", color=style.DATA, label="Burning cost")
        style.name_rows(axes, places, table["layer"])
        if (table[list(_VIEWS)] > 0).any(axis=None):
            axes.set_xscale("log")
        axes.set_ylim(-0.6, len(table) - 0.4)
        style.amounts(axes.xaxis)
        style.label(axes, "Each layer's price", "Expected loss")
        style.legend(axes)
    return canvas
