"""Choose the threshold above which a generalised Pareto law is fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.checks import FEWEST_TO_FIT
from tailstat.core.errors import InputError, warn
from tailstat.core.parallel import run_jobs, spawn
from tailstat.core.result import Result
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, RandomState
from tailstat.evt.peaks import threshold_path
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import MOST_EXCEEDANCES, ThresholdPath
from tailstat.evt.threshold import auto
from tailstat.evt.threshold.composite import CompositeTail, composite_tail
from tailstat.evt.threshold.eqd import quantile_discrepancy
from tailstat.evt.threshold.forwardstop import forward_stop, p_value

METHODS = ("auto", "eqd", "forwardstop", "composite")


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSelection(Result):
    """The chosen `threshold`, and the `table` of candidates that it was chosen from.

    For `method="composite"`, `composite` holds that rule's whole output. If the rule refuses,
    the threshold is NaN and the notes say why.
    """

    threshold: float
    method: str
    n_exceedances: int
    columns: dict[str, Any]
    notes: tuple[str, ...] = ()
    composite: CompositeTail | None = None

    _plotter = "threshold.plot_threshold"

    @property
    def table(self) -> pd.DataFrame:
        """One row per candidate: its fit, the method's criterion, and whether it was chosen."""
        return pd.DataFrame(self.columns, copy=True)

    def summary(self) -> pd.DataFrame:
        """The table of candidates."""
        return self.table

    def _headline(self) -> str:
        head = f"Threshold {figure(self.threshold)} ({self.method}), "
        return "\n".join([f"{head}{self.n_exceedances:,} exceedances", *self.notes])


def select_threshold(
    values: Any,
    method: str = "auto",
    *,
    candidates: Any = None,
    data: Any = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    side: str = "upper",
    missing: str = "raise",
    accept: Any = (),
    n_resamples: int = 100,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> ThresholdSelection:
    """Choose a threshold for a generalised Pareto fit.

    Args:
        values: The losses, from the ground up.
        method: "auto" (ours), "eqd" (Murphy, Tawn and Varty), "forwardstop" (Bader, Yan and
            Zhang) or "composite" (Uehara).
        candidates: Thresholds to choose from. By default they are spaced geometrically in the
            number of exceedances for "auto", and are the 0, 5, ..., 95% quantiles for "eqd" and
            "forwardstop". One that leaves too few exceedances is flagged in the table.
        data: A table. Each input with one value per loss may then be a column's name.
        limit: The policy limit from the ground up, for all rows or by row, in place of `censored`.
        censored: True where a loss reached its limit.
        truncation: The deductible, for all rows or by row.
        side: "upper" or "lower".
        missing: "drop" leaves out missing and infinite losses.
        accept: Findings of the audit of `data` not to warn of, such as "duplicates".
        n_resamples: Resamples per candidate for "eqd" and "forwardstop".
        random_state: Seeds those resamples; "auto" uses none.
        n_jobs: Cores for those resamples.
    """
    terms = {"censored": censored, "limit": limit, "truncation": truncation}
    read = read_losses(values, data=data, **terms, missing=missing, side=side, accept=accept)
    read.warn_of_findings()
    selection, _ = choose(Sample.sort(read), method, candidates, n_resamples, random_state, n_jobs)
    if selection.notes:
        warn(" ".join(selection.notes))
    return selection


def choose(
    sample: Sample,
    method: str,
    candidates: Any = None,
    n_resamples: int = 100,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> tuple[ThresholdSelection, ThresholdPath]:
    """The selection for a checked sample, and the fits that it rests on."""
    checks.as_choice(method, "method", METHODS)
    resamples = checks.as_int(n_resamples, "n_resamples", minimum=1)
    threshold_path.require_sample(sample)
    if method == "composite":
        return _composite(sample, candidates, random_state)
    path = ThresholdPath.of(sample, _thresholds(sample, method, candidates))
    fitted = np.flatnonzero(np.isfinite(path.shape))
    if not fitted.size:
        raise InputError(
            f"no candidate threshold leaves {FEWEST_TO_FIT} exactly known losses, not all alike, "
            f"among the {sample.n:,} (the most extreme is {figure(sample.sign * sample.values[-1])}"
            "). Try lower candidates, or pool more years or segments."
        )
    criterion, notes = np.full(path.threshold.size, np.nan), []
    generators = spawn(random_state, fitted.size)
    if method == "auto":
        name, criterion = "weight", auto.weigh(path, sample.n)
        chosen = auto.representative(path, criterion)
    elif method == "eqd":
        parts = (sample.excesses(threshold) for threshold in path.threshold[fitted])
        jobs = ((part, rng, resamples) for part, rng in zip(parts, generators, strict=True))
        criterion[fitted] = run_jobs(quantile_discrepancy, jobs, n_jobs=n_jobs, label="Threshold")
        name, chosen = "discrepancy", int(np.nanargmin(criterion))
    else:
        tests = (
            (path.anderson_darling[j], path.shape[j], int(path.count[j]), rng, resamples)
            for j, rng in zip(fitted, generators, strict=True)
        )
        criterion[fitted] = run_jobs(p_value, tests, n_jobs=n_jobs, label="Threshold")
        rejected = forward_stop(criterion[fitted], 0.05)
        name, chosen = "p_value", fitted[min(rejected, fitted.size - 1)]
        if rejected == fitted.size:
            notes.append("ForwardStop rejects every candidate; the highest is used.")
    threshold, count = float(sample.sign * path.threshold[chosen]), int(path.count[chosen])
    columns = _columns(sample, path, name, criterion, chosen)
    return ThresholdSelection(threshold, method, count, columns, tuple(notes)), path


def _columns(
    sample: Sample, path: ThresholdPath, name: str, criterion: FloatArray, chosen: int | None
) -> dict[str, Any]:
    table = path.table(sample.sign)
    table[name], table["chosen"] = criterion, table.index == chosen
    return {str(key): column.to_numpy() for key, column in table.items()}


def _composite(
    sample: Sample, candidates: Any, random_state: RandomState
) -> tuple[ThresholdSelection, ThresholdPath]:
    if candidates is not None or sample.variance is not None or sample.values.size < sample.n:
        raise InputError(
            "the composite rule needs every loss, known exactly, and sets its own candidates. "
            'Use "auto" with limits, deductibles, candidates or data on a cluster.'
        )
    rule = composite_tail(sample.values, random_state=random_state)
    path = ThresholdPath.of(sample, rule.centre + rule.table["threshold"].to_numpy())
    chosen = rule.best if rule.verdict.supported else None
    columns = _columns(sample, path, "gain", rule.table["gain"].to_numpy(), chosen)
    threshold = rule.centre + rule.threshold
    count, notes = int(sample.count_above(threshold)), tuple(rule.verdict.reasons)
    return ThresholdSelection(
        sample.sign * threshold, "composite", count, columns, notes, rule
    ), path


def _thresholds(sample: Sample, method: str, candidates: Any) -> FloatArray:
    if candidates is not None:
        given = checks.as_vector(candidates, "candidates")
        if not np.isfinite(given).all():
            raise InputError("candidates has missing or infinite values. Pass finite thresholds.")
        return np.unique(sample.sign * given)
    if method == "auto":
        return threshold_path.candidates(sample)
    top = sample.values[-MOST_EXCEEDANCES - 1 :]
    quantiles = np.unique(np.quantile(top, np.arange(20) / 20))
    return quantiles[sample.count_above(quantiles) > FEWEST_TO_FIT]
