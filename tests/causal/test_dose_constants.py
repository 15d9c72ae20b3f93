"""Each tuned constant earns its place: a property holds with it, and fails without it."""

import warnings
from contextlib import suppress
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import tailstat as ts
from benchmarks.panel import dose as designs
from tailstat.causal import excess, splines
from tailstat.causal.centre_spread import CentreSpread
from tailstat.causal.cutoff import plausible_cutoffs, symmetry_p_value
from tailstat.causal.data import DoseData
from tailstat.causal.location import influence, local_linear
from tailstat.causal.nuisance import CrossFitter
from tailstat.causal.outcome import OutcomeModel
from tailstat.causal.propensity import Propensity
from tailstat.causal.splines import DoseSpline, Priors
from tailstat.core.features import Features

N = 3000
DOSE = np.linspace(0, 1, N)
CASES = []


def needs(**without):
    """Register a property, with the value that switches off each `module__CONSTANT` it needs."""

    def register(holds):
        CASES.extend(pytest.param(holds, *pair, id=pair[0]) for pair in without.items())
        return holds

    return register


def draws(seed=0):
    return np.random.default_rng(seed)


def pareto(seed=0, n=N, alpha=2):
    return 1 + draws(seed).pareto(alpha, n)


def fit(y, dose=DOSE, X=None, method="pooled", **settings):
    return ts.TailDoseResponse(method, gates="warn", n_bootstrap=20, **settings).fit(y, dose, X)


def failed(curve, dose):
    return curve.diagnostics(dose)["failed"][0]


def trend(y):
    return CentreSpread.of(DoseData.of(y, DOSE))


def crossed(x, learner=None):
    X = x.reshape(len(x), -1)
    return CrossFitter(Features.of(X), X, draws().permutation(len(x)), 2, learner, 0, None)


def weighted(y, dose, X):
    order = np.argsort(dose)
    data = DoseData.of(y[order], dose[order])
    found = Propensity.of(data, crossed(X[order], LinearRegression()))
    return data.weighted(found.weights), found.with_large(data.y)


@needs(centre_spread___CENTRE_CAP=1e9)
def giants_do_not_move_the_centre():
    y = draws().standard_normal(N) + 1e3 * (np.arange(N) % 50 == 0)
    return abs(trend(y).centre(0.5)) < 0.1


@needs(
    centre_spread___OUTLYING=np.inf,
    centre_spread___NEARLY_SETTLED=0,
)
def more_large_losses_do_not_widen_the_spread():
    y = draws().standard_normal(N) + 50 * (-1) ** np.arange(N) * (draws(1).random(N) < 0.2 * DOSE)
    return np.ptp(np.log(trend(y).spread(np.array([0.1, 0.9])))) < 0.1


@needs(centre_spread___HEAP_SHARE=2)
def nil_claims_leave_the_centre_of_the_others():
    return trend(pareto() * (np.arange(N) % 5 == 0)).centre(0.5) > 1


@needs(centre_spread___LEAST_SPREAD=0)
def an_exact_function_is_named():
    try:
        trend(2 * DOSE)
    except ts.InputError:
        return True
    return False


@needs(splines___KNOTS=4, splines___CHORDS=1, data___BINS=3)
def a_curved_centre_is_followed():
    data = DoseData.of(30 * np.sin(12 * DOSE) + draws().standard_normal(N), DOSE)
    found = CentreSpread.of(data)
    return np.std(found.residuals(data) * found.spread(DOSE)) < 1.03


def cutoffs(values):
    return plausible_cutoffs(DoseData.of(values, np.linspace(0, 1, values.size)), values, 1)


@needs(cutoff___SPACING=0.05, cutoff___PLAUSIBLE=1)
def cutoffs_start_near_a_known_join():
    found = cutoffs(np.where(np.arange(N) % 10, draws().uniform(0, 1, N), pareto()))
    return 0.95 < found[0] < 1.3 and found.size > 5


