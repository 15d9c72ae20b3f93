"""Saved models."""

from tailstat.io.store.archive import dumps, load, loads, save
from tailstat.moved import old_names

__all__ = ["dumps", "load", "loads", "save"]

__getattr__ = old_names(__name__)
