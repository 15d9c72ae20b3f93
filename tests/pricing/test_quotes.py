"""Index clauses, loadings and offers, against reference values and simulated years."""

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from tailstat import IndexClause, Layer, annual_loss
from tailstat.pricing.quotes.quote import BUILD_UP

PATTERN = {1: 0.1, 3: 0.1, 5: 0.2, 7: 0.2, 9: 0.4}
COSTS = {"brokerage": 0.1, "expenses": 0.05}
CLAUSES = [
    (None, 3, 2.381403),
    (IndexClause("full", inflation=0.04), 2.347371, 1.869396),
    (IndexClause("franchise", inflation=0.04, margin=0.25), 2.499055, 1.993436),
    (IndexClause("severe", inflation=0.04, margin=0.25), 2.823818, 2.245533),
]


@pytest.fixture(scope="module")
def year():
    return annual_loss(stats.pareto(2), 10)


@pytest.fixture(scope="module")
def claims():
    """300,000 years of the claims that reach 3 xs 2, drawn without the package."""
    rng = np.random.default_rng(5)
    counts = rng.poisson(2.5, 300_000)
    return np.repeat(np.arange(counts.size), counts), 2 + 2 * rng.pareto(2, counts.sum())


def yearly(claims, values):
    return np.bincount(claims[0], values, 300_000)


@pytest.mark.parametrize(("clause", "european", "discounted"), CLAUSES)
def test_index_clauses_match_the_reference_and_a_ledger(year, claims, clause, european, discounted):
    layer = Layer(3, 2, index_clause=clause)
    row = year.quote(layer, payment_pattern=PATTERN, discount=0.03).iloc[0]
    assert row["expected_loss"] == pytest.approx(european, rel=1e-5)
    assert row["technical_premium"] == pytest.approx(discounted, rel=1e-5)
    assert Layer.parse(str(layer)) == layer
    paid = deflated = recovered = value = 0
    for time, share in PATTERN.items():
        index = 1.04**time
        by_kind = {"full": index, "franchise": index if index > 1.25 else 1}
        deflator = by_kind.get(clause.kind, max(index / 1.25, 1)) if clause else 1
        paid, deflated = paid + share * claims[1], deflated + share * claims[1] / deflator
        so_far = yearly(claims, np.clip(paid - 2 * paid / deflated, 0, 3 * paid / deflated)).mean()
        value, recovered = value + (so_far - recovered) / 1.03**time, so_far
    assert (recovered, value) == pytest.approx((european, discounted), rel=0.006)


@pytest.mark.parametrize(
    ("layer", "terms", "premium"),
    [
        ("3 xs 2", {**COSTS, "sd_loading": 0.2}, 4.121204),
        ("3 xs 2, 1@100%", {**COSTS, "sd_loading": 0.2}, 2.156157),
        ("3 xs 2", {"cost_of_capital": 0.1}, 3.817309),
    ],
)
def test_loadings_match_the_reference(year, layer, terms, premium):
    assert year.quote(layer, **terms)["technical_premium"].item() == pytest.approx(premium, 1e-5)


@pytest.mark.parametrize("rate", [1, 4])  # at 400%, the reinsurer gains by the first loss
@pytest.mark.parametrize("terms", [{"sd_loading": 0.3}, {"cost_of_capital": 0.1}])
def test_the_loading_is_on_the_simulated_result_after_reinstatements(year, claims, rate, terms):
    row = year.quote(Layer(3, 2, reinstatements=[rate]), **COSTS, **terms, offered=1.7).iloc[0]
    inside = yearly(claims, np.minimum(claims[1] - 2, 3))

    def result(premium):
        return 0.85 * premium * (1 + rate * np.minimum(inside, 3) / 3) - np.minimum(inside, 6)

    technical = result(row["technical_premium"])
    risk = technical.std() if "sd_loading" in terms else -np.sort(technical)[:3000].mean()
    assert technical.mean() == pytest.approx(next(iter(terms.values())) * risk, abs=0.012)
    assert row["sd"] == pytest.approx(technical.std(), rel=0.006)
    assert row["expected_result"] == pytest.approx(result(1.7).mean(), abs=0.012)
    assert row["chance_of_loss"] == pytest.approx(np.mean(result(1.7) < 0), abs=0.004)


def test_a_swing_matches_the_reference_and_simulation(year, claims):
    row = year.quote("3 xs 2", swing="100/80, min 2%, max 6%", subject_premium=100, **COSTS).iloc[0]
    recoveries = yearly(claims, np.minimum(claims[1] - 2, 3))
    premium = np.clip(1.25 * recoveries, 2, 6)
    assert row["offered_premium"] == pytest.approx(3.665606, rel=1e-5)
    assert row["offered_premium"] == pytest.approx(premium.mean(), rel=0.003)
    assert row["chance_of_loss"] == pytest.approx(np.mean(0.85 * premium < recoveries), abs=0.004)


