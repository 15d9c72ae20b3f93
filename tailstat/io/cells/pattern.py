"""What a claim's row looks like in this table, learnt from its fullest rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tailstat.claims.roles import is_named
from tailstat.claims.sums import speaks_of_a_total
from tailstat.core.written.dates import is_date, parse_year
from tailstat.core.written.numbers import MISSING, is_amount, is_typed_amount
from tailstat.io.cells.grid import Grid

YEAR = re.compile(r"(19|20)\d\d")
JUDGED_COLUMNS = 100

_MEANT_AS_DATE = re.compile(r"(\d{5}|\d{8}|\d+[-/.]\d+[-/.]\d+)$")
_SAMPLED_ROWS = 150
# A column belongs to the pattern if this share of the model rows fill it in the same way.
_USUALLY = 0.7


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> str:
    """Whether a cell is a "number", a "date", a "word", or says nothing: ""."""
    if not cell or cell.lower() in MISSING:
        return ""
    return "number" if is_typed_amount(cell) else "date" if is_date(cell) else "word"


def is_value(cell: str) -> bool:
    """Whether a cell is a date or plainly a number."""
    return kind_of(cell) == "date" or (kind_of(cell) == "number" and is_amount(cell))


def model_rows(grid: Grid) -> list[list[str]]:
    """A sample of the rows that have a figure and are about as full as any."""
    size = len(grid.rows)
    # Steps of the golden ratio cannot fall in with a layout that repeats every few rows.
    spread = np.unique((np.arange(_SAMPLED_ROWS) * 0.6180339887 % 1 * size).astype(int))
    lines = grid.lines(spread if size > _SAMPLED_ROWS else slice(None))
    lines = [line[:JUDGED_COLUMNS] for line in lines]
    lines = [line for line in lines if any(kind_of(cell) in ("number", "date") for cell in line)]
    widths = [sum(map(bool, line)) for line in lines]
    full = _USUALLY * np.quantile(widths, 0.9, method="lower") if lines else 0
    return [line for line, width in zip(lines, widths, strict=True) if width >= full]


def usual_kinds(model: list[list[str]]) -> dict[int, str]:
    """The kind of cell that each column usually has, if it is usually filled."""
    kinds = {}
    for j, cells in enumerate(zip(*model, strict=True)):
        counts = Counter(filter(None, map(kind_of, cells)))
        if counts and sum(map(bool, cells)) >= _USUALLY * len(cells):
            kinds[j] = counts.most_common(1)[0][0]
    return kinds


@dataclass(frozen=True)
class Expected:
    """What a claim has in one column: a "reference", "date", "number", "label" or free "text".

    `known` are the shapes of the references, or the labels.
    """

    role: str
    known: frozenset[str] = frozenset()

    def fit(self, cell: str) -> int:
        """1 for a cell like the claims', 0 for one that says nothing, and -1 for any other."""
        if not (kind := kind_of(cell)):
            return 0
        if self.role == "reference":
            code = kind == "word" and " " not in cell and "9" in _shape(cell)
            code |= cell.isdigit() and _shape(cell) == "99"  # too long to be a count of claims
            fits = (code or _shape(cell) in self.known) and not speaks_of_a_total(cell)
        elif self.role == "label":
            fits = cell.casefold() in self.known or str(parse_year(cell)) in self.known
        elif self.role == "text":
            fits = not speaks_of_a_total(cell)
        else:
            fits = kind == self.role or (self.role == "date" and bool(_MEANT_AS_DATE.match(cell)))
        return 1 if fits else -1


def _shape(cell: str) -> str:
    if YEAR.fullmatch(cell):
        return "year"
    if cell.isdigit():  # a count of claims is shorter than their numbers
        return "9" * (1 + (len(cell) > 3))
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "A", cell[:100]))


def pattern_of(grid: Grid, names: Sequence[str], amounts: Collection[int]) -> dict[int, Expected]:
    """What is expected in each column that claims usually fill. `amounts` are known to be such."""
    model = model_rows(grid)
    kinds = usual_kinds(model)
    whole = [line for line in model if all(line[j] for j in kinds)] or model
    # A summary may be as full as a claim's row, but has words or counts where that has its date.
    days = [j for j, kind in kinds.items() if kind == "date"]
    whole = [
        line for line in whole if all(Expected("date").fit(line[j]) >= 0 for j in days)
    ] or whole
    pattern = {}
    for j, name in enumerate(names[:JUDGED_COLUMNS]):
        cells = [line[j] for line in (whole if j in kinds else model) if kind_of(line[j])]
        counts = Counter(kind_of(line[j]) for line in model)
        if j in amounts:
            pattern[j] = Expected("number")
        elif kinds.get(j) == "date":
            pattern[j] = Expected("date")
        elif (j in kinds or is_named(name, "claim")) and _are_references(name, cells, j):
            pattern[j] = Expected("reference", _common_shapes(cells))
        elif j in kinds and cells and all(map(YEAR.fullmatch, cells)):
            pattern[j] = Expected("label", frozenset(map(str, range(1900, 2100))))
        elif kinds.get(j) == "number" or (
            is_named(name, "money") and counts["number"] > counts["word"]
        ):
            pattern[j] = Expected("number")
    keys = {j: found for j, found in pattern.items() if found.role in ("reference", "date")}
    claims = [line for line in whole if all(key.fit(line[j]) >= 0 for j, key in keys.items())]
    for j in sorted(kinds.keys() - pattern.keys()):
        seen = Counter(line[j].casefold() for line in claims or whole if kind_of(line[j]))
        # A label may be rare, but a sentence that occurs once is none.
        labels = {
            c for c, n in seen.items() if (n > 1 or c.count(" ") < 2) and not speaks_of_a_total(c)
        }
        few = len(seen) <= seen.total() / 3
        pattern[j] = Expected("label", frozenset(labels)) if few else Expected("text")
    return pattern


def _common_shapes(cells: list[str]) -> frozenset[str]:
    shapes = Counter(map(_shape, cells))
    common = {s for s, n in shapes.items() if n >= 0.05 * len(cells) and ("9" in s or s == "year")}
    if "9" in shapes:  # numbers that start from 1 pass through every length
        common |= {"9", "99", "year"} & set(shapes) | ({"year"} if "99" in shapes else set())
    return frozenset(common)


def _are_references(name: str, cells: list[str], position: int) -> bool:
    distinct = set(cells)
    named = is_named(name, "claim") or is_named(name, "reference")
    if len(distinct) < max(3, len(cells) / (20 if named else 3)):
        return False
    if np.mean([cell.isdigit() for cell in cells]) > _USUALLY:
        counter = position == 0 and len(distinct) == len(cells) and not is_named(name, "money")
        return named or (counter and not all(map(YEAR.fullmatch, cells)))
    coded = [kind_of(c) == "word" and "9" in _shape(c) and c.count(" ") <= 2 for c in cells]
    return bool(np.mean(coded) > _USUALLY)
