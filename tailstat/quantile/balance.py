"""Whether the rows' tails add up to what the book shows, and the correction that makes them.

One shape serves every row, and it is learned mostly from small risks. Large risks often have
lighter tails, and they carry most of the cost. So all amounts pass through one increasing map,
toward the point where the rows' mean survival is that of the book's own tail.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Check
from tailstat.core.weighted import weighted_quantile
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.evt.threshold.selection import select_threshold
from tailstat.quantile.completion import SeenLosses
from tailstat.quantile.folds import Rows
from tailstat.quantile.uncertainty import DRAWS

_LEVELS = np.array([0.8, 0.95, 0.99, 0.998])  # of the claims, at which the usual layers attach
_FEWEST_TO_JUDGE = 10  # claims in a layer
_TOP_ROWS, _OTHER_ROWS = 500, 5000  # a fit judges the largest losses, and a sample of the rest
# A layer is off if it misses by some standard errors and by some share of its cost. A clear miss
# in any layer calls for the map, and so does a costly one in the last, which spans the tower.
_CLEAR, _COSTLY = (1.4, 0.05), (0.5, 0.15)
# A model is refused if a layer is still off by this much.
_REFUSED = (3.0, 0.25)
# Risks within this factor get no bands: their order is then only a memory of the training losses.
_ALIKE = 1.1
_LEAST_SHARE = 0.25  # of the map; less is not worth giving up a plain Pareto law for
_KNOT_STEP = 0.75  # of the map, in log survival; closer knots would follow single claims
_FLATTEST = 0.15  # the least slope of the map in logs, so that no loss becomes impossible
_WEIGHT_DOUBT = 0.4  # the map rests on the largest few claims, so its draws vary by this share


@dataclass(frozen=True, eq=False)
class AmountMap(Stored):
    """Adds `weight` times `shift` to the log amounts `at`, and straight lines between them.

    `weight` holds the estimate and then its draws. `far_law` is as in `ClaimLaws`.
    """

    at: FloatArray
    shift: FloatArray
    weight: FloatArray
    far_law: tuple[float, float] | None = None

    def move(self, amounts: FloatArray, draw: Any) -> FloatArray:
        return amounts * np.exp(self.weight[draw] * np.interp(np.log(amounts), self.at, self.shift))


@dataclass(frozen=True, eq=False)
class Ledger:
    """The losses that tails are held against. Each row is there on behalf of `stands_for` rows.

    In a table of policies `claims` marks those with a loss. `limit` is each row's, if it is known.
    """

    seen: SeenLosses
    weights: FloatArray
    stands_for: FloatArray
    claims: BoolArray | None = None
    limit: FloatArray | None = None

    @classmethod
    def sampled(cls, seen: SeenLosses, weights: FloatArray) -> tuple[IntArray, "Ledger"]:
        """Some rows, the more surely the larger their loss, and their ledger."""
        order, n = np.argsort(-seen.y, kind="stable"), weights.size
        chance = np.minimum(_TOP_ROWS / np.arange(1, n + 1) + _OTHER_ROWS / n, 1)
        taken = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
        index = order[taken]
        return index, cls(seen.take(index), weights[index], 1 / chance[taken])

    def layers(self) -> FloatArray:
        """A tower up to the largest loss, and all of it from the second floor: (2, layers)."""
        own = slice(None) if self.claims is None else self.claims
        y, count = self.seen.y[own], self.stands_for[own]
        if not y.size:
            return np.empty((2, 0))
        starts = np.unique(weighted_quantile(y, _LEVELS, self.weights[own] * count))
        starts = starts[(y > starts[:, None]) @ count >= _FEWEST_TO_JUDGE]
        ends = np.append(starts[1:], y.max())[: starts.size]
        if starts.size > 2:
            starts, ends = np.append(starts, starts[1]), np.append(ends, y.max())
        return np.array([starts, ends - starts])

    def by_band(self, tail: Tail, layers: Any, sign: float) -> pd.DataFrame:
        """`compare` for a user's `layers`, with the rows in thirds by their cost in the lowest."""
        layers = self.layers() if layers is None else as_layers(layers) * [[sign], [1]]
        if not layers.size:
            raise InputError(
                f"no usual layer holds {_FEWEST_TO_JUDGE} of these losses. Pass more, or layers=."
            )
        risk = tail.layer(*layers[:, layers[0].argmin()])
        low, high = weighted_quantile(risk, [0.1, 0.9], self.stands_for)
        third = np.searchsorted(weighted_quantile(risk, [1 / 3, 2 / 3], self.stands_for), risk)
        bands = {name: third == j for j, name in enumerate(("low", "middle", "high"))}
        table = self.compare(tail, layers, bands if high > _ALIKE * low else None)
        return table.assign(attachment=sign * table["attachment"])

    def compare(
        self, tail: Tail, layers: FloatArray, bands: dict[str, BoolArray] | None = None
    ) -> pd.DataFrame:
        """Expected and actual cost and count in each of the `layers`, for all rows and by band."""
        attachment, limit = layers[:, None]
        (cost, count), (paid, passed) = self._by_row(tail, attachment, limit)
        tables = []
        for band, inside in {"all": np.ones(len(paid), dtype=bool), **(bands or {})}.items():
            weights = self.weights * self.stands_for * inside
            about = paid - weights @ paid / (weights.sum() or 1)
            columns = {
                "band": band,
                "attachment": attachment[0],
                "limit": limit[0],
                "expected_cost": weights[inside] @ cost[inside],
                "actual_cost": weights @ paid,
                "standard_error": np.sqrt(weights * self.weights @ about**2),
                "expected_count": weights[inside] @ count[inside],
                "actual_count": weights @ passed,
            }
            tables.append(pd.DataFrame(columns))
        table = pd.concat(tables, ignore_index=True)
        actual = table["actual_cost"].where(table["actual_cost"] > 0)
        table.insert(6, "ratio", table["expected_cost"] / actual)
        return table

    def _by_row(self, tail: Tail, attachment: FloatArray, limit: FloatArray) -> FloatArray:
        """Expected, then actual, cost and count: (2, 2, rows, layers)."""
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

        found, entered = beyond(seen.entry)
        found[0] += entered * np.clip(seen.entry[:, None] - attachment, 0, top - attachment)
        if self.claims is None:  # a table of claims holds only those that passed their deductible
            found /= np.maximum(entered, 1e-12)
        over = seen.y[:, None] - attachment
        actual = np.array([np.clip(over, 0, limit), over > 0])
        if self.limit is None and seen.capped.any():
            # Only the capped rows' limits are known, so those losses are taken to their mean.
            lost, reached = beyond(seen.y)
            lost[1] *= over <= 0
            actual += np.where(seen.capped[:, None], lost / np.maximum(reached, 1e-12), 0)
        return np.array([found, actual])


