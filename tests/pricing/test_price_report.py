import io
import json

import formualizer
import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.report.price import sections as price_sections
from tailstat.report.price.build import build_price_report
from tests.surface.conftest import run  # noqa: F401
from tests.surface.test_browser import browser, faults  # noqa: F401

PROGRAMME = (
    "1m xs 1m, 1@100%, aad 300k and 5m xs 2m, franchise 2.5m, share 60% "
    "then surplus 4 lines of 3m then quota share 10% then 500k xs 900k then stop loss 9m xs 30m"
)
TOWER = ["1.2m xs 800k, 1 free, aad 200k, share 80%", "unlimited xs 2m", "stop loss 5m xs 20m"]


@pytest.fixture(autouse=True)
def only_the_price(monkeypatch, request):
    """The further sections are slow, and one test has them all."""
    if "whole" not in request.node.name:
        monkeypatch.setattr(price_sections, "REST", ())


def listing(**changes):
    claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=2)
    claims["Limit"] = np.resize([3e6, np.nan], len(claims))
    claims["Incurred"] = np.fmin(claims["Incurred"].round(), claims["Limit"])
    claims["SI"] = (claims["Incurred"] * np.resize([1, 2, 5], len(claims))).round(-5) + 1e5
    return {"data": claims, "layers": TOWER, "limit": "Limit", **inputs, **changes}


def recalculated(content, **cells):
    """Every formula's value by an engine that never saw ours, after changing some input cells."""
    book, stream = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    for place, value in cells.items():
        sheet, _, cell = place.rpartition("_")
        book[sheet][cell] = value
    book.save(stream)  # which drops the stored values
    engine = formualizer.load_workbook_bytes(stream.getvalue())
    engine.evaluate_all()
    return {
        (sheet.title, cell.coordinate): engine.get_value(sheet.title, cell.row, cell.column)
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    }


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"layers": None, "programme": PROGRAMME, "sum_insured": "SI", "next_limit": [4e6, 9e6]},
        {"index": {t: 1.06**t / 1.06**2000 for t in range(2016, 2028)}, "monetary_exposure": True},
    ],
)
def test_the_workbook_s_formulas_give_our_figures(changes, monkeypatch):
    monkeypatch.setattr(price_sections, "_worst_year", lambda _: ())  # slow, and in no formula
    report = build_price_report(**listing(**changes, gates="warn"))
    content = report.render(".xlsx")
    found, stored = (
        recalculated(content),
        openpyxl.load_workbook(io.BytesIO(content), data_only=True),
    )
    assert len(found) > 500
    ours = {(s, cell): stored[s][cell].value or 0 for s, cell in found}
    assert {place: value or 0 for place, value in found.items()} == pytest.approx(ours, 1e-9, 1e-6)
    burning = [found["burning_cost", f"D{row}"] for row in (2, 3)]
    assert burning == pytest.approx(report.tables()["prices"]["burning_cost"][:2].tolist())
    counting = sum(found["recoveries", f"F{row}"] for row in range(2, 12))
    assert counting == 10 if "programme" in changes else 0 < counting < 10


def test_a_changed_input_reaches_the_burning_cost():
    given = listing(layers="2m xs 1m")
    content = build_price_report(**given).render(".xlsx")
    found = recalculated(content, inputs_I2=0.07, terms_E2=5e5)["burning_cost", "D2"]
    again = build_price_report(**given | {"index": 0.07, "layers": "2m xs 1m, aad 500k"})
    # The development factor is an input of the sheet, and moves slightly with the index.
    assert found == pytest.approx(again.tables()["prices"]["burning_cost"][0], rel=0.01)


def test_the_whole_page_leads_with_the_prices_and_has_every_section(faults):  # noqa: F811
    report = build_price_report(**listing(layers="1m xs 1m", title="<b>Motor</b>", unit="EUR"))
    assert [section.failure for section in report.sections] == [None] * 9
    page, text = report.to_html(), report.tables()["text"]["text"]
    assert "<b>Motor" not in page and page.count("<img") == 4
    assert faults(page) == []
    assert text[0].startswith("In 2027 the layer 1m xs 1m is expected to pay")
    assert "1 year in 200" in text[1] and text[2].startswith("Net of the tower")
    year = report.tables()["return_periods"].iloc[-1]
    assert year["net"] == pytest.approx(report.fit.annual_loss().net("1m xs 1m").quantile(0.995))


def test_a_refusal_is_a_whole_report():
    claims, inputs, _ = ts.datasets.simulate_listing(100)
    report = build_price_report(claims, **inputs | {"index": -0.1}, layers="50m xs 50m")
    assert [section.failure for section in report.sections] == [None] * 9
    assert "cannot say what the layer 50m xs 50m costs" in repr(report)
    assert report.to_dict()["prices"][0]["expected_loss"] is None
    assert "could not be drawn" not in report.to_html()


@pytest.fixture
def command(run, tmp_path):  # noqa: F811
    claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=2)
    claims.to_csv(tmp_path / "claims.csv", index=False, float_format="%.2f")
    shares = pd.Series(inputs["reported"]).map("{:.3%}".format)
    years = pd.DataFrame({"Exposure": inputs["exposure"], "Reported share": shares})
    years.round(6).rename_axis("Year").to_csv(tmp_path / "years.csv")
    base = ["price", "claims.csv", "--loss", "incurred", "--date", "loss date", "--to-year", 2027]
    return lambda *flags: run(*base, "--reporting-threshold", "500k", *flags)


def test_the_command_gives_the_library_s_prices(command, tmp_path):
    flags = ["--index", "5%", "--years", "years.csv", "--period", "2016-2025", "--json"]
    flags += ["--open-claims", "status", "--development", 1.2, "--development-sigma", 0.4]
    layer = "5m xs 5m, 2@100%, aad 1m"
    found = command(*flags, "--layer", layer, "--out", "p.json", "--save", "p.tailstat").json
    claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=2)
    expected = ts.fit_listing(claims, **inputs).price(layer).iloc[0]
    for name in ("expected_loss", "premium", "burning_cost"):
        assert found["prices"][0][name] == pytest.approx(expected[name], rel=1e-3)
    assert found == json.loads((tmp_path / "p.json").read_text())
    assert ts.load(tmp_path / "p.tailstat").claims_per_year == found["claims_per_year"]


def test_the_command_names_round_layers_and_absent_inputs(command):
    shown = command("--reported", "2024=50%,2025=20%", "--index", 0.05).out
    assert "No layers were named" in shown and "No --exposure was given" in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--index", 5], "--index needs a rate such as 0.05 or 5%, not '5'. Write 5%"),
        (["--layer", "1m xs 100k"], "attaches below 500,000"),
        (["--layer", "2m xs 1m", "--layer", "2m xs 2m"], "overlap"),
        (["--period", "2018"], "--period needs the first and the last year"),
        (["--years", "years.csv", "--period", "2015-2025"], "exposure has no value for 2015"),
        (["--years", "years.csv", "--reported", "2025=1"], "--reported is given twice"),
        (["--years", "claims.csv"], "no column 'year'"),
        (["--years", "years.csv", "--out", "years.csv"], "is an input"),
    ],
)
def test_bad_flags_are_named(command, flags, message):
    assert message in " ".join(command(*flags).error.split())
