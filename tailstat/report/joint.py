"""The report of `tailstat joint`: two parts of a claim, their sum, and layers with expenses."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.layers import listed_layers
from tailstat.core.measures import BOUNDS
from tailstat.core.quantities import read_amount
from tailstat.core.text import counted, figure
from tailstat.joint.fit import fit_joint
from tailstat.joint.joint_fit import JointFit
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.document import Document
from tailstat.report.failures import quietly
from tailstat.report.source import read_source
from tailstat.report.words import with_interval

_LEVELS = (0.95, 0.99, 0.995, 0.999)


@dataclass(frozen=True, eq=False, repr=False)
class JointReport(Document):
    """What `build_joint_report` returns: a `title`, the `fit` behind it and the `sections`."""

    title: str
    subtitle: str
    fit: JointFit
    sections: tuple[Section, ...]

    main_table = "total"

    def facts(self) -> dict[str, Any]:
        """The parts, their thresholds and the verdict."""
        fit = self.fit
        about = {"n": fit.n, "parts": list(fit.names), "thresholds": fit.thresholds}
        return about | fit.verdict.to_dict()

    def model_to_save(self) -> JointFit:
        """The joint fit."""
        return self.fit


def build_joint_report(
    data: Any,
    loss: str | None = None,
    alae: str | None = None,
    *,
    limit: Any = None,
    next_limit: float | None = None,
    layers: Any = (),
    confidence: float = 0.9,
    title: str | None = None,
    read_options: dict[str, Any] | None = None,
    **options: Any,
) -> JointReport:
    """Fit two parts of a claim and report on them, as `tailstat joint` does.

    Args:
        data: A table or a file, with one row per claim.
        loss, alae: The columns of the first part and the second.
        limit: The policy limit on the first: an amount or a column.
        next_limit: The limit under which the total and the layers are given. By default it is
            `limit` if that is one amount, and otherwise there is none.
        layers: Layers to cost, on each basis for the expenses.
        confidence: The coverage of the intervals.
        title: The heading of the page.
        read_options: Arguments for `read_table`.
        **options: Arguments for `fit_joint`.

    Returns:
        The report, whose `save("joint.html")` writes the page.

    Examples:
        >>> from tailstat.datasets import simulate_loss_and_alae
        >>> build_joint_report(simulate_loss_and_alae(500), "Loss", "ALAE").title
        'Joint tail of Loss and ALAE'
    """
    if loss is None or alae is None:
        raise InputError("name the two parts of each claim, with loss= and alae=.")
    notes: list[str] = []
    if not hasattr(data, "columns"):
        amounts = [loss, alae, *([limit] if isinstance(limit, str) else [])]
        data = read_source(data, amounts=amounts, options=read_options or {})
        notes += data.attrs.get("notes", ())
    fit, doubts = quietly(partial(fit_joint, data, [loss, alae], limit=limit, **options), "Fitting")
    cap = (
        limit
        if next_limit is None and np.isscalar(limit) and not isinstance(limit, str)
        else next_limit
    )
    cap = read_amount(cap, "next_limit") if isinstance(cap, str) else cap
    blocks, more = quietly(
        partial(_answers, fit, cap, listed_layers(layers), confidence), "Pricing"
    )
    blocks[1:1] = [Paragraph(doubt, "warning") for doubt in (*doubts, *more)]
    blocks += [fit.verdict, *(Paragraph(note, "note") for note in notes)]
    copulas = fit.summary().rename_axis("copula").reset_index()
    evidence: list[Block] = [
        Chart(
            partial(fit.plot, confidence), "A chi that stays level means large parts come together."
        ),
        Table(
            "chi", fit.chi(confidence=confidence), "Each and both count the claims beyond a level."
        ),
        Table("copulas", copulas, "Answers are blended with these weights.", percent=["weight"]),
    ]
    sections = (
        Section("The total", blocks, model=fit, key="answer", printed="always"),
        Section("Dependence", evidence, key="dependence", printed="always"),
    )
    subtitle = f"{counted(fit.n, 'claim')}; every chance and cost is per claim"
    return JointReport(title or f"Joint tail of {' and '.join(fit.names)}", subtitle, fit, sections)


def _answers(fit: JointFit, limit: Any, layers: list[Any], confidence: float) -> list[Block]:
    (first, second), table = fit.names, fit.total(limit).risk_table(_LEVELS, confidence)
    basis = f"{first} {'from the ground up' if limit is None else f'up to {figure(limit)}'}"
    value, lower, upper = (table[f"quantile{end}"].iloc[2] for end in BOUNDS)
    lead = "These data cannot say how large the total can get."
    if not np.isnan(value):
        found = with_interval(value, lower, upper, confidence)
        lead = f"With {basis}, 1 claim in 200 totals more than {found}."
    blocks: list[Block] = [
        Paragraph(lead, "lead"),
        Table("total", table, f"{basis}, plus {second}.", absent="refused"),
    ]
    if layers:
        costs: dict[str, Any] = {"layer": [str(layer) for layer in layers]}
        for name in ("excluded", "pro_rata", "included"):
            found = fit.interval("layer_cost", layers, name, limit, confidence=confidence)
            costs |= {name + end: part for end, part in zip(BOUNDS, found, strict=True)}
        caption = f"The cost per claim of a layer on {basis}, by how it treats {second}."
        blocks.append(Table("layers", pd.DataFrame(costs), caption, absent="refused"))
    return blocks
