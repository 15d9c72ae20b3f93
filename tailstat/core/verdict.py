"""Which checks an extrapolation passed, with the figures."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailstat.core.errors import RefusalWarning, warn
from tailstat.core.result import Result
from tailstat.core.stored import Stored


@dataclass(frozen=True)
class Check(Stored):
    """One check: its figure, the limit it is held to, a sentence with both, and what to try.

    One that could not be made has no figure. It refuses nothing, so `passed` is true; show its
    `status`, which is "not tested".
    """

    name: str
    passed: bool
    value: float
    limit: float
    finding: str
    remedy: str = ""

    def __post_init__(self) -> None:
        for name, kind in (("passed", bool), ("value", float), ("limit", float)):
            object.__setattr__(self, name, kind(getattr(self, name)))

    @classmethod
    def not_tested(cls, name: str, finding: str) -> "Check":
        """The check `name` could not be made, for the reason in `finding`."""
        return cls(name, True, math.nan, math.nan, finding)

    @property
    def tested(self) -> bool:
        """Whether the check could be made."""
        return not (self.passed and math.isnan(self.value))

    @property
    def status(self) -> str:
        """The outcome in words: "passed", "failed" or "not tested"."""
        return ("passed" if self.passed else "failed") if self.tested else "not tested"


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """The checks of a fit, and notes on the data that do not refuse it."""

    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()

    _plotter = "verdict.plot_verdict"

    @property
    def supported(self) -> bool:
        """Whether no check failed."""
        return all(check.passed for check in self.checks)

    @property
    def reasons(self) -> list[str]:
        """For each failed check: its name, its figure and what to try."""
        failed = (check for check in self.checks if not check.passed)
        return [f"{check.name}: {check.finding} {check.remedy}".strip() for check in failed]

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain values."""
        return {
            "supported": self.supported,
            "reasons": self.reasons,
            "notes": list(self.notes),
            "checks": [
                {
                    **vars(c),
                    "passed": c.passed if c.tested else None,
                    "tested": c.tested,
                    "status": c.status,
                }
                for c in self.checks
            ],
        }

    def summary(self) -> pd.DataFrame:
        """One row per check. `passed` is missing for one that was not tested."""
        columns = ["name", "passed", "value", "limit", "finding"]
        table = pd.DataFrame(self.to_dict()["checks"], columns=columns)
        return table.rename(columns={"name": "check"}).astype({"passed": "boolean"})

    def describe(self) -> str:
        """The outcome in a line, followed by the reasons, the checks not made and the notes."""
        outcome = "supported" if self.supported else "NOT supported"
        untested = [f"{c.name}: not tested. {c.finding}" for c in self.checks if not c.tested]
        lines = [*self.reasons, *untested, *(f"note: {note}" for note in self.notes)]
        return "\n  ".join([f"Extrapolation is {outcome} by the data.", *lines])

    def warn_refused(self, gates: str) -> None:
        """Say that a value rests on a failed check, and what `gates` did with it."""
        if gates == "refuse":
            lead, way_out = "extrapolated values are NaN", ' gates="warn" gives the numbers anyway.'
        else:
            lead, way_out = "the data do not support these extrapolated values", ""
        warn(f"{lead}. {' '.join(self.reasons)}{way_out}", RefusalWarning)

    def _headline(self) -> str:
        return self.describe()
