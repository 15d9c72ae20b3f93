"""A grid of quantile learners, stacked and projected so that its levels never cross."""

from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from sklearn.base import clone

from tailstat.core.errors import ConvergenceError, InputError
from tailstat.core.features import Features
from tailstat.core.parallel import run_jobs
from tailstat.core.progress import track
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Pinball
from tailstat.quantile.learners.trees import Grower, Trees
from tailstat.quantile.linear_solver import Basis, solve
from tailstat.quantile.metrics import pinball

_STEPS = 4  # stacking weights are tried in quarters
_CAUTION = 2  # times James and Stein's shrinkage: their rule alone keeps a change that is noise


def isotonic(values: FloatArray) -> FloatArray:
    """The nearest non-decreasing sequences along the last axis, in least squares.

    This is the min-max form of pooling adjacent violators, which runs on all rows at once.

    >>> isotonic(np.array([[1.0, 4.0, 2.0, 5.0]])).tolist()
    [[1.0, 3.0, 3.0, 5.0]]
    """
    crossed = (np.diff(values) < 0).any(axis=-1)
    part = values[crossed]
    best = np.full(part.shape, -np.inf)
    for j in range(part.shape[1]):
        means = part[:, j:].cumsum(axis=1) / np.arange(1, part.shape[1] - j + 1)
        best[:, j:] = np.maximum(best[:, j:], np.minimum.accumulate(means[:, ::-1], 1)[:, ::-1])
    projected = values.copy()
    projected[crossed] = best
    return projected


def pinball_of(rows: Rows, y: FloatArray, level: float) -> Pinball:
    """The pinball loss on `y`, with its density read from two neighbouring quantiles."""
    half = min(level, 1 - level) / 2
    low, high = rows.quantile(y, [level - half, level + half])
    return Pinball(y, level, 2 * half / (high - low or np.abs(y - low).mean() or 1.0))


@dataclass(frozen=True, eq=False)
class Learners(Stored):
    """A user's learner at one level, fitted once per fold."""

    features: Features
    models: tuple[Any, ...]

    @classmethod
    def fit(cls, learner: Any, rows: Rows, loss: Pinball, threads: int) -> "Learners":
        design = rows.features.expand(rows.matrix)
        jobs = [
            (_at_level(learner, loss.level), design[used], loss.y[used], rows.weights[used])
            for used in (rows.fold != k for k in range(rows.n_folds))
        ]
        return cls(rows.features, tuple(run_jobs(_fit, jobs, n_jobs=threads, label="Folds")))

    def predict(self, matrix: FloatArray) -> FloatArray:
        """The mean over the folds, then each fold's own: (folds + 1, rows)."""
        design = self.features.expand(matrix)
        folds = np.array([np.ravel(model.predict(design)) for model in self.models])
        return np.vstack([folds.mean(axis=0), folds])


def _at_level(learner: Any, level: float) -> Any:
    if not hasattr(learner, "get_params"):
        if callable(learner):
            return learner(level)
    else:
        model, options = clone(learner), learner.get_params()
        is_quantile = "quantile" in (options.get("objective"), options.get("loss"))
        if is_quantile or not {"objective", "loss"} & set(options):
            for name in ("level", "quantile", *["alpha"] * is_quantile):
                if name in options or name == "alpha":
                    return model.set_params(**{name: level})
    raise InputError(
        "learner must be a quantile regressor with a `level` or `quantile` parameter, one whose "
        'loss or objective is "quantile", or a function from a level to a regressor.'
    )


def _fit(model: Any, design: FloatArray, y: FloatArray, weights: FloatArray) -> Any:
    if not np.ptp(weights):
        model.fit(design, y)
    elif "sample_weight" in signature(model.fit).parameters:
        model.fit(design, y, sample_weight=weights)
    else:
        raise InputError("this learner takes no sample_weight. Use another, or drop the weights.")
    return model


@dataclass(frozen=True, eq=False)
class Grid(Stored):
    """Quantiles of the transformed loss: base + spread * (stacked learners + shift).

    Each level's base is linear in a row's centre and spread, with the coefficients in `base`.
    Column j of `stack` holds the weight of each learner at level j.
    """

    levels: FloatArray
    base: FloatArray
    learners: tuple[Trees | Learners, ...]
    stack: FloatArray
    shift: FloatArray
    monotone: bool

    def predict(self, matrix: FloatArray, centre: FloatArray, spread: FloatArray) -> FloatArray:
        """(versions, rows, levels), for as many versions as `centre` has."""
        own = [learner.predict(matrix)[: len(centre)] for learner in self.learners]
        base = _base(self.base, centre, spread)
        own_part = _uncrossed(base, spread, np.stack(own, axis=-1), self.monotone)
        return isotonic(base + spread[..., None] * (own_part @ self.stack + self.shift))


