"""A candidate's tail counterpart: the law of a loss over a threshold t, given that it passes t."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from tailstat.core.errors import InputError
from tailstat.core.quadrature import NODES, WEIGHTS
from tailstat.core.types import FloatArray
from tailstat.evt.index.pareto_scores import energy_score, energy_sd

Function = Callable[[FloatArray], FloatArray]

_LOG_NODES, _LOG_WEIGHTS = np.log(NODES), np.log(WEIGHTS)
_TABLE = 160  # above this many losses, the numerical energy score is interpolated


@dataclass(frozen=True)
class Pareto:
    """Survival y ** (-1 / shape), whatever the threshold."""

    shape: float
    start: float = 0.0

    def logpdf(self, x: FloatArray) -> FloatArray:
        return -np.log(self.shape) - (1 + 1 / self.shape) * np.log(x)

    def logsf(self, x: FloatArray) -> FloatArray:
        return -np.log(x) / self.shape

    def has_moment(self, order: float) -> bool:
        return order * self.shape < 1

    def energy(self, ratios: FloatArray, threshold: float, exponent: float) -> FloatArray:
        return energy_score(ratios, self.shape, exponent)

    def sd(self, threshold: float, exponent: float | None) -> float:
        """The score's standard deviation if the law is true; no exponent means the log score."""
        return 1 + self.shape if exponent is None else energy_sd(self.shape, exponent)


