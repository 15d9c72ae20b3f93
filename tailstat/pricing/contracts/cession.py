"""A programme applied to years of claims, whether they happened or were simulated."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.result import Frozen
from tailstat.core.types import FloatArray, IntArray
from tailstat.pricing.contracts.payout import Payout
from tailstat.pricing.contracts.programme import Programme


@dataclass(frozen=True, eq=False)
class ClaimsByYear(Frozen):
    """Claims year after year, and within a year in the order in which they happened.

    Attributes:
        counts: The number of claims of each year.
        amounts: The gross amount of each claim.
        sums_insured: That of each claim's risk, if it is known.
        weights: How many claims each stands for, if not one.
    """

    counts: IntArray
    amounts: FloatArray
    sums_insured: FloatArray | None = None
    weights: FloatArray | None = None

    _pickles_caches = False

    @cached_property
    def _firsts(self) -> IntArray:
        return np.cumsum(self.counts) - self.counts

    def by_year(self, values: FloatArray, join: np.ufunc = np.add) -> FloatArray:
        """Each year's sum, or other `join`, of a value for each claim; 0 for an empty year."""
        if self.weights is not None and join is np.add:
            values = values * self.weights
        found, used = np.zeros(self.counts.size), self.counts > 0
        found[used] = join.reduceat(values, self._firsts[used])
        return found

    def in_turn(self, payout: Payout, subject: FloatArray) -> FloatArray:
        """What each claim adds to a `payout` on the year's running sum of their `subject`."""
        if payout.is_share:
            return payout.steepest * subject
        weights, last = 1.0 if self.weights is None else self.weights, payout.pieces[-1]
        # Past its last bend the payout is straight, so one huge claim need not swamp the sums.
        cut = np.minimum(subject * weights, 2 * last.start)
        running = np.cumsum(cut)
        running -= np.repeat(np.append(0.0, running)[self._firsts], self.counts)
        paid = payout(running)
        before = np.roll(paid, 1)
        before[self._firsts[self.counts > 0]] = 0
        return (paid - before + last.slope * (subject * weights - cut)) / weights


class Cessions(NamedTuple):
    """By year: the `gross` total, and for each contract its `subject` sum and what it `paid`.

    `by_claim`, if it was asked for, has the same two for each contract and claim.
    """

    gross: FloatArray
    subject: FloatArray
    paid: FloatArray
    by_claim: list[tuple[FloatArray, FloatArray]]

    @property
    def ceded(self) -> FloatArray:
        """All the recoveries of each year."""
        return self.paid.sum(axis=0)

    @property
    def net(self) -> FloatArray:
        """What is left of each year."""
        return np.maximum(self.gross - self.ceded, 0)


def require_inputs(programme: Programme, sums_insured: object) -> None:
    """Refuse an index clause without a payment pattern, and a surplus without `sums_insured`."""
    for contract in programme.contracts:
        if (clause := getattr(contract, "index_clause", None)) and not clause.payment_pattern:
            raise InputError(
                f"the index clause of {quoted(contract.name)} needs the times at which claims are "
                'paid. A quote or a job takes them as payment_pattern="1=20%,4=30%,8=50%", and a '
                "listing from paid histories with paid=. Elsewhere, give them to its IndexClause."
            )
    if sums_insured is None and programme.needs_sums_insured:
        surplus = next(contract for contract in programme.contracts if contract.needs_sums_insured)
        raise InputError(
            f"{quoted(surplus)} takes a share of each claim by the sum insured of its risk, and "
            "these claims have none. Name that column with sum_insured=."
        )


def cede(
    programme: Programme,
    claims: ClaimsByYear,
    *,
    by_claim: bool = False,
    others: FloatArray | None = None,
) -> Cessions:
    """Apply each stage to what the earlier ones leave.

    `others` are further claims, known only by their sums in each year: the gross one, and then
    the subject sum of each contract in the stages that need each claim.
    """
    require_inputs(programme, claims.sums_insured)
    gross = claims.by_year(claims.amounts) + (0 if others is None else others[0])
    subject, paid = np.zeros((2, len(programme.contracts), gross.size))
    left, left_in_all, each, place = claims.amounts, gross, [], 0
    insured = claims.sums_insured if programme.needs_sums_insured else None
    for number, stage in enumerate(programme.stages):
        amounts, total, sums = left, left_in_all, insured
        for contract in stage:
            year = contract.year_payout
            share = 1.0 if sums is None else contract.share_of(sums)
            if number < programme.depth or by_claim:
                parts = contract.claim_payout(amounts)
                parts = parts * share if contract.needs_sums_insured else parts
            if number < programme.depth:
                more = 0 if others is None else others[1 + place]
                subject[place] = np.maximum(claims.by_year(parts) + more, 0)
            else:
                subject[place] = contract.claim_payout(total)
            paid[place] = year(subject[place])
            left_in_all = left_in_all - paid[place]
            if number < programme.depth - 1 or by_claim:
                recovered = claims.in_turn(year, parts)
                left = left - recovered
                each += [(parts, recovered)] * by_claim
            if sums is not None and insured is not None and contract.proportional:
                insured = insured - sums * share * year.steepest
            place += 1
    return Cessions(gross, subject, paid, each)
