import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailstat as ts


def draws(rng, size, shape=0.3, scale=2.0):
    return stats.genpareto(shape, scale=scale).rvs(size, random_state=rng)


def test_risk_measures_apply_the_exceedance_rate(rng):
    excess = stats.genpareto(0.25, scale=2).ppf((np.arange(5000) + 0.5) / 5000)
    fit = ts.fit_gpd(np.append(rng.uniform(0, 10, 95_000), 10 + excess), 10)
    assert (fit.rate, fit.exceedance_rate, fit.n_exceedances) == (0.05, 0.05, 5000)
    assert fit.quantile(0.999) == pytest.approx(23.27, abs=0.02)
    assert fit.return_level(10, rate=100) == pytest.approx(fit.quantile(0.999))
    assert fit.quantile(0.475) == pytest.approx(5, abs=0.05)
    assert all(type(v) is float for v in (fit.shape, fit.scale, fit.loglik, fit.rate, fit.aic))


def test_scipy_keeps_the_sign_of_the_shape(rng):
    losses = draws(rng, 500)
    fit = ts.fit_gpd(losses, 1)
    law = fit.to_scipy()
    assert law.args == (fit.shape,)
    assert law.logpdf(losses[losses > 1]).sum() == pytest.approx(fit.loglik)
    assert law.sf(20) * fit.rate == pytest.approx(fit.sf(20))


def test_a_heavy_tail_has_no_mean_but_a_limited_layer_is_finite(rng):
    fit = ts.fit_gpd(draws(rng, 3000, shape=1.2), 1)
    assert fit.mean() == fit.expected_shortfall(0.99) == np.inf
    assert 0 < fit.layer(100, 1000) < 1000


def test_limits_and_deductibles_match_a_likelihood_written_out(rng):
    ground, limit, deductible = draws(rng, 900), rng.choice([6, 15], 900), rng.choice([0, 3], 900)
    seen = ground > deductible
    x, capped, entry = np.minimum(ground, limit)[seen], (ground >= limit)[seen], deductible[seen]
    age = rng.normal(size=x.size)

    def loss(p):
        law = stats.genpareto(p[2], loc=1, scale=np.exp(p[0] + p[1] * age))
        return -(np.where(capped, law.logsf(x), law.logpdf(x)) - law.logsf(entry))[x > 1].sum()

    options = {"censored": capped, "truncation": entry}
    fit = ts.fit_gpd(x, 1, data={"age": age}, scale="~ age", **options)
    best = optimize.minimize(
        loss, [0.5, 0, 0.2], method="SLSQP", bounds=[(-1, 2), (-1, 1), (0, 1)], tol=1e-12
    )
    assert fit.params.to_numpy() == pytest.approx(best.x, abs=1e-4)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert "same exceedance rate" in fit.notes[0]
    plain = ts.fit_gpd(x, 1, **options)
    assert plain.loglik == pytest.approx(-loss([np.log(plain.scale), 0, plain.shape]))
    # The truth is 0.628; counting the reported claims would give about 0.77.
    assert plain.rate == pytest.approx(0.628, abs=0.05)


@pytest.mark.parametrize(
    "options", [{}, {"method": "pwm"}, {"shape": 0}, {"scale": "~ z"}, {"censored": True}], ids=str
)
def test_a_weight_of_two_is_a_repeated_row(rng, options):
    table = pd.DataFrame({"x": draws(rng, 300), "z": rng.normal(size=300)})
    weights = rng.integers(0, 4, 300)

    def fit(rows, **extra):
        capped = {"censored": rows["x"] > 9} if "censored" in options else {}
        return ts.fit_gpd("x", 1, data=rows, **options | capped | extra)

    weighted, repeated = (
        fit(table, sample_weight=weights),
        fit(table.loc[table.index.repeat(weights)]),
    )
    assert weighted.params.to_numpy() == pytest.approx(repeated.params.to_numpy(), abs=1e-6)
    assert (weighted.loglik, weighted.rate) == pytest.approx((repeated.loglik, repeated.rate))
    slack = 0.15 if "method" in options else 1e-5
    assert weighted.std_errors.to_numpy() == pytest.approx(
        repeated.std_errors.to_numpy(), rel=slack
    )
    assert weighted.n_dropped == 0


