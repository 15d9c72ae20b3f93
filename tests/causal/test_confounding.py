"""Weights, the outcome model, overlap and balance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import tailstat as ts
from tailstat.datasets import dose_response_truth, simulate_dose_response

DOSES = np.linspace(-1.5, 1.5, 7)
DATA = simulate_dose_response("confounded", 6000, random_state=3)
TRUE = dose_response_truth("confounded", DOSES, 0.98)


def fit(**settings):
    return ts.TailDoseResponse(**settings).fit(DATA["y"], DATA["treatment"], DATA[["x0", "x1"]])


def errors(curve):
    found = curve.quantile(0.98, DOSES) - TRUE["quantile"], curve.core(DOSES) - TRUE["core"]
    return np.abs(found).mean(axis=1)


def test_adjustment_removes_the_bias_that_the_naive_fits_keep():
    curve = fit()
    assert (errors(curve) < [0.55, 0.1]).all()
    assert (errors(fit(weighting="none", outcome_model="covariates")) > [0.8, 0.15]).all()
    assert "unmeasured confounding" in curve.verdict_.notes[0]


def test_weights_are_the_true_density_ratio_and_balance_the_covariates():
    curve, dose = fit(outcome_model="none"), DATA["treatment"]
    true = stats.norm.pdf(dose, 0, 1.36**0.5) / stats.norm.pdf(dose, 0.6 * DATA["x0"])
    assert np.median(np.abs(curve.weights_ / true - 1)) < 0.06
    balance = curve.balance_.set_index("covariate")
    assert balance.loc["x0", "before"] == pytest.approx(DATA["x0"].corr(dose))
    assert abs(balance.loc["x0", "after"]) < 0.08


@pytest.mark.parametrize(
    "settings",
    [
        {"nuisance_loss": "absolute", "weighting": "none"},
        {"outcome_model": "none"},
        {"learner": LinearRegression(), "n_folds": 2.0},
        {"learner": RandomForestRegressor(10, min_samples_leaf=100)},
    ],
)
def test_either_nuisance_model_and_any_learner_rescues_the_core(settings):
    assert errors(fit(**settings))[1] < 0.1


def test_irrelevant_covariates_leave_the_weights_at_one():
    data = simulate_dose_response("pareto")
    curve = ts.TailDoseResponse().fit(data["y"], data["treatment"], data[["x0", "x1"]])
    assert (curve.weights_ == 1).all()


def test_a_text_confounder_with_gaps_and_a_tied_treatment():
    rng = np.random.default_rng(0)
    risky = rng.random(10_000) < 0.4
    dose = np.round(risky + rng.standard_normal(risky.size)).clip(-2, 2)
    y = np.where(risky, 3, 1) * (1 + rng.pareto(2, risky.size))
    X = {"kind": np.where(risky, "a", "b"), "noise": np.where(y % 0.01 < 0.001, np.nan, 1.0)}
    curve = ts.TailDoseResponse().fit(y, dose, X)
    assert curve.quantile(0.95, [-1, 0, 1, 2]) == pytest.approx((4.2 / 0.05) ** 0.5, rel=0.12)
    assert curve.balance_["before"][0] > 0.4 > 0.05 > curve.balance_["after"][0]


def test_without_overlap_nothing_is_answered():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(2000)
    data = x + rng.pareto(2, x.size), x + 0.1 * rng.standard_normal(x.size), pd.DataFrame({"x": x})
    curve = ts.TailDoseResponse().fit(*data)
    assert not curve.verdict_.supported and (curve.diagnostics()["overlap"] > 0.5).all()
    for ask in (curve.core, lambda dose: curve.quantile(0.5, dose)):
        with pytest.warns(ts.TailWarning, match="overlap"):
            assert np.isnan(ask(0))
    with pytest.warns(ts.TailWarning, match="overlap"):
        assert np.isfinite(curve.set_params(gates="warn").fit(*data).quantile(0.999)).all()


def test_only_the_doses_without_overlap_are_refused():
    table = fit(outcome_model="none").diagnostics([0, 3])
    assert table["supported"].tolist() == [True, False] and "overlap" in table["failed"][1]
