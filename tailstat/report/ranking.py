"""The section that ranks candidate tails."""

from typing import Any

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.study import Study
from tailstat.scoring import rank_tails

_SHAPES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3, 1.7, 2.2, 3.0)
_SHOWN = 5
_FEWEST = 40


def ranking_section(study: Study) -> Section:
    """Round Pareto shapes and the fitted tail, ranked by log score on the largest losses."""
    if study.side != "upper":
        raise InputError("candidate tails are ranked for upper tails of positive losses.")
    options: dict[str, Any] = {"censored": study.censored, "confidence": study.confidence}
    ladder = rank_tails(study.losses, _SHAPES, **options)
    first = int(np.clip(_SHAPES.index(ladder.best) - _SHOWN // 2, 0, len(_SHAPES) - _SHOWN))
    candidates: dict[str, Any] = {
        f"Pareto {figure(shape)}": shape for shape in _SHAPES[first : first + _SHOWN]
    }
    fit = study.fit
    if with_fit := np.count_nonzero(study.losses >= max(fit.threshold, 0)) > _FEWEST:
        candidates["the fitted tail"] = fit
    ranking = rank_tails(study.losses, candidates, **options)
    low, high = ranking.stable_range
    lowest = np.partition(study.losses, -high - 1)[-high - 1]
    if study.truncation is not None and study.truncation.max() > lowest:
        raise InputError(
            f"the ranking scores losses above {figure(lowest)}, and cannot allow for deductibles "
            f"above that (the largest is {figure(study.truncation.max())})."
        )
    best, *tied = ranking.table["name"][ranking.table["tied_with_best"]]
    rest = (
        f"The data cannot tell it from {', '.join(tied)}."
        if tied
        else f"It beats every other candidate at {percent(study.confidence)} confidence."
    )
    table = ranking.table.drop(columns=["pareto_shape", "p_value"]).astype({"rank": int})
    blocks: list[Block] = [
        Paragraph(f"Of {len(candidates)} candidates, {best} scores best. {rest}", "lead"),
        *(Paragraph(note[0].upper() + note[1:], "note") for note in ranking.notes),
        Table(
            "tail_ranking",
            table,
            f"Mean log score on the {low:,} to {high:,} largest losses; larger is better. A Pareto "
            "candidate is named by its shape, and a larger shape is a heavier tail. The last "
            "column is the share of that range over which it has the best score.",
            {"name": "Candidate", "difference": "Behind the best", "share_best": "Leads over"},
            percent=["share_best"],
        ),
        Chart(
            lambda: draw("scoring.plot_curves", ranking),
            "Trust a ranking where the order of the curves holds as more losses are scored.",
        ),
        Chart(
            lambda: draw("scoring.plot_differences", ranking),
            "A candidate whose interval crosses zero cannot be told from the best.",
        ),
    ]
    caveat = "The ranking compares these candidates; it does not show that the best one fits."
    if with_fit:
        caveat += " The fitted tail has seen these losses, which gives it a slight advantage."
    return Section("Which tail fits best", [*blocks, Paragraph(caveat, "note")])
