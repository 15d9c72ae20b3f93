"""Intervals include what the learner missed of the covariates' effect."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.quantile_designs import sample
from tailstat import QuantileTailRegressor
from tailstat.io.store.archive import dumps, loads
from tailstat.quantile.intervals import missed
from tailstat.quantile.model.surface import Scenario

X, Y, NEW, TRUTH = sample("curved", 700)
NOTE = "does not fully follow"


def fit(X=X, y=Y, groups=None, **options):
    return QuantileTailRegressor(gates="warn", **options).fit(X, y, groups=groups)


def size(model):
    return model.surface_.resamples.missed


def bounds(model, level=0.99):
    return np.array(model.predict_tail(NEW[:300]).interval("quantile", level)[1:])


@pytest.fixture(scope="module")
def model():
    return fit()


def test_it_is_measured_noted_and_covered(model):
    errors = np.log(model.predict(NEW, 0.99) / TRUTH[:, 0])
    assert size(model) == pytest.approx(errors.std(), rel=0.35)
    assert any(NOTE in note and f"{size(model):.0%}" in note for note in model.verdict_.notes)
    lower, upper = bounds(model)
    assert 0.8 < np.mean((lower < TRUTH[:300, 0]) & (TRUTH[:300, 0] < upper)) < 0.98


def test_units_row_order_side_and_saving_change_nothing(model):
    assert_allclose(bounds(loads(dumps(model))), bounds(model))
    assert_allclose(bounds(fit(X[::-1], 1e6 * Y[::-1])), 1e6 * bounds(model), rtol=1e-5)
    assert_allclose(-bounds(fit(y=-Y, side="lower"), 0.01)[::-1], bounds(model), rtol=1e-5)


def test_it_widens_each_row_and_hardly_their_sum(model):
    def spreads(surface):
        drawn = surface.draws(NEW[:300].to_numpy(), Scenario()).quantile(0.99)
        return np.log(drawn).var(axis=0).mean(), np.log(drawn.sum(axis=1)).var()

    without = replace(model.surface_, resamples=replace(model.surface_.resamples, missed=0.0))
    row, book = np.subtract(spreads(model.surface_), spreads(without)) / size(model) ** 2
    assert row == pytest.approx(1, abs=0.2) and book < 0.3


def test_signed_losses_have_it_in_their_own_unit():
    centre = 100 * np.log(TRUTH[:, 0])
    X, centre = NEW.to_numpy(), centre - centre.mean()
    model = fit(X, centre + 30 * np.random.default_rng(0).standard_normal(centre.size))
    (note,) = (note for note in model.verdict_.notes if NOTE in note)
    stated = float(note.split("off by ")[1].split(",")[0])
    assert stated == pytest.approx(np.std(model.predict(X, 0.5) - centre), rel=0.5)


def test_noise_is_no_miss(monkeypatch):
    samples = [sample("claims", seed)[:2] for seed in range(700, 703)]
    assert not any(size(fit(*data)) for data in samples)
    monkeypatch.setattr(missed, "CLEAR_MISS", 0)
    assert any(size(fit(*data)) for data in samples)


def test_one_neighbour_is_too_few(monkeypatch):
    monkeypatch.setattr(missed, "CLEAR_MISS", 3)
    assert size(fit(X[:2000], Y[:2000]))
    monkeypatch.setattr(missed, "NEIGHBOURS", 1)
    assert not size(fit(X[:2000], Y[:2000]))


@pytest.mark.parametrize("claims", [1, 3])
def test_equal_rows_and_one_policys_claims_are_no_miss(claims, rng):
    policy = np.arange(3000) // claims
    # Two flags leave many rows equal; a real number leaves only a policy's own.
    X = rng.integers(2, size=(3000, 2)) if claims == 1 else rng.random((3000, 2))[policy]
    y = np.exp(X.sum(axis=1) + rng.normal(size=3000)[policy] + rng.normal(size=3000) / 2)
    model = fit(X, y, groups=policy)
    assert model.surface_.quantiles.standard.centre.varies and not size(model)
