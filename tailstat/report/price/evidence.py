"""What the price page says of the severity: its alphas, and each layer against its experience."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.bounds import with_bounds
from tailstat.core.piecewise import PiecewiseTail
from tailstat.core.text import counted, percent
from tailstat.pricing.experience import layer_trend
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.report.blocks import Block, Heading, Paragraph, Table

_ALPHAS_SHOWN = 5
_HEADINGS = {
    "actual_cost": "Actual cost",
    "expected_cost": "Expected cost",
    "ratio": "Actual over expected",
    "trend": "Trend a year",
    "trend_p_value": "Its p-value",
    "prior_share": "Prior's share",
}


def layer_doubts(found: pd.DataFrame, *, blended: bool) -> Iterator[Paragraph]:
    """From a table `by_layer`: the layers that drift, and how much of each price is the prior's."""
    names = [text.partition(", ")[0] for text in found["layer"]]
    for name, row in zip(names, found.itertuples(), strict=True):
        if row.trend_check == "failed":
            yield Paragraph(
                f"The layer {name} has a trend that its price does not carry on: after the index, "
                f"the odds that a claim reaches it move by {row.trend:+.0%} a year (p-value "
                f"{row.trend_p_value:.2g}). {layer_trend.REMEDY}",
                "warning",
            )
    if not (blended or found.empty) and found["prior_share"].notna().all():
        pairs = zip(found["prior_share"], names, strict=True)
        shares = ", ".join(f"{share:.0%} for {name}" for share, name in pairs)
        yield Paragraph(
            "Part of each price rests on the prior for the severity, and not on these claims: "
            f"{shares}."
        )


def layer_blocks(found: pd.DataFrame) -> list[Block]:
    """The table `by_layer`, as its fit and its trend."""
    if found.empty:
        return []
    costs = ["actual_cost", "expected_cost", "standard_error"]
    fit = found[["layer", "years", "claims", "expected_claims", *costs, "ratio", "prior_share"]]
    caption = (
        "Sums over the years that can see the layer, as if in the priced year and before annual "
        "terms. The standard error is what chance alone does to the actual cost. The prior's share "
        "is one less the credibility of the claims."
    )
    trends = found[["layer", "trend", "trend_p_value", "trend_check"]]
    how = (
        "The yearly change in the odds that a listed claim reaches the layer, after the index. It "
        f"fails beyond {layer_trend.SMALL:.0%} a year with a p-value under {layer_trend.LEVEL}, "
        "and is not tested where few claims lie on either side of the attachment."
    )
    shares, rounded = ["ratio", "prior_share"], [*costs, "expected_claims"]
    return [
        Heading("Actual against expected, by layer"),
        Table("by_layer", fit, caption, _HEADINGS, shares, amounts=costs, estimates=rounded),
        Heading("Trend in each layer"),
        Table("layer_trends", trends, how, _HEADINGS, ["trend"], estimates=["trend_p_value"]),
    ]


def severity_text(book: ListingFit, amount: Callable[..., str]) -> str:
    """Which distribution is fitted, and to how many claims."""
    tail, listed = book.tail, book.listing.amount * book.listing.factor
    count = counted(int(np.sum(book.listing.exceeds & (listed > tail.threshold))), "claim")
    lead = f"The {count} above {amount(tail.threshold, exact=True)} are fitted by a"
    if isinstance(tail, PiecewiseTail):
        return (
            f"{lead} piecewise Pareto distribution, whose alpha changes gradually with the size of "
            f"claim. Beyond {amount(tail.body.knots[-1])}, ten times the largest claim, it stays "
            f"at {book.alpha:.2f}. Unlimited layers and TVaR rest on that rule."
        )
    if book.pareto_weight == 1:
        return f"{lead} Pareto distribution with alpha {book.alpha:.2f}."
    far = f"whose alpha tends to {book.alpha:.2f}" if book.alpha < 10 else "with a light tail"
    return f"{lead} generalised Pareto distribution {far}."


def alpha_table(book: ListingFit, confidence: float) -> list[Block]:
    """A piecewise severity's alpha at round amounts that span the claims, and in the far tail."""
    tail, ends = book.tail, checks.interval_ends(confidence)
    if not isinstance(tail, PiecewiseTail) or tail.draws is None:
        return []
    spread = np.geomspace(1.1 * tail.threshold, book.listing.as_if.max(), _ALPHAS_SHOWN)
    sizes = np.unique([float(f"{size:.2g}") for size in (*spread, 1.1 * tail.body.knots[-1])])
    drawn = tail.draws.take(slice(None))
    assert isinstance(drawn, PiecewiseTail)
    rows = [(x, *with_bounds(tail.alpha_at(x), drawn.alpha_at(x), ends)) for x in sizes]
    frame = pd.DataFrame(rows, columns=["size", "alpha", "alpha_lower", "alpha_upper"])
    caption = "A lower alpha is a heavier tail. The last row holds for all larger claims."
    headings = {"size": "Size of claim", "alpha": "Pareto alpha"}
    return [Table("alphas", frame, caption, headings, amounts=["size"])]


def backtest_lead(scored: pd.DataFrame, confidence: float, amount: Callable[..., str]) -> str:
    """What the layers were priced at and what they paid, from the rows of a backtest."""
    if scored.empty:
        return "No past year and the years before it could all see a layer, so none is tested."
    expected, actual = scored["expected_loss"].sum(), scored["actual"].sum()
    subject = "layer was" if scored["layer"].nunique() == 1 else "layers were"
    return (
        f"Over {counted(scored['year'].nunique(), 'year')}, each priced from those before it, the "
        f"{subject} expected to pay {amount(expected)} and paid "
        f"{amount(actual) if actual else 'nothing'}. A layer's yearly cost fell in its "
        f"{percent(confidence)} range in {scored['inside'].sum()} of "
        f"{counted(len(scored), 'case')}."
    )
