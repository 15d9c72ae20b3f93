"""What a committee reads in the report: balance, relativities, capping points and one story."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat.report.tail.agreement import agreement

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")
ROUGH = stats.genpareto(0.4).ppf((np.arange(30) + 0.5) / 30)  # too few to rule out a shape of 0.8


@pytest.fixture(scope="module")
def report():
    rng = np.random.default_rng(0)
    use = rng.choice(["car", "lorry", "van"], 4000, p=[0.4, 0.3, 0.3])
    losses = stats.genpareto(np.where(use == "lorry", 0.8, 0.2), scale=1000).rvs(4000, rng)
    claims = pd.DataFrame({"Paid": losses, "Use": use})
    asked = {"layers": "50k xs 10k", "caps": ["10k", "25k"], "by": "Use", "features": "Use"}
    return ts.build_report(claims, "Paid", brief=True, **asked)


def section(report, key):
    return next(one for one in report.sections if one.key == key)


def test_the_tables_are_the_models_own_and_reach_the_workbook(report):
    model, claims, tables = report.model("quantile"), report.study.data, report.tables()
    cost = pd.Series(model.predict_tail(claims).layer("50k xs 10k")).groupby(claims["Use"]).mean()
    np.testing.assert_allclose(tables["relativities"]["cost"], cost)
    assert tables["capping_points"]["cap"].tolist() == [10_000, 25_000]
    paid = (claims["Paid"] - 10_000).clip(0, 50_000).groupby(claims["Use"]).sum()
    balance = tables["balance_by_factor"].set_index("band").drop("all")
    np.testing.assert_allclose(balance["actual_cost"], paid)
    np.testing.assert_allclose(balance["expected_cost"], cost * claims["Use"].value_counts(), 0.01)
    sheets = {"balance_by_factor", "relativities", "capping_points", "segment_shapes"}
    assert sheets <= set(report.sheets())
    assert "where it is lorry" in section(report, "relativities").lead.text
    assert "A cap of 10,000 leaves out" in section(report, "capping").lead.text


def test_the_headline_on_drivers_agrees_with_the_segments_or_says_why_not(report):
    lead = section(report, "drivers").lead.text
    assert "heavier with Use[lorry]" in lead and "The segments by Use agree" in lead
    segments, model = report.model("segments"), report.model("drivers")
    swapped = {**segments.fits, "lorry": segments["car"], "car": segments["lorry"]}
    swapped = replace(segments, fits=swapped)
    said = agreement(report.study, model, ["Use[lorry]"], swapped, "Use").sentence
    assert "The segment where Use is lorry differs" in said and "own fit uses" in said
    rough = {**segments.fits, "lorry": ts.fit_tail(ROUGH, threshold=0)}
    said = agreement(report.study, model, [], replace(segments, fits=rough), "Use").sentence
    assert "The widest gap is where Use is lorry" in said
    assert "do differ in shape" in agreement(report.study, model, [], segments, "Use").sentence


def test_a_tail_that_may_have_no_mean_is_capped_at_a_stated_amount():
    losses = 1000 * np.random.default_rng(0).pareto(1.0, 3000)
    report = ts.build_report(losses, caps=20_000, brief=True)
    (table,) = (block for block in section(report, "capping").blocks if hasattr(block, "frame"))
    assert "no claim is taken to cost more than" in table.caption
    assert np.isfinite(table.frame["loading_upper"]).all()
