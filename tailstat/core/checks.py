"""Turn what users pass into checked arrays and scalars, or say what is wrong with it."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, RandomState

FEWEST_TO_FIT = 10
_R_INTEGER_NA = -(2**31)


def as_floats(values: Any, name: str) -> FloatArray:
    """Numbers of any shape as floats, with NaN where missing. Text and dates are refused."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.data, name))
    try:
        array = np.asarray(values)
    except ValueError:
        raise ArgumentError(name, "has rows of unequal length. Pass a flat list.") from None
    if array.dtype.kind == "i" and array.size and int(array.min()) == _R_INTEGER_NA:
        # This is how reticulate and rpy2 pass R's integer NA.
        return np.where(array == _R_INTEGER_NA, np.nan, array)
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind not in "OUST":
        raise ArgumentError(name, f"must be real numbers, not {array.dtype}. Pass the amounts.")
    items = np.asarray(values, dtype=object).ravel()
    absent = pd.isna(items)
    for position, item in enumerate(items):
        if not absent[position] and not isinstance(item, numbers.Real | Decimal | np.bool_):
            raise _not_numbers(items, absent, position, name)
    return np.where(absent, np.nan, items).astype(np.float64).reshape(array.shape)


def _not_numbers(items: np.ndarray, absent: BoolArray, first: int, name: str) -> InputError:
    if not isinstance(items[first], str | bytes):
        kind = type(items[first]).__name__
        return ArgumentError(name, f"must be numbers, but got a {kind}. Pass a list or a column.")
    # In a column that is all text, point at the entry that made it so.
    unreadable = pd.isna(pd.to_numeric(items, errors="coerce")) & ~absent
    first = int(unreadable.argmax()) if unreadable.any() else first
    cause = f"{name} must be numbers, but got the text {items[first]!r}"
    remedy = ". Write it as a number. For a file, tailstat.read_table does so with amounts=."
    return RowError(cause, first, remedy) if items.size > 1 else InputError(cause + remedy)


def as_vector(values: Any, name: str, size: int | None = None) -> FloatArray:
    """One column of numbers, of length `size` if that is given. It may share the input's memory."""
    if values is None:
        raise ArgumentError(name, "is None. Pass a list, an array or a column of numbers.")
    # A whole table is refused for its shape, not for the text that it may hold.
    wide = len(getattr(values, "shape", ())) == 2 and values.shape[1] > 1
    array = values if wide else as_floats(values, name)
    if not wide and array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if len(array.shape) > 1:
        raise ArgumentError(name, f"must be one column, but has shape {array.shape}. Select one.")
    array = np.atleast_1d(array)
    if size is not None and array.size != size:
        raise ArgumentError(name, f"has {array.size:,} values for {size:,} rows. Pass one per row.")
    return array


def usable_rows(values: FloatArray, missing: str, name: str = "losses") -> BoolArray:
    """Which values are finite. The others are an error unless `missing="drop"`."""
    as_choice(missing, "missing", ("raise", "drop"))
    if values.size == 0:
        raise InputError(f"there are no {name}. Pass at least one.")
    usable = np.isfinite(values)
    bad = values.size - int(np.count_nonzero(usable))
    if bad == values.size:
        raise InputError(f"all {bad:,} {name} are missing or infinite. Check the column.")
    if bad and missing == "raise":
        raise RowError(
            f"{bad:,} of {values.size:,} {name} are missing or infinite (the first",
            int(usable.argmin()),
            '). Correct them, or pass missing="drop" to leave them out.',
        )
    return usable


def require_distinct(values: FloatArray, minimum: int, name: str = "losses") -> None:
    """Refuse a sample with fewer than `minimum` distinct values."""
    if np.unique(values[:1000]).size >= minimum:
        return
    distinct = np.unique(values).size
    if distinct < minimum:
        raise InputError(
            f"too few distinct values: the {values.size:,} {name} take only {distinct}, and a fit "
            f"needs {minimum}. Check that the column holds amounts, not codes or counts."
        )


def too_few_exceedances(
    count: int, known: int, n: int, threshold: Any, extreme: float, sign: float = 1.0
) -> str:
    """Why `count` exceedances, `known` of them uncensored, are too few among `n` losses.

    The threshold (one, or one per row) and the most extreme loss have been multiplied by `sign`.
    """
    verb, end, way = ("exceed", "largest", "Lower") if sign > 0 else ("are below", "least", "Raise")
    where = (
        "their thresholds" if np.ndim(threshold) else f"the threshold {figure(sign * threshold)}"
    )
    exact = f", {known} of them uncensored" if known < count else ""
    return (
        f"only {count:,} of {n:,} losses {verb} {where}{exact} (the {end} is "
        f"{figure(sign * extreme)}); a fit needs {FEWEST_TO_FIT}. {way} the threshold."
    )


