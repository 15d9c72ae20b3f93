"""How large a file may be. The limits are far above real use and are checked before the work."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, as_path

MAX_BYTES = 4 * 2**30
MAX_LINE = 2**20
MAX_COLUMNS = 5_000
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_CATEGORIES = 5_000_000
MAX_STYLE_BYTES = 32 * 2**20
# Claims files pack to about a tenth. Below the allowance, any ratio is harmless.
MAX_EXPANSION = 200
EXPANSION_ALLOWANCE = 128 * 2**20
# The least memory that reading takes: for text, its bytes, Arrow's columns and the table's; for a
# sheet, calamine's cell, a Python object and Arrow's text.
_BYTES_PER_BYTE = 2.5
BYTES_PER_SHEET_CELL = 120

_TOO_LARGE = "For losses that do not fit in memory, fit their tail from a folder of Parquet files."
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_OPENERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}


def require_at_most(count: float, limit: int, what: str, remedy: str = _TOO_LARGE) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise InputError(f"it has {int(count):,} {what}, and the limit is {limit:,}. {remedy}")


def memory() -> float:
    """The bytes that this process may use, where the system tells."""
    bounds = [float("inf")]
    with suppress(ImportError, AttributeError, ValueError, OSError):
        import resource

        kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        bounds += [soft for soft, _ in map(resource.getrlimit, kinds) if soft > 0]
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(bounds)


def require_memory(needed: float) -> None:
    """Refuse at once what would run out of memory after a long wait, or end the process."""
    if needed > EXPANSION_ALLOWANCE and needed > (allowed := memory()):
        raise InputError(
            f"it needs {needed / 1e9:.1f} GB of memory or more, and there are "
            f"{allowed / 1e9:.1f} GB. {_TOO_LARGE}"
        )


def require_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too wide or too large."""
    remedy = "Keep one row per claim, and only the columns that you need."
    require_at_most(columns, MAX_COLUMNS, "columns", remedy)
    require_at_most(rows * columns, MAX_CELLS, "cells")


def require_categories(count: int) -> None:
    """Refuse a categorical column with too many labels."""
    require_at_most(count, MAX_CATEGORIES, "categories in one column", "Save that column as text.")


def expansion_limit(packed: int) -> int:
    """How many bytes a compressed file of `packed` bytes may unpack to."""
    return min(MAX_BYTES, max(EXPANSION_ALLOWANCE, MAX_EXPANSION * packed))


def require_expansion(unpacked: int, packed: int) -> None:
    """Refuse a compressed file that unpacks to implausibly much."""
    if unpacked > (limit := expansion_limit(packed)):
        raise InputError(
            f"{packed:,} of its bytes unpack to more than the limit of {limit:,}. "
            "If you trust it, save it again without compression."
        )
    require_memory(_BYTES_PER_BYTE * unpacked)


@contextmanager
def reading(path: PathLike, verb: str = "read") -> Iterator[Path]:
    """The path of a file that is there. Errors within the block are told as that file's."""
    file = as_path(path)
    try:
        if not file.exists():
            raise InputError("there is no such file. Check its name and folder.")
        yield file
    except InputError as error:
        raise InputError(f"cannot {verb} {path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(f"cannot {verb} {path}: it does not fit in memory.") from None


def read_bytes(file: Path) -> bytes:
    """The content of a file or a pipe."""
    if file.is_dir():
        raise InputError("it is a folder. Give the name of a file in it.")
    size = file.stat().st_size
    require_at_most(size, MAX_BYTES, "bytes")
    require_memory(_BYTES_PER_BYTE * size)
    if file.is_file():
        return file.read_bytes()
    content = bytearray()
    with file.open("rb") as stream:
        while chunk := stream.read(2**20):
            content += chunk
            require_at_most(len(content), MAX_BYTES, "bytes or more")
            require_memory(_BYTES_PER_BYTE * len(content))
    return bytes(content)


def unpack(content: bytes) -> bytes:
    """Undo gzip, bzip2 or xz compression, if there is any."""
    opener = next((f for magic, f in _OPENERS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    packed, unpacked = io.BytesIO(content), io.BytesIO()
    try:
        with opener(packed, "rb") as stream:
            while chunk := stream.read(2**22):
                unpacked.write(chunk)
                require_expansion(unpacked.tell(), packed.tell())
                if unpacked.tell() > EXPANSION_ALLOWANCE:  # the rest will unpack much like this
                    require_memory(_BYTES_PER_BYTE * unpacked.tell() * len(content) / packed.tell())
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"it is damaged or cut short ({error}). Get a new copy.") from None
    return unpacked.getvalue()


def require_modest_archive(archive: zipfile.ZipFile, packed: int) -> None:
    """Refuse a zip archive whose members claim too many bytes."""
    require_expansion(sum(member.file_size for member in archive.infolist()), packed)


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """One member, never unpacking more than the size that it claims."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} is compressed in an unusual way")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
