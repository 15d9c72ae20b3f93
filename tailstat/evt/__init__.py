"""Extreme value fits of one sample, thresholds, tail indices and declustering."""

from tailstat.core.lazy import exports

__getattr__, __dir__ = exports(__name__, __file__)
