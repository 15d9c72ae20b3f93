"""The section on which features make the tail heavy."""

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import Features
from tailstat.core.names import listed
from tailstat.core.text import percent, significant
from tailstat.core.types import FloatArray
from tailstat.evt.tail.segments import Segments
from tailstat.regression import TailIndexRegressor
from tailstat.regression.threshold import shapes
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.tail.agreement import Agreement, agreement
from tailstat.report.tail.study import Study
from tailstat.report.words import span

_MOST_TERMS = 150  # the chains' work grows with the cube of this
_WANTED = 250  # exceedances, which tell shapes of 0.4 and 0.8 apart whatever the scales
_NAMED = 3
_SURE = 0.95  # the probability of an effect on the scale that the headline names


def drivers_section(
    study: Study, features: list[str], segments: Segments | None = None, by: str = ""
) -> Section:
    """A Bayesian lasso for the tail index, above a threshold that suits the data.

    Its headline says whether the report's `segments`, by the column `by`, agree with it.
    """
    model = _fit(study, features)
    named, scale = _named(model, study.confidence), model.scale_summary(study.confidence)
    compared = Agreement("", [])
    if segments is not None and model.verdict_.supported:
        compared = agreement(study, model, [model.terms_[at] for at in named], segments, by)
    table = model.summary(study.confidence).iloc[1:]
    effects = pd.DataFrame(
        {
            "feature": table.index,
            "shape_factor": table["shape_factor"].where(model.identified_),
            "shape_factor_lower": np.exp(-table["upper"].clip(lower=-700)),
            "shape_factor_upper": np.exp(-table["lower"].clip(lower=-700)),
            "p_heavier": table["p_heavier"],
            "coefficient": table["estimate"].where(model.identified_),
            "scale_factor": scale["scale_factor"].to_numpy(),
            "scale_factor_lower": scale["lower"].to_numpy(),
            "scale_factor_upper": scale["upper"].to_numpy(),
        }
    ).reset_index(drop=True)
    level = percent(round(model.threshold_level_, 3))
    start = (
        f"their own {level} quantile"
        if np.ndim(model.threshold_)
        else f"{study.amount(float(model.threshold_))}, the {level} quantile"
    )
    blocks: list[Block] = [
        Paragraph(f"{_lead(model, named, study.confidence)} {compared.sentence}".strip(), "lead"),
        model.verdict_,
        Table(
            "tail_drivers",
            effects,
            "One more unit of a feature multiplies the shape by its factor, and divides the Pareto "
            "alpha (1/shape) by it; above 1 is a heavier tail. A category is set against the most "
            "common one. The scale factor is how much wider it makes the excess over the "
            "threshold, at the same shape.",
            {"p_heavier": "Chance of a heavier tail", "coefficient": "Coefficient on log alpha"},
            percent=["p_heavier"],
        ),
        *compared.blocks,
        Chart(
            lambda: model.plot("forest", confidence=study.confidence, per_sd=True),
            "Effects per standard deviation of each feature. Left of the line is a heavier tail.",
        ),
        Chart(
            lambda: model.plot("residuals", confidence=study.confidence),
            "If the model holds, the points follow the dashed line and mostly stay in the band.",
        ),
        Paragraph(
            f"A Bayesian lasso on the {model.n_exceedances_:,} losses that exceed {start}"
            f"{'' if study.n_losses is None else ' of the losses above zero'}. The threshold is "
            "placed so that a feature that only makes all losses larger, or only ordinary ones, "
            "is not counted as a driver; nor is one that is better explained as widening the large "
            "ones. The effects are associations, not causes.",
            "note",
        ),
    ]
    return Section("What makes the tail heavy", blocks, model)


