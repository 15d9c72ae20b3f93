"""Parquet tables, measured before they are unpacked."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tailstat.core.errors import InputError
from tailstat.io import limits


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table in a Parquet file. Decimals become floats, and a named index a column."""
    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        limits.require_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        # A constant column takes next to nothing in the file, and a byte a cell at least in memory.
        limits.require_expansion(max(size, metadata.num_rows * metadata.num_columns), len(content))
        schema = metadata.schema.to_arrow_schema()
        texts = [field.name for field in schema if _is_text(field.type)]
        file = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=texts, page_checksum_verification=True
        )
        table = file.read()
        columns = []
        for column, field in zip(table.columns, schema, strict=True):
            if pa.types.is_dictionary(field.type):
                limits.require_categories(
                    max((len(c.dictionary) for c in column.chunks), default=0)
                )
            elif pa.types.is_dictionary(column.type):
                size += sum(map(_spelled_out, column.chunks))
                limits.require_expansion(size, len(content))
                column = column.cast(field.type)
            elif pa.types.is_decimal(field.type):
                column = column.cast(pa.string()).cast(pa.float64())  # the nearest float, exactly
            elif pa.types.is_date(field.type):
                column = column.cast(pa.timestamp("us"))
            columns.append(column)
        table = pa.table(columns, names=table.column_names)
        table.validate(full=True)
        frame = table.to_pandas()
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"the Parquet file is damaged ({error}). Get a new copy.") from None
    return frame.loc[:, [not name.startswith("__index_level_") for name in frame.columns]]


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _spelled_out(coded: pa.DictionaryArray) -> int:
    return pc.sum(pc.binary_length(coded.dictionary).take(coded.indices)).as_py() or 0
