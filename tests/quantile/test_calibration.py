"""Calibration by factor, and the balance that judges it level by level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.real_tables import real_table
from tailstat import InputError, QuantileTailRegressor
from tailstat.io.store.archive import dumps, loads
from tailstat.quantile.model import surface_fit

pytestmark = pytest.mark.filterwarnings("ignore:the data do not support")  # the heap is a tie
HEAP, N = 2000.0, 4000
NEW = pd.DataFrame({"size": 0.0, "lawyer": ["no", "yes"]})


def fit(X, y, monotone=None, **terms):
    model = QuantileTailRegressor(gates="warn", n_estimators=0, monotone=monotone)
    return model.fit(X, y, **terms)


@pytest.fixture(scope="module")
def settled():
    """Lognormal claims. Those from 1,000 to 4,000 are paid a tariff, mostly without a lawyer."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"size": rng.uniform(-1, 1, N), "lawyer": rng.choice(["no", "yes"], N)})
    y = 1000 * np.exp(0.7 * X["size"].to_numpy() + rng.normal(size=N))
    settles = (y > 1000) & (y < 4000) & (rng.random(N) < np.where(X["lawyer"] == "no", 0.9, 0.2))
    return X, np.where(settles, HEAP, y)


@pytest.fixture(scope="module")
def model(settled):
    return fit(*settled)


def assert_true_chances(model):
    tail = model.predict_tail(NEW)
    heap = np.array([0.9, 0.2]) * (stats.norm.cdf(np.log(4)) - 0.5)
    assert_allclose(tail.sf(HEAP - 1e-6) - tail.sf(HEAP), heap, atol=0.04)
    assert_allclose(tail.sf(5000), stats.norm.sf(np.log(5)), rtol=0.25)


def test_a_heap_has_its_own_chance_in_each_level(model):
    assert_true_chances(model)
    assert model.predict(NEW[:1], 0.7).tolist() == [HEAP]


def test_limits_deductibles_and_weights_are_seen_through(settled):
    X, y = settled
    row = np.arange(N)
    limit = np.where((X["lawyer"] == "yes") & (row % 2 == 0), 3000, np.inf)
    deductible = np.where((X["lawyer"] == "no") & (row % 3 > 0), 1500.0, 0)
    # Half of the claims on the heap are left out, and the others count twice.
    seen = (y > deductible) & ((y != HEAP) | (row % 4 < 2))
    terms = {"limit": limit, "truncation": deductible, "sample_weight": 1.0 + (y == HEAP)}
    terms = {name: values[seen] for name, values in terms.items()}
    assert_true_chances(fit(X[seen], np.minimum(y, limit)[seen], **terms))


def test_a_calibrated_model_stays_monotone(settled):
    model = fit(*settled, monotone={"size": 1})
    assert_true_chances(model)
    rising = pd.DataFrame({"size": np.linspace(-1.2, 1.2, 100), "lawyer": "yes"})
    found = model.predict(rising, [0.1, 0.8, 0.99, 1 - 1e-7])
    assert (np.diff(found, axis=0) >= -1e-9 * found[1:]).all() and (found[-1] > found[0]).all()


def test_units_row_order_and_saving_change_nothing(settled, model):
    def bounds(model):
        return np.array(model.predict_tail(NEW).interval("quantile", [0.95, 0.999]))

    X, y = settled
    value, lower, upper = found = bounds(model)
    assert_allclose(bounds(fit(X[::-1], 1e6 * y[::-1])), 1e6 * found, rtol=1e-4)
    assert_allclose(bounds(loads(dumps(model))), found)
    truth = 1000 * np.exp(stats.norm.ppf([0.95, 0.999]))
    assert ((lower < truth) & (truth < upper) & (upper < 2 * value)).all()


def test_the_measures_and_stresses_of_a_calibrated_tail_agree(model):
    tail, levels = model.predict_tail(NEW), [0.3, 0.99, 1 - 1e-8]
    assert_allclose(tail.sf(tail.quantile(levels)), 1 - np.array([levels] * 2), rtol=1e-6)
    start = tail.quantile(model.threshold_level_)[:, None]
    doubled = model.predict_tail(NEW, scale_factor=2).quantile([0.9995, 1 - 1e-8])
    assert_allclose(doubled - start, 2 * (tail.quantile([0.9995, 1 - 1e-8]) - start), rtol=1e-6)
    cost, lower, upper = tail.interval("layer", 5000, 20_000)
    assert ((cost / 2 < lower) & (lower < cost) & (cost < upper) & (upper < 2 * cost)).all()


def test_the_balance_by_factor_is_each_levels_sum(settled, model):
    X, y = settled
    table = model.balance(X, y, "10k xs 3k", by=["lawyer", "size"])
    assert table["factor"].tolist() == ["lawyer"] * 3 + ["size"] * 5
    own = pd.DataFrame({"expected_cost": model.predict_tail(X).layer("10k xs 3k")})
    own["actual_cost"] = np.clip(y - 3000, 0, 10_000)
    levels = table[1:3].set_index("band")
    assert_allclose(levels[own.columns], own.groupby(X["lawyer"]).sum().loc[levels.index])
    paid = own["actual_cost"].groupby(X["lawyer"])
    assert_allclose(levels["standard_error"], paid.std(ddof=0) * np.sqrt(paid.size()))
    assert model.balance(X, y, "10k xs 3k", by=X["lawyer"]).equals(table[:3])
    with pytest.raises(InputError, match="one value per row"):
        model.balance(X, y, by=X["lawyer"][1:])
    with pytest.raises(InputError, match="lawyer"):
        model.balance(X, y, by="lawer")


def test_injuries_are_priced_class_by_class_or_the_verdict_names_one(data_dir, monkeypatch):
    X, y = real_table("ausautoBI8999", 25_000)
    model = QuantileTailRegressor(n_estimators=0).fit(X, y)
    table = model.balance(X, y, "5m xs 250k", by="InjType1").set_index("band")
    assert model.verdict_.supported
    assert_allclose(table["ratio"][["severe injury", "medium injury"]], 1, atol=0.25)
    monkeypatch.setattr(surface_fit, "calibrate", lambda *_: None)
    reasons = " ".join(model.fit(X, y).verdict_.reasons)
    assert "balance by factor: Summed over InjType1" in reasons
