"""Clusters of exceedances in a series, and the extremal index."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.clock import as_times, elapsed, record_gaps
from tailstat.claims.losses import read_losses
from tailstat.claims.periods import observed_years
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Result
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.evt.classical.gpd_fit import GPDFit, fit_gpd

_DAY = pd.Timedelta(days=1)
_DURATIONS = (str, datetime.timedelta, np.timedelta64)


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """Exceedances grouped into clusters.

    `exceedances` holds their positions in the input, in time order, and `labels` their clusters.
    `waits` are the times from each to the next, in steps of the series. A wait longer than `run`
    starts a new cluster. `values` is the input, with NaN where it was missing.
    """

    values: FloatArray
    times: pd.Index | None
    threshold: float
    exceedances: IntArray
    labels: IntArray
    waits: FloatArray
    run: Any
    method: str
    side: str

    _plotter = "clusters.plot_clusters"

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return int(self.labels[-1]) + 1

    @property
    def n_exceedances(self) -> int:
        """How many values are strictly beyond the threshold."""
        return self.exceedances.size

    @property
    def n_dropped(self) -> int:
        """How many values were missing."""
        return int(np.isnan(self.values).sum())

    @property
    def sizes(self) -> IntArray:
        """The number of exceedances in each cluster."""
        return np.bincount(self.labels)

    @property
    def peaks(self) -> IntArray:
        """The position in the input of each cluster's most extreme value."""
        depth = -checks.as_sign(self.side) * self.values[self.exceedances]
        return self.exceedances[np.lexsort((depth, self.labels))[self._firsts]]

    @property
    def maxima(self) -> FloatArray:
        """Each cluster's most extreme value."""
        return self.values[self.peaks]

    @property
    def extremal_index(self) -> float:
        """About 1 over the mean cluster size: 1 when extremes come alone."""
        if self.method == "runs":
            return self.n_clusters / self.n_exceedances
        return _intervals_estimate(self.waits)

    def extremal_index_interval(
        self, confidence: float = 0.9, random_state: RandomState = 0
    ) -> tuple[float, float]:
        """Bounds at `confidence` from resampled clusters, with the seed `random_state`."""
        ends = checks.interval_ends(confidence)
        if self.n_clusters < 10:
            raise InputError(
                f"an interval needs 10 clusters, and there are {self.n_clusters}. "
                "Lower the threshold."
            )
        rng, count = checks.as_generator(random_state), self.n_clusters
        estimates: list[Any] = []
        for _ in range(1000):
            times = np.bincount(rng.integers(count, size=count), minlength=count)
            if self.method == "runs":
                estimates.append(count / (times @ self.sizes))
            else:  # a cluster brings the waits inside it and the one that ends it
                estimates.append(
                    _intervals_estimate(np.repeat(self.waits, times[self.labels[:-1]]))
                )
        lower, upper = np.quantile(estimates, ends)
        return float(lower), float(upper)

    def fit(self) -> GPDFit:
        """The GPD fit to the cluster maxima, whose rate is clusters per observation.

        The other exceedances become ordinary values, so its return levels count a cluster once.
        """
        values = self.values.copy()
        # Spread over the values short of the threshold: at any one amount they would be a pile.
        values[self.exceedances] = np.nan
        ordinary = np.sort(np.append(values[~np.isnan(values)], self.threshold))
        values[self.exceedances] = ordinary[
            np.arange(self.n_exceedances) * ordinary.size // self.n_exceedances
        ]
        values[self.peaks] = self.maxima
        if self.n_clusters < 10:
            raise InputError(
                f"there are only {counted(self.n_clusters, 'cluster')}; a fit needs 10. "
                "Lower the threshold or shorten the run."
            )
        return fit_gpd(values[~np.isnan(values)], self.threshold, side=self.side)

    def return_levels(
        self,
        periods: Any = (10, 50, 100, 200),
        per_year: float | None = None,
        *,
        years: float | None = None,
        confidence: float = 0.9,
        method: str | None = None,
    ) -> pd.DataFrame:
        """The levels that one cluster passes in each period, with intervals.

        Args:
            periods: Return periods in years.
            per_year: Observations a year. With dates, the default is taken from the observed time.
            years: The observed time, in place of `per_year`.
            confidence: The intervals' coverage.
            method: "profile" (the default) or "delta".
        """
        fit = self.fit()
        if per_year is not None and years is not None:
            raise InputError("per_year and years each give the record's length. Pass one.")
        if per_year is None and years is None:
            if not isinstance(self.times, pd.DatetimeIndex):
                raise InputError("the series has no dates. Pass per_year (365 for daily values).")
            years = observed_years(self.times[~np.isnan(self.values)])
        if per_year is None:
            per_year = fit.n / checks.as_number(years, "years", above=0)
        rate = checks.as_number(per_year, "per_year", above=0)
        return fit.return_levels(
            periods, claims_per_year=rate, confidence=confidence, method=method
        )

    def summary(self) -> pd.DataFrame:
        """One row per cluster: when it starts, peaks and ends, its size and its maximum."""
        ends = self.exceedances[self._firsts + self.sizes - 1]
        rows = {"start": self.exceedances[self._firsts], "peak": self.peaks, "end": ends}
        columns = {name: at if self.times is None else self.times[at] for name, at in rows.items()}
        extreme = "maximum" if self.side == "upper" else "minimum"
        return pd.DataFrame({**columns, "size": self.sizes, extreme: self.maxima})

    @property
    def _firsts(self) -> IntArray:
        return np.cumsum(self.sizes) - self.sizes

    def _headline(self) -> str:
        dropped = f"; {self.n_dropped:,} missing left out" if self.n_dropped else ""
        return (
            f"{counted(self.n_clusters, 'cluster')} among {self.n_exceedances:,} exceedances of "
            f"{figure(self.threshold)} ({self.method} method, run {self.run}{dropped})\n"
            f"extremal index {figure(self.extremal_index, 3)}"
        )


