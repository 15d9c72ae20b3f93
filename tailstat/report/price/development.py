"""The section of a price report on claim histories: their triangles, and the factors taken."""

from collections.abc import Iterator
from functools import partial

from tailstat.core.result import draw
from tailstat.core.text import counted, with_unit
from tailstat.pricing.experience.triangles import Development
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.price.pricing import Pricing

_FACTORS = {
    "age": "Age in months",
    "ibner_factor": "IBNER factor",
    "reported": "Reported share",
    "given": "Given by you",
}
_STEPS = {
    "age": "From age",
    "selected_link_ratio": "Selected link ratio",
    "selected_count_ratio": "Selected count ratio",
}
_TRIANGLES = {
    "incurred": "Incurred of claims above the threshold",
    "counts": "Number of claims above the threshold",
    "link_ratios": "Link ratios of open claims",
    "paid": "Paid on claims above the threshold",
}
_LONG = 1e6  # amounts of this size make a triangle too wide for the page


def development_section(pricing: Pricing, title: str) -> Section:
    """What is added to the claims of each year, and the evidence for it."""
    found = pricing.book.development
    assert found is not None
    factors = found.factors if found.factors["given"].any() else found.factors.drop(columns="given")
    blocks: list[Block] = [
        Paragraph(_lead(pricing), "lead"),
        Table(
            "development_factors",
            factors.round(3),
            "The IBNER factor takes a year's open claims to their ultimate amounts, on average. A "
            "claim twice the size of another has 2 to the power of the size exponent times its "
            "factor. The reported share leaves room for IBNR: claims that are still to pass the "
            "reporting threshold, less those that will fall back. To select your own, pass "
            "development_factors= or reported=, and tail_factor= for later development.",
            _FACTORS,
            ["reported"],
        ),
        Chart(
            partial(draw, "development.plot_development", found),
            "The selected ratios are the observed ones, smoothed by their credibility.",
        ),
        Table(
            "development_steps",
            found.steps.round(3),
            "Link ratios are those of claims that were open and above the reporting threshold. "
            "Count ratios are taken after the IBNER factors, so that growth is not counted twice.",
            _STEPS,
        ),
        *_triangles(found, pricing.audit.unit or ""),
    ]
    if found.payments is not None:
        caption = "The share of a claim that is paid, in years from the start of its year of loss."
        payments = Table("payment_pattern", found.payments, caption, percent=["share"])
        blocks += [Heading("Payment pattern"), payments]
    return Section(title, blocks, printed="gist")


def _lead(pricing: Pricing) -> str:
    listing, found = pricing.book.listing, pricing.book.development
    assert found is not None
    indexed = (listing.amount * listing.index[listing.position])[listing.is_open].sum()
    growth = listing.as_if[listing.is_open].sum() / indexed - 1 if indexed else 0.0
    late = listing.exposure.sum() / listing.volume.sum() - 1
    return (
        f"IBNER moves the {counted(int(listing.is_open.sum()), 'open claim')} by {growth:+.0%}, "
        f"and IBNR the number of claims by {late:+.0%}. The intervals include the error of both."
    )


def _triangles(found: Development, unit: str) -> Iterator[Block]:
    in_thousands = bool(found.incurred.max().max() >= _LONG)
    for name, heading in _TRIANGLES.items():
        if getattr(found, name) is None:
            continue
        table = found.triangle(name).set_index("year")
        if name in ("incurred", "paid"):
            heading = with_unit(heading + ", in thousands" * in_thousands, unit)
            table = (table / 1000).round() if in_thousands else table
        yield Heading(heading)
        caption = "By year of loss and age in months, before indexing."
        yield Table(f"{name}_triangle", table.round(2).reset_index(), caption, absent="")
