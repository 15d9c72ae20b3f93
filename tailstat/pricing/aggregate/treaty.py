"""A treaty applied to a year's claims: the law of the gross, ceded or net total, and of a layer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailstat.core.errors import ConvergenceError
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate import scenarios, transform
from tailstat.pricing.aggregate.curve import ClaimCurve, Payments
from tailstat.pricing.aggregate.scenarios import Scenarios
from tailstat.pricing.aggregate.totals import YearLaw
from tailstat.pricing.aggregate.transform import Compound
from tailstat.pricing.contracts.layer import Layer
from tailstat.pricing.contracts.payout import Payout

_DRAWS_SIMULATED = 200  # each takes a millisecond or two; 200 place a 5% point within 1.5%


class Cover(NamedTuple):
    """A layer as the part of a `law` between `start` and `end`, for 100% of it."""

    law: YearLaw
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Account:
    """The year's total that the `layers` take if `ceded`, or else leave; with none it is gross.

    Answers are columns, with a row for each row of the `claims`. `rough` picks the coarse grids
    that serve for draws.
    """

    claims: ClaimCurve
    layers: tuple[Layer, ...] = ()
    ceded: bool = False
    rough: bool = False

    def of_draws(self, draws: ClaimCurve, layer: Layer | None = None) -> "Account":
        """The account for each draw; for some only, if its total or `layer` needs scenarios."""
        if isinstance(self._law[0] if layer is None else self.cover(layer).law, Scenarios):
            draws = draws.take(slice(None, None, max(draws.rows // _DRAWS_SIMULATED, 1)))
        return Account(draws, self.layers, self.ceded, rough=True)

    def quantile(self, chance: float) -> FloatArray:
        """The total that is exceeded with this chance."""
        law, payout = self._law
        return payout(law.quantile(chance))

    def sf(self, amount: float) -> FloatArray:
        """The chance of a total above `amount`."""
        law, payout = self._law
        before = float(payout.inverse(max(amount, 0)))
        if amount < 0 or np.isinf(before):
            return np.full((self.claims.rows, 1), float(amount < 0))
        return law.totals(before).sf(before)

    def excess(self, amount: Any) -> FloatArray:
        """The expected part of the total above `amount`."""
        law, payout = self._law
        before, pieces = payout.inverse(amount), payout.pieces
        return np.sum([slope * law.between(np.clip(before, a, b), b) for a, b, slope in pieces], 0)

    def shortfall(self, chance: float) -> FloatArray:
        """The mean of the worst `chance` of years."""
        quantile = self.quantile(chance)
        return quantile + self.excess(quantile) / chance

    def pooled_quantile(self, chance: float) -> float:
        """The total that is exceeded with this chance on average over the rows."""
        law, payout = self._law
        some = (
            law.take(np.s_[:: max(self.claims.rows // 20, 1)]) if isinstance(law, Compound) else law
        )
        span = float(np.quantile(some.quantile(chance), 0.9)) or 1.0
        for _ in range(200):
            totals = law.totals(span)
            if totals.positive.mean() <= chance:
                return 0.0
            if totals.sf(span).mean() > chance:
                span *= 2
                continue
            amount = totals.pooled_quantile(chance, span)
            if amount > span / 3 or isinstance(law, Scenarios):
                return float(payout(amount))
            span = 1.5 * amount or span / 50
        raise ConvergenceError(f"no grid resolves the year's total at the level {1 - chance:g}.")

    def mean(self) -> FloatArray:
        """The expected total. The ceded and net means add up to the gross."""
        per_claim, stops = self._split
        if self.ceded:
            return np.sum([self.cost(layer) for layer in self.layers], axis=0)
        if any(np.isinf(layer.limit) for layer in stops):
            return self.excess(0.0)
        total = Payments(self.claims, Payout.of(per_claim, ceded=False)).moment(np.inf)
        for layer in per_claim:
            law, start, end = self.cover(layer)
            total = total + layer.share * law.between(0, start)
            if end < np.inf:
                total = total + layer.share * law.between(end, np.inf)
        return total - sum(self.cost(layer) for layer in stops)

    def largest_claim(self, chance: float) -> FloatArray:
        """What is paid on the year's largest claim, before annual terms, with this chance."""
        payout = Payout.of(self._split[0], self.ceded)
        return Payments(self.claims, payout).amount(self.claims.count_for(chance))

    def cover(self, layer: Layer) -> Cover:
        """One of the layers. A stop loss covers what the per-claim layers leave."""
        if layer.stop_loss:
            return Cover(self._before_stops, layer.attachment, layer.top)
        law = self._compound(Payout.piece(layer.attachment, layer.limit))
        start = layer.aggregate_deductible
        return Cover(law, start, start + layer.annual_limit)

    def cost(self, layer: Layer) -> FloatArray:
        """What one of the layers is expected to pay."""
        law, start, end = self.cover(layer)
        return layer.share * law.between(start, end)

    def depends_on(self, total: float) -> float:
        """The size of claim beyond which the claims' law does not affect totals up to `total`."""
        per_claim, stops = self._split
        net = Payout.of(per_claim, ceded=False)
        if self.ceded:
            tops = [layer.top for layer in per_claim]
            tops += [
                float(net.inverse(layer.top, least=True)) for layer in stops if layer.top < np.inf
            ]
            size = max(tops + [np.inf for layer in stops if layer.top == np.inf])
        elif np.isinf(total):
            size = np.inf
        else:
            size = float(net.inverse(Payout.of(stops, ceded=False).inverse(total)))
        return min(size, self.claims.largest)

    @property
    def _split(self) -> tuple[list[Layer], list[Layer]]:
        return [x for x in self.layers if not x.stop_loss], [x for x in self.layers if x.stop_loss]

    @cached_property
    def _law(self) -> tuple[YearLaw, Payout]:
        """The total as a payout on a law: by transform wherever one sum decides it."""
        per_claim, stops = self._split
        if not (self.ceded and per_claim):
            return self._before_stops, Payout.of(stops, self.ceded)
        if len(self.layers) == 1:
            law, start, end = self.cover(per_claim[0])
            return law, Payout.piece(start, end - start, per_claim[0].share)
        if any(layer.has_annual_terms for layer in self.layers):
            return self._scenarios(self.layers, ceded=True), Payout.piece()
        return self._compound(Payout.of(per_claim, ceded=True)), Payout.piece()

    @cached_property
    def _before_stops(self) -> YearLaw:
        per_claim = self._split[0]
        if any(layer.has_annual_terms for layer in per_claim):
            return self._scenarios(tuple(per_claim), ceded=False)
        return self._compound(Payout.of(per_claim, ceded=False))

    def _compound(self, payout: Payout) -> Compound:
        nodes = transform.DRAW_NODES if self.rough else transform.NODES
        return Compound(Payments(self.claims, payout), nodes)

    def _scenarios(self, layers: tuple[Layer, ...], ceded: bool) -> Scenarios:
        count = scenarios.DRAW_SCENARIOS if self.rough else scenarios.SCENARIOS
        return Scenarios(self.claims, layers, ceded, count)
