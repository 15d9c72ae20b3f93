"""The checks that a one-sample tail must pass before it is extrapolated."""

import numpy as np

from tailstat.core.text import counted, figure
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import gates, misfit
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.threshold_path import MOST_EXCEEDANCES, ThresholdPath

_SHAPE_SLACK = 0.1


def judge(sample: Sample, path: ThresholdPath, notes: list[str]) -> Verdict:
    """The verdict on the first fit of the path; the others are at higher thresholds."""
    part, events = sample.excesses(path.threshold[0]), int(path.events[0])
    top = slice(-max(MOST_EXCEEDANCES, part.excess.size), None)
    values, capped = sample.values[top], None if sample.censored is None else sample.censored[top]
    found = [
        gates.count_check(events, "losses" if part.censored is None else "uncensored losses"),
        _stability(sample, path),
        gates.far_tail_check(misfit.residuals(part, path.scale[0], path.shape[0])),
        gates.ties_check(values[-part.excess.size :], part.censored, sign=sample.sign),
        gates.pile_check(values, capped, sample.sign, values > path.threshold[0]),
        _edge(path),
    ]
    if sample.truncation is not None:
        found.append(_overlap(sample, path))
    return Verdict(tuple(found), (*notes, *_notes(sample, path)))


def _stability(sample: Sample, path: ThresholdPath) -> Check:
    gap, error = (matrix[0] for matrix in path.shape_gaps)
    limits = _SHAPE_SLACK + 3 * error
    worst = int(np.argmax(np.abs(gap) / limits))
    if np.isinf(limits[worst]):
        finding = "No more extreme threshold has enough losses to compare the shape with."
        return Check.not_tested("shape stability", finding)
    moved, limit = abs(gap[worst]), limits[worst]
    finding = (
        f"The shape moves from {path.shape[0]:.2f} to {path.shape[worst]:.2f} at the threshold "
        f"{figure(sample.sign * path.threshold[worst])}; it may move by {limit:.2f}."
    )
    return Check("shape stability", moved <= limit, moved, limit, finding, gates.FURTHER)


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
