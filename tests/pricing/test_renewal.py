"""The renewal's steps, and the quote on the page and in the workbook."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.cli import main
from tailstat.report.price import sections
from tests.pricing.test_price_report import recalculated

LAYERS = ["1m xs 1m, 2@100%", "3m xs 2m, 1@100%, severe index clause 10%, inflation 4%"]
TERMS = {"brokerage": 0.1, "sd_loading": 0.2, "payment_pattern": {1: 0.3, 6: 0.7}}
EXPOSURE = {year: 1.02 ** (year - 2015) for year in range(2015, 2029)}


@pytest.fixture(autouse=True)
def only_the_first_sections(monkeypatch):
    monkeypatch.setattr(sections, "REST", ())
    monkeypatch.setattr(sections, "_worst_year", lambda _: ())


@pytest.fixture(scope="module")
def claims():
    rng = np.random.default_rng(2)
    years = np.repeat(np.arange(2016, 2027), 9)
    losses = (5e5 * (1 + rng.pareto(1.8, years.size))).round()
    numbers = [f"C{number:03d}" for number in range(years.size)]
    return pd.DataFrame({"Claim No": numbers, "Year": years, "Loss": losses})


def job(claims, **changes):
    given = {"data": claims[claims["Year"] < 2026], "loss": "Loss", "date": "Year", "to_year": 2027}
    given |= {"index": 0.03, "exposure": EXPOSURE, "reporting_threshold": 5e5, "layers": LAYERS}
    return given | TERMS | {"gates": "warn"} | changes


def changed(claims):
    """For each step, inputs that differ in that alone."""
    known = claims[claims["Year"] < 2026]
    late = pd.DataFrame({"Claim No": ["L1"], "Year": [2024], "Loss": [2.5e6]})
    grown = known.assign(Loss=known["Loss"] * np.where(known.index % 7, 1, 1.5))
    return {
        "inflation": {"index": 0.05},
        "exposure": {"exposure": EXPOSURE | {2027: 1.4}},
        "known claims": {"data": grown},
        "late claims": {"data": pd.concat([known, late], ignore_index=True)},
        "new year": {"data": claims},
        "dropped year": {"period": (2017, 2025)},
        "policy limits": {"next_limit": 1.9e6},
        "other assumptions": {"market_alpha": 2.5},
        "terms": {"layers": ["1m xs 1.2m, 2@100%", "3m xs 2.2m, 1@100%"]},
        "loadings": {"brokerage": 0.15},
    }


@pytest.fixture(scope="module")
def last(claims):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sections, "REST", ())
        return ts.build_price_report(**job(claims))


@pytest.mark.parametrize("step", changed(pd.DataFrame({"Year": [], "Loss": []})))
def test_one_change_alone_is_all_in_its_own_step(claims, last, step):
    this = ts.build_price_report(**job(claims, **changed(claims)[step]))
    steps = ts.renewal(last, this).summary()
    before, after = (
        report.tables()["quote"]["technical_premium"].to_numpy() for report in (last, this)
    )
    assert np.all(np.abs(after / before - 1) > 1e-3)
    np.testing.assert_allclose(steps.loc[step], after - before, rtol=1e-6)
    np.testing.assert_allclose(steps.iloc[[0, -1]], [before, after], rtol=1e-9)
    np.testing.assert_allclose(steps.iloc[1:-1].drop(step), 0, atol=1e-6 * before.min())


def test_all_changes_together_add_up_and_the_claims_are_listed(claims, last):
    now = claims.assign(Loss=claims["Loss"] * np.where(claims.index == 40, 3, 1)).drop(index=50)
    now.loc[200] = ["L1", 2024, 2.5e6]
    layers = [*LAYERS, "5m xs 5m, severe index clause 10%, inflation 4%"]
    changes = {"data": now, "to_year": 2028, "period": (2017, 2026), "layers": layers}
    found = ts.renewal(last, ts.build_price_report(**job(claims, **changes, expenses=0.05)))
    for measure in ("technical_premium", "expected_loss"):
        steps = found.summary(measure)
        np.testing.assert_allclose(steps.iloc[:-1].sum(), steps.iloc[-1], rtol=1e-12)
    moved = found.claims.set_index("claim")
    assert moved["status"][["C040", "C050", "L1", "C000", "C098"]].tolist() == [
        *("moved", "no longer listed", "late", "dropped year", "new year")
    ]
    assert moved["change"]["C040"] == 2 * claims["Loss"][40]
    row, steps = found.layers.iloc[0], found.summary().iloc[:, 0]
    assert row["risk_change"] == pytest.approx(
        steps[["inflation", "exposure"]].sum() / steps.iloc[0]
    )
    assert 1 + row["change"] == pytest.approx((1 + row["risk_change"]) * (1 + row["rate_change"]))
    assert found.notes[-1].endswith("is new.") and np.isnan(found.layers["rate_change"][2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.assign(**{"Claim No": "X" + c["Claim No"]}), "share no claim numbers"),
        (lambda c: c.drop(columns="Claim No"), "no column of numbers"),
        (lambda c: c.assign(**{"Claim No": c["Claim No"].to_numpy()[::-1]}), "different years"),
    ],
)
def test_claims_that_cannot_be_followed_are_named(claims, last, change, message):
    this = ts.build_price_report(**job(change(claims)))
    with pytest.raises(ts.InputError, match=message):
        ts.renewal(last, this)


def test_a_renewal_runs_from_two_job_files(claims, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    claims[claims["Year"] < 2026].to_csv("last.csv", index=False)
    claims.to_csv("this.csv", index=False)
    flags = "--loss Loss --date Year --index 3% --reporting-threshold 500k --brokerage 10%".split()  # noqa: SIM905
    flags += ["--layer", "1m xs 1m", "--subject-premium", "80m", "--gates", "warn"]
    for arguments in (
        ["last.csv", *flags, "--offered", "2m", "--save-job", "last.toml"],
        [
            "this.csv",
            *flags,
            "--offered",
            "3%",
            "--against",
            "last.toml",
            "--save-job",
            "this.toml",
        ],
        ["this.toml", "--compare", "2m xs 1m", "--json", "--out", "page.html"],
    ):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main(["price", *arguments])
        assert ended.value.code == 0, capsys.readouterr().err
    found = json.loads(capsys.readouterr().out)
    assert [section["key"] for section in found["sections"]][:2] == ["quote", "renewal"]
    assert found["renewal"][0]["change"] == pytest.approx(2.4 / 2 - 1)
    assert [row["programme"] for row in found["programmes"]][1:] == ["1m xs 1m", "2m xs 1m"]
    assert "could not be" not in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("risk", "heading"),
    [("sd_loading", "Standard deviations"), ("cost_of_capital", "Cost of capital")],
)
def test_the_workbook_builds_the_premium_and_follows_an_edit(claims, risk, heading):
    given = job(claims, sd_loading=None, discount=0.03, subject_premium=8e7) | {risk: 0.2}
    report = ts.build_price_report(**given)
    content = report.render(".xlsx")
    stored = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    column = {cell.value: cell.column_letter for cell in stored["quote"][1]}
    found = recalculated(content)
    ours = {(sheet, cell): stored[sheet][cell].value or 0 for sheet, cell in found}
    assert {place: value or 0 for place, value in found.items()} == pytest.approx(ours, 1e-8, 1e-5)

    def premium(**cells):
        edits = {f"quote_{column[name]}2": value for name, value in cells.items()}
        return recalculated(content, **edits)["quote", f"{column['Technical premium']}2"]

    terms = {**TERMS, "sd_loading": 0, risk: 0.1, "brokerage": 0.2, "discount": 0.06}
    again = report.fit.quote(LAYERS[0], **terms)["technical_premium"].item()
    edited = premium(**{heading: 0.1, "Brokerage rate": 0.2, "Discount rate": 0.06})
    assert edited == pytest.approx(again, rel=1e-6)
    unloaded = {heading: 0, "Brokerage rate": 0, "Discount rate": 0}
    price = report.fit.price(LAYERS[0]).iloc[0]
    reinstated = 2 * (price["expected_loss"] / price["premium"] - 1)
    selected = premium(**unloaded, **{"Selected expected loss": 2 * price["expected_loss"]})
    assert selected == pytest.approx(2 * price["expected_loss"] / (1 + reinstated))
    if risk == "sd_loading":
        for slip in ({"Selected expected loss": "12m"}, {"Brokerage rate": 10}):
            assert premium(**slip)["type"] == "Error"


def test_lower_policy_limits_are_less_risk_and_no_cut_in_rate(claims, last):
    found = ts.renewal(last, ts.build_price_report(**job(claims, next_limit=3e6))).layers
    assert found["change"].iloc[1] < -0.2
    np.testing.assert_allclose(found["risk_change"], found["change"])
    np.testing.assert_allclose(found["rate_change"], 0, atol=1e-9)


def test_a_layer_renews_only_one_that_it_overlaps(claims, last):
    this = ts.build_price_report(**job(claims, layers=["500k xs 1m", "500k xs 1.5m", "5m xs 5m"]))
    found = ts.renewal(last, this)
    assert found.layers["renews"].tolist() == [LAYERS[0], "", ""]
    assert any("is not renewed" in note for note in found.notes)


def test_a_treaty_on_every_claim_has_no_burning_cost_from_the_few_years_that_see_them(claims):
    cover = {"layers": None, "programme": "quota share 30% then 400k xs 400k", "sd_loading": None}
    given = job(claims, brokerage=None, payment_pattern=None, **cover)
    report = ts.build_price_report(**given)
    assert report.tables()["prices"]["burning_cost"].isna().tolist() == [True, False]
    assert "burning cost of 400k xs 400k rests on 3 of the 10 years" in report.render(".html")
    level = ts.build_price_report(**given | {"index": 0, "exposure": None}).tables()["prices"]
    known = claims[claims["Year"] < 2026]
    assert level["burning_cost"][0] == pytest.approx(0.3 * known["Loss"].sum() / 10)
