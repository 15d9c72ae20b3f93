"""A fitted family, or an average of several, as a severity."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.bounds import around, central
from tailstat.core.errors import InputError
from tailstat.core.measures import Measures
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.distributions import COARSE, FINE, LARGEST
from tailstat.pricing.aggregate.severity import tail_of_curve
from tailstat.scoring.candidates import Candidate, _from_fit
from tailstat.scoring.laws import Distribution, FullModel
from tailstat.severity.bands import Bands
from tailstat.severity.claims import Claims
from tailstat.severity.estimate import Estimate

_DRAWS = 600
_BODY_KNOTS = 60
_AGREEMENT = 1.25  # as in the far-tail check: a count nearer than this moves no price by much
_POISSON = np.zeros((1, 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeverityTail(Tail):
    """The tail of a `SeverityFit`. Its `reach` allows for the number of claims, `n`."""

    n: int


@dataclass(frozen=True, eq=False, repr=False)
class SeverityFit(Result, Measures):
    """The severity of a claim above the lowest deductible, with every measure of a tail.

    Attributes:
        name: Its name in the table of `fit_severity`.
        members: The fitted family, or those that are averaged.
        data: The claims or the bands.
        threshold: Where the family starts. Below it a tail fit has the claims' own distribution.
        verdict: Whether the family fits well enough to be extrapolated.
        gates: What a failed check does.
        seed: Seeds the draws behind the intervals.
    """

    name: str
    members: tuple[Estimate, ...]
    data: Claims | Bands
    threshold: float
    verdict: Verdict
    gates: str
    seed: int

    _plotter = "severity.plot_severity_fit"
    _pickles_caches = False

    @property
    def n(self) -> int:
        """The number of claims that the family was fitted to."""
        return self.data.count(self.threshold)

    @property
    def loglik(self) -> float:
        """The log-likelihood of those claims; NaN for an average."""
        return self.members[0].loglik if len(self.members) == 1 else np.nan

    @property
    def n_parameters(self) -> int:
        """How many parameters were estimated."""
        return sum(member.point.size for member in self.members)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better, among fits to the same claims."""
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Lower is better, among fits to the same claims."""
        return float(np.log(self.n)) * self.n_parameters - 2 * self.loglik

    @property
    def params(self) -> pd.Series:
        """The parameters by name. Those of an average start with their family's."""
        found: dict[str, float] = {}
        for member in self.members:
            named = member.best.family.parameters(member.best.point)
            found |= {self._label(member, name): float(value) for name, value in named.items()}
        return pd.Series(found)

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The parameters with their intervals. A family at its limit has none."""
        ends, rows = checks.interval_ends(confidence), {}
        for member, points in zip(self.members, self._points, strict=True):
            with np.errstate(all="ignore"):
                drawn = {} if member.limit else member.family.parameters(points)
            for name, value in member.best.family.parameters(member.best.point).items():
                bounds = central(drawn[name], ends) if drawn else (np.nan, np.nan)
                rows[self._label(member, name)] = around(value, *bounds)
        return pd.DataFrame(rows, ["estimate", "lower", "upper"]).T

    @cached_property
    def tail(self) -> Tail:
        """The severity, with the draws that give its intervals."""
        rng = np.random.default_rng([self.seed, 1])
        amounts = self._knots(COARSE, 1e4)
        pairs = zip(self.members, self._points, strict=True)
        chances = np.exp(np.vstack([member.logsf(amounts, points) for member, points in pairs]))
        chances[:, 0] = 1
        if self.threshold > self.data.origin:
            seen = self.data.observed(self.threshold, _BODY_KNOTS)
            body = seen.drawn(len(chances), rng)
            amounts = np.append(seen.amounts, amounts[1:])
            chances = np.hstack([body, body[:, -1:] * chances[:, 1:]])
        parts = {field.name: getattr(self.fitted, field.name) for field in fields(Tail)}
        parts["draws"] = _tabulated(amounts, chances)
        return SeverityTail(**parts, n=self.data.n)

    @cached_property
    def fitted(self) -> Tail:
        """The severity without its draws, which take longer."""
        amounts = self._knots(FINE)
        chances = np.exp(self.log_beyond(amounts))
        chances[0] = 1
        if self.threshold > self.data.origin:
            seen = self.data.observed(self.threshold)
            amounts = np.append(seen.amounts, amounts[1:])
            chances = np.exp(
                np.append(
                    -seen.hazard, self.log_beyond(amounts[seen.amounts.size :]) - seen.hazard[-1]
                )
            )
        tail = _tabulated(amounts, chances[None])
        parts = tail.threshold, tail.scale, tail.shape, tail.rate, tail.body
        return Tail(*parts, None, self.verdict, self.gates, self._resolved(tail))

    def log_beyond(self, amounts: FloatArray) -> FloatArray:
        """The log of the chance of passing each amount, for a claim above the threshold."""
        return _log_mean([member.logsf(np.ravel(amounts)) for member in self.members], amounts)

    def _log_density(self, amounts: FloatArray) -> FloatArray:
        return _log_mean([member.logpdf(np.ravel(amounts)) for member in self.members], amounts)

    def _passed_by(self, chances: FloatArray, halvings: int = 56) -> FloatArray:
        """The inverse of `log_beyond`, by halving the log of the excess over the threshold."""
        unit, goal = self.members[0].family.unit, np.log(chances)
        low, width = np.full(np.shape(chances), -150.0), 350.0
        for _ in range(halvings):
            width /= 2
            low += width * (self.log_beyond(self.threshold + unit * np.exp(low + width)) > goal)
        return self.threshold + unit * np.exp(low)

    def _knots(self, chances: FloatArray, further: float = 1.0) -> FloatArray:
        """From the threshold, or next to zero, to `further` times the last chance's amount."""
        amounts = self._passed_by(chances, 26)
        first, last = self.threshold or amounts[0] / 1e3, amounts[-1]
        beyond = last * further ** (np.linspace(0, 1, 25) ** 2)
        amounts = np.unique(np.minimum([first, *amounts, *beyond], LARGEST))
        return amounts[np.append(True, np.diff(amounts) > 1e-8 * amounts[1:])]

    def _resolved(self, tail: Tail) -> float:
        """The level up to which a refused fit is still answered: as far as the claims agree."""
        seen = self.data.observed(np.inf)
        fitted, own = tail.splice().sf(seen.amounts)[0], np.exp(-seen.hazard)
        # At a heap of equal claims, any chance within the jump agrees.
        most = own[np.searchsorted(seen.amounts, seen.amounts)]
        least = own[np.searchsorted(seen.amounts, seen.amounts, side="right") - 1]
        off = (fitted > _AGREEMENT * most) | (fitted < least / _AGREEMENT)
        agreed = fitted[: off.argmax() if off.any() else None]
        return min(1 - float(agreed.min(initial=1.0)), self.data.resolved)

    @cached_property
    def _points(self) -> tuple[FloatArray, ...]:
        """Each member's equal share of the draws."""
        terms, rng = self.data.terms(self.threshold)[0], np.random.default_rng(self.seed)
        return tuple(one.draws(terms, _DRAWS // len(self.members), rng) for one in self.members)

    def _label(self, member: Estimate, name: str) -> str:
        return f"{member.family.title}: {name}" if len(self.members) > 1 else name

    def _headline(self) -> str:
        titles = ", ".join(member.family.title for member in self.members)
        what = f"Average of {titles}" if len(self.members) > 1 else titles[0].upper() + titles[1:]
        above = f" above {figure(self.threshold)}" if self.threshold else ""
        loglik = "" if np.isnan(self.loglik) else f", log-likelihood {self.loglik:,.2f}"
        return f"{what}: {self.n:,} claims{above}{loglik}; 90% intervals\n{self.verdict.describe()}"


def _tabulated(amounts: FloatArray, chances: FloatArray) -> Tail:
    if np.isnan(chances).any():
        raise InputError("this fit cannot be computed at every amount. Use another family.")
    return tail_of_curve(ClaimCurve(amounts[None], np.minimum.accumulate(chances, 1), _POISSON))


def _log_mean(logs: list[FloatArray], like: Any) -> FloatArray:
    if len(logs) == 1:
        return logs[0].reshape(np.shape(like))
    return (np.logaddexp.reduce(logs) - np.log(len(logs))).reshape(np.shape(like))


@_from_fit.register
def _as_candidate(fit: SeverityFit) -> Candidate:
    """In `rank_tails` a fit competes by its own density, from its threshold on."""
    law = Distribution(fit._log_density, fit.log_beyond, fit._passed_by, fit.threshold)

    def below(amounts: FloatArray) -> FloatArray:
        return fit.fitted.splice(refused=False).sf(amounts, inclusive=True)[0].ravel()

    return Candidate(fit.name, law, FullModel(law, np.log(fit.data.chance(fit.threshold)), below))
