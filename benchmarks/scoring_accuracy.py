"""The three studies of the paper on scores for tails, the paired test, and the score for scale.

About four minutes. Pass a name such as `scale_study` to run only that part.
"""

import sys

import numpy as np
from scipy import stats
from scipy.optimize import brentq

import tailstat as ts
from benchmarks.harness import show
from tailstat.datasets.scoring_designs import simulate_heavy_tail

SAMPLES = 100
CANDIDATES = [0.8, 1.0, 1.2, 1.5]


def equally_good(shape):
    """The shape above 1 with the same expected log score as `shape`, when the truth is 1."""
    return brentq(lambda g: np.log(g) + 1 / g - np.log(shape) - 1 / shape, 1, 10)


def ranking_study():
    rows = []
    for law in ("frechet", "burr"):
        for n in (1_000, 10_000, 100_000):
            row = {"law": law, "n": f"{n:,}"}
            k = np.linspace(50, n // 4, 100).round()
            for scaling in ("none", "linear", "periodic"):
                wins = []
                for seed in range(SAMPLES):
                    losses = simulate_heavy_tail(law, n, 1.0, scaling, seed)
                    curves = np.array([ts.tail_score(losses, g, k) for g in CANDIDATES])
                    best = curves.argmax(axis=0)[[0, 9, 49, 99]] == 1
                    wins.append([*best, ts.rank_tails(losses, CANDIDATES).best == 1.0])
                *along, chosen = np.mean(wins, axis=0) * 100
                row[scaling] = " ".join(f"{share:.0f}" for share in along) + f" / {chosen:.0f}"
            rows.append(row)
    show("Per cent won by shape 1: at k = 50; 10%, 50% and 100% of the way to n/4 / ranked", rows)


def estimator_study():
    rows = []
    for shape in (0.33, 0.66, 1.0, 1.33):
        samples = [simulate_heavy_tail("frechet", 10_000, shape, "none", s) for s in range(SAMPLES)]
        methods = {"Hill": {}} | {
            f"energy {c}/g": {"method": "energy", "exponent": c / shape} for c in (0.2, 0.3, 0.45)
        }
        for name, options in methods.items():
            row = {"shape": shape, "estimator": name}
            for k in (500, 1500, 2500):
                found = np.array([ts.tail_index(x, k=k, **options).shape for x in samples])
                row[f"k = {k:,}"] = f"{found.mean() - shape:+.4f}, {found.var(ddof=1):.2e}"
            rows.append(row)
    show("Bias and variance on Frechet samples of 10,000", rows)


def paired_study():
    rows, equal = [], [0.8, equally_good(0.8)]
    for law in ("pareto", "frechet", "burr"):
        row = {"law": law}
        for name, candidates, k in (
            ("equally good, k = 500", equal, 500),
            ("equally good, chosen range", equal, None),
            ("1 above 1.5, k = 500", [1.0, 1.5], 500),
        ):
            told = []
            for seed in range(1000):
                losses = simulate_heavy_tail(law, 10_000, random_state=seed)
                ranking = ts.rank_tails(losses, candidates, k=k)
                told.append(len(ranking.tied) == 1 and (candidates is equal or ranking.best == 1))
            row[name] = f"{np.mean(told):.1%} ({np.std(told) / len(told) ** 0.5:.1%})"
        rows.append(row)
    show("Told apart at 90%, in 1,000 samples of 10,000", rows)


def scale_rates(factor, samples):
    """How a model `factor` times the true size fares against the truth, on 2,000 losses."""
    true, scaled = (stats.genpareto(0.5, scale=1000 * size) for size in (1, factor))
    runs = []
    for seed in range(samples):
        losses = true.rvs(2000, np.random.default_rng(seed))
        ranking = ts.rank_tails(losses, {"true": true, "scaled": scaled})
        miscounted = ranking.counts.query("name == 'scaled'")["miscounted"].any()
        runs.append((scaled in ranking.tied, scaled in ranking.weighted.tied, miscounted))
    names = ("best or tied, log score", "best or tied, weighted", "miscounted")
    return dict(zip(names, np.mean(runs, axis=0), strict=True))


def scale_study():
    rows = (
        {"size": f"{factor:g}"} | {k: f"{v:.0%}" for k, v in scale_rates(factor, 200).items()}
        for factor in (0.01, 0.5, 0.8, 1.001, 1.25, 2, 100)
    )
    show("A model of the wrong size against the true GPD, in 200 samples", rows)


if __name__ == "__main__":
    for study in (paired_study, ranking_study, estimator_study, scale_study):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            study()
