import csv
import json
import os
import stat

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.io import to_json, write_csv, write_file, write_json, write_workbook
from tailstat.io.atomic import atomic_writer

TEXTS = ["=1+1", "+1", "-2+3", "@SUM(A1)", " =A1", "{=A1}", "007", "http://a.test", "<r>a&b</r>"]


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    file = tmp_path / "out.txt"
    write_file("old", file)
    with pytest.raises(KeyboardInterrupt), atomic_writer(file) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_is_a_clear_error(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ts.InputError, match=r"cannot write .*No space left"):
        write_file("new", tmp_path / "out.txt")
    assert not list(tmp_path.iterdir())


def test_replacing_is_asked_for_and_keeps_links_and_permissions(tmp_path):
    file, link = tmp_path / "out.txt", tmp_path / "link.txt"
    write_file("old", file)
    file.chmod(0o600)
    link.symlink_to(file)
    with pytest.raises(ts.InputError, match="overwrite=True"):
        write_file("new", link)
    write_file("né", link, overwrite=True)
    assert (file.read_bytes(), link.is_symlink()) == ("né".encode(), True)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("a/b.txt", "no folder")])
def test_a_bad_place_is_named(tmp_path, name, message):
    with pytest.raises(ts.InputError, match=message):
        write_file("", tmp_path / name)


def test_json_is_strict(tmp_path):
    table = pd.DataFrame(
        {"q": [1.5, np.nan], "es": [np.inf, -np.inf]}, pd.Index(["a", "b"], name="k")
    )
    value = {"table": table, np.int64(1): (np.bool_(True), pd.NA, pd.Timestamp("2020-01-02"))}
    write_json(value, tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail) == {
        "table": [{"k": "a", "q": 1.5, "es": "Infinity"}, {"k": "b", "q": None, "es": "-Infinity"}],
        "1": [True, None, "2020-01-02T00:00:00"],
    }
    assert json.loads(to_json(np.float64(0.1) * 3)) == 0.1 * 3


def test_csv_text_cannot_run_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=name": pd.Categorical([*TEXTS[:5], "é;=1"]), "loss": -0.1 * 3})
    write_csv(table, tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8")
    rows = list(csv.reader(text.removeprefix("\ufeff").splitlines()))
    assert text.startswith("\ufeff") and '"é;=1"' in text
    assert [row[0] for row in rows[:-1]] == [f"'{name}" for name in ["=name", *TEXTS[:5]]]
    assert {float(row[1]) for row in rows[1:]} == {-0.1 * 3}


def test_workbook_text_stays_text(tmp_path):
    write_workbook(pd.DataFrame({"=name": TEXTS}), tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_workbook_values_and_sheet_names(tmp_path):
    day = pd.Timestamp("2020-01-02")
    table = pd.DataFrame([[1234.5, np.nan, np.inf, True, day, 10**17 + 1]], columns=list("abcdef"))
    names = ["a/b", "A_B", "x" * 40, "x" * 41, "History", ""]
    write_workbook(dict.fromkeys(names, table), tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == [
        "a_b",
        "A_B (2)",
        "x" * 31,
        "x" * 25 + " (2)",
        "History (2)",
        "Sheet",
    ]
    assert [c.value for c in book.active[2]] == [
        1234.5,
        None,
        "Infinity",
        True,
        day,
        str(10**17 + 1),
    ]


def test_what_a_sheet_cannot_hold_is_refused(tmp_path):
    for table in (pd.DataFrame({"a": np.zeros(2**20)}), pd.DataFrame({"a": ["x" * 40_000]})):
        with pytest.raises(ts.InputError, match="as CSV"):
            write_workbook(table, tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
