"""Two parts of a claim: the claims against their thresholds, and chi by level."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tailstat.joint.bivariate_gpd import BivariateGPDFit
from tailstat.joint.joint_fit import JointFit
from tailstat.plots import style

_FEWEST_BEYOND = 10  # claims, at the rarest level shown


def plot_joint(
    fit: JointFit | BivariateGPDFit, confidence: float = 0.9, *, ax: Any = None
) -> Figure:
    """The claims, and the chance that one part is large when the other is.

    Args:
        fit: The result of `fit_joint` or `fit_bivariate_gpd`.
        confidence: The coverage of the band around the observed chi.
        ax: Two axes to draw on.
    """
    canvas, (cloud, curve) = style.panels(1, 2, ax=ax)
    capped = fit.ranks.capped.any(axis=1) if isinstance(fit, JointFit) else np.zeros(fit.n, bool)
    # Zeros have no place on a logarithmic axis.
    hidden = (fit.values == 0).any(axis=1) & (fit.values.min() >= 0)
    omitted = f"Claims (not {hidden.sum():,} with a zero)" if hidden.any() else "Claims"
    style.points(cloud, *fit.values[~hidden & ~capped].T, alpha=0.4, label=omitted)
    if capped.any():
        x, y = fit.values[~hidden & capped].T
        style.points(cloud, x, y, style.REFUSED, label="At a limit")
    style.guide(cloud, x=fit.thresholds[0], label="Thresholds")
    style.guide(cloud, y=fit.thresholds[1])
    for axis, values in zip((cloud.xaxis, cloud.yaxis), fit.values[~hidden].T, strict=True):
        style.amounts(axis, values)
    style.label(cloud, "The parts of each claim", *fit.names)
    style.legend(cloud)

    tops = np.geomspace(
        (fit.values > fit.thresholds).mean(axis=0).min(), _FEWEST_BEYOND / fit.n, 40
    )
    table = fit.chi(1 - np.minimum(tops, 0.99), confidence)
    style.band(curve, tops, table["chi_lower"], table["chi_upper"], style.GUIDE)
    curve.plot(tops, table["chi"], color=style.DATA, label=f"Observed, {confidence:.0%} band")
    color, name = style.fitted(not isinstance(fit, JointFit) or fit.verdict.supported)
    curve.plot(tops, table["fitted"], color=color, label=name)
    curve.plot(tops, tops, "--", color=style.GUIDE, linewidth=1, label="Independent")
    style.chances(curve.xaxis)
    curve.set(xlim=(tops.max(), tops.min()), ylim=(0, 1))
    style.label(curve, "Chi: one is large, given the other", "How rare each part is", "Chi")
    style.legend(curve)
    return canvas
