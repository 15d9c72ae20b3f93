"""From a table's columns to checked losses: limits, deductibles, weights and dates."""

from tailstat.core.lazy import exports

__getattr__, __dir__ = exports(__name__, __file__)
