"""What a reader meets first, and whether every figure says what it is."""

import base64
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.core.verdict import Check, Verdict
from tailstat.plots import style
from tailstat.report import build_report
from tailstat.report.blocks import Chart, Paragraph, Section, Table
from tailstat.report.cells import caption_of, columns_of
from tailstat.report.page import render_page


def blocks(report, kind):
    return [b for section in report.sections for b in section.blocks if isinstance(b, kind)]


def answer(report):
    return [block.text for block in report.sections[0].blocks if isinstance(block, Paragraph)]


def shown(report, name):
    (table,) = (table for table in blocks(report, Table) if table.name == name)
    return {c.heading: [cell.text for cell in c.cells] for c in columns_of(table, report.unit)}


def figures(text):
    return [float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.fixture(scope="module")
def listing(losses):
    days = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.arange(3000) * 3652 // 3000, "D")
    return pd.DataFrame({"Paid": losses, "Date": days, "Kind": ["a", "b"] * 1500})


@pytest.fixture(scope="module")
def priced(listing):
    asked = {"layers": [(5e3, 5e3), (1e4, 4.9e5)], "limit_factors": [5e3, 5e4], "date": "date"}
    return build_report(listing, "Paid", unit="EUR", brief=True, **asked)


def test_the_headline_is_the_tower_that_was_asked_for(priced):
    lead = answer(priced)[0]
    assert lead.startswith("The tower of 2 layers, from 5k xs 5k to 490k xs 10k,")
    # Adjoining layers add up to one, and so does their interval.
    whole = np.multiply(priced.fit.interval("layer", 5e3, 4.95e5), 300)
    value, _, lower, upper = figures(lead.partition("to cost")[2])
    np.testing.assert_allclose([value, lower, upper], whole, rtol=0.02)
    assert any(text.startswith("Over all claims, 1 claim in 1,000") for text in answer(priced))


def test_the_headline_is_the_segments_that_were_asked_for(listing):
    assert "where Kind is" in answer(build_report(listing, "Paid", by="Kind", brief=True))[0]


def test_dates_give_return_periods_and_reach_the_test_of_drift(priced, listing):
    periods = priced.tables()["return_periods"].set_index("period")
    assert periods.loc[200, "return_level"] == pytest.approx(
        priced.fit.return_level(200, claims_per_year=300), rel=0.01
    )
    assert periods.loc[200, "return_level_lower"] < 1000 * (60_000**0.5 - 1)
    assert {"Once in (years)", "That is 1 claim in"} <= set(shown(priced, "return_periods"))
    assert priced.fit.verdict.supported
    inflated = listing.assign(Paid=listing["Paid"] * 1.25 ** (np.arange(3000) / 300))
    assert (
        "drift" in build_report(inflated, "Paid", date="Date", brief=True).to_dict()["reasons"][0]
    )


def test_predictive_quantiles_stand_beside_the_fitted_ones(priced):
    risks = priced.tables()["risk_table"]
    assert risks["predictive_quantile"].iloc[-1] == pytest.approx(
        priced.fit.quantile(0.999, predictive=True)
    )
    assert list(shown(priced, "risk_table"))[2:4] == [
        "Quantile (VaR, EUR)",
        "Predictive quantile (EUR)",
    ]


def test_alpha_stands_beside_the_shape(priced):
    (row,) = priced.to_dict()["parameters"]
    assert (row["alpha"], row["alpha_lower"]) == (1 / row["shape"], 1 / row["shape_upper"])
    assert row["alpha_lower"] < 2 < row["alpha_upper"]


def test_limit_factors_cover_their_closed_form(priced):
    factors = priced.tables()["limit_factors"]
    truth = (50 / 51) / (5 / 6)  # E min(X, c) = 1000 c / (1000 + c)
    assert factors["factor"][0] == 1
    assert factors["factor_lower"][1] < truth < factors["factor_upper"][1]


def test_every_form_carries_the_unit(priced):
    assert " EUR a year (90% interval" in answer(priced)[0] and priced.to_dict()["unit"] == "EUR"
    assert {"Limit (EUR)", "Expected cost (EUR)", "Rate on line"} <= set(
        shown(priced, "annual_layers")
    )
    tower = Section("", blocks(priced, Chart)[:1])
    (image,) = re.findall(r"base64,([^\"]+)", render_page("", "", [tower], priced.unit, priced.row))
    drawing = base64.b64decode(image).decode()
    assert "Paid (EUR)" in drawing and "(per claim)" in drawing


def test_the_workbook_has_a_summary_words_and_formats(priced):
    book = openpyxl.load_workbook(io.BytesIO(priced.render(".xlsx")))
    assert book.sheetnames[0] == "summary" and book["summary"]["B3"].value == answer(priced)[0]
    columns = {column[0].value: column[1] for column in book["annual_layers"].iter_cols()}
    cost = columns["Expected cost (EUR): upper bound"]
    assert cost.value == pytest.approx(priced.tables()["annual_layers"]["annual_cost_upper"][0])
    assert cost.number_format == "#,##0" and columns["Rate on line"].number_format.endswith("%")
    assert not [cell.value for sheet in book for cell in sheet[1] if "_" in (cell.value or "")]


def test_a_plot_reaches_the_top_layer_and_no_legend_lies_on_a_panel(priced):
    with style.detached():
        canvases = [chart.draw() for chart in blocks(priced, Chart)]
    assert canvases[0].axes[0].get_xlim()[1] >= 5e5 > priced.study.losses.max()
    for canvas in canvases:
        canvas.draw_without_rendering()
        (ax,) = canvas.axes
        legend = ax.get_legend().get_window_extent()
        assert 0 <= legend.y0 < legend.y1 <= ax.xaxis.label.get_window_extent().y0
        assert 0 <= legend.x0 < legend.x1 <= canvas.bbox.x1


def test_a_headline_stays_within_reach_and_figures_beyond_it_are_marked():
    report = build_report(np.random.default_rng(3).pareto(1, 100), brief=True)
    assert not report.fit.within_reach(0.999)
    _, one_in, _, _, lower, upper = figures(answer(report)[0])
    assert one_in < 1000 and upper < 10 * lower
    assert "cannot pin down what 1 claim in 1,000 exceeds" in " ".join(answer(report))
    marks = ["†" in text for text in shown(report, "risk_table")["Quantile (VaR)"]]
    assert marks[-1] and not marks[0]
    assert "† Beyond the reach" in caption_of(blocks(report, Table)[0])


def test_a_small_segment_does_not_make_the_headline(data_dir):
    claims = ts.read_table(data_dir / "casdatasets" / "beaonre.rda")
    report = build_report(claims, "ClaimCost", by="BuildType", brief=True)
    risks = report.tables()["segment_risks"].set_index(["segment", "level"])
    assert not risks.loc[("E", 0.999), "within_reach"]
    assert "BuildType is E" not in answer(report)[0]
    for lower, upper in map(figures, re.findall(r"interval: ([^)]+)", answer(report)[0])):
        assert upper < 10.5 * lower


def test_estimates_have_the_digits_that_their_interval_supports():
    frame = pd.DataFrame(
        {
            "x": [738_204_731_445.0, 152_223.4],
            "x_lower": [2e7, 110_312.0],
            "x_upper": [np.inf, 231_870.0],
            "limit": [1_234_567.0, np.inf],
            "p": [3.09e-10, 0.012345],
        }
    )
    x, limit, p = (column.cells for column in columns_of(Table("t", frame, percent=["p"])))
    assert x == [("740bn", "20,000,000 to infinite"), ("152,000", "110,000 to 232,000")]
    (in_millions, *_) = columns_of(Table("t", frame * 10, amounts=["x"]))
    assert in_millions.cells[1] == ("1.52m", "1.1m to 2.32m")
    assert [cell.text for cell in limit + p] == ["1,234,567", "unlimited", "<0.001%", "1.23%"]


def test_a_check_that_was_not_made_is_never_called_passed():
    verdict = Verdict((Check("count", True, 50, 20, "Enough."), Check.not_tested("drift", "Why.")))
    page = render_page("", "", [Section("", [verdict])])
    assert page.count(">Passed<") == page.count(">Not tested<") == 1
    assert "every check passed" not in page
    assert "Not tested" in [text.get_text() for text in verdict.plot().axes[0].texts]


def test_an_open_finding_stands_above_the_answer_until_it_is_settled(run, csv, listing):
    claims = listing[:600].assign(**{"Claim No": [f"C{1 + i // 2:04}" for i in range(600)]})
    flags = [csv(**claims.drop(columns="Kind")), "--loss", "Paid"]
    text = run("fit", *flags).out
    assert text.index("--combine") < text.index("cannot say") < text.index("FAILED")
    assert "--combine" in run("audit", *flags).out
    assert not run("audit", *flags, "--json").json["passed"]
    found = run("fit", *flags, "--claim-id", "Claim No", "--combine", "sum", "--json").json
    sums = claims.groupby("Claim No")["Paid"].sum()
    assert found["n"] == 300 and found["shape"] == pytest.approx(ts.fit_tail(sums).shape)


def test_further_sections_wait_for_the_audit(listing):
    claims = listing.assign(Paid=listing["Paid"].mask(listing.index == 7, 9_999_999))
    report = build_report(claims, "Paid", by="Kind", brief=True)
    assert "segment_risks" not in report.tables() and "9,999,999" in answer(report)[0]
    dropped = build_report(claims, "Paid", by="Kind", brief=True, drop="placeholders")
    assert dropped.fit.n == 2999 and "segment_risks" in dropped.tables()


def test_rows_with_exposure_are_policies(losses):
    book = {"Cost": np.r_[losses[:500], np.zeros(4500)], "Years": np.linspace(0.01, 1, 5000)}
    report = build_report(book, "Cost", exposure="years", brief=True)
    assert report.subtitle == "5,000 policies" and answer(report)[0].startswith("1 policy in")
    assert "500 of the 5,000 policies had a loss." in " ".join(answer(report))
    np.testing.assert_array_equal(report.study.exposure, book["Years"])
    with pytest.raises(ts.InputError, match="negative in 5,000 rows"):
        build_report({**book, "Years": -book["Years"]}, "Cost", exposure="Years")


def test_a_layer_past_a_light_tail_is_not_called_free():
    report = build_report(np.random.default_rng(0).beta(2, 3, 1500), layers=[(2, 10)], brief=True)
    assert answer(report)[0].startswith("These data cannot price the layer 10 xs 2")


def test_dates_of_one_year_give_no_yearly_count_and_cost_no_report(listing):
    report = build_report(listing[:500].assign(Year=2020), "Paid", date="Year", brief=True)
    assert report.study.claims_per_year is None
    assert "not tested" in [check.status for check in report.fit.verdict.checks[-1:]]


def test_a_loss_far_rarer_than_the_fit_allows_is_named():
    claims = np.random.default_rng(0).exponential(1000, 5000)
    assert not build_report(claims, brief=True).to_dict()["notes"]
    found = build_report(np.r_[claims, 412_345], brief=True).to_dict()
    assert "412,345" in " ".join(found["notes"])


def test_a_deductible_leaves_policies_without_a_loss_at_zero(losses):
    ground = np.where(losses > 1000, losses, 0)
    options = {"deductible": 1000, "accept": "zeros", "claims_per_year": 3000, "brief": True}
    report = build_report(np.maximum(ground - 1000, 0), net=True, layers=[(2e3, 3e3)], **options)
    np.testing.assert_allclose(report.study.losses, ground)
    # The table holds every policy, so no hidden losses are added to the year.
    assert report.tables()["annual_layers"]["annual_cost"][0] == pytest.approx(
        np.clip(ground - 2e3, 0, 3e3).sum(), rel=0.05
    )
