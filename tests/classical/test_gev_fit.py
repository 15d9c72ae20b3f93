from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailstat as ts
from tailstat.claims.periods import block_largest
from tailstat.core import gev
from tailstat.evt.classical.comparison import compare_fits, likelihood_ratio_test
from tailstat.evt.classical.gev_fit import fit_r_largest
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.parameters import ParameterModel


def draws(rng, size, shape=0.2):
    return stats.genextreme(-shape, 1000, 100).rvs(size, random_state=rng)


@pytest.mark.parametrize("shape", [-0.4, -1e-8, -1e-12, 0, 1e-12, 1e-8, 0.3, 1.5])
def test_the_law_is_scipys_with_the_sign_flipped(shape):
    law = stats.genextreme(-shape, 3, 2) if abs(shape) > 1e-7 else stats.gumbel_r(3, 2)
    x, chance = np.array([-5.0, 1.7, 3, 7.5, 40]), np.array([0.99, 0.5, 1e-9])
    for ours, theirs in ((gev.cdf, law.cdf), (gev.sf, law.sf), (gev.logpdf, law.logpdf)):
        assert ours(x, 3, 2, shape) == pytest.approx(theirs(x), rel=1e-5, abs=1e-300)
    assert gev.isf(chance, 3, 2, shape) == pytest.approx(law.isf(chance), rel=1e-6)


