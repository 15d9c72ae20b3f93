"""Cross-fitted regressions on the covariates: no row is predicted by a model that saw it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from tailstat.causal.location import WELSCH, robust_scale
from tailstat.core.boosting import load_lightgbm
from tailstat.core.features import Features
from tailstat.core.memory import require_room
from tailstat.core.parallel import run_jobs
from tailstat.core.types import FloatArray, IntArray

NUISANCE_LOSSES = ("welsch", "absolute", "squared")
Predictor = Callable[[FloatArray], FloatArray]

_MOST_TO_TRAIN = 40_000  # rows a fold: more would cost time and barely change a nuisance model
_CAP = 4.0  # robust standard deviations, so that one loss cannot drag another learner
# The rows and doses over which the outcome model is averaged. Its level comes from all rows.
_MARGINAL_ROWS, _MARGINAL_DOSES = 300, 25
# Small, quick trees: the ridge fit has the main effects, and early stopping sets their number.
_TREES = {"learning_rate": 0.15, "max_bin": 63, "early_stopping_round": 8}
_STRAIGHT = 0.95  # a covariate that correlates so well with its normal score needs one term
_MOST_TREES = 300
_FEW_LEAVES, _MANY_LEAVES, _LARGE_SAMPLE = 6, 16, 20_000


@dataclass(frozen=True, eq=False)
class CrossFitter:
    """The covariates, each row's `lot` in a random order, and the learner (None for LightGBM)."""

    features: Features
    matrix: FloatArray
    lot: IntArray
    folds: int
    learner: Any
    seed: int
    n_jobs: float | None

    def predict(self, target: FloatArray, loss: str = "squared") -> FloatArray:
        """The target as the covariates predict it. Rows where it is NaN are not learnt from."""
        return self._by_fold(target, loss, None)

    def covariate_effect(self, target: FloatArray, dose: FloatArray, loss: str) -> FloatArray:
        """mu(dose, x) less its mean over all x, for an outcome model mu in both.

        Taking this from the outcome leaves the pseudo-outcome of Kennedy, Ma, McHugh and Small,
        "Non-parametric methods for doubly robust estimation of continuous treatment effects",
        whose propensity weights then go to the smoother.
        """
        return self._by_fold(target, loss, dose)

    def _by_fold(self, target: FloatArray, loss: str, dose: FloatArray | None) -> FloatArray:
        if self.learner is not None:
            require_room(target.size, len(self.features.design_names))
        origin = float(np.nanmedian(target))
        unit = robust_scale(target[~np.isnan(target)] - origin)
        # Single precision is what LightGBM sees, and it hides the rounding that a unit leaves.
        scaled = ((target - origin) / unit).clip(-1e15, 1e15).astype(np.float32).astype(float)
        jobs = [(fold, scaled, loss, dose) for fold in range(self.folds)]
        found = run_jobs(self._fold, jobs, n_jobs=self.n_jobs, label="Cross-fitting")
        result = np.empty(target.size)
        for fold, values in enumerate(found):
            result[self.lot % self.folds == fold] = values
        return unit * result + (origin if dose is None else 0)

    def _fold(
        self, fold: int, target: FloatArray, loss: str, dose: FloatArray | None
    ) -> FloatArray:
        held = self.lot % self.folds == fold
        x = self.matrix if self.learner is None else self.features.expand(self.matrix)
        x = x if dose is None else np.column_stack([x, dose])
        shuffled = np.argsort(self.lot)
        train = shuffled[(~held & ~np.isnan(target))[shuffled]]
        if self.learner is None:
            train = train[:_MOST_TO_TRAIN]
            model = _boost(x[train], target[train], loss, self.features.categorical, self.seed)
        else:
            # Another learner keeps its own loss, so the extremes are capped for it instead.
            cap = np.inf if loss == "squared" else _CAP
            model = _fit_clone(self.learner, x[train], target[train].clip(-cap, cap), self.seed)
        if dose is None:
            return model(x[held])
        grid = np.unique(np.quantile(dose, np.linspace(0, 1, _MARGINAL_DOSES)))
        everyone = np.repeat(x[train[:_MARGINAL_ROWS]], grid.size, axis=0)
        everyone[:, -1] = np.resize(grid, len(everyone))
        table = model(everyone).reshape(-1, grid.size)
        # The few rows give the curve's form. Its level comes from all rows, each at any dose.
        mixed = x[held]
        mixed[:, -1] = dose[train[np.arange(len(mixed)) % train.size]]
        form = table.mean(axis=0)
        level = np.mean(model(mixed) - np.interp(mixed[:, -1], grid, form))
        return model(x[held]) - np.interp(dose[held], grid, form) - level


