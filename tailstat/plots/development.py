"""The steps of claim histories from age to age: observed, and as selected."""

from typing import Any

from matplotlib import ticker
from matplotlib.figure import Figure

from tailstat.plots import style
from tailstat.pricing.experience.triangles import Development


def plot_development(development: Development, *, ax: Any = None) -> Figure:
    """Open claims' link ratios, and the growth of the developed count, by age.

    Args:
        development: A fitted listing's `development`.
        ax: Two axes to draw on.
    """
    canvas, axes = style.panels(1, 2, ax=ax)
    steps = development.steps
    titles = {
        "link_ratio": "IBNER: link ratios of open claims",
        "count_ratio": "IBNR: count ratios",
    }
    for panel, (name, title) in zip(axes, titles.items(), strict=True):
        style.guide(panel, y=1)
        panel.plot(steps["age"], steps[name], "o", color=style.DATA, markersize=4, label="Observed")
        panel.plot(steps["age"], steps[f"selected_{name}"], color=style.MODEL, label="Selected")
        panel.xaxis.set_major_locator(ticker.FixedLocator(steps["age"], nbins=10))
        style.label(panel, title, "Age in months", "Ratio over the next year")
        style.legend(panel)
    return canvas
