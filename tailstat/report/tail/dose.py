"""How a treatment moves the tail."""

from functools import partial

import numpy as np
import pandas as pd

from tailstat.causal import TailDoseResponse
from tailstat.core.errors import InputError
from tailstat.core.result import draw
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.tail.study import Study

_PREDICTIVE = "predictive_quantile"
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
        accept=study.accept,
    )
    checks = curve.diagnostics()
    # The highest and lowest of the curve would be picked by noise, so its two ends are compared.
    ends = np.unique(checks["dose"][checks["supported"]].agg(["min", "max"]).dropna())
    level = study.headline(curve.predict_tail(ends)) if ends.size else study.furthest
    table = curve.summary(level=level, confidence=study.confidence, predictive=True, reach=True)
    table["within_reach"] |= table["quantile"].isna()
    event = study.one_in(level)
    shown = table.drop(columns=["mean", "mean_lower", "mean_upper", "supported"])
    shown.insert(list(shown).index("quantile_upper") + 1, _PREDICTIVE, shown.pop(_PREDICTIVE))
    blocks: list[Block] = [
        Paragraph(_lead(study, curve, table[table["dose"].isin(ends)], treatment, level), "lead"),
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
            "A dose is refused where too few rows had it or could have had it, or too few of those "
            "with the largest losses.",
        ),
    ]
    if features:
        caption = f"Each covariate's correlation with {treatment}. Weighting should take it to 0."
        headings = {"before": "Before weighting", "after": "After weighting"}
        blocks.append(Table("dose_balance", curve.balance_, caption, headings))
    return Section(f"The tail by {treatment}", blocks, model=curve)


def _lead(
    study: Study, curve: TailDoseResponse, ends: pd.DataFrame, treatment: str, level: float
) -> str:
    """The quantile at the outermost supported doses, which are the rows `ends`, and the change."""
    event = study.one_in(level)
    if ends.empty:
        return f"At no {treatment} can the data say what amount {event}."
    places = [
        f"{study.stated(row.quantile, row.quantile_lower, row.quantile_upper)} where {treatment} "
        f"is {figure(row.dose)}"
        for row in ends.itertuples()
    ]
    text = f"{event} {', against '.join(places)}."
    if len(ends) == 1:
        return f"{text} No other {treatment} is supported, so none can be compared with it."
    first, last = ends["dose"]
    change = curve.contrast("quantile", last, first, level=level, confidence=study.confidence)
    estimate, lower, upper = change.loc[0, ["estimate", "lower", "upper"]]
    chance = ", which chance could explain" if lower <= 0 <= upper else ""
    amount = study.stated(estimate, lower, upper)
    return f"{text} The change from the first to the second is {amount}{chance}."
