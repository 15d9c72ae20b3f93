"""A loss that is several columns: "Paid + Reserve - Recoveries"."""

import re
from collections.abc import Callable

# The columns, each with 1 if it is added and -1 if it is taken off.
Terms = dict[str, int]

_OPERATOR = re.compile(r"([-+\u2212\u2013])")
_PLAIN_OPERATOR = re.compile(r"(\+|(?<=\s)[-\u2212\u2013](?=\s))")
_MOST_OPERATORS = 30


def plain_terms(text: str) -> Terms:
    """The terms, if no column has a plus or a spaced dash in its name.

    >>> plain_terms("Paid+Re-opened - Salvage")
    {'Paid': 1, 'Re-opened': 1, 'Salvage': -1}
    """
    pieces = ["+", *_PLAIN_OPERATOR.split(text)]
    return {
        name.strip(): 1 if sign == "+" else -1
        for sign, name in zip(pieces[::2], pieces[1::2], strict=True)
    }


def terms_among(text: str, is_column: Callable[[str], bool]) -> Terms | None:
    """The terms that a table has, each with the longest name that will do; None if it lacks one.

    >>> terms_among("Paid - BI-Salvage", {"Paid", "Paid - BI", "Salvage"}.__contains__)
    {'Paid - BI': 1, 'Salvage': -1}
    """
    pieces = ["+", *_OPERATOR.split(text, _MOST_OPERATORS)]
    rest: dict[int, Terms] = {len(pieces): {}}  # how the text from each operator on is read
    for start in reversed(range(0, len(pieces), 2)):
        for end in sorted(rest, reverse=True):
            if is_column(name := "".join(pieces[start + 1 : end]).strip()):
                rest[start] = {name: 1 if pieces[start] == "+" else -1, **rest[end]}
                break
    return rest.get(0)


def written(terms: Terms) -> str:
    """The name of the column that the terms make."""
    text = " ".join(f"{'+' if sign > 0 else '-'} {name}" for name, sign in terms.items())
    return text.removeprefix("+ ")
