"""Which payments are at their policy limit or deductible, but for rounding."""

import numpy as np

from tailstat.core.errors import InputError
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray

# Two units in the last place of a single-precision float, as databases and Parquet files hold.
_STORAGE_ERROR = 2.5e-7
# Rounding this fine, relative to the limit, may have gone either way: hardly any exact claim
# lies so near. Coarser rounding is taken to be to the nearest step.
_FINE = 1e-3
# A few round amounts show no rule of rounding, so no payment is capped from further off.
_FURTHEST = 0.05
# Payments made at a limit or converted from another currency need not follow the others' rounding.
_MOST = 0.9


def apply_limits(
    values: FloatArray, limits: FloatArray, sign: float = 1.0
) -> tuple[FloatArray, BoolArray, list[str]]:
    """The losses cut at their limits, which of them are capped, and notes on odd limits.

    A payment within its own rounding of the limit is capped. A limit of 0 or NaN is none.

    >>> apply_limits(np.array([512.25, 40130.95, 40100.0]), np.full(3, 40130.9523))[1].tolist()
    [False, True, False]
    """
    zero, limits = (limits == 0) & (sign > 0), in_force(limits, sign)
    short, slack = sign * (limits - values), _slack(values, limits)
    capped, beyond = short <= slack, int(np.count_nonzero(short < -slack))
    if capped.all():
        raise InputError(
            f"all {capped.size:,} losses reach their limit, so none is known exactly. Check that "
            "limits and losses are in the same unit."
        )
    notes = []
    if zero.any():
        notes.append(f"The limit is 0 in {counted(int(zero.sum()), 'row')}, taken to mean none.")
    if beyond:
        notes.append(
            f"Losses beyond their limit ({beyond:,} of {values.size:,}) were cut at the limit and "
            "treated as censored there. Check that limits and losses are on the same basis."
        )
    return np.where(capped, limits, values), capped, notes


def in_force(limits: FloatArray, sign: float = 1.0) -> FloatArray:
    """The limits, infinite where they are missing, or 0 as claims systems write for none."""
    return np.where(np.isnan(limits) | ((limits == 0) & (sign > 0)), sign * np.inf, limits)


def apply_deductibles(values: FloatArray, entry: FloatArray) -> FloatArray:
    """The deductibles, but the loss itself where rounding alone has put it under its own."""
    short = entry - values
    if not (short > 0).any():
        return entry
    return np.where((short > 0) & (short <= _slack(values, entry)), values, entry)


def rounding_step(values: FloatArray) -> float:
    """The largest power of ten that most amounts are multiples of; 0 if they are not rounded.

    >>> rounding_step(np.array([1200.5, 80.25, 3000.0]))
    0.01
    """
    amounts = np.unique(np.abs(values[values != 0]))
    amounts = amounts[:: amounts.size // 2000 + 1]
    top = int(np.log10(np.median(amounts))) if amounts.size else 0
    for step in 10.0 ** np.arange(top, top - 10, -1):
        units = amounts / step
        if amounts.size and np.mean(np.abs(units - np.rint(units)) < 1e-4) >= _MOST:
            return float(step)
    return 0.0


def _slack(values: FloatArray, limits: FloatArray) -> FloatArray:
    """How far from its limit rounding can have put each payment."""
    size, step = np.where(np.isfinite(limits), np.abs(limits), 0.0), rounding_step(values)
    slack = np.where(step <= _FINE * size, step, np.minimum(step / 2, _FURTHEST * size))
    # Among payments in cents, some are settled in whole units.
    whole = (values % 1 == 0) & (np.abs(limits - values) < 1) & (_FINE * size >= 1)
    return np.maximum(slack, whole) + _STORAGE_ERROR * size