@needs(cutoff___MISFIT_LIMIT=1e-9, cutoff___DRIFT_LIMIT=1e-9, cutoff___WIDEST_SHARE=0.02)
def an_exact_law_keeps_most_of_its_exceedances():
    return np.median([np.sum(pareto(seed) > cutoffs(pareto(seed))[0]) for seed in range(3)]) > 1100


@needs(cutoff___SMALL_SAMPLE_SHARE=1.5, cutoff___FEWEST=5)
def a_small_sample_keeps_enough_exceedances():
    values = np.append(pareto(n=35), -pareto(n=35))
    return 15 < np.sum(values > cutoffs(values)[-1]) < 30


@needs(cutoff___GIANT=np.inf)
def a_giant_does_not_hide_unlike_tails():
    y = np.where(np.arange(300) % 2, pareto(n=300, alpha=2), -pareto(1, 300, 4))
    y[150] = -1e20
    return symmetry_p_value(DoseData.of(y, DOSE[::10]), y, 1.0) < 0.03


@needs(pooled___SYMMETRY_LEVEL=1, pooled___COUNTERPART=np.inf)
def alike_tails_are_used_together():
    return fit(draws().standard_t(3, N)).model_.engine.sides == 2


@needs(fitted_curves___FEWEST_NEARBY=1e3, local__ACCEPTED_SHARE=1.1)
def a_regular_small_sample_is_supported():
    y, dose = pareto(n=1000), DOSE[::3]
    local = fit(pareto() * (-1) ** np.arange(N), method="local")
    return fit(y, dose).diagnostics()["supported"].all() and local.verdict(0.5).supported


@needs(pooled___LOCAL_Z=0)
def a_small_sample_is_not_refused_for_its_noise():
    return all(fit(pareto(s, 300), DOSE[::10]).diagnostics()["supported"].all() for s in range(3))


@needs(pooled___MATTERS=0)
def a_large_sample_is_not_refused_for_a_small_departure():
    dose = np.arange(200_000) % 40
    curve = fit(np.where(dose == 20, 1.05, 1) * pareto(n=dose.size, alpha=4), dose, bandwidth=0.2)
    return not failed(curve, 20)


@needs(pooled___FEWEST_NEARBY=0, fitted_curves___RESOLVING_ROWS=0)
def a_thin_range_of_doses_answers_no_far_quantile():
    y, dose = np.append(pareto(), draws().uniform(1, 1.5, 20)), np.append(DOSE, DOSE[:20] + 2)
    curve = fit(y, dose)
    return "exceedances" in failed(curve, 2.003) and curve.predict_tail(2.003).resolved < 0.9


@needs(data___FEWEST_NEIGHBOURS=1, data___REACH=0.2)
def the_core_in_a_gap_rests_on_many_rows():
    dose = np.where(DOSE < 0.5, DOSE, DOSE + 30)
    data = DoseData.of(pareto(), dose)
    return (
        data.near(15)[1].size > 30 and np.sum(DoseData.of(pareto(), DOSE, 1e-5).near(0.5)[1]) > 10
    )


@needs(data___MOST_STEPS=4, tabulated___KNOTS_APART=200)
def tables_keep_a_curve_and_the_width_of_its_band():
    curve = fit(3 * np.sin(6 * DOSE) + pareto() + draws().standard_normal(N))
    model, at = curve.model_, np.array([0.26])
    spread = np.std(
        [model.engine.resampled(draws(s + 9)).tail(at).quantile(0.5) for s in range(20)]
    )
    tabled = curve.predict_tail(at).draws.take(slice(None)).quantile(0.5).std()
    off = curve.quantile(0.5, at) - model.engine.tail(at).quantile(0.5)
    return abs(off) < 0.05 and 0.6 < tabled / spread < 1.6


