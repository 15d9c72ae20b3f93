"""The transform against exact series for gamma claims, from 0.01 to a million claims a year."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from tailstat import Layer, annual_loss

COUNTS = (0.01, 0.5, 10, 49, 80, 200, 800, 2000, 1e4, 1e5, 1e6)
CHANCES = (0.5, 0.1, 0.005)
DEVIATIONS = (0, 2, 3)  # of a stop loss's retention above the mean


def errors(shape: float, count: float, dispersion: float) -> tuple[float, float]:
    """The largest relative errors of the quantiles and of the stop-loss premiums."""
    claims = stats.poisson(count)
    if dispersion > 1:
        claims = stats.nbinom(count / (dispersion - 1), 1 / dispersion)
    elif dispersion < 1:
        claims = stats.binom(round(count / (1 - dispersion)), 1 - dispersion)
    least, most = max(claims.ppf(1e-14), 1), claims.isf(1e-14)
    # The terms change slowly with a large count, so every so many of them give the whole sum.
    stride = max(int(least**0.5 / 5), 1)
    counts = np.arange(least, most + 1, stride)
    weights, shapes = stride * claims.pmf(counts), shape * counts

    def sf(amount: float) -> float:
        return weights @ stats.gamma.sf(amount, shapes)

    def premium(start: float) -> float:
        return weights @ (shapes * stats.gamma.sf(start, shapes + 1)) - start * sf(start)

    year = annual_loss(stats.gamma(shape), count, dispersion)
    quantiles = [
        year.quantile(1 - chance)
        / brentq(lambda x, p=chance: sf(x) - p, 1e-30, 3 * shapes[-1] + 99)
        for chance in CHANCES
        if sf(0) > 1.01 * chance
    ]
    starts = (
        count * shape + np.array(DEVIATIONS) * (count * shape * (1 + dispersion * shape)) ** 0.5
    )
    prices = year.price([Layer(np.inf, start, stop_loss=True) for start in starts])
    premiums = prices["expected_loss"] / [premium(start) for start in starts]
    return np.abs(np.subtract(quantiles, 1)).max(), np.abs(premiums - 1).max()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {}
    for count in COUNTS:
        dispersions = [1, 3, 1 + 0.005 * count, 1 + 0.03 * count] + [0.5] * (count >= 1)
        found = [errors(shape, count, d) for shape in (0.3, 2, 30) for d in dispersions]
        rows[count] = np.max(found, axis=0)
    print(pd.DataFrame(rows, ["quantile", "stop loss"]).T.to_string(float_format="{:.1e}".format))
