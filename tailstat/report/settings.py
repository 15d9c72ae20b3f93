"""The table of settings that ends every report."""

import numbers
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

from tailstat import __version__
from tailstat.report.blocks import Table


def settings_table(rows: Mapping[str, Any], random_state: Any) -> Table:
    """The `rows` that have a value, then the seed and the versions."""
    versions = [f"tailstat {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas")]
    rows = {**rows, "Seed": str(random_state), "Software": versions}
    listed = [(name, _text(value)) for name, value in rows.items() if value is not None]
    return Table("settings", pd.DataFrame(listed, columns=["item", "value"]))


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{float(value):,.15g}" if isinstance(value, numbers.Real) else str(value)
