"""What a fit keeps of its submission: the audit, what was understood, and what was left out."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailstat.claims.audit import Audit
from tailstat.core.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Submission(Result):
    """How the claims and the other inputs of a price were taken.

    Attributes:
        audit: The findings about the claims and about every other input.
        understood: Each input in words, as an `item` and its `reading`.
        left_out: The claims that were not used: `row`, `claim`, `year`, `amount` and `reason`.
        accepted: The names of the findings that were accepted.
        job: The job file of the run, with its inputs' checksums, if a report made the fit.
    """

    audit: Audit
    understood: pd.DataFrame
    left_out: pd.DataFrame
    accepted: tuple[str, ...] = ()
    job: str = ""

    def summary(self) -> pd.DataFrame:
        """What was understood."""
        return self.understood

    def plot(self, *args: Any, **options: Any) -> Any:
        """The findings as a matplotlib figure."""
        return self.audit.plot(*args, **options)

    def __repr__(self) -> str:
        lines = (f"{item}: {reading}" for item, reading in self.understood.to_numpy())
        return "\n".join([*lines, self.audit.describe()])

    def _headline(self) -> str:
        return self.audit.describe()
