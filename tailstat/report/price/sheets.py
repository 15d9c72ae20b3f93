"""The sheets of a price workbook that a reviewer can change: inputs, and formulas on them.

Each formula carries our own value, which a spreadsheet shows until it recalculates.
"""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.io.output import Formula, Sheet
from tailstat.pricing.contracts.cession import cede
from tailstat.pricing.contracts.programme import Programme
from tailstat.pricing.inputs import index as inflation
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import is_by_year
from tailstat.pricing.inputs.yearly import yearly
from tailstat.report.price.formulas import (
    formulas,
    on_claim,
    on_year,
    or_unlimited,
    resolved,
    term,
    terms_of,
    within,
)
from tailstat.report.price.pricing import Pricing

_FACTOR = "0.0000"


def live_sheets(pricing: Pricing) -> dict[str, Sheet]:
    """From the inputs and the terms, through each claim and each year, to the burning cost."""
    money = "#,##0" if np.median(pricing.book.listing.amount) >= 1000 else "#,##0.000"
    builders = {
        "inputs": _inputs,
        "terms": _terms,
        "claims": _claims,
        "recoveries": _recoveries,
        "burning_cost": _burning_cost,
    }
    built = {name: build(pricing) for name, build in builders.items()}
    cells = resolved({name: columns for name, (columns, _, _) in built.items()})
    return {
        name: Sheet(pd.DataFrame(cells[name]), {}, dict.fromkeys(columns, money) | formats, [note])
        for name, (columns, formats, note) in built.items()
    }


_Built = tuple[dict[str, Any], dict[str, str], str]


def _inputs(pricing: Pricing) -> _Built:
    listing, given = pricing.book.listing, pricing.inputs
    years, index = np.append(listing.years, listing.to_year), given.get("index")
    observed, exposure = np.append(listing.exposure > 0, True), np.zeros(years.size)
    exposure[observed] = yearly({"exposure": 1, **given}, "exposure", years[observed])

    def past(values: Any) -> list[Any]:
        return [*values.tolist(), None]

    rate: list[Any] = [None] * years.size
    levels: Any = 100 * listing.index[0] / np.append(listing.index, 1)
    if is_by_year(index):
        levels = inflation.levels(given, listing.years, listing.to_year)
    else:
        rate[0], levels = float(index or 0), formulas("=100*(1+$I$2)^(A#-$A$2)", levels)
    closed, still_open = (listing.windows.volume > 0).astype(int)
    columns = {
        "Year": years,
        "Index": levels,
        "Exposure": exposure,
        "Reported share": past(listing.reported),
        "Reporting threshold": past(listing.threshold),
        "Development factor": past(listing.development),
        "Has closed claims": past(closed),
        "Has open claims": past(still_open),
        "Yearly inflation": rate,
    }
    if listing.size_exponent is not None:
        columns["Size exponent"] = past(listing.size_exponent)
    formats = dict.fromkeys(("Year", "Has closed claims", "Has open claims"), "0")
    formats |= {"Index": "0.00##", "Exposure": "#,##0.00##", "Development factor": _FACTOR}
    formats["Size exponent"] = _FACTOR
    # No formula reads the other inputs by year, which stand here for the record.
    for one in (INPUTS[name] for name in given if INPUTS[name].by_year):
        if one.title not in columns and not isinstance(value := given[one.name], str):
            by_year = value if is_by_year(value) else dict.fromkeys(listing.years, value)
            columns[one.title] = [by_year.get(year) for year in years]
            formats[one.title] = one.each.cell
    note = (
        "The last row is the priced year. Changes here and in 'terms' reach 'claims', 'recoveries' "
        "and 'burning_cost'. The fitted prices are values, and change only in a new run."
    )
    return columns, formats | {"Reported share": "0.0%", "Yearly inflation": "0.00%"}, note


def _burnt(pricing: Pricing) -> Programme:
    """The stages up to the last that has a burning cost."""
    programme = pricing.programme
    pairs = zip(programme.stage_of, programme.contracts, strict=True)
    return programme.first(max((stage + 1 for stage, c in pairs if not c.is_stop_loss), default=0))


def _terms(pricing: Pricing) -> _Built:
    programme, burning = _burnt(pricing), pricing.book.burning
    columns, starts = terms_of(programme.contracts), []
    for place, contract in enumerate(programme.contracts):
        start = max(burning.reached_from(programme, place), -1)
        own = not (programme.stage_of[place] or contract.proportional or contract.is_stop_loss)
        starts.append(Formula(f"={term('Attachment', place)}", start) if own else start)
    columns |= {"Stage": np.add(programme.stage_of, 1), "Years count from": starts}
    note = (
        "Each stage sees what the earlier ones leave. The annual limit allows for reinstatements, "
        "and an empty limit is none. A franchise attaches at its own amount, and pays at once what "
        "lies between the layer's attachment and that. A year counts if its as-if threshold is at "
        "or below the last column."
    )
    shares = {name: "0.0%" for name in columns if name.startswith("Share")}
    return columns, {"Layer": "", "Stage": "0"} | shares, note


