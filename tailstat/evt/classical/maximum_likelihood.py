"""What the GPD, GEV and point-process fits share: parameters, errors and intervals."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.core import checks, gpd
from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.features import as_table, holds_categories
from tailstat.core.measures import Measures
from tailstat.core.newton import invert
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.parameters import PARAMETERS, Design, ParameterModel
from tailstat.evt.classical.profile import Measure, Surface

EDGE_NOTE = (
    "the likelihood is highest at the edge, shape -1, where the law ends at the largest value and "
    "there are no standard errors. The values may be capped, or too few."
)
_METHODS = {
    "mle": "maximum likelihood",
    "pwm": "probability-weighted moments",
    "lmoments": "L-moments",
}


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalFit(Result, Measures):
    """A fitted extreme value model.

    `loglik` is its log-likelihood, `n` the number of rows used and `n_dropped` the number left
    out as missing. `loc`, `scale` and `shape` exist where they are the same for every row.
    `positions` are those of the rows used, if some of the input were left out.
    """

    coefficients: FloatArray
    loglik: float
    model: ParameterModel
    terms: LikelihoodTerms
    method: str
    side: str
    n: int
    n_dropped: int
    random_state: int
    positions: IntArray | None = field(default=None, kw_only=True)

    _plotter = "classical.plot_diagnostics"
    _parameters: ClassVar[tuple[str, ...]] = PARAMETERS

    @property
    def loc(self) -> float:
        """The location."""
        return self._constant(0)

    @property
    def scale(self) -> float:
        """The scale."""
        return self._constant(1)

    @property
    def shape(self) -> float:
        """The extreme value index: positive for a heavy tail."""
        return self._constant(2)

    @property
    def params(self) -> pd.Series:
        """The estimates. A formula's are named like "loc:year" and "log_scale:year"."""
        return self._series(self._natural(self.coefficients), "estimate")

    @property
    def std_errors(self) -> pd.Series:
        """From the observed information, or from the draws for a fit by moments."""
        return self._series(np.sqrt(self._natural_covariance.diagonal()), "std_error")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        return pd.DataFrame(self._natural_covariance.copy(), self._design.names, self._design.names)

    @property
    def aic(self) -> float:
        """Akaike's criterion; smaller is better."""
        return 2 * self.coefficients.size - 2 * self.loglik

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know before relying on the fit."""
        least = float(self._design.shape.at(self.coefficients).min())
        if self.method == "mle" and least <= -1:
            return (EDGE_NOTE,)
        if self.method == "mle" and least < -0.5:
            return ("below shape -0.5 the usual standard errors and intervals are unreliable.",)
        if self.method != "mle" and least > 0.5:
            return ('moments understate a shape above 0.5 and cannot pass 1. Use method="mle".',)
        return ()

    @property
    def residuals(self) -> pd.Series:
        """Minus the log of the fitted survival of each maximum or exceedance, by input position.

        They are standard exponential if the fit is right. A censored loss gives a lower bound.
        """
        rows, hazards = self._hazards()
        index = rows if self.positions is None else self.positions[rows]
        return pd.Series(hazards, pd.Index(index, name="row"), name="residual")

    def _hazards(self) -> tuple[IntArray, FloatArray]:
        """The rows that have a residual, and their residuals."""
        raise NotImplementedError

    @cached_property
    def tail(self) -> Tail:
        """The fitted distribution; with covariates, one for each row of the fit."""
        return self.predict_tail()

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The columns that the formulas read, each with its labels, or None for numbers."""
        return {
            name: sorted(map(str, values.unique())) if holds_categories(values, name) else None
            for name, values in ({} if self.model.frame is None else self.model.frame).items()
        }

    def predict(self, data: Any = None) -> pd.DataFrame:
        """The parameters for each row of `data`, by default for the rows of the fit."""
        values = dict(zip(PARAMETERS, self._at(data).parameters(self.coefficients), strict=True))
        index = pd.RangeIndex(self.n) if data is None else as_table(data).index
        columns = {name: np.broadcast_to(values[name], len(index)) for name in self._parameters}
        return pd.DataFrame(columns, index=index)

    def confint(self, confidence: float = 0.9, method: str | None = None) -> pd.DataFrame:
        """Intervals for `params`, at `confidence`.

        `method` is "profile" (the default) or "delta"; a fit by moments has only "bootstrap",
        which simulates the laws that could have given its moments.
        """
        bounds = []
        for position, logged in enumerate(self._logged):
            measure = partial(np.take, indices=position, axis=1)
            bounds.append(
                self._bounds(measure, np.exp if logged else np.positive, confidence, method)
            )
        table = pd.DataFrame(bounds, self._design.names, ["lower", "upper"])
        return pd.concat([self.params, table], axis=1)

    def summary(self) -> pd.DataFrame:
        """The estimates and their standard errors."""
        return pd.concat([self.params, self.std_errors], axis=1)

    def _title(self) -> str:
        raise NotImplementedError

    def _headline(self) -> str:
        fixed = [
            f", {name} fixed at {figure(spec)}"
            for name, spec in zip(PARAMETERS, self.model.specs, strict=True)
            if isinstance(spec, float) and name in self._parameters
        ]
        dropped = f" ({self.n_dropped:,} missing left out)" if self.n_dropped else ""
        lines = [
            f"{self._title()}{dropped}, by {_METHODS[self.method]}{''.join(fixed)}",
            f"log-likelihood {self.loglik:,.3f}, AIC {self.aic:,.2f}",
        ]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    @property
    def _sign(self) -> float:
        return checks.as_sign(self.side)

    @property
    def _gap(self) -> float:
        """How far above its origin the law starts."""
        return 0.0

    @cached_property
    def _design(self) -> Design:
        return self.model.design()

    def _at(self, data: Any) -> Design:
        return self._design if data is None else self.model.design(data)

    def _constant(self, position: int) -> float:
        name, spec = PARAMETERS[position], self.model.specs[position]
        if isinstance(spec, str):
            raise AttributeError(
                f"the {name} depends on covariates. Use .predict(data) or .params."
            )
        return (
            float(self._design.parameters(self.coefficients)[position][0]) if spec is None else spec
        )

    def _plain_parameters(self, data: Any) -> tuple[Any, Any, Any]:
        """The parameters of the upper tail that was fitted: numbers, or arrays over the rows."""
        design = self._at(data)
        loc, scale, shape = design.parameters(self.coefficients)
        rows = design.rows if data is None else len(as_table(data))
        if rows is None:
            return self._sign * loc.item(), scale.item(), shape.item()
        every = np.ones(rows)
        return self._sign * loc * every, scale * every, shape * every

    @property
    def _logged(self) -> Any:
        """Which coefficients are reported without their logarithm: that of a constant scale."""
        return np.array([name == "scale" for name in self._design.names])

    def _natural(self, coefficients: FloatArray) -> FloatArray:
        return np.exp(coefficients, where=self._logged, out=coefficients.copy())

    @cached_property
    def _natural_covariance(self) -> FloatArray:
        if self.method != "mle":
            return np.atleast_2d(np.cov(self._natural(self._draws[:, :-1]), rowvar=False))
        slope = np.exp(self.coefficients * self._logged)[:, None] * self._likelihood.back
        return slope @ self._covariance @ slope.T

    def _series(self, values: FloatArray, name: str) -> pd.Series:
        return pd.Series(values, _index(*self._design.names).view(), name=name, copy=False)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.terms, self._design, self._sign)

    def _information(self) -> FloatArray:
        """Minus the Hessian at the likelihood's point; NaN at the edge of its support."""
        found = self._likelihood.slopes(self._likelihood.point(self.coefficients))
        size = self.coefficients.size
        return np.full((size, size), np.nan) if found is None else -found[2]

    @cached_property
    def _covariance(self) -> FloatArray:
        return invert(self._information())

    @cached_property
    def _surface(self) -> Surface:
        if np.isnan(self._covariance).any():
            raise ConvergenceError(f"this fit has no intervals: {EDGE_NOTE}")
        return Surface(
            self._likelihood, self._likelihood.point(self.coefficients), self._covariance
        )

    def _resample(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Plausible coefficients of a fit by moments."""
        raise NotImplementedError

    @property
    def _size(self) -> int:
        """How many values those moments come from."""
        return self.n

    @cached_property
    def _draws(self) -> FloatArray:
        """Rows of plausible coefficients, each followed by a standard normal number."""
        rng = np.random.default_rng(self.random_state)
        if self.method == "mle":
            return self._coefficients(self._surface.draws(rng, 4000))
        batch = int(np.clip(2e6 // self._size, 1, 1000))
        batches = range(max(1, (1000 if batch > 100 else 200) // batch))
        found = np.concatenate([self._resample(rng, batch) for _ in batches])
        found = found[np.isfinite(found).all(axis=1)]
        return np.column_stack([found, rng.standard_normal(len(found))])

    def _coefficients(self, points: FloatArray) -> FloatArray:
        return np.column_stack([points[:, :-1] @ self._likelihood.back.T, points[:, -1]])

    def _bounds(self, measure: Measure, rising: Any, confidence: float, method: str | None) -> Any:
        """An interval for `rising(measure(coefficients))`; the measure is the nearer to linear."""
        ends = checks.interval_ends(confidence)
        choices = ("profile", "delta") if self.method == "mle" else ("bootstrap",)
        method = checks.as_choice(choices[0] if method is None else method, "method", choices)
        with np.errstate(over="ignore"):
            if method == "bootstrap":
                return rising(np.quantile(measure(self._draws), ends))
            surface = self._surface
            if method == "profile":
                bounds = surface.profile(lambda p: measure(self._coefficients(p)), ndtri(ends[1]))
                return rising(np.array(bounds))
        error = surface.std_error(lambda p: rising(measure(self._coefficients(p))))
        return rising(measure(np.append(self.coefficients, 0.0)[None])) + ndtri(ends) * error

    def _level_table(
        self,
        periods: FloatArray,
        variates: FloatArray,
        design: Design,
        confidence: float,
        method: str | None,
        origin: Any = 0.0,
        error: Any = 0.0,
    ) -> pd.DataFrame:
        """Return levels at the reduced `variates`, one for each row and period.

        They are measured from `origin`, and the variates have the standard `error`.
        """
        per_row = design.rows is not None or variates.ndim > 1
        count = max(design.rows or 1, len(np.atleast_2d(variates)))
        variates = np.broadcast_to(variates, (count, periods.size))
        origins, errors = np.broadcast_to(origin, count), np.broadcast_to(error, count)
        records = [
            (
                row,
                period,
                *origins[row]
                + self._level(design.take([row]), variate, errors[row], confidence, method),
            )
            for row in range(count)
            for period, variate in zip(periods, variates[row], strict=True)
        ]
        table = pd.DataFrame(records, columns=["row", "period", "return_level", "lower", "upper"])
        return table if per_row else table.drop(columns="row")

    def _level(
        self, row: Design, variate: float, error: float, confidence: float, method: str | None
    ) -> FloatArray:
        centre, unit, _ = (part.item() for part in row.parameters(self.coefficients))

        def measure(draws: FloatArray) -> FloatArray:
            loc, scale, shape = (part[:, 0] for part in row.parameters(draws[:, :-1]))
            rise = gpd.from_hazard(variate + error * draws[:, -1], shape)
            reach = self._gap + (scale + shape * self._gap) * rise
            # A heavy tail's level is exponential in the shape; this makes it nearly linear.
            return np.arcsinh((loc - centre + self._sign * reach) / unit)

        def rising(value: FloatArray) -> FloatArray:
            return centre + unit * np.sinh(value)

        estimate = rising(measure(np.append(self.coefficients, 0.0)[None]))
        return np.concatenate([estimate, self._bounds(measure, rising, confidence, method)])


@lru_cache(maxsize=64)
def _index(*names: str) -> pd.Index:
    """Making an index of text costs as much as a small fit."""
    return pd.Index(names)


def as_seed(random_state: Any) -> int:
    """A plain integer, so that lazy intervals agree however often and wherever they are made."""
    if type(random_state) is int and random_state >= 0:
        return random_state
    if isinstance(random_state, float | np.number | int):
        return checks.as_int(random_state, "random_state", minimum=0)
    return int(checks.as_generator(random_state).integers(2**31))


def with_marks(
    table: pd.DataFrame,
    tail: Tail,
    periods: FloatArray,
    count: float,
    predictive: bool,
    reach: bool,
) -> pd.DataFrame:
    """A table of return levels with the columns that come from the tail's draws."""
    drawn = tail.return_levels(periods, claims_per_year=count, predictive=predictive, reach=reach)
    return table.join(drawn.filter(["predictive", "within_reach"]))


def require_rows(design: Design, data: Any) -> None:
    """Refuse to work out intervals for every row of a fit unasked."""
    if data is None and design.rows is not None:
        raise InputError("this fit has covariates. Pass the rows you want as `data`.")


def as_periods(periods: Any, above: float) -> FloatArray:
    """Finite return periods, each longer than `above`."""
    lengths = checks.as_floats(periods, "period").ravel()
    if not lengths.size or not np.all(np.isfinite(lengths) & (lengths > above)):
        raise InputError(f"a return period must be finite and above {above:g}, such as 100.")
    return lengths
