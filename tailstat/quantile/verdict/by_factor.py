"""Expected against actual cost in each level of a rating factor."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.core.errors import InputError
from tailstat.core.types import BoolArray
from tailstat.core.verdict import Check
from tailstat.factors.levels import bands_by_factor, levels_of
from tailstat.quantile.verdict.balance import FEWEST_TO_JUDGE, Costs, Ledger, worst_line

# A level fails if it is off by this share, and by more than chance would put any level so often.
_SHARE, _FALSE_ALARM = 0.5, 0.02


def factor_check(ledger: Ledger, costs: Costs, factors: pd.DataFrame) -> Check:
    """Whether the rows add up in each level of each of the `factors`."""
    name, tables = "balance by factor", []
    for factor, values in factors.items() if costs.layers.size else ():
        if len((levels := levels_of(values)).categories) > 1:
            table = ledger.compare(costs, levels)
            table = table[table[["expected_count", "actual_count"]].max(axis=1) >= FEWEST_TO_JUDGE]
            tables += [table.assign(band=f"{factor} " + table["band"])] if len(table) else []
    if not tables:
        return Check.not_tested(name, "No level of a factor holds enough large losses to judge.")
    table = pd.concat(tables, ignore_index=True)
    # Each line has a cost and a count, and each may be off either way.
    errors = round(float(-ndtri(_FALSE_ALARM / 4 / len(table))), 1)
    remedy = "Fit that level apart, or price it from its own tail. balance(by=) shows every level."
    return worst_line(name, table, errors, _SHARE, remedy)


def by_factor(
    ledger: Ledger, costs: Costs, factors: dict[str, pd.Series], kept: BoolArray, bands: Any
) -> pd.DataFrame:
    """For each factor, whose `kept` rows are the ledger's: all the rows, and then each level."""
    chosen = bands_by_factor(bands, factors)
    tables = {
        (name, j): ledger.compare(costs, levels)
        for name, values in factors.items()
        for j, levels in enumerate((None, levels_of(values[kept], chosen[name])))
    }
    return (
        pd.concat(tables, names=["factor", None, None]).reset_index("factor").reset_index(drop=True)
    )


def factors_of(by: Any, table: pd.DataFrame, data: Any) -> dict[str, pd.Series]:
    """The factors that `by` names in `table` or `data`, or the one whose values it holds."""
    names = [by] if isinstance(by, str) else by
    listed = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    if isinstance(by, str) or (listed and 0 < len(names) != len(table)):
        found = {n: column(n, table if n in table or data is None else data) for n in names}
    else:
        warn_if_reordered(X=table, by=by)
        found = {str(getattr(by, "name", None) or "factor"): by}
    for values in found.values():
        if np.shape(values) != (len(table),):
            raise InputError(
                f"by has shape {np.shape(values)} for {len(table):,} rows. Pass a column's name, "
                "a list of names, or one value per row."
            )
    return {name: pd.Series(values) for name, values in found.items()}
