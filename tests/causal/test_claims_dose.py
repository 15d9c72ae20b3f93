"""Skewed claims whose covariates multiply: the core, its band, and contrasts."""

import numpy as np
import pytest

import tailstat as ts
from benchmarks import panel
from benchmarks.panel import dose as designs
from tailstat.report.tail.dose import dose_section
from tailstat.report.tail.study import Study


def fit(data, **settings):
    return ts.TailDoseResponse(n_bootstrap=20, **settings).fit(*data)


def multiplies(curve):
    return any("multiply" in note for note in curve.verdict_.notes)


@pytest.fixture(scope="module")
def confounded():
    return designs.multiplying(np.random.default_rng(0), 8000, correlation=0.5, effect=0.3)


@pytest.fixture(scope="module")
def rare():
    return fit(designs.rare_class(np.random.default_rng(0)), outcome_model="none")


def test_covariates_that_multiply_are_divided_out(confounded):
    y, dose, X = confounded
    curve, doses = fit(confounded), [-1.0, 0, 1]
    known = fit((y / np.exp(X[:, 0]), dose)).core(doses)
    assert multiplies(curve) and curve.core(doses) == pytest.approx(known, rel=0.08)
    lower = fit((-1e6 * y, dose, X), side="lower")
    assert lower.core(doses) == pytest.approx(-1e6 * curve.core(doses), rel=1e-4)
    added = fit(confounded, covariate_effect="add")
    assert not multiplies(added) and added.core(-1) > 1.2 * known[0]


def test_nil_and_fixed_amounts_and_a_few_recoveries_do_not_stop_it(confounded):
    y, dose, X = (part[:3000] for part in confounded)
    lot = np.random.default_rng(1).random(y.size)
    y = np.select([lot < 0.02, lot < 0.1, lot < 0.3], [-y, 0, 1204], y)
    curve = fit((y, dose, X), weighting="none")
    assert multiplies(curve) and np.sum(curve.model_.adjusted == 1204) == np.sum(y == 1204)
    with pytest.raises(ts.InputError, match="amounts of one sign"):
        fit((y - 1000, dose, X), weighting="none", covariate_effect="multiply")


def test_covariates_that_add_to_positive_amounts_are_subtracted():
    rng = np.random.default_rng(0)
    x, dose, noise = rng.standard_normal((3, 2000))
    curve = fit((12 + dose + 6 * np.tanh(x) + noise / 2, dose, x[:, None]), weighting="none")
    assert not multiplies(curve) and np.diff(curve.core([-1, 1])) == pytest.approx(2, abs=0.15)


def test_no_contrast_where_the_rows_behind_the_tail_could_not_have_had_the_dose(rare):
    table = rare.diagnostics([-1.9, 0])
    assert table["overlap"][0] < 0.1 and table["failed"][0].startswith("tail overlap")
    with pytest.warns(ts.TailWarning, match="tail overlap"):
        change = rare.contrast("quantile", [-1.9, 0], 1.5, level=0.9, ratio=True)
    assert change["supported"].tolist() == [False, True]
    assert change.loc[0, ["estimate", "lower", "upper"]].isna().all()
    assert change["lower"][1] < 1 < change["upper"][1]
    assert np.isfinite(rare.quantile(0.5, -1.9))


def test_the_report_compares_only_supported_doses(monkeypatch):
    monkeypatch.setattr(
        "tailstat.report.tail.dose.TailDoseResponse", lambda **given: fit_later(given)
    )

    def fit_later(given):
        return ts.TailDoseResponse(n_bootstrap=20, outcome_model="none", **given)

    y, dose, X = designs.rare_class(np.random.default_rng(0), 6000)
    study = Study.of({"Paid": y, "Dose": dose.round(1), "Class": X[:, 0]}, "Paid", gates="warn")
    with pytest.warns(ts.TailWarning, match="tail overlap"):
        section = dose_section(study, "Dose", ["Class"])
    table = section.model.diagnostics()
    first = table["dose"][table["supported"]].min()
    assert first > table["dose"].min() and f"Dose is {first:.4g}" in section.blocks[0].text


def test_predictive_figures_and_reach_are_those_of_the_tail(rare):
    doses = [0.0, 1.0]
    tail, quantile = rare.predict_tail(doses), rare.quantile(0.9999, doses, predictive=True)
    assert tail.draws.take(slice(None)).sf(quantile).mean(axis=0) == pytest.approx(1e-4)
    assert rare.expected_shortfall(0.9, doses, predictive=True) == pytest.approx(
        tail.expected_shortfall(0.9, predictive=True)
    )
    _, lower, upper = rare.predict_tail(0).interval("quantile", reach := rare.reach(0))
    assert 1 < upper / lower < 10.2
    table = rare.summary([0], level=1 - (1 - reach) / 2, reach=True)
    assert not table["within_reach"][0]
    assert rare.summary(doses, level=0.9999, predictive=True)["predictive_quantile"].tolist() == (
        pytest.approx(quantile)
    )


def test_checks_that_were_not_made_say_so(confounded, rare):
    def untested(curve):
        return [check.name for check in curve.verdict_.checks if not check.tested]

    data = [part[:1500] for part in confounded[:2]]
    assert untested(rare) == [] and untested(fit(data)) == ["overlap"]
    assert untested(fit(data, method="residual")) == ["far-tail fit", "overlap"]


@pytest.mark.parametrize("name", ["random_without_x", "confounded_0.7"])
def test_a_dose_without_effect_is_seldom_found_to_have_one(name, monkeypatch):
    monkeypatch.setitem(designs.REPLICATES, "quantile", 30)
    row = panel.run(next(one for one in designs.DESIGNS if one.name == name), samples=4)
    assert row["answered %"] == 100 and row["false comfort %"] <= 25
