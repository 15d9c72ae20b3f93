"""How a treatment moves the tail."""

from functools import partial

import numpy as np
import pandas as pd

from tailstat.causal import TailDoseResponse
from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.study import Study
from tailstat.report.words import one_in, with_interval

_CHARTS = {
    "quantile": "The amount that {event}, at each {treatment}.",
    "expected_shortfall": "The mean beyond that amount. A band that leaves the panel is very wide.",
    "shape": "A larger shape is a heavier tail. From 1 upward the mean is infinite.",
    "core": "The typical outcome, which the extremes do not move.",
}


def dose_section(study: Study, treatment: str, features: list[str]) -> Section:
    """The tail at each dose of `treatment`, with `features` as the possible confounders."""
    if not study.complete:
        raise InputError(
            "dose-response curves cannot allow for limits or deductibles. "
            f"Put {treatment} into bands, and use those as segments."
        )
    if treatment == study.loss:
        raise InputError(f"{treatment} is the loss itself. Name another column as the treatment.")
    curve = TailDoseResponse(
        side=study.side,
        gates=study.gates,
        missing="drop",
        random_state=study.random_state,
        n_jobs=study.n_jobs,
    ).fit(
        pd.Series(study.losses, name=study.loss),
        study.data[treatment],
        study.data[features] if features else None,
    )
    level = study.sign * max(study.sign * np.array(study.levels))
    table = curve.summary(level=level, confidence=study.confidence)
    checks, event = curve.diagnostics(), one_in(level, study.side)
    shown = table.drop(columns=["mean", "mean_lower", "mean_upper", "supported"])
    blocks: list[Block] = [
        Paragraph(_lead(study, curve, table, treatment, level), "lead"),
        curve.verdict_,
        *(
            Chart(
                partial(draw, "dose.plot_dose_measure", curve, table, measure),
                caption.format(event=event, treatment=treatment),
            )
            for measure, caption in _CHARTS.items()
        ),
        Table(
            "dose_response",
            shown.assign(failed=checks["failed"]),
            f"Each figure has a {percent(study.confidence)} interval for that dose alone.",
            {"dose": treatment, "core": "Typical", "failed": "Failed checks"},
            absent="refused",
        ),
        Chart(
            partial(draw, "dose.plot_overlap", curve),
            "A dose is refused where too few rows had it, or could have had it.",
        ),
    ]
    if features:
        caption = f"Each covariate's correlation with {treatment}. Weighting should take it to 0."
        headings = {"before": "Before weighting", "after": "After weighting"}
        blocks.append(Table("dose_balance", curve.balance_, caption, headings))
    return Section(f"The tail by {treatment}", blocks, model=curve)


def _lead(
    study: Study, curve: TailDoseResponse, table: pd.DataFrame, treatment: str, level: float
) -> str:
    """Compare the first and last answered dose: the highest and lowest would be picked by noise."""
    event, known = one_in(level, study.side), table.dropna(subset="quantile")
    if known.empty:
        return f"At no {treatment} can the data say what amount {event}."
    ends = known.iloc[sorted({0, len(known) - 1})].to_dict("records")
    places = [
        with_interval(
            row["quantile"], row["quantile_lower"], row["quantile_upper"], study.confidence
        )
        + f" where {treatment} is {figure(row['dose'])}"
        for row in ends
    ]
    text = f"{event} {', against '.join(places)}."
    if len(ends) == 1:
        return text
    change = curve.contrast(
        "quantile", ends[1]["dose"], ends[0]["dose"], level=level, confidence=study.confidence
    ).iloc[0]
    amount = with_interval(change["estimate"], change["lower"], change["upper"], study.confidence)
    chance = ", which chance could explain" if change["lower"] <= 0 <= change["upper"] else ""
    return f"{text} The change from the first to the second is {amount}{chance}."
