"""The sheets of a price workbook that a reviewer can change: inputs, and formulas on them.

Each formula carries our own value, which a spreadsheet shows until it recalculates.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from tailstat.io.output import Formula, Sheet
from tailstat.pricing.inputs import index as inflation
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.given import is_by_year
from tailstat.pricing.inputs.yearly import yearly
from tailstat.report.price.sections import Pricing

_FACTOR = "0.0000"
_FIRST_LAYER_OF_CLAIMS, _FIRST_LAYER_OF_YEARS = 8, 4  # columns, from 0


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
    sheets = {}
    for name, build in builders.items():
        columns, formats, note = build(pricing)
        frame = pd.DataFrame({heading: list(cells) for heading, cells in columns.items()})
        sheets[name] = Sheet(frame, {}, dict.fromkeys(columns, money) | formats, [note])
    return sheets


_Built = tuple[dict[str, Any], dict[str, str], str]


def _formulas(text: str, values: Iterable[Any]) -> list[Formula]:
    """One formula for each row, with its number in place of #."""
    return [Formula(text.replace("#", str(row)), value) for row, value in enumerate(values, 2)]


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
        rate[0], levels = float(index or 0), _formulas("=100*(1+$I$2)^(A#-$A$2)", levels)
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


def _terms(pricing: Pricing) -> _Built:
    layers = pricing.per_claim
    columns = {
        "Layer": map(str, layers),
        "Attachment": [layer.attachment for layer in layers],
        "Limit": [_or_unlimited(layer.limit) for layer in layers],
        "Share": [layer.share for layer in layers],
        "Aggregate deductible": [layer.aggregate_deductible for layer in layers],
        "Annual limit": [_or_unlimited(layer.annual_limit) for layer in layers],
    }
    note = "The annual limit allows for reinstatements. An empty limit is none."
    return columns, {"Layer": "", "Share": "0.0%"}, note


def _or_unlimited(limit: float) -> float | None:
    return None if np.isinf(limit) else limit


def _within(amount: str, limit: str, factor: str = "") -> str:
    """The amount, cut at the limit in a cell unless that is empty."""
    return f"IF(ISNUMBER({limit}),MIN({amount},{limit}{factor}),{amount})"


def _claims(pricing: Pricing) -> _Built:
    listing = pricing.book.listing
    last = listing.years.size + 1

    def of_year(sheet: str, column: str) -> str:
        return f"INDEX({sheet}!${column}$2:${column}${last},MATCH(B#,inputs!$A$2:$A${last},0))"

    factor = of_year("inputs", "F")
    if listing.size_exponent is not None:
        factor += f"*(C#/{of_year('inputs', 'E')})^{of_year('inputs', 'J')}"
    columns = {
        "Data row": pricing.places["row"].to_numpy()[listing.row],
        "Year": listing.year,
        "Loss": listing.amount,
        "Policy limit": map(_or_unlimited, listing.limit),
        "Open": listing.is_open.astype(int),
        "Index factor": _formulas(
            f"={of_year('recoveries', 'B')}", listing.index[listing.position]
        ),
        "Development factor": _formulas(f"=IF(E#=1,{factor},1)", listing.developed),
        "As if": _formulas(f"={_within('C#*F#*G#', 'D#', '*F#')}", listing.as_if),
    }
    for row, layer in enumerate(pricing.per_claim, 2):
        inside = _within(f"MAX(H#-terms!$B${row},0)", f"terms!$C${row}")
        columns[f"In layer {row - 1}: {layer.name}"] = _formulas(
            f"={inside}", layer.per_claim(listing.as_if)
        )
    for name in pricing.places.columns[1:]:
        columns[name.capitalize()] = pricing.places[name].to_numpy()[listing.row]
    formats = dict.fromkeys(("Data row", "Year", "Open"), "0")
    formats |= dict.fromkeys(("Index factor", "Development factor"), _FACTOR)
    return (
        columns,
        formats,
        "As if is the loss times both factors, within its indexed policy limit.",
    )


def _recoveries(pricing: Pricing) -> _Built:
    listing = pricing.book.listing
    priced, last = listing.years.size + 2, listing.amount.size + 1
    volume = f"=inputs!C#/inputs!$C${priced}*inputs!D#{'*B#' * listing.monetary_exposure}"
    start = "=inputs!E#*B#*MAX(inputs!G#,inputs!H#*inputs!F#)"
    columns: dict[str, Any] = {
        "Year": _formulas("=inputs!A#", listing.years),
        "Index factor": _formulas(f"=inputs!$B${priced}/inputs!B#", listing.index),
        "As-if threshold": _formulas(start, listing.complete_from * (listing.volume > 0)),
        "Volume": _formulas(volume, listing.volume),
    }
    formats = {"Year": "0", "Index factor": _FACTOR, "Volume": _FACTOR}
    for place, layer in enumerate(pricing.per_claim):
        row, source = place + 2, xl_col_to_name(_FIRST_LAYER_OF_CLAIMS + place)
        total, counts, _ = _layer_columns(place)
        summed = f"=SUMIF(claims!$B$2:$B${last},A#,claims!${source}$2:${source}${last})"
        sees = f"=IF(AND(D#>0,C#<=terms!$B${row}*1.000000001),1,0)"
        after = _within(f"MAX({total}#-terms!$E${row},0)", f"terms!$F${row}")
        paid, name = listing.recoveries(layer), f"Layer {place + 1}"
        columns[f"{name}: claims"] = _formulas(
            summed, listing.yearly(layer.per_claim(listing.as_if))
        )
        columns[f"{name}: year counts"] = _formulas(sees, np.isfinite(paid).astype(int))
        columns[f"{name}: recovery"] = _formulas(
            f"={counts}#*terms!$D${row}*{after}", np.nan_to_num(paid)
        )
        formats[f"{name}: year counts"] = "0"
    note = (
        "Volume is exposure over the priced year's, times the reported share. A year counts for a "
        "layer if its as-if threshold is at or below the attachment."
    )
    return columns, formats, note


def _layer_columns(place: int) -> list[str]:
    """In 'recoveries': a layer's claims, whether each year counts, and its recovery."""
    return [xl_col_to_name(_FIRST_LAYER_OF_YEARS + 3 * place + step) for step in range(3)]


def _burning_cost(pricing: Pricing) -> _Built:
    listing, layers = pricing.book.listing, pricing.per_claim

    def years(column: str) -> str:
        return f"recoveries!${column}$2:${column}${listing.years.size + 1}"

    paid, volume = [], []
    for place, layer in enumerate(layers):
        (_, counts, recovery), found = _layer_columns(place), listing.recoveries(layer)
        paid.append(Formula(f"=SUM({years(recovery)})", np.nansum(found)))
        counted = listing.volume[np.isfinite(found)].sum()
        volume.append(Formula(f"=SUMPRODUCT({years(counts)},{years('D')})", counted))
    columns = {
        "Layer": map(str, layers),
        "Recoveries": paid,
        "Volume": volume,
        "Burning cost": _formulas('=IF(C#>0,B#/C#,"")', map(listing.burning_cost, layers)),
        "Fitted expected loss": pricing.prices["expected_loss"][
            [not x.stop_loss for x in pricing.tower]
        ],
    }
    note = "A stop loss has no burning cost, since the years differ in volume and in threshold."
    return columns, {"Layer": "", "Volume": _FACTOR}, note