def decluster(
    values: Any,
    threshold: float,
    run: Any = None,
    *,
    data: Any = None,
    times: Any = None,
    method: str | None = None,
    side: str = "upper",
    missing: str = "raise",
) -> Clusters:
    """Group the values strictly above a threshold into clusters that are nearly independent.

    Args:
        values: The series, in time order unless it has dates.
        threshold: The amount that an extreme value exceeds.
        run: How many values in a row at or under the threshold end a cluster; with numeric
            `times`, how long a wait. With dates it may be a duration, such as "3D" or "72h": a
            longer wait between two exceedances ends a cluster.
        data: The table, if `values` or `times` is the name of a column.
        times: The dates or times of the values, by default the index of a dated series.
        method: "runs", or "intervals" to choose the run from the data (Ferro and Segers). By
            default "runs" if `run` is given.
        side: "lower" groups the values below the threshold.
        missing: "drop" counts a missing value as time without an exceedance.

    >>> decluster([0, 5, 7, 0, 6, 0, 0, 9], threshold=1, run=2).maxima.tolist()
    [7.0, 9.0]
    """
    read = read_losses(values, data=data, missing=missing, side=side, name="values")
    checks.require_distinct(read.values, 2, "values")
    sign, series = read.sign, np.full(read.kept.size, np.nan)
    series[read.kept] = sign * read.values
    threshold, index = checks.as_number(threshold, "threshold"), as_times(times, values, data)
    implied = "intervals" if run is None else "runs"
    if method is not None and checks.as_choice(method, "method", ("runs", "intervals")) != implied:
        raise InputError('method="runs" needs `run`, and method="intervals" chooses its own.')
    # Values that share a time are put in order of size, so that the rows' order does not matter.
    order = np.arange(series.size) if index is None else np.lexsort((series, elapsed(index, _DAY)))
    steps = np.flatnonzero(sign * series[order] > sign * threshold)
    if steps.size < (needed := 2 if run is None else 1):
        end = ("largest", np.nanmax(series)) if sign > 0 else ("least", np.nanmin(series))
        raise InputError(
            f"only {steps.size} of {series.size:,} values pass the threshold {figure(threshold)} "
            f"(the {end[0]} is {figure(end[1])}); this needs {needed}. Move the threshold."
        )
    dated = isinstance(index, pd.DatetimeIndex)
    counts_rows = index is None or (dated and run is not None and not isinstance(run, _DURATIONS))
    clock, breaks, step = _clock(None if index is None else index[order], series.size)
    waits = np.diff(steps).astype(float) if counts_rows else np.diff(clock[steps])
    if run is None:
        length = _intervals_run(waits)
        run = (length * step * _DAY).round("ms") if dated else length * step
    elif counts_rows:
        run = length = checks.as_int(_not_a_duration(run), "run", minimum=0)
    else:
        run = _as_duration(run) if dated else checks.as_number(_not_a_duration(run), "run", above=0)
        length = (run / _DAY if dated else run) / step
    splits = (waits > length * (1 + 1e-9)) | (np.diff(breaks[steps]) > 0)
    labels = np.append(0, np.cumsum(splits))
    return Clusters(series, index, threshold, order[steps], labels, waits, run, implied, side)