def _claims(pricing: Pricing) -> _Built:
    listing, burning = pricing.book.listing, pricing.book.burning
    claim, next_limit, chance = burning.rows
    last = listing.years.size + 1

    def of_year(sheet: str, column: str) -> str:
        return f"INDEX({sheet}!${column}$2:${column}${last},MATCH(B#,inputs!$A$2:$A${last},0))"

    factor, as_if = of_year("inputs", "F"), within("C#*F#*G#", "D#", "*F#")
    if listing.size_exponent is not None:
        factor += f"*(C#/{of_year('inputs', 'E')})^{of_year('inputs', 'J')}"
    note = "As if is the loss times both factors, within its indexed policy limit."
    further: dict[str, Any] = {}
    if np.isfinite(next_limit).any():
        as_if = within(as_if, "{Next year's limit}#")
        further["Next year's limit"] = map(or_unlimited, next_limit)
        note += " It is then cut at next year's limit."
    if listing.alae is not None:
        further["ALAE"] = listing.alae[claim]
        further["As-if ALAE"] = formulas("={ALAE}#*F#*G#", listing.as_if_alae[claim])
        if not listing.pro_rata:
            as_if += "+{As-if ALAE}#"
            note += " The as-if ALAE is added after any limit."
        burnt = _burnt(pricing)
        for place in range(len(burnt.contracts) * listing.pro_rata):
            further[f"ALAE in layer {place + 1}"] = formulas(
                f"=IF(H#>0,{{In layer {place + 1}}}#*{{As-if ALAE}}#/H#,0)",
                burning.shared_expenses(burnt, place),
            )
    if chance[0] < 1:
        further["Chance"] = chance
        note += " A claim has a row for each such limit, with that limit's chance."
    columns = {
        "Data row": pricing.places["row"].to_numpy()[listing.row[claim]],
        "Year": listing.year[claim],
        "Loss": listing.amount[claim],
        "Policy limit": map(or_unlimited, listing.limit[claim]),
        "Open": listing.is_open[claim].astype(int),
        "Index factor": formulas(
            f"={of_year('recoveries', 'B')}", listing.index[listing.position[claim]]
        ),
        "Development factor": formulas(f"=IF(E#=1,{factor},1)", listing.developed[claim]),
        "As if": formulas(f"={as_if}", burning.claims.amounts),
        **_ceded_claims(pricing, of_year("recoveries", "D")),
        **further,
    }
    for name in pricing.places.columns[1:]:
        columns[name.capitalize()] = pricing.places[name].to_numpy()[listing.row[claim]]
    formats = dict.fromkeys(("Data row", "Year", "Open"), "0")
    factors = "Index factor", "Development factor", "Chance", "Ceded share"
    return columns, formats | {n: _FACTOR for n in columns if n.startswith(factors)}, note


def _ceded_claims(pricing: Pricing, volume: str) -> dict[str, Any]:
    """What falls to each contract of each claim, and what each stage leaves for the next."""
    programme, burning = _burnt(pricing), pricing.book.burning
    each = cede(programme, burning.claims, by_claim=True).by_claim
    chance = "*{Chance}#" * bool(burning.rows.chance[0] < 1)
    columns: dict[str, Any] = {}
    amount, left, place = "H#", burning.claims.amounts, 0
    for number, stage in enumerate(programme.stages, 1):
        recovered, before = [], left
        for contract in stage:
            (inside, paid), name = each[place], f"In layer {place + 1}"
            part = on_claim(contract, place, amount)
            if contract.needs_sums_insured:
                whole, heading = contract.claim_payout(before), f"Ceded share, layer {place + 1}"
                columns[heading] = np.divide(inside, whole, out=0 * whole, where=whole > 0)
                part += f"*{{{heading}}}#"
            columns[f"{name}: {contract.name}"] = formulas(f"={part}", inside)
            recovered.append(on_year(contract, place, f"{{{name}}}#"))
            if contract.has_annual_terms:  # it pays what this claim adds to the year so far
                so_far, own = _summed("", "B#", name, "#", bool(chance)), f"{{{name}}}#{chance}"
                ends = (f"({so_far}{less})/{volume}" for less in ("", f"-{own}"))
                rise = "-".join(on_year(contract, place, end) for end in ends)
                recovered[-1] = f"({rise})*{volume}{chance.replace('*', '/')}"
            left, place = left - paid, place + 1
        if number < len(programme.stages):
            columns[f"Left after stage {number}"] = formulas(
                f"={'-'.join([amount, *recovered])}", left
            )
            amount = f"{{Left after stage {number}}}#"
    return columns


