"""The tail: what every model answers with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.body import Body
from tailstat.core.bounds import around, central
from tailstat.core.errors import InputError
from tailstat.core.layers import attachments_and_limits
from tailstat.core.measures import BOUNDS, Measures, unwrap, yearly_count
from tailstat.core.mixture import Mixture, rarest_known
from tailstat.core.progress import track
from tailstat.core.result import Result
from tailstat.core.splice import Answer, Splice
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Verdict

Measure = Callable[..., Answer]
Query = tuple[Measure, list[FloatArray], bool]
Summary = Callable[[Measure, Splice, list[FloatArray]], FloatArray]

_ROW_FIELDS = ("threshold", "scale", "shape", "rate", "resolved", "refused")
_ROWS_AT_ONCE = 1024


class Draws(Protocol):
    """Tails that could equally have been fitted. A `Tail` is one; so is a lazy recipe for one."""

    def take(self, rows: slice) -> "Tail":
        """The draws for some rows, with parameters that broadcast to (draws, rows)."""
        ...


@dataclass(frozen=True, eq=False, repr=False)
class Tail(Result, Measures):
    """A distribution, or one per row: `body` up to `threshold`, generalised Pareto above it.

    A share `rate` of the losses, the `exceedance_rate`, exceeds the threshold.

    Rows that are `refused` (by default all, if the verdict fails) answer from the body up to the
    level `resolved` and give NaN beyond it, unless `gates="warn"`. With `side="lower"` the
    tail runs downward from `threshold`, and `body` alone describes the negated losses.
    If the body runs past the threshold, `join` is where it ends, and `rate` is the share above it.

    >>> round(Tail(threshold=10, scale=2, shape=0.25, rate=0.05).quantile(0.999), 2)
    23.27
    """

    threshold: Any
    scale: Any
    shape: Any
    rate: Any
    body: Body | None = None
    draws: Draws | None = None
    verdict: Verdict = field(default_factory=Verdict)
    gates: str = "refuse"
    resolved: Any = 0.0
    refused: Any = None
    side: str = "upper"
    join: float | None = None

    _plotter = "tail.plot_tail"
    per_block: ClassVar[bool] = False  # whether it describes maxima, and not single losses

    def __post_init__(self) -> None:
        checks.as_gates(self.gates)
        checks.as_sign(self.side)
        if self.refused is None:
            object.__setattr__(self, "refused", not self.verdict.supported)
        for name in _ROW_FIELDS:
            array = checks.as_floats(getattr(self, name), name)
            typed = array != 0 if name == "refused" else array
            object.__setattr__(self, name, typed if typed.ndim else typed.item())
        if np.any(self.scale <= 0) or np.any((self.rate < 0) | (self.rate > 1)):
            raise InputError("a tail needs a positive scale and a rate between 0 and 1.")
        super().__post_init__()

    @property
    def tail(self) -> "Tail":
        """The tail itself."""
        return self

    @property
    def exceedance_rate(self) -> Any:
        """The chance that a loss exceeds the threshold; `rate` is its old name."""
        return self.rate

    @property
    def rows(self) -> tuple[int, ...]:
        """() for one distribution, (n,) for one per row."""
        return np.broadcast_shapes(*(np.shape(getattr(self, name)) for name in _ROW_FIELDS))

    def take(self, rows: Any) -> Self:
        """The tails of some `rows`, a slice or an array of positions, without draws."""
        fields = {name: getattr(self, name) for name in _ROW_FIELDS}
        cut = {k: v[..., rows] for k, v in fields.items() if np.ndim(v) and v.shape[-1] > 1}
        body = None if self.body is None else self.body.take(rows)
        return replace(self, **cut, body=body, draws=None)

    @cached_property
    def reach(self) -> Any:
        """The rarest level whose quantile's 90% interval spans less than a factor of ten.

        It stops where a refusal does, and at one loss in ten times the size of the sample. It is
        NaN for a tail that carries no uncertainty.
        """
        chance = np.full(self.rows, np.nan)
        if self.draws is not None:
            n = getattr(self, "n", None)
            found = [rarest_known(self.take(at).splice(), draws, n) for at, draws in self.drawn()]
            chance = np.hstack(found).reshape(self.rows)
        return unwrap((1 - chance if self._sign > 0 else chance)[..., None], scalar=True)

    def answer(self, measure: str, *args: Any, predictive: bool = False, **named: Any) -> Any:
        """A `measure` by name, as in `answer("layer", 5e5, 1e6)`; `predictive` as in `quantile`."""
        query = self.query(measure, *args, **named)
        return unwrap(self.estimates([query], predictive)[0], query[2])

    def table(self, keys: dict[str, FloatArray], answers: dict[str, list[Any]]) -> pd.DataFrame:
        """A line for each row and each entry of `keys`, with the `answers` and their bounds."""
        count, size = int(np.prod(self.rows)), len(next(iter(keys.values())))
        table: dict[str, Any] = {"row": np.repeat(np.arange(count), size)} if self.rows else {}
        table |= {name: np.tile(key, count) for name, key in keys.items()}
        for name, parts in answers.items():
            table |= {name + end: part.ravel() for end, part in zip(BOUNDS, parts, strict=False)}
        return pd.DataFrame(table)

    def summary(self) -> pd.DataFrame:
        """The parameters of each row."""
        columns = {
            "threshold": self.threshold,
            "scale": self.scale,
            "shape": self.shape,
            "exceedance_rate": self.rate,
            "supported": np.logical_not(self.refused),
        }
        return pd.DataFrame({k: np.broadcast_to(v, self.rows).ravel() for k, v in columns.items()})

    def _headline(self) -> str:
        return f"Generalised Pareto {self.side} tail"

    # Each query is a measure of an upper tail, its arguments, and whether they were scalars.

    def query(self, measure: str, *args: Any, **named: Any) -> Query:
        """A measure by name with its checked arguments, for `with_bounds`."""
        return getattr(self, f"_{checks.as_choice(measure, 'measure', _MEASURES)}")(*args, **named)

    def _quantile(self, level: Any) -> Query:
        return self._at_survival(_formula("quantile"), self._survival(level))

    def _expected_shortfall(self, level: Any) -> Query:
        return self._at_survival(_formula("shortfall"), self._survival(level))

    def _return_level(self, period: Any, rate: Any = None, claims_per_year: Any = None) -> Query:
        if self.per_block and rate is None and claims_per_year is None:
            claims_per_year = 1
        claims = checks.as_floats(period, "period") * yearly_count(rate, claims_per_year, self.rate)
        if not np.all((claims > 1) & np.isfinite(claims)):
            raise InputError(
                "a return period must be finite and hold more than one claim "
                "(period times claims_per_year above 1). Lengthen the period."
            )
        return self._at_survival(_formula("quantile"), 1 / claims)

    def _sf(self, amount: Any) -> Query:
        return self._probability(amount, outward=self._sign > 0)

    def _cdf(self, amount: Any) -> Query:
        return self._probability(amount, outward=self._sign < 0)

    def _layer(self, attachment: Any, limit: Any = np.inf) -> Query:
        attachment, limit = attachments_and_limits(attachment, limit, np.inf)
        (start, start_scalar), (width, width_scalar) = (
            self._amounts(attachment, "attachment"),
            self._amounts(limit, "limit"),
        )
        if np.isinf(start).any() or (width < 0).any():
            raise InputError("a layer needs a finite attachment and a limit of zero or more.")
        if start.shape[-1] != width.shape[-1] and 1 not in (start.shape[-1], width.shape[-1]):
            raise InputError("attachment and limit differ in length. Pass one of each per layer.")
        return _formula("layer"), [self._sign * start, width], start_scalar and width_scalar

    def _layer_sd(self, attachment: Any, limit: Any = np.inf) -> Query:
        def deviation(splice: Splice, start: FloatArray, width: FloatArray) -> Answer:
            (mean, far), (square, _) = splice.layer(start, width), splice.layer(start, width, 2)
            variance = square - np.where(np.isinf(square), 0.0, mean) ** 2
            return np.sqrt(np.maximum(variance, 0)), far

        return deviation, *self._layer(attachment, limit)[1:]

    def _mean(self) -> Query:
        return self._at_survival(_formula("shortfall"), np.array(1.0))

    @property
    def _sign(self) -> float:
        return checks.as_sign(self.side)

    def _survival(self, level: Any) -> FloatArray:
        levels = checks.as_levels(level)
        return np.asarray(1 - levels if self._sign > 0 else levels)

    def _at_survival(self, measure: Measure, survival: FloatArray) -> Query:
        def signed(splice: Splice, chance: FloatArray) -> Answer:
            value, far = measure(splice, chance)
            return self._sign * value, far

        return signed, [np.atleast_1d(survival)], np.ndim(survival) == 0

    def _probability(self, amount: Any, outward: bool) -> Query:
        def chance(splice: Splice, at: FloatArray) -> Answer:
            value, far = splice.sf(at, inclusive=self._sign < 0)
            return (value if outward else 1 - value), far

        amounts, scalar = self._amounts(amount, "amount")
        return chance, [self._sign * amounts], scalar

    def _amounts(self, amount: Any, name: str) -> tuple[FloatArray, bool]:
        """Amounts with a query axis, and whether to drop that axis from the answer."""
        amounts = checks.as_floats(amount, name)
        if np.isnan(amounts).any():
            raise InputError(f"{name} has missing values. Pass a number for each.")
        if not self.rows or amounts.ndim != 1:
            return np.atleast_1d(amounts), amounts.ndim == 0
        if amounts.size not in (1, self.rows[-1]):
            raise InputError(
                f"{name} has {amounts.size:,} values for {self.rows[-1]:,} rows. Pass one value, "
                "one per row, or a list inside a list to evaluate each on every row."
            )
        return amounts[:, None], True

    def splice(self, refused: Any = None) -> Splice:
        """The formulas on plain arrays, for an upper tail. They neither refuse nor warn."""
        refused = self.refused if refused is None else refused
        withheld: BoolArray = np.logical_and(refused, self.gates == "refuse")[..., None]
        threshold, scale, shape, rate, resolved = (
            np.broadcast_to(getattr(self, name), self.rows)[..., None] for name in _ROW_FIELDS[:5]
        )
        threshold = self._sign * threshold
        if self.join is not None:
            join = np.full_like(threshold, self._sign * self.join)
            threshold, scale = join, scale + shape * (join - threshold)
        return Splice(threshold, scale, shape, rate, self.body, resolved, withheld)

    def _estimate(self, query: Query) -> tuple[FloatArray, bool]:
        """The values, NaN where refused, and whether any rests on a failed check."""
        measure, arguments, _ = query
        splice = self.splice()
        value, far = measure(splice, *arguments)
        doubted = bool((far & np.asarray(self.refused)[..., None]).any())
        return np.where(far & splice.withheld, np.nan, value), doubted

    def estimates(self, queries: list[Query], predictive: bool = False) -> list[FloatArray]:
        """Each query's values, NaN where refused, with one warning for them all."""
        values, doubts = zip(*map(self._estimate, queries), strict=True)
        if any(doubts):
            self.warn_refused()
        return self.mixed(queries, list(values)) if predictive else list(values)

    def mixed(self, queries: list[Query], fitted: list[FloatArray]) -> list[FloatArray]:
        """Each query's predictive values; NaN where its `fitted` values are."""
        pairs = zip(fitted, self._over_draws(queries, _mixed), strict=True)
        return [np.where(np.isnan(value), np.nan, mixed) for value, (mixed,) in pairs]

    def with_bounds(self, queries: list[Query], confidence: float) -> list[list[FloatArray]]:
        """Each query's estimate and bounds, from one pass over the draws and with one warning."""
        ends = checks.interval_ends(confidence)

        def interval(measure: Measure, draws: Splice, arguments: list[FloatArray]) -> FloatArray:
            return central(measure(draws, *arguments)[0], ends)

        self._require_draws()
        pairs = zip(self.estimates(queries), self._over_draws(queries, interval), strict=True)
        return [around(value, *bounds) for value, bounds in pairs]

    def _require_draws(self) -> Draws:
        if self.draws is None:
            raise InputError("this tail carries no uncertainty. Take it from a fitted model.")
        return self.draws

    def drawn(self) -> Iterator[tuple[slice, Splice]]:
        """The formulas of the draws, some rows at a time, with a first axis of draws."""
        firsts = range(0, int(np.prod(self.rows)), _ROWS_AT_ONCE)
        for first in track(firsts, "Intervals", len(firsts)) if len(firsts) > 1 else firsts:
            rows = slice(first, first + _ROWS_AT_ONCE) if self.rows else slice(None)
            draws = replace(self._require_draws().take(rows), gates=self.gates)
            yield rows, draws.splice(self.take(rows).refused)

    def _over_draws(self, queries: list[Query], summary: Summary) -> list[FloatArray]:
        """For each query, the few figures that `summary` makes of the draws, on a first axis."""
        figures: list[list[FloatArray]] = [[] for _ in queries]
        for rows, splice in self.drawn():
            for found, (measure, arguments, _) in zip(figures, queries, strict=True):
                cut = [a[rows] if self.rows and a.ndim > 1 < len(a) else a for a in arguments]
                found.append(summary(measure, splice, cut))
        return [np.concatenate(found, axis=1) for found in figures]

    def warn_refused(self) -> None:
        """Say that a value rests on a failed check."""
        self.verdict.warn_refused(self.gates)


def _formula(name: str) -> Measure:
    """That measure of a `Splice`, or of a `Mixture` of them."""
    return lambda law, *arguments: getattr(law, name)(*arguments)


def _mixed(measure: Measure, draws: Splice, arguments: list[FloatArray]) -> FloatArray:
    return measure(Mixture(draws), *arguments)[0][None]


_MEASURES = (
    "quantile",
    "expected_shortfall",
    "sf",
    "cdf",
    "layer",
    "layer_sd",
    "mean",
    "return_level",
)
