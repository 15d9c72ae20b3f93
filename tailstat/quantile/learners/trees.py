"""LightGBM on every fold in step, stopped when the pooled held-out loss stops falling."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from joblib import cpu_count

from tailstat.core import checks
from tailstat.core.boosting import load_lightgbm
from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.core.types import FloatArray
from tailstat.quantile.learners.folds import Rows
from tailstat.quantile.learners.losses import Loss, Pinball

if TYPE_CHECKING:
    import lightgbm

_STRIDE = 5  # rounds between looks at the held-out loss
_ROWS_FOR_LEAVES = (2_500, 15_000)  # rows beyond the level, from which 8 and 16 leaves beat 4
_BEYOND_IN_LEAF = 3  # losses expected beyond the level; with none, a leaf's quantile is its maximum
_MOST_LEVELS = 250  # trees overfit a wider category, and slowly; its random effect carries it
_QUICK_LOOK = (20_000, 2)  # from so many rows, so many rounds show whether trees help
_DATA = {
    "max_bin": 127,
    "bin_construct_sample_cnt": 20_000,
    "feature_pre_filter": False,
    "verbosity": -1,
}
_WHOLE = {"n_estimators": 0, "num_leaves": 2, "min_child_samples": 1, "patience": 1}
_REAL = {
    "learning_rate": (1e-6, 1),
    "subsample": (0.01, 1),
    "reg_alpha": (0, np.inf),
    "reg_lambda": (0, np.inf),
}


@dataclass(frozen=True)
class TreeSettings:
    """The size of the trees and of their steps; None is chosen from the number of rows."""

    seed: int
    threads: int = 1
    n_estimators: int = 1000
    learning_rate: float | None = None
    num_leaves: int | None = None
    min_child_samples: int | None = None
    subsample: float = 0.7
    reg_alpha: float = 0.0
    reg_lambda: float = 10.0
    patience: int = 20

    @classmethod
    def of(cls, given: dict[str, Any], rng: np.random.Generator) -> "TreeSettings":
        """The settings among an estimator's parameters, checked."""
        found: dict[str, Any] = {}
        for name, least in _WHOLE.items():
            if given.get(name) is not None:
                found[name] = checks.as_int(given[name], name, minimum=least)
        for name, (low, high) in _REAL.items():
            if given.get(name) is not None:
                found[name] = checks.as_number(given[name], name)
                if not low <= found[name] <= high:
                    raise InputError(f"{name} must be from {low} to {high}, not {given[name]}.")
        jobs = 1 if given["n_jobs"] is None else checks.as_int(given["n_jobs"], "n_jobs")
        if jobs == 0:
            raise InputError("n_jobs cannot be 0. Pass 1 for one core or -1 for all of them.")
        threads = jobs if jobs > 0 else max(cpu_count() + 1 + jobs, 1)
        return cls(int(rng.integers(2**31)), threads, **found)

    def parameters(self, n: int, rarity: float) -> dict[str, Any]:
        """For `n` rows, of which a share `rarity` lies on the far side of what is predicted."""
        informative = n * rarity
        leaves = 4 * 2 ** int(np.searchsorted(_ROWS_FOR_LEAVES, informative, side="right"))
        smallest = int(max(20, min(n / 200, 200), min(_BEYOND_IN_LEAF / rarity, n / 5)))
        return {
            **_DATA,
            "learning_rate": self.learning_rate or (0.1 if n < 50_000 else 0.15),
            "num_leaves": self.num_leaves or leaves,
            "min_data_in_leaf": self.min_child_samples or smallest,
            "bagging_fraction": self.subsample,
            "bagging_freq": 1,
            "lambda_l1": self.reg_alpha,
            "lambda_l2": self.reg_lambda,
            "min_data_per_group": 50,
            "boost_from_average": False,
            "metric": "none",
            "deterministic": True,
            "force_col_wise": True,
            "seed": self.seed,
            "num_threads": self.threads,
        }


@dataclass(frozen=True, eq=False)
class Trees(Stored):
    """One booster per fold, or none where boosting gained nothing on held-out rows."""

    n_folds: int
    boosters: tuple["lightgbm.Booster", ...] = ()
    threads: int = 1

    def predict(self, matrix: FloatArray) -> FloatArray:
        """The mean over the folds, then each fold's own: (folds + 1, rows)."""
        versions = np.zeros((self.n_folds + 1, len(matrix)))
        for k, booster in enumerate(self.boosters, 1):
            versions[k] = booster.predict(matrix, num_threads=self.threads)
        versions[0] = versions[1:].mean(axis=0)
        return versions

    @property
    def rounds(self) -> int:
        """The number of boosting rounds that were kept."""
        return max((booster.current_iteration() for booster in self.boosters), default=0)


