"""The one reader of losses, with their limits, deductibles and weights."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tailstat.claims.columns import column, warn_if_reordered
from tailstat.claims.limits import apply_deductibles, apply_limits, in_force
from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.features import as_target
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.core.verdict import Verdict
from tailstat.core.weighted import effective_size

if TYPE_CHECKING:
    from tailstat.claims.audit import Audit


class Losses(NamedTuple):
    """The usable rows, in the order given. Its arrays share no memory with the input.

    Attributes:
        values: Finite losses, cut at their limits, and negated for a lower tail.
        censored: True where a loss reached its limit; None if none did.
        truncation: Each row's deductible, negated like `values`; None if none was given.
        weights: Positive weights; None if none were given.
        kept: Which rows of the input these are.
        n_dropped: How many rows were left out as missing. Rows of weight zero are not counted.
        side: "upper" or "lower".
        audit: What the audit of their table found, if there was one.
        limit: Each row's limit, negated like `values` and infinite for none; None if not given.
    """

    values: FloatArray
    censored: BoolArray | None
    truncation: FloatArray | None
    weights: FloatArray | None
    kept: BoolArray
    n_dropped: int
    side: str
    audit: "Audit | None" = None
    limit: FloatArray | None = None

    @property
    def sign(self) -> float:
        """What the losses were multiplied by."""
        return checks.as_sign(self.side)

    @property
    def positions(self) -> IntArray | None:
        """The input's positions of the kept rows; None if all were kept."""
        return None if self.values.size == self.kept.size else np.flatnonzero(self.kept)

    def audited(self, verdict: Verdict) -> Verdict:
        """A fit's verdict, with what the audit found, if there was one."""
        return verdict if self.audit is None else self.audit.applied_to(verdict)

    def warn_of_findings(self) -> None:
        """Warn of the audit's open findings, for a fit that has no verdict to fail."""
        for reason in Verdict(self.audit.checks if self.audit else ()).reasons:
            warn(reason)

    def by_row(self, value: Any, name: str, data: Any = None) -> FloatArray:
        """Another input (one number, one per input row, or a name in `data`) for the kept rows."""
        return checks.by_row(column(value, data), name, self.kept.size)[self.kept]


