import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailstat as ts
from benchmarks import pricing_accuracy
from benchmarks.pricing_designs import LAYERS, TUNING, Design
from tailstat.pricing import Layer, fit_listing
from tailstat.pricing.experience import sizes
from tailstat.pricing.experience.counts import Counts


def sample(law="Pareto 2", seed=0, **design):
    return Design(TUNING[law], **design).sample(np.random.default_rng(seed))


def failed(book):
    return [check.name for check in book.verdict.checks if not check.passed]


@pytest.fixture(scope="module")
def book():
    return fit_listing(**sample(claims=200))


@pytest.fixture(scope="module")
def norfire(data_dir):
    claims = ts.datasets.load_norfire()
    index = (claims["Loss"] / claims["Loss2012"]).groupby(claims["Year"]).median()
    return {"claims": claims, "loss": "Loss", "date": "Year", "to_year": 1992, "index": index}


def test_a_large_listing_is_priced_right_with_every_feature_at_work():
    errors = pricing_accuracy.large(seed=1, claims=40_000)
    assert np.abs([*errors["all given"].values()]).max() < 0.05
    assert np.abs([*errors["late reports from dates"].values()]).max() < 0.06
    assert max(errors["all ignored"].values()) < -0.6


def test_small_listings_beat_burning_cost_with_intervals_that_hold():
    found = pricing_accuracy.trials(Design(TUNING["Pareto 2"]), samples=8, seed=3)
    assert np.square(found["error 2"]).mean() < np.square(found["burning 2"]).mean()
    assert found.filter(like="covers").mean().min() >= 0.6
    assert found["predictive"].mean() < min(found["fitted"].mean(), 0.01)


def test_the_fit_maximises_the_joint_likelihood_of_count_and_size():
    given = sample("GPD 0.3", claims=150)
    limit = 6.0
    given["claims"]["Loss"] = np.minimum(given["claims"]["Loss"], limit)
    found = fit_listing(**given, limit=limit, law="gpd", threshold=1.05, dispersion=1)
    design, claims = Design(None), given["claims"]
    index, volume = design.index[claims["Year"] - 2016], 1.04 ** np.arange(-10.0, 0)
    amounts, capped = claims["Loss"] * index, claims["Loss"] >= limit

    def loss(point):
        law, count = stats.genpareto(point[0], 1.05, point[1]), point[2]
        sizes = np.where(capped, law.logsf(amounts), law.logpdf(amounts)).sum()
        return count * volume @ law.sf(design.index) - amounts.size * np.log(count) - sizes

    best = optimize.minimize(loss, [0.3, 1, 25], method="Nelder-Mead", tol=1e-6).x
    assert [found.tail.shape, found.tail.scale, found.claims_per_year] == pytest.approx(best, 0.02)


def test_norfire_s_alpha_matches_r_s_pareto_package(norfire):
    found = fit_listing(
        **norfire, reporting_threshold=500, threshold=500, law="pareto", dispersion=1e9
    )
    assert found.alpha == pytest.approx(1.064122, abs=1e-5)
    assert "161 claims equal to the reporting threshold" in " ".join(found.verdict.notes)


def test_norfire_s_counts_fall_in_their_ranges(norfire):
    table = fit_listing(**norfire, reporting_threshold=500).backtest("1 xs 0", window=10)
    assert table["year"].tolist() == list(range(1982, 1993))
    assert table["claims"].between(table["claims_lower"], table["claims_upper"]).sum() >= 8


def test_besecura_s_thin_last_year_is_found(data_dir):
    given = (ts.datasets.load_besecura(), "Loss", "Year")
    assert failed(fit_listing(*given, reporting_threshold=1.2e6)) == ["thin last year"]
    assert not failed(fit_listing(*given, reporting_threshold=1.2e6, reported={2001: 0.3}))


def test_inflation_that_was_not_given_is_refused():
    found = fit_listing(**sample(claims=600) | {"index": None})
    assert failed(found) == ["trend after indexing"]
    assert any(note.startswith("No index=") for note in found.verdict.notes)
    with pytest.warns(ts.TailWarning, match="still moves by"):
        assert np.isnan(found.price("50 xs 50")["expected_loss"][0])
    with pytest.warns(ts.TailWarning, match="failed a check"):
        assert found.price("1 xs 1")["expected_loss"][0] > 0


def test_a_trend_too_small_to_matter_is_not_refused():
    assert not failed(fit_listing(**sample(claims=20_000) | {"index": 0.044}, threshold=2))


def test_an_undeclared_limit_is_found_through_the_index():
    given = sample(claims=400)
    given["claims"]["Loss"] = np.minimum(given["claims"]["Loss"], 4)
    assert "pile at the maximum" in failed(fit_listing(**given))
    declared = fit_listing(**given, limit=4)
    assert not failed(declared)
    assert declared.price("10 xs 10")["expected_loss"][0] == 0
    lifted = fit_listing(**given, limit=4, next_limit=np.inf).price("10 xs 10").iloc[0]
    truth = Design(TUNING["Pareto 2"], 400).true_year().price("10 xs 10")["expected_loss"][0]
    assert lifted["expected_loss_lower"] < truth < lifted["expected_loss_upper"]


