import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import tailstat as ts
from tailstat.io.read import clean


def test_a_clean_file_keeps_its_types_and_needs_no_note(read, claims):
    table = read(claims.to_csv(index=False))
    assert_frame_equal(table, claims)
    assert table.attrs["notes"] == []
    table.loc[0, "Amount"] = 1.0
    assert_frame_equal(read(gzip.compress(claims.to_csv(index=False).encode())), claims)


def test_any_mix_of_ordinary_habits_gives_the_clean_table(read, claims):
    rng = np.random.default_rng(0)

    def pick(*options):
        return options[rng.integers(len(options))]

    for _ in range(150):
        marks = pick(",.", ".,", " ,", "'.", "\0.", "\0,")
        money, minus = pick("{}", "{} €", "${}"), pick("-{}", "({})", "{}-")
        day = pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y")

        def amount(value, marks=marks, money=money, minus=minus):
            digits = f"{abs(value):,.2f}".translate({44: marks[0].strip("\0"), 46: marks[1]})
            return (minus if value < 0 else "{}").format(money.format(digits))

        body = claims.assign(
            Amount=claims["Amount"].map(amount), Date=claims["Date"].dt.strftime(day)
        )
        rows = [[pick(str, str.upper)(name) for name in claims], *body.to_numpy().tolist()]
        rows.insert(int(rng.integers(2, 40)), pick([], [""] * 5, ["  "], rows[0], ["# checked"]))
        rows = pick([], [["Claims, motor"], []], [["Exported", "2024-01-31"], ["Rows", 40]]) + rows
        rows += pick([], [["Total", "", "", amount(claims["Amount"].sum()), ""]])
        rows += pick([], [[], ["Source: claims system"]], [["(40 rows affected)"]])
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=pick(*",;\t|"),
            lineterminator=pick("\n", "\r\n", "\r"),
            quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        ).writerows(rows)
        encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        table = read(text.getvalue().encode(encoding), columns=list(claims))
        assert_frame_equal(table, claims, obj=text.getvalue())


@pytest.mark.parametrize("separator", [",", ";"])
def test_the_shortcut_for_large_files_changes_nothing(read, claims, monkeypatch, separator):
    claims["Policy"] = "P" + claims["Policy"]
    lines = claims.to_csv(index=False, sep=separator).splitlines()
    monkeypatch.setattr(clean, "_HEAD_BYTES", 800)
    assert clean.read_clean("\n".join(lines).encode(), None) is not None
    late = [
        "",
        "NA",
        "007",
        "0x1F",
        "1.234",
        "inf",
        "nan",
        "n/a",
        " 5 ",
        "Total",
        "1e400",
        "9" * 17,
    ]
    endings = [[*lines[-1].split(separator)] for _ in range(5 * len(late))]
    for n, cells in enumerate(endings):
        cells[n % 5] = late[n // 5]
    endings += [[""] * 5, ["The end", "", "", "", ""], list(claims), ["P1", "", "", "9e9", ""]]
    for ending in endings:
        outcomes = []
        for size in (0, 10**9):
            monkeypatch.setattr(clean, "WORTHWHILE_BYTES", size)
            try:
                table = read("\n".join([*lines, separator.join(ending)]))
                table.iloc[0, 4] = table.iloc[1, 4]
                outcomes.append((table.to_csv(), str(table.dtypes), table.attrs))
            except ts.InputError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1], ending


