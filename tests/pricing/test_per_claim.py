from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import tailstat as ts
from tailstat.pricing.aggregate.per_claim import increased_limit_factors, price_layers


@pytest.mark.parametrize("shape", [-0.3, -1e-12, 0, 1e-8, 0.5, 1 - 1e-9, 1, 1.2, 2.5])
def test_layers_agree_with_numerical_integration(shape):
    law = stats.genpareto(shape, loc=10, scale=2)
    tail = ts.Tail(threshold=10, scale=2, shape=shape, rate=0.05)
    table = price_layers(tail, [10, 11, 14, 15], [0.001, 4, 2, 5000], rate=300)
    for row in table.itertuples():
        start, width = row.attachment, min(row.limit, law.support()[1] - row.attachment)
        breaks = [point for point in (1, 10, 100, 1000) if point < width]
        mean, square = (
            integrate.quad(
                lambda y, power=power, start=start: (
                    power * y ** (power - 1) * 0.05 * law.sf(start + y)
                ),
                0,
                width,
                points=breaks,
                epsabs=0,
                epsrel=1e-12,
            )[0]
            for power in (1, 2)
        )
        expected = mean, np.sqrt(square - mean**2), 300 * mean, np.sqrt(300 * square)
        found = row.expected_cost, row.sd, row.annual_cost, row.annual_sd
        assert found == pytest.approx(expected, rel=1e-8, abs=0)
        assert row.attachment_probability == pytest.approx(0.05 * law.sf(start))
    assert table["expected_cost_lower"].isna().all()


@pytest.mark.parametrize("dispersion", [1, 3])
def test_annual_figures_match_simulated_years(rng, dispersion):
    size = 100_000
    counts = rng.poisson(20 if dispersion == 1 else rng.gamma(10, 2, size), size)
    paid = np.clip(stats.genpareto(0.5).rvs(counts.sum(), random_state=rng) - 5, 0, 10)
    years = np.bincount(np.repeat(np.arange(size), counts), paid, size)
    row = price_layers(ts.Tail(0, 1, 0.5, 1), 5, 10, rate=20, dispersion=dispersion).iloc[0]
    found = row[["annual_cost", "annual_sd", "annual_attachment_probability", "rate_on_line"]]
    expected = [years.mean(), years.std(), np.mean(years > 0), years.mean() / 10]
    assert found.tolist() == pytest.approx(expected, rel=0.012)


@pytest.mark.parametrize("fitter", [ts.fit_tail, ts.fit_gpd])
def test_a_tower_and_the_limit_factors_add_up(rng, fitter):
    law = stats.genpareto(0.4)
    fit = fitter(x := law.rvs(5000, random_state=rng), 2)
    tower = price_layers(fit, [0, 1, 5, 50], confidence=0.99)
    factors = increased_limit_factors(fit, [1, 5, 50, np.inf], confidence=0.99)
    assert tower["limit"].tolist() == [1, 4, 45, np.inf]
    assert tower["expected_cost"].cumsum().to_numpy() == pytest.approx(
        factors["limited_mean"].to_numpy()
    )
    assert factors["limited_mean"][0] == pytest.approx(np.minimum(x, 1).mean())
    assert factors.loc[0, ["factor", "factor_lower", "factor_upper"]].tolist() == [1, 1, 1]
    truth = np.array([integrate.quad(law.sf, 0, limit)[0] for limit in factors["limit"]])
    assert np.all(
        (factors["factor_lower"] <= truth / truth[0])
        & (truth / truth[0] <= factors["factor_upper"])
    )
    assert np.all(tower["expected_cost_lower"] < tower["expected_cost_upper"])


def test_an_unlimited_layer_on_a_very_heavy_tail_is_infinite():
    table = price_layers(ts.Tail(10, 2, 1.2, 0.05), [10, 100], rate=50)
    assert np.isfinite(table.loc[0, ["expected_cost", "sd", "annual_sd"]]).all()
    assert np.isinf(table.loc[1, ["expected_cost", "sd", "annual_sd"]]).all()


def test_a_refused_tail_warns_once_and_prices_only_what_was_seen(rng):
    x = stats.genpareto(0.4).rvs(3000, random_state=rng)
    fit = ts.fit_tail(np.minimum(x, np.quantile(x, 0.98)))
    with pytest.warns(ts.TailWarning) as caught:
        table = price_layers(fit, [1, 100], [1, 100], rate=10)
    assert len(caught) == 1
    assert table["annual_cost"].isna().tolist() == [False, True]


def test_rows_and_lower_tails():
    rows = ts.Tail(10, np.array([1.0, 2.0]), 0.25, 0.05)
    table, one = price_layers(rows, [10, 20]), ts.Tail(10, 2, 0.25, 0.05)
    assert table["row"].tolist() == [0, 0, 1, 1]
    alone = price_layers(one, [10, 20])["expected_cost"].tolist()
    assert table["expected_cost"][2:].tolist() == pytest.approx(alone, rel=1e-12)
    lower = price_layers(replace(one, threshold=-10, side="lower"), [-10, -20])
    assert lower.iloc[:, 1:].equals(price_layers(one, [10, 20]).iloc[:, 1:])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([20, 10],), "in order"),
        ((10, 0), "above zero"),
        (([10, 20], [1, 2, 3]), "3 values"),
        (([],), "empty"),
        ((10, 5, -1), "rate"),
    ],
)
def test_bad_layers_name_their_fault(arguments, words):
    with pytest.raises(ts.InputError, match=words):
        price_layers(ts.Tail(10, 2, 0.25, 0.05), *arguments)


def test_the_yearly_count_has_a_clear_name_and_keeps_its_old_one():
    tail = ts.Tail(threshold=10, scale=2, shape=0.25, rate=0.05)
    assert price_layers(tail, [10], claims_per_year=300).equals(price_layers(tail, [10], None, 300))
    with pytest.warns(ts.TailWarning, match="exceedance_rate"):
        price_layers(tail, [10], rate=tail.rate)
