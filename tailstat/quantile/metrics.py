"""Judge anyone's quantile predictions against the losses that followed.

With one level, `predicted` has a value per row and a metric is a float. With a list of k levels
it has k columns and a metric is an array of k. One number stands for the same value in each row.
"""

from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Result
from tailstat.core.text import counted, percent
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.weighted import effective_size, weighted_quantile


class Forecasts(NamedTuple):
    """Checked predictions: `y` is (n, 1), `predicted` (n, k), and `levels` (k,)."""

    y: FloatArray
    predicted: FloatArray
    levels: FloatArray
    weights: FloatArray | None
    single: bool

    @classmethod
    def of(cls, y: Any, predicted: Any, level: Any = None, weights: Any = None) -> "Forecasts":
        losses = checks.as_vector(y, "y")
        if losses.size == 0 or not np.isfinite(losses).all():
            raise InputError(
                f"y has {losses.size:,} values, of which {np.sum(~np.isfinite(losses)):,} are "
                "missing or infinite. Pass at least one loss, and leave those rows out."
            )
        values = checks.as_floats(predicted, "predicted")
        single = np.ndim(level) == 0 if level is not None else values.ndim < 2
        if values.ndim < 2:
            values = checks.by_row(values, "predicted", losses.size)[:, None]
        width = values.shape[1]
        levels = np.full(width, np.nan) if level is None else checks.as_levels(level).ravel()
        if values.shape != (losses.size, levels.size):
            raise InputError(
                f"predicted has shape {values.shape}, for {counted(losses.size, 'loss', 'losses')} "
                f"and {counted(levels.size, 'level')}. Pass a row per loss and a column per level."
            )
        if absent := int(np.count_nonzero(~np.isfinite(values))):
            raise InputError(
                f"{absent:,} predictions are missing or infinite. If the model refused them, "
                'judge a lower level or fit it with gates="warn".'
            )
        return cls(losses[:, None], values, levels, checks.as_weights(weights, losses.size), single)

    def mean(self, values: np.ndarray) -> FloatArray:
        return np.average(values, axis=0, weights=self.weights)

    def loss(self, predicted: FloatArray) -> FloatArray:
        return self.mean(pinball(self.y - predicted, self.levels))

    def answer(self, values: FloatArray) -> Any:
        return float(values[0]) if self.single else values


def pinball(residual: FloatArray, level: Any) -> FloatArray:
    """The pinball loss of each residual, the loss minus its predicted quantile."""
    return residual * (level - (residual < 0))


def pinball_loss(y: Any, predicted: Any, level: Any, sample_weight: Any = None) -> Any:
    """The mean pinball loss of the quantiles `predicted` at `level` for the losses `y`.

    >>> pinball_loss([0.0, 10.0], 4.0, level=0.75)
    2.75
    """
    data = Forecasts.of(y, predicted, level, sample_weight)
    return data.answer(data.loss(data.predicted))


def coverage(y: Any, predicted: Any, sample_weight: Any = None) -> Any:
    """The share of the losses `y` at or below the quantiles `predicted`."""
    data = Forecasts.of(y, predicted, None, sample_weight)
    return data.answer(data.mean(data.y <= data.predicted))


def calibration_error(y: Any, predicted: Any, level: Any, sample_weight: Any = None) -> Any:
    """`level` minus the coverage of the losses `y`: positive where `predicted` is too low."""
    data = Forecasts.of(y, predicted, level, sample_weight)
    return data.answer(data.levels - data.mean(data.y <= data.predicted))


def kendall_concordance(y: Any, predicted: Any) -> Any:
    """Kendall's tau-b between the losses `y` and `predicted`; 0 where either is constant."""
    from scipy.stats import kendalltau

    data = Forecasts.of(y, predicted)
    losses = data.y[:, 0]
    taus = [kendalltau(losses, q)[0] if np.ptp(q) * np.ptp(losses) else 0 for q in data.predicted.T]
    return data.answer(np.array(taus, dtype=float))


def koenker_machado_r2(y: Any, predicted: Any, level: Any, sample_weight: Any = None) -> Any:
    """The share of the best constant's pinball loss on `y` that `predicted` at `level` saves.

    The constant is fitted to `y` itself, so held-out values far in the tail can be negative.
    """
    data = Forecasts.of(y, predicted, level, sample_weight)
    loss = data.loss(data.predicted)
    naive = data.loss(weighted_quantile(data.y[:, 0], data.levels, data.weights))
    return data.answer(np.where(naive > 0, 1 - loss / np.where(naive > 0, naive, 1), loss == 0))


