"""Quantile regression by boosted trees."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from tailstat.claims.columns import column
from tailstat.core import checks
from tailstat.core.errors import warn
from tailstat.core.progress import track
from tailstat.core.result import draw
from tailstat.core.types import FloatArray, RandomState
from tailstat.quantile.base import QuantileEstimator, level_list
from tailstat.quantile.body.grid import isotonic, pinball_of
from tailstat.quantile.learners.folds import split
from tailstat.quantile.learners.response import Response
from tailstat.quantile.learners.trees import Grower, TreeSettings
from tailstat.quantile.metrics import evaluate_quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class QuantileBoostingRegressor(QuantileEstimator):
    """LightGBM under the pinball loss, for levels that the data resolve.

    Shallow trees are grown on each fold until the held-out loss stops falling. Their mean is
    shifted so that held-out losses exceed it at the right rate.

    Parameters
    ----------
    level : a non-exceedance probability, or a list of them. Their predictions never cross.
    monotone : 1 or -1 for each covariate that the quantile must rise or fall with, as a dict by
        name or a list with 0 for the others.
    n_estimators : the most trees per fold and level.
    learning_rate : the share of each tree that is kept; by default 0.1, or 0.15 from 50,000 rows.
    num_leaves : the leaves of a tree; by default 4, 8 or 16, by the rows beyond the level.
    min_child_samples : the fewest rows in a leaf; by default enough to expect 3 beyond the level.
    subsample : the share of rows that each tree sees.
    reg_alpha, reg_lambda : LightGBM's L1 and L2 penalties.
    patience : the rounds without a lower held-out loss after which boosting stops.
    n_folds : the number of folds.
    series : whether the rows are in time order, so that folds are consecutive periods.
    missing : "raise" refuses missing or infinite losses; "drop" leaves their rows out.
    random_state : the seed of the folds and the trees.
    n_jobs : the number of threads.

    Attributes
    ----------
    feature_importances_ : each covariate's share of the trees' gain; all 0 if there are no trees.
    n_estimators_ : the trees that were kept, per level.
    calibration_ : the metrics of the training rows, each predicted by the fold that left it out.
    n_dropped_ : the number of rows left out for a missing loss.
    """

    def __init__(
        self,
        level: Any = 0.5,
        *,
        monotone: Any = None,
        n_estimators: int = 1000,
        learning_rate: float | None = None,
        num_leaves: int | None = None,
        min_child_samples: int | None = None,
        subsample: float = 0.7,
        reg_alpha: float = 0.0,
        reg_lambda: float = 10.0,
        patience: int = 30,
        n_folds: int = 5,
        series: bool = False,
        missing: str = "raise",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.level = level
        self.monotone = monotone
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.num_leaves = num_leaves
        self.min_child_samples = min_child_samples
        self.subsample = subsample
        self.reg_alpha = reg_alpha
        self.reg_lambda = reg_lambda
        self.patience = patience
        self.n_folds = n_folds
        self.series = series
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        *,
        relative_weight: Any = None,
        data: Any = None,
        accept: Any = (),
    ) -> "QuantileBoostingRegressor":
        """Fit the losses `y` on the covariates `X`.

        Of `sample_weight`, or `relative_weight`, only the ratios matter. Rows with the same label
        in `groups` share a fold. Any argument but `X` may name a column of `data`. If `y`
        does, the table is audited, with a warning for each finding not named in `accept`.
        """
        asked, rng = level_list(self.level), checks.as_generator(self.random_state)
        settings = TreeSettings.of(self.get_params(), rng)
        weighting = {"sample_weight": sample_weight, "relative_weight": relative_weight}
        training = self._read_training(X, y, data=data, accept=accept, **weighting)
        rows, order = split(
            training,
            training.y,
            n_folds=self.n_folds,
            groups=column(groups, data),
            series=self.series,
            monotone=self.monotone,
            rng=rng,
        )
        self.response_ = Response.of(y := training.y[order], rows.weights, logs=True)
        t, grower = self.response_.forward(y), Grower(rows, settings)
        self.levels_ = np.unique(asked)
        self.trees_, held_out = [], []
        for level in track(self.levels_, "Boosting", self.levels_.size):
            trees, added = grower.grow(pinball_of(rows, t - rows.quantile(t, level), float(level)))
            self.trees_.append(trees)
            held_out.append(added)
        pairs = zip(held_out, self.levels_, strict=True)
        self.offsets_ = np.array([rows.quantile(t - added, level) for added, level in pairs])
        self.columns_ = np.searchsorted(self.levels_, asked if np.ndim(self.level) else asked[0])
        self.n_estimators_ = np.array([trees.rounds for trees in self.trees_])[self.columns_]
        gain = np.zeros(self.n_features_in_)
        for booster in (booster for trees in self.trees_ for booster in trees.boosters):
            gain += (own := booster.feature_importance("gain")) / (own.sum() or 1)
        self.feature_importances_ = gain / (gain.sum() or 1)
        self.calibration_ = evaluate_quantiles(y, self._finish(held_out), self.level, rows.weights)
        return self

    def predict(self, X: Any) -> FloatArray:
        """The quantiles of each row of `X`: (n,), or (n, k) for a list in the order given."""
        matrix = self._read(X)
        beyond = self.calibration_.n * np.minimum(self.levels_, 1 - self.levels_)
        if beyond.min() < 1:
            warn(
                f"level {self.levels_[beyond.argmin()]:g} lies beyond all {self.calibration_.n:,} "
                "training losses, and trees cannot extrapolate. Use QuantileTailRegressor."
            )
        return self._finish([trees.predict(matrix)[0] for trees in self.trees_])

    def summary(self) -> pd.DataFrame:
        """For each level: the trees that were kept, and the metrics of held-out training rows."""
        check_is_fitted(self)
        table = self.calibration_.summary()[
            ["level", "coverage", "pinball_loss", "r2", "concordance"]
        ]
        return table.assign(trees=self.n_estimators_)

    def drivers(self) -> pd.DataFrame:
        """Each covariate's `share` of the trees' gain, largest first."""
        check_is_fitted(self)
        table = pd.DataFrame({"feature": self.features_.names, "share": self.feature_importances_})
        return table.sort_values("share", ascending=False, kind="stable")

    def plot(self, **options: Any) -> "Figure":
        """The covariates' importances."""
        return draw("quantile.plot_drivers", self, **options)

    def _finish(self, columns: list[FloatArray]) -> FloatArray:
        t = isotonic(np.column_stack(columns) + self.offsets_)
        return self.response_.inverse(t)[:, self.columns_]
