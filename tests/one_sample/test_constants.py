"""Each tuned constant earns its place: a behaviour that holds with it fails without it."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.one_sample_designs import CASES, PANEL
from benchmarks.panel.one_sample import to_digits
from tailstat.claims.losses import read_losses
from tailstat.evt.index import estimators, rival
from tailstat.evt.peaks import drift, gates, piles, sample, tail_checks, threshold_path
from tailstat.evt.threshold import auto

INF = np.inf


def ideal(n, shape=0.6):
    """Generalised Pareto claims without sampling noise, in rising order."""
    return stats.genpareto.ppf((np.arange(n) + 0.5) / n, shape, scale=3000)


def noisy(n, shape=0.6, seed=0):
    return stats.genpareto.rvs(shape, scale=3000, size=n, random_state=np.random.default_rng(seed))


def path_of(losses, thresholds=None):
    data = sample.Sample.of(losses)
    grid = threshold_path.candidates(data) if thresholds is None else np.array(thresholds)
    return threshold_path.ThresholdPath.of(data, grid)


@cache
def paths(law):
    rng = np.random.default_rng(1)
    return [path_of(PANEL[law].sample(500, rng)) for _ in range(8)]


def share_used(law, cautious=False):
    return np.mean([auto.weigh(p, 500, cautious) @ p.rate for p in paths(law)])


def rejects(statistic, value):
    """Whether the best candidate loses all its weight once that figure of misfit is high."""
    path = paths("GPD -0.1")[0]
    best = auto.weigh(path, 500).argmax()
    changed = getattr(path, statistic).copy()
    changed[best] = value
    return auto.weigh(replace(path, **{statistic: changed}), 500)[best] == 0


def chosen_is_well_weighted():
    pairs = [(p, auto.weigh(p, 500)) for law in ("lognormal", "Student t4") for p in paths(law)]
    return all(w[auto.representative(p, w)] > 0.2 * w.max() for p, w in pairs)


def finds_the_join():
    samples = (CASES[0].sample(np.random.default_rng(seed)) for seed in range(4))
    return np.mean([ts.select_threshold(losses).threshold for losses in samples]) < 1.3


def stable(shapes, events):
    path = path_of(ideal(100), [0.0, 1000.0])
    counts = np.array(events, dtype=float)
    path = replace(path, shape=np.array(shapes), events=counts, count=counts)
    return tail_checks.stability_check(path.sample, path).passed


def far_tail_passes(n, stretch):
    return gates.far_tail_check(stretch * ideal(n, 0.0) / 3000).passed


def ties_pass(n, tied):
    return gates.ties_check(np.append(ideal(n - tied), np.full(tied, 500.0))).passed


def joins(count, amount):
    return sample.Sample.of(np.append(ideal(400), np.full(count, amount))).join_for(0.0) > 0


def limits(losses):
    return [pile.amount for pile in piles.find_piles(losses)]


def heaped(n, *heaps):
    """Ideal claims, with a `share` of those beyond each amount added at it."""
    losses = ideal(n)
    return np.concatenate([losses, *(np.full(int(s * np.sum(losses > a)), a) for a, s in heaps)])


def settled(seed=0):
    return to_digits(noisy(20_000, seed=seed), np.resize([1, 2, 7], 20_000))


def drifts(losses, years):
    read = read_losses(losses)
    return not drift.drift_check(read, years, sample.Sample.of(losses).body).passed


def inflated(n, factor, beyond=0.0):
    """Two years of the same claims, those `beyond` an amount larger by `factor` in the second."""
    losses = ideal(n)
    later = np.where(losses > beyond, beyond + factor * (losses - beyond), losses)
    return drifts(np.append(losses, later), np.repeat([0.0, 1.0], n))


def storm():
    years = np.append(np.linspace(0, 10, 1000), np.full(60, 9.9))
    return drifts(np.append(noisy(1000), 1e5 + ideal(60)), years)


def noted(top):
    return bool(tail_checks.rare_loss_notes(sample.Sample.of(np.append(ideal(300), top)), 0.0))


def hill_error(law, method="hill"):
    rng = np.random.default_rng(2)
    found = [ts.tail_index(law.rvs(3000, random_state=rng), method=method) for _ in range(15)]
    return np.sqrt(np.mean([(index.shape - 0.5) ** 2 for index in found]))


def chosen_k(law):
    rng = np.random.default_rng(2)
    return np.mean([ts.tail_index(law.rvs(3000, random_state=rng)).k for _ in range(30)])


def pickands_stops_short_of_the_body():
    losses = np.append(np.linspace(-3000, 0, 2000), ideal(2000))
    return abs(ts.tail_index(losses, method="pickands").shape - 0.6) < 0.02


def rival_sees_the_bias(k):
    """At about the k chosen from 5,000 losses of shape 0.2, Hill's bias is beyond its noise."""
    losses = ideal(5000, 0.2)
    return rival.Rival.of(sample.Sample.of(losses), k, True).differs(ts.tail_index(losses, k).shape)


