"""Simulated claims for the quantile tail model, each with its true quantiles on new rows."""

import os
import runpy
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from tailstat.datasets import simulate_quantiles

LEVELS = [0.99, 0.999]
CLAIMS = ["smooth", "varying_shape", "mixture", "flat_mixture", "many_levels", "noise"]
# Log scales that no rating term expresses, of lognormal claims.
SURFACES = {
    "ripple": lambda x: 0.7 * np.cos(4 * np.hypot(x[0], x[1] - x[2] / 2)),
    "corner": lambda x: ((x[0] > 0) & (x[1] > -0.3) & (x[2] < 0.4)) + 0.4 * x[3],
    "bump": lambda x: 1.5 * np.exp(-2 * (x[:3] ** 2).sum(axis=0)) + 0.3 * x[3],
}


def claims(design, seed, n=5000, new=500):
    """One of `CLAIMS`, from the designs.py beside the folder `TAILSTAT_DATA`."""
    designs = runpy.run_path(str(Path(os.environ["TAILSTAT_DATA"]).parent / "designs.py"))
    X, y, quantile = designs[design](np.random.default_rng(seed), n + new)
    return X[:n], y[:n], X[n:], np.column_stack([quantile(level)[n:] for level in LEVELS])


def sample(design, seed):
    """One of `SURFACES`, `CLAIMS` or `simulate_quantiles`, whose "smooth" is "curved" here."""
    if design in SURFACES:
        rng = np.random.default_rng(seed)
        X = rng.uniform(-1, 1, (6000, 10))
        centre = SURFACES[design](X.T)
        y, truth = np.exp(rng.normal(centre)), np.exp(centre[:, None] + ndtri(LEVELS))
        return X[:5000], y[:5000], X[5000:], truth[5000:]
    if design in CLAIMS:
        X, y, new, truth = claims(design, seed)
        text = dict.fromkeys(X.select_dtypes(exclude="number"), "category")
        return X.astype(text), y, new.astype(text), truth
    design = "smooth" if design == "curved" else design
    train = simulate_quantiles(design, None, seed)
    test = simulate_quantiles(design, 1000, 10**6 + seed)
    return train.X, train.y, test.X, np.column_stack([test.quantile(level) for level in LEVELS])


def squared_errors(design, predicted, truth):
    """By level: of the logs on `CLAIMS`, and of the amounts on the other designs."""
    if design in CLAIMS:
        predicted, truth = np.log(np.maximum(predicted, 1)), np.log(truth)
    return np.mean((predicted - truth) ** 2, axis=0)


def under_policy_terms(X, y, seed):
    """The claims that pass their deductibles, cut at their limits, and the arguments of `fit`.

    Deductibles hide a fifth of the claims, and limits cap about a fifth of the largest quarter.
    """
    rng = np.random.default_rng([seed, 1])
    deductible = rng.choice([0, *np.quantile(y, [0.2, 0.4])], y.size)
    limit = rng.choice([*np.quantile(y, [0.9, 0.95]), np.inf], y.size)
    seen = y > deductible
    return (
        X[seen],
        np.minimum(y, limit)[seen],
        {"limit": limit[seen], "truncation": deductible[seen]},
    )
