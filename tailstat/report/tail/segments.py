"""The segments of a portfolio, each with its own tail."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.names import listed
from tailstat.core.result import draw
from tailstat.core.text import counted, figure, percent
from tailstat.evt.tail.segments import Segments, fit_segments
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.cells import with_alpha
from tailstat.report.tail.study import Study

_MOST_REASONS = 8
_MOST_IN_ORDER = 20


def segments_section(study: Study, by: str) -> Section:
    """Where the extremes are largest, whether the shapes differ, and each segment's figures."""
    segments = fit_segments(
        study.losses,
        study.data[by],
        threshold=study.threshold,
        censored=study.censored,
        truncation=study.pooled_truncation,
        date=study.dates,
        accept=study.accept,
        gates=study.gates,
        side=study.side,
        random_state=study.random_state,
        n_jobs=study.n_jobs,
    )
    if not segments.fits:
        largest = max(segments.sizes, key=segments.sizes.__getitem__)
        raise InputError(
            f"all {counted(len(segments.sizes), 'segment')} of {by} are thin. The largest, "
            f"{largest}: {segments.thin[largest]} Merge them, or put a numeric column into bands."
        )
    confidence, summary = study.confidence, segments.summary(study.confidence)
    if len(summary) > _MOST_IN_ORDER:  # whoever sees only the first rows sees the largest segments
        summary = summary.sort_values("n", ascending=False, kind="stable")
    risks = segments.risk_table(study.levels, confidence, predictive=True, reach=True)
    risks.insert(5, "predictive_quantile", risks.pop("predictive_quantile"))
    place = {label: place for place, label in enumerate(summary["segment"])}
    risks = risks.sort_values("segment", key=lambda labels: labels.map(place), kind="stable")
    level = _headline(study, segments)
    reach = {label: fit.reach for label, fit in segments.fits.items() if fit.verdict.supported}
    summary = with_alpha(summary).assign(
        reach_one_in=1 // study.words.chance(summary["segment"].map(reach).astype(float))
    )
    headings = {
        "segment": by,
        "n": study.words.claims.capitalize(),
        "reach_one_in": f"Data reach 1 {study.words.claim} in",
    }
    intervals = f"with {percent(confidence)} intervals"
    caption = f"Quantiles and expected shortfall in each fitted segment, {intervals}."
    if study.pooled_truncation is not None:
        caption += " They are per loss beyond the segment's own smallest deductible."
    options = {"segments": segments, "confidence": confidence}
    blocks: list[Block] = [
        Paragraph(_lead(study, by, segments, level), "lead"),
        Paragraph(" ".join(_comparison(segments))),
        Table(
            "segments",
            summary.astype({"segment": str, "n_exceedances": "Int64"}),
            f"Each segment has its own fit and checks. Shapes are given {intervals}.",
            headings,
        ),
        *(Paragraph(text, "warning") for text in _reasons(segments, by)),
        Table("segment_risks", risks.astype({"segment": str}), caption, headings, absent="refused"),
        Chart(
            partial(draw, "segments.plot_segment_quantiles", level=level, **options),
            f"The amount that {study.one_in(level)}, in each segment.",
        ),
        Chart(
            partial(draw, "segments.plot_segment_shapes", **options),
            "A larger shape is a heavier tail. From 1 upward the mean is infinite.",
        ),
    ]
    return Section(f"Segments by {by}", blocks, model=segments)


def _headline(study: Study, segments: Segments) -> float:
    """The furthest level that two segments reach, and enough of them to hold half the losses."""
    fits = [fit for fit in segments.fits.values() if fit.verdict.supported]
    reached = sorted((study.words.chance(study.headline(fit)), fit.n) for fit in fits)
    if not reached:
        return study.furthest
    held = np.cumsum([count for _, count in reached])
    last = max(int(np.searchsorted(held, held[-1] / 2)), min(1, len(reached) - 1))
    return round(study.words.chance(reached[last][0]), 12)


def _lead(study: Study, by: str, segments: Segments, level: float) -> str:
    risks = segments.risk_table([level], study.confidence, reach=True)
    event, answered = study.one_in(level), risks.dropna(subset="quantile")
    known, short = answered[answered["within_reach"]], answered[~answered["within_reach"]]
    if known.empty:
        return f"In no segment can the data say what amount {event}."
    ranked = known.sort_values("quantile", ascending=study.sign < 0).to_dict("records")
    places = [
        study.stated(row["quantile"], row["quantile_lower"], row["quantile_upper"])
        + f" where {by} is {row['segment']}"
        for row in (ranked if len(ranked) < 3 else (ranked[0], ranked[-1]))
    ]
    rest = f" The data do not reach that far for {listed(short['segment'], 3)}." * bool(len(short))
    return f"{event} {', against '.join(places)}.{rest}"


def _comparison(segments: Segments) -> Iterator[str]:
    yield f"{len(segments.fits):,} of {counted(len(segments.sizes), 'segment')} could be fitted."
    if np.isfinite(chance := segments.same_shape_p_value):
        finding = (
            "Their tails differ in weight by more than chance explains"
            if chance < 0.05
            else "The data do not show that their tails differ in weight"
        )
        shown = "below 0.001" if chance < 0.001 else figure(chance, 2)
        yield f"{finding} (p-value {shown} for one shape in all that pass their checks)."


def _reasons(segments: Segments, by: str) -> list[str]:
    reasons = [
        f"{by} {label} fails a check. {' '.join(fit.verdict.reasons)}"
        for label, fit in segments.fits.items()
        if not fit.verdict.supported
    ]
    reasons += [f"{by} {label} is thin: {reason}" for label, reason in segments.thin.items()]
    if len(reasons) > _MOST_REASONS:
        rest = len(reasons) - _MOST_REASONS + 1
        reasons[_MOST_REASONS - 1 :] = [f"{rest:,} more are thin or refused, as the table shows."]
    return reasons