def pit(y: Any, predicted: Any, level: Any, random_state: RandomState = 0) -> FloatArray:
    """The probability integral transform of the losses `y` under a grid of quantiles.

    Each value is drawn evenly between the levels whose `predicted` quantiles enclose the loss,
    so right quantiles give exactly uniform values, however coarse the grid `level` is.
    """
    data = Forecasts.of(y, predicted, level)
    edges = np.concatenate([[0.0], np.sort(data.levels), [1.0]])
    low = edges[np.sum(data.predicted < data.y, axis=1)]
    high = edges[np.sum(data.predicted <= data.y, axis=1) + 1]
    return low + (high - low) * checks.as_generator(random_state).random(low.size)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """How quantiles fared on `n` losses: `table` has a row per level.

    `exceedances` counts the losses past the quantile, and `expected_lower` to `expected_upper`
    is its binomial band at `confidence`. With weights, counts are in effective rows.
    """

    table: pd.DataFrame
    n: int
    confidence: float

    _plotter = "quantile.plot_calibration"

    def summary(self) -> pd.DataFrame:
        """One row per level."""
        return self.table.copy()

    def _headline(self) -> str:
        return (
            f"On {counted(self.n, 'loss', 'losses')}, {self.table['calibrated'].sum()} of "
            f"{counted(len(self.table), 'level')} had a count of exceedances within the "
            f"{percent(self.confidence)} band."
        )


def evaluate_quantiles(
    y: Any,
    predicted: Any,
    level: Any,
    sample_weight: Any = None,
    confidence: float = 0.9,
    side: str = "upper",
) -> Calibration:
    """Every metric of the quantiles `predicted` at `level` for the losses `y`, in one table.

    `sample_weight` weights all but the concordance, and `confidence` sets the binomial bands.
    With `side="lower"`, an exceedance is a loss below its quantile.
    """
    from scipy.stats import binom

    y, predicted, levels, weights, _ = Forecasts.of(y, predicted, level, sample_weight)
    confidence = checks.as_level(confidence, "confidence")
    n = y.size if weights is None else round(effective_size(weights))
    covered = coverage(y, predicted, weights)
    reached, chance = coverage(-y, -predicted, weights), 1 - levels
    under, over = covered, reached
    if checks.as_sign(side) < 0:
        under, over, chance = reached, covered, levels
    count = np.rint(n * (1 - under)).astype(int)
    # A loss that equals its quantile may be counted on either side of it.
    with_ties = np.rint(n * over)
    lower, upper = binom.interval(confidence, n, chance)
    table = {
        "level": levels,
        "exceedances": count,
        "expected": n * chance,
        "expected_lower": lower,
        "expected_upper": upper,
        "calibrated": (count <= upper) & (with_ties >= lower),
        "coverage": covered,
        "calibration_error": levels - covered,
        "pinball_loss": pinball_loss(y, predicted, levels, weights),
        "r2": koenker_machado_r2(y, predicted, levels, weights),
        "concordance": kendall_concordance(y, predicted),
    }
    return Calibration(pd.DataFrame(table), n, confidence)


def quantile_scorer(metric: str = "pinball", level: Any = None) -> Any:
    """A scikit-learn scorer, for which larger is better, averaged over the levels.

    `metric` is "pinball" (negated), "calibration" (the absolute error, negated), "r2" or
    "concordance". `level` defaults to the estimator's own; an estimator whose `predict` takes a
    level is asked for this one. With scikit-learn's metadata routing, it takes any `exposure`.
    """
    checks.as_choice(metric, "metric", ("pinball", "calibration", "r2", "concordance"))
    if level is not None:
        checks.as_levels(level)
    return _Scorer(_score, metric=metric, level=level)


class _Scorer(partial):
    def get_metadata_routing(self) -> Any:
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner="quantile_scorer")
        request.score.add_request(param="exposure", alias=True)
        return request


def final_step(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """The estimator inside any searches and pipelines, and `X` as that one sees it."""
    model = getattr(estimator, "best_estimator_", estimator)
    if not hasattr(model, "steps"):
        return model, X
    return final_step(model[-1], X if X is None or len(model) == 1 else model[:-1].transform(X))


def _score(
    estimator: Any,
    X: Any,
    y: Any,
    sample_weight: Any = None,
    *,
    metric: str,
    level: Any,
    exposure: Any = None,
) -> float:
    model, X = final_step(estimator, X)
    own = getattr(model, "_level", getattr(model, "level", None))
    level = own if level is None else level
    if level is None:
        raise InputError("this estimator has no level of its own. Pass level to quantile_scorer.")
    if hasattr(model, "_expect_exposure"):
        model._expect_exposure(exposure)
        predicted = model.predict(X, level=level, exposure=exposure)
    elif "level" in signature(model.predict).parameters:
        predicted = model.predict(X, level=level)
    elif own is None or np.array_equal(own, level):
        predicted = model.predict(X)
    else:
        raise InputError(f"the estimator predicts level {own}, not {level}. Make them agree.")
    if metric == "pinball":
        value = -pinball_loss(y, predicted, level, sample_weight)
    elif metric == "calibration":
        value = -np.abs(calibration_error(y, predicted, level, sample_weight))
    elif metric == "r2":
        value = koenker_machado_r2(y, predicted, level, sample_weight)
    else:
        value = kendall_concordance(y, predicted)
    return float(np.mean(value))
