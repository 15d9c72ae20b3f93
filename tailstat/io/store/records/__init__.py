"""The closed list of what a saved model may hold, with the migrations from older versions.

Each module here has `KINDS`, by the key that files use, and `MIGRATIONS`, by key and the version
that they start from. Keys never change, so classes can be moved and renamed freely.
"""

import pkgutil
from importlib import import_module

from tailstat.io.store.tree import Kind, Migration

KINDS: dict[str, Kind] = {}
MIGRATIONS: dict[tuple[str, int], Migration] = {}

for _found in pkgutil.iter_modules(__path__):
    _module = import_module(f"{__name__}.{_found.name}")
    KINDS |= _module.KINDS
    MIGRATIONS |= getattr(_module, "MIGRATIONS", {})
