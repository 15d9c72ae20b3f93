import base64
import html
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot

import tailstat as ts
from tailstat.core.errors import MissingLibraryError, warn
from tailstat.report import build_report
from tailstat.report.blocks import Chart, Paragraph, Section, Table
from tailstat.report.cells import columns_of
from tailstat.report.failures import reason_for
from tailstat.report.page import render_page


def words(report):
    return " ".join(report.tables()["text"]["text"])


def cells(report, name):
    blocks = (block for section in report.sections for block in section.blocks)
    table = next(block for block in blocks if getattr(block, "name", "") == name)
    return {column.heading: [cell.text for cell in column.cells] for column in columns_of(table)}


def drawings(page):
    encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [ElementTree.fromstring(base64.b64decode(html.unescape(one))) for one in encoded]


def test_the_page_is_ordered_self_contained_and_leaves_matplotlib_alone(losses):
    name = '<script>alert(1)</script> $x^$ & "損"'
    before, figures = dict(matplotlib.rcParams), pyplot.get_fignums()
    page = build_report({name: losses}, title="<b>Q4</b>").to_html()
    assert re.findall(r'<section id="(\w+)"', page) == [
        "answer",
        "risk",
        "layers",
        "fit",
        "ranking",
        "data",
        "settings",
    ]
    assert "<script" not in page and "<b>" not in page and "could not be" not in page
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert all(name in "".join(drawing.itertext()) for drawing in drawings(page)[:4])
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == (before, figures)


def test_the_answer_is_the_fits_own_and_covers_the_truth(losses):
    report = build_report(losses, brief=True)
    lead = report.sections[0].blocks[0].text
    found = re.fullmatch(r"1 claim in 1,000 exceeds (\S+) \(90% interval: (\S+) to (\S+)\)\.", lead)
    value, lower, upper = (float(part.replace(",", "")) for part in found.groups())
    assert value == pytest.approx(ts.fit_tail(losses).quantile(0.999), rel=0.005)
    assert lower < 1000 * (1000**0.5 - 1) < upper
    assert (
        report.tables()["risk_table"]["observed_beyond"].iloc[-1]
        == (losses > report.fit.quantile(0.999)).sum()
    )


def test_any_container_and_row_order_give_one_report(losses):
    reports = [
        build_report(data, "Amount", brief=True).to_dict()
        for data in (list(losses), pd.Series(losses[::-1]), pl.DataFrame({"Amount": losses}))
    ]
    for report in reports:
        for claim in report["largest_claims"]:
            del claim["row"]
    assert reports[0] == reports[1] == reports[2]


def test_a_refused_report_gives_no_extrapolated_number(capped):
    report = build_report(capped, layers=[(1e4, 1e4)], claims_per_year=300)
    assert report.sections[0].blocks[0].text.startswith("These data cannot say")
    assert cells(report, "risk_table")["Quantile (VaR)"][-1] == "refused"
    assert cells(report, "annual_layers")["Expected cost"] == ["refused"]
    assert "limit=" in repr(report) and "censored=" not in repr(report)
    assert "200 years" not in words(report) and "nan" not in words(report).split()
    assert "Fitted (not supported)" in "".join(drawings(report.to_html())[0].itertext())


def test_numbers_past_a_failed_check_come_after_a_warning(capped):
    first, second = build_report(capped, gates="warn", brief=True).sections[0].blocks[:2]
    assert (first.tone, second.tone) == ("warning", "lead")


def test_infinite_shortfall_is_explained():
    heavy = np.random.default_rng(1).pareto(0.7, 2000)
    report = build_report(heavy, layers=[(100, np.inf), (100, 100)], claims_per_year=10, brief=True)
    assert "no finite average" in words(report)
    layers = cells(report, "annual_layers")
    assert [layers[name][0] for name in ("Limit", "Expected cost", "Rate on line")] == [
        "unlimited",
        "infinite",
        "n/a",
    ]
    assert np.isfinite(report.tables()["layers"]["expected_cost"][1])


def test_a_lower_tail_is_worded_downward(losses):
    report = build_report(-losses, side="lower")
    assert words(report).startswith("1 value in 1,000 falls below -")
    assert (report.tables()["layers"]["attachment"] < 0).all()
    assert "could not be drawn" not in report.to_html()


