"""Tables too large for memory, read from Parquet and written to Parquet or CSV part by part."""

import io
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tailstat.claims.parquet import explained, files_in, open_file, plain
from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.io.atomic import atomic_writer
from tailstat.io.output import to_csv

Part: TypeAlias = pa.Table | pd.DataFrame
Write = Callable[[Part], None]

_MOST_CELLS = 5_000_000  # in one part, so that a wide table takes no more memory than a narrow one
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


class ParquetParts(NamedTuple):
    """The files of a table, with the columns that subfolders such as year=2024 add to each."""

    files: list[Path]
    keys: pa.Table
    schema: pa.Schema
    sizes: list[int]

    @classmethod
    def of(cls, path: Path) -> "ParquetParts":
        """Read the files' footers alone, so that a mismatch shows before the work starts."""
        if not (files := files_in(path)):
            raise InputError(f"{path} is a folder without Parquet files. Give the name of a file.")
        schemas, sizes = [], []
        for file in files:
            with explained(file), open_file(file) as opened:
                fields = [f for f in opened.schema_arrow if not f.name.startswith("__index_level_")]
                schemas.append(pa.schema([_decoded(field) for field in fields]))
                sizes.append(opened.metadata.num_rows)
            if differing := set(schemas[0].names) ^ set(schemas[-1].names):
                raise InputError(
                    f"only some files of {path} have the column {quoted(min(differing))}: compare "
                    f"{files[0].name} and {file.name}."
                )
        try:
            schema = pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"the files of {path} differ in a column's type: {error}") from None
        return cls(files, _keys(path, files, schema.names), schema, sizes)

    def count(self, rows: int) -> int:
        """How many parts `read` gives, if no row group cuts one short."""
        return sum(-(-size // self._rows(rows)) for size in self.sizes)

    def read(self, rows: int) -> Iterator[pa.Table]:
        """The table in order, at most `rows` at a time, with one type for each column."""
        for at, file in enumerate(self.files):
            with explained(file), open_file(file) as opened:
                names = self.schema.names
                for batch in opened.iter_batches(
                    self._rows(rows), columns=names, use_threads=False
                ):
                    batch.validate(full=True)
                    part = pa.Table.from_batches([batch]).select(names).cast(self.schema)
                    for name in self.keys.column_names:
                        part = part.append_column(name, pa.repeat(self.keys[name][at], len(part)))
                    yield part

    def _rows(self, rows: int) -> int:
        return max(min(rows, _MOST_CELLS // max(len(self.schema), 1)), 1)


def _decoded(field: pa.Field) -> pa.Field:
    """Each part numbers its categories in its own way, so they are read as their labels."""
    return pa.field(
        field.name, field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    )


def _keys(path: Path, files: list[Path], taken: list[str]) -> pa.Table:
    """A row for each file. A key such as 007 stays text."""
    folders = [file.relative_to(path).parts[:-1] for file in files]
    found = [dict(unquote(name).split("=", 1) for name in own if "=" in name) for own in folders]
    columns = {}
    for name in dict.fromkeys(name for keys in found for name in keys if name not in taken):
        values = [None if (v := keys.get(name, _NO_KEY)) == _NO_KEY else v for keys in found]
        whole = all(value is None or _WHOLE.fullmatch(value) for value in values)
        columns[name] = pa.array(values, pa.string()).cast(pa.int64() if whole else pa.string())
    return pa.table(columns)


def is_parquet(path: Path) -> bool:
    """Whether `path` is a file that starts as Parquet does."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def as_pandas(part: Part) -> pd.DataFrame:
    """A part as a DataFrame. Whole numbers stay whole, whether or not this part has gaps."""
    if isinstance(part, pd.DataFrame):
        return part
    columns = pa.table([plain(column) for column in part.columns], part.column_names)
    return columns.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype(), pa.int32(): pd.Int32Dtype()}.get
    )


@contextmanager
def part_writer(path: Path, overwrite: bool) -> Iterator[Write]:
    """A function that adds a part to a .csv or .parquet file, written whole or not at all."""
    if (writer := WRITERS.get(path.suffix.lower())) is None:
        raise InputError(
            f"cannot write {path} part by part. End its name in {' or '.join(WRITERS)}."
        )
    with atomic_writer(path, overwrite=overwrite) as stream, writer(stream) as write:
        yield write


@contextmanager
def _csv(stream: BinaryIO) -> Iterator[Write]:
    plain_text = True
    # Only the last row can tell whether the file must start with the mark of UTF-8.
    with tempfile.TemporaryFile(dir=_folder_of(stream)) as held:

        def write(part: Part) -> None:
            nonlocal plain_text
            text = to_csv(as_pandas(part), header=not held.tell())
            plain_text &= text.isascii()
            held.write(text.encode(errors="replace"))

        yield write
        stream.write(b"" if plain_text else "\ufeff".encode())
        held.seek(0)
        shutil.copyfileobj(held, stream)


def _folder_of(stream: BinaryIO) -> Path | None:
    """The folder of a file on disk. The usual temporary folder may be in memory."""
    return path.parent if (path := Path(stream.name)).is_file() else None


@contextmanager
def _parquet(stream: BinaryIO) -> Iterator[Write]:
    writer: Any = None

    def write(part: Part) -> None:
        nonlocal writer
        try:
            table = part if isinstance(part, pa.Table) else _from_pandas(part)
            writer = writer or pq.ParquetWriter(stream, table.schema)
            writer.write_table(table.cast(writer.schema))
        except (pa.ArrowException, ValueError) as error:
            raise InputError(
                f"Parquet needs one type for each column ({error}). Write a .csv file."
            ) from None

    try:
        yield write
    finally:
        if writer is not None:
            writer.close()


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    labelled = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    frame = frame.reset_index(drop=not labelled)
    frame.attrs = {}
    table = pa.Table.from_pandas(frame, preserve_index=False)
    return table.cast(pa.schema(map(_decoded, table.schema)))


def to_parquet(frame: pd.DataFrame) -> bytes:
    """The content of a Parquet file."""
    with _parquet(content := io.BytesIO()) as write:
        write(frame)
    return content.getvalue()


WRITERS = {".csv": _csv, ".parquet": _parquet}