def test_a_profile_of_limits_caps_its_share_of_the_claims(book):
    mixed = fit_listing(**sample(claims=200), next_limit=[5, 5, 5, np.inf])
    ratios = mixed.price(LAYERS)["expected_loss"] / book.price(LAYERS)["expected_loss"]
    assert ratios.tolist() == pytest.approx([1, 0.25, 0.25], rel=1e-6)


def test_burning_cost_by_hand():
    amounts = [1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 9.0, 3.0, 4.0, 2.5]
    claims = {"Year": [2020] * 9 + [2021] * 2 + [2023], "Loss": amounts}
    levels = {2020: 25, 2021: 50, 2022: 80, 2023: 100, 2024: 100}
    exposure = {"2020": 1, "2021": 2, "2022": 2, "2023": 4, "2024": 4}
    inputs = {"index": levels, "exposure": exposure, "reported": {2023: 0.5}, "gates": "warn"}
    found = fit_listing(claims, "loss", "year", 2024, reporting_threshold=1, **inputs)
    layer = Layer(5, 2, share=0.5, aggregate_deductible=1)
    # 2020 sees nothing under 4; 2021 pays (4 + 5 - 1) / 2; 2022 is clean; 2023 is within the AAD.
    np.testing.assert_array_equal(found.by_year(layer)[str(layer)], [np.nan, 4, 0, 0])
    # Each is half of next year's volume: 2021 then pays (18 - 1) / 2, and 2023 (1 - 1) / 2.
    with pytest.warns(ts.TailWarning):
        burnt = found.price(layer).loc[0, ["burning_cost", "burning_cost_before_annual_terms"]]
    assert burnt.tolist() == pytest.approx([8.5 / 3, 9.5 / 3])
    assert found.as_if()["as_if"].tolist()[-4:] == [36, 6, 8, 2.5]
    money = fit_listing(claims, "loss", "year", 2024, **inputs, monetary_exposure=True)
    assert money.by_year()["exposure"].tolist() == [1, 1, 0.625, 1]


def test_years_without_claims_count():
    given = sample(inflation=0, growth=0) | {"exposure": None, "law": "pareto"}
    short, long = fit_listing(**given), fit_listing(**given | {"period": (2006, 2025)})
    assert long.claims_per_year == pytest.approx(short.claims_per_year / 2)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_and_the_order_of_rows_do_not_matter(book, unit):
    given = sample(claims=200)
    claims = pd.DataFrame(given["claims"]).sample(frac=1, random_state=0)
    given |= {"claims": claims.assign(Loss=claims["Loss"] * unit), "reporting_threshold": unit}
    columns = ["expected_loss", "expected_loss_upper", "burning_cost"]
    found = fit_listing(**given).price(Layer(5 * unit, 5 * unit))[columns] / unit
    np.testing.assert_allclose(found, book.price("5 xs 5")[columns], rtol=2e-3)


def test_a_small_listing_is_fitted_whole_and_doubted_further_out(monkeypatch):
    found = fit_listing(**sample(), law="gpd")
    assert found.tail.threshold == found.floor == 1.05
    fits = [fit_listing(**sample("Burr (3, 0.6)", seed), law="gpd") for seed in range(3)]
    shares = [np.mean(fit.tail.draws.threshold > fit.tail.threshold) for fit in (found, *fits)]
    assert min(shares) > 0.19 and max(shares) > 0.5
    monkeypatch.setattr(sizes, "CLAIMS_KEPT", 0)
    assert fit_listing(**sample(), law="gpd").tail.threshold > 1.5


def test_a_dispersion_under_one_gives_a_binomial_year():
    found = fit_listing(**sample(), dispersion=0.5)
    assert found.annual_loss().dispersion == pytest.approx(0.5, abs=0.02)
    poisson = fit_listing(**sample(), dispersion=1).price("3 xs 2").iloc[0]
    price = found.price("3 xs 2").iloc[0]
    assert price["expected_loss"] == pytest.approx(poisson["expected_loss"])
    assert price["sd"] < poisson["sd"]


def test_a_market_alpha_counts_for_its_claims():
    given = sample(inflation=0, growth=0) | {"law": "pareto"}
    logs = np.log(given["claims"]["Loss"])
    found = fit_listing(**given, market_alpha=3, market_alpha_cv=0.1)
    assert found.alpha == pytest.approx((logs.size + 100) / (logs.sum() + 100 / 3))
    assert any("at odds" in note for note in fit_listing(**given, market_alpha=5).verdict.notes)
    few = sample(claims=16) | {"law": "gpd"}
    assert "count" in failed(fit_listing(**few))
    assert "count" not in failed(informed := fit_listing(**few, market_alpha=2))
    assert informed.summary().loc["shape", "upper"] < 0.7


