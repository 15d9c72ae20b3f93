"""The generalised Pareto fit above a given threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.body import Body, GridBody
from tailstat.core.errors import ConvergenceError, InputError, warn
from tailstat.core.features import as_table
from tailstat.core.measures import yearly_count
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.evt.classical.exceedances import HARMLESS, ThresholdedLosses
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.maximum_likelihood import (
    EDGE_NOTE,
    ClassicalFit,
    as_periods,
    as_seed,
    require_rows,
    with_marks,
)
from tailstat.evt.classical.moment_draws import gpd_draws
from tailstat.evt.classical.parameters import ParameterModel
from tailstat.evt.classical.rates import fit_logistic, logistic_rate
from tailstat.evt.peaks.gpd_solver import pwm_gpd, solve_gpd
from tailstat.evt.peaks.tail_draws import SampleDraws

# Weights that add to more get the interval of this many excesses: too wide, but not slow.
_MOST_SIMULATED = 100_000


def fit_gpd(
    values: Any,
    threshold: Any,
    method: str = "mle",
    *,
    data: Any = None,
    scale: float | str | None = None,
    shape: float | str | None = None,
    exceedance: str | None = None,
    sample_weight: Any = None,
    frequency_weight: Any = None,
    relative_weight: Any = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    side: str = "upper",
    missing: str = "raise",
    accept: str | Sequence[str] = (),
    random_state: RandomState = 0,
) -> "GPDFit":
    """Fit a generalised Pareto law to the excesses strictly above a threshold.

    Args:
        values: All the losses, from the ground up.
        threshold: One amount, or one for each row.
        method: "mle" for maximum likelihood, or "pwm" for probability-weighted moments.
        data: A table with one row per loss, for the formulas. Any argument that has a value for
            each row may be the name of one of its columns.
        scale: A formula for the log of the scale, such as "~ age + region", or a fixed value.
        shape: A formula for the shape, or a fixed value; 0 is the exponential law.
        exceedance: A formula for the log odds of exceeding the threshold. By default it has the
            terms of `scale` and `shape`; "~ 1" gives every row the same chance.
        sample_weight: The same as `frequency_weight`.
        frequency_weight: How many times each row counts, in the standard errors too.
        relative_weight: Weights of which only the ratios matter.
        censored: True where the loss reached its policy limit.
        limit: The limits themselves, for all rows or by row, in place of `censored`.
        truncation: The deductible under which a loss would not have been recorded.
        side: "lower" fits the shortfalls below the threshold.
        missing: "drop" leaves out, and counts, rows with a missing loss or covariate.
        accept: Findings of the audit of `data` that should neither warn nor fail a check.
        random_state: The seed of the simulated intervals.

    >>> losses = 10 * np.random.default_rng(0).pareto(2.0, 5000)
    >>> fit = fit_gpd(losses, threshold=10)
    >>> round(fit.shape, 1), round(fit.rate, 2)
    (0.5, 0.25)
    """
    method = checks.as_choice(method, "method", ("mle", "pwm"))
    if exceedance is not None and not isinstance(exceedance, str):
        raise InputError(f'exceedance must be a formula such as "~ age", not {exceedance!r}.')
    extra = [] if exceedance is None or exceedance.strip("~ ") == "1" else [exceedance]
    model, read = ParameterModel.read(
        values,
        (0.0, scale, shape),
        *extra,
        data=data,
        censored=censored,
        limit=limit,
        truncation=truncation,
        sample_weight=sample_weight,
        frequency_weight=frequency_weight,
        relative_weight=relative_weight,
        missing=missing,
        side=side,
        accept=accept,
        expected=HARMLESS,
    )
    losses = ThresholdedLosses.of(read, threshold, data)
    if extra and not losses.all_seen:
        raise InputError(
            "with deductibles that vary, or limits under the threshold, the chance of an "
            "exceedance cannot follow a formula. Leave `exceedance` out."
        )
    terms = losses.terms()
    coefficients, loglik = (_by_likelihood if method == "mle" else _by_moments)(
        losses, terms, model
    )
    return GPDFit(
        coefficients=coefficients,
        loglik=loglik,
        model=model,
        terms=terms,
        method=method,
        side=side,
        n=losses.values.size,
        n_dropped=read.n_dropped,
        random_state=as_seed(random_state),
        positions=read.positions,
        losses=losses,
        rate_formulas=tuple(model.formulas if exceedance is None and losses.all_seen else extra),
    )


def _by_likelihood(
    losses: ThresholdedLosses, terms: LikelihoodTerms, model: ParameterModel
) -> tuple[FloatArray, float]:
    plain = solve_gpd(*losses.above)
    if model.scale is None and model.shape is None:
        if not plain.converged:
            raise ConvergenceError(
                "the likelihood has no maximum at a finite shape. Check for ties just above "
                "the threshold, or move it."
            )
        if plain.shape <= -1:
            warn(EDGE_NOTE)
        return np.array([np.log(plain.scale), plain.shape]), plain.loglik
    likelihood = Likelihood(terms, model.design(), 1.0)
    starts = [(plain.scale, max(plain.shape, -0.7)), (np.median(losses.above.excess), 0.2)]
    best = likelihood.best([likelihood.climb(likelihood.constant(0.0, *start)) for start in starts])
    return likelihood.back @ best.point, best.value


def _by_moments(
    losses: ThresholdedLosses, terms: LikelihoodTerms, model: ParameterModel
) -> tuple[FloatArray, float]:
    excess, weights, censored, entry = losses.above
    limited = (censored is not None and censored.any()) or np.any(
        entry is not None and entry > losses.gap
    )
    if limited or model.scale is not None or model.shape is not None:
        raise InputError(
            'method="pwm" takes no formula, fixed parameter, censoring or truncation above the '
            'threshold. Use method="mle".'
        )
    if weights is not None and weights.sum() < checks.FEWEST_TO_FIT:
        raise InputError(
            f'method="pwm" reads weights as counts, and those of the exceedances add to '
            f"{figure(weights.sum())}. If only their ratios matter, pass relative_weight=."
        )
    found = pwm_gpd(excess - losses.gap, weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        coefficients = np.array([np.log(found.scale - found.shape * losses.gap), found.shape])
    if not np.isfinite(coefficients).all():
        raise ConvergenceError('these moments give no valid law. Use method="mle".')
    return coefficients, float(Likelihood(terms, model.design(), 1.0).values(coefficients[None])[0])


@dataclass(frozen=True, eq=False, repr=False)
class GPDFit(ClassicalFit):
    """A generalised Pareto fit. Its risk measures come from `tail`, so they apply the rate."""

    losses: ThresholdedLosses
    rate_formulas: tuple[str, ...]

    _parameters = ("scale", "shape")

    @property
    def threshold(self) -> Any:
        """The threshold: one amount, or one for each row."""
        return self._sign * self.losses.threshold

    @property
    def n_exceedances(self) -> int:
        """How many losses are strictly beyond the threshold."""
        return self.losses.count

    @property
    def rate(self) -> float:
        """The chance that a loss exceeds the threshold, over all rows."""
        return self.losses.rate[0]

    exceedance_rate = rate

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know before relying on the fit."""
        shared = "with these limits or deductibles, every row is given the same exceedance rate."
        notes = [shared] if self.model.formulas and not self.losses.all_seen else []
        return (*super().notes, *self.losses.notes(self._sign, self.verdict), *notes)

    @cached_property
    def verdict(self) -> Verdict:
        """The checks that `fit_tail` makes too. Here a failed one withholds nothing."""
        return self.losses.judge(self._hazards()[1], self._sign)

    def _hazards(self) -> tuple[IntArray, FloatArray]:
        _, scale, shape = self._design.parameters(self.coefficients)
        return self.losses.rows, self.losses.hazards(self.losses.threshold, scale, shape)

    def predict(self, data: Any = None) -> pd.DataFrame:
        """The scale, shape and exceedance rate for each row of `data`, or of the fit."""
        table = super().predict(data)
        return table.assign(exceedance_rate=np.broadcast_to(self._rates(data)[0], len(table)))

    def predict_tail(self, data: Any = None, threshold: Any = None) -> Tail:
        """The distribution of a loss in each row of `data`, by default in the rows of the fit.

        `threshold` is needed only for new rows of a fit whose threshold varied by row.
        """
        varies = self.model.frame is not None or np.ndim(self.threshold) > 0
        rows = as_table(data) if varies and data is not None else self.model.frame
        recipe = _Draws(self, rows, self._origin(data, threshold))
        return recipe.tail(np.append(self.coefficients, 0.0), draws=recipe)

    def return_levels(
        self,
        periods: Any = (10, 50, 100, 200),
        rate: Any = None,
        *,
        claims_per_year: Any = None,
        confidence: float = 0.9,
        method: str | None = None,
        data: Any = None,
        threshold: Any = None,
        include_rate: bool = True,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Return levels with intervals.

        Args:
            periods: Return periods in years.
            rate: The old name of `claims_per_year`.
            claims_per_year: Losses a year, counting those under the threshold.
            confidence: The intervals' coverage.
            method: "profile" (the default) or "delta"; "bootstrap" for a fit by moments.
            data: The rows to predict for, if the fit has covariates.
            threshold: Their thresholds, if the threshold varied by row.
            include_rate: False treats the exceedance rate as known, as evd's profiles do.
            predictive: Adds a column of levels that include the error in the fit.
            reach: Adds the column `within_reach`.
        """
        if data is None and (self.rate_formulas or np.ndim(self.threshold)):
            raise InputError("this fit differs by row. Pass the rows you want as `data`.")
        require_rows(design := self._at(data), data)
        periods, origin = as_periods(periods, above=0), self._sign * self._origin(data, threshold)
        chance, error = self._rates(data)
        count = yearly_count(rate, claims_per_year, self.rate)
        yearly = count * chance * np.ones(np.shape(origin))
        counts = np.multiply.outer(yearly, periods)
        if counts.min() <= 1:
            raise InputError(
                f"a period of {figure(periods.min())} has its level under the threshold, which is "
                f"passed once in {figure(1 / np.min(yearly))}. Ask for longer periods."
            )
        error = error if include_rate else 0.0
        table = self._level_table(
            periods, np.log(counts), design, confidence, method, origin, error
        )
        if not (predictive or reach):
            return table
        return with_marks(
            table, self.predict_tail(data, threshold), periods, count, predictive, reach
        )

    def to_scipy(self, data: Any = None) -> Any:
        """The law of a loss given that it exceeds the threshold, as a frozen `genpareto`.

        With covariates it has one set of parameters for each row of `data`. For a lower tail it
        is the law of the negated loss.
        """
        from scipy.stats import genpareto

        _, scale, shape = self._plain_parameters(data)
        return genpareto(shape, loc=self._origin(data, None), scale=scale)

    @property
    def _gap(self) -> float:
        return self.losses.gap

    def _information(self) -> FloatArray:
        excess, *extras = self.losses.above
        plain = self.model.specs[1:] == (None, None) and all(part is None for part in extras)
        shape, count = float(self.coefficients[-1]), excess.size
        if not plain or shape < -0.5 or abs(shape) < 0.01:
            return super()._information()
        # At the maximum the score equations give every sum but this one, which halves the cost.
        ratio = excess / (np.exp(self.coefficients[0]) + shape * excess)
        square, mean = (1 + shape) * float(ratio @ ratio), count / (1 + shape)
        cross = square - mean
        return np.array([[count - shape * square, cross], [cross, (2 * mean - square) / shape]])

    def _title(self) -> str:
        where = "their thresholds" if np.ndim(self.threshold) else figure(self.threshold)
        beyond = "above" if self._sign > 0 else "below"
        return (
            f"Generalised Pareto fit to {self.n_exceedances:,} of {self.n:,} losses {beyond} "
            f"{where} (exceedance rate {figure(self.rate)})"
        )

    def _origin(self, data: Any, threshold: Any) -> Any:
        """The rows' thresholds, negated for a lower tail."""
        varies = np.ndim(self.threshold) > 0
        if threshold is not None and not (varies and data is not None):
            raise InputError("`threshold` is only for new rows of a fit whose threshold varied.")
        if not varies or data is None:
            return self.losses.threshold
        if threshold is None:
            raise InputError("the threshold varied by row. Pass the new rows' as `threshold`.")
        return self._sign * checks.by_row(threshold, "threshold", len(as_table(data)))

    def _rates(self, data: Any) -> tuple[Any, Any]:
        """The rows' chance of an exceedance, and the standard error of its logarithm."""
        if self._logistic is None:
            return self.losses.rate
        return logistic_rate(self._logistic, self._rate_matrix(data))

    def _rate_matrix(self, data: Any) -> FloatArray:
        parts = [self.model.matrix(text, data).matrix for text in self.rate_formulas]
        return np.column_stack([np.ones(len(parts[0])), *parts])

    @cached_property
    def _logistic(self) -> FloatArray | None:
        if not self.rate_formulas or self.n_exceedances == self.n:
            return None
        losses = self.losses
        weights = np.ones(self.n) if losses.weights is None else losses.weights
        return fit_logistic(self._rate_matrix(None), losses.values > losses.start, weights)

    @cached_property
    def _sample_draws(self) -> SampleDraws | None:
        """The draws with those of the body, if all rows share one distribution."""
        if self.model.frame is not None or np.ndim(self.threshold):
            return None
        _, scale, shape = self._design.parameters(self._draws[:, :-1])
        return self.losses.sample_draws(scale[:, 0], shape[:, 0], self.random_state)

    def _resample(self, rng: np.random.Generator, count: int) -> FloatArray:
        excess, weights, _, _ = self.losses.above
        gap = self.losses.gap
        mean = float(np.average(excess - gap, weights=weights))
        scale, shape = gpd_draws(mean, self.shape, self._size, count, rng)
        with np.errstate(invalid="ignore"):
            return np.column_stack([np.log(scale - shape * gap), shape])

    @property
    def _size(self) -> int:
        excess, weights, _, _ = self.losses.above
        return excess.size if weights is None else min(round(weights.sum()), _MOST_SIMULATED)


@dataclass(frozen=True, eq=False)
class _Draws(Stored):
    """Some rows' tails at the fit's draws, which are made only when an interval is asked."""

    fit: GPDFit
    rows: pd.DataFrame | None
    threshold: Any

    def take(self, rows: slice) -> Tail:
        fit = self.fit
        if fit._sample_draws is not None:
            return fit._sample_draws.take()
        frame = None if self.rows is None else self.rows.iloc[rows]
        threshold = self.threshold[rows] if np.ndim(self.threshold) else self.threshold
        return _Draws(fit, frame, threshold).tail(fit._draws)

    def tail(self, points: FloatArray, draws: "_Draws | None" = None) -> Tail:
        """The tails at some coefficients, each followed by its error in the exceedance rate."""
        fit = self.fit
        _, scale, shape = fit._at(self.rows).parameters(points[..., :-1])
        chance, error = fit._rates(self.rows)
        rate = np.minimum(chance * np.exp(error * points[..., -1:]), 1.0)
        if self.rows is not None:
            scale = scale * np.ones(len(self.rows))
        elif np.ndim(self.threshold) == 0:
            scale, shape, rate = scale[..., 0], shape[..., 0], rate[..., 0]
        # The data describe the body of the portfolio, not that of a row with its own covariates.
        shared = fit.model.frame is None and np.ndim(self.threshold) == 0
        body: Body | None = fit.losses.sample.body if shared else None
        if draws is None:
            # In a draw with a low rate, a level may fall short of the tail: it stops at its start.
            start = self.threshold + fit.losses.gap
            body = GridBody(
                np.multiply.outer(start, np.ones(2)), np.multiply.outer(1 - rate, np.ones(2))
            )
        join = None if fit.losses.join is None else fit._sign * fit.losses.join
        threshold = fit._sign * self.threshold
        return Tail(threshold, scale, shape, rate, body, draws, side=fit.side, join=join)
