import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from scipy.stats import norm
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import tailstat as ts
from benchmarks.harness import run_r
from tailstat import InputError, LinearQuantileRegressor, TailWarning
from tailstat.io import dumps, loads


def line(n, p=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, 1 + X.sum(axis=1) + rng.standard_t(3, n)


def quantreg(design, y, level, weights):
    code = """suppressMessages(library(quantreg))
    fit <- rq(y ~ matrix(x, nrow = length(y)), tau = level, weights = w, method = "fn")
    r <- y - cbind(1, matrix(x, nrow = length(y))) %*% coef(fit)
    c(sum(w * r * (level - (r < 0))), suppressWarnings(summary(fit, se = "nid"))$coefficients[, 2])
    """
    return run_r(code, x=design, y=y, level=[level], w=weights)


@pytest.mark.parametrize("name", ["engel", "weighted engel", "usautoBI", "freMTPL2"])
def test_objective_and_standard_errors_match_quantreg(name, rscript, data_dir):
    if "engel" in name:
        X, y = run_r('data(engel, package = "quantreg"); unlist(engel)').reshape(2, -1, 1)
        y = y[:, 0]
    elif name == "usautoBI":
        data = ts.datasets.load_usautobi()
        X, y = data[["ATTORNEY", "CLMSEX", "CLMAGE"]], data["LOSS"]
    else:
        data = ts.datasets.load_fremtpl2()
        X, y = data[["DrivAge", "BonusMalus", "Density", "VehGas", "Area"]], data["ClaimAmount"]
    weights = np.random.default_rng(0).uniform(1, 3, len(y)) ** ("weighted" in name)
    model = LinearQuantileRegressor(0.95).fit(X, y, weights)
    objective, *errors = quantreg(model.features_.design(X), y, 0.95, weights)
    assert model.objective_ == pytest.approx(objective, rel=1e-8)
    assert_allclose(model.std_errors(), errors, rtol=0.01)


@pytest.mark.parametrize("level", [0.02, 0.5, 0.999])
@pytest.mark.parametrize("kind", ["plain", "ties", "rare category", "heavy", "weights"])
def test_preprocessing_reaches_the_linear_programme_optimum(level, kind):
    X, y = line(4000)
    rng, weights = np.random.default_rng(1), np.ones(y.size)
    if kind == "ties":
        X, y = X.round(), np.where(rng.random(y.size) < 0.4, 1.0, y.round())
    elif kind == "rare category":
        X[:, 0] = np.arange(y.size) < 3
    elif kind == "heavy":
        X, y = np.exp(2 * X), rng.pareto(0.8, y.size) * np.exp(X[:, 0])
    elif kind == "weights":
        weights = rng.lognormal(0, 2, y.size)
    design = np.column_stack([np.ones(y.size), X]).T
    bounds = np.outer(weights, [level - 1, level])
    best = -linprog(-y, A_eq=design, b_eq=np.zeros(4), bounds=bounds).fun
    model = LinearQuantileRegressor(level).fit(X, y, weights)
    assert model.objective_ == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_unit_and_row_order_change_nothing(unit):
    X, y = line(500)
    model = LinearQuantileRegressor(0.9).fit(X, y)
    other = LinearQuantileRegressor(0.9).fit(X[::-1] * [1, 1e6, 1], unit * y[::-1])
    assert_allclose(other.coef_ * [1, 1e6, 1], unit * model.coef_, rtol=1e-8)
    assert_allclose(other.std_errors() * [1, 1, 1e6, 1], unit * model.std_errors(), rtol=1e-6)


def test_a_wild_loss_moves_nothing():
    X, y = line(500)
    wild = np.where(y == y.max(), 1e30, y)
    model = LinearQuantileRegressor(0.7)
    assert_allclose(model.fit(X, wild).coef_.copy(), model.fit(X, y).coef_, rtol=1e-8)


def test_both_standard_errors_match_the_normal_formula():
    rng = np.random.default_rng(2)
    X, y = rng.normal(size=(2000, 2)), rng.normal(size=2000)
    truth = np.sqrt(0.75 * 0.25 / 2000) / norm.pdf(norm.ppf(0.75))
    model = LinearQuantileRegressor(0.75, n_resamples=100).fit(X, y)
    for method in ("sandwich", "bootstrap"):
        assert model.std_errors(method).mean() == pytest.approx(truth, rel=0.2)


def test_levels_keep_their_order_and_never_cross():
    X, y = line(60)
    model = LinearQuantileRegressor([0.9, 0.1, 0.85]).fit(X, y)
    assert_allclose(model.coef_[1], LinearQuantileRegressor(0.1).fit(X, y).coef_)
    assert (np.diff(model.predict(30 * X)[:, [1, 2, 0]]) >= 0).all()


def test_collinear_columns_are_named_or_dropped():
    X, y = line(100, 2)
    table = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "total": X.sum(axis=1), "year": 2020.1})
    message = "'total' is a linear combination of 'a', 'b'; 'year' is constant"
    with pytest.raises(InputError, match=message):
        LinearQuantileRegressor().fit(table, y)
    dropped = LinearQuantileRegressor(collinear="drop").fit(table, y)
    assert_allclose(dropped.coef_, [*LinearQuantileRegressor().fit(X, y).coef_, 0, 0])
    assert np.isnan(dropped.std_errors()).tolist() == [False] * 3 + [True] * 2
    with pytest.warns(TailWarning, match="3 distinct rows cannot fix 5 coefficients"):
        LinearQuantileRegressor().fit(table[:3], y[:3])


