"""Rank candidate tails by a proper score on the largest losses."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import column
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.scoring.candidates import Candidate, Rule, as_candidates
from tailstat.scoring.comparison import COLUMNS, paired
from tailstat.scoring.counts import count_exceedances, cut_off, miscounts
from tailstat.scoring.curves import choose_rule, influences_of, scores_of
from tailstat.scoring.grid import RankingOptions, choose_grid
from tailstat.scoring.laws import Pareto
from tailstat.scoring.result import TailRanking
from tailstat.scoring.top import Top

_FEWEST_TIED, _TIED_SHARE = 5, 0.05  # smaller heaps come from rounding, and hardly move a score


def rank_tails(
    losses: Any,
    candidates: Any,
    rule: str = "log",
    *,
    k: Any = None,
    stable_range: Any = None,
    exponent: float | None = None,
    groups: Any = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    data: Any = None,
    confidence: float = 0.9,
    missing: str = "raise",
    accept: Any = (),
) -> TailRanking:
    """Order candidate tails by their `tail_score`, averaged over a stable range of k.

    Scores on the same losses are correlated, so candidates are compared by paired differences.
    A candidate fitted to these same losses has a slight advantage; hold losses out to remove it.

    Parameters
    ----------
    losses
        The losses. Those at or below zero count as rows but are never scored.
    candidates
        Pareto shapes, frozen scipy distributions or tailstat fits: a list, or a dict that names
        them. One whose score does not exist is left unranked, with a warning.
    rule
        "log", "crps" or "energy", which ask whose tail has the right shape; or "weighted", which
        asks which full model gives the right chances to large amounts. Under the first three, the
        result's `weighted` and `counts` answer that question too.
    k
        The numbers of largest losses at which to score: one, a list, or "all". By default they run
        from 10 to a quarter of the losses. None may reach below a fitted candidate's threshold.
    stable_range
        The first and last k to average over, or "auto" to choose them from the data. By default
        values of `k` that you list are all used, and otherwise the data choose.
    exponent
        The energy score's exponent, between 0 and 2. By default 0.3 over the largest shape among
        the candidates, and at most 1.
    groups
        A label for each loss. The result's `groups` then holds a ranking for each label.
    confidence
        The level of the bands and of each paired comparison.
    censored, limit, truncation, data, missing, accept
        As in `tail_score`. `groups` may name a column of `data` too.

    Examples
    --------
    >>> losses = np.random.default_rng(0).pareto(1.0, 5000) + 1
    >>> rank_tails(losses, candidates=[0.5, 1.0, 1.5]).best
    1.0
    """
    terms = {"censored": censored, "limit": limit, "missing": missing, "accept": accept}
    read = read_losses(losses, data=data, truncation=truncation, **terms)
    read.warn_of_findings()
    top, found = Top.of(read.values, read.censored, read.truncation), as_candidates(candidates)
    chosen = choose_rule(rule, exponent, found, top)
    options = RankingOptions(
        found, chosen, k, stable_range, checks.as_level(confidence, "confidence")
    )
    absences = [reason for one in found if (reason := one.absence(chosen))]
    if len(absences) == len(found):
        raise InputError(absences[0])
    ranking, notes = _rank_with_scale(top, options), [*absences]
    if groups is not None:
        within, left_out = _rank_groups(read, column(groups, data), options)
        ranking, notes = replace(ranking, groups=within), notes + left_out
    if notes:
        warn(" ".join(notes))
    if read.n_dropped:
        notes.append(
            f"{counted(read.n_dropped, 'loss', 'losses')} left out as missing or infinite."
        )
    return replace(ranking, notes=(*notes, *ranking.notes))


def _rank_with_scale(top: Top, options: RankingOptions) -> TailRanking:
    """The ranking, with the two comparisons that see the scale of any full models."""
    reported = [one.reported_above(top.truncation) for one in options.candidates]
    options = options._replace(candidates=reported)
    ranking = _rank(top, options)
    full = [one for one in options.candidates if one.full]
    counts = count_exceedances(top, full, ranking.stable_range[1])
    notes = (*ranking.notes, *miscounts(counts), *cut_off(top, full))
    ranking = replace(ranking, counts=counts, notes=notes)
    if len(full) < 2 or options.rule.weighted:
        return ranking
    try:
        weighted = _rank(top, options._replace(candidates=full, rule=Rule("weighted")))
    except InputError as error:
        return replace(ranking, notes=(*ranking.notes, f"there is no weighted score, as {error}"))
    return replace(ranking, weighted=weighted)


def _rank(top: Top, options: RankingOptions) -> TailRanking:
    candidates, rule = options.candidates, options.rule
    scored = [at for at, one in enumerate(candidates) if not one.absence(rule)]
    k, chosen, notes = choose_grid(top, options, [candidates[at] for at in scored])
    scores = np.empty((len(candidates), k.size))
    for at, one in enumerate(candidates):
        scores[at] = scores_of(one, top, k, rule) if at in scored else np.nan
    means = scores[:, chosen].mean(axis=1)
    if not (means > -np.inf).any():
        raise InputError("every candidate rules out some of the largest losses. Add heavier ones.")
    order = np.argsort(-means, kind="stable")
    ranked = order[: np.count_nonzero(~np.isnan(means))]
    possible = [candidates[at] for at in ranked if means[at] > -np.inf]
    pairs = paired(means[ranked], influences_of(possible, top, k[chosen], rule), options.confidence)
    leads = scores[:, chosen] == np.nanmax(scores[:, chosen], axis=0)
    names = np.array([one.name for one in candidates], dtype=object)
    sd_k, sd = _spreads(top, k, options)
    if bare := [names[at] for at in scored if np.isinf(sd[at]).any()]:
        notes.append(
            f"the score has no variance under {', '.join(bare)}, and so no band. Paired "
            "differences still have one."
        )
    return TailRanking(
        candidates[order[0]].given,
        _table([candidates[at] for at in order], means[order], leads.mean(axis=1)[order], pairs),
        pairs.assign(
            **{side: names[ranked[pairs[side].to_numpy(int)]] for side in ("better", "worse")}
        ),
        tuple(one.given for one in candidates),
        tuple(names),
        k,
        scores,
        (int(k[chosen][0]), int(k[chosen][-1])),
        rule.name,
        rule.exponent,
        options.confidence,
        top.n,
        sd_k,
        np.where(np.isinf(sd), np.nan, sd),
        tuple(notes + _tie_notes(top, int(k[chosen][-1]))),
    )


def _table(
    ranked: list[Candidate], means: FloatArray, leads: FloatArray, pairs: pd.DataFrame
) -> pd.DataFrame:
    """One row per candidate, with the best one's lead over it."""
    behind = np.full((means.size, len(COLUMNS)), np.nan)
    behind[0] = 0, 0, 0, np.nan, False
    from_best = pairs[pairs["better"] == 0]
    behind[1 : len(from_best) + 1] = from_best[COLUMNS].to_numpy(float)
    shapes = np.array([one.law.shape if isinstance(one.law, Pareto) else np.nan for one in ranked])
    columns = {
        "rank": pd.array(np.where(np.isnan(means), np.nan, np.arange(means.size) + 1), "Int64"),
        "name": [one.name for one in ranked],
        "pareto_shape": shapes,
        "score": means,
        **dict(zip(COLUMNS[:-1], behind.T[:-1], strict=True)),
        "tied_with_best": behind[:, -1] == 0,
        "share_best": leads,
        "pareto_alpha": 1 / shapes,
    }
    return pd.DataFrame(columns)


