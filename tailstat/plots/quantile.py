"""Figures for quantile regression, its metrics and its monitor."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import percent
from tailstat.plots import style

if TYPE_CHECKING:
    from tailstat.quantile.backtests import Backtest
    from tailstat.quantile.linear import LinearQuantileRegressor
    from tailstat.quantile.metrics import Calibration
    from tailstat.quantile.monitor import DriftStatus
    from tailstat.quantile.tail_model import QuantileTailRegressor

_MOST_BARS = 15
_MOST_PANELS = 12


def plot_coefficients(
    model: "LinearQuantileRegressor", terms: Any = None, confidence: float = 0.9, ax: Any = None
) -> Figure:
    """The coefficients of a linear `model` with intervals at `confidence`, on `ax` if given.

    One level gives a row per term. Several give a panel per term, for the first 12 or `terms`.
    """
    table = model.summary(confidence)
    known = list(dict.fromkeys(table["term"]))
    names = known[1:] or known if terms is None else list(np.atleast_1d(terms))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"the model has no term {unknown[0]!r}. Its terms are {known}.")
    if model.levels_.size == 1:
        canvas, ax = style.panel(ax, size=(5.5, 1.4 + 0.3 * len(names)))
        table, height = table.set_index("term").loc[names], -np.arange(len(names))
        ax.hlines(height, table["coef_lower"], table["coef_upper"], color=style.MODEL)
        style.points(ax, table["coef"], height, style.MODEL, markersize=6, alpha=1)
        style.name_rows(ax, height, names)
        ax.set_ylim(0.5 - len(names), 0.5)
        style.guide(ax, x=0)
        style.label(ax, f"Effects on the {percent(model.levels_[0])} quantile", "Coefficient")
        return canvas
    names = names[:_MOST_PANELS] if terms is None else names
    columns = len(names) if ax is not None else min(len(names), 3)
    canvas, axes = style.panels(-(-len(names) // columns), columns, ax=ax)
    for one, name in zip(axes, names, strict=False):
        part = table[table["term"] == name].sort_values("level")
        style.band(one, part["level"], part["coef_lower"], part["coef_upper"])
        one.plot(part["level"], part["coef"], "o-", color=style.MODEL, markersize=4)
        style.guide(one, y=0)
        style.label(one, name, "Level", "Coefficient")
    for spare in axes[len(names) :]:
        spare.set_visible(False)
    return canvas


def plot_drivers(model: Any, ax: Any = None, **options: Any) -> Figure:
    """The shares of a boosted or tail `model`'s main covariates; `options` go to its `drivers`."""
    table = model.drivers(**options).head(_MOST_BARS)
    canvas, ax = style.panel(ax)
    height = -np.arange(len(table))
    ax.barh(height, table["share"], color=style.MODEL, height=0.65)
    style.name_rows(ax, height, table["feature"])
    ax.set_xlim(0, 1.05 * table["share"].max() or 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="y", visible=False)
    title = "What moves the quantile" if table["share"].any() else "No covariate moves the quantile"
    style.label(ax, title, "Share of importance")
    return canvas


def plot_risk_curves(
    model: "QuantileTailRegressor", X: Any = None, confidence: float = 0.9, ax: Any = None
) -> Figure:
    """The quantiles of a tail `model` against their rarity, with bands at `confidence`.

    They are for the first rows of `X`, or else for a low, a middle and a high training risk. Past
    its reach a curve is dotted.
    """
    tail = model.typical_tails() if X is None else model.predict_tail(X[: len(style.PALETTE)])
    names = [f"Row {i}" for i in range(tail.rows[0])]
    names = ["Low risk", "Middle risk", "High risk"] if X is None else names
    # A policy's curve starts where it has a loss at all.
    first = 2 / np.max(tail.sf(0)) if model.surface_.hurdle and tail.side == "upper" else 2
    rarity = np.geomspace(first, max(2000, 50 * first), 60)
    levels = 1 - 1 / rarity if tail.side == "upper" else 1 / rarity
    canvas, ax = style.panel(ax)
    value, lower, upper = tail.interval("quantile", levels, confidence=confidence)
    known = tail.within_reach(levels)
    for i, (name, color) in enumerate(zip(names, style.PALETTE, strict=False)):
        style.band(ax, rarity, lower[i], np.where(known[i], upper[i], np.nan), color)
        ax.plot(rarity, np.where(known[i], value[i], np.nan), color=color, label=name)
        ax.plot(rarity, value[i], color=color, linestyle=":")
    ax.set_xscale("log")
    if np.all(lower[np.isfinite(lower)] > 0) and np.isfinite(lower).any():
        ax.set_yscale("log")
    style.readable(ax.xaxis)
    style.amounts(ax.yaxis)
    row = "policy" if model.surface_.hurdle else "loss"
    style.label(ax, "Each risk's own tail", f"Rarity: 1 {row} in", "Loss")
    style.legend(ax)
    return canvas


