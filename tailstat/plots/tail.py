"""The quantiles of any tail."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.checks import as_level, interval_ends
from tailstat.core.tail import Tail
from tailstat.core.text import percent
from tailstat.plots import style

_MOST_ROWS = 6


def plot_tail(
    tail: Tail,
    confidence: float = 0.9,
    *,
    rarest: float = 1e-4,
    name: str = "Loss",
    ax: Axes | None = None,
) -> Figure:
    """The quantile at each chance of being passed. Refused quantiles are left out.

    Up to six rows are drawn one by one, and more as their median and spread.

    Args:
        tail: One distribution, or one per row.
        confidence: The coverage of a single tail's band, or the share of many rows that is shaded.
        rarest: The smallest chance drawn.
        name: What to call the losses on the axis.
        ax: Matplotlib axes to draw on, in place of a new figure.
    """
    ends = interval_ends(confidence)
    commonest = 0.5 if tail.body is not None else float(np.clip(np.min(tail.rate), 1e-12, 0.5))
    chance = np.geomspace(commonest, min(as_level(rarest, "rarest"), commonest / 10), 60)
    levels = 1 - chance if tail.side == "upper" else chance
    single = np.prod(tail.rows) == 1 and tail.draws is not None
    curves = np.vstack(
        tail.interval("quantile", levels, confidence=confidence)
        if single
        else [tail.quantile(levels)]
    )
    canvas, ax = style.panel(ax, size=(6, 3.8))
    shaded = f"{percent(confidence)} band"
    if len(curves) > _MOST_ROWS:
        answered = np.ma.masked_invalid(curves).T
        shares = [0.5, *ends]
        curves = np.transpose(
            [
                np.quantile(c.compressed(), shares) if c.count() == c.size else [np.nan] * 3
                for c in answered
            ]
        )
        single, shaded = True, f"Central {percent(confidence)} of rows"
    if single:
        ax.plot(chance, curves[0], color=style.MODEL)
        style.band(ax, chance, curves[1], curves[2], label=shaded)
    else:
        for row, curve in enumerate(curves):
            ax.plot(chance, curve, label=f"Row {row}" if tail.rows else None)
    if (refused := chance[np.isnan(curves).all(axis=0)]).size:
        ax.axvspan(
            refused.max(),
            refused.min(),
            color=style.REFUSED,
            alpha=0.1,
            linewidth=0,
            label="Refused",
        )
    if not tail.rows and single and not tail.refused and not np.all(tail.within_reach(levels)):
        edge = 1 - tail.reach if tail.side == "upper" else tail.reach
        style.guide(ax, x=min(edge, commonest), label="Reach of the data")
    style.chances(ax.xaxis)
    ax.set_xlim(chance[0], chance[-1])
    style.amounts(ax.yaxis, curves)
    style.label(ax, "Quantiles", f"Chance of {'more' if tail.side == 'upper' else 'less'}", name)
    style.legend(ax)
    return canvas