def as_layers(layers: Any) -> FloatArray:
    """Layers, or (attachment, limit) pairs, as attachments and limits: (2, layers)."""
    listed = [layers] if hasattr(layers, "attachment") else layers
    try:
        pairs = [(x.attachment, x.limit) if hasattr(x, "attachment") else x for x in listed]
        found = np.atleast_2d(checks.as_floats(pairs, "layers"))
    except (TypeError, InputError):
        found = np.empty((0, 0))
    if found.shape[1:] != (2,) or not np.isfinite(found[:, 0]).all() or not (found[:, 1] > 0).all():
        raise InputError(
            "layers must be a list of tailstat.Layer, or of (attachment, limit) pairs with a "
            "positive limit, as in [(50_000, 200_000)]."
        )
    return found.T


def book_tail(rows: Rows, seen: SeenLosses) -> Tail | None:
    """The one-sample tail of positive claims, if they have one."""
    if seen.y.min() <= 0 or np.count_nonzero(~seen.capped) < 2 * FEWEST_TO_TRUST:
        return None
    try:
        threshold = select_threshold(seen.y, **seen.terms).threshold
    except InputError:  # too few distinct losses, which the verdict will say
        return None
    excess, far = seen.over(threshold).beyond(0.0)
    fit, (body, _) = excess.solve(rows.weights[far]), seen.product_limit(rows.weights)
    rate = float(body.sf(np.asarray(threshold)))
    return Tail(threshold, fit.scale, fit.shape, rate, body) if fit.converged and rate else None


def fit_balance(
    tail_with: Callable[[AmountMap | None], Tail],
    ledger: Ledger,
    book: Tail | None,
    monotone: bool,
    rng: np.random.Generator,
) -> tuple[AmountMap | None, Check]:
    """As much of the map to the `book` as the `ledger` calls for, and the check of the result."""
    layers, tail = ledger.layers(), tail_with(None)
    if not layers.size:
        return None, Check.not_tested("balance", "No layer holds enough losses to judge.")
    table = ledger.compare(tail, layers)
    before = _misses(table)
    costly = _is_off(table, *_COSTLY).iloc[-1]
    if book is None or not (costly or _is_off(table, *_CLEAR).any()):
        return None, _check(table)
    # James and Stein's rule. A fit is nearer to its own losses than their error says.
    balance = _map_to(book, tail, ledger, 1 - (_COSTLY[0] / before.abs().max()) ** 2, rng)

    def judged(balance: AmountMap) -> tuple[AmountMap, pd.DataFrame]:
        if monotone:
            far = tail_with(balance)
            cost = ledger.weights * ledger.stands_for * far.rate * far.threshold
            shape, ratio = np.average([far.shape, far.scale / far.threshold], 1, cost).tolist()
            balance = replace(balance, far_law=(shape, ratio))
        return balance, ledger.compare(tail_with(balance), layers)

    # The book's own tail is an estimate too, so the map goes only as far as it helps.
    mapped, after = judged(balance)
    change = (after["expected_cost"] - table["expected_cost"]) / _errors(table)
    share = -(before @ change) / (change @ change or 1)
    if not share > _LEAST_SHARE:
        return None, _check(table)
    if share < 1:
        mapped, after = judged(replace(balance, weight=share * balance.weight))
    return mapped, _check(after)


