"""Listings of ten years whose next year is known, under several laws of claim size."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from tailstat import pricing

YEARS, TO_YEAR = np.arange(2016, 2026), 2026
LAYERS = [pricing.Layer(3, 2), pricing.Layer(5, 5), pricing.Layer(10, 10)]

# The laws are in the money of the priced year, and the nominal reporting threshold is 1.
TUNING = {
    "Pareto 2": stats.pareto(2),
    "GPD 0.3": stats.genpareto(0.3, 1, 1),
    "GPD 0.5": stats.genpareto(0.5, 1, 1),
    "Burr (2, 1)": stats.burr12(2, 1),
    "Burr (1.5, 1.5)": stats.burr12(1.5, 1.5, scale=2),
    "Burr (3, 0.6)": stats.burr12(3, 0.6, scale=1.5),
    "lognormal 1": stats.lognorm(1),
    "lognormal 1.5": stats.lognorm(1.5),
}
HELD_OUT = {
    "Pareto 1.3": stats.pareto(1.3),
    "GPD 0.2": stats.genpareto(0.2, 1, 1.5),
    "Burr (2.5, 0.9)": stats.burr12(2.5, 0.9, scale=1.3),
    "lognormal 1.2": stats.lognorm(1.2, scale=0.6),
    "Weibull 0.6": stats.weibull_min(0.6),
    "inverse gamma 2": stats.invgamma(2, scale=3),
}


class Design(NamedTuple):
    """About `claims` listed claims from a `law`, under inflation, growth and uneven years."""

    law: Any
    claims: int = 100
    inflation: float = 0.05
    growth: float = 0.04
    mixing: float = 0.0

    @property
    def index(self) -> np.ndarray:
        return (1 + self.inflation) ** (TO_YEAR - YEARS)

    @property
    def listed(self) -> np.ndarray:
        """Each year's expected claims, for one claim of any size in the priced year."""
        return (1.0 + self.growth) ** (YEARS - TO_YEAR) * self.law.sf(self.index)

    def sample(self, rng: np.random.Generator) -> dict[str, Any]:
        """The arguments of `fit_listing`."""
        luck = rng.gamma(1 / self.mixing, self.mixing, YEARS.size) if self.mixing else 1.0
        counts = rng.poisson(luck * self.claims * self.listed / self.listed.sum())
        index = np.repeat(self.index, counts)
        amounts = self.law.isf(self.law.sf(index) * rng.random(index.size)) / index
        return {
            "claims": {"Year": np.repeat(YEARS, counts), "Loss": amounts},
            "loss": "Loss",
            "date": "Year",
            "to_year": TO_YEAR,
            "period": (YEARS[0], YEARS[-1]),
            "reporting_threshold": 1,
            "index": self.inflation,
            "exposure": {t: (1 + self.growth) ** t for t in range(YEARS[0], TO_YEAR + 1)},
        }

    def true_year(self) -> pricing.AnnualLoss:
        """The total of the priced year's claims above the lowest as-if threshold."""
        floor = self.index[-1]
        count = self.claims / self.listed.sum() * self.law.sf(floor)
        return pricing.annual_loss(_Above(self.law, floor), count, 1 + self.mixing * count)


class _Above(NamedTuple):
    law: Any
    floor: float

    def isf(self, chance: Any) -> Any:
        return self.law.isf(chance * self.law.sf(self.floor))

    def support(self) -> tuple[float, float]:
        return self.floor, np.inf
