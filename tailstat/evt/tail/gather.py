"""Gather what a fit needs from a Dask collection or from Parquet files larger than memory."""

import os
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.names import find_column, listed
from tailstat.core.parallel import run_jobs
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.tail.digest import Digest

_BATCH_ROWS = 2**20
_MOST_JOBS = 32
_FAN_IN = 8


def is_remote(losses: Any) -> bool:
    """Whether the losses are a path or a Dask collection, to be read piece by piece."""
    # Every xarray object has the method, and one that is in memory has no graph.
    graph = getattr(type(losses), "__dask_graph__", None)
    return isinstance(losses, str | os.PathLike) or (
        graph is not None and graph(losses) is not None
    )


def gather(
    losses: Any, column: str | None, floor: float, missing: str, side: str, n_jobs: int | None
) -> Sample:
    """The largest losses, all those beyond `floor`, and a summary of the rest."""
    checks.as_choice(missing, "missing", ("raise", "drop"))
    sign = checks.as_sign(side)
    if isinstance(losses, str | os.PathLike):
        digest = _from_parquet(Path(losses), column, sign, floor, n_jobs)
    else:
        digest = _from_dask(losses, column, sign, floor)
    if not digest.size:
        raise InputError("there are no finite losses. Check the column.")
    if digest.n_missing and missing == "raise":
        raise InputError(
            f"{digest.n_missing:,} of {digest.size + digest.n_missing:,} losses are missing or "
            'infinite. Correct them, or pass missing="drop" to leave them out.'
        )
    return digest.sample(side)


def pick_column(column: str | None, names: list[str]) -> str:
    """The column asked for, or the only one there is."""
    if column is not None:
        return find_column(column, names)
    if len(names) != 1:
        raise InputError(f"the table has several columns. Pass column= one of {listed(names)}.")
    return names[0]


def _digest(piece: Any, sign: float, floor: float) -> Digest:
    return Digest.of(sign * checks.as_vector(piece, "losses"), floor)


def _merged(digests: Any) -> Digest:
    return reduce(Digest.merge, digests)


def _from_dask(losses: Any, column: str | None, sign: float, floor: float) -> Digest:
    from dask import delayed

    if hasattr(losses, "data_vars"):
        losses = losses[pick_column(column, list(losses.data_vars))]
    if hasattr(losses, "dims"):
        losses = losses.data
    if losses.ndim == 2 and hasattr(losses, "columns"):
        losses = losses[pick_column(column, list(losses.columns))]
    elif losses.ndim != 1:
        raise InputError(f"losses must be one column, but have {losses.ndim} axes. Select one.")
    parts = [delayed(_digest)(piece, sign, floor) for piece in losses.to_delayed()]
    while len(parts) > 1:
        parts = [delayed(_merged)(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    return parts[0].compute()


def _from_parquet(
    path: Path, column: str | None, sign: float, floor: float, n_jobs: int | None
) -> Digest:
    from tailstat.claims import parquet

    with suppress(RuntimeError):  # a name such as ~old.parquet, which is nobody's home folder
        path = path.expanduser()
    if not path.exists():
        raise InputError(
            f"{path} does not exist. Pass the losses, or a folder of Parquet files. If it names a "
            "column, pass its table as `data`."
        )
    if path.suffix.lower() in (".csv", ".xlsx", ".xls", ".txt", ".rds", ".rda") and path.is_file():
        raise InputError(f"{path} is not Parquet. Read it with tailstat.read_table.")
    groups: list[tuple[Path, str, int]] = []
    for file in parquet.files_in(path):
        with parquet.explained(file), parquet.open_file(file) as reader:
            names, count = reader.schema_arrow.names, reader.num_row_groups
        try:
            column = pick_column(column, names)
        except InputError as error:
            raise InputError(f"in {file}, {error}") from None
        groups += [(file.resolve(), column, group) for group in range(count)]
    if not groups:
        raise InputError(f"{path} holds no Parquet rows. Check the folder.")
    step = -(-len(groups) // _MOST_JOBS)
    jobs = [(groups[i : i + step], sign, floor) for i in range(0, len(groups), step)]
    return _merged(run_jobs(_read_groups, jobs, n_jobs=n_jobs, label="Reading"))


def _read_groups(groups: list[tuple[Path, str, int]], sign: float, floor: float) -> Digest:
    from tailstat.claims import parquet

    digest = Digest.of(np.empty(0), floor)
    for file, column, group in groups:
        with parquet.explained(file), parquet.open_file(file) as reader:
            for batch in reader.iter_batches(_BATCH_ROWS, [group], [column], use_threads=False):
                values = parquet.plain(batch.column(0)).to_numpy(zero_copy_only=False)
                digest = digest.merge(_digest(values, sign, floor))
    return digest