def band_notes(tail: Tail, ledger: Ledger) -> tuple[str, ...]:
    """A note if the low or the high risks are as far off as would refuse the whole book.

    On its own rows a model seems to tell risks apart too little, so only the opposite is noted.
    """
    if not ledger.layers().size:
        return ()
    table = ledger.by_band(tail, None, 1.0)
    judged = table["band"] == np.where(table["ratio"] < 1, "low", "high")
    judged &= table["actual_count"] >= _FEWEST_TO_JUDGE
    off = table[judged & _is_off(table, *_REFUSED)]
    if off.empty:
        return ()
    worst = off.loc[_misses(off).abs().idxmax()]
    return (
        f"The bands of risk do not add up one by one: on the {worst['band']} third, "
        f"{_layer_of(worst)} costs {worst['ratio']:.2f} times its burning cost. Read the balance "
        "before pricing part of the book.",
    )


def _layer_of(line: pd.Series) -> str:
    return f"{figure(line['limit'], 3)} xs {figure(abs(line['attachment']), 3)}"


def _errors(table: pd.DataFrame) -> pd.Series:
    """A layer that happened to get few claims understates its own error, so this scales it up."""
    return table["standard_error"] * np.sqrt(np.maximum(table["ratio"], 1))


def _misses(table: pd.DataFrame) -> pd.Series:
    """Expected less actual cost, in standard errors."""
    return ((table["expected_cost"] - table["actual_cost"]) / _errors(table)).fillna(0)


def _is_off(table: pd.DataFrame, errors: float, share: float) -> pd.Series:
    return (_misses(table).abs() > errors) & ((table["ratio"] - 1).abs() > share)


def _map_to(
    book: Tail, tail: Tail, ledger: Ledger, weight: float, rng: np.random.Generator
) -> AmountMap:
    """From the quantiles of the rows' claims together to the `book`'s, from the median up."""
    count = ledger.stands_for[slice(None) if ledger.claims is None else ledger.claims].sum()
    log_survival = -np.arange(np.log(2), np.log(10 * count), _KNOT_STEP)
    target = np.log(book.quantile(-np.expm1(log_survival)))
    trial = np.linspace(target[0] - 3, target[-1] + 6, 60)
    weights = ledger.weights * ledger.stands_for
    mean = weights @ tail.sf(np.exp(trial)[None]) / (weights @ tail.sf(0.0))
    at = np.interp(-log_survival, -np.log(np.maximum(mean, 1e-300)), trial)
    at += 1e-6 * np.arange(at.size)  # a heap must not put two knots in one place
    steps = np.maximum(np.diff(np.append(at[0], target[1:])), _FLATTEST * np.diff(at))
    shift = np.append(0, np.cumsum(steps - np.diff(at)))
    # The last slope goes on, a hundred times as far.
    at, shift = (np.append(part, part[-1] + 100 * (part[-1] - part[-2])) for part in (at, shift))
    draws = np.clip(
        weight * (1 + _WEIGHT_DOUBT * rng.standard_normal(DRAWS)), 0, 1 / (1 - _FLATTEST)
    )
    return AmountMap(at, shift, np.append(weight, draws))


def _check(table: pd.DataFrame) -> Check:
    z = _misses(table).abs()
    size = z * _is_off(table, 0, _REFUSED[1])
    worst = table.loc[size.idxmax() if size.any() else z.idxmax()]
    layer = _layer_of(worst)
    finding = (
        f"Summed over the rows, {layer} costs {worst['ratio']:.2f} times its burning cost: "
        f"{z[worst.name]:.1f} standard errors off. It may be {_REFUSED[0]:g}, or {_REFUSED[1]:.0%}."
    )
    remedy = "Price the book from its overall tail, or fit its segments apart."
    return Check("balance", size.max() <= _REFUSED[0], size.max(), _REFUSED[0], finding, remedy)
