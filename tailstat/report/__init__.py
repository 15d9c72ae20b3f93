"""The report: the answer, the verdict and the evidence, as one HTML file or as tables."""

from tailstat.report.build import build_report
from tailstat.report.document import Report
from tailstat.report.prediction import predict_table

__all__ = ["Report", "build_report", "predict_table"]
