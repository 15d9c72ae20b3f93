"""Why each layer's premium moved since last year, in steps that add up."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError, TailWarning
from tailstat.core.result import Result
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.prices import extent
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.programme import Cover, as_contracts
from tailstat.pricing.experience.estimation import estimate
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.quotes import renewal_steps
from tailstat.pricing.quotes.quote import Quote
from tailstat.pricing.quotes.renewal_steps import Numbered
from tailstat.pricing.quotes.terms import Swing, Terms

FIRST, LAST = "last year", "this year"
# The other steps change only what is known of the risk, or what is charged for it.
RISK = ("inflation", "exposure", "policy limits", "terms")


class Side(NamedTuple):
    """One year's job: its fit, its claims' `numbers`, and what it quotes.

    `view` makes next year's annual loss of a fit, which may be by a blend with a profile.
    """

    book: ListingFit
    numbers: np.ndarray
    view: Callable[[ListingFit], AnnualLoss]
    cover: Cover
    terms: Terms


@dataclass(frozen=True, eq=False, repr=False)
class Renewal(Result):
    """The change in each layer's price between two jobs. `tailstat.renewal` makes one.

    Attributes:
        steps: For each `layer`, a row for last year, one for each `step`, and one for this year,
            with the `expected_loss` and the `technical_premium`. The steps add up to the change.
        layers: For each layer, the one that it `renews`, last year's and this year's `premium`,
            their `change`, the `risk_change` from inflation, exposure, policy limits and terms,
            and the `rate_change` after it. The `basis` is the offered premiums if both jobs have
            them, and else the technical ones.
        claims: The claims that moved, came in or went out, by number.
        notes: What could not be compared.
    """

    steps: pd.DataFrame
    layers: pd.DataFrame
    claims: pd.DataFrame
    notes: tuple[str, ...] = ()

    _plotter = "quotes.plot_renewal"

    def summary(self, measure: str = "technical_premium") -> pd.DataFrame:
        """The steps of a `measure`, or of "expected_loss", with a column for each layer."""
        by_layer = self.steps.groupby("layer", sort=False)
        return pd.DataFrame({name: part.set_index("step")[measure] for name, part in by_layer})

    def _headline(self) -> str:
        return "\n".join(["The technical premium, from last year to this", *self.notes])


def explain(last: Side, this: Side) -> Renewal:
    """Price last year's job again after each change, until it is this year's."""
    claims = Numbered(last.book.listing, last.numbers), Numbered(this.book.listing, this.numbers)
    renewal_steps.require_same_book(*claims)
    before, after = as_contracts(last.cover), as_contracts(this.cover)
    earlier = _matched(before, after)
    notes = [f"{before[i]} is not renewed." for i in range(len(before)) if i not in earlier]
    notes += [f"{c} is new." for c, i in zip(after, earlier, strict=True) if i is None]
    with warnings.catch_warnings(action="ignore", category=TailWarning):
        years, figures = dict(_years(last, this, claims, notes)), {}
        for name, year in years.items():
            figures[name] = _priced(*year, last.cover, last.terms)
        # A new layer had no price before, so all of it is a change of terms.
        figures = {
            name: np.array([np.zeros(2) if i is None else found[i] for i in earlier])
            for name, found in figures.items()
        }
        pattern = last.terms.payment_pattern or this.terms.payment_pattern
        figures["terms"] = _priced(*year, this.cover, replace(last.terms, payment_pattern=pattern))
        figures["loadings"] = _priced(*year, this.cover, this.terms)
        refused = [_refused(side) for side in (last, this)]
    blank = refused[1] | np.array([i is not None and refused[0][i] for i in earlier])
    if blank.any():
        notes.append("A price that either job refuses is not explained.")
    levels = np.where(blank[:, None], np.nan, list(figures.values()))
    moves = np.diff(levels, axis=0)
    moves[np.abs(moves) < 1e-10 * levels[1:]] = 0  # two fits of one listing differ by rounding
    rows = np.concatenate([levels[:1], moves, levels[-1:]]).swapaxes(0, 1)
    names, layers = [*figures, LAST], [str(contract) for contract in after]
    steps = pd.DataFrame(rows.reshape(-1, 2), columns=["expected_loss", "technical_premium"])
    steps.insert(0, "step", names * len(layers))
    steps.insert(0, "layer", np.repeat(layers, len(names)))
    offers = last.terms.offers_for(before), this.terms.offers_for(after)
    rates = [
        (layer, *_rate_change(list(figures), premiums, None if i is None else offers[0][i], offer))
        for layer, premiums, i, offer in zip(
            layers, levels[..., 1].T, earlier, offers[1], strict=True
        )
    ]
    columns = "layer basis last_premium premium change risk_change rate_change"
    table = pd.DataFrame(rates, columns=columns.split())
    table.insert(1, "renews", ["" if i is None else str(before[i]) for i in earlier])
    return Renewal(steps, table, renewal_steps.movements(*claims), tuple(notes))


def _years(
    last: Side, this: Side, claims: tuple[Numbered, Numbered], notes: list[str]
) -> Iterator[tuple[str, tuple[ListingFit, AnnualLoss]]]:
    """The fit and the year after each step. A step that changes nothing is not fitted again."""
    book, view = last.book, last.view
    year = view(book)
    yield FIRST, (book, year)
    for name, listing in renewal_steps.listings(*claims):
        # A profile is this year's exposure.
        before, view = view, this.view if name == "exposure" else view
        if not renewal_steps.same(listing, book.listing) or view is not before:
            try:
                refitted = _refitted(book, listing)
                year, book = view(refitted), refitted
            except InputError as error:
                notes.append(f"The step {name} is part of the next, since alone {error}")
        yield name, (book, year)
    limits = _own_limits(book.listing) if _keeps_limits(this.book) else this.book.next_limits
    if not np.array_equal(limits, book.next_limits):
        book = ListingFit(book.listing, book.choices, book.estimate, limits)
        year = view(book)
    yield "policy limits", (book, year)
    yield "other assumptions", (this.book, this.view(this.book))


def _refitted(book: ListingFit, listing: Listing) -> ListingFit:
    if renewal_steps.same(listing, book.listing):
        return book
    start = book.choices.threshold
    choices = replace(book.choices, gates="warn", threshold=start and max(start, listing.floor))
    limits = _own_limits(listing) if _keeps_limits(book) else book.next_limits
    return ListingFit(listing, choices, estimate(listing, choices), limits)


def _keeps_limits(book: ListingFit) -> bool:
    """Whether next year's limits are just those of the listed claims."""
    return np.array_equal(book.next_limits, _own_limits(book.listing))