def _spreads(top: Top, k: IntArray, options: RankingOptions) -> tuple[IntArray, FloatArray]:
    """A few values of k, and the score's standard deviation there under each candidate."""
    few = np.unique(np.geomspace(k[0], k[-1], 16).round().astype(np.intp))
    sd = np.full((len(options.candidates), few.size), np.nan)
    for at, one in enumerate(options.candidates):
        # The paper's band is for exact losses; a limit changes the variance by an unknown amount.
        if top.censored is None and not (options.rule.weighted or one.absence(options.rule)):
            thresholds = top.values[few[:1] if isinstance(one.law, Pareto) else few]
            sd[at] = [one.law.sd(threshold, options.rule.exponent) for threshold in thresholds]
    return few, sd


def _tie_notes(top: Top, k: int) -> list[str]:
    values = top.values[: k + 1]
    values = values if top.censored is None else values[~top.censored[: k + 1]]
    starts = np.flatnonzero(np.diff(values, prepend=np.inf))
    counts = np.diff(starts, append=values.size)
    if not counts.size or counts.max() < max(_FEWEST_TIED, _TIED_SHARE * k):
        return []
    at = counts.argmax()
    limit = " If that is a policy limit, pass limit=." if at == 0 else ""
    return [
        f"{counts[at]:,} of the {k + 1:,} largest losses equal {figure(values[starts[at]])}, which "
        f"no continuous candidate expects.{limit}"
    ]


def _rank_groups(
    read: Losses, groups: Any, options: RankingOptions
) -> tuple[dict[Any, TailRanking], list[str]]:
    """Each group's ranking, and a sentence for each part of the data that has none."""
    if np.ndim(groups) != 1 or len(groups) != read.kept.size:
        raise InputError(
            f"groups must be one column with a label for each of {read.kept.size:,} losses."
        )
    labels = pd.Series(groups if isinstance(groups, pd.Series) else list(groups))[read.kept]
    codes, distinct = pd.factorize(labels, sort=True)
    rankings, thin, notes = {}, [], []
    for code, given in enumerate(distinct.tolist()):
        # A column of codes with gaps arrives as floats; 1 and 1.0 are the same key.
        label = int(given) if isinstance(given, float) and given.is_integer() else given
        rows = codes == code
        try:
            parts = (read.censored, read.truncation)
            top = Top.of(read.values[rows], *(None if p is None else p[rows] for p in parts))
            rankings[label] = _rank_with_scale(top, options)
        except InputError as error:
            thin.append(f"group {label!r} is not ranked: {error}")
    if thin:
        notes = thin[:3] + [f"Nor are {counted(len(thin) - 3, 'more group')}."] * (len(thin) > 3)
    if unlabelled := int(np.count_nonzero(codes < 0)):
        notes.append(f"{counted(unlabelled, 'loss', 'losses')} without a label are in no group.")
    return rankings, notes
