"""Find the row, or the two rows, that name a table's columns."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from tailstat.claims.units import parse_unit
from tailstat.claims.wide import families
from tailstat.core.names import name_key
from tailstat.core.written.currencies import CURRENCY
from tailstat.core.written.numbers import is_amount
from tailstat.io.cells.pattern import YEAR, is_value, kind_of

_UNIT = re.compile(
    rf"|-|%|[(\[].*[)\]]|(in )?[kmT]?({CURRENCY}) ?([km]|'?000s?)?|'000s?"
    r"|(?i:years?|yrs|months?|days?|km|kw|hp|kg|date|text|number|count|[dmy]+[-/.][dmy]+[-/.][dmy]+)"
)


def is_word(cell: str) -> bool:
    """Whether a cell says something that is neither a number nor a date."""
    return bool(kind_of(cell)) and not is_value(cell)


def find_header(
    top: list[list[str]],
    rows: np.ndarray,
    kinds: dict[int, str],
    measured: list[int],
    wanted: Collection[str],
) -> int | None:
    """The row that best names the columns: it has words above the numbers, and claims below it.

    `kinds` are the kinds of cell that the claims have, and `measured` the columns of figures.
    """
    keys = set(map(name_key, wanted))
    widest = max(sum(map(bool, line)) for line in top)
    usual = [_is_usual(line, kinds) for line in top]
    figures = [j for j in measured if j in kinds]
    naming = [bool(figures) and all(is_word(line[j]) for j in figures) for line in top]
    scores, run, seen = [], 0, []
    for n, line in enumerate(top):
        has_wanted = bool(keys) and keys <= set(map(name_key, line))
        # After three rows of data, only the names asked for can show that the header is later.
        if (run >= 3 and not has_wanted) or (run and line in seen):
            continue
        above = [line[j] for j in measured]
        words = sum(map(is_word, above))
        years = {cell for cell in above if YEAR.fullmatch(cell)}
        values = sum(map(is_value, above))
        if (
            len(years) == values >= 2 and not any(YEAR.fullmatch(top[-1][j]) for j in measured)
        ) or (values >= 3 and _counts_valuations(line, top[n + 1 : n + 3])):
            words, values = words + values, 0
        if has_wanted or not measured or words >= max(values, 1):
            apart = n + 1 < len(top) and rows[n + 1] > rows[n] + 1
            titled = bool(apart) or line[0].startswith(("# ", "```")) or line[0].endswith(":")
            filled = len(set(line) - {""})
            # A summary has a header too, but another comes before the first claim.
            ahead = next((m for m in range(n + 1, len(top)) if usual[m] or naming[m]), n)
            leads = usual[ahead] or (ahead == n + 1 and not apart)
            full = filled > widest / 2
            first = leads and full and run < 3
            rank = (has_wanted and first, has_wanted and run >= 3, first, has_wanted, full, words)
            scores.append((*rank, filled if measured else 0, not titled, -n))
            seen.append(line)
        elif usual[n] and run < 3:
            run += 1
    return -max(scores)[-1] if scores else None


def _counts_valuations(line: list[str], below: list[list[str]]) -> bool:
    """Whether a row's only figures are such as 12, 24, 36, after words, and not the next rows'."""
    steps = {name for wide in families(line) for name in wide.columns}
    named = is_word(line[0]) and all(cell in steps for cell in line if is_value(cell))
    return named and not any(map(families, below))


def _is_usual(line: list[str], kinds: dict[int, str]) -> bool:
    found = [(kind_of(line[j]), kind) for j, kind in kinds.items() if kind_of(line[j])]
    agreeing = sum(kind == usual for kind, usual in found)
    return agreeing > 0.75 * len(found) and agreeing > len(kinds) / 2 and any(map(is_value, line))


def is_units_row(line: list[str], measured: list[int]) -> bool:
    """Whether a row gives units, such as EUR or years, and nothing else."""
    said = line != ["-"] and any(line[j] for j in measured)
    return said and all(
        (_UNIT.fullmatch(c) or (len(c) < 30 and str(parse_unit(c)))) and not is_amount(c)
        for c in line
    )


def is_pair(
    upper: list[str], lower: list[str], kinds: dict[int, str], wanted: Collection[str]
) -> bool:
    """Whether two rows of words name the columns only together."""
    measured = [j for j, kind in kinds.items() if kind != "word"]
    if not measured or any(is_value(cell) for cell in lower) or not any(lower[j] for j in measured):
        return False
    names = joined(upper, lower)
    if not all(names[j] for j in kinds) or len(set(upper) - {""}) < 1 + (not any(upper[1:])):
        return False
    distinct = [len({line[j] for j in kinds} - {""}) for line in (upper, lower, names)]
    if distinct[2] > max(distinct[:2]):
        return True
    asked = set(map(name_key, wanted)) - set(map(name_key, [*upper, *lower]))
    if (
        distinct[1] > 1
        and set(map(name_key, wanted)) - set(map(name_key, upper))
        and distinct[1] < len(kinds)
    ):
        return True
    stacked = len(kinds) > 2 and all(
        re.search(r"[^\W\d_]", lower[j]) and is_word(upper[j]) and upper[j][-1] != ":"
        for j in kinds
    )
    return stacked or bool(asked & set(map(name_key, names)))


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """The names that two rows give. A word above stands for its whole group of columns.

    >>> joined(["Claim", "Gross", "", "", "Net"], ["", "Paid", "Incurred", "Paid", "Incurred"])
    ['Claim', 'Gross Paid', 'Gross Incurred', 'Net Paid', 'Net Incurred']
    """
    spread = list(upper)
    for j in range(1, len(upper)):
        if not upper[j] and lower[j] and lower[j - 1]:
            spread[j] = spread[j - 1]
    # Where the names below come round again, that shows the groups, wherever their word stands.
    counts = Counter(filter(None, lower))
    repeated = [j for j, name in enumerate(lower) if counts[name] > 1]
    starts = [j for j in repeated if lower[j] == lower[repeated[0]]]
    groups = [
        range(a, b)
        for a, b in zip(starts, [*starts[1:], max(repeated, default=0) + 1], strict=False)
    ]
    labels = [{upper[j] for j in group} - {""} for group in groups]
    if all(len(label) == 1 for label in labels):
        for group, (label,) in zip(groups, labels, strict=True):
            spread[group.start : group.stop] = [label] * len(group)
    return [a if a == b else f"{a} {b}".strip() for a, b in zip(spread, lower, strict=True)]
