"""The segments of a portfolio, each with its own tail."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import counted, figure, percent
from tailstat.evt.tail.segments import Segments, fit_segments
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.study import Study
from tailstat.report.words import WORDS, one_in, with_interval

_MOST_REASONS = 8


def segments_section(study: Study, by: str) -> Section:
    """Where the extremes are largest, whether the shapes differ, and each segment's figures."""
    segments = fit_segments(
        study.losses,
        study.data[by],
        threshold=study.threshold,
        censored=study.censored,
        truncation=study.truncation,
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
    level, confidence = study.sign * max(study.sign * np.array(study.levels)), study.confidence
    risks, claims = segments.risk_table(study.levels, confidence), f"{WORDS[study.side].claim}s"
    headings = {"segment": by, "n": claims.capitalize(), "n_exceedances": "Exceedances"}
    intervals = f"with {percent(confidence)} intervals"
    caption = f"Quantiles and expected shortfall in each fitted segment, {intervals}."
    if study.truncation is not None:
        caption += " They are per loss beyond the segment's own smallest deductible."
    options = {"segments": segments, "confidence": confidence}
    blocks: list[Block] = [
        Paragraph(_lead(study, by, risks[risks["level"] == level], level), "lead"),
        Paragraph(" ".join(_comparison(segments))),
        Table(
            "segments",
            segments.summary(confidence).astype({"segment": str, "n_exceedances": "Int64"}),
            f"Each segment has its own fit and checks. Shapes are given {intervals}.",
            headings,
        ),
        *(Paragraph(text, "warning") for text in _reasons(segments, by)),
        Table("segment_risks", risks.astype({"segment": str}), caption, headings, absent="refused"),
        Chart(
            partial(draw, "segments.plot_segment_quantiles", level=level, **options),
            f"The amount that {one_in(level, study.side)}, in each segment.",
        ),
        Chart(
            partial(draw, "segments.plot_segment_shapes", **options),
            "A larger shape is a heavier tail. From 1 upward the mean is infinite.",
        ),
    ]
    return Section(f"Segments by {by}", blocks, model=segments)


def _lead(study: Study, by: str, risks: pd.DataFrame, level: float) -> str:
    event, known = one_in(level, study.side), risks.dropna(subset="quantile")
    if known.empty:
        return f"In no segment can the data say what amount {event}."
    ranked = known.sort_values("quantile", ascending=study.sign < 0).to_dict("records")
    places = [
        with_interval(
            row["quantile"], row["quantile_lower"], row["quantile_upper"], study.confidence
        )
        + f" where {by} is {row['segment']}"
        for row in (ranked if len(ranked) < 3 else (ranked[0], ranked[-1]))
    ]
    return f"{event} {', against '.join(places)}."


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