@needs(location___EDGE=0.499, location___LEAST_FEEDBACK=1, location___LEAST_GAIN=1)
def the_core_of_skewed_losses_knows_its_error():
    found = []
    for seed in range(100):
        data = DoseData.of(draws(seed).lognormal(0, 1.5, 600), DOSE[::5], 0.2)
        line = local_linear(data, data.y, 0.5, "welsch")
        found.append([line.value, np.linalg.norm(influence(data, data.y, 0.5, "welsch", line)[1])])
    values, errors = np.transpose(found)
    return 0.85 < errors.mean() / values.std() < 1.25


@needs(nuisance___CAP=np.inf)
def a_giant_does_not_drag_another_learner():
    x = draws().standard_normal(N)
    found = crossed(x, LinearRegression()).predict(x + 1e6 * (DOSE == 0), "welsch")
    return np.std(found - x) < 0.1


@needs(
    nuisance___MOST_TREES=1,
    nuisance___FEW_LEAVES=2,
    nuisance___MOST_TO_TRAIN=100,
    nuisance___TREES={"learning_rate": 1e-3},
)
def trees_find_an_interaction():
    x = draws().standard_normal((N, 2))
    true = np.sign(x + 0.5).prod(axis=1)
    return np.std(crossed(x).predict(true + draws(1).standard_normal(N) / 4) - true) < 0.35


@needs(nuisance___STRAIGHT=-1)
def a_skewed_covariate_is_not_overshot():
    x, noise = draws().standard_normal((2, N))
    return np.abs(crossed(np.exp(1.5 * x)).predict(0.4 * x + noise) - 0.4 * x).max() < 0.8


@needs(nuisance___MARGINAL_ROWS=1, nuisance___MARGINAL_DOSES=1)
def a_doses_own_effect_is_not_taken_for_the_covariates():
    x = draws().standard_normal(N)
    found = crossed(x).covariate_effect(4 * DOSE * (1 + 2 * np.sign(x)), DOSE, "squared")
    return np.std(found - 8 * DOSE * np.sign(x)) < 0.7


@needs(outcome___NEGATIVE_SHARE=0, outcome___MULTIPLYING_POWER=2)
def amounts_with_a_recovery_are_divided():
    x = draws().standard_normal(N)
    data = DoseData.of(np.exp(x) * pareto(1) * np.where(DOSE == 0, -1, 1), DOSE)
    model = OutcomeModel(data, trend(data.y), crossed(x, LinearRegression()), True, "welsch")
    return model.adjusted("auto").multiplied


@needs(propensity___BEYOND_CHANCE=-np.inf)
def noise_leaves_the_weights_at_one():
    return np.ptp(weighted(pareto(), DOSE, draws(1).standard_normal((N, 5)))[1].weights) == 0


@needs(
    propensity__TAIL_LOST_LIMIT=1,
    propensity__REMOTE_WEIGHT=1e9,
    propensity___LARGE_SHARE=1,
    propensity___FEWEST_LARGE=4000,
)
def a_rare_class_that_makes_the_tail_is_missed_at_low_doses():
    data, found = weighted(*designs.rare_class(draws(), 5000))
    return (found.dose_checks(data, np.array([-1.9, 0]))[-1].margin < 0).tolist() == [True, False]


@needs(propensity__UNREACHED_LIMIT=1, propensity__IMBALANCE_LIMIT=9)
def a_dose_that_the_covariates_decide_fails_both_checks():
    data, found = weighted(*designs.multiplying(draws(), N, 0.9))
    return all(check.margin < 0 for check in found.dose_checks(data, np.array([1.5]))[:2])


@needs(propensity___ORDINARY_PART=1)
def doses_that_large_losses_seldom_get_count_for_less():
    data, found = weighted(*designs.multiplying(draws(), 5000, 0.6))
    low, high = np.interp([-1, 1], data.nodes, found.tail_worth(data))
    return low < 0.4 * high


@needs(local___WILDEST=np.inf, local___LEAST_SCALE=-np.inf)
def a_local_law_stays_usable_in_a_tiny_sample():
    laws = [
        fit(pareto(seed, 80), DOSE[:80], method="local").model_.engine.law(DOSE[:80:4])
        for seed in range(6)
    ]
    return np.abs([law.shape for law in laws]).max() <= 5


