"""TailIndexRegressor as a user meets it."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import tailstat as ts
from tailstat import TailIndexRegressor
from tailstat.datasets import simulate_tail_index
from tailstat.io.store.archive import dumps, loads

THRESHOLDS = ["quantile", "conditional"]


@pytest.fixture(scope="module")
def data():
    return simulate_tail_index("A", 5000, 11)


@pytest.fixture(scope="module")
def model(data):
    return TailIndexRegressor().fit(data.X, data.y)


@pytest.fixture(scope="module")
def small():
    rng = np.random.default_rng(12)
    X = rng.normal(size=(2000, 3))
    return X, np.exp(rng.standard_exponential(2000) / np.exp(0.7 + 0.4 * X[:, 0]))


def failed(model):
    return [check.name for check in model.verdict_.checks if not check.passed]


def test_recovers_scenario_a(data, model):
    table = model.summary()
    assert model.posterior_["coef"].shape == (16, 1000, 9)
    assert model.n_exceedances_ == np.count_nonzero(data.y > model.threshold_) == 500
    assert (np.abs(model.coef_ - data.coef) < 3 * table["sd"][1:]).all()
    assert table.loc["x9", "p_heavier"] > 0.999 and table.loc["x3", "p_lighter"] > 0.999
    assert table.loc["x9", "shape_factor"] == pytest.approx(np.exp(0.4), rel=0.15)
    assert model.verdict_.supported and "log alpha" in table.to_string()


@pytest.mark.filterwarnings("ignore:the apparent effect")
def test_lasso_beats_maximum_likelihood_and_covers():
    errors, covered = {None: [], "laplace": []}, []
    for seed in range(10):
        data = simulate_tail_index("A", 2000, 100 + seed)
        # On nine covariates the gain is too small for ten samples to show, so add idle ones.
        X = np.column_stack([data.X, np.random.default_rng(seed).normal(size=(2000, 11))])
        for prior in errors:
            fit = TailIndexRegressor(prior, n_chains=4, n_draws=500).fit(X, data.y)
            errors[prior].append(fit.coef_ - np.append(data.coef, np.zeros(11)))
        table = fit.summary()[1:10]
        covered.append((table["lower"] <= data.coef) & (data.coef <= table["upper"]))
    assert np.square(errors["laplace"]).mean() < np.square(errors[None]).mean()
    assert 0.75 < np.mean(covered) < 0.97


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_predicted_quantiles_are_calibrated_in_body_and_tail(data, threshold):
    fit = TailIndexRegressor(None, threshold=threshold).fit(data.X, data.y)
    new, levels = simulate_tail_index("A", 30_000, 13), np.array([0.999, 0.5, 0.99, 0.9])
    quantiles = fit.predict(new.X, levels)
    assert (np.diff(quantiles[:, np.argsort(levels)]) >= 0).all()
    shares = (new.y[:, None] > quantiles).mean(axis=0) / (1 - levels)
    assert (np.abs(np.log(shares)) < [0.8, 0.05, 0.4, 0.15]).all()


def test_tail_is_the_pareto_law_and_carries_the_posterior(data, model):
    X = data.X[:3]
    tail, shape = model.predict_tail(X), np.exp(-model.intercept_ - X.to_numpy() @ model.coef_)
    np.testing.assert_allclose(tail.shape, shape)
    np.testing.assert_allclose(tail.sf(10 * model.threshold_), tail.rate * 10 ** (-1 / shape))
    drawn, bounds = tail.draws.take(slice(None)).shape, model.predict_shape(X)
    np.testing.assert_allclose(np.quantile(drawn, [0.05, 0.95], axis=0).T, bounds.iloc[:, 1:], 1e-4)
    for level in (0.5, 0.999):
        middle, lower, upper = tail.interval("quantile", level)
        assert (lower < middle).all() and (middle < upper).all()
    np.testing.assert_array_equal(model.predict(X), tail.quantile(0.99))


def test_a_covariate_that_only_scales_the_loss_is_not_a_driver():
    data = simulate_tail_index("scale", 10_000, 14)
    with pytest.warns(ts.TailWarning, match="'x1' on the tail index goes away"):
        fixed = TailIndexRegressor().fit(data.X, data.y)
    assert fixed.summary().loc["x1", "upper"] < 0 and not fixed.summary().loc["x1", "driver"]
    assert fixed.scale_only_ == ["x1"]
    flagged = []
    for seed in range(25):
        data = simulate_tail_index("scale", 3000, seed)
        fit = TailIndexRegressor(None, threshold="conditional").fit(data.X[["x1"]], data.y)
        flagged.append(fit.summary().loc["x1", "driver"])
    assert sum(flagged) <= 6


def test_conditional_threshold_keeps_real_drivers(data):
    fit = TailIndexRegressor(threshold="conditional").fit(data.X, data.y)
    assert fit.summary().loc[["x3", "x9"], "driver"].all()
    assert fit.n_exceedances_ == np.count_nonzero(data.y > fit.threshold_) == 500
    np.testing.assert_allclose(fit.predict_tail(data.X).threshold, fit.threshold_)


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_chosen_level_is_where_the_pareto_tail_starts(threshold):
    rng = np.random.default_rng(15)
    X = rng.normal(size=(5000, 2))
    tail = np.exp(rng.standard_exponential(5000) / np.exp(0.5 + 0.3 * X[:, 0]))
    y = np.where(rng.random(5000) < 0.2, tail, rng.random(5000))
    fit = TailIndexRegressor(None, threshold=threshold, threshold_level="auto").fit(X, y)
    assert 0.77 < fit.threshold_level_ < 0.95
    assert fit.plot("threshold").axes[0].get_xlabel() == "Exceedances"


def test_censoring_removes_the_bias_of_a_limit(small):
    X, y = small
    fit = TailIndexRegressor(threshold=1.5).fit(X, np.minimum(y, 6), censored=y >= 6)
    assert fit.verdict_.supported
    assert [fit.intercept_, fit.coef_[0]] == pytest.approx([0.7, 0.4], abs=0.1)
    assert stats.kstest(fit.residuals_, "norm").pvalue > 0.01
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        assert "pile at the maximum" in failed(
            TailIndexRegressor(threshold=1.5).fit(X, np.minimum(y, 6))
        )


def test_a_few_claims_on_an_undeclared_cap_are_refused():
    data = simulate_tail_index("scale", 20_000, 3)
    capped = np.minimum(data.y, np.sort(data.y)[-30])
    fit = TailIndexRegressor(None, threshold="conditional").fit(data.X, capped)
    assert any(name.startswith("pile") for name in failed(fit))


def test_terms_may_name_columns_and_only_ratios_of_relative_weights_matter(small):
    X, y = small
    table = {"Paid": np.minimum(y, 9), "Cap": np.full(y.size, 9.0), "W": np.full(y.size, 100.0)}
    one = TailIndexRegressor(None).fit(X, "paid", limit="cap", relative_weight="w", data=table)
    other = TailIndexRegressor(None).fit(X, np.minimum(y, 9), censored=y >= 9)
    pd.testing.assert_frame_equal(one.summary(), other.summary())


def test_limits_below_the_threshold_do_not_lower_the_exceedance_rate(small):
    X, y = small
    limit = np.where(np.arange(y.size) % 2, 1.5, np.inf)
    fit = TailIndexRegressor(None, threshold=3).fit(X, np.minimum(y, limit), censored=y >= limit)
    assert fit.predict_tail(X).rate.mean() == pytest.approx(np.mean(y > 3), rel=0.15)


def test_residuals_follow_their_formula(data, model):
    rows = model.residuals_.index
    alpha = np.exp(model.intercept_ + data.X.iloc[rows] @ model.coef_)
    expected = stats.norm.ppf(1 - (data.y[rows] / model.threshold_) ** -alpha)
    np.testing.assert_allclose(model.residuals_, expected, atol=1e-8)
    np.testing.assert_allclose(
        model.qq_table()["upper"].iloc[-1], stats.norm.ppf(0.95 ** (1 / 500))
    )


def test_categories_get_an_effect_each_and_unseen_ones_warn():
    rng = np.random.default_rng(16)
    area = rng.choice(["town", "city", "farm"], 4000, p=[0.5, 0.3, 0.2])
    y = np.exp(rng.standard_exponential(4000) * np.where(area == "city", 0.8, 0.4))
    fit = TailIndexRegressor().fit(pl.DataFrame({"area": area}), y)
    assert fit.terms_ == ["area[city]", "area[farm]"]
    assert fit.coef_ == pytest.approx([-np.log(2), 0], abs=0.3)
    with pytest.warns(ts.TailWarning, match="not seen"):
        assert fit.predict({"area": ["sea"]}) == fit.predict({"area": ["town"]})


@pytest.mark.parametrize("threshold", THRESHOLDS)
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_and_row_order_change_nothing(small, threshold, factor):
    X, y = small[0], small[1].round(2)
    order = np.random.default_rng(17).permutation(y.size)
    one = TailIndexRegressor(threshold=threshold, n_draws=200).fit(X, y)
    other = TailIndexRegressor(threshold=threshold, n_draws=200).fit(
        X[order] * 100 + 7, y[order] * factor
    )
    np.testing.assert_allclose(other.coef_ * 100, one.coef_, atol=1e-7)
    expected = factor * one.predict(X[:20], [0.5, 0.999])
    np.testing.assert_allclose(other.predict(X[:20] * 100 + 7, [0.5, 0.999]), expected, rtol=1e-6)


def test_a_weight_of_two_is_a_repeated_row(small):
    X, y = small
    counts = np.random.default_rng(18).integers(0, 3, y.size)
    one = TailIndexRegressor(None).fit(X, y, counts)
    other = TailIndexRegressor(None).fit(X.repeat(counts, axis=0), y.repeat(counts))
    pd.testing.assert_frame_equal(one.summary(), other.summary(), rtol=1e-5)
    np.testing.assert_allclose(one.predict(X[:9]), other.predict(X[:9]), rtol=0.03)


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_zeros_and_refunds_below_the_threshold_are_part_of_the_body(small, threshold):
    X, y = small
    y = y * np.random.default_rng(19).choice([-1, 0, 1], y.size, p=[0.1, 0.4, 0.5])
    fit = TailIndexRegressor(None, threshold=threshold).fit(X, y)
    low, zero, high = fit.predict(np.zeros((1, 3)), [0.02, 0.3, 0.99])[0]
    assert low < 0 and zero == 0 and high == pytest.approx(50 ** np.exp(-0.7), rel=0.2)


def test_a_constant_column_is_held_at_zero_with_a_warning(small):
    X, y = small
    with pytest.warns(ts.TailWarning, match="'x3': constant"):
        fit = TailIndexRegressor().fit(np.column_stack([X, np.full(y.size, 0.1)]), y)
    np.testing.assert_array_equal(fit.coef_, [*TailIndexRegressor().fit(X, y).coef_, 0])
    assert fit.summary().loc["x3", ["sd", "lower", "p_heavier"]].isna().all()


def test_more_covariates_than_exceedances_need_a_prior():
    rng = np.random.default_rng(20)
    X, y = rng.normal(size=(200, 70)), 1 + rng.pareto(2, 200)
    with pytest.raises(ts.InputError, match="71 coefficients to 20 uncensored"):
        TailIndexRegressor(None).fit(X, y)
    fit = TailIndexRegressor(n_chains=8, n_draws=600).fit(X, y)
    assert np.abs(fit.coef_).max() < 0.2 and not fit.summary()["driver"].any()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda X, y: (X, y * (y > 6)), {}, "zero or less"),
        (lambda X, y: (X, np.full(y.size, 5.0)), {}, "too few distinct"),
        (lambda X, y: (X[:50], y[:50]), {}, "only 5 of 50 losses exceed"),
        (lambda X, y: (X, np.where(y > 20, np.nan, y)), {}, 'missing="drop"'),
        (lambda X, y: (X * 0, y), {}, "no covariate varies"),
        (lambda X, y: (X[:, [0, 1, 0]], y), {"prior": None}, "'x0', 'x2' are constant or repeat"),
        (lambda X, y: (X, y, np.full(y.size, 1 / y.size)), {}, "sample_weight counts rows"),
        (None, {"threshold": 1e6}, "only 0 of 2,000.*the largest is"),
        (None, {"threshold": 0}, "greater than 0"),
        (None, {"threshold": "high"}, "threshold must be one of"),
        (None, {"threshold_level": 90}, "pass 0.9"),
        (None, {"prior": "lasso"}, '"laplace"'),
        (None, {"n_draws": 50.5}, "n_draws must be a whole number"),
        (None, {"hyperprior": 1}, "Gamma shape and rate"),
    ],
)
def test_bad_input_gets_a_clear_error(small, change, options, message):
    with pytest.raises(ts.InputError, match=message):
        TailIndexRegressor(**options).fit(*(change(*small) if change else small))


def test_a_level_passed_as_the_threshold_is_pointed_out(small):
    with pytest.warns(ts.TailWarning, match="threshold_level=0.9"):
        TailIndexRegressor(None, threshold=0.9).fit(*small)


def test_missing_losses_are_dropped_on_request_and_counted(small):
    X, y = small
    fit = TailIndexRegressor(None, missing="drop").fit(X, np.append(y[:-3], [np.nan] * 3))
    np.testing.assert_array_equal(fit.coef_, TailIndexRegressor(None).fit(X[:-3], y[:-3]).coef_)
    assert fit.n_dropped_ == 3 and "3 rows" in fit.verdict_.notes[0]


def test_a_light_tail_is_refused_beyond_the_threshold(small):
    X, y = small[0], np.random.default_rng(21).random(2000)
    fit = TailIndexRegressor(None).fit(X, y)
    assert "Pareto fit" in failed(fit)
    assert fit.predict(X[:1], 0.5) == pytest.approx(0.5, abs=0.05)
    with pytest.warns(ts.TailWarning, match="Pareto fit") as caught:
        assert np.isnan(fit.predict(X[:5], 0.999)).all()
    assert len(caught) == 1
    with pytest.warns(ts.TailWarning, match="do not support"):
        assert np.isfinite(fit.set_params(gates="warn").predict(X[:5], 0.999)).all()


def test_heaps_and_curved_effects_fail_their_checks(small):
    X, y = small
    heaped = np.where((y > 3) & (y < 5), 4.0, y)
    curved = np.exp(np.random.default_rng(22).standard_exponential(2000) * (0.2 + X[:, 0] ** 2))
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        assert "ties" in failed(TailIndexRegressor(None, threshold=3).fit(X, heaped))
        assert "linearity" in failed(TailIndexRegressor(None, threshold=1).fit(X[:, :1], curved))
        assert "count" in failed(TailIndexRegressor(None).fit(X[:150], y[:150]))


@pytest.mark.parametrize(
    ("scenario", "threshold", "wrong"),
    [("C", "conditional", True), ("C", "quantile", False), ("A", "conditional", False)],
)
def test_slopes_flattened_by_rows_short_of_their_tail_are_refused(scenario, threshold, wrong):
    for seed in range(3):
        data = simulate_tail_index(scenario, 10_000, seed)
        with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
            model = TailIndexRegressor(None, threshold=threshold, law="pareto").fit(data.X, data.y)
        assert (model.coef_ @ data.coef / (data.coef @ data.coef) < 0.88) == wrong
        assert ("curvature" in failed(model)) == wrong


def test_one_factor_has_no_curvature_to_check():
    rng = np.random.default_rng(23)
    group = rng.integers(3, size=6000)
    X = pd.DataFrame({"group": np.array(["a", "b", "c"])[group]})
    y = np.exp(rng.standard_exponential(6000) * np.array([0.3, 0.4, 0.9])[group])
    verdict = TailIndexRegressor(None).fit(X, y).verdict_
    assert (
        verdict.supported
        and {c.name: c.status for c in verdict.checks}["curvature"] == "not tested"
    )


def test_works_in_pipelines_and_searches(data):
    pipeline = make_pipeline(StandardScaler(), TailIndexRegressor(None))
    search = GridSearchCV(pipeline, {"tailindexregressor__prior": [None, "normal"]}, cv=2)
    search.fit(data.X, data.y)
    assert search.predict(data.X[:4]).shape == (4,)
    blind = TailIndexRegressor(None).fit(data.X[["x2"]], data.y)
    assert search.score(data.X, data.y) > blind.score(data.X, data.y)
    with pytest.raises(NotFittedError):
        clone(blind).predict(data.X)


@pytest.mark.filterwarnings("ignore::tailstat.TailWarning")
def test_scikit_learn_checks_fail_only_for_want_of_a_tail():
    """Many of its samples are tiny, or have codes for a target."""
    estimator = TailIndexRegressor(None, threshold_level=0.05, gates="warn")
    results = estimator_checks.check_estimator(estimator, on_fail=None, on_skip=None)
    wanting = ("too few distinct", "a fit needs", "maximum likelihood", "zero or less")
    for result in results:
        if result["status"] == "failed":
            error = result["exception"]
            text = f"{error} {error.__cause__ or error.__context__}"
            assert any(words in text for words in wanting), (result["check_name"], text)
    assert sum(result["status"] == "passed" for result in results) >= 20


def test_survives_saving(data, model):
    loaded = loads(dumps(model))
    tables = (fit.predict_tail(data.X[:3]).risk_table() for fit in (model, loaded))
    pd.testing.assert_frame_equal(*tables)


def test_exports_to_arviz(model):
    from arviz_stats.base import array_stats

    tree = model.to_arviz(log_likelihood=True)
    coef = tree["posterior"]["coef"]
    assert coef.dims == ("chain", "draw", "feature")
    assert float(coef.sel(feature="x3").mean()) == pytest.approx(model.coef_[2])
    r_hat = array_stats.rhat(coef.sel(feature="x3").values)
    assert r_hat == pytest.approx(model.diagnostics_.loc["x3", "r_hat"])
    assert tree["log_likelihood"]["log_excess"].shape == (16, 1000, 500)
    assert not tree["sample_stats"]["diverging"].any()


@pytest.mark.parametrize("kind", ["overview", "trace"])
def test_plots_draw_users_names_as_text(small, kind):
    X = pd.DataFrame(small[0], columns=["$a^$", "_b", "c"])
    figure = TailIndexRegressor().fit(X, small[1]).plot(kind)
    figure.canvas.draw()
    texts = [t.get_text() for ax in figure.axes for t in ax.get_yticklabels()]
    assert r"\$a^\$" in texts + [ax.get_title("left") for ax in figure.axes]
