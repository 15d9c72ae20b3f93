import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import isotonic_regression
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

import tailstat as ts
from tailstat import InputError, QuantileTailRegressor, TailWarning
from tailstat.datasets import simulate_quantiles
from tailstat.io.store.archive import dumps, loads
from tailstat.quantile.body.grid import isotonic
from tailstat.quantile.learners.losses import Location, Occurrence, Spread, TailScale, TailShape

NEW = simulate_quantiles("claims", 300, random_state=501)


@pytest.fixture(scope="module")
def model():
    train = simulate_quantiles("claims", random_state=500)
    return QuantileTailRegressor().fit(train.X, train.y)


def relative_error(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2) / np.mean(truth**2))


def failed(model):
    return [check.name for check in model.verdict_.checks if not check.passed]


@pytest.mark.parametrize("design", ["step", "claims", "shape", "smooth", "body"])
def test_simulators_have_the_quantiles_they_state(design):
    sample = simulate_quantiles(design, 40_000)
    assert np.mean(sample.y > sample.quantile(0.95)) == pytest.approx(0.05, abs=0.004)
    assert (sample.quantile(0.7) < sample.quantile(0.71)).all()


def test_far_quantiles_are_near_the_truth_and_inside_their_intervals(model):
    value, lower, upper = model.predict_tail(NEW.X).interval("quantile", 0.999)
    truth = NEW.quantile(0.999)
    assert relative_error(value, truth) < 0.3
    assert relative_error(model.predict(NEW.X, 0.6), NEW.quantile(0.6)) < 0.1
    assert np.mean((lower < truth) & (truth < upper)) > 0.8
    assert np.median(upper / lower) < 3
    assert set(model.drivers()["feature"][:4]) == {"x1", "x2", "x3", "x4"}
    assert not model.shape_varies_


def test_the_surface_is_continuous_and_consistent(model):
    tail, level = model.predict_tail(NEW.X), model.threshold_level_
    around = tail.quantile([level - 1e-9, level, level + 1e-9])
    assert_allclose(around, np.tile(tail.threshold[:, None], 3), rtol=1e-6)
    assert (np.diff(tail.quantile(np.linspace(0.001, 0.9999, 500))) >= 0).all()
    beyond = 0.995 + 0.005 * (np.arange(20_000) + 0.5) / 20_000
    mean = model.predict(NEW.X[:3], beyond).mean(axis=1)
    assert_allclose(tail.expected_shortfall(0.995)[:3], mean, rtol=0.01)
    new = simulate_quantiles("claims", 2000, random_state=502)
    assert stats.kstest(model.predict_tail(new.X).pit(new.y), "uniform").statistic < 0.04


def test_stresses(model):
    X = NEW.X[:20]
    tail, plain = model.predict_tail(X), model.stressed_shortfall(X, 0.995)
    doubled = model.stressed_shortfall(X, 0.995, scale_factor=2)
    assert_allclose(doubled - tail.threshold, 2 * (plain - tail.threshold))
    assert np.isinf(model.stressed_shortfall(X, 0.995, shape_shift=1)).all()
    moved = model.predict_tail(X.assign(x1=X["x1"] + 0.2)).expected_shortfall(0.995)
    assert_allclose(model.stressed_shortfall(X, 0.995, shift={"x1": 0.2}), moved)
    bounds = model.predict_tail(X, scale_factor=10).interval("quantile", 0.999)
    assert (bounds[1] > tail.interval("quantile", 0.999)[2]).all()
    with pytest.raises(InputError, match="shift must be a dict"):
        model.predict_tail(X, shift={"x99": 1})


def test_intervals_survive_saving(model):
    tables = [m.predict_tail(NEW.X[:2]).risk_table() for m in (model, loads(dumps(model)))]
    assert tables[0].equals(tables[1])


def test_the_shape_follows_its_covariate():
    train = simulate_quantiles("shape", 12_000, random_state=503)
    model = QuantileTailRegressor().fit(train.X, train.y)
    assert model.shape_varies_
    assert np.abs(model.predict_tail(NEW.X).shape - (0.3 + 0.2 * NEW.X["x1"])).mean() < 0.06


def test_an_effect_on_the_body_alone_is_not_carried_into_the_tail():
    train = simulate_quantiles("body", 12_000, random_state=504)
    low, high = np.log(QuantileTailRegressor().fit(train.X, train.y).predict(NEW.X, [0.3, 0.99])).T
    assert low.std() > 0.45 and high.std() < 0.15


