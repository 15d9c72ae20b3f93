"""The report on a tail, as a document."""

from dataclasses import dataclass
from typing import Any

from tailstat.evt.tail.tail_fit import TailFit
from tailstat.report.blocks import Section
from tailstat.report.document import Document, described
from tailstat.report.tail.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Report(Document):
    """What `build_report` returns: a `title`, the `study` of the data and the `sections`."""

    title: str
    subtitle: str
    study: Study
    sections: tuple[Section, ...]
    unit: str = ""

    main_table = "risk_table"

    @property
    def fit(self) -> TailFit:
        """The tail of all the losses."""
        return self.study.fit

    @property
    def row(self) -> str:
        """A claim, a policy or a value."""
        return self.study.words.claim

    def facts(self) -> dict[str, Any]:
        """The fit and its verdict."""
        study, fit = self.study, self.fit
        fitted = ("n", "n_censored", "n_exceedances", "threshold", "shape", "scale")
        return {
            **{name: getattr(study, name) for name in ("loss", "side", "confidence", "n_dropped")},
            **{name: getattr(fit, name) for name in fitted},
            "exceedance_rate": fit.rate,
            **described(self.sections[0])["verdicts"][0],
            "reach": fit.reach,
            "audit": study.audit and study.audit.to_dict(),
            "data_notes": study.notes,
        }

    def model_to_save(self) -> Any:
        """That of the treatment, else of the features, else of the segments, else the one tail."""
        keys = [section.key for section in self.sections]
        return self.model(next(k for k in ("dose", "quantile", "segments", "answer") if k in keys))