def as_number(value: Any, name: str, *, above: float | None = None) -> float:
    """One finite number, greater than `above` if that is given."""
    array = as_floats(value, name)
    if array.size != 1 or not np.isfinite(array).all():
        raise ArgumentError(name, f"must be one finite number, not {value!r}.")
    number = float(array.item())
    if above is not None and number <= above:
        raise ArgumentError(name, f"must be greater than {above:g}, not {number:g}.")
    return number


def as_int(value: Any, name: str, *, minimum: int | None = None) -> int:
    """A whole number, which may arrive as a float, as it does from R.

    >>> as_int(50.0, "k")
    50
    """
    if isinstance(value, bool | np.bool_):
        raise ArgumentError(name, f"must be a whole number, not {value!r}.")
    number = int(value) if isinstance(value, numbers.Integral) else as_number(value, name)
    if number != int(number):
        raise ArgumentError(name, f"must be a whole number, not {number!r}. Round it.")
    if minimum is not None and number < minimum:
        raise ArgumentError(name, f"must be at least {minimum}, not {int(number)}.")
    return int(number)


def as_levels(level: Any, name: str = "level") -> FloatArray:
    """Probabilities strictly between 0 and 1, in the shape they came in."""
    levels = as_floats(level, name)
    bad = levels[~((levels > 0) & (levels < 1))]
    if bad.size:
        value = float(bad[0])
        hint = f"For {value:g}%, pass {value / 100:g}." if 1 < value < 100 else "Try 0.95."
        raise ArgumentError(
            name, f"must be a probability strictly between 0 and 1, not {value:g}. {hint}"
        )
    if levels.size == 0:
        raise ArgumentError(name, "is empty. Pass at least one probability, such as 0.95.")
    return levels


def as_level(level: Any, name: str = "level") -> float:
    """One probability strictly between 0 and 1."""
    return as_number(as_levels(level, name), name)


def interval_ends(confidence: Any) -> FloatArray:
    """The levels of the two ends of a central interval."""
    outside = (1 - as_level(confidence, "confidence")) / 2
    return np.array([outside, 1 - outside])


def as_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    """One of a fixed set of words."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices)
        raise ArgumentError(name, f"must be one of {listed}, not {value!r}.")
    return value


def as_gates(gates: Any) -> str:
    """What a failed check does: "refuse" or "warn"."""
    return as_choice(gates, "gates", ("refuse", "warn"))


def as_sign(side: Any) -> float:
    """+1 for `side="upper"` and -1 for `side="lower"`, the upper tail of the negated values."""
    return 1.0 if as_choice(side, "side", ("upper", "lower")) == "upper" else -1.0


def as_weights(sample_weight: Any, size: int, name: str = "sample_weight") -> FloatArray | None:
    """Finite non-negative weights, one per row and not all zero; None stays None."""
    if sample_weight is None:
        return None
    weights = by_row(sample_weight, name, size)
    bad = int(np.count_nonzero(~np.isfinite(weights) | (weights < 0)))
    if bad:
        raise InputError(
            f"{bad:,} values of {name} are negative, missing or infinite. "
            "Give each row a weight of zero or more."
        )
    if not weights.any():
        raise InputError(f"every {name} is zero. Give some rows a positive weight.")
    return weights


def as_mask(mask: Any, name: str, size: int) -> BoolArray:
    """True or false for each row; 0 and 1 will do."""
    flags = as_vector(mask, name, size)
    bad = flags[(flags != 0) & (flags != 1)]
    if bad.size:
        raise ArgumentError(
            name,
            f"must be true or false for each row, but {bad.size:,} values are not "
            f"(the first is {bad[0]:g}). For policy limits, pass limit=.",
        )
    return flags == 1


def by_row(value: Any, name: str, size: int) -> FloatArray:
    """One number for all rows, or one for each, as a vector."""
    array = as_floats(value, name)
    return np.full(size, float(array)) if array.ndim == 0 else as_vector(array, name, size)


def as_generator(random_state: RandomState) -> np.random.Generator:
    """A generator from anything scikit-learn takes as `random_state`, or a whole float."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    return np.random.default_rng(as_int(random_state, "random_state", minimum=0))
