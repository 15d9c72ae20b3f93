"""Warnings for new rows that seem to be in other units than the training rows."""

from collections.abc import Sequence

import numpy as np

from tailstat.core.errors import warn
from tailstat.core.features import Column
from tailstat.core.text import figure
from tailstat.core.types import FloatArray

_FEWEST = 20  # fewer rows may well be a few unusual risks
_EXPOSURE = 8  # months are 12 times years, and no change in the mix of policies comes near that
_COVARIATE = 10  # beyond the range of a sample of training rows, which misses the true extremes


def warn_of_exposure(exposure: FloatArray, trained: float, in_years: bool) -> None:
    """Compare a book's mean exposure with the `trained` mean. One exposure for all is a choice.

    Against years only a longer mean counts: a book may well hold nothing but short policies.
    """
    if exposure.size < _FEWEST or not np.ptp(exposure):
        return
    mean = float(exposure.mean())
    if mean > _EXPOSURE * trained or (not in_years and mean < trained / _EXPOSURE):
        warn(
            f"these exposures average {figure(mean, 3)}, against {figure(trained, 3)} in training. "
            "Check that both are in one unit, such as years."
        )


def warn_of_covariates(
    columns: Sequence[Column], names: Sequence[str], matrix: FloatArray, trained: FloatArray
) -> None:
    """Name each number whose median lies far outside its range in some `trained` rows.

    `names` heads the columns of both matrices.
    """
    for column in columns:
        if column.categories is not None or column.dated or len(matrix) < _FEWEST:
            continue
        at = list(names).index(column.name)
        new, old = np.abs(matrix[:, at]), np.abs(np.append(trained[:, at], column.typical))
        new, old = new[new > 0], old[old > 0]  # zeros and gaps are the same in any unit
        if min(new.size, old.size) < _FEWEST:
            continue
        if not old.min() / _COVARIATE <= (median := np.median(new)) <= old.max() * _COVARIATE:
            warn(
                f"column {column.name!r} is typically {figure(median, 3)} in these rows, against "
                f"{figure(column.typical, 3)} in training. Check its unit: the data say nothing "
                "of such rows."
            )
