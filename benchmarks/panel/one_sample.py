"""Designs for `fit_tail` and `tail_index`: limits, inflation, mixtures, rounding, slow tails."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

import tailstat as ts
from benchmarks.panel import Design, Outcome
from tailstat.core.types import FloatArray

Rng = np.random.Generator
CLAIMS = stats.genpareto(0.6, scale=3000)
BURR = stats.burr12(1.5, 1.4, scale=8000)


def _ask(losses: FloatArray, level: float, truth: float, **options: Any) -> Outcome:
    fit = ts.fit_tail(losses, gates="warn", **options)
    return Outcome.of(fit.verdict.supported, *fit.interval("quantile", level)[1:], truth)


def _limits(law: Any, n: int, shares: dict[float, float], rng: Rng) -> Outcome:
    limit = rng.choice(list(shares), n, p=list(shares.values()))
    return _ask(np.minimum(law.rvs(n, random_state=rng), limit).round(2), 0.999, law.ppf(0.999))


def _indexed_limit(rng: Rng) -> Outcome:
    """Four policies in five have a limit that rose by 4% in each of ten years."""
    limit = np.where(rng.random(5000) < 0.8, 6e4 * 1.04 ** rng.integers(10, size=5000), np.inf)
    losses = np.minimum(BURR.rvs(5000, random_state=rng), limit).round(2)
    return _ask(losses, 0.999, BURR.ppf(0.999))


def _inflation(law: Any, n: int, years: int, rate: float, growth: float, rng: Rng) -> Outcome:
    volume = (1 + growth) ** np.arange(years)
    year = rng.choice(years, n, p=volume / volume.sum())
    losses = law.rvs(n, random_state=rng) * (1 + rate) ** (year - years + 1)
    return _ask(losses, 0.995, law.ppf(0.995), date=2025 - years + year)


def _mixture(n: int, parts: list[tuple[float, Any]], rng: Rng) -> Outcome:
    counts = rng.multinomial(n, [share for share, _ in parts])
    losses = [law.rvs(k, random_state=rng) for k, (_, law) in zip(counts, parts, strict=True)]
    truth = optimize.brentq(lambda x: sum(p * law.sf(x) for p, law in parts) - 0.001, 1, 1e9)
    return _ask(np.concatenate(losses), 0.999, truth)


def _rounded(law: Any, n: int, record: Callable[..., FloatArray], rng: Rng) -> Outcome:
    return _ask(record(law.rvs(n, random_state=rng), rng), 0.999, law.ppf(0.999))


def to_digits(losses: FloatArray, digits: Any) -> FloatArray:
    """Amounts rounded to so many significant digits."""
    step = 10.0 ** (np.floor(np.log10(losses)) + 1 - digits)
    return np.round(losses / step) * step


def _settled(losses: FloatArray, rng: Rng) -> FloatArray:
    """Settlements at one, two or all digits."""
    return to_digits(losses, rng.choice([1, 2, 7], losses.size, p=[0.3, 0.4, 0.3]))


def _forfeits(losses: FloatArray, rng: Rng) -> FloatArray:
    """Half of the small claims are paid at one of three fixed amounts."""
    fixed = rng.choice([1128.12, 1172.0, 1204.0], losses.size)
    return np.where((losses < 6000) & (rng.random(losses.size) < 0.5), fixed, losses.round(2))


def _reserved(losses: FloatArray, rng: Rng) -> FloatArray:
    """One claim in five is open, and stands at the nearest of 1, 2, 5, 10, 20, 50, ..."""
    steps = np.outer(10.0 ** np.arange(9), [1, 2, 5]).ravel()
    nearest = steps[np.abs(np.log(losses[:, None] / steps)).argmin(axis=1)]
    return np.where(rng.random(losses.size) < 0.2, nearest, losses.round(2))


def _index(law: Any, shape: float, n: int, method: str, rng: Rng) -> Outcome:
    index = ts.tail_index(np.abs(law.rvs(n, random_state=rng)), method=method)
    row = index.summary().iloc[0]
    return Outcome.of(index.verdict.supported, row["lower"], row["upper"], shape)


_FAR, _LAST = "ground-up 0.999 quantile", "last year's 0.995 quantile"
_FOUR_LIMITS = {5e4: 0.3, 1e5: 0.3, 2.5e5: 0.3, np.inf: 0.1}
_TWO_LIMITS = {7.5e4: 0.5, 3e5: 0.35, np.inf: 0.15}
_TWO_KINDS = [(0.95, stats.lognorm(1, scale=1100)), (0.05, stats.genpareto(0.5, 2e4, 2.5e4))]
_THREE_KINDS = [
    (0.7, stats.gamma(2, scale=400)),
    (0.27, stats.lognorm(0.9, scale=5000)),
    (0.03, stats.lognorm(1.2, scale=6e4)),
]
_SLOW, _STUDENT = stats.genpareto(0.2), stats.t(4)

DESIGNS = [
    Design("limits", _FAR, partial(_limits, CLAIMS, 5000, _FOUR_LIMITS)),
    Design("inflation", _LAST, partial(_inflation, CLAIMS, 3000, 15, 0.07, 0.0)),
    Design("growth", _LAST, partial(_inflation, CLAIMS, 3000, 15, 0.0, 0.1), must_answer=True),
    Design("two_kinds", _FAR, partial(_mixture, 5000, _TWO_KINDS), must_answer=True),
    Design("settlements", _FAR, partial(_rounded, CLAIMS, 5000, _settled), must_answer=True),
    Design("forfeits", _FAR, partial(_rounded, CLAIMS, 5000, _forfeits), must_answer=True),
    Design("hill", "shape", partial(_index, _SLOW, 0.2, 5000, "hill")),
    Design("bias_reduced", "shape", partial(_index, _SLOW, 0.2, 5000, "bias_reduced")),
    Design("two_limits", _FAR, partial(_limits, BURR, 2000, _TWO_LIMITS), held_out=True),
    Design("indexed_limit", _FAR, _indexed_limit),
    Design("slow_inflation", _LAST, partial(_inflation, BURR, 2000, 10, 0.03, 0.05), held_out=True),
    Design("three_kinds", _FAR, partial(_mixture, 3000, _THREE_KINDS), True, held_out=True),
    Design("reserves", _FAR, partial(_rounded, BURR, 3000, _reserved), True, held_out=True),
    Design("student", "shape", partial(_index, _STUDENT, 0.25, 2000, "hill"), held_out=True),
]
