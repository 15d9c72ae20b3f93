"""The GPD solver against a direct search of the likelihood, and the product-limit estimate."""

import numpy as np
import pytest
from scipy import optimize, stats

from tailstat.evt.peaks.gpd_solver import pwm_gpd, solve_gpd
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import ThresholdPath


def scipy_loglik(scale, shape, excess, censored, entry):
    law = stats.genpareto(shape, scale=scale)
    return np.sum(np.where(censored, law.logsf(excess), law.logpdf(excess)) - law.logsf(entry))


def limited(shape, size, rng):
    law = stats.genpareto(shape)
    entry = law.ppf(rng.choice([0, 0.3], size))
    loss, limit = (law.isf(law.sf(entry) * rng.random(size) ** power) for power in (1, 4))
    return np.minimum(loss, limit), loss >= limit, entry


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.5, 1.5])
@pytest.mark.parametrize("size", [60, 600])
def test_no_search_finds_a_higher_likelihood(shape, size):
    parts = limited(shape, size, np.random.default_rng(size))
    fit = solve_gpd(parts[0], None, *parts[1:])
    assert fit.converged
    assert fit.loglik == pytest.approx(scipy_loglik(fit.scale, fit.shape, *parts), abs=1e-8)
    search = optimize.minimize(
        lambda p: -scipy_loglik(np.exp(p[0]), p[1], *parts), [0, shape], method="Nelder-Mead"
    )
    assert fit.loglik >= -search.fun - 1e-9
    assert fit.shape == pytest.approx(search.x[1], abs=1e-3)


def test_shape_variance_under_limits_is_its_sampling_variance():
    rng = np.random.default_rng(1)
    samples = (limited(0.4, 1000, rng) for _ in range(200))
    paths = [
        ThresholdPath.of(Sample.of(loss, censored=capped, truncation=entry), np.zeros(1))
        for loss, capped, entry in samples
    ]
    spread = np.std([path.shape for path in paths])
    assert np.sqrt(np.mean([path.variance for path in paths])) == pytest.approx(spread, rel=0.15)


def test_a_batch_equals_its_rows():
    rows = stats.genpareto.rvs(np.linspace(-0.9, 2, 300)[:, None], size=(300, 150), random_state=2)
    singles = [solve_gpd(row).loglik for row in rows]
    assert solve_gpd(rows).loglik == pytest.approx(singles, abs=1e-7)


@pytest.mark.parametrize("estimator", [solve_gpd, pwm_gpd])
def test_a_weight_is_a_repeated_row(estimator):
    rng = np.random.default_rng(3)
    excess, weights = np.sort(rng.beta(1, 4, 200)), np.append(rng.integers(0, 4, 199), 0)
    weighted, repeated = estimator(excess, weights * 1.0), estimator(np.repeat(excess, weights))
    assert weighted[:2] == pytest.approx(repeated[:2], rel=1e-7)


def test_the_shape_stops_at_minus_one():
    excess = np.sqrt(np.linspace(0.01, 4, 40))
    assert solve_gpd(excess) == pytest.approx((2.0, -1.0, -40 * np.log(2), True))


def test_product_limit_matches_scipy_under_censoring():
    loss, censored, _ = limited(0.5, 300, np.random.default_rng(4))
    loss = loss.round(1)
    expected = stats.ecdf(stats.CensoredData(loss[~censored], right=loss[censored])).sf
    at = np.array([0.05, 0.5, 1, 4])
    assert Sample.of(loss, censored=censored).body.sf(at) == pytest.approx(expected.evaluate(at))


def test_product_limit_undoes_deductibles():
    loss, censored, entry = limited(0.5, 40_000, np.random.default_rng(5))
    sample = Sample.of(loss, censored=censored, truncation=entry)
    assert sample.rate(3.0) == pytest.approx(stats.genpareto.sf(3, 0.5), rel=0.03)


def test_excesses_may_span_two_hundred_powers_of_ten():
    excess = np.expm1(60 * -np.log((np.arange(2000) + 0.5) / 2000)) / 60
    fit = solve_gpd(excess)
    assert excess.max() > 1e200 and fit.converged
    assert fit.shape == pytest.approx(60, rel=0.01)
