"""Smooth curves for the centre and the spread of the outcome, which the extremes cannot move."""

from dataclasses import dataclass, replace

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.causal.splines import DoseSpline, Priors, scoring_step, variation
from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.types import BoolArray, FloatArray

# In median absolute deviations. The caps bound what one outcome can do to either curve.
# Those past the last are left out of the spread, so that more large losses do not widen it.
_CENTRE_CAP = 1.5
_SPREAD_CAP = 2.5
_OUTLYING = 4.5
_HEAP_SHARE = 0.1  # one amount that holds so many rows would drag the spread toward 0

_LEAST_SPREAD = 1e-6  # of the outcome's own, past which the centre's equations are all rounding
# Guards for rows that nearly coincide: the least slope and variance of a score, and the least
# median size as a share of the ninth decile.
_LEAST_GAIN, _LEAST_VARIANCE, _LEAST_TYPICAL = 0.2, 0.01, 0.05
_NEARLY_SETTLED, _SETTLED = 0.1, 0.01  # a step's change, in spreads

# The log spread may move by a tenth, or severalfold, across the doses.
_SIZES = variation(0.1, 0.25, 0.6, 1.5)
_SPREAD_PRIORS = Priors.of((1, [(0, 100, 1)]), (1, _SIZES), (10, _SIZES))
_CENTRE_PRIORS = Priors.of(
    (2, [(0, 1e4, 1)]), (20, [(0, size, 1 / 22) for size in np.geomspace(1e-3, 1e4, 22)])
)


@dataclass(frozen=True, eq=False)
class CentreSpread(Frozen):
    """Huber's M-estimates of location and log scale, as splines, in units of `unit`.

    A `heap`, one amount that a tenth of the rows share (nil claims, a fixed settlement), says
    nothing about the size of the others and is left out.
    """

    smooth: DoseSpline
    rough: DoseSpline
    origin: float
    unit: float
    heap: float | None
    centre_coef: FloatArray
    spread_coef: FloatArray
    centre_priors: Priors = _CENTRE_PRIORS
    spread_priors: Priors = _SPREAD_PRIORS

    @classmethod
    def of(cls, data: DoseData) -> "CentreSpread":
        amounts, counts = np.unique(data.y, return_counts=True)
        heap = (
            float(amounts[counts.argmax()]) if counts.max() >= _HEAP_SHARE * data.y.size else None
        )
        others = data.y[data.y != heap]
        origin = float(np.median(others))
        splines = DoseSpline.of(data, 2, 20), DoseSpline.of(data, 1, 10)
        unit = float(np.abs(others - origin).clip(max=np.ptp(np.quantile(others, [0, 0.9]))).mean())
        trend = cls(*splines, origin, unit or float(others.std()), heap, np.zeros(22), np.zeros(12))
        settled = False
        for _ in range(60):
            if (scale := np.exp(trend.spread_coef[0])) < _LEAST_SPREAD:
                raise InputError(
                    "the outcome is all but an exact function of the treatment, so it has no tail. "
                    "Check that they are different columns."
                )
            # Wiggles are sized against the noise; the level and the slope stay free.
            sizes = np.append([1, 1], np.full(20, scale))
            priors = replace(_CENTRE_PRIORS, sds=_CENTRE_PRIORS.sds * sizes)
            # Outliers are set aside only once the spread is known well enough to tell them.
            last, trend = trend, trend._step(data, priors, _SPREAD_PRIORS, trim=settled)
            moved = (trend.centre(data.nodes) - last.centre(data.nodes)) / trend.spread(data.nodes)
            grown = trend.rough.design @ (trend.spread_coef - last.spread_coef)
            change = np.sqrt(np.average(moved**2 + grown**2, weights=data.totals(data.weight)))
            if settled and change < _SETTLED:
                break
            settled = settled or change < _NEARLY_SETTLED
        return trend

    def refitted(self, data: DoseData, rng: np.random.Generator) -> "CentreSpread":
        """The fit to a bootstrap replicate, which is one step away."""
        return self._step(data, self.centre_priors.draw(rng), self.spread_priors.draw(rng), True)

    def centre(self, doses: FloatArray) -> FloatArray:
        return self.origin + self.unit * self.smooth.at(doses, self.centre_coef)

    def spread(self, doses: FloatArray) -> FloatArray:
        return self.unit * np.exp(self.rough.at(doses, self.spread_coef))

    def residuals(self, data: DoseData) -> FloatArray:
        """Each outcome's distance from the centre, in spreads."""
        y = (data.y - self.origin) / self.unit - self.smooth.at_rows(data.dose, self.centre_coef)
        return y * np.exp(-self.rough.at_rows(data.dose, self.spread_coef))

    def off_heap(self, data: DoseData) -> BoolArray:
        return data.y != (np.nan if self.heap is None else self.heap)

    def _step(
        self, data: DoseData, for_centre: Priors, for_spread: Priors, trim: bool
    ) -> "CentreSpread":
        """A scoring step for the centre, then one for the spread."""
        rows = slice(None) if self.heap is None else self.off_heap(data)
        mass, dose = data.mass[rows], data.dose[rows]
        y = (data.y[rows] - self.origin) / self.unit
        spreads = np.exp(self.rough.design @ self.spread_coef)
        spread, counts = spreads[data.bin[rows]], data.totals(mass, rows)

        def quasi(psi: FloatArray, slope: np.ndarray) -> tuple[FloatArray, FloatArray]:
            """The score and information by bin that give an M-estimate its sandwich variance."""
            gain = max(mass @ slope / mass.sum(), _LEAST_GAIN)
            variance = max(mass @ psi**2 / mass.sum(), _LEAST_VARIANCE)
            return data.totals(mass * psi, rows) * gain / variance, counts * gain**2 / variance

        z = (y - self.smooth.at_rows(dose, self.centre_coef)) / spread
        score, information = quasi(z.clip(-_CENTRE_CAP, _CENTRE_CAP), np.abs(z) < _CENTRE_CAP)
        centre = for_centre.given(
            *scoring_step(
                self.smooth.design, score / spreads, information / spreads**2, self.centre_coef
            )
        )
        size = np.abs(y - self.smooth.at_rows(dose, centre.coef)) / spread
        middle, far = np.partition(size, cuts := [size.size // 2, size.size * 9 // 10])[cuts]
        typical = max(middle, far * _LEAST_TYPICAL, 1e-9)
        size, start = size / typical, self.spread_coef + np.log(typical) * np.eye(12)[0]
        kept, capped = size < (_OUTLYING if trim else np.inf), size.clip(max=_SPREAD_CAP)
        psi = kept * (capped - np.average(capped, weights=mass * kept))
        step = scoring_step(self.rough.design, *quasi(psi, size * (size < _SPREAD_CAP)), start)
        log_spread = for_spread.given(*step)
        return replace(
            self,
            centre_coef=centre.coef,
            spread_coef=log_spread.coef,
            centre_priors=centre.priors,
            spread_priors=log_spread.priors,
        )
