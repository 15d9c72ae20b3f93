"""The checks of a joint tail."""

from collections.abc import Callable

import numpy as np

from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check, Verdict
from tailstat.joint.ranks import Ranks

SYMMETRY = "symmetry"
_MOST_Z = 3.0  # standard errors: about one symmetric sample in 400 passes it by chance
# Departures smaller than these are not refused, however many claims make them significant.
_UNEVEN_SHARE = 0.08
_COUNT_RATIO = 1.3
_SETTLED = 2.0  # a gap in log-likelihood that picks the wrong kind of tail in under 5% of samples


def margin_check(name: str, verdict: Verdict) -> Check:
    """A margin's own verdict, as one check."""
    failed = [check for check in verdict.checks if not check.passed]
    finding = " ".join(f"{c.name}: {c.finding}" for c in failed) or "Its tail passes every check."
    remedy = " ".join(dict.fromkeys(check.remedy for check in failed))
    return Check(f"margin {name}", not failed, len(failed), 0, finding, remedy)


def symmetry_check(ranks: Ranks, names: tuple[str, str]) -> Check:
    """A sign test of which part ranks higher, among claims that are large in both."""
    # Both parts are cut at the claim's limit, so that a limit on one favours neither.
    chance = np.maximum(ranks.chance, ranks.at_limit.max(axis=1, keepdims=True))
    top = ranks.tops.min()
    large = (chance.max(axis=1) < top) & (chance.min(axis=1) < top / 2)
    signs = np.sign(chance[large, 1] - chance[large, 0])
    if (count := np.count_nonzero(signs)) <= _MOST_Z**2:
        return Check.not_tested(SYMMETRY, f"Only {count} claims are large in both parts.")
    z, share = signs.sum() / np.sqrt(count), np.count_nonzero(signs > 0) / count
    finding = (
        f"Of {count:,} claims that are large in both parts, {names[0]} ranks higher than "
        f"{names[1]} in {share:.0%} (z = {z:.1f}); the copulas expect half."
    )
    remedy = (
        "One part given the other is refused, and the other intervals do not allow for "
        "this. Fit the claims with a large first part directly."
    )
    passed = bool(abs(z) <= _MOST_Z or abs(share - 0.5) < _UNEVEN_SHARE)
    return Check(SYMMETRY, passed, abs(z), _MOST_Z, finding, remedy)


def counts_check(
    in_top: Callable[[float], tuple[FloatArray, FloatArray]],
    both: Callable[[FloatArray, FloatArray], FloatArray],
    top: float,
) -> Check:
    """Observed against fitted numbers of claims that are large in both parts, ever further out."""
    found = []
    for share in top / np.array([2, 4, 10, 20, 50, 100]):
        first, second = in_top(share)
        p, q = np.full((1, 1), first.mean()), np.full((1, 1), second.mean())
        seen, expected = float(first @ second), first.size * both(p, q).item()
        # The root makes a Poisson count nearly normal, also where few are expected.
        z = 2 * abs(np.sqrt(seen + 3 / 8) - np.sqrt(expected + 3 / 8))
        far = max(seen, expected) > _COUNT_RATIO * min(seen, expected)
        found.append((far and z > _MOST_Z, z, share, seen, expected))
    failed, z, share, seen, expected = max(found)
    finding = (
        f"{seen:,.0f} claims have both parts in their top {100 * share:.2g}%, and the fit expects "
        f"{expected:,.1f}."
    )
    remedy = "Raise level=, so that the dependence is fitted further out."
    return Check("joint counts", not failed, z, _MOST_Z, finding, remedy)


def limit_note(logliks: dict[str, float]) -> list[str]:
    """Whether the claims say if the very largest parts come together."""
    if not {"gaussian", "logistic"} <= logliks.keys():
        return []
    gap = max(logliks["logistic"], logliks["t"]) - logliks["gaussian"]
    if abs(gap) < _SETTLED:
        return ["The claims do not settle whether the very largest parts come together (chi > 0)."]
    return [
        "The very largest parts appear to come together (chi > 0)."
        if gap > 0
        else "The dependence appears to fade among the very largest parts (chi = 0)."
    ]


def listing_note(values: FloatArray) -> list[str]:
    """Claims that are listed by their total lack the pairs in which both parts are small."""
    least, small = values.sum(axis=1).min(), np.quantile(values, 0.1, axis=0).sum()
    if least <= small:
        return []
    return [
        f"No claim totals less than {figure(least)}, as if they were listed by their total. That "
        "alone sets the parts against each other. Every chance is per listed claim."
    ]
