"""A document in a terminal. All text goes through `Text`, so none is read as markup."""

from dataclasses import replace

from rich import box
from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from tailstat.core.text import printable
from tailstat.core.verdict import Verdict
from tailstat.report.blocks import Block, Heading, Paragraph, Table
from tailstat.report.cells import caption_of, columns_of
from tailstat.report.document import Document
from tailstat.report.words import outcome

_TONES = {"plain": "", "lead": "bold", "note": "dim", "warning": "yellow"}
_MARKS = {
    "passed": ("passed", "green"),
    "failed": ("FAILED", "bold red"),
    "not tested": ("not tested", "yellow"),
}
_WIDEST = 110
_MOST_ROWS = 20


def print_document(document: Document, whole: bool) -> None:
    """Everything but the figures, or only the gist of the further sections."""
    console = _console()
    _say(console, document.title, "bold")
    _say(console, document.subtitle, "dim")
    said: set[Paragraph] = set()  # the headline repeats a section's lead
    for section in document.sections:
        blocks = [b for b in section.blocks if whole or section.printed == "always" or _matters(b)]
        blocks = [b for b in blocks if not (isinstance(b, Paragraph) and b in said)]
        said |= {b for b in blocks if isinstance(b, Paragraph) and b.tone == "lead"}
        if section.printed == "never" or not blocks:
            continue
        console.print()
        _say(console, section.title, "bold cyan")
        for block in blocks:
            if isinstance(block, Paragraph):
                _say(console, block.text, _TONES[block.tone])
            elif isinstance(block, Heading):
                console.print()
                _say(console, block.text, "bold")
            elif isinstance(block, Table):
                print_table(block, document.unit)
            elif isinstance(block, Verdict):
                _print_verdict(console, block)
    print(flush=True)


def _matters(block: Block) -> bool:
    """What nobody should have to open the page to learn: the answer, and any doubt about it."""
    if isinstance(block, Verdict):
        return not block.supported
    return isinstance(block, Paragraph) and block.tone in ("lead", "warning")


def print_table(table: Table, unit: str = "") -> None:
    """A table's first rows, wider than the window if need be: a figure is never cut short."""
    count, table = len(table.frame), replace(table, frame=table.frame.head(_MOST_ROWS))
    console, columns = _console(), columns_of(table, unit)
    grid = rich_table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    needed = 0
    for column in columns:
        texts = [printable(text) for cell in column.cells for text in cell]
        whole = texts if column.numeric else " ".join(texts).split()
        least = max((Text(text).cell_len for text in [*whole, *column.heading.split()]), default=1)
        longest = max((Text(text).cell_len for text in texts), default=1)
        needed += max(least, min(longest, 24)) + 2
        grid.add_column(
            Text(printable(column.heading)),
            justify="right" if column.numeric else "left",
            overflow="fold",
            width=max(least, longest) if column.numeric or longest <= 24 else None,
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(
            *(
                Text.assemble(
                    printable(cell.text), (f"\n{cell.interval}", "dim") if cell.interval else ""
                )
                for cell in row
            )
        )
    _console(needed).print(grid)
    if count > _MOST_ROWS:
        _say(console, f"The first {_MOST_ROWS} of {count:,} rows. --out FILE writes them all.")
    if caption := caption_of(table):
        _say(console, caption, "dim")


def _console(at_least: int = 0) -> Console:
    console = Console(highlight=False)
    console.width = max(min(console.width, _WIDEST) if console.is_terminal else _WIDEST, at_least)
    return console


def _say(console: Console, text: str, style: str = "") -> None:
    # In a pipe a sentence stays on one line, where grep can find it.
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def _print_verdict(console: Console, verdict: Verdict) -> None:
    console.print()
    _say(console, outcome(verdict), "bold green" if verdict.supported else "bold red")
    lines = [
        (*_MARKS[c.status], f"{c.name}: {c.finding} {'' if c.passed else c.remedy}".rstrip())
        for c in sorted(verdict.checks, key=lambda check: check.status)
    ]
    grid = rich_table.Table.grid(padding=(0, 2))
    for mark, style, text in [*lines, *(("note", "dim", note) for note in verdict.notes)]:
        if console.is_terminal:
            grid.add_row(Text(mark, style), Text(printable(text), overflow="fold"))
        else:
            _say(console, f"{mark:12}{text}")
    if grid.rows:
        console.print(grid)
