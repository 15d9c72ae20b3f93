"""A listing's fit against its experience, the year's total, and a backtest."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.errors import RefusalWarning
from tailstat.core.text import percent, short
from tailstat.plots import style
from tailstat.pricing.aggregate.measures import AnnualMeasures
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.programme import plain_layers
from tailstat.pricing.experience.listing_fit import ListingFit

_PERIODS = (2, 3, 5, 10, 20, 50, 100, 200, 500)
_WIDE = (2 * style.PANEL[0], style.PANEL[1])
_MOST_DOTS = 400


def plot_listing(
    book: ListingFit, layers: Any = None, confidence: float = 0.9, *, ax: Any = None
) -> Figure:
    """The claims a year above each amount, and the claims of each year: fitted and observed.

    Args:
        book: The fit.
        layers: Layers to shade.
        confidence: The coverage of the band.
        ax: Two axes to draw on.
    """
    canvas, (sizes, counts) = style.panels(1, 2, ax=ax)
    tower = plain_layers(layers)
    _sizes(sizes, book, tower, confidence)
    years = book.by_year()
    counts.bar(years["year"], years["claims"], color=style.GUIDE, alpha=0.55, label="Listed")
    counts.plot(years["year"], years["expected_claims"], "o-", markersize=3, label="Expected")
    _years(counts)
    style.label(counts, "Claims in each year", "Year", "Claims")
    style.legend(counts)
    return canvas


def _sizes(ax: Axes, book: ListingFit, tower: list[Layer], confidence: float) -> None:
    amounts = np.unique(book.listing.as_if[book.listing.exceeds])[::-1]
    amounts = amounts[np.unique(np.geomspace(1, amounts.size, _MOST_DOTS).astype(int)) - 1]
    amounts = amounts[amounts > book.floor]
    observed = book.listing.claims_above(amounts * (1 - 1e-12))
    top = max([1.5 * amounts[0], *(min(x.top, 10 * max(x.attachment, amounts[0])) for x in tower)])
    grid = np.geomspace(book.floor or amounts[-1], top, 100)
    with warnings.catch_warnings(action="ignore", category=RefusalWarning):
        year = book.fitted_year
        if book.estimate.included:  # the dots are losses without their expenses
            year = book.estimate._replace(expenses=None).year(book.floor, book.next_limits)
        fitted = year.claims_above(grid, confidence)  # it ends where it is refused
    for place, layer in enumerate(tower):
        ax.axvspan(layer.attachment, min(layer.top, top), **_shade(place, layer))
    least = min(observed.min(), *fitted["claims"][fitted["claims"] > observed.min() / 100]) / 3
    line, lower, upper = fitted.iloc[:, 1:].clip(lower=least / 10).to_numpy().T
    style.points(ax, amounts, observed, label="As if")
    ax.plot(grid, line, color=style.MODEL, label="Fitted")
    style.band(ax, grid, lower, upper, label=f"{percent(confidence)} band")
    ax.set(xscale="log", yscale="log", ylim=(least, 2 * book.claims_per_year))
    style.amounts(ax.xaxis)
    style.readable(ax.yaxis)
    style.label(ax, "Claims above each amount", "Claim", f"Claims in {book.listing.to_year}")
    style.legend(ax)


def plot_annual_loss(
    years: AnnualMeasures | Mapping[str, AnnualMeasures], confidence: float = 0.9, *, ax: Any = None
) -> Figure:
    """The total that is exceeded once in so many years.

    Args:
        years: One year, or several by name, such as a gross and a net one.
        confidence: The coverage of the bands.
        ax: The axes to draw on.
    """
    named = {years.part.capitalize(): years} if isinstance(years, AnnualMeasures) else years
    canvas, ax = style.panel(ax, _WIDE if len(named) > 1 else None)
    shown: list[float] = []
    for place, (name, year) in enumerate(named.items()):
        with warnings.catch_warnings(action="ignore", category=RefusalWarning):
            periods = [period for period in _PERIODS if period <= getattr(year, "n_years", period)]
            table = year.return_periods(periods, confidence)
        ax.plot(periods, table["total"], color=_colour(place), label=style.literal(name))
        style.band(ax, periods, table["total_lower"], table["total_upper"], _colour(place))
        shown += [*table["total"], *table["total_upper"]]
    style.guide(ax, x=200)
    ax.set_xscale("log")
    ax.set_xticks([2, 5, 10, 20, 50, 100, 200, 500], minor=False)
    ax.xaxis.set(major_formatter=lambda value, _: short(value), minor_locator=ticker.NullLocator())
    style.amounts(ax.yaxis, shown)
    style.label(ax, "The year's total", "Exceeded once in so many years", "Total")
    style.legend(ax)
    return canvas


def plot_burning_cost(book: ListingFit, layers: Any) -> Figure:
    """The as-if claims of each year of the `book`, against the `layers`."""
    canvas, ax = style.panel(size=_WIDE)
    claims, listing = book.as_if().query("as_if > 0"), book.listing
    tower = plain_layers(layers)
    top = 1.5 * claims["as_if"].max()
    for place, layer in enumerate(tower):
        ax.axhspan(
            layer.attachment,
            min(layer.top, 10 * max(top, layer.attachment)),
            **_shade(place, layer),
        )
    # Claims of one year are spread sideways, evenly and without chance.
    across = claims["year"] + 0.5 * (np.arange(len(claims)) * 0.618 % 1 - 0.5)
    style.points(ax, across, claims["as_if"], label="Claim, as if")
    starts = listing.threshold * listing.index
    ax.hlines(starts, listing.years - 0.5, listing.years + 0.5, label="Reporting threshold, as if")
    ax.set_yscale("log")
    style.amounts(ax.yaxis)
    _years(ax)
    style.label(ax, f"Each year's claims in the terms of {book.listing.to_year}", "Year", "Claim")
    style.legend(ax)
    return canvas


def plot_backtest(table: pd.DataFrame) -> Figure:
    """A `table` from `backtest`: each year's outcome, and the range from the years before."""
    groups = list(table.dropna(subset="actual").groupby("layer", sort=False))
    counts = table.drop_duplicates("year")
    columns = min(len(groups) + 1, 2)
    rows = (len(groups) + 2) // 2
    canvas, axes = style.panels(rows, columns, size=(style.PANEL[0] * columns, 3.3 * rows))
    names = ["expected_claims", "claims_lower", "claims_upper", "claims"]
    _outcomes(axes[0], counts["year"], *counts[names].to_numpy(float).T)
    style.label(axes[0], "Number of claims", "Year", "Claims")
    for ax, (name, part) in zip(axes[1:], groups, strict=False):
        _outcomes(
            ax, part["year"], *part[["expected_loss", "lower", "upper", "actual"]].T.to_numpy()
        )
        style.amounts(ax.yaxis)
        style.label(ax, str(name).partition(", ")[0], "Year", "Recovery")
    for ax in axes[len(groups) + 1 :]:
        ax.set_visible(False)
    style.legend(axes[len(groups)])
    return canvas


def _outcomes(ax: Axes, years: Any, expected: Any, lower: Any, upper: Any, actual: Any) -> None:
    ax.bar(years, upper - lower, 0.6, lower, color=style.MODEL, alpha=0.18, label="Range")
    ax.plot(years, expected, "_", color=style.MODEL, markersize=12, label="Expected")
    style.points(ax, years, actual, markersize=5, alpha=1, label="Outcome", clip_on=False)
    ax.set_ylim(0, 1.05 * max(*upper, *actual, *expected) or 1)
    _years(ax)


def _years(ax: Axes) -> None:
    ax.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)


def _shade(place: int, layer: Layer) -> dict[str, Any]:
    return {"color": _colour(place + 1), "alpha": 0.14, "linewidth": 0, "label": layer.name}


def _colour(place: int) -> str:
    return style.PALETTE[place % len(style.PALETTE)]
