"""Checks on what comes in pairs: the two parts of each claim, and two amounts."""

from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.text import figure
from tailstat.core.types import FloatArray


def as_pairs(amounts: Any, names: tuple[str, str], name: str = "amounts") -> FloatArray:
    """A last axis of two amounts, from a pair, a list of pairs, or a mapping or table by name."""
    if hasattr(amounts, "keys") and set(amounts.keys()) == set(names):
        parts = np.broadcast_arrays(*(checks.as_floats(amounts[part], name) for part in names))
        amounts = np.stack(parts, axis=-1)
    found = np.empty(0) if isinstance(amounts, dict) else checks.as_floats(amounts, name)
    if found.shape[-1:] != (2,) or found.ndim > 2 or np.isnan(found).any():
        raise ArgumentError(name, f"must be two numbers, for {names[0]} and {names[1]}.")
    return found


def require_joint(count: int, n: int, thresholds: Any, remedy: str) -> None:
    """Dependence in the tail is seen only in claims that pass both thresholds."""
    if count < checks.FEWEST_TO_FIT:
        raise InputError(
            f"too few joint exceedances: only {count} of {n:,} claims exceed both thresholds "
            f"({figure(thresholds[0])} and {figure(thresholds[1])}); a fit needs "
            f"{checks.FEWEST_TO_FIT}. {remedy}"
        )


def require_two(first: FloatArray, second: FloatArray, names: tuple[str, str]) -> None:
    """Two parts in exactly the same order are one."""
    order = np.lexsort((second, first))
    if np.array_equal(np.diff(first[order]) > 0, np.diff(second[order]) > 0) and np.all(
        np.diff(second[order]) >= 0
    ):
        raise InputError(
            f"{names[1]} rises exactly with {names[0]}, so it is the same column or a formula of "
            "it. Fit one of them with fit_tail."
        )


def as_basis(basis: Any, name: str) -> str:
    """How a layer treats expenses, in any case and with a space, a dash or an underscore."""
    spelled = str(basis).lower().replace("-", " ").replace("_", " ")
    return checks.as_choice(spelled, name, ("included", "pro rata", "excluded"))