def _own_limits(listing: Listing) -> FloatArray:
    return np.sort(listing.limit * listing.index[listing.position])


def _priced(book: ListingFit, year: AnnualLoss, cover: Cover, terms: Terms) -> FloatArray:
    """Each contract's expected loss and technical premium, whatever the checks say."""
    alae = book.alae_loadings(cover).tolist() if book.listing.pro_rata else ()
    results = Quote(replace(year, floor=0.0, draws=None), cover, terms, alae).results
    return np.array([[r.expected[0], r.premium / (1 - terms.costs)] for r in results])


def _refused(side: Side) -> np.ndarray:
    year = replace(side.view(side.book), draws=None)
    return (
        year.price(Quote(year, side.cover, side.terms).contracts)["expected_loss"].isna().to_numpy()
    )


def _matched(before: tuple[Contract, ...], after: tuple[Contract, ...]) -> list[int | None]:
    """For each contract, last year's of its kind that overlaps it and is most like it, if any."""

    def distance(old: Contract, new: Contract) -> float:
        if (type(old), old.is_stop_loss) != (type(new), new.is_stop_loss):
            return np.inf
        ends = np.log(np.clip([np.cumsum(extent(c)) for c in (old, new)], 1e-300, 1e300))
        if ends[:, 0].max() >= ends[:, 1].min():
            return np.inf
        return np.abs(ends[0] - ends[1]) @ [1, 0.5] + 1e-6 * (str(old) != str(new))

    pairs = sorted(
        (distance(b, a), j, i) for j, a in enumerate(after) for i, b in enumerate(before)
    )
    found: list[int | None] = [None] * len(after)
    for gap, new, old in pairs:
        if gap < np.inf and found[new] is None and old not in found:
            found[new] = old
    return found


def _rate_change(
    names: list[str], premiums: FloatArray, last: float | Swing | None, this: float | Swing | None
) -> tuple[str, float, float, float, float, float]:
    offered = isinstance(last, float) and isinstance(this, float)
    before, after = (last, this) if offered else premiums[[0, -1]]
    basis = "offered" if offered else "technical"
    if not premiums[:-1].all():
        return basis, before, after, np.nan, np.nan, np.nan  # type: ignore[return-value]
    risk = np.prod((premiums[1:] / premiums[:-1])[np.isin(names[1:], RISK)])
    return basis, before, after, after / before - 1, risk - 1, after / before / risk - 1  # type: ignore[operator, return-value]
