"""The regression on cells of size, against statsmodels, quadrature and closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.experience.cells import Observed, Prior, Tilt, regress

VIEW = ClaimCurve(np.array([[1.0, 10.0]]), np.array([[8.0, 0.08]]), np.zeros((1, 1)))
EDGES = np.exp(np.arange(0.1, 6, 0.1))
LINE = np.column_stack([np.ones(EDGES.size + 1), 0.1 * np.arange(0.5, EDGES.size + 1)])


def observed(size, alpha=1.5, cap=np.inf, years=10.0):
    amount = 1 + np.random.default_rng(0).pareto(alpha, size)
    ones = np.ones(size)
    return Observed(np.minimum(amount, cap), ones, ones, amount > cap, ones[:1], np.array([years]))


def prior(sd, columns=2, chance=1.0):
    return Prior(chance, np.zeros(len(LINE)), sd * LINE[:, :columns])


def test_a_flat_prior_gives_the_poisson_glm_of_statsmodels():
    tilt = Tilt(VIEW, EDGES, observed(200))
    glm = sm.GLM(tilt.actual, LINE, sm.families.Poisson(), exposure=tilt.expected).fit()
    found = regress(tilt, [prior(1e3)])
    assert found.modes[0] == pytest.approx(LINE @ glm.params, abs=1e-4)
    assert found.covariance == pytest.approx(LINE @ glm.cov_params() @ LINE.T, abs=1e-5)


def test_weights_mean_and_draws_match_quadrature():
    priors = [prior(0.25, 1, 0.8), prior(0.75, 1, 0.2)]
    found = regress(Tilt(VIEW, EDGES, observed(6, years=2.0)), priors)
    level = np.linspace(-5, 5, 4001)
    densities = np.array([[0.8], [0.2]]) * stats.norm.pdf(level, 0, [[0.25], [0.75]])
    mass = densities * stats.poisson.pmf(6, 16 * np.exp(level))
    mass /= mass.sum()
    assert found.weights == pytest.approx(mass.sum(axis=1), abs=0.005)
    assert found.mean[0] == pytest.approx(mass.sum(axis=0) @ level, abs=0.005)
    draws = found.draws(4000, np.random.default_rng(0))[:, 0]
    assert (draws.mean(), draws.var()) == pytest.approx(
        (found.mean[0], found.covariance[0, 0]), 0.06
    )


def test_censored_claims_leave_the_tail_unbiased():
    tilt = Tilt(VIEW, EDGES, observed(20_000, cap=3.0, years=1000.0))
    curve = tilt.curve(regress(tilt, [prior(1.0)]).mean)
    assert curve.count([1.0, 10.0])[0] == pytest.approx([20, 20 * 10**-1.5], rel=0.04)


def test_dispersion_widens_the_level_by_its_factor():
    fits = [regress(Tilt(VIEW, EDGES, observed(100), d), [prior(1e3, 1)]) for d in (1, 4)]
    assert [fit.covariance[0, 0] for fit in fits] == pytest.approx([0.01, 0.04], rel=1e-3)


@pytest.mark.parametrize("rows", [1, 3])
def test_an_even_tilt_scales_the_view_and_keeps_its_atoms(rows):
    view = VIEW.capped(np.array([3.0, 20.0]))
    curve = Tilt(view, EDGES, observed(5)).curve(np.full((rows, len(LINE)), np.log(2)))
    at = np.array([1.5, 2.999, 3.0, 19.99, 20.0])
    assert curve.count(at)[-1] == pytest.approx(2 * view.count(at)[0])
    assert curve.largest == 20
