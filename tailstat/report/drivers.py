"""The section on which features make the tail heavy."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError
from tailstat.core.text import figure, percent
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.study import Study

if TYPE_CHECKING:
    from tailstat.regression import TailIndexRegressor

_MOST_TERMS = 150


def drivers_section(study: Study, features: list[str]) -> Section:
    """A Bayesian lasso for the tail index, above a threshold that follows the features."""
    model = _fit(study, features)
    table = model.summary(study.confidence).iloc[1:]
    effects = pd.DataFrame(
        {
            "feature": table.index,
            "shape_factor": table["shape_factor"].where(model.identified_),
            "shape_factor_lower": np.exp(-table["upper"].clip(lower=-700)),
            "shape_factor_upper": np.exp(-table["lower"].clip(lower=-700)),
            "p_heavier": table["p_heavier"],
            "coefficient": table["estimate"].where(model.identified_),
        }
    ).reset_index(drop=True)
    blocks: list[Block] = [
        Paragraph(_lead(model, table, study.confidence), "lead"),
        model.verdict_,
        Table(
            "tail_drivers",
            effects,
            "One more unit of a feature multiplies the shape by its factor; above 1 is a heavier "
            "tail. A category is set against the most common one. Coefficients are on log alpha, "
            "where alpha = 1/shape.",
            {"p_heavier": "Chance of a heavier tail", "coefficient": "Coefficient on log alpha"},
            percent=["p_heavier"],
        ),
        Chart(
            lambda: model.plot("forest", confidence=study.confidence, per_sd=True),
            "Effects per standard deviation of each feature. Left of the line is a heavier tail.",
        ),
        Chart(
            lambda: model.plot("residuals", confidence=study.confidence),
            "If the model holds, the points follow the dashed line and mostly stay in the band.",
        ),
        Paragraph(
            f"A Bayesian lasso on the {model.n_exceedances_:,} claims that exceed their own "
            f"{percent(model.threshold_level_)} quantile. That threshold follows the features, so "
            "one that only makes all claims larger is not counted as a driver. The effects are "
            "associations, not causes, and among many features some will stand out by chance.",
            "note",
        ),
    ]
    return Section("What makes the tail heavy", blocks, model)


def _fit(study: Study, features: list[str]) -> "TailIndexRegressor":
    from tailstat.core.features import Features
    from tailstat.regression import TailIndexRegressor

    if study.side != "upper":
        raise InputError("tail-index regression is for upper tails of positive losses.")
    X = study.data[features]
    if (terms := len(Features.of(X).design_names)) > _MOST_TERMS:
        raise InputError(
            f"these features make {terms:,} terms, and the report takes {_MOST_TERMS}. Leave out "
            "identifiers, group the rare categories, or fit TailIndexRegressor yourself."
        )
    # About 100 exceedances if the data allow it, from at most the upper quarter.
    level = float(np.clip(round(1 - 100 / len(X), 2), 0.75, 0.9))
    model = TailIndexRegressor(
        threshold="conditional",
        threshold_level=level,
        gates=study.gates,
        random_state=study.random_state,
    ).fit(X, study.losses, censored=study.censored)
    deductible = 0.0 if study.truncation is None else study.truncation
    if hidden := int(np.count_nonzero(deductible > model.threshold_)):
        raise InputError(
            f"{hidden:,} claims have a deductible above their threshold, which tail-index "
            "regression cannot allow for."
        )
    return model


def _lead(model: "TailIndexRegressor", table: pd.DataFrame, confidence: float) -> str:
    if not model.verdict_.supported:
        return "The data do not support this model of the tail, so it names no drivers."
    drivers = table[table["driver"]]
    if drivers.empty:
        return (
            f"No feature clearly changes how heavy the tail is, at {percent(confidence)} "
            "confidence. Features may still change the size of claims."
        )
    drivers = drivers.iloc[np.argsort(-(drivers["estimate"] / drivers["sd"]).abs().to_numpy())]
    sentences = []
    for word, part in (("heavier", drivers["estimate"] < 0), ("lighter", drivers["estimate"] > 0)):
        named = [
            f"{name} (shape times {figure(factor, 3 if abs(factor - 1) > 0.05 else 6)} per unit)"
            for name, factor in drivers["shape_factor"][part].head(4).items()
        ]
        if named:
            more = f", and {part.sum() - 4} more" if part.sum() > 4 else ""
            sentences.append(f"The tail is {word} with {', '.join(named)}{more}.")
    return " ".join(sentences)
