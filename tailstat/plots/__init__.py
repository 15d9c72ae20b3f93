"""Figures of results. A result's `.plot()` draws its usual one; these draw single panels too."""

from tailstat.core.lazy import exports

__getattr__, __dir__ = exports(__name__, __file__)
