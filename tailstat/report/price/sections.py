"""The sections of a price report."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.measures import BOUNDS
from tailstat.core.result import draw
from tailstat.core.text import counted, percent, significant, with_unit
from tailstat.pricing.contracts.programme import (
    placements,
)
from tailstat.pricing.inputs import given as inputs_given
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.data import findings
from tailstat.report.price import evidence
from tailstat.report.price.exposure import doubts_of
from tailstat.report.price.job import Job
from tailstat.report.price.pricing import Pricing
from tailstat.report.price.tables import price_table
from tailstat.report.settings import settings_table

_PERIODS = (10, 50, 100, 200)
_LEVEL = 0.995
_LARGEST_SHOWN = 10


def doubts(pricing: Pricing) -> list[Block]:
    """What a reader must know before any price: open findings and failed checks."""
    book = pricing.book
    blocks: list[Block] = [
        Paragraph(f"Settle this first. {finding}", "warning") for finding in findings(pricing.audit)
    ]
    if pricing.blend is not None:
        blocks += doubts_of(pricing.blend)
    bearing = {check.name for check in pricing.verdict.checks}
    if names := [c.name for c in book.verdict.checks if not c.passed and c.name in bearing]:
        failed = " and ".join(names)
        shown = (
            'They are shown only because gates="warn" was asked for.'
            if book.tail.gates == "warn"
            else "Only what the claims themselves resolve is shown."
        )
        doubt = f"Do not rely on these prices, since a check failed: {failed}. {shown}"
        blocks.append(Paragraph(doubt, "warning"))
    return blocks


def price_section(pricing: Pricing) -> Section:
    """The tower and its prices, the 1-in-200 year, and whether to trust them."""
    book, prices = pricing.book, pricing.prices
    blocks = doubts(pricing)
    caption = (
        f"Yearly amounts for each layer's share, with no loading, and "
        f"{percent(pricing.confidence)} intervals for the error of the fit. The pure premium is "
        "paid up front, and with the reinstatement premiums it meets the expected loss. "
        "Rate on line is that over the limit."
    )
    if not pricing.named:
        caption += " No layers were named, so these are round amounts that span the claims."
    if any(layer.proportional for layer in pricing.tower):
        caption += (
            f" A proportional treaty's figures count only the claims above "
            f"{pricing.amount(book.floor, exact=True)}, so they are not its whole cost."
        )
    caption += "".join(_few_years(pricing))
    blocks += [Paragraph(note, "warning") for note in pricing.programme.notes]
    blocks += [
        Paragraph(_tower_lead(pricing), "lead"),
        price_table(prices, caption, pricing.cover),
        *_worst_year(pricing),
        *evidence.layer_doubts(pricing.by_layer, blended=pricing.blend is not None),
        pricing.verdict,
    ]
    if pricing.notes:
        blocks.append(Paragraph(" ".join(["About the data:", *pricing.notes]), "note"))
    return Section("The price", blocks, model=book, key="answer", printed="always")


def _few_years(pricing: Pricing) -> Iterator[str]:
    """A layer that attaches under some years' as-if thresholds has no burning cost from those."""
    observed = np.count_nonzero(pricing.book.listing.volume)
    for programme, place in placements(pricing.cover):
        if 0 < (used := pricing.book.burning.of(programme, place).counts.sum()) < observed:
            name = programme.contracts[place].name
            yield f" The burning cost of {name} rests on {used} of the {observed} years."


def _tower_lead(pricing: Pricing) -> str:
    tower, year = pricing.tower, pricing.book.listing.to_year
    kind = "contract" if any(layer.proportional for layer in tower) else "layer"
    subject = f"{pricing.called} of {len(tower)} {kind}s"
    if len(tower) == 1:
        subject = tower[0].name if kind == "contract" else f"layer {tower[0].name}"
    cost = (
        pricing.years["gross"].ceded(pricing.cover).interval("mean", confidence=pricing.confidence)
    )
    if (listing := pricing.book.listing).pro_rata:
        own = pricing.prices["expected_loss"]
        factor = own.sum() / ((own / (1 + pricing.prices["alae_loading"])).sum() or 1)
        cost = [factor * part for part in cost]
        if len(tower) == 1:
            cost = [pricing.prices[f"expected_loss{end}"].item() for end in BOUNDS]
    if math.isnan(cost[0]):
        return f"These data cannot say what the {subject} costs in {year}."
    if math.isinf(cost[0]):
        return f"The {subject} has no finite expected loss. Give every layer a limit."
    burnt = pricing.prices["burning_cost"].sum(skipna=False)
    beside = "" if math.isnan(burnt) else f" Its burning cost is {pricing.amount(burnt)}."
    basis = "" if pricing.blend is None else ", by the blend of experience and exposure"
    if listing.alae is not None:
        basis += ", with ALAE pro rata" if listing.pro_rata else ", with ALAE included"
    return f"In {year} the {subject} is expected to pay {pricing.stated(*cost)}{basis}.{beside}"


