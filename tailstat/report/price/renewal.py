"""The section that explains each layer's change since last year's job."""

from functools import partial

import numpy as np
import pandas as pd

from tailstat.claims.units import parse_unit
from tailstat.core.errors import InputError
from tailstat.core.text import counted
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.quotes.renewal import Renewal, Side, explain
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.price.pricing import Pricing

_MOST_CLAIMS = 15
_HEADINGS = {
    "last_premium": "Last year's premium",
    "premium": "This year's premium",
    "risk_change": "Change in risk",
    "rate_change": "Rate change after risk",
    "last_year": "Last year",
    "this_year": "This year",
}


def renewal_of(last: Pricing, this: Pricing) -> Renewal:
    """The steps from one job's prices to the other's."""
    units = [parse_unit(pricing.audit.unit or "") for pricing in (last, this)]
    if all(pricing.audit.unit for pricing in (last, this)) and units[0].differs(units[1]):
        raise InputError(
            f"last year's job is in {units[0]}, and this one in {units[1]}. Give both in one unit."
        )
    found = explain(_side(last, "last year's"), _side(this, "this year's"))
    doubts = [f"In last year's job: {note}" for note in last.changed]
    if not last.verdict.supported:
        failed = " and ".join(check.name for check in last.verdict.checks if not check.passed)
        doubts.append(f"Last year's job fails a check: {failed}.")
    return Renewal(found.steps, found.layers, found.claims, (*doubts, *found.notes))


def renewal_section(renewal: Renewal, unit: str, title: str) -> Section:
    """The change, its steps as a table and a waterfall, and the claims behind them."""
    steps = renewal.summary()
    steps = steps.set_axis(_short_names(steps.columns), axis=1)
    blocks: list[Block] = [Paragraph(_lead(steps.sum(axis=1, skipna=False), unit), "lead")]
    blocks += [Paragraph(note, "warning") for note in renewal.notes]
    changes, amounts = ["change", "risk_change", "rate_change"], ["last_premium", "premium"]
    caption = (
        "The change in risk is that from inflation, exposure, policy limits and terms, and the "
        "rate change is what is left of the premium's change after it. The basis is the offered "
        "premiums where both jobs have one, and otherwise the technical ones."
    )
    layers = renewal.layers.assign(layer=steps.columns)
    if renewal.layers["renews"].equals(renewal.layers["layer"]):
        layers = layers.drop(columns="renews")
    names = list(steps.columns)
    table = steps.rename(index=str.capitalize).reset_index()
    how = (
        "Each step prices the layers again, with that change and those above it. Known claims "
        "include the change in their development factors, and late claims that in the reported "
        "shares, so each is measured against what last year's price expected. Other assumptions "
        "are the thresholds and the choices of the fit."
    )
    headings = {name: name for name in names}
    blocks += [
        Table(
            "renewal", layers, caption, _HEADINGS, changes, "n/a", (), amounts, amounts + changes
        ),
        Chart(partial(renewal.plot), "Steps that change nothing are left out."),
        Table(
            "renewal_steps", table, how, headings, absent="refused", amounts=names, estimates=names
        ),
    ]
    if len(claims := renewal.claims):
        counts = claims["status"].value_counts()
        said = "; ".join(f"{status}: {counted(count, 'claim')}" for status, count in counts.items())
        known = claims[~claims["status"].isin(["new year", "dropped year"])]
        shown = pd.concat([known, claims.drop(known.index)]).head(_MOST_CLAIMS)
        caption = f"In the money of their day. In all, {said}. A workbook or JSON has every one."
        money = ["last_year", "this_year", "change"]
        frame = shown.assign(year=shown["year"].astype(str))
        blocks += [
            Heading("The claims that moved most"),
            Table("moved_claims", frame, caption, _HEADINGS, absent="not listed", amounts=money),
        ]
    return Section(title, blocks, model=renewal, printed="always")


def _lead(steps: pd.Series, unit: str) -> str:
    if steps.isna().any():
        return "Not every layer's change can be explained, since a price is refused."
    last, this, moves = steps.iloc[0], steps.iloc[-1], steps.iloc[1:-1]
    if not (moves.abs() > 1e-9 * this).any():
        return f"The technical premium is {words.amount(this, unit)}, as it was last year."
    change = f", {'up' if this > last else 'down'} {abs(this / last - 1):.1%}" if last else ""
    largest = moves.abs().idxmax()
    return (
        f"The technical premium goes from {words.amount(last, unit)} to {words.amount(this, unit)}"
        f"{change}. The largest step is {largest}, which "
        f"{'adds' if moves[largest] > 0 else 'takes off'} "
        f"{words.amount(abs(moves[largest]), unit)}."
    )


def _short_names(layers: pd.Index) -> list[str]:
    names = [name.partition(", ")[0] for name in layers]
    return names if len(set(names)) == len(names) else list(layers)


def _side(pricing: Pricing, whose: str) -> Side:
    if "claim" not in pricing.places:
        raise InputError(
            f"a renewal follows each claim by its number, and {whose} claims have no column of "
            "numbers. Name it with claim_id=."
        )
    numbers = pricing.places["claim"].iloc[pricing.book.listing.row]
    if numbers.isna().any() or (numbers.str.strip() == "").any():
        raise InputError(
            f"some of {whose} claims have no number, so they cannot be followed. Fill them in."
        )

    def view(book: ListingFit) -> AnnualLoss:
        return pricing.years["gross"] if book is pricing.book else pricing.year_of(book)

    labels = np.array(numbers.str.strip().str.upper().tolist())
    return Side(pricing.book, labels, view, pricing.cover, pricing.terms)
