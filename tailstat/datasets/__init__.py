"""Real claims from CASdatasets, and simulated portfolios whose truth is known."""

from tailstat.datasets.casdatasets import (
    load_casdataset,
    load_danish,
    load_fremtpl2,
    load_usautobi,
)
from tailstat.datasets.fremtpl2 import join_fremtpl2

__all__ = ["join_fremtpl2", "load_casdataset", "load_danish", "load_fremtpl2", "load_usautobi"]