def _worst_year(pricing: Pricing) -> Iterator[Paragraph]:
    if math.isnan(pricing.years["gross"].quantile(_LEVEL)):
        yield Paragraph("These data cannot say what a 1-in-200 year costs.", "lead")
        return
    leads = "Gross, 1 year in 200 costs more than", f"Net of the {pricing.called} it is"
    fitted = []
    for lead, (part, year) in zip(leads, pricing.years.items(), strict=True):
        found = year.interval("quantile", _LEVEL, confidence=pricing.confidence)
        if not math.isnan(found[0]):
            predictive = pricing.amount(year.quantile(_LEVEL, predictive=True))
            yield Paragraph(f"{lead} {predictive}.", "lead")
            fitted.append(f"{part}, {pricing.stated(*found)}")
    yield Paragraph(
        "These are predictive figures: they count the error of the fit as part of the risk, so "
        f"they are the ones to hold capital against. The fit alone gives: {'; '.join(fitted)}."
    )
    floor = pricing.amount(pricing.book.floor, exact=True)
    yield Paragraph(
        f"All count only claims above {floor}, the lowest reporting threshold in the money of "
        f"{pricing.book.listing.to_year}, and no reinstatement premiums."
        + " They leave out the pro rata ALAE."
        * pricing.book.listing.pro_rata
    )


def year_section(pricing: Pricing, title: str) -> Section:
    """Return periods of the gross and the net total."""
    confidence, years = pricing.confidence, pricing.years
    gross, net = (
        year.return_periods(_PERIODS, confidence, predictive=True, reach=True)
        for year in years.values()
    )
    columns = {"period": gross["period"].astype(int)}
    for name, table, source in (
        ("largest_claim", gross, "largest_claim"),
        ("gross", gross, "total"),
        ("net", net, "total"),
    ):
        columns |= {name + end: table[source + end] for end in BOUNDS}
    columns |= {"predictive_gross": gross["predictive_total"]}
    columns |= {"predictive_net": net["predictive_total"]}
    frame = pd.DataFrame(columns).assign(within_reach=gross["within_reach"] & net["within_reach"])
    headings = {
        "period": "1 year in",
        "largest_claim": "Largest claim (OEP)",
        "gross": "Gross total (AEP)",
        "net": "Net total (AEP)",
        "predictive_gross": "Gross, predictive",
        "predictive_net": "Net, predictive",
    }
    caption = (
        "A total's quantile is its VaR. The predictive figures count the error of the fit as part "
        "of the risk, so they are the ones to hold capital against."
    )
    blocks: list[Block] = [
        Table("return_periods", frame, caption, headings, (), "refused", (), list(headings)[1:])
    ]
    if pricing.blend is None and (frame["predictive_gross"] < frame["gross"]).any():
        lower = (
            "A predictive figure is below the fitted one here. The predictive figures average "
            "over other severities that fit these claims, and most of those are lighter. Use the "
            "larger of the two."
        )
        blocks.append(Paragraph(lower, "note"))
    means = [year.mean() for year in years.values()]
    if not np.isnan(means).any():
        worst = [pricing.amount(year.expected_shortfall(_LEVEL)) for year in years.values()]
        text = (
            f"The mean year is {pricing.amount(means[0])} gross and {pricing.amount(means[1])} "
            f"net. The mean of the worst 1 in 200 years (TVaR) is {worst[0]} gross and "
            f"{worst[1]} net."
        )
        blocks.append(Paragraph(text))
    if frame["gross"].notna().any():
        named = {name.capitalize(): year for name, year in years.items()}
        how = f"The bands are {percent(confidence)} intervals. The dashed line is at 200 years."
        blocks.append(Chart(partial(draw, "pricing.plot_annual_loss", named, confidence), how))
    return Section(title, blocks, printed="always")