def plot_tail_residuals(model: "QuantileTailRegressor", ax: Any = None) -> Figure:
    """A tail `model`'s held-out exceedances against its Pareto law, with a pointwise 90% band."""
    canvas, ax = style.panel(ax)
    expected, lower, upper = model.residual_band()
    style.band(ax, expected, lower, upper)
    style.points(ax, expected, model.residuals_)
    style.guide(ax)
    style.label(ax, "Held-out exceedances", "Expected (exponential scale)", "Observed")
    return canvas


def plot_tail_model(
    model: "QuantileTailRegressor", X: Any = None, confidence: float = 0.9, ax: Any = None
) -> Figure:
    """`plot_risk_curves`, `plot_tail_residuals` and `plot_drivers` side by side, on three `ax`."""
    canvas, axes = style.panels(1, 3, ax=ax)
    plot_risk_curves(model, X, confidence, axes[0])
    plot_tail_residuals(model, axes[1])
    plot_drivers(model, axes[2])
    return canvas


def plot_calibration(calibration: "Calibration", ax: Any = None) -> Figure:
    """Observed over expected exceedances at each level of a `calibration`, with binomial bands."""
    table = calibration.table.sort_values("level")
    canvas, ax = style.panel(ax)
    place, expected = np.arange(len(table)), table["expected"]
    low, high = table["expected_lower"] / expected, table["expected_upper"] / expected
    chance = f"{percent(calibration.confidence)} range of chance"
    ax.bar(place, high - low, 0.45, low, color=style.MODEL, alpha=0.18, label=chance)
    colors = np.where(table["calibrated"], style.DATA, style.REFUSED)
    ax.scatter(place, table["exceedances"] / expected, c=colors, s=28, zorder=3)
    ax.use_sticky_edges = False
    ax.set_xticks(place, map(percent, table["level"]))
    ax.set_xlim(-0.6, len(table) - 0.4)
    style.guide(ax, y=1)
    style.label(ax, "Calibration", "Level", "Exceedances, observed / expected")
    style.legend(ax)
    return canvas


def plot_pit(pit: Any, bins: int = 20, ax: Any = None) -> Figure:
    """A histogram of probability integral transforms `pit` in `bins`: flat for right forecasts."""
    values, bins = checks.as_vector(pit, "pit"), checks.as_int(bins, "bins", minimum=2)
    if not values.size or not np.all((values >= 0) & (values <= 1)):
        raise InputError("pit must hold probabilities from 0 to 1, none of them missing.")
    canvas, ax = style.panel(ax)
    ax.hist(values, bins, range=(0, 1), density=True, color=style.MODEL, edgecolor="white")
    half = 1.645 * np.sqrt((bins - 1) / values.size)
    style.band(ax, [0, 1], max(1 - half, 0), 1 + half, style.DATA, zorder=3)
    style.guide(ax, y=1)
    style.label(ax, "Probability integral transform", "Probability under the forecast", "Density")
    return canvas


def plot_backtest(test: "Backtest", ax: Any = None) -> Figure:
    """The losses of a back`test` in order, with their quantiles and the exceedances marked."""
    canvas, ax = style.panel(ax, size=(7.5, 3.4))
    order = np.arange(1, test.y.size + 1)
    style.points(ax, order[~test.hits], test.y[~test.hits], style.GUIDE, alpha=0.4)
    ax.plot(order, test.predicted, color=style.MODEL, linewidth=0.8, label="Quantile")
    style.points(
        ax, order[test.hits], test.y[test.hits], style.REFUSED, label="Exceedance", alpha=1
    )
    style.amounts(ax.yaxis)
    title = f"{test.n_exceedances:,} exceedances, {test.expected:,.1f} expected"
    style.label(ax, title, "Loss number", "Loss")
    style.legend(ax)
    return canvas


def plot_drift(status: "DriftStatus", ax: Any = None) -> Figure:
    """The evidence behind a monitor's `status` over the stream, and the limit for an alarm."""
    canvas, ax = style.panel(ax)
    ax.plot(status.history.index, status.history, color=style.MODEL)
    ax.set_yscale("log")
    ax.set_ylim(min(0.1, status.history.min() / 2), 50 * status.limit)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    style.readable(ax.xaxis)
    style.guide(ax, y=status.limit, label="Alarm limit")
    if status.alarm_at is not None:
        style.guide(
            ax, x=status.alarm_at, color=style.REFUSED, label=f"Alarm at {status.alarm_at:,}"
        )
    style.label(ax, "Evidence of drift", "Losses seen", "E-value")
    style.legend(ax)
    return canvas
