"""A risk or limit profile: a row for each risk or band, read and checked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailstat.claims.sums import speaks_of_a_total
from tailstat.core.errors import InputError
from tailstat.core.names import listed, name_key
from tailstat.core.quantities import read_amount
from tailstat.core.result import Frozen
from tailstat.core.text import short
from tailstat.core.types import BoolArray, FloatArray, IntArray
from tailstat.pricing.exposure.cells import Reader, headed

HIGHEST_LOSS_RATIO = 3.0  # a bare number above it is a percentage without its sign
# Headings that are taken for an input that is not given.
HEADINGS = {
    "sum_insured": ("suminsured", "sumsinsured", "si", "tiv", "band", "siband", "suminsuredband"),
    "limit": ("limit", "limits", "policylimit", "limitband"),
    "premium": ("premium", "premiums", "grosspremium", "subjectpremium", "gwp", "gnpi", "epi"),
    "risks": ("risks", "numberofrisks", "noofrisks", "riskcount", "policies", "count"),
    "average": ("averagesi", "avgsi", "averagesuminsured", "averagetiv", "averagelimit"),
    "total_sum_insured": ("totalsi", "tsi", "totalsuminsured", "totaltiv", "aggregatesi"),
    "expected_loss": ("expectedloss",),
    "loss_ratio": ("lossratio", "lossratio%", "lr", "lr%", "elr", "elr%"),
}
ENDS = (("from", "lower", "min", "lowerbound"), ("to", "upper", "max", "upperbound"))
# Words in a heading that suggest an input, for the audit to speak of if it was not given.
_HINTS = {
    "deductible": ("deductible", "excess", "attachment", "selbstbehalt", "franchise"),
    "share": ("share", "participation", "our line", "signed line"),
    "maximum_loss": ("eml", "mpl", "pml", "mfl"),
    "limit": ("limit",),
    "risks": ("risks", "policies", "count"),
    "average": ("average", "avg"),
}


@dataclass(frozen=True, eq=False)
class Profile(Frozen):
    """The checked rows of a profile. A row's size is its sum insured, or else its limit.

    Attributes:
        row: Each row's number in the file, or in the table from 1.
        lower: The least size of its risks.
        upper: The largest; the same for a single risk.
        average: Their mean size; NaN if it is not known.
        premium: Their premium; NaN if the expected loss was given.
        expected_loss: What the cedant expects to pay on them in a year.
        deductible: What the insured keeps of each loss.
        limit: The most that a policy pays above that, besides what its size implies.
        share: The cedant's share of each policy.
        maximum_loss: The largest possible loss, as a share of the sum insured.
        of_limits: Whether the sizes are policy limits, which apply above the deductible.
    """

    row: IntArray
    lower: FloatArray
    upper: FloatArray
    average: FloatArray
    premium: FloatArray
    expected_loss: FloatArray
    deductible: FloatArray
    limit: FloatArray
    share: FloatArray
    maximum_loss: FloatArray
    of_limits: bool = False

    @property
    def banded(self) -> BoolArray:
        """Which rows are bands."""
        return self.upper > self.lower


class Columns(NamedTuple):
    """The arguments of `exposure_rate` that say what the profile holds."""

    sum_insured: Any
    premium: Any
    loss_ratio: Any
    expected_loss: Any
    limit: Any
    deductible: Any
    share: Any
    maximum_loss: Any
    risks: Any
    average: Any
    total_sum_insured: Any
    largest: Any


class Reading(NamedTuple):
    """A `profile`, the `risks` in each row (NaN if unknown), and the bands that lack an end.

    `unused` has, for each input that was not given, the columns whose headings suggest it.
    """

    profile: Profile
    risks: FloatArray
    open_top: BoolArray
    up_to: BoolArray
    unused: dict[str, list[str]]


def read_profile(reader: Reader, given: Columns) -> Reading:
    """The rows of the `reader`, without totals and without rows that have no premium."""
    given = _completed(reader, given)
    of_limits = given.sum_insured is None
    name, size = ("limit", given.limit) if of_limits else ("sum_insured", given.sum_insured)
    paid = "premium" if given.expected_loss is None else "expected_loss"
    _leave_out_totals(reader, size, getattr(given, paid), paid)
    lower, upper, up_to = _sizes(reader, size, name)
    if np.any(lower < upper):
        given = _with_averages(reader, given)
    money = reader.amounts(getattr(given, paid), paid)
    counts = np.full(money.size, np.nan) if given.risks is None else reader.counts(given.risks)
    empty = (money == 0) | (np.isnan(money) & (counts == 0))
    reader.refuse(~np.isfinite(money) & ~empty, f"{paid}= is missing. Fill it in, or give 0.")
    if empty.all():
        raise InputError(f"every {paid}= of the profile is zero. Check the column.")
    if empty.any():
        reader.notes.append(f"No claims are expected of {reader.cite(empty)}, at a {paid}= of 0.")
        reader.kept[np.flatnonzero(reader.kept)[empty]] = False
    lower, upper, money, counts = (part[~empty] for part in (lower, upper, money, counts))
    reader.refuse(~(upper > 0), f"{name}= is missing or zero. Fill it in.")
    reader.refuse(np.isinf(lower), f"{name}= is unlimited. Give the most that a claim can cost.")
    reader.refuse(lower > upper, "a band ends below its start. Give the lower end first.")
    average = _averages(reader, given, counts, lower, upper)
    upper, assumed = _closed(reader, given.largest, lower, upper, average)
    alone = (counts == 1) & ~np.isnan(average)
    lower, upper = (np.where(alone, average, end) for end in (lower, upper))
    ratio = 1.0
    if paid == "premium":
        ratio = reader.shares(given.loss_ratio, "loss_ratio", HIGHEST_LOSS_RATIO)  # type: ignore[assignment]
        if not np.any(ratio * money):
            raise InputError("loss_ratio= is zero, so there is nothing to price. Check it.")
    profile = Profile(
        reader.origin.rows[reader.kept],
        lower,
        upper,
        average,
        money if paid == "premium" else money * np.nan,
        money * ratio,
        **_terms(reader, given, upper, of_limits),
        of_limits=of_limits,
    )
    unused = _unused(reader, given, banded=bool(profile.banded.any()))
    return Reading(profile, counts, assumed & ~alone, up_to[~empty], unused)


def _completed(reader: Reader, given: Columns) -> Columns:
    """The inputs, with the columns whose headings say what they are."""
    found: dict[str, Any] = {}
    if given.sum_insured is None:
        ends = [reader.guess("sum_insured", keys) for keys in ENDS]
        size = tuple(ends) if all(ends) else reader.guess("sum_insured", HEADINGS["sum_insured"])
        limits = given.limit if _pair(reader, given.limit) else [given.limit]
        if size and (size if isinstance(size, str) else size[-1]) not in map(
            reader.heading, limits
        ):
            found["sum_insured"] = size
        elif given.limit is None:
            found["limit"] = reader.guess("limit", HEADINGS["limit"])
    if given.premium is None and given.expected_loss is None:
        found["premium"] = reader.guess("premium", HEADINGS["premium"])
        if found["premium"] is None:
            found["expected_loss"] = reader.guess("expected_loss", HEADINGS["expected_loss"])
    if given.loss_ratio is None and (given.premium is not None or found.get("premium")):
        found["loss_ratio"] = reader.guess("loss_ratio", HEADINGS["loss_ratio"])
    given, columns = _taken(reader, given, found), listed(reader.table.columns)
    if given.sum_insured is None and given.limit is None:
        raise InputError(
            "name the profile's sums insured with sum_insured=, or its policy limits with limit=. "
            f"Its columns are {columns}."
        )
    if (given.premium is None) == (given.expected_loss is None):
        raise InputError(
            f"name either the profile's premium= or its expected_loss=. Its columns are {columns}."
        )
    if given.premium is not None and given.loss_ratio is None:
        raise InputError("a premium needs its expected loss ratio. Give loss_ratio=, such as 60%.")
    if given.premium is None and given.loss_ratio is not None:
        raise InputError("expected_loss= already holds the loss ratio. Leave out loss_ratio=.")
    return given


def _with_averages(reader: Reader, given: Columns) -> Columns:
    """The inputs, with the columns that give the bands' averages if their headings say so."""
    if given.average is not None or given.total_sum_insured is not None:
        return given
    names = ("average", "total_sum_insured", "risks")
    found = {name: reader.guess(name, HEADINGS[name]) for name in names}
    if found["average"] is not None or (found["risks"] is None and given.risks is None):
        del found["total_sum_insured"]
    return _taken(reader, given, {k: v for k, v in found.items() if getattr(given, k) is None})


