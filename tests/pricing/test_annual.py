from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from tailstat.core.body import GridBody
from tailstat.pricing import Layer, annual_loss
from tailstat.pricing.aggregate.transform import Compound

PARETO = stats.pareto(2)
TOWER = [Layer(3, 2, 0.8, 1, reinstatements=[1]), Layer(5, 5, reinstatements=[])]


def simulate(law, count, dispersion, layers, years=400_000):
    """The gross and the ceded totals of plain simulated years."""
    rng = np.random.default_rng(1)
    extra = dispersion - 1
    counts = rng.poisson(rng.gamma(count / extra, extra, years) if extra else count, years)
    claims, year = law.rvs(counts.sum(), random_state=rng), np.repeat(np.arange(years), counts)
    gross, ceded = np.bincount(year, claims, years), np.zeros(years)
    for x in layers:
        inside = np.clip((gross - ceded if x.stop_loss else claims) - x.attachment, 0, x.limit)
        total = inside if x.stop_loss else np.bincount(year, inside, years)
        ceded += x.share * np.clip(total - x.aggregate_deductible, 0, x.annual_limit)
    return gross, ceded


@pytest.fixture(scope="module")
def fit():
    return ts.fit_tail(np.random.default_rng(0).pareto(2, 1500))


@pytest.mark.parametrize(
    ("law", "quantiles"),
    [
        (stats.lognorm(2), [105.36281, 1779.1585, 21149.395]),
        (stats.genpareto(1), [99.352197, 10081.06, 1012811.8]),
        (ts.Tail(0, 1, 1, 1), [99.352197, 10081.06, 1012811.8]),
    ],
)
def test_quantiles_match_shevchenko_s_cases(law, quantiles):
    found = [annual_loss(law, count).quantile(0.999) for count in (0.1, 10, 1000)]
    assert found == pytest.approx(quantiles, rel=1e-4)


@pytest.mark.parametrize(
    ("deductible", "premiums"),
    [
        (0, [27.84763, 31.93604, 24.97977, 32.33235, 24.50608, 32.36236, 24.44982]),
        (100, [4.088419, 4.484721, 4.308569, 4.513061, 4.319350, 4.514734, 4.319711]),
        (200, [0.396302, 0.424642, 0.422966, 0.426238, 0.424436, 0.426315, 0.424505]),
    ],
)
def test_premiums_match_sundt_s_cases(deductible, premiums):
    terms = ["no reinstatements", "1 free", "1@100%", "2 free", "2@100%", "", "unlimited@100%"]
    layers = [f"100 xs 100, aad {deductible}, {term}" for term in terms]
    table = annual_loss(stats.pareto(1.2, scale=100), 0.5).price(layers)
    assert table["premium"].tolist() == pytest.approx(premiums, rel=1e-5)
    assert table["rate_on_line"].tolist() == pytest.approx(np.array(premiums) / 100, rel=1e-5)


def test_the_net_year_is_not_a_difference_of_quantiles():
    year = annual_loss(PARETO, 10)
    row = year.return_periods([200]).iloc[0]
    assert (row["total"], row["largest_claim"]) == pytest.approx((66.937, 44.665), rel=1e-4)
    net = year.net(Layer(3, 2, aggregate_deductible=1, aggregate_limit=6))
    assert net.quantile(0.995) == pytest.approx(62.0, rel=0.003)


@pytest.mark.parametrize("count", [0.5, 30, 1e4, 1e7])
@pytest.mark.parametrize("mixing", [0, 0.001, 0.3])
def test_exponential_claims_match_their_series_at_any_count(count, mixing, monkeypatch):
    counts = stats.nbinom(1 / mixing, 1 / (1 + mixing * count)) if mixing else stats.poisson(count)
    n = np.unique(np.linspace(*counts.ppf([1e-12, 1 - 1e-12]), 5001).round())
    passes, totals = [], Compound.totals
    monkeypatch.setattr(Compound, "totals", lambda *given: passes.append(1) or totals(*given))
    found = annual_loss(stats.expon(), count, 1 + mixing * count).quantile(0.995)
    ends = found * (1 + np.array([[-1], [1]]) * (1e-3 if count > 100 else 1e-4))
    before, after = np.average(stats.gamma.sf(ends, np.maximum(n, 1e-12)), 1, counts.pmf(n))
    assert after < 0.005 < before
    assert len(passes) <= 2


