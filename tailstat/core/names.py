"""Column names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from tailstat.core.errors import InputError


def name_key(name: Any) -> str:
    """A name without its case, spaces and joining marks.

    >>> name_key("Claim amount") == name_key("CLAIM_AMOUNT") == name_key("ClaimAmount")
    True
    """
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[\s_.-]+", "", folded) or folded


def find_column(name: str, columns: Iterable[Any], what: str = "column") -> Any:
    """The one of `columns` that `name` means: itself, or else in another case or spacing."""
    columns = list(columns)
    if name in columns:
        return name
    keys = {name_key(column): column for column in columns}
    matches = [column for column in columns if name_key(column) == name_key(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} could be any of {listed(matches)}. Spell it exactly.")
    close = difflib.get_close_matches(name_key(name), keys, n=1)
    hint = f"Did you mean {keys[close[0]]!r}? " if close else ""
    raise InputError(f"there is no {what} {name!r}. {hint}The {what}s are {listed(columns)}.")


def quoted(text: Any) -> str:
    """A user's text as it stands in a message: short, and without control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[Any], most: int = 30) -> str:
    """Some names, quoted."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def rows_named(numbers: Iterable[int]) -> str:
    """Row numbers for a message.

    >>> rows_named([3]), rows_named(range(1, 9))
    ('row 3', 'rows 1, 2, 3, 4, 5 and 3 more')
    """
    numbers = list(numbers)
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"
