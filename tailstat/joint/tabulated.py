"""A distribution that is known at some amounts, as a `Tail`."""

from dataclasses import replace

import numpy as np

from tailstat.core.body import GridBody
from tailstat.core.tail import Tail
from tailstat.core.types import FloatArray

_PIECES = 8  # a body is linear between its knots, which then follow a power to 0.1%
_LEAST = 1e-12  # a body holds levels, in which smaller chances are lost to rounding


def tail_through(amounts: FloatArray, chances: FloatArray, shape: FloatArray) -> Tail:
    """A tail for each row of rising `amounts` and their `chances`, of that `shape` beyond them."""
    chances = np.minimum.accumulate(np.clip(chances, 1e-100, 1), axis=1)
    amounts = np.broadcast_to(amounts, chances.shape)
    steps = np.arange(_PIECES) / _PIECES

    def filled(values: FloatArray) -> FloatArray:
        start, end = values[:, :-1, None], values[:, 1:, None]
        geometric = start * (end / np.where(start > 0, start, 1)) ** steps
        inner = np.where(amounts[:, :-1, None] > 0, geometric, start + (end - start) * steps)
        return np.hstack([inner.reshape(len(values), -1), values[:, -1:]])

    knots, beyond = np.maximum.accumulate(filled(amounts), axis=1), filled(chances)
    rows, last = np.arange(len(knots)), np.maximum((beyond > _LEAST).sum(axis=1) - 1, 0)
    threshold, shape = knots[rows, last], np.broadcast_to(shape, rows.shape)
    scale = np.maximum(threshold, 1e-100) * np.maximum(shape, 1e-3)
    levels = np.maximum.accumulate(1 - beyond, axis=1)
    # A first knot at level 0 keeps the claims that sit on the least amount.
    body = GridBody(np.hstack([knots[:, :1], knots]), np.hstack([0 * levels[:, :1], levels]))
    found = Tail(threshold, scale, shape, beyond[rows, last], body)
    if len(rows) > 1:
        return found
    single = {name: getattr(found, name)[0] for name in ("threshold", "scale", "shape", "rate")}
    return replace(found, **single, body=GridBody(body.amounts[0], body.levels[0]))
