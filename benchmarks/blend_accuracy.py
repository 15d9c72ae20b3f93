"""The blend against its two views, on listings from a book whose true claims are known.

    python -m benchmarks.blend_accuracy [TRIALS] [CLAIMS] [SEED]

The truth is drawn about the exposure view on a fine grid of sizes, with no code of the blend.
"""

import sys
import warnings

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
)


def masses(c, scale=1.0):
    """Sizes above the threshold, and the yearly claims of each, under the Swiss Re curve c."""
    curve, sizes, claims = ts.SwissReCurve(c), [], []
    for value, loss in zip(*PROFILE.values(), strict=True):
        edges = np.geomspace(THRESHOLD, value, 2000)
        reaching = scale * loss / (value * curve.mean) * curve.reaching(edges / value)
        sizes += [*np.sqrt(edges[1:] * edges[:-1]), value]
        claims += [*-np.diff(reaching), reaching[-1]]
    return np.array(sizes), np.array(claims)


def truth(design, scale, rng):
    """The true sizes and their yearly claims."""
    sizes, claims = masses(3, scale)
    t = np.log(sizes) - np.average(np.log(sizes), weights=claims)
    level, slope = rng.normal(0, ERROR, 2)
    if design == "as stated, with bends":
        bends = np.maximum(np.log(sizes[:, None] / [2, 5, 10]), 0) @ rng.normal(0, 0.4, 3)
        return sizes, claims * np.exp(level + slope * t + bends)
    if design == "wrong curve":
        sizes, claims = masses(rng.choice([1.5, 5.0]), scale)
        return sizes, claims * np.exp(rng.choice([-1, 1]) * np.maximum(np.log(sizes / 3), 0))
    if design == "Pareto claims":
        edges = np.geomspace(THRESHOLD, 1e4, 8000)
        above = claims.sum() * np.exp(level) * (edges / THRESHOLD) ** -rng.uniform(1.2, 2.5)
        return np.sqrt(edges[1:] * edges[:-1]), -np.diff(above)
    times = 3 if design == "three times stated" else 1
    return sizes, claims * np.exp(times * (level + slope * t))


def trial(design, n, rng):
    """The true cost of each layer; and for each method, its estimate and bounds."""
    scale = n / YEARS / masses(3)[1].sum()
    sizes, claims = truth(design, scale, rng)
    # Each listing has about n claims: the book's size is scaled, in the view as in the truth.
    scale, claims = (part * n / YEARS / claims.sum() for part in (scale, claims))
    if design == "premium four times off":
        scale *= rng.choice([0.25, 4])
    amounts = rng.choice(sizes, rng.poisson(n), p=claims / claims.sum())
    listing = {"Year": 2016 + rng.integers(YEARS, size=amounts.size), "Loss": amounts}
    book = ts.fit_listing(
        listing, "Loss", "Year", period=(2016, 2025), reporting_threshold=THRESHOLD, gates="warn"
    )
    view = ts.exposure_rate(PROFILE, 3, "SI", expected_loss=scale * np.array(PROFILE["Loss"]))
    both = ts.blend(book, view)
    table = both.compare(LAYERS)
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
    tables = {design: study(design, trials, n, seed) for design in DESIGNS}
    print((100 * pd.concat(tables)).round().astype(int).to_string())
