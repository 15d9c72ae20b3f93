"""From what the user passes to the usable rows of a dose-response study."""

from typing import Any, NamedTuple

import numpy as np

from tailstat.claims.columns import as_frame, column, columns_named, warn_if_reordered
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import Features, as_table, canonical_order
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, IntArray


class DoseRows(NamedTuple):
    """The rows by dose, in an `order` that ignores the one they came in."""

    y: FloatArray
    dose: FloatArray
    matrix: FloatArray
    features: Features | None
    order: IntArray
    read: Losses


def read_rows(y: Any, treatment: Any, X: Any, data: Any, missing: str, **terms: Any) -> DoseRows:
    """Check the outcomes, doses and covariates, each of which may be named in `data`.

    `terms` are arguments of `read_losses`.
    """
    outcomes, treatment = column(y, data), column(treatment, data)
    if isinstance(X, list | tuple | str) and all(isinstance(name, str) for name in X):
        names = columns_named(X, data)
        X = as_frame(data)[names] if names else None
    warn_if_reordered(y=outcomes, treatment=treatment, X=X)
    dose = checks.as_vector(treatment, "treatment", checks.as_vector(outcomes, "y").size)
    dosed = checks.usable_rows(dose, missing, "treatments")
    terms |= {"data": data, "missing": missing, "expected": ("zeros",)}
    read = read_losses(y, name="outcomes", complete=dosed, **terms)
    features = None if X is None else Features.of(X := as_table(X))
    matrix = np.empty((dose.size, 0)) if features is None else features.matrix(X)
    if len(matrix) != dose.size:
        raise InputError(
            f"X has {counted(len(matrix), 'row')} for {dose.size:,} outcomes. Pass one each."
        )
    kept = np.flatnonzero(read.kept)
    ranks = canonical_order(read.values, matrix[kept])
    ranks = ranks[np.argsort(dose[kept[ranks]], kind="stable")]
    order = kept[ranks]
    for name, values in zip(features.names if features else [], matrix.T, strict=True):
        if np.array_equal(values[kept], dose[kept]):
            raise InputError(f"the covariate {name!r} is the treatment itself. Leave it out of X.")
    return DoseRows(read.values[ranks], dose[order], matrix[order], features, order, read)
