"""Simulated years, and years from elsewhere."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat import YearLossTable, annual_loss
from tailstat.cli import main

EVENTS = pd.DataFrame({"Year": [4, 1, 1, 1], "Event": [7, 3, 5, 3], "Loss": [8.0, 30, 12, 5]})


@pytest.mark.parametrize(
    ("severity", "dispersion"),
    [(stats.lognorm(1.5), 1), (stats.poisson(3), 3), (stats.uniform(2, 1), 0.6)],
)
def test_simulated_claims_and_counts_follow_their_distributions(severity, dispersion):
    table = annual_loss(severity, 4, dispersion).simulate(50_000, random_state=1)
    claims, counts, paying = table.claims["gross"], table.years["claims"], severity.sf(0)
    at = severity.isf([0.9, 0.5, 0.1, 0.001])
    seen = [(claims > amount * (1 + 1e-12)).mean() for amount in at]
    assert seen == pytest.approx(severity.sf(at) / paying, rel=0.01, abs=3e-4)
    assert counts.mean() == pytest.approx(4 * paying, rel=0.01)
    assert counts.var() / counts.mean() == pytest.approx(1 + (dispersion - 1) * paying, rel=0.03)


def test_predictive_years_give_the_predictive_quantile():
    claims, inputs, _ = ts.datasets.simulate_listing(40)
    year = ts.fit_listing(claims, **inputs, gates="warn").annual_loss()
    for predictive in (False, True):
        table = year.simulate(60_000, predictive=predictive, random_state=1)
        _, lower, upper = table.interval("quantile", 0.99, confidence=0.999)
        assert lower < year.quantile(0.99, predictive=predictive) < upper
    assert year.quantile(0.99) < lower


def test_years_are_new_unless_seeded_and_do_not_depend_on_the_programme():
    year = annual_loss(stats.pareto(2), 3)
    assert not year.simulate(50).years.equals(year.simulate(50).years)
    plain, covered = (year.simulate(50, cover, random_state=4) for cover in (None, "3 xs 2"))
    assert plain.years["gross"].equals(covered.years["gross"])
    assert year.net("3 xs 2").simulate(50, random_state=4).mean() == covered.net().mean()
    assert pickle.loads(pickle.dumps(covered)).claims.equals(covered.claims)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_written_table_reads_back_with_its_empty_years(tmp_path, ending):
    table = annual_loss(stats.pareto(2), 0.7).simulate(3000, "3 xs 2, 1@100%", random_state=0)
    years, claims = tmp_path / f"years.{ending}", tmp_path / f"claims.{ending}"
    table.write(years), table.write(claims, "claims")
    read = getattr(pd, f"read_{ending}")
    pd.testing.assert_frame_equal(read(years), table.years, check_dtype=False)
    again = YearLossTable.from_frame(read(claims), "year", "gross", 3000).net(table.programme)
    pd.testing.assert_frame_equal(again.years, table.years)
    with pytest.raises(ts.InputError, match="overwrite"):
        table.write(years)


def test_a_table_from_elsewhere_is_priced_by_hand():
    table = YearLossTable.from_frame(EVENTS, "Year", "Loss", 5)
    row = table.price("10 xs 10, 1@100%").iloc[0]
    assert row[["expected_loss", "premium"]].tolist() == pytest.approx([12 / 5, 2.4 / 1.2])
    assert row[["attachment_probability", "exhaustion_probability"]].tolist() == [0.2, 0]
    periods = table.return_periods([5, 2.5])
    assert (periods["largest_claim"].tolist(), periods["total"].tolist()) == ([8, 0], [8, 0])
    assert (table.sf(8), table.expected_shortfall(0.6)) == pytest.approx((0.2, 27.5))
    by_event = YearLossTable.from_frame(EVENTS, "Year", "Loss", 5, event="Event")
    assert by_event.claims["gross"].tolist() == [35, 12, 8]
    with pytest.warns(ts.TailWarning, match="5 years cannot give the 1-in-200"):
        assert np.isnan(table.quantile(0.995))
    with pytest.warns(ts.TailWarning, match="does not make it free"):
        table.price("10 xs 100")


def test_the_intervals_of_a_table_hold_the_truth_as_often_as_they_say():
    year = annual_loss(stats.lognorm(0.5), 2)
    asked = [("quantile", 0.95), ("sf", 6.0), ("expected_shortfall", 0.9), ("mean", None)]
    truths = [year.quantile(0.95), year.sf(6.0), year.expected_shortfall(0.9), year.mean()]
    big = year.simulate(200 * 500, random_state=0).claims
    held = np.zeros(4)
    for _, part in big.groupby((big["year"] - 1) // 500):
        table = YearLossTable.from_frame(part, "year", "gross", 500)
        bounds = np.array([table.interval(*each)[1:] for each in asked])
        held += (bounds[:, 0] <= truths) & (truths <= bounds[:, 1])
    assert np.all((held / 200 > 0.83) & (held / 200 < 0.97))


def test_a_refused_year_simulates_no_amounts(tmp_path):
    failed = ts.Verdict((ts.Check("count", False, 1, 2, "Too few."),))
    fit = ts.fit_tail(np.random.default_rng(0).pareto(2, 500))
    with pytest.warns(ts.TailWarning, match="Too few"):
        table = annual_loss(replace(fit, verdict=failed, refused=None), 5).simulate(100, "1 xs 1")
    assert table.years["net"].isna().all() and table.claims["gross"].isna().all()
    with pytest.warns(ts.TailWarning, match="Too few"):
        assert np.isnan(table.mean())
    with pytest.raises(ts.InputError, match="refused"):
        table.write(tmp_path / "years.csv")


@pytest.mark.parametrize(
    ("changes", "n_years", "message"),
    [
        ({}, None, "an empty year has no row"),
        ({}, 3, "the years run from 1 to 4"),
        ({"Year": [1, 1.5, 2, 3]}, 5, "not whole in 1 row"),
        ({"Loss": [1, np.nan, 2, 3]}, 5, "missing or infinite in 1 row"),
        ({"Loss": [1, -1, 2, 3]}, 5, "negative"),
    ],
)
def test_a_bad_table_is_named(changes, n_years, message):
    with pytest.raises(ts.InputError, match=message):
        YearLossTable.from_frame(EVENTS.assign(**changes), "Year", "Loss", n_years)


def test_ten_times_too_many_years_are_questioned():
    claims = annual_loss(stats.expon(), 0.05).simulate(10_000, random_state=0).claims
    assert YearLossTable.from_frame(claims, "year", "gross", 10_000).n_years == 10_000
    with pytest.warns(ts.TailWarning, match="every cost here is too low"):
        YearLossTable.from_frame(claims, "year", "gross", 100_000)


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code


def test_years_go_out_and_come_back_through_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ts.save(annual_loss(stats.pareto(2, scale=1e6), 1.5), "year.tailstat")
    cover = ["--programme", "quota share 20% then 3m xs 1m, 1@100%", "--n-years", "2k"]
    assert run("simulate", "year.tailstat", *cover, "--out", "y.csv", "--out-claims", "c.csv") == 0
    assert run("simulate", "year.tailstat", "--out", "y.csv") == 1
    columns = ["--year", "year", "--loss", "gross"]
    assert run("years", "c.csv", *columns, *cover, "--json", "--out", "page.html") == 0
    found, years = json.loads(capsys.readouterr().out), pd.read_csv("y.csv")
    costs = [row["expected_loss"] for row in found["prices"]]
    assert costs == pytest.approx(years.filter(like="ceded: ").mean().tolist())
    assert found["return_periods"][3]["net"] == pytest.approx(years["net"].nlargest(11).iloc[-1])
    assert run("years", "c.csv", *columns) == 1
    assert "Pass --n-years" in capsys.readouterr().err


def test_a_table_of_years_is_not_taken_for_one_of_claims():
    years = ts.annual_loss(stats.pareto(2), 10).simulate(50, random_state=0).years
    with pytest.warns(ts.TailWarning, match="each row looks like a whole year"):
        ts.YearLossTable.from_frame(years, "year", "gross", 50)
