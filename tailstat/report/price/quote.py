"""The sections that give the quote, and that compare programmes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.names import listed
from tailstat.core.text import figure, percent
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.contracts.programme import Cover, as_contracts
from tailstat.pricing.quotes.comparison import compare_programmes
from tailstat.pricing.quotes.quote import BUILD_UP, OFFERED, RATES, Quote
from tailstat.pricing.quotes.terms import NAMES, Swing, Terms
from tailstat.report import words
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.price.tables import bounds_of

_PARTS = {
    "expected_loss": "Expected loss",
    "discount": "Discount",
    "loading": "Loading for risk",
    "brokerage": "Brokerage",
    "expenses": "Expenses",
    "reinstatement_credit": "Less reinstatement premiums",
    "technical_premium": "Technical premium",
}
_HEADINGS = {
    "rate_on_subject_premium": "Rate on subject premium",
    "payback": "Payback, years",
    "offered_loss_ratio": "Expected loss ratio",
    "chance_of_loss": "Chance of a loss",
    "net_quantile": "Net 1-in-200",
    "net_mean": "Net mean",
    "recoveries": "Expected recoveries",
    "cost_of_capital_saved": "Margin over capital saved",
}


def is_quoted(inputs: Mapping[str, Any]) -> bool:
    """Whether the inputs ask for a quote. A payment pattern alone serves an index clause."""
    return bool(inputs.keys() & set(NAMES) - {"payment_pattern"})


def quote_section(
    quote: Quote, table: pd.DataFrame, doubts: Sequence[Block], confidence: float, unit: str
) -> Section:
    """Each contract's premium, how it is built up, and what an offer would bring."""
    terms, total = quote.terms, table["technical_premium"].sum(skipna=False)
    lead = "These data cannot give a technical premium for every contract."
    if not np.isnan(total):
        lead = f"The technical premium is {words.amount(total, unit)}"
        if terms.subject_premium:
            lead += f", a rate of {percent(float(f'{table[RATES[0]].sum():.3g}'))}"
        loss = words.amount(table["expected_loss"].sum(), unit)
        if reinstated := -table["reinstatement_credit"].sum():
            more = words.amount(reinstated, unit)
            lead += (
                f". Reinstatements are expected to add {more}, against an expected loss of {loss}."
            )
        else:
            lead += f", for an expected loss of {loss}."
    rates = [name for name in RATES if name != RATES[0] or terms.subject_premium]
    shown = table[["layer", "technical_premium", *rates, "expected_loss"]]
    caption = (
        "Yearly amounts for each contract's share; rates are for 100% of a layer. The premium is "
        "paid up front, and the loss ratio counts the expected reinstatement premiums too."
    )
    if len(bounds_of(table)) > 1:
        # As text, so that a wide interval does not take its digits from the premium beside it.
        ends = table[["expected_loss_lower", "expected_loss_upper"]].to_numpy()
        spans = [
            "refused" if np.isnan(pair).any() else words.span(pair[0], pair[1]) for pair in ends
        ]
        shown = shown.assign(its_interval=spans)
        caption += (
            f" The {percent(confidence)} interval is for the error of the fit, which the premium "
            "has too and is not loaded for."
        )
    blocks: list[Block] = [
        *doubts,
        Paragraph(lead, "lead"),
        Table(
            "quote",
            shown,
            caption,
            _HEADINGS,
            [name for name in rates if name != "payback"],
            "refused",
            rates,
            ["expected_loss", "technical_premium"],
            ["expected_loss", "technical_premium", *rates],
        ),
        Heading("From the expected loss to the premium"),
        _build_up(quote, table),
    ]
    if terms.offered:
        blocks += [Heading("The offer"), _offer(quote, table)]
    return Section("The quote", blocks, table, "quote", printed="always")


