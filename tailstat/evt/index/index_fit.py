"""The shape from the k largest losses, without a model for the rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.claims.losses import read_losses
from tailstat.core import checks, gpd
from tailstat.core.errors import InputError, warn
from tailstat.core.measures import Measures
from tailstat.core.result import Frozen, Result
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.classical.exceedances import ThresholdedLosses
from tailstat.evt.classical.maximum_likelihood import as_seed
from tailstat.evt.index import estimators as kinds
from tailstat.evt.index.estimators import FEWEST, Estimator
from tailstat.evt.index.rival import Rival, pareto_check
from tailstat.evt.peaks import gates, misfit
from tailstat.evt.peaks.sample import Sample, plotting_positions
from tailstat.evt.peaks.tail_draws import SampleDraws

_SCORES = {"log_score": "log", "crps": "crps", "energy": "energy"}
METHODS = ("hill", "censored_hill", "bias_reduced", "moment", "pickands", *_SCORES)


def tail_index(
    values: Any,
    k: int | None = None,
    method: str = "hill",
    *,
    threshold: float | None = None,
    data: Any = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    rho: float | None = None,
    exponent: float | None = None,
    side: str = "upper",
    missing: str = "raise",
    accept: Any = (),
    random_state: RandomState = 0,
) -> "TailIndex":
    """Estimate the shape, 1 / alpha, from the `k` largest values.

    Args:
        values: All the losses. Only "pickands" can use values that are not positive.
        k: How many to use; by default it is chosen from the data. "pickands" reaches down to the
            4k-th largest.
        method: "hill", "bias_reduced", "moment" or "pickands"; "censored_hill", which "hill"
            becomes under limits or deductibles; or the shape with the best "log_score", "crps"
            or "energy" score. Only "moment" and "pickands" allow a shape of 0 or less.
        threshold: An amount in place of `k`: the values strictly above it are used.
        data: A table. Each input with one value per loss may then be a column's name.
        limit: The policy limit from the ground up, for all rows or by row, in place of `censored`.
        censored: True where the loss reached its policy limit.
        truncation: The deductible under which a loss would not have been recorded.
        rho: The second-order parameter of "bias_reduced", a negative number; by default -1.
        exponent: The exponent of "energy"; by default 0.3 over Hill's estimate, and at most 1.
        side: "lower" takes the tail of the negated values.
        missing: "drop" leaves out, and counts, missing and infinite values.
        accept: Findings of the audit of `data` not to warn of, such as "duplicates".
        random_state: The seed of the quantiles' intervals.

    >>> losses = 1 + np.random.default_rng(0).pareto(2.0, 10_000)
    >>> round(tail_index(losses, k=2000).shape, 1)
    0.5
    """
    method, sign = checks.as_choice(method, "method", METHODS), checks.as_sign(side)
    terms = {"censored": censored, "limit": limit, "truncation": truncation}
    read = read_losses(values, data=data, **terms, missing=missing, side=side, accept=accept)
    read.warn_of_findings()
    if all(term is None for term in terms.values()):
        if method == "censored_hill":
            raise InputError('method="censored_hill" needs `censored`, true at the policy limit.')
        ordered, capped, entry = np.negative(read.values, out=read.values), None, None
        ordered.sort()
        ordered *= -1
    else:
        if method not in ("hill", "censored_hill"):
            raise InputError(f'method="{method}" cannot honour limits or deductibles. Use "hill".')
        sample, method = Sample.sort(read), "censored_hill"
        ordered = sample.values[::-1].copy()
        capped = None if sample.censored is None else sample.censored[::-1]
        entry = None if sample.truncation is None else sample.truncation[::-1]
    checks.require_distinct(ordered, 3)
    estimator = _estimator(ordered, method, capped, entry, rho, exponent)
    path, chosen = None, k is None and threshold is None
    if chosen:
        if estimator.largest_k < FEWEST:
            raise InputError(f"{ordered.size} losses are too few to choose k from. Pass k.")
        # A score's best shape is close to Hill's, which it takes no search to follow over k.
        guide = Estimator(estimator.top) if method in _SCORES else estimator
        k = guide.choose_k(path := guide.path())
    else:
        k = _given_k(estimator, k, threshold, sign)
    shape, error = estimator.estimate(k)
    level = float(ordered[estimator.above(k)])
    if not np.isfinite(shape) or (estimator.pareto and ordered[0] == level):
        raise estimator.failure(k)
    tied = int(np.count_nonzero(ordered[: estimator.above(k)] == level))
    if tied > max(0.1 * estimator.above(k), 4):
        warn(
            f"k = {k:,} cuts through the ties at {figure(sign * level)}: {tied:,} of the losses "
            "used equal the threshold, which biases the shape. Pass that amount as `threshold`."
        )
    losses = ThresholdedLosses(ordered, level, None, capped, entry)
    if ordered[2] == ordered[0]:
        losses.warn_of_pile(sign)
    dropped, seed = read.n_dropped, as_seed(random_state)
    result = TailIndex(shape, error, k, method, chosen, estimator, losses, side, dropped, seed)
    if path is not None and method not in _SCORES:
        path.flags.writeable = False
        vars(result)["shapes"] = path  # fills the cached property
    return result


def _estimator(
    ordered: FloatArray, method: str, censored: Any, truncation: Any, rho: Any, exponent: Any
) -> Estimator:
    for name, value, owner in (("rho", rho, "bias_reduced"), ("exponent", exponent, "energy")):
        if value is not None and method != owner:
            raise InputError(f'`{name}` is only for method="{owner}". Leave it out.')
    if method == "pickands":
        return kinds.Pickands(ordered)
    top = ordered if ordered[-1] > 0 else ordered[ordered > 0]
    if top.size < 3:
        raise InputError(
            f"this method takes logarithms, and only {top.size} of {ordered.size:,} values in "
            'that tail are beyond zero. Use method="pickands" or fit_gpd.'
        )
    if method == "bias_reduced":
        rho = -1.0 if rho is None else checks.as_number(rho, "rho")
        if rho >= 0:
            raise InputError(f"rho must be negative, such as -1, not {rho:g}.")
        return kinds.BiasReduced(top, rho)
    if method == "censored_hill":
        return kinds.CensoredHill(top, censored, truncation)
    if method in _SCORES:
        exponent = None if exponent is None else checks.as_number(exponent, "exponent")
        return kinds.BestScore(top, _SCORES[method], exponent)
    return kinds.Moment(top) if method == "moment" else Estimator(top)


def _given_k(estimator: Estimator, k: Any, threshold: Any, sign: float) -> int:
    most = estimator.largest_k
    if threshold is None:
        k = checks.as_int(k, "k", minimum=1)
    elif k is not None:
        raise InputError("k and threshold each say which losses to use. Pass one.")
    else:
        level = sign * checks.as_number(threshold, "threshold")
        if (count := int(np.count_nonzero(estimator.top > level))) < checks.FEWEST_TO_FIT:
            counts = count, count, estimator.top.size
            raise InputError(checks.too_few_exceedances(*counts, level, estimator.top.max()))
        k = min(count // (estimator.above(2) - estimator.above(1)), most)
    if k > most:
        raise InputError(
            f"k is {k:,}, but the {estimator.top.size:,} losses that this method can use allow "
            f"at most {most:,}. Lower k, or leave it out."
        )
    return int(k)


@dataclass(frozen=True, eq=False, repr=False)
class TailIndex(Result, Measures):
    """The `shape` and its `std_error` from the `k` largest losses; `chosen` if the data set k.

    `std_error` and the path's band describe sampling noise at a fixed k. Where the data set k,
    the intervals of `summary` and of the tail also allow for `bias`, and for the gap to a fit
    that ignores a shift of the losses.
    """

    shape: float
    std_error: float
    k: int
    method: str
    chosen: bool
    estimator: Estimator
    losses: ThresholdedLosses
    side: str
    n_dropped: int
    random_state: int

    _plotter = "index.plot_tail_index"

    @property
    def n(self) -> int:
        """The number of losses."""
        return self.losses.values.size

    @property
    def threshold(self) -> float:
        """The largest loss that is not among those used."""
        return checks.as_sign(self.side) * self.losses.threshold

    @property
    def alpha(self) -> float:
        """The Pareto exponent, 1 / shape; infinite unless the shape is positive."""
        return 1 / self.shape if self.shape > 0 else np.inf

    @cached_property
    def bias(self) -> float:
        """A rough estimate of how far `shape` lies above the truth, from the drift of the path.

        It is too noisy to subtract. It is NaN where the losses are too few or too tied.
        """
        if self.method in _SCORES:
            return self.shape - Estimator(self.estimator.top).without_bias(self.k)
        return self.shape - self.estimator.without_bias(self.k)

    @cached_property
    def _rival(self) -> tuple[float, ...] | None:
        """A `Rival` as plain numbers. Pickands's estimator ignores a shift itself."""
        if self.method == "pickands":
            return None
        found = Rival.of(self.losses.sample, self.k, self.chosen)
        return None if found is None else tuple(found)

    @property
    def _biases(self) -> list[float]:
        """The estimates of the bias that the intervals allow for."""
        if not self.chosen:
            return []
        shift = np.nan if self._rival is None else self.shape - Rival(*self._rival).shape
        return [bias for bias in (self.bias, shift) if np.isfinite(bias)]

    @cached_property
    def verdict(self) -> Verdict:
        """The shared checks and, for a given k, whether the tail is Pareto. It withholds nothing.

        Where the data set k, the intervals allow for a tail that is not.
        """
        sample, count = self.losses.sample, int(self.estimator.above(self.k))
        sign, exceeds = checks.as_sign(self.side), sample.values > self.losses.threshold
        capped = None if sample.censored is None else sample.censored[exceeds]
        far = Check.not_tested("far-tail fit", "This estimate implies no tail.")
        if exceeds.any() and self.estimator.scale(self.k, self.shape) > 0:
            far = gates.far_tail_check(self.residuals, remedy="Lower k, or use fit_tail.")
        found = [
            gates.count_check(count - (0 if capped is None else int(capped.sum()))),
            far,
            gates.ties_check(sample.values[exceeds], capped, sign=sign),
            gates.pile_check(sample.values, sample.censored, sign, exceeds, acceptable=False),
        ]
        if self.method not in ("moment", "pickands"):
            found.append(self._heavy_check())
        if self.chosen:
            return Verdict(tuple(found))
        if self.method != "pickands":
            rival = None if self._rival is None else Rival(*self._rival)
            found.append(pareto_check(self.shape, self.std_error, rival))
        note = "At a given k the intervals leave out bias, which no check can rule out."
        return Verdict(tuple(found), (note,))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know before relying on the estimate."""
        return tuple(self.losses.notes(checks.as_sign(self.side), self.verdict))

    def _heavy_check(self) -> Check:
        """The moment estimator, which allows any shape, does not rule out a positive one."""
        if self.k < FEWEST or self.method == "censored_hill":
            return Check.not_tested("heavy tail", f"It needs {FEWEST} losses, none of them capped.")
        shape, error = kinds.Moment(self.estimator.top).estimate(self.k)
        finding = f"this method assumes a heavy tail; the moment estimate is {figure(shape, 2)}."
        passed, remedy = (
            self.shape > 0 and not shape < -2 * error,
            'Use method="moment" or fit_tail.',
        )
        return Check("heavy tail", passed, shape, -2 * error, finding, remedy)

    @property
    def ks(self) -> IntArray:
        """The values of k in the path: all of them, or a grid for the scores."""
        return self.estimator.path_ks()

    @cached_property
    def shapes(self) -> FloatArray:
        """The estimate at each of `ks`."""
        path = self.estimator.path()
        path.flags.writeable = False
        return path

    def path(self, confidence: float = 0.9) -> pd.DataFrame:
        """The threshold and the estimate at each k, with a pointwise band at `confidence`."""
        ks = self.ks
        levels = checks.as_sign(self.side) * self.losses.values[self.estimator.above(ks)]
        return self._table(
            ks, levels, self.shapes, self.estimator.errors(self.shapes, ks), confidence
        )

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """The estimate with its interval at `confidence`; for a chosen k, allowing for `bias`."""
        parts = (self.k, self.threshold, self.shape, self.std_error)
        k, level, shape, error = map(np.atleast_1d, parts)
        table = self._table(k, level, shape, error, confidence)
        if self._biases:
            table["lower"] -= max(0, *self._biases)
            table["upper"] -= min(0, *self._biases)
            if self.estimator.pareto:
                table["lower"] = table["lower"].clip(lower=0)
        return table

    def pareto_qq(self) -> pd.DataFrame:
        """Each positive loss against its exponential quantile: straight, on a log axis, where
        the tail is Pareto, with the shape as its slope. Censored losses are left out."""
        amounts, survival = plotting_positions(self.losses.sample)
        table = pd.DataFrame({"exponential": -np.log(survival), "loss": amounts})
        return table[amounts > 0].reset_index(drop=True)

    def pareto_line(self) -> pd.DataFrame:
        """The estimated tail on the axes of `pareto_qq`; empty if it has none there."""
        level, scale = self.losses.threshold, self.estimator.scale(self.k, self.shape)
        if not (scale > 0 and level > 0):
            return pd.DataFrame(columns=["exponential", "loss"])
        start = -np.log(self.tail.rate)
        grid = np.linspace(start, max(np.log(2 * self.n), start), 50)
        loss = level + scale * gpd.from_hazard(grid - start, self.shape)
        return pd.DataFrame({"exponential": grid, "loss": loss})

    @cached_property
    def tail(self) -> Tail:
        """The tail that the estimate implies; for Hill's, its quantiles are Weissman's."""
        scale = self.estimator.scale(self.k, self.shape)
        if not scale > 0:
            raise InputError(
                f"a shape of {figure(self.shape)} gives the {self.estimator.title} method no "
                'tail. Use method="moment" or fit_tail.'
            )
        sample = self.losses.sample
        limited = self.method == "censored_hill"
        rate = self.losses.rate[0] if limited else self.estimator.above(self.k) / self.n
        return Tail(
            self.threshold, scale, self.shape, rate, sample.body, _Draws(self), side=self.side
        )

    @property
    def residuals(self) -> FloatArray:
        """The losses beyond the threshold on the standard exponential scale, in rising order."""
        part = self.losses.sample.excesses(self.losses.threshold)
        return misfit.residuals(part, self.tail.scale, self.shape)

    @cached_property
    def _drawn(self) -> SampleDraws:
        return _Draws(self).draw()

    @property
    def exceedance_rate(self) -> float:
        """The chance that a loss exceeds the threshold."""
        return self.tail.rate

    def _table(self, k: Any, level: Any, shape: Any, error: Any, confidence: float) -> pd.DataFrame:
        reach = ndtri(checks.interval_ends(confidence)[1]) * error
        lower, upper = shape - reach, shape + reach
        if self.estimator.pareto:  # a mean of exponentials is nearer to normal on the log scale
            factor = np.exp(reach / np.where(shape > 0, shape, np.nan))
            lower, upper = shape / factor, shape * factor
        columns = {"k": k, "threshold": level, "shape": shape, "std_error": error}
        return pd.DataFrame({**columns, "lower": lower, "upper": upper})

    def _headline(self) -> str:
        dropped = f" ({self.n_dropped:,} missing left out)" if self.n_dropped else ""
        how = "chosen from the data" if self.chosen else "as given"
        name = self.method if self.method in _SCORES else self.estimator.title
        lead = f"Shape by the {name} estimator, from {self.n:,} losses{dropped}; k {how}"
        band = "The 90% interval covers the sampling noise, " + (
            f"and a bias of up to {max(self._biases, key=abs):+.3f}."
            if self._biases
            else "not the estimator's bias."
        )
        return "\n".join([lead, band, *(f"note: {note}" for note in self.notes)])


@dataclass(frozen=True, eq=False)
class _Draws(Frozen):
    """Tails that could equally have been estimated, drawn when an interval first needs them."""

    index: TailIndex

    def take(self, rows: slice) -> Tail:
        return self.index._drawn.take()

    def draw(self) -> SampleDraws:
        index = self.index
        if index.losses.count < FEWEST:
            raise InputError(f"an interval needs {FEWEST} losses above the threshold. Raise k.")
        scale, shape = self._noise(rng := np.random.default_rng(index.random_state))
        if index.chosen and np.isfinite(index.bias):
            # Half the draws take the bias as real. It is that of the far tail: the scale, which
            # describes the losses just above the threshold, stays.
            shape[::2] -= index.bias
        if index.estimator.pareto:
            shape = np.maximum(shape, 0)
        rival = Rival(*index._rival) if index.chosen and index._rival else None
        if rival is None or not rival.differs(index.shape):
            return index.losses.sample_draws(scale, shape, index.random_state)
        # The rival takes the first half of the draws.
        starts = np.array([rival.threshold, index.losses.start])
        both = SampleDraws.of(index.losses.sample, starts, np.full(2, 0.5), rng)
        own = np.arange(both.shape.size // 2, both.shape.size)
        scales, shapes = both.scale.copy(), both.shape.copy()
        scales[own], shapes[own] = np.resize(scale, own.size), np.resize(shape, own.size)
        return replace(both, scale=scales, shape=shapes)

    def _noise(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Scales and shapes that differ from the estimate by sampling noise."""
        index, estimator, k = self.index, self.index.estimator, self.index.k
        if estimator.pareto:
            events = (index.shape / index.std_error) ** 2
            shape = index.shape * events / rng.gamma(events, size=4000)
            return estimator.scale(k, shape), shape
        # These estimators have a scale of their own, whose error is tied to the shape's.
        size, found = estimator.above(k), []
        for _ in range(1000 if size < 20_000 else 200):
            picks = np.append(np.sort(rng.integers(size, size=size)), size)
            again = estimator.among(estimator.top[picks])
            estimate = again.path()[k - 1]
            found.append((again.scale(k, estimate), estimate))
        scale, shape = np.transpose([pair for pair in found if pair[0] > 0])
        return scale, shape
