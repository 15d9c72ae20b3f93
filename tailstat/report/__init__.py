"""The report: the answer, the verdict and the evidence, as one HTML file or as tables."""

from tailstat.report.build import build_report
from tailstat.report.document import Report

__all__ = ["Report", "build_report"]
