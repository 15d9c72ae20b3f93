"""Scoring a book part by part gives what scoring it whole does."""

import decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import tailstat as ts
from tailstat.cli.flags import app
from tailstat.report import prediction

ASKED = {"levels": 0.99, "layers": "10k xs 5k"}
ANSWERS = ["quantile_0.99", "expected_shortfall_0.99", "layer_10000_xs_5000", "supported"]


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(0)
    X = {"age": rng.uniform(20, 80, 3000), "zone": rng.choice(["007", "A"], 3000)}
    y = 1000 * rng.pareto(2, 3000) * np.where(X["zone"] == "A", 2, 1)
    return ts.TailIndexRegressor(None, threshold="conditional", n_draws=10).fit(X, y)


@pytest.fixture
def book(tmp_path, monkeypatch):
    """100 policies, and a folder of them by zone that is scored 30 rows at a time."""
    monkeypatch.setattr(prediction, "_ROWS_AT_ONCE", 30)
    numbers = pd.array([*range(2**60, 2**60 + 99), None], "Int64")
    names = ["=1+1"] * 99 + ["Zoë"]
    table = pd.DataFrame({"id": numbers, "Age": np.arange(20.0, 120), "name": names})
    table["zone"] = np.repeat(["007", "A"], 50)
    for zone, rows in table.groupby("zone"):
        (folder := tmp_path / "book" / f"zone={zone}").mkdir(parents=True)
        rows.drop(columns="zone").to_parquet(folder / "part.parquet")
    (tmp_path / "book" / "_SUCCESS").touch()
    return table


def expected(model, book):
    return model.predict_tail(book.rename(columns={"Age": "age"})).layer("10k xs 5k")


def test_a_folder_is_scored_into_parquet_and_csv(model, book, tmp_path, monkeypatch, capsys):
    sizes, predict = [], type(model).predict_tail
    monkeypatch.setattr(
        type(model), "predict_tail", lambda self, X: sizes.append(len(X)) or predict(self, X)
    )
    out = tmp_path / "scored.parquet"
    found = ts.predict_table(model, tmp_path / "book", **ASKED, out=out, progress=True)
    assert found["rows"].item() == 100 and sizes == [30, 20, 30, 20]
    assert capsys.readouterr().err.endswith("Scoring: 4 of 4\n")
    scored = pd.read_parquet(out, dtype_backend="numpy_nullable")
    assert list(scored) == [*book, *ANSWERS] and scored["id"].equals(book["id"])
    np.testing.assert_allclose(scored[ANSWERS[2]], expected(model, book))
    ts.predict_table(model, tmp_path / "book", **ASKED, out=tmp_path / "scored.csv")
    whole = ts.predict_table(model, book, **ASKED)
    assert (tmp_path / "scored.csv").read_text("utf-8") == ts.io.output.csv_file(whole)


def test_a_dask_frame_is_scored_lazily_or_into_a_file(model, book, tmp_path):
    frame = dd.from_pandas(book, npartitions=4)
    frame, rows = frame[frame["Age"] >= 50], book[30:]  # the first partition is empty
    lazy = ts.predict_table(model, frame, **ASKED)
    assert lazy.npartitions == 4 and list(lazy.columns[4:]) == ANSWERS
    ts.predict_table(model, frame, **ASKED, out=tmp_path / "scored.parquet")
    for scored in (lazy.compute(), pd.read_parquet(tmp_path / "scored.parquet")):
        np.testing.assert_allclose(scored[ANSWERS[2]], expected(model, rows))
    with pytest.raises(ts.InputError, match="zone"):
        ts.predict_table(model, frame[["Age"]])


def test_the_command_streams_to_files_and_to_a_pipe(model, book, tmp_path):
    ts.save(model, saved := tmp_path / "model.tailstat")
    command = ["predict", str(saved), str(tmp_path / "book"), "--layer", "10k xs 5k"]
    outs = [f"--out={tmp_path / name}" for name in ("a.csv", "a.parquet")]
    assert "a.parquet (100 rows)" in CliRunner().invoke(app, [*command, *outs]).output
    assert CliRunner().invoke(app, command).stdout == (tmp_path / "a.csv").read_text("utf-8-sig")
    np.testing.assert_allclose(
        pd.read_parquet(tmp_path / "a.parquet")[ANSWERS[2]], expected(model, book)
    )


def test_files_may_differ_in_their_types_and_keep_their_decimals(model, tmp_path):
    (tmp_path / "book").mkdir()
    first = {"age": [30], "zone": pa.array(["A"]).dictionary_encode(), "premium": [None]}
    second = {"zone": ["007"], "age": [40.5], "premium": [decimal.Decimal("0.10")]}
    for name, columns in (("a", first), ("b", second)):
        pq.write_table(pa.table(columns), tmp_path / "book" / f"{name}.parquet")
    ts.predict_table(model, tmp_path / "book", out=tmp_path / "scored.parquet")
    scored = pq.read_table(tmp_path / "scored.parquet").to_pydict()
    assert scored["premium"] == [None, decimal.Decimal("0.10")] and scored["age"] == [30, 40.5]
    pq.write_table(pa.table({"age": [1]}), tmp_path / "book" / "c.parquet")
    with pytest.raises(ts.InputError, match="only some files"):
        ts.predict_table(model, tmp_path / "book", out=tmp_path / "other.parquet")


def test_trouble_names_its_rows_and_leaves_no_file(model, book, tmp_path):
    book.loc[95, "zone"] = "B"
    with pytest.warns(ts.TailWarning, match="in rows 91 to 100, column 'zone' has a category"):
        ts.predict_table(model, book)
    book.assign(Age=book["Age"].replace(85, np.inf)).to_parquet(tmp_path / "bad.parquet")
    before = set(tmp_path.iterdir())
    for out, message in (
        ("scored.parquet", "in rows 61 to 90, column 'age' is infinite"),
        ("scored.csv", "in rows 61 to 90"),
        ("scored.xlsx", "End its name in .csv or .parquet"),
        ("bad.parquet", "is the input"),
    ):
        with pytest.raises(ts.InputError, match=message):
            ts.predict_table(model, tmp_path / "bad.parquet", out=tmp_path / out, overwrite=True)
    assert set(tmp_path.iterdir()) == before
    with pytest.raises(ts.InputError, match="exists"):
        ts.predict_table(model, tmp_path / "book", out=tmp_path / "bad.parquet")
