"""Whether the rows' tails add up to what the book shows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import kl_div

from tailstat.core.errors import InputError
from tailstat.core.layers import as_layer_bounds
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import weighted_quantile
from tailstat.quantile.body.completion import SeenLosses

_LEVELS = np.array([0.8, 0.95, 0.99, 0.998])  # of the claims, at which the usual layers attach
FEWEST_TO_JUDGE = 10  # claims in a layer, seen or expected
_TOP_ROWS, _OTHER_ROWS = 2000, 3000  # a fit judges the largest losses, and a sample of the rest
_REFUSED = (3.0, 0.25)  # a layer may be off by so many standard errors, or this share of its cost
# Risks within this factor get no bands: their order is then only a memory of the training losses.
_ALIKE = 1.1


class Costs(NamedTuple):
    """Each row's expected and actual cost and count in some `layers`: (rows, layers)."""

    layers: FloatArray
    cost: FloatArray
    claims: FloatArray
    paid: FloatArray
    passed: FloatArray


@dataclass(frozen=True, eq=False)
class Ledger:
    """The losses that tails are held against. Each row is there on behalf of `stands_for` rows.

    In a table of policies `claims` marks those with a loss. `limit` is each row's, if it is known.
    Rows of one `unit` may depend on each other.
    """

    seen: SeenLosses
    weights: FloatArray
    stands_for: FloatArray
    claims: BoolArray | None = None
    limit: FloatArray | None = None
    unit: IntArray | None = None

    @classmethod
    def sampled(
        cls, seen: SeenLosses, weights: FloatArray, unit: IntArray
    ) -> tuple[IntArray, "Ledger"]:
        """Some rows, the more surely the larger their loss, and their ledger."""
        order, n = np.argsort(-seen.y, kind="stable"), weights.size
        chance = np.minimum(_TOP_ROWS / np.arange(1, n + 1) + _OTHER_ROWS / n, 1)
        taken = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
        index = order[taken]
        return index, cls(seen.take(index), weights[index], 1 / chance[taken], unit=unit[index])

    def layers(self) -> FloatArray:
        """A tower up to the largest loss, and all of it from the second floor: (2, layers)."""
        own = slice(None) if self.claims is None else self.claims
        y, count = self.seen.y[own], self.stands_for[own]
        if not y.size:
            return np.empty((2, 0))
        starts = np.unique(weighted_quantile(y, _LEVELS, self.weights[own] * count))
        starts = starts[(y > starts[:, None]) @ count >= FEWEST_TO_JUDGE]
        ends = np.append(starts[1:], y.max())[: starts.size]
        if starts.size > 2:
            starts, ends = np.append(starts, starts[1]), np.append(ends, y.max())
        return np.array([starts, ends - starts])

    def given_layers(self, layers: Any, sign: float) -> FloatArray:
        """A user's `layers` on an upper tail, or else the usual ones."""
        found = self.layers() if layers is None else as_layer_bounds(layers).T * [[sign], [1]]
        if not found.size:
            raise InputError(
                f"no usual layer holds {FEWEST_TO_JUDGE} of these losses. Pass more, or layers=."
            )
        return found

    def costs(self, tail: Tail, layers: FloatArray) -> Costs:
        """What each row's `tail` expects in the `layers`, and what its loss cost there."""
        if not layers.size:
            return Costs(layers, *np.zeros((4, self.weights.size, 0)))
        attachment, limit = layers[:, None]
        seen, top = self.seen, attachment + limit
        if self.limit is not None:
            top = np.maximum(np.fmin(top, self.limit[:, None]), attachment)

        def beyond(amount: FloatArray) -> tuple[FloatArray, FloatArray]:
            """The part of the cost and count past each row's `amount`, and its chance."""
            start = np.maximum(attachment, amount[:, None])
            parts = (
                tail.layer(start, np.maximum(top - start, 0)),
                tail.sf(start) * (top > attachment),
            )
            return np.array(parts), tail.sf(amount[:, None])

        entry = seen.entry if seen.truncated.any() else seen.entry[:1]
        found, entered = beyond(entry)
        found[0] += entered * np.clip(entry[:, None] - attachment, 0, top - attachment)
        if self.claims is None:  # a table of claims holds only those that passed their deductible
            found /= np.maximum(entered, 1e-12)
        over = seen.y[:, None] - attachment
        actual = np.array([np.clip(over, 0, limit), over > 0])
        if self.limit is None and seen.capped.any():
            # Only the capped rows' limits are known, so those losses are taken to their mean.
            lost, reached = beyond(seen.y)
            lost[1] *= over <= 0
            actual += np.where(seen.capped[:, None], lost / np.maximum(reached, 1e-12), 0)
        return Costs(layers, *found, *actual)

    def compare(self, costs: Costs, bands: pd.Categorical | None = None) -> pd.DataFrame:
        """The `costs` summed over all rows, or in each of their `bands`: a line for each layer.

        `z` says how many standard errors the cost or the count is off, whichever is more.
        """
        names = ["all"] if bands is None else list(bands.categories)
        codes = np.zeros(self.weights.size, int) if bands is None else bands.codes.astype(int)
        weights = (self.weights * self.stands_for)[:, None]

        def total(values: FloatArray, codes: IntArray = codes) -> FloatArray:
            return np.column_stack([np.bincount(codes, part, len(names)) for part in values.T])

        cost, count, paid, passed = (total(weights * part) for part in costs[1:])
        about = costs.paid - (paid / np.maximum(total(weights), 1e-300))[codes]

        def squares(misses: FloatArray) -> FloatArray:
            if self.unit is None:
                return total((weights * misses) ** 2)
            pairs, pair = np.unique(self.unit * len(names) + codes, return_inverse=True)
            return total(total(weights * misses, pair)[: pairs.size] ** 2, pairs % len(names))

        # A band that happened to get few claims understates its error, so that is at least what
        # the expected cost would have. Counts are judged by their Poisson deviance.
        each, off = self.weights[:, None] * costs.paid, costs.passed - costs.claims
        with np.errstate(divide="ignore", invalid="ignore"):
            size = (weights * each * costs.paid).sum(axis=0) / paid.sum(axis=0)
            by_cost = (paid - cost) ** 2 / np.fmax(squares(costs.paid - costs.cost), cost * size)
            by_count = 2 * kl_div(passed, count) * total(weights * off**2) / squares(off)
        columns = {
            "attachment": costs.layers[0] + 0 * cost,
            "limit": np.broadcast_to(costs.layers[1], cost.shape),
            "expected_cost": cost,
            "actual_cost": paid,
            "standard_error": np.sqrt(total(weights * self.weights[:, None] * about**2)),
            "ratio": cost / np.where(paid > 0, paid, np.nan),
            "expected_count": count,
            "actual_count": passed,
            "z": np.sqrt(np.nan_to_num(np.fmax(by_cost, by_count), posinf=0).clip(0)),
        }
        table = {name: values.ravel() for name, values in columns.items()}
        return pd.DataFrame({"band": np.repeat(names, cost.shape[1]), **table})