def test_a_heap_at_the_quantile_gives_no_false_precision():
    X, y = line(400)
    model = LinearQuantileRegressor().fit(X, np.where(np.abs(y) < 3, 1.0, y))
    with pytest.warns(TailWarning, match="bootstrap"):
        assert np.isnan(model.std_errors()).all()


def test_a_model_can_keep_no_rows():
    model = LinearQuantileRegressor(se=None).fit(*line(50))
    assert model.summary()["std_error"].isna().all()
    with pytest.raises(InputError, match="kept no rows"):
        model.std_errors()


def test_a_saved_model_holds_its_errors_and_no_rows():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(5000, 2)), rng.normal(size=5000)
    model = LinearQuantileRegressor(0.9).fit(X, y)
    saved = dumps(model)
    assert len(saved) < 5000
    assert loads(saved).summary().equals(model.summary())
    with pytest.raises(InputError, match='Fit with se="bootstrap"'):
        loads(saved).summary(se="bootstrap")


def test_a_small_sample_has_students_t_as_in_quantreg(rscript):
    X, y = line(12, p=1)
    code = """suppressMessages(library(quantreg))
    suppressWarnings(summary(rq(y ~ x), se = "nid"))$coefficients[, 4]"""
    assert_allclose(
        LinearQuantileRegressor().fit(X, y).summary()["p_value"], run_r(code, x=X, y=y), rtol=1e-3
    )


def test_a_pipeline_with_sparse_dummies_fits():
    rng = np.random.default_rng(0)
    X = rng.choice(["a", "b", "c"], (300, 2))
    y = 5.0 * (X[:, 0] == "c") + rng.normal(size=300)
    model = make_pipeline(OneHotEncoder(), LinearQuantileRegressor()).fit(X, y)
    assert_allclose(model.predict([["a", "b"], ["c", "b"]]), [0, 5], atol=0.4)


def test_a_heap_at_the_bottom_leaves_no_row_below_the_fit():
    X, y = line(5000)
    model = LinearQuantileRegressor(0.05).fit(X, np.maximum(y, np.quantile(y, 0.6)))
    assert model.intercept_ == pytest.approx(np.quantile(y, 0.6))


def limited(n, seed):
    X, y = line(n, p=2, seed=seed)
    limit = np.random.default_rng(seed).choice([2.0, 3.5, 8.0], n)
    return X, np.minimum(y, limit), limit


@pytest.mark.parametrize(("level", "seed"), [(0.5, 1), (0.75, 2), (0.9, 3)])
def test_a_known_limit_matches_quantregs_crq(level, seed, rscript):
    X, y, limit = limited(400, seed)
    code = """suppressMessages(library(quantreg))
    x <- matrix(x, nrow = length(y))
    fit <- crq(Curv(y, limit, ctype = "right") ~ x, taus = level, method = "Powell")
    r <- y - pmin(limit, cbind(1, x) %*% fit$coefficients)
    c(sum(r * (level - (r < 0))), fit$coefficients)"""
    objective, *coef = run_r(code, x=X, y=y, limit=limit, level=[level])
    model = LinearQuantileRegressor(level).fit(X, y, limit=limit)
    assert objective * 0.995 < model.objective_ <= objective * (1 + 1e-8)
    # The objective is not convex, and which local minimum crq finds depends on its version.
    assert_allclose([model.intercept_, *model.coef_], coef, atol=0.2)


def test_a_limit_of_zero_is_none():
    X, y, limit = limited(400, 0)
    with pytest.warns(ts.TailWarning, match="mean none"):
        zero = LinearQuantileRegressor(0.7).fit(X, y, limit=np.where(limit == 8, 0, limit))
    none = LinearQuantileRegressor(0.7).fit(X, y, limit=np.where(limit == 8, np.nan, limit))
    assert zero.coef_ == pytest.approx(none.coef_)


def test_a_known_limit_gives_the_ground_up_slopes_and_their_errors():
    X, y, limit = limited(3000, 4)
    model = LinearQuantileRegressor(0.8, n_resamples=40).fit(X, y, limit=limit)
    assert (np.abs(model.coef_ - 1) < 3 * model.std_errors()[1:]).all()
    assert (LinearQuantileRegressor(0.8).fit(X, y).coef_ < 0.9).all()
    assert_allclose(model.std_errors(), model.std_errors("bootstrap"), rtol=0.4)


def test_a_quantile_that_a_limit_hides_is_warned_of():
    X, y = line(300, p=1)
    high = X[:, 0] > 0.5
    with pytest.warns(TailWarning, match="cannot fix every coefficient"):
        model = LinearQuantileRegressor(0.5).fit(
            high[:, None], np.minimum(y + 50 * high, 9), limit=9
        )
    assert np.isnan(model.std_errors()).all()
