"""The paper's estimators against their formulas, written out the slow way, and known truth."""

import numpy as np
import pytest
from scipy import optimize, stats

import tailstat as ts
from tailstat.causal.local import FRACTIONS, top_of
from tailstat.core.weighted import weighted_quantile
from tailstat.datasets import DOSE_DESIGNS, dose_response_truth, simulate_dose_response
from tailstat.evt.threshold.composite import _splice_loglik, composite_tail

DOSES = [-1.0, 0.0, 1.0]


@pytest.fixture(scope="module")
def pareto():
    """Symmetric about the dose, with distances that are exactly Pareto of shape 0.4."""
    rng = np.random.default_rng(0)
    dose = rng.uniform(-2, 2, 30_000)
    noise = rng.choice([-1, 1], dose.size) * (1 + rng.pareto(2.5, dose.size))
    return np.where(rng.random(dose.size) < 0.5, noise, rng.uniform(-1, 1, dose.size)), dose


@pytest.mark.parametrize("design", DOSE_DESIGNS)
def test_the_integrated_truth_matches_the_simulator(design):
    data = simulate_dose_response(design, 400_000)
    if design == "confounded":
        ratio = stats.norm.pdf(data["treatment"], 0, 1.36**0.5)
        data["weight"] = ratio / stats.norm.pdf(data["treatment"], 0.6 * data["x0"])
    near = data[data["treatment"].between(0.65, 0.95)]
    true = dose_response_truth(design, [0.8], 0.98).iloc[0]
    share = np.average(near["y"] > true["quantile"], weights=near.get("weight"))
    assert share == pytest.approx(0.02, rel=0.15)
    if true["shape"] < 0.4:
        assert near["y"].mean() == pytest.approx(true["mean"], abs=0.05)
        beyond = near["y"][near["y"] > true["quantile"]]
        assert beyond.mean() == pytest.approx(true["expected_shortfall"], rel=0.07)


def test_hill_and_moment_estimates_follow_the_textbook():
    y = np.random.default_rng(0).standard_t(3, 1000)
    top = top_of(y, np.ones(y.size))
    logs = np.log(np.sort(np.abs(y - np.sort(y)[499]))[::-1][:500])
    for j, k in enumerate(np.rint(1000 * FRACTIONS).astype(int)):
        first, second = (np.mean((logs[:k] - logs[k]) ** power) for power in (1, 2))
        assert top.hill[j] == pytest.approx(first)
        assert top.moment[j] == pytest.approx(first + 1 - 0.5 / (1 - first**2 / second))


def test_the_local_shape_is_the_same_to_the_bit_under_every_core_loss():
    data = simulate_dose_response("confounded", 2000, contamination=0.6)
    fits = [
        ts.TailDoseResponse("local", core_loss=core, nuisance_loss=nuisance).fit(
            data["y"], data["treatment"], data[["x0", "x1"]]
        )
        for core, nuisance in (("welsch", "welsch"), ("huber", "absolute"), ("squared", "squared"))
    ]
    assert len({fit.shape(DOSES).tobytes() for fit in fits}) == 1
    assert len({fit.core(DOSES).tobytes() for fit in fits}) == 3
    assert np.isfinite(fits[0].shape(DOSES)).all()


@pytest.mark.parametrize("method", ["local", "residual"])
def test_an_exact_pareto_tail_is_recovered_with_the_upper_rate(pareto, method):
    curve = ts.TailDoseResponse(method).fit(*pareto)
    assert curve.shape(DOSES).mean() == pytest.approx(0.4, abs=0.08)
    assert curve.quantile(0.9999, DOSES).mean() == pytest.approx(2500**0.4, rel=0.2)
    assert curve.expected_shortfall(0.99, DOSES).mean() == pytest.approx(25**0.4 / 0.6, rel=0.12)
    assert set(curve.regime(DOSES)) == {"heavy"}


def test_the_hybrid_quantile_is_empirical_and_its_fitted_shortfall_is_equation_13(pareto):
    y, dose = pareto
    curve = ts.TailDoseResponse("local").fit(y, dose)
    kernel = np.exp(-((dose / (1.06 * dose.std() * dose.size**-0.2)) ** 2) / 2)
    quantile, law = curve.quantile(0.99, 0), curve.model_.engine.law(np.zeros(1))
    assert quantile == pytest.approx(weighted_quantile(y, 0.99, kernel), rel=0.015)
    excess = (law.scale + law.shape * (quantile - law.threshold)) / (1 - law.shape)
    assert curve.fitted_shortfall(0.99, 0) == pytest.approx(quantile + excess.item())
    lower = ts.TailDoseResponse("local", side="lower").fit(-y, dose)
    assert lower.fitted_shortfall(0.01, 0) == pytest.approx(-quantile - excess.item())


