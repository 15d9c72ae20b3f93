"""What all results share: they are immutable, print well, and plot themselves."""

from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from tailstat.core.stored import Stored
from tailstat.core.text import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Frozen(Stored):
    """Base of frozen dataclasses: their arrays become read-only too."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)


def draw(plotter: str, *args: Any, **options: Any) -> "Figure":
    """Call "module.function" of `tailstat.plots`: the one call upward, imported when used."""
    module, function = plotter.rsplit(".", 1)
    return getattr(import_module(f"tailstat.plots.{module}"), function)(*args, **options)


class Result(Frozen):
    """Base of results, declared with `@dataclass(frozen=True, eq=False, repr=False)`."""

    _plotter: ClassVar[str]

    def _headline(self) -> str:
        """The lines printed above the summary."""
        raise NotImplementedError

    def summary(self) -> pd.DataFrame:
        """The result as a table."""
        raise NotImplementedError

    def plot(self, *args: Any, **options: Any) -> "Figure":
        """The result as a matplotlib figure."""
        return draw(self._plotter, self, *args, **options)

    def __repr__(self) -> str:
        table = self.summary()
        return f"{self._headline()}\n{table.to_string(**_table_style(table))}"

    def _repr_html_(self) -> str:
        table = self.summary()
        headline = escape(self._headline()).replace("\n", "<br>")
        return f"<p>{headline}</p>{table.to_html(**_table_style(table))}"


def _table_style(table: pd.DataFrame) -> dict[str, Any]:
    labelled = not isinstance(table.index, pd.RangeIndex)
    return {"float_format": figure, "na_rep": "n/a", "max_rows": 40, "index": labelled}
