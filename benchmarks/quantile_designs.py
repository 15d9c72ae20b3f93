"""Simulated claims for the quantile tail model, each with its true quantiles on new rows."""

import os
import runpy
from pathlib import Path

import numpy as np

from tailstat.datasets import simulate_quantiles

LEVELS = [0.99, 0.999]
CLAIMS = ["smooth", "varying_shape", "mixture", "flat_mixture", "many_levels", "noise"]


def claims(design, seed, n=5000, new=500):
    """One of `CLAIMS`, from the designs.py beside the folder `TAILSTAT_DATA`."""
    designs = runpy.run_path(str(Path(os.environ["TAILSTAT_DATA"]).parent / "designs.py"))
    X, y, quantile = designs[design](np.random.default_rng(seed), n + new)
    return X[:n], y[:n], X[n:], np.column_stack([quantile(level)[n:] for level in LEVELS])


def sample(design, seed):
    """A design of `CLAIMS`, or else of `simulate_quantiles`, whose "smooth" is "curved" here."""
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