@pytest.mark.parametrize("shape", [-0.35, 0, 0.05, 1.5])
def test_the_short_form_of_the_information_is_the_general_one(rng, shape):
    x = draws(rng, 2000, shape)
    general = ts.fit_gpd(x, 0, sample_weight=1).covariance.to_numpy()
    assert ts.fit_gpd(x, 0).covariance.to_numpy() == pytest.approx(general, rel=1e-6)


def test_fixed_shape_zero_is_the_exponential_law(rng):
    x = draws(rng, 400)
    fit = ts.fit_gpd(x, 0, shape=0)
    assert (fit.shape, fit.scale) == (0, pytest.approx(x.mean()))
    assert fit.std_errors["scale"] == pytest.approx(x.mean() / 20)
    for scale in fit.confint().loc["scale", ["lower", "upper"]]:
        deviance = 2 * (fit.loglik - stats.expon(scale=scale).logpdf(x).sum())
        assert deviance == pytest.approx(stats.chi2(1).ppf(0.9), abs=1e-5)


def test_each_row_gets_its_own_rate_and_scale(rng):
    group = rng.choice(["small", "large"], 20_000)
    size = np.where(group == "large", 3.0, 1.0)
    fit = ts.fit_gpd(size * draws(rng, 20_000), 6, data={"group": group}, scale="~ group")
    new = pd.DataFrame({"group": ["large", "small"]}, index=[7, 3])
    truth = stats.genpareto(0.3, scale=[6.0, 2.0])
    assert fit.predict(new)["exceedance_rate"].to_numpy() == pytest.approx(truth.sf(6), abs=0.015)
    assert fit.predict(new).index.tolist() == [7, 3]
    estimate, lower, upper = fit.predict_tail(new).interval("quantile", 0.99)
    assert estimate == pytest.approx(truth.ppf(0.99), rel=0.07)
    profile = fit.return_levels(100, rate=1, data=new)
    assert profile["return_level"].to_numpy() == pytest.approx(estimate)
    assert (
        pytest.approx(np.array([lower, upper]), rel=0.01)
        == profile[["lower", "upper"]].to_numpy().T
    )
    with pytest.raises(AttributeError, match="depends on covariates"):
        _ = fit.scale
    with pytest.raises(ts.InputError, match="`data`"):
        fit.return_levels(100, rate=1)


def test_a_level_just_inside_a_rows_tail_has_an_interval(rng):
    fit = ts.fit_gpd(draws(rng, 500), 5, data={"z": rng.normal(size=500)}, scale="~ z")
    tail = fit.predict_tail({"z": [1.0]})
    estimate, lower, upper = tail.interval("quantile", 1 - 0.99 * tail.rate[0])
    assert 5 == lower[0] < estimate[0] < upper[0]


def test_a_threshold_may_vary_by_row(rng):
    x, shift = draws(rng, 600), rng.uniform(0, 50, 600)
    fit, plain = ts.fit_gpd(x + shift, 1 + shift), ts.fit_gpd(x, 1)
    assert fit.params.to_numpy() == pytest.approx(plain.params.to_numpy())
    assert fit.quantile(0.99) == pytest.approx(plain.quantile(0.99) + shift)
    new = fit.predict_tail({"any": [0, 0]}, threshold=[1, 11])
    assert new.quantile(0.99) == pytest.approx(plain.quantile(0.99) + np.array([0, 10]))


def test_a_lower_tail_mirrors_an_upper_one(rng):
    x = draws(rng, 800)
    upper, lower = ts.fit_gpd(x, 2), ts.fit_gpd(-x, -2, side="lower")
    assert (lower.threshold, lower.shape) == (-2, upper.shape)
    assert lower.quantile(0.001) == pytest.approx(-upper.quantile(0.999))
    mirrored = -lower.return_levels(100, 10)[["return_level", "upper", "lower"]].to_numpy()
    assert mirrored == pytest.approx(upper.return_levels(100, 10).to_numpy()[:, 1:], rel=1e-6)
    _, least, most = upper.tail.interval("quantile", 0.999)
    assert lower.tail.interval("quantile", 0.001)[1:] == pytest.approx((-most, -least), rel=0.01)