def hill_passes(losses, k):
    return ts.tail_index(losses, k).verdict.checks[-1].passed


BURR = stats.burr12(2, 1).ppf((np.arange(200_000) + 0.5) / 200_000)
ROWS = [
    (auto, "_MISFIT", INF, partial(rejects, "anderson_darling", 3.0)),
    (auto, "_FAR_TAIL", INF, partial(rejects, "far_tail", 3.5)),
    (auto, "_DRIFT", INF, partial(rejects, "shape", -0.5)),
    (auto, "_COUNT_POWER", 0, lambda: share_used("GPD -0.1") > 0.6),
    (auto, "_SHARE_PENALTY", 0, lambda: share_used("lognormal") < 0.35),
    (auto, "_LIGHT", 0, lambda: share_used("GPD 0.2") > 0.5),
    (auto, "_CAUTION", 0, lambda: share_used("Student t4", True) < 0.45),
    (auto, "_WELL_WEIGHTED", 0, chosen_is_well_weighted),
    (threshold_path, "_SPACING", 3.0, finds_the_join),
    (threshold_path, "_FEWEST_TO_COMPARE", 0, partial(stable, [0.2, 1.4], [200, 15])),
    (tail_checks, "_SHAPE_SLACK", 0, partial(stable, [0.5, 0.44], [100_000, 20_000])),
    (tail_checks, "_SHAPE_Z", 1e-9, partial(stable, [0.5, 0.2], [200, 50])),
    (tail_checks, "_RARE", 1.0, lambda: noted(1e8) and not noted(1e6)),
    (gates, "FEWEST_TO_TRUST", 0, lambda: not gates.count_check(15).passed),
    (gates, "_COUNT_RATIO", 1.0, partial(far_tail_passes, 100_000, 1.015)),
    (gates, "_FAR_Z", 0.0, partial(far_tail_passes, 100, 1.15)),
    (gates, "_TIED_SHARE", 1.0, lambda: ties_pass(100, 10) and not ties_pass(100, 30)),
    (gates, "_FEWEST_TIED", 0, partial(ties_pass, 12, 3)),
    (sample, "_RESOLVING_LOSSES", 1, lambda: sample.Sample.of(ideal(1000)).resolved < 0.998),
    (sample, "_HEAP", 0.0, lambda: joins(100, 1.0) and not joins(6, 1.0)),
    (sample, "_HAIR", INF, lambda: not joins(100, 2000.0)),
    (piles, "TOP_SHARE", 1.0, lambda: not limits(heaped(5000, (1204.0, 0.5)))),
    (
        piles,
        "_LEAST_STOPPED",
        0.0,
        lambda: not limits(heaped(50_000, *[(12_345 * 1.17**j, 0.04) for j in range(6)])),
    ),
    (piles, "_STOPPED_IN_ALL", 0.0, lambda: not limits(heaped(20_000, (2e4, 0.08)))),
    (piles, "_SURE", 1.0, lambda: not limits(np.append(ideal(500), [1e5, 1e5, 1e5]))),
    (piles, "_CHANCE_TIES", 0.0, lambda: not limits(np.append(ideal(500), [1e5] * 3))),
    (piles, "_SEVERAL", 2, lambda: not limits(np.append(ideal(500), [4.1e4, 5.3e4] * 3))),
    (piles, "_LIKELY", 0.0, lambda: 3e5 in limits(np.append(heaped(5000, (5e4, 0.5)), [3e5] * 2))),
    (piles, "_MARGIN", 0.5, lambda: not limits(settled())),
    (piles, "_WINDOW", (1, 1), lambda: not limits(settled())),
    (
        piles,
        "_AROUND",
        1.0001,
        lambda: 5e4 in limits(heaped(5000, (1e4, 0.01), (2e4, 0.02), (5e4, 0.4))),
    ),
    (
        piles,
        "_NEXT_CELL",
        0.1,
        lambda: not limits(np.where((x := ideal(5000)) > 2e4, x.round(-4), x)),
    ),
    (
        piles,
        "_DENOMINATORS",
        np.arange(1, 3000),
        lambda: 2e4 in limits(heaped(5000, (2408.0, 0.3), (3384.36, 0.3), (2e4, 0.4))),
    ),
    (drift, "_Z", 0.0, lambda: not inflated(200, 1.2)),
    (drift, "_MATTERS", 0.0, lambda: not inflated(100_000, 1.04)),
    (drift, "_TOP_SHARES", (0.05,), partial(inflated, 1500, 1.3)),
    (drift, "_TOP_SHARES", (0.5,), partial(inflated, 1500, 30.0, 35_000)),
    (drift, "_FEWEST", 1010, lambda: not storm()),
    (
        drift,
        "_STEP",
        1e-9,
        lambda: drifts(
            np.append(ideal(3000), 1.4 * ideal(3000)).round(-3), np.repeat([0.0, 1.0], 3000)
        ),
    ),
    (estimators, "_AGREE", 1e9, lambda: chosen_k(stats.genpareto(0.5)) < 300),
    (estimators, "_NEAREST", 8, lambda: chosen_k(stats.genpareto(0.5)) < 300),
    (estimators, "_FURTHEST", INF, lambda: chosen_k(stats.pareto(2)) > 880),
    (estimators, "_DRIFT_SPAN", 1, lambda: ts.tail_index(ideal(3000)).bias > 0.05),
    (estimators.Estimator, "share", 1.0, lambda: hill_error(stats.genpareto(0.5)) < 0.12),
    (
        estimators.BiasReduced,
        "share",
        1.0,
        lambda: hill_error(stats.genpareto(0.5), "bias_reduced") < 0.2,
    ),
    (estimators.Moment, "share", 1.0, lambda: hill_error(stats.genpareto(0.5), "moment") < 0.12),
    (estimators.Pickands, "share", 1.0, pickands_stops_short_of_the_body),
    (rival, "_MORE", 1, lambda: not hill_passes(ideal(5000, 0.2), 200)),
    (rival, "_MORE_IF_CHOSEN", 4, partial(rival_sees_the_bias, 80)),
    (rival, "_FEWEST", 0, lambda: not ts.tail_index(ideal(60), 25).verdict.checks[-1].tested),
    (rival, "_Z", 0.0, lambda: hill_passes(ideal(200, 0.35), 25)),
    (rival, "_MATTERS", 0.0, lambda: hill_passes(BURR, 10_000)),
]


@pytest.mark.parametrize(("home", "name", "without", "holds"), ROWS, ids=[row[1] for row in ROWS])
def test_a_constant_is_needed(home, name, without, holds, monkeypatch):
    assert holds()
    monkeypatch.setattr(home, name, without)
    assert not holds()
