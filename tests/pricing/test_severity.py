"""A listing's default severity: against closed forms, known truth and real tables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats

import tailstat as ts
from benchmarks import listing_panel
from benchmarks.pricing_designs import TUNING, Design
from tailstat.pricing import fit_listing
from tailstat.pricing.experience import alphas, estimation, layer_trend
from tailstat.pricing.experience.sizes import Market

ONE_ALPHA = (alphas.Walk(1.0, 2.0, 100.0, 0.0, 1.0, 0.0),)


def sample(law="Pareto 2", seed=0, **design):
    return Design(TUNING.get(law, law), **design).sample(np.random.default_rng(seed))


def failed(book):
    return [check.name for check in book.verdict.checks if not check.passed]


def fitted(amounts):
    """The severity alone, of claims listed from 1."""
    ones = np.ones(amounts.size)
    seen = alphas.Observed(amounts, ones, ones, ones < 0, ones[:1], ones[:1])
    return alphas.fit_piecewise(seen, None, Market(), 0, 100, np.random.default_rng(0))[0]


@pytest.fixture(scope="module")
def book():
    return fit_listing(**sample("lognormal 1"))


def test_with_one_alpha_it_maximises_the_joint_likelihood(monkeypatch):
    monkeypatch.setattr(alphas, "PRIORS", ONE_ALPHA)
    given, design = sample(claims=300, inflation=0.15), Design(None, inflation=0.15)
    claims = given["claims"]
    claims["Loss"] = np.minimum(claims["Loss"], 3.0)
    found = fit_listing(**given, limit=3.0, dispersion=1)
    amounts, capped = claims["Loss"] * design.index[claims["Year"] - 2016], claims["Loss"] >= 3

    def loss(point):
        law, count = stats.pareto(point[0], scale=1.15), point[1]
        sizes = np.where(capped, law.logsf(amounts), law.logpdf(amounts)).sum()
        expected = count * 1.04 ** np.arange(-10.0, 0) @ law.sf(design.index)
        return expected - amounts.size * np.log(count) - sizes

    best = optimize.minimize(loss, [2, 50], method="Nelder-Mead", tol=1e-7).x
    assert [found.alpha, found.claims_per_year] == pytest.approx(best, rel=1e-3)


def test_the_tail_the_measures_and_the_price_tell_one_story(book):
    prices = book.price(["3 xs 2", "200 xs 200", "unlimited xs 5"])["expected_loss"]
    each = book.layer([2, 200, 5], [3, 200, np.inf])
    assert prices.tolist() == pytest.approx(book.claims_per_year * each, rel=1e-4)
    assert book.sf(book.quantile([0.1, 0.999])) == pytest.approx([0.9, 0.001])
    again = ts.annual_loss(book.tail, book.claims_per_year, book.dispersion)
    assert again.quantile(0.995) == pytest.approx(book.annual_loss().quantile(0.995))


def test_the_far_tail_follows_its_stated_rule(book):
    largest = np.sort(book.as_if()["as_if"])
    far = 10 * largest[-1]
    assert book.sf(6 * far) / book.sf(3 * far) == pytest.approx(2**-book.alpha)
    mean = np.log(book.sf(largest[-5]) / book.sf(far)) / np.log(far / largest[-5])
    assert book.alpha == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize("law", ["lognormal 1", "Burr (3, 0.6)"])
def test_a_very_large_listing_needs_no_threshold(law):
    law, size = TUNING[law], 50_000
    tail = fitted(law.isf(law.sf(1) * (np.arange(size) + 0.5) / size))
    truth = [integrate.quad(law.sf, *ends)[0] / law.sf(1) for ends in ((2, 5), (10, 20))]
    assert tail.layer([2, 10], [3, 10]) == pytest.approx(truth, rel=0.02)


def test_ten_claims_are_priced_and_owe_more_to_the_prior(book):
    claims = {"Year": range(2016, 2026), "Loss": stats.pareto(1.5).isf(np.arange(0.05, 1, 0.1))}
    thin = fit_listing(claims, "Loss", "Year", reporting_threshold=1)
    price = thin.price("5 xs 5").iloc[0]
    assert price["expected_loss_lower"] < 2 * (5**-0.5 - 10**-0.5) < price["expected_loss_upper"]
    assert "rests largely on a prior" in " ".join(thin.verdict.notes)
    layers = ["1 xs 2", "5 xs 5", "100 xs 100"]
    few, many = (fit.by_layer(layers)["prior_share"] for fit in (thin, book))
    assert few.is_monotonic_increasing and many.is_monotonic_increasing
    assert (few[:2] > many[:2]).all() and many[0] < 0.2 and few[2] > 0.6
    with pytest.raises(ts.InputError, match=r"only 4 uncapped claims.*needs 5"):
        fit_listing(pd.DataFrame(claims)[:4], "Loss", "Year", reporting_threshold=1)


def test_the_prior_s_share_is_one_less_the_credibility(monkeypatch):
    # A standard deviation of 0.1 in log alpha is worth 100 claims.
    monkeypatch.setattr(alphas, "PRIORS", (alphas.Walk(1.0, 2.0, 0.1, 0.0, 1.0, 0.0),))
    tail = fitted(stats.pareto(2).isf((np.arange(300) + 0.5) / 300))
    assert alphas.prior_share(tail, 300, 200.0, 1.0) == pytest.approx(0.25, abs=0.01)


def test_claims_below_a_threshold_have_no_say_above_it():
    given = sample(claims=300, inflation=0, growth=0)
    first = fit_listing(**given, threshold=2, dispersion=1)
    amounts = given["claims"]["Loss"]
    given["claims"]["Loss"] = np.where(amounts < 2, 3 - amounts, amounts)
    second = fit_listing(**given, threshold=2, dispersion=1)
    assert first.tail.threshold == 2
    assert first.tail.exceedance_rate == pytest.approx(np.mean(amounts > 2), rel=0.05)
    assert first.sf(9) / first.sf(2) == pytest.approx(second.sf(9) / second.sf(2))
    assert second.sf(1.5) > 1.5 * first.sf(1.5)


def test_high_layers_follow_a_market_alpha(book):
    informed = fit_listing(**sample("lognormal 1"), market_alpha=1.5, market_alpha_cv=0.05)
    assert informed.alpha == pytest.approx(1.5, rel=0.05) and book.alpha > 2
    assert informed.layer(2, 1) == pytest.approx(book.layer(2, 1), rel=0.15)


def test_claims_from_the_ground_up_are_fitted():
    law = stats.lognorm(1.5)
    claims = {"Year": np.arange(2000) % 10 + 2016, "Loss": law.rvs(2000, random_state=0)}
    found = fit_listing(claims, "Loss", "Year", reporting_threshold=0)
    assert found.verdict.supported
    assert found.quantile([0.1, 0.5, 0.99]) == pytest.approx(law.ppf([0.1, 0.5, 0.99]), rel=0.15)


def test_a_heap_refuses_only_among_the_large_claims():
    def heaped(low, high):
        given = sample(claims=300, inflation=0)
        amounts = given["claims"]["Loss"]
        ends = np.quantile(amounts, [low, high])
        amounts[(amounts > ends[0]) & (amounts < ends[1])] = ends.mean()
        return failed(fit_listing(**given))

    assert "ties" not in heaped(0.1, 0.4) and "ties" in heaped(0.7, 0.95)


@pytest.mark.parametrize("law", ["auto", "gpd"])
def test_the_error_of_development_widens_the_draws(monkeypatch, law):
    def spreads():
        found = fit_listing(**sample(claims=3000), law=law, threshold=1.05, dispersion=1)
        ((_, draws),) = found.tail.drawn()
        hazards = -np.log(draws.sf(np.array([3.0]))[0])
        return np.var(np.log([found.estimate.drawn_counts, hazards.ravel()]), axis=1)

    before = spreads()
    monkeypatch.setattr(estimation.Listing, "development_error", np.diag([0.04, 0.01]))
    assert spreads() - before == pytest.approx([0.04, 0.01], rel=0.12)


@pytest.mark.parametrize(
    ("table", "claims", "needed", "worst"),
    [("freMTPL2sev", 50, 0, 1.1), ("asiacomrisk", 20, 1, 0.8), ("besecura", 20, -1, 1.3)],
)
def test_real_listings_need_each_prior(data_dir, monkeypatch, table, claims, needed, worst):
    (real,) = listing_panel.populations({table: listing_panel.TUNING[table]}, (claims,))
    top, truth = real.attachments[-1] / real.threshold, real.costs[-1] / real.threshold

    def error():
        drawn = (real.sample(number, 1)["Loss"].to_numpy() / real.threshold for number in range(25))
        prices = pd.Series([x.size / 10 * fitted(x).layer(top, top) for x in drawn])
        return listing_panel.log_error(prices / truth)

    with_all = error()
    others = tuple(walk for walk in alphas.PRIORS if walk != alphas.PRIORS[needed])
    monkeypatch.setattr(alphas, "PRIORS", others)
    assert with_all < min(worst, error())


def test_a_light_tail_s_far_quantile_is_covered():
    law, rng = stats.genpareto(0.15, 1, 1.8), np.random.default_rng(0)
    tails = (fitted(law.rvs(100, random_state=rng)) for _ in range(30))
    lower = [np.quantile(tail.draws.take().quantile(0.999), 0.05) for tail in tails]
    assert np.mean(np.less(lower, law.ppf(0.999))) >= 0.7


def test_actual_against_expected_by_hand(book):
    row = book.by_layer("3 xs 1.5, aad 2, share 50%").iloc[0]
    # The two oldest years list only claims above 1.05 ** 9 = 1.55.
    claims, volume = book.as_if().query("year > 2017")["as_if"], 1.04 ** np.arange(-8.0, 0)
    count = volume.sum() * book.claims_per_year
    assert (row["years"], row["claims"]) == (8, np.sum(claims > 1.5))
    assert row["actual_cost"] == pytest.approx(np.clip(claims - 1.5, 0, 3).sum() / 2)
    assert row["expected_claims"] == pytest.approx(count * book.sf(1.5), rel=1e-4)
    assert row["expected_cost"] == pytest.approx(count * book.layer(1.5, 3) / 2, rel=1e-4)
    square = book.layer_sd(1.5, 3) ** 2 + book.layer(1.5, 3) ** 2
    spread = book.estimate.mixing * (book.claims_per_year * book.layer(1.5, 3)) ** 2
    variance = count * square + spread * (volume @ volume)
    assert row["standard_error"] == pytest.approx(np.sqrt(variance) / 2, rel=1e-3)


@pytest.mark.parametrize("threshold", [0, 5e5, 1e6])
def test_italian_motor_claims_without_an_index_fail_the_trend_check(data_dir, threshold):
    claims = ts.datasets.load_itamtplcost()
    claims = claims.assign(Year=pd.to_datetime(claims["Date"], dayfirst=True).dt.year)
    claims = claims.query("Year <= 2011 and UltimateCost > @threshold")
    found = fit_listing(claims[["UltimateCost", "Year"]], "UltimateCost", "Year")
    assert "trend in large claims" in failed(found)
    row = found.by_layer("3m xs 2m").iloc[0]
    design = sm.add_constant(claims["Year"] - 2004)
    slope = sm.Logit(claims["UltimateCost"] > 2e6, design).fit(disp=0).params["Year"]
    assert (row["trend"], row["trend_check"]) == (pytest.approx(np.expm1(slope), 0.02), "failed")


def test_steady_books_with_rising_thresholds_show_no_trend(book):
    rng, p_values = np.random.default_rng(0), []
    listing, splice = book.listing, book.tail.splice()
    for _ in range(200):
        amounts = book.quantile(1 - book.sf(listing.starts) * rng.random(listing.amount.size))
        drawn = estimation.replace(listing, amount=amounts / listing.factor)
        p_values.append(layer_trend.trend_above(drawn, splice, 3.0).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_trend_too_small_to_matter_passes():
    assert layer_trend.Trend(1, 0.08, 1e-9).fails() and not layer_trend.Trend(1, 0.03, 1e-9).fails()


def test_the_page_of_a_thin_listing_gives_the_prior_s_share_and_each_layer_s_record():
    claims, inputs, _ = ts.datasets.simulate_listing(20, random_state=4)
    report = ts.build_price_report(claims, layers=["1m xs 1m", "3m xs 2m"], **inputs)
    assert not any(section.failure for section in report.sections)
    tables = report.tables()
    text, shares = " ".join(tables["text"]["text"]), tables["by_layer"]["prior_share"]
    assert f"{shares[0]:.0%} for 1m xs 1m, {shares[1]:.0%} for 3m xs 2m" in text
    (backtest,) = (section for section in report.sections if section.key == "backtest")
    assert f"in {tables['backtest']['in_range'].sum()} of" in backtest.lead.text
    assert "the layers were expected to pay" in backtest.lead.text


def test_a_listing_with_no_claim_above_its_threshold_is_an_error():
    claims = {"Year": range(2016, 2026), "Loss": np.arange(1.0, 11)}
    thresholds = dict(zip(claims["Year"], claims["Loss"], strict=True))
    with pytest.raises(ts.InputError, match="threshold"):
        fit_listing(claims, "Loss", "Year", reporting_threshold=thresholds)
