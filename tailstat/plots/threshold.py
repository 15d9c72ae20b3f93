"""How a threshold was chosen."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tailstat.evt.threshold.selection import ThresholdSelection
from tailstat.plots import style
from tailstat.plots.tail_fit import mark_threshold

_CRITERIA = {
    "weight": "Weight of each candidate",
    "discrepancy": "Expected quantile discrepancy",
    "p_value": "Goodness-of-fit p-value",
    "gain": "Gain in log-likelihood",
}


def plot_threshold(selection: ThresholdSelection, *, ax: Any = None) -> Figure:
    """The shape and the rule's own criterion at each candidate threshold.

    Args:
        selection: The result of `select_threshold`, or a fit's `selection`.
        ax: Two matplotlib axes to draw on, in place of a new figure.
    """
    table = selection.table
    canvas, (left, right) = style.panels(1, 2, ax=ax)
    x, shape, error = table["threshold"], table["shape"], table["shape_std_error"]
    style.points(left, x, shape, markersize=4)
    style.band(left, x, shape - error, shape + error, style.GUIDE, label="One standard error")
    style.label(left, "Threshold stability", "Threshold", "Shape")
    criterion = next(name for name in _CRITERIA if name in table)
    right.plot(x, table[criterion], "o-", color=style.MODEL, markersize=3.5, linewidth=1)
    style.readable(right.yaxis)
    style.label(right, f"The {selection.method} rule", "Threshold", _CRITERIA[criterion])
    for one in (left, right):
        style.amounts(one.xaxis, x)
        if np.isfinite(selection.threshold):
            mark_threshold(one, selection.threshold)
        style.legend(one)
    return canvas
