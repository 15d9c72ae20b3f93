"""Intervals of the classical fits, from few maxima or exceedances. These fits always answer."""

from functools import partial

import numpy as np
from scipy import stats

import tailstat as ts
from benchmarks.panel import Design, Outcome

PERIOD = 200


def outcome(levels, truth):
    lower, upper = levels.loc[0, ["lower", "upper"]]
    return Outcome.of(np.isfinite([lower, upper]).all(), lower, upper, truth)


def gev_maxima(size, shape, rng):
    law = stats.genextreme(-shape, loc=1000, scale=400)
    fit = ts.fit_gev(law.rvs(size, random_state=rng), "lmoments")
    return outcome(fit.return_levels([PERIOD]), law.isf(1 / PERIOD))


def largest_claims(claim, rng):
    """Thirty years of 200 claims, rounded to hundreds: their maxima are only nearly GEV."""
    maxima = claim.rvs((30, 200), random_state=rng).max(axis=1).round(-2)
    truth = claim.ppf((1 - 1 / PERIOD) ** (1 / 200))
    return outcome(ts.fit_gev(maxima, "lmoments").return_levels([PERIOD]), truth)


def gpd_excesses(shape, rng):
    """Ten years of five claims above the threshold."""
    law = stats.genpareto(shape, scale=1000)
    fit = ts.fit_gpd(law.rvs(50, random_state=rng), 0, "pwm")
    return outcome(fit.return_levels([PERIOD], claims_per_year=5), law.isf(1 / (5 * PERIOD)))


def design(name, trial, held_out):
    return Design(name, f"{PERIOD}-year level", trial, must_answer=True, held_out=held_out)


DESIGNS = [
    design("lmoments_25_shape_0.3", partial(gev_maxima, 25, 0.3), False),
    design("lmoments_25_shape_0.7", partial(gev_maxima, 25, 0.7), False),
    design("pwm_50_shape_0.7", partial(gpd_excesses, 0.7), False),
    design("lmoments_15_shape_-0.2", partial(gev_maxima, 15, -0.2), True),
    design("lmoments_60_shape_1", partial(gev_maxima, 60, 1.0), True),
    design("lmoments_lognormal_claims", partial(largest_claims, stats.lognorm(1.8, 0, 2000)), True),
    design("pwm_50_shape_0.2", partial(gpd_excesses, 0.2), True),
]
