"""One comparison, and the result that holds many."""

import importlib.metadata
import platform
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from math import nan
from typing import Any

import pandas as pd

import tailstat
from r_bridge import session

AGREES, SHORT, DIFFERS, NOT_RUN = OUTCOMES = ("agrees", "R stopped short", "differs", "not run")


@dataclass(frozen=True)
class Case:
    """One call to an R package: on which data, and whether it ran "live" or was "recorded"."""

    package: str
    data: str
    model: str
    call: str
    source: str = "live"

    def compare(
        self, quantity: str, ours: float, r: float, tolerance: float, short: str = ""
    ) -> "Comparison":
        """Values within `tolerance` agree. Others differ, unless `short` says how R erred."""
        if abs(ours - r) <= tolerance:
            outcome, note = AGREES, ""
        else:
            outcome, note = SHORT if short else DIFFERS, short
        values: dict[str, Any] = {
            "tailstat": float(ours),
            "r": float(r),
            "tolerance": float(tolerance),
        }
        return Comparison(**asdict(self), quantity=quantity, **values, outcome=outcome, note=note)

    def not_run(self, reason: object) -> "Comparison":
        """A comparison that could not be made."""
        return Comparison(**asdict(self), quantity="all", outcome=NOT_RUN, note=str(reason))


@dataclass(frozen=True)
class Comparison:
    """One quantity by tailstat and by R. The tolerance is absolute, in the quantity's own unit."""

    package: str
    data: str
    model: str
    call: str
    source: str
    quantity: str
    tailstat: float = nan
    r: float = nan
    tolerance: float = nan
    outcome: str = NOT_RUN
    note: str = ""


@dataclass(frozen=True, repr=False)
class Validation:
    """The `comparisons`, and the `versions` of everything that took part."""

    comparisons: tuple[Comparison, ...]
    versions: dict[str, str]

    @classmethod
    def of(cls, comparisons: Iterable[Comparison]) -> "Validation":
        """The comparisons, with the versions now installed."""
        versions = {"tailstat": tailstat.__version__, "Python": platform.python_version()}
        for name in ("numpy", "scipy", "pandas", "rpy2"):
            versions[name] = importlib.metadata.version(name)
        for name in ("R", "evd", "quantreg", "actuar", "fitdistrplus", "ismev"):
            versions[name] = session.package_version(name) or "not installed"
        return cls(tuple(comparisons), versions)

    @property
    def counts(self) -> dict[str, int]:
        """How many comparisons had each outcome."""
        found = Counter(comparison.outcome for comparison in self.comparisons)
        return {outcome: found[outcome] for outcome in OUTCOMES}

    @property
    def passed(self) -> bool:
        """Whether something was compared and nothing differs."""
        return not self.counts[DIFFERS] and self.counts[NOT_RUN] < len(self.comparisons)

    def summary(self) -> pd.DataFrame:
        """One row per comparison."""
        columns = [field.name for field in fields(Comparison)]
        return pd.DataFrame(map(asdict, self.comparisons), columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values."""
        return {"passed": self.passed, "counts": self.counts, **asdict(self)}

    def headline(self) -> str:
        """The result in a sentence."""
        counts = self.counts
        return (
            f"{'Passed' if self.passed else 'FAILED'}. Of {len(self.comparisons):,} comparisons "
            f"with R, {counts[AGREES]:,} agree, in {counts[SHORT]:,} R stopped short, "
            f"{counts[DIFFERS]:,} differ and {counts[NOT_RUN]:,} were not run."
        )

    def __repr__(self) -> str:
        table = self.summary().drop(columns=["call", "note"])
        formats = {"tailstat": "{:.9g}".format, "r": "{:.9g}".format, "tolerance": "{:.2g}".format}
        doubts = (c for c in self.comparisons if c.outcome in (DIFFERS, NOT_RUN))
        notes = [
            f"{c.outcome}: {c.package}, {c.data}, {c.model}, {c.quantity}. {c.note}" for c in doubts
        ]
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        rows = table.to_string(index=False, formatters=formats)
        return "\n".join([rows, "", *notes, versions, self.headline()])
