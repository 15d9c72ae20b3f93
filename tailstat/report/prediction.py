"""Any saved model's answers as columns, with one row per policy."""

import os
import re
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from tailstat.claims.columns import as_frame, column
from tailstat.core import checks
from tailstat.core.errors import InputError, TailWarning, warn
from tailstat.core.layers import as_layer_bounds
from tailstat.core.measures import BOUNDS, tail_of
from tailstat.core.names import find_column, listed
from tailstat.core.progress import listening, track
from tailstat.core.tail import Tail
from tailstat.core.text import counted
from tailstat.evt.tail.gather import is_remote
from tailstat.factors.totals import expect_exposure, exposed_tail
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.parts import ParquetParts, Part, as_pandas, is_parquet, part_writer
from tailstat.io.store.archive import load
from tailstat.report.source import is_parquet_folder, read_source

_CODE = re.compile(r"0|-?[1-9]\d*|True|False")
_LEVELS = {"upper": [0.99, 0.999], "lower": [0.01, 0.001]}
_ROWS_AT_ONCE = 50_000  # their tails take about 100 MB
_MOST_WARNINGS = 5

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
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Any:
    """A table with any model's quantiles, expected shortfall and layer costs added to each row.

    The new columns are named as in `quantile_0.99`, `expected_shortfall_0.99` and
    `layer_1000000_xs_500000`, and `supported` gives the row's verdict.

    Args:
        model: A fitted model, or a file that holds one.
        data: A table, a Dask frame, a file or a folder of Parquet files, with the model's columns
            in any case. A model without covariates needs none.
        levels: By default 0.99 and 0.999, or a plain quantile regressor's own.
        layers: `Layer` objects, text such as "1m xs 500k", or pairs of attachment and limit.
        confidence: If given, each answer gains a `_lower` and an `_upper` column.
        exposure: A column or one number, for a model of policies that was fitted with exposure.
        read_options: Arguments for `read_table`.
        out: A .parquet or .csv file to write the rows to as they are scored. A Dask frame, or
            Parquet without `read_options`, is then never in memory as a whole.
        overwrite: Whether `out` may be replaced.
        progress: Whether to count the parts on stderr.

    Returns:
        The scored table; for a Dask frame, a Dask frame that scores each partition when it is
        computed. With `out`, a table of one row, which names the `file` and counts its `rows`.

    Examples:
        >>> predict_table(Tail(10, 2, 0.25, 0.05), levels=0.999)["quantile_0.999"].round(2).item()
        23.27
    """
    scorer = Scorer.of(model, levels, layers, confidence, exposure)
    with listening(_count_parts) if progress else nullcontext():
        if out is not None:
            written = write_scores(scorer, data, read_options, [out], [out] if overwrite else [])
            found = pd.DataFrame({"file": [os.fspath(out)], "rows": written.rows})
            found.attrs["notes"] = written.notes
            return found
        if _is_dask(data):
            return _lazily(scorer, data)
        return scorer.scored(_whole(scorer, data, read_options))


