"""The section on what a layer costs in each level of each feature, expected and actual."""

from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.layers import round_tower
from tailstat.core.text import layer_name, percent, significant
from tailstat.core.types import FloatArray
from tailstat.factors.relativities import Relativities, relativities, spread_of
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.tail.study import Study
from tailstat.report.words import with_interval

_ATTACHES = 0.975  # the default layer starts about here among the losses, and runs to the largest
_SLIGHT = 0.01  # a factor whose relativities are this near 1 moves no price


def relativities_section(
    study: Study, features: list[str], tower: FloatArray | None, model: Any
) -> Section:
    """The relativities of the quantile tail `model`, for the layers asked for or a round one."""
    layers, words = _usual_layer(study) if tower is None else tower, study.words
    options: dict[str, Any] = {"exposure": study.exposure, "confidence": study.confidence}
    found = [relativities(model, study.data[features], layer, **options) for layer in layers]
    table = pd.concat([one.table.assign(layer=one.layer) for one in found])
    table = table[["layer", *found[0].table]]
    unit = words.claim if study.exposure is None else "unit of exposure"
    caption = (
        f"The layer's expected cost per {unit} in each level, with {percent(study.confidence)} "
        "intervals. A one-way relativity is that over the book's cost, and includes whatever goes "
        "with the level. Adjusted relativities hold the other features fixed, and multiply."
    ) + " No layer was named, so this one covers the largest losses." * (tower is None)
    headings = {
        "factor": "Feature",
        "exposure": words.claims.capitalize() if study.exposure is None else "Exposure",
        "cost": f"Cost per {unit}",
        "relativity": "One-way relativity",
    }
    blocks: list[Block] = [
        Paragraph(_lead(study, found[0], model), "plain" if tower is None else "lead"),
        Table("relativities", table, caption, headings, absent="refused", amounts=["cost"]),
    ]
    if found[0].table["adjusted_relativity"].notna().any():
        reading = (
            f"Relativities for {found[0].layer}. Grey bars show each level's share of the book."
        )
        blocks.append(Chart(found[0].plot, reading))
    return Section("Relativities", [*blocks, *_balance(study, features, layers, model)], found[0])


def _balance(study: Study, features: list[str], layers: FloatArray, model: Any) -> list[Block]:
    """The same layers and levels against the losses themselves."""
    terms = {"exposure": study.exposure, "censored": study.censored, "truncation": study.truncation}
    table = model.balance(study.data[features], study.losses, layers, by=features, **terms)
    names = [
        layer_name(*pair) for pair in zip(table.pop("limit"), table.pop("attachment"), strict=True)
    ]
    table.insert(0, "layer", names)
    # The line for the whole book comes once for each feature.
    table = table[table["factor"].eq(features[0]) | table.duplicated(["layer", "factor"])]
    table.loc[~table.duplicated("layer"), "factor"] = "all"
    caption = (
        "The model's expected cost in each level against the burning cost, whose standard error is "
        "shown. Within two standard errors is chance; with few claims, compare the counts."
    ) + " Capped losses include what the model expects beyond their limit." * bool(
        np.any(study.censored)
    )
    headings = {
        "factor": "Feature",
        "band": "Level",
        "actual_cost": "Burning cost",
        "ratio": "Expected over actual",
    }
    amounts = ["expected_cost", "actual_cost", "standard_error"]
    estimates = [*amounts, "ratio", "expected_count"]
    blocks: list[Block] = [Heading("Does each level add up?")]
    for check in model.verdict_.checks:
        if check.name == "balance by factor" and not check.passed:
            blocks.append(Paragraph(f"{check.finding} {check.remedy}", "warning"))
    shown = Table(
        "balance_by_factor", table, caption, headings, amounts=amounts, estimates=estimates
    )
    return [*blocks, shown]


def _usual_layer(study: Study) -> FloatArray:
    sizes = study.sign * study.losses
    sizes = sizes if study.n_losses is None else sizes[sizes > 0]
    edges = np.array([np.quantile(sizes, _ATTACHES), sizes.max()])
    if edges[0] == edges[1]:
        raise InputError("the largest losses are all equal. Name a layer with layers=.")
    return round_tower(edges) * [study.sign, 1]


def _lead(study: Study, found: Relativities, model: Any) -> str:
    if not np.isfinite(found.book_cost):
        why = (
            "has no finite cost"
            if np.isinf(found.book_cost)
            else "lies beyond what the data support"
        )
        return f"The layer {found.layer} {why}, so it has no relativities."
    levels = max((part for _, part in found.table.groupby("factor", sort=False)), key=spread_of)
    if spread_of(levels) < _SLIGHT:
        return f"The layer {found.layer} costs much the same in every level of every feature."
    ranked = levels.sort_values("adjusted_relativity").dropna(subset="adjusted_relativity")
    low, high = ranked.iloc[0], ranked.iloc[-1]
    value, lower, upper = high.filter(like="adjusted_relativity")
    dearest = with_interval(value, lower, upper, study.confidence)
    doubt = " The model fails a check, so do not rely on this." * (not model.verdict_.supported)
    bounds = ranked["adjusted_relativity_lower"], ranked["adjusted_relativity_upper"]
    if ((bounds[0] <= 1) & (bounds[1] >= 1)).all():
        doubt = f" Every level's interval includes 1, so this may be chance.{doubt}"
    return (
        f"For {found.layer}, {high['factor']} moves the cost most. With the other features fixed, "
        f"the relativity is {dearest} where it is {high['level']}, against "
        f"{significant(low['adjusted_relativity'], 2)} where it is {low['level']}.{doubt}"
    )
