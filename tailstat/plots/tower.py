"""A tower of layers on a fit's survival curve."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from tailstat.core.errors import RefusalWarning
from tailstat.core.text import layer_name, percent
from tailstat.core.types import FloatArray
from tailstat.evt.tail.diagnostics import survival_table
from tailstat.evt.tail.tail_fit import TailFit
from tailstat.plots import style


def plot_tower(
    fit: TailFit, layers: FloatArray, confidence: float = 0.9, *, name: str = "Loss"
) -> Figure:
    """The chance of passing each amount, up to the top of the `layers` (attachment, limit)."""
    sign, seen = fit.data.sign, survival_table(fit, confidence)
    starts = sign * layers[:, 0]
    ends = starts + layers[:, 1]
    top = max(
        *ends[np.isfinite(ends)], *(starts + np.abs(starts))[np.isinf(ends)], fit.data.values[-1]
    )
    bottom = min(starts.min(), sign * fit.threshold)
    grid = sign * (np.geomspace if bottom > 0 else np.linspace)(bottom, top, 120)
    with warnings.catch_warnings():  # the curve ends where the fit is refused
        warnings.simplefilter("ignore", RefusalWarning)
        chance, lower, upper = fit.interval(
            "sf" if sign > 0 else "cdf", grid, confidence=confidence
        )

    canvas, ax = style.panel(size=(2 * style.PANEL[0], style.PANEL[1]))
    for place, (attachment, limit) in enumerate(layers):
        color = style.PALETTE[1 + place % (len(style.PALETTE) - 1)]
        span = attachment, sign * min(ends[place], top)
        ax.axvspan(*span, color=color, alpha=0.14, linewidth=0, label=layer_name(limit, attachment))
    floor = min(seen["empirical"].min(), *chance[chance > 0]) / 3
    color, fitted = style.fitted(fit.verdict.supported)
    style.points(ax, seen["amount"], seen["empirical"], label="Observed")
    ax.plot(grid, chance.clip(floor / 10), color=color, label=fitted)
    lower, upper = np.clip([lower, upper], floor / 10, 1)
    style.band(ax, grid, lower, upper, color, label=f"{percent(confidence)} band")
    style.amounts(ax.xaxis, grid)
    style.chances(ax.yaxis)
    ax.set_ylim(floor, min(2 * np.nanmax([*chance, seen["empirical"].max()]), 1.2))
    style.label(ax, "The layers on the tail", name, f"Chance of {'more' if sign > 0 else 'less'}")
    style.legend(ax)
    return canvas
