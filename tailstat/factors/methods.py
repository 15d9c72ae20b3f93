"""The methods that every regression of a tail offers."""

from typing import Any

import pandas as pd

from tailstat.factors.capping import capping_points
from tailstat.factors.relativities import Relativities, relativities


class Rated:
    """Mixed into an estimator that has `predict_tail`."""

    def relativities(self, X: Any, layer: Any, **options: Any) -> Relativities:
        """The cost of a `layer` by level or band of each factor in `X`.

        The `options` are those of `tailstat.relativities`, such as `by`, `bands` and `exposure`.
        """
        return relativities(self, X, layer, **options)

    def capping_points(self, X: Any, caps: Any = None, **options: Any) -> pd.DataFrame:
        """The share of the cost of the rows `X` above each of the `caps`, and the loading for it.

        The `options` are those of `tailstat.capping_points`, such as `largest` and `exposure`.
        """
        return capping_points(self, X, caps, **options)
