"""The section on which features make the tail heavy."""

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.features import Features
from tailstat.core.names import listed
from tailstat.core.text import percent, significant
from tailstat.core.types import FloatArray
from tailstat.regression import TailIndexRegressor
from tailstat.regression.threshold import shapes
from tailstat.report.blocks import Block, Chart, Paragraph, Section, Table
from tailstat.report.tail.study import Study
from tailstat.report.words import span

_MOST_TERMS = 150  # the chains' work grows with the cube of this
_WANTED = 100  # exceedances, which tell shapes of 0.4 and 0.6 apart
_NAMED = 3


def drivers_section(study: Study, features: list[str]) -> Section:
    """A Bayesian lasso for the tail index, above a threshold that suits the data."""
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
    level = percent(round(model.threshold_level_, 3))
    start = (
        f"their own {level} quantile"
        if np.ndim(model.threshold_)
        else f"{study.amount(float(model.threshold_))}, the {level} quantile"
    )
    blocks: list[Block] = [
        Paragraph(_lead(model, study.confidence), "lead"),
        model.verdict_,
        Table(
            "tail_drivers",
            effects,
            "One more unit of a feature multiplies the shape by its factor, and divides the Pareto "
            "alpha (1/shape) by it; above 1 is a heavier tail. A category is set against the most "
            "common one.",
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
            f"A Bayesian lasso on the {model.n_exceedances_:,} losses that exceed {start}"
            f"{'' if study.n_losses is None else ' of the losses above zero'}. The threshold is "
            "placed so that a feature that only makes all losses larger, or only ordinary ones, "
            "is not counted as a driver. The effects are associations, not causes.",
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


def _lead(model: TailIndexRegressor, confidence: float) -> str:
    """What drives the tail. An effect is clear only after allowing for the number of terms."""
    if not model.verdict_.supported:
        failed = [check.name for check in model.verdict_.checks if not check.passed]
        return (
            "The data cannot say which features make the tail heavy: the model fails its "
            f"check{'s' * (len(failed) > 1)} on {', '.join(failed)}."
        )
    table = model.summary(confidence).iloc[1:]
    clear = model.summary(1 - (1 - confidence) / model.identified_.sum())["driver"].iloc[1:]
    order = np.argsort(-(table["estimate"] / table["sd"]).abs().to_numpy())
    drivers = [at for at in order if clear.iloc[at]]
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
