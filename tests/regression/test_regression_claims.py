"""Tail-index regression on claims: scale effects, ordinary claims and deductibles."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks import panel
from benchmarks.panel import regression as books
from benchmarks.regression_accuracy import deductibles
from tailstat.datasets import simulate_tail_index
from tailstat.io.store.archive import dumps, loads
from tailstat.regression.offset import offset_family
from tailstat.regression.training import LogExcesses

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")


def fit(book, prior=None, **options):
    model = ts.TailIndexRegressor(prior, gates="warn", n_chains=4, n_draws=250, **options)
    return model.fit(book.X, book.y)


def statuses(model):
    return {check.name: check.status for check in model.verdict_.checks}


@pytest.mark.parametrize("offset", [-0.4, 0.0, 1.0])
def test_the_likelihood_is_scipys_generalised_pareto(offset):
    rng = np.random.default_rng(0)
    log_index, depth = rng.normal(0.7, 0.3, 20_000), rng.uniform(1, 3, 20_000)
    shape = np.exp(-log_index)
    scale = shape * (1 + abs(offset) / np.expm1(shape * depth)) ** np.sign(offset)
    law, entry = stats.genpareto(shape, 1, scale), rng.choice([1, 1.5], 20_000)
    y = np.minimum(law.isf(rng.random(20_000) * law.sf(entry)), 6)
    above = LogExcesses(np.arange(y.size), np.log(y), y == 6, np.ones(y.size), np.log(entry))
    family = offset_family(above, depth, offset)
    loglik, slope, curvature = family(log_index)
    expected = np.where(y == 6, law.logsf(y), law.logpdf(y)) - law.logsf(entry)
    assert loglik == pytest.approx(expected.sum())
    up, down = family(log_index + 1e-5)[0], family(log_index - 1e-5)[0]
    assert slope.sum() == pytest.approx((up - down) / 2e-5, abs=1e-3)
    assert curvature.sum() == pytest.approx(slope @ slope, rel=0.05)


def test_the_offset_tells_pareto_from_generalised_pareto_losses():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(40_000, 1))
    for law, offset in ((stats.pareto(2.5), 0), (stats.genpareto(0.4), 1)):
        y = law.rvs(40_000, rng)
        model = ts.TailIndexRegressor(None, law="gpd", n_draws=50).fit(X, y)
        assert model.posterior_["offset"].mean() == pytest.approx(offset, abs=0.35)
        assert model.predict([[0.0]], 0.999) == pytest.approx(law.ppf(0.999), rel=0.12)
    paper = ts.TailIndexRegressor(None, n_draws=50).fit(X, y)
    estimate, lower, _ = paper.predict_tail([[0.0]]).interval("quantile", 0.999)
    assert lower < law.ppf(0.999) < estimate / 1.2 and "not yet Pareto" in paper.verdict_.notes[0]
    assert paper.verdict_.supported and model.score(X, y) > paper.score(X, y)


@pytest.mark.parametrize("name", ["ordinary_claims", "tripled"])
def test_the_panel_holds_on_a_few_samples(name):
    for design in (d for d in books.DESIGNS if d.name.endswith(name)):
        row = panel.run(design, 3)
        assert row["false comfort %"] < 50, row
        assert row["answered %"] == 100 or design.name.startswith("paper"), row


def test_one_threshold_among_ordinary_claims_is_refused_and_the_adaptive_one_rises():
    book = books.ordinary_claims(np.random.default_rng(2))
    for threshold in ("quantile", "conditional"):
        assert statuses(fit(book, threshold=threshold))["ordinary claims"] == "failed"
    model = fit(book, threshold="adaptive")
    assert model.verdict_.supported and model.threshold_level_ > 0.96
    assert model.predict(book.risk, 0.999) == pytest.approx(book.truth, rel=0.4)


def test_a_few_ordinary_claims_above_one_threshold_are_found():
    for seed in range(4):
        model = fit(books.injuries(np.random.default_rng(seed)))
        assert statuses(model)["ordinary claims"] == "failed"


def test_a_real_driver_is_told_from_a_scale_effect_and_survives_saving():
    book = books.lawyers(np.random.default_rng(3))
    assert statuses(fit(book))["single threshold"] == "failed"
    model = fit(book, "laplace", threshold="adaptive")
    assert model.summary()["driver"].tolist() == [False, False, True]
    assert model.verdict_.supported and np.ndim(model.threshold_) == 1
    tables = (m.predict_tail(book.risk).risk_table() for m in (model, loads(dumps(model))))
    pd.testing.assert_frame_equal(*tables)
    loglik = model.to_arviz(log_likelihood=True)["log_likelihood"]["log_excess"]
    assert float(loglik.mean()) == pytest.approx(model.score(book.X, book.y), abs=0.02)
    tail = model.predict_tail(book.risk)
    assert tail.quantile(0.999, predictive=True) > tail.quantile(0.999)
    assert 0.999 < tail.reach[0] < 1


@pytest.mark.parametrize("scenario", ["A", "B", "C"])
def test_the_adaptive_threshold_keeps_the_papers_accuracy(scenario):
    data = simulate_tail_index(scenario, 5000, 4)
    model = fit(data, threshold="adaptive")
    assert model.verdict_.supported and np.abs(model.coef_ - data.coef).max() < 0.15
    assert model.summary()["driver"][1:][np.abs(data.coef) >= 0.4].all()


def test_the_adaptive_threshold_ignores_units_and_row_order():
    book = books.attritional(np.random.default_rng(5))
    one = fit(book, threshold="adaptive")
    other = fit(book._replace(X=book.X[::-1], y=book.y[::-1] * 1e6), threshold="adaptive")
    np.testing.assert_allclose(other.coef_, one.coef_, atol=1e-5)
    np.testing.assert_allclose(other.predict(book.risk), 1e6 * one.predict(book.risk), rtol=1e-5)


@pytest.mark.parametrize("threshold", ["quantile", "conditional"])
def test_deductibles_by_row_recover_the_ground_up_tail(threshold):
    book = deductibles(np.random.default_rng(7), 40_000)
    model = ts.TailIndexRegressor(None, threshold=threshold, law="gpd", n_draws=50, gates="warn")
    model.fit(book.X, book.y, **book.terms)
    assert np.mean(book.terms["truncation"] > model.threshold_) > 0
    assert statuses(model)["deductible overlap"] == "passed" and model.verdict_.supported
    assert model.coef_[0] == pytest.approx(-np.log(1.5), abs=0.15)
    assert model.predict(book.risk, 0.999) == pytest.approx(book.truth, rel=0.2)
    assert model.predict(book.risk, 0.5) == pytest.approx(1000 * (2**0.6 - 1) / 0.6, rel=0.1)
    assert model.fit(book.X, book.y).predict(book.risk, 0.5) > 1150


def test_deductibles_that_no_claims_link_are_refused():
    rng = np.random.default_rng(7)
    deductible = np.append(np.zeros(2), np.full(2000, 50.0))
    y = np.append([1.0, 60.0], 50 * (1 + rng.pareto(2, 2000)))
    X = rng.normal(size=(2002, 1))
    _, lower, upper = (
        ts.TailIndexRegressor(None, gates="warn")
        .fit(X, y, truncation=deductible)
        .predict_tail([[0.0]])
        .interval("sf", 200.0)
    )
    assert upper > 2.5 * lower
    y[1] = 2.0
    model = ts.TailIndexRegressor(None).fit(X, y, truncation=deductible)
    assert statuses(model)["deductible overlap"] == "failed"


def test_checks_that_cannot_be_made_say_so():
    rng = np.random.default_rng(8)
    X, y = rng.integers(2, size=(400, 1)), 1 + rng.pareto(2, 400)
    found = statuses(ts.TailIndexRegressor(None, threshold=1).fit(X, y))
    assert {found[name] for name in ("single threshold", "linearity", "curvature")} == {
        "not tested"
    }
    assert (
        statuses(ts.TailIndexRegressor(None).fit(X[:150], y[:150]))["ordinary claims"]
        == "not tested"
    )


def test_sparse_covariates_fit_as_dense_ones_do():
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder

    book = books.tripled(np.random.default_rng(9))
    options = {"n_chains": 4, "n_draws": 200, "threshold": "conditional", "gates": "warn"}
    sparse, dense = (
        make_pipeline(OneHotEncoder(sparse_output=kind), ts.TailIndexRegressor(**options))
        .fit(book.X, book.y)
        .predict(book.X[:5])
        for kind in (True, False)
    )
    np.testing.assert_allclose(sparse, dense)
