"""Awkward input gets a right answer or a clear error; results plot and report."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression

import tailstat as ts
from tailstat.plots import style
from tailstat.report.tail.dose import dose_section
from tailstat.report.tail.study import Study

RNG = np.random.default_rng(0)
DOSE, SIZE = RNG.random(3000), 1 + RNG.pareto(2, 3000)
Y = (1 + DOSE) * SIZE
METHODS = ["pooled", "local", "residual"]


@pytest.fixture(scope="module")
def curve():
    return ts.TailDoseResponse(n_bootstrap=20).fit(Y, pd.Series(DOSE, name="$a$ _dose"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((Y, np.ones(3000)), "constant at 1"),
        ((Y, DOSE > 0.5), "only 2 values.*as segments"),
        ((Y[:40], DOSE[:40]), "only 40 rows"),
        ((Y, DOSE[:99]), "99 values for 3,000 rows"),
        ((2 * DOSE, DOSE), "exact function of the treatment"),
        ((Y > 3, DOSE), "too few distinct"),
        ((np.where(DOSE < 0.01, np.nan, Y), DOSE), 'outcomes are missing.*missing="drop"'),
        ((Y, np.where(DOSE < 0.01, np.inf, DOSE)), "treatments are missing or infinite"),
        ((Y, np.where(DOSE < 0.5, "low", "high")), "treatment must be numbers"),
        ((Y, DOSE, np.ones((5, 2))), "X has 5 rows"),
        ((Y, DOSE, {"age": DOSE}), "'age' is the treatment itself"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(ts.InputError, match=message):
        ts.TailDoseResponse().fit(*data)


@pytest.mark.parametrize(
    "setting",
    [
        {"method": "best"},
        {"core_loss": "l1"},
        {"side": "both"},
        {"gates": "off"},
        {"mirror": "no"},
        {"bandwidth": 0},
        {"n_folds": 2.5},
        {"n_bootstrap": 3},
        {"learner": LogisticRegression()},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ts.InputError, match=next(iter(setting))):
        ts.TailDoseResponse(**setting).fit(Y, DOSE)


def test_bad_questions_are_named(curve):
    for ask, message in (
        (lambda: curve.quantile(99, 0.5), "pass 0.99"),
        (lambda: curve.shape([np.nan]), "doses"),
        (lambda: curve.band("quantile"), "needs a level"),
        (lambda: curve.band("core", level=0.9), "has no level"),
        (lambda: curve.band("core", confidence=None), "confidence"),
    ):
        with pytest.raises(ts.InputError, match=message):
            ask()
    with pytest.raises(NotFittedError):
        clone(curve).core()


def test_columns_are_found_by_name_in_any_case():
    table = pl.DataFrame({"Amount": Y, "Driver Age": DOSE, "Flat": np.ones(3000)})
    named = ts.TailDoseResponse().fit("amount", "driver age", ["flat"], data=table)
    plain = ts.TailDoseResponse().fit(Y, DOSE, np.ones((3000, 1)))
    assert named.columns_needed() == {"Driver Age": None} and named.outcome_name_ == "Amount"
    assert named.predict_tail(table[:3]).quantile(0.99) == pytest.approx(
        plain.quantile(0.99, DOSE[:3])
    )
    with pytest.raises(ts.InputError, match="Amont"):
        ts.TailDoseResponse().fit("Amont", "driver age", data=table)


def test_dropped_rows_are_counted_and_polars_is_read():
    holed = pl.DataFrame({"y": [None, *Y[1:]], "dose": DOSE, "flat": np.ones(3000)})
    curve = ts.TailDoseResponse(missing="drop").fit(holed["y"], holed["dose"], holed[["flat"]])
    assert (curve.n_, curve.n_dropped_, curve.treatment_name_) == (2999, 1, "dose")
    assert np.isnan(curve.weights_[0]) and "1 row" in curve.verdict_.notes[-1]


@pytest.mark.parametrize("method", METHODS)
def test_doses_outside_the_data_or_in_a_gap_are_refused(method):
    dose = np.where(DOSE < 0.5, DOSE, DOSE + 3)
    curve = ts.TailDoseResponse(method).fit(Y, dose)
    with pytest.warns(ts.TailWarning, match="2 of 3 doses. range.*rows nearby") as caught:
        table = curve.summary([0.3, 2, 9], level=0.9)
    assert len(caught) == 1 and table["regime"].tolist()[1:] == ["refused"] * 2
    assert table[["core", "quantile"]].isna().all(axis=1).tolist() == [False, True, True]
    assert not curve.verdict(9).supported and curve.verdict(0.3).supported


def test_a_dose_effect_that_dwarfs_the_noise():
    curve = ts.TailDoseResponse().fit(1e5 * DOSE + SIZE, DOSE)
    assert curve.quantile(0.99, 0.5) - 5e4 == pytest.approx(10, rel=0.2)


def test_a_treatment_that_is_mostly_one_value():
    dose = np.where(np.arange(3000) % 8, 0, DOSE)
    curve = ts.TailDoseResponse().fit((1 + dose) * SIZE, dose)
    assert curve.quantile(0.99, [0, 0.5]) == pytest.approx([10, 15], rel=0.2)


@pytest.mark.parametrize("method", ["pooled", "local"])
def test_a_small_sample_answers_the_body_and_refuses_the_tail(method):
    curve = ts.TailDoseResponse(method, n_bootstrap=20).fit(Y[:70], DOSE[:70])
    band = curve.band("quantile", 0.5, level=0.5).iloc[0]
    assert band["estimate"] == pytest.approx(1.5 * 2**0.5, rel=0.25)
    assert band["lower"] < band["estimate"] < band["upper"]
    with pytest.warns(ts.TailWarning, match="needs"):
        assert np.isnan(curve.quantile(0.999, 0.5))


def test_an_undeclared_limit_is_refused():
    curve = ts.TailDoseResponse().fit(np.minimum(Y, 12), DOSE)
    assert any(not check.passed for check in curve.verdict_.checks if check.name.startswith("pile"))


def test_an_abrupt_change_that_the_spline_misses_is_refused_there():
    rng = np.random.default_rng(0)
    dose = rng.integers(0, 150, 60_000)
    size = 1 + rng.pareto(3, dose.size)
    # The same exceedances, but larger; then more of them.
    for jump, factor, name in ((size > 2.5, 2, "local fit"), (size > 1, 1.5, "local rate")):
        y = np.where((dose == 70) & jump, factor, 1) * size
        table = ts.TailDoseResponse(bandwidth=0.3).fit(y, dose).diagnostics([20, 70])
        assert table["supported"][0] and name in table["failed"][1]


def test_the_plot_marks_refused_doses(curve):
    with style.detached(), pytest.warns(ts.TailWarning, match="range"):
        figure = curve.plot([0.1, 0.5, 0.9, 1.5])
    figure.draw_without_rendering()
    panel = figure.axes[2]
    assert [patch.get_x() for patch in panel.patches] == [1.2]
    assert panel.lines[0].get_ydata()[1] == pytest.approx(curve.quantile(0.99, 0.5), rel=1e-12)
    assert panel.get_xlabel() == r"\$a\$ _dose"
    with style.detached():
        rule = ts.TailDoseResponse("residual").fit(Y, DOSE).composite_
        assert rule.plot().axes[0].lines[-1].get_xdata()[0] == rule.threshold


def test_the_report_section_leads_with_the_answer():
    data = pd.DataFrame(
        {"Amount": Y, "Age": np.round(18 + 50 * DOSE), "Area": RNG.choice(["A", "B"], 3000)}
    )
    section = dose_section(Study.of(data, "Amount"), "Age", ["Area"])
    assert section.blocks[0].text.startswith("1 claim in 1,000 exceeds")
    assert "where Age is 19" in section.blocks[0].text and section.model.treatment_name_ == "Age"
    with style.detached():
        drawn = [block.draw() for block in section.blocks if hasattr(block, "draw")]
    assert [len(figure.axes[0].lines) > 0 for figure in drawn] == [True] * 5
    with pytest.raises(ts.InputError, match="limits or deductibles"):
        dose_section(Study.of(data.assign(Amount=Y.clip(max=20)), "Amount", limit=20), "Age", [])
