"""Portfolios against convolution and plain simulation, and the predictive 1-in-200's coverage.

`python -m benchmarks.portfolio_accuracy lines|fifty|predictive [RUNS]`
"""

import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr, ndtri, stdtr, stdtrit

import tailstat as ts
from tailstat.pricing.portfolio.total import Total

CHANCE = 0.005
LOGNORMALS = [(40, 0.25), (25, 0.4), (15, 0.6), (8, 0.8), (5, 1.0)]
GPDS = [(8, 0.3), (6, 0.4), (4, 0.5), (3, 0.55), (2, 0.65)]
LINES = [stats.lognorm(sd, scale=median) for median, sd in LOGNORMALS]
LINES += [stats.genpareto(shape, scale=scale) for scale, shape in GPDS]
COPULAS = {"independent": (0.0, np.inf), "Gaussian": (0.25, np.inf), "t(4)": (0.25, 4)}
# Claims a year above 1, and their GPD's shape and scale.
BOOKS = {
    "Pareto": [(n, 1 / a, 1 / a) for n, a in [(20, 2.5), (10, 2.2), (15, 2), (5, 1.8), (8, 1.5)]],
    "GPD": [(20, 0.2, 1.0), (10, 0.3, 1.5), (15, 0.4, 1.0), (5, 0.45, 2.0), (8, 0.55, 1.0)],
}


def convolved(rho, df, span=1100.0, nodes=2048):
    """The VaR and the Euler shares. Given the common factors, the lines are independent."""
    step, places = span / nodes, np.arange(nodes)
    edges, tilt = (places + 0.5) * step, np.exp(-8 * places / nodes)
    beyond = np.array([line.sf(edges) for line in LINES]).clip(1e-30, 1 - 1e-16)
    scores = ndtri(beyond) if df == np.inf else stdtrit(df, beyond)
    factors = np.linspace(-7, 7, 41) if rho else np.zeros(1)
    mixers = np.exp(np.linspace(-6, 1.4, 30)) if df < np.inf else np.ones(1)
    mixing = mixers**df * np.exp(-df * mixers**2 / 2) if df < np.inf else np.ones(1)
    weights = np.outer(mixing, np.exp(-(factors**2) / 2))
    total, parts, ones = 0, 0, np.ones((1, nodes + 1))
    for (i, j), weight in np.ndenumerate(weights / weights.sum()):
        cdf = ndtr((np.sqrt(rho) * factors[j] - mixers[i] * scores) / np.sqrt(1 - rho))
        mass = np.diff(cdf, prepend=0) * tilt
        each, moment = np.fft.rfft([mass, mass * places * step], 2 * nodes)
        before = np.cumprod(np.vstack([ones, each[:-1]]), 0)
        after = np.cumprod(np.vstack([ones, each[:0:-1]]), 0)[::-1]
        total += weight * before[-1] * each[-1]
        parts += weight * before * moment * after
    var = np.interp(1 - CHANCE, np.cumsum(np.fft.irfft(total)[:nodes] / tilt), edges)
    below = [np.interp(var, edges, row.cumsum()) for row in np.fft.irfft(parts)[:, :nodes] / tilt]
    far = [quad(line.sf, span, np.inf, epsabs=1e-11)[0] for line in LINES]
    return var, (step * beyond.sum(1) + far - np.array(below)) / CHANCE


def chances(rng, years, lines, rho, df=np.inf):
    z = np.sqrt(rho) * rng.normal(size=years) + np.sqrt(1 - rho) * rng.normal(size=(lines, years))
    return ndtr(z) if df == np.inf else stdtr(df, z / np.sqrt(rng.chisquare(df, years) / df))


def plain(rho, df, seed):
    drawn = chances(np.random.default_rng(seed), 10**6, len(LINES), rho, df)
    losses = np.array([line.isf(row) for line, row in zip(LINES, drawn, strict=True)])
    var = np.quantile(total := losses.sum(axis=0), 1 - CHANCE)
    return var, losses[:, total > var].mean(axis=1)


def conditional(rho, df, seed):
    """Seed 0 is what a user gets; the others show that it is no lucky one."""
    whole = ts.Portfolio(dict(enumerate(LINES)), rho, df)
    total = Total(whole._margins(False), whole._copula, seed)
    return total.quantile(CHANCE), total.shares(CHANCE)


def lines(runs=5):
    for name, copula in COPULAS.items():
        var, shares = convolved(*copula)
        for method in (conditional, plain):
            start, errors = time.process_time(), []
            for seed in range(runs):
                q, found = method(*copula, seed)
                errors.append([q / var, found.sum() / shares.sum(), *(found / shares)])
            seconds, worst = (
                (time.process_time() - start) / runs,
                np.abs(np.array(errors) - 1).max(0),
            )
            print(
                f"{name}, {method.__name__}: worst VaR {worst[0]:.2%}, TVaR {worst[1]:.2%}, "
                f"share {worst[2:].max():.2%}; {seconds:.2f} CPU s",
                flush=True,
            )


def fifty():
    start = time.process_time()
    ts.Portfolio(dict(enumerate(LINES * 5)), 0.25, 4).allocate(1 - CHANCE)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"fifty lines: {time.process_time() - start:.1f} CPU s, {peak} MB at most")


def claims(rng, book, years):
    count, shape, scale = book
    year = np.repeat(np.arange(years), rng.poisson(count, years))
    return year, 1 + scale / shape * rng.pareto(1 / shape, year.size)


def fitted(rng, book):
    year, loss = claims(rng, book, 10)
    listing = pd.DataFrame({"year": 2016 + year, "loss": loss})
    terms = {"to_year": 2026, "period": (2016, 2025), "reporting_threshold": 1, "index": 0}
    return ts.fit_listing(listing, loss="loss", date="year", **terms).annual_loss()


def predictive(runs=40, years=400_000, rho=0.25):
    """How often true years, from a plain simulation, exceed the fitted portfolios' 1-in-200.

    Each line is fitted `runs` times, and the fits that pass are joined in order.
    """
    for name, books in BOOKS.items():
        rng, true, fits = np.random.default_rng(0), [], []
        for book, row in zip(books, chances(rng, years, len(books), rho), strict=True):
            totals = np.sort(np.bincount(*claims(rng, book, years), years))
            true.append(totals[row.argsort().argsort()])
            every = (fitted(rng, book) for _ in range(runs))
            fits.append([year for year in every if year.verdict.supported])
        rows, total = [], np.sum(true, axis=0)
        for some in zip(*fits, strict=False):
            whole = ts.Portfolio(dict(enumerate(some)), rho)
            found = [whole.quantile(1 - CHANCE, predictive=p) for p in (False, True)]
            alone = np.array([[margin.quantile(CHANCE)] for margin in whole._margins(True)])
            rows.append([*(np.mean(total > value) for value in found), np.mean(true > alone)])
        means, errors = np.mean(rows, 0), np.std(rows, 0) / np.sqrt(len(rows))
        kinds = zip(("fitted", "predictive", "one line's predictive"), means, errors, strict=True)
        figures = ", ".join(f"{kind} {mean:.3%} ({error:.3%})" for kind, mean, error in kinds)
        print(f"{name}, {len(rows)} portfolios: {figures}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailWarning)
    parts = {"lines": lines, "fifty": fifty, "predictive": predictive}
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
