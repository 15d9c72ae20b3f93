"""The look that all figures share. It is set on each figure, never on matplotlib's defaults."""

import math
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from tailstat.core.errors import InputError
from tailstat.core.text import short, with_unit

# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#6B6B6B")
MODEL = PALETTE[0]
PASSED = PALETTE[2]
REFUSED = PALETTE[5]
DATA = "#222B35"
GUIDE = "#7A8591"
PANEL = (4.8, 3.7)

_ROW_NAME = 22  # characters, a third of a panel's width
_MANY_POINTS = 1000
_LETTERS_PER_INCH = 16  # in a legend
_detached: ContextVar[bool] = ContextVar("detached", default=False)


class _Figure(Figure):
    def _ipython_display_(self) -> None:
        # A notebook shows both a cell's value and pyplot's open figures, so the same one twice.
        from IPython.display import display

        if "inline" in matplotlib.get_backend():
            sys.modules["matplotlib.pyplot"].close(self)
        image = BytesIO()
        self.savefig(image, format="png")
        display({"image/png": image.getvalue(), "text/plain": repr(self)}, raw=True)


@contextmanager
def detached() -> Iterator[None]:
    """Within the block, new figures are unknown to pyplot: no window, nothing to close."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def panels(
    rows: int = 1, columns: int = 1, *, ax: Any = None, size: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row: the caller's `ax` (one or several), or else new ones."""
    if ax is not None:
        axes = list(np.ravel(ax))
        if len(axes) != rows * columns or not all(isinstance(one, Axes) for one in axes):
            raise InputError(f"ax must hold {rows * columns} matplotlib axes, one for each panel.")
        return axes[0].figure.figure, axes
    options: dict[str, Any] = {
        "figsize": size or (PANEL[0] * columns, PANEL[1] * rows),
        "layout": "constrained",
    }
    if _detached.get():
        canvas = Figure(**options)
    else:
        from matplotlib import pyplot

        canvas = pyplot.figure(FigureClass=_Figure, **options)
    axes = list(canvas.subplots(rows, columns, squeeze=False).ravel())
    for one in axes:
        one.set_prop_cycle(color=PALETTE)
        one.spines[["top", "right"]].set_visible(False)
        one.spines[["left", "bottom"]].set_color(GUIDE)
        one.tick_params(which="both", color=GUIDE, labelcolor=DATA, labelsize=9)
        one.grid(color="#E6E9ED", linewidth=0.7)
        one.set_axisbelow(True)
    return canvas, axes


def panel(ax: Axes | None = None, size: tuple[float, float] | None = None) -> tuple[Figure, Axes]:
    """A figure with one panel."""
    canvas, axes = panels(ax=ax, size=size)
    return canvas, axes[0]


def literal(text: object) -> str:
    r"""Text that matplotlib draws as it is: no formula between dollars, no hidden legend entry.

    >>> literal("$1m xs $500k")
    '\\$1m xs \\$500k'
    """
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def label(ax: Axes, title: object = "", x: object = "", y: object = "") -> None:
    """Name a panel and its axes, literally."""
    ax.set_title(literal(title), loc="left", fontsize=10.5, fontweight="bold", color=DATA)
    ax.set_xlabel(literal(x), fontsize=9.5, color=DATA)
    ax.set_ylabel(literal(y), fontsize=9.5, color=DATA)
    if (key := ax.get_legend()) is not None:
        key.borderaxespad = _drop(ax)


def name_rows(ax: Axes, places: Any, names: Any) -> None:
    """Label rows with the user's names, on at most two short lines, so that the plot keeps room."""
    lines = [textwrap.wrap(str(name), _ROW_NAME) for name in names]
    for parts in lines:
        if len(parts) > 2:  # names that begin alike, as levels of one category do, end apart
            parts[1:] = ["\N{HORIZONTAL ELLIPSIS}" + " ".join(parts[1:])[1 - _ROW_NAME :]]
    ax.set_yticks(places, [literal("\n".join(parts)) for parts in lines], linespacing=0.9)


def _drop(ax: Axes) -> float:
    """How far below its panel a legend stands, in the height of a letter."""
    return 4 + 1.4 * ax.get_xlabel().count("\n")