@dataclass(frozen=True)
class Distribution:
    """Any continuous law that is known from `start` upward. Its scores are by quadrature."""

    logpdf: Function
    logsf: Function
    isf: Function
    start: float = 0.0

    @property
    def shape(self) -> float:
        """The slope of the log quantile as far out as the law can be computed."""
        return self._quantiles[1]

    def has_moment(self, order: float) -> bool:
        # Nearer to 1 the integral converges too slowly to be told from one that does not.
        return order * self.shape < 0.98

    def energy(self, ratios: FloatArray, threshold: float, exponent: float) -> FloatArray:
        from scipy.interpolate import CubicSpline

        if self._log_survival(threshold) == -np.inf:
            return np.full(ratios.size, -np.inf)
        logs = np.log(ratios)
        tabulate = logs.size > _TABLE and logs.max() > 0
        at = np.linspace(0, np.sqrt(logs.max()), _TABLE) ** 2 if tabulate else logs
        beyond = self._log_survival(threshold * np.exp(at))
        relative = self._relative_distance(at, beyond, threshold, exponent)
        if tabulate:
            relative = CubicSpline(np.sqrt(at), relative)(np.sqrt(logs))
        return self._half_spread(threshold, exponent) - ratios**exponent * relative

    def sd(self, threshold: float, exponent: float | None) -> float:
        """The score's standard deviation if the law is true; no exponent means the log score."""
        if exponent is not None and not self.has_moment(2 * exponent):
            return np.inf
        if (base := self._log_survival(threshold)) == -np.inf:
            return np.nan
        near = (1e-12 if exponent is None else 1e-120) < NODES
        beyond = base + _LOG_NODES[near]
        logs = np.maximum(self._log_quantile(beyond) - np.log(threshold), 0)
        with np.errstate(all="ignore"):
            if exponent is None:
                scores = self.logpdf(threshold * np.exp(logs))
            else:
                relative = self._relative_distance(logs, beyond, threshold, exponent)
                scores = np.exp(exponent * logs) * relative
        finite = np.isfinite(scores)
        return float(np.sqrt(np.cov(scores[finite], aweights=WEIGHTS[near][finite], ddof=0)))

    def _log_survival(self, amounts: float | FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return self.logsf(np.asarray(amounts))

    def _half_spread(self, threshold: float, b: float) -> float:
        """E|X - X'| ** b / 2, as the integral over the pairs in which X' is the larger."""
        beyond = self._log_survival(threshold) + _LOG_NODES
        smaller, larger = (
            self._log_quantile(beyond),
            self._log_quantile(beyond[:, None] + _LOG_NODES),
        )
        weights = (_LOG_WEIGHTS + _LOG_NODES)[:, None] + _LOG_WEIGHTS
        gaps = _log_gap(larger, smaller[:, None]) - np.log(threshold)
        return float(np.exp(weights + b * gaps).sum())

    def _relative_distance(
        self, logs: FloatArray, beyond: FloatArray, threshold: float, b: float
    ) -> FloatArray:
        """E|X / y - 1| ** b at y = exp(logs), whose log survival is `beyond`.

        The integral is split at y, which puts the kink at the ends of both parts.
        """
        base, amount = self._log_survival(threshold), (logs + np.log(threshold))[:, None]
        share = np.clip(beyond - base, -1e4, -1e-300)[:, None]
        rest = np.log(-np.expm1(share))
        total = np.zeros(logs.size)
        for mass, nodes in (
            (share, share + _LOG_NODES),
            (rest, np.logaddexp(share, rest + _LOG_NODES)),
        ):
            gaps = _log_gap(self._log_quantile(base + nodes), amount) - amount
            total += np.exp(mass + _LOG_WEIGHTS + b * gaps).sum(axis=1)
        return total

    def _log_quantile(self, log_survival: FloatArray) -> FloatArray:
        log_survival = np.minimum(log_survival, -1e-13)
        return self._quantiles[0](np.log(-np.expm1(log_survival)) - log_survival)

    @cached_property
    def _quantiles(self) -> tuple[Function, float]:
        """The log quantile by the log odds of its level, continued as a power law; and its slope.

        One table serves every threshold, and stops where the law's own functions lose accuracy.
        """
        from scipy.interpolate import CubicSpline

        odds = np.sinh(np.linspace(-4.1, 7.2, 1500))
        log_survival = -np.logaddexp(0, odds)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            amounts = self.isf(np.exp(log_survival))
            sound = np.isfinite(amounts) & (np.abs(amounts) < 1e250)
            sound &= np.abs(self.logsf(amounts) - log_survival) < 1e-5
        sound[odds > 0] = np.logical_and.accumulate(sound[odds > 0])
        if not sound[odds > 8].any():
            raise InputError(
                "a candidate's isf and logsf disagree in its tail, so its energy score cannot be "
                'computed. Use rule="log".'
            )
        odds, amounts = odds[sound], amounts[sound]
        unit = np.abs(np.interp([-1, 1], odds, amounts)).max()
        # The inverse sinh is a logarithm in the tail, and still defined at and below zero.
        heights = np.arcsinh(amounts / unit)
        spline = CubicSpline(odds, heights)
        slope = float((heights[-1] - heights[-20]) / (odds[-1] - odds[-20]))

        def log_quantile(at: FloatArray) -> FloatArray:
            height = spline(np.clip(at, odds[0], odds[-1])) + slope * np.maximum(at - odds[-1], 0)
            height = np.maximum(height, 1e-300)
            return height + np.log(-np.expm1(-2 * height)) + np.log(unit / 2)

        return log_quantile, slope


@dataclass(frozen=True)
class FullModel:
    """A `law` of the losses above its start, and the log of the chance that a loss gets there.

    `below` is the chance of a loss at or above an amount short of the start, if the model has one.
    """

    law: Distribution
    log_rate: float = 0.0
    below: Function | None = None

    def reported_above(self, deductibles: FloatArray) -> "FullModel":
        """The model of the losses that passed these deductibles, for amounts beyond them all."""
        points, counts = np.unique(deductibles, return_counts=True)
        logs, short = self.logsf(np.maximum(points, self.start)), points < self.start
        # A tail with nothing below its start gives its rate per reported loss already.
        logs[short] = 0.0 if self.below is None else np.log(self.below(points[short]))
        if np.isinf(logs).any():  # it rules out a loss, which its score will show
            return self
        gain = float(logsumexp(-logs, b=counts / counts.sum()))
        return replace(self, log_rate=self.log_rate + gain, below=None)

    @property
    def start(self) -> float:
        return self.law.start

    def logsf(self, x: FloatArray) -> FloatArray:
        return self.log_rate + self.law.logsf(x)

    def logcdf(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1(self.logsf(x)))


Law = Pareto | Distribution


def _log_gap(first: FloatArray, second: FloatArray) -> FloatArray:
    """log |exp(first) - exp(second)|."""
    apart = np.maximum(np.abs(first - second), 1e-300)
    return np.maximum(first, second) + np.log(-np.expm1(-apart))
