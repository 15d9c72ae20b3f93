"""From a table of claims and their policy terms to the arrays that a fit takes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.claims.error_cells import error_cells_behind
from tailstat.claims.limits import apply_deductibles, apply_limits
from tailstat.claims.places import citing
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.names import find_column
from tailstat.core.text import counted
from tailstat.core.types import BoolArray, FloatArray

Term = str | float | None


class GroundUpLosses(NamedTuple):
    """Usable rows, their ground-up losses, and what was done to get them."""

    data: pd.DataFrame
    loss: str
    losses: FloatArray
    censored: BoolArray | None
    truncation: FloatArray | None
    n_dropped: int
    notes: list[str]


def ground_up(
    data: Any,
    loss: str | None = None,
    *,
    limit: Term = None,
    deductible: Term = None,
    net: bool = False,
    side: str = "upper",
    missing: str = "raise",
    policies: bool = False,
) -> GroundUpLosses:
    """Apply policy terms to a table of claims, to get what every fit takes.

    Args:
        data: A table of claims, or one column of amounts.
        loss: The column of amounts; by default the only column of numbers.
        limit: The most that is recorded for a claim, on the same basis as the amounts: a column's
            name, or one amount. An empty cell means that the policy has none.
        deductible: The amount under which a claim is not seen, given in the same way.
        net: Whether the amounts are payments after the deductible, which is then added back.
        side: "upper" or "lower".
        missing: "drop" leaves out, and counts, rows with a missing or infinite amount.
        policies: Whether an amount of 0 is a policy that reported no loss, to which no deductible
            applies. That is taken to be so anyway where most amounts are 0.

    >>> claims = ground_up({"Paid": [40.0, 100.0]}, limit=100, deductible=5, net=True)
    >>> claims.losses.tolist(), claims.censored.tolist(), claims.truncation.tolist()
    ([45.0, 105.0], [False, True], [5.0, 5.0])
    """
    table = as_frame(data, loss)
    loss = _only_number_column(table) if loss is None else find_column(loss, table.columns)
    amounts = checks.as_vector(table[loss], f"the column {loss!r}")
    if missing == "raise" and (said := error_cells_behind(table, amounts)):
        raise InputError(said)
    with citing(table):
        usable = checks.usable_rows(amounts, missing)
    dropped = int(np.count_nonzero(~usable))
    notes = [f"Left out {counted(dropped, 'row')} with a missing or infinite loss."] * bool(dropped)
    data, losses = table[usable].reset_index(drop=True), amounts[usable]
    sign, censored, truncation = checks.as_sign(side), None, None
    if net and (deductible is None or sign < 0):
        raise InputError(
            "net=True adds the deductible back to each payment. It needs deductible= and an "
            "upper tail."
        )
    if limit is not None:
        limits = _term(data, limit, "limit", loss, sign * np.inf, notes)
        losses, censored, odd = apply_limits(losses, limits, sign)
        notes += odd
    if deductible is not None:
        none = min(0.0, losses.min()) if sign > 0 else np.inf
        truncation = _term(data, deductible, "deductible", loss, 0.0 if net else none, notes)
        claimed = (losses != 0) | (sign < 0 or not (policies or mostly_zero(losses)))
        if net:
            if unpaid := int(np.count_nonzero(claimed & (losses <= 0))):
                raise InputError(
                    f"{unpaid:,} of {losses.size:,} payments are zero or less, so their ground-up "
                    "loss is not known. Remove those rows."
                )
            losses = losses + truncation * claimed
        truncation = sign * apply_deductibles(sign * losses, sign * truncation)
        if short := int(np.count_nonzero(claimed & (sign * losses < sign * truncation))):
            raise InputError(
                f"{short:,} of {losses.size:,} losses fall short of their deductible. Losses must "
                "be from the ground up; if they are payments after the deductible, pass net=True."
            )
    data[loss] = losses
    return GroundUpLosses(data, loss, losses, censored, truncation, dropped, notes)


def mostly_zero(amounts: FloatArray) -> bool:
    """Whether most rows have no loss, as in a table of policies."""
    return bool(np.count_nonzero(amounts) < amounts.size / 2)


def _only_number_column(table: pd.DataFrame) -> str:
    numeric = [str(name) for name, kind in table.dtypes.items() if kind.kind in "fiu"]
    if len(numeric) == 1:
        return numeric[0]
    listed = ", ".join(map(repr, (numeric or list(table.columns))[:30]))
    which = "columns of numbers" if numeric else "columns"
    raise InputError(
        f"which column holds the losses? Name it with loss=. The {which} are {listed}."
    )


def _term(
    data: pd.DataFrame, term: str | float, name: str, loss: str, blank: float, notes: list[str]
) -> FloatArray:
    """A limit or deductible for each row; an empty cell means that the policy has none."""
    if not isinstance(term, str):
        return np.full(len(data), checks.as_number(term, name))
    column = find_column(term, data.columns)
    if column == loss:
        raise InputError(f"{name}= names the column of losses, {loss!r}. Name the {name}s.")
    values = checks.as_vector(data[column], f"the column {column!r}")
    if empty := int(np.isnan(values).sum()):
        notes.append(f"{column} is empty in {counted(empty, 'row')}, taken to have no {name}.")
    return np.where(np.isnan(values), blank, values)
