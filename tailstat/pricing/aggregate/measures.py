"""The questions that every annual aggregate loss answers, however its distribution is known."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailstat.core import checks
from tailstat.core.bounds import around, is_narrow
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.measures import BOUNDS
from tailstat.core.names import quoted
from tailstat.core.result import Result
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate import prices
from tailstat.pricing.aggregate.quoting import Quoting
from tailstat.pricing.aggregate.totals import Paid
from tailstat.pricing.contracts.programme import (
    Cover,
    Programme,
    as_programme,
    is_programme,
    placements,
)

_RAREST_YEAR = 1e-7  # beyond this, rounding in the transform begins to show
_MEASURES = ("quantile", "expected_shortfall", "sf", "cdf", "mean")
_Answer = tuple[FloatArray, FloatArray]  # values, and the size of claim that each depends on


class AnnualMeasures(Result, Quoting):
    """Base of `AnnualLoss` and `YearLossTable`: the measures of a year, and the prices on it."""

    if TYPE_CHECKING:
        verdict: Verdict
        gates: str
        resolved: float
        floor: float
        part: str

    _plotter = "pricing.plot_annual_loss"
    _pickles_caches = False

    def quantile(self, level: ArrayLike, *, predictive: bool = False) -> Any:
        """The total that is not exceeded with probability `level`: 0.995 is the 1-in-200 VaR."""
        return self._answer("quantile", level, predictive)

    def expected_shortfall(self, level: ArrayLike, *, predictive: bool = False) -> Any:
        """The mean total of the years beyond the quantile at `level`: the TVaR."""
        return self._answer("expected_shortfall", level, predictive)

    def sf(self, amount: ArrayLike, *, predictive: bool = False) -> Any:
        """The chance of a total above `amount`."""
        return self._answer("sf", amount, predictive)

    def cdf(self, amount: ArrayLike, *, predictive: bool = False) -> Any:
        """The chance of a total at or below `amount`."""
        return 1 - self._answer("sf", amount, predictive)

    def mean(self, *, predictive: bool = False) -> float:
        """The expected total."""
        return self._answer("mean", None, predictive)

    def interval(self, measure: str, at: Any = None, *, confidence: float = 0.9) -> Any:
        """A `measure` `at` a level or amount, and its bounds: `interval("quantile", 0.995)`."""
        if checks.as_choice(measure, "measure", _MEASURES) == "cdf":
            value, lower, upper = self.interval("sf", at, confidence=confidence)
            return 1 - value, 1 - upper, 1 - lower
        points = as_points(measure, at)
        self._require_uncertainty()
        table = self._gated(*self._with_bounds(measure, points.ravel(), confidence))
        return tuple(_shaped(column, points) for column in table.T)

    def within_reach(self, level: Any) -> Any:
        """Whether the 90% interval of the quantile at `level` spans less than a factor of ten."""
        points = as_points("quantile", level)
        table, sizes = self._with_bounds("quantile", points.ravel(), 0.9)
        within = is_narrow(table[:, 1], table[:, 2]) & ~self._withheld(sizes[:, 0])
        return within.reshape(points.shape) if points.ndim else bool(within[0])

    def risk_table(
        self,
        levels: Any = (0.9, 0.99, 0.995),
        confidence: float = 0.9,
        *,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Quantiles and expected shortfall at `levels`, with intervals at `confidence`.

        `predictive` adds the column `predictive_quantile`, and `reach` adds `within_reach`.
        """
        levels = checks.as_levels(levels).ravel()
        names, chances = ("quantile", "expected_shortfall"), as_points("quantile", levels)
        answers = {name: self._with_bounds(name, chances, confidence) for name in names}
        table = self._table(answers, chances, "predictive_quantile" * predictive, reach)
        return pd.DataFrame({"level": levels} | table)

    def return_periods(
        self,
        periods: Any = (10, 50, 100, 200),
        confidence: float = 0.9,
        *,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """The largest claim (OEP) and the total (AEP) that one year in each of `periods` exceeds.

        Both have bounds at `confidence`. In a ceded or net year the largest claim is split by the
        per-claim terms alone, and is never more than the total. `predictive` adds the column
        `predictive_total`, and `reach` adds `within_reach`.
        """
        periods = checks.as_floats(periods, "periods").ravel()
        if not (periods.size and np.all((periods > 1) & (periods <= 1 / _RAREST_YEAR))):
            raise ArgumentError(
                "periods", f"must be years, above 1 and up to {1 / _RAREST_YEAR:,.0f}, such as 200."
            )
        largest, sizes = self._with_bounds("largest_claim", 1 / periods, confidence)
        total = self._with_bounds("quantile", 1 / periods, confidence)
        answers = {"largest_claim": (np.minimum(largest, total[0]), sizes), "total": total}
        table = self._table(answers, 1 / periods, "predictive_total" * predictive, reach)
        return pd.DataFrame({"period": periods} | table)

    def price(self, layers: Cover, confidence: float = 0.9) -> pd.DataFrame:
        """The price of each contract, for its share, with no loading.

        Args:
            layers: A `Programme`, in which each stage sees what the earlier ones leave; or a list
                of layers. Those are priced side by side, so they may be alternatives. A stop loss
                among them applies to what the others leave, which must then not overlap.
            confidence: The coverage of the bounds.

        Returns:
            `expected_loss` with its bounds, its standard deviation `sd` between years, the
            up-front `premium` that with the reinstatement premiums meets the expected loss,
            `rate_on_line` (premium over limit), and the yearly chances that the contract pays
            anything (`attachment_probability`) and pays its annual limit
            (`exhaustion_probability`). `within_reach` is false where the 90% interval of the
            expected loss spans more than a factor of ten.
        """
        ends, placed = (
            np.append(checks.interval_ends(confidence), checks.interval_ends(0.9)),
            self._placed(layers),
        )
        rows, within, sizes = [], [], []
        for programme, place in placed:
            if programme.contracts[place].is_stop_loss:
                prices.warn_of_smaller_claims(programme.contracts[place], self.floor)
            subject, bounds, size = self._cover(programme, place, ends)
            found = prices.figures(subject, programme.contracts[place])
            cost = found.pop("expected_loss")
            names = (f"expected_loss{end}" for end in BOUNDS)
            rows.append(dict(zip(names, around(cost, *bounds[:2]), strict=True)) | found)
            within.append(is_narrow(*around(cost, *bounds[2:])[1:]))
            sizes.append([size])
        figures = pd.DataFrame(rows, dtype=float)
        figures[:] = self._gated(figures.to_numpy(), np.array(sizes))
        table = pd.concat(
            [prices.terms([p.contracts[place] for p, place in placed]), figures], axis=1
        )
        return table.assign(within_reach=within & ~self._withheld(np.ravel(sizes)))

    def summary(self) -> pd.DataFrame:
        """The mean, and the totals that one year in 10, 100 and 200 exceeds."""
        parts = [self._estimates("mean", np.zeros(1))]
        parts.append(self._estimates("quantile", np.array([0.1, 0.01, 0.005])))
        values, sizes = (np.vstack(part) for part in zip(*parts, strict=True))
        totals = np.where(self._withheld(sizes), np.nan, values)
        return pd.DataFrame({"total": totals[:, 0]}, ["mean", "1 in 10", "1 in 100", "1 in 200"])

    # What each kind of year supplies. A point is an amount, or the chance beyond a level.

    @property
    def _inuring(self) -> Programme:
        """The programme that the year is ceded to or net of."""
        raise NotImplementedError

    def _value(self, measure: str, point: float, predictive: bool) -> float:
        raise NotImplementedError

    def _bounds(self, measure: str, point: float, ends: FloatArray) -> FloatArray:
        """NaN where the year carries no uncertainty."""
        raise NotImplementedError

    def _depends_on(self, total: float) -> float:
        """The size of claim beyond which the severity does not affect totals up to `total`."""
        return np.inf

    def _cover(
        self, programme: Programme, place: int, ends: FloatArray
    ) -> tuple[Paid, FloatArray, float]:
        """Of one contract: the sum that it pays on, its cost's bounds, and `_depends_on`."""
        raise NotImplementedError

    def _subject(self, programme: Programme, place: int) -> Paid:
        """The sum that one contract pays on."""
        raise NotImplementedError

    def _reached_from(self, programme: Programme, place: int) -> float:
        """The least gross claim that reaches one contract."""
        raise NotImplementedError

    def _require_uncertainty(self) -> None:
        pass

    # What they share.

    def _placed(self, layers: Cover) -> list[tuple[Programme, int]]:
        """Each added contract in its programme, once it is known that the year can price it."""
        before = self._inuring
        placed = placements(layers, before)
        added = [programme.contracts[place] for programme, place in placed]
        # A layer on a year that is net of layers may be meant beside them, or on top.
        layered = [
            any(c.needs_claims > c.proportional for c in x) for x in (before.contracts, added)
        ]
        if self.part == "ceded" or (all(layered) and not is_programme(layers)):
            raise InputError(
                f"this year is already {self.part}. Pass the whole tower to the gross year, or a "
                "Programme if one contract inures to another."
            )
        for (programme, place), contract in zip(placed, added, strict=True):
            if contract.proportional or contract.is_stop_loss or not self.floor:
                continue
            if self._reached_from(programme, place) < self.floor * (1 - 1e-9):
                raise InputError(
                    f"the layer {quoted(contract)} attaches below {figure(self.floor, 7)}, the "
                    "smallest claim that the data can show, so claims that reach it are missing. "
                    "Check that it is in the unit of the claims. If so, raise the attachment, or "
                    "supply the smaller claims."
                )
        return placed

    def _extended(self, layers: Cover, part: str) -> Programme:
        """The year's programme with `layers` after it."""
        if part == "ceded" and self._inuring.stages:
            raise InputError(f"this year is already {self.part}. Cede from the gross year.")
        added = as_programme(layers)
        if added.stages:
            self._placed(layers)
        return Programme.unchecked(self._inuring.stages + added.stages)

    def _estimates(self, measure: str, points: FloatArray, predictive: bool = False) -> _Answer:
        values = np.array([self._value(measure, point, predictive) for point in points])
        if self.resolved == np.inf:
            return values[:, None], np.zeros((values.size, 1))
        totals = {"quantile": values, "largest_claim": values, "sf": points}
        sizes = map(self._depends_on, totals.get(measure, np.full(values.size, np.inf)))
        return values[:, None], np.array(list(sizes))[:, None]

    def _with_bounds(self, measure: str, points: FloatArray, confidence: float) -> _Answer:
        (values, sizes), ends = self._estimates(measure, points), checks.interval_ends(confidence)
        bounds = np.array([self._bounds(measure, point, ends) for point in points])
        return np.column_stack(around(values[:, 0], *bounds.T)), sizes

    def _table(
        self,
        answers: dict[str, _Answer],
        chances: Any = None,
        predictive: str = "",
        reach: bool = False,
    ) -> dict[str, Any]:
        """Columns of answers with one warning, and the `predictive` one if it has a name."""
        if predictive:
            answers = answers | {predictive: self._estimates("quantile", chances, predictive=True)}
        names = [name + end for name, (v, _) in answers.items() for end in BOUNDS[: v.shape[1]]]
        spread = [np.broadcast_arrays(*answer) for answer in answers.values()]
        values, sizes = (np.hstack(part) for part in zip(*spread, strict=True))
        table = dict(zip(names, self._gated(values, sizes).T, strict=True))
        return table | {"within_reach": self.within_reach(1 - chances)} if reach else table

    def _answer(self, measure: str, at: Any, predictive: bool) -> Any:
        points = as_points(measure, at)
        values = self._gated(*self._estimates(measure, points.ravel(), predictive))
        if predictive and np.isinf(values).any():
            warn(
                "some tails that fit the data have no mean, so this predictive value is infinite. "
                "State a largest possible loss, with annual_loss(limit=)."
            )
        return _shaped(values[:, 0], points)

    def _gated(self, values: FloatArray, sizes: FloatArray) -> FloatArray:
        """The values, with NaN or a warning where they rest on claims beyond the resolved size."""
        if np.any(sizes > self.resolved):
            self.verdict.warn_refused(self.gates)
        return np.where(self._withheld(sizes), np.nan, values)

    def _withheld(self, sizes: FloatArray) -> BoolArray:
        return (sizes > self.resolved) & (self.gates == "refuse")


def placed_on(year: AnnualMeasures, layers: Cover) -> list[tuple[Programme, int]]:
    """Each contract in its programme, after any that the year is net of."""
    return year._placed(layers)


def subject_of(year: AnnualMeasures, programme: Programme, place: int) -> Paid:
    """The distribution of the sum that one contract pays on."""
    return year._subject(programme, place)


def as_points(measure: str, at: Any) -> FloatArray:
    """What a year is asked about: amounts, or the chances beyond levels."""
    if measure == "mean":
        return np.zeros(())
    if measure == "sf":
        amounts = checks.as_floats(at, "amount")
        if np.isnan(amounts).any():
            raise ArgumentError("amount", "has missing values. Pass a number for each.")
        return amounts
    chances = np.asarray(np.round(1 - checks.as_levels(at), 15))  # so that 1 - 0.995 is 1 / 200
    if chances.min() < _RAREST_YEAR * (1 - 1e-6):
        raise ArgumentError("level", f"must be at most {1 - _RAREST_YEAR} for a year's total.")
    return chances


def _shaped(values: FloatArray, like: FloatArray) -> Any:
    return values.reshape(like.shape) if like.ndim else float(values[0])
