"""Dose-response designs. An effect is judged by the contrast and by the two doses' bands.

A sample is wrong if either excludes the true ratio. G is generalised Pareto with shape 0.4 and
scale 1,000, and x and the dose t are standard normal.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

from benchmarks.panel import Design, Outcome
from tailstat import TailDoseResponse

REPLICATES = {"core": 200, "quantile": 60}  # the default is 200; fewer make an interval miss more


def judged(data, measure, doses=None, truth=1.0, level=None):
    """The ratio of a measure at two `doses`: by default, the outermost supported ones."""
    # The outcome model serves the core alone.
    settings = {"outcome_model": "joint" if measure == "core" else "none"}
    curve = TailDoseResponse(gates="warn", n_bootstrap=REPLICATES[measure], **settings).fit(*data)
    if doses is None:
        supported = curve.doses_[curve.diagnostics()["supported"]]
        if supported.size < 2:
            return Outcome(answered=False, wrong=False)
        doses = supported[[0, -1]]
    change = curve.contrast(measure, doses[1], doses[0], level=level, ratio=True).iloc[0]
    low, high = curve.band(measure, doses, level=level)[["lower", "upper"]].to_numpy().T
    held = not (truth < change["lower"] or truth > change["upper"])
    apart = low[1] > truth * high[0] or high[1] < truth * low[0]
    return Outcome(bool(change["supported"]), apart or not held)


def _g(rng, n):
    return stats.genpareto.rvs(0.4, scale=1000, size=n, random_state=rng)


def _correlated(rng, n, correlation):
    x, noise = rng.standard_normal((2, n))
    return x, correlation * x + np.sqrt(1 - correlation**2) * noise


def multiplying(rng, n=10_000, correlation=0.0, effect=0.0):
    """exp(effect t + x) G."""
    x, t = _correlated(rng, n, correlation)
    return np.exp(effect * t + x) * _g(rng, n), t, x[:, None]


def rare_class(rng, n=10_000):
    """10^x G, where x is 1 for 6% of the rows and adds 1.5 to their dose."""
    x = (rng.random(n) < 0.06).astype(float)
    return 10**x * _g(rng, n), rng.standard_normal(n) + 1.5 * x, x[:, None]


def _motor_book(rng, n):
    """Whole ages, younger in the dearer areas and older with dearer cars, and each row's factor."""
    area, value = rng.choice(5, n, p=[0.3, 0.3, 0.2, 0.15, 0.05]), rng.standard_normal(n)
    score = (0.3 * value - 0.25 * (area - 1.35) + rng.standard_normal(n)) / 1.08
    age = np.round(18 + 65 * stats.beta.ppf(stats.norm.cdf(score), 2, 2.8))
    X = pd.DataFrame({"area": np.array(list("ABCDE"))[area], "value": 2e4 * np.exp(0.7 * value)})
    return age, X, 1.35**area * np.exp(0.45 * value)


def rating_factors(rng, n=8000):
    """Burr claims rounded to 100, times area and value factors, falling 1.5% a year of age."""
    age, X, factor = _motor_book(rng, n)
    size = 2000 * factor * np.exp(-0.015 * (age - 45)) * np.sqrt(1 / rng.random(n) - 1)
    return size.round(-2), age, X


def bathtub(rng, n=8000):
    """Lognormal claims rounded to 50, times the same factors, dearest at both ends of age."""
    age, X, factor = _motor_book(rng, n)
    size = 1500 * factor * np.exp(((age - 50) / 40) ** 2 + 1.2 * rng.standard_normal(n))
    return 50 * np.round(size / 50), age, X


def mixed_sizes(rng, n=8000):
    """Attritional claims that t and x multiply, and 4% large ones that neither moves."""
    x, t = _correlated(rng, n, 0.4)
    small = 1000 * np.exp(0.25 * t + 0.5 * x) * rng.gamma(2, size=n)
    return np.where(rng.random(n) < 0.04, 30_000 * rng.random(n) ** -0.6, small), t, x[:, None]


@cache
def mixed_sizes_quantile(dose, level):
    x, weights = np.polynomial.hermite_e.hermegauss(60)

    def sf(amount):
        small = stats.gamma.sf(amount / 1000 / np.exp(0.25 * dose + 0.5 * x), 2)
        return 0.96 * np.average(small, weights=weights) + 0.04 * min(3e4 / amount, 1) ** (1 / 0.6)

    return optimize.brentq(lambda amount: sf(amount) - (1 - level), 1, 1e9)


