"""A fit that still has its rows, and works out each table of its curves on first use."""

# The tables are read-only here and in `SavedCurves` alike.
# mypy: disable-error-code="override"

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tailstat.causal.data import DoseAxis, DoseData
from tailstat.causal.fitted_curves import DoseDraws as DoseDraws  # where pickles look for it
from tailstat.causal.fitted_curves import FittedCurves, SavedCurves, Smoothing
from tailstat.causal.local import LocalTailFit
from tailstat.causal.location import LocalLine, influence, local_linear
from tailstat.causal.pooled import PooledFit
from tailstat.causal.propensity import Propensity
from tailstat.causal.residual import ResidualFit
from tailstat.causal.standing import DoseCheck
from tailstat.causal.tabulated import ReplicateTails, SiteTails
from tailstat.core.parallel import run_jobs, spawn
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check

Engine = PooledFit | LocalTailFit | ResidualFit

_REPLICATES_PER_JOB = 20


@dataclass(frozen=True, eq=False)
class DoseModel(FittedCurves):
    """`engine` works on `sign` times the outcome; `adjusted` is that less the covariates' part.

    Without `sites`, as in files of format 1, each question's own doses are the sites.
    """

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
    sites: Any = None

    def covering(self, *doses: FloatArray) -> Self:
        if self.sites is not None:
            return self
        return replace(self, sites=np.unique(self.axis.inside(np.concatenate(doses))))

    def _stored_form(self) -> SavedCurves:
        """Every table, and none of the rows."""
        whole = self.covering(self.data.sites())
        return SavedCurves(*(getattr(whole, field.name) for field in fields(SavedCurves)))

    @property
    def data(self) -> DoseData:
        return self.engine.data

    @property
    def axis(self) -> DoseAxis:
        return self.data.axis

    @property
    def smoothing(self) -> Smoothing:
        engine = self.engine
        return Smoothing(engine.body_widths, engine.slope_widths, not isinstance(engine, PooledFit))

    @cached_property
    def tails(self) -> SiteTails:
        return _tails(self.engine, self.sites)

    @cached_property
    def replicate_tails(self) -> ReplicateTails:
        seeds, size = spawn(self.seed, self.n_bootstrap), _REPLICATES_PER_JOB
        jobs = [
            (self.engine, self.sites, self.tails, seeds[i : i + size])
            for i in range(0, len(seeds), size)
        ]
        found = run_jobs(_departures, jobs, n_jobs=self.n_jobs, label="Bootstrap")
        return ReplicateTails.of([one for job in found for one in job])

    @cached_property
    def _lines(self) -> list[LocalLine]:
        return [local_linear(self.data, self.adjusted, dose, self.core_loss) for dose in self.sites]

    @property
    def core(self) -> FloatArray:
        return np.array([line.value for line in self._lines])

    @cached_property
    def replicate_cores(self) -> FloatArray:
        """The core is smooth in the rows' weights, so its replicates are taken to first order."""
        pulls = [
            influence(self.data, self.adjusted, dose, self.core_loss, line)
            for dose, line in zip(self.sites, self._lines, strict=True)
        ]
        moves = []
        for rng in spawn(self.seed, self.n_bootstrap):
            extra = rng.standard_exponential(self.adjusted.size) - 1
            moves.append([pull @ extra[rows] for rows, pull in pulls])
        return self.core + np.array(moves)

    @cached_property
    def shape_errors(self) -> FloatArray:
        return self.engine.shape_error(self.sites)

    @cached_property
    def checks(self) -> list[DoseCheck]:
        overlap = self.propensity.dose_checks(self.data, self.sites) if self.propensity else []
        return [*overlap, *self.engine.dose_checks(self.sites)]


def _tails(engine: Engine, sites: FloatArray) -> SiteTails:
    tail = engine.tail(sites)
    return SiteTails.of(tail, engine.mean(sites, tail))


def _departures(
    engine: Engine, sites: FloatArray, fitted: SiteTails, seeds: list[np.random.Generator]
) -> list[tuple[FloatArray, FloatArray]]:
    return [fitted.departure(_tails(engine.resampled(rng), sites)) for rng in seeds]