@pytest.mark.parametrize("shape", [-0.1, -9e-4, -1e-12, 0, 1e-8, 2e-3, 0.25])
def test_exact_derivatives_match_finite_differences(rng, shape):
    frame = pd.DataFrame({"z": rng.normal(size=30)})
    terms = LikelihoodTerms(rng.uniform(-1, 3, 30), np.arange(30), *rng.uniform(0, 2, (3, 30)))
    likelihood = Likelihood(terms, ParameterModel("~ z", "~ z", "~ z", frame).design(), 1.0)
    point = likelihood.constant(0.2, 1.3, shape) + np.array([0, 0.1, 0, 0.1, 0, shape / 9])
    value, gradient, hessian = likelihood.slopes(point)
    steps = 1e-5 * np.eye(6)
    rise = likelihood.values(point + steps) - likelihood.values(point - steps)
    bend = [likelihood.slopes(point + h)[1] - likelihood.slopes(point - h)[1] for h in steps]
    assert value == pytest.approx(likelihood.values(point[None])[0], rel=1e-12)
    assert gradient == pytest.approx(rise / 2e-5, rel=1e-6, abs=1e-6)
    assert hessian == pytest.approx(np.array(bend) / 2e-5, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("shape", [-0.2, 0.4])
def test_fifty_maxima_are_at_least_as_likely_as_under_the_truth(rng, shape):
    for _ in range(50):
        x = draws(rng, 50, shape)
        fit = ts.fit_gev(x)
        assert fit.loglik >= stats.genextreme(-shape, 1000, 100).logpdf(x).sum()
        assert fit.to_scipy().logpdf(x).sum() == pytest.approx(fit.loglik)
    assert fit.to_scipy().args == (-fit.shape,)


@pytest.mark.parametrize("shape", [1e-8, -1e-8, 1e-12, -1e-12])
def test_a_tiny_fixed_shape_is_continuous_with_the_gumbel_fit(rng, shape):
    x = draws(rng, 80, 0)
    near, gumbel = ts.fit_gev(x, shape=shape), ts.fit_gev(x, shape=0)
    assert gumbel.params.to_numpy() == pytest.approx(stats.gumbel_r.fit(x))
    assert near.summary().to_numpy() == pytest.approx(gumbel.summary().to_numpy(), rel=1e-6)
    assert near.return_levels(100).to_numpy() == pytest.approx(gumbel.return_levels(100).to_numpy())


@pytest.mark.parametrize(
    "fixed", [{"loc": 990}, {"scale": 20}, {"shape": -0.6}, {"scale": 30, "shape": 0.5}]
)
def test_fixed_parameters_leave_the_rest_at_their_best(rng, fixed):
    x = draws(rng, 60)
    fit = ts.fit_gev(x, **fixed)

    def loss(free):
        p = fixed | dict(zip(fit.params.index, free, strict=True))
        return -stats.genextreme.logpdf(x, -p["shape"], p["loc"], p["scale"]).sum()

    assert all(getattr(fit, name) == value for name, value in fixed.items())
    assert fit.loglik == pytest.approx(-loss(fit.params))
    assert -optimize.minimize(loss, fit.params, method="Nelder-Mead").fun <= fit.loglik + 1e-6


@pytest.mark.parametrize("shape", [-0.3, 0, 0.3])
def test_l_moments_of_the_fit_equal_those_of_the_sample(rng, shape):
    x = draws(rng, 200, shape)
    fit = ts.fit_gev(x, "lmoments")
    law = fit.to_scipy()
    weights = [lambda p: 1, lambda p: 2 * p - 1, lambda p: 6 * p * p - 6 * p + 1]
    fitted = [stats.uniform.expect(lambda p, w=w: law.ppf(p) * w(p)) for w in weights]
    pairs, triples = (np.array(list(combinations(np.sort(x), k))) for k in (2, 3))
    sample = [x.mean(), np.mean(pairs @ [-1, 1]) / 2, np.mean(triples @ [1, -2, 1]) / 3]
    assert fitted == pytest.approx(sample, rel=1e-6)
    assert fit.std_errors.to_numpy() == pytest.approx(ts.fit_gev(x).std_errors.to_numpy(), rel=0.4)
    gumbel = ts.fit_gev(x, "lmoments", shape=0)
    assert gumbel.scale == pytest.approx(sample[1] / np.log(2))
    assert gumbel.loc == pytest.approx(x.mean() - np.euler_gamma * gumbel.scale)
    with pytest.raises(ts.InputError, match="bootstrap"):
        fit.confint(method="profile")


@pytest.mark.parametrize("shape", [-0.2, 0.8])
def test_a_return_levels_profile_bounds_lie_on_the_chi_square_cut(rng, shape):
    x = draws(rng, 40, shape)
    fit = ts.fit_gev(x)
    _, estimate, lower, upper = fit.return_levels(200).iloc[0]
    assert estimate == pytest.approx(fit.to_scipy().isf(1 / 200)) == fit.return_level(200)

    def loss(p, level):
        scale = (level - p[0]) / stats.genextreme.isf(1 / 200, -p[1])
        return np.nan_to_num(
            -stats.genextreme.logpdf(x, -p[1], p[0], scale).sum(), nan=1e9, posinf=1e9
        )

    for level in (lower, upper):
        starts = [[fit.loc, fit.shape + shift] for shift in (-0.2, 0.2)]
        least = min(optimize.minimize(loss, p, (level,), "Nelder-Mead").fun for p in starts)
        assert 2 * (fit.loglik + least) == pytest.approx(stats.chi2(1).ppf(0.9), abs=1e-3)


def test_the_delta_method_uses_the_gradient_of_the_level(rng):
    fit = ts.fit_gev(draws(rng, 100))
    level = lambda p: stats.genextreme.isf(0.02, -p[2], p[0], p[1])  # noqa: E731
    slope = optimize.approx_fprime(fit.params.to_numpy(), level, 1e-6)
    _, estimate, _, upper = fit.return_levels(50, method="delta").iloc[0]
    error = np.sqrt(slope @ fit.covariance.to_numpy() @ slope)
    assert upper - estimate == pytest.approx(stats.norm.ppf(0.95) * error, rel=1e-4)


def test_covariates_in_every_parameter_are_recovered_and_predicted(rng):
    data = pd.DataFrame({"year": rng.uniform(1900, 2020, 4000), "wet": rng.integers(0, 2, 4000)})
    law = stats.genextreme(-0.3 * data["wet"], 5 * data["year"], np.exp(data["year"] / 100 - 19))
    x = law.rvs(random_state=rng)
    fit = ts.fit_gev(x, data=data, loc="~ year", scale="~ year", shape="~ wet")
    assert np.all(np.abs(fit.params - [0, 5, -19, 0.01, 0, 0.3]) < 3.5 * fit.std_errors)
    assert fit.to_scipy().logpdf(x).sum() == pytest.approx(fit.loglik)
    new = {"year": [1950, 2030], "wet": [0, 1]}
    levels = fit.return_level([10, 100, 1000], data=new)
    assert levels == pytest.approx(fit.to_scipy(new).isf([[0.1], [0.01], [0.001]]).T)
    assert fit.return_levels([10, 100, 1000], data=new)["return_level"].to_numpy() == pytest.approx(
        levels.ravel()
    )
    assert fit.sample(5, data=new).shape == (2, 5)


def test_minima_mirror_maxima(rng):
    x, data = draws(rng, 80), {"t": np.arange(80)}
    upper, lower = ts.fit_gev(x), ts.fit_gev(-x, side="lower")
    assert (lower.loc, lower.scale, lower.shape) == (-upper.loc, upper.scale, upper.shape)
    assert lower.quantile(0.01) == pytest.approx(-upper.quantile(0.99)) == lower.return_level(100)
    assert lower.cdf(-1300) == pytest.approx(upper.sf(1300))
    assert lower.confint().loc["loc", "lower"] == pytest.approx(
        -upper.confint().loc["loc", "upper"]
    )
    trend = ts.fit_gev(-x, data=data, loc="~ t", side="lower").params["loc:t"]
    assert trend == pytest.approx(-ts.fit_gev(x, data=data, loc="~ t").params["loc:t"])


def test_r_largest_matches_a_likelihood_written_out(rng):
    table = block_largest(stats.genpareto(0.2).rvs(4000, random_state=rng), 4, period=100)
    table.iloc[:5, 2:] = np.nan
    fit = fit_r_largest(table)
    law, x = fit.to_scipy(), table.to_numpy()
    loglik = np.nansum(law.logpdf(x) - law.logcdf(x)) + law.logcdf(np.nanmin(x, axis=1)).sum()
    assert fit.loglik == pytest.approx(loglik)
    assert abs(fit.shape - 0.2) < 3 * fit.std_errors["shape"]
    maxima = ts.fit_gev(table[1])
    assert fit.std_errors["shape"] < maxima.std_errors["shape"]
    assert fit_r_largest(table, r=1.0).params.to_numpy() == pytest.approx(maxima.params.to_numpy())


def test_weights_repeat_blocks(rng):
    x, weights = draws(rng, 60), rng.integers(0, 4, 60)
    weighted, repeated = ts.fit_gev(x, sample_weight=weights), ts.fit_gev(np.repeat(x, weights))
    assert weighted.summary().to_numpy() == pytest.approx(repeated.summary().to_numpy())


def test_missing_maxima_are_refused_or_counted(rng):
    x = draws(rng, 50)
    with pytest.raises(ts.InputError, match=r'5 of 55 maxima .* missing="drop"'):
        ts.fit_gev([*x, *[np.nan] * 5])
    fit = ts.fit_gev([*x, *[np.nan] * 5], missing="drop")
    assert (fit.n, fit.n_dropped, fit.loglik) == (50, 5, ts.fit_gev(x).loglik)
    assert "5 missing" in repr(fit)


def test_a_likelihood_without_a_regular_maximum_is_never_passed_off():
    with pytest.warns(ts.TailWarning, match="shape -1"):
        edge = ts.fit_gev(-(np.arange(20.0) ** 3))
    assert (edge.shape, edge.return_level(1e12)) == (-1, pytest.approx(0, abs=1e-6))
    with pytest.raises(ts.ConvergenceError, match="no regular maximum"):
        ts.fit_gev([1] * 12 + [2, 5, 40, 900])


def test_the_point_process_agrees_with_the_gpd_at_any_threshold(rng):
    x = stats.genpareto(0.2).rvs(20_000, random_state=rng)
    process, excesses = ts.fit_point_process(x, 4, per_year=400), ts.fit_gpd(x, 4)
    assert process.frequency(20) == pytest.approx(400 * excesses.sf(20))
    assert process.std_errors["shape"] == pytest.approx(excesses.std_errors["shape"])
    assert process.loc == pytest.approx(ts.fit_point_process(x, 6, years=50).loc, rel=0.03)
    searched = ts.fit_point_process(x, np.full(x.size, 4), per_year=400)
    assert searched.params.to_numpy() == pytest.approx(process.params.to_numpy())
    with pytest.raises(ts.InputError, match="per_year"):
        ts.fit_point_process(x, 4)


def test_the_point_process_finds_a_trend_even_where_some_rows_cannot_exceed(rng):
    time = np.linspace(0, 1, 20_000)
    x = 3 * time + stats.genpareto(-0.25).rvs(time.size, random_state=rng)
    fit = ts.fit_point_process(x, 4.5, per_year=200, data={"t": time}, loc="~ t")
    assert abs(fit.params["loc:t"] - 3) < 3 * fit.std_errors["loc:t"] < 1
    assert fit.frequency(4.5, data={"t": [0]}) == [0]


def test_likelihood_ratio_test_and_aic(rng):
    data = pd.DataFrame({"t": np.arange(150), "noise": rng.normal(size=150)})
    x = draws(rng, 150) + data["t"]
    fits = {name: ts.fit_gev(x, data=data, loc=f"~ {name}") for name in ("1", "t", "noise")}
    test = likelihood_ratio_test(fits["t"], fits["1"])
    assert (test.df, test.statistic) == (1, 2 * (fits["t"].loglik - fits["1"].loglik))
    assert test.p_value == pytest.approx(stats.chi2(1).sf(test.statistic))
    assert likelihood_ratio_test(ts.fit_gev(x, shape=0), fits["t"]).df == 2
    assert compare_fits(fits).iloc[0].tolist()[:4] == [
        "t",
        4,
        fits["t"].loglik,
        8 - 2 * fits["t"].loglik,
    ]
    with pytest.raises(ts.InputError, match="special case"):
        likelihood_ratio_test(fits["noise"], ts.fit_gev(x, data=data, loc="~ t", scale="~ t"))
    with pytest.raises(ts.InputError, match="same values"):
        compare_fits([fits["1"], ts.fit_gev(x[1:])])
    with pytest.raises(ts.InputError, match="same values"):
        compare_fits([ts.fit_gpd(x, 1000), ts.fit_gpd(x, 1001)])