def experience_section(pricing: Pricing, title: str) -> Section:
    """The as-if claims, and each year's recoveries."""
    book, layers = pricing.book, pricing.per_claim
    inputs, to_year = book.by_year().drop(columns="as_if_largest"), book.listing.to_year
    paid = {
        str(programme.contracts[place]): book.burning.recoveries(programme, place)
        for programme, place in placements(pricing.cover)
        if not programme.contracts[place].is_stop_loss
    }
    names, years = list(paid), inputs.assign(**paid)
    claims = book.as_if().nlargest(_LARGEST_SHOWN, "as_if")
    claims = claims[["year", "loss", "index_factor", "development_factor", "as_if"]]
    headings = {
        "as_if_threshold": "As-if threshold",
        "as_if_total": "As-if total",
        "as_if": "As if",
    }
    shown: dict[str, Any] = {"headings": headings, "amounts": [*headings, "loss", *names]}
    blocks: list[Block] = [
        Chart(
            partial(draw, "pricing.plot_burning_cost", book, pricing.cover),
            f"Each claim, indexed to {to_year} and developed if it is open. Inflation raises the "
            "older years' thresholds with their claims.",
        ),
        Table(
            "by_year",
            inputs,
            f"Exposure is relative to {to_year}. Expected claims are the fit's, for that year's "
            "threshold, exposure and reported share.",
            percent=["exposure", "reported"],
            **shown,
        ),
    ]
    if layers:
        caption = (
            f"Each year's as-if losses to a layer are scaled to the volume of {to_year}, and then "
            "meet its annual terms. Burning cost is the mean of these, weighted by exposure times "
            "reported share. A year whose as-if threshold is above the attachment cannot show all "
            "the claims that reach the layer, and is left out."
        )
        recoveries = Table("burning", years[["year", *names]], caption, absent="left out", **shown)
        blocks += [Heading("Burning cost by year"), recoveries]
    blocks += [Heading("The largest claims"), Table("largest_as_if", claims, **shown)]
    return Section(title, blocks)


def fit_section(pricing: Pricing, title: str) -> Section:
    """The fitted frequency and severity, against the claims."""
    book, confidence = pricing.book, pricing.confidence
    expected, lower, upper = book.count_interval(confidence=confidence)
    lead = (
        f"{book.listing.to_year} is expected to bring {significant(expected)} claims above "
        f"{pricing.amount(book.floor, exact=True)} "
        f"({percent(confidence)} range: {lower:,} to {upper:,})."
    )
    table = book.summary(confidence).rename(
        columns=lambda c: c if c == "estimate" else f"estimate_{c}"
    )
    alphas = evidence.alpha_table(book, confidence)
    table = table.loc[["claims_per_year", "dispersion"]] if alphas else table
    names = {"claims_per_year": "Claims a year", "alpha": "Pareto alpha"}
    names |= {
        name: with_unit(name.title(), pricing.audit.unit or "") for name in ("threshold", "scale")
    }
    table.insert(0, "parameter", [names.get(name, name.capitalize()) for name in table.index])
    chart = partial(draw, "pricing.plot_listing", book, pricing.cover, confidence)
    blocks: list[Block] = [
        Paragraph(lead, "lead"),
        Paragraph(evidence.severity_text(book, pricing.amount)),
        Chart(chart, "Past the last dot, a layer's cost rests on the fitted severity alone."),
        Table("parameters", table, "Dispersion is the variance of the yearly count over its mean."),
        *alphas,
        *evidence.layer_blocks(pricing.by_layer),
    ]
    return Section(title, blocks)


