"""Users' files, output and saved models."""

from tailstat.io.atomic import write_file
from tailstat.io.output import to_csv, to_json, write_csv, write_json, write_workbook
from tailstat.io.read.table import read_table
from tailstat.io.store.archive import dumps, load, loads, save

__all__ = [
    "dumps",
    "load",
    "loads",
    "read_table",
    "save",
    "to_csv",
    "to_json",
    "write_csv",
    "write_file",
    "write_json",
    "write_workbook",
]
