"""Backtests of a quantile: how often it was exceeded, and whether exceedances came in runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from tailstat.core import checks
from tailstat.core.result import Result
from tailstat.core.text import figure, percent
from tailstat.core.types import BoolArray, FloatArray
from tailstat.quantile.metrics import Forecasts


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Likelihood ratio tests of the quantiles `predicted` at `level` for the losses `y`.

    `hits` marks the exceedances, and `tests` maps each test's name to its statistic and degrees
    of freedom. The last is the headline test, whose `statistic` and `p_value` are attributes.
    """

    y: FloatArray
    predicted: FloatArray
    level: float
    hits: BoolArray
    expected: float
    tests: dict[str, tuple[float, int]]

    _plotter = "quantile.plot_backtest"

    @property
    def n_exceedances(self) -> int:
        """How many losses lay beyond their quantile."""
        return int(self.hits.sum())

    @property
    def statistic(self) -> float:
        """The headline test's likelihood ratio statistic."""
        return float(self.summary()["statistic"].iloc[-1])

    @property
    def p_value(self) -> float:
        """The headline test's chi-squared p-value; rough under 5 expected exceedances."""
        return float(self.summary()["p_value"].iloc[-1])

    def summary(self) -> pd.DataFrame:
        """One row per test."""
        rows = [(name, value, df, chdtrc(df, value)) for name, (value, df) in self.tests.items()]
        return pd.DataFrame(rows, columns=["test", "statistic", "df", "p_value"])

    def _headline(self) -> str:
        return (
            f"{self.n_exceedances:,} of {self.y.size:,} losses lie beyond their "
            f"{percent(self.level)} quantile, against {figure(self.expected, 3)} expected."
        )


def kupiec_test(y: Any, predicted: Any, level: float, side: str = "upper") -> Backtest:
    """Kupiec's (1995) test that the losses `y` exceed `predicted` at the rate `level` implies.

    With `side="lower"`, an exceedance is a loss below its quantile.

    >>> round(kupiec_test([0] * 95 + [2] * 5, predicted=1, level=0.99).statistic, 3)
    8.258
    """
    level, sign = checks.as_level(level), checks.as_sign(side)
    data = Forecasts.of(y, predicted, level)
    losses, quantiles = data.y[:, 0].copy(), data.predicted[:, 0].copy()
    hits, chance = sign * losses > sign * quantiles, 1 - level if sign > 0 else level
    expected = hits.size * np.array([1 - chance, chance])
    tests = {"coverage": (_deviance(np.bincount(hits, minlength=2), expected), 1)}
    return Backtest(losses, quantiles, level, hits, float(expected[1]), tests)


def christoffersen_test(y: Any, predicted: Any, level: float, side: str = "upper") -> Backtest:
    """Christoffersen's (1998) tests, on losses `y` in time order; arguments as in `kupiec_test`.

    Independence asks whether one exceedance makes the next more likely. Conditional coverage,
    the headline, adds Kupiec's statistic to that.
    """
    test = kupiec_test(y, predicted, level, side)
    moves = np.bincount(2 * test.hits[:-1] + test.hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / max(int(moves.sum()), 1)
    runs = _deviance(moves, expected)
    more = {"independence": (runs, 1), "conditional coverage": (test.statistic + runs, 2)}
    return Backtest(test.y, test.predicted, test.level, test.hits, test.expected, test.tests | more)


def _deviance(seen: np.ndarray, expected: FloatArray) -> float:
    return max(2 * float(np.sum(xlogy(seen, seen) - xlogy(seen, expected))), 0.0)
