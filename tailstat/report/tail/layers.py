"""The cost of a tower of excess-of-loss layers."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tailstat.core.layers import round_tower
from tailstat.core.result import draw
from tailstat.core.splice import Answer, Splice
from tailstat.core.text import figure, layer_name, percent
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.per_claim import price_layers
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.tail.study import Study
from tailstat.report.words import is_sharp, span, with_interval

_HEADINGS = {
    "attachment_probability": "Chance of attaching",
    "annual_attachment_probability": "Chance of attaching",
    "sd": "Standard deviation",
    "annual_sd": "Standard deviation",
    "annual_cost": "Expected cost",
}
_SHARES = ("attachment_probability", "annual_attachment_probability", "rate_on_line")
_AMOUNTS = ("expected_cost", "sd", "annual_cost", "annual_sd")


def layers_section(study: Study, tower: FloatArray | None) -> Section:
    """The layers asked for, or else a tower of round amounts that spans the largest losses."""
    words, yearly = study.words, study.losses_per_year
    pays = "exceeds" if study.side == "upper" else "falls short of"
    caption = (
        f"A layer pays the amount by which a {words.claim} {pays} its attachment, up to its limit. "
        f"Costs are averaged over all {words.claims}, with {percent(study.confidence)} intervals, "
        "and carry no loading."
    )
    blocks: list[Block] = []
    if tower is None:
        tower = _usual_tower(study)
        caption += " No layers were named, so these are round amounts that span the observed tail."
    else:
        blocks.append(Paragraph(_lead(study, tower), "lead"))
    prices = price_layers(study.fit, *tower.T, claims_per_year=yearly, confidence=study.confidence)
    sharp = is_sharp(prices["expected_cost_lower"], prices["expected_cost_upper"])

    def table(name: str, columns: Sequence[str], caption: str) -> Table:
        part = prices[["limit", "attachment", *columns]].assign(within_reach=sharp)
        return Table(name, part, caption, _HEADINGS, _SHARES, "refused", ["rate_on_line"], _AMOUNTS)

    annual = [name for name in prices if name.startswith(("annual_", "rate_on_line"))]
    if yearly is not None and study.claims_per_year is not None:
        count = f"a Poisson number of {words.claims}, {figure(study.claims_per_year)} a year"
        if yearly > study.claims_per_year:
            count += f" ({figure(yearly)} losses, counting those below their deductible)"
        terms = (
            f"For {count}, with unlimited reinstatements. Rate on line is the expected cost as a "
            "share of the limit."
        )
        blocks += [Heading("Per year"), table("annual_layers", annual, terms)]
        blocks.append(Heading(f"Per {words.claim}"))
    per_claim = [name for name in prices if name not in ("limit", "attachment", *annual)]
    blocks.append(table("layers", per_claim, caption))
    if np.isinf(prices["expected_cost"]).any():
        heavy = "With a shape of 1 or more, an unlimited layer has no finite cost. Give it a limit."
        blocks.append(Paragraph(heavy, "warning"))
    if (prices["expected_cost"] == 0).any():
        free = "A layer past the end of the fitted tail shows no cost. That does not make it free."
        blocks.append(Paragraph(free, "warning"))
    blocks.append(
        Chart(
            partial(draw, "tower.plot_tower", study.fit, tower, study.confidence, name=study.loss),
            f"The chance of a {words.claim} {words.beyond} each amount, through the layers. Past "
            "the last dot, a layer's cost rests on the fitted law alone.",
        )
    )
    return Section("Layer costs", blocks)


def _lead(study: Study, tower: FloatArray) -> str:
    """The cost of all the layers together, with the interval of their sum."""
    cost, arguments, _ = study.fit.query("layer", *tower.T)

    def total(splice: Splice, *layers: FloatArray) -> Answer:
        each, far = np.broadcast_arrays(*cost(splice, *layers))
        return each.sum(axis=-1, keepdims=True), np.asarray(far.any(axis=-1, keepdims=True))

    found = study.fit.with_bounds([(total, arguments, True)], study.confidence)[0]
    value, lower, upper = ((study.losses_per_year or 1) * part.item() for part in found)
    names = [layer_name(limit, attachment) for attachment, limit in tower]
    subject = f"the layer {names[0]}"
    if len(names) > 1:
        subject = f"the tower of {len(names)} layers, from {names[0]} to {names[-1]},"
    per = "a year" if study.losses_per_year else f"per {study.words.claim}"
    if math.isnan(value):
        return f"These data cannot say what {subject.rstrip(',')} costs."
    if math.isinf(value):
        return f"T{subject[1:]} has no finite expected cost."
    if value == 0:
        return f"These data cannot price {subject.rstrip(',')}: the fitted tail ends short of it."
    if not is_sharp(lower, upper):
        ends = span(lower, upper, study.unit)
        return f"These data cannot pin down what {subject} costs {per}: {ends}."
    stated = with_interval(value, lower, upper, study.confidence, f"{study.unit} {per}".lstrip())
    return f"T{subject[1:]} is expected to cost {stated}."


def _usual_tower(study: Study) -> FloatArray:
    """Layers between the 90%, 99% and 99.9% points and the largest loss, in few digits."""
    sample = study.fit.data
    losing = 1.0 if study.n_losses is None else study.n_losses / sample.n
    chances = [0.1, 0.01, 0.001] if losing * sample.n >= 2000 else [0.25, 0.1, 0.01]
    edges = np.unique([*sample.body.quantile(1 - losing * np.array(chances)), sample.values[-1]])
    if edges.size < 2:
        edges = np.array([study.sign * study.fit.threshold, sample.values[-1]])
    return round_tower(edges) * [study.sign, 1]
