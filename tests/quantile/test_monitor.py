import numpy as np
import pytest

import tailstat as ts
from benchmarks.quantile_monitor import delay, doubled
from tailstat import InputError
from tailstat.datasets import simulate_quantiles
from tailstat.io.store.archive import dumps, loads
from tailstat.quantile import DriftMonitor


def test_stable_streams_rarely_alarm():
    rng = np.random.default_rng(0)
    assert sum(DriftMonitor().update_pit(rng.random(5000)).alarm for _ in range(60)) <= 4


@pytest.mark.parametrize("n_training", [None, 100])
def test_the_evidence_is_a_fair_bet(n_training):
    # Over the three outcomes of the next loss, the expected evidence is the present evidence.
    def after(*more):
        monitor = DriftMonitor(levels=0.9, n_training=n_training, horizon=3)
        return monitor.update_pit([0.95, 0.999, 0.2, 0.97, *more]).e_value

    over, far = (0.1, 0.1) if n_training is None else (13 / 104, 2 / 13)
    mean = (1 - over) * after(0.5) + over * ((1 - far) * after(0.95) + far * after(0.999))
    assert mean == pytest.approx(after())


def test_a_doubled_rate_is_found_soon():
    rng = np.random.default_rng(1)
    streams = (np.append(rng.random(2000), doubled(rng.random(6000))) for _ in range(21))
    assert np.median([delay(DriftMonitor().update_pit(pit), 2000) for pit in streams]) < 3000


def test_a_heavier_shape_is_named():
    survival = np.random.default_rng(2).random(30_000)
    heavier = np.where(survival < 0.01, 0.01 * (100 * survival) ** 2, survival)
    status = DriftMonitor().update_pit(1 - heavier)
    assert status.reason == "the tail beyond the 99% quantile has become heavier"
    assert "DRIFT" in repr(status) and status.plot().axes


def test_a_fitted_models_own_error_is_not_drift():
    pit = np.random.default_rng(3).random(50_000) ** (1 / 1.3)
    assert DriftMonitor(levels=0.99).update_pit(pit).alarm
    assert not DriftMonitor(levels=0.99, n_training=2000).update_pit(pit).alarm


def test_batches_and_saving_change_nothing():
    rng = np.random.default_rng(4)
    fit = ts.fit_tail(rng.pareto(3, 3000).round(2))
    losses = 1.5 * rng.pareto(3, 2000).round(2)
    whole, monitor = DriftMonitor(fit).update(losses), DriftMonitor(fit)
    for batch in np.split(losses, [1, 1, 700]):
        monitor = loads(dumps(monitor))
        status = monitor.update(batch)
    assert status.alarm and status.alarm_at == whole.alarm_at
    assert np.allclose(status.history, whole.history)


def test_a_regressor_is_watched_with_its_covariates():
    train, new = (simulate_quantiles("claims", 4000, seed) for seed in (600, 601))
    monitor = DriftMonitor(ts.QuantileTailRegressor().fit(train.X, train.y))
    assert not monitor.update(new.y, new.X).alarm
    assert monitor.update(1.5 * new.y, new.X).reason.startswith("more losses")
    with pytest.raises(InputError, match="pass X"):
        monitor.update(new.y)
    with pytest.raises(InputError, match="3 losses for 4,000 rows"):
        monitor.update(new.y[:3], new.X)


def test_a_lower_tail():
    pit = np.random.default_rng(5).random(5000) ** 1.5
    assert DriftMonitor(side="lower").update_pit(pit).reason.startswith("more losses")
    with pytest.raises(InputError, match="probabilities"):
        DriftMonitor().update_pit([0.5, 7])


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("kind", ["fit_gpd", "tail_index"])
def test_a_fit_without_a_body_is_watched_beyond_its_threshold(kind, side):
    sign = 1 if side == "upper" else -1
    old, new = sign * (1 + np.random.default_rng(6).pareto(2, (2, 5000)))
    options = {"threshold": sign * 2.5} if kind == "fit_gpd" else {"k": 800}
    monitor = DriftMonitor(getattr(ts, kind)(old, side=side, **options))
    calm = monitor.update(new)
    assert not calm.alarm
    assert np.allclose(calm.table["observed"][:2], calm.table["expected"][:2], rtol=0.3)
    assert monitor.update(2 * new).reason.startswith("more losses")


def test_a_model_without_a_tail_is_refused():
    with pytest.raises(InputError, match="has no tail"):
        DriftMonitor(ts.LinearQuantileRegressor())
