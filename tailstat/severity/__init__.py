"""Severity families: fitted under limits and deductibles or to bands, compared and averaged."""

from tailstat.severity.comparison import SeverityFits
from tailstat.severity.fit import fit_severity
from tailstat.severity.result import SeverityFit

__all__ = ["SeverityFit", "SeverityFits", "fit_severity"]