def risk_bands(risk: FloatArray) -> list[pd.Categorical]:
    """The rows in thirds by their `risk`, or nothing if they are alike."""
    low, *thirds, high = weighted_quantile(risk, [0.1, 1 / 3, 2 / 3, 0.9])
    names = pd.Index(["low", "middle", "high"])
    bands = pd.Categorical.from_codes(np.searchsorted(thirds, risk), names)
    return [bands] if high > _ALIKE * low else []


def misses(table: pd.DataFrame, share: float = 0.0) -> pd.Series:
    """How many standard errors each line is off, or 0 if it is within a `share` of its cost."""
    cost = table[["expected_cost", "actual_cost"]]
    return table["z"].where(cost.max(axis=1) > (1 + share) * cost.min(axis=1), 0)


def balance_check(ledger: Ledger, costs: Costs) -> Check:
    """Whether the rows add up to the book."""
    if not costs.layers.size:
        return Check.not_tested("balance", "No layer holds enough losses to judge.")
    remedy = "Price the book from its overall tail, or fit its segments apart."
    return worst_line("balance", ledger.compare(costs).assign(band="the rows"), *_REFUSED, remedy)


def worst_line(name: str, table: pd.DataFrame, errors: float, share: float, remedy: str) -> Check:
    """The check that no line is off by both so many standard `errors` and this `share`."""
    z, size = misses(table), misses(table, share)
    worst = table.loc[size.idxmax() if size.any() else z.idxmax()]
    finding = (
        f"Summed over {worst['band']}, {figure(worst['limit'], 3)} xs "
        f"{figure(abs(worst['attachment']), 3)} is expected to cost "
        f"{figure(worst['expected_cost'], 3)} on {worst['expected_count']:,.0f} losses, and cost "
        f"{figure(worst['actual_cost'], 3)} on {worst['actual_count']:,.0f}: "
        f"{z[worst.name]:.1f} standard errors off. It may be {errors:g}, or {share:.0%}."
    )
    return Check(name, size.max() <= errors, size.max(), errors, finding, remedy)