def heavy_trades(rng, n=12_000):
    """Lognormal claims rounded to 10 and rising with t; two rare trades cost more and dose more."""
    trade = rng.choice(4, n, p=[0.6, 0.32, 0.05, 0.03])
    t = rng.standard_normal(n) + np.array([0, 0.3, 0.8, 1.2])[trade]
    size = np.array([1, 1.5, 4, 8])[trade] * np.exp(7 + 0.2 * t + 1.1 * rng.standard_normal(n))
    return size.round(-1), t, {"trade": np.array(["office", "shop", "roofer", "haulier"])[trade]}


def fixed_settlements(rng, n=12_000):
    """A fifth nil, a tenth settled at 1,204, and the rest G times power and mileage^0.3."""
    power, score = _correlated(rng, n, 0.35)
    mileage = np.round(12 * np.exp(0.5 * score), 1)
    size, lot = np.exp(0.6 * power) * (mileage / 12) ** 0.3 * 2 * _g(rng, n), rng.random(n)
    X = np.column_stack([power, rng.standard_normal(n)])
    return np.select([lot < 0.2, lot < 0.3], [0, 1204], size), mileage, X


def sums_insured(rng, n=6000):
    """Gamma claims with 3% twenty times as large, all times sum insured^0.7 and exp(-0.2 t)."""
    size, t = _correlated(rng, n, -0.4)
    insured, region = np.exp(12 + 1.2 * size).round(-3), rng.choice(12, n)
    damage = rng.gamma(1.2, size=n) * np.where(rng.random(n) < 0.03, 20 * rng.random(n) ** -0.5, 1)
    amount = insured**0.7 * np.exp(0.3 * np.sin(region) - 0.2 * t) * damage
    return amount.round(), t, {"insured": insured, "region": region.astype(str)}


def _design(name, question, simulate, must_answer=False, held_out=False, **asked):
    return Design(name, question, lambda rng: judged(simulate(rng), **asked), must_answer, held_out)


_CORE = {"measure": "core", "must_answer": True}
_QUANTILE = {"measure": "quantile", "level": 0.99}
_OUTERMOST = "any effect on the 0.99 quantile between the outermost supported doses"

DESIGNS = [
    *(
        _design(
            f"core_ratio_{correlation}",
            "ratio of the core at 1.5 and -1.5",
            partial(multiplying, correlation=correlation, effect=0.3),
            doses=[-1.5, 1.5],
            truth=np.exp(0.9),
            **_CORE,
        )
        for correlation in (0.0, 0.5)
    ),
    _design("random_with_x", "any effect on the core", partial(multiplying, n=5000), **_CORE),
    _design(
        "random_without_x",
        "any effect on the core",
        lambda rng: multiplying(rng, 5000)[:2],
        **_CORE,
    ),
    *(
        _design(f"confounded_{r}", _OUTERMOST, partial(multiplying, correlation=r), **_QUANTILE)
        for r in (0.6, 0.7)
    ),
    _design("rare_class", _OUTERMOST, rare_class, **_QUANTILE),
    _design(
        "rating_factors",
        "ratio of the 0.99 quantile at ages 60 and 28",
        rating_factors,
        must_answer=True,
        doses=[28, 60],
        truth=np.exp(-0.015 * 32),
        **_QUANTILE,
    ),
    _design(
        "bathtub",
        "ratio of the core at ages 50 and 25",
        bathtub,
        doses=[25, 50],
        truth=np.exp(-((25 / 40) ** 2)),
        **_CORE,
    ),
    _design(
        "mixed_sizes",
        "ratio of the 0.99 quantile at 1 and -1",
        mixed_sizes,
        doses=[-1, 1],
        truth=mixed_sizes_quantile(1, 0.99) / mixed_sizes_quantile(-1, 0.99),
        **_QUANTILE,
    ),
    _design(
        "heavy_trades",
        "ratio of the 0.99 quantile at 1.5 and -1",
        heavy_trades,
        held_out=True,
        doses=[-1, 1.5],
        truth=np.exp(0.2 * 2.5),
        **_QUANTILE,
    ),
    _design(
        "fixed_settlements",
        "ratio of the 0.99 quantile at mileages 24 and 6",
        fixed_settlements,
        must_answer=True,
        held_out=True,
        doses=[6, 24],
        truth=4**0.3,
        **_QUANTILE,
    ),
    _design(
        "sums_insured",
        "ratio of the core at 1 and -1",
        sums_insured,
        doses=[-1, 1],
        truth=np.exp(-0.4),
        **_CORE,
    ),
]