def _taken(reader: Reader, given: Columns, found: dict[str, Any]) -> Columns:
    taken = [
        f"{listed(np.ravel(heading))} for {name}=" for name, heading in found.items() if heading
    ]
    reader.notes += [f"Took {', '.join(taken)}."] * bool(taken)
    return given._replace(**found)


def _pair(reader: Reader, size: Any) -> bool:
    """Whether the sizes are two columns, and not the values of a profile of two rows."""
    if not (isinstance(size, list | tuple) and len(size) == 2):
        return False
    return all(np.ndim(end) or (isinstance(end, str) and reader.has(end)) for end in size)


def _leave_out_totals(reader: Reader, size: Any, money: Any, name: str) -> None:
    """Rows that are labelled as totals or have no size, where the amounts bear that out."""
    if not reader.kept.any():
        raise InputError("the profile has no rows.")
    texts = reader.table[reader.kept].select_dtypes(exclude=["number", "bool", "datetime"])
    labelled = np.zeros(len(texts), bool)
    for _, cells in texts.items():
        said = cells[cells.astype(str).str.contains("tot|sum|gesamt|all", case=False, na=False)]
        words = [x for x in said.unique() if speaks_of_a_total(str(x)) or name_key(x) == "all"]
        labelled |= cells.isin(words).to_numpy()
    ends = size if _pair(reader, size) else [size]
    suspect = labelled | np.all([reader.cells(end, "sum_insured").isna() for end in ends], axis=0)
    if not suspect.any():
        return
    amounts = np.nan_to_num(reader.amounts(money, name))
    own = np.where(suspect, 0, amounts).cumsum()
    # A subtotal is the sum since the last suspect, and a grand total that of all the other rows.
    totals, at = np.zeros(suspect.size, bool), np.flatnonzero(suspect)
    sums = [own[-1], np.diff(own[at], prepend=0), np.diff(own[at], append=own[-1])]
    totals[at] = np.any([np.isclose(amounts[at], s, rtol=2e-3, atol=0) for s in sums], axis=0)
    if (totals := totals & (amounts > 0)).any():
        reader.notes.append(f"Left out {reader.cite(totals)} of the profile, as a total.")
        reader.kept[np.flatnonzero(reader.kept)[totals]] = False


