"""Two generalised Pareto margins and an extreme value dependence, by censored likelihood."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from tailstat.claims.columns import column, label, warn_if_reordered
from tailstat.core import checks, gpd, newton
from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.result import Result
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.evt.peaks.gpd_solver import solve_gpd
from tailstat.joint.chi import chances_of, chi_table
from tailstat.joint.exponents import MODELS, Model
from tailstat.joint.pairs import as_pairs, require_joint, require_two

_EVD_NAMES = {"log": "logistic", "neglog": "negative logistic", "hr": "husler-reiss"}
_EVD_NAMES["bilog"] = "bilogistic"
_STEP = 3e-4  # of the differences, in parameters of order 1: rounding and curvature both cost 1e-6
_INDEPENDENT = 1e-3  # a smaller chi is the edge of the model, where errors have no meaning


@dataclass(frozen=True, eq=False, repr=False)
class BivariateGPDFit(Result):
    """The result of `fit_bivariate_gpd`.

    Attributes:
        model: The name of the dependence model.
        names: What the two variables are called.
        values: The pairs that were fitted, a row for each.
        thresholds: The two thresholds.
        estimate: The values of `params`.
        covariance: Their covariance, from the observed information.
        loglik: The censored log-likelihood, in the unit of the data.
        notes: What a reader should know of the fit.
    """

    model: str
    names: tuple[str, str]
    values: FloatArray
    thresholds: FloatArray
    estimate: FloatArray
    covariance: FloatArray
    loglik: float
    notes: tuple[str, ...] = ()

    _plotter = "joint.plot_joint"

    @property
    def params(self) -> pd.Series:
        """Each margin's scale and shape, and then the dependence."""
        names = ["scale1", "shape1", "scale2", "shape2", *MODELS[self.model].names]
        return pd.Series(self.estimate, names)

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of `params`."""
        return pd.Series(np.sqrt(self.covariance.diagonal()), self.params.index)

    @property
    def deviance(self) -> float:
        """Minus twice the log-likelihood, as evd prints it."""
        return -2 * self.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, to compare models at the same thresholds."""
        return self.deviance + 2 * self.estimate.size

    @property
    def n(self) -> int:
        """The number of pairs."""
        return len(self.values)

    @property
    def n_exceedances(self) -> tuple[int, ...]:
        """How many pairs exceed the first threshold, the second, and both."""
        above = self.values > self.thresholds
        return (*above.sum(axis=0).tolist(), int(above.all(axis=1).sum()))

    @property
    def limiting_chi(self) -> float:
        """The model's chance that one variable is extreme, given that the other is."""
        return MODELS[self.model].chi(*self.estimate[4:]).item()

    def chi(self, levels: Any = None, confidence: float = 0.9) -> pd.DataFrame:
        """Observed and fitted chi at `levels`, as in `JointFit.chi`."""
        first, second = (chances_of(part) for part in self.values.T)
        return chi_table(
            levels, confidence, lambda top: (first < top, second < top), lambda p: self._both(p, p)
        )

    def sf(self, amounts: Any) -> Any:
        """The chance that both exceed their `amounts`: a pair, or a list of pairs."""
        excess = as_pairs(amounts, self.names) - self.thresholds
        if (excess < 0).any():
            raise InputError(
                f"the model starts at the thresholds, {figure(self.thresholds[0])} and "
                f"{figure(self.thresholds[1])}. Ask at or above them, or use fit_joint."
            )
        rates = np.array(self.n_exceedances[:2]) / (self.n + 1)
        found = self._both(*(rates * gpd.sf(excess, self.estimate[:4:2], self.estimate[1:4:2])).T)
        return found if found.ndim else float(found)

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The estimates, with standard errors and Wald intervals at `confidence`."""
        params, errors = self.params, self.std_errors
        lower, upper = (params + z * errors for z in ndtri(checks.interval_ends(confidence)))
        return pd.DataFrame(
            {"estimate": params, "std_error": errors, "lower": lower, "upper": upper}
        )

    def _both(self, p: FloatArray, q: FloatArray) -> FloatArray:
        a, b = (-np.log1p(-np.maximum(chance, 1e-100)) for chance in (p, q))
        neither = np.expm1(-MODELS[self.model].exponent(a, b, *self.estimate[4:])[0])
        return np.clip(p + q + neither, p * q, np.minimum(p, q))

    def _headline(self) -> str:
        first, second, both = self.n_exceedances
        lines = [
            f"Bivariate GPD, {self.model}: of {self.n:,} pairs, {first:,} exceed "
            f"{figure(self.thresholds[0])} in {self.names[0]}, {second:,} exceed "
            f"{figure(self.thresholds[1])} in {self.names[1]}, and {both:,} both",
            f"Log-likelihood {self.loglik:.3f}; limiting chi {self.limiting_chi:.2f}",
        ]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def fit_bivariate_gpd(
    x: Any,
    y: Any,
    thresholds: Any,
    model: str = "logistic",
    *,
    data: Any = None,
    missing: str = "raise",
) -> BivariateGPDFit:
    """Fit two GPD margins and their dependence together, as `fbvpot` of the R package evd does.

    A value under its threshold counts only as being under it. Each model assumes that the largest
    values come together or are exactly independent, and none knows of policy limits: for claims,
    prefer `fit_joint`.

    Args:
        x, y: The two values of each observation.
        thresholds: One for `x` and one for `y`.
        model: "logistic", "negative logistic", "husler-reiss" or "bilogistic"; or evd's "log",
            "neglog", "hr" or "bilog".
        data: A table, of which `x` and `y` may name columns.
        missing: "drop" leaves out, and counts, pairs with a missing or infinite value.

    Returns:
        The fit, with `params`, `std_errors`, `loglik`, `chi` and `sf`.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> x, y = rng.pareto(2, 2000) * rng.uniform(0.2, 1, (2, 2000))
        >>> fit = fit_bivariate_gpd(x, y, thresholds=(1, 1))
        >>> round(fit.limiting_chi, 1)
        0.6
    """
    model = _model_name(model)
    names = label(x, data) or "x", label(y, data) or "y"
    x, y = column(x, data), column(y, data)
    warn_if_reordered(x=x, y=y)
    first = checks.as_vector(x, "x")
    second = checks.as_vector(y, "y", first.size)
    kept = checks.usable_rows(first, missing, "x") & checks.usable_rows(second, missing, "y")
    values, starts = (
        np.column_stack([first, second])[kept],
        as_pairs(thresholds, names, "thresholds"),
    )
    if starts.ndim > 1:
        raise InputError("thresholds must be one pair of numbers.")
    above = values > starts
    for name, part, beyond, start in zip(names, values.T, above.T, starts, strict=True):
        if (count := int(beyond.sum())) < checks.FEWEST_TO_FIT:
            cause = checks.too_few_exceedances(count, count, part.size, start, part.max(), 1.0)
            raise InputError(f"for {name}, {cause}")
        checks.require_distinct(part[beyond], 3, f"exceedances of {name}")
    both = above[:, 0] & above[:, 1]
    require_joint(int(both.sum()), len(values), starts, "Lower the thresholds.")
    if both.sum() == above.sum(axis=0).min():
        require_two(values[:, 0], values[:, 1], names)
    estimate, covariance, loglik = _maximum(MODELS[model], values - starts)
    notes = [f"Left out {np.sum(~kept):,} pairs with a missing value."] * (not kept.all())
    if MODELS[model].chi(*estimate[4:]) < _INDEPENDENT:
        notes.append("The best fit is independence, where the dependence has no standard error.")
        covariance[4:], covariance[:, 4:] = np.nan, np.nan
    return BivariateGPDFit(model, names, values, starts, estimate, covariance, loglik, (*notes,))


def _model_name(model: Any) -> str:
    plain = unicodedata.normalize("NFKD", str(model)).encode("ascii", "ignore").decode().lower()
    spellings = {name.replace("-", " "): name for name in MODELS} | _EVD_NAMES
    found = spellings.get(plain.replace("-", " ").replace("_", " "), model)
    return checks.as_choice(found, "model", list(MODELS))


def _maximum(model: Model, excess: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """The estimates, their covariance and the log-likelihood, from each margin's own fit."""
    above = excess > 0
    counts = above.sum(axis=0)
    margins = [solve_gpd(np.sort(part[part > 0])) for part in excess.T]
    # Excesses in their own scale make the search the same in every unit.
    units = np.array([margin.scale for margin in margins])
    chi = np.clip(2 * np.sum(above[:, 0] & above[:, 1]) / counts.sum() - 0.08, 0.05, 0.95)
    free = (logit if model.bounded else np.log)(model.for_chi(chi))
    shapes = [max(margin.shape, -0.4) for margin in margins]
    start = np.array([0, shapes[0], 0, shapes[1], *[free] * len(model.names)])
    slopes = _Differences(_likelihood(model, excess / units), start.size)
    best = newton.maximise(slopes, start, np.array([1, 0.5, 1, 0.5, 2, 2])[: start.size], 1e-6)
    dependence = (expit if model.bounded else np.exp)(best.point[4:])
    independent = model.chi(*dependence) < _INDEPENDENT
    if not np.isfinite(best.value) or not (best.converged or independent):
        raise ConvergenceError(
            "the likelihood has no maximum: a shape tends to -1, or the dependence to the edge of "
            "this model. Try other thresholds, or the logistic model."
        )
    estimate = np.append(best.point[:4], dependence)
    estimate[:4:2] = units * np.exp(estimate[:4:2])
    stretch = np.append(
        [estimate[0], 1, estimate[2], 1], dependence * (1 - model.bounded * dependence)
    )
    covariance, known = np.full((start.size,) * 2, np.nan), slice(4 if independent else None)
    covariance[known, known] = newton.invert(-slopes.hessian[known, known])
    loglik = best.value - counts @ np.log(units)
    return estimate, covariance * stretch * stretch[:, None], float(loglik)


