import datetime
import subprocess
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import tailstat as ts


@pytest.fixture
def book(tmp_path):
    def write(startrow=0, **sheets):
        with pd.ExcelWriter(tmp_path / "claims.xlsx") as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False, startrow=startrow, startcol=1)
        return tmp_path / "claims.xlsx"

    return write


def test_the_sheet_with_the_table_is_found(book, claims):
    file = book(Notes=pd.DataFrame({"About": ["Exported in May"]}), Claims=claims)
    for sheet in (None, "claims", 2, 2.0, "2"):
        assert_frame_equal(ts.read_table(file, sheet=sheet), claims)
    assert "Read the sheet 'Claims', not 'Notes'" in ts.read_table(file).attrs["notes"][0]
    for sheet in ("Losses", 3):
        with pytest.raises(ts.InputError, match=r"no sheet .*'Notes', 'Claims'"):
            ts.read_table(file, sheet=sheet)


def test_sheets_alike_need_a_choice(book, claims):
    file = book(Rates=claims[["Region", "Age"]], **{"2023": claims, "2024": claims[:9]})
    with pytest.raises(ts.InputError, match=r"'2023', '2024' have the same columns.*sheet="):
        ts.read_table(file, amounts="Amount")
    assert len(ts.read_table(file, sheet=2024)) == 9


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones(book):
    table = pd.DataFrame({"Id": list("abc"), "Amount": [1.234, "1.500,25 €", 0.1 + 0.7]})
    assert ts.read_table(book(Claims=table))["Amount"].tolist() == [1.234, 1500.25, 0.1 + 0.7]


def test_an_error_gives_the_row_that_excel_shows(book):
    file = book(startrow=4, Claims=pd.DataFrame({"Id": list("abc"), "Amount": [1, 2, "open"]}))
    with pytest.raises(ts.InputError, match="'open' in row 8"):
        ts.read_table(file, amounts="Amount")


def test_parquet(tmp_path, claims):
    file = tmp_path / "claims.parquet"
    claims = claims.astype({"Region": "category"})
    claims.to_parquet(file)
    assert_frame_equal(ts.read_table(file), claims)
    row = {"Paid": Decimal("1204.10"), "Day": datetime.date(2020, 1, 2), "Text": "1,234.5"}
    pd.DataFrame([row], pd.Index(["a"], name="Id")).to_parquet(file)
    table = ts.read_table(file, amounts="text")
    assert table.iloc[0].tolist() == [1204.1, pd.Timestamp("2020-01-02"), 1234.5, "a"]


def test_a_folder_of_parquet_files(tmp_path, claims):
    claims.to_parquet(tmp_path, partition_cols=["Region"])
    (tmp_path / "_SUCCESS").touch()
    for columns in (None, ["Region"]):
        table = ts.read_table(tmp_path, amounts="Amount", columns=columns)
        found = table.sort_values("Amount", ignore_index=True)
        assert table.shape == (40, 2 if columns else 5)
        assert_frame_equal(found, claims.sort_values("Amount", ignore_index=True)[list(table)])
    claims[["Age"]].to_parquet(tmp_path / "Region=Nord" / "z.parquet")
    with pytest.raises(ts.InputError, match="only some of its files have the column 'Amount'"):
        ts.read_table(tmp_path)


R_FILES = r"""
x <- data.frame(
  count = c(2000000000L, NA, 3L), id = 1:3, amount = c(1.5, NA, Inf), open = c(TRUE, NA, FALSE),
  name = c("NA", NA, iconv("\u00e9", "UTF-8", "latin1")), label = as.character(c(1e5, 2.5, NA)),
  band = factor(c("30", NA, "7"), c("7", "30"), ordered = TRUE),
  day = as.Date(c("1969-12-31", NA, "2020-02-29")),
  at = as.POSIXct(c("2020-06-01 12:00", NA, NA), tz = "Europe/Paris"), row.names = c("a", "b", "c"))
x$times <- table(c("p", "q", "q", "r"))
saveRDS(x, "gzip.rds"); saveRDS(x, "plain.rds", compress = FALSE, version = 2)
saveRDS(x, "ascii.rds", ascii = TRUE); save(x, file = "xz.rda", compress = "xz")
y <- x[1, ]; save(x, y, file = "two.rda", compress = "bzip2")
saveRDS(c(1.5, 2), "vector.rds"); saveRDS(list(1, "a"), "list.rds")
x$nested <- list(1, 2, 3); saveRDS(x, "nested.rds"); saveRDS(1:2e9, "endless.rds")
"""


@pytest.fixture(scope="module")
def r_files(rscript, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    subprocess.run([rscript, "-"], input=R_FILES.encode(), cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip.rds", "plain.rds", "ascii.rds", "xz.rda", "two.rda"])
def test_files_that_r_wrote(r_files, name):
    noon = pd.DatetimeIndex(["2020-06-01 12:00", None, None], tz="Europe/Paris")
    expected = {
        "count": [2e9, np.nan, 3],
        "id": [1, 2, 3],
        "amount": [1.5, np.nan, np.inf],
        "open": pd.array([True, None, False]),
        "name": ["NA", np.nan, "é"],
        "label": ["1e+05", "2.5", np.nan],
        "band": pd.Categorical(["30", None, "7"], ["7", "30"], ordered=True),
        "day": pd.to_datetime(["1969-12-31", None, "2020-02-29"]).as_unit("us"),
        "at": noon.as_unit("us"),
        "times": [1, 2, 1],
    }
    table = ts.read_table(r_files / name, sheet="x" if name == "two.rda" else None)
    assert_frame_equal(table, pd.DataFrame(expected))


def test_an_r_factor_of_amounts_gives_its_labels(r_files):
    assert ts.read_table(r_files / "gzip.rds", amounts="band")["band"].sum() == 37
    assert ts.read_table(r_files / "vector.rds")["value"].tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two.rda", "several objects.*sheet="),
        ("list.rds", "no data frame"),
        ("nested.rds", "column 'nested' is an R list"),
        ("endless.rds", "2,000,000,000 values"),
    ],
)
def test_r_files_without_one_plain_table(r_files, name, message):
    with pytest.raises(ts.InputError, match=message):
        ts.read_table(r_files / name)


def test_a_damaged_r_file_gives_a_table_or_a_clear_error(r_files, read):
    content, rng, refused = (r_files / "plain.rds").read_bytes(), np.random.default_rng(0), 0
    for _ in range(200):
        damaged = bytearray(content)
        damaged[rng.integers(14, len(content))] = rng.integers(256)
        try:
            read(bytes(damaged))
        except ts.InputError:
            refused += 1
    assert refused > 50
