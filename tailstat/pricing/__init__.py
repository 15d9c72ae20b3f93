"""Layers, listings, the year's total and treaty terms."""

from tailstat.core.lazy import exports

__getattr__, __dir__ = exports(__name__, __file__)
