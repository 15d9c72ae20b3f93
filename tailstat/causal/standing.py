"""Checks that are made dose by dose, and the verdict that sums them up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailstat.causal.tabulated import between
from tailstat.core.result import Frozen
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.core.verdict import Check, Verdict


@dataclass(frozen=True, eq=False)
class DoseCheck(Frozen):
    """A figure at each dose with its limit. `finding` has places for {value} and {limit}.

    Where a `vital` check fails nothing is answered; otherwise only extrapolation is refused,
    and any level beyond `resolves`.
    """

    name: str
    values: FloatArray
    limits: Any
    finding: str
    remedy: str
    at_least: bool = False
    vital: bool = False
    resolves: float = 1.0

    @property
    def margin(self) -> FloatArray:
        """How far each figure is on the right side of its limit; a missing figure is not."""
        margin = self.values - self.limits if self.at_least else self.limits - self.values
        return np.where(np.isnan(margin), -np.inf, margin)

    def at(self, sites: FloatArray, doses: FloatArray) -> "DoseCheck":
        """The check at `doses`, from its figures at the `sites`."""
        figures = np.array(np.broadcast_arrays(self.values, self.limits))
        values, limits = between(sites, figures, doses)
        return replace(self, values=values, limits=limits)

    def worst(self, doses: FloatArray) -> Check:
        """The check at the dose where it fares worst."""
        row, failed = int(self.margin.argmin()), int(np.count_nonzero(self.margin < 0))
        value, limit = self.values[row], np.broadcast_to(self.limits, doses.shape)[row]
        finding = self.finding.format(value=figure(value, 3), limit=figure(limit, 3))
        others = f" It fails at {failed:,} of {doses.size:,} doses." if failed > 1 else ""
        text = f"At dose {figure(doses[row])}, {finding}{others}"
        return Check(self.name, not failed, value, limit, text, self.remedy)


@dataclass(frozen=True, eq=False)
class Standing:
    """What may be said at each dose. A failure among the `shared` checks refuses every dose."""

    doses: FloatArray
    by_dose: Sequence[DoseCheck]
    shared: Sequence[Check]
    resolvable: FloatArray

    @property
    def unknown(self) -> BoolArray:
        """Where the data say nothing at all."""
        return np.any([check.margin < 0 for check in self.by_dose if check.vital], axis=0)

    @property
    def refused(self) -> BoolArray:
        """Where extrapolation is refused."""
        failed = np.any([check.margin < 0 for check in self.by_dose], axis=0)
        return failed | any(not check.passed for check in self.shared)

    @property
    def resolved(self) -> FloatArray:
        """The highest level that the data answer without a model of the tail."""
        caps = [np.where(check.margin < 0, check.resolves, 1) for check in self.by_dose]
        return np.where(self.unknown, 0.0, np.min([self.resolvable, *caps], axis=0))

    def verdict(self, vital_only: bool = False) -> Verdict:
        """Supported if every dose is."""
        found = [check.worst(self.doses) for check in self.by_dose if check.vital or not vital_only]
        return Verdict((*found, *(() if vital_only else self.shared)))

    def table(self) -> pd.DataFrame:
        """By dose: whether it is supported, the checks that failed, and each check's figure."""
        shared = [check.name for check in self.shared if not check.passed]
        failures = np.transpose([check.margin < 0 for check in self.by_dose])
        names = np.array([check.name for check in self.by_dose])
        failed = [", ".join([*names[row], *shared]) for row in failures]
        figures = {check.name.replace(" ", "_"): check.values for check in self.by_dose}
        columns = {"dose": self.doses, "supported": ~self.refused, "failed": failed}
        return pd.DataFrame({**columns, **figures})
