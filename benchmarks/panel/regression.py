"""Tail-index regression on claims whose covariates move the scale, ordinary claims or the shape.

Each book is fitted with the paper's threshold and law (unpenalised), and as the report does.
Each fit is asked whether a covariate that leaves the shape alone is a driver, and for the 0.999
quantile of one risk.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats
from scipy.special import expit

import tailstat as ts
from benchmarks.panel import Design, Outcome

N, LEVEL = 5000, 0.999
FITS: dict[str, dict[str, Any]] = {"paper": {"prior": None}, "report": {"threshold": "adaptive"}}
SHORT_CHAINS: dict[str, Any] = {"n_draws": 150, "n_warmup": 40}


class Book(NamedTuple):
    """`x` never moves the shape. `truth` is the quantile of the `risk`; `terms` go to `fit`."""

    X: pd.DataFrame
    y: np.ndarray
    risk: dict[str, Any]
    truth: float
    terms: dict[str, Any] | None = None


def _mixed(rng: np.random.Generator, chance: Any, large: Any, ordinary: Any) -> np.ndarray:
    return np.where(rng.random(N) < chance, large.rvs(N, rng), ordinary.rvs(N, rng))


def _mixed_quantile(chance: float, large: Any, ordinary: Any) -> float:
    def gap(y: float) -> float:
        return chance * large.sf(y) + (1 - chance) * ordinary.sf(y) - (1 - LEVEL)

    return optimize.brentq(gap, 1, 1e9)


def _spliced(level: Any, shape: float = 0.4, sd: float = 1.0, join: float = 0.8) -> Any:
    """The quantile of a lognormal body that is generalised Pareto beyond `join`."""
    z = stats.norm.ppf(join)
    start = np.exp(sd * z)
    tail = stats.genpareto(shape, start, (1 - join) * start * sd / stats.norm.pdf(z))
    beyond = tail.isf(np.minimum((1 - level) / (1 - join), 1))
    return np.where(level < join, stats.lognorm.ppf(level, sd), beyond)


def ordinary_claims(rng: np.random.Generator) -> Book:
    """x triples the ordinary claims; 4% of claims are large whatever x is."""
    x, large = 1.0 * (rng.random(N) < 0.3), stats.pareto(1 / 0.6, scale=30_000)
    y = _mixed(rng, 0.04, large, stats.gamma(2, scale=1000 * 3**x))
    truth = _mixed_quantile(0.04, large, stats.gamma(2, scale=1000))
    return Book(pd.DataFrame({"x": x}), y, {"x": 0.0}, truth)


def tripled(rng: np.random.Generator) -> Book:
    """x triples every claim."""
    x, law = 1.0 * (rng.random(N) < 0.3), stats.genpareto(0.5, scale=1000)
    return Book(pd.DataFrame({"x": x}), 3**x * law.rvs(N, rng), {"x": 1.0}, 3 * law.ppf(LEVEL))


def rating_factors(rng: np.random.Generator) -> Book:
    """Factors multiply, one class has 3% of the claims, amounts are rounded, limits declared."""
    x, kind = rng.normal(size=N), rng.choice(4, N, p=[0.55, 0.3, 0.12, 0.03])
    y = 2000 * np.exp(0.6 * x) * np.array([1, 1.4, 0.7, 2.5])[kind] * _spliced(rng.random(N))
    limit = rng.choice([1e5, 2.5e5, np.inf], N)
    X = pd.DataFrame({"x": x, "kind": np.array(list("abcd"))[kind]})
    y, truth = np.minimum(np.ceil(y / 100) * 100, limit), 5000 * float(_spliced(LEVEL))
    return Book(X, y, {"x": 0.0, "kind": "d"}, truth, {"censored": y >= limit})


def attritional(rng: np.random.Generator) -> Book:
    """x moves lognormal ordinary claims, which overlap the large ones; z moves their chance."""
    x, z = rng.uniform(-1, 1, (2, N))
    large = stats.genpareto(0.4, 10_000, 15_000)
    y = _mixed(rng, expit(-2.8 + 0.5 * z), large, stats.lognorm(0.7, scale=np.exp(7 + x)))
    truth = _mixed_quantile(expit(-2.8), large, stats.lognorm(0.7, scale=np.exp(6.5)))
    return Book(pd.DataFrame({"x": x, "z": z}), y, {"x": -0.5, "z": 0.0}, truth)


def lawyers(rng: np.random.Generator) -> Book:
    """A lawyer doubles the shape, while x multiplies the claim."""
    x, lawyer = rng.normal(size=N), 1.0 * (rng.random(N) < 0.4)
    y = np.exp(0.7 * x) * stats.genpareto(0.3 * 2**lawyer, scale=1000).rvs(N, rng)
    truth = stats.genpareto(0.6, scale=1000).ppf(LEVEL) * np.exp(0.7)
    return Book(pd.DataFrame({"x": x, "lawyer": lawyer}), y, {"x": 1.0, "lawyer": 1.0}, truth)


def wider_excesses(rng: np.random.Generator, shape: float = 0.4, factor: float = 2.0) -> Book:
    """A tenth of the claims pass 10,000. For a fifth of the rows, x widens the excess over it."""
    x, z = 1.0 * (rng.random(N) < 0.2), rng.normal(size=N)
    large = stats.genpareto(shape, 10_000, 6000 * factor**x)
    y = _mixed(rng, 0.1, large, stats.beta(1, 2, scale=10_000))
    truth = stats.genpareto(shape, 10_000, 6000 * factor).isf(10 * (1 - LEVEL))
    return Book(pd.DataFrame({"x": x, "z": z}), y, {"x": 1.0, "z": 0.0}, truth)


def sums_insured(rng: np.random.Generator) -> Book:
    """Log-logistic claims grow with a skewed x, and a class of 5% is five times as large."""
    x, plant = rng.gamma(3, 0.5, N), 1.0 * (rng.random(N) < 0.05)
    law = stats.fisk(1.6, scale=800)
    y = np.ceil(np.exp(0.8 * x) * 5**plant * law.rvs(N, rng) / 50) * 50
    truth = np.exp(2.0) * law.ppf(LEVEL)
    return Book(pd.DataFrame({"x": x, "plant": plant}), y, {"x": 2.5, "plant": 0.0}, truth)


def lognormal_policies(rng: np.random.Generator) -> Book:
    """Half the rows have no loss. The rest are lognormal, which has no Pareto tail at all."""
    x, z = rng.normal(size=(2, N))
    law = stats.lognorm(1.5, scale=1500)
    y = (rng.random(N) < 0.5) * np.exp(0.5 * x) * law.rvs(N, rng)
    truth = np.exp(0.5) * law.isf(2 * (1 - LEVEL))
    return Book(pd.DataFrame({"x": x, "z": z}), y, {"x": 1.0, "z": 0.0}, truth)


def injuries(rng: np.random.Generator) -> Book:
    """x moves damage claims. 7% are injuries, Frechet with a shape that follows the age."""
    x, age = 1.0 * (rng.random(N) < 0.5), rng.uniform(-1, 1, N)
    large = stats.invweibull(np.exp(0.6 - 0.3 * age), scale=15_000)
    y = _mixed(rng, 0.07, large, stats.weibull_min(1.1, scale=1500 * 2.5**x))
    at_risk = stats.invweibull(np.exp(0.45), scale=15_000), stats.weibull_min(1.1, scale=1500)
    risk = {"x": 0.0, "age": 0.5}
    return Book(pd.DataFrame({"x": x, "age": age}), y, risk, _mixed_quantile(0.07, *at_risk))


def hidden_limits(rng: np.random.Generator) -> Book:
    """x doubles the claims, which are cut at limits that nobody declares."""
    x, law = 1.0 * (rng.random(N) < 0.5), stats.genpareto(0.6, scale=2000)
    limit = rng.choice([60_000, 150_000, np.inf], N, p=[0.5, 0.3, 0.2])
    y = np.minimum(2**x * law.rvs(N, rng), limit)
    return Book(pd.DataFrame({"x": x}), y, {"x": 1.0}, 2 * law.ppf(LEVEL))


def fires(rng: np.random.Generator) -> Book:
    """x moves rounded water claims. 8% are fires, whose size follows the floor area alone."""
    x, area = rng.normal(size=(2, N))
    large = stats.genpareto(0.5, 8000 * np.exp(0.3 * area), 12_000 * np.exp(0.3 * area))
    y = np.ceil(_mixed(rng, 0.08, large, stats.gamma(1.5, scale=1200 * np.exp(0.5 * x))) / 10) * 10
    at_risk = stats.genpareto(0.5, 8000, 12_000), stats.gamma(1.5, scale=1200 * np.exp(-0.5))
    risk = {"x": -1.0, "area": 0.0}
    return Book(pd.DataFrame({"x": x, "area": area}), y, risk, _mixed_quantile(0.08, *at_risk))


Simulator = Callable[[np.random.Generator], Book]
TUNING = (ordinary_claims, tripled, rating_factors, attritional, lawyers, injuries, wider_excesses)
HELD_OUT = (sums_insured, lognormal_policies, fires, hidden_limits)
REPORT_MUST_ANSWER = (tripled, rating_factors, lawyers, sums_insured)


@cache
def _outcomes(simulate: Simulator, fit: str, seed: int) -> dict[str, Outcome]:
    """One fit serves both questions."""
    book = simulate(np.random.default_rng(seed))
    model = ts.TailIndexRegressor(gates="warn", **FITS[fit], **SHORT_CHAINS)
    supported = model.fit(book.X, book.y, **book.terms or {}).verdict_.supported
    _, lower, upper = model.predict_tail(book.risk).interval("quantile", LEVEL)
    return {
        "driver": Outcome(supported, bool(model.summary().loc["x", "driver"])),
        "quantile": Outcome.of(supported, lower, upper, book.truth),
    }


def _trial(simulate: Simulator, fit: str, question: str, rng: np.random.Generator) -> Outcome:
    return _outcomes(simulate, fit, int(rng.integers(2**62)))[question]


DESIGNS = [
    Design(
        f"{fit}/{question}/{simulate.__name__}",
        wording,
        partial(_trial, simulate, fit, question),
        must_answer=fit == "report" and simulate in REPORT_MUST_ANSWER,
        held_out=simulate in HELD_OUT,
    )
    for simulate in TUNING + HELD_OUT
    for fit in FITS
    for question, wording in (("driver", "is x a driver"), ("quantile", "0.999 quantile"))
]
