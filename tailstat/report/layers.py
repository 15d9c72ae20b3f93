"""The cost of a tower of excess-of-loss layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailstat.core import checks, gpd
from tailstat.core.errors import InputError
from tailstat.core.text import figure, percent
from tailstat.core.types import FloatArray
from tailstat.pricing.per_claim import price_layers
from tailstat.report.blocks import Block, Heading, Paragraph, Section, Table
from tailstat.report.study import Study
from tailstat.report.words import WORDS

_HEADINGS = {
    "attachment_probability": "Chance of attaching",
    "annual_attachment_probability": "Chance of attaching",
    "sd": "Standard deviation",
    "annual_sd": "Standard deviation",
    "annual_cost": "Expected cost",
}
_SHARES = ("attachment_probability", "annual_attachment_probability", "rate_on_line")


def as_layers(layers: Any) -> FloatArray:
    """One row per layer: its attachment and its limit."""
    tower = np.atleast_2d(checks.as_floats(layers, "layers"))
    if tower.ndim != 2 or tower.shape[1] != 2:
        raise InputError("layers must be pairs of attachment and limit, such as [(5e5, 1e6)].")
    if not (np.isfinite(tower[:, 0]).all() and (tower[:, 1] > 0).all()):
        raise InputError("each layer needs a finite attachment and a limit above zero.")
    return tower


def ground_up_rate(study: Study, claims_per_year: float) -> float:
    """Losses a year, counting those that deductibles hide, from the claims reported in a year."""
    if study.truncation is None:
        return claims_per_year
    # A claim with a chance p of being reported stands for 1 / p losses (Horvitz and Thompson).
    fit, entry = study.fit, study.sign * study.truncation
    reported = fit.data.body.sf(entry, inclusive=True)
    # A threshold short of every deductible makes the tail count the losses in between too.
    reported = reported * gpd.sf(entry.min() - study.sign * fit.threshold, fit.scale, fit.shape)
    return claims_per_year * float(np.mean(1 / reported))


def layers_section(
    study: Study, tower: FloatArray | None, claims_per_year: float | None
) -> Section:
    """The layers asked for, or else a tower of round amounts that spans the largest losses."""
    words = WORDS[study.side]
    pays = "exceeds" if study.side == "upper" else "falls short of"
    caption = (
        f"A layer pays the amount by which a {words.claim} {pays} its attachment, up to its limit. "
        f"Costs are averaged over all {words.claim}s, with {percent(study.confidence)} intervals, "
        "and carry no loading."
    )
    if tower is None:
        tower = _round_tower(study)
        caption += " No layers were named, so these are round amounts that span the observed tail."
    rate = None if claims_per_year is None else ground_up_rate(study, claims_per_year)
    prices = price_layers(
        study.fit, tower[:, 0], tower[:, 1], rate=rate, confidence=study.confidence
    )

    def table(name: str, columns: Sequence[str], caption: str) -> Table:
        part = prices[["limit", "attachment", *columns]]
        return Table(
            name, part, caption, _HEADINGS, _SHARES, absent="refused", optional=["rate_on_line"]
        )

    yearly = [name for name in prices if name.startswith(("annual_", "rate_on_line"))]
    per_claim = [name for name in prices if name not in ("limit", "attachment", *yearly)]
    blocks: list[Block] = [table("layers", per_claim, caption)]
    if claims_per_year is not None and rate is not None:
        count = f"a Poisson number of {words.claim}s, {figure(claims_per_year)} a year on average"
        if rate > claims_per_year:
            count += f" ({figure(rate)} losses, counting those below their deductible)"
        caption = (
            f"For {count}, with unlimited reinstatements. Rate on line is the expected cost as a "
            "share of the limit."
        )
        blocks = [
            Heading(f"Per {words.claim}"),
            *blocks,
            Heading("Per year"),
            table("annual_layers", yearly, caption),
        ]
    if np.isinf(prices["expected_cost"]).any():
        heavy = "With a shape of 1 or more, an unlimited layer has no finite cost. Give it a limit."
        blocks.append(Paragraph(heavy, "warning"))
    return Section("Layer costs", blocks)


def _round_tower(study: Study) -> FloatArray:
    """Layers between the 90%, 99% and 99.9% points and the largest loss, in few digits."""
    sample = study.fit.data
    points = sample.body.quantile(np.array([0.9, 0.99, 0.999]))
    if sample.n < 2000:
        points = sample.body.quantile(np.array([0.75, 0.9, 0.99]))
    edges = np.unique([*points, sample.values[-1]])
    if edges.size < 2:
        edges = np.array([study.sign * study.fit.threshold, sample.values[-1]])
    for digits in range(1, 16):
        kept = np.array([float(f"{edge:.{digits}g}") for edge in edges])
        if np.all(np.abs(np.diff(kept) / np.diff(edges) - 1) < 0.5):
            break
    limits = [float(f"{width:.12g}") for width in np.diff(kept)]
    return np.column_stack([study.sign * kept[:-1], limits])
