"""What the tuned constants of the quantile tail model are there for."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.quantile_designs import claims
from tailstat import QuantileTailRegressor
from tailstat.core.features import Features
from tailstat.datasets import simulate_quantiles
from tailstat.quantile.intervals import uncertainty
from tailstat.quantile.learners import effects, trees
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Excess, Location
from tailstat.quantile.learners.rating_terms import RatingTerms
from tailstat.quantile.model import surface_fit
from tailstat.quantile.pareto import bridge

K, SHAPE = 1000, 0.3


def rows_of(X):
    features, n = Features.of(X), len(X)
    index, free = np.arange(n), np.zeros(len(features.names), int)
    return Rows(features, features.matrix(X), np.ones(n), index % 5, index, 5, free)


def spreads(scale=1.0):
    """The standard deviations of the draws from K exact excesses, times the root of K."""
    rng, rows = np.random.default_rng(0), rows_of(np.zeros((K, 1)))
    y = stats.genpareto(SHAPE).ppf((np.arange(K) + 0.5) / K)
    data = (rows, y, np.array([0, 0.5, 1]), np.arange(K), Excess(y), scale * np.ones(K))
    drawn = uncertainty.Resamples.of(*data, uncertainty.Bootstrap.of(rows, rng), rng)
    return np.std([drawn.log_scale, drawn.shape, drawn.shape_by_risk], axis=1) * np.sqrt(K)


def test_draws_add_a_rival_threshold_and_unnoticed_effects_to_the_sampling_error(monkeypatch):
    full = spreads()[:2]
    monkeypatch.setattr(uncertainty, "_UNNOTICED_SCALE", 0)
    monkeypatch.setattr(uncertainty, "UNNOTICED_SHAPE", 0)
    rival = spreads()[:2]
    monkeypatch.setattr(uncertainty, "_HIGHER_SHARE", 1)
    plain = spreads()[:2]
    # Smith's (1987) errors of the maximum-likelihood log scale and shape.
    assert plain == pytest.approx([np.sqrt(2 + 2 * SHAPE), 1 + SHAPE], rel=0.15)
    assert (rival > 1.15 * plain).all()
    assert (full > 1.04 * rival).all()


def test_only_an_unusual_risk_has_a_less_certain_shape():
    varied = np.exp(np.linspace(-1, 1, K) * np.sqrt(3))
    assert spreads(varied)[2] == pytest.approx(0.7, rel=0.15)
    # Among rows that are alike, one a tenth larger is no more than half a deviation out.
    assert 0.1 * spreads()[2] < 0.5


def test_a_slight_gain_is_no_shape_effect(data_dir, monkeypatch):
    X, y, *_ = claims("noise", 116)
    assert not QuantileTailRegressor().fit(X, y).shape_varies_
    monkeypatch.setattr(bridge, "CLEAR_GAIN", 0)
    monkeypatch.setattr(surface_fit, "CLEAR_GAIN", 0)
    assert QuantileTailRegressor().fit(X, y).shape_varies_


def test_noise_is_given_up_before_the_costly_steps(monkeypatch):
    rng, rounds = np.random.default_rng(1), []
    rows, loss = rows_of(rng.normal(size=(2000, 5))), Location(rng.normal(size=2000), 1.0)
    newton = trees._newton
    monkeypatch.setattr(trees, "_newton", lambda *a: rounds.append(1) or newton(*a))
    monkeypatch.setattr(effects, "_single_effects", None)
    assert not trees.Grower(rows, trees.TreeSettings(0)).grow(loss)[0].boosters
    assert len(rounds) == 5 * rows.n_folds
    assert not effects.fit_terms(rows, RatingTerms.of(rows), loss, 0.0, 1.0).varies


@pytest.mark.parametrize(("levels", "grown"), [(20, True), (300, False)])
def test_trees_leave_a_wide_category_to_its_random_effect(levels, grown):
    code = np.random.default_rng(2).integers(levels, size=20_000)
    grower = trees.Grower(
        rows_of(pd.DataFrame({"g": code.astype(str)})), trees.TreeSettings(0, 1, 5)
    )
    assert bool(grower.grow(Location(code % 2 - 0.5, 1.0))[0].boosters) == grown


def test_one_wild_value_carries_no_trend_and_a_skewed_column_is_logged():
    rng = np.random.default_rng(3)
    X = np.column_stack([np.append(rng.uniform(5, 6, 1999), 1e9), rng.lognormal(size=2000)])
    terms = RatingTerms.of(rows_of(X))
    assert terms.logged.tolist() == [False, True] and terms.bounds[0, 1] < 6


def test_a_chance_clump_of_large_claims_gets_no_shape_of_its_own():
    # The true shapes lie between 0.1 and 0.5. Here four losses with x6 < -0.95 are very large.
    sample = simulate_quantiles("shape", None, 17)
    model = QuantileTailRegressor().fit(sample.X, sample.y)
    assert model.shape_varies_
    assert model.predict_tail(sample.X).shape.max() < 0.7