@needs(residual___FEWEST_NEARBY=0)
def few_nearby_exceedances_borrow_from_all_doses():
    shape = fit(draws().standard_t(2, 300), DOSE[::10], method="residual", bandwidth=0.02).shape()
    return np.ptp(shape) < 1e-9


@needs(overall___UNBALANCED=1)
def confounding_that_remains_is_noted():
    data = designs.multiplying(draws(), N, 0.9)
    curve = fit(*data, learner=LinearRegression(), outcome_model="none")
    return any("still correlated" in note for note in curve.verdict_.notes)


@needs(curves___WIDEST_LIGHT=np.inf)
def a_shape_that_could_be_large_is_not_called_light():
    return any(
        fit(draws(seed).lognormal(0, 0.6, 150), DOSE[::20]).regime(0.5) == "uncertain"
        for seed in range(4)
    )


@cache
def holds_as_shipped(holds):
    return holds()


@pytest.mark.filterwarnings("ignore::tailstat.TailWarning")
@pytest.mark.parametrize(("holds", "constant", "without"), CASES)
def test_a_property_needs_its_constant(holds, constant, without, monkeypatch):
    assert holds_as_shipped(holds)
    module, name = constant.split("__", 1)
    monkeypatch.setattr(import_module(f"tailstat.causal.{module}"), name, without)
    with warnings.catch_warnings(action="ignore"), suppress(ValueError, IndexError):
        assert not holds()


def far_error(quantile, law_priors, samples=12):
    """The error in the log size of one exceedance in 100, fitted to 150 of them."""
    at, found = np.array([0.1, 0.9]), []
    for seed in range(samples):
        y = np.where(np.arange(600) % 4, 0, 1 + quantile(draws(seed).random(600), DOSE[::5]))
        data = DoseData.of(y, DOSE[::5])
        fitted = excess.ExcessSplines.of(
            data, DoseSpline.of(data, 1, 10), y, 1.0, law_priors=law_priors
        )
        scale, shape = fitted.law(at)
        found.append(np.log(stats.genpareto.ppf(0.99, shape, scale=scale) / quantile(0.99, at)))
    return np.sqrt(np.mean(np.square(found)))


def law_priors(sizes=excess._SIZES, departures=excess._DEPARTURES, own=excess._OWN_SHAPE):
    return Priors.of((1, [(0, 10, 1)]), (1, sizes), (10, sizes), (1, departures), (6, own))


def steady(p, dose):
    return (1 - p) ** -0.5 - 1 + 0 * dose


def rising(p, dose):
    return (1 - p) ** -(0.15 + 0.7 * dose) - 1


def test_each_part_of_the_prior_lowers_the_error_of_a_far_quantile(monkeypatch):
    flat, sloped = (far_error(law, excess.LAW_PRIORS) for law in (steady, rising))
    assert flat < 0.9 * far_error(steady, law_priors(departures=[(0, 1, 1)]))
    assert flat < 0.9 * far_error(steady, law_priors(own=[(0, 0.3, 1)]))
    assert sloped < 0.9 * far_error(rising, law_priors(sizes=[(0, 1e-3, 1)]))
    monkeypatch.setattr(splines, "_NO_EFFECT", 1e-6)
    assert flat < far_error(steady, law_priors(sizes=splines.variation(0.15, 0.35, 0.9)))
    monkeypatch.setattr(excess, "_FOLLOWING", 0)
    assert sloped < 0.9 * far_error(rising, excess.LAW_PRIORS)


def test_replicates_also_draw_the_priors_that_lost():
    priors, rng = Priors.of((1, [(0, 1e-3, 0.96), (0, 1, 0.04)])), draws()
    assert np.mean([priors.draw(rng).sds.item() == 1 for _ in range(500)]) > 0.12
