"""An exposure curve, or increased limit factors, given as a table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailstat.claims.columns import as_frame
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import listed
from tailstat.core.quantities import read_amount, read_number
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.pricing.exposure.curves import ExposureCurve

_ROUNDING = 0.006  # of the last value: what printing a table in whole per cent can move a point
_FURTHEST_SHARE = 3.0  # of the sum insured; some tables pass 100%, for business interruption


@dataclass(frozen=True, eq=False, repr=False, init=False)
class TableCurve(ExposureCurve):
    """A smooth curve through the points of a table.

    A table whose values end at 1 (or 100) and whose amounts end near there too is an exposure
    curve. Any other holds increased limit factors. Between the points the curve is a concave
    quadratic spline, since straight lines would put every claim on one of the table's amounts.

    Args:
        amounts: Shares of the sum insured, or limits. Or a table of two columns: those, and the
            values.
        values: The share of the expected loss below each, or each limit's factor.
        kind: "exposure" or "ilf", if the rule above would take it for the other.

    Examples:
        >>> curve = TableCurve([0.1, 0.5, 1.0], [0.41, 0.78, 1.0])
        >>> round(curve(0.5), 6), round(curve(0.3), 2)
        (0.78, 0.64)
    """

    amounts: FloatArray
    values: FloatArray
    kind: str

    def __init__(self, amounts: Any, values: Any = None, kind: str | None = None) -> None:
        x, y = _points(amounts, values)
        ends_at_whole = np.isclose(y[-1], [1, 100], rtol=_ROUNDING).any()
        whole = 100.0 if x[-1] > _FURTHEST_SHARE else 1.0
        if kind is None:
            kind = "exposure" if ends_at_whole and x[-1] <= _FURTHEST_SHARE * whole else "ilf"
            if y[-1] < 1 or (x[-1] == 100 and 10 < y[-1] < 100):
                kind = "exposure"  # that stops short
        if checks.as_choice(kind, "kind", ("exposure", "ilf")) == "exposure":
            if not ends_at_whole or x[-1] > _FURTHEST_SHARE * whole:
                raise InputError(
                    "an exposure curve ends with the whole loss at the whole sum insured, but the "
                    f"table ends with {figure(y[-1])} at {figure(x[-1])}. Add its last row."
                )
            x, y = x / whole, y / y[-1]
        for name, value in (("amounts", x), ("values", _concave(x, y)), ("kind", kind)):
            object.__setattr__(self, name, value)
        self.__post_init__()

    @property
    def relative(self) -> bool:
        return self.kind == "exposure"

    @property
    def end(self) -> float:
        return float(self.amounts[-1])

    def below(self, x: FloatArray) -> FloatArray:
        knots, slopes, areas = self._spline
        cell = np.clip(np.searchsorted(knots, x) - 1, 0, None)
        return areas[cell] + (x - knots[cell]) * (slopes[cell] + self.slope(x)) / 2

    def slope(self, x: FloatArray) -> FloatArray:
        return np.interp(x, *self._spline[:2])

    @cached_property
    def _spline(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Knots, with the slope and the value at each. The slope is linear between them."""
        x, middle = self.amounts, (self.amounts[1:] + self.amounts[:-1]) / 2
        chords = np.maximum(np.diff(self.values) / np.diff(x), 1e-100)
        # Slopes fall roughly as a power of the amount, so they are interpolated in logs.
        inner = np.exp(np.interp(np.log(x[1:-1]), np.log(middle), np.log(chords)))
        at = np.array([2 * chords[0] - inner[0], *inner, chords[-1] ** 2 / inner[-1]])
        # Within each row's span the slope passes the chord's where the areas on both sides cancel.
        before, after = np.maximum(at[:-1] - chords, 0), np.maximum(chords - at[1:], 0)
        place = np.clip(after / np.maximum(before + after, 1e-300), 1e-9, 1 - 1e-9)
        knots = np.append(np.column_stack([x[:-1], x[:-1] + place * np.diff(x)]), x[-1])
        slopes = np.append(np.column_stack([at[:-1], chords]), at[-1])
        return (
            knots,
            slopes,
            np.append(0, (np.diff(knots) * (slopes[1:] + slopes[:-1])).cumsum() / 2),
        )

    def _shown(self) -> FloatArray:
        return self.amounts[1:]

    def __str__(self) -> str:
        points = zip(self.amounts[1:], self.values[1:], strict=True)
        return f"{self.kind} table " + "; ".join(f"{x:.12g} {y:.12g}" for x, y in points)

    @property
    def description(self) -> str:
        what = "exposure curve" if self.relative else "increased limit factors"
        return f"{what} from a table of {counted(self.amounts.size - 1, 'point')}"


def _points(amounts: Any, values: Any) -> tuple[FloatArray, FloatArray]:
    """The table's points in order, from (0, 0)."""
    if values is None:
        table = as_frame(amounts).dropna(how="all")
        if table.shape[1] != 2:
            raise InputError(
                "a curve's table needs two columns, the amounts and then the values, but has "
                f"{listed(table.columns)}."
            )
        amounts, values = table.iloc[:, 0], table.iloc[:, 1]
    x, y = (
        np.array([_number(cell, name) for cell in np.ravel(np.asarray(cells, dtype=object))])
        for name, cells in (("amounts", amounts), ("values", values))
    )
    if x.size != y.size:
        raise ArgumentError("values", f"has {y.size} values for {x.size} amounts. Pair them.")
    kept = (x != 0) | (y != 0)
    order = np.argsort(x[kept])
    x, y = np.append(0, x[kept][order]), np.append(0, y[kept][order])
    if x.size < 3 or not (np.all(np.diff(x) > 0) and np.isfinite(x[-1] + y[-1]) and y[-1] > 0):
        raise InputError(
            "a curve's table needs two or more finite amounts above zero, each once, with the "
            "expected loss below each. For first-loss credits, that is 0 at 0."
        )
    return x, y


def _number(cell: Any, name: str) -> float:
    return (read_number if "%" in str(cell) else read_amount)(cell, name)


def _concave(x: FloatArray, y: FloatArray) -> FloatArray:
    """The least rising concave curve over the points, which only their rounding may miss."""
    rising, hull = np.maximum.accumulate(y), [0]
    while (last := hull[-1]) < x.size - 1:
        chords = (rising[last + 1 :] - rising[last]) / (x[last + 1 :] - x[last])
        hull.append(last + 1 + int(chords.argmax()))
    smooth = np.interp(x, x[hull], rising[hull])
    if (gaps := smooth - y).max() > 2 * _ROUNDING * y[-1]:
        at = gaps.argmax()
        raise InputError(
            f"the curve has {figure(y[at])} at {figure(x[at])}, where its other points call for at "
            f"least {figure(smooth[at])}: no slice of cover can cost more than the one below it. "
            "Check that row and its neighbours, and that the amounts are in the first column."
        )
    return smooth
