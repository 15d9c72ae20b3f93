"""A plain layer, which every tail prices: an attachment and a limit on each claim."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.layer_text import read_layer
from tailstat.core.names import quoted
from tailstat.core.types import FloatArray

_FORMS = 'must be Layer objects, text such as "1m xs 500k", or (attachment, limit) pairs.'
_NO_TERM = {"share": 1.0, "aggregate_deductible": 0.0}
_ANNUAL = ("aggregate_limit", "reinstatements", "further_reinstatements")


def is_layer(value: object) -> bool:
    """Whether a value is a contract, or text that is not merely a number."""
    if not isinstance(value, str):
        return hasattr(value, "attachment")
    try:
        float(value)
    except ValueError:
        return True
    return False


def listed_layers(layers: Any) -> list[Any]:
    """One layer or several, as a list."""
    several = isinstance(layers, Iterable) and not isinstance(layers, str)
    return list(layers) if several and getattr(layers, "ndim", 1) != 0 else [layers]


def as_layer_bounds(layers: Any) -> FloatArray:
    """A row of attachment and limit for each layer: a `Layer`, its text, or such a pair.

    >>> as_layer_bounds(["1m xs 500k", (2e6, np.inf)]).tolist()
    [[500000.0, 1000000.0], [2000000.0, inf]]
    """
    given = [_bounds(layer) if is_layer(layer) else layer for layer in listed_layers(layers)]
    try:
        bounds = np.atleast_2d(checks.as_floats(given, "layers"))
    except (TypeError, ValueError):
        raise ArgumentError("layers", _FORMS) from None
    if bounds.shape[1:] != (2,):
        raise ArgumentError("layers", _FORMS)
    if not (np.isfinite(bounds[:, 0]).all() and (bounds[:, 1] > 0).all()):
        raise InputError("each layer needs a finite attachment and a limit above zero.")
    return bounds


def attachments_and_limits(attachment: Any, limit: Any, no_limit: Any) -> tuple[Any, Any]:
    """Two arguments that hold amounts, or else layers in the first and `no_limit` in the second."""
    if getattr(getattr(attachment, "dtype", None), "kind", "O") in "fiu":
        return attachment, limit
    if not any(map(is_layer, listed_layers(attachment))):
        return attachment, limit
    if not np.array_equal(limit, no_limit):
        raise InputError("a layer has its own limit. Leave out the second argument.")
    bounds = as_layer_bounds(attachment).T
    return tuple(bounds[:, 0] if is_layer(attachment) else bounds)


def round_tower(edges: FloatArray) -> FloatArray:
    """Layers between rising `edges`, each given the fewest digits that keep the layers' widths.

    >>> round_tower(np.array([1.04e6, 2.2e6, 5.31e6])).tolist()
    [[1000000.0, 1000000.0], [2000000.0, 3000000.0]]
    """
    for digits in range(1, 16):
        kept = np.array([float(f"{edge:.{digits}g}") for edge in edges])
        if np.all(np.abs(np.diff(kept) / np.diff(edges) - 1) < 0.5):
            break
    return np.column_stack([kept[:-1], [float(f"{width:.12g}") for width in np.diff(kept)]])


def _bounds(layer: Any) -> tuple[float, float]:
    terms = read_layer(layer) if isinstance(layer, str) else vars(layer)
    if "limit" not in terms or any(map(terms.get, ("stop_loss", "franchise", "index_clause"))):
        raise InputError(
            f"{quoted(layer)} is not a plain layer, which is all that a cost per claim can take. "
            "Price it on the annual aggregate loss."
        )
    further = any(terms.get(name, none) != none for name, none in _NO_TERM.items())
    if further or any(terms.get(name) is not None for name in _ANNUAL):
        warn(
            f"the cost per claim of {quoted(layer)} is for 100% of the layer, before its annual "
            "terms. Price it on the annual aggregate loss to include them."
        )
    return terms["attachment"], terms["limit"]
