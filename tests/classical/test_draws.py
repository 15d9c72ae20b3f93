import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks import panel
from benchmarks.panel.classical import DESIGNS
from tailstat.evt.classical.moment_draws import gev_draws, gpd_draws
from tailstat.evt.peaks.gpd_solver import pwm_gpd


@pytest.mark.parametrize("design", [d for d in DESIGNS if not d.held_out], ids=lambda d: d.name)
def test_the_200_year_level_is_covered(design):
    row = panel.run(design, samples=40)
    assert row["answered %"] == 100
    assert row["false comfort %"] <= 20


@pytest.mark.parametrize("shape", [-0.8, 0.7, 2.5])
def test_the_true_shape_has_a_uniform_rank_among_the_draws(rng, shape):
    ranks = []
    laws = stats.genextreme(-shape), stats.genpareto(shape)
    for maxima, excess in zip(*(law.rvs((150, 12), random_state=rng) for law in laws), strict=True):
        drawn = gev_draws(maxima, False, 100, rng)[:, 2]
        _, shapes = gpd_draws(excess.mean(), pwm_gpd(excess).shape, 12, 100, rng)
        ranks.append([np.mean(drawn < shape), np.mean(shapes < shape)])
    assert stats.kstest(ranks, "uniform").pvalue.min() > 0.001


def test_the_intervals_follow_the_unit_and_the_side(rng):
    x = stats.genextreme(-0.3).rvs(25, random_state=rng)
    names = ["return_level", "lower", "upper"]
    plain = ts.fit_gev(x, "lmoments").return_levels([200])[names].to_numpy()
    moved = ts.fit_gev(1e12 - 1e9 * x, "lmoments", side="lower").return_levels([200])
    assert moved[["return_level", "upper", "lower"]].to_numpy() == pytest.approx(1e12 - 1e9 * plain)


def test_huge_weights_do_not_simulate_that_many_losses(rng):
    fit = ts.fit_gpd(rng.pareto(5, 50), 0, "pwm", frequency_weight=1e9)
    assert fit._size == 100_000


def test_draws_of_a_small_likelihood_follow_its_skew():
    fit = ts.fit_gpd(stats.genpareto(0.5).ppf((np.arange(25) + 0.5) / 25), 0)
    log_scale, shape = np.meshgrid(np.linspace(-2, 2, 150), np.linspace(-0.5, 4, 400))
    excess = fit.losses.values[:, None, None]
    mass = np.exp(stats.genpareto.logpdf(excess, shape, 0, np.exp(log_scale)).sum(0)).sum(1)
    exact = np.interp([0.05, 0.95], mass.cumsum() / mass.sum(), shape[:, 0])
    assert np.quantile(fit.tail.draws.take(slice(None)).shape, [0.05, 0.95]) == pytest.approx(
        exact, abs=0.04
    )
