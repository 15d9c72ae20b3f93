"""The join of freMTPL2's claims to its policies."""

import numpy as np
import pandas as pd

from tailstat.core.checks import as_choice
from tailstat.core.errors import InputError
from tailstat.core.text import counted, figure
from tailstat.io.read.notes import with_notes


def join_fremtpl2(
    policies: pd.DataFrame, claims: pd.DataFrame, *, per: str = "claim"
) -> pd.DataFrame:
    """Join freMTPL2sev to freMTPL2freq, in either edition and however they were loaded.

    Nothing is capped. Rows that do not match are counted in `attrs["unmatched"]` and described
    in `attrs["notes"]`.

    Parameters
    ----------
    policies
        One row per `IDpol`, with its count of claims, `ClaimNb`.
    claims
        One row per claim, with `IDpol` and `ClaimAmount`.
    per
        "claim" gives each claim that has a policy, in the order of `claims`. "policy" gives
        every policy, with `ClaimAmount` the total of its claims and `ClaimRows` their number.
        That total is 0 where no claim is counted, and missing where one is counted but no
        amount is on record.
    """
    as_choice(per, "per", ("claim", "policy"))
    return report_unmatched(join_tables(policies, claims, per), per)


def join_tables(policies: pd.DataFrame, claims: pd.DataFrame, per: str) -> pd.DataFrame:
    """The joined table with its counts, not yet reported."""
    policies = _with_whole_numbers(policies, "policies", ["IDpol", "ClaimNb"])
    claims = _with_whole_numbers(claims, "claims", ["IDpol"], also="ClaimAmount")
    ids = pd.Index(policies["IDpol"])
    if not ids.is_unique:
        raise InputError(
            f"policy {ids[ids.duplicated()][0]} has more than one row, so its claims would be "
            "counted twice. Pass freMTPL2freq as policies and freMTPL2sev as claims."
        )
    row = ids.get_indexer(claims["IDpol"])
    matched = row >= 0
    amounts = claims["ClaimAmount"].to_numpy(dtype=float)
    found = np.bincount(row[matched], minlength=len(ids))
    stated = policies["ClaimNb"].to_numpy()
    without_amount = (stated > 0) & (found == 0)
    if per == "claim":
        table = policies.iloc[row[matched]].reset_index(drop=True)
        table["ClaimAmount"] = amounts[matched]
    else:
        totals = np.bincount(row[matched], amounts[matched], minlength=len(ids))
        table = policies.assign(
            ClaimRows=found, ClaimAmount=np.where(without_amount, np.nan, totals)
        )
    table.attrs = {
        "unmatched": {
            "claims_without_policy": int((~matched).sum()),
            "amount_without_policy": float(np.nansum(amounts[~matched])),
            "policies_without_amount": int(without_amount.sum()),
            "policies_with_other_count": int(((found > 0) & (found != stated)).sum()),
        }
    }
    return table


def report_unmatched(table: pd.DataFrame, per: str) -> pd.DataFrame:
    """Describe the counts that `join_tables` left on the table."""
    counts, notes = table.attrs["unmatched"], []
    if count := counts["claims_without_policy"]:
        total = figure(counts["amount_without_policy"])
        notes.append(f"Left out {counted(count, 'claim')} without a policy, totalling {total}.")
    if count := counts["policies_without_amount"]:
        outcome = "Left out" if per == "claim" else "ClaimAmount is missing for"
        policies = counted(count, "policy", "policies")
        notes.append(f"{outcome} {policies} with a claim count but no amount.")
    if count := counts["policies_with_other_count"]:
        policies = counted(count, "policy", "policies")
        notes.append(f"ClaimNb differs from the number of amounts on {policies}.")
    return with_notes(table, notes, "freMTPL2")


def _with_whole_numbers(
    table: pd.DataFrame, name: str, columns: list[str], also: str = "IDpol"
) -> pd.DataFrame:
    """The table with `columns` as integers. A factor gives its labels, never its codes."""
    for column in (*columns, also):
        if column not in getattr(table, "columns", ()):
            raise InputError(
                f"{name} has no column {column}. Pass freMTPL2freq as policies and freMTPL2sev "
                "as claims, both as DataFrames."
            )
    table = table.reset_index(drop=True)
    for column in columns:
        # R labels policy 100000 "1e+05", so a label is read as a number and not as digits.
        numbers = pd.to_numeric(np.asarray(table[column]), errors="coerce").astype(float)
        if bad := int(np.count_nonzero(~np.isfinite(numbers) | (numbers != np.round(numbers)))):
            raise InputError(
                f"{column} is missing or not a whole number in {counted(bad, 'row')} of {name}. "
                "Correct or drop those rows."
            )
        table[column] = numbers.astype(np.int64)
    return table
