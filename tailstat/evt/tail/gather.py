"""Gather what a fit needs from a Dask collection or from Parquet files larger than memory."""

import os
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
    return isinstance(losses, str | os.PathLike) or hasattr(losses, "__dask_graph__")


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
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not path.exists():
        raise InputError(f"{path} does not exist. Pass the losses, or a folder of Parquet files.")
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    # Writers leave markers and checksums beside the data, under names that start with . or _.
    files = [
        file
        for file in found
        if file.is_file() and not any(part[0] in "._" for part in file.relative_to(path).parts)
    ]
    groups: list[tuple[Path, str, int]] = []
    for file in files:
        try:
            with pq.ParquetFile(file) as reader:
                column = pick_column(column, reader.schema_arrow.names)
                groups += [
                    (file.resolve(), column, group) for group in range(reader.num_row_groups)
                ]
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{file} is not a readable Parquet file. Move it out of the folder, or read "
                "another kind of file with tailstat.read_table."
            ) from error
        except InputError as error:
            raise InputError(f"in {file}, {error}") from None
    if not groups:
        raise InputError(f"{path} holds no Parquet rows. Check the folder.")
    step = -(-len(groups) // _MOST_JOBS)
    jobs = [(groups[i : i + step], sign, floor) for i in range(0, len(groups), step)]
    return _merged(run_jobs(_read_groups, jobs, n_jobs=n_jobs, label="Reading"))


def _read_groups(groups: list[tuple[Path, str, int]], sign: float, floor: float) -> Digest:
    import pyarrow as pa
    import pyarrow.parquet as pq

    digest = Digest.of(np.empty(0), floor)
    for file, column, group in groups:
        try:
            with pq.ParquetFile(file, buffer_size=2**20) as reader:
                for batch in reader.iter_batches(_BATCH_ROWS, [group], [column], use_threads=False):
                    piece = batch.column(0)
                    if pa.types.is_decimal(piece.type):
                        piece = piece.cast(pa.float64())
                    values = piece.to_numpy(zero_copy_only=False)
                    digest = digest.merge(_digest(values, sign, floor))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{file} is damaged ({error}). Write it again.") from error
    return digest
