"""A quick fit above one threshold, and the search for a threshold whose fit holds."""

from contextlib import suppress
from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.progress import track
from tailstat.core.types import FloatArray
from tailstat.regression import threshold
from tailstat.regression.hazard import HazardBody
from tailstat.regression.mixing import Mixing, mixing
from tailstat.regression.offset import OffsetFit, widening
from tailstat.regression.ridge import SLIGHT, fit_rates, fit_shrunk_rates, gram, ridge
from tailstat.regression.scale_effects import compare_thresholds
from tailstat.regression.scale_slopes import ScaleSlopes
from tailstat.regression.threshold import Threshold
from tailstat.regression.training import LogExcesses, Scaling, TrainingRows

# Each level keeps this share of the last one's exceedances: a quarter more error, at most a step.
_STEP = 0.6
_FEWEST = 40  # exceedances at a raised level, which leaves the checks something to judge
# Stricter than the verdict, since a higher threshold costs less than a refusal.
_CHANCE, _SLACK = 0.02, 0.07


class Pilot(NamedTuple):
    """All of a fit but the prior's part.

    `design` holds the exceedances' covariates under their own `scaling`, `depth` their
    `HazardBody.depth`, and `hazards` their residuals once the offset is allowed for. `scale`
    is None while the scale is tied to the shape.
    """

    threshold: Threshold
    level: float
    above: LogExcesses
    scaling: Scaling
    design: FloatArray
    body: HazardBody
    depth: FloatArray
    offset: OffsetFit
    hazards: FloatArray
    mixing: Mixing
    scale: ScaleSlopes | None = None


class Piloting(NamedTuple):
    """What every pilot of one fit shares. Without a prior, slopes are not `shrunk`."""

    claims: TrainingRows
    shrunk: bool
    n_draws: int
    rng: np.random.Generator

    def at(self, start: Threshold, level: float) -> Pilot:
        """The fit above `start`, with the same random numbers whichever were tried before it."""
        above = threshold.exceedances_of(self.claims, start)
        scaling = Scaling.of(self.claims.columns[above.places], above.weights)
        if not scaling.vary.any():
            raise InputError(
                f"no covariate varies among the {above.places.size:,} losses above the threshold, "
                "so there is nothing to regress on. Fit the losses without covariates."
            )
        body = HazardBody.fit(self.claims, start, self.n_draws, deepcopy(self.rng))
        rows = self.claims.design[above.places]
        design, depth = scaling.design(self.claims.columns[above.places]), body.depth(rows)
        rates = (design, above.events, above.exposure)
        pareto = fit_shrunk_rates(*rates) if self.shrunk else fit_rates(*rates, SLIGHT)
        offset = OffsetFit.of(design, above, depth, pareto)
        hazards, found = _residuals(design, above, depth, offset, body.ordinary(rows))
        return Pilot(start, level, above, scaling, design, body, depth, offset, hazards, found)

    def untied(self, pilot: Pilot) -> Pilot:
        """The same fit, with slopes of its own for the scale and a curve in its body."""
        body, rows = pilot.body, self.claims.design[pilot.above.places]
        if not pilot.threshold.follows:
            score = body.standard_score(self.claims.design)
            body = HazardBody.fit(
                self.claims, pilot.threshold, self.n_draws, deepcopy(self.rng), score
            )
        pilot = pilot._replace(body=body, depth=body.depth(rows))
        claims = (pilot.design, pilot.above, pilot.depth)
        scale = ScaleSlopes.of(*claims, pilot.offset, deepcopy(self.rng))
        offset = OffsetFit.of(*claims, pilot.offset.pareto, pilot.design @ scale.mean)
        hazards, found = _residuals(*claims, offset, body.ordinary(rows))
        return pilot._replace(offset=offset, hazards=hazards, mixing=found, scale=scale)

    def compare(self, single: Pilot, following: LogExcesses) -> pd.DataFrame:
        """`compare_thresholds` for the terms that vary above a single threshold."""
        return compare_thresholds(
            self.claims, single.scaling, single.above, following, single.offset
        )

    def search(self, lowest: float) -> Pilot:
        """The fit at the level `lowest`, or higher up if ordinary claims still show there.

        A test passes while they still bias the slopes, so once they have shown, the search goes
        one level past the first that passes.
        """
        size, terms = self.claims.design.shape
        room = (1 - lowest) * size / max(_FEWEST, threshold.CLAIMS_PER_TERM * terms)
        levels = 1 - (1 - lowest) * _STEP ** np.arange(max(np.log(room) // -np.log(_STEP), 0) + 1)
        tried: list[Pilot] = []
        passed = None
        for step, level in enumerate(track(levels.round(6), "Choosing the threshold", levels.size)):
            try:
                tried = self._kinds(float(level))
            except InputError:
                if not step:
                    raise
                break
            clean = [p for p in tried if p.mixing.chi2 <= p.mixing.limit(_CHANCE, _SLACK)]
            if clean:
                settled = passed is not None or (not step and clean[0] is tried[0])
                passed = min(clean, key=self._error)
                if settled:
                    break
        return passed or min(tried, key=lambda pilot: pilot.mixing.chi2)

    def _error(self, pilot: Pilot) -> float:
        """The mean squared error of the rows' log index that the slopes may bring.

        To their noise it adds how much the rows differ in their distance from a Pareto law, which
        slopes can mimic.
        """
        rows, above = self.claims.design[pilot.above.places], pilot.above
        precision = gram(rows, above.events) + np.diag(ridge(rows.shape[1], SLIGHT))
        offset = np.sqrt(np.mean(pilot.offset.quantiles(50) ** 2))
        wider = widening(pilot.design @ pilot.offset.mode.coef, pilot.depth, offset)
        uneven = np.cov(wider, aweights=above.weights, ddof=0)
        return float(np.trace(np.linalg.inv(precision)[1:, 1:]) + uneven)

    def _kinds(self, level: float) -> list[Pilot]:
        """Each row's own threshold, and one for all unless a covariate's scale misleads there."""
        single = self.at(threshold.marginal(self.claims, level), level)
        with suppress(InputError, ConvergenceError):
            own = self.at(threshold.conditional(self.claims, level), level)
            return [own] if self.compare(single, own.above)["scale_only"].any() else [own, single]
        return [single]


def _residuals(
    design: FloatArray, above: LogExcesses, depth: FloatArray, fit: OffsetFit, ordinary: FloatArray
) -> tuple[FloatArray, Mixing]:
    """A fit's residuals, and their test for ordinary claims."""
    log_index = design @ fit.mode.coef
    straight = above.straightened(widening(log_index, depth, fit.median) + fit.scaled)
    return straight.hazard(log_index), mixing(straight, log_index, ordinary)
