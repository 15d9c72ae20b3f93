"""Which of a table's claims are used, and why each of the others is not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.places import places
from tailstat.core.errors import ArgumentError, InputError, RowError
from tailstat.core.names import quoted
from tailstat.core.text import counted, figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.inputs.given import place_of

NO_AMOUNT, OTHER_YEAR = "without an amount", "outside the period"
_NAMED = "excluded by number"
_SCALES = {1e3: "thousands", 1e6: "millions"}
_FALLEN = 0.1  # of its threshold; a claim above this may simply have fallen back


def excluded(table: pd.DataFrame, given: Mapping[str, Any]) -> np.ndarray:
    """For each row, why the user has excluded it, or "". Rows count where claims have no number."""
    reasons = np.full(len(table), "", object)
    if "exclude" not in given:
        return reasons
    where = places(table)
    numbers = where.get("claim", where["row"]).astype(str).str.strip().str.casefold()
    for item in given["exclude"]:
        number, _, why = (part.strip() for part in item.removesuffix(".0").partition(": "))
        if not (named := (numbers == number.casefold()).to_numpy()).any():
            what = "the number of no claim" if "claim" in where else "no row of the claims"
            raise ArgumentError(
                "exclude",
                f"names {quoted(number)}, which is {what}. Check it, or name the column of claim "
                "numbers with claim_id=.",
            )
        reasons[named] = f"{_NAMED} ({why})" if why else _NAMED
    return reasons


def in_another_unit(ratios: FloatArray) -> tuple[BoolArray, str]:
    """The claims that seem to be in thousands or millions, from each one's ratio to its threshold.

    Scaled up, such claims start at the threshold and are like the rest. Claims that are truly
    small spread over every size below it.

    >>> marked, unit = in_another_unit(np.array([1.1, 0.0012, 1.5, 3.0, 0.0021, 0.0, 0.8]))
    >>> np.flatnonzero(marked).tolist(), unit
    ([1, 4], 'thousands')
    """
    listed, small = ratios[ratios >= 1], (ratios > 0) & (ratios < _FALLEN)
    near = np.count_nonzero((ratios >= _FALLEN) & (ratios < 1))
    for scale, unit in _SCALES.items() if listed.size else ():
        alike = small & (ratios * scale >= 1) & (ratios * scale <= 3 * listed.max())
        count, others = np.count_nonzero(alike), np.count_nonzero(small & ~alike)
        apart = 4 * others + near < count <= listed.size
        if apart and np.median(ratios[alike]) * scale <= np.quantile(listed, 0.95):
            return alike, unit
    return np.zeros(ratios.size, bool), ""


def under_threshold(
    given: Mapping[str, Any], amounts: FloatArray, own: FloatArray, year: IntArray, rows: IntArray
) -> BoolArray:
    """The claims under their `own` reporting threshold, if those are to be left out."""
    # A threshold that was worked out from the amounts may be a rounding error above them.
    under = amounts < own * (1 - 1e-9)
    if not under.any() or (given.get("below_threshold") == "drop" and not under.all()):
        return under
    first = under.argmax()
    # To drop claims that are in another unit would price the book without them.
    remedy = 'If such claims are nil or have fallen back, pass below_threshold="drop".'
    whole = [t for t in np.unique(year[under]) if under[year == t].all() and sum(year == t) > 2]
    if under.mean() > 0.9 or whole:
        scope = "Nearly all claims are" if under.mean() > 0.9 else f"All of {whole[0]} is"
        remedy = f"{scope} under it: check that reporting_threshold= is in the unit of the claims."
    elif unit := in_another_unit(amounts / np.where(own > 0, own, np.nan))[1]:
        remedy = f"Such amounts may be written in {unit}: correct them. {remedy}"
    elif under.mean() > 0.2:
        remedy = (
            "Check that reporting_threshold= is in the money of each year, and that the amounts "
            'are incurred and from the ground up. If so, pass below_threshold="drop".'
        )
    place = place_of(given["reporting_threshold"], year[first]).strip(" ()")
    remedy = f"That threshold is from {place}. " * bool(place) + remedy
    raise RowError(
        f"the listing has {counted(int(under.sum()), 'claim')} under the reporting threshold (the "
        f"first, {figure(amounts[first])} against {figure(own[first])} in {year[first]}, is",
        int(rows[first]),
        f"). {remedy}",
    )


def require_claims(reasons: np.ndarray) -> None:
    """Refuse a selection that leaves nothing."""
    if reasons.astype(bool).all():
        raise InputError(f"no claim is left: {summary(reasons)}. Check period= and date=.")


def left_out(
    table: pd.DataFrame, reasons: np.ndarray, years: FloatArray, amounts: FloatArray
) -> pd.DataFrame:
    """The rows that have a reason, with their places in the file."""
    gone = reasons.astype(bool)
    where = places(table)[gone] if gone.any() else pd.DataFrame({"row": np.empty(0, np.int64)})
    found = where.assign(year=np.floor(years[gone]), amount=amounts[gone])
    return found.assign(reason=reasons[gone].astype(str)).reset_index(drop=True)


def summary(reasons: Any) -> str:
    """How many claims each reason leaves out.

    >>> summary(["", "nil", "nil"])
    '2 claims nil'
    """
    counts = pd.Series([why.partition(" (")[0] for why in reasons if why]).value_counts(sort=False)
    return "; ".join(f"{counted(count, 'claim')} {why}" for why, count in counts.items())
