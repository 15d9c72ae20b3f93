"""Hill's estimator and its kin."""

from tailstat.moved import old_names

__getattr__ = old_names(__name__)
