"""The scale's own slopes: wider excesses are not a heavier tail."""

import itertools

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.panel import regression as books
from benchmarks.regression_accuracy import held_out_injuries, named
from tailstat.datasets import simulate_tail_index
from tailstat.regression import scale_slopes
from tailstat.regression.training import LogExcesses

pytestmark = pytest.mark.filterwarnings("ignore::tailstat.TailWarning")


def fit(book, **options):
    options = {"threshold": "adaptive", "gates": "warn", **books.SHORT_CHAINS, **options}
    return ts.TailIndexRegressor(**options).fit(book.X, book.y)


def test_the_likelihood_is_scipys_with_the_right_slopes():
    rng, n = np.random.default_rng(0), 40_000
    design, depth = np.column_stack([np.ones(n), rng.normal(size=n)]), rng.uniform(1, 3, n)
    point = np.array([0.7, 0.2, 0.8, 0.1, -0.3])
    shape = np.exp(-design @ point[:2])
    scale = shape * (1 + point[2] / np.expm1(shape * depth)) * np.exp(design @ point[3:])
    excess, entry = stats.genpareto(shape, 1, scale), rng.choice([1, 1.5], n)
    y = np.minimum(excess.isf(rng.random(n) * excess.sf(entry)), 6)
    above = LogExcesses(np.arange(n), np.log(y), y == 6, np.ones(n), np.log(entry))
    loglik, gradient, information = scale_slopes.likelihood(design, above, depth, point)
    expected = np.where(y == 6, excess.logsf(y), excess.logpdf(y)) - excess.logsf(entry)
    assert loglik == pytest.approx(expected.sum())
    for j, step in enumerate(1e-5 * np.eye(5)):
        up, down = (scale_slopes.likelihood(design, above, depth, point + s) for s in (step, -step))
        assert gradient[j] == pytest.approx((up[0] - down[0]) / 2e-5, abs=1e-3)
        np.testing.assert_allclose(information[j], (down[1] - up[1]) / 2e-5, atol=0.01 * n)


def test_the_draws_match_a_sum_over_every_choice_of_terms():
    information = 60 * (0.5 + 0.5 * np.eye(4))
    pull, weights, means = information @ [0.1, 0.4, 0.0, -0.2], [], []
    for chosen in itertools.product([False, True], repeat=3):
        kept = np.array([True, *chosen])
        precision = information[np.ix_(kept, kept)] + np.eye(kept.sum()) / scale_slopes.SLAB_SD**2
        means.append(np.zeros(4))
        means[-1][kept] = np.linalg.solve(precision, pull[kept])
        volume = np.linalg.det(precision * scale_slopes.SLAB_SD**2) ** -0.5
        weights.append(np.exp(pull @ means[-1] / 2) * volume / (1, 3, 3, 1)[sum(chosen)])
    draws = scale_slopes.spike_and_slab(information, pull, np.random.default_rng(0))
    np.testing.assert_allclose(draws.mean(axis=0), np.average(means, 0, weights), atol=0.012)


def test_wider_excesses_are_seldom_called_a_driver(monkeypatch):
    assert named(books.wider_excesses, "x", samples=5) <= 0.2
    monkeypatch.setattr(scale_slopes, "SLAB_SD", 1e-4)
    monkeypatch.setattr(scale_slopes, "_contest", lambda *found: np.ones(2))
    assert named(books.wider_excesses, "x", samples=2) == 1


def test_wider_excesses_are_priced_and_shown_as_such():
    book = books.wider_excesses(np.random.default_rng(0), factor=4.0)
    model = fit(book, threshold=10_000, law="gpd")
    effect = model.scale_summary().loc["x"]
    assert effect["lower"] < 4 < effect["upper"] and effect["p_effect"] > 0.99
    assert effect["shape_over_scale"] < 0 and model.scale_summary().loc["z", "p_effect"] < 0.6
    _, lower, upper = model.predict_tail(book.risk).interval("quantile", 0.999)
    assert lower < book.truth < upper < 4 * lower
    paper = fit(book, threshold=10_000)
    assert paper.predict(book.risk, 0.999) > 2 * book.truth
    with pytest.raises(ts.InputError, match="ties the scale"):
        paper.scale_summary()


def test_the_chance_of_one_threshold_may_curve():
    data, new = simulate_tail_index("B", 5000, 0), simulate_tail_index("B", 2000, 1)
    errors = []
    for law in ("gpd", "pareto"):
        tails = fit(data, threshold="quantile", law=law).predict_tail(new.X)
        truth = (1 + tails.threshold ** np.exp(new.X.to_numpy() @ new.coef)) ** -2
        errors.append(np.abs(tails.exceedance_rate - truth).mean())
    assert errors[0] < 0.7 * errors[1]


def test_severe_injuries_cost_what_they_did(data_dir):
    severe = held_out_injuries(folds=2).loc["severe injury"]
    assert severe["expected"] == pytest.approx(severe["actual"], rel=0.25)
