"""Per-risk tails that add up to the book, under exposures, limits and deductibles."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.model_selection import cross_validate

import tailstat as ts
from benchmarks.quantile_balance import TABLES, real_table, top_layer
from benchmarks.quantile_designs import LEVELS, claims, under_policy_terms
from tailstat import InputError, QuantileTailRegressor, TailWarning
from tailstat.core.progress import listening
from tailstat.quantile.body import completion
from tailstat.quantile.learners import effects, losses
from tailstat.quantile.metrics import koenker_machado_r2, quantile_scorer
from tailstat.quantile.model import surface_fit


def log_error(model, new, truth):
    return np.sqrt(np.mean(np.log(model.predict(new, LEVELS) / truth) ** 2, axis=0))


def failed(model):
    return [check.name for check in model.verdict_.checks if not check.passed]


@pytest.mark.parametrize("name", TABLES)
def test_the_risks_of_a_real_table_add_up_to_its_burning_cost(name, data_dir):
    X, y = real_table(name)
    model, layer = QuantileTailRegressor().fit(X, y), top_layer(y)
    line = model.balance(X, y, [layer]).iloc[0]
    assert model.verdict_.supported
    assert abs(line["expected_cost"] - line["actual_cost"]) < 1.5 * line["standard_error"]
    assert line["actual_cost"] == pytest.approx(np.maximum(y - layer[0], 0).sum())


@pytest.fixture(scope="module")
def capped_by_nature():
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"insured": rng.lognormal(0, 1.5, 3000)})
    plain = X["insured"].to_numpy() * (0.1 + rng.pareto(1.2, 3000))
    return X, 1000 * np.where(plain > 30, 30 * (plain / 30) ** 0.4, plain)


@pytest.mark.parametrize("options", [{}, {"monotone": {"insured": 1}}])
def test_large_risks_with_light_tails_are_balanced(capped_by_nature, options):
    X, y = capped_by_nature
    model = QuantileTailRegressor(gates="warn", **options).fit(X, y)
    assert "balance" not in failed(model)
    assert model.balance(X, y, [top_layer(y)])["ratio"][0] == pytest.approx(1, abs=0.15)
    rising = model.predict(pd.DataFrame({"insured": np.geomspace(0.01, 100, 200)}), [0.9, 0.999999])
    assert not options or (np.diff(rising, axis=0) >= 0).all()


def test_risks_that_do_not_add_up_are_refused(capped_by_nature, monkeypatch):
    monkeypatch.setattr(surface_fit, "calibrate", lambda *_: None)
    model = QuantileTailRegressor(monotone={"insured": 1}).fit(*capped_by_nature)
    assert "balance" in failed(model)


@pytest.fixture(scope="module")
def policies():
    rng = np.random.default_rng(2)
    X = pd.DataFrame({"age": rng.uniform(-1, 1, 12_000), "years": rng.uniform(0, 1, 12_000)})
    frequency = 0.3 * np.exp(0.6 * X["age"])
    y = (rng.poisson(frequency * X["years"]) > 0) * 1000 * (1 + rng.pareto(2.5, len(X)))
    return X, y, frequency, QuantileTailRegressor().fit(X[["age"]], y, exposure="Years", data=X)


def test_exposure_acts_on_the_chance_of_a_loss(policies):
    X, _, frequency, model = policies
    year, half, none = (model.predict_tail(X[:200], exposure=e) for e in (None, 0.5, 0))
    assert_allclose(year.sf(0), -np.expm1(-frequency[:200]), rtol=0.15)
    assert_allclose(half.cdf(0) ** 2, year.cdf(0))
    assert_allclose(half.layer(3000, 50_000) / year.layer(3000, 50_000), 0.53, atol=0.04)
    assert not none.layer(0, 1e6).any() and not np.any(none.interval("quantile", 0.9999))
    assert_allclose(
        model.predict(X[:5], exposure="years"),
        model.predict_tail(X[:5], exposure=X["years"][:5]).quantile(0.99),
    )


def test_losses_out_of_proportion_to_exposure_are_noted(policies):
    X, y, _, model = policies
    assert "proportion" not in " ".join(model.verdict_.notes)
    unrelated = X["years"].to_numpy()[::-1]
    model = QuantileTailRegressor().fit(X[["age"]], y, exposure=unrelated)
    assert f"had {np.count_nonzero(y[unrelated <= np.quantile(unrelated, 1 / 3)])}," in " ".join(
        model.verdict_.notes
    )


def test_bands_go_by_yearly_rate_and_not_by_exposure(policies):
    X, y, frequency, model = policies
    counts = model.balance(X, y, [(0, 5000)], exposure="years")["actual_count"][1:]
    third = pd.qcut(frequency, 3, labels=False)
    assert_allclose(counts, np.bincount(third, y > 0), rtol=0.05)


def test_the_score_takes_exposure_and_so_does_a_search(policies):
    X, y, _, model = policies
    X, y, years = X[["age"]][:3000], y[:3000], X["years"][:3000]
    r2 = koenker_machado_r2(y, model.predict(X, exposure=years), 0.99)
    assert model.score(X, y, exposure=years) == pytest.approx(r2)
    with config_context(enable_metadata_routing=True):
        asking = QuantileTailRegressor(0.9, n_estimators=0, gates="warn")
        asking.set_fit_request(exposure=True).set_score_request(exposure=True)
        for scoring in (None, quantile_scorer("r2")):
            split = [(np.arange(1000), np.arange(1000, 3000))]
            given = {"scoring": scoring, "cv": split, "params": {"exposure": years}}
            found = cross_validate(asking, X, y, return_estimator=True, **given)
            own = found["estimator"][0].score(X[1000:], y[1000:], exposure=years[1000:])
            assert found["test_score"][0] == pytest.approx(own)


def test_recoveries_count_as_no_loss_or_are_named(data_dir):
    book = ts.datasets.load_frempl1()
    X, y, years = book[["BonusMalus"]], book["ClaimAmount"], book["Exposure"]
    model = QuantileTailRegressor(gates="warn", n_estimators=0).fit(X, y, exposure=years)
    assert "196 negative amounts counted as no loss." in model.verdict_.notes
    assert model.predict_tail(X, exposure=years).sf(0).sum() == pytest.approx((y > 0).sum(), 0.03)
    with pytest.raises(InputError, match="2,205 of these 20,600 amounts are negative"):
        model.fit(X, -y, exposure=years)


def test_risks_that_are_alike_get_no_bands(data_dir):
    X, y, *_ = claims("noise", 501)
    model = QuantileTailRegressor().fit(X, y)
    assert np.ptp(model.predict_tail(X).layer(2000, 2500)) > 0
    assert set(model.balance(X, y)["band"]) == {"all"}


@pytest.mark.parametrize("method", ["balance", "evaluate", "score"])
def test_losses_without_their_exposures_get_a_warning(policies, method):
    X, y, _, model = policies
    with pytest.warns(TailWarning, match="Pass exposure="):
        getattr(model, method)(X[["age"]][:2000], y[:2000])


def test_the_unit_of_exposure_and_the_order_of_rows_change_nothing(policies):
    X, y, _, model = policies
    days = QuantileTailRegressor().fit(X[["age"]][::-1], y[::-1], exposure=365 * X["years"][::-1])
    assert_allclose(days.predict(X[:50], exposure=365), model.predict(X[:50]), rtol=1e-4)
    assert days.exposure_ == pytest.approx(182, abs=3) and model.exposure_ == 1


def test_the_balance_is_the_sum_of_the_risks_layers(policies):
    X, y, _, model = policies
    table = model.balance(X, y, [ts.Layer(limit=5000, attachment=2000)], exposure=X["years"])
    tail, whole = model.predict_tail(X, exposure="years"), table.iloc[0]
    assert table["band"].tolist() == ["all", "low", "middle", "high"]
    assert whole["expected_cost"] == pytest.approx(tail.layer(2000, 5000).sum())
    assert whole["expected_count"] == pytest.approx(tail.sf(2000).sum())
    assert whole["actual_count"] == np.sum(y > 2000) == table["actual_count"][1:].sum()
    assert (abs(table["expected_cost"] - table["actual_cost"]) < 3 * table["standard_error"]).all()
    assert model.balance(X, y, "5k xs 2k", exposure="years").equals(table)


def test_predictive_quantiles_and_reach_of_policies(policies):
    X, _, _, model = policies
    tail = model.predict_tail(X[:3], exposure=[1, 0.5, 0.1])
    value, lower, upper = tail.interval("quantile", [0.99, 0.99999])
    predictive = tail.quantile([0.99, 0.99999], predictive=True)
    assert ((lower <= predictive) & (predictive <= upper)).all()
    assert (predictive[:, 1] > 0.95 * value[:, 1]).all() and tail.within_reach(0.999).all()
    drawn = tail.draws.take(np.array([2, 0]))
    assert_allclose(drawn.sf(drawn.quantile(0.99)[..., None])[..., 0], 0.01, rtol=0.03)


def test_exposure_is_refused_where_it_cannot_act(policies):
    X, y, _, _ = policies
    with pytest.raises(InputError, match="needs a table of policies"):
        QuantileTailRegressor().fit(X[:300], y[:300] + 1, exposure=1)
    with pytest.raises(InputError, match="fitted to claims alone"):
        QuantileTailRegressor().fit(X[:50], y[:50] + 1).predict_tail(X[:5], exposure=0.5)
    with pytest.raises(InputError, match=r"negative in 1 row \(the first at position 1"):
        QuantileTailRegressor().fit(X[:3], [0, 1, 2], exposure=[1, np.nan, 1])


def test_a_policys_deductible_hides_losses_and_is_no_fall_in_their_chance(policies):
    X, y, frequency, _ = policies
    deductible = np.where(X["age"] > 0, np.arange(y.size) % 2 * 1400.0, 0)
    model = QuantileTailRegressor().fit(
        X[["age"]], y * (y > deductible), exposure=X["years"], truncation=deductible
    )
    older = X["age"] > 0.3
    truth = -np.expm1(-frequency[older]).mean()
    assert model.predict_tail(X[older]).sf(0).mean() == pytest.approx(truth, rel=0.08)


def test_limits_and_deductibles_are_seen_through(data_dir, monkeypatch):
    X, y, new, _ = claims("smooth", 200, n=8000)
    X, paid, terms = under_policy_terms(X, y, 200)
    model = QuantileTailRegressor().fit(X, paid, **terms)
    whole = claims("smooth", 200, n=8000)[0]
    ratio = model.predict(new, LEVELS) / QuantileTailRegressor().fit(whole, y).predict(new, LEVELS)
    assert model.verdict_.supported
    assert_allclose(np.median(ratio, axis=0), 1, atol=0.2)
    assert np.mean(y > model.predict(whole, 0.3)) == pytest.approx(0.7, abs=0.02)
    flags = {"censored": paid >= terms["limit"], "truncation": terms["truncation"]}
    for known in (terms, flags):
        table = model.balance(X, paid, **known).query("actual_count >= 30")
        assert (
            abs(table["expected_cost"] - table["actual_cost"]) < 4 * table["standard_error"]
        ).all()
    monkeypatch.setattr(completion, "_ROUNDS", 0)
    monkeypatch.setattr(surface_fit, "calibrate", lambda *_: None)
    unfilled = QuantileTailRegressor(gates="warn").fit(X, paid, **terms)
    assert np.mean(y > unfilled.predict(whole, 0.3)) < 0.62


@pytest.mark.parametrize("make", [lambda y, **k: losses.TailScale(y, 0.3, **k), losses.TailShape])
def test_scores_under_limits_and_deductibles_are_derivatives(make):
    terms = {"exact": np.array([1.0, 0, 1, 0]), "entry": np.array([0, 0, 0.5, 2])}
    loss, f = make(np.array([0.1, 0.7, 1.0, 6.0]), **terms), np.array([-0.2, 0.1, 0.3, 1.1])
    assert_allclose(
        loss.score(f)[0], (loss.value(f - 1e-6) - loss.value(f + 1e-6)) / 2e-6, atol=1e-5
    )


def test_large_claims_that_ignore_the_covariates_get_their_own_tail(data_dir):
    errors = []
    for design, seed in (("mixture", 100), ("flat_mixture", 101), ("mixture", 102)):
        X, y, new, truth = claims(design, seed)
        alone = copy.copy(model := QuantileTailRegressor().fit(X, y))
        alone.surface_ = replace(model.surface_, large=None)
        errors.append([log_error(one, new, truth) for one in (model, alone)])
        assert not model.shape_varies_
    assert (np.divide(*np.mean(errors, axis=0)) < [0.6, 0.8]).all()
    assert "covariates move the chance" in " ".join(model.verdict_.notes)
    tail = model.predict_tail(new[:50])
    assert (np.diff(tail.quantile(np.linspace(0.001, 0.99999, 400))) >= 0).all()
    assert_allclose(tail.cdf(tail.quantile([0.5, 0.98, 0.999])), [[0.5, 0.98, 0.999]] * 50)
    start = tail.quantile(model.threshold_level_)
    doubled = model.predict_tail(new[:50], scale_factor=2).quantile(0.999)
    assert_allclose(doubled - start, 2 * (tail.quantile(0.999) - start), rtol=1e-6)


def test_many_levels_get_credibility(monkeypatch):
    rng = np.random.default_rng(3)
    effect, level = rng.normal(0, 0.5, 600), rng.integers(600, size=6000)
    X, y = (
        pd.DataFrame({"broker": level.astype(str)}),
        np.exp(effect[level] + rng.normal(size=6000)),
    )

    def error():
        median = QuantileTailRegressor().fit(X, y).predict(X, 0.5)
        return np.std(np.log(median) - effect[level])

    # With ten claims a level, Buhlmann's estimate has an error of 0.27.
    assert error() < 0.29
    monkeypatch.setattr(effects, "wide_columns", lambda rows: [])
    assert error() > 0.4


def test_a_date_is_a_covariate_and_the_risks_are_named():
    rng = np.random.default_rng(4)
    days, lorry = rng.integers(3650, size=1500), rng.random(1500) < 0.3
    date = pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")
    X = pd.DataFrame({"date": date, "vehicle": np.where(lorry, "lorry", "car")})
    seen = []
    with listening(lambda *step: seen.append(step)):
        model = QuantileTailRegressor().fit(
            X, np.exp(days / 3650 + lorry + rng.normal(size=1500) / 2)
        )
    early, late = model.predict({"date": ["2011-01-01", "2019-01-01"], "vehicle": ["car"] * 2}, 0.9)
    assert late / early == pytest.approx(np.exp(0.8), rel=0.15)
    who = model.typical_risks()
    assert who["vehicle"].tolist() == ["car", "car", "lorry"] and who["date"].isin(date).all()
    assert_allclose(model.predict(who), model.typical_tails().quantile(0.99))
    assert seen[-1] == ("Quantile tail model", 5, 5)


def test_a_heap_at_the_smallest_claim_fits(data_dir):
    table = ts.datasets.load_ausprivauto0405().query("ClaimAmount > 0")
    X = table[["VehValue", "VehAge", "VehBody", "Gender", "DrivAge", "Exposure"]]
    model = QuantileTailRegressor().fit(X, table["ClaimAmount"])
    assert np.mean(table["ClaimAmount"] > model.predict(X, 0.99)) == pytest.approx(0.01, abs=0.004)


def test_excesses_without_a_pareto_fit_fall_back_to_a_named_exponential_law(monkeypatch):
    solve = losses.solve_gpd
    monkeypatch.setattr(losses, "solve_gpd", lambda *a: solve(*a)._replace(converged=False))
    rng = np.random.default_rng(5)
    X, y = rng.normal(size=(600, 1)), rng.exponential(size=600)
    model = QuantileTailRegressor(gates="warn").fit(X, y)
    assert failed(model) == ["Pareto fit"] and model.shape_ == 0
    with pytest.warns(TailWarning, match="an exponential law stands in"):
        assert model.predict(X[:1], 0.999)[0] == pytest.approx(np.log(1000), rel=0.2)
