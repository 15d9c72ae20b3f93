"""The generalised extreme value fit of block maxima, or of the largest few in each block."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks, gev
from tailstat.core.errors import InputError
from tailstat.core.features import as_table
from tailstat.core.maxima import maximum_tail
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.evt.classical.exceedances import FURTHEST
from tailstat.evt.classical.gev_solver import lmoment_gev, solve_gev
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.maximum_likelihood import (
    ClassicalFit,
    as_periods,
    as_seed,
    require_rows,
    with_marks,
)
from tailstat.evt.classical.moment_draws import gev_draws
from tailstat.evt.classical.parameters import ParameterModel


def fit_gev(
    maxima: Any,
    method: str = "mle",
    *,
    data: Any = None,
    loc: float | str | None = None,
    scale: float | str | None = None,
    shape: float | str | None = None,
    sample_weight: Any = None,
    frequency_weight: Any = None,
    relative_weight: Any = None,
    side: str = "upper",
    missing: str = "raise",
    random_state: RandomState = 0,
) -> "GEVFit":
    """Fit a generalised extreme value law to block maxima.

    Args:
        maxima: The largest value of each block, or the name of their column in `data`.
        method: "mle" for maximum likelihood, or "lmoments".
        data: A table with one row per block, for the formulas.
        loc: A formula for the location, such as "~ year + soi", or a fixed value.
        scale: A formula for the log of the scale, or a fixed value.
        shape: A formula for the shape, or a fixed value; 0 is the Gumbel law.
        sample_weight: The same as `frequency_weight`.
        frequency_weight: How many times each block counts, in the standard errors too.
        relative_weight: Weights of which only the ratios matter.
        side: "lower" for block minima.
        missing: "drop" leaves out, and counts, blocks with a missing value or covariate.
        random_state: The seed of the simulated intervals.

    >>> fit = fit_gev(np.random.default_rng(0).gumbel(100, 10, 2000))
    >>> round(fit.loc), round(fit.scale), abs(fit.shape) < 0.05
    (100, 10, True)
    """
    method = checks.as_choice(method, "method", ("mle", "lmoments"))
    model, read = ParameterModel.read(
        maxima,
        (loc, scale, shape),
        data=data,
        sample_weight=sample_weight,
        frequency_weight=frequency_weight,
        relative_weight=relative_weight,
        missing=missing,
        side=side,
        name="maxima",
    )
    x, weights, sign = read.values, read.weights, read.sign
    _require_blocks(x.size)
    checks.require_distinct(x, 4, "maxima")
    weight = 1.0 if weights is None else weights
    terms = LikelihoodTerms(x, np.arange(x.size), density=weight, intensity=weight)
    if method == "mle":
        coefficients, loglik = solve_gev(terms, model, sign)
    elif weights is not None or model.specs not in ((None, None, None), (None, None, 0.0)):
        raise InputError(
            'method="lmoments" takes no weights, formula or fixed parameter other than shape=0. '
            'Use method="mle".'
        )
    else:
        likelihood = Likelihood(terms, model.design(), sign)
        point = lmoment_gev(x, gumbel=model.shape == 0)
        if not np.isfinite(point).all():
            raise InputError('these L-moments give no valid law. Use method="mle".')
        coefficients, loglik = likelihood.back @ point, float(likelihood.values(point[None])[0])
    found = coefficients, loglik, model, terms, method, side, x.size, read.n_dropped
    return GEVFit(*found, as_seed(random_state), positions=read.positions)


def fit_r_largest(
    values: Any,
    r: int | None = None,
    *,
    data: Any = None,
    loc: float | str | None = None,
    scale: float | str | None = None,
    shape: float | str | None = None,
    side: str = "upper",
    missing: str = "raise",
) -> "GEVFit":
    """Fit the law of the block maximum to the `r` largest values of each block.

    `data`, `loc`, `scale`, `shape`, `side` and `missing` are as in `fit_gev`.

    Args:
        values: One row per block, as `block_largest` gives. A block with fewer values than the
            others is padded with NaN.
        r: How many of each block's values to use; by default all.
    """
    sign, table = checks.as_sign(side), checks.as_floats(values, "values")
    if table.ndim != 2 or np.isinf(table).any():
        raise InputError(
            "values must be a table of finite numbers with one row per block. "
            "block_largest makes one."
        )
    r = table.shape[1] if r is None else checks.as_int(r, "r", minimum=1)
    if not 0 < r <= table.shape[1]:
        raise InputError(f"r is {r}, but the blocks hold {table.shape[1]} values. Lower it.")
    table = -np.sort(-sign * table, axis=1)[:, :r]
    model, read = ParameterModel.read(
        table[:, 0], (loc, scale, shape), data=data, missing=missing, name="blocks"
    )
    table = table[read.kept]
    _require_blocks(len(table))
    rows, ranks = np.nonzero(np.isfinite(table))
    x = table[rows, ranks]
    checks.require_distinct(x, 4, "values")
    last = np.append(rows[1:] != rows[:-1], True)
    terms = LikelihoodTerms(x, rows, intensity=last.astype(float))
    coefficients, loglik = solve_gev(terms, model, sign)
    found = coefficients, loglik, model, terms, "mle", side, len(table), read.n_dropped, 0
    return GEVFit(*found, positions=read.positions)


def _require_blocks(count: int) -> None:
    if count < 5:
        raise InputError(f"there are only {count} blocks; a fit needs 5. Use shorter blocks.")


@dataclass(frozen=True, eq=False, repr=False)
class GEVFit(ClassicalFit):
    """The fitted law of a block's maximum (its minimum, for a lower tail).

    With covariates the methods answer for each row of `data`, by default the rows of the fit: a
    scalar gives (n,) and a list of k values gives (n, k).
    """

    def predict_tail(self, data: Any = None) -> Tail:
        """The law of a block's maximum in each row of `data`, by default in the rows of the fit."""
        rows = self.model.frame if data is None or self.model.frame is None else as_table(data)
        return maximum_tail(*self._plain_parameters(rows), self.side, _MaximumDraws(self, rows))

    def quantile(self, level: Any, data: Any = None, *, predictive: bool = False) -> Any:
        """The value that a block's maximum stays at or under with probability `level`."""
        if predictive:
            return self._predictive("quantile", level, data)
        levels = checks.as_levels(level)
        chance = 1 - levels if self._sign > 0 else levels
        return self._sign * self._apply(gev.isf, chance, data)

    def cdf(self, amount: Any, data: Any = None, *, predictive: bool = False) -> Any:
        """The chance that a block's maximum is at or below `amount`."""
        if predictive:
            return self._predictive("cdf", amount, data)
        return self._apply(gev.cdf if self._sign > 0 else gev.sf, self._amounts(amount), data)

    def sf(self, amount: Any, data: Any = None, *, predictive: bool = False) -> Any:
        """The chance that a block's maximum is above `amount`."""
        if predictive:
            return self._predictive("sf", amount, data)
        return self._apply(gev.sf if self._sign > 0 else gev.cdf, self._amounts(amount), data)

    def return_level(self, period: Any, data: Any = None, *, predictive: bool = False) -> Any:  # type: ignore[override]
        """The value that one block in `period` passes. Blocks need no yearly count."""
        if predictive:
            return self._predictive("return_level", period, data)
        chance = 1 / as_periods(period, above=1).reshape(np.shape(period))
        return self._sign * self._apply(gev.isf, chance, data)

    def return_levels(  # type: ignore[override]
        self,
        periods: Any = (10, 50, 100, 200),
        *,
        confidence: float = 0.9,
        method: str | None = None,
        data: Any = None,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Return levels for `periods` in blocks, with intervals at `confidence`.

        `method` is as in `confint`. With covariates, `data` holds the rows to predict for.
        `predictive` adds a column of that name, and `reach` adds `within_reach`.
        """
        require_rows(design := self._at(data), data)
        periods = as_periods(periods, above=1)
        variates = gev.reduced_variate(1 / periods)
        table = self._level_table(periods, variates, design, confidence, method)
        if not (predictive or reach):
            return table
        return with_marks(table, self.predict_tail(data), periods, 1, predictive, reach)

    def sample(
        self, size: Any = 1, random_state: RandomState = None, data: Any = None
    ) -> FloatArray:
        """`size` random block maxima for each row of `data`; `random_state` repeats them."""
        loc, scale, shape = (np.asarray(p)[..., None] for p in self._plain_parameters(data))
        count = (*loc.shape[:-1], checks.as_int(size, "size", minimum=1))
        chance = np.maximum(checks.as_generator(random_state).random(count), 2.0**-53)
        return self._sign * gev.isf(chance, loc, scale, shape)

    def to_scipy(self, data: Any = None) -> Any:
        """The law as a frozen `genextreme`, whose parameter c is minus the shape.

        With covariates it has one set of parameters for each row of `data`. For a lower tail it
        is the law of the negated minimum.
        """
        from scipy.stats import genextreme

        loc, scale, shape = self._plain_parameters(data)
        return genextreme(-shape, loc=loc, scale=scale)

    def _hazards(self) -> tuple[IntArray, FloatArray]:
        rows, first = np.unique(self.terms.rows, return_index=True)
        survival = gev.sf(self.terms.x[first], *self._plain_parameters(None))
        return rows, -np.log(np.maximum(survival, np.exp(-FURTHEST)))

    def _title(self) -> str:
        law = "Gumbel" if self.model.shape == 0 else "Generalised extreme value"
        if self.terms.x.size > self.n:
            end = "largest" if self._sign > 0 else "smallest"
            most = int(np.bincount(self.terms.rows).max())
            return f"{law} fit to the {most} {end} values of {counted(self.n, 'block')}"
        return f"{law} fit to {self.n:,} {'maxima' if self._sign > 0 else 'minima'}"

    def _amounts(self, amount: Any) -> FloatArray:
        amounts = checks.as_floats(amount, "amount")
        if np.isnan(amounts).any():
            raise InputError("amount has missing values. Pass a number for each.")
        return np.asarray(self._sign * amounts)

    def _predictive(self, measure: str, argument: Any, data: Any) -> Any:
        """A measure of the mean law over the draws, in the shape that `_apply` gives."""
        tail, flat = self.predict_tail(data), checks.as_floats(argument, "argument").ravel()
        crossed = flat[None] if tail.rows and measure in ("sf", "cdf") else flat
        found = tail.answer(measure, crossed, predictive=True)
        rows = np.shape(self._plain_parameters(data)[0])
        value = np.broadcast_to(found, (*rows, flat.size)).reshape((*rows, *np.shape(argument)))
        return value.copy() if value.ndim else float(value)

    def _apply(self, function: Any, argument: FloatArray, data: Any) -> Any:
        axes = (..., *[None] * np.ndim(argument))
        value = function(argument, *(np.asarray(p)[axes] for p in self._plain_parameters(data)))
        return value if np.ndim(value) else float(value)

    def _resample(self, rng: np.random.Generator, count: int) -> FloatArray:
        points = gev_draws(self.terms.x, self.model.shape == 0, count, rng)
        return points @ self._likelihood.back.T


@dataclass(frozen=True, eq=False)
class _MaximumDraws(Stored):
    """Some rows' laws at the fit's draws, which are made only when an interval is asked."""

    fit: GEVFit
    rows: pd.DataFrame | None

    def take(self, rows: slice) -> Tail:
        fit, frame = self.fit, None if self.rows is None else self.rows.iloc[rows]
        parts = fit._at(frame).parameters(fit._draws[:, :-1])
        loc, scale, shape = (part[:, 0] if frame is None else part for part in parts)
        return maximum_tail(fit._sign * loc, scale, shape, "upper")
