"""A refused file leaves a process that can go on, and that ends cleanly.

What goes wrong otherwise is a race among Arrow's threads, so a process is given many chances.
"""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tailstat.io.read import delimited

# With one thread, the first that Arrow loses is its last.
REFUSE = """
import sys, pyarrow, tailstat as ts
pyarrow.set_cpu_count(1)
for _ in range(int(sys.argv[2])):
    try:
        ts.read_table(sys.argv[1])
    except ts.InputError as error:
        refusal = str(error)
print(refusal)
"""
# On one core, that thread is often still at work when Python ends.
ON_ONE_CORE = """
import os
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
"""


def refusal(code, file, times):
    command = [sys.executable, "-c", code, file, str(times)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_reading_goes_on_after_arrow_gave_up_on_a_csv(tmp_path):
    """This sets the lowest version of pyarrow."""
    (tmp_path / "a.csv").write_bytes(b"a,b\n" * 300 + b"," * 3_000_000)
    assert "in a line" in refusal(REFUSE, tmp_path / "a.csv", 200)


def test_a_process_ends_cleanly_right_after_a_parquet_file(tmp_path):
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    pq.write_table(pa.table({"a": repeated}), tmp_path / "a.parquet", store_schema=False)
    for _ in range(5):
        assert "unpack to more" in refusal(ON_ONE_CORE + REFUSE, tmp_path / "a.parquet", 1)


def test_a_csv_reader_that_outlives_the_call_holds_none_of_pythons_memory(monkeypatch):
    kept = []

    def give_up(source, *_):
        kept.append(source)
        raise pa.ArrowInvalid

    monkeypatch.setattr(delimited.arrow_csv, "read_csv", give_up)
    content = b"".join([b"1\n"] * 10)
    holders = sys.getrefcount(content)
    delimited.read_regular(content, ",", [pa.int64()])
    assert sys.getrefcount(content) == holders
    assert kept[0].read() == content
