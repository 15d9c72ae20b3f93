"""A verdict's checks at a glance."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.core.verdict import Verdict
from tailstat.plots import style

_COLORS = {"passed": style.PASSED, "failed": style.REFUSED, "not tested": style.GUIDE}


def plot_verdict(verdict: Verdict, *, ax: Axes | None = None) -> Figure:
    """Each check with its outcome and finding. Their figures share no scale, so none is a bar.

    Args:
        verdict: A fit's `verdict`, or an estimator's `verdict_`.
        ax: Matplotlib axes to draw on, in place of a new figure.
    """
    findings = [textwrap.wrap(check.finding, 72) or [""] for check in verdict.checks]
    height = sum(len(lines) + 0.6 for lines in findings) + 0.6
    canvas, ax = style.panel(ax, size=(8, 0.5 + 0.19 * height))
    line = 0.6
    for check, lines in zip(verdict.checks, findings, strict=True):
        mark, color = check.status.capitalize(), _COLORS[check.status]
        ax.text(0, line, mark, color=color, fontweight="bold", fontsize=9, va="top")
        for x, text in ((0.12, check.name), (0.35, "\n".join(lines))):
            ax.text(x, line, style.literal(text), color=style.DATA, fontsize=9, va="top")
        line += len(lines) + 0.6
    ax.set(xlim=(0, 1), ylim=(height, 0))
    ax.set_axis_off()
    style.label(ax, verdict.describe().splitlines()[0])
    return canvas