def test_uneven_years_widen_the_count_s_interval():
    given = sample(claims=1000, mixing=0.1)
    uneven, even = fit_listing(**given), fit_listing(**given, dispersion=1)
    assert 5 < uneven.dispersion < 50
    widths = [np.ptp(fit.summary().loc["claims_per_year"]) for fit in (uneven, even)]
    assert widths[0] > 2 * widths[1]
    mean, lower, upper = even.count_interval()
    assert [lower, upper] == pytest.approx(stats.poisson.ppf([0.05, 0.95], mean), rel=0.04)


def test_even_years_are_mostly_taken_as_poisson():
    rng, years = np.random.default_rng(0), np.arange(10)
    found = [Counts(years, rng.poisson(10, 10), np.ones(10)) for _ in range(200)]
    draws = np.array([counts.mixing_with_draws(50, rng)[1] for counts in found])
    assert np.mean(draws == 0) > 0.7


def test_a_backtest_uses_only_earlier_years(book):
    row = book.backtest("3 xs 2").iloc[-1]
    given = sample(claims=200)
    claims = pd.DataFrame(given["claims"]).query("Year < 2025")
    earlier = fit_listing(**given | {"claims": claims, "period": (2016, 2024)})
    assert row["expected_loss"] == pytest.approx(earlier.price("3 xs 2")["expected_loss"][0] / 1.04)
    assert row["actual"] == book.by_year("3 xs 2").iloc[-1, -1]
    assert row["lower"] < row["expected_loss"] < row["upper"]


def test_a_point_of_inflation_moves_the_price_as_a_refit_does(book):
    table = book.sensitivity("5 xs 5").set_index("change")["expected_loss"]
    moved = fit_listing(**sample(claims=200) | {"index": 0.06}).price("5 xs 5")
    assert table["inflation a point higher"] == pytest.approx(moved["expected_loss"][0])
    assert table["inflation a point lower"] < table["as fitted"] < table["inflation a point higher"]


def test_inflation_is_not_mixed_up_with_a_change_of_law(data_dir):
    claims = ts.datasets.load_norfire().query("Year >= 1983")
    index = (claims["Loss"] / claims["Loss2012"]).groupby(claims["Year"]).median()
    index[1993] = 1.025 * index[1992]
    book = fit_listing(claims, "Loss", "Year", 1993, reporting_threshold=500, index=index)
    ratio = book.sensitivity("150k xs 100k").set_index("change")["ratio"]
    # Under a Pareto law, a point over the claims' mean age of five years moves every layer alike.
    step = 1.01 ** (5 / book.tail.shape)
    moves = ratio[["inflation a point lower", "inflation a point higher"]]
    assert moves.tolist() == pytest.approx([1 / step, step], abs=0.05)


def test_the_audit_reaches_the_verdict():
    given = sample()
    claims = pd.DataFrame(given["claims"]).rename_axis("Claim No").reset_index()
    given["claims"] = pd.concat([claims, claims[:30]], ignore_index=True)
    assert "data: duplicates" in failed(fit_listing(**given))
    assert "data: duplicates" not in failed(fit_listing(**given, accept="duplicates"))


def test_results_print_and_plot(book):
    assert "Claims above 1.05 in 2026" in repr(book)
    assert len(book.plot(LAYERS).axes) == 2
    assert book.annual_loss().plot().axes[0].lines[0].get_ydata()[-2] == pytest.approx(
        book.annual_loss().quantile(0.995)
    )
    assert book.return_level(200) == pytest.approx(book.quantile(1 - 0.005 / book.claims_per_year))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"index": 5}, "Write 5%"),
        ({"index": 1.05}, "5% if it is a factor"),
        ({"index": dict.fromkeys(range(2016, 2026), 100)}, "index has no value for 2026"),
        ({"index": [100, 105]}, "which year each value is for"),
        ({"exposure": {2016: 1, 2026: 2}}, "exposure has no value for 2017, 2018"),
        ({"exposure": dict.fromkeys(range(2016, 2027), 0)}, "exposure is 0 for 2016"),
        ({"reported": {2025: 45}}, "for 2025 needs a share.*write 45%"),
        ({"reported": {25: 0.45}}, "is for 25 to 25"),
        ({"period": (2030, 2035)}, "no claim is left"),
        ({"reporting_threshold": 1.5}, "claims under the reporting threshold"),
        ({"threshold": 1}, "below 1.05, the lowest reporting threshold"),
        ({"threshold": 1000}, "a fit needs 5"),
        ({"threshold": 1000, "law": "gpd"}, "a fit needs 10"),
        ({"date": "Loss Date"}, "no column 'Loss Date'"),
        ({"development": 120}, "pass 1.2"),
        ({"development_sigma": 0.4}, "Pass development="),
        ({"open_claims": "Year", "development": 1.2}, "true or false"),
        ({"report_date": "Year", "reported": {2025: 0.5}}, "Pass one"),
        ({"report_date": "Year", "valuation_date": 2024}, "after the valuation"),
        ({"market_alpha": 2, "market_alpha_cv": 15}, "write 15%"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ts.InputError, match=message):
        fit_listing(**sample() | change)


def test_a_layer_below_what_the_listing_can_see_is_an_error(book):
    with pytest.raises(ts.InputError, match=r"'1 xs 1' attaches below 1\.05"):
        book.price("1 xs 1")
