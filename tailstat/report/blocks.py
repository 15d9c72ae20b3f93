"""What a report is made of. Blocks hold plain text and numbers; each output escapes them itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tailstat.core.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Paragraph:
    """Plain text. The `tone` "lead" marks the answer, "note" small print, "warning" a doubt."""

    text: str
    tone: Literal["plain", "lead", "note", "warning"] = "plain"


@dataclass(frozen=True)
class Heading:
    """The title of a part of a section."""

    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Unformatted values, which JSON and workbooks carry under `name`; the index is left out.

    For reading, the columns `x`, `x_lower` and `x_upper` become one, `level` and the columns in
    `percent` are shown in per cent, and NaN is shown as `absent`, or as "n/a" in the `optional`
    columns. A heading comes from `headings`, or else from the name with spaces for underscores.
    Those of `amounts` and of the usual risk measures get the document's unit. Columns
    with intervals, those beside them and the `estimates` are rounded. A column
    `within_reach` is not shown: where it is false, the row's estimated amounts are marked, as is
    any whose own interval is too wide.
    """

    name: str
    frame: pd.DataFrame
    caption: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    percent: Sequence[str] = ()
    absent: str = "n/a"
    optional: Sequence[str] = ()
    amounts: Sequence[str] = ()
    estimates: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    """A figure that `draw` makes when a page needs it. The caption says how to read it."""

    draw: Callable[[], "Figure"]
    caption: str


Block = Paragraph | Heading | Table | Chart | Verdict


@dataclass(frozen=True, eq=False)
class Section:
    """A titled run of blocks, and the fitted `model` behind them, if there is one to save.

    The report gives each section its `key`, and one that could not be fitted its `failure`.
    `printed` says when a terminal shows it; with "gist", only its lead and its doubts are shown
    if there is a page for the rest.
    """

    title: str
    blocks: Sequence[Block]
    model: Any = None
    key: str = ""
    failure: str | None = None
    printed: Literal["always", "gist", "never"] = "gist"

    @property
    def lead(self) -> Paragraph | None:
        """The sentence that answers the section's question, if it has one."""
        leads = (b for b in self.blocks if isinstance(b, Paragraph) and b.tone == "lead")
        return next(leads, None)

    def reworded(self, reword: Callable[[str], str]) -> "Section":
        """The section with `reword` applied to each sentence that may name an argument."""

        def changed(block: Block) -> Block:
            if isinstance(block, Paragraph) and block.tone != "lead":
                return replace(block, text=reword(block.text))
            if isinstance(block, Verdict):
                checks = tuple(replace(c, remedy=reword(c.remedy)) for c in block.checks)
                return replace(block, checks=checks, notes=tuple(map(reword, block.notes)))
            return block

        return replace(self, blocks=[changed(block) for block in self.blocks])
