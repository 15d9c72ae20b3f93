"""ALAE in a price: included or pro rata, under policy limits."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.report.price import sections
from tests.pricing.test_price_report import recalculated

LIMIT = 1e6


def listing(n=150, seed=0):
    """Pareto losses above 100k, whose expenses are a lognormal factor times a power of them."""
    rng = np.random.default_rng(seed)
    loss = 1e5 * ((np.arange(n) + 0.5) / n) ** (-1 / 1.3)
    alae = 3 * loss**0.8 * rng.lognormal(0, 0.8, n) * (rng.random(n) < 0.9)
    year = rng.permutation(2016 + np.arange(n) % 10)
    return pd.DataFrame({"Year": year, "Loss": np.minimum(loss, LIMIT), "ALAE": alae})


def fit(claims, basis, **more):
    inputs = {"reporting_threshold": 1e5, "limit": LIMIT, "alae": "ALAE", "alae_basis": basis}
    return ts.fit_listing(claims, "Loss", "Year", **inputs | more)


def paid(claims, basis, attachment, limit):
    loss, alae = claims["Loss"], claims["ALAE"]
    if basis == "included":
        return np.clip(loss + alae - attachment, 0, limit)
    return np.clip(loss - attachment, 0, limit) * (1 + alae / loss)


@pytest.mark.parametrize(
    ("basis", "attachment", "limit"),
    [("included", 1e6, 1e6), ("included", 5e5, 5e5), ("pro rata", 5e5, 5e5)],
)
def test_price_meets_the_truth_and_burning_cost_its_definition(basis, attachment, limit):
    claims = listing(2000)
    row = fit(claims, basis).price(ts.Layer(limit, attachment)).iloc[0]
    truth = 200 * paid(listing(400_000, 1), basis, attachment, limit).mean()
    assert row["expected_loss"] == pytest.approx(truth, rel=0.12)
    assert row["expected_loss_lower"] < truth < row["expected_loss_upper"]
    assert row["burning_cost"] == pytest.approx(paid(claims, basis, attachment, limit).sum() / 10)


def test_the_included_year_is_the_fitted_losses_plus_their_fitted_expenses():
    book, rng = fit(listing(), "included", next_limit=[5e5, 1e6, np.inf]), np.random.default_rng(0)
    loss = book.tail.quantile((np.arange(200_000) + 0.5) / 200_000)
    shares = np.diff(1 - np.linspace(1, 0, 21) ** 2)
    alae = book.estimate.expenses.at(loss)[
        np.arange(loss.size), rng.choice(20, loss.size, p=shares)
    ]
    total = np.minimum(loss, rng.choice([5e5, 1e6, np.inf], loss.size)) + alae
    cost = book.claims_per_year * np.clip(total - 1e6, 0, 1e6).mean()
    assert book.price("1m xs 1m")["expected_loss"].item() == pytest.approx(cost, rel=0.03)


def test_expenses_of_a_fixed_share_load_a_layer_by_that_share():
    claims = listing().query("Loss < @LIMIT").assign(ALAE=lambda table: 0.2 * table["Loss"])
    plain = ts.fit_listing(claims, "Loss", "Year", reporting_threshold=1e5, gates="warn")
    book = fit(claims, "Pro-Rata", limit=None, gates="warn")
    with_it, without = (each.price("300k xs 200k, 1@100%").iloc[0] for each in (book, plain))
    for name in ("expected_loss", "premium", "burning_cost"):
        assert with_it[name] == pytest.approx(1.2 * without[name], rel=0.002)
    with pytest.warns(ts.TailWarning, match="leave out the pro rata ALAE"):
        book.annual_loss()


def test_unit_and_row_order_change_nothing_and_a_saved_fit_prices_the_same(tmp_path):
    claims = listing()
    book = fit(claims, "included")
    small = claims[::-1].assign(Loss=claims["Loss"] / 1e3, ALAE=claims["ALAE"] / 1e3)
    other = fit(small, "included", reporting_threshold=100, limit=1000)
    cost = book.price("1m xs 1m")["expected_loss"].item()
    assert 1e3 * other.price("1000 xs 1000")["expected_loss"].item() == pytest.approx(cost, 1e-4)
    ts.save(book, tmp_path / "book.tailstat")
    assert ts.load(tmp_path / "book.tailstat").price("1m xs 1m").equals(book.price("1m xs 1m"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alae_basis": None}, "basis for expenses"),
        ({"alae": None}, "no effect alone"),
        ({"alae": "Loss"}, "already holds"),
        ({"alae": [np.nan] + [1.0] * 149}, "missing or below zero for 1 claim"),
        ({"alae": [0.0] * 150}, "have any expenses"),
    ],
)
def test_slips_are_errors(change, message):
    with pytest.raises(ts.InputError, match=message):
        fit(listing(), "included", **change)


def test_expenses_in_another_unit_fail_a_check_and_a_layer_at_the_threshold_is_doubted():
    claims = listing()
    assert (
        "data: alae" in fit(claims.assign(ALAE=claims["ALAE"] / 1e3), "included").verdict.reasons[0]
    )
    with pytest.warns(ts.TailWarning, match="under the reporting threshold can reach"):
        fit(claims, "included").price("100k xs 100k")


@pytest.mark.filterwarnings("ignore:Losses beyond their limit")
@pytest.mark.parametrize("name", ["ALAE", "Other"])
def test_a_limit_on_a_sum_does_not_cap_the_expenses_silently(name):
    claims = ts.read_claims(listing().rename(columns={"ALAE": name}), ["Loss", name])
    loss = claims.attrs["loss"]
    report = ts.build_report(claims, loss, limit=LIMIT, brief=True)
    assert any("data: expenses" in reason for reason in report.fit.verdict.reasons)
    for fitted in (
        lambda **more: ts.fit_tail(loss, data=claims, limit=LIMIT, **more),
        lambda **more: ts.fit_listing(claims, loss, "Year", limit=LIMIT, **more),
    ):
        assert any(f"caps '{name}' too" in r.replace('"', "'") for r in fitted().verdict.reasons)
        assert not any("data: expenses" in r for r in fitted(accept="expenses").verdict.reasons)


@pytest.mark.parametrize("basis", ["included", "pro rata"])
def test_the_job_and_the_workbook_hold_the_expenses(basis, tmp_path, monkeypatch):
    monkeypatch.setattr(sections, "REST", ())
    monkeypatch.setattr(sections, "_worst_year", lambda _: ())
    listing().to_csv(tmp_path / "claims.csv", index=False)
    inputs = {"reporting_threshold": 1e5, "limit": LIMIT, "alae": "ALAE", "alae_basis": basis}
    layer = "500k xs 500k, 1@100%, aad 100k"
    report = ts.build_price_report(
        tmp_path / "claims.csv", "Loss", "Year", layer, index="3%", **inputs
    )
    assert f'alae_basis = "{basis}"' in report.job_file(tmp_path / "job.toml")
    assert f"with ALAE {basis}" in report.sections[0].lead.text
    content = report.render(".xlsx")
    stored = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    for (sheet, cell), value in recalculated(content).items():
        assert value == pytest.approx(stored[sheet][cell].value, rel=1e-9, abs=1e-6)
    assert stored["burning_cost"]["D2"].value == pytest.approx(
        report.pricing.prices["burning_cost"].item()
    )


@pytest.mark.parametrize(
    "change",
    [
        {"claim_id": "Id", "combine": "sum"},
        {"event": "Id"},
        {"currency": "Ccy", "exchange_rates": {"USD": 0.9, "EUR": 1}},
    ],
)
def test_what_would_change_the_losses_and_not_their_expenses_is_refused(change):
    claims = listing().assign(Id=np.arange(150) // 2, Ccy=["USD", "EUR"] * 75, Year=2020)
    given = {"reporting_threshold": 1e5, "alae": "ALAE", "alae_basis": "included"}
    with pytest.raises(ts.InputError, match="would change the losses and leave alae="):
        ts.build_price_report(claims, loss="Loss", date="Year", **given, **change)


def test_a_listing_with_expenses_is_not_blended():
    profile = pd.DataFrame({"SI": [1e6], "Premium": [5e6]})
    view = ts.exposure_rate(profile, "Y3", sum_insured="SI", premium="Premium", loss_ratio=0.6)
    with pytest.raises(ts.InputError, match="knows nothing of expenses"):
        ts.blend(fit(listing(), "included"), view)
