"""The main fit: a threshold, a generalised Pareto law above it, intervals and a verdict."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.claims.audit import declared
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.features import as_table
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, RandomState
from tailstat.evt.peaks import drift, misfit, tail_checks, threshold_path
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.tail_draws import SampleDraws, parameter_draws
from tailstat.evt.peaks.threshold_path import ThresholdPath
from tailstat.evt.tail import gather
from tailstat.evt.threshold import auto
from tailstat.evt.threshold.selection import METHODS, ThresholdSelection, choose


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailFit(Tail):
    """A `Tail` fitted to one sample. `selection` is None when the threshold was given."""

    draws: SampleDraws
    data: Sample
    loglik: float
    n_exceedances: int
    selection: ThresholdSelection | None

    _plotter = "tail_fit.plot_tail_fit"

    @property
    def n(self) -> int:
        """The number of losses used."""
        return self.data.n

    @property
    def n_dropped(self) -> int:
        """The number of missing or infinite losses left out."""
        return self.data.n_dropped

    @property
    def n_censored(self) -> int:
        """The number of losses that reached their limit."""
        return 0 if self.data.censored is None else int(self.data.censored.sum())

    @property
    def start(self) -> float:
        """Where the fitted law takes over, on the scale of `data`."""
        return self._sign * (self.threshold if self.join is None else self.join)

    @property
    def suggested_limits(self) -> tuple[float, ...]:
        """The amounts at which the losses pile up as if capped at undeclared limits."""
        return tail_checks.suggested_limits(self.data, self.start)

    @property
    def residuals(self) -> FloatArray:
        """The exceedances on the standard exponential scale, in rising order."""
        scale = float(self.splice().scale[0])
        return misfit.residuals(self.data.excesses(self.start), scale, self.shape)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of scale and shape at this one threshold."""
        names = ["scale", "shape"]
        return pd.DataFrame(np.cov(self._at_threshold), names, names)

    @cached_property
    def _at_threshold(self) -> FloatArray:
        """Draws of the scale and the shape, with the threshold held fixed."""
        rng = checks.as_generator(self.draws.seed)
        return np.array(parameter_draws(self.data.excesses(self.start), self.draws.shape.size, rng))

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The estimates with their intervals; scale and rate are at the chosen threshold."""
        ends, draws = checks.interval_ends(confidence), self.draws
        # The shape is near the average over thresholds, and so is no noisier than the average of
        # their intervals says. Pooling the draws would count their differences twice.
        groups = [draws.threshold == threshold for threshold in np.unique(draws.threshold)]
        spread = np.sqrt(self.data.log_rate_variance(np.array(self.start)))
        bounds = [
            np.quantile(self._sign * draws.threshold, ends),
            np.sum([g.mean() * np.quantile(draws.shape[g], ends) for g in groups], axis=0),
            np.quantile(self._at_threshold[0], ends),
            np.minimum(self.rate * np.exp(spread * ndtri(ends)), 1),
        ]
        estimate = np.array([self.threshold, self.shape, self.scale, self.rate])
        lower, upper = np.transpose(bounds)
        return pd.DataFrame(
            {
                "estimate": estimate,
                "lower": np.minimum(lower, estimate),
                "upper": np.maximum(upper, estimate),
            },
            index=["threshold", "shape", "scale", "exceedance_rate"],
        )

    def _headline(self) -> str:
        how = "as given" if self.selection is None else self.selection.method
        chance = 1 - self.reach if self.side == "upper" else self.reach
        reach = "The data reach to no level in the tail."
        if chance < 1:
            one_in = float(f"{1 / chance:.2g}")
            reach = f"The data reach to 1 loss in {one_in:,.0f}."
            if one_in > self.n:
                reach = (
                    f"Beyond 1 loss in {self.n:,}, figures rest on the fitted tail alone; "
                    f"quote none beyond 1 in {one_in:,.0f}."
                )
        return (
            f"Generalised Pareto {self.side} tail: {self.n_exceedances:,} of {self.n:,} losses "
            f"beyond {figure(self.threshold)} ({how}); 90% intervals\n{self.verdict.describe()}"
            f"\n{reach}"
        )


def fit_tail(
    losses: Any,
    threshold: Any = "auto",
    censored: Any = None,
    truncation: Any = None,
    gates: str = "refuse",
    *,
    data: Any = None,
    limit: Any = None,
    date: Any = None,
    column: str | None = None,
    side: str = "upper",
    missing: str = "raise",
    accept: Any = (),
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> TailFit:
    """Fit the tail of one sample of losses.

    Args:
        losses: Amounts from the ground up. A Dask series, or the path of a Parquet file or
            folder, is read piece by piece and may be larger than memory.
        threshold: An amount, or a method of `select_threshold`. When a method chooses it, the
            intervals include that choice.
        censored: True where a loss reached its limit.
        truncation: The deductible, for all rows or by row.
        gates: Where a check fails, "refuse" gives NaN for extrapolated values and "warn" gives
            the numbers. Both warn.
        data: A table. Each input with one value per loss may then be a column's name.
        limit: The policy limit from the ground up, for all rows or by row, in place of `censored`.
        date: Each loss's date or year. The verdict then tests for drift over time.
        column: The column of losses, if `losses` is a table or a path.
        side: "upper" or "lower".
        missing: "drop" leaves out missing and infinite losses, and counts them.
        accept: Findings of the audit of `data` that are to fail no check, such as "duplicates";
            and "piles", if equal losses short of the largest are fixed payments and not limits.
        random_state: Seeds the intervals, and the resamples of "eqd" and "forwardstop".
        n_jobs: Cores for those resamples, and for reading Parquet.

    >>> fit = fit_tail(np.random.default_rng(1).pareto(2, 5000))
    >>> fit.verdict.supported, round(fit.shape, 1)
    (True, 0.5)
    """
    checks.as_gates(gates)
    if isinstance(losses, str) and gather.is_remote(data):
        losses, column, data = data, losses, None
    elif column is not None and not gather.is_remote(losses):
        losses, data = column, as_table(losses)
    terms = {"censored": censored, "limit": limit, "truncation": truncation}
    if data is not None or not gather.is_remote(losses):
        read = read_losses(losses, data=data, **terms, missing=missing, side=side, accept=accept)
        years = None if date is None else drift.read_years(date, data, read)
        return fit_losses(read, years, threshold, gates, random_state, n_jobs)
    if date is not None or any(term is not None for term in terms.values()):
        raise InputError(
            "limits, deductibles and dates need every loss in memory. Load the columns first, "
            "with .compute() or tailstat.read_table."
        )
    floor = np.inf
    if not isinstance(threshold, str):
        floor = checks.as_sign(side) * checks.as_number(threshold, "threshold")
    sample = gather.gather(losses, column, floor, missing, side, n_jobs)
    fit = _fit(sample, threshold, gates, random_state, n_jobs)
    if (audit := declared(accept, sample.n)) is None:
        return fit
    return replace(fit, verdict=audit.applied_to(fit.verdict), refused=None)


def fit_losses(read: Losses, years: FloatArray | None, *options: Any) -> TailFit:
    """`fit_tail` of losses that have been read, with the time of each if that is known."""
    # Sorting is in place, and the test for drift needs the losses beside their dates.
    sample = Sample.sort(read if years is None else read._replace(values=read.values.copy()))
    fit = _fit(sample, *options)
    verdict = read.audited(fit.verdict)
    if years is not None:
        trend = drift.drift_check(read, years, sample.body)
        verdict = replace(verdict, checks=(*verdict.checks, trend))
    return replace(fit, verdict=verdict, refused=None)


def _fit(
    sample: Sample, threshold: Any, gates: str, random_state: RandomState, n_jobs: int | None
) -> TailFit:
    rng = checks.as_generator(random_state)
    selection, rivals, notes = None, None, []
    if isinstance(threshold, str):
        method = checks.as_choice(threshold, "threshold, unless an amount,", METHODS)
        selection, path = choose(sample, method, random_state=random_state, n_jobs=n_jobs)
        rivals = path if method == "auto" else None
        threshold, notes = selection.threshold, list(selection.notes)
        if np.isnan(threshold):
            raise InputError(f'the {method} rule finds no threshold. {" ".join(notes)} Use "auto".')
    start = sample.sign * checks.as_number(threshold, "threshold")
    _require_exceedances(sample, start)
    join = sample.join_for(start) if rivals is None else start
    if join > start:
        notes.append(
            f"The losses tied at {figure(sample.sign * join)} lie just beyond the threshold and "
            "would collapse the scale. They stay in the body, and the fit starts after them."
        )
    if rivals is None:
        grid = threshold_path.candidates(sample)
        rivals = ThresholdPath.of(sample, grid if selection else grid[grid > join])
    path = ThresholdPath.of(sample, np.array([join])).followed_by(rivals)
    if np.isnan(path.shape[0]):
        raise ConvergenceError(
            f"the likelihood has no maximum beyond {figure(threshold)}. Try another threshold."
        )
    scale, shape = float(path.scale[0]), float(path.shape[0])
    return TailFit(
        threshold=threshold,
        scale=scale - shape * (join - start),
        shape=shape,
        rate=path.rate[0],
        join=sample.sign * join if join > start else None,
        body=sample.body,
        draws=SampleDraws.of(sample, *_plausible(sample, join, selection, rivals), rng),
        verdict=tail_checks.judge(sample, path, notes),
        gates=gates,
        resolved=sample.resolved,
        side=sample.side,
        data=sample,
        loglik=float(path.loglik[0]),
        n_exceedances=int(sample.count_above(start)),
        selection=selection,
    )


def _require_exceedances(sample: Sample, threshold: float) -> None:
    part = sample.excesses(threshold)
    if threshold_path.can_fit(part):
        return
    if part.excess.size == sample.n or sample.n > checks.FEWEST_TO_FIT:
        checks.require_distinct(sample.values, min(3, sample.n))
    if part.events >= checks.FEWEST_TO_FIT:
        checks.require_distinct(part.excess, 3, "exceedances")
    counts = part.excess.size, part.events, sample.n
    cause = checks.too_few_exceedances(*counts, threshold, sample.values[-1], sample.sign)
    raise InputError(f'{cause} Or use threshold="auto".')


def _plausible(
    sample: Sample, chosen: float, selection: ThresholdSelection | None, rivals: ThresholdPath
) -> tuple[FloatArray, FloatArray]:
    """The thresholds that the intervals range over, and their weights."""
    if selection is None or not np.isfinite(rivals.shape).any():
        return np.array([chosen]), np.ones(1)
    weights = auto.weigh(rivals, sample.n, cautious=True)
    if selection.method == "auto":
        return rivals.threshold, weights
    return np.append(rivals.threshold, chosen), np.append(weights, 1.0) / 2
