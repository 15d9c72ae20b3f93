"""The default estimator against known truth, and the properties that every method shares."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailstat as ts
from tailstat.causal.data import DoseData
from tailstat.causal.excess import ExcessSplines
from tailstat.causal.splines import DoseSpline, Priors
from tailstat.core.parallel import spawn
from tailstat.datasets import dose_response_truth, simulate_dose_response
from tailstat.io.store.archive import dumps, loads

DOSES = np.linspace(-1.6, 1.6, 5)
METHODS = ["pooled", "local", "residual"]


def fit(design, n=3000, seed=1, method="pooled", **settings):
    data = simulate_dose_response(design, n, random_state=seed)
    return ts.TailDoseResponse(method, **settings).fit(data["y"], data["treatment"])


@pytest.fixture(scope="module")
def curve():
    return fit("heteroskedastic", 20_000, n_bootstrap=40)


def test_every_curve_matches_the_truth(curve):
    true = dose_response_truth("heteroskedastic", DOSES, 0.99)
    assert curve.verdict_.supported
    assert curve.core(DOSES) == pytest.approx(true["core"], abs=0.1)
    assert curve.mean(DOSES) == pytest.approx(true["mean"], abs=0.15)
    assert curve.shape(DOSES) == pytest.approx(true["shape"], abs=0.08)
    assert curve.quantile(0.99, DOSES) == pytest.approx(true["quantile"], rel=0.15)
    assert curve.expected_shortfall(0.99, DOSES) == pytest.approx(true["expected_shortfall"], 0.3)
    assert list(curve.regime(DOSES)) == ["heavy"] * 5
    middle = dose_response_truth("heteroskedastic", DOSES, 0.75)["quantile"]
    assert curve.quantile(0.75, DOSES) == pytest.approx(middle, abs=0.1)


def test_slope_integrates_to_the_change_in_the_quantile(curve):
    doses = np.linspace(-1.5, 1.5, 61)
    rise = np.trapezoid(curve.quantile_slope(0.99, doses), doses)
    assert rise == pytest.approx(curve.quantile(0.99, 1.5) - curve.quantile(0.99, -1.5), rel=0.01)


def test_a_flat_prior_gives_the_maximum_likelihood_fit_of_scipy():
    rng = np.random.default_rng(0)
    y, dose = 1 + stats.genpareto.rvs(0.3, scale=2, size=600, random_state=rng), rng.random(600)
    data = DoseData.of(np.where(np.arange(600) % 4, y, 0), np.sort(dose))
    free, fixed = [(0, 1e3, 1)], [(0, 1e-9, 1)]
    linear = Priors.of((2, free), (10, fixed), (1, free), (6, fixed))
    found = ExcessSplines.of(data, DoseSpline.of(data, 1, 10), data.y, 1.0, law_priors=linear)
    z, x = data.y[data.y > 1] - 1, data.nodes[data.bin[data.y > 1]]
    follows = 0.8 * found.hill / (1 + 2 * found.hill)

    def law(theta):
        shape = np.expm1(theta[2] + follows * theta[1] * x)
        return np.exp(theta[0] + theta[1] * x) / (1 + shape), shape

    def loss(theta):
        return -stats.genpareto.logpdf(z, law(theta)[1], scale=law(theta)[0]).sum()

    best = optimize.minimize(loss, [1, 0, 0.2], method="Nelder-Mead", tol=1e-7).x
    assert np.array(found.law(x)) == pytest.approx(np.array(law(best)), abs=0.01)


def test_prior_chances_are_the_gaussian_marginal_likelihoods():
    priors = Priors.of((2, [(0, 0.1, 0.7), (-1, 2, 0.3)]))
    seen, covariance = np.array([0.4, -0.9]), np.array([[0.3, 0.1], [0.1, 0.2]])
    information = np.linalg.inv(covariance)
    evidence = [
        chance * stats.multivariate_normal(mean, covariance + np.diag(sd**2)).pdf(seen)
        for mean, sd, chance in zip(priors.means, priors.sds, priors.chances, strict=True)
    ]
    found = priors.given(information, information @ seen).priors.chances
    assert found == pytest.approx(evidence / np.sum(evidence))


@pytest.mark.filterwarnings("ignore::tailstat.TailWarning")
def test_the_far_quantile_beats_the_local_method():
    true = dose_response_truth("pareto", DOSES, 0.999)["quantile"].to_numpy()

    def error(method):
        fits = (fit("pareto", seed=seed, method=method, gates="warn") for seed in range(5))
        return np.mean([np.abs(one.quantile(0.999, DOSES) / true - 1) for one in fits])

    assert error("pooled") < min(0.3, 0.6 * error("local"))


def test_the_shape_follows_the_dose():
    shape = fit("two_paretos", 40_000).shape([-1.2, 1.2])
    assert shape == pytest.approx([2 / 3, 1 / 3], abs=0.1)


@pytest.mark.parametrize("design", ["clean", "asymmetric"])
def test_light_designs_are_not_heavy(design):
    assert set(fit(design).regime(DOSES)) <= {"light", "bounded"}


def test_the_opposite_tail_is_used_only_where_it_is_alike():
    def mirrored(curve):
        return any("two tails" in note for note in curve.verdict_.notes)

    assert mirrored(fit("pareto")) and not mirrored(fit("pareto", mirror=False))
    rng = np.random.default_rng(0)
    lopsided = np.where(rng.random(4000) < 0.5, rng.pareto(1.5, 4000), -rng.pareto(4, 4000))
    curve = ts.TailDoseResponse().fit(lopsided, rng.random(4000))
    assert not mirrored(curve)
    assert curve.shape(0.5) == pytest.approx(2 / 3, abs=0.15)


def test_claims_by_whole_ages_with_mostly_nil_amounts():
    rng = np.random.default_rng(0)
    age = np.round(18 + 60 * rng.beta(1.6, 2.6, 60_000))
    size = 500 * (1 + rng.pareto(2, age.size)) * (1 + 20 / age)
    curve = ts.TailDoseResponse().fit(np.where(rng.random(age.size) < 0.1, size, 0), age)
    ages = np.array([22.0, 40, 60])
    assert curve.quantile(0.999, ages) == pytest.approx(5000 * (1 + 20 / ages), rel=0.15)
    assert curve.mean(ages) == pytest.approx(100 * (1 + 20 / ages), rel=0.15)
    assert (curve.quantile(0.8, ages) == 0).all() and (curve.doses_ % 1 == 0).all()


def test_a_shape_above_one_has_no_mean():
    rng = np.random.default_rng(0)
    curve = ts.TailDoseResponse(n_bootstrap=20).fit(rng.pareto(0.7, 4000), rng.random(4000))
    assert curve.mean(0.5) == curve.expected_shortfall(0.99, 0.5) == np.inf
    assert curve.band("mean", 0.5, simultaneous=True)["upper"].item() == np.inf
    assert any("infinite" in note for note in curve.verdict_.notes)


def test_bands_cover_the_truth_and_are_not_idle():
    true, inside, widths = dose_response_truth("student", DOSES)["quantile"], [], []
    for seed in range(8):
        band = fit("student", seed=seed, n_bootstrap=40).band("quantile", DOSES, level=0.99)
        inside.append(true.between(band["lower"], band["upper"]))
        widths.append(band["upper"] - band["lower"])
    assert np.mean(inside) >= 0.75 and np.median(widths) < 3


def test_the_core_band_has_the_width_of_theory():
    rng = np.random.default_rng(0)
    curve = ts.TailDoseResponse(core_loss="squared", n_bootstrap=600)
    band = curve.fit(rng.standard_normal(5000), rng.random(5000)).band("core", 0.5)
    error = (2 * np.sqrt(np.pi) * 5000 * curve.bandwidth_) ** -0.5
    assert (band["upper"] - band["lower"]).item() == pytest.approx(3.29 * error, rel=0.12)


def test_simultaneous_bands_hold_the_stated_share_of_whole_curves():
    from tailstat.causal.bands import bounds

    draws = np.random.default_rng(0).standard_normal((4000, 10))
    lower, upper = bounds(np.zeros(10), draws, 0.9, simultaneous=True)
    assert np.mean(upper - lower) / 2 == pytest.approx(stats.norm.isf((1 - 0.9**0.1) / 2), 0.03)
    assert bounds(np.zeros(10), draws, 0.9, False)[1].mean() == pytest.approx(1.645, 0.03)


def test_a_contrast_covers_the_true_change(curve):
    low, high = dose_response_truth("heteroskedastic", [-1, 1])["quantile"]
    change = curve.contrast("quantile", [1, -1], -1, level=0.99, confidence=0.95)
    assert 0 < change["lower"][0] < high - low < change["upper"][0]
    assert change.loc[1, ["estimate", "lower", "upper"]].tolist() == pytest.approx([0, 0, 0])
    ratio = curve.contrast("quantile", 1, -1, level=0.99, ratio=True)
    assert ratio["estimate"].item() == curve.quantile(0.99, 1) / curve.quantile(0.99, -1)
    with pytest.raises(ts.InputError, match="changes sign"):
        curve.contrast("core", 1, -1, ratio=True)


def test_answers_take_the_shape_of_the_question(curve):
    assert type(curve.quantile(0.99, 0)) is float and type(curve.regime(0)) is str
    assert curve.quantile([0.9, 0.99, 0.999], DOSES).shape == (5, 3)
    assert curve.expected_shortfall([0.9, 0.99], 0).shape == (2,)
    assert curve.shape().shape == curve.doses_.shape == (25,)
    many = np.random.default_rng(0).uniform(-1.9, 1.9, 5000)
    assert curve.quantile(0.99, many)[:9] == pytest.approx(curve.quantile(0.99, many[:9]), 1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_tail_agrees_with_the_curves_and_never_crosses(method):
    curve = fit("pareto", method=method, n_bootstrap=20)
    tail, levels = curve.predict_tail(DOSES), 1 - np.geomspace(0.99, 1e-5, 80)
    assert (np.diff(tail.quantile(levels)) >= 0).all()
    assert np.array_equal(tail.quantile(levels), curve.quantile(levels, DOSES))
    assert np.array_equal(tail.expected_shortfall(0.99), curve.expected_shortfall(0.99, DOSES))
    assert tail.sf(tail.quantile(0.9995)) == pytest.approx(0.0005)
    for level in (0.9, 0.99, 0.9999):
        beyond = tail.layer(quantile := tail.quantile(level)) / (1 - level)
        assert tail.expected_shortfall(level) == pytest.approx(quantile + beyond)
    amounts = np.linspace(4, 60, 4000)
    assert tail.layer(4, 56) == pytest.approx(np.trapezoid(tail.sf([amounts]), amounts), 1e-3)
    band = curve.band("quantile", DOSES, level=0.999)
    assert tail.interval("quantile", 0.999)[2] == pytest.approx(band["upper"])


@pytest.mark.parametrize("method", METHODS)
def test_units_row_order_side_and_saving_change_nothing(method):
    data = simulate_dose_response("confounded", 2500, random_state=2).round(2)

    def table(rows, unit=1.0, side="upper"):
        sign = 1 if side == "upper" else -1
        curve = ts.TailDoseResponse(method, side=side, n_bootstrap=20)
        curve.fit(sign * unit * rows["y"], rows["treatment"], rows[["x0", "x1"]])
        found = loads(dumps(curve)).summary([-0.5, 0.5], confidence=0.9 if unit == 1 else None)
        amounts = found.filter(regex="core|mean|quantile|shortfall").columns
        return found.assign(**{name: found[name] / (sign * unit) for name in amounts})

    plain = table(data)
    pd.testing.assert_frame_equal(table(data.sample(frac=1, random_state=0)), plain)
    for other in (table(data, 1e-6), table(data, 1e9, "lower")):
        other = other.drop(columns="level")
        pd.testing.assert_frame_equal(other, plain[other.columns], rtol=1e-5)


def test_a_saved_fit_holds_no_rows_and_answers_alike_at_any_dose(curve):
    loaded, doses = loads(dumps(curve)), [-1.2345, 0.01, 1.9]
    assert not hasattr(loaded.model_, "engine")
    for ask in (
        lambda one: one.summary(doses, confidence=0.9),
        lambda one: one.diagnostics(doses),
        lambda one: one.band("quantile_slope", doses, level=0.9),
        lambda one: loads(dumps(one.predict_tail(doses))).risk_table(),
    ):
        pd.testing.assert_frame_equal(ask(loaded), ask(curve), check_exact=True)


def test_the_tables_stand_for_the_fit_and_its_replicates_between_their_sites(curve):
    model, doses = curve.model_, np.array([-1.234, 0.051, 0.777])
    levels = [0.2, 0.5, 0.9, 0.999]
    direct = model.engine.tail(doses).quantile(levels)
    assert curve.quantile(levels, doses) == pytest.approx(direct, rel=2e-3, abs=5e-3)
    replicates = (model.engine.resampled(rng) for rng in spawn(model.seed, 40))
    spread = np.std([one.tail(doses).quantile(levels) for one in replicates], axis=0)
    tabled = curve.predict_tail(doses).draws.take(slice(None)).quantile(levels)
    assert tabled.std(axis=0) == pytest.approx(spread, rel=0.12)


def test_bands_do_not_depend_on_the_workers():
    from joblib import parallel_config

    alone = fit("pareto", n_bootstrap=40).band("shape", DOSES)
    with parallel_config("threading"):
        shared = fit("pareto", n_bootstrap=40, n_jobs=2.0).band("shape", DOSES)
    pd.testing.assert_frame_equal(alone, shared)


def test_french_claims_by_age_are_calibrated(data_dir):
    claims = ts.datasets.load_fremtpl2()
    curve = ts.TailDoseResponse().fit(claims["ClaimAmount"], claims["DrivAge"])
    assert curve.verdict_.supported and set(curve.regime()) == {"heavy"}
    for young, old in ((18, 25), (26, 55), (56, 80)):
        rows = claims[claims["DrivAge"].between(young, old)]
        over = int((rows["ClaimAmount"] > curve.quantile(0.995, rows["DrivAge"])).sum())
        assert stats.binomtest(over, len(rows), 0.005).pvalue > 0.02
