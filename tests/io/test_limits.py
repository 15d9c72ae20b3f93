import gzip
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import tailstat as ts
from tailstat.io import limits

# The cap is on top of what the imports have mapped. Running out of memory is not a refusal.
CAPPED = """
import resource, sys, tailstat as ts
import tailstat.io.parquet, tailstat.io.table, tailstat.io.workbook, pyarrow
pyarrow.set_cpu_count(1)
ts.read_table(sys.argv[1])
used = int(open("/proc/self/status").read().split("VmData:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[2:]:
    try:
        print(ts.read_table(path).shape)
    except ts.InputError as error:
        print(error)
"""


def workbook(cells):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, column, value in cells:
            sheet.write(row, column, value, book.formats[0])
    return content.getvalue()


def padded(content, size):
    stream = io.BytesIO(content)
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(size))
    return stream.getvalue()


def without_references(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'<c r="\w+"', b"<c", old.read(name)))
    return stream.getvalue()


def parquet(column):
    stream = io.BytesIO()
    pq.write_table(pa.table({"a": column}), stream, store_schema=False)
    return stream.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set the Linux way")
def test_limits_refuse_under_a_memory_cap(tmp_path):
    small = [(0, 0, "Amount"), (1, 0, 1.5)]
    wide = [(0, column, 1) for column in range(4000)]
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    cases = {
        "huge": (b"", "bytes, and the limit is 4,294,967,296"),
        "wide": (b"a," * 6000 + b"\n1", "6,001 columns, and the limit is 5,000"),
        "one line": (b"a,b\n" * 300 + b"," * 30_000_000, "in a line"),
        "ragged": (b"a,b\n" * 300 + b"," * 4000 + b"\n1,2" * 100_000, "nearly all empty"),
        "blank": (b"a," * 4000 + b"\n" * 100_000, "nearly all empty"),
        "line ends": (gzip.compress(b"a\n1" + b"\n" * 30_000_000, 1), "nearly all empty"),
        "gzip": (gzip.compress(bytes(10**7)) * 500, "unpack to more than the limit"),
        "zip": (padded(workbook(small), 14 * 10**7), "unpack to more than the limit"),
        "far cell": (workbook([*small, (1_000_000, 16_000, 1)]), "stray cells"),
        "unplaced": (without_references(workbook(small)), "(1, 1)"),
        "far unplaced": (without_references(workbook([*wide, (1_000_000, 0, 1)])), "stray cells"),
        "far style": (workbook([*small, (1_000_000, 16_000, None)]), "(1, 1)"),
        "shared text": (workbook((n, 0, "x" * 32_000) for n in range(5000)), "unpack to more"),
        "repeated text": (parquet(repeated), "unpack to more"),
    }
    (tmp_path / "small").write_bytes(workbook(small))
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, "small", *cases],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    for line, (_, message) in zip(run.stdout.splitlines(), cases.values(), strict=True):
        assert message in line


def test_too_many_categories(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CATEGORIES", 2)
    pd.DataFrame({"a": pd.Categorical(list("xyz"))}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(ts.InputError, match="3 categories in one column, and the limit is 2"):
        ts.read_table(tmp_path / "a.parquet")


def test_what_cannot_fit_in_memory_is_refused_before_it_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 1000)
    monkeypatch.setattr(limits, "memory", lambda: 100_000)
    rows = b"a,b\n" + b"".join(b"%d,%d\n" % (n, n % 7) for n in range(10_000))
    sheet = workbook((n, j, n) for n in range(100) for j in range(10))
    for content in (rows, gzip.compress(rows), rows[:25_000], sheet):
        with pytest.raises(ts.InputError, match="GB of memory or more"):
            read(content)
    assert len(read(rows[:5000])) > 500