def test_a_level_rarer_than_the_data_is_flagged(losses):
    assert "rarer than anything" in words(build_report(losses[:200], brief=True))
    assert "rarer than anything" not in words(build_report(losses[:1000], brief=True))


def test_annual_costs_count_the_losses_that_deductibles_hide():
    rng = np.random.default_rng(2)
    ground, deductible = 1000 * rng.pareto(2, 40_000), rng.choice([0, 1000, 3000], 40_000)
    seen = pd.DataFrame({"Loss": ground, "Deductible": deductible})[ground > deductible]
    options = {"layers": [(3000, 5000)], "claims_per_year": len(seen), "brief": True}
    report = build_report(seen, "Loss", deductible="Deductible", **options)
    # The whole sample is one year, and this layer lies above every deductible.
    paid = np.clip(ground - 3000, 0, 5000).sum()
    assert report.tables()["annual_layers"]["annual_cost"][0] == pytest.approx(paid, rel=0.04)


def test_losses_beyond_a_limit_are_cut_and_empty_limits_are_none(losses):
    limits = np.where(np.arange(losses.size) % 2, 4000, np.nan)
    table = pd.DataFrame({"Loss": losses, "Limit": limits})
    report = build_report(table, "Loss", limit="Limit", brief=True)
    assert report.fit.shape == ts.fit_tail(np.fmin(losses, limits), censored=losses >= limits).shape
    assert "cut at the limit" in words(report) and "empty in 1,500 rows" in words(report)
    assert (table["Loss"] == losses).all()


@pytest.mark.parametrize(
    "error", [ts.InputError("too few claims"), ZeroDivisionError("too few claims")]
)
def test_a_section_that_fails_says_why_and_the_rest_go_on(losses, monkeypatch, error):
    def fail(study):
        raise error

    monkeypatch.delenv("TAILSTAT_DEBUG", raising=False)
    monkeypatch.setattr("tailstat.report.tail.ranking.ranking_section", fail)
    report = build_report(losses)
    assert [s["key"] for s in report.to_dict()["sections"] if not s["fitted"]] == ["ranking"]
    assert "too few claims" in words(report)
    with pytest.raises(ts.InputError, match="too few claims"):
        report.model("ranking")


def test_only_a_library_known_to_be_missing_is_no_fault_of_ours(monkeypatch):
    monkeypatch.setenv("TAILSTAT_DEBUG", "1")
    assert reason_for(MissingLibraryError("Install it.")) == "Install it."
    with pytest.raises(ImportError, match="cannot import"):
        reason_for(ImportError("cannot import name"))


def test_a_figure_that_fails_leaves_the_rest_of_the_page(monkeypatch):
    monkeypatch.delenv("TAILSTAT_DEBUG", raising=False)
    section = Section("Evidence", [Chart(lambda: 1 / 0, "A figure."), Paragraph("Still here.")])
    page = render_page("Title", "", [section])
    assert "could not be drawn" in page and "ZeroDivisionError" in page and "Still here." in page


def test_a_sections_warning_is_kept_in_it(losses, monkeypatch):
    def doubt(study):
        warn("the chains did not mix.")
        return Section("Ranking", [])

    monkeypatch.setattr("tailstat.report.tail.ranking.ranking_section", doubt)
    assert "the chains did not mix." in words(build_report(losses))


def test_save_replaces_a_file_only_when_told_to(losses, tmp_path):
    report, path = build_report(losses, brief=True), tmp_path / "report.json"
    path.write_text("old")
    with pytest.raises(ts.InputError, match="overwrite=True"):
        report.save(path)
    report.save(path, overwrite=True)
    assert '"n": 3000' in path.read_text()


def test_cells_show_a_narrow_interval_and_near_certainty():
    frame = pd.DataFrame(
        {
            "level": [0.99995],
            "x": [1000.934],
            "x_lower": [1000.912],
            "x_upper": [1000.957],
            "p": [1 - 1e-12],
        }
    )
    shown = [column.cells[0] for column in columns_of(Table("t", frame, percent=["p"]))]
    assert shown == [("99.995%", ""), ("1,000.93", "1,000.91 to 1,000.96"), (">99.9%", "")]