def _fit(study: Study, features: list[str]) -> TailIndexRegressor:
    if study.side != "upper":
        raise InputError("tail-index regression is for upper tails of positive losses.")
    positive = study.losses > 0
    # A policy without a loss says nothing of how heavy the losses are.
    rows = np.ones(positive.size, dtype=bool) if study.n_losses is None else positive
    X = study.data[features][rows]
    if (terms := len(Features.of(X).design_names)) > _MOST_TERMS:
        raise InputError(
            f"these features make {terms:,} terms, and the report takes {_MOST_TERMS}. Leave out "
            "identifiers, or group the rare categories."
        )
    share = np.clip(round(_WANTED / max(int(positive.sum()), 1), 2), 0.1, 0.25)
    share *= positive[rows].mean()
    model = TailIndexRegressor(
        threshold="adaptive",
        threshold_level=round(float(1 - share), 6),
        gates=study.gates,
        random_state=study.random_state,
    )
    censored, truncation = (p if p is None else p[rows] for p in (study.censored, study.truncation))
    return model.fit(
        X, study.losses[rows], censored=censored, truncation=truncation, accept=study.accept
    )


def _named(model: TailIndexRegressor, confidence: float) -> list[int]:
    """The places of the drivers that are clear after allowing for the number of terms."""
    table = model.summary(1 - (1 - confidence) / model.identified_.sum()).iloc[1:]
    order = np.argsort(-(table["estimate"] / table["sd"]).abs().to_numpy())
    return [at for at in order if table["driver"].iloc[at]]


def _lead(model: TailIndexRegressor, drivers: list[int], confidence: float) -> str:
    """What drives the tail, clearest first, and what only widens it."""
    if not model.verdict_.supported:
        failed = [check.name for check in model.verdict_.checks if not check.passed]
        return (
            "The data cannot say which features make the tail heavy: the model fails its "
            f"check{'s' * (len(failed) > 1)} on {', '.join(failed)}."
        )
    table = model.summary(confidence).iloc[1:]
    clear = np.isin(np.arange(len(table)), drivers)
    columns = model.features_.columns
    typical = model.features_.expand(np.array([[column.typical for column in columns]]))[0]
    sentences = [_effect(model, typical, at) for at in drivers[:_NAMED]]
    if drivers[_NAMED:]:
        sentences.append(f"It also changes with {listed(table.index[drivers[_NAMED:]], 5)}.")
    if not drivers:
        drawn = shapes(model.model_.log_index(typical[None], drawn=True))
        lower, upper = np.quantile(drawn, checks.interval_ends(confidence))
        sentences.append(
            "No feature clearly changes how heavy the tail is, though some may change the size of "
            f"losses. A typical risk has {_shape(model, typical)}; the shape's "
            f"{percent(confidence)} interval is {span(lower, upper)}."
        )
    if (wider := table.index[(model.scale_summary()["p_effect"] > _SURE).to_numpy() & ~clear]).size:
        sentences.append(f"The scale of large losses does change with {listed(wider, 5)}.")
    if (hints := table.index[table["driver"] & ~clear]).size:
        sentences.append(f"There are signs, which may be chance, for {listed(hints, 5)}.")
    return " ".join(sentences)


def _effect(model: TailIndexRegressor, typical: FloatArray, at: int) -> str:
    """One term's effect, between its low and high values among the large losses."""
    values = model.exceedance_columns_[:, at]
    ends = np.quantile(values, [0.1, 0.9], method="nearest")
    ends = ends if ends[0] < ends[1] else np.array([values.min(), values.max()])
    low, high = (_shape(model, np.where(np.arange(typical.size) == at, v, typical)) for v in ends)
    word, name = "heavier" if model.coef_[at] < 0 else "lighter", model.terms_[at]
    if np.isin(values, [0, 1]).all():
        return f"The tail is {word} with {name}: {high}, against {low}."
    first, last = (f"{v:.0f}" if 1900 <= v <= 2100 else significant(v) for v in ends)  # a year
    return f"The tail is {word} with higher {name}: {high} at {last}, against {low} at {first}."


def _shape(model: TailIndexRegressor, row: FloatArray) -> str:
    shape = float(shapes(model.intercept_ + row @ model.coef_))
    return f"shape {significant(shape, 2)} (Pareto alpha {significant(1 / shape, 2)})"
