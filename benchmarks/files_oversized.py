"""Files too large for 3 GB of memory, each read in a process of its own under that cap (Linux)."""

import gzip
import io
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

from benchmarks.harness import show

_CAPPED = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
from tailstat import InputError, audit
start = time.process_time()
try:
    said = f"READ {audit(sys.argv[1], 'a').n} rows"
except InputError as error:
    said = str(error).split(": ", 1)[1].split(". ")[0]
print(f"{time.process_time() - start:.2f}|{said}")
"""


def sparse(size: int) -> Callable[[Path], object]:
    def write(file: Path) -> None:
        with file.open("wb") as stream:
            stream.write(b"a,b\n1,2\n")
            stream.truncate(size)

    return write


def workbook(cells: list[tuple[int, int]], padding: int = 0) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, column in cells:
            sheet.write(row, column, 1)
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(padding))
    return stream.getvalue()


def long_parquet(file: Path) -> None:
    part = pa.table({"a": np.zeros(10**7, np.int32)})
    with pq.ParquetWriter(file, part.schema) as writer:
        for _ in range(20):
            writer.write_table(part)


def cases() -> Iterator[tuple[str, bytes | Callable[[Path], object]]]:
    rows = "".join(f"{n % 97},{n % 89}\n" for n in range(10**6)).encode()
    yield "a CSV of 5 GB", sparse(5 * 10**9)
    yield "a CSV of 2 GB", sparse(2 * 10**9)
    yield "a gzip of 350 million rows", gzip.compress(b"a,b\n") + gzip.compress(rows, 1) * 350
    yield "a gzip of 5 GB of zeros", gzip.compress(bytes(10**7)) * 500
    yield "200 million short cells", gzip.compress(b"a,b\n") + gzip.compress(rows, 1) * 100
    yield "100,000 columns", b"a," * 100_000 + b"\n1"
    yield "a line of 100 MB", b"a,b\n" * 300 + b"x" * 10**8
    yield "a workbook with a cell at XFD1048576", workbook([(0, 0), (2**20 - 1, 2**14 - 1)])
    yield "a workbook that unpacks 1,000-fold", workbook([(0, 0)], 2 * 10**8)
    yield "a Parquet file of 200 million equal rows", long_parquet


def measure(name: str, content: bytes | Callable[[Path], object], file: Path) -> dict[str, str]:
    file.write_bytes(content) if isinstance(content, bytes) else content(file)
    run = subprocess.run([sys.executable, "-c", _CAPPED, file], capture_output=True, text=True)
    seconds, _, said = run.stdout.strip().partition("|")
    return {"file": name, "CPU seconds": seconds, "outcome": said or f"CRASH {run.stderr[-200:]}"}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        show("Under a cap of 3 GB", (measure(*case, Path(folder, "file")) for case in cases()))


if __name__ == "__main__":
    main()
