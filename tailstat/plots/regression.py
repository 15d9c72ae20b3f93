"""Figures of a tail-index regression."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import percent
from tailstat.plots import style

if TYPE_CHECKING:
    from tailstat.regression import TailIndexRegressor


def plot_overview(model: "TailIndexRegressor", confidence: float = 0.9, ax: Any = None) -> Figure:
    """The forest plot of `model` beside its residuals, at `confidence`, on two axes `ax`."""
    size = (2 * style.PANEL[0], _height(min(len(model.terms_), 25)))
    canvas, (left, right) = style.panels(1, 2, ax=ax, size=size)
    plot_forest(model, confidence, ax=left)
    plot_residuals(model, confidence, ax=right)
    return canvas


def plot_forest(
    model: "TailIndexRegressor",
    confidence: float = 0.9,
    per_sd: bool = False,
    max_terms: int = 25,
    ax: Axes | None = None,
) -> Figure:
    """The slopes of `model` with their intervals at `confidence`, on `ax`.

    With `per_sd` a slope is for one standard deviation of its covariate among the exceedances, so
    that covariates in different units compare. Only the `max_terms` clearest are drawn.
    """
    table = model.summary(confidence).iloc[1:]
    unit = model.exceedance_columns_.std(axis=0) if per_sd else np.ones(len(table))
    kept = _clearest(model, max_terms)
    canvas, ax = style.panel(ax, (style.PANEL[0], _height(kept.size)))
    kinds = {
        "changes the tail": style.MODEL,
        "only scales the loss": style.REFUSED,
        "no clear effect": style.GUIDE,
    }
    scale_only = table.index.isin(model.scale_only_)
    colours = np.select([table["driver"], scale_only], list(kinds.values())[:2], style.GUIDE)[kept]
    middle, lower, upper = (table[["estimate", "lower", "upper"]].to_numpy().T * unit)[:, kept]
    rows = np.arange(kept.size)
    ax.hlines(rows, lower, upper, colors=colours.tolist(), linewidth=2)
    ax.scatter(middle, rows, c=colours.tolist(), s=22, zorder=3)
    style.guide(ax, x=0)
    ax.locator_params(axis="x", nbins=5)
    style.name_rows(ax, rows, table.index[kept])
    ax.set_ylim(kept.size - 0.5, -0.5)
    handles = [
        Line2D([], [], color=colour, marker="o", markersize=4, label=kind)
        for kind, colour in kinds.items()
        if colour in colours
    ]
    style.legend(ax, handles=handles)
    some = f"\nThe clearest {kept.size} of {len(table)}" if kept.size < len(table) else ""
    style.label(
        ax,
        f"Effects, {percent(confidence)} intervals{some}",
        f"Log alpha per {'standard deviation' if per_sd else 'unit'}\n(left is heavier)",
    )
    return canvas


def plot_trace(model: "TailIndexRegressor", max_terms: int = 10, ax: Any = None) -> Figure:
    """Each chain's draws of the intercept, the `max_terms` clearest slopes and the prior's scale.

    `ax` holds one axes for each of them.
    """
    if model.diagnostics_ is None:
        raise InputError("a maximum likelihood fit has no chains to trace. Fit with a prior.")
    draws, scale = model.posterior_, model.diagnostics_.index[-1]
    slopes = _clearest(model, max_terms)
    places = np.cumsum(model.identified_)[slopes]
    series = [
        ("intercept", draws["intercept"], 0),
        *(
            (model.terms_[j], draws["coef"][..., j], at)
            for j, at in zip(slopes, places, strict=True)
        ),
        (f"log {scale.replace('_', ' ')}", np.log(draws[scale]), -1),
    ]
    columns = 1 if ax is not None else 3
    rows = -(-len(series) // columns)
    canvas, axes = style.panels(rows, columns, ax=ax, size=(3.3 * columns, 1.7 * rows + 0.3))
    for panel, (name, chains, at) in zip(axes, series, strict=False):
        panel.plot(chains.T, linewidth=0.4, alpha=0.5, rasterized=True)
        style.label(panel, name, f"Draw (R-hat {model.diagnostics_['r_hat'].iloc[at]:.3f})")
    for panel in axes[len(series) :]:
        panel.remove()
    return canvas


def plot_residuals(
    model: "TailIndexRegressor", confidence: float = 0.9, ax: Axes | None = None
) -> Figure:
    """The normal QQ plot of `model`'s quantile residuals, with a pointwise `confidence` band."""
    table = model.qq_table(confidence)
    canvas, ax = style.panel(ax)
    label = f"{percent(confidence)} pointwise band"
    style.band(ax, table["expected"], table["lower"], table["upper"], label=label)
    for capped, colour, name in ((False, style.DATA, None), (True, style.PALETTE[1], "censored")):
        part = table[table["censored"] == capped]
        if len(part):
            style.points(ax, part["expected"], part["residual"], colour, label=name)
    style.guide(ax)
    style.legend(ax)
    style.label(ax, "Quantile residuals", "Standard normal quantile", "Residual")
    return canvas


def plot_threshold(model: "TailIndexRegressor", ax: Axes | None = None) -> Figure:
    """The discrepancy at each threshold level that `model` chose among, on `ax`."""
    path = model.threshold_path_
    if path is None:
        raise InputError('the threshold level was given. Fit with threshold_level="auto".')
    canvas, ax = style.panel(ax)
    ax.loglog(path["n_exceedances"], path["discrepancy"], "o-", markersize=4)
    style.guide(ax, x=model.n_exceedances_, label=f"level {model.threshold_level_:g}")
    style.readable(ax.xaxis)
    style.readable(ax.yaxis)
    style.legend(ax)
    style.label(ax, "Choice of threshold", "Exceedances", "Discrepancy from uniform")
    return canvas


def _clearest(model: "TailIndexRegressor", count: int) -> np.ndarray:
    """The places of the slopes that lie most standard deviations from zero, in their own order."""
    table = model.summary().iloc[1:]
    clarity = (table["estimate"].abs() / table["sd"]).to_numpy()
    count = min(checks.as_int(count, "max_terms", minimum=1), int(model.identified_.sum()))
    return np.sort(np.argsort(-clarity)[:count])


def _height(terms: int) -> float:
    return max(style.PANEL[1], 1.3 + 0.28 * terms)
