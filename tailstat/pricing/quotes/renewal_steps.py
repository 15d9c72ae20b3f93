"""From last year's listing to this year's, one kind of change at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.text import figure
from tailstat.core.types import BoolArray, FloatArray
from tailstat.pricing.experience.listing import PER_CLAIM, PER_YEAR, Listing

_OTHER_UNIT = 30  # the usual ratio of one claim's two amounts, beyond which the units differ


class Numbered(NamedTuple):
    """A `listing`, and the `numbers` of its claims."""

    listing: Listing
    numbers: np.ndarray

    def take(self, claims: BoolArray) -> "Numbered":
        return Numbered(self.listing.take(claims), self.numbers[claims])


def require_same_book(last: Numbered, this: Numbered) -> None:
    """Refuse two listings whose claims cannot be followed from one to the other."""
    for name, (_, numbers) in (("last year's", last), ("this year's", this)):
        if (twice := pd.Index(numbers).duplicated()).any():
            raise InputError(
                f"{name} claims have the number {quoted(numbers[twice][0])} twice, so they cannot "
                "be followed. Name a column of unique numbers with claim_id=, or add up each "
                'claim\'s rows with combine="sum".'
            )
    shared, before, after = np.intersect1d(last.numbers, this.numbers, return_indices=True)
    if not shared.size:
        raise InputError(
            "the two jobs share no claim numbers: last year's are such as "
            f"{quoted(last.numbers[0])}, and this year's such as {quoted(this.numbers[0])}. Check "
            "that they are one book's, and that claim_id= names the same column in both."
        )
    if np.mean(last.listing.year[before] != this.listing.year[after]) > 0.5:
        raise InputError(
            "most claims that share a number are of different years in the two jobs. Check that "
            "claim_id= names lasting claim numbers, and that both jobs count years alike."
        )
    ratio = np.median(this.listing.amount[after] / last.listing.amount[before])
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        raise InputError(
            f"this year's claims are {figure(ratio, 2)} times the same claims last year. Give both "
            "jobs in one unit."
        )
    if this.listing.to_year < last.listing.to_year:
        raise InputError(
            f"last year's job prices {last.listing.to_year}, and this one {this.listing.to_year}. "
            "Swap them."
        )


def listings(last: Numbered, this: Numbered) -> Iterator[tuple[str, Listing]]:
    """Each step's name, and the listing with that change and all those before it."""
    old, new = last.listing, this.listing
    seen = np.intersect1d(old.years[old.volume > 0], new.years[new.volume > 0])
    at_old, at_new = np.searchsorted(old.years, seen), np.searchsorted(new.years, seen)
    if not seen.size:
        raise InputError("the two jobs share no year of experience. Check their periods.")

    def renewed(name: str, values: FloatArray | None = None) -> FloatArray:
        """This year's values where both have the year. A dropped year moves as its neighbour."""
        values = getattr(old, name) if values is None else values
        return values * np.interp(old.years, seen, getattr(new, name)[at_new] / values[at_old])

    def copied(listing: Listing, *names: str) -> Listing:
        changes: dict[str, Any] = {name: _by_year(listing, name).copy() for name in names}
        for name in (name for name in names if getattr(new, name) is not None):
            changes[name][at_old] = getattr(new, name)[at_new]
        return replace(listing, **{n: v for n, v in changes.items() if _differs(listing, n, v)})

    index = renewed("index")
    # Exposure in the money of its day is indexed with the claims, and that is part of inflation.
    exposure = old.exposure * (index / old.index if old.monetary_exposure else 1)
    now = replace(old, index=index, exposure=exposure, to_year=new.to_year)
    yield "inflation", now
    now = replace(now, exposure=renewed("exposure", exposure))
    yield "exposure", now

    known = np.isin(this.numbers, last.numbers) & np.isin(new.year, seen)
    # A claim that a higher threshold now leaves out has not moved, nor is one late that a lower
    # threshold lets in. Both wait for the last step.
    raised = np.interp(old.year, new.years, new.threshold)
    hidden = (old.amount <= raised) & (raised > old.threshold[old.position])
    unmoved = ~np.isin(last.numbers, this.numbers[known]) & (hidden | ~np.isin(old.year, seen))
    now = copied(_with_claims(now.take(unmoved), new.take(known)), "development", "size_exponent")
    now = replace(now, triangles=new.triangles)
    yield "known claims", now
    late = ~known & np.isin(new.year, seen)
    late &= new.amount >= np.interp(new.year, old.years, old.threshold)
    now = copied(_with_claims(now, new.take(late)), "reported", "reported_variance")
    yield "late claims", now

    added = np.setdiff1d(new.years[new.volume > 0], seen)
    now = _with_claims(_with_years(now, new, added), new.take(np.isin(new.year, added)))
    yield "new year", now
    kept = np.isin(now.years, new.years[new.volume > 0])
    now = replace(now.take(kept[now.position]), exposure=now.exposure * kept)
    yield "dropped year", now.during(int(new.years[0]), int(new.years[-1]))


