"""Portfolios against closed forms, convolution and their own lines."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.portfolio_accuracy import LINES, convolved
from tailstat.cli import main
from tailstat.core.verdict import Check, Verdict

TWO = {"a": stats.norm(100, 30), "b": stats.norm(200, 40)}


@pytest.fixture(scope="module")
def year():
    losses = np.random.default_rng(0).pareto(2.5, 500) + 1
    return ts.annual_loss(ts.fit_tail(losses), 30, limit=500)


@pytest.mark.parametrize("rho", [0, 0.25])
def test_ten_lines_match_their_convolution(rho):
    var, shares = convolved(rho, np.inf)
    whole = ts.Portfolio(dict(enumerate(LINES)), rho)
    assert whole.quantile(0.995) == pytest.approx(var, rel=0.003)
    assert whole.allocate(0.995)["allocated"].to_numpy() == pytest.approx(shares, rel=0.01)
    assert whole.expected_shortfall(0.995) == pytest.approx(shares.sum(), rel=0.003)


@pytest.mark.parametrize(("rho", "df"), [(-0.6, np.inf), (1, np.inf), (0, 5), (0.5, 5)])
def test_elliptical_lines_have_a_closed_form(rho, df):
    one, sizes = stats.norm() if df == np.inf else stats.t(df), np.array([30, 40])
    lines = {str(s): one.dist(*one.args, loc=500, scale=s) for s in sizes}
    pulls = sizes * (sizes + rho * sizes[::-1])
    spread, z = np.sqrt(pulls.sum()), one.ppf(0.995)
    whole = ts.Portfolio(lines, rho, df)
    assert whole.quantile(0.995) - 1000 == pytest.approx(spread * z, rel=0.005)
    assert whole.sf(1000 + spread * z) == pytest.approx(0.005, rel=0.02)
    shares = whole.allocate(0.995)["allocated"].to_numpy() - 500
    assert shares == pytest.approx(pulls / spread * one.expect(lb=z, conditional=True), abs=1)
    years = whole.simulate(100_000, random_state=1)
    assert np.mean(years["total"] > 1000 + spread * z) == pytest.approx(0.005, abs=0.001)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_independent_compound_poisson_lines_add_their_frequencies(unit):
    severity = stats.pareto(1.8, scale=unit)
    whole = ts.Portfolio({n: ts.annual_loss(severity, n) for n in (0.1, 0.4)}, 0)
    both = ts.annual_loss(severity, 0.5)
    assert whole.quantile([0.5, 0.995]) == pytest.approx(both.quantile([0.5, 0.995]), 2e-3, 0)
    assert whole.expected_shortfall(0.995) == pytest.approx(both.expected_shortfall(0.995), 2e-3)


@pytest.mark.parametrize("cover", [None, "5 xs 5, 1@100%", "stop loss 1000 xs 70"])
@pytest.mark.parametrize("predictive", [False, True])
def test_one_line_is_itself(year, cover, predictive):
    whole = ts.Portfolio({"a": year}, 0).net({"a": cover} if cover else {})
    own = year.net(cover) if cover else year
    for measure in ("quantile", "expected_shortfall"):
        found, expected = (getattr(x, measure)(0.995, predictive=predictive) for x in (whole, own))
        assert found == pytest.approx(expected, rel=0.03 if predictive else 0.001)


def test_a_total_with_atoms_shares_them():
    whole = ts.Portfolio({"a": stats.bernoulli(0.05), "b": stats.bernoulli(0.05)}, 0)
    assert whole.quantile(0.99) == pytest.approx(1, abs=0.001)
    assert whole.allocate(0.99)["allocated"].tolist() == pytest.approx([0.625, 0.625], rel=0.02)


def test_a_table_is_a_line_as_far_as_its_years_go(year):
    table = year.simulate(1000, random_state=1)
    whole = ts.Portfolio({"a": table}, 0)
    assert whole.expected_shortfall(0.99) == pytest.approx(table.expected_shortfall(0.99), 0.002)
    with pytest.raises(ts.InputError, match="1,000 years"):
        whole.quantile(0.9999)


def test_more_dependence_costs_more():
    whole = ts.Portfolio(TWO, 0.25)
    table = pickle.loads(pickle.dumps(whole)).dependence()
    assert table["var"].is_monotonic_increasing
    assert table["stated"].tolist() == [False, True, False, False]
    benefit = (70 - np.sqrt(3100)) * stats.norm.ppf(0.995)
    assert whole.diversification().loc["VaR", "benefit"] == pytest.approx(benefit, rel=0.01)


def test_a_refused_line_stays_refused(year):
    verdict = Verdict((Check("fit", False, 1, 0, "It is poor."),))
    refused = replace(year, verdict=verdict, resolved=10.0, floor=1.0)
    whole = ts.Portfolio({"fire": refused, **TWO}, 0)
    with pytest.warns(ts.TailWarning, match="fire, fit"):
        found = [whole.quantile(0.995), whole.mean(), *whole.allocate()["allocated"]]
    assert np.isnan(found).all()
    with pytest.warns(ts.TailWarning):
        assert whole.simulate(5).isna().all().tolist() == [False, True, False, False, True]
    assert "only claims above 1" in whole.verdict.notes[0]
    with pytest.warns(ts.TailWarning):
        assert ts.Portfolio({"fire": replace(refused, gates="warn")}, 0).quantile(0.995) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "must be stated"),
        ({"correlation": 25}, "0.25"),
        ({"correlation": np.eye(3)}, "2 by 2"),
        ({"correlation": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"correlation": [[0.5, 0], [0, 1]]}, "diagonal"),
        ({"correlation": pd.DataFrame(np.eye(2), ["b", "c"], ["b", "c"])}, "is labelled"),
        ({"correlation": 0, "df": 0.25}, "at least 1"),
        ({"correlation": 0, "units": {"a": "EUR", "b": "thousand EUR"}}, "one unit"),
        ({"correlation": -0.9, "lines": TWO | {"c": stats.norm()}}, "semi-definite"),
        ({"correlation": 0, "lines": {"a": [1, 2]}}, "no annual loss"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.Portfolio(**{"lines": TWO} | options)


def test_an_infinite_mean_has_a_var_but_no_tvar():
    whole = ts.Portfolio({"wild": stats.pareto(1), "a": TWO["a"]}, 0)
    assert 290 < whole.quantile(0.995) < 320
    with pytest.raises(ts.InputError, match=r"wild.* is infinite"):
        whole.expected_shortfall(0.995)


def test_lines_a_thousand_times_apart_are_doubted():
    with pytest.warns(ts.TailWarning, match="one unit"):
        ts.Portfolio({"a": TWO["a"], "b": stats.norm(2e5, 4e4)}, 0).mean()


def test_the_command_joins_a_job_and_a_distribution(tmp_path, capsys):
    losses = 1000 * (1 + np.random.default_rng(1).pareto(2.5, 200))
    claims = pd.DataFrame({"Year": np.repeat(np.arange(2016, 2026), 20), "Loss (EUR)": losses})
    claims.to_csv(tmp_path / "fire.csv", index=False)
    (tmp_path / "fire.toml").write_text(
        'data = "fire.csv"\nloss = "Loss (EUR)"\ndate = "Year"\nto_year = 2026\nindex = 0\n'
        'reporting_threshold = 1000\nlayers = ["20k xs 3k"]\n'
    )
    text = (
        'correlation = 0.25\n[lines.fire]\njob = "fire.toml"\n'
        '[lines.motor]\ndistribution = "norm"\nloc = 50000\nscale = 5000\n'
    )
    (file := tmp_path / "all.toml").write_text(text + 'unit = "EUR"')
    with pytest.raises(SystemExit, match="0"):
        main(["portfolio", str(file), "--json", "--out", str(tmp_path / "all.html")])
    assert json.loads(capsys.readouterr().out)["lines"] == ["fire", "motor"]
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert "only claims above" in page
    assert "fire is net of 20k xs 3k" in page
    file.write_text(text + 'unit = "USD"')
    with pytest.raises(ts.InputError, match="one unit"):
        ts.build_portfolio_report(file)


def test_a_labelled_matrix_may_be_in_any_order():
    matrix = pd.DataFrame([[1, 0.5, 0.1], [0.5, 1, 0.3], [0.1, 0.3, 1]], list("abc"), list("abc"))
    whole = ts.Portfolio(TWO | {"c": stats.norm()}, matrix.loc[list("cab"), list("bca")])
    np.testing.assert_array_equal(whole.correlation, matrix)


def test_quota_shares_apply_to_a_distribution_of_the_total():
    whole = ts.Portfolio(TWO, 0)
    net = whole.net({"b": ts.Programme([ts.QuotaShare(0.5), ts.QuotaShare(0.2)])})
    assert net.quantile(0.995) == pytest.approx(stats.norm(180, 34).ppf(0.995), rel=1e-3)
    with pytest.raises(ts.InputError, match="only a quota share"):
        whole.net({"b": "10 xs 10"})
    with pytest.raises(ts.InputError, match="names 'B'"):
        whole.net({"B": "quota share 50%"})


def test_a_layer_in_another_unit_and_a_chance_for_a_level_are_doubted(year):
    whole = ts.Portfolio({"a": year}, 0)
    with pytest.warns(ts.TailWarning, match="in the line's unit"):
        whole.net({"a": "40k xs 10k"})
    with pytest.warns(ts.TailWarning, match=r"pass 0\.995"):
        whole.allocate(0.005)


def test_a_line_says_that_it_lacks_its_pro_rata_expenses(tmp_path):
    claims = ts.datasets.simulate_loss_and_alae(limits=[1e6])
    large = claims.assign(Year=2016 + claims.index % 10).query("Loss > 100_000")
    terms = {"limit": "Limit", "next_limit": "1m", "alae": "ALAE", "alae_basis": "pro rata"}
    book = ts.fit_listing(large, "Loss", "Year", reporting_threshold="100k", **terms)
    with pytest.warns(ts.TailWarning, match="pro rata ALAE"):
        ts.save(ts.Portfolio({"a": book}, 0), tmp_path / "whole.tailstat")
    net = ts.load(tmp_path / "whole.tailstat").net({"a": "quota share 50%"})
    assert "'a' leaves out its pro rata ALAE" in net.verdict.notes[0]
