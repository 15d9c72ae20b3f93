"""The questions that every result with a tail answers, and the way to any model's tail."""

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.types import FloatArray, RandomState

if TYPE_CHECKING:
    from tailstat.core.tail import Tail

BOUNDS = ("", "_lower", "_upper")


class Measures:
    """Mixed into a result that has a `tail`, which then answers every measure from it.

    For one distribution, answers have the shape of the argument. For n rows a scalar gives (n,),
    a list of k levels gives (n, k), a list of n amounts is paired with the rows, and a
    two-dimensional argument broadcasts.

    With `predictive=True` a measure is that of the mean distribution over the fit's draws, which
    includes the error in the fit.
    """

    @property
    def tail(self) -> "Tail":
        """The distribution that the answers come from."""
        raise NotImplementedError

    def predict_tail(self, data: Any = None) -> "Tail":
        """The tail for the rows of `data`. Without covariates, one tail serves them all."""
        return self.tail

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The columns that `predict_tail` reads, each with its labels, or None for numbers."""
        return {}

    @property
    def reach(self) -> Any:
        """The rarest level that the data can speak for: see `Tail.reach`."""
        return self.tail.reach

    def within_reach(self, level: Any) -> Any:
        """Whether `level` is no rarer than `reach`."""
        tail, levels = self.tail, checks.as_levels(level)
        beyond = checks.as_sign(tail.side) * (levels - np.asarray(tail.reach)[..., None]) > 0
        within = ~beyond[..., 0] if levels.ndim == 0 else ~beyond
        return within if within.ndim else bool(within)

    def quantile(self, level: Any, *, predictive: bool = False) -> Any:
        """The amount that is not exceeded with probability `level`: the VaR.

        The `predictive` one includes the error in the fit, and is exceeded about as often as it
        says. Every measure takes that option.
        """
        return self.tail.answer("quantile", level, predictive=predictive)

    def expected_shortfall(self, level: Any, *, predictive: bool = False) -> Any:
        """The mean outcome beyond the quantile at `level`: the TVaR. Infinite from shape 1."""
        return self.tail.answer("expected_shortfall", level, predictive=predictive)

    def sf(self, amount: Any, *, predictive: bool = False) -> Any:
        """The chance of a loss above `amount`."""
        return self.tail.answer("sf", amount, predictive=predictive)

    def cdf(self, amount: Any, *, predictive: bool = False) -> Any:
        """The chance of a loss at or below `amount`."""
        return self.tail.answer("cdf", amount, predictive=predictive)

    def pit(self, losses: Any) -> Any:
        """Each loss's probability under its own row's distribution: uniform if that is right."""
        return self.tail.answer("cdf", losses)

    def layer(self, attachment: Any, limit: Any = np.inf, *, predictive: bool = False) -> Any:
        """The expected cost per claim of a layer, as in `layer("1m xs 500k")`.

        `attachment` is a `Layer` or its text, or else the amount that `limit` is in excess of.
        For a lower tail the layer pays what the outcome falls short of the attachment.
        """
        return self.tail.answer("layer", attachment, limit, predictive=predictive)

    def layer_sd(self, attachment: Any, limit: Any = np.inf, *, predictive: bool = False) -> Any:
        """The standard deviation of one claim's cost to `limit` in excess of `attachment`."""
        return self.tail.answer("layer_sd", attachment, limit, predictive=predictive)

    def mean(self, *, predictive: bool = False) -> Any:
        """The mean loss; infinite from shape 1."""
        return self.tail.answer("mean", predictive=predictive)

    def return_level(
        self,
        period: Any,
        rate: Any = None,
        *,
        claims_per_year: Any = None,
        predictive: bool = False,
    ) -> Any:
        """The amount passed once in `period` years on average.

        `claims_per_year` counts all claims, those under the threshold too; `rate` is its old name.
        """
        return self.tail.answer(
            "return_level", period, rate, claims_per_year=claims_per_year, predictive=predictive
        )

    def sample(self, size: Any = 1, random_state: RandomState = None) -> FloatArray:
        """`size` random losses for each row: new ones each time, unless `random_state` is given."""
        shape = (*self.tail.rows, checks.as_int(size, "size", minimum=1))
        uniform = checks.as_generator(random_state).random(shape)
        return self.tail.quantile(np.maximum(uniform, 2.0**-53))

    def interval(self, measure: str, *args: Any, confidence: float = 0.9, **named: Any) -> Any:
        """A `measure` with bounds at `confidence`: `interval("layer", "1m xs 500k")`."""
        if named.pop("predictive", False):
            raise InputError("a predictive value includes the fit's error, and has no interval.")
        query = self.tail.query(measure, *args, **named)
        return tuple(unwrap(v, query[2]) for v in self.tail.with_bounds([query], confidence)[0])

    def risk_table(
        self,
        levels: Any = None,
        confidence: float = 0.9,
        *,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Quantiles and expected shortfall at `levels`, with intervals at `confidence`.

        `predictive` adds the column `predictive_quantile`, and `reach` adds `within_reach`.
        Per-row tails gain a `row` column.
        """
        tail, names = self.tail, ("quantile", "expected_shortfall")
        if levels is None:
            upper = tail.side == "upper"
            levels = [0.9, 0.99, 0.995, 0.999] if upper else [0.1, 0.01, 0.005, 0.001]
        levels = checks.as_levels(levels).ravel()
        queries = [tail.query(name, levels) for name in names]
        answers = dict(zip(names, tail.with_bounds(queries, confidence), strict=True))
        if predictive:
            answers["predictive_quantile"] = tail.mixed(queries[:1], answers["quantile"][:1])
        if reach:
            answers["within_reach"] = [tail.within_reach(levels)]
        return self._labelled(tail.table({"level": levels}, answers))

    def return_levels(
        self,
        periods: Any = (10, 50, 100, 200),
        rate: Any = None,
        *,
        claims_per_year: Any = None,
        confidence: float = 0.9,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Return levels for `periods` in years, with intervals at `confidence`.

        `claims_per_year` counts all claims, those under the threshold too; `rate` is its old name.
        `predictive` adds a column of that name, and `reach` adds `within_reach`.
        """
        tail, periods = self.tail, checks.as_floats(periods, "period").ravel()
        query = tail.query("return_level", periods, rate, claims_per_year=claims_per_year)
        answers = {"": tail.with_bounds([query], confidence)[0]}
        if predictive:
            answers["predictive"] = tail.mixed([query], answers[""][:1])
        if reach:
            chance = query[1][0]
            levels = 1 - chance if tail.side == "upper" else chance
            answers["within_reach"] = [tail.within_reach(levels)]
        table = tail.table({"period": periods}, answers)
        names = {"": "return_level", "_lower": "lower", "_upper": "upper"}
        return self._labelled(table.rename(columns=names))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A result whose rows have names puts them in place of the `row` column."""
        return table


def tail_of(model: Any, rows: Any = None, *, single_losses: bool = False) -> "Tail":
    """The `Tail` of any result or fitted model.

    Args:
        model: A tail, a fit, a fitted estimator, or a scikit-learn pipeline or search around one.
        rows: New rows to predict for. A model without covariates ignores them.
        single_losses: Whether to refuse the law of a block's maximum.
    """
    model = getattr(model, "best_estimator_", model)
    if hasattr(model, "steps"):
        inner = rows if rows is None or len(model.steps) == 1 else model[:-1].transform(rows)
        return tail_of(model[-1], inner, single_losses=single_losses)
    name = type(model).__name__
    if not hasattr(model, "predict_tail"):
        raise InputError(
            f"a {name} has no tail. Pass the result of fit_tail, fit_gpd or tail_index, or a "
            "fitted tail model."
        )
    first = next(iter(inspect.signature(model.predict_tail).parameters.values()))
    if rows is None and first.default is first.empty:
        raise InputError(f"a {name} has a tail for each row. Pass its predict_tail(X).")
    tail = model.predict_tail(rows)
    if single_losses and tail.per_block:
        raise InputError(f"a {name} describes maxima, and has no tail of single losses.")
    return tail


def yearly_count(rate: Any, claims_per_year: Any, exceedance_rate: Any) -> float:
    """The claims a year, under either name. A `rate` that is the fit's own chance is warned of."""
    if (rate is None) == (claims_per_year is None):
        raise InputError("pass claims_per_year, the yearly number of all claims, once.")
    if rate is None:
        return checks.as_number(claims_per_year, "claims_per_year", above=0)
    count = checks.as_number(rate, "rate", above=0)
    if count < 1 and np.any(np.abs(exceedance_rate - count) < 1e-9 * count):
        warn(
            f"rate={count:.4g} is read as claims a year, but it is this fit's exceedance_rate, "
            "the chance that a claim passes the threshold. Pass claims_per_year."
        )
    return count


def unwrap(value: FloatArray, scalar: bool) -> Any:
    """An answer without its axis of queries if the question was a scalar."""
    value = value[..., 0] if scalar else value
    return value if value.ndim else float(value)
