"""The blend against its two views, on listings from a book whose true claims are known.

    python -m benchmarks.blend_accuracy [TRIALS] [CLAIMS] [SEED]

The truth is drawn about the exposure view on a fine grid of sizes, with no code of the blend.
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd

import tailstat as ts

PROFILE = {"SI": [1.0, 3, 8, 20], "Loss": [6, 3.6, 1.8, 0.6]}
LAYERS = ["1 xs 1", "3 xs 2", "5 xs 5", "10 xs 10"]
EDGES = np.array([[1, 2], [2, 5], [5, 10], [10, 20]])
THRESHOLD, YEARS, ERROR = 0.5, 10, 0.25
DESIGNS = (
    "as stated",
    "as stated, with bends",
    "three times stated",
    "wrong curve",
    "premium four times off",
    "Pareto claims",
    "asiacomrisk",
    "beaonre",
)
# Real losses and their sums insured, and the amount that counts as 1.
REAL = {"asiacomrisk": ("FGU", "TIV", 4e6), "beaonre": ("ClaimCost", "SumInsured", 1e3)}


@cache
def masses(c):
    """Sizes above the threshold, and the yearly claims of each, under the Swiss Re curve c."""
    curve, sizes, claims = ts.SwissReCurve(c), [], []
    for value, loss in zip(*PROFILE.values(), strict=True):
        edges = np.geomspace(THRESHOLD, value, 2000)
        reaching = loss / (value * curve.mean) * curve.reaching(edges / value)
        sizes += [*np.sqrt(edges[1:] * edges[:-1]), value]
        claims += [*-np.diff(reaching), reaching[-1]]
    return np.array(sizes), np.array(claims)


def truth(design, rng):
    """The true sizes and their yearly claims."""
    sizes, claims = masses(3)
    t = np.log(sizes) - np.average(np.log(sizes), weights=claims)
    level, slope = rng.normal(0, ERROR, 2)
    if design == "as stated, with bends":
        bends = np.maximum(np.log(sizes[:, None] / [2, 5, 10]), 0) @ rng.normal(0, 0.4, 3)
        return sizes, claims * np.exp(level + slope * t + bends)
    if design == "wrong curve":
        sizes, claims = masses(rng.choice([1.5, 5.0]))
        return sizes, claims * np.exp(rng.choice([-1, 1]) * np.maximum(np.log(sizes / 3), 0))
    if design == "Pareto claims":
        edges = np.geomspace(THRESHOLD, 1e4, 8000)
        above = claims.sum() * np.exp(level) * (edges / THRESHOLD) ** -rng.uniform(1.2, 2.5)
        return np.sqrt(edges[1:] * edges[:-1]), -np.diff(above)
    times = 3 if design == "three times stated" else 1
    return sizes, claims * np.exp(times * (level + slope * t))


@cache
def real_book(name):
    """A real table's losses above the threshold, and a profile of their risks under one curve."""
    loss, value, unit = REAL[name]
    table = getattr(ts.datasets, f"load_{name}")()[[loss, value]].dropna() / unit
    table = table[table.min(axis=1) > THRESHOLD]
    sizes, sums = table.min(axis=1).to_numpy(), table[value].to_numpy()
    curve = ts.fit_mbbefd(sizes, sums, threshold=THRESHOLD).curve
    # Each risk is to have one listed loss, as it has in the table.
    return sizes, sums, sums * curve.mean / curve.sf(THRESHOLD / sums) / sizes.size, curve


def drawn_book(design, n, rng):
    """The true sizes, their yearly claims, and the exposure view, of a book with n listed."""
    if design in REAL:
        sizes, sums, losses, curve = real_book(design)
        losses = losses * n / YEARS * rng.lognormal(0, ERROR)
        view = ts.exposure_rate({"SI": sums}, curve, expected_loss=losses, accept="profile_units")
        return sizes, np.full(sizes.size, n / YEARS / sizes.size), view
    sizes, claims = truth(design, rng)
    scale = n / YEARS / claims.sum()
    slip = rng.choice([0.25, 4]) if design == "premium four times off" else 1
    losses = slip * scale * np.array(PROFILE["Loss"])
    return sizes, scale * claims, ts.exposure_rate(PROFILE, 3, "SI", expected_loss=losses)


def costs(claims):
    """Each layer's expected loss, for each row of a curve. `price` is slower."""
    return np.diff(claims.moment(EDGES.ravel() * 1.0))[:, ::2]


def trial(design, n, rng):
    """The true cost of each layer; and for each method, its estimate and bounds."""
    sizes, claims, view = drawn_book(design, n, rng)
    amounts = rng.choice(sizes, rng.poisson(n), p=claims / claims.sum())
    listing = {"Year": 2016 + rng.integers(YEARS, size=amounts.size), "Loss": amounts}
    book = ts.fit_listing(
        listing, "Loss", "Year", period=(2016, 2025), reporting_threshold=THRESHOLD, gates="warn"
    )
    both = ts.blend(book, view)
    years = {"experience": book.annual_loss(), "exposure": view, "blend": both}
    table = pd.DataFrame({name: costs(year.claims)[0] for name, year in years.items()})
    table["layer"] = LAYERS
    table["blend_lower"], table["blend_upper"] = np.quantile(costs(both.draws), [0.05, 0.95], 0)
    table["truth"] = np.clip(sizes - EDGES[:, :1], 0, np.diff(EDGES)) @ claims
    return table.assign(flagged=both.conflict)


def study(design, trials, n=50, seed=0):
    """For each layer: each method's root mean squared log error, and how often the blend holds."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    with warnings.catch_warnings(action="ignore", category=ts.TailWarning):
        found = pd.concat([trial(design, n, rng) for _ in range(trials)])
    for name in ("experience", "exposure", "blend"):
        found[name] = np.log(found[name].clip(lower=found["truth"] / 1000) / found["truth"]) ** 2
    found["holds"] = found["truth"].between(found["blend_lower"], found["blend_upper"])
    means = found.groupby("layer", sort=False)[["experience", "exposure", "blend"]].mean() ** 0.5
    return means.join(found.groupby("layer")[["holds", "flagged"]].mean())


if __name__ == "__main__":
    trials, n, seed = [*map(int, sys.argv[1:]), *(400, 50, 0)[len(sys.argv) - 1 :]]
    for design in DESIGNS:
        print(design, (100 * study(design, trials, n, seed)).round().to_string(), flush=True)