class Scorer(NamedTuple):
    """A model, the columns that it reads, and what is asked of each row."""

    model: Any
    needed: dict[Any, list[str] | None]
    levels: list[float]
    tower: list[list[float]]
    confidence: float | None
    exposure: Any

    @classmethod
    def of(
        cls,
        model: Any,
        levels: Any = None,
        layers: Any = None,
        confidence: float | None = None,
        exposure: Any = None,
    ) -> "Scorer":
        """Check the arguments of `predict_table`."""
        model = load(model) if isinstance(model, str | os.PathLike) else model
        if not hasattr(model, "columns_needed"):
            raise InputError(
                f"a {type(model).__name__} is a result to read, and cannot score rows."
            )
        if None in (needed := model.columns_needed()):
            raise InputError(
                "this model was fitted on columns without names, so it cannot find its own in a "
                "table. Fit it on a DataFrame's columns, and save it again."
            )
        asked = [] if levels is None else checks.as_levels(levels, "levels").ravel().tolist()
        tower = [] if layers is None else as_layer_bounds(layers).tolist()
        expect_exposure(model, exposure)
        return cls(model, needed, asked, tower, confidence, exposure)

    def scored(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table in memory with its answers, which are worked out some rows at a time."""
        exposure = column(self.exposure, table)
        if np.ndim(exposure):
            exposure = checks.by_row(exposure, "exposure", len(table))
        cuts = [slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(table) or 1, _ROWS_AT_ONCE)]
        parts = [
            (table.iloc[cut], exposure[cut] if np.ndim(exposure) else exposure) for cut in cuts
        ]
        found = [answers for _, answers in self.each(track(parts, "Scoring", len(parts)))]
        answers = {name: np.concatenate([part[name] for part in found]) for name in found[0]}
        scored = table.assign(**answers)
        read = [find_column(name, table.columns) for name in self.needed]
        scored.attrs = {"notes": table.attrs.get("notes", []), "read": read, "answers": [*answers]}
        return scored

    def each(self, parts: Iterable[tuple[Part, Any]]) -> Iterator[tuple[Part, Columns]]:
        """Each part, given with its exposure, and its answers. Warnings wait until the end."""
        doubts: dict[str, tuple[type[TailWarning], list[str]]] = {}
        done = count = 0
        for count, (part, exposure) in enumerate(parts, 1):  # noqa: B007
            rows = f"rows {done + 1:,} to {done + len(part):,}"
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", TailWarning)
                try:
                    answers = self.answers(part, exposure)
                except InputError as error:
                    raise InputError(f"in {rows}, {error}") if done else error from None
            for found in caught:
                if issubclass(found.category, TailWarning):
                    doubts.setdefault(str(found.message), (found.category, []))[1].append(rows)
                else:
                    warnings.warn(found.message, stacklevel=2)
            done += len(part)
            yield part, answers
        for message, (kind, places) in list(doubts.items())[:_MOST_WARNINGS]:
            everywhere = count == 1 or (len(places) == count and kind is not TailWarning)
            more = f" and {counted(len(places) - 1, 'later part')}" * (len(places) > 1)
            warn(message if everywhere else f"in {places[0]}{more}, {message}", kind)
        if len(doubts) > _MOST_WARNINGS:
            warn(
                f"{len(doubts) - _MOST_WARNINGS:,} more warnings, about later rows, are not shown."
            )

    def answers(self, part: Part, exposure: Any) -> Columns:
        """The new columns of some rows."""
        names = part.column_names if isinstance(part, pa.Table) else list(part.columns)
        read = [find_column(name, names) for name in self.needed]
        named = [find_column(exposure, names)] if isinstance(exposure, str) else []
        used = list(dict.fromkeys([*read, *named]))
        table = as_pandas(part.select(used)) if isinstance(part, pa.Table) else part
        rows = table[read].set_axis(list(self.needed), axis=1) if read else None
        if hasattr(self.model, "predict_tail") or exposure is not None:
            if not read and exposure is None and tail_of(self.model).rows:
                raise InputError("these are the tails of particular rows. Pass their model.")
            tail = exposed_tail(self.model, rows, column(exposure, table), bool(self.tower))
            answers = _of_tail(tail, self.levels, self.tower, self.confidence)
        else:
            answers = _of_quantile_regressor(self.model, rows, self.levels, self.tower)
        if taken := [name for name in answers if name in names]:
            raise InputError(f"the table already has the columns {listed(taken)}. Rename them.")
        return {name: np.broadcast_to(values, len(part)) for name, values in answers.items()}


class Written(NamedTuple):
    """How many rows were written, and what their reader left out or assumed."""

    rows: int
    notes: list[str]


def scored_parts(
    scorer: Scorer, data: Any, read_options: Mapping[str, Any] | None, notes: list[str]
) -> Iterator[Part]:
    """The scored rows in order, part by part. The reader's `notes` are added to that list."""
    if _is_dask(data):
        parts: Iterable[Part] = (as_frame(part.compute()) for part in data.partitions)
        count = data.npartitions
    elif is_streamed(data, read_options):
        files = ParquetParts.of(as_path(data))
        parts, count = files.read(_ROWS_AT_ONCE), files.count(_ROWS_AT_ONCE)
    else:
        scored = scorer.scored(_whole(scorer, data, read_options))
        notes += scored.attrs["notes"]
        yield scored
        return
    _require_own_exposure(scorer)
    empty = True
    parts = _cut(track(parts, "Scoring", count))
    for part, answers in scorer.each((part, scorer.exposure) for part in parts):
        if isinstance(part, pa.Table):
            for name, values in answers.items():
                part = part.append_column(name, pa.array(values, from_pandas=True))
        else:
            part = part.assign(**answers)
        empty = False
        yield part
    if empty:
        raise InputError("the table has no rows to score. Check the data.")


def write_scores(
    scorer: Scorer,
    data: Any,
    read_options: Mapping[str, Any] | None,
    paths: Sequence[PathLike],
    replace: Collection[PathLike],
) -> Written:
    """Score the rows into each of some files. Only those in `replace` may exist."""
    source = as_path(data).resolve() if isinstance(data, str | os.PathLike) else None
    notes: list[str] = []
    with ExitStack() as files:
        writers, rows = [], 0
        for path in paths:
            if source is not None and as_path(path).resolve().is_relative_to(source):
                raise InputError(f"{path} is the input, or inside it. Write it somewhere else.")
            writers.append(files.enter_context(part_writer(as_path(path), path in replace)))
        for part in scored_parts(scorer, data, read_options, notes):
            rows += len(part)
            for write in writers:
                write(part)
    return Written(rows, notes)


def _whole(scorer: Scorer, data: Any, read_options: Mapping[str, Any] | None) -> pd.DataFrame:
    if isinstance(data, str | os.PathLike):
        # A label such as "007" must not be read as the number 7.
        text = [
            n for n, labels in scorer.needed.items() if not all(map(_CODE.fullmatch, labels or ()))
        ]
        data = read_source(data, options={**(read_options or {}), "text": text})
    elif data is None and scorer.needed:
        raise InputError(f"this model needs a table with the columns {listed(scorer.needed)}.")
    return pd.DataFrame(index=[0]) if data is None else as_frame(data)


def _is_dask(data: Any) -> bool:
    return hasattr(type(data), "map_partitions") and is_remote(data)


def is_streamed(data: Any, read_options: Mapping[str, Any] | None) -> bool:
    """Whether `data` names Parquet that can be read part by part."""
    if read_options or not isinstance(data, str | os.PathLike):
        return False
    return is_parquet_folder(data) or is_parquet(as_path(data))


def _cut(parts: Iterable[Part]) -> Iterator[Part]:
    """The parts that have rows, none longer than can be scored at once."""
    for part in parts:
        for at in range(0, len(part), _ROWS_AT_ONCE):
            yield part[at : at + _ROWS_AT_ONCE]


def _require_own_exposure(scorer: Scorer) -> None:
    if np.ndim(scorer.exposure):
        raise InputError("for a table in parts, exposure= must name a column or be one number.")


def _lazily(scorer: Scorer, frame: Any) -> Any:
    """One row is scored now, so that a mistake shows at once and the new columns are known."""
    _require_own_exposure(scorer)
    first = next(filter(len, (part.head(1) for part in frame.partitions)), None)
    if first is None:
        raise InputError("the table has no rows to score. Check the data.")
    empty = _in_partition(first, scorer).iloc[:0]
    return frame.map_partitions(partial(_in_partition, scorer=scorer, empty=empty), meta=empty)


def _in_partition(part: pd.DataFrame, scorer: Scorer, empty: Any = None) -> pd.DataFrame:
    # Dask runs this in threads, where warnings cannot safely be held back as `Scorer.each` does.
    scored = [p.assign(**scorer.answers(p, scorer.exposure)) for p in _cut([as_frame(part)])]
    return pd.concat(scored) if scored else empty


def _count_parts(label: str, done: int, total: int) -> None:
    if label == "Scoring":
        print(f"\rScoring: {done:,} of {total:,}", end="\n" * (done >= total), file=sys.stderr)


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
