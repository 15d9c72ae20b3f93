"""The sections and the workbook of the report on a price."""

from tailstat.moved import old_names

__getattr__ = old_names(__name__)
