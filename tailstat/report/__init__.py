"""The report: the answer, the verdict and the evidence, as one HTML file or as tables."""

from tailstat.report.prediction import predict_table
from tailstat.report.tail.build import build_report
from tailstat.report.tail.report import Report

__all__ = ["Report", "build_report", "predict_table"]
