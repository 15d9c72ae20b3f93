import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat.evt.tail.segments import fit_segments
from tailstat.report import build_report


@pytest.fixture(scope="module")
def claims():
    lines = np.repeat(["motor", "<b>$fire$</b>", "pet", "glass", None], [3000, 2000, 12, 80, 5])
    shape = np.where(lines == "motor", 0.1, 0.8)
    amounts = stats.genpareto(shape).rvs(random_state=np.random.default_rng(8))
    return pd.DataFrame({"line": lines, "amount": np.where(lines == "glass", 250, amounts)})


@pytest.fixture(scope="module")
def segments(claims):
    return fit_segments("amount", "line", data=claims)


def test_thin_segments_are_reported_and_the_rest_are_fitted(claims, segments):
    table = segments.summary().set_index("segment")
    assert table["n"].sum() == len(claims)
    assert set(table.index[table["status"] == "thin"]) == {"pet", "glass", "(missing)"}
    assert "only 12 losses" in segments.thin["pet"]
    assert (segments.by, len(segments.rows_of(claims["line"])["(missing)"])) == ("line", 5)
    assert "distinct" in segments.thin["glass"]
    alone = ts.fit_tail(claims["amount"][claims["line"] == "motor"])
    assert segments["motor"].risk_table().equals(alone.risk_table())
    with pytest.raises(ts.InputError, match="thin"):
        segments["pet"]


def test_different_shapes_are_told_apart(segments):
    row = segments.compare().iloc[0]
    assert row["reference"] == "motor"
    assert 0 < row["shape_difference_lower"] < 0.7 < row["shape_difference_upper"]
    assert segments.same_shape_p_value < 0.01


def test_equal_shapes_are_seldom_told_apart(rng):
    labels = np.repeat([1.0, 2.0], 300)
    samples = stats.genpareto(0.4, scale=labels).rvs((40, 600), random_state=rng)
    chances = [fit_segments(x, labels, threshold=1).same_shape_p_value for x in samples]
    assert np.mean(np.less(chances, 0.05)) <= 0.15
    assert 0.35 < np.nanmean(chances) < 0.65


def test_neither_jobs_nor_row_order_matter(claims, segments):
    from joblib import parallel_config

    with parallel_config(backend="threading"):
        again = fit_segments("amount", "line", data=claims[::-1], n_jobs=2.0)
    assert again.summary().equals(segments.summary())


def test_limits_reach_each_segment(claims):
    capped = claims["amount"] >= 20
    found = fit_segments(
        claims["amount"].clip(upper=20), claims["line"], censored=capped, threshold=1
    )
    assert found["<b>$fire$</b>"].n_censored == capped[claims["line"] == "<b>$fire$</b>"].sum()
    assert found["<b>$fire$</b>"].shape == pytest.approx(0.8, abs=0.2)


@pytest.mark.parametrize(
    "options", [{"threshold": "best"}, {"truncation": 1e9}, {"gates": "no"}, {"by": [1]}]
)
def test_bad_input_is_an_error_and_not_a_thin_segment(claims, options):
    with pytest.raises(ts.InputError):
        fit_segments(claims["amount"], **{"by": claims["line"]} | options)


def test_the_report_names_thin_segments_and_keeps_labels_as_text(claims):
    page = build_report(claims, loss="amount", by="line", brief=True).to_html()
    assert "line pet is thin: only 12 losses" in page
    assert "&lt;b&gt;$fire$" in page
    assert "<b>$fire$" not in page