def _likelihood(model: Model, excess: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """The log-likelihood for rows of: log scale and shape, twice, and the free dependence."""
    n, (in_x, in_y) = len(excess), (excess > 0).T
    # Pairs beyond in x alone, in both and in y alone; then one row for all those in neither.
    groups = [excess[rows] for rows in (in_x & ~in_y, in_x & in_y, ~in_x & in_y)]
    one, two, three = np.cumsum([len(group) for group in groups])
    rows = np.vstack(groups)
    places = slice(0, two), slice(one, three)

    def loglik(points: FloatArray) -> FloatArray:
        total, exponents = np.zeros(len(points)), []
        for j, place in enumerate(places):
            log_scale, shape, part = points[:, [2 * j]], points[:, [2 * j + 1]], rows[place, j]
            rate, hazard = part.size / (n + 1), gpd.hazard(part * np.exp(-log_scale), shape)
            a = np.full((len(points), three + 1), -np.log1p(-rate))
            a[:, place] = -np.log1p(-rate * np.exp(-hazard))
            total += (a[:, place] - (1 + shape) * hazard).sum(axis=1)
            total += part.size * (np.log(rate) - log_scale[:, 0])
            exponents.append(a)
        dependence = (expit if model.bounded else np.exp)(points[:, 4:].T[..., None])
        value, by_a, by_b, mixed = model.exponent(*exponents, *dependence)
        joint = by_a[:, one:two] * by_b[:, one:two] + mixed[:, one:two]
        total += np.log(np.hstack([by_a[:, :one], joint, by_b[:, two:three]])).sum(axis=1)
        return total - value[:, :three].sum(axis=1) - (n - three) * value[:, three]

    return loglik


class _Differences:
    """A function's value, gradient and Hessian, from one call on all the points they need."""

    def __init__(self, function: Callable[[FloatArray], FloatArray], size: int) -> None:
        steps, self.pairs = _STEP * np.eye(size), np.triu_indices(size, 1)
        corners = steps[self.pairs[0]] + steps[self.pairs[1]]
        self.function, self.hessian = function, steps
        self.offsets = np.vstack([np.zeros(size), steps, -steps, corners])

    def __call__(self, point: FloatArray) -> newton.Slopes | None:
        found, (i, j), size = self.function(point + self.offsets), self.pairs, point.size
        if not np.isfinite(found).all():
            return None
        change = found[1:] - found[0]
        up, down, corners = change[:size], change[size : 2 * size], change[2 * size :]
        hessian = np.diag(up + down)
        hessian[i, j] = hessian[j, i] = corners - up[i] - up[j]
        self.hessian = hessian / _STEP**2
        return found[0], (up - down) / (2 * _STEP), self.hessian
