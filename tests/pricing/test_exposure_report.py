"""Exposure rating and the blend from the command line, a job file and on the page."""

import json

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.cli import main

LAYERS = ["1m xs 1m", "5m xs 5m, 1@100%"]
LAYER_FLAGS = [part for layer in LAYERS for part in ("--layer", layer)]
RATING = ["--curve", "Y3", "--loss-ratio", "60%", *LAYER_FLAGS]
LISTING = ["--loss", "Loss", "--date", "Year", "--reporting-threshold", "500k"]
PROFILE = pd.DataFrame({"Band": ["0 - 1m", "1m - 3m", "3m - 20m"], "Premium": [8e6, 5e6, 4e6]})


@pytest.fixture(scope="module")
def claims():
    view = ts.exposure_rate(PROFILE, "Y3", loss_ratio=0.6)
    drawn = view.simulate(10, random_state=0).claims.query("gross > 5e5")
    sums = np.maximum(drawn["sum_insured"], drawn["gross"])
    return pd.DataFrame({"Year": 2015 + drawn["year"], "Loss": drawn["gross"], "SI": sums}).round()


@pytest.fixture(autouse=True)
def short_page(monkeypatch):
    """The listing's own sections are slow, and the demo shows them beside a blend."""
    monkeypatch.setattr("tailstat.report.price.sections.REST", ())


@pytest.fixture
def price(claims, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    claims.to_csv("claims.csv", index=False)
    PROFILE.to_csv("profile.csv", index=False)

    def run(*flags):
        with pytest.raises(SystemExit) as stopped:
            main(["price", *flags, "--json"])
        out, err = capsys.readouterr()
        return err if stopped.value.code else json.loads(out)

    return run


def column(table, name="expected_loss"):
    return [row[name] for row in table]


def test_the_price_is_the_blends_and_its_job_repeats_it(price, claims):
    flags = "--profile", "profile.csv", "--exposure-error", "15%", "--save-job", "job.toml"
    found = price("claims.csv", *LISTING, *RATING, *flags, "--save", "model.tailstat")
    book = ts.fit_listing(claims, "Loss", "Year", reporting_threshold=5e5)
    both = ts.blend(book, ts.exposure_rate(PROFILE, "Y3", loss_ratio=0.6), error=0.15)
    table = both.compare(LAYERS)
    assert column(found["prices"]) == pytest.approx(table["blend"].tolist())
    for name in ("burning_cost", "experience", "exposure", "blend", "credibility"):
        assert column(found["views"], name) == pytest.approx(table[name].tolist())
    assert found["basis"] == "blend"
    assert "by the blend of experience and exposure" in " ".join(found["sections"][0]["text"])
    assert all(section["fitted"] for section in found["sections"])
    assert ts.load("model.tailstat").mean() == pytest.approx(both.mean())
    again = price("job.toml", "--experience-weight", "100%")
    assert column(again["prices"]) == pytest.approx(table["experience"].tolist(), rel=1e-3)


def test_a_conflict_stands_above_the_price(claims):
    report = ts.build_price_report(
        claims,
        "Loss",
        "Year",
        LAYERS,
        reporting_threshold=5e5,
        profile=PROFILE.assign(Premium=10 * PROFILE["Premium"]),
        curve=ts.SwissReCurve(3),
        loss_ratio=0.6,
    )
    assert "a conflict" in report.sections[0].blocks[0].text
    assert not report.to_dict()["supported"]
    assert "Experience and exposure conflict" in " ".join(report.tables()["text"]["text"])


def test_a_profile_alone_is_priced_and_its_remedies_are_flags(price):
    PROFILE.replace("3m - 20m", "3m+").to_csv("open.csv", index=False)
    refused = price("open.csv", *RATING)
    assert column(refused["prices"]) == [None, None]
    assert "--profile-largest" in refused["sections"][0]["text"][0]
    price("open.csv", *RATING, "--profile-largest", "20m", "--save-job", "job.toml")
    true = ts.exposure_rate(PROFILE, "Y3", loss_ratio=0.6).price(LAYERS)["expected_loss"]
    assert column(price("job.toml")["prices"]) == pytest.approx(true.tolist())


def test_a_curve_comes_from_a_file_or_from_the_claims(price, claims):
    shares = np.arange(1, 21) / 20
    pd.DataFrame({"x": shares, "G": ts.SwissReCurve(3)(shares)}).to_csv("curve.csv", index=False)
    true = column(price("profile.csv", *RATING)["prices"])
    tabled = price("profile.csv", *RATING[2:], "--curve-table", "curve.csv")
    assert column(tabled["prices"]) == pytest.approx(true, rel=0.005)
    flags = "--profile", "profile.csv", "--sum-insured", "SI", "--curve", "fitted"
    fitted = price("claims.csv", *LISTING, *RATING[2:], *flags)
    assert sum(column(fitted["curve_fit"], "losses")) == fitted["n"]
    fit = ts.fit_mbbefd("Loss", "SI", data=claims, threshold=5e5)
    own = ts.exposure_rate(PROFILE, fit, loss_ratio=0.6).price(LAYERS)["expected_loss"]
    assert column(fitted["views"], "exposure") == pytest.approx(own.tolist(), rel=1e-4)


def test_a_profile_is_brought_to_the_unit_of_the_claims(claims):
    thousands = (claims["Loss"] / 1000).to_frame("Loss (000)").assign(Year=claims["Year"])
    inputs = {"reporting_threshold": 500, "profile": PROFILE, "curve": 3, "loss_ratio": 0.6}
    report = ts.build_price_report(thousands, "Loss (000)", "Year", "1000 xs 1000", **inputs)
    true = ts.exposure_rate(PROFILE, "Y3", loss_ratio=0.6).price(LAYERS)["expected_loss"][0]
    assert report.tables()["views"]["exposure"].item() == pytest.approx(true / 1000)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["claims.csv", *LISTING, *RATING], "--curve needs a risk profile"),
        (["claims.csv", *LISTING, "--profile", "profile.csv"], "needs one exposure curve"),
        (["profile.csv", *RATING[:2], *LAYER_FLAGS], "Give --loss-ratio"),
        (["profile.csv", *RATING, "--loss-ratio", "60"], "write 60%"),
        (["profile.csv", *RATING, "--index", "5%"], "--index is about a listing"),
        (["profile.csv", *RATING[:4]], "--layer"),
    ],
)
def test_a_slip_is_named_by_its_flag(price, flags, message):
    assert message in " ".join(price(*flags).split())
