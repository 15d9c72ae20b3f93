"""A fitted dose-response model: its curves, their replicates, and where they are refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tailstat.causal.data import DoseData
from tailstat.causal.local import LocalTailFit
from tailstat.causal.location import core_curve, local_linear
from tailstat.causal.pooled import PooledFit
from tailstat.causal.propensity import Propensity
from tailstat.causal.residual import ResidualFit
from tailstat.causal.standing import DoseCheck, Standing
from tailstat.core.body import GridBody
from tailstat.core.errors import warn
from tailstat.core.parallel import run_jobs, spawn
from tailstat.core.result import Frozen
from tailstat.core.tail import Tail
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check

Engine = PooledFit | LocalTailFit | ResidualFit

AT_LEVEL = ("quantile", "expected_shortfall", "quantile_slope")
MEASURES = (*AT_LEVEL, "core", "mean", "shape")
_FEWEST_NEARBY = 10
_RESOLVING_ROWS = 5
_REPLICATES_PER_JOB = 20


class Curve(NamedTuple):
    """A measure to follow along the doses, at a level if it needs one."""

    measure: str
    level: float = 0.5


@dataclass(frozen=True, eq=False)
class DoseModel(Frozen):
    """`engine` works on `sign` times the outcome; `adjusted` is that less the covariates' part."""

    engine: Engine
    adjusted: FloatArray
    propensity: Propensity | None
    shared: tuple[Check, ...]
    sign: float
    core_loss: str
    gates: str
    n_bootstrap: int
    seed: int
    n_jobs: float | None

    @property
    def data(self) -> DoseData:
        return self.engine.data

    def standing(self, doses: FloatArray) -> Standing:
        """Every check at these doses."""
        data = self.data
        inside = data.inside(doses)
        found = [
            DoseCheck(
                "range",
                np.abs(doses - inside),
                data.bandwidth / 4,
                "the distance beyond the observed doses is {value}, and may be {limit}.",
                f"Ask for doses from {data.dose[0]:g} to {data.dose[-1]:g}.",
                vital=True,
            ),
            DoseCheck(
                "rows nearby",
                data.count(inside),
                _FEWEST_NEARBY,
                "about {value} rows lie nearby, and an answer needs {limit}.",
                "Ask for doses where there are data, or widen the bandwidth.",
                at_least=True,
                vital=True,
            ),
        ]
        if self.propensity is not None:
            found += self.propensity.dose_checks(data, inside)
        found += self.engine.dose_checks(inside)
        nearby = data.count(inside, self.engine.body_widths)
        return Standing(doses, found, self.shared, (1 - _RESOLVING_ROWS / nearby).clip(min=0))

    def tail(self, doses: FloatArray) -> Tail:
        """The outcome's distribution at each dose, with its refusals and its draws."""
        standing, inside = self.standing(doses), self.data.inside(doses)
        return replace(
            self._facing(self.engine.tail(inside)),
            draws=DoseDraws(self, inside),
            verdict=standing.verdict(),
            gates=self.gates,
            resolved=standing.resolved,
            refused=standing.refused,
        )

    def estimates(self, curves: Sequence[Curve], standing: Standing) -> FloatArray:
        """By (curve, dose), NaN where refused, with one warning for them all."""
        inside = self.data.inside(standing.doses)
        values = np.empty((len(curves), inside.size))
        core = np.array([curve.measure == "core" for curve in curves])
        if core.any():
            values[core] = self.sign * core_curve(self.data, self.adjusted, inside, self.core_loss)
        if not core.all():
            others = [curve for curve in curves if curve.measure != "core"]
            values[~core] = self._values(self.engine, others, inside, self._withheld(standing))
        doubted = np.array([self._doubted(curve, standing) for curve in curves])
        if doubted.any():
            self._warn(standing, np.asarray(doubted.any(axis=0)), bool(core.all()))
        return np.where(doubted & (self.gates == "refuse"), np.nan, values)

    def replicates(self, curves: Sequence[Curve], standing: Standing) -> FloatArray:
        """By (replicate, curve, dose)."""
        inside = self.data.inside(standing.doses)
        values = np.empty((self.n_bootstrap, len(curves), inside.size))
        core = np.array([curve.measure == "core" for curve in curves])
        if core.any():
            values[:, core] = self.sign * self._core_replicates(inside)[:, None]
        if not core.all():
            others = [curve for curve in curves if curve.measure != "core"]
            withheld = self._withheld(standing)
            values[:, ~core] = self.each_replicate(self._values, others, inside, withheld)
        return values

    def each_replicate(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """`function(engine, *args)` for each replicate of the engine."""
        seeds, size = spawn(self.seed, self.n_bootstrap), _REPLICATES_PER_JOB
        jobs = [
            (self.engine, seeds[i : i + size], function, args) for i in range(0, len(seeds), size)
        ]
        found = run_jobs(_replicate, jobs, n_jobs=self.n_jobs, label="Bootstrap")
        return [one for job in found for one in job]

    def _warn(self, standing: Standing, doubted: BoolArray, vital_only: bool) -> None:
        where = f"at {doubted.sum():,} of {doubted.size:,} doses" if doubted.size > 1 else "here"
        reasons = " ".join(standing.verdict(vital_only).reasons)
        if self.gates == "refuse":
            warn(f'values are NaN {where}. {reasons} gates="warn" gives the numbers anyway.')
        else:
            warn(f"the data do not support the values {where}. {reasons}")

    def _facing(self, tail: Tail) -> Tail:
        """An engine's tail in the user's own direction."""
        return tail if self.sign > 0 else replace(tail, threshold=-tail.threshold, side="lower")

    def _withheld(self, standing: Standing) -> BoolArray:
        return standing.refused & (self.gates == "refuse")

    def _doubted(self, curve: Curve, standing: Standing) -> BoolArray:
        if curve.measure == "core":
            return standing.unknown
        if curve.measure in ("quantile", "quantile_slope"):
            depth = curve.level if self.sign > 0 else 1 - curve.level
            return standing.refused & (depth > standing.resolved + 1e-13)
        return standing.refused

    def _values(
        self, engine: Engine, curves: Sequence[Curve], doses: FloatArray, withheld: BoolArray
    ) -> FloatArray:
        """The curves of one engine. At `withheld` doses a quantile comes from the body alone."""
        upper = engine.tail(doses)
        tail = self._facing(upper)

        def from_body(one: Tail) -> Tail:
            return replace(one, refused=withheld, resolved=1.0) if withheld.any() else one

        if any(curve.measure == "quantile_slope" for curve in curves):
            step = engine.slope_step()
            left, right = (self.data.inside(doses + shift) for shift in (-step, step))
            before, after = (from_body(self._facing(engine.tail(at))) for at in (left, right))
        measures = {
            "quantile": lambda level: from_body(tail).quantile(level),
            "expected_shortfall": tail.expected_shortfall,
            "quantile_slope": lambda p: (after.quantile(p) - before.quantile(p)) / (right - left),
            "mean": lambda _: self.sign * engine.mean(doses, upper),
            "shape": lambda _: tail.shape,
        }
        return np.array([measures[measure](level) for measure, level in curves])

    def _core_replicates(self, doses: FloatArray) -> FloatArray:
        """The core is smooth in the rows' weights, so its replicates are taken to first order."""
        fits = [local_linear(self.data, self.adjusted, dose, self.core_loss) for dose in doses]
        found = []
        for rng in spawn(self.seed, self.n_bootstrap):
            extra = rng.standard_exponential(self.adjusted.size) - 1
            found.append([fit.value + fit.influence @ extra[fit.rows] for fit in fits])
        return np.array(found)


def _replicate(
    engine: Engine,
    seeds: list[np.random.Generator],
    function: Callable[..., Any],
    args: tuple[Any, ...],
) -> list[Any]:
    return [function(engine.resampled(rng), *args) for rng in seeds]


@dataclass(frozen=True, eq=False)
class DoseDraws(Frozen):
    """The bootstrap tails at some doses, fitted when an interval is asked for."""

    model: DoseModel
    doses: FloatArray

    def take(self, rows: slice) -> Tail:
        tails = self.model.each_replicate(_tail_at, self.doses[rows])

        def stacked(parts: list[Any], names: Sequence[str]) -> list[FloatArray]:
            return [np.array([getattr(part, name) for part in parts]) for name in names]

        body = GridBody(*stacked([tail.body for tail in tails], ("amounts", "levels")))
        threshold, scale, shape, rate = stacked(tails, ("threshold", "scale", "shape", "rate"))
        return Tail(threshold, scale, shape, rate, body)


def _tail_at(engine: Engine, doses: FloatArray) -> Tail:
    return engine.tail(doses)
