"""The checked data, settings and overall fit that every section of a report starts from."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import Audit, audit_table
from tailstat.claims.columns import as_frame, column
from tailstat.claims.expenses import with_capped_expenses
from tailstat.claims.limits import in_force
from tailstat.claims.periods import observed_years
from tailstat.claims.policy_terms import Term, ground_up, mostly_zero
from tailstat.core import checks, gpd
from tailstat.core.checks import by_row
from tailstat.core.errors import InputError
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.evt.tail.tail_fit import TailFit, fit_tail
from tailstat.io.atomic import as_path
from tailstat.report import words
from tailstat.report.data import findings

_LEVELS = {"upper": (0.9, 0.99, 0.995, 0.999), "lower": (0.1, 0.01, 0.005, 0.001)}
_ROUND_CHANCES = [step / 10**power for power in range(1, 9) for step in (5, 2, 1)]


@dataclass(frozen=True, eq=False)
class Study:
    """`data` and the arrays agree row by row, and no loss is missing.

    `losses` is the column `loss` of `data`, from the ground up and never negated. `threshold` is
    as the user gave it; the one chosen is on `fit`, the tail of all the losses together. `notes`
    say what was left out or assumed. The rows of a `streamed` study stayed on disk.
    `claims_per_year` is as given, or else counted from the `dates`.
    """

    data: pd.DataFrame
    loss: str
    losses: FloatArray
    censored: BoolArray | None
    truncation: FloatArray | None
    fit: TailFit
    threshold: str | float
    side: str
    levels: tuple[float, ...]
    confidence: float
    gates: str
    random_state: int
    n_jobs: int | None
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    streamed: bool = False
    exposure: FloatArray | None = None
    dates: pd.Series | None = None
    claims_per_year: float | None = None
    audit: Audit | None = None
    unit: str = ""

    @classmethod
    def of(
        cls,
        data: Any,
        loss: str | None = None,
        *,
        threshold: str | float = "auto",
        levels: Any = None,
        confidence: float = 0.9,
        limit: Term = None,
        deductible: Term = None,
        net: bool = False,
        side: str = "upper",
        missing: str = "raise",
        gates: str = "refuse",
        random_state: int = 0,
        n_jobs: int | None = None,
        date: str | None = None,
        exposure: str | None = None,
        claims_per_year: float | None = None,
        explained: bool = False,
    ) -> "Study":
        """Audit a table, or take a folder of Parquet files, and fit its tail.

        See `build_report`. Where the losses are to be `explained` by other columns, policies
        without a loss are normal.
        """
        checks.as_sign(side)
        asked = _LEVELS[side] if levels is None else checks.as_levels(levels, "levels").ravel()
        shared: dict[str, Any] = {
            "threshold": threshold,
            "side": side,
            "gates": checks.as_gates(gates),
            "random_state": checks.as_int(random_state, "random_state", minimum=0),
            "n_jobs": None if n_jobs is None else checks.as_int(n_jobs, "n_jobs"),
        }
        shown: dict[str, Any] = {
            "levels": tuple(dict.fromkeys(map(float, asked))),
            "confidence": checks.as_level(confidence, "confidence"),
        }
        if claims_per_year is not None:
            shown["claims_per_year"] = checks.as_number(claims_per_year, "claims_per_year", above=0)
        if isinstance(data, str | os.PathLike):
            fit = fit_tail(as_path(data), column=loss, missing=missing, **shared)
            shown |= {"n_dropped": fit.n_dropped, "streamed": True}
            name = loss or "the losses"
            return cls(pd.DataFrame(), name, np.empty(0), None, None, fit, **shared, **shown)
        table = as_frame(data, loss)
        terms: dict[str, Any] = {"limit": limit, "deductible": deductible, "net": net}
        claims = ground_up(
            table, loss, **terms, side=side, missing=missing, policies=bool(exposure)
        )
        expected = ("zeros",) if explained or exposure else ()
        audit = audit_table(table, claims.loss, expected=expected, side=side)
        if limit is not None and side == "upper":
            caps = in_force(by_row(column(limit, table), "limit", len(table)))
            audit = with_capped_expenses(
                audit, table, claims.loss, caps, np.full(caps.size, True), ()
            )
        dates, notes = column(date, claims.data), [*table.attrs.get("notes", ()), *claims.notes]
        if dates is not None and claims_per_year is None and dates.nunique() > 1:
            years = observed_years(dates.dropna())
            shown["claims_per_year"] = len(dates) / years
            notes.append(
                f"{date} spans {figure(years, 3)} years, which gives {figure(len(dates) / years)} "
                "a year. If next year will differ, pass claims_per_year=."
            )
        if exposure is not None:
            from tailstat.quantile.book import as_exposure  # it brings in scikit-learn

            shown["exposure"] = as_exposure(
                column(exposure, claims.data), np.full(len(claims.data), True)
            )
        try:
            fit = fit_tail(
                claims.losses,
                censored=claims.censored,
                truncation=_of_all_rows(claims.truncation, claims.losses),
                date=dates,
                **shared,
            )
        except InputError as error:
            if audit.passed:
                raise
            raise InputError(" ".join([str(error), *findings(audit)])) from None
        fit = replace(fit, verdict=audit.applied_to(fit.verdict), refused=None)
        shown |= {"dates": dates, "audit": audit, "unit": audit.unit or ""}
        return cls(**{**claims._asdict(), "notes": tuple(notes)}, fit=fit, **shared, **shown)

    @property
    def sign(self) -> float:
        """+1 for an upper tail and -1 for a lower one."""
        return checks.as_sign(self.side)

    @property
    def complete(self) -> bool:
        """Whether every loss was seen in full, so that plain counts and averages are unbiased."""
        return self.truncation is None and (self.censored is None or not self.censored.any())

    @property
    def pooled_truncation(self) -> FloatArray | None:
        """The deductibles for a fit without features: none if the rows count the unreported too."""
        return _of_all_rows(self.truncation, self.losses)

    @property
    def accept(self) -> list[str]:
        """What the user has declared of the losses, for a section that fits them afresh."""
        found = self.audit.findings if self.audit else ()
        return [finding.name for finding in found if finding.name == "piles"]

    @cached_property
    def n_losses(self) -> int | None:
        """How many rows had a loss, if the rows are policies: with exposure, or mostly without."""
        policies = self.exposure is not None or mostly_zero(self.losses)
        return int(np.count_nonzero(self.losses)) if policies and self.side == "upper" else None

    @property
    def words(self) -> words.Words:
        """What the rows are called."""
        return words.WORDS[self.side] if self.n_losses is None else words.POLICIES

    @cached_property
    def losses_per_year(self) -> float | None:
        """`claims_per_year`, and with them the losses that deductibles hide."""
        if self.claims_per_year is None or (deductibles := self.pooled_truncation) is None:
            return self.claims_per_year
        # A claim with a chance p of being reported stands for 1 / p losses (Horvitz and Thompson).
        fit, entry = self.fit, self.sign * deductibles
        reported = fit.data.body.sf(entry, inclusive=True)
        # A threshold short of every deductible makes the tail count the losses in between too.
        reported = reported * gpd.sf(entry.min() - self.sign * fit.threshold, fit.scale, fit.shape)
        return self.claims_per_year * float(np.mean(1 / reported))

    @property
    def furthest(self) -> float:
        """The most extreme of the levels."""
        return max(self.levels, key=lambda level: self.sign * level)

    def headline(self, tail: Tail) -> float:
        """The furthest level within the reach of every row of `tail`: one asked for, if any is."""
        rarest = float(np.nanmax([0, *np.ravel(self.words.chance(tail.reach))]))
        within = [level for level in self.levels if np.all(tail.within_reach(level))]
        return min(within, key=self.words.chance, default=self.round_level(rarest))

    def round_level(self, chance: float) -> float:
        """The furthest level, such as 1 in 20 or 1 in 500, whose tail has at least this chance."""
        return self.words.chance(min((c for c in _ROUND_CHANCES if c >= chance), default=0.5))

    def one_in(self, level: float) -> str:
        """As in "1 policy in 200 exceeds"."""
        return self.words.one_in(level)

    def amount(self, value: float, *, exact: bool = False) -> str:
        """An amount with its unit: an estimate, to three digits, or an `exact` one."""
        return words.amount(value, self.unit, exact=exact)

    def stated(self, value: float, lower: float, upper: float) -> str:
        """An amount with its unit and its interval."""
        return words.with_interval(value, lower, upper, self.confidence, self.unit)


def _of_all_rows(deductibles: FloatArray | None, losses: FloatArray) -> FloatArray | None:
    """Policies whose loss fell under the deductible are in the table, at 0, so none is hidden."""
    listed = (
        deductibles is not None and np.any((losses == 0) & (deductibles > 0)) and losses.min() == 0
    )
    return None if listed else deductibles
