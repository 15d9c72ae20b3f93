"""Piles, drift, rare losses and untested checks; and the panel's designs in brief."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from benchmarks import panel
from benchmarks.panel.one_sample import CLAIMS, DESIGNS, to_digits
from tailstat.claims.losses import read_losses
from tailstat.evt.peaks import drift, gates
from tailstat.evt.peaks.sample import Sample


def claims(n=5000, seed=0):
    return CLAIMS.rvs(n, random_state=np.random.default_rng(seed))


def drift_of(losses, date, **terms):
    read = read_losses(losses, **terms)
    years = drift.read_years(date, None, read)
    return drift.drift_check(read, years, Sample.of(losses, **terms).body)


@pytest.mark.parametrize("unit", [1.0, -1.37e-3])
def test_piles_name_their_limits_in_any_currency_and_go_once_declared(unit):
    limits = np.resize([5e4, 1e5, 2.5e5, 5e4, 1e5, np.inf], 10_000)
    losses, side = unit * np.minimum(claims(10_000), limits), "upper" if unit > 0 else "lower"
    fit = ts.fit_tail(losses, side=side)
    assert fit.suggested_limits[:2] == pytest.approx((5e4 * unit, 1e5 * unit))
    assert not fit.verdict.supported
    if unit > 0:
        assert "50,000" in fit.verdict.reasons[-1] and "100,000" in fit.verdict.reasons[-1]
        declared = ts.fit_tail("paid", data={"Paid": losses, "Limit": limits}, limit="limit")
        assert declared.verdict.supported and declared.suggested_limits == ()


def test_small_piles_add_up():
    limits = np.repeat(1.2e5 * 1.06 ** np.arange(4), 3)
    assert gates.pile_check(np.append(claims(), limits[:3])).passed
    assert not gates.pile_check(np.append(claims(), limits)).passed


@pytest.mark.parametrize(
    "record",
    [
        lambda x: x.round(-3),
        lambda x: to_digits(x, 1),
        lambda x: to_digits(x, np.resize([1, 2, 7], x.size)),
        lambda x: np.where(x > 2e4, x.round(-4), x),
    ],
)
def test_rounding_is_no_pile(record):
    assert all(gates.pile_check(record(claims(seed=seed))).passed for seed in range(5))


def test_fixed_amounts_and_round_settlements_of_real_books_are_no_piles(data_dir):
    for name, column in (("freMTPL2sev", "ClaimAmount"), ("norfire", "Loss")):
        losses = ts.read_table(data_dir / "casdatasets" / f"{name}.rda")[column].to_numpy(float)
        assert gates.pile_check(losses).passed


def test_inflation_is_refused_and_measured_in_any_row_order():
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(np.arange(3000) * 1.8, "D")
    table = pd.DataFrame({"Date": dates, "Loss": claims(3000) * 1.07 ** (np.arange(3000) / 203)})
    table.loc[5, "Date"] = pd.NaT
    fit = ts.fit_tail("loss", data=table, date="date")
    check = fit.verdict.checks[-1]
    assert fit.refused and check.name == "drift over time" and "(1)" in check.finding
    assert 5 < float(check.finding.split("about ")[1].split("%")[0]) < 9
    shuffled = table.sample(frac=1, random_state=0)
    assert drift_of(1e3 * shuffled["Loss"], shuffled["Date"]).value == pytest.approx(check.value)


def test_each_segment_is_tested_for_its_own_drift():
    year, kind = np.arange(2000) // 200, np.resize(["flat", "rising"], 2000)
    losses = claims(2000) * np.where(kind == "rising", 1.2**year, 1)
    segments = ts.fit_segments(losses, kind, threshold=5000, date=2010 + year)
    assert [fit.verdict.checks[-1].passed for fit in segments.fits.values()] == [True, False]


def test_a_steady_book_seldom_drifts_though_its_volume_limits_and_deductibles_do():
    year, failed = np.sqrt(np.arange(2000) / 20).astype(int), 0
    for seed in range(100):
        losses, entry = claims(2000, seed), 200.0 * year
        seen = losses > entry
        limit = 4000 * 1.3 ** year[seen]
        terms = {"limit": limit, "truncation": entry[seen]}
        failed += not drift_of(np.minimum(losses[seen], limit), year[seen], **terms).passed
    assert failed <= 4


def test_a_check_that_could_not_be_made_says_so():
    verdict = ts.fit_tail(claims(45), threshold=1500, date=np.full(45, 2020)).verdict
    status = {check["name"]: check["status"] for check in verdict.to_dict()["checks"]}
    assert status["shape stability"] == status["drift over time"] == "not tested"
    assert status["count"] == "passed" and verdict.supported
    assert repr(verdict).count("not tested") >= 2


def test_a_loss_far_rarer_than_the_fit_allows_gets_a_note():
    losses = claims(1000)
    noted = [ts.fit_tail(np.append(losses, top), 5000).verdict.notes for top in (1e5, 1e9)]
    assert not noted[0] and "1,000,000,000" in noted[1][0]


def test_open_findings_of_the_audit_refuse_until_accepted():
    table = pd.DataFrame({"Claim No": np.arange(600) % 300, "Loss": np.tile(claims(300), 2)})
    assert ts.fit_tail("Loss", 3000, data=table).verdict.checks[0].name.startswith("data: ")
    with pytest.warns(ts.TailWarning):
        ts.tail_index("Loss", data=table)
    accepted = ts.fit_tail("Loss", 3000, data=table, accept=["duplicates", "repeats"]).verdict
    assert not any(check.name.startswith("data: ") for check in accepted.checks)


def test_hill_at_a_given_k_fails_on_a_slow_tail_and_passes_on_a_pareto_one():
    pareto = 1 + np.random.default_rng(0).pareto(5, 5000)
    assert ts.tail_index(pareto, 250).verdict.supported
    assert "Pareto tail" in ts.tail_index(pareto - 1, 250).verdict.reasons[-1]


@pytest.mark.parametrize("design", [d for d in DESIGNS if not d.held_out], ids=lambda d: d.name)
def test_the_panel_in_brief(design):
    row = panel.run(design, samples=4)
    assert row["false comfort %"] <= 25
    assert row["answered %"] == 100 or not design.must_answer
