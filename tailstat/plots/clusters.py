"""A series with its clusters of exceedances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.text import counted, figure
from tailstat.evt.classical.clusters import Clusters
from tailstat.plots import style


def plot_clusters(clusters: Clusters, *, ax: Axes | None = None) -> Figure:
    """The series of `clusters` with its threshold and each cluster's peak, drawn on `ax`."""
    canvas, ax = style.panel(ax, size=(2 * style.PANEL[0], style.PANEL[1]))
    values, peaks = clusters.values, clusters.peaks
    when = np.arange(values.size) if clusters.times is None else clusters.times
    others = np.setdiff1d(clusters.exceedances, peaks)
    style.points(ax, when, values, color="#C5CBD3", markersize=2)
    style.points(ax, when[others], values[others], style.PALETTE[1], label="Rest of its cluster")
    style.points(ax, when[peaks], values[peaks], style.MODEL, markersize=4.5, label="Cluster peak")
    style.guide(ax, y=clusters.threshold, label="Threshold")
    style.readable(ax.yaxis)
    count, index = counted(clusters.n_clusters, "cluster"), figure(clusters.extremal_index, 2)
    time = "Position" if clusters.times is None else "Time"
    style.label(ax, f"{count}, extremal index {index}", time, "Value")
    style.legend(ax, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return canvas