def test_random_damage_gives_a_table_or_a_clear_error(read, claims, tmp_path):
    rng = np.random.default_rng(1)
    claims[:12].to_excel(tmp_path / "claims.xlsx", index=False)
    samples = [claims[:12].to_csv(index=False).encode()] * 4
    samples += [(tmp_path / "claims.xlsx").read_bytes(), claims.to_parquet()]
    refused = 0
    for trial in range(420):
        content = bytearray(samples[trial % len(samples)])
        for _ in range(rng.integers(1, 6)):
            at = int(rng.integers(len(content) + 1))
            junk = rng.choice(list(b'",;\t\n\r\0\xff\xe9 .-(0')), rng.integers(256)
            content[at : at + int(rng.choice([0, 1, 1, 30, 3000]))] = [rng.choice(junk)]
        try:
            assert len(read(bytes(content))) > 0
        except ts.InputError as error:
            assert str(error).startswith("cannot read ")
            refused += 1
    assert 100 < refused < 400


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Motor claims\n\nName,Amount\na,1.5\nb,2.5\n", "row 1 above the header: 'Motor claims'"),
        ("Who,Values\n\nName,Amount\na,1.5\nb,2.5\n", "row 1 above the header"),
        ("Currency:,EUR\nName,Amount\na,1.5\nb,2.5\n", "row 1 above the header"),
        ("Name,Amount\n,EUR\na,1.5\nb,2.5\n", "row 2 with units"),
        ("Name,Amount\na,1.5\n\nb,2.5\n", "1 empty row"),
        ("Name,Amount\na,1.5\nName,Amount\nb,2.5\n", "row 3 repeating the header"),
        ("Name,Amount\n----,------\na,1.5\nb,2.5\n", "row 2 with remarks"),
        ("Name,Amount\na,1.5\nb,2.5\nEnd of report\n", "row 4 with remarks: 'End of report'"),
        ("sep=;\nMotor claims\nName;Amount\na;1,5\nb;2,5\n", "above the header"),
        ('"Name" "Amount"\n"1" "a" 1.5\n"2" "b" 2.5\n', "R's row name"),
    ],
)
def test_what_is_left_out_is_reported(read, caplog, content, note):
    table = read(content)
    assert table[["Name", "Amount"]].to_numpy().tolist() == [["a", 1.5], ["b", 2.5]]
    assert note in table.attrs["notes"][0] and note in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Amount\n1234.5\n20\n",
        "Amount\n1,234.5\n20\n",
        "Amount\n1234,5\n20\n",
        'Amount\r\n"1,234.50"\r\n20.00\r\n',
        "Claim amount\n1 234,5\n20\n",
        "Report, 2024\n\nAmount\n1234,5\n20\n",
        "1234.5\n20\n",
    ],
)
def test_one_column(read, content):
    assert read(content).to_numpy().tolist() == [[1234.5], [20]]


def test_headers(read):
    bare = read("a,2000\nb,2.5\nc,3\n")
    assert (list(bare), len(bare)) == (["column 1", "column 2"], 3)
    assert "header_row=1" in bare.attrs["notes"][0]
    assert list(read("Line,2020,2021\na,5,6\nb,7,8\n")) == ["Line", "2020", "2021"]
    assert list(read("1,2\n3,4\n5,6\n", separator=",", header_row=2.0)) == ["3", "4"]
    assert len(read("a,b\nc,d\n", header_row=0)) == 2
    assert list(read(",a,a,\n1,2,3,\n")) == ["column 1", "a", "a (3)"]
    assert read("Id,Amount\nA,disputed\nB,5\nC,6\n")["Amount"].tolist() == ["disputed", "5", "6"]


def test_named_columns_come_back_as_asked(read):
    content = 'CLAIM_AMOUNT,Day,Zip,Rate\n1.5,45000,1200,"1,234"\n'
    table = read(content, amounts="Claim amount", dates="day", text="ZIP", columns=[])
    assert table.to_dict("list") == {
        "Claim amount": [1.5],
        "day": [pd.Timestamp("2023-03-15")],
        "ZIP": ["1200"],
    }
    with pytest.raises(
        ts.InputError, match=r"no column 'claim amont'\. Did you mean 'CLAIM_AMOUNT'"
    ):
        read(content, amounts="claim amont")
    with pytest.raises(ts.InputError, match="2 columns are named 'a'"):
        read("a,a\n1,2\n", amounts="a")