@pytest.mark.parametrize(
    ("count", "dispersion", "layers"),
    [
        (4, 1, TOWER),
        (4, 3, [*TOWER, Layer(5, 12, 0.9, stop_loss=True)]),
        (4, 2, [Layer(3, 2), Layer(np.inf, 8, 0.5)]),
        (4, 1, [Layer(10, 10, stop_loss=True)]),
        (4, 2, TOWER[:1]),
        (60, 4, [Layer(1, 1, aggregate_deductible=15, aggregate_limit=10), TOWER[1]]),
    ],
)
def test_every_year_agrees_with_simulation(count, dispersion, layers):
    law, years = stats.pareto(3), int(6e5 / count)
    gross, ceded = simulate(law, count, dispersion, layers, years)
    year = annual_loss(law, count, dispersion)
    parts = year, year.ceded(layers), year.net(layers)
    for part, totals in zip(parts, (gross, ceded, gross - ceded), strict=True):
        for level in (0.5, 0.9, 0.99):
            quantile, error = part.quantile(level), 4 * np.sqrt(level * (1 - level) / years)
            assert np.mean(totals < quantile - 1e-9) - error <= level
            assert np.mean(totals <= quantile + 1e-9) + error >= level
        worst = np.sort(totals)[-years // 20 :].mean()
        assert part.expected_shortfall(0.95) == pytest.approx(worst, rel=0.025)
        assert part.mean() == pytest.approx(totals.mean(), abs=4 * totals.std() / years**0.5)
        at = 1.01 * totals.mean()
        assert part.sf(at) == pytest.approx(np.mean(totals > at), abs=2 / years**0.5)
    assert parts[1].mean() + parts[2].mean() == pytest.approx(year.mean(), rel=1e-6)


def test_the_spread_and_the_chances_of_a_price_agree_with_simulation():
    layer = Layer(2, 2, 0.5, aggregate_deductible=2, reinstatements=[1])
    paid = simulate(PARETO, 5, 2, [layer])[1]
    row = annual_loss(PARETO, 5, 2).price(layer).iloc[0]
    found = row[["expected_loss", "sd", "attachment_probability", "exhaustion_probability"]]
    seen = [paid.mean(), paid.std(), np.mean(paid > 0), np.mean(paid == 2)]
    assert found.tolist() == pytest.approx(seen, rel=0.03)
    assert np.isnan(row["expected_loss_lower"])


def test_totals_that_sit_on_a_limit_are_given_exactly():
    ceded = annual_loss(stats.pareto(0.5), 1).ceded("1 xs 1")
    assert ceded.quantile([0.1, 0.6, 0.85]).tolist() == [0, 1, 2]
    assert ceded.sf(0) == pytest.approx(1 - np.exp(-1))
    counts = annual_loss(stats.randint(7, 8), 3)
    assert counts.quantile(0.9) == 7 * stats.poisson.ppf(0.9, 3)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_does_not_matter(unit):
    def figures(unit):
        year = annual_loss(ts.Tail(unit, 0.6 * unit, 0.4, 1), 8, 2, limit=50 * unit)
        layer = Layer(3 * unit, 2 * unit, aggregate_deductible=unit, reinstatements=[1])
        found = [year.expected_shortfall(0.99), year.net(layer).quantile(0.995)]
        return np.array([*found, *year.price(layer).loc[0, ["premium", "sd"]]]) / unit

    assert figures(unit) == pytest.approx(figures(1.0), rel=1e-5)


def test_layers_add_up_and_match_the_tail(fit):
    table = annual_loss(fit, 50).price(["3 xs 0.5", "6.5 xs 3.5", "9.5 xs 0.5"])
    cost = table["expected_loss"]
    assert cost[0] + cost[1] == pytest.approx(cost[2], rel=1e-9)
    per_claim = ts.price_layers(fit, [0.5, 3.5, 0.5], [3, 6.5, 9.5], claims_per_year=50)
    for ours, theirs in (("", ""), ("_lower", "_lower"), ("_upper", "_upper")):
        expected = per_claim[f"annual_cost{theirs}"].tolist()
        assert table[f"expected_loss{ours}"].tolist() == pytest.approx(expected, rel=0.01)
    assert cost.tolist() == pytest.approx(per_claim["annual_cost"].tolist(), rel=1e-4)
    assert table["sd"].tolist() == pytest.approx(per_claim["annual_sd"].tolist(), rel=1e-4)


def test_intervals_and_the_predictive_year_follow_each_draw():
    shapes = np.linspace(0.1, 1.3, 21)
    year = annual_loss(ts.Tail(1, 1, 0.7, 1, draws=ts.Tail(1, 1, shapes, 1)), 10)
    each = [annual_loss(ts.Tail(1, 1, shape, 1), 10) for shape in shapes]
    bounds = [each[k].quantile(0.995) for k in (10, 1, 19)]
    assert year.interval("quantile", 0.995) == pytest.approx(bounds, rel=0.015)
    predictive = year.quantile(0.995, predictive=True)
    assert np.mean([one.sf(predictive) for one in each]) == pytest.approx(0.005, rel=0.01)
    assert year.sf(predictive, predictive=True) == pytest.approx(0.005, rel=0.01)
    with pytest.warns(ts.TailWarning, match="largest possible loss"):
        assert year.expected_shortfall(0.99, predictive=True) == np.inf
    assert year.within_reach([0.1, 0.995]).tolist() == [True, False]


def test_a_largest_possible_loss_makes_every_moment_finite(fit):
    heavy = ts.Tail(1, 1.2, 1.2, 1)
    assert annual_loss(heavy, 3).expected_shortfall(0.99) == np.inf
    assert annual_loss(heavy, 3).net("unlimited xs 5").mean() == pytest.approx(
        3 * (1 + heavy.layer(1, 4)), rel=1e-5
    )
    assert annual_loss(heavy, 3, limit=50).mean() == pytest.approx(3 * (1 + heavy.layer(1, 49)))
    capped = annual_loss(fit, 50, limit=100)
    assert capped.return_periods([1e4])["largest_claim"][0] == pytest.approx(100)
    assert capped.mean() < capped.expected_shortfall(0.99, predictive=True) < np.inf


def test_a_list_of_limits_shares_one_tail_s_claims(fit):
    year = annual_loss(fit, 40, limit=[3, 9], deductible=1)
    assert year.mean() == pytest.approx(20 * (fit.layer(1, 2) + fit.layer(1, 8)), rel=3e-3)


def test_a_refused_tail_stays_refused(fit):
    failed = ts.Verdict((ts.Check("count", False, 1, 2, "Too few."),))
    refused = replace(fit, verdict=failed, refused=None)
    year = annual_loss(refused, 50)
    for ask in (year.mean, lambda: year.net("5 xs 5").quantile(0.995, predictive=True)):
        with pytest.warns(ts.TailWarning, match="Too few") as caught:
            assert np.isnan(ask())
        assert len(caught) == 1
    with pytest.warns(ts.TailWarning):
        table = year.price(["1 xs 1", "100 xs 100"])
    assert table["expected_loss"][0] == pytest.approx(50 * refused.layer(1, 1), rel=1e-3)
    assert table.loc[1, "expected_loss":"exhaustion_probability"].isna().all()
    assert "NOT supported" in repr(year)
    with pytest.warns(ts.TailWarning, match="do not support"):
        warned = annual_loss(replace(refused, gates="warn"), 50).quantile(0.995)
    assert warned == annual_loss(fit, 50).quantile(0.995)


def test_a_tail_without_a_body_counts_only_what_it_describes():
    year = annual_loss(ts.Tail(10, 2, 0.25, 0.05), 100)
    assert (year.claims_per_year, year.floor) == (pytest.approx(5), 10)
    with pytest.raises(ts.InputError, match="attaches below 10"):
        year.price("5 xs 5")


def policies(size=300):
    """Policies with a 10% chance of a loss, whose sizes differ."""
    scale = np.exp(np.random.default_rng(2).normal(size=size))
    body = GridBody(scale[:, None] * [0, 0, 1], np.array([0, 0.9, 0.97]))
    draws = ts.Tail(scale, scale, np.linspace(0.2, 0.6, 21)[:, None], 0.03, body)
    return ts.Tail(scale, scale, 0.4, 0.03, body, draws)


def test_a_book_of_risks_adds_up_its_rows_within_their_terms():
    tail = policies()
    limits, kept = 20 * tail.scale, np.resize([0, 0.2], 300)
    year = annual_loss(tail, limit=limits, deductible=kept)
    row = year.price("4 xs 2").iloc[0]
    widths = np.clip(limits - kept - 2, 0, 4)
    assert row["expected_loss"] == pytest.approx(tail.layer(2 + kept, widths).sum(), rel=2e-3)
    upper = replace(tail, shape=0.58).layer(2 + kept, widths).sum()
    assert row["expected_loss_upper"] == pytest.approx(upper, rel=0.01)
    losses = tail.sample(10_000, random_state=3)
    totals = np.clip(losses - kept[:, None], 0, (limits - kept)[:, None]).sum(axis=0)
    assert year.quantile(0.95) == pytest.approx(np.quantile(totals, 0.95), rel=0.03)
    assert annual_loss(tail, np.full(300, 0.5)).mean() == pytest.approx(
        tail.mean().sum() / 2, rel=2e-3
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: annual_loss(PARETO), "pass claims_per_year"),
        (lambda: annual_loss(PARETO, 5, 0), "dispersion must be greater than 0"),
        (lambda: annual_loss(PARETO, 0.5, 0.2), "varies less than 0.5"),
        (lambda: annual_loss(stats.norm(1, 1), 5), "zero or more"),
        (lambda: annual_loss(stats.lognorm, 5), "Freeze it"),
        (lambda: annual_loss([1, 2, 3], 5), "has no tail"),
        (lambda: annual_loss(PARETO, 5).quantile(99.5), "pass 0.995"),
        (lambda: annual_loss(PARETO, 5).interval("quantile", 0.9), "no uncertainty"),
        (lambda: annual_loss(PARETO, 5).return_periods([1]), "above 1"),
        (lambda: annual_loss(PARETO, 5).net("1 xs 1").net("1 xs 2"), "whole tower"),
        (lambda: annual_loss(policies(), limit=[1, 2]), "2 values for 300 rows"),
        (lambda: annual_loss(policies(), limit=1, deductible=2), "exceed the deductible"),
        (lambda: annual_loss(ts.Tail([1, 2], 1, 0.3, 1)), "each row of this tail is a claim"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(ts.InputError, match=message):
        ask()