def _fit_clone(learner: Any, x: FloatArray, y: FloatArray, seed: int) -> Predictor:
    from sklearn.base import clone

    model = clone(learner)
    params = model.get_params()
    unseeded = [key for key in params if key.endswith("random_state") and params[key] is None]
    model.set_params(**dict.fromkeys(unseeded, seed)).fit(x, y)
    return lambda rows: np.ravel(model.predict(rows))


def _boost(x: FloatArray, y: FloatArray, loss: str, categorical: list[int], seed: int) -> Predictor:
    """LightGBM, stopped early on the last fifth of the rows, which come in random order."""
    lightgbm = load_lightgbm()
    start = _linear_start(x, y, loss, categorical)
    y, cut = y - start(x), y.size * 4 // 5
    variance = robust_scale(y) ** 2

    def welsch(fitted: FloatArray, data: Any) -> tuple[FloatArray, FloatArray]:
        residuals = fitted - data.get_label()
        trust = np.exp(-WELSCH * residuals**2 / (2 * variance))
        return residuals * trust, trust

    def welsch_loss(fitted: FloatArray, data: Any) -> tuple[str, float, bool]:
        return "welsch", -float(welsch(fitted, data)[1].mean()), False

    params = {
        "objective": {"welsch": welsch, "absolute": "l1", "squared": "l2"}[loss],
        "metric": {"welsch": "None", "absolute": "l1", "squared": "l2"}[loss],
        **_TREES,
        "num_leaves": _FEW_LEAVES if y.size < _LARGE_SAMPLE else _MANY_LEAVES,
        "min_data_in_leaf": int(np.clip(y.size // 40, 5, 100)),
        "feature_pre_filter": False,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "seed": seed,
        "verbosity": -1,
    }
    if not any(np.unique(column[:cut]).size > 1 for column in x.T):
        return start
    train = lightgbm.Dataset(x[:cut], y[:cut], categorical_feature=categorical or "auto")
    booster = lightgbm.train(
        params,
        train,
        _MOST_TREES,
        valid_sets=[train.create_valid(x[cut:], y[cut:])],
        feval=welsch_loss if loss == "welsch" else None,
    )
    return lambda rows: start(rows) + np.asarray(booster.predict(rows, num_threads=1))


def _linear_start(x: FloatArray, y: FloatArray, loss: str, categorical: list[int]) -> Predictor:
    """A ridge fit on the numeric covariates, because trees are slow to learn a straight line.

    A skewed covariate, such as a sum insured, also enters by its normal score. A line in the
    amount alone would overshoot at its largest values, and give those rows enormous weights.
    """
    numeric = [j for j in range(x.shape[1]) if j not in categorical and np.isfinite(x[:, j]).any()]
    if not numeric:
        return lambda rows: np.zeros(len(rows))
    low, middle, high = np.nanquantile(x[:, numeric], [0.001, 0.5, 0.999], axis=0)
    spread = np.nanstd(x[:, numeric].clip(low, high), axis=0)
    scores = np.linspace(-3, 3, 25)
    amounts = np.nanquantile(x[:, numeric], ndtr(scores), axis=0).T
    skewed = [
        (j, at)
        for j, at in zip(numeric, amounts, strict=True)
        if (np.diff(at) > 0).mean() > 0.5 and np.corrcoef(at, scores)[0, 1] < _STRAIGHT
    ]

    def design(rows: FloatArray) -> FloatArray:
        scaled = (rows[:, numeric].clip(low, high) - middle) / np.where(spread > 0, spread, np.inf)
        ranked = (np.interp(rows[:, j], at, scores) for j, at in skewed)
        return np.nan_to_num(np.column_stack([np.ones(len(rows)), scaled, *ranked]))

    terms = design(x)
    coef: np.ndarray = np.zeros(terms.shape[1])
    for _ in range(1 if loss == "squared" else 4):
        weighted = terms.T
        if loss != "squared":
            weighted = weighted / np.maximum(np.abs(y - terms @ coef), 1)
        coef = np.linalg.solve(weighted @ terms + coef.size * np.eye(coef.size), weighted @ y)
    return lambda rows: design(rows) @ coef