def test_dates(read):
    content = "Date,Amount\n01/02/2024,1\n03/04/2024,2\n"
    assert read(content)["Date"][0] == "01/02/2024"
    assert 'date_order="dmy"' in read(content).attrs["notes"][0]
    with pytest.raises(ts.InputError, match=r"'01/02/2024' in row 2 .* date_order"):
        read(content, dates="Date")
    assert [read(content, date_order=order)["Date"][0].month for order in ("dmy", "mdy")] == [2, 1]
    with pytest.raises(ts.InputError, match=r"'31/02/2024' in row 4 .* not a date"):
        read(content + "31/02/2024,3\n", dates="Date")
    zoned = read("At,n\n2024-01-01T05:30:00+05:30,1\n2024-01-01 00:00Z,2\n")["At"]
    assert zoned.tolist() == [pd.Timestamp("2024-01-01", tz="UTC")] * 2
    assert read("At,n\n1/31/24 12:05 AM,1\n")["At"][0] == pd.Timestamp("2024-01-31 00:05")
    assert read("At,n\n20240131,1\n", dates="At")["At"][0] == pd.Timestamp("2024-01-31")


def test_text_is_kept_as_written(read):
    table = read('Name, Open, Amount\n"a, ""b""\nc", TRUE, 1\n=1+1, , 2\n5" pipe, false, 3\n')
    assert table["Name"].tolist() == ['a, "b"\nc', "=1+1", '5" pipe']
    assert table["Open"].tolist() == [True, pd.NA, False]
    assert "'North', 'NORTH'" in read("Region,n\nNorth,1\nNORTH,2\n").attrs["notes"][0]


@pytest.mark.parametrize(
    ("name", "page"), [("Столкновение на дороге", "cp1251"), ("交通事故です", "cp932")]
)
def test_a_guessed_code_page_is_reported(read, name, page):
    content = f"Cause,Amount\n{name},1.5\n".encode(page)
    assert read(content)["Amount"][0] == 1.5
    assert "encoding=" in read(content).attrs["notes"][0]
    assert read(content, encoding=page)["Cause"][0] == name


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "it is empty"),
        (",,\n,,\n", {}, "it is empty"),
        ("Name,Amount\n", {}, "no rows of data"),
        ("Name,Amount,Note\na,5.5,\nb,1,234.5,\nc,7,\n", {}, "row 3 has 4 fields, not 3"),
        ('Amount,Name\n1,"a\n2,b\n3,c\n', {}, "row 2 opens a quote"),
        ('Amount,Name\n1,"a\n2,"b\n3,c\n', {}, "row 2 opens a quote"),
        ("12,5\n13,75\n", {}, "one number or two"),
        (bytes(range(256)) * 9, {}, "not a table"),
        ("<html><table></table></html>", {}, "HTML"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "Save it as plain xlsx"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-5], {}, "cut short"),
        (b"a,b\n\xe9,1\n", {"encoding": "utf-8"}, "line 2 is not utf-8"),
        ("a,b\n1,2\n", {"encoding": "zip"}, "not an encoding"),
        ("a,b\n1,2\n", {"separator": ";;"}, "separator must be one sign"),
        ("a,b\n1,2\n", {"decimal": "comma"}, "decimal must be one of"),
        ("a,b\n1,2\n", {"header_row": 9}, "row 9 is empty"),
        ("a,b\n1,2\n", {"amounts": 1}, "amounts must be a column's name"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, options, message):
    with pytest.raises(ts.InputError, match=message):
        read(content, **options)


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "none.csv", "no such file"), (tmp_path, "a folder")):
        with pytest.raises(ts.InputError, match=message):
            ts.read_table(path)


def test_an_error_repeats_the_guesses_that_may_have_caused_it(read):
    with pytest.raises(ts.InputError, match=r"no column 'Paid'.*encoding=.*header_row=1"):
        read("é,2000\nb,2.5\nc,3\n".encode("cp1252"), amounts="Paid")
    with pytest.raises(ts.InputError) as error:
        read("Set encoding=x\nName,Amount\na,1.5\nb,2.5\n", amounts="Paid")
    assert "encoding=" not in str(error.value)
