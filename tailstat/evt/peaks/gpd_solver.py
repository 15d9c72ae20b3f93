"""Generalised Pareto estimates on plain arrays: one sample, or one per row of a matrix.

With theta = shape / scale the likelihood is maximised over the scale in closed form, which
leaves one dimension (Grimshaw, "Computing maximum likelihood estimates for the generalized
Pareto distribution"). Censoring and truncation keep that form. The search runs on
s = log(1 + theta * largest excess), which has no unit and no bounds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from tailstat.core.types import BoolArray, FloatArray

LARGEST_S = 700.0  # its exponential is near the largest float
_SMALL_SAMPLE = 100
_BLOCK = 2**15  # values handled at once, so that the work stays in the processor's cache


class GPDSolution(NamedTuple):
    """Scalars for one sample, vectors for a batch."""

    scale: Any
    shape: Any
    loglik: Any
    converged: Any


class Profile(NamedTuple):
    """The likelihood of rows of excesses, each scaled to a maximum of 1, as a function of theta."""

    excess: FloatArray
    weights: FloatArray | None
    observed: FloatArray | None  # the weights, with zero where censored
    entry: FloatArray | None
    events: FloatArray

    def take(self, rows: Any) -> "Profile":
        parts: list[Any] = [p if p is None or len(p) == 1 else p[rows] for p in self]
        return Profile(*parts)

    def sums(self, theta: FloatArray, derivatives: bool) -> tuple[FloatArray, FloatArray]:
        """Sums of log(1 + theta * x) and its derivatives: over the risk, and over events."""
        terms = _terms(theta, self.excess, derivatives)
        at_risk = np.array([_total(term, self.weights) for term in terms])
        if self.observed is self.weights:
            events = at_risk
        else:
            events = np.array([_total(term, self.observed) for term in terms])
        if self.entry is not None:
            before = _terms(theta, self.entry, derivatives)
            at_risk = at_risk - np.array([_total(term, self.weights) for term in before])
        return at_risk, events

    def best_scale(self, s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The best scale at each s among shapes of -1 or more, and its log-likelihood."""
        theta = np.expm1(s)
        (at_risk,), (events,) = self.sums(theta, derivatives=False)
        scale = np.maximum(at_risk / self.events, -1.0) / theta
        return scale, -self.events * np.log(scale) - events - at_risk / (theta * scale)

    def slopes(self, s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The shape, and the first two derivatives in s of the log-likelihood per event."""
        theta = np.expm1(s)
        (total, first, second), (_, rise, bend) = self.sums(theta, derivatives=True)
        slopes = _in_s(theta, first / total, second / total, rise / self.events, bend / self.events)
        return total / self.events, *slopes


def _in_s(theta: Any, first: Any, second: Any, rise: Any, bend: Any) -> tuple[Any, Any]:
    """The profile's slope and curvature in s, from the scaled derivatives of its two sums."""
    own = 1 + 1 / theta
    slope = own - first - rise
    return slope, second + first**2 - own**2 + bend + slope


def _terms(theta: FloatArray, x: FloatArray, derivatives: bool) -> list[FloatArray]:
    product = theta[:, None] * x
    logs = np.log1p(product)
    if not derivatives:
        return [logs]
    # Derivatives in s lie between 0 and 1, where those in theta can underflow.
    ratio = product + x
    product += 1
    ratio /= product
    return [logs, ratio, ratio * ratio]


def _total(term: FloatArray, weights: FloatArray | None) -> FloatArray:
    return term.sum(axis=1) if weights is None else np.einsum("ij,ij->i", term, weights)


def profile_of(
    excess: FloatArray,
    weights: FloatArray | None = None,
    censored: BoolArray | None = None,
    entry: FloatArray | None = None,
) -> tuple[Profile, FloatArray]:
    """The profile of the scaled excesses, and each row's largest excess."""
    excess = np.atleast_2d(excess)
    if weights is not None:
        weights = np.atleast_2d(weights).astype(float, copy=False)
        if not weights.all():  # a row without weight must not bound the support
            excess = np.where(weights > 0, excess, 0.0)
            entry = None if entry is None else np.where(weights > 0, entry, 0.0)
    observed = weights
    if censored is not None and censored.any():
        observed = np.atleast_2d(np.where(censored, 0.0, 1.0 if weights is None else weights))
    events = np.full(1, float(excess.shape[1])) if observed is None else observed.sum(axis=1)
    top = excess.max(axis=1, keepdims=True)
    entry = None if entry is None else entry / top
    return Profile(excess / top, weights, observed, entry, events), top[:, 0]


def solve_gpd(
    excess: FloatArray,
    weights: FloatArray | None = None,
    censored: BoolArray | None = None,
    entry: FloatArray | None = None,
) -> GPDSolution:
    """Maximum likelihood among shapes of -1 or more.

    Arguments are vectors, or matrices with one sample per row. `entry` is the excess at which a
    truncated claim came under observation.
    """
    parts: list[Any] = [excess, weights, censored, entry]
    count = max((len(p) for p in parts if p is not None and p.ndim == 2), default=0)
    if not count:
        if weights is censored is entry is None and (plain := _solve_plain(excess)):
            return plain
        return GPDSolution(*(value.item() for value in _solve(*profile_of(*parts), 1, True)))
    step = max(1, _BLOCK // excess.shape[-1])
    blocks = []
    for first in range(0, count, step):
        rows = slice(first, first + step)
        cut = [p if p is None or p.ndim == 1 else p[rows] for p in parts]
        blocks.append(_solve(*profile_of(*cut), min(step, count - first), False))
    return GPDSolution(*map(np.concatenate, zip(*blocks, strict=True)))


def _solve_plain(excess: FloatArray) -> GPDSolution | None:
    """The common case in scalar arithmetic, which saves most of a small fit's time.

    It answers only where plain Newton steps reach a maximum well inside the bounds.
    """
    top, count = float(excess.max()), excess.size
    if count < _SMALL_SAMPLE:
        return None
    x, work = excess / top, np.empty(count)
    s, step = float(_start(Profile(x[None], None, None, None, np.ones(1)))[0]), math.inf
    for _ in range(20):
        if not (abs(s) > 1e-3 and -20 < s < 200):
            return None
        theta = math.expm1(s)
        shape = float(np.log1p(np.multiply(x, theta, out=work), out=work).sum()) / count
        if abs(step) < 1e-5:
            scale = top * shape / theta
            return GPDSolution(scale, shape, -count * (math.log(scale) + shape + 1), True)
        np.multiply(x, theta, out=work)
        work += 1
        np.divide(x, work, out=work)
        rise, bend = float(work.sum()) / count, float(np.square(work, out=work).sum()) / count
        rise, bend = rise * (1 + theta), bend * (1 + theta) ** 2
        slope, curve = _in_s(theta, rise / shape, bend / shape, rise, bend)
        if not curve < 0 or shape < -0.6:
            return None
        step, reach = -slope / curve, 1 + abs(s) / 4
        s += min(max(step, -reach), reach)
    return None


def _solve(profile: Profile, top: FloatArray, count: int, alone: bool) -> GPDSolution:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if alone and profile.excess.size < _SMALL_SAMPLE:
            # A small sample can have several local maxima; start beside the highest.
            grid = np.sinh(np.linspace(-3.0, 3.6, 45) + 0.01)
            start = grid[[np.nanargmax(profile.best_scale(grid)[1])]]
        else:
            start = np.broadcast_to(_start(profile), count).copy()
        s, converged = _newton(profile, start)
        scale, loglik = profile.best_scale(s)
        shape = np.expm1(s) * scale
        # The edge at shape -1 can beat a local maximum that is within sampling error of it.
        for row in np.flatnonzero((1 + shape) ** 2 * profile.events < 15):
            edge_scale, edge = _uniform_fit(profile.take([row]))
            if edge >= loglik[row] or shape[row] < -1 + 1e-12:
                scale[row], shape[row], loglik[row] = edge_scale, -1.0, edge
    loglik = loglik - profile.events * np.log(top)
    return GPDSolution(scale * top, shape, loglik, converged & np.isfinite(loglik))


def _start(profile: Profile) -> FloatArray:
    """A value of s from the means of the excess's square root and fourth root."""
    root = np.sqrt(profile.excess)
    mass = profile.excess.shape[1] if profile.weights is None else profile.weights.sum(axis=1)
    half, quarter = (_total(term, profile.weights) / mass for term in (root, np.sqrt(root)))
    # Both moments exist up to shape 2; the constants are a rough fit to their closed forms.
    shape = np.clip(4.6 * np.log(np.maximum(np.log(half / quarter**2) / 0.0757, 0.1)) / 3, -0.9, 3)
    scale = (half / 0.886) ** 2 * np.exp(-0.9 * shape)
    return np.log1p(np.maximum(shape / scale, -0.7))


def _newton(profile: Profile, s: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Newton steps, kept inside the bracket that the slopes seen so far give."""
    converged = np.zeros(s.size, dtype=bool)
    rows, at = np.arange(s.size), _off_zero(s)
    low, high = np.full(s.size, -30.0), np.full(s.size, LARGEST_S)
    for _ in range(200):
        shape, slope, curve = profile.slopes(at)
        low, high = np.where(slope > 0, at, low), np.where(slope > 0, high, at)
        reach = 1 + np.abs(at) / 4
        step = np.where(curve < 0, -slope / curve, np.sign(slope) * reach)
        step = np.minimum(np.maximum(step, -reach), reach)
        # Convergence is quadratic: the step that is still taken leaves an error of its square.
        small = np.abs(step) < 1e-5
        inside = small | ((at + step > low) & (at + step < high))
        # Below shape -1 the likelihood has no maximum, so the answer is on that edge.
        edge = (shape < -1) & (slope < 0)
        at = _off_zero(np.where(edge, at, np.where(inside, at + step, (low + high) / 2)))
        done = small | edge | (high - low < 1e-5) | np.isnan(slope)
        s[rows] = at
        if done.any():
            converged[rows[done]] = at[done] < LARGEST_S - 1
            if done.all():
                break
            profile, rows = profile.take(~done), rows[~done]
            at, low, high = at[~done], low[~done], high[~done]
    return s, converged


def _off_zero(s: FloatArray) -> FloatArray:
    """The slopes divide by theta; this close to 0 the likelihood is flat to rounding."""
    return np.where(np.abs(s) < 1e-6, np.copysign(1e-6, s), s)


def _uniform_fit(profile: Profile) -> tuple[float, float]:
    """The best scale at shape -1, where the law is uniform, and its log-likelihood."""
    if profile.observed is profile.weights and profile.entry is None:
        return 1.0, 0.0

    def loss(s: float) -> float:
        theta = np.expm1([s])
        (at_risk,), (events,) = profile.sums(theta, derivatives=False)
        return -float((profile.events * np.log(-theta) - events + at_risk)[0])

    best = minimize_scalar(loss, bounds=(-30.0, -1e-6), method="bounded")
    return -1 / np.expm1(best.x), -best.fun


def pwm_gpd(excess: FloatArray, weights: FloatArray | None = None) -> GPDSolution:
    """Probability-weighted moments, which cannot give a shape above 1.

    Hosking and Wallis, "Parameter and quantile estimation for the generalized Pareto
    distribution", with unbiased moments. A weight of 2 is a repeated row. `loglik` is NaN.
    """
    excess, mass = np.broadcast_arrays(excess, 1.0 if weights is None else weights)
    order = np.argsort(excess, axis=-1)
    excess, mass = (np.take_along_axis(part, order, axis=-1) for part in (excess, mass))
    total = mass.sum(axis=-1)
    above = total[..., None] - mass.cumsum(axis=-1) + (mass - 1) / 2
    mean = (mass * excess).sum(axis=-1) / total
    moment = (mass * excess * above).sum(axis=-1) / (total * (total - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = mean / (mean - 2 * moment)
    parts = 2 * moment * ratio, 2 - ratio, np.full_like(ratio, np.nan), np.isfinite(ratio)
    return GPDSolution(*(part if part.ndim else part.item() for part in map(np.asarray, parts)))
