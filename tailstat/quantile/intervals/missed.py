"""How much of the covariates' effect the learner missed.

Every fold misses a curved surface in the same way, so no resample shows it. But rows that are alike
then have held-out losses on the same side of their fits, and the covariance of neighbours is the
variance of what was missed.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata

from tailstat.core.types import FloatArray
from tailstat.quantile.base import each_swapped
from tailstat.quantile.body.row_quantiles import Profile
from tailstat.quantile.learners.effects import Effect
from tailstat.quantile.learners.folds import Rows

_MOST_ROWS, _MOST_COLUMNS, _ROWS_TO_WEIGH = 20_000, 5, 300  # for time
NEIGHBOURS = 10  # with fewer, a miss is lost in the noise
CLEAR_MISS = 1.5  # in standard errors; the root of a variance that is only noise is not small
_SEEN = 0.7  # of a miss, as simulations show: neighbours are not quite alike


def missed_effect(rows: Rows, centre: Effect, profile: Profile, t: FloatArray) -> float:
    """The standard deviation of the rows' errors on the model's scale, or 0 unless it is clear.

    `profile` is held out, and `t` holds the losses.
    """
    if not centre.varies:
        return 0.0
    rng = np.random.default_rng(0)  # the rows are in an order of their own
    some = rng.permutation(len(rows))[:_MOST_ROWS]
    rows, profile, t = rows.take(some), profile.take(some), t[some]
    points = _coordinates(rows, centre, rng)
    near = np.asarray(KDTree(points).query(points, NEIGHBOURS + 1)[1])
    own = np.arange(len(rows))[:, None]
    pairs = np.unique(np.minimum(own, near) * len(rows) + np.maximum(own, near))
    first, second = np.divmod(pairs, len(rows))
    apart = rows.unit[first] != rows.unit[second]  # one policy's claims agree for other reasons
    first, second = first[apart], second[apart]

    # A loss's level in its own row has the same mean in every row, whatever their spreads.
    places = profile.place(t)
    ordered = np.sort(places)

    def levels(shift: float) -> FloatArray:
        return np.searchsorted(ordered, profile.place(t + shift)) / len(rows)

    residual = rankdata(places) / len(rows)
    residual -= np.average(residual, weights=rows.weights)
    weights = rows.weights[first] * rows.weights[second]
    products = weights * residual[first] * residual[second]
    if products.sum() <= CLEAR_MISS * np.linalg.norm(products):
        return 0.0
    step = float(np.abs(t - np.median(profile.grid, axis=1)).mean()) / 4
    slope = np.average(levels(step) - levels(-step), weights=rows.weights) / (2 * step)
    return float(np.sqrt(products.sum() / weights.sum()) / slope / _SEEN)


def _coordinates(rows: Rows, centre: Effect, rng: np.random.Generator) -> FloatArray:
    """The ranks of the columns that move the centre most, each stretched by how far it does."""
    sample = rows.matrix[:_ROWS_TO_WEIGH]
    fitted = centre.predict(sample)[0]
    moves = np.array([np.std(centre.predict(other)[0] - fitted) for other in each_swapped(sample)])
    columns = []
    for j in np.argsort(-moves, kind="stable")[:_MOST_COLUMNS]:
        columns.append(np.sqrt(moves[j]) * rankdata(np.nan_to_num(rows.matrix[:, j], nan=-np.inf)))
    # Among equal rows, chance picks the neighbours.
    return np.column_stack(columns) + rng.uniform(0, 1e-6, (len(rows), len(columns)))
