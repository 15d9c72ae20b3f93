"""Any saved model's answers as columns, with one row per policy."""

import inspect
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.columns import as_frame, column
from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.layers import as_layer_bounds
from tailstat.core.measures import BOUNDS, tail_of
from tailstat.core.names import find_column, listed
from tailstat.core.progress import step
from tailstat.core.tail import Tail
from tailstat.io.store.archive import load
from tailstat.report.source import read_source

_CODE = re.compile(r"0|-?[1-9]\d*|True|False")
_LEVELS = {"upper": [0.99, 0.999], "lower": [0.01, 0.001]}

Columns = dict[str, Any]


def predict_table(
    model: Any,
    data: Any = None,
    *,
    levels: Any = None,
    layers: Any = None,
    confidence: float | None = None,
    exposure: str | float | None = None,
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
        layers: `Layer` objects, text such as "1m xs 500k", or pairs of attachment and limit.
        confidence: If given, each answer gains a `_lower` and an `_upper` column.
        exposure: A column or one number, for a model of policies that was fitted with exposure.
        read_options: Arguments for `read_table`.
    """
    model = load(model) if isinstance(model, str | os.PathLike) else model
    if not hasattr(model, "columns_needed"):
        raise InputError(f"a {type(model).__name__} is a result to read, and cannot score rows.")
    if None in (needed := model.columns_needed()):
        raise InputError(
            "this model was fitted on columns without names, so it cannot find its own in a table. "
            "Fit it on a DataFrame's columns, and save it again."
        )
    if isinstance(data, str | os.PathLike):
        # A label such as "007" must not be read as the number 7.
        text = [n for n, labels in needed.items() if not all(map(_CODE.fullmatch, labels or ()))]
        data = read_source(data, options={**(read_options or {}), "text": text})
    elif data is None and needed:
        raise InputError(f"this model needs a table with the columns {listed(needed)}.")
    table = pd.DataFrame(index=[0]) if data is None else as_frame(data)
    read = [find_column(name, table.columns) for name in needed]
    rows = table[read].set_axis(list(needed), axis=1) if needed else None
    asked = [] if levels is None else checks.as_levels(levels, "levels").ravel().tolist()
    tower = [] if layers is None else as_layer_bounds(layers).tolist()
    with step("Scoring"):
        if exposure is not None:
            tail = _exposed(model, rows, column(exposure, table))
            answers = _of_tail(tail, asked, tower, confidence)
        elif hasattr(model, "predict_tail"):
            if not needed and tail_of(model).rows:
                raise InputError("these are the tails of particular rows. Pass their model.")
            tail = tail_of(model, rows, single_losses=bool(tower))
            answers = _of_tail(tail, asked, tower, confidence)
        else:
            answers = _of_quantile_regressor(model, rows, asked, tower)
    if taken := [name for name in answers if name in table]:
        raise InputError(f"the table already has the columns {listed(taken)}. Rename them.")
    scored = table.assign(**{k: np.broadcast_to(v, len(table)) for k, v in answers.items()})
    scored.attrs = {"notes": table.attrs.get("notes", []), "read": read, "answers": list(answers)}
    return scored


def _exposed(model: Any, rows: Any, exposure: Any) -> Tail:
    predict = getattr(model, "predict_tail", None)
    if predict is None or "exposure" not in inspect.signature(predict).parameters:
        raise InputError(f"a {type(model).__name__} takes no exposure. Leave out exposure=.")
    return predict(rows, exposure=exposure)


def _of_tail(
    tail: Tail, levels: list[float], tower: list[list[float]], confidence: float | None
) -> Columns:
    queries = {
        f"{measure}_{level:.15g}": tail.query(measure, level)
        for measure in ("quantile", "expected_shortfall")
        for level in levels or _LEVELS[tail.side]
    }
    for attachment, limit in tower:
        name = f"layer_{'unlimited' if np.isinf(limit) else f'{limit:.15g}'}_xs_{attachment:.15g}"
        queries[name] = tail.query("layer", attachment, limit)
    if confidence is None or tail.draws is None:
        answers = [[value] for value in tail.estimates(list(queries.values()))]
    else:
        answers = tail.with_bounds(list(queries.values()), confidence)
    columns = {
        name + suffix: part.ravel()
        for name, parts in zip(queries, answers, strict=True)
        for suffix, part in zip(BOUNDS, parts, strict=False)
    }
    return {**columns, "supported": np.logical_not(tail.refused)}


def _of_quantile_regressor(
    model: Any, rows: Any, levels: list[float], tower: list[list[float]]
) -> Columns:
    if tower:
        raise InputError(f"a {type(model).__name__} gives quantiles only. Leave out layers=.")
    fitted = np.ravel(model.level).tolist()
    if not set(levels) <= set(fitted):
        raise InputError(f"this model knows only the levels {listed(fitted)}. Leave out levels=.")
    quantiles = model.predict(rows).reshape(len(rows), -1)
    return {f"quantile_{at:.15g}": quantiles[:, fitted.index(at)] for at in levels or fitted}