def read_losses(
    losses: Any,
    *,
    data: Any = None,
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    sample_weight: Any = None,
    frequency_weight: Any = None,
    relative_weight: Any = None,
    missing: str = "raise",
    side: str = "upper",
    name: str = "losses",
    X: Any = None,
    complete: BoolArray | None = None,
    accept: str | Sequence[str] | None = None,
    expected: Sequence[str] = (),
) -> Losses:
    """Check losses and what goes with them. Each of those may be the name of a column in `data`.

    Args:
        losses: Amounts from the ground up.
        data: A pandas, polars or Arrow table, or a dict of columns. Names match in any case.
        censored: True where a loss reached its limit.
        limit: The limit from the ground up, for all rows or by row; missing where there is none.
            A loss within its own rounding of the limit is censored.
        truncation: The deductible, for all rows or by row.
        sample_weight: A weight for each row, left as it is. Rows of weight zero are left out.
        frequency_weight: How many claims each row stands for; also left as it is.
        relative_weight: Weights of which only the ratios matter. They are scaled to sum to Kish's
            effective number of rows, so a fit may then count them as frequencies.
        missing: "drop" leaves out, and counts, missing and infinite losses.
        side: "upper" or "lower".
        name: What messages call the losses.
        X: A regressor's covariates, from `as_table`. The losses are then its `y`, one per row.
        complete: False for rows that lack something else, and are left out as missing too.
        accept: The audit's findings that fail no check. Unless this is None, a table that the
            losses are named in is audited.
        expected: Findings not to look for, as in `audit_table`.

    >>> table = {"Paid": [5.0, None, 100.0], "Limit": [100, 100, 100]}
    >>> read = read_losses("paid", data=table, limit="limit", missing="drop")
    >>> read.values.tolist(), read.censored.tolist(), read.n_dropped
    ([5.0, 100.0], [False, True], 1)
    """
    sign = checks.as_sign(side)
    named = losses
    weighting, weight = _one_weight(
        sample_weight=sample_weight,
        frequency_weight=frequency_weight,
        relative_weight=relative_weight,
    )
    losses, censored, limit, truncation, weight = (
        column(part, data) for part in (losses, censored, limit, truncation, weight)
    )
    first = {"data": data, name: losses} if X is None else {"X": X, "y": losses}
    terms = {"censored": censored, "limit": limit, "truncation": truncation, weighting: weight}
    warn_if_reordered(**first | terms)
    given = checks.as_vector(losses, name) if X is None else as_target(losses, len(X), missing)
    size, kept = given.size, checks.usable_rows(given, missing, name)
    if complete is not None:
        if complete.size != size:
            raise InputError(f"data has {complete.size:,} rows for {size:,} {name}. Pair them.")
        kept &= complete
    dropped = size - int(np.count_nonzero(kept))
    if (weights := checks.as_weights(weight, size, weighting)) is not None:
        kept &= weights > 0
        weights = weights[kept]
    if not kept.any():
        raise InputError("no row is complete and has a positive weight. Check the columns.")
    if weights is not None and relative_weight is not None:
        weights *= effective_size(weights) / weights.sum()
    values, capped, entry = given[kept], None, None
    if limit is not None:
        limit = checks.by_row(limit, "limit", size)[kept]
        values, capped, notes = apply_limits(values, limit, sign)
        limit = sign * in_force(limit, sign)
        for note in notes:
            warn(note)
    if censored is not None:
        flags = checks.as_vector(censored, "censored", size)[kept]
        capped = checks.as_mask(flags, "censored", flags.size) | (capped is not None and capped)
        if capped.all():
            raise InputError(
                f"all {values.size:,} losses are censored. `censored` must be true only where "
                "the loss reached its limit."
            )
    values *= sign
    if truncation is not None:
        entry = sign * checks.by_row(truncation, "truncation", size)[kept]
        entry = apply_deductibles(values, entry)
        _check_truncation(values, entry, sign)
    capped = capped if capped is not None and capped.any() else None
    audit = None if accept is None else _audit(data, named, size, accept, expected, side)
    if audit is not None and limit is not None:
        from tailstat.claims.expenses import with_capped_expenses

        audit = with_capped_expenses(audit, data, named, limit, kept, accept)
    return Losses(values, capped, entry, weights, kept, dropped, side, audit, limit)


def _audit(
    data: Any, losses: Any, size: int, accept: Any, expected: Any, side: str
) -> "Audit | None":
    from tailstat.claims.audit import audit_table, declared

    if not isinstance(losses, str):
        return declared(accept, size)
    return audit_table(data, losses, accept=accept, expected=expected, side=side)


def _one_weight(**weights: Any) -> tuple[str, Any]:
    given = [pair for pair in weights.items() if pair[1] is not None]
    if len(given) > 1:
        raise InputError(f"{given[0][0]}= and {given[1][0]}= both weight the rows. Pass only one.")
    return given[0] if given else ("sample_weight", None)


def _check_truncation(values: FloatArray, entry: FloatArray, sign: float) -> None:
    """Refuse truncation points that are missing or beyond their own loss."""
    if unknown := int(np.isnan(entry).sum()):
        raise InputError(
            f"{unknown:,} values of truncation are missing. Give 0 for a claim with no deductible."
        )
    short = np.flatnonzero(values < entry)
    if short.size:
        loss, point = figure(sign * values[short[0]]), figure(sign * entry[short[0]])
        raise InputError(
            f"{short.size:,} of {values.size:,} losses fall short of their truncation point (the "
            f"first is {loss} against {point}). Losses must be from the ground up: add the "
            "deductible back to each payment."
        )
