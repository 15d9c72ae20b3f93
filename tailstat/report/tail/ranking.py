"""The section that ranks candidate tails."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.tail.study import Study
from tailstat.scoring import TailRanking, rank_tails

_SHAPES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3, 1.7, 2.2, 3.0)
_SHOWN = 5
_FEWEST = 40  # exceedances of the fitted tail, for it to compete over a range of k
_HEADINGS = {"name": "Candidate", "difference": "Behind the best", "share_best": "Leads over"}


def ranking_section(study: Study) -> Section:
    """Round Pareto shapes and the fitted tail, ranked by log score on the largest losses."""
    if study.side != "upper":
        raise InputError("candidate tails are ranked for upper tails of positive losses.")
    options: dict[str, Any] = {"censored": study.censored, "confidence": study.confidence}
    ladder = rank_tails(study.losses, _SHAPES, **options)
    first = int(np.clip(_SHAPES.index(ladder.best) - _SHOWN // 2, 0, len(_SHAPES) - _SHOWN))
    candidates: dict[str, Any] = {
        f"Pareto alpha {figure(1 / shape, 2)} (shape {figure(shape)})": shape
        for shape in _SHAPES[first : first + _SHOWN]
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
    # Deductibles that differ hide some losses, so the counts would not be comparable.
    countable = study.truncation is None or not np.ptp(study.truncation)
    blocks: list[Block] = [
        Paragraph(f"Which tail has the right shape? {_outcome(ranking)}", "lead"),
        *(Paragraph(note[0].upper() + note[1:], "note") for note in ladder.notes),
        Table(
            "tail_ranking",
            _scores(ranking),
            f"Mean log score on the {low:,} to {high:,} largest losses; larger is better. It "
            "sees only the ratios of those losses, and so cannot tell a model that is too small "
            "or too large. A larger shape, or a smaller alpha, is a heavier tail. The last "
            "column is the share of that range over which it has the best score.",
            _HEADINGS,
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
    caveat = "A ranking compares its candidates; it does not show that the best one fits."
    if with_fit:
        blocks += _scale_blocks(study, options) if countable else []
        caveat += " The fitted tail has seen these losses, which gives it a slight advantage."
    return Section("Which tail fits best", [*blocks, Paragraph(caveat, "note")])


def _scale_blocks(study: Study, options: dict[str, Any]) -> list[Block]:
    """The fitted tail's counts, beside a lognormal law's where plain moments can fit one."""
    from scipy import stats

    models: dict[str, Any] = {"the fitted tail": study.fit}
    if study.complete and study.losses.min() > 0:
        logs = np.log(study.losses)
        models["a lognormal law"] = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    ranking = rank_tails(study.losses, models, "weighted", **options)
    if ranking.counts is None:
        return []
    wrong = " and ".join(ranking.counts["name"][ranking.counts["miscounted"]].unique())
    answer = f"The counts contradict {wrong}." if wrong else "No count is clearly off."
    blocks: list[Block] = [
        Table(
            "exceedance_counts",
            ranking.counts.drop(columns="p_value"),
            "The losses above each amount, and how many the model expects there.",
            {"name": "Model", "miscounted": "Clearly off"},
            amounts=["amount"],
        )
    ]
    if len(models) > 1:
        answer = f"{_outcome(ranking)} {answer}"
        caption = (
            "The threshold-weighted log score, which judges shape and scale together; larger is "
            "better. The lognormal law is fitted to all the losses."
        )
        blocks.append(
            Table("weighted_ranking", _scores(ranking), caption, _HEADINGS, ["share_best"])
        )
    return [Paragraph(f"Which model gives large losses the right chances? {answer}"), *blocks]


def _outcome(ranking: TailRanking) -> str:
    best, *tied = ranking.table["name"][ranking.table["tied_with_best"]]
    rest = (
        f"The data cannot tell it from {', '.join(tied)}."
        if tied
        else f"Its lead is clear at {percent(ranking.confidence)} confidence."
    )
    return f"Of {len(ranking.table)} candidates, {best} scores best. {rest}"


def _scores(ranking: TailRanking) -> pd.DataFrame:
    table = ranking.table.drop(columns=["pareto_shape", "pareto_alpha", "p_value"])
    return table.astype({"rank": int})
