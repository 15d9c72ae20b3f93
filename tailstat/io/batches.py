"""A table of numbers that is written a batch at a time, whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, as_path, atomic_writer

FORMATS = (".csv", ".parquet")
_ROWS_AT_ONCE = 2**17  # smaller row groups make a Parquet file slow to read


def write_batches(
    batches: Iterable[Mapping[str, np.ndarray]], path: PathLike, overwrite: bool
) -> None:
    """Write batches with the same columns as one CSV or Parquet file, by its name's ending."""
    from pyarrow import csv, parquet

    if (ending := as_path(path).suffix.lower()) not in FORMATS:
        raise InputError(
            f"cannot tell which format to write {path} in. End its name in .csv or .parquet."
        )
    with atomic_writer(path, overwrite=overwrite) as stream:
        tables = _gathered(batches)
        first = next(tables)
        if ending == ".csv":
            writer = csv.CSVWriter(stream, first.schema)
        else:
            writer = parquet.ParquetWriter(stream, first.schema, use_dictionary=False)
        with writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)


def _gathered(batches: Iterable[Mapping[str, np.ndarray]]) -> Iterator[pa.Table]:
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(pa.table(dict(batch)))
        rows += len(waiting[-1])
        if rows >= _ROWS_AT_ONCE:
            yield pa.concat_tables(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.concat_tables(waiting)
