"""Scores against quadrature, and the estimators that maximise them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import tailstat as ts
from tailstat.datasets.scoring_designs import simulate_heavy_tail
from tailstat.evt.index.pareto_scores import crps, energy_score, energy_sd

RATIOS = np.array([1.0, 1.001, 1.7, 2.5, 12.0, 3e3, 1e7])


@pytest.fixture(scope="module")
def losses():
    return simulate_heavy_tail("frechet", 4000, 0.4, random_state=1)


def integral(function, *edges):
    pieces = pairwise(edges)
    return sum(quad(function, a, b, epsabs=1e-12, epsrel=1e-11, limit=200)[0] for a, b in pieces)


def energy_by_quadrature(y, g, b):
    """From the definition, on the scale of the hazard h, where X = exp(g h)."""
    end = min(40 / (1 - b * g), 300 / g)

    def distance(at):
        return integral(
            lambda h: abs(np.exp(g * h) - np.exp(g * at)) ** b * np.exp(-h), 0, min(at, end), end
        )

    def beyond(at):
        return integral(lambda h: np.expm1(g * h) ** b * np.exp(b * g * at - 2 * at - h), 0, end)

    return integral(beyond, 0, end) - distance(np.log(y) / g)


@pytest.mark.parametrize(
    ("shape", "exponent"),
    [
        (0.05, 1.9),
        (0.33, 1.5),
        (0.5, 1),
        (0.8, 1),
        (0.5, 0.4),
        (1.0, 0.45),
        (0.25, 0.7),
        (0.01, 0.5),
        (1.33, 0.2),
        (4, 0.1),
    ],
)
def test_energy_score_agrees_with_quadrature(shape, exponent):
    expected = [energy_by_quadrature(y, shape, exponent) for y in RATIOS]
    np.testing.assert_allclose(energy_score(RATIOS, shape, exponent), expected, rtol=1e-8)


@pytest.mark.parametrize("shape", [0.1, 0.5, 0.9])
def test_crps_agrees_with_the_integral_of_the_squared_error(shape):
    def squared_error(y):
        below = integral(lambda t: np.expm1(-t / shape) ** 2 * np.exp(t), 0, np.log(y))
        return below + integral(lambda t: np.exp(t - 2 * t / shape), np.log(y), np.inf)

    np.testing.assert_allclose(crps(RATIOS, shape), [-squared_error(y) for y in RATIOS], rtol=1e-8)


@pytest.mark.parametrize(("shape", "exponent"), [(0.3, 1), (0.45, 1), (1.0, 0.3), (0.2, 1.6)])
def test_energy_sd_agrees_with_quadrature(shape, exponent):
    def moment(power):
        def term(h):
            return energy_score(np.exp([shape * h]), shape, exponent)[0] ** power * np.exp(-h)

        return integral(term, 0, 1, 10, 300)

    assert energy_sd(shape, exponent) == pytest.approx(np.sqrt(moment(2) - moment(1) ** 2), 1e-8)


def test_log_score_is_the_mean_log_density_at_every_k(losses):
    top, k = np.sort(losses)[::-1], [300, 1, 50, 50, 3999]
    expected = [stats.pareto(1 / 0.7).logpdf(top[:j] / top[j]).mean() for j in k]
    np.testing.assert_allclose(ts.tail_score(losses, 0.7, k), expected, rtol=1e-10)
    assert type(ts.tail_score(losses, 0.7, k=50.0)) is float


@pytest.mark.parametrize("options", [{}, {"rule": "crps"}, {"rule": "energy", "exponent": 0.3}])
def test_a_scipy_pareto_scores_as_its_shape_does(losses, options):
    law = stats.pareto(1 / 0.4, scale=0.01)
    ranking = ts.rank_tails(losses, [0.4, law], k=[40, 400], **options)
    np.testing.assert_allclose(*ranking.scores, rtol=1e-7)
    np.testing.assert_allclose(*ranking.sd, rtol=1e-5)
    assert len(ranking.tied) == 2


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(1.2),
        stats.f(3, 5),
        stats.norm(-1, 3),
        stats.uniform(0, 9),
        stats.pareto(2, 0, 5),
    ],
    ids=lambda law: law.dist.name,
)
def test_tail_counterpart_crps_agrees_with_quadrature(losses, law):
    top = np.sort(losses)[::-1][::200][:3]
    threshold = top[-1]

    def score(y):
        def survival(x):
            return law.sf(threshold * x) / law.sf(threshold)

        kinks = [edge / threshold for edge in law.support() if threshold < edge < np.inf]
        edges = sorted([1, y, *kinks, np.inf])
        return -integral(lambda x: (survival(x) - (x < y)) ** 2, *edges)

    expected = np.mean([score(y) for y in top[:2] / threshold])
    assert ts.tail_score(top, law, 2, "crps") == pytest.approx(expected, rel=1e-6)


def test_our_fits_score_as_their_scipy_twins(losses):
    gpd, gev = ts.fit_gpd(losses, 2.0), ts.fit_gev(losses)
    tail, index = ts.fit_tail(losses, threshold=2.0), ts.tail_index(losses, k=200)
    twin = stats.genpareto(gpd.shape, 2.0, gpd.scale)
    for fit, expected in (
        (gpd, twin),
        (tail, twin),
        (ts.fit_point_process(losses, 2.0, per_year=100), twin),
        (
            gev,
            stats.invweibull(1 / gev.shape, gev.loc - gev.scale / gev.shape, gev.scale / gev.shape),
        ),
        (index, index.shape),
    ):
        score = ts.tail_score(losses, fit, 100)
        assert score == pytest.approx(ts.tail_score(losses, expected, 100), rel=1e-5)
    with pytest.raises(ts.InputError, match="describes only losses above 2"):
        ts.tail_score(losses, tail, 3000)
    with pytest.raises(ts.InputError, match="one for each row"):
        ts.tail_score(losses, ts.Tail([1.0, 2.0], 1.0, 0.3, 0.1), 100)
    with pytest.raises(ts.InputError, match="upper tails"):
        ts.tail_score(losses, ts.fit_tail(-losses, side="lower"), 100)


def test_censored_log_score_uses_the_survival_probability():
    score = ts.tail_score([1, 2, 4, 4], 0.5, 3, censored=[0, 0, 0, 1])
    law = stats.pareto(2)
    assert score == pytest.approx((law.logpdf(2) + law.logpdf(4) + law.logsf(4)) / 3)


def test_the_best_log_score_is_at_hills_estimate(losses):
    hill = ts.tail_index(losses, k=300, method="hill").shape
    search = minimize_scalar(lambda g: -ts.tail_score(losses, g, 300), (0.2, 0.5), tol=1e-10)
    assert search.x == pytest.approx(hill, rel=1e-6)
    assert ts.tail_index(losses, k=300, method="log_score").shape == pytest.approx(hill, rel=1e-12)


@pytest.mark.parametrize(("rule", "exponent"), [("crps", None), ("energy", 0.5)])
def test_score_estimators_find_the_maximum_with_honest_errors(losses, rule, exponent):
    shape = ts.tail_index(losses, k=300, method=rule, exponent=exponent).shape
    near = [
        ts.tail_score(losses, shape + d, 300, rule, exponent=exponent) for d in (-1e-4, 0, 1e-4)
    ]
    assert np.argmax(near) == 1
    samples = (simulate_heavy_tail("pareto", 400, 0.4, random_state=seed) for seed in range(150))
    fits = [ts.tail_index(x, k=300, method=rule, exponent=exponent) for x in samples]
    z = np.array([(fit.shape - 0.4) / fit.std_error for fit in fits])
    assert abs(z.mean()) < 0.25 and 0.83 < z.std() < 1.17


def test_the_crps_estimator_says_when_the_tail_is_too_heavy():
    with pytest.raises(ts.InputError, match="only for a shape below 1"):
        ts.tail_index(simulate_heavy_tail("pareto", 2000, 2.0), k=500, method="crps")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((1.0, 100, "crps"), {}, "CRPS does not exist for Pareto 1"),
        ((stats.t(1), 100, "crps"), {}, "CRPS does not exist for t"),
        ((2.0, 100, "energy"), {"exponent": 0.5}, "shape below 2"),
        ((0.5, 100, "energy"), {"exponent": 2}, "between 0 and 2"),
        ((0.5, 100, "log"), {"exponent": 0.5}, "belongs to the energy score"),
        ((0.5, 100, "brier"), {}, "rule must be one of"),
        ((0, 100), {}, "greater than 0"),
        (("0.5", 100), {}, "a candidate must be"),
        ((stats.lognorm, 100), {}, "has no parameters"),
        ((stats.poisson(3), 100), {}, "continuous"),
        ((stats.lognorm(-1), 100), {}, "one valid value"),
        ((0.5, 50.5), {}, "k must be a whole number"),
        ((0.5, 0), {}, "at least 1"),
        ((0.5, 4000), {}, "at most 3,999"),
        ((0.5, 100, "crps"), {"censored": np.arange(4000) < 5}, "cannot score censored"),
    ],
)
def test_bad_input_gets_a_clear_error(losses, arguments, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.tail_score(losses, *arguments, **options)


def test_losses_at_or_below_zero_matter_only_if_k_reaches_them():
    assert ts.tail_score([-3, 0, 1, 2, 4], 1.0, 2) == ts.tail_score([1, 2, 4], 1.0, 2)
    with pytest.raises(ts.InputError, match="only 3 of 5 are above zero"):
        ts.tail_score([-3, 0, 1, 2, 4], 1.0, 3)
    with pytest.raises(ts.InputError, match="too few distinct"):
        ts.tail_score([1, 5, 5, 5], 1.0, 2)
