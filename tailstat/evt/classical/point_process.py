"""The Poisson process of exceedances, in the parameters of the annual maximum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailstat.claims.clock import as_times
from tailstat.claims.periods import observed_years
from tailstat.core import checks, gev, gpd
from tailstat.core.errors import ConvergenceError, InputError, warn
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Verdict
from tailstat.evt.classical.exceedances import HARMLESS, ThresholdedLosses
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.likelihood import Likelihood, LikelihoodTerms
from tailstat.evt.classical.maximum_likelihood import EDGE_NOTE
from tailstat.evt.classical.parameters import ParameterModel
from tailstat.evt.peaks.gpd_solver import solve_gpd


def fit_point_process(
    values: Any,
    threshold: Any,
    per_year: float | None = None,
    *,
    years: float | None = None,
    times: Any = None,
    data: Any = None,
    loc: float | str | None = None,
    scale: float | str | None = None,
    shape: float | str | None = None,
    side: str = "upper",
    missing: str = "raise",
    accept: str | Sequence[str] = (),
) -> "PointProcessFit":
    """Fit the number and size of the exceedances together.

    The parameters are those of the annual maximum, so they do not depend on the threshold. The
    length of the record comes from one of `per_year`, `years` and `times`. `loc`, `scale`,
    `shape`, `side` and `missing` are as in `fit_gev`, and `accept` as in `fit_gpd`.

    Args:
        values: All the observations, or the name of their column in `data`.
        threshold: One amount, or one for each row.
        per_year: Observations a year, such as 365. Dropped rows are time not observed.
        years: The observed time, which the rows share equally.
        times: The rows' dates, by default the index of a dated series. Gaps do not count.
        data: A table with one row per observation, for the formulas and for columns by name.
    """
    model, read = ParameterModel.read(
        values,
        (loc, scale, shape),
        data=data,
        missing=missing,
        side=side,
        name="values",
        accept=accept,
        expected=HARMLESS,
    )
    losses, count = ThresholdedLosses.of(read, threshold, data), read.values.size
    if sum(option is not None for option in (per_year, years, times)) > 1:
        raise InputError("per_year, years and times each give the record's length. Pass one.")
    if per_year is not None:
        years = count / checks.as_number(per_year, "per_year", above=0)
    elif years is not None:
        years = checks.as_number(years, "years", above=0)
    elif (dates := as_times(times, values, data)) is not None:
        years = observed_years(dates[read.kept])
    else:
        raise InputError("the record's length is unknown. Pass per_year (365 for daily values).")
    # Each row waits for an exceedance for an equal time; alike rows can share one term.
    waits = count if model.formulas or np.ndim(losses.threshold) else 1
    rows = losses.rows
    terms = LikelihoodTerms(
        np.concatenate([losses.values[rows], np.broadcast_to(losses.start, waits)]),
        np.concatenate([rows, np.arange(waits)]),
        density=np.repeat([1.0, 0.0], [rows.size, waits]),
        intensity=np.repeat([0.0, years / waits], [rows.size, waits]),
    )
    coefficients, loglik = _solve(Likelihood(terms, model.design(), read.sign), losses, years)
    found = coefficients, loglik, model, terms, "mle", side, count, read.n_dropped, 0
    return PointProcessFit(*found, losses, years, positions=read.positions)


def _solve(
    likelihood: Likelihood, losses: ThresholdedLosses, years: float
) -> tuple[FloatArray, float]:
    """Without covariates the likelihood splits into a Poisson count and a GPD, so the answer
    needs no search in three dimensions; with them, that answer is the start."""
    excess, count = losses.above.excess - losses.gap, losses.rows.size
    plain, variate = solve_gpd(excess), np.log(count / years)
    level = float(np.mean(losses.start))

    def annual(scale: float, shape: float) -> FloatArray:
        loc = level + scale * float(gpd.from_hazard(variate, shape))
        return likelihood.constant(loc, scale * np.exp(shape * variate), shape)

    design = likelihood.design
    if design.names == ["loc", "scale", "shape"] and np.ndim(losses.threshold) == 0:
        if not plain.converged:
            raise ConvergenceError("the likelihood has no maximum. Try another threshold.")
        if plain.shape <= -1:
            warn(EDGE_NOTE)
        point = annual(plain.scale, plain.shape)
        return likelihood.back @ point, float(plain.loglik + count * (variate - 1))
    shapes = (max(plain.shape, -0.7), 0.0) if design.shape.names else (design.shape.fixed,) * 2
    starts = map(annual, (plain.scale, excess.mean()), shapes)
    best = likelihood.best([likelihood.climb(start) for start in starts])
    return likelihood.back @ best.point, best.value


@dataclass(frozen=True, eq=False, repr=False)
class PointProcessFit(GEVFit):
    """The law of the annual maximum, fitted to the exceedances of `years` of record."""

    losses: ThresholdedLosses
    years: float

    @property
    def threshold(self) -> Any:
        """The threshold: one amount, or one for each row."""
        return self._sign * self.losses.threshold

    @property
    def n_exceedances(self) -> int:
        """How many values are strictly beyond the threshold."""
        return self.losses.count

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know before relying on the fit."""
        return (*super().notes, *self.losses.notes(self._sign, self.verdict))

    @cached_property
    def verdict(self) -> Verdict:
        """The checks that `fit_tail` makes too. Here a failed one withholds nothing."""
        return self.losses.judge(self._hazards()[1], self._sign)

    def _hazards(self) -> tuple[IntArray, FloatArray]:
        return self.losses.rows, self.losses.hazards(*self._plain_parameters(None))

    def frequency(self, amount: Any, data: Any = None) -> Any:
        """The expected number of values a year beyond `amount`, for each row of `data`."""
        return self._apply(gev.intensity, self._amounts(amount), data)

    def _title(self) -> str:
        where = "their thresholds" if np.ndim(self.threshold) else figure(self.threshold)
        return (
            f"Point-process fit to {self.n_exceedances:,} exceedances of {where} in "
            f"{figure(self.years)} years"
        )
