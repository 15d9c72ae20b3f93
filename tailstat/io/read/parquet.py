"""Parquet files and folders of them, measured before they are unpacked."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tailstat.claims.parquet import explained, open_file, plain, require_plain_folder
from tailstat.core.errors import InputError
from tailstat.core.names import find_column, quoted
from tailstat.io import limits
from tailstat.io.read.arrow_stream import arrow_stream


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table in a Parquet file. Decimals become floats, and a named index a column."""
    with explained("the Parquet file"):
        return _as_frame(_read(arrow_stream(content), None))


def read_parquet_folder(folder: Path, wanted: Collection[str] | None) -> pd.DataFrame:
    """All files in a folder as one table; a subfolder such as year=2024 adds that column."""
    from pyarrow import dataset

    require_plain_folder(folder)
    parts: list[pa.Table] = []
    with explained("a file in this folder"):
        files = dataset.dataset(folder, format="parquet", partitioning="hive")
        if not files.files:
            raise InputError("it is a folder without Parquet files. Give the name of a file.")
        names = (
            files.schema.names
            if wanted is None
            else [find_column(name, files.schema.names) for name in wanted]
        )
        fragments = sorted(files.get_fragments(), key=lambda fragment: fragment.path)
        limits.require_shape(sum(fragment.metadata.num_rows for fragment in fragments), len(names))
        for fragment in fragments:
            keys = dataset.get_partition_keys(fragment.partition_expression)
            held = {*fragment.physical_schema.names, *keys}
            if differing := set(names) - held or (wanted is None and held - set(names)):
                raise InputError(
                    f"only some of its files have the column {quoted(min(differing))}."
                )
            with pa.OSFile(fragment.path) as source:
                part = _read(source, set(names) - set(keys))
            for key in set(names) & set(keys):
                part = part.append_column(key, pa.repeat(keys[key], fragment.metadata.num_rows))
            parts.append(part.select(names))
        return _as_frame(pa.concat_tables(parts, promote_options="permissive"))


def _read(source: pa.NativeFile, names: Collection[str] | None) -> pa.Table:
    metadata = pq.read_metadata(source)
    limits.require_shape(metadata.num_rows, metadata.num_columns)
    size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    # A constant column takes next to nothing in the file, and a byte a cell at least in memory.
    limits.require_expansion(max(size, metadata.num_rows * metadata.num_columns), source.size())
    fields = [f for f in metadata.schema.to_arrow_schema() if names is None or f.name in names]
    # Text is read as codes, so that its size is known before it is spelled out.
    texts = [field.name for field in fields if _is_text(field.type)]
    file = open_file(source, texts)
    table = file.read(None if names is None else [field.name for field in fields])
    table.validate(full=True)
    for position, (column, field) in enumerate(zip(table.columns, fields, strict=True)):
        if pa.types.is_dictionary(field.type):
            limits.require_categories(max((len(c.dictionary) for c in column.chunks), default=0))
        elif pa.types.is_dictionary(column.type):
            size += sum(map(_spelled_out, column.chunks))
            limits.require_expansion(size, source.size())
            column = column.cast(field.type)
        table = table.set_column(position, field.name, plain(column))
    return table


def _as_frame(table: pa.Table) -> pd.DataFrame:
    frame = table.replace_schema_metadata().to_pandas()
    return frame.loc[:, [not name.startswith("__index_level_") for name in frame.columns]]


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _spelled_out(coded: pa.DictionaryArray) -> int:
    return pc.sum(pc.binary_length(coded.dictionary).take(coded.indices)).as_py() or 0