def comparison_section(
    year: AnnualLoss, cover: Cover, inputs: Mapping[str, Any], terms: Terms, unit: str, title: str
) -> Section:
    """The priced programme beside the others that were named."""
    loadings = {name: value for name, value in vars(terms).items() if name != "offered"}
    predictive = year.draws is not None
    found = compare_programmes(year, [cover, *inputs["compare"]], predictive=predictive, **loadings)
    table, blocks = found.table, []
    if table["capital_saved"].notna().all():
        best = table.loc[table["capital_saved"].idxmax()]
        lead = (
            f"The most capital, {words.amount(best['capital_saved'], unit)}, is saved by "
            f"{best['programme']}, at a cost of {words.amount(best['cost'], unit)}."
        )
        blocks.append(Paragraph(lead, "lead"))
    caption = (
        "Cost is the expected premium, reinstatements included, and the margin is that less the "
        f"recoveries{', all at present values' * bool(terms.discount)}. Net figures are of claims "
        f"alone. Capital is the {'predictive ' * predictive}"
        "1-in-200 less the mean. A programme pays where its margin over the capital saved is under "
        "the cedant's own cost of capital."
    )
    amounts, last = list(table.columns[1:-1]), ["cost_of_capital_saved"]
    shown = Table("programmes", table, caption, _HEADINGS, last, "refused", last, amounts, amounts)
    chart = Chart(found.plot, "Lower is safer, and further left is cheaper.")
    return Section(title, [*blocks, shown, chart], model=found, printed="always")


def _build_up(quote: Quote, table: pd.DataFrame) -> Table:
    parts = [name for name in BUILD_UP if name == BUILD_UP[0] or table[name].fillna(0).any()]
    names = [contract.name for contract in as_contracts(quote.contracts)]
    names = [f"{n} ({i})" if names.count(n) > 1 else n for i, n in enumerate(names, 1)]
    amounts = table[[*parts, "technical_premium"]].set_axis(names).T
    if len(names) > 1:
        amounts["Total"] = amounts.sum(axis=1, skipna=False)
    # One precision for all, so that each column can be seen to add up.
    least = np.nan_to_num(table["technical_premium"][table["technical_premium"] > 0].min(), nan=1)
    amounts = amounts.round(3 - int(np.floor(np.log10(min(least, 1e300)))))
    frame = amounts.rename(index=_PARTS).reset_index(names="part")
    headings = {name: name for name in amounts} | {"part": "Part"}
    return Table(
        "build_up", frame, _basis(quote.terms), headings, absent="refused", amounts=[*amounts]
    )


def _basis(terms: Terms) -> str:
    said = []
    if terms.sd_loading:
        said.append(f"The loading is {figure(terms.sd_loading)} standard deviations")
    if terms.cost_of_capital:
        level = percent(terms.capital_level)
        said.append(f"The loading is {percent(terms.cost_of_capital)} of the {level} TVaR")
    said = [f"{text} of the reinsurer's result, after reinstatement premiums." for text in said]
    if terms.costs:
        shares = f"{percent(terms.brokerage)} and expenses {percent(terms.expenses)}"
        said.append(f"Brokerage is {shares} of every premium.")
    if terms.discount:
        said.append(f"Each contract's own payments are discounted at {percent(terms.discount)}.")
    if terms.payment_pattern:
        mean = sum(time * share for time, share in terms.payment_pattern)
        said.append(f"Claims are paid after {mean:.1f} years on average.")
    return " ".join(said) or "No loading was given."


def _offer(quote: Quote, table: pd.DataFrame) -> Table:
    made = [offer is not None for offer in quote.offers]
    frame = table.loc[made, ["layer", *OFFERED]].assign(
        layer=lambda t: t["layer"].str.split(", ").str[0]
    )
    caption = "The result is the reinsurer's, after brokerage and expenses."
    if swings := [offer for offer in quote.offers if isinstance(offer, Swing)]:
        caption += f" A swing rate's premium is its mean, under {listed(swings)}."
    amounts, shares = [OFFERED[0], OFFERED[2]], [OFFERED[1], OFFERED[3]]
    return Table("offer", frame, caption, _HEADINGS, shares, "refused", (), amounts, OFFERED)
