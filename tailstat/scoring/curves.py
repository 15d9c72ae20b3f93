"""A candidate's mean score at each k, and each loss's share in the noise of its average over k."""

from typing import Any

import numpy as np
from scipy.special import xlogy

from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.evt.index.pareto_scores import as_exponent
from tailstat.scoring.candidates import Candidate, Rule
from tailstat.scoring.laws import FullModel, Law, Pareto
from tailstat.scoring.top import Top

_MOST_TERMS = 1e8  # about a minute of work


def tail_score(
    losses: Any,
    candidate: Any,
    k: Any,
    rule: str = "log",
    *,
    exponent: float | None = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    data: Any = None,
    missing: str = "raise",
    accept: Any = (),
) -> Any:
    """The mean score of a candidate on the k largest losses, each divided by the next largest.

    Larger is better. With S the candidate's law for that ratio y, and X, X' drawn from it, the log
    score is the log density at y, and the energy score is E|X - X'| ** b / 2 - E|X - y| ** b. The
    CRPS is the case b = 1. From "Scoring Rules with Normalized Upper Order Statistics for Tail
    Inference". These judge the tail's shape alone. The weighted score also judges its scale: it is
    the log score, less the binomial deviance of the count k over 2k.

    Parameters
    ----------
    losses
        The losses; the k + 1 largest must be positive.
    candidate
        A Pareto shape, a frozen scipy distribution, or a tailstat fit without covariates.
    k
        How many of the largest losses to score. A list gives an array of scores.
    rule
        "log", "crps", "energy" or "weighted". The middle two exist only for a shape below 1 / b,
        and the last only for a distribution or a fitted tail.
    exponent
        The energy score's b, between 0 and 2. By default it is 0.3 over the candidate's shape, and
        at most 1; scores compare only at one exponent, which `rank_tails` sees to.
    censored, limit
        True where a loss reached its limit; or the limits themselves. Not for "crps" or "energy".
    truncation
        The deductible or reporting threshold, for all rows or by row. Only losses beyond the
        largest one are scored, and a full model's chances are conditional on passing it.
    data
        A table in which `losses`, `censored`, `limit` and `truncation` may name columns.
    missing
        "raise" or "drop", for losses that are missing or infinite.
    accept
        Findings of the audit of `data` not to warn of, such as "duplicates".

    Examples
    --------
    >>> round(tail_score([1.0, 2.0, 4.0], candidate=1.0, k=2), 4)
    -2.0794
    """
    terms = {"censored": censored, "limit": limit, "missing": missing, "accept": accept}
    read = read_losses(losses, data=data, truncation=truncation, **terms)
    read.warn_of_findings()
    top = Top.of(read.values, read.censored, read.truncation)
    one, counts = Candidate.of(candidate).reported_above(top.truncation), top.as_counts(k)
    chosen = choose_rule(rule, exponent, [one], top)
    if reason := one.absence(chosen):
        raise InputError(reason)
    require_defined(one, chosen, top, int(counts.max()))
    grid, places = np.unique(counts, return_inverse=True)
    scores = scores_of(one, top, grid, chosen)[places]
    return scores.reshape(np.shape(k)) if np.ndim(k) else float(scores[0])


def choose_rule(rule: str, exponent: Any, candidates: list[Candidate], top: Top) -> Rule:
    """The checked rule. The default exponent gives every candidate a band."""
    checks.as_choice(rule, "rule", ("log", "crps", "energy", "weighted"))
    power = as_exponent("log" if rule == "weighted" else rule, exponent)
    if rule in ("crps", "energy") and top.censored is not None:
        raise InputError(f'rule="{rule}" cannot score censored losses. Use rule="log".')
    if rule == "energy" and power is None:
        power = 0.3 / max(0.3, *(candidate.law.shape for candidate in candidates))
    return Rule(rule, power)


def require_defined(candidate: Candidate, rule: Rule, top: Top, k: int) -> None:
    """Refuse a k whose threshold lies below the part that a fitted tail describes."""
    if top.values[k] < top.floor:
        raise InputError(
            f"k = {k:,} reaches down to {figure(top.values[k])}, but deductibles hide losses up to "
            f"{figure(top.floor)}. Use k of at most {max(top.above(top.floor), 0):,}, or leave out "
            "the risks with the largest deductibles."
        )
    if top.values[k] < (start := candidate.start(rule)):
        raise InputError(
            f"{candidate.name} describes only losses above {figure(start)}, but "
            f"k = {k:,} reaches down to {figure(top.values[k])}. Use k of at most "
            f"{max(top.above(start), 0):,}, or fit it to a lower threshold."
        )


def scores_of(candidate: Candidate, top: Top, k: IntArray, rule: Rule) -> FloatArray:
    """The candidate's mean score at each of the rising values `k`."""
    if rule.weighted and candidate.full:
        return _weighted_curve(candidate.full, top, k)
    return curve(candidate.law, top, k, rule.exponent)


def influences_of(
    candidates: list[Candidate], top: Top, k: IntArray, rule: Rule
) -> list[FloatArray]:
    """For each candidate, each loss's part in the error of its scores' mean over `k`."""
    if rule.weighted:
        return [_weighted_influence(one.full, top, k) for one in candidates if one.full]
    return influences([one.law for one in candidates], top, k, rule.exponent)


def _weighted_curve(model: FullModel, top: Top, k: IntArray) -> FloatArray:
    """The censored likelihood score, per scored loss.

    A loss above the threshold scores its log density, and one below it the log chance of that.
    The term that a perfect count would earn is taken off, which is the same for every model.
    """
    thresholds, size = top.values[k], top.exposed(k)
    count = k * model.logsf(thresholds) + (size - k) * model.logcdf(thresholds)
    perfect = xlogy(k, k / size) + xlogy(size - k, 1 - k / size)
    return curve(model.law, top, k, None) + (count - perfect) / k


def _weighted_influence(model: FullModel, top: Top, k: IntArray) -> FloatArray:
    """What each loss gains by lying above the thresholds that it passes, and not below them."""
    shares = np.zeros((2, k[-1]))
    shares[:, k - 1] = np.stack([np.ones(k.size), model.logcdf(top.values[k])]) / (k * k.size)
    weight, below = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    return weight * (_log_terms(model.law, top, k[-1]) + model.log_rate) - below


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
