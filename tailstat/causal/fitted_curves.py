"""Fitted curves and their replicates: what they answer, and where they are refused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tailstat.causal.data import DoseAxis
from tailstat.causal.kernel_fit import HybridTail, fitted_shortfall
from tailstat.causal.standing import DoseCheck, Standing
from tailstat.causal.tabulated import ReplicateTails, SiteTails, between
from tailstat.core.body import GridBody
from tailstat.core.errors import RefusalWarning, warn
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check

AT_LEVEL = ("quantile", "expected_shortfall", "fitted_shortfall", "quantile_slope")
MEASURES = (*AT_LEVEL, "core", "mean", "shape")
_FEWEST_NEARBY = 10  # effective rows, under which a local line and its scale are mostly noise
_RESOLVING_ROWS = 5  # beyond a quantile, for the data to give it without a model of the tail
_DOSES_AT_ONCE = 32  # bounds the memory of the replicates' bodies


class Curve(NamedTuple):
    """A measure to follow along the doses, at a level if it needs one."""

    measure: str
    level: float = 0.5
    predictive: bool = False


class Smoothing(NamedTuple):
    """How a method reads its curves: the body's kernel and the slope's step, in bandwidths."""

    body: float
    slope: float
    hybrid: bool


class FittedCurves(Frozen):
    """Curves of `sign` times the outcome, by site. No answer needs the rows."""

    sites: Any
    axis: DoseAxis
    smoothing: Smoothing
    tails: SiteTails
    replicate_tails: ReplicateTails
    core: FloatArray
    replicate_cores: FloatArray
    shape_errors: FloatArray
    checks: Sequence[DoseCheck]
    shared: tuple[Check, ...]
    sign: float
    gates: str

    def covering(self, *doses: FloatArray) -> Self:
        """Curves whose sites serve these doses."""
        return self

    def standing(self, doses: FloatArray) -> Standing:
        """Every check at these doses."""
        axis, curves = self.axis, self.covering(doses)
        found = [
            DoseCheck(
                "range",
                np.abs(doses - axis.inside(doses)),
                axis.bandwidth / 4,
                "the distance beyond the observed doses is {value}, and may be {limit}.",
                f"Ask for doses from {axis.low:g} to {axis.high:g}.",
                vital=True,
            ),
            DoseCheck(
                "rows nearby",
                axis.count(doses),
                _FEWEST_NEARBY,
                "about {value} rows lie nearby, and an answer needs {limit}.",
                "Ask for doses where there are data. A wider bandwidth= also helps.",
                at_least=True,
                vital=True,
            ),
            *(check.at(curves.sites, doses) for check in curves.checks),
        ]
        nearby = axis.count(doses, self.smoothing.body)
        return Standing(doses, found, self.shared, (1 - _RESOLVING_ROWS / nearby).clip(min=0))

    def tail(self, doses: FloatArray) -> Tail:
        """The outcome's distribution at each dose, with its refusals and its draws."""
        standing = self.standing(doses)
        return replace(
            self._facing(self.upper(doses)[0]),
            draws=DoseDraws(self, doses),
            verdict=standing.verdict(),
            gates=self.gates,
            resolved=standing.resolved,
            refused=standing.refused,
        )

    def upper(self, doses: FloatArray, replicates: bool = False) -> tuple[Tail, FloatArray]:
        """The upper tails and means at `doses`; those of the replicates have one more axis."""
        curves = self.covering(doses)
        found = curves.tails.at(curves.sites, doses)
        if replicates:
            found = curves.replicate_tails.at(curves.sites, doses, found)
        threshold, scale, shape, rate, mean = found.figures
        build = HybridTail.spliced if self.smoothing.hybrid else Tail
        return build(threshold, scale, shape, rate, GridBody(found.amounts, found.levels)), mean

    def shape_error(self, doses: FloatArray) -> FloatArray:
        curves = self.covering(doses)
        return between(curves.sites, curves.shape_errors, doses)

    def estimates(self, curves: Sequence[Curve], standing: Standing) -> FloatArray:
        """By (curve, dose), NaN where refused, with one warning for them all."""
        values = self._values(curves, standing, replicates=False)
        doubted = np.array([self.doubted(curve, standing) for curve in curves])
        if doubted.any():
            vital_only = all(curve.measure == "core" for curve in curves)
            self._warn(standing, np.asarray(doubted.any(axis=0)), vital_only)
        return np.where(doubted & (self.gates == "refuse"), np.nan, values)

    def replicates(self, curves: Sequence[Curve], standing: Standing) -> FloatArray:
        """By (curve, replicate, dose)."""
        return self._values(curves, standing, replicates=True)

    def _values(self, curves: Sequence[Curve], standing: Standing, replicates: bool) -> FloatArray:
        doses, withheld = standing.doses, standing.refused & (self.gates == "refuse")
        sloped = any(curve.measure == "quantile_slope" for curve in curves)
        source = self.covering(doses, *(self._around(doses) if sloped else ()))
        parts = [slice(i, i + _DOSES_AT_ONCE) for i in range(0, doses.size, _DOSES_AT_ONCE)]
        return np.block(
            [
                [[source._value(curve, doses[part], withheld[part], replicates) for part in parts]]
                for curve in curves
            ]
        ).squeeze(() if replicates else 1)

    def _value(
        self, curve: Curve, doses: FloatArray, withheld: BoolArray, replicates: bool
    ) -> FloatArray:
        """One curve. At `withheld` doses a quantile comes from the body alone."""
        measure, level, predictive = curve
        if measure == "core":
            cores = self.replicate_cores if replicates else self.core
            return self.sign * between(self.sites, cores, doses)
        if measure == "quantile_slope":
            left, right = ends = self._around(doses)
            before, after = (
                self._value(Curve("quantile", level), at, withheld, replicates) for at in ends
            )
            return (after - before) / (right - left)
        upper, mean = self.upper(doses, replicates)
        tail = replace(self._facing(upper), draws=DoseDraws(self, doses))
        from_body = replace(tail, refused=withheld, resolved=1.0)
        measures = {
            "quantile": lambda: from_body.quantile(level, predictive=predictive),
            "expected_shortfall": lambda: tail.expected_shortfall(level, predictive=predictive),
            "fitted_shortfall": lambda: fitted_shortfall(tail, level),
            "mean": lambda: self.sign * np.where(np.isnan(mean), upper.mean(), mean),
            "shape": lambda: tail.shape,
        }
        return measures[measure]()

    def _around(self, doses: FloatArray) -> list[FloatArray]:
        step = self.smoothing.slope * self.axis.bandwidth
        return [self.axis.inside(self.axis.inside(doses) + shift) for shift in (-step, step)]

    def _facing(self, tail: Tail) -> Tail:
        """An upper tail in the user's own direction."""
        return tail if self.sign > 0 else replace(tail, threshold=-tail.threshold, side="lower")

    def doubted(self, curve: Curve, standing: Standing) -> BoolArray:
        if curve.measure == "core":
            return standing.unknown
        if curve.measure in ("quantile", "quantile_slope"):
            depth = curve.level if self.sign > 0 else 1 - curve.level
            return standing.refused & (depth > standing.resolved + 1e-13)
        return standing.refused

    def _warn(self, standing: Standing, doubted: BoolArray, vital_only: bool) -> None:
        where = f"at {doubted.sum():,} of {doubted.size:,} doses" if doubted.size > 1 else "here"
        reasons = " ".join(standing.verdict(vital_only).reasons)
        text = f"the data do not support the values {where}. {reasons}"
        if self.gates == "refuse":
            text = f'values are NaN {where}. {reasons} gates="warn" gives the numbers anyway.'
        warn(text, RefusalWarning)


@dataclass(frozen=True, eq=False)
class SavedCurves(FittedCurves):
    """All that a saved dose-response holds of its fit."""

    sites: FloatArray
    axis: DoseAxis
    smoothing: Smoothing
    tails: SiteTails
    replicate_tails: ReplicateTails
    core: FloatArray
    replicate_cores: FloatArray
    shape_errors: FloatArray
    checks: Sequence[DoseCheck]
    shared: tuple[Check, ...]
    sign: float
    gates: str


@dataclass(frozen=True, eq=False)
class DoseDraws(Frozen):
    """The replicates' tails at some doses."""

    model: FittedCurves
    doses: FloatArray

    def take(self, rows: slice) -> Tail:
        return self.model.upper(self.doses[rows], replicates=True)[0]