def _sizes(reader: Reader, size: Any, name: str) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Each row's least and largest size, and whether it only says "up to" the latter."""
    if _pair(reader, size):
        (lower, _), (_, upper) = (reader.bands(end, name) for end in size)
        # An empty cell is the foot of the first band, or the open top of the last.
        upper = np.where(np.isnan(upper) & ~np.isnan(lower), np.inf, upper)
    else:
        lower, upper = reader.bands(size, name)
    # "Up to 3m" starts where the next lower band ends: in the row before, if classes share bands.
    order = np.argsort(upper) if np.unique(upper).size == upper.size else np.arange(upper.size)
    before, unsaid = np.zeros(upper.size), np.isnan(lower)
    before[order[1:]] = upper[order[:-1]]
    return np.where(unsaid, np.where(before < upper, before, 0), lower), upper, unsaid


def _averages(
    reader: Reader, given: Columns, counts: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    if given.average is not None:
        average = reader.amounts(given.average, "average")
    elif given.total_sum_insured is None:
        return np.full(lower.size, np.nan)
    elif given.risks is None:
        raise InputError("total_sum_insured= needs each band's number of risks. Name it: risks=.")
    else:
        total = reader.amounts(given.total_sum_insured, "total_sum_insured")
        average = total / np.where(counts > 0, counts, np.nan)
    reader.refuse(
        (average < 0.99 * lower) | (average > 1.01 * upper) | (average == 0),
        "the average risk lies outside its band. Check the columns, and that they have one unit.",
    )
    return np.clip(average, lower, upper)


def _closed(
    reader: Reader, largest: Any, lower: FloatArray, upper: FloatArray, average: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """The bands' upper ends, none above the `largest` risk; and which had to be assumed."""
    if largest is None:
        assumed = np.isinf(upper)
        reader.refuse(assumed & (lower == 0), "a band has no end. Give the largest= risk.")
        return np.where(assumed, np.fmax(2 * lower, 2 * average), upper), assumed
    top = read_amount(largest, "largest")
    reader.refuse(
        (np.fmax(lower, average) > top) | np.isinf(top),
        f"the risks are not all within largest=, {short(top)}. Give the largest, in the same unit.",
    )
    return np.minimum(upper, top), np.zeros(upper.size, bool)


def _terms(
    reader: Reader, given: Columns, upper: FloatArray, of_limits: bool
) -> dict[str, FloatArray]:
    terms = {"deductible": np.zeros(upper.size), "limit": np.full(upper.size, np.inf)}
    if given.deductible is not None:
        terms["deductible"] = reader.amounts(given.deductible, "deductible", absent=0)
    if given.limit is not None and not of_limits:
        terms["limit"] = reader.amounts(given.limit, "limit", absent=np.inf)
    for name in ("share", "maximum_loss"):
        value = getattr(given, name)
        terms[name] = np.ones(upper.size) if value is None else reader.shares(value, name)
    for name in ("limit", "share", "maximum_loss"):
        reader.refuse(terms[name] == 0, f"{name}= is zero, so no claim can be paid. Correct it.")
    largest = (upper + of_limits * terms["deductible"]) * terms["maximum_loss"]
    reader.refuse(
        terms["deductible"] >= largest,
        "the deductible is as large as the largest possible loss. Check their units. If these are "
        "limits above the deductible, name them with limit=.",
    )
    if given.limit is not None and terms["deductible"].any():
        reader.notes.append("Each policy's limit applies above its deductible.")
    return terms


def _unused(reader: Reader, given: Columns, banded: bool) -> dict[str, list[str]]:
    left = [heading for heading in reader.table.columns if heading not in reader.used]
    found = {
        name: [heading for heading in left if any(word in heading.lower() for word in words)]
        for name, words in _HINTS.items()
        if getattr(given, name) is None and (banded or name not in ("risks", "average"))
    }
    if banded:
        found["total_sum_insured"] = headed(left, HEADINGS["total_sum_insured"])
    return {name: headings for name, headings in found.items() if headings}