def legend(ax: Axes, **options: Any) -> None:
    """A quiet legend, if anything is labelled. Pass users' names through `literal` first.

    It stands below the panel and its `label`, where no line can cross it.
    """
    handles = options.get("handles") or ax.get_legend_handles_labels()[0]
    if not handles:
        return
    longest = max(len(str(handle.get_label())) for handle in handles)
    inches = ax.get_position().width * ax.figure.figure.get_figwidth()
    most = max(int(inches * _LETTERS_PER_INCH / (longest + 5)), 1)
    rows = math.ceil(len(handles) / most)
    look = {"fontsize": 8.5, "labelcolor": DATA, "handlelength": 1.5, "columnspacing": 1.2}
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": _drop(ax)}
    ax.legend(
        **look | options | place | {"frameon": False, "ncols": math.ceil(len(handles) / rows)}
    )


def fitted(supported: bool) -> tuple[str, str]:
    """The colour and the label of a fitted curve."""
    return (MODEL, "Fitted") if supported else (REFUSED, "Fitted (not supported)")


def band(ax: Axes, x: Any, lower: Any, upper: Any, color: str = MODEL, **options: Any) -> None:
    """Shade an interval along a curve, with gaps where a bound is missing or infinite."""
    ax.fill_between(x, lower, upper, **{"color": color, "alpha": 0.18, "linewidth": 0, **options})


def points(ax: Axes, x: Any, y: Any, color: str = DATA, **options: Any) -> None:
    """Observed values as dots; a crowd of them is stored as an image to keep files small."""
    look = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.75}
    ax.plot(x, y, "o", color=color, rasterized=np.size(x) > _MANY_POINTS, **{**look, **options})


def guide(ax: Axes, *, x: float | None = None, y: float | None = None, **options: Any) -> None:
    """A dashed reference line: upright at `x`, level at `y`, or with neither the diagonal."""
    look: dict[str, Any] = {"color": GUIDE, "linestyle": "--", "linewidth": 1, **options}
    if x is not None:
        ax.axvline(x, **look)
    if y is not None:
        ax.axhline(y, **look)
    if x is None and y is None:
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        ends = [min(left, bottom), max(right, top)]
        ax.plot(ends, ends, scalex=False, scaley=False, **look)


def readable(axis: Axis) -> None:
    """Label an axis with 20k and 1.5m, not powers of ten. Call it after setting the scale."""
    axis.set_major_formatter(lambda value, _: short(value))
    if axis.get_scale() in ("log", "symlog"):
        axis.set_major_locator(_LogTicks())
        axis.set_minor_locator(ticker.NullLocator())


def amounts(axis: Axis, values: Any = ()) -> None:
    """A readable axis of money: logarithmic if `values` have one sign and span a wide range."""
    finite = np.asarray(values, dtype=float)[np.isfinite(np.asarray(values, dtype=float))]
    sizes = np.abs(finite)
    one_sign = finite.size and (finite.min() > 0 or finite.max() < 0)
    if one_sign and sizes.max() > 10 * sizes.min():
        if finite[0] > 0:
            _set_scale(axis, "log")
        else:
            _set_scale(axis, "symlog", linthresh=sizes.min() / 2, linscale=0.1)
    readable(axis)
    axis.set_major_formatter(_Money())


def name_units(canvas: Figure, unit: str, row: str = "") -> None:
    """Add the `unit` to each axis of `amounts`, and what a `row` is to each axis of `chances`."""
    additions: dict[type, str] = {_Money: literal(unit), _Chances: row and f"per {row}"}
    for axis in (axis for ax in canvas.axes for axis in (ax.xaxis, ax.yaxis)):
        if addition := additions.get(type(axis.get_major_formatter())):
            axis.label.set_text(with_unit(axis.get_label_text(), addition))


def chances(axis: Axis) -> None:
    """A logarithmic axis of probabilities, labelled "1 in 100"."""
    _set_scale(axis, "log")
    axis.set_major_locator(ticker.LogLocator(numticks=7))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(_Chances())


def _set_scale(axis: Axis, scale: str, **options: Any) -> None:
    (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)(scale, **options)


class _Money(ticker.Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return short(x)


class _Chances(ticker.Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"1 in {short(float(f'{1 / x:.6g}'))}"


class _LogTicks(ticker.Locator):
    """Between three and eight round numbers, however many decades the axis spans."""

    def __call__(self) -> Any:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        sign = 1 if high > 0 else -1
        near, far = sorted([sign * low, sign * high])
        if near <= 0:
            return ticker.SymmetricalLogLocator(self.axis.get_transform()).tick_values(low, high)
        decades = math.log10(far / near)
        if decades < 1:
            ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(near, far)
        else:
            steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.2 else (1,)
            ticks = ticker.LogLocator(subs=steps, numticks=8).tick_values(near, far)
        return sorted(sign * tick for tick in ticks if near <= tick <= far)
