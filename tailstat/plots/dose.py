"""Figures of dose-response fits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailstat.causal.propensity import TAIL_LOST_LIMIT, UNREACHED_LIMIT
from tailstat.core.text import percent
from tailstat.plots import style

if TYPE_CHECKING:
    from tailstat.causal import TailDoseResponse
    from tailstat.evt.threshold.composite import CompositeTail

_PANELS = ("core", "shape", "quantile", "expected_shortfall")
_OVERLAPS = (
    ("overlap", UNREACHED_LIMIT, style.MODEL, "all rows"),
    ("tail_overlap", TAIL_LOST_LIMIT, style.DATA, "largest outcomes"),
)


def plot_dose_response(
    curve: "TailDoseResponse",
    doses: Any = None,
    *,
    level: float | None = None,
    confidence: float | None = 0.9,
    simultaneous: bool = False,
    ax: Sequence[Axes] | None = None,
) -> Figure:
    """The core, shape, quantile and expected shortfall by dose, with refused doses shaded.

    Parameters
    ----------
    curve : TailDoseResponse
        The fitted model.
    doses, level, confidence, simultaneous
        As in its `summary`. With `confidence=None` there are no bands, and no bootstrap.
    ax : four matplotlib axes, optional
        Where to draw.
    """
    table = curve.summary(doses, level=level, confidence=confidence, simultaneous=simultaneous)
    canvas, axes = style.panels(2, 2, ax=ax)
    for one, measure in zip(axes, _PANELS, strict=True):
        plot_dose_measure(curve, table, measure, ax=one)
    return canvas


def plot_dose_measure(
    curve: "TailDoseResponse", table: pd.DataFrame, measure: str, *, ax: Axes | None = None
) -> Figure:
    """The column `measure` of a `table` from `curve.summary`, with its band, on `ax`."""
    canvas, ax = style.panel(ax)
    table, at = table.sort_values("dose"), f"at {percent(table['level'].iloc[0])}"
    dose, values = table["dose"].to_numpy(), table[measure].to_numpy()
    ax.plot(dose, values, color=style.MODEL, marker="o", markersize=2.5)
    if f"{measure}_lower" in table:
        _open_band(ax, dose, values, *table[[f"{measure}_lower", f"{measure}_upper"]].to_numpy().T)
    if (infinite := np.isinf(values)).any():
        edge = np.where(values[infinite] > 0, 0.97, 0.03)
        look: dict[str, Any] = {"color": style.MODEL, "markersize": 5, "label": "infinite"}
        ax.plot(dose[infinite], edge, "D", transform=ax.get_xaxis_transform(), **look)
    if measure == "shape":
        style.guide(ax, y=0)
    # The core is not extrapolated, so it is refused only where it is missing.
    _shade(ax, dose, np.isnan(values) if measure == "core" else ~table["supported"].to_numpy())
    titles = {
        "core": "Typical outcome",
        "mean": "Mean",
        "shape": "Shape of the tail",
        "quantile": f"Quantile {at}",
        "expected_shortfall": f"Expected shortfall {at}",
    }
    unit = "shape" if measure == "shape" else curve.outcome_name_ or "outcome"
    style.label(ax, titles[measure], curve.treatment_name_ or "dose", unit)
    (style.readable if measure == "shape" else style.amounts)(ax.yaxis)
    style.legend(ax)
    return canvas


def plot_overlap(curve: "TailDoseResponse", doses: Any = None, *, ax: Axes | None = None) -> Figure:
    """The share of rows that could have had each of `doses`, shaded where `curve` refuses.

    Without propensity weights it shows the number of rows near each dose. It draws on `ax`.
    """
    canvas, ax = style.panel(ax)
    table = curve.diagnostics(doses).sort_values("dose")
    dose = table["dose"].to_numpy()
    if "overlap" in table:
        for name, limit, colour, rows in _OVERLAPS:
            if name in table:
                look: dict[str, Any] = {
                    "color": colour,
                    "marker": "o",
                    "markersize": 2.5,
                    "label": rows,
                }
                ax.plot(dose, 100 * (1 - table[name]), **look)
                style.guide(ax, y=100 * (1 - limit), color=colour, label=f"least allowed, {rows}")
        ax.set_ylim(0, 103)
        names = "Overlap", "could have had the dose, %"
    else:
        ax.plot(dose, table["rows_nearby"], color=style.MODEL, marker="o", markersize=2.5)
        ax.set_ylim(bottom=0)
        names = "Data near each dose", "rows under the kernel"
    _shade(ax, dose, ~table["supported"].to_numpy())
    style.label(ax, names[0], curve.treatment_name_ or "dose", names[1])
    style.legend(ax)
    return canvas


def plot_composite(result: "CompositeTail", *, ax: Axes | None = None) -> Figure:
    """Each candidate's held-out gain over the Laplace law in `result`, and the choice, on `ax`."""
    canvas, ax = style.panel(ax)
    table = result.table[np.isfinite(result.table["gain"])]
    ax.plot(table["threshold"], table["gain"], color=style.MODEL, marker="o", markersize=2.5)
    style.guide(ax, y=0)
    if result.verdict.supported:
        style.guide(ax, x=result.threshold, color=style.PASSED, label="chosen")
    if len(table):
        ax.set_xscale("log")
        style.readable(ax.xaxis)
    style.label(ax, "Composite threshold", "distance from the centre", "log-likelihood gain")
    style.legend(ax)
    return canvas


def _open_band(
    ax: Axes, dose: np.ndarray, values: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> None:
    """A band that runs off the panel where it is infinite, or so wide as to flatten the curve."""
    if not (known := np.isfinite(values)).any():
        return
    low, high = values[known].min(), values[known].max()
    reach = 3 * max(high - low, abs(high), abs(low))
    lower, upper = lower.clip(low - reach, high + reach), upper.clip(low - reach, high + reach)
    style.band(ax, dose, lower, upper)
    if np.nanmax(upper) == high + reach:
        ax.set_ylim(top=high + reach)
    if np.nanmin(lower) == low - reach:
        ax.set_ylim(bottom=low - reach)


def _shade(ax: Axes, dose: np.ndarray, refused: np.ndarray) -> None:
    """Shade each run of refused doses, half-way to its neighbours."""
    edges = np.convolve(np.pad(dose, 1, mode="edge"), [0.5, 0.5], "valid")
    runs = np.flatnonzero(np.diff(refused, prepend=False, append=False)).reshape(-1, 2)
    for number, (first, last) in enumerate(runs):
        label = None if number else "refused"
        ax.axvspan(edges[first], edges[last], color=style.REFUSED, alpha=0.15, lw=0, label=label)