class Grower:
    """Boosts any loss on one set of rows, which it bins once.

    With `free_only`, the trees leave the monotone columns alone.
    """

    def __init__(self, rows: Rows, settings: TreeSettings, free_only: bool = False) -> None:
        self.rows, self.settings, self.free_only = rows, settings, free_only

    @cached_property
    def _sets(self) -> list[tuple[Any, ...]]:
        rows = self.rows
        hidden = np.array([len(c.categories or ()) > _MOST_LEVELS for c in rows.features.columns])
        hidden |= self.free_only & (rows.monotone != 0)
        matrix = np.where(hidden, 0, rows.matrix) if hidden.any() else rows.matrix
        whole = (
            load_lightgbm()
            .Dataset(
                matrix,
                weight=rows.weights if np.ptp(rows.weights) else None,
                categorical_feature=rows.features.categorical,
                params={**_DATA, "seed": self.settings.seed, "num_threads": self.settings.threads},
            )
            .construct()
        )
        sets = []
        for k in range(rows.n_folds):
            parts = np.flatnonzero(rows.fold != k), np.flatnonzero(rows.fold == k)
            sets.append((*parts, *(whole.subset(part.tolist()).construct() for part in parts)))
        return sets

    @cached_property
    def _has_splits(self) -> bool:
        data = self._sets[0][2]
        return any(data.feature_num_bin(j) > 1 for j in range(data.num_feature()))

    def grow(self, loss: Loss, start: FloatArray | None = None) -> tuple[Trees, FloatArray]:
        """The trees to add to the versions `start`, and what they add to each held-out row.

        They are kept only if they lower the held-out loss by a standard error.
        """
        rows, settings = self.rows, self.settings
        best, nothing = np.zeros(len(rows)), Trees(rows.n_folds)
        if not (settings.n_estimators and rows.can_learn and self._has_splits):
            return nothing, best
        start = np.broadcast_to(0.0 if start is None else start, (rows.n_folds + 1, len(rows)))
        boosters, objectives = zip(
            *(self._booster(loss, start[k + 1], *part) for k, part in enumerate(self._sets)),
            strict=True,
        )
        before = loss.value(offset := rows.held_out(start))
        lowest, kept, done = rows.weights @ before, 0, 0
        while done < min(settings.n_estimators, kept + max(settings.patience, kept // 5)):
            stride = _QUICK_LOOK[1] if not done and len(rows) >= _QUICK_LOOK[0] else _STRIDE
            stride, added = min(stride, settings.n_estimators - done), np.empty(len(rows))
            for booster, objective, part in zip(boosters, objectives, self._sets, strict=True):
                for _ in range(stride):
                    booster.update(fobj=objective)
                booster.eval_valid(partial(_record, added, part[1]))
            done += stride
            now = loss.value(offset + added)
            # The first steps gain the most for their noise. If they fall short, so will the rest.
            if done == stride and rows.z_score(before - now) < 1:
                break
            if (total := rows.weights @ now) < lowest:
                lowest, kept, best = total, done, added
        if not kept or rows.z_score(before - loss.value(offset + best)) < 1:
            return nothing, np.zeros(len(rows))
        texts = (booster.model_to_string(num_iteration=kept) for booster in boosters)
        light = tuple(load_lightgbm().Booster(model_str=text) for text in texts)
        return Trees(rows.n_folds, light, settings.threads), best

    def _booster(
        self, loss: Loss, start: FloatArray, index: Any, _: Any, train: Any, valid: Any
    ) -> tuple["lightgbm.Booster", Any]:
        rows, rarity = self.rows, 0.5
        if isinstance(loss, Pinball):
            rarity = min(loss.level, 1 - loss.level)
        options, objective = self.settings.parameters(len(rows), rarity), None
        if isinstance(loss, Pinball) and not rows.monotone.any():
            train.set_label(loss.y[index] - start[index])
            options |= {"objective": "quantile", "alpha": loss.level}
        else:
            # LightGBM's own quantile objective resets its leaves, which breaks a constraint.
            part, weights = loss.take(index), rows.weights[index]
            typical = np.mean(part.score(start[index])[1])
            objective = partial(_newton, part, start[index], weights / typical)
            options |= {"objective": "none", "max_delta_step": 2.0}
            options["monotone_constraints"] = rows.monotone.tolist()
        booster = load_lightgbm().Booster(options, train)
        return booster.add_valid(valid, "held out"), objective


def _newton(
    loss: Loss, start: FloatArray, weights: FloatArray, added: FloatArray, _: Any
) -> tuple[FloatArray, FloatArray]:
    score, information = loss.score(start + added)
    return -weights * score, weights * information


def _record(target: FloatArray, index: Any, predicted: FloatArray, _: Any) -> list[Any]:
    """An evaluation hook: the one public way to LightGBM's running held-out predictions."""
    target[index] = predicted
    return []
