"""The same comparisons on a user's data."""

from typing import Any

import tailstat as ts
from r_bridge import session
from r_bridge.validation import derived, likelihood
from r_bridge.validation.likelihood import Problem
from r_bridge.validation.outcome import Comparison, Validation
from tailstat.core import checks

_DATA = "your data"


def cross_check(
    values: Any,
    threshold: Any = "auto",
    *,
    maxima: bool = False,
    per_year: float | None = None,
    run: int | None = None,
    X: Any = None,
    level: Any = (0.5, 0.95),
) -> Validation:
    """Fit your own data with tailstat and with evd, ismev and quantreg, and compare.

    The result prints as a table and has `.passed`, `.summary()` and `.to_dict()`. Comparisons with
    ismev are listed as not run where it is not installed.

    Parameters
    ----------
    values
        The losses, none missing.
    threshold
        The GPD is fitted above this amount; "auto" takes tailstat's choice.
    maxima
        The values are block maxima: compare GEV fits instead.
    per_year
        The number of values in a year, to compare point-process fits as well.
    run
        The length of the gap that ends a cluster, to compare clusters and extremal indices.
    X
        Covariates, to compare linear quantile regressions.
    level
        The level of those regressions, or a list of levels.
    """
    x = checks.as_vector(values, "values")
    if not (usable := checks.usable_rows(x, "drop", "values")).all():
        raise ts.InputError(
            f"{(~usable).sum():,} of {x.size:,} values are missing or infinite. Leave their rows "
            "out, so that R and tailstat see the same data."
        )
    session.require("evd")
    if maxima:
        if per_year is not None or run is not None or not isinstance(threshold, str):
            raise ts.InputError("block maxima take no threshold, per_year or run. Leave them out.")
        problems = [Problem(_DATA, "gev", x)]
    else:
        if isinstance(threshold, str):
            threshold = ts.select_threshold(x, method=threshold).threshold
        threshold = checks.as_number(threshold, "threshold")
        problems = [Problem(_DATA, "gpd", x, threshold)]
        if per_year is not None:
            npy = checks.as_number(per_year, "per_year", above=0)
            problems.append(Problem(_DATA, "pp", x, threshold, npy))
    found: list[Comparison] = []
    for problem in problems:
        found += likelihood.against_densities(problem)
        found += likelihood.against_evd(problem)
        found += likelihood.against_ismev(problem)
    if run is not None:
        found += derived.clusters(_DATA, x, threshold, checks.as_int(run, "run", minimum=1))
    if X is not None:
        session.require("quantreg")
        for one in checks.as_levels(level).ravel().tolist():
            found += derived.quantile_regression(_DATA, X, x, one)
    return Validation.of(found)
