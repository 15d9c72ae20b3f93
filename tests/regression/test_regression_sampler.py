"""The estimates against statsmodels, JAGS, numerical integration and draws from the prior."""

import subprocess

import numpy as np
import pytest
import statsmodels.api as sm

import tailstat as ts
from benchmarks import regression_peers as peers
from tailstat.datasets import simulate_tail_index
from tailstat.regression import posterior
from tailstat.regression.gaussian import Dense, LowRank
from tailstat.regression.sampler import Run

PRIORS = ["laplace", "normal", "horseshoe"]


@pytest.mark.parametrize("scenario", ["A", "B", "C"])
def test_maximum_likelihood_equals_statsmodels_gamma_glm(scenario):
    data = simulate_tail_index(scenario, 3000, 1)
    X = data.X * np.geomspace(0.1, 100, 9) + 5
    model = ts.TailIndexRegressor(None).fit(X, data.y)
    above = data.y > model.threshold_
    family = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM(np.log(data.y[above] / model.threshold_), sm.add_constant(X[above]), family)
    fit = glm.fit(tol=1e-14, scale=1.0)
    table = model.summary()
    np.testing.assert_allclose(table["estimate"], -fit.params, atol=1e-6, rtol=0)
    errors = np.sqrt(np.diag(np.linalg.inv(-glm.hessian(fit.params, scale=1.0, observed=True))))
    np.testing.assert_allclose(table["sd"], errors, rtol=1e-4)


def test_censored_maximum_likelihood_equals_statsmodels_poisson_glm():
    data = simulate_tail_index("A", 3000, 2)
    capped, y = data.y >= 1e4, np.minimum(data.y, 1e4)
    model = ts.TailIndexRegressor(None, threshold=5).fit(data.X, y, censored=capped)
    above = y > 5
    design, exposure = sm.add_constant(data.X[above]), np.log(y[above] / 5)
    fit = sm.GLM(1.0 * ~capped[above], design, sm.families.Poisson(), exposure=exposure).fit()
    np.testing.assert_allclose(model.summary()["estimate"], fit.params, atol=1e-6)


@pytest.fixture(scope="module")
def rjags(rscript, require):
    found = subprocess.run([rscript, "-e", "library(rjags)"], capture_output=True)
    require(found.returncode == 0, "rjags is not installed")


@pytest.mark.parametrize("prior", PRIORS)
def test_posterior_agrees_with_jags(prior, rjags):
    data = simulate_tail_index("A", 600, 3)
    X = data.X[["x1", "x2", "x3", "x9"]] * [1, 10, 0.1, 1] + 2
    model = ts.TailIndexRegressor(prior).fit(X, data.y)
    theirs, _ = peers.jags(X, data.y, model.threshold_, prior, draws=5000)
    assert np.abs(peers.disagreement(peers.draws_of(model), theirs)).max() < 3.5


@pytest.mark.parametrize("prior", ["laplace", "normal"])
def test_posterior_agrees_with_numerical_integration(prior):
    """With 12 exceedances and a skewed covariate, the posterior is far from Gaussian."""
    rng = np.random.default_rng(4)
    x, excess = rng.lognormal(size=12), rng.standard_exponential(12)
    x = (x - x.mean()) / x.std()
    model = ts.TailIndexRegressor(prior, threshold=1).fit(x[:, None], np.exp(excess))
    b0, b = np.meshgrid(np.linspace(-3, 3, 201), np.linspace(-4, 4, 1601))
    log_index = b0[..., None] + b[..., None] * x
    density = np.exp((log_index - excess * np.exp(log_index)).sum(axis=-1) - b0**2 / 2e4)
    density *= (0.1 + abs(b)) ** -1.1 if prior == "laplace" else (0.1 + b**2 / 2) ** -0.6
    density /= density.sum()
    mean = (density * b).sum()
    sd = np.sqrt((density * (b - mean) ** 2).sum())
    row = model.summary().loc["x0"]
    assert row["estimate"] == pytest.approx(mean, abs=0.06 * sd)
    assert row["sd"] == pytest.approx(sd, rel=0.06)
    assert row["p_heavier"] == pytest.approx(density[b < 0].sum(), abs=0.03)


@pytest.mark.parametrize("prior", PRIORS)
def test_simulation_based_calibration(prior):
    ranks = peers.calibration_ranks(prior, 30, 3, 80, np.random.default_rng(5))
    assert peers.uniformity(ranks, bins=4).min() > 0.001


def test_calibration_would_notice_a_narrow_posterior():
    rng = np.random.default_rng(5)
    ranks = (0.4 * rng.normal(size=(80, 39)) < rng.normal(size=(80, 1))).sum(axis=1)
    assert peers.uniformity(ranks[:, None], bins=4)[0] < 0.001


def test_both_gaussians_have_the_covariance_that_inversion_gives():
    rng = np.random.default_rng(6)
    rows, prior = rng.normal(size=(3, 8)), np.tile(rng.lognormal(size=8), (8, 1))
    covariance = np.linalg.inv(rows.T @ rows + np.diag(prior[0]))
    for gaussian in (Dense(rows.T @ rows, prior), LowRank(rows, prior)):
        root = gaussian.colour(np.eye(8))
        np.testing.assert_allclose(root.T @ root, covariance, atol=1e-10)
        np.testing.assert_allclose(gaussian.whiten(root), np.eye(8), atol=1e-10)
        np.testing.assert_allclose(gaussian.pull(np.eye(8)), root.T, atol=1e-10)
        np.testing.assert_allclose(gaussian.log_volume(), np.linalg.slogdet(covariance)[1] / 2)
        np.testing.assert_allclose(gaussian.informed()[0], 1 - prior[0] * np.diag(covariance))


def test_short_chains_warn_and_refuse():
    data = simulate_tail_index("A", 1000, 7)
    with pytest.warns(ts.TailWarning, match="did not converge.*effective"):
        model = ts.TailIndexRegressor(n_chains=2, n_draws=20).fit(data.X, data.y)
    with pytest.warns(ts.TailWarning, match="effective draws"):
        assert np.isnan(model.predict(np.zeros((1, 9)), 0.999999)).all()


def test_each_sampler_check_can_fail():
    rng = np.random.default_rng(8)
    good = Run(rng.normal(size=(4, 500, 2)), rng.normal(size=(4, 500)), np.zeros((4, 500), bool), 0)
    apart = good._replace(coef=good.coef + np.arange(4)[:, None, None])
    diverging = good._replace(diverging=rng.random((4, 500)) < 0.01)
    failed = [
        [check.name for check in posterior.judge(run).checks if not check.passed]
        for run in (good, apart, diverging)
    ]
    assert failed == [[], ["R-hat", "effective draws"], ["divergences"]]
