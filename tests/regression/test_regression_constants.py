"""Each tuned constant buys something: a property that holds with it, and fails without it."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.panel import regression as books
from tailstat.datasets import simulate_tail_index
from tailstat.regression.ridge import fit_shrunk_rates

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")


def fit(data, **options):
    X, y = data if type(data) is tuple else (data.X, data.y)
    return ts.TailIndexRegressor(None, gates="warn", n_chains=2, n_draws=200, **options).fit(X, y)


def idle(law, size, seed=0, terms=1):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(size, terms)), law.rvs(size, rng)


def book(simulate, seed):
    return simulate(np.random.default_rng(seed))


def status(model, name):
    return {check.name: check.status for check in model.verdict_.checks}[name]


def pareto_losses_have_no_offset():
    return abs(fit(idle(stats.pareto(3), 10_000), law="gpd").model_.offset) < 0.3


def few_claims_are_not_taken_for_pareto():
    return fit(idle(stats.genpareto(0.7), 400), law="gpd").model_.offset > 0.3


def exponential_losses_get_a_narrow_interval():
    tail = fit(idle(stats.expon(), 5000, 1), law="gpd").predict_tail([[0.0]])
    return tail.interval("quantile", 0.999)[2] < 1.5 * np.log(1000)


def the_search_ends_just_past_the_ordinary_claims():
    return 0.96 < fit(book(books.ordinary_claims, 2), threshold="adaptive").threshold_level_ < 0.99


def the_search_leaves_enough_claims():
    data = book(books.ordinary_claims, 2)
    return fit((data.X[:1000], data.y[:1000]), threshold="adaptive").n_exceedances_ >= 40


def rounding_does_not_raise_the_level():
    X, y = idle(stats.pareto(2), 30_000)
    return fit((X, (y / 0.2).round()), threshold="adaptive").threshold_level_ == 0.9


def a_slight_curve_passes(name):
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000)
    y = np.exp(rng.standard_exponential(x.size) / np.exp(0.5 * x - 0.035 * x**2))
    return status(fit((x[:, None], y), threshold=1), name) == "passed"


def a_slope_that_is_nearly_all_scale_is_no_driver():
    rng = np.random.default_rng(0)
    x = 1.0 * (rng.random(40_000) < 0.2)
    y = 10**x * stats.genpareto(0.4 * 1.2**x).rvs(x.size, rng)
    return fit((x[:, None], y)).scale_only_ == ["x0"]


def passes(name, scenario, size, seed=0):
    return status(fit(simulate_tail_index(scenario, size, seed)), name) == "passed"


def a_large_generalised_pareto_sample_passes():
    return fit(idle(stats.genpareto(0.4), 30_000)).verdict_.supported


def ordinary_claims_are_refused():
    return status(fit(book(books.attritional, 0)), "ordinary claims") == "failed"


def scale_is_found(seed):
    return fit(book(books.tripled, seed)).scale_only_ == ["x"]


def a_handful_of_claims_is_not_tested():
    return status(fit(idle(stats.pareto(2), 150)), "linearity") == "not tested"


def a_large_risk_reaches_the_threshold_as_often_as_it_should():
    model, law = fit(book(books.tripled, 0)), stats.genpareto(0.5, scale=1000)
    rates = model.predict_tail({"x": [0.0, 1.0]}).rate
    return np.allclose(rates, law.sf(model.threshold_ / np.array([1, 3])), rtol=0.15)


def a_threshold_below_every_loss_gives_an_interval():
    tail = fit(idle(stats.pareto(2), 500), threshold=1).predict_tail([[0.0]])
    _, lower, upper = tail.interval("quantile", 0.99)
    return 5 < lower < upper < 20


def own_thresholds_are_the_true_quantiles(scenario, error):
    data = simulate_tail_index(scenario, 5000, 0)
    found = fit(data, threshold="conditional").threshold_
    return np.abs(np.log(found / data.quantile(0.9))).mean() < error


def idle_covariates_leave_the_threshold_flat():
    return (
        abs(fit(idle(stats.pareto(2), 2000), threshold="conditional").model_.threshold.lift) < 0.5
    )


def idle_covariates_leave_a_finite_penalty():
    design = np.column_stack([np.ones(100), np.tile([-1.0, 1.0], 50)])
    return fit_shrunk_rates(design, np.ones(100), 1 + 0.01 * design[:, 1]).precision[1] < 1e4


def the_chosen_level_has_enough_claims(terms, fewest):
    model = fit(idle(stats.pareto(2), 1000, terms=terms), threshold="auto")
    return model.threshold_path_["n_exceedances"].min() >= fewest


def the_true_model_counts_right(size, factor):
    losses = stats.genpareto(0.5).rvs(size, np.random.default_rng(0))
    counts = ts.rank_tails(losses, [stats.genpareto(0.5, scale=factor)], k=size // 10).counts
    return not counts["miscounted"].any()


def the_range_stays_in_the_pareto_part():
    rng = np.random.default_rng(3)
    losses = np.append(1 + rng.pareto(1.0, 800), rng.uniform(0.9, 1, 19_200))
    return ts.rank_tails(losses, [1.0]).stable_range[1] < 400


CASES = {
    "regression.offset.OFFSET_SD": (0.01, pareto_losses_have_no_offset),
    "regression.offset.OFFSET_MEAN": (0.0, few_claims_are_not_taken_for_pareto),
    "regression.offset.LOG_INDEX_SD": (1e3, exponential_losses_get_a_narrow_interval),
    "regression.offset._MOST_ZOOMS": (1, a_threshold_below_every_loss_gives_an_interval),
    "regression.selection._STEP": (0.1, the_search_ends_just_past_the_ordinary_claims),
    "regression.selection._CHANCE": (0.0, the_search_ends_just_past_the_ordinary_claims),
    "regression.selection._FEWEST": (1, the_search_leaves_enough_claims),
    "regression.selection._SLACK": (0.0, rounding_does_not_raise_the_level),
    "regression.scale_effects._MOVE_CHANCE": (0.0, partial(scale_is_found, 4)),
    "regression.scale_effects._MATERIAL": (np.inf, partial(scale_is_found, 0)),
    "regression.scale_effects._LEFT": (0.0, a_slope_that_is_nearly_all_scale_is_no_driver),
    "regression.scale_effects._RAISES": (
        -np.inf,
        partial(passes, "single threshold", "A", 1000, 24),
    ),
    "regression.verdict._MAX_BEND": (0.0, a_large_generalised_pareto_sample_passes),
    "regression.verdict._MAX_SAG": (0.0, partial(a_slight_curve_passes, "curvature")),
    "regression.verdict._MAX_MISS": (1.0, partial(a_slight_curve_passes, "linearity")),
    "regression.verdict._MAX_MIXING": (0.0, partial(passes, "ordinary claims", "B", 20_000, 0)),
    "regression.verdict._MIXING_CHANCE": (0.0, ordinary_claims_are_refused),
    "regression.verdict._FEWEST_TO_GROUP": (1, a_handful_of_claims_is_not_tested),
    "regression.hazard._BANDS": (1, a_large_risk_reaches_the_threshold_as_often_as_it_should),
    "regression.hazard._SHALLOWEST": (1e-12, a_threshold_below_every_loss_gives_an_interval),
    "regression.threshold._TURNS": (1, partial(own_thresholds_are_the_true_quantiles, "B", 0.2)),
    "regression.threshold._WIDTH": (
        1e-4,
        partial(own_thresholds_are_the_true_quantiles, "B", 0.147),
    ),
    "regression.ridge._IDLE_SQUARES": (1e-8, idle_covariates_leave_a_finite_penalty),
    "regression.threshold._LIFT_RIDGE": (0.0, idle_covariates_leave_the_threshold_flat),
    "regression.threshold.CLAIMS_PER_TERM": (
        0,
        partial(the_chosen_level_has_enough_claims, 20, 100),
    ),
    "regression.threshold._FEWEST_TO_CHOOSE": (
        1,
        partial(the_chosen_level_has_enough_claims, 1, 30),
    ),
    "scoring.counts._CHANCE": (5.0, partial(the_true_model_counts_right, 500, 1.0)),
    "scoring.counts._RATIO": (1.0, partial(the_true_model_counts_right, 100_000, 1.05)),
    "scoring.grid._DEVIANCE": (np.inf, the_range_stays_in_the_pareto_part),
    "scoring.grid._RETREAT": (1, the_range_stays_in_the_pareto_part),
}


@pytest.mark.parametrize("constant", CASES)
def test_a_constant_is_needed(constant, monkeypatch):
    neutral, holds = CASES[constant]
    assert holds()
    monkeypatch.setattr(f"tailstat.{constant}", neutral)
    assert not holds()
