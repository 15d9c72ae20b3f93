"""How Parquet is read, whether whole by `read_table` or piece by piece by `fit_tail`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from tailstat.core.errors import InputError

_LOGS = {
    "_delta_log": "a Delta Lake",
    "metadata/*.metadata.json": "an Iceberg",
    ".hoodie": "a Hudi",
}


def open_file(source: Any, as_codes: Collection[str] = ()) -> pq.ParquetFile:
    """A file whose pages are checked against their checksums as they are read."""
    return pq.ParquetFile(
        source,
        read_dictionary=list(as_codes),
        buffer_size=2**20,
        page_checksum_verification=True,
        coerce_int96_timestamp_unit="us",  # in nanoseconds, Spark's 9999-12-31 wraps round to 1816
    )


def plain(column: Any) -> Any:
    """A column with decimals as their nearest floats, and days as timestamps."""
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())  # a direct cast can miss by a digit
    return column.cast(pa.timestamp("us")) if pa.types.is_date(column.type) else column


def files_in(path: Path) -> list[Path]:
    """The file itself, or those in a folder but for the markers that writers leave there."""
    require_plain_folder(path)
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [
        file
        for file in found
        if file.is_file() and not any(part[0] in "._" for part in file.relative_to(path).parts)
    ]


def require_plain_folder(path: Path) -> None:
    """Refuse a table whose log alone says which of its files still count."""
    for folder in (path, *(p for p in path.glob("*") if p.is_dir())) if path.is_dir() else ():
        for pattern, kind in _LOGS.items():
            if any(folder.glob(pattern)):
                raise InputError(
                    f"{folder.name} is {kind} table, whose files also hold rows that were deleted "
                    "or replaced. Export its current version to plain Parquet or CSV."
                )


@contextmanager
def explained(what: Any) -> Iterator[None]:
    """Tell Arrow's errors within the block as faults of `what`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{what} is damaged or is not Parquet ({str(error)[:300]!r}). Get a new copy, and keep "
            "other kinds of file apart."
        ) from None