def extremal_index(
    values: Any,
    threshold: float,
    run: Any = None,
    *,
    data: Any = None,
    times: Any = None,
    method: str | None = None,
    side: str = "upper",
    missing: str = "raise",
) -> float:
    """How far extremes come alone: 1 without clustering, 0.5 for clusters of two on average.

    It is Ferro and Segers's intervals estimator, or with `run` the number of clusters over the
    number of exceedances. The arguments are those of `decluster`, whose result has an interval.
    """
    options: dict[str, Any] = {"times": times, "method": method, "side": side, "missing": missing}
    return decluster(values, threshold, run, data=data, **options).extremal_index


def _clock(times: pd.Index | None, size: int) -> tuple[FloatArray, IntArray, float]:
    """Each row's observed time in steps, the record's gaps before it, and the step's length."""
    if times is None:
        return np.arange(float(size)), np.zeros(size, dtype=np.intp), 1.0
    spacings = np.diff(elapsed(times, _DAY), prepend=0.0)
    moves, gaps = spacings > 0, np.zeros(size, dtype=bool)
    if not moves.any():
        raise InputError("all the values have the same time. Check `times`.")
    if isinstance(times, pd.DatetimeIndex):
        gaps[moves] = record_gaps(spacings[moves] / 365.25)
    step = float(np.median(spacings[moves]))
    # A gap in the record is no evidence of a long wait between extremes.
    steps = np.where(gaps, 1.0, spacings / step)
    whole = np.abs(steps - steps.round()) < 1e-6
    return np.cumsum(np.where(whole, steps.round(), steps)), np.cumsum(gaps), step


def _intervals_estimate(waits: FloatArray) -> float:
    """Ferro and Segers, "Inference for clusters of extreme values"."""
    if not waits.any():
        return 1 / (waits.size + 1)
    # The less biased form counts on waits that are whole steps.
    if waits.max() > 2 and waits.min() >= 1 and np.all(waits == waits.round()):
        mean, square = (waits - 1).mean(), ((waits - 1) * (waits - 2)).mean()
    else:
        mean, square = waits.mean(), np.square(waits).mean()
    return min(1.0, float(2 * mean**2 / square))


def _intervals_run(waits: FloatArray) -> float:
    """The longest wait inside a cluster, if there are as many as the extremal index implies."""
    between = int(_intervals_estimate(waits) * (waits.size + 1))
    return float(np.sort(waits)[::-1][between]) if between < waits.size else 0.0


def _not_a_duration(run: Any) -> Any:
    if isinstance(run, _DURATIONS):
        raise InputError(f"run={run!r} is a duration, which needs dates. Pass them as `times`.")
    return run


def _as_duration(run: Any) -> pd.Timedelta:
    try:
        # Without a unit pandas would read "3" as nanoseconds.
        duration = pd.NaT if isinstance(run, str) and run[-1:].isdigit() else pd.Timedelta(run)
    except (ValueError, TypeError):
        duration = pd.NaT
    if not duration >= pd.Timedelta(0):
        raise InputError(f'run must be a count or a duration such as "3D" or "72h", not {run!r}.')
    return duration
