"""The law of next year's total loss: gross, ceded or net."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.measures import BOUNDS, tail_of
from tailstat.core.names import quoted
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate import prices, severity
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.aggregate.risks import Risks
from tailstat.pricing.aggregate.severity import DrawnClaims
from tailstat.pricing.aggregate.treaty import Account
from tailstat.pricing.contracts.layer import Layer, as_layers, require_tower

_RAREST_YEAR = 1e-7  # beyond this, rounding in the transform begins to show
_MEASURES = ("quantile", "expected_shortfall", "sf", "cdf", "mean")


@dataclass(frozen=True, eq=False, repr=False)
class AnnualLoss(Result):
    """The law of a year's total loss. `annual_loss` and a listing's `annual_loss()` make one.

    With `predictive=True` a measure averages over the error of the fit, all claims of a year
    sharing one draw. Reinstatement premiums are in no total.

    Attributes:
        claims: The expected number of claims above each amount.
        draws: Curves that could equally have been fitted; None if the law was given.
        verdict: The checks of the tail behind it.
        gates: What a failed check does: "refuse" or "warn".
        resolved: If a check failed, the size of claim up to which the data alone answer.
        floor: The amount below which claims are not counted.
        layers: The treaty; none for a gross year.
        part: "gross", "ceded" or "net".
    """

    claims: ClaimCurve
    draws: DrawnClaims | ClaimCurve | None = None
    verdict: Verdict = field(default_factory=Verdict)
    gates: str = "refuse"
    resolved: float = np.inf
    floor: float = 0.0
    layers: tuple[Layer, ...] = ()
    part: str = "gross"

    _plotter = "pricing.plot_annual_loss"

    @property
    def claims_per_year(self) -> float:
        """The expected number of claims that cost anything."""
        return float(self.claims.counts[0, 0])

    @property
    def dispersion(self) -> float:
        """The variance of that number over its mean."""
        return 1 + self.claims.mixing.item() * self.claims_per_year

    def quantile(self, level: Any, *, predictive: bool = False) -> Any:
        """The total that is not exceeded with probability `level`: 0.995 is the 1-in-200 VaR."""
        return self._answer("quantile", level, predictive)

    def expected_shortfall(self, level: Any, *, predictive: bool = False) -> Any:
        """The mean total of the years beyond the quantile at `level`: the TVaR."""
        return self._answer("expected_shortfall", level, predictive)

    def sf(self, amount: Any, *, predictive: bool = False) -> Any:
        """The chance of a total above `amount`."""
        return self._answer("sf", amount, predictive)

    def cdf(self, amount: Any, *, predictive: bool = False) -> Any:
        """The chance of a total at or below `amount`."""
        return self._answer("cdf", amount, predictive)

    def mean(self, *, predictive: bool = False) -> float:
        """The expected total."""
        return self._answer("mean", None, predictive)

    def interval(self, measure: str, at: Any = None, *, confidence: float = 0.9) -> Any:
        """A `measure` `at` a level or amount, and its bounds: `interval("quantile", 0.995)`."""
        checks.as_choice(measure, "measure", _MEASURES)
        points = _points(measure, at)
        self._require_draws()
        table = self._gated(*self._with_bounds(measure, points.ravel(), confidence))
        return tuple(_shaped(column, points) for column in table.T)

    def within_reach(self, level: Any) -> Any:
        """Whether the 90% interval of the quantile at `level` spans less than a factor of ten."""
        points = _points("quantile", level)
        table, sizes = self._with_bounds("quantile", points.ravel(), 0.9)
        within = prices.is_narrow(table[:, 1], table[:, 2]) & ~self._withheld(sizes[:, 0])
        return within.reshape(points.shape) if points.ndim else bool(within[0])

    def risk_table(
        self,
        levels: Any = (0.9, 0.99, 0.995),
        confidence: float = 0.9,
        *,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """Quantiles and expected shortfall at `levels`, with intervals at `confidence`.

        `predictive` adds the column `predictive_quantile`, and `reach` adds `within_reach`.
        """
        levels = checks.as_levels(levels).ravel()
        names, chances = ("quantile", "expected_shortfall"), _points("quantile", levels)
        answers = {name: self._with_bounds(name, chances, confidence) for name in names}
        table = self._table(answers, chances, "predictive_quantile" * predictive, reach)
        return pd.DataFrame({"level": levels} | table)

    def return_periods(
        self,
        periods: Any = (10, 50, 100, 200),
        confidence: float = 0.9,
        *,
        predictive: bool = False,
        reach: bool = False,
    ) -> pd.DataFrame:
        """The largest claim (OEP) and the total (AEP) that one year in each of `periods` exceeds.

        Both have bounds at `confidence`. In a ceded or net year the largest claim is split by the
        per-claim terms alone, and is never more than the total. `predictive` adds the column
        `predictive_total`, and `reach` adds `within_reach`.
        """
        periods = checks.as_floats(periods, "periods").ravel()
        if not (periods.size and np.all((periods > 1) & (periods <= 1 / _RAREST_YEAR))):
            raise ArgumentError(
                "periods", f"must be years, above 1 and up to {1 / _RAREST_YEAR:,.0f}, such as 200."
            )
        largest, sizes = self._with_bounds("largest_claim", 1 / periods, confidence)
        total = self._with_bounds("quantile", 1 / periods, confidence)
        answers = {"largest_claim": (np.minimum(largest, total[0]), sizes), "total": total}
        table = self._table(answers, 1 / periods, "predictive_total" * predictive, reach)
        return pd.DataFrame({"period": periods} | table)

    def price(self, layers: Any, confidence: float = 0.9) -> pd.DataFrame:
        """The price of each of the `layers`, for its share, with no loading.

        Layers are priced side by side, so they may be alternatives. A stop loss applies to what
        the per-claim layers leave, which must then not overlap.

        Returns:
            `expected_loss` with bounds at `confidence`, its standard deviation `sd` between years,
            the up-front `premium` that with the reinstatement premiums meets the expected loss,
            `rate_on_line` (premium over limit), and the yearly chances that the layer pays
            anything (`attachment_probability`) and pays its annual limit
            (`exhaustion_probability`). `within_reach` is false where the 90% interval of the
            expected loss spans more than a factor of ten.
        """
        added = self._added(layers)
        ends, draws = checks.interval_ends(confidence), self.drawn_claims
        inuring = (*self.layers, *(layer for layer in added if not layer.stop_loss))
        rows, sizes = [], []
        for layer in added:
            others = tuple(x for x in inuring if not x.stop_loss) if layer.stop_loss else ()
            require_tower(others)
            account = Account(self.claims, (*others, layer), ceded=False)
            rows.append(prices.price(account, draws, ends))
            sizes.append([replace(account, ceded=True).depends_on(np.inf)])
        figures = pd.DataFrame(rows)
        within = figures.pop("within_reach") & ~self._withheld(np.ravel(sizes))
        figures[:] = self._gated(figures.to_numpy(), np.array(sizes))
        return pd.concat([prices.terms(added), figures, within], axis=1)

    def claims_above(self, amounts: Any, confidence: float = 0.9) -> pd.DataFrame:
        """The expected yearly number of gross claims above `amounts`, bounded at `confidence`."""
        amounts = _points("sf", amounts).ravel()
        ends, draws = checks.interval_ends(confidence), self.drawn_claims
        drawn = [None] * amounts.size if draws is None else draws.count(amounts).T
        pairs = zip(self.claims.count(amounts)[0], drawn, strict=True)
        values = np.array([prices.with_bounds(value, part, ends) for value, part in pairs])
        sizes = np.minimum(amounts, self.claims.largest)[:, None]
        return pd.DataFrame({"amount": amounts} | self._table({"claims": (values, sizes)}))

    def ceded(self, layers: Any) -> "AnnualLoss":
        """The year's recoveries from a tower of `layers`."""
        if self.layers:
            raise InputError(f"this year is already {self.part}. Cede from the gross year.")
        return self._under(layers, "ceded")

    def net(self, layers: Any) -> "AnnualLoss":
        """What is left of the year after a tower of `layers`."""
        return self._under(layers, "net")

    def summary(self) -> pd.DataFrame:
        """The mean, and the totals that one year in 10, 100 and 200 exceeds."""
        parts = [self._estimates("mean", np.zeros(1))]
        parts.append(self._estimates("quantile", np.array([0.1, 0.01, 0.005])))
        values, sizes = (np.vstack(part) for part in zip(*parts, strict=True))
        totals = np.where(self._withheld(sizes), np.nan, values)
        return pd.DataFrame({"total": totals[:, 0]}, ["mean", "1 in 10", "1 in 100", "1 in 200"])

    def _headline(self) -> str:
        above = f" above {figure(self.floor)}" if self.floor else ""
        lines = [f"The year's {self.part} total of {figure(self.claims_per_year)} claims{above}"]
        lines += [f"  under {layer}" for layer in self.layers]
        return "\n".join(lines if self.verdict.supported else [*lines, self.verdict.describe()])

    def _under(self, layers: Any, part: str) -> "AnnualLoss":
        tower = (*self.layers, *self._added(layers))
        require_tower(tower)
        return replace(self, layers=tower, part=part)

    def _added(self, layers: Any) -> tuple[Layer, ...]:
        added = as_layers(layers)
        per_claim = [layer for layer in added if not layer.stop_loss]
        stacked = per_claim or self.part == "ceded" or any(x.stop_loss for x in self.layers)
        if self.layers and stacked:
            raise InputError(
                f"this year is already {self.part}. Pass the whole tower to the gross year."
            )
        for layer in per_claim:
            if layer.attachment < self.floor * (1 - 1e-9):
                raise InputError(
                    f"the layer {quoted(layer)} attaches below {figure(self.floor, 7)}, the "
                    "smallest claim that the data can show, so claims that reach it are missing. "
                    "Raise the attachment, or supply the smaller claims."
                )
        return added

    @cached_property
    def _account(self) -> Account:
        return Account(self.claims, self.layers, self.part == "ceded")

    @property
    def drawn_claims(self) -> ClaimCurve | None:
        """The draws as curves."""
        return self.draws.curve if isinstance(self.draws, DrawnClaims) else self.draws

    def _require_draws(self) -> Account:
        if self._drawn is None:
            raise InputError("this year carries no uncertainty. Make it from a fitted model.")
        return self._drawn

    @cached_property
    def _drawn(self) -> Account | None:
        draws = self.drawn_claims
        return None if draws is None else self._account.of_draws(draws)

    def _estimates(
        self, measure: str, points: FloatArray, predictive: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """A column of values, and the size of claim that each depends on."""
        values = np.array([_ASK[measure](self._account, point).item() for point in points])
        if predictive:
            pairs = zip(points, values, strict=True)
            values = np.array([self._predictive(measure, *pair) for pair in pairs])
        if self.resolved == np.inf:
            return values[:, None], np.zeros((values.size, 1))
        totals = {"quantile": values, "largest_claim": values, "sf": points, "cdf": points}
        sizes = [
            self._account.depends_on(x) for x in totals.get(measure, np.full(values.size, np.inf))
        ]
        return values[:, None], np.array(sizes)[:, None]

    def _with_bounds(
        self, measure: str, points: FloatArray, confidence: float
    ) -> tuple[FloatArray, FloatArray]:
        values, sizes = self._estimates(measure, points)
        ends, rows = checks.interval_ends(confidence), []
        for point, (value,) in zip(points, values, strict=True):
            drawn = None if self._drawn is None else _ASK[measure](self._drawn, point)
            if drawn is not None and measure == "quantile":
                drawn = drawn * self._correction(point, value)
            rows.append(prices.with_bounds(value, drawn, ends))
        return np.array(rows), sizes

    def _correction(self, chance: float, exact: float) -> float:
        """What the draws' coarse grid does to the estimate's own quantile, to be undone."""
        if self.part == "ceded":  # its totals sit on multiples of the limits, and must stay there
            return 1.0
        rough = replace(self._account, rough=True).quantile(chance).item()
        return exact / rough if rough else 1.0

    def _table(
        self,
        answers: dict[str, tuple[FloatArray, FloatArray]],
        chances: Any = None,
        predictive: str = "",
        reach: bool = False,
    ) -> dict[str, Any]:
        """Columns of answers with one warning, and the `predictive` one if it has a name."""
        if predictive:
            answers = answers | {predictive: self._estimates("quantile", chances, predictive=True)}
        names = [name + end for name, (v, _) in answers.items() for end in BOUNDS[: v.shape[1]]]
        spread = [np.broadcast_arrays(*answer) for answer in answers.values()]
        values, sizes = (np.hstack(part) for part in zip(*spread, strict=True))
        table = dict(zip(names, self._gated(values, sizes).T, strict=True))
        return table | {"within_reach": self.within_reach(1 - chances)} if reach else table

    def _answer(self, measure: str, at: Any, predictive: bool) -> Any:
        points = _points(measure, at)
        values = self._gated(*self._estimates(measure, points.ravel(), predictive))
        if predictive and np.isinf(values).any():
            warn(
                "some tails that fit the data have no mean, so this predictive value is infinite. "
                "State a largest possible loss, with annual_loss(limit=)."
            )
        return _shaped(values[:, 0], points)

    def _predictive(self, measure: str, point: float, estimate: float) -> float:
        drawn = self._require_draws()
        if measure == "quantile":
            return drawn.pooled_quantile(point) * self._correction(point, estimate)
        if measure == "expected_shortfall":
            quantile = drawn.pooled_quantile(point)
            return quantile + float(drawn.excess(quantile).mean()) / point
        return float(_ASK[measure](drawn, point).mean())

    def _gated(self, values: FloatArray, sizes: FloatArray) -> FloatArray:
        """The values, with NaN or a warning where they rest on claims beyond the resolved size."""
        if np.any(sizes > self.resolved):
            Tail(0, 1, 0, 1, verdict=self.verdict, gates=self.gates).warn_refused()
        return np.where(self._withheld(sizes), np.nan, values)

    def _withheld(self, sizes: FloatArray) -> BoolArray:
        return (sizes > self.resolved) & (self.gates == "refuse")


_ASK: dict[str, Callable[[Account, float], FloatArray]] = {
    "quantile": Account.quantile,
    "expected_shortfall": Account.shortfall,
    "largest_claim": Account.largest_claim,
    "sf": Account.sf,
    "cdf": lambda account, amount: 1 - account.sf(amount),
    "mean": lambda account, _: account.mean(),
}


def _points(measure: str, at: Any) -> FloatArray:
    """What the account is asked about: amounts, or the chances beyond levels."""
    if measure == "mean":
        return np.zeros(())
    if measure in ("sf", "cdf"):
        amounts = checks.as_floats(at, "amount")
        if np.isnan(amounts).any():
            raise ArgumentError("amount", "has missing values. Pass a number for each.")
        return amounts
    chances = np.asarray(1 - checks.as_levels(at))
    if chances.min() < _RAREST_YEAR * (1 - 1e-6):
        raise ArgumentError("level", f"must be at most {1 - _RAREST_YEAR} for a year's total.")
    return chances


def _shaped(values: FloatArray, like: FloatArray) -> Any:
    return values.reshape(like.shape) if like.ndim else float(values[0])


def annual_loss(
    severity: Any,
    claims_per_year: Any = None,
    dispersion: float = 1.0,
    *,
    limit: Any = None,
    deductible: Any = None,
) -> AnnualLoss:
    """The law of a year's total loss, from the law of one claim or from a tail for each risk.

    Args:
        severity: A tail, a fit that has one, or a scipy distribution. A tail with a row for each
            risk, from `predict_tail`, gives the year of the whole book. A tail that starts at its
            threshold gives the total of the claims above that.
        claims_per_year: The expected number of claims. For a tail with rows it is that of each
            row, and rows that are policies, with their own chance of no loss, need none.
        dispersion: The variance of the yearly count over its mean: 1 is Poisson, and more is
            negative binomial.
        limit: The largest possible loss from the ground up, for all risks or by row. With one tail
            and one `claims_per_year`, a list is a profile of equally likely limits.
        deductible: What the insured keeps of each loss, for all risks or by row.

    >>> from scipy import stats
    >>> round(annual_loss(stats.lognorm(2), claims_per_year=10).quantile(0.999))
    1779
    """
    return _annual_loss(severity, claims_per_year, as_dispersion(dispersion), limit, deductible)


def as_dispersion(dispersion: Any) -> float:
    """The variance of a yearly count over its mean, which is at least 1."""
    number = checks.as_number(dispersion, "dispersion")
    if number < 1:
        raise ArgumentError("dispersion", f"must be 1 (Poisson) or more, not {dispersion}.")
    return number


def _annual_loss(
    law: Any, count: Any, dispersion: float, limit: Any, deductible: Any
) -> AnnualLoss:
    by_row = deductible is not None or np.size(limit) > 1 or np.size(count) > 1
    given = hasattr(law, "isf") or hasattr(law, "iccdf")
    tail = None if given else tail_of(law, single_losses=True)
    if tail is not None and tail.side != "upper":
        raise InputError("a year's total needs an upper tail of losses.")
    if tail is not None and (tail.rows or by_row):
        return _book(tail, count, dispersion, limit, deductible)
    if by_row:
        raise InputError("a distribution takes one claims_per_year, one limit and no deductible.")
    if count is None:
        raise InputError(
            "pass claims_per_year=, the yearly number of all claims. A fitted listing has its own "
            ".annual_loss()."
        )
    count = checks.as_number(count, "claims_per_year", above=0)
    mixing, limits = (dispersion - 1) / count, as_limits(limit, "limit")
    if tail is None:
        return AnnualLoss(severity.curve_of_law(law, count, mixing).capped(limits))
    return year_of_tail(tail, count, mixing, limits, np.array([count]), np.array([mixing]))


def year_of_tail(
    tail: Tail,
    count: float,
    mixing: float,
    limits: FloatArray,
    drawn_counts: FloatArray,
    drawn_mixing: FloatArray,
) -> AnnualLoss:
    """The year of one tail. The drawn counts and mixing are for each of its draws, or for all."""
    draws, withheld = None, bool(tail.splice().withheld.any())
    if tail.draws is not None:
        draws = DrawnClaims(tail.draws, drawn_counts, drawn_mixing, limits, withheld)
    return _judged(tail, severity.curve_of_tail(tail, count, mixing).capped(limits), draws)


def _book(tail: Tail, count: Any, dispersion: float, limit: Any, deductible: Any) -> AnnualLoss:
    size = tail.rows[0] if tail.rows else max(np.size(part) for part in (count, limit, deductible))
    # Only a body can hold a chance of no loss.
    if count is None and (tail.body is None or np.all(tail.splice().sf(np.zeros(1))[0] > 0.999)):
        raise InputError(
            "each row of this tail is a claim, not a policy that may have none. Pass "
            "claims_per_year=, the expected number of claims of each row."
        )
    trials = checks.by_row(1.0 if count is None else count, "claims_per_year", size)
    if not tail.rows and np.size(count) == 1:
        trials = trials / size
    kept = checks.by_row(0.0 if deductible is None else deductible, "deductible", size)
    for name, values in (("claims_per_year", trials), ("deductible", kept)):
        if not np.all((values >= 0) & np.isfinite(values)):
            raise ArgumentError(name, "must be a number of zero or more in every row.")
    limits = as_limits(checks.by_row(np.inf if limit is None else limit, "limit", size), "limit")
    if np.any(limits <= kept):
        raise ArgumentError("limit", "is from the ground up, so it must exceed the deductible.")
    return _judged(tail, *Risks(tail, trials, limits, kept).curves(dispersion), kept)


def _judged(
    tail: Tail, claims: ClaimCurve, draws: DrawnClaims | ClaimCurve | None, deductible: Any = 0.0
) -> AnnualLoss:
    """The year of some claims, which keeps the verdict of the tail that they came from."""
    splice, floor = tail.splice(), 0.0
    resolved = severity.resolved_amount(splice, tail.refused) - float(np.max(deductible))
    if tail.body is None and np.any(splice.rate < 1):
        floor = max(float(np.max(splice.threshold[..., 0] - deductible)), 0.0)
    return AnnualLoss(claims, draws, tail.verdict, tail.gates, resolved, floor)


def as_limits(limit: Any, name: str) -> FloatArray:
    """Positive limits, with `inf` where there is none."""
    limits = np.atleast_1d(checks.as_floats(np.inf if limit is None else limit, name))
    if not limits.size or np.any(limits <= 0):
        raise ArgumentError(name, "must be above zero. Pass inf where there is none.")
    return np.where(np.isnan(limits), np.inf, limits).ravel()