def test_a_year_table_is_quoted_as_its_year_is(year):
    cover, table = "quota share 20% then 3 xs 2, 1@100%", year.simulate(100_000, random_state=0)
    terms = {"cost_of_capital": 0.1, "payment_pattern": {1: 0.5, 6: 0.5}, "discount": 0.03}
    exact, simulated = (x.quote(cover, **terms)["technical_premium"][1] for x in (year, table))
    assert simulated == pytest.approx(exact, rel=0.015)


def test_with_no_loading_the_quote_is_the_price():
    claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=1)
    book, layers = ts.fit_listing(claims, **inputs), ["2m xs 2m, 2@100%, share 40%", "5m xs 5m"]
    quote, price = book.quote(layers), book.price(layers)
    assert quote["technical_premium"].tolist() == pytest.approx(price["premium"].tolist(), 1e-12)
    for name in ("expected_loss", "expected_loss_upper", "rate_on_line"):
        assert quote[name].tolist() == pytest.approx(price[name].tolist(), rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_build_up_adds_up_rises_with_each_loading_and_has_no_unit(seed):
    rng = np.random.default_rng(seed)
    alpha, count, limit, start = rng.uniform([1.2, 0.5, 1, 1], [3, 20, 9, 4])
    risk = ("sd_loading", "cost_of_capital")[seed % 2]
    terms = dict(zip(("brokerage", "expenses", risk), rng.uniform(0.02, 0.2, 3), strict=True))
    clause, paid = CLAUSES[seed % 4][0], rng.choice([0, 0.5, 1], seed % 3)

    def quoted(unit=1.0, **changes):
        layer = Layer(limit, start, 0.7, 0.5, reinstatements=paid, index_clause=clause).scaled(unit)
        year = annual_loss(stats.pareto(alpha, scale=unit), count, 1.5)
        timing = {"payment_pattern": {1: 0.4, 7: 0.6}, "discount": 0.03}
        return year.quote(layer, **timing, **terms | changes).iloc[0]

    row = quoted()
    assert row[list(BUILD_UP)].sum() == pytest.approx(row["technical_premium"], rel=1e-9)
    assert quoted(1e9)["technical_premium"] == pytest.approx(1e9 * row["technical_premium"], 1e-5)
    for name, value in terms.items():
        assert quoted(**{name: 1.2 * value})["technical_premium"] > row["technical_premium"]


def test_a_stop_loss_may_be_written_in_loss_ratios(year):
    ratios = year.quote("stop loss 30% xs 80%", subject_premium=30).iloc[0]
    assert ratios["expected_loss"] == year.price("stop loss 9 xs 24")["expected_loss"].item()
    assert ratios["rate_on_subject_premium"] == pytest.approx(ratios["expected_loss"] / 30)
    with pytest.warns(ts.TailWarning, match="also covers the claims under 10"):
        annual_loss(ts.Tail(10, 2, 0.25, 0.05), 100).quote("stop loss 50 xs 80")


def test_paid_histories_give_an_index_clause_its_pattern():
    claims, inputs, _ = ts.datasets.simulate_histories()
    book, layer = ts.fit_listing(claims, **inputs), "2m xs 2m, full index clause 4%"
    given = book.annual_loss().quote(layer, payment_pattern=book.payment_pattern)
    assert book.quote(layer)["expected_loss"].item() == given["expected_loss"].item()
    assert book.price(layer)["expected_loss"].item() == given["expected_loss"].item()


def test_programmes_are_compared_by_their_own_quotes_and_net_years(year):
    covers = {"low": "3 xs 2, 2@100%", "high": ["5 xs 5", "30 xs 10"]}
    table = ts.compare_programmes(year, covers, sd_loading=0.2).table.set_index("programme")
    for name, cover in covers.items():
        quote, net = year.quote(cover, sd_loading=0.2), year.net(cover)
        assert table["margin"][name] == pytest.approx(quote["loading"].sum())
        capital = [x.quantile(0.995) - x.mean() for x in (year, net)]
        assert table["capital_saved"][name] == pytest.approx(capital[0] - capital[1])
    assert table["capital_saved"].idxmax() == "high"


@pytest.mark.parametrize(
    ("layer", "terms", "message"),
    [
        ("3 xs 2", {"payment_pattern": {1: 0.5, 2: 0.4}}, "adds up to 90%"),
        ("3 xs 2", {"payment_pattern": {1: 20, 2: 80}}, "For per cents"),
        ("3 xs 2", {"payment_pattern": {1: 0.2, 2: 0.6, 3: 1}}, "look cumulative"),
        ("3 xs 2", {"payment_pattern": {12: 0.2, 24: 0.3, 36: 0.5}}, "neither months"),
        ("3 xs 2", {"payment_pattern": [0.5, 0.5]}, "share paid at each time"),
        ("3 xs 2", {"brokerage": 0.6, "expenses": 0.4}, "leaves nothing for claims"),
        ("3 xs 2", {"brokerage": 10}, "write 10%"),
        ("3 xs 2", {"sd_loading": 20}, "write 0.2 or 20%"),
        ("3 xs 2", {"sd_loading": 0.1, "cost_of_capital": 0.1}, "Pass one"),
        ("3 xs 2", {"discount": 0.03}, "needs the times of payment"),
        ("3 xs 2", {"offered": [1, 2]}, "do not pair up"),
        ("3 xs 2", {"offered": "2%"}, "subject_premium="),
        ("3 xs 2", {"swing": "125%, min 6, max 2"}, "Swap them"),
        ("3 xs 2, 1@100%", {"swing": "125%, max 6"}, "takes their place"),
        ("3 xs 2, full index clause 4%", {}, "needs the times at which claims are paid"),
        ("3 xs 2, severe inflation clause 25%", {}, "yearly inflation"),
        ("3 xs 2, inflation 4%", {}, "but no clause"),
        ("unlimited xs 2", {"sd_loading": 0.1}, "no finite variance"),
        ("3 xs 2, 2 free, 1@500%", {"sd_loading": 3}, "no premium can meet"),
    ],
)
def test_bad_terms_are_named(year, layer, terms, message):
    with pytest.raises(ts.InputError, match=message):
        year.quote(layer, **terms)


def test_a_comparison_under_a_discount_sets_present_values_against_each_other(year):
    terms = {"payment_pattern": {8: 1}, "discount": 0.04, "sd_loading": 0.2}
    row = ts.compare_programmes(year, ["8 xs 2"], **terms).table.iloc[1]
    assert row["recoveries"] == pytest.approx(4 / 1.04**8, rel=1e-4)
    assert row["margin"] == pytest.approx(year.quote("8 xs 2", **terms)["loading"].item())
    plain = ts.compare_programmes(year, ["8 xs 2"]).table.iloc[1]
    assert row["capital_saved"] == pytest.approx(plain["capital_saved"])


@pytest.mark.parametrize("offer", [{"offered": "4%"}, {"swing": "100/80, min 2%, max 6%"}])
def test_a_rate_is_for_the_whole_layer(year, offer):
    whole, tenth = (
        year.quote(f"3 xs 2, share {share}", subject_premium=100, **offer).iloc[0]
        for share in ("100%", "10%")
    )
    assert tenth["offered_premium"] == pytest.approx(whole["offered_premium"] / 10, rel=1e-4)
    for name in ("rate_on_subject_premium", "chance_of_loss"):
        assert tenth[name] == pytest.approx(whole[name], rel=1e-4)


@pytest.mark.parametrize("first", ["quota share 50% then {}", "{} then qs 50%"])
def test_a_loss_ratio_beside_a_quota_share_must_say_on_which_premium(year, first):
    with pytest.raises(ts.InputError, match="gross or the retained premium"):
        year.quote(first.format("stop loss 30% xs 80%"), subject_premium=25)
    stated = first.format("stop loss 30% xs 80%, premium 12.5")
    assert "stop loss 3.75 xs 10" in set(year.quote(stated, subject_premium=25)["layer"])
    assert len(year.quote(first.format("3 xs 2, 1@100%"), subject_premium=25)) == 2


def test_a_quota_share_without_a_variance_does_not_stop_the_layers_quote(year):
    with pytest.warns(ts.TailWarning, match=r"no finite variance\. Give the claims a limit"):
        quote = year.quote("quota share 30% then 3 xs 2", sd_loading=0.2)
    assert quote["technical_premium"].isna().tolist() == [True, False]


def test_slips_in_a_swing_and_in_the_subject_premium_are_caught(year):
    with pytest.raises(ts.InputError, match=r"0\.8 is not from 1 to 5"):
        year.quote("3 xs 2", swing="80/100, min 2, max 6")
    with pytest.warns(ts.TailWarning, match="more than the subject premium"):
        year.quote("3 xs 2", subject_premium=0.1)
