"""The fitted quantile tail model as plain state, and the tails it gives to new rows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tailstat.core.body import GridBody
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.quantile.bridge import Bridge
from tailstat.quantile.effects import Effect
from tailstat.quantile.response import Response
from tailstat.quantile.row_quantiles import Profile, RowQuantiles
from tailstat.quantile.uncertainty import Resamples

_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Knots(Stored):
    """The `levels` of each row's distribution, with their `places` on its profile.

    The threshold is knot number `threshold`, and a share `rate` of the claims exceed it.
    """

    levels: FloatArray
    places: FloatArray
    threshold: int
    rate: float


@dataclass(frozen=True)
class Gap(Stored):
    """The distance from a row's threshold down to the place `lower`, as a log multiple of usual.

    With `lower` None, or where the grid is flat, the slope of the transform stands in for it.
    """

    lower: float | None
    upper: float
    floor: float = 0.0
    usual: float = 0.0

    @classmethod
    def of(cls, response: Response, profile: Profile, lower: float | None, upper: float) -> "Gap":
        distance, slope = cls(lower, upper)._parts(response, profile)
        gap = cls(lower, upper, floor=float(np.median(distance / slope)) / 10 or 1.0)
        return replace(gap, usual=float(np.median(gap.log(response, profile))))

    def log(self, response: Response, profile: Profile) -> FloatArray:
        distance, slope = self._parts(response, profile)
        return np.log(np.maximum(distance, self.floor * slope)) - self.usual

    def _parts(self, response: Response, profile: Profile) -> tuple[FloatArray, FloatArray]:
        ends = response.relative(
            profile.at([self.upper if self.lower is None else self.lower, self.upper])
        )
        slope = profile.spread * (ends[..., 1] if response.sign > 0 else 1)
        return ends[..., 1] - ends[..., 0], slope


@dataclass(frozen=True, eq=False)
class Hurdle(Stored):
    """The log odds of a positive loss, and evenly spaced quantiles of the other `amounts`."""

    log_odds: Effect
    amounts: FloatArray


class RowParameters(NamedTuple):
    """Each row's knots on the model's scale, and its other parameters, by version or by draw."""

    knots: FloatArray
    log_scale: FloatArray
    shape: FloatArray
    log_odds: FloatArray
    log_gap: FloatArray


@dataclass(frozen=True, eq=False)
class Surface(Stored):
    """Everything here is an upper tail. `resolved` is a level among the claims."""

    quantiles: RowQuantiles
    knots: Knots
    gap: Gap
    bridge: Bridge
    hurdle: Hurdle | None
    resamples: Resamples
    resolved: float

    def tail(self, matrix: FloatArray) -> Tail:
        """The tail of each row, without verdict or draws."""
        blocks = [
            self.parts(matrix[first : first + _ROWS_AT_ONCE], slice(1))
            for first in range(0, len(matrix), _ROWS_AT_ONCE)
        ]
        parts = RowParameters(
            *(np.concatenate([b[0] for b in part]) for part in zip(*blocks, strict=True))
        )
        return self._assemble(parts, self.knots.levels, self.knots.rate)

    def draws(self, matrix: FloatArray) -> Tail:
        """Tails that could equally have been fitted: (draws, rows)."""
        noise = self.resamples
        # The folds' fits differ as a jackknife's do, which gives the error of the covariates' part.
        versions = self.parts(matrix, slice(None))
        moved = RowParameters(*(v[0] + np.tensordot(noise.folds, v[1:], 1) for v in versions))
        tilt = self.bridge.slope_error * noise.slope[:, None] * versions.log_gap[0]
        risk = noise.shape_by_risk[:, None] * (versions.log_scale[0] - noise.usual_log_scale)
        parts = moved._replace(
            knots=np.sort(moved.knots),
            log_scale=moved.log_scale + noise.log_scale[:, None] + tilt,
            shape=np.maximum(moved.shape + noise.shape[:, None] + risk, -1),
            log_odds=moved.log_odds + noise.log_odds[:, None],
        )
        stretch = (1 - noise.levels[:, self.knots.threshold, None]) / (
            1 - self.knots.levels[self.knots.threshold]
        )
        return self._assemble(parts, noise.levels[:, None], self.knots.rate * stretch)

    def parts(self, matrix: FloatArray, versions: slice) -> RowParameters:
        profile = self.quantiles.predict(matrix, versions)
        log_gap = self.gap.log(self.quantiles.response, profile)
        scale, shape = self.bridge.predict(matrix, log_gap)
        hurdle = self.hurdle
        log_odds = hurdle.log_odds.predict(matrix)[versions] if hurdle else np.zeros(scale.shape)
        return RowParameters(profile.at(self.knots.places), np.log(scale), shape, log_odds, log_gap)

    def _assemble(self, parts: RowParameters, levels: FloatArray, rate: float | FloatArray) -> Tail:
        response, resolved = self.quantiles.response, np.asarray(self.resolved)
        # Rounding must not let a knot fall below the one before it.
        amounts = np.maximum.accumulate(response.inverse(parts.knots), axis=-1)
        threshold = amounts[..., self.knots.threshold].copy()
        if self.hurdle is not None:
            chance, low = expit(parts.log_odds)[..., None], self.hurdle.amounts
            amounts = np.concatenate(
                [np.broadcast_to(low, (*threshold.shape, low.size)), amounts], -1
            )
            levels = np.concatenate(
                [(1 - chance) * np.linspace(0, 1, low.size), 1 - chance * (1 - levels)], axis=-1
            )
            rate, resolved = chance[..., 0] * rate, 1 - chance[..., 0] * (1 - resolved)
        scale = response.unit * np.exp(parts.log_scale)
        return Tail(
            threshold, scale, parts.shape, rate, GridBody(amounts, levels), resolved=resolved
        )


def stressed(tail: Tail, scale_factor: float, shape_shift: float) -> Tail:
    """The same tail with a larger scale or shape above the threshold."""
    return replace(tail, scale=tail.scale * scale_factor, shape=tail.shape + shape_shift)


@dataclass(frozen=True, eq=False)
class SurfaceDraws(Stored):
    """The draws of some rows' tails, made only when an interval asks for them."""

    surface: Surface
    matrix: FloatArray
    scale_factor: float = 1.0
    shape_shift: float = 0.0

    def take(self, rows: slice) -> Tail:
        return stressed(self.surface.draws(self.matrix[rows]), self.scale_factor, self.shape_shift)