@pytest.mark.parametrize("method", ["mle", "pwm"])
@pytest.mark.parametrize("threshold", [1203.99, 1204, 1204.01])
def test_ties_near_the_threshold_do_not_collapse_the_scale(rng, threshold, method):
    losses = np.append(np.full(400, 1204.0), rng.lognormal(7, 1, 600))
    fit, clear = ts.fit_gpd(losses, threshold, method), ts.fit_gpd(losses, 1204, method)
    assert (fit.threshold, fit.n_exceedances) == (threshold, (losses > threshold).sum())
    assert fit.scale == pytest.approx(clear.scale, rel=1e-3)
    assert fit.quantile(0.999) == pytest.approx(clear.quantile(0.999), rel=1e-3)
    assert fit.return_levels(1000, 1)["return_level"][0] == pytest.approx(fit.quantile(0.999))
    assert fit.cdf(1204) == pytest.approx(np.mean(losses <= 1204))
    assert any("400 losses tie at 1,204" in note for note in fit.notes)


def test_a_pile_at_the_maximum_is_pointed_out(rng):
    capped = np.minimum(draws(rng, 3000), 25)
    for fit in (lambda x: ts.fit_gpd(x, 1), ts.tail_index):
        with pytest.warns(ts.TailWarning, match="undeclared limit"):
            assert "25, which suggests" in repr(fit(capped))
    assert not ts.fit_gpd(capped, 1, censored=capped == 25).notes


def test_a_fit_at_the_edge_says_so_and_gives_no_errors():
    with pytest.warns(ts.TailWarning, match="shape -1"):
        fit = ts.fit_gpd(np.sqrt(np.arange(1, 31.0)), 0)
    assert fit.shape == -1
    assert fit.std_errors.isna().all()
    assert fit.quantile(0.999) <= np.sqrt(30)
    with pytest.raises(ts.ConvergenceError, match="no intervals"):
        fit.confint()


def test_a_profile_stops_at_shape_minus_one():
    x = stats.genpareto(-0.35).ppf((np.arange(14) + 0.5) / 14)
    fit = ts.fit_gpd(x, 0)
    assert 2 * (fit.loglik + x.size * np.log(x.max())) < stats.chi2(1).ppf(0.9)
    assert fit.confint().loc["shape", "lower"] == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize(("threshold", "count"), [(1000, 0), (100, 0), (99, 1)])
def test_too_few_exceedances_are_counted(threshold, count):
    words = rf"only {count} of 100 .* threshold {threshold:,} \(the largest is 100\)"
    for fit in (ts.fit_gpd, lambda x, u: ts.fit_point_process(x, u, 10)):
        with pytest.raises(ts.InputError, match=words):
            fit(np.arange(1, 101), threshold)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": "auto"}, "fit_tail"),
        ({"threshold": np.nan}, "finite"),
        ({"method": "bayes"}, "method must be"),
        ({"method": "pwm", "shape": 0}, "takes no formula"),
        ({"method": "pwm", "sample_weight": 0.01}, "as counts"),
        ({"scale": 1, "shape": 0}, "every parameter is fixed"),
        ({"scale": -1}, "greater than 0"),
        ({"censored": np.ones(100)}, "all 100 losses are censored"),
        ({"truncation": 50}, "ground up"),
        ({"sample_weight": -1}, "negative"),
        ({"random_state": 1.5}, "whole number"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fit_gpd(np.arange(1, 101) ** 2, **{"threshold": 0} | options)


def test_intervals_cover_the_true_quantile(rng):
    truth, hits = stats.genpareto(0.3, scale=2).ppf(0.999), []
    for _ in range(100):
        fit = ts.fit_gpd(draws(rng, 400), 3)
        _, _, lower, upper = fit.return_levels(1000, rate=1).iloc[0]
        hits.append(lower < truth < upper)
    assert 0.82 <= np.mean(hits) <= 0.97