def _summed(sheet: str, year: str, heading: str, last: str, weighted: bool) -> str:
    """The sum of a column of 'claims' over one year's rows, down to the `last`."""
    years, values, chances = (
        f"{sheet}${{claims!{name}}}$2:${{claims!{name}}}{last}"
        for name in ("Year", heading, "Chance")
    )
    if weighted:
        return f"SUMPRODUCT(({years}={year})*{values}*{chances})"
    return f"SUMIF({years},{year},{values})"


def _recoveries(pricing: Pricing) -> _Built:
    listing, burning, programme = pricing.book.listing, pricing.book.burning, _burnt(pricing)
    priced, rows = listing.years.size + 2, burning.rows
    volume = f"=inputs!C#/inputs!$C${priced}*inputs!D#{'*B#' * listing.monetary_exposure}"
    start = "=inputs!E#*B#*MAX(inputs!G#,inputs!H#*inputs!F#)"
    columns: dict[str, Any] = {
        "Year": formulas("=inputs!A#", listing.years),
        "Index factor": formulas(f"=inputs!$B${priced}/inputs!B#", listing.index),
        "As-if threshold": formulas(start, listing.complete_from * (listing.volume > 0)),
        "Volume": formulas(volume, listing.volume),
    }
    formats = {"Year": "0", "Index factor": _FACTOR, "Volume": _FACTOR}
    for place, contract in enumerate(programme.contracts):
        found, name = burning.of(programme, place), f"Layer {place + 1}"
        last, weighted = f"${rows.claim.size + 1}", bool(rows.chance[0] < 1)
        summed = _summed("claims!", "A#", f"In layer {place + 1}", last, weighted)
        sees = f"=IF(AND(D#>0,C#<={term('Years count from', place)}*1.000000001),1,0)"
        paid = on_year(contract, place, f"{{{name}: claims}}#/D#")
        columns[f"{name}: claims"] = formulas(f"={summed}", found.subject * listing.volume)
        if listing.pro_rata:
            shared = _summed("claims!", "A#", f"ALAE in layer {place + 1}", last, weighted)
            columns[f"{name}: with ALAE"] = formulas(
                f"=IF({{{name}: claims}}#>0,1+{shared}/{{{name}: claims}}#,1)",
                1 + burning.loadings(programme, place),
            )
            paid, formats[f"{name}: with ALAE"] = f"({paid})*{{{name}: with ALAE}}#", _FACTOR
        columns[f"{name}: year counts"] = formulas(sees, found.counts.astype(int))
        columns[f"{name}: recovery"] = formulas(
            f"=IF({{{name}: year counts}}#=1,{paid},0)", found.paid * found.counts
        )
        formats[f"{name}: year counts"] = "0"
    note = (
        "Volume is exposure over the priced year's, times the reported share. A year's claims are "
        "divided by it before they meet the annual terms, so a recovery is at next year's volume."
    )
    return columns, formats, note


def _burning_cost(pricing: Pricing) -> _Built:
    listing, programme = pricing.book.listing, _burnt(pricing)
    fitted = dict(zip(pricing.prices["layer"], pricing.prices["expected_loss"], strict=True))

    def years(heading: str) -> str:
        cell = f"${{recoveries!{heading}}}$"
        return f"recoveries!{cell}2:{cell}{listing.years.size + 1}"

    rows = []
    for place, contract in enumerate(programme.contracts):
        found, name, row = (
            pricing.book.burning.of(programme, place),
            f"Layer {place + 1}",
            place + 2,
        )
        counts, volume = years(f"{name}: year counts"), listing.volume * found.counts
        loaded = f",{years(f'{name}: with ALAE')}" * listing.pro_rata
        inside = f"{term('Share', place)}*SUMPRODUCT({counts},{years(f'{name}: claims')}{loaded})"
        paid = f"=SUMPRODUCT({years(f'{name}: recovery')},{years('Volume')})"
        rows.append(
            (
                str(contract),
                Formula(paid, found.paid @ volume),
                Formula(f"=SUMPRODUCT({counts},{years('Volume')})", volume.sum()),
                Formula(f'=IF(C{row}>0,B{row}/C{row},"")', found.cost),
                fitted[str(contract)],
                Formula(f'=IF(C{row}>0,{inside}/C{row},"")', found.before_terms),
            )
        )
    headings = "Layer", "Recoveries", "Volume", "Burning cost", "Fitted expected loss"
    named = enumerate((*headings, "Burning cost before annual terms"))
    note = (
        "Recoveries are each year's times its volume. A stop loss has no burning cost, since the "
        "years differ in threshold."
    )
    columns = {heading: [row[place] for row in rows] for place, heading in named}
    return columns, {"Layer": "", "Volume": _FACTOR}, note
