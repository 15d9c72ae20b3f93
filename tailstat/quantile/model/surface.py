"""The fitted quantile tail model as plain state, and the tails it gives to new rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray
from tailstat.quantile.body.row_quantiles import Profile, RowQuantiles
from tailstat.quantile.calibration.hazards import CalibratedLaws, FactorCalibration
from tailstat.quantile.intervals.uncertainty import Resamples
from tailstat.quantile.learners.effects import Effect
from tailstat.quantile.learners.losses import chance_over
from tailstat.quantile.learners.response import Response
from tailstat.quantile.legacy.amount_map import AmountMap
from tailstat.quantile.pareto.bridge import Bridge
from tailstat.quantile.pareto.claim_laws import ClaimLaws, RowLaws, Severities, stacked
from tailstat.quantile.pareto.large_claims import LargeClaims

_ROWS_AT_ONCE, _ROWS_IN_CACHE = 20_000, 1000
_LEAST_GAP = 0.1  # of the usual one; on a heap a row's gap, and so its scale, would be 0
_FAR_RATE = 0.01  # so a corrected law is exact at the levels 0.99, 0.999 and 0.9999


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
        gap = cls(lower, upper, floor=float(np.median(distance / slope)) * _LEAST_GAP or 1.0)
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
    """The log odds of a positive loss over an exposure of `unit`, and evenly spaced quantiles of
    the other `amounts`."""

    log_odds: Effect
    amounts: FloatArray
    unit: float = 1.0


class RowParameters(NamedTuple):
    """Each row's knots on the model's scale, and its other parameters, by version or by draw."""

    knots: FloatArray
    log_scale: FloatArray
    shape: FloatArray
    log_odds: FloatArray
    log_gap: FloatArray
    large_odds: FloatArray

    def take(self, index: Any) -> "RowParameters":
        return RowParameters(*(part[index] for part in self))


class Scenario(NamedTuple):
    """What is asked of some rows. Unless `extrapolated`, they answer from the grid alone."""

    exposure: Any = 1.0
    scale_factor: float = 1.0
    shape_shift: float = 0.0
    extrapolated: bool = True

    def take(self, rows: slice) -> "Scenario":
        return self._replace(exposure=self.exposure[rows]) if np.ndim(self.exposure) else self


@dataclass(frozen=True, eq=False)
class Surface(Stored):
    """Everything here is an upper tail. `resolved` is a level among the claims.

    Only models from earlier releases have a `balance`.
    """

    quantiles: RowQuantiles
    knots: Knots
    gap: Gap
    bridge: Bridge
    hurdle: Hurdle | None
    resamples: Resamples
    resolved: float
    large: LargeClaims | None = None
    balance: AmountMap | None = None
    calibration: FactorCalibration | None = None

    def tail(self, matrix: FloatArray, scenario: Scenario) -> Tail:
        """The tail of each row, without verdict or draws."""
        rows, tails = self.parameters(matrix), []
        for some in (slice(i, i + _ROWS_IN_CACHE) for i in range(0, len(matrix), _ROWS_IN_CACHE)):
            own, asked = rows.take(some), scenario.take(some)
            claims: Severities = (first := self.claims(own, asked))
            if self.calibration and scenario.extrapolated:
                found = self.calibration.laws(self.own_tails(own), matrix[some])
                claims = CalibratedLaws(self.calibration.cells.edges, *found, first)
            tails.append(self._laws(claims, own, asked).tail(self.resolved))
        return stacked(tails)

    def own_tails(self, rows: RowParameters) -> Tail:
        """The tails of the `rows`' claims, before any calibration."""
        return RowLaws(self.claims(rows, Scenario())).tail(self.resolved, lazy=True)

    def parameters(self, matrix: FloatArray) -> RowParameters:
        """The parameters to predict with."""
        blocks = [
            self.versions(matrix[first : first + _ROWS_AT_ONCE], slice(1))
            for first in range(0, len(matrix), _ROWS_AT_ONCE)
        ]
        parts = zip(*blocks, strict=True)
        return RowParameters(*(np.concatenate([block[0] for block in part]) for part in parts))

    def versions(self, matrix: FloatArray, versions: slice) -> RowParameters:
        profile = self.quantiles.predict(matrix, versions)
        log_gap = self.gap.log(self.quantiles.response, profile)
        scale, shape = self.bridge.predict(matrix, log_gap)
        log_odds, large_odds = (
            part.log_odds.predict(matrix)[versions] if part else np.zeros(scale.shape)
            for part in (self.hurdle, self.large)
        )
        knots = profile.at(self.knots.places)
        return RowParameters(knots, np.log(scale), shape, log_odds, log_gap, large_odds)

    def draws(self, matrix: FloatArray, scenario: Scenario) -> Tail:
        """Tails that could equally have been fitted: (draws, rows)."""
        noise, versions = self.resamples, self.versions(matrix, slice(None))

        # The folds' fits differ as a jackknife's do, which gives the error of the covariates' part.
        def mixed(values: FloatArray) -> FloatArray:
            return np.tensordot(np.insert(noise.folds, 0, 1, axis=1), values, 1)

        tilt = self.bridge.slope_error * noise.slope[:, None] * versions.log_gap[0]
        risk = noise.shape_by_risk[:, None] * (versions.log_scale[0] - noise.usual_log_scale)
        shifts = noise.shifts(versions.knots[0, :, self.knots.threshold])
        stretch = tilt + self.quantiles.response.sign * shifts
        drawn = versions._replace(
            log_scale=mixed(versions.log_scale) + noise.log_scale[:, None] + stretch,
            shape=np.maximum(mixed(versions.shape) + noise.shape[:, None] + risk, -1),
            log_odds=mixed(versions.log_odds) + noise.log_odds[:, None],
            large_odds=mixed(versions.large_odds),
        )
        claims = self.claims(drawn, scenario, np.s_[1:, None, None])
        levels, at = noise.levels[:, None], self.knots.threshold
        rate = self.knots.rate * (1 - levels[..., [at]]) / (1 - self.knots.levels[at])

        def knots(cut: Any) -> FloatArray:
            return mixed(versions.knots[..., cut]) + shifts[..., None]

        claims = replace(claims, knots=knots, levels=levels, rate=rate)
        if self.calibration and scenario.extrapolated:
            first = self.claims(versions.take(0), Scenario())
            claims = claims.corrected(self.calibration.mover(first, matrix))
        return self._laws(claims, drawn, scenario).tail(self.resolved, lazy=scenario.extrapolated)

    def claims(self, rows: RowParameters, scenario: Scenario, draw: Any = 0) -> ClaimLaws:
        """The `rows`' own laws. `draw` picks the corrections' own: 0 is their estimate."""
        response, large = self.quantiles.response, self.large
        claims = ClaimLaws(
            response,
            lambda cut: rows.knots[..., cut],
            self.knots.levels,
            self.knots.threshold,
            np.array([self.knots.rate]),
            response.unit * np.exp(rows.log_scale[..., None]),
            rows.shape[..., None],
            far_rate=min(_FAR_RATE, large.rare) if large else _FAR_RATE,
            scale_factor=scenario.scale_factor,
            shape_shift=scenario.shape_shift,
        )
        if not scenario.extrapolated:
            return claims
        if large is not None:
            odds = rows.large_odds[..., None]
            claims = claims.corrected(partial(large.blend, log_odds=odds, draw=draw))
        return claims if self.balance is None else self.balance.applied_to(claims, draw)

    def _laws(self, claims: Severities, rows: RowParameters, scenario: Scenario) -> RowLaws:
        if self.hurdle is None:
            return RowLaws(claims)
        chance = chance_over(scenario.exposure / self.hurdle.unit, rows.log_odds)
        return RowLaws(claims, chance[..., None], self.hurdle.amounts)


@dataclass(frozen=True, eq=False)
class SurfaceDraws(Stored):
    """The draws of some rows' tails, made only when an interval asks for them."""

    surface: Surface
    matrix: FloatArray
    scale_factor: float = 1.0
    shape_shift: float = 0.0
    exposure: Any = 1.0
    extrapolated: bool = False

    def take(self, rows: slice) -> Tail:
        scenario = Scenario(self.exposure, self.scale_factor, self.shape_shift, self.extrapolated)
        return self.surface.draws(self.matrix[rows], scenario.take(rows))
