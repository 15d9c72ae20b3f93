"""The section on where to cap large losses, and the loading for what lies above."""

import math
from typing import Any

import numpy as np

from tailstat.core.text import percent, significant
from tailstat.factors.capping import capping_points
from tailstat.report.blocks import Paragraph, Section, Table
from tailstat.report.tail.study import Study

_HEADINGS = {
    "claims_above": "Claims above it",
    "share_above": "Share of cost above it",
    "loading_error": "Standard error of the loading",
    "actual_loading": "Loading in the data",
}


def capping_section(study: Study, features: list[str], caps: Any, model: Any) -> Section:
    """Capping points under the quantile tail `model`, or under the one tail if that is None."""
    options: dict[str, Any] = {"confidence": study.confidence}
    if model is not None:
        options |= {"X": study.data[features], "exposure": study.exposure}
    if study.complete and not study.streamed:
        options["y"] = study.losses
    caption = (
        f"The loading is the expected cost above the cap over that below it, with "
        f"{percent(study.confidence)} intervals. Multiply a price for capped losses by 1 plus the "
        "loading. A low cap steadies that price, and leaves more to the loading."
    )
    table = capping_points(model or study.fit, caps=caps, **options)
    if np.isinf(table["loading_upper"]).any():
        largest = 10.0 ** math.ceil(
            math.log10(2 * max(study.fit.data.values[-1], table["cap"].max()))
        )
        table = capping_points(model or study.fit, caps=caps, largest=largest, **options)
        caption += (
            " The data do not rule out a tail with no mean, so no claim is taken to cost more than "
            f"{study.amount(largest, exact=True)}. A higher maximum raises every loading."
        )
    first = table.iloc[0 if caps is not None else len(table) // 2]
    lead = (
        f"These data cannot say what lies above a cap of {study.amount(first['cap'], exact=True)}."
    )
    if not math.isnan(first["loading"]):
        share, loading, lower, upper = (
            significant(100 * first[name], 2) + "%"
            for name in ("share_above", "loading", "loading_lower", "loading_upper")
        )
        lead = (
            f"A cap of {study.amount(first['cap'], exact=True)} leaves out {share} of the expected "
            f"cost, so capped losses need a loading of {loading} "
            f"({percent(study.confidence)} interval: {lower} to {upper})."
        )
    shares = [name for name in table if name != "cap"]
    shown = Table("capping_points", table, caption, _HEADINGS, shares, "refused", amounts=["cap"])
    return Section("Capping points", [Paragraph(lead, "plain" if caps is None else "lead"), shown])
