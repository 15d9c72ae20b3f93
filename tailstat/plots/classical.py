"""The four standard diagnostic plots of a GPD, GEV or point-process fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.measures import yearly_count
from tailstat.core.text import figure, percent
from tailstat.evt.classical.comparison import LikelihoodRatioTest
from tailstat.evt.classical.diagnostics import Diagnostics
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.gpd_fit import GPDFit
from tailstat.evt.classical.point_process import PointProcessFit
from tailstat.plots import style


def plot_diagnostics(
    fit: GPDFit | GEVFit,
    *,
    claims_per_year: float | None = None,
    rate: float | None = None,
    confidence: float = 0.9,
    ax: Any = None,
) -> Figure:
    """Probability, quantile, return-level and density plots.

    A fit with covariates is drawn as residuals, and has those in row order as its third panel.

    Args:
        fit: The fitted model.
        claims_per_year: Losses a year, to give a GPD's return periods in years.
        rate: The old name of `claims_per_year`.
        confidence: The coverage of the bands.
        ax: Four axes to draw on.
    """
    numbers = Diagnostics(fit, confidence)
    if rate is not None or claims_per_year is not None:
        rate = yearly_count(rate, claims_per_year, getattr(fit, "exceedance_rate", np.nan))
    canvas, (probability, quantile, third, density) = style.panels(2, 2, ax=ax)
    law = "Gumbel" if numbers.maxima else "exponential"
    unit = "Value" if numbers.stationary else f"Residual ({law} scale)"
    table = numbers.quantiles()

    style.points(probability, table["empirical"], table["model"])
    style.guide(probability)
    style.label(probability, "Probability plot", "Empirical", "Model")

    style.band(quantile, table["fitted"], table["lower"], table["upper"])
    style.points(quantile, table["fitted"], table["observed"])
    heavy = numbers.stationary and fit.shape > 0.3 and table["lower"].min() > 0
    for axis, set_scale in (
        (quantile.xaxis, quantile.set_xscale),
        (quantile.yaxis, quantile.set_yscale),
    ):
        set_scale("log" if heavy else "linear")
        style.readable(axis)
    style.guide(quantile)
    style.label(quantile, f"Quantile plot, {percent(confidence)} band", "Model", unit)

    if numbers.stationary:
        _return_levels(third, numbers, rate, heavy)
    else:
        style.points(third, numbers.rows, numbers.residuals)
        style.label(third, "Residuals in row order", "Row", unit)

    curve, bars = numbers.density()
    width = bars["right"] - bars["left"]
    density.bar(bars["left"], bars["density"], width, align="edge", color="#D5DAE0", edgecolor="w")
    density.plot(curve["value"], curve["density"], color=style.MODEL)
    style.readable(density.xaxis)
    style.label(density, "Density", unit, "Density")
    return canvas


def _return_levels(ax: Axes, numbers: Diagnostics, rate: float | None, heavy: bool) -> None:
    curve, points = numbers.levels(rate)
    style.band(ax, curve["period"], curve["lower"], curve["upper"])
    ax.plot(curve["period"], curve["return_level"], color=style.MODEL)
    style.points(ax, points["period"], points["observed"])
    ax.set_xscale("log")
    ax.set_yscale("log" if heavy else "linear")
    style.readable(ax.xaxis)
    style.readable(ax.yaxis)
    yearly = rate is not None or isinstance(numbers.fit, PointProcessFit)
    unit = "blocks" if numbers.maxima else "years" if yearly else "losses"
    title = f"Return levels, {percent(numbers.confidence)} band"
    style.label(ax, title, f"Return period ({unit})", "Return level")


def plot_likelihood_ratio(test: LikelihoodRatioTest, *, ax: Axes | None = None) -> Figure:
    """The statistic of `test` on the chi-square curve that gives its p-value, drawn on `ax`."""
    from scipy.stats import chi2

    canvas, ax = style.panel(ax)
    grid = np.linspace(0, 1.1 * max(test.statistic, chi2.isf(0.01, test.df)), 200)
    ax.plot(grid, chi2.sf(grid, test.df), color=style.MODEL)
    style.guide(ax, x=test.statistic)
    title = f"Likelihood-ratio test: p = {figure(test.p_value, 2)}"
    style.label(ax, title, "Statistic", "Chance of a larger one")
    return canvas
