"""Users' files, output and saved models."""

from tailstat.io.atomic import write_file
from tailstat.io.output import to_csv, to_json, write_csv, write_json, write_workbook

__all__ = ["to_csv", "to_json", "write_csv", "write_file", "write_json", "write_workbook"]