def test_the_papers_bridge_is_one_law_above_a_boosted_threshold():
    train = simulate_quantiles("claims", 2000, random_state=505)
    model = QuantileTailRegressor(tail="marginal", standardise=False, threshold_level=0.9)
    tail = model.fit(train.X, train.y).predict_tail(NEW.X)
    assert np.ptp(tail.scale) == np.ptp(tail.shape) == 0 < np.ptp(tail.threshold)
    formula = tail.threshold + tail.scale / tail.shape * ((0.001 / 0.1) ** -tail.shape - 1)
    assert_allclose(model.predict(NEW.X, 0.999), formula)


def test_pareto_draws_give_their_shape():
    rng = np.random.default_rng(0)
    y = stats.genpareto(0.2).rvs(20_000, random_state=rng)
    model = QuantileTailRegressor().fit(rng.normal(size=(y.size, 1)), y)
    assert model.shape_ == pytest.approx(0.2, abs=0.05) and model.verdict_.supported


def test_a_lower_tail_mirrors_an_upper_one():
    train = simulate_quantiles("step", 1000, random_state=506)
    upper = QuantileTailRegressor().fit(train.X, train.y).predict_tail(NEW.X[:5])
    lower = QuantileTailRegressor(side="lower").fit(train.X, -train.y).predict_tail(NEW.X[:5])
    assert_allclose(lower.expected_shortfall(0.005), -upper.expected_shortfall(0.995))
    value, low, high = upper.interval("quantile", 0.999)
    assert_allclose(lower.interval("quantile", 0.001), [-value, -high, -low], rtol=0.02)


def test_the_lower_tail_of_positive_amounts():
    rng = np.random.default_rng(1)
    X = rng.uniform(size=(4000, 1))
    model = QuantileTailRegressor(side="lower").fit(X, np.exp(X[:, 0] + rng.normal(size=4000) / 4))
    assert relative_error(model.predict(X), np.exp(X[:, 0] + stats.norm.ppf(0.01) / 4)) < 0.06


def test_policies_without_a_claim():
    rng = np.random.default_rng(2)
    X = rng.uniform(-1, 1, (30_000, 2))
    chance, scale = 0.06 * np.exp(X[:, 0]), 1000 * np.exp(0.5 * X[:, 1])
    y = (
        (rng.random(chance.size) < chance)
        * scale
        * stats.fisk(2.5).rvs(chance.size, random_state=rng)
    )
    tail = QuantileTailRegressor().fit(X, y).predict_tail(X[:300])
    assert relative_error(tail.sf(0), chance[:300]) < 0.12
    assert (tail.quantile(0.7) == 0).all()
    truth = scale * stats.fisk(2.5).isf(0.001 / chance)
    value, lower, upper = tail.interval("quantile", 0.999)
    assert relative_error(value, truth[:300]) < 0.2
    assert np.mean((lower < truth[:300]) & (truth[:300] < upper)) > 0.8


def test_too_few_exceedances_fall_back_to_the_grid():
    train = simulate_quantiles("claims", 400, random_state=507)
    model = QuantileTailRegressor(threshold_level=0.96).fit(train.X, train.y)
    assert failed(model) == ["count"]
    assert np.isfinite(model.predict(NEW.X, 0.98)).all()
    with pytest.warns(TailWarning, match="count: 1\\d losses") as caught:
        assert np.isnan(model.predict(NEW.X, 0.999)).all()
    assert len(caught) == 1
    with pytest.warns(TailWarning, match="do not support"):
        assert np.isfinite(model.set_params(gates="warn").predict(NEW.X, 0.999)).all()


def test_an_unstable_shape_is_refused():
    rng = np.random.default_rng(3)
    y = rng.exponential(size=6000)
    y = np.where(y > 3, 3 + (y - 3) / 3, y) + (y > 4.5) * rng.pareto(0.7, y.size)
    model = QuantileTailRegressor(threshold_level=0.6).fit(rng.normal(size=(y.size, 1)), y)
    assert "shape stability" in failed(model)


def test_a_trend_that_the_threshold_misses_is_refused():
    rng = np.random.default_rng(4)
    y = np.exp(np.linspace(0, 2, 3000) + rng.normal(size=3000))
    model = QuantileTailRegressor(series=True).fit(rng.normal(size=(y.size, 1)), y)
    assert "threshold calibration" in failed(model)


def test_capped_losses_are_refused():
    train = simulate_quantiles("claims", 1500, random_state=508)
    model = QuantileTailRegressor().fit(train.X, np.minimum(train.y, 12_000))
    assert "pile at the maximum" in failed(model)


