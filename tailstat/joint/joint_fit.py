"""A fitted joint tail: both parts large, one given the other, their sum, and layers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.bounds import around, central
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.layers import as_layer_bounds, is_layer
from tailstat.core.names import find_column
from tailstat.core.quantities import read_amount
from tailstat.core.result import Frozen, Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray
from tailstat.core.verdict import Verdict
from tailstat.evt.tail.tail_fit import TailFit
from tailstat.joint.chi import chi_table
from tailstat.joint.copulas import COPULAS
from tailstat.joint.model import Models
from tailstat.joint.pairs import as_basis, as_pairs
from tailstat.joint.ranks import Ranks
from tailstat.joint.tabulated import tail_through
from tailstat.joint.verdict import SYMMETRY

_FAR = np.geomspace(1, 1e-9, 31)  # shares of a tail's chance at which it is tabulated
_BODY = np.linspace(0, 1, 41)
_FEWEST_IN_BODY = 30


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(Result):
    """The result of `fit_joint`. Every chance and cost is per claim.

    Attributes:
        names: The two parts. The first is the loss, where the second is its expense.
        fits: The tail of each, from the ground up. `margins` has them by name.
        values: The parts of each claim, as paid.
        thresholds: The amounts beyond which the dependence was fitted.
        ranks: The claims as the copulas see them.
        families: The copulas that were fitted.
        estimates: For each, its tau, that tau's standard error, its log-likelihood and its weight.
        drawn: For each draw, its place among each margin's draws and in `COPULAS`.
        drawn_tau: Each draw's tau.
        verdict: The checks. A failed "symmetry" refuses only `given`.
        gates: What a failed check does: "refuse" or "warn".
    """

    names: tuple[str, str]
    fits: tuple[TailFit, TailFit]
    values: FloatArray
    thresholds: FloatArray
    ranks: Ranks
    families: tuple[str, ...]
    estimates: FloatArray
    drawn: IntArray
    drawn_tau: FloatArray
    verdict: Verdict
    gates: str = "refuse"

    _plotter = "joint.plot_joint"
    _pickles_caches = False

    @property
    def n(self) -> int:
        """The number of claims."""
        return len(self.values)

    @property
    def margins(self) -> dict[str, TailFit]:
        """Each part's own tail, by name."""
        return dict(zip(self.names, self.fits, strict=True))

    def chi(self, levels: Any = None, confidence: float = 0.9) -> pd.DataFrame:
        """The chance that one part is beyond its quantile at `levels`, given that the other is.

        Returns:
            For each level the observed `chi` with its bounds at `confidence`, the `fitted` one, and
            the numbers of claims beyond the level in `each` part and in `both`. Independent parts
            have chi = 1 - level. It is NaN at a level that falls among ties, such as zeros.
        """
        return chi_table(
            levels, confidence, self.in_top, lambda p: self.blend.both(p[None], p[None])[0]
        )

    def sf(self, amounts: Any) -> Any:
        """The chance that both parts exceed their `amounts`: a pair, or a list of pairs."""
        return self._answer("sf", [self.blend], amounts)[0]

    def layer_cost(self, layers: Any, expenses: str, limit: Any = None) -> Any:
        """The expected cost per claim of `layers` on the first part, with the second as its ALAE.

        Args:
            layers: One layer, such as "1m xs 1m", or several.
            expenses: "included" applies the layer to the loss plus its expenses. "pro rata" applies
                it to the loss, and adds the same share of the expenses. "excluded" adds none.
            limit: The policy limit, which caps the loss and not the expenses. By default none.
        """
        return self._answer("layer_cost", [self.blend], layers, expenses, limit)[0]

    def interval(self, measure: str, *args: Any, confidence: float = 0.9, **named: Any) -> Any:
        """The measure "sf" or "layer_cost" with its bounds: `interval("sf", [5e5, 1e5])`."""
        ends = checks.interval_ends(confidence)
        checks.as_choice(measure, "measure", ("sf", "layer_cost"))
        return self._answer(measure, [self.blend, self._draws], *args, ends=ends, **named)

    def total(self, limit: Any = None) -> Tail:
        """The distribution of the sum of the parts, after a policy `limit` on the first alone.

        It answers `quantile`, `expected_shortfall`, `layer` and `interval`, and is a severity for
        `annual_loss`.
        """
        cap = self._policy_limit(limit, pro_rata=False)
        tail, draws = self._total(self.blend, cap), LazyDraws(self, "_total", (cap,))
        return replace(
            tail, draws=draws, verdict=self._unconditional, gates=self.gates, refused=None
        )

    def given(self, part: str, above: Any) -> Tail:
        """The distribution of the other part, among claims whose `part` is `above` an amount.

        `given("Loss", 5e5).quantile(0.5)` is the median expense of a loss above 500,000.
        """
        known = self.names.index(find_column(part, self.names))
        amount = checks.as_number(above, "above")
        if self.blend.sf(known, np.full((1, 1), amount)).item() == 0:
            raise InputError(f"the fit gives {part} no chance above {figure(amount)}. Ask lower.")
        tail = self._given(self.blend, known, amount)
        draws = LazyDraws(self, "_given", (known, amount))
        return replace(tail, draws=draws, verdict=self.verdict, gates=self.gates, refused=None)

    def summary(self) -> pd.DataFrame:
        """Each copula's Kendall's tau with its standard error, its log-likelihood and weight."""
        columns = ["tau", "std_error", "loglik", "weight"]
        return pd.DataFrame(self.estimates, list(self.families), columns)

    @cached_property
    def blend(self) -> Models:
        """The formulas of the estimate. They neither refuse nor warn."""
        family = np.array([list(COPULAS).index(name) for name in self.families])
        margins = self.fits[0].splice(False), self.fits[1].splice(False)
        return Models(margins, family, self.estimates[:, 0], self.estimates[:, 3])

    def in_top(self, top: float) -> tuple[FloatArray, FloatArray]:
        """Whether each claim's parts are in their `top` share; a chance, if a limit hides that."""
        best = int(self.estimates[:, 3].argmax())
        return self.ranks.in_top(top, COPULAS[self.families[best]], self.estimates[best, 0])

    @cached_property
    def _draws(self) -> Models:
        first, second = (
            fit.draws.take().take(rows).splice(False)
            for fit, rows in zip(self.fits, self.drawn.T, strict=False)
        )
        return Models((first, second), self.drawn[:, 2], self.drawn_tau)

    @property
    def _unconditional(self) -> Verdict:
        kept = tuple(check for check in self.verdict.checks if check.name != SYMMETRY)
        return replace(self.verdict, checks=kept)

    def _answer(
        self, measure: str, models: list[Models], *args: Any, ends: Any = None, **named: Any
    ) -> tuple[Any, ...]:
        """The estimate, and its bounds at `ends` if the `models` include the draws."""
        formula = self._sf if measure == "sf" else self._layer_cost
        (value, single), *drawn = (formula(each, *args, **named) for each in models)
        found = around(value[0], *central(drawn[0][0], ends)) if drawn else [value[0]]
        if not self._unconditional.supported:
            self._unconditional.warn_refused(self.gates)
            found = [part * np.nan for part in found] if self.gates == "refuse" else found
        return tuple(part.item() if single else part for part in found)

    def _sf(self, models: Models, amounts: Any) -> tuple[FloatArray, bool]:
        pairs = as_pairs(amounts, self.names)
        return self._both_beyond(models, *np.atleast_2d(pairs).T[:, None]), pairs.ndim == 1

    def _both_beyond(self, models: Models, x: FloatArray, y: FloatArray) -> FloatArray:
        """The copula shares the claims among the thresholds' quadrants, and shapes only the tails.

        Under its threshold a part is distributed as it was observed in that quadrant.
        """
        (u, v), (x, y) = self.thresholds, np.broadcast_arrays(x, y)
        p, q = models.sf(0, np.maximum(x, u)), models.sf(1, np.maximum(y, v))
        p0, q0 = models.sf(0, np.full((1, 1), u)), models.sf(1, np.full((1, 1), v))
        found = models.both(p, q)
        low, seen = ((x < u) | (y < v)).any(axis=0), self.values
        # Amounts under a threshold are the same for every row.
        x, y, p, q = x[0, low], y[0, low], p[:, low], q[:, low]
        in_x, in_y = (seen > self.thresholds).T
        quadrants = (
            (in_y & ~in_x, q - models.both(p0, q), x, np.full_like(y, v)),
            (in_x & ~in_y, p - models.both(p, q0), np.full_like(x, u), y),
            (~in_x & ~in_y, 1 - p0 - q0 + models.both(p0, q0), x, y),
        )
        for rows, chance, *amounts in quadrants:
            claims = seen[rows]
            counts = [(claims > pair).all(axis=1).sum() for pair in np.transpose(amounts)]
            found[:, low] += chance * np.array(counts) / max(len(claims), 1)
        return found

    def _layer_cost(
        self, models: Models, layers: Any, expenses: str, limit: Any = None
    ) -> tuple[FloatArray, bool]:
        basis, bounds = as_basis(expenses, "expenses"), as_layer_bounds(layers)
        cap = self._policy_limit(limit, pro_rata=basis == "pro rata")
        if basis == "included":
            costs = self._total(models, cap).splice().layer(*bounds.T)[0]
        elif basis == "excluded":
            widths = np.clip(cap - bounds[:, 0], 0, bounds[:, 1])
            costs = models.margins[0].layer(bounds[:, 0], widths)[0]
        else:
            costs = np.hstack([models.pro_rata(start, width, cap) for start, width in bounds])
        single = is_layer(layers) or (len(bounds) == 1 and np.shape(layers) == (2,))
        return np.atleast_2d(costs), single

    def _policy_limit(self, limit: Any, pro_rata: bool) -> float:
        """The limit on the first part, with a warning if its unit or the parts' order is odd."""
        cap, (first, second) = _as_limit(limit), self.names
        limited, paid = self.ranks.at_limit.max(axis=0) > 0, self.values.sum(axis=0)
        swap = f"If {second} is the loss, name it first."
        if (pro_rata or cap < np.inf) and limited[1] and not limited[0]:
            warn(f"{first} is taken as the loss, but only {second} had limits in the fit. {swap}")
        elif pro_rata and paid[1] > paid[0]:
            warn(f"{second} is taken as the expenses, but is larger in total than {first}. {swap}")
        if (share := np.mean(self.values[:, 0] > cap)) > 0.5:
            warn(
                f"the limit of {figure(cap)} is below the {first} of {share:.0%} of the claims. "
                "Check that it is in their unit."
            )
        return cap

    def _total(self, models: Models, limit: float) -> Tail:
        """From the model where a part must be in its tail, and from the claims below that."""
        start = min(self.thresholds[0], limit) + self.thresholds[1]
        chances = self.ranks.tops.max() * _FAR[None]
        expense = models.isf(1, chances)
        amounts = [np.full((models.rows, 1), start)]
        amounts.append(np.minimum(models.isf(0, chances), limit) + expense)
        if np.isfinite(limit):  # the sum's chance falls steeply just past the limit
            near = limit * np.array([*np.geomspace(0.1, 0.9, 8), 0.95, 0.98, 1 - 1e-9, 1])
            amounts.append(np.broadcast_to(near, (models.rows, near.size)))
            amounts.append(limit + models.isf(1, 1 - _BODY[None, 1:33:3]))
        knots = np.sort(np.maximum(np.hstack(amounts), start))
        beyond = models.sum_sf(knots, limit)
        low, share = self._small_totals(models, start, limit)
        if share is None:
            body = models.sum_sf(low, limit)
        else:
            body = beyond[:, :1] + (1 - beyond[:, :1]) * share
        shape = models.margins[1].shape[..., 0]
        shape = shape if np.isfinite(limit) else np.maximum(shape, models.margins[0].shape[..., 0])
        return tail_through(np.hstack([low, knots]), np.hstack([body, beyond]), shape)

    def _small_totals(
        self, models: Models, start: float, limit: float
    ) -> tuple[FloatArray, FloatArray | None]:
        """Amounts up to `start`, and the share of the totals under it that pass each, if known."""
        totals = np.minimum(self.values[:, 0], limit) + self.values[:, 1]
        # A claim's own limit must not have been able to hold its total under the start.
        needed = self.blend.sf(0, np.full((1, 1), min(start, limit))).item()
        free = (self.ranks.at_limit[:, 0] <= needed * 1.05) | (self.ranks.capped.sum() == 0)
        known = np.count_nonzero(free & (totals <= start)) >= _FEWEST_IN_BODY
        totals = np.sort(totals[(free | (not known)) & (totals <= start)])
        amounts = np.quantile(totals, _BODY[:-1], method="lower") if totals.size else np.zeros(1)
        low = np.broadcast_to(amounts, (models.rows, amounts.size))
        if not known:
            return low, None
        counts = np.diff([0, *np.searchsorted(totals, amounts, "right"), totals.size])[None]
        if models.weights is None:
            counts = np.random.default_rng(0).gamma(np.repeat(counts, models.rows, axis=0))
        return low, 1 - counts.cumsum(axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)

    def _given(self, models: Models, known: int, amount: float) -> Tail:
        other, at = 1 - known, np.full((1, 1), amount)
        seen, start = self.values[:, other], self.thresholds[other]
        low = np.quantile(np.append(seen[seen <= start], start), _BODY, method="lower")
        chance = np.maximum(models.sf(known, at), 1e-30)
        # The other part is likeliest near the same rank, however far out that is.
        top = self.ranks.tops[other]
        far = top * (np.minimum(chance / top, 1) * 1e-7) ** np.linspace(0, 1, 81)
        tail = np.maximum(models.isf(other, far), start)
        amounts = np.hstack([np.broadcast_to(low, (models.rows, low.size)), tail])
        both = self._both_beyond(models, *((at, amounts) if known == 0 else (amounts, at)))
        every = self._both_beyond(models, *((at, at - np.inf) if known == 0 else (at - np.inf, at)))
        shape = models.margins[other].shape[..., 0]
        return tail_through(amounts, both / np.maximum(every, 1e-300), shape)

    def _headline(self) -> str:
        both = int(self.ranks.above.all(axis=1).sum())
        parts = [
            f"{name} beyond {figure(start)} (shape {fit.shape:.2f}"
            + (f", {fit.n_censored:,} at their limit)" if fit.n_censored else ")")
            for name, start, fit in zip(self.names, self.thresholds, self.fits, strict=True)
        ]
        return (
            f"Joint tail of {' and '.join(parts)}: {both:,} of {self.n:,} claims are beyond both\n"
            f"{self.verdict.describe()}"
        )


@dataclass(frozen=True, eq=False)
class LazyDraws(Frozen):
    """The draws of a total or a conditional tail, which are made when an interval needs them."""

    fit: JointFit
    formula: str
    arguments: tuple[float, ...]

    _pickles_caches = False

    def take(self, rows: slice = slice(None)) -> Tail:
        return self._made.take(rows)

    @cached_property
    def _made(self) -> Tail:
        return getattr(self.fit, self.formula)(self.fit._draws, *self.arguments)

    def _stored_form(self) -> Tail:
        return self._made


def _as_limit(limit: Any) -> float:
    limit = read_amount(limit, "limit") if isinstance(limit, str) else limit
    found = checks.as_floats(np.inf if limit is None else limit, "limit")
    if found.size != 1 or not found.item() > 0:
        raise ArgumentError("limit", "must be one amount above zero: the policy limit to price.")
    return found.item()
