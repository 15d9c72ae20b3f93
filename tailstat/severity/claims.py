"""What a severity is fitted to, claim by claim: its likelihood's terms, and the checks of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check
from tailstat.evt.peaks import gates, misfit
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.severity.likelihood import Terms, Weighted

LogSurvival = Callable[[FloatArray], FloatArray]

TAIL_CLAIMS = 3.5  # times the root of the number of claims: how many of them a tail fit takes
OTHER_FAMILY = "Use another family, the average of the tail fits, or fit_tail."
_GAP = 0.05  # a distribution function that is off by less serves to price
_GAP_BY_CHANCE = 1.63  # over the root of the count: Kolmogorov's 99% point
_EVERY_AMOUNT = 2000


class Observed(NamedTuple):
    """The data's own cumulative `hazard` and its `variance`. An amount twice over is a jump."""

    amounts: FloatArray
    hazard: FloatArray
    variance: FloatArray

    def drawn(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Rows of survival chances, by independent gamma steps of the hazard."""
        step, spread = np.diff(self.hazard, prepend=0), np.diff(self.variance, prepend=0)
        varies, steps = (step > 0) & (spread > 0), np.tile(step, (count, 1))
        scale = spread[varies] / step[varies]
        steps[:, varies] = rng.gamma(step[varies] / scale, scale, (count, scale.size))
        return np.exp(-steps.cumsum(axis=1))


@dataclass(frozen=True, eq=False)
class Claims(Frozen):
    """Positive losses from the ground up. Methods take the amount that a fit `start`s from."""

    sample: Sample

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def origin(self) -> float:
        """The lowest deductible: nothing is known of smaller claims."""
        entry = self.sample.truncation
        return 0.0 if entry is None else max(float(entry.min()), 0.0)

    @property
    def resolved(self) -> float:
        return self.sample.resolved

    def count(self, start: float) -> int:
        return self._above(start)[0].size

    def chance(self, start: float) -> float:
        """Of a claim above `start`."""
        return self.sample.rate(start) if start > self.origin else 1.0

    def threshold(self) -> float:
        """Where the tail fits start."""
        known = self._known(self.origin)
        count = min(max(round(TAIL_CLAIMS * np.sqrt(self.n)), 2 * FEWEST_TO_TRUST), known.size // 2)
        return float(known[-count - 1])

    def require_enough(self, start: float) -> None:
        known = self._known(start)
        if known.size < checks.FEWEST_TO_FIT:
            raise InputError(
                f"only {known.size:,} losses are known exactly above {figure(start)}; "
                f"a fit needs {checks.FEWEST_TO_FIT}. Bring more claims, or start lower."
            )
        checks.require_distinct(known, 4)

    def terms(self, start: float) -> tuple[Terms, tuple[float, ...]]:
        """The likelihood's terms, and the frame of a family that is fitted to them."""
        values, capped, entry = self._above(start)
        unit = float(np.median(values))
        with np.errstate(divide="ignore"):
            t, entered = np.log(values / unit), np.log(entry / unit)
        none = Weighted(np.empty((2, 0)), np.empty(0))
        terms = Terms(Weighted.of(t[~capped]), Weighted.of(t[capped]), Weighted.of(entered), none)
        return terms, (unit, start / unit, float(t.std()), float(values[-1] / unit))

    def observed(self, end: float, knots: int = _EVERY_AMOUNT) -> Observed:
        """The product-limit estimate up to `end`, at about so many `knots`."""
        body, reach = self.sample.body, np.log(self.n)
        amounts = body.amounts
        if amounts.size > knots:
            even = np.linspace(0, 1, knots // 2)
            levels = np.append(even, expit(reach * (2 * even - 1)))
            amounts = np.unique(body.quantile(levels))
        amounts = np.append(amounts[amounts < end], min(end, body.amounts[-1]))
        sides = np.column_stack([np.nextafter(amounts, 0), amounts]).ravel()
        survival = body.sf(sides)
        hazard = -np.log(np.maximum(survival, survival[survival > 0].min() / 2))
        return Observed(np.repeat(amounts, 2), hazard, self.sample.log_rate_variance(sides))

    def data_checks(self, start: float) -> list[Check]:
        """Those that no choice of family alters."""
        sample, large = self.sample, self.sample.values > max(start, self.threshold())
        found = [
            gates.count_check(self._known(start).size),
            gates.ties_check(*self._above(start)[:2]),
            gates.pile_check(sample.values, sample.censored, exceeds=large),
        ]
        if sample.truncation is not None and start > self.origin:
            error = np.sqrt(sample.log_rate_variance(np.array(start)))
            found.append(gates.overlap_check(float(error)))
        return found

    def fit_checks(self, start: float, logsf: LogSurvival) -> list[Check]:
        hazards = self._residuals(start, logsf)
        gap = self.goodness(start, logsf)["ks"]
        return [gap_check(gap, hazards.size), gates.far_tail_check(hazards, remedy=OTHER_FAMILY)]

    def goodness(self, start: float, logsf: LogSurvival) -> dict[str, float]:
        """The Kolmogorov-Smirnov and Anderson-Darling statistics of the claims' residuals."""
        hazards = self._residuals(start, logsf)
        middles = (np.arange(hazards.size) + 0.5) / hazards.size
        gap = np.abs(-np.expm1(-hazards) - middles).max() + 0.5 / hazards.size
        return {"ks": float(gap), "anderson_darling": float(misfit.anderson_darling(hazards))}

    def _residuals(self, start: float, logsf: LogSurvival) -> FloatArray:
        """Each claim's hazard from its deductible on, sorted: standard exponential if all fits."""
        values, capped, entry = self._above(start)
        values = values.copy()
        values[~capped] = np.minimum(misfit.untied(values[~capped]), values[-1])
        hazards = misfit.completed(logsf(entry) - logsf(np.maximum(values, entry)), capped)
        return np.sort(np.maximum(hazards, 0.01 / values.size))

    def _above(self, start: float) -> tuple[FloatArray, BoolArray, FloatArray]:
        """The values, which of them are capped, and the amount from which each was at risk."""
        sample = self.sample
        first = self.n - int(sample.count_above(start)) if start > self.origin else 0
        values = sample.values[first:]
        capped = np.zeros(values.size, bool) if sample.censored is None else sample.censored[first:]
        entry = np.zeros(values.size) if sample.truncation is None else sample.truncation[first:]
        return values, capped, np.maximum(entry, start)

    def _known(self, start: float) -> FloatArray:
        values, capped, _ = self._above(start)
        return values[~capped]


def gap_check(gap: float, count: float) -> Check:
    """The fitted distribution function is nowhere far from that of `count` claims."""
    most = _GAP + _GAP_BY_CHANCE / np.sqrt(count)
    finding = (
        f"The fitted distribution function is up to {gap:.3f} from the claims'; it may be "
        f"{most:.3f}."
    )
    return Check("overall fit", gap <= most, gap, most, finding, OTHER_FAMILY)
