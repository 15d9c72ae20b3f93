"""What each tail-index estimator gives: its path, its errors, and the tail that it implies."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tailstat.core import gpd
from tailstat.core.errors import InputError
from tailstat.core.stored import Stored
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.evt.index import paths
from tailstat.evt.index.best_score import no_maximum, score_estimate

FEWEST = 10
_AGREE = 2.5  # standard errors: many pairs are compared, so a plain test would stop too soon
_NEAREST, _FURTHEST = 1.5, 8  # ratios of k: nearer estimates only jitter, further ones are noisy
_DRIFT_SPAN = 4  # over this span of k the bias doubles, if it grows as the root of k


@dataclass(frozen=True, eq=False)
class Estimator(Stored):
    """Hill's estimator, and the base of the others. `top` holds the losses in falling order."""

    top: FloatArray

    title: ClassVar[str] = "Hill"
    pareto: ClassVar[bool] = True  # the tail is an exact Pareto law, of positive shape
    # Bias shows in a path only once it passes the noise, so the k chosen is this share of the
    # largest that looks stable. Estimators with less bias keep more.
    share: ClassVar[float] = 0.3

    @property
    def largest_k(self) -> int:
        return self.top.size - 1

    def path_ks(self) -> IntArray:
        """The values of k in the whole path."""
        return np.arange(1, self.largest_k + 1)

    def path(self) -> FloatArray:
        """The estimates at `path_ks`."""
        return paths.hill_path(self.top)

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        """The standard errors of estimates at these k."""
        return np.abs(shapes) / np.sqrt(ks)

    def above(self, k: Any) -> Any:
        """How many losses lie above the threshold at k, ties aside."""
        return k

    def estimate(self, k: int) -> tuple[float, float]:
        """The shape and its standard error at one k."""
        shape = self.among(self.top[: self.above(k) + 1]).path()[k - 1 : k]
        return float(shape[0]), float(self.errors(shape, np.array([k]))[0])

    def scale(self, k: int, shape: Any) -> Any:
        """The GPD scale at the threshold. For a Pareto tail it gives Weissman's quantiles."""
        return shape * self.top[k]

    def among(self, top: FloatArray) -> "Estimator":
        """The same estimator on other losses."""
        return type(self)(**{**vars(self), "top": top})

    def failure(self, k: int) -> InputError:
        return InputError(
            f"the {self.title} estimate does not exist at k = {k:,}, as the largest losses are "
            "tied, censored or too few. Raise k, and check for a policy limit."
        )

    def choose_k(self, path: FloatArray) -> int:
        """A share of the largest k whose estimate agrees with those from k / 8 to k / 1.5.

        Two estimates agree within 2.5 standard errors of their difference (Lepski's principle).
        """
        most = self.largest_k
        grid = self._untied(np.geomspace(FEWEST, most, int(np.log(most / FEWEST) / 0.18) + 2))
        shapes, k, j = path[grid - 1], grid[:, None], grid
        with np.errstate(invalid="ignore"):
            noise = np.sqrt(
                self.errors(shapes[:, None], j) ** 2 - self.errors(shapes[:, None], k) ** 2
            )
        compared = (j < k / _NEAREST) & (j >= k / _FURTHEST) & (j >= np.minimum(20, k / 3))
        differs = compared & (np.abs(shapes[:, None] - shapes) > _AGREE * noise)
        stable = grid[~differs.any(axis=1) & np.isfinite(shapes)]
        wanted = max(self.share * stable.max(initial=0), FEWEST)
        chosen = self._untied(np.array([wanted, *grid[grid > wanted]]))
        chosen = chosen[np.isfinite(path[chosen - 1])]
        if not chosen.size:
            raise self.failure(int(wanted))
        return int(chosen[0])

    def without_bias(self, k: int) -> float:
        """The estimate carried back to k = 0, if bias grows as the root of k; NaN if ties forbid.

        It follows the path from k to 4k, or over the last such span in the path's first half.
        """
        first = min(k, self.largest_k // (2 * _DRIFT_SPAN))
        span = self._untied(np.array([first, _DRIFT_SPAN * first]))
        if span.size < 2 or span[1] < 2 * span[0]:
            return np.nan
        near, far = (self.estimate(j)[0] for j in span)
        return float(near - (far - near) / (np.sqrt(span[1] / span[0]) - 1))

    def _untied(self, ks: FloatArray) -> IntArray:
        """Each k, lowered until its threshold does not split a tie."""
        rising, step = self.top[::-1], self.above(2) - self.above(1)
        thresholds = self.top[self.above(np.round(ks).astype(int))]
        counts = rising.size - np.array([bisect_right(rising, amount) for amount in thresholds])
        whole = np.unique(-(-counts // step))
        return whole[(whole >= FEWEST // 2) & (whole <= self.largest_k)]


@dataclass(frozen=True, eq=False)
class CensoredHill(Estimator):
    censored: BoolArray | None
    truncation: FloatArray | None

    title = "censored Hill"

    def path(self) -> FloatArray:
        return paths.censored_hill_path(self.top, self.censored, self.truncation)

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        known = ks if self.censored is None else np.cumsum(~self.censored)[ks - 1]
        return np.abs(shapes) / np.sqrt(np.where(known > 0, known, np.nan))


@dataclass(frozen=True, eq=False)
class BiasReduced(Estimator):
    rho: float

    title = "bias-reduced Hill"
    pareto = False
    share = 0.7

    def path(self) -> FloatArray:
        return paths.regression_path(self.top, self.rho)[0]

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        # The spacings' noise follows their mean, Hill's estimate, not the intercept.
        level = np.maximum(np.abs(shapes), paths.hill_path(self.top[: ks.max() + 1])[ks - 1] / 2)
        return level * (1 - 1 / self.rho) / np.sqrt(ks)

    def scale(self, k: int, shape: Any) -> Any:
        # Far out, the bias term multiplies Weissman's quantile by exp(-b / rho).
        bias = paths.regression_path(self.top[: k + 1], self.rho)[1][-1]
        return shape * self.top[k] * np.exp(-bias / self.rho)


@dataclass(frozen=True, eq=False)
class Moment(Estimator):
    title = "moment"
    pareto = False
    share = 0.4

    def path(self) -> FloatArray:
        return paths.moment_path(self.top)

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        return np.sqrt(paths.moment_variance(shapes) / ks)

    def scale(self, k: int, shape: Any) -> Any:
        hill = np.log(self.top[:k] / self.top[k]).mean()
        return self.top[k] * hill * (1 - shape + hill)


@dataclass(frozen=True, eq=False)
class Pickands(Estimator):
    title = "Pickands"
    pareto = False
    share = 0.8

    @property
    def largest_k(self) -> int:
        return self.top.size // 4

    def path(self) -> FloatArray:
        return paths.pickands_path(self.top)

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        return np.sqrt(paths.pickands_variance(shapes) / ks)

    def above(self, k: Any) -> Any:
        return 4 * k - 1

    def scale(self, k: int, shape: Any) -> Any:
        return (self.top[2 * k - 1] - self.top[4 * k - 1]) / gpd.from_hazard(np.log(2), shape)


@dataclass(frozen=True, eq=False)
class BestScore(Estimator):
    """The Pareto law that scores best. Each k needs a search, so the path is on a grid."""

    rule: str
    exponent: float | None

    title = "best-score"

    def path_ks(self) -> IntArray:
        return np.unique(np.geomspace(min(FEWEST, self.largest_k), self.largest_k, 40).astype(int))

    def path(self) -> FloatArray:
        return np.array([self.estimate(k)[0] for k in self.path_ks()])

    def errors(self, shapes: FloatArray, ks: IntArray) -> FloatArray:
        return np.array([self.estimate(k)[1] for k in ks])

    def estimate(self, k: int) -> tuple[float, float]:
        return score_estimate(self.top[:k] / self.top[k], self.rule, self.exponent)

    def failure(self, k: int) -> InputError:
        return no_maximum(self.rule, self.exponent)
