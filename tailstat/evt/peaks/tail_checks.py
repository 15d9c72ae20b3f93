"""The checks that a one-sample tail must pass before it is extrapolated."""

import numpy as np

from tailstat.core import gpd
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import gates, misfit
from tailstat.evt.peaks.piles import TOP_SHARE, find_piles
from tailstat.evt.peaks.sample import Excesses, Sample
from tailstat.evt.peaks.tail_draws import parameter_draws
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST, MOST_EXCEEDANCES, ThresholdPath

_SHAPE_SLACK = 0.1  # a tail that is only roughly generalised Pareto moves this much, harmlessly
_SHAPE_Z = 3.0  # wide, because the worst of many thresholds is judged
_RARE = 0.005  # so one regular sample in 200 gets the note on its largest loss
_RARE_DRAWS = 500


def judge(sample: Sample, path: ThresholdPath, notes: list[str]) -> Verdict:
    """The verdict on the first fit of the path; the others are at higher thresholds."""
    part, events = sample.excesses(path.threshold[0]), int(path.events[0])
    values, capped, in_tail = _top(sample, path.threshold[0])
    found = [
        gates.count_check(events, "losses" if part.censored is None else "uncensored losses"),
        stability_check(sample, path),
        gates.far_tail_check(misfit.residuals(part, path.scale[0], path.shape[0])),
        gates.ties_check(values[-part.excess.size :], part.censored, sign=sample.sign),
        gates.pile_check(values, capped, sample.sign, in_tail),
        _edge(path),
    ]
    if sample.truncation is not None:
        error = np.sqrt(sample.log_rate_variance(path.threshold[:1])[0])
        found.append(gates.overlap_check(float(error)))
    return Verdict(
        tuple(found), (*notes, *rare_loss_notes(sample, path.threshold[0]), *_notes(sample, path))
    )


def suggested_limits(sample: Sample, threshold: float) -> tuple[float, ...]:
    """The amounts at which the losses pile up as if they were capped."""
    return tuple(sample.sign * pile.amount for pile in find_piles(*_top(sample, threshold)))


def _top(sample: Sample, threshold: float) -> tuple[FloatArray, BoolArray | None, BoolArray]:
    """The values that a fit on a cluster has too, their flags, and which are in the tail."""
    top = slice(-max(MOST_EXCEEDANCES, int(sample.count_above(threshold))), None)
    values = sample.values[top]
    large = (values > threshold) | (sample.n * TOP_SHARE > values.size)
    return values, None if sample.censored is None else sample.censored[top], large


def rare_loss_notes(sample: Sample, threshold: float) -> list[str]:
    """How surprising the largest loss is to a fit that knows only that it passed the next."""
    excess, _, censored, entry = sample.excesses(threshold)
    capped = np.zeros(excess.size, dtype=bool) if censored is None else censored.copy()
    if capped[-1] or excess[-2] == excess[-1] or np.sum(~capped) < FEWEST_TO_TRUST:
        return []
    seen = excess[-2] if entry is None else max(excess[-2], entry[-1])
    capped[-1] = True
    others = Excesses(np.append(excess[:-1], seen), None, capped, entry)
    scale, shape = parameter_draws(others, _RARE_DRAWS, np.random.default_rng(0))
    chance = gpd.sf(excess[-1] - seen, np.maximum(scale + shape * seen, 1e-9 * scale), shape).mean()
    if chance > _RARE:
        return []
    odds = f"1 sample in {1 / chance:,.0f}" if chance > 1e-4 else "under 1 sample in 10,000"
    return [
        f"The most extreme loss, {figure(sample.sign * sample.values[-1])}, is far rarer than the "
        f"fit allows: judged by the others, {odds} has one so far beyond the next. Check it; if "
        "it is right, the far tail may be heavier than fitted."
    ]


def stability_check(sample: Sample, path: ThresholdPath) -> Check:
    """The shape of the path's first fit holds at the higher thresholds."""
    gap, error = (matrix[0] for matrix in path.shape_gaps)
    limits = _SHAPE_SLACK + _SHAPE_Z * error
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


def _notes(sample: Sample, path: ThresholdPath) -> list[str]:
    notes = []
    if sample.n_dropped:
        dropped = counted(
            sample.n_dropped, "missing or infinite loss", "missing or infinite losses"
        )
        notes.append(f"{dropped} left out.")
    values = sample.values[-MOST_EXCEEDANCES:]
    known = values if sample.censored is None else values[~sample.censored[-MOST_EXCEEDANCES:]]
    amounts, counts = np.unique(known[known != 0], return_counts=True)
    if counts.max(initial=0) >= max(5, 0.02 * values.size):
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
