"""From a table of claims and their policy terms to the arrays that a fit takes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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


def as_table(data: Any, loss: str | None) -> pd.DataFrame:
    """A pandas or polars table, a mapping of columns or one vector of losses, as a DataFrame."""
    if isinstance(data, pd.DataFrame):
        return data if all(isinstance(c, str) for c in data.columns) else data.rename(columns=str)
    if isinstance(data, Mapping):
        try:
            return as_table(pd.DataFrame(dict(data)), loss)
        except ValueError:
            raise InputError("the columns of data must be lists of equal length.") from None
    if hasattr(data, "to_pandas") and hasattr(data, "columns"):
        return as_table(data.to_pandas(), loss)
    name = loss or getattr(data, "name", None) or "loss"
    return pd.DataFrame({str(name): checks.as_vector(data, "losses")})


def columns_named(names: str | Sequence[str] | None, table: pd.DataFrame) -> list[str]:
    """The table's own spelling of each name, once."""
    listed = [names] if isinstance(names, str) else [] if names is None else list(names)
    return list(dict.fromkeys(find_column(str(name), table.columns) for name in listed))


def prepare_claims(
    table: pd.DataFrame,
    loss: str | None,
    *,
    limit: Term,
    deductible: Term,
    net: bool,
    side: str,
    missing: str,
) -> GroundUpLosses:
    """Check the losses and apply the policy terms, each a column's name or one amount."""
    loss = _only_number_column(table) if loss is None else find_column(loss, table.columns)
    amounts = checks.as_vector(table[loss], f"the column {loss!r}")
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
        # Amounts that went through a spreadsheet may miss their limit in the last digit.
        at_limit = np.isclose(losses, limits, rtol=1e-12, atol=0)
        beyond = (sign * losses > sign * limits) & ~at_limit
        censored = at_limit | beyond
        _require_some_below(censored, limits, sign)
        if beyond.any():
            notes.append(
                f"Losses beyond their limit ({beyond.sum():,} of {beyond.size:,}) were cut at the "
                "limit and treated as censored there. Check that limits and losses are on the "
                "same basis."
            )
        losses = np.where(censored, limits, losses)
    if deductible is not None:
        none = min(0.0, losses.min()) if sign > 0 else np.inf
        truncation = _term(data, deductible, "deductible", loss, 0.0 if net else none, notes)
        if net:
            if unpaid := int(np.count_nonzero(losses <= 0)):
                raise InputError(
                    f"{unpaid:,} of {losses.size:,} payments are zero or less, so their ground-up "
                    "loss is not known. Remove those rows."
                )
            losses = losses + truncation
        elif short := int(np.count_nonzero(sign * losses < sign * truncation)):
            raise InputError(
                f"{short:,} of {losses.size:,} losses fall short of their deductible. Losses must "
                "be from the ground up; if they are payments after the deductible, pass net=True."
            )
    data[loss] = losses
    return GroundUpLosses(data, loss, losses, censored, truncation, dropped, notes)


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


def _require_some_below(censored: BoolArray, limits: FloatArray, sign: float) -> None:
    if sign > 0 and (zero := int(np.count_nonzero((limits == 0) & censored))):
        raise InputError(
            f"the limit is 0 in {counted(zero, 'row')}. For no limit, leave the cell empty."
        )
    if censored.all():
        raise InputError(
            f"all {censored.size:,} losses reach their limit, so none is known exactly. Check that "
            "limits and losses are in the same unit."
        )
