"""The diagnostic plots of a one-sample fit."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.text import figure, percent
from tailstat.evt.tail import diagnostics
from tailstat.evt.tail.tail_fit import TailFit
from tailstat.plots import style


def plot_tail_fit(
    fit: TailFit, confidence: float = 0.9, *, name: str = "Loss", ax: Any = None
) -> Figure:
    """The survival, QQ, mean-excess and stability plots together.

    Args:
        fit: The result of `fit_tail`. A refused fit is drawn too, in orange.
        confidence: The coverage of the bands.
        name: What to call the losses on the axes.
        ax: Four matplotlib axes to draw on, in place of a new figure.
    """
    canvas, axes = style.panels(2, 2, ax=ax)
    for plot, one in zip(
        (plot_survival, plot_qq, plot_mean_excess, plot_stability), axes, strict=True
    ):
        plot(fit, confidence, name=name, ax=one)
    return canvas


def plot_survival(
    fit: TailFit, confidence: float = 0.9, *, name: str = "Loss", ax: Axes | None = None
) -> Figure:
    """The observed and fitted chance of a more extreme loss. Arguments as in `plot_tail_fit`."""
    table = diagnostics.survival_table(fit, confidence)
    canvas, ax = style.panel(ax)
    color, fitted = style.fitted(fit.verdict.supported)
    amount, floor = table["amount"], table["empirical"].min() / 5
    style.points(ax, amount, table["empirical"], label="Observed")
    ax.plot(amount, table["fitted"].clip(floor / 10), color=color, label=fitted)
    lower, upper = (table[bound].clip(floor / 10) for bound in ("fitted_lower", "fitted_upper"))
    style.band(ax, amount, lower, upper, color, label=f"{percent(confidence)} band")
    style.amounts(ax.xaxis, amount)
    style.chances(ax.yaxis)
    ax.set_ylim(floor, min(1.5 * table["empirical"].max(), 1.2))
    style.label(ax, "Survival", name, f"Chance of {'more' if fit.side == 'upper' else 'less'}")
    style.legend(ax, loc="lower left" if fit.side == "upper" else "lower right")
    return canvas


def plot_qq(
    fit: TailFit, confidence: float = 0.9, *, name: str = "Loss", ax: Axes | None = None
) -> Figure:
    """Exceedances against the fitted quantiles. Arguments as in `plot_tail_fit`."""
    table = diagnostics.qq_table(fit, confidence)
    canvas, ax = style.panel(ax)
    color, fitted = style.fitted(fit.verdict.supported)
    style.points(ax, table["fitted"], table["observed"], label="Observed")
    ax.plot(table["fitted"], table["fitted"], color=color, label=fitted)
    style.band(
        ax,
        table["fitted"],
        table["lower"],
        table["upper"],
        color,
        label=f"{percent(confidence)} band",
    )
    for axis in (ax.xaxis, ax.yaxis):
        style.amounts(axis, table[["fitted", "observed"]])
    style.label(ax, "QQ plot", "Fitted quantile", name)
    style.legend(ax, loc="upper left")
    return canvas


def plot_mean_excess(
    fit: TailFit, confidence: float = 0.9, *, name: str = "Loss", ax: Axes | None = None
) -> Figure:
    """The mean excess over each threshold, with the fit's. Arguments as in `plot_tail_fit`."""
    table = _near_the_tail(diagnostics.mean_excess_table(fit, confidence), fit)
    canvas, ax = style.panel(ax)
    color, fitted = style.fitted(fit.verdict.supported)
    path_with_band(ax, table, "mean_excess", "Observed", confidence)
    if table["fitted"].notna().any():
        ax.plot(table["threshold"], table["fitted"], color=color, label=fitted)
    style.amounts(ax.xaxis)
    style.amounts(ax.yaxis)
    mark_threshold(ax, fit.threshold)
    style.label(ax, "Mean excess", f"Threshold ({name})", "Mean excess")
    style.legend(ax)
    return canvas


def plot_stability(
    fit: TailFit, confidence: float = 0.9, *, name: str = "Loss", ax: Axes | None = None
) -> Figure:
    """The shape fitted at each threshold. Arguments as in `plot_tail_fit`."""
    table = _near_the_tail(diagnostics.stability_table(fit, confidence), fit)
    canvas, ax = style.panel(ax)
    color, fitted = style.fitted(fit.verdict.supported)
    path_with_band(ax, table, "shape", "At each threshold", confidence)
    reach = table["threshold"].max() if fit.side == "upper" else table["threshold"].min()
    ax.plot([fit.threshold, reach], [fit.shape] * 2, color=color, label=fitted)
    style.amounts(ax.xaxis, table["threshold"])
    mark_threshold(ax, fit.threshold)
    style.label(ax, "Threshold stability", f"Threshold ({name})", "Shape")
    style.legend(ax)
    return canvas


def path_with_band(
    ax: Axes, table: pd.DataFrame, column: str, label: str, confidence: float
) -> None:
    """An estimate at each threshold, with its bounds."""
    x, lower, upper = table["threshold"], table[f"{column}_lower"], table[f"{column}_upper"]
    style.points(ax, x, table[column], label=label, markersize=4)
    style.band(ax, x, lower, upper, style.GUIDE, label=f"{percent(confidence)} band")


def mark_threshold(ax: Axes, threshold: float) -> None:
    """The threshold in use, as an upright line."""
    style.guide(ax, x=threshold, label=f"Threshold {figure(threshold)}")


def _near_the_tail(table: pd.DataFrame, fit: TailFit) -> pd.DataFrame:
    """Without thresholds at the other end of the data, which stretch the axis and say nothing."""
    passing = fit.data.count_above(fit.data.sign * table["threshold"].to_numpy())
    return table[passing <= max(0.85 * fit.n, fit.n_exceedances)]
