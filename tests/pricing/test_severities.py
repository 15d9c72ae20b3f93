"""Any distribution as a severity, and the transform against exact series at any frequency."""

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.aggregate_accuracy import errors
from tailstat import Layer, annual_loss

NEWER = {
    "truncated": (lambda: stats.truncate(stats.Normal(mu=1), 0), stats.truncnorm(-1, np.inf, 1)),
    "lognormal": (lambda: stats.exp(stats.Normal()), stats.lognorm(1)),
    "poisson": (lambda: stats.make_distribution(stats.poisson)(mu=4), stats.poisson(4)),
    "uniform": (lambda: stats.Uniform(a=2, b=2.5), stats.uniform(2, 0.5)),
}


@pytest.mark.parametrize(
    ("severity", "mean"),
    [
        (stats.rv_discrete(values=([1.1, 5.3, 7.7], [0.5, 0.3, 0.2])), 3.68),
        (stats.rv_discrete(values=([1, 2, 4], [0, 0.5, 0.5]))(loc=0.3), 3.3),
        (stats.poisson(4, loc=0.1), 4.1),
        (stats.geom(1e-6), 1e6),
    ],
)
def test_a_discrete_severity_keeps_all_its_mass(severity, mean):
    assert annual_loss(severity, 1).mean() == pytest.approx(mean, rel=1e-4 if mean > 9 else 1e-9)


@pytest.mark.parametrize("name", NEWER)
def test_scipy_s_newer_distributions_equal_the_older(name):
    make, older = NEWER[name]
    try:
        newer = make()
    except (AttributeError, NotImplementedError, ValueError):
        pytest.skip("this scipy does not have the distribution")
    ours, theirs = (annual_loss(severity, 5) for severity in (newer, older))
    assert ours.mean() == pytest.approx(5 * older.mean(), rel=1e-5)
    assert ours.quantile(0.995) == pytest.approx(theirs.quantile(0.995), rel=1e-4)


def test_anything_with_a_survival_function_is_a_severity():
    class Lomax:
        def sf(self, x):
            return (1 + np.maximum(x, 0)) ** -2.5

    assert annual_loss(Lomax(), 3).mean() == pytest.approx(2, rel=1e-5)


def test_costs_per_claim_take_a_distribution():
    severity = stats.lognorm(1.2, scale=3)

    def capped(limit, order=1):
        return severity.expect(lambda x: x**order, ub=limit) + limit**order * severity.sf(limit)

    row = ts.price_layers(severity, "10 xs 0", claims_per_year=8, dispersion=0.5).iloc[0]
    assert row["expected_cost"] == pytest.approx(capped(10), rel=1e-5)
    variance = 8 * (capped(10, 2) - 0.5 * capped(10) ** 2)
    assert row["annual_sd"] == pytest.approx(variance**0.5, rel=1e-5)
    factors = ts.increased_limit_factors(severity, [10, 50, np.inf])["factor"].tolist()
    expected = np.array([capped(10), capped(50), severity.mean()]) / capped(10)
    assert factors == pytest.approx(expected, rel=1e-5)
    book = annual_loss(severity, 4, limit=[10, 50], deductible=1)
    assert book.mean() == pytest.approx(2 * (capped(10) + capped(50) - 2 * capped(1)), rel=3e-3)
    assert ts.price_layers(stats.pareto(1), "unlimited xs 2")["expected_cost"].item() == np.inf


@pytest.mark.parametrize("as_list", [False, True])
def test_draws_of_any_family_give_intervals_and_predictive_values(as_list):
    sigmas = np.linspace(0.8, 1.2, 41)
    draws = [stats.lognorm(sigma) for sigma in sigmas] if as_list else stats.lognorm(s=sigmas)
    severity = ts.as_severity(stats.lognorm(1), draws)
    year, each = annual_loss(severity, 10), [annual_loss(stats.lognorm(s), 10) for s in sigmas]
    bounds = [each[place].quantile(0.995) for place in (20, 2, 38)]
    assert year.interval("quantile", 0.995) == pytest.approx(bounds, rel=0.015)
    predictive = year.quantile(0.995, predictive=True)
    assert np.mean([one.sf(predictive) for one in each]) == pytest.approx(0.005, rel=0.03)
    upper = ts.price_layers(severity, "5 xs 5")["expected_cost_upper"].item()
    assert 10 * upper == pytest.approx(each[38].price("5 xs 5")["expected_loss"].item(), rel=0.01)


@pytest.mark.parametrize(
    ("count", "dispersion"),
    [
        (0.01, 1),
        (10, 0.5),
        (80, 1),
        (200, 7),
        (800, 1),
        (2000, 1),
        (1e4, 0.5),
        (1e5, 501),
        (1e6, 1),
    ],
)
def test_gamma_claims_match_their_series(count, dispersion):
    quantile, stop_loss = errors(2, count, dispersion)
    assert quantile < 1e-4 and stop_loss < 0.005


def test_bounds_hold_for_very_many_claims():
    scales = np.linspace(0.99, 1.01, 21)
    year = annual_loss(ts.as_severity(stats.gamma(2), stats.gamma(2, scale=scales)), 1e5)
    expected = year.quantile(0.995) * scales[[10, 1, 19]]
    assert year.interval("quantile", 0.995) == pytest.approx(expected, rel=5e-3)


def test_a_stop_loss_after_annual_terms_keeps_the_skewness_of_many_claims():
    year, stop = annual_loss(stats.gamma(2), 300), Layer(np.inf, 600 + 85, stop_loss=True)
    after_idle = year.price([Layer(1e-6, 3, aggregate_limit=1e-6), stop])["expected_loss"][1]
    assert after_idle == pytest.approx(year.price(stop)["expected_loss"].item(), rel=0.025)


def test_a_figure_beyond_the_accuracy_says_so():
    with pytest.warns(ts.TailWarning, match="beyond the accuracy"):
        annual_loss(stats.gamma(2), 1e8).price(Layer(np.inf, 2e8 + 5e4, stop_loss=True))
    with pytest.warns(ts.TailWarning, match="whole number of trials"):
        assert annual_loss(stats.expon(), 2, 0.2).dispersion == pytest.approx(1 / 3, rel=1e-5)