def movements(last: Numbered, this: Numbered) -> pd.DataFrame:
    """The claims that moved, came in or went out, the largest change first."""
    old, new = (
        pd.DataFrame({"year": x.listing.year, "amount": x.listing.amount}, x.numbers)
        for x in (last, this)
    )
    both = old.add_suffix("_old").join(new, how="outer")
    year = both["year"].fillna(both["year_old"]).astype(int)
    observed = [year.isin(x.listing.years[x.listing.volume > 0]) for x in (last, this)]
    before, after = both["amount_old"], both["amount"]
    kinds = {
        "new year": before.isna() & ~observed[0],
        "late": before.isna(),
        "dropped year": after.isna() & ~observed[1],
        "no longer listed": after.isna(),
        "moved": ~np.isclose(before, after, rtol=1e-12, atol=0),
    }
    table = pd.DataFrame(
        {
            "claim": both.index,
            "year": year,
            "status": np.select(list(kinds.values()), list(kinds), ""),
            "last_year": before,
            "this_year": after,
            "change": after.fillna(0) - before.fillna(0),
        }
    )
    moved = table[table["status"] != ""]
    return moved.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)


def same(one: Listing, other: Listing) -> bool:
    """Whether two listings give one fit. The claims may be in another order."""
    if one.years.size != other.years.size or one.year.size != other.year.size:
        return False
    first, second = (x.take(np.lexsort((x.is_open, x.amount, x.year))) for x in (one, other))
    names = (name for name in (*PER_CLAIM, *PER_YEAR) if name != "row")
    return not any(_differs(first, name, getattr(second, name)) for name in names)


def _differs(listing: Listing, name: str, values: Any) -> bool:
    own = getattr(listing, name)
    if own is None or values is None:
        return any(part is not None and np.any(part) for part in (own, values))
    return not np.allclose(own, values, rtol=1e-12, atol=0)


def _by_year(listing: Listing, name: str) -> np.ndarray:
    values = getattr(listing, name)
    return np.zeros(listing.years.size) if values is None else values


def _with_claims(listing: Listing, more: Listing) -> Listing:
    parts = {name: [getattr(x, name) for x in (listing, more)] for name in PER_CLAIM}
    joined: dict[str, Any] = {
        name: None if any(part is None for part in both) else np.concatenate(both)
        for name, both in parts.items()
    }
    return replace(listing, **joined, pro_rata=listing.pro_rata and joined["alae"] is not None)


def _with_years(listing: Listing, source: Listing, added: np.ndarray) -> Listing:
    """The listing with some years as the `source` has them. A year between is not observed."""
    if not added.size:
        return listing
    years = np.arange(min(listing.years[0], added[0]), max(listing.years[-1], added[-1]) + 1)
    nearest = np.clip(years - listing.years[0], 0, listing.years.size - 1)
    changes: dict[str, Any] = {name: _by_year(listing, name)[nearest] for name in PER_YEAR}
    changes["exposure"] *= np.isin(years, listing.years)
    for name in PER_YEAR:
        changes[name][added - years[0]] = _by_year(source, name)[added - source.years[0]]
    if listing.size_exponent is None and source.size_exponent is None:
        changes["size_exponent"] = None
    changes["years"] = years
    return replace(listing, **changes)
