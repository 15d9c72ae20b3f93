"""What is declared about an input: its kind, its ranges and its help."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple


class Kind(NamedTuple):
    """How values of one kind are read and shown.

    Attributes:
        metavar: What `--help` calls such a value.
        read: From a number or a person's text to the value. Its `InputError` lacks its subject.
        show: The value as a person writes it.
        cell: Its number format in a workbook.
        money: Whether it is in the unit of the claims.
    """

    metavar: str
    read: Callable[[Any], Any]
    show: Callable[[Any], str] = str
    cell: str = "General"
    money: bool = False


@dataclass(frozen=True, kw_only=True)
class Range:
    """Numbers `above` or at `least` one end, and `below` or at `most` the other.

    >>> 0 in Range(above=0, most=1), Range(above=0, most=1).describe(str)
    (False, 'above 0 and at most 1')
    """

    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None

    def __contains__(self, value: float) -> bool:
        return not (
            math.isnan(value)
            or (self.above is not None and value <= self.above)
            or (self.least is not None and value < self.least)
            or (self.below is not None and value >= self.below)
            or (self.most is not None and value > self.most)
        )

    def describe(self, show: Callable[[float], str]) -> str:
        """The range in words."""
        ends = {"above": self.above, "at least": self.least, "below": self.below}
        ends["at most"] = self.most
        return " and ".join(f"{word} {show(end)}" for word, end in ends.items() if end is not None)


@dataclass(frozen=True)
class Input:
    """One input of a price.

    From it follow the Python argument and its checking, the flag, the key of a job file, a row of
    the page's settings and, for an input by year, a column of the table of years and of the
    workbook, and the audit of its size and of its steps.

    Attributes:
        name: The argument.
        kind: How it is read and shown.
        help: For the docstring and `--help`. It names other inputs as `name=`.
        to: "fit" passes it to `fit_listing`. "report" leaves it to the sections of the report,
            which find it in `pricing.inputs`.
        default: The default that the signature shows.
        allowed: Values outside this are an error.
        usual: Values outside this are a finding, which `accept=` takes by the input's name.
        words: Words that may stand in place of a value, such as "auto".
        many: Whether it is a list, and its flag may be repeated.
        column: Text that is no value names a column of the claims, which the reader is to type as
            "amounts" or "dates", or to keep as it is ("any"). One value for each claim will do too.
        by_year: Whether it "may" or "must" be given by year.
        yearly_kind: The kind of its values by year, if not that of a single value.
        priced_year: Whether the priced year needs a value too.
        absent: The value of a year that is not given; None if every year needs one.
        step: The usual ratio of a year's value to the year before's; outside it is a finding.
        findings: The names of further findings about it, for `accept=`.
        headings: A regular expression for its other headings in a table of years, in lower case
            and without spaces, punctuation or a unit.
        label: What the page and the workbook call it, if not its name in words.
        flag: Its flag, if not its name with dashes. Empty if it has none of its own.
        metavar: What `--help` calls its value, if not what its kind says.
    """

    name: str
    kind: Kind
    help: str
    _: KW_ONLY
    to: Literal["fit", "report"] = "fit"
    default: Any = None
    allowed: Range | None = None
    usual: Range | None = None
    words: tuple[str, ...] = ()
    many: bool = False
    column: Literal["", "amounts", "dates", "any"] = ""
    by_year: Literal["", "may", "must"] = ""
    yearly_kind: Kind | None = None
    priced_year: bool = False
    absent: float | None = None
    step: Range | None = None
    findings: tuple[str, ...] = ()
    headings: str = ""
    label: str = ""
    flag: str | None = None
    metavar: str = ""

    @property
    def title(self) -> str:
        """What a page or a workbook calls it."""
        return self.label or self.name.replace("_", " ").capitalize()

    @property
    def each(self) -> Kind:
        """The kind of one year's value."""
        return self.yearly_kind or self.kind
