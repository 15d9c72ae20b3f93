"""A candidate's mean score at each k, and each loss's share in the noise of its average over k."""

from typing import Any

import numpy as np

from tailstat.claims.losses import read_losses
from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.index.pareto_scores import as_exponent
from tailstat.scoring.candidates import Candidate
from tailstat.scoring.laws import Law, Pareto
from tailstat.scoring.top import Top

_MOST_TERMS = 1e8


def tail_score(
    losses: Any,
    candidate: Any,
    k: Any,
    rule: str = "log",
    *,
    exponent: float | None = None,
    censored: Any = None,
    limit: Any = None,
    data: Any = None,
    missing: str = "raise",
) -> Any:
    """The mean score of a candidate on the k largest losses, each divided by the next largest.

    Larger is better. With S the candidate's law for that ratio y, and X, X' drawn from it, the log
    score is the log density at y, and the energy score is E|X - X'| ** b / 2 - E|X - y| ** b. The
    CRPS is the case b = 1. From "Scoring Rules with Normalized Upper Order Statistics for Tail
    Inference".

    Parameters
    ----------
    losses
        The losses; the k + 1 largest must be positive.
    candidate
        A Pareto shape, a frozen scipy distribution, or a tailstat fit without covariates.
    k
        How many of the largest losses to score. A list gives an array of scores.
    rule
        "log", "crps" or "energy". The last two exist only for a shape below 1 / b.
    exponent
        The energy score's b, between 0 and 2. By default it is 0.3 over the candidate's shape, and
        at most 1; scores compare only at one exponent, which `rank_tails` sees to.
    censored, limit
        True where a loss reached its limit; or the limits themselves. For the log score only.
    data
        A table in which `losses`, `censored` and `limit` may name columns.
    missing
        "raise" or "drop", for losses that are missing or infinite.

    Examples
    --------
    >>> round(tail_score([1.0, 2.0, 4.0], candidate=1.0, k=2), 4)
    -2.0794
    """
    read = read_losses(losses, data=data, censored=censored, limit=limit, missing=missing)
    top = Top.of(read.values, read.censored)
    one, counts = Candidate.of(candidate), top.as_counts(k)
    power = choose_exponent(rule, exponent, [one], top)
    if reason := one.absence(power):
        raise InputError(reason)
    require_defined(one, top, int(counts.max()))
    grid, places = np.unique(counts, return_inverse=True)
    scores = curve(one.law, top, grid, power)[places]
    return scores.reshape(np.shape(k)) if np.ndim(k) else float(scores[0])


def choose_exponent(
    rule: str, exponent: Any, candidates: list[Candidate], top: Top
) -> float | None:
    """The energy exponent, or None for the log score. The default gives every candidate a band."""
    power = as_exponent(rule, exponent)
    if rule != "log" and top.censored is not None:
        raise InputError(f'rule="{rule}" cannot score censored losses. Use rule="log".')
    if rule == "energy" and power is None:
        return 0.3 / max(0.3, *(candidate.law.shape for candidate in candidates))
    return power


def require_defined(candidate: Candidate, top: Top, k: int) -> None:
    """Refuse a k whose threshold lies below the part that a fitted tail describes."""
    if top.values[k] < candidate.law.start:
        raise InputError(
            f"{candidate.name} describes only losses above {figure(candidate.law.start)}, but "
            f"k = {k:,} reaches down to {figure(top.values[k])}. Use k of at most "
            f"{max(top.above(candidate.law.start), 0):,}, or fit it to a lower threshold."
        )


def curve(law: Law, top: Top, k: IntArray, exponent: float | None) -> FloatArray:
    """The mean score at each of the rising values `k`."""
    if exponent is not None:
        if k.sum() > _MOST_TERMS:
            raise InputError(
                f"this rule scores each k afresh, which here takes {k.sum():,} terms. Pass a grid "
                'of about 100 values of k, or use rule="log".'
            )
        return np.array([law.energy(top.ratios(j), top.values[j], exponent).mean() for j in k])
    if isinstance(law, Pareto) and top.censored is None:
        scores = _before(top.hill, k) * -(1 + 1 / law.shape)
        scores -= np.log(law.shape)
        return scores
    # One running sum serves every k. The log of the threshold turns a density of x into one of y.
    with np.errstate(all="ignore"):
        total = _before(np.cumsum(_log_terms(law, top, k[-1])), k) + top.known(k) * top.logs[k]
        reach = law.logsf(top.values[k])
        return np.where(reach > -np.inf, total / k - reach, -np.inf)


def influences(laws: list[Law], top: Top, k: IntArray, exponent: float | None) -> list[FloatArray]:
    """`_influence` for each law. Exact log scores of Pareto laws differ only by a factor."""
    if exponent is None and top.censored is None and all(isinstance(law, Pareto) for law in laws):
        shared = _influence(Pareto(1.0), top, k, None)
        return [shared * ((1 + 1 / law.shape) / 2) for law in laws]
    return [_influence(law, top, k, exponent) for law in laws]


def _influence(law: Law, top: Top, k: IntArray, exponent: float | None) -> FloatArray:
    """Each loss's part in the error of the curve's mean over `k`, up to a part that laws share.

    Given its threshold, the score at k is a mean of independent terms. So loss i adds its own
    score's distance from that mean, over k, at every k that reaches it.
    """
    parts = np.zeros(k[-1])
    if exponent is not None:
        for j in k:
            scores = law.energy(top.ratios(j), top.values[j], exponent)
            parts[:j] += (scores - scores.mean()) / j
        return parts / k.size
    terms = _log_terms(law, top, k[-1])
    parts[k - 1] = 1 / (k * k.size)
    centres = parts * np.cumsum(terms) / np.arange(1, terms.size + 1)
    return terms * np.cumsum(parts[::-1])[::-1] - np.cumsum(centres[::-1])[::-1]


def _log_terms(law: Law, top: Top, count: int) -> FloatArray:
    """The log density of each of the largest losses, or its log survival if it is censored."""
    values = top.values[:count]
    if top.censored is None:
        return law.logpdf(values)
    return np.where(top.censored[:count], law.logsf(values), law.logpdf(values))


def _before(values: FloatArray, k: IntArray) -> FloatArray:
    """values[k - 1], without a copy when k has no gaps."""
    return values[k[0] - 1 : k[-1]] if k[-1] - k[0] + 1 == k.size else values[k - 1]
