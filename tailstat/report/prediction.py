"""Any saved model's answers as columns, with one row per policy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.names import listed
from tailstat.core.progress import track
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.maximum_likelihood import ClassicalFit
from tailstat.evt.tail.segments import MISSING_LABEL, Segments

_LEVELS = {"upper": [0.99, 0.999], "lower": [0.01, 0.001]}
_BOUNDS = ("", "_lower", "_upper")

Columns = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """What to work out for each row. Without a `confidence` there are no intervals."""

    levels: list[float] | None
    confidence: float | None
    layers: list[tuple[float, float]]


def columns_needed(model: Any) -> dict[str, list[str] | None]:
    """The columns that a model reads, each with its labels, or None if it holds numbers."""
    needed: dict[Any, list[str] | None] = {}
    if isinstance(model, Segments):
        needed = {model.by: [str(label) for label in model.sizes if label != MISSING_LABEL]}
    elif hasattr(model, "treatment_name_"):
        needed = {model.treatment_name_: None}
    elif isinstance(model, ClassicalFit) and model.model.frame is not None:
        needed = dict.fromkeys(model.model.frame)
    elif (features := getattr(model, "features_", None)) is not None:
        needed = {c.name if features.named else None: c.categories for c in features.columns}
    if None in needed:
        raise InputError(
            "this model was fitted on columns without names, so it cannot find its own in a table. "
            "Fit it on a DataFrame's columns, and save it again."
        )
    return needed


def score(model: Any, rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The answers for `rows`, which hold the model's columns and no others."""
    (columns,) = [_score(model, rows, request) for _ in track([model], "Scoring", 1)]
    return pd.DataFrame({k: np.broadcast_to(v, len(rows)) for k, v in columns.items()}, rows.index)


def _score(model: Any, rows: pd.DataFrame, request: Request) -> Columns:
    data = rows if rows.shape[1] else None
    if isinstance(model, Tail):
        if model.rows:
            raise InputError("this file holds the tails of particular rows. Save their model.")
        return _of_tail(model, request)
    if isinstance(model, Segments):
        return _of_segments(model, rows.iloc[:, 0], request)
    if hasattr(model, "treatment_name_"):
        return _of_tail(model.predict_tail(rows.iloc[:, 0]), request)
    if hasattr(model, "predict_tail"):
        return _of_tail(model.predict_tail(data), request)
    if isinstance(tail := getattr(model, "tail", None), Tail):
        return _of_tail(tail, request)
    if not isinstance(model, GEVFit) and not hasattr(model, "features_"):
        raise InputError(f"a {type(model).__name__} is a result to read, and cannot score rows.")
    if request.layers:
        raise InputError(f"a {type(model).__name__} gives quantiles only. Leave out layers=.")
    if isinstance(model, GEVFit):
        levels = request.levels or _LEVELS[model.side]
        return {_name("quantile", level): model.quantile(level, data) for level in levels}
    fitted = np.ravel(model.level).tolist()
    if not set(request.levels or ()) <= set(fitted):
        raise InputError(f"this model knows only the levels {listed(fitted)}. Leave out levels=.")
    quantiles = model.predict(rows).reshape(len(rows), -1)
    return {
        _name("quantile", at): quantiles[:, fitted.index(at)] for at in request.levels or fitted
    }


def _of_tail(tail: Tail, request: Request) -> Columns:
    levels = checks.as_levels(request.levels or _LEVELS[tail.side], "levels")
    queries = {
        _name(measure, level): tail.query(measure, level)
        for measure in ("quantile", "expected_shortfall")
        for level in levels
    }
    for attachment, limit in request.layers:
        name = f"layer_{'unlimited' if np.isinf(limit) else f'{limit:.15g}'}_xs_{attachment:.15g}"
        queries[name] = tail.query("layer", attachment, limit)
    if request.confidence is None or tail.draws is None:
        answers = [[value] for value in tail.estimates(list(queries.values()))]
    else:
        answers = tail.with_bounds(list(queries.values()), request.confidence)
    columns = {
        name + suffix: part.ravel()
        for name, parts in zip(queries, answers, strict=True)
        for suffix, part in zip(_BOUNDS, parts, strict=False)
    }
    return {**columns, "supported": np.logical_not(tail.refused)}


def _of_segments(segments: Segments, labels: pd.Series, request: Request) -> Columns:
    groups = segments.rows_of(labels)
    # A label may be the number 7 in one file and the text "7" in another.
    fits = {str(label): fit for label, fit in segments.fits.items()}
    known = {label: rows for label, rows in groups.items() if str(label) in fits}
    if not known:
        raise InputError(f"no row is in a fitted segment. Those are {listed(fits)}.")
    columns: Columns = {}
    for label, rows in known.items():
        for name, value in _of_tail(fits[str(label)], request).items():
            blank = False if name == "supported" else np.nan
            columns.setdefault(name, np.full(len(labels), blank))[rows] = value
    if others := [label for label in groups if label not in known]:
        count = counted(sum(len(groups[label]) for label in others), "row")
        warn(f"no tail was fitted for {listed(others)}, so there is no answer for {count}.")
    return columns


def _name(measure: str, level: float) -> str:
    return f"{measure}_{level:.15g}"