def fit_grid(
    grower: Grower,
    t: FloatArray,
    centre: FloatArray,
    spread: FloatArray,
    levels: FloatArray,
    learner: Any,
    shrinkage: float | None,
) -> tuple[Grid, FloatArray]:
    """The grid, and each row's held-out quantiles, from its held-out centre and spread."""
    rows = grower.rows
    coef = _fit_base(rows, t, centre, spread, levels)
    base = _base(coef, centre, spread)
    learners: list[Trees | Learners] = []
    own = np.zeros(base.shape)
    for j, level in track(enumerate(levels), "Quantile grid", levels.size):
        loss = pinball_of(rows, (t - base[:, j]) / spread, float(level))
        if learner is None or not rows.can_learn:
            trees, own[:, j] = grower.grow(loss)
            learners.append(trees)
        else:
            learners.append(Learners.fit(learner, rows, loss, grower.settings.threads))
            own[:, j] = rows.held_out(learners[-1].predict(rows.matrix))
    monotone = bool(rows.monotone.any())
    own = _uncrossed(base, spread, own, monotone)
    stack, shift = np.eye(levels.size), np.zeros(levels.size)
    for j, level in enumerate(levels):
        left = (t - base[:, j]) / spread
        if shrinkage is not None and own.any():
            near = slice(max(j - 1, 0), j + 2)
            stack[near, j] = _stack(rows, left, own[:, near], level, shrinkage)
        shift[j] = rows.quantile(left - own @ stack[:, j], level)
    base += spread[:, None] * (own @ stack + shift)
    return Grid(levels, coef, tuple(learners), stack, shift, monotone), isotonic(base)


def _base(coef: FloatArray, centre: FloatArray, spread: FloatArray) -> FloatArray:
    return coef[:, 0] + coef[:, 1] * centre[..., None] + coef[:, 2] * spread[..., None]


def _uncrossed(base: FloatArray, spread: FloatArray, own: FloatArray, monotone: bool) -> FloatArray:
    """The learners' part after a first projection, which a monotone constraint rules out."""
    if monotone:
        return own
    raw = base + spread[..., None] * own
    return own + (isotonic(raw) - raw) / spread[..., None]


def _fit_base(
    rows: Rows, t: FloatArray, centre: FloatArray, spread: FloatArray, levels: FloatArray
) -> FloatArray:
    """Centre + spread * a constant, unless a level shows that it follows them more or less.

    What moves ordinary claims need not move large ones, so each level is regressed on both, and
    the result is shrunk toward the plain form by James and Stein's rule.
    """
    z = (t - centre) / spread
    plain = np.column_stack([0 * levels, 1 + 0 * levels, rows.quantile(z, levels)])
    basis = Basis.of(np.column_stack([centre, spread]))
    if len(basis.vectors) == 1:
        return plain
    weights = rows.weights / spread
    for j, level in enumerate(levels):
        left = t - _base(plain[[j]], centre, spread)[:, 0]
        try:
            fitted = solve(basis.vectors, left, levels[[j]], weights)[0]
        except ConvergenceError:  # the plain form is a sound start for the trees
            continue
        saved = weights @ (pinball(left, level) - pinball(left - fitted @ basis.vectors, level))
        ratio = 2 * saved * pinball_of(rows, z, level).density / (level * (1 - level))
        change = basis.to_coef @ fitted
        share = max(1 - _CAUTION * (len(basis.vectors) - 1) / max(ratio, 1e-9), 0)
        # A quantile may lose its link to the centre, but not reverse it.
        plain[j] += min(share, 1 / max(-change[1], 1)) * change
    return plain


def _stack(
    rows: Rows, y: FloatArray, near: FloatArray, level: float, shrinkage: float
) -> FloatArray:
    """The weights of the neighbours, each shifted to this level, with the least pinball loss.

    They are shrunk toward equal ones, which count as `shrinkage` losses beyond the level.
    """
    count, thinned = near.shape[1], slice(None, None, len(rows) // 100_000 + 1)
    some, y, near = rows.take(thinned), y[thinned], near[thinned]
    trials = np.array([w for w in np.ndindex(*[_STEPS + 1] * count) if sum(w) == _STEPS]) / _STEPS

    def loss(weights: FloatArray) -> float:
        left = y - near @ weights
        return float(some.weights @ pinball(left - some.quantile(left, level), level))

    losses = np.array([loss(weights) for weights in trials])
    best = trials[losses <= losses.min() * (1 + 1e-12)].mean(axis=0)
    share = shrinkage / (shrinkage + rows.weights.sum() * min(level, 1 - level))
    return (1 - share) * best + share / count