def sensitivity_section(pricing: Pricing, title: str) -> Section:
    """How each layer's expected loss moves with the assumptions."""
    found = pricing.book.sensitivity(pricing.cover).drop_duplicates(["change", "layer"])
    others = found[found["change"] != "as fitted"]
    if others["ratio"].isna().all():
        return Section(title, [Paragraph("No price could be given, so none can be varied.")])
    worst = others.loc[(others["ratio"] - 1).abs().idxmax()]
    move, name = worst["ratio"] - 1, worst["layer"].partition(", ")[0]
    more = f"{abs(move):.0%} {'more' if move > 0 else 'less'}"
    if move >= 2:
        more = f"{significant(1 + move, 2)} times as much"
    lead = (
        f"The layer {name} costs {more} with {worst['change']}, the largest change of those tried."
    )
    names = list(found["layer"].unique())
    table = pd.DataFrame(others["ratio"].to_numpy().reshape(-1, len(names)), columns=names)
    table.insert(0, "change", [name[0].upper() + name[1:] for name in others["change"].unique()])
    caption = (
        "Each layer's expected loss after one change, as a share of that by experience. "
        "The intervals allow for the severity, but take the index and the other inputs as given."
    )
    return Section(
        title, [Paragraph(lead, "lead"), Table("sensitivity", table, caption, percent=names)]
    )


def backtest_section(pricing: Pricing, title: str) -> Section:
    """Each past year priced from those before it."""
    layers, confidence = pricing.per_claim, pricing.confidence
    found = pricing.book.backtest(pricing.cover, confidence) if layers else pd.DataFrame()
    if found.empty:
        text = "A backtest needs a per-claim layer, and a year with enough claims before it."
        return Section(title, [Paragraph(text)])
    found = found.drop_duplicates(["year", "layer"])
    years = found.drop_duplicates("year")
    held = int(years["claims"].between(years["claims_lower"], years["claims_upper"]).sum())
    counts = (
        f"The number of claims fell in its {percent(confidence)} range in {held} of "
        f"{counted(len(years), 'year')}."
    )
    scored = found.dropna(subset="actual")
    scored = scored.assign(
        inside=scored["actual"].between(scored["lower"], scored["upper"] * (1 + 1e-9))
    )
    totals = scored.groupby("layer", sort=False, as_index=False).agg(
        years=("year", "size"),
        expected=("expected_loss", "sum"),
        actual=("actual", "sum"),
        in_range=("inside", "sum"),
    )
    totals[["expected", "actual"]] = totals[["expected", "actual"]].map(lambda x: float(f"{x:.3g}"))
    caption = "Rounded sums over those years, in the priced year's money and at their own volume."
    if doubted := int((~years["supported"]).sum()):
        caption += f" In {counted(doubted, 'year')} the earlier fit failed a check; it is counted."
    chart = partial(draw, "pricing.plot_backtest", found)
    blocks: list[Block] = [
        Paragraph(evidence.backtest_lead(scored, confidence, pricing.amount), "lead"),
        Paragraph(counts),
        Table(
            "backtest",
            totals,
            caption,
            {"in_range": "Years in range"},
            amounts=["expected", "actual"],
        ),
        Chart(chart, "A range holds the year's own chance and the error of the earlier fit."),
    ]
    return Section(title, blocks)


def settings_section(pricing: Pricing, title: str) -> Section:
    """What a reviewer needs to run it again."""
    given = {name: value for name, value in pricing.inputs.items() if name != "layers"}
    given |= (
        {"programme": str(pricing.cover)}
        if pricing.called == "programme"
        else {"layers": pricing.tower}
    )
    return Section(title, job_settings(given, pricing.job), printed="never")


def job_settings(given: Mapping[str, Any], job: Job) -> list[Block]:
    """The inputs in words, and as the lines of their job."""
    rows = {
        one.title: inputs_given.shown(one, given[name])
        for name, one in INPUTS.items()
        if name in given and name != "random_state"
    }
    caption = "Saved as a .toml file beside its inputs, these lines repeat the run."
    lines = Table("job_file", pd.DataFrame({"line": job.lines()}), caption, {"line": "Job"})
    return [settings_table(rows, given.get("random_state", 0)), lines]


REST = (
    ("year", "The year, gross and net", year_section),
    ("experience", "As-if claims and burning cost", experience_section),
    ("fit", "The fit against experience", fit_section),
    ("sensitivity", "What moves the price", sensitivity_section),
    ("backtest", "Backtest", backtest_section),
    ("settings", "Settings", settings_section),
)
