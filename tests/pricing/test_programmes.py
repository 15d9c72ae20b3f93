"""Contracts and programmes: the transform, the simulated years and the burning cost agree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from tailstat import Layer, Payout, Programme, QuotaShare, Surplus, annual_loss

PARETO = stats.pareto(2)


def ledger(stages, amounts, sums=None):
    """One year's recoveries, claim by claim, written without the package's payouts."""
    used, paid = {}, {}
    for place, left in enumerate(amounts):
        insured = sums[place] if sums is not None else 0
        for stage in stages:
            before = left
            for c in stage:
                if isinstance(c, QuotaShare):
                    share = c.share
                elif isinstance(c, Surplus):
                    share = min(max(insured - c.line, 0), c.lines * c.line) / insured
                if not isinstance(c, Layer):
                    recovery, insured = share * before, insured * (1 - share)
                    paid[id(c)] = paid.get(id(c), 0) + recovery
                else:
                    inside = min(max(before - c.attachment, 0), c.limit) * (before > c.franchise)
                    used[id(c)] = used.get(id(c), 0) + (before if c.stop_loss else inside)
                    start = c.attachment if c.stop_loss else c.aggregate_deductible
                    so_far = c.share * min(max(used[id(c)] - start, 0), c.annual_limit)
                    recovery, paid[id(c)] = so_far - paid.get(id(c), 0), so_far
                left -= recovery
    return [paid.get(id(c), 0) for stage in stages for c in stage]


def random_programme(seed):
    rng = np.random.default_rng(seed)

    def layer(attachment, limit):
        terms = [{}, {"reinstatements": [1]}, {"aggregate_deductible": 1}, {"share": 0.6}]
        terms.append({"franchise": attachment + limit / 2})
        return Layer(limit, attachment, **rng.choice(terms))

    def stage():
        start, limit = rng.uniform(1, 3, 2).round(1)
        kinds = [
            [QuotaShare(rng.integers(10, 60) / 100)],
            [layer(start, limit)],
            [layer(start, limit), layer(start + limit, 2 * limit)],
            [Layer(5 * limit, 6 * start, stop_loss=True)],
        ]
        return kinds[rng.integers(4)]

    return Programme([stage() for _ in range(rng.integers(1, 4))])


@pytest.fixture(scope="module")
def uncertain():
    shapes = np.random.default_rng(0).normal(2.2, 0.25, 400)
    return annual_loss(ts.as_severity(stats.pareto(2.2), stats.pareto(shapes)), 6, 1.5)


@pytest.fixture(scope="module")
def large_listing():
    rng = np.random.default_rng(3)
    sums = rng.choice([4.0, 10.0, 40.0], 40_000, p=[0.5, 0.3, 0.2])
    losses = np.minimum(PARETO.rvs(sums.size, random_state=rng), sums)
    claims = {"Year": rng.integers(2016, 2026, sums.size), "Loss": losses, "SI": sums}
    given = {"reporting_threshold": 1, "limit": "SI", "sum_insured": "SI", "gates": "warn"}
    return ts.fit_listing(claims, "Loss", "Year", **given), claims


@pytest.mark.parametrize("seed", range(12))
def test_simulated_years_match_a_plain_ledger_and_add_up(seed):
    programme = random_programme(seed)
    table = annual_loss(PARETO, 6).simulate(40, programme, random_state=seed)
    years, claims = table.years, table.claims
    by_hand = [
        ledger(programme.stages, claims["gross"][claims["year"] == y]) for y in years["year"]
    ]
    np.testing.assert_allclose(years.filter(like="ceded: "), by_hand, atol=1e-9)
    np.testing.assert_allclose(years["gross"], years["ceded"] + years["net"], rtol=1e-12)
    summed = claims.groupby("year").sum().reindex(years["year"], fill_value=0)
    np.testing.assert_allclose(summed, years[["gross", "ceded", "net"]], atol=1e-9)
    assert str(Programme(str(programme))) == str(programme)


@pytest.mark.parametrize("seed", range(8))
def test_random_programmes_cost_what_their_simulated_years_do(seed):
    programme = random_programme(seed)
    year = annual_loss(stats.pareto(2.5), 7, [1, 2, 0.5][seed % 3])
    table = year.simulate(100_000, programme, random_state=seed)
    exact, simulated = year.price(programme), table.price(programme, 0.9999)
    lower, upper = simulated["expected_loss_lower"], simulated["expected_loss_upper"]
    assert exact["expected_loss"].between(lower, upper).all()
    for name in ("attachment_probability", "exhaustion_probability"):
        assert exact[name].tolist() == pytest.approx(simulated[name].tolist(), abs=0.006)
    for part in ("net", "ceded"):
        _, lower, upper = getattr(table, part)().interval("quantile", 0.99, confidence=0.9999)
        assert 0.997 * lower <= getattr(year, part)(programme).quantile(0.99) <= 1.003 * upper
    assert year.net(programme).mean() + year.ceded(programme).mean() == pytest.approx(year.mean())


def figures(year):
    quantile, mean = year.interval("quantile", 0.995), year.interval("mean")
    return np.array([*quantile, year.quantile(0.995, predictive=True), *mean])


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_no_net_figure_exceeds_the_gross_and_an_idle_contract_changes_none(uncertain, seed):
    programme, idle = random_programme(seed), Layer(1e-6, 2, reinstatements=[1, 1])
    net = figures(uncertain.net(programme))
    assert np.all(net <= figures(uncertain))
    assert figures(uncertain.net(Programme([programme, idle]))) == pytest.approx(net, rel=0.01)


@pytest.mark.parametrize("idle", [Layer(1, 2e6, reinstatements=[1, 1]), "2m xs 2m, aad 9bn"])
def test_a_listing_net_of_next_to_nothing_is_as_gross(idle):
    claims, inputs, _ = ts.datasets.simulate_listing(100, random_state=1)
    year = ts.fit_listing(claims, **inputs).annual_loss(limit=1e9)
    assert figures(year.net(idle)) == pytest.approx(figures(year), rel=0.01)


def test_bounds_under_annual_terms_are_those_of_each_draw_in_full():
    shapes, layer = stats.norm(2, 0.25).ppf(np.linspace(0.001, 0.999, 201)), "8 xs 2, 1@100%"
    year = annual_loss(ts.as_severity(PARETO, stats.pareto(shapes)), 6).net(layer)
    each = [annual_loss(stats.pareto(shapes[k]), 6).net(layer).quantile(0.995) for k in (190, 10)]
    assert year.interval("quantile", 0.995)[1:] == pytest.approx(each, rel=0.03)


def test_a_quota_share_scales_each_claim_before_a_layer():
    year = annual_loss(PARETO, 10)
    prices = year.price(Programme([QuotaShare(0.4), "3 xs 2"]))["expected_loss"]
    assert prices.tolist() == pytest.approx([8, 1.08], rel=1e-5)
    assert year.net(QuotaShare(0.4)).price("3 xs 2")["expected_loss"].item() == prices[1]


def test_a_surplus_before_a_layer_agrees_with_the_listing_s_own_claims(large_listing):
    book, claims = large_listing
    stages = [[Surplus(5, 5)], [Layer(2, 2)]]
    by_hand = np.array(ledger(stages, claims["Loss"], claims["SI"])) / 10
    prices = book.price(Programme(stages))
    assert prices["burning_cost"].tolist() == pytest.approx(by_hand)
    assert prices["expected_loss"].tolist() == pytest.approx(by_hand, rel=0.04)
    years = book.annual_loss().simulate(100, Programme(stages), random_state=0).years
    simulated = years.filter(like="ceded: ").mean().tolist()
    assert simulated == pytest.approx(prices["expected_loss"].tolist(), rel=0.02)


@dataclass(frozen=True)
class DisappearingDeductible(ts.Contract):
    """Nothing up to `start`, and the whole claim from twice that, up to a limit of 9."""

    start: float

    def on_claim(self):
        return 2 * Payout.layer(self.start, self.start) + Payout.layer(2 * self.start, 5)


class Franchise(Layer):
    """As users of the earlier releases would write it."""

    def per_claim(self, amounts):
        return np.where(np.greater(amounts, self.attachment), np.minimum(amounts, self.limit), 0)


@pytest.mark.parametrize(
    ("contract", "per_claim"),
    [
        (DisappearingDeductible(2), 2 * (1 / 2 - 1 / 4) + 1 / 4 - 1 / 9),
        (Franchise(5, 2), 2 / 4 + 1 / 2 - 1 / 5),
        (Layer(5, 2, franchise=True), 2 / 4 + 1 / 2 - 1 / 5),
    ],
)
def test_a_new_kind_of_contract_costs_the_same_three_ways(contract, per_claim):
    year = annual_loss(PARETO, 10)
    assert year.price(contract)["expected_loss"].item() == pytest.approx(10 * per_claim, rel=1e-5)
    table = year.simulate(50_000, contract, random_state=0)
    assert table.ceded().mean() == pytest.approx(10 * per_claim, rel=0.015)
    assert table.net().quantile(0.9) == pytest.approx(year.net(contract).quantile(0.9), rel=0.015)
    listed = table.claims[:20_000].assign(year=np.arange(20_000) % 10 + 2016)
    prices = ts.fit_listing(listed, "gross", "year", reporting_threshold=1).price(contract)
    costs = prices.loc[0, ["expected_loss", "burning_cost"]].tolist()
    assert costs == pytest.approx([2000 * per_claim] * 2, rel=0.05)


def test_a_burning_cost_stays_within_what_the_layer_can_pay(data_dir):
    claims = ts.datasets.load_itamtplcost()
    claims["Year"] = claims["Date"].astype(str).str[-4:].astype(int)
    exposure = {year: 1.06 ** (year - 1997) for year in range(1997, 2014)}
    book = ts.fit_listing(claims, "UltimateCost", "Year", exposure=exposure, gates="warn")
    with pytest.warns(ts.TailWarning):
        row = book.price("1m xs 1m, 3@100%").iloc[0]
    inside = (claims["UltimateCost"] - 1e6).clip(0, 1e6).groupby(claims["Year"]).sum()
    volume = 1.06 ** (inside.index.to_numpy() - 2013.0)
    by_hand = np.average(np.minimum(inside / volume, 4e6), weights=volume)
    assert row["burning_cost"] == pytest.approx(by_hand)
    assert row["burning_cost"] <= 4e6 < row["burning_cost_before_annual_terms"]


def test_next_year_s_limits_cap_the_burning_cost_too():
    claims, inputs, _ = ts.datasets.simulate_listing(100)
    free, capped, half = (
        ts.fit_listing(claims, **inputs, next_limit=limit, accept="next_limit")
        .price("1m xs 1m")
        .iloc[0]
        for limit in (np.inf, 1e6, [1e6, np.inf])
    )
    assert capped["expected_loss"] == capped["burning_cost"] == 0
    assert half["burning_cost"] == pytest.approx(free["burning_cost"] / 2)


def test_a_share_scales_the_premium_and_not_the_rate_on_line():
    whole, part = annual_loss(PARETO, 10).price(["3 xs 2, 1@100%", "25% of 3 xs 2, 1@100%"]).iloc
    assert part["premium"] == pytest.approx(whole["premium"] / 4)
    assert part["rate_on_line"] == pytest.approx(whole["premium"] / 3)


def test_a_programme_is_read_from_text_and_says_when_a_tower_was_probably_meant():
    stages = [QuotaShare(0.3), Surplus(5e6, 9), ["3m xs 2m, 2@100%", "5m xs 5m"]]
    text = "30% QS, then Surplus 9 lines of 5m -> 3m xs 2m, 2@100% + 5m xs 5m"
    assert Programme(text) == Programme(stages) and not Programme(text).notes
    assert "If they are one tower" in repr(Programme(["3m xs 2m", "5m xs 5m"]))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda year: QuotaShare(30), "write 30%"),
        (lambda year: Surplus(9, 5e6), "an amount, not a number of lines"),
        (lambda year: Programme("surplus 5m"), "9 lines of 5m"),
        (lambda year: Programme([["quota share 60%", "quota share 60%"]]), "overlap"),
        (lambda year: Programme([["5 xs 0, franchise 2", "5 xs 1"]]), "overlap"),
        (lambda year: Layer(5, 2, franchise=1), "changes nothing"),
        (lambda year: year.price([QuotaShare(0.3), "3 xs 2"]), "which of .* applies first"),
        (lambda year: year.net(Surplus(5, 9)), "sum_insured="),
        (lambda year: year.simulate(10, Surplus(5, 9)), "sum_insured="),
        (lambda year: year.price(["3 xs 2", "QS 30% then 5 xs 5"]), "whole programme"),
    ],
)
def test_bad_programmes_are_named(ask, message):
    with pytest.raises(ts.InputError, match=message):
        ask(annual_loss(PARETO, 10))


def test_a_surplus_in_another_unit_and_a_stop_loss_on_large_claims_are_questioned():
    rng = np.random.default_rng(0)
    claims = {"Loss": 1e6 * (1 + rng.pareto(2, 80)), "Year": np.repeat(np.arange(2016, 2026), 8)}
    claims["TSI"] = claims["Loss"] * rng.uniform(1, 9, 80)
    known = {"reporting_threshold": 1e6, "index": 0, "sum_insured": "TSI"}
    book = ts.fit_listing(pd.DataFrame(claims), "Loss", "Year", **known)
    assert book.price("surplus 4 lines of 5m")["expected_loss"].item() > 1e6
    with pytest.warns(ts.TailWarning, match="out of scale with sums insured"):
        book.price("surplus 4 lines of 5")
    with pytest.warns(ts.TailWarning, match="also covers the claims under 1,000,000"):
        book.price("stop loss 10m xs 20m")
