"""The checks that a one-sample tail must pass before it is extrapolated.

A departure fails only if it is both beyond chance and large enough to matter, so a large sample
is not refused for being large.
"""

import numpy as np

from tailstat.core.text import counted, figure
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import misfit
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST, MOST_EXCEEDANCES, ThresholdPath

_SHAPE_SLACK = 0.1
_COUNT_RATIO = 1.25
_TIED_SHARE = 0.2
_HIGHER = "Try a more extreme threshold, or fit the segments of the portfolio apart."


def judge(sample: Sample, path: ThresholdPath, notes: list[str]) -> Verdict:
    """The verdict on the first fit of the path; the others are at higher thresholds."""
    found = [
        _count(path),
        _stability(sample, path),
        _far_tail(sample, path),
        _ties(sample, path),
        _pile(sample),
        _edge(path),
    ]
    if sample.truncation is not None:
        found.append(_overlap(sample, path))
    return Verdict(tuple(found), (*notes, *_notes(sample, path)))


def _count(path: ThresholdPath) -> Check:
    events = int(path.events[0])
    known = "uncensored " if events < path.count[0] else ""
    finding = (
        f"{events:,} {known}losses lie beyond the threshold; extrapolation needs {FEWEST_TO_TRUST}."
    )
    remedy = "Try a less extreme threshold, or pool more years or segments."
    return Check("count", events >= FEWEST_TO_TRUST, events, FEWEST_TO_TRUST, finding, remedy)


def _stability(sample: Sample, path: ThresholdPath) -> Check:
    gap, error = (matrix[0] for matrix in path.shape_gaps)
    limits = _SHAPE_SLACK + 3 * error
    worst = int(np.argmax(np.abs(gap) / limits))
    if np.isinf(limits[worst]):
        finding = "No more extreme threshold has enough losses to compare the shape with."
        return Check("shape stability", True, np.nan, np.nan, finding)
    moved, limit = abs(gap[worst]), limits[worst]
    finding = (
        f"The shape moves from {path.shape[0]:.2f} to {path.shape[worst]:.2f} at the threshold "
        f"{figure(sample.sign * path.threshold[worst])}; it may move by {limit:.2f}."
    )
    return Check("shape stability", moved <= limit, moved, limit, finding, _HIGHER)


def _far_tail(sample: Sample, path: ThresholdPath) -> Check:
    part = sample.excesses(path.threshold[0])
    counts = misfit.far_tail(misfit.residuals(part, path.scale[0], path.shape[0]))
    ratio = counts.observed / counts.expected
    matters = (ratio > _COUNT_RATIO) | (ratio < 1 / _COUNT_RATIO)
    size = np.where(matters, np.abs(counts.z), 0.0)
    worst = int(size.argmax())
    finding = (
        f"Where the fit expects {counts.expected[worst]:,.0f} of the most extreme losses there are "
        f"{counts.observed[worst]:,.0f}: {size[worst]:.1f} standard errors off, against 3.5."
        if matters.any()
        else "The count beyond each far quantile is within a quarter of what the fit expects."
    )
    return Check("far-tail fit", size[worst] <= 3.5, size[worst], 3.5, finding, _HIGHER)


def _ties(sample: Sample, path: ThresholdPath) -> Check:
    amount, count = sample.largest_tie(path.threshold[0])
    share = count / path.count[0] if count > 1 else 0.0
    finding = (
        f"{count:,} of the {path.count[0]:,.0f} exceedances are tied at "
        f"{figure(sample.sign * amount)} ({share:.1%}); one amount may hold {_TIED_SHARE:.0%}."
        if count > 1
        else "No two exceedances are tied."
    )
    remedy = "Put the threshold at or beyond that amount, or use unrounded amounts."
    return Check("ties", share <= _TIED_SHARE or count < 4, share, _TIED_SHARE, finding, remedy)


def pile_at_maximum(sample: Sample) -> tuple[int, int]:
    """How many uncensored losses equal the maximum, and how many rounding would explain."""
    top = slice(-MOST_EXCEEDANCES, None)
    values = sample.values[top]
    if sample.censored is not None:
        values = values[~sample.censored[top]]
    if not values.size or values[-1] < sample.values[-1]:
        return 0, 1
    counts = np.unique(values, return_counts=True)[1]
    rounded = (counts[-31:-1] > 1).any()
    return int(counts[-1]), max(2 * int(counts[-6:-1].max()), 3) if rounded else 1


def _pile(sample: Sample) -> Check:
    count, limit = pile_at_maximum(sample)
    largest = figure(sample.sign * sample.values[-1])
    end = "maximum" if sample.sign > 0 else "minimum"
    finding = (
        f"{count:,} losses equal the {end}, {largest}, "
        "which suggests that they were capped at an undeclared limit."
        if count > limit
        else f"There is no undeclared pile at the most extreme loss, {largest}."
    )
    remedy = "Declare the limit with censored=."
    return Check(f"pile at the {end}", count <= limit, count, limit, finding, remedy)


def _edge(path: ThresholdPath) -> Check:
    shape = float(path.shape[0])
    finding = (
        f"The shape, {shape:.2f}, is inside its range, which starts at -1."
        if shape > -1
        else "The shape ran to its edge, -1, which would rule out any loss beyond those seen."
    )
    remedy = "The losses may be capped, or too few. Try a less extreme threshold."
    return Check("shape range", shape > -1, shape, -1, finding, remedy)


def _overlap(sample: Sample, path: ThresholdPath) -> Check:
    error = float(np.sqrt(sample.log_rate_variance(path.threshold[:1])[0]))
    finding = f"Under these deductibles the log exceedance rate has standard error {error:.2f}."
    remedy = "Too few claims link the deductibles. Keep the claims above a common deductible."
    return Check("deductible overlap", error < 1, error, 1, finding, remedy)


def _notes(sample: Sample, path: ThresholdPath) -> list[str]:
    notes = []
    if sample.n_dropped:
        dropped = counted(
            sample.n_dropped, "missing or infinite loss", "missing or infinite losses"
        )
        notes.append(f"{dropped} left out.")
    values = sample.values[-MOST_EXCEEDANCES:]
    known = values if sample.censored is None else values[~sample.censored[-MOST_EXCEEDANCES:]]
    amounts, counts = np.unique(known, return_counts=True)
    if counts.max() >= max(5, 0.02 * values.size):
        notes.append(
            f"The losses have ties: {counts.max():,} equal "
            f"{figure(sample.sign * amounts[counts.argmax()])}. "
            "Only losses strictly beyond the threshold are exceedances."
        )
    if sample.censored is not None and sample.censored[-1]:
        notes.append(
            f"Nothing is known beyond the limit {figure(sample.sign * sample.values[-1])}; "
            "amounts past it rest on the fitted law alone."
        )
    lowest = -np.inf if sample.truncation is None else sample.truncation.min()
    if lowest > path.threshold[0]:
        notes.append(
            "The threshold falls short of every deductible, so levels and costs are per loss "
            "beyond the threshold, and count unreported losses by the fitted law alone."
        )
    elif lowest not in (0, -np.inf):
        notes.append(
            f"Levels and costs are per loss beyond the smallest deductible, "
            f"{figure(sample.sign * lowest)}."
        )
    if path.shape[0] >= 1:
        notes.append("At a shape of 1 or more the mean and the expected shortfall are infinite.")
    if -1 < path.shape[0] <= -0.5:
        notes.append("At a shape of -0.5 or less the tail ends abruptly; intervals are rough.")
    return notes