@pytest.mark.parametrize("sign", [1, -1])
def test_the_mean_recovers_contamination_on_either_side(sign):
    data = simulate_dose_response("asymmetric", 20_000)
    curve = ts.TailDoseResponse("residual").fit(sign * data["y"], data["treatment"])
    true = dose_response_truth("asymmetric", DOSES)
    assert sign * curve.core(DOSES) == pytest.approx(true["core"], abs=0.1)
    assert sign * curve.mean(DOSES) == pytest.approx(true["mean"], abs=0.15)


@pytest.mark.parametrize("loss", ["squared", "huber", "welsch"])
def test_the_core_minimises_its_loss(loss):
    rng = np.random.default_rng(0)
    dose = rng.random(1500)
    y = dose + rng.standard_normal(1500) + 3 * rng.exponential(size=1500) * (rng.random(1500) < 0.2)
    kernel = np.exp(-(((dose - 0.5) / 0.3) ** 2) / 2)
    found = ts.TailDoseResponse(core_loss=loss, bandwidth=0.3).fit(y, dose).core(0.5)
    scale = 1.4826 * weighted_quantile(np.abs(y - found - (dose - 0.5)), 0.5, kernel)
    rho = {
        "squared": lambda z: z**2,
        "huber": lambda z: np.where(np.abs(z) < 1.35, z**2 / 2, 1.35 * (np.abs(z) - 0.675)),
        "welsch": lambda z: -np.exp(-0.1 * z**2),
    }[loss]
    best = optimize.minimize(
        lambda b: kernel @ rho((y - b[0] - b[1] * (dose - 0.5)) / scale), [0, 0]
    )
    assert found == pytest.approx(best.x[0], abs=0.01)


def test_the_local_method_refuses_without_a_plateau():
    y, dose = np.random.default_rng(0).uniform(-2, 2, (2, 6000))
    curve = ts.TailDoseResponse("local").fit(y, dose)
    assert not curve.verdict_.supported
    with pytest.warns(ts.TailWarning, match="plateau") as caught:
        assert np.isnan(curve.shape(DOSES)).all()
    assert len(caught) == 1
    assert np.isfinite(curve.quantile(0.9, DOSES)).all() and np.isfinite(curve.core(DOSES)).all()


def test_the_splice_density_integrates_to_one():
    train = np.sort(np.abs(np.random.default_rng(0).standard_t(3, 500)))
    sizes = np.geomspace(1e-5, 1e4, 1500)
    density = [np.exp(_splice_loglik(train, np.array([size]), 1.5)) for size in sizes]
    assert np.trapezoid(density, sizes) == pytest.approx(1, abs=0.005)


def test_the_composite_rule_finds_a_known_join():
    rng = np.random.default_rng(0)
    bulk = stats.truncexpon.rvs(3, size=8000, random_state=rng)
    sizes = np.append(bulk, 3 + stats.genpareto.rvs(0.3, scale=6, size=2000, random_state=rng))
    values = rng.choice([-1, 1], sizes.size) * sizes
    rule = composite_tail(values, centre=0, min_ks_p_value=0.05)
    assert rule.threshold == pytest.approx(3, abs=0.5) and rule.regime == "heavy"
    assert rule.shape_interval[0] - 0.03 < 0.3 < rule.shape_interval[1] + 0.03
    assert rule.return_level(0.001) == pytest.approx(3 + 20 * (200**0.3 - 1), rel=0.15)
    excess = sizes[sizes > rule.threshold] - rule.threshold
    test = stats.kstest(excess, stats.genpareto(rule.shape, scale=rule.scale).cdf)
    assert rule.ks_p_value == pytest.approx(test.pvalue, abs=0.01)
    other = composite_tail(1e6 * values[::-1], centre=0, min_ks_p_value=0.05)
    assert (other.n_exceedances, other.shape) == (rule.n_exceedances, pytest.approx(rule.shape))


def test_the_composite_rule_refuses_a_plain_laplace_sample():
    rng = np.random.default_rng(0)
    values = rng.laplace(size=3000)
    rule = composite_tail(values)
    assert rule.regime == "refused" and np.isnan(rule.summary()["shape"].item())
    assert "gain over the bulk" in rule.verdict.reasons[0]
    curve = ts.TailDoseResponse("residual").fit(values, rng.random(3000))
    with pytest.warns(ts.TailWarning, match="gain over the bulk"):
        assert np.isnan(curve.quantile(0.9999, 0.5))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.arange(50), {}, "needs 60"),
        (np.arange(500) % 3, {}, "distinct"),
        ([np.nan, *range(99)], {}, "missing"),
        (np.arange(500), {"min_ks_p_value": 5}, "Try 0.05"),
    ],
)
def test_the_composite_rule_names_bad_input(values, options, message):
    with pytest.raises(ts.InputError, match=message):
        composite_tail(values, **options)