@pytest.mark.parametrize("y", [[5.0] * 150, [1.0, 2.0] * 75, [0.0] * 150, [0.0] * 148 + [1, 2]])
def test_degenerate_losses_are_refused(y):
    X = np.random.default_rng(5).normal(size=(150, 2))
    with pytest.warns(TailWarning, match="count"):
        assert np.isnan(QuantileTailRegressor().fit(X, y).predict(X, 0.9999)).all()


def test_a_series_is_declustered():
    rng = np.random.default_rng(6)
    y = np.repeat(stats.genpareto(0.3).rvs(1500, random_state=rng), 3) * rng.uniform(0.99, 1, 4500)
    model = QuantileTailRegressor(series=True, run=1, threshold_level=0.9)
    model.fit(np.zeros((4500, 1)), y)
    assert 125 <= model.n_exceedances_ <= 152 and model.verdict_.supported
    assert model.predict_tail([[0]]).rate == pytest.approx(0.1)
    assert model.set_params(run=0).fit(np.zeros((4500, 1)), y).n_exceedances_ == 450


def test_groups_stop_repeated_claims_from_passing_for_effects():
    rng = np.random.default_rng(7)
    policy = np.repeat(np.arange(300), 6)
    X, y = rng.normal(size=(300, 4))[policy], rng.lognormal(size=300)[policy]
    y *= rng.uniform(0.9, 1, y.size)
    leaky = QuantileTailRegressor(0.9, n_estimators=100).fit(X, y)
    grouped = QuantileTailRegressor(0.9).fit(X, y, groups=[f"p{i}" for i in policy])
    assert np.log(grouped.predict(X)).std() < 0.1 < np.log(leaky.predict(X)).std()
    with pytest.raises(InputError, match="one label per row"):
        grouped.fit(X, y, groups=policy[1:])


@pytest.mark.parametrize(
    "learner",
    [
        ts.LinearQuantileRegressor(se=None),
        lambda level: ts.LinearQuantileRegressor(level),
        HistGradientBoostingRegressor(loss="quantile", max_iter=15, max_depth=2, learning_rate=0.4),
    ],
)
def test_the_learner_can_be_swapped(learner):
    rng = np.random.default_rng(8)
    X = rng.uniform(size=(800, 1))
    model = QuantileTailRegressor(0.99, learner=learner, standardise=False, grid=[0.5, 0.8])
    model.fit(X, 10 * X[:, 0] + rng.exponential(size=800))
    assert relative_error(model.predict(X), 10 * X[:, 0] + np.log(100)) < 0.12


def test_a_learner_of_means_is_refused():
    with pytest.raises(InputError, match="learner must be a quantile regressor"):
        QuantileTailRegressor(learner=Ridge()).fit(NEW.X, NEW.y)


def test_projection_is_pooling_of_adjacent_violators():
    values = np.random.default_rng(9).normal(size=(50, 7)) + np.arange(7) / 2
    assert_allclose(isotonic(values), [isotonic_regression(row).x for row in values])


@pytest.mark.parametrize(
    "make",
    [lambda y: Location(y, 2.0), Spread, Occurrence, lambda y: TailScale(y, 0.3), TailShape],
)
def test_scores_are_the_derivatives_of_their_losses(make):
    loss, f = make(np.array([0.1, 0.7, 1.0, 6.0])), np.array([-0.2, 0.0, 0.3, 1.1])
    slope = (loss.value(f + 1e-6) - loss.value(f - 1e-6)) / 2e-6
    assert_allclose(loss.score(f)[0], -slope, atol=1e-4)


def test_a_bend_just_above_the_threshold_is_not_a_shape_effect():
    train = simulate_quantiles("body", random_state=504)
    model = QuantileTailRegressor().fit(train.X, train.y)
    assert not model.shape_varies_
    assert np.median(model.predict(NEW.X, 0.999)) == pytest.approx(np.sqrt(999), rel=0.3)


def test_a_refused_model_does_not_extrapolate_its_grid():
    train = simulate_quantiles("claims", 8000, random_state=506)
    capped = np.minimum(train.y, np.sort(train.y)[-6])
    with pytest.warns(TailWarning, match="pile"):
        found = QuantileTailRegressor().fit(train.X, capped).predict(NEW.X, [0.995, 0.999])
    assert np.isfinite(found[:, 0]).all() and np.isnan(found[:, 1]).all()
