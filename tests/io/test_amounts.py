import math

import numpy as np
import pytest

import tailstat as ts
from tailstat.core.written.numbers import is_amount, parse_amount


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1,234.50", 1234.5, None),
        ("1.234,50 €", None, 1234.5),
        ("1\u202f234,5", None, 1234.5),
        ("CHF 1'234.50", 1234.5, None),
        ("12,34,567.5", 1234567.5, None),
        ("($1,234.50)", -1234.5, None),
        ("$ (12.5)", -12.5, None),
        ("-£5", -5, -5),
        ("12.5-", -12.5, None),
        ("\u22127", -7, -7),
        ("1.200,-", None, 1200),
        ("1.5E+03", 1500, None),
        ("12.5%", 0.125, None),
        ("$ -", 0, 0),
        ("\uff11\uff12\uff0e\uff15", 12.5, None),
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1234,567", None, 1234.567),
        ("1.234.567", None, 1234567),
    ],
)
def test_spellings(text, point, comma):
    assert [None if math.isnan(v) else v for v in parse_amount(text)[:2]] == [point, comma]


@pytest.mark.parametrize(
    "text",
    ["", "-", "1,23,4", "1.2.3", "(5", "(-5)", "--5", "-5-", "1 2", "5k", "1e999", "POL123", "R11",
     "10²", "0x1F", "1_000", "$5€", "1,234 567", "2024-01-31", "12-15", "5)", "inf5", "+-inf"],
)  # fmt: skip
def test_what_is_not_an_amount(text):
    assert not is_amount(text)


def spell(value, thousands, decimal, currency, negative):
    digits = f"{abs(value):,.2f}".translate({44: thousands, 46: decimal})
    return (negative if value < 0 else "{}").format(currency.format(digits))


def test_any_habit_of_writing_gives_the_value_back():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        value = round(float(rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 11)), 2)
        decimal, other = rng.permutation([".", ","]).tolist()
        text = spell(
            value,
            str(rng.choice(["", other, " ", "\xa0", "'", "\u2019"])),
            decimal,
            rng.choice(["{}", "${}", "€ {}", "{} EUR", "{}\xa0kr", "R$ {}"]),
            rng.choice(["-{}", "({})", "{}-", "\u2212{}"]),
        )
        point, comma, _ = parse_amount(text)
        right, wrong = (point, comma) if decimal == "." else (comma, point)
        assert right == value and math.isnan(wrong), text


def test_random_text_never_gains_or_loses_a_digit():
    rng, numbers = np.random.default_rng(1), 0
    for _ in range(20_000):
        text = "".join(rng.choice(list("1234567890123.,., '-()$%"), rng.integers(1, 9)))
        for value in parse_amount(text)[:2]:
            if not math.isnan(value):
                numbers += 1
                digits = "".join(filter(str.isdigit, text)).strip("0")
                assert f"{abs(value):.9e}"[:11].replace(".", "").strip("0") == digits, text
    assert numbers > 5000


@pytest.mark.parametrize(
    "content",
    ['a,Amount\nx,"1,234"\ny,950\n', "a;Amount\nx;1.234\ny;2.500\n", "Amount\n1.234\n950\n"],
)
def test_a_thousand_or_one_is_asked(read, content):
    with pytest.raises(ts.InputError, match=r"'1[.,]234' in row 2 .*decimal=\"\.\".*decimal=\",\""):
        read(content)
    assert {read(content, decimal=mark)["Amount"][0] for mark in ".,"} == {1234, 1.234}


def test_another_column_settles_the_mark_and_says_so(read):
    table = read("Share;Amount\n0,5;1.234\n1;950\n")
    assert table["Amount"].tolist() == [1234, 950]
    assert "Read '1.234' in row 2" in table.attrs["notes"][0]


def test_money_has_no_third_decimal(read):
    table = read('a,Amount\nx," $1,500 "\ny," $(250)"\nz, $-   \n')
    assert table["Amount"].tolist() == [1500, -250, 0]
    assert "as 1500" in table.attrs["notes"][0]


def test_plain_decimals_are_not_doubted(read):
    for content in ("a,Amount\nx,1.234\ny,950\n", "Amount\n1.234\n2.500\n"):
        assert read(content)["Amount"][0] == 1.234


def test_a_late_cell_counts_as_much_as_an_early_one(read):
    start = "a;Amount\n" + "x;1.234\n" * 3000
    assert read(start + "x;1,5\n")["Amount"][0] == 1234
    assert read(start + "x;1.5\n")["Amount"][0] == 1.234


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1.5|about 7|2.5", "'about 7' in row 3 of the column 'Amount' is not a number"),
        ("1.5|2,5|3.5", "'2,5' in row 3 .* decimal mark"),
        ("$1.5|€2.5|3", r"mixes '\$', 'EUR'"),
    ],
)
def test_a_column_that_disagrees_with_itself(read, cells, message):
    content = "a;Amount\n" + "".join(f"x;{cell}\n" for cell in cells.split("|"))
    with pytest.raises(ts.InputError, match=message):
        read(content, amounts="Amount")
    table = read(content)
    assert table["Amount"].tolist() == cells.split("|")
    assert "Kept 'Amount' as text" in table.attrs["notes"][0]


def test_gaps_are_missing_and_never_zero(read):
    table = read("a,Amount\nw,1.5\nx,NA\ny,#DIV/0!\nz,\nv,-\nNA,2\n", amounts="Amount")
    assert table["Amount"].isna().tolist() == [False, True, True, True, True, False]
    assert table["a"][5] == "NA"
    assert table.attrs["notes"] == [
        "Read 1 cell of 'Amount' as missing, such as '-' in row 6.",
        "The column 'Amount' has #DIV/0! in cell B4. Such a cell was read as missing.",
    ]


@pytest.mark.parametrize("odd", ["007", "12345678901234567891", "12E34"])
def test_identifiers_are_not_retyped(read, odd):
    content = "Id,Amount\n" + "120,1.5\n" * 2000 + f"{odd},2.5\n"
    assert read(content)["Id"].tolist()[-2:] == ["120", odd]
    assert read(content, amounts="Id", totals="keep")["Id"].iloc[-1] == float(odd)
