"""The rules that choose a threshold."""

from tailstat.moved import old_names

__getattr__ = old_names(__name__)
