"""Figures of results. A result's `.plot()` draws its usual one; these draw single panels too."""

from tailstat.plots.tail import plot_tail
from tailstat.plots.tail_fit import (
    plot_mean_excess,
    plot_qq,
    plot_stability,
    plot_survival,
    plot_tail_fit,
)
from tailstat.plots.threshold import plot_threshold
from tailstat.plots.verdict import plot_verdict

__all__ = [
    "plot_mean_excess",
    "plot_qq",
    "plot_stability",
    "plot_survival",
    "plot_tail",
    "plot_tail_fit",
    "plot_threshold",
    "plot_verdict",
]
