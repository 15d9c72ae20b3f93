"""What all the quantile regressors promise."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import tailstat as ts
from tailstat import InputError, TailWarning
from tailstat.io.store.archive import dumps, loads
from tailstat.quantile import quantile_scorer

BOOSTED = [ts.QuantileBoostingRegressor, ts.QuantileTailRegressor]
ALL = [ts.LinearQuantileRegressor, *BOOSTED]


def portfolio(n, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"age": rng.uniform(-1, 1, n), "area": rng.choice(["A", "B", "C"], n)})
    y = np.exp(X["age"] + (X["area"] == "B") + rng.normal(size=n)).to_numpy()
    return X.assign(age=X["age"].mask(rng.random(n) < 0.05)), y


@pytest.mark.filterwarnings("ignore::tailstat.TailWarning", "ignore:Skipping check")
@pytest.mark.parametrize("kind", ALL)
def test_scikit_learn_checks(kind):
    results = check_estimator(kind(), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize("kind", ALL)
def test_grid_search_over_a_pipeline(kind):
    X, y = portfolio(600)
    pipeline = make_pipeline(StandardScaler(), kind(level=0.9))
    grid = {f"{kind.__name__.lower()}__level": [0.6, 0.9]}
    search = GridSearchCV(pipeline, grid, scoring=quantile_scorer(), cv=2, error_score="raise")
    assert search.fit(X[["age"]], y).best_score_ < 0 < search.best_estimator_.score(X[["age"]], y)


@pytest.mark.parametrize("kind", BOOSTED)
def test_unit_and_row_order_change_nothing(kind):
    X, y = portfolio(1000)
    expected = kind(level=[0.5, 0.99]).fit(X, y).predict(X)
    order = np.random.default_rng(1).permutation(y.size)
    for unit in (1e-6, 1e9):
        model = kind(level=[0.5, 0.99]).fit(X.iloc[order], unit * y[order])
        assert_allclose(model.predict(X) / unit, expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ALL)
def test_unsorted_levels_never_cross(kind):
    X, y = portfolio(300)
    levels = np.array([0.99, 0.5, 0.995, 0.05, 0.9])
    predicted = kind(level=levels).fit(X, y).predict(X)
    assert (np.diff(predicted[:, levels.argsort()]) >= 0).all()
    assert np.mean(y <= predicted[:, 1]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("kind", BOOSTED)
@pytest.mark.parametrize("signed", [False, True])
def test_monotone_constraints_hold_where_the_data_disagree(kind, signed):
    rng = np.random.default_rng(3)
    X = pd.DataFrame(rng.uniform(-1, 1, (2000, 3)), columns=["up", "down", "free"])
    trend = X["up"] + 0.5 * np.sin(6 * X["up"]) - X["down"] * (1 + 2 * X["free"])
    noise = np.exp(-0.5 * X["up"]) * rng.standard_t(5, 2000) / 2
    y = trend + noise if signed else np.exp(trend + noise)
    model = kind(level=[0.05, 0.5, 0.97, 0.999], monotone={"up": 1, "down": -1})
    model.set_params(**{"gates": "warn"} if "gates" in model.get_params() else {}).fit(X, y)
    for name, sign in (("up", 1), ("down", -1)):
        rows = pd.concat([X[:30].assign(**{name: value}) for value in np.linspace(-1.1, 1.1, 60)])
        with warnings.catch_warnings(action="ignore", category=TailWarning):
            curves = sign * model.predict(rows).reshape(60, 30, 4)
        assert (np.diff(curves, axis=0) >= -1e-9 * np.abs(curves[1:])).all()
        assert (curves[-1, :, 1] > curves[0, :, 1]).mean() > 0.7


@pytest.mark.parametrize("kind", BOOSTED)
def test_one_in_a_hundred_new_losses_exceeds_the_99_percent_quantile(kind):
    rng = np.random.default_rng(4)
    X = rng.uniform(size=(40_000, 3))
    y = 5 * X[:, 1] + (0.5 + 2 * X[:, 0]) * rng.normal(size=40_000)
    model = kind(level=0.99).fit(X[:10_000], y[:10_000])
    exceeds = y[10_000:] > model.predict(X[10_000:])
    assert exceeds.mean() == pytest.approx(0.01, abs=0.003)
    assert exceeds[X[10_000:, 0] > 0.7].mean() == pytest.approx(0.01, abs=0.007)
    assert model.feature_importances_.argmin() == 2


@pytest.mark.parametrize("kind", BOOSTED)
def test_empty_covariates_give_the_unconditional_fit_also_after_saving(kind):
    rng = np.random.default_rng(5)
    X, y = rng.normal(size=(3000, 5)), 1e4 * rng.lognormal(size=3000)
    predicted = (model := kind(level=0.95).fit(X, y)).predict(X)
    assert np.abs(predicted / np.quantile(y, 0.95) - 1).mean() < 0.05
    assert_array_equal(loads(dumps(model)).predict(X), predicted)


@pytest.mark.parametrize("kind", ALL)
def test_frames_with_text_and_gaps(kind):
    X, y = portfolio(1500)
    model = loads(dumps(kind(level=0.9).fit(X, y)))
    new = pd.DataFrame({"area": ["A", "B", "C", "Z"], "age": [0.0, 0.0, 0.0, 0.0]})
    with pytest.warns(TailWarning, match=r"not seen in training \('Z'\)"):
        a, b, c, unseen = model.predict(new)
    assert b > 1.5 * max(a, c)
    assert unseen == {"A": a, "B": b, "C": c}[X["area"].mode()[0]]
    assert len(model.summary()) and model.plot().axes


@pytest.mark.parametrize("kind", BOOSTED)
def test_weights_shift_the_quantile(kind):
    rng = np.random.default_rng(6)
    X, y = rng.normal(size=(3000, 1)), rng.exponential(size=3000)
    # Weights exp(-y) turn the standard exponential law into one of rate 2.
    predicted = kind(level=0.9).fit(X, y, sample_weight=np.exp(-y)).predict(X)
    assert predicted.mean() == pytest.approx(np.log(10) / 2, rel=0.06)


@pytest.mark.parametrize("kind", ALL)
def test_missing_losses_are_refused_or_counted(kind):
    X, y = portfolio(300)
    y = np.where(np.arange(300) < 4, np.nan, y)
    with pytest.raises(InputError, match=r'4 of 300 .*missing="drop"'):
        kind().fit(X, y)
    assert kind(missing="drop").fit(X, y).n_dropped_ == 4
    with pytest.raises(InputError, match=r"pass 0\.95"):
        kind(level=95, missing="drop").fit(X, y)


@pytest.mark.parametrize("kind", BOOSTED)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"monotone": {"area": 1}}, "categorical"),
        ({"monotone": {"agee": 1}}, "'agee'"),
        ({"monotone": [2, 0]}, "1 .rising."),
        ({"n_folds": 2.5}, "n_folds must be a whole number"),
        ({"learning_rate": 0}, "learning_rate must be from"),
        ({"n_jobs": 0}, "n_jobs cannot be 0"),
    ],
)
def test_bad_settings_are_named(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind(**options).fit(*portfolio(120))


def test_threads_change_nothing():
    X, y = portfolio(400)
    models = (ts.QuantileBoostingRegressor(n_estimators=5, n_folds=2, n_jobs=n) for n in (1, 2))
    one, two = (model.fit(X, y).predict(X) for model in models)
    assert np.ptp(one) > 0
    assert_array_equal(one, two)


def test_boosting_warns_beyond_the_data():
    X, y = portfolio(300)
    with pytest.warns(TailWarning, match="cannot extrapolate"):
        ts.QuantileBoostingRegressor(0.999).fit(X, y).predict(X)


@pytest.mark.parametrize("kind", BOOSTED)
def test_a_heap_at_the_quantile_comes_back_exactly(kind):
    rng = np.random.default_rng(7)
    y = np.concatenate([np.full(400, 1204.0), rng.lognormal(7.5, 1, 600)])
    assert kind(level=0.35).fit(np.zeros((1000, 1)), y).predict([[0]]).tolist() == [1204.0]


@pytest.mark.parametrize("kind", ALL)
def test_columns_by_name_and_weights_by_ratio(kind):
    X, y = portfolio(300)
    table = X.assign(Amount=y, Weight=100 * (1 + np.arange(300) % 3))
    named = kind(level=0.9).fit(X, "amount", relative_weight="weight", data=table)
    plain = kind(level=0.9).fit(X, y, sample_weight=table["Weight"] / 100)
    assert_allclose(named.predict(table), plain.predict(X))
    assert named.columns_needed() == {"age": None, "area": ["A", "B", "C"]}
