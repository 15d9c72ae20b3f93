"""Any saved model's answers as columns, with one row per policy."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame
from tailstat.core import checks
from tailstat.core.errors import InputError, warn
from tailstat.core.names import find_column, listed
from tailstat.core.progress import track
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.evt.classical.gev_fit import GEVFit
from tailstat.evt.classical.maximum_likelihood import ClassicalFit
from tailstat.evt.tail.segments import MISSING_LABEL, Segments
from tailstat.io.store.archive import load
from tailstat.report.layers import as_layers
from tailstat.report.source import read_source

_CODE = re.compile(r"0|-?[1-9]\d*|True|False")
_LEVELS = {"upper": [0.99, 0.999], "lower": [0.01, 0.001]}
_BOUNDS = ("", "_lower", "_upper")

Columns = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """What to work out for each row. Without a `confidence` there are no intervals."""

    levels: list[float] | None
    confidence: float | None
    layers: list[tuple[float, float]]


def predict_table(
    model: Any,
    data: Any = None,
    *,
    levels: Any = None,
    layers: Any = None,
    confidence: float | None = None,
    read_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A table with any model's quantiles, expected shortfall and layer costs added to each row.

    The new columns are named as in `quantile_0.99`, `expected_shortfall_0.99` and
    `layer_1000000_xs_500000`, and `supported` gives the row's verdict.

    Args:
        model: A fitted model, or a file that holds one.
        data: A table or a file with the model's columns, in any case. A model without covariates
            needs none.
        levels: By default 0.99 and 0.999, or a plain quantile regressor's own.
        layers: Pairs of attachment and limit.
        confidence: If given, each answer gains a `_lower` and an `_upper` column.
        read_options: Arguments for `read_table`.
    """
    model = load(model) if isinstance(model, str | os.PathLike) else model
    needed = columns_needed(model)
    if isinstance(data, str | os.PathLike):
        # A label such as "007" must not be read as the number 7.
        text = [n for n, labels in needed.items() if not all(map(_CODE.fullmatch, labels or ()))]
        data = read_source(data, options={**(read_options or {}), "text": text})
    elif data is None and needed:
        raise InputError(f"this model needs a table with the columns {listed(needed)}.")
    table = pd.DataFrame(index=[0]) if data is None else as_frame(data)
    read = [find_column(name, table.columns) for name in needed]
    request = Request(
        None if levels is None else checks.as_levels(levels, "levels").ravel().tolist(),
        confidence,
        [] if layers is None else as_layers(layers).tolist(),
    )
    rows = table[read].set_axis(list(needed), axis=1)
    (answers,) = [_score(model, rows, request) for _ in track([model], "Scoring", 1)]
    if taken := [name for name in answers if name in table]:
        raise InputError(f"the table already has the columns {listed(taken)}. Rename them.")
    scored = table.assign(**{k: np.broadcast_to(v, len(table)) for k, v in answers.items()})
    scored.attrs = {"notes": table.attrs.get("notes", []), "read": read, "answers": list(answers)}
    return scored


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
