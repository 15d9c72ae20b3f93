"""Loss runs in layouts that the generator does not make, and a quick run of those that it does."""

import csv
import datetime
import io
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import tailstat as ts
from benchmarks.files_accuracy import tally
from tailstat.claims.units import parse_unit

HEADER = ["Claim No", "Loss Date", "Line", "Incurred"]
_rng = np.random.default_rng(5)
AMOUNTS = (50_000 * (1 + _rng.pareto(1.5, 36))).round().tolist()
ROWS = [
    [f"CL{1000 + n}", f"{2020 + n // 12}-{1 + n % 12:02}-15", ("Motor", "Fire")[n % 2], amount]
    for n, amount in enumerate(AMOUNTS)
]
YEARS = [list(rows) for _, rows in groupby(ROWS, lambda row: row[1][:4])]


def total(rows):
    return sum(row[3] for row in rows)


def only(columns, rows):
    return [[row[j] for j in columns] if row else [] for row in rows]


@pytest.fixture
def text(tmp_path):
    def write(rows):
        stream = io.StringIO()
        csv.writer(stream).writerows(rows)
        (tmp_path / "run.csv").write_text(stream.getvalue(), "utf-8", newline="")
        return tmp_path / "run.csv"

    return write


@pytest.fixture
def book(tmp_path):
    def write(change=lambda *_: None, **sheets):
        with xlsxwriter.Workbook(tmp_path / "run.xlsx") as workbook:
            for name, rows in sheets.items():
                sheet = workbook.add_worksheet(name.lstrip("_"))
                for n, row in enumerate(rows):
                    sheet.write_row(n, 0, row)
                change(workbook, sheet)
        return tmp_path / "run.xlsx"

    return write


def assert_clean(file, loss="Incurred", unit=None, **options):
    table = ts.read_claims(file, loss, **options)
    assert sorted(table[loss]) == pytest.approx(sorted(AMOUNTS)), table.attrs["notes"]
    found = ts.audit(table)
    assert found.passed and found.unit == unit, found
    return table


def by_year(before=lambda rows: [], after=lambda rows: []):
    return [line for rows in YEARS for line in (*before(rows), *rows, *after(rows))]


def carried(n):
    return [
        ["Carried forward", "", "", total(ROWS[:n])],
        [],
        ["Brought forward", "", "", total(ROWS[:n])],
    ]


def in_parts(labels, repeat):
    lines = [[*HEADER[:3], "Type", "Incurred"]]
    for n, (*claim, amount) in enumerate(ROWS):
        rest = claim if repeat else [""] * 3
        first = amount - 1000 * (n + 1)
        lines += [
            [*claim, labels[0], first],
            [*rest, labels[1], amount - first],
            [*rest, labels[2], amount],
        ]
    return lines


LAYOUTS = {
    "carried forward": [HEADER, *ROWS[:20], *carried(20), *ROWS[20:]],
    "bare subtotals": [HEADER, *by_year(after=lambda rows: [["", "", "", total(rows)]])],
    "subtotals above": [HEADER, *by_year(lambda rows: [[rows[0][1][:4], "", "", total(rows)]])],
    "subtotals with counts": [HEADER, *by_year(after=lambda r: [["", "12 claims", 12, total(r)]])],
    "stale subtotals": [HEADER, *by_year(after=lambda r: [["Year total", "", "", total(r) + 5e3]])],
    "unknown language": [HEADER, *by_year(after=lambda r: [["Jumla ya mwaka", "", "", total(r)]])],
    "coded subtotals": [HEADER, *by_year(after=lambda r: [[f"AY{r[0][1][:4]}", "", "", total(r)]])],
    "dated total": [HEADER, *ROWS, ["Position at", "2023-12-31", "", total(ROWS)]],
    "dated total in full": [HEADER, *ROWS, ["ALL", "2023-12-31", "All", total(ROWS)]],
    "headings with limits": [HEADER, *by_year(lambda r: [["Policy limit", "", "", 5_000_000]])],
    "coded headings": [HEADER, *by_year(lambda rows: [[f"POL-{rows[0][1][:4]}"]])],
    "summary by line": [
        *[HEADER, *ROWS, []],
        *(["", "", line, total(ROWS[n::2])] for n, line in enumerate(("Motor", "Fire"))),
    ],
    "summary as full as the claims": [
        *only([1, 0, 3], [HEADER, *ROWS, []]),
        *([f"Year {n}", 12, total(rows)] for n, rows in enumerate(YEARS)),
    ],
    "statistics": [HEADER, *ROWS, ["", "", "Largest", max(AMOUNTS)], ["", "", "No. of claims", 36]],
    "wide summary above": [
        ["Year", "Count", "Paid", "Incurred", "Average", "Largest"],
        *([2020 + n, 12, 5, total(rows), 7, 9] for n, rows in enumerate(YEARS)),
        *[[], HEADER, *ROWS],
    ],
    "summary beside": [
        [*HEADER, "", "Year", "Incurred"],
        *([*row, "", 2020 + n, total(YEARS[n])] if n < 3 else row for n, row in enumerate(ROWS)),
    ],
    "descriptions with the number": [
        HEADER,
        *(x for r in ROWS for x in (r, [r[0], "Slip, 2 hurt"])),
    ],
    "descriptions of money": [
        HEADER,
        *(x for r in ROWS for x in (r, ["", "Thousands of litres, EUR"])),
    ],
    "no claim numbers": only(
        [1, 2, 3], [HEADER, *by_year(after=lambda r: [["", "", "", total(r)]])]
    ),
    "only numbers and amounts": only(
        [0, 3], [HEADER, *ROWS, [], ["Open", "", "", 1e6], ["Closed", "", "", total(ROWS) - 1e6]]
    ),
    "only lines and amounts": only(
        [2, 3], [HEADER, *ROWS, [], ["", "", "(1) Claims above", 50_000]]
    ),
    "amounts first": only([3, 0, 1], [HEADER, *ROWS, ["Total", "", "", total(ROWS)]]),
    "claims lacking cells": [
        HEADER,
        ["", *ROWS[0][1:]],
        [ROWS[1][0], "", "", AMOUNTS[1]],
        ["TBA", *ROWS[2][1:]],
        *ROWS[3:-1],
        [],
        ["Smith v Jones", *ROWS[-1][1:]],
    ],
    "total losses": [
        HEADER,
        *([a, b, "Total loss" if n % 4 else c, d] for n, (a, b, c, d) in enumerate(ROWS)),
    ],
    "parts under one number": in_parts(["Indemnity", "Expense", "Total"], repeat=True),
    "paid, reserve, incurred": in_parts(["Paid", "Reserve", "Incurred"], repeat=False),
    "total before its parts": [[*HEADER[:3], "Of which", "Incurred"]]
    + [
        x
        for r in ROWS
        for x in (
            [*r[:3], "", r[3]],
            ["", "", "", "Indemnity", r[3] - 900],
            ["", "", "", "Fees", 900],
        )
    ],
    "subtotals by policy": [
        ["Policy", *HEADER],
        *(
            line
            for n, (a, b) in enumerate(
                pairwise([0, 1, 4, 5, 6, 8, 13, 14, 17, 18, 20, 26, 27, 30, 36])
            )
            for line in (
                *([f"P{n}", *r] for r in ROWS[a:b]),
                [f"P{n}", "", "", "", total(ROWS[a:b])],
            )
        ),
    ],
    "stacked header": [
        ["Claim", "Loss", "Line of", "Total"],
        ["No", "Date", "business", "Incurred"],
        *ROWS,
    ],
    "header with a footnote": [[*HEADER[:3], "Incurred (1)"], *ROWS, ["(1) before recoveries"]],
    "a title with a name": [
        ["Thousand Oaks Insurance"],
        ["Claims above $1 million"],
        HEADER,
        *ROWS,
    ],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_claims_and_nothing_else(text, name):
    assert_clean(text(LAYOUTS[name]))


def test_generated_files_give_the_clean_answer_or_ask():
    layouts, faults = tally(range(20), faults=False), tally(range(200, 208), faults=True)
    assert {outcome for _, outcome in (*layouts, *faults)} <= {
        "read at once",
        "right after the advice",
    }
    assert sum(n for (_, outcome), n in layouts.items() if outcome == "read at once") >= 18
    assert not any(outcome == "read at once" for _, outcome in faults)


def test_a_long_table_is_sifted_like_a_short_one(text):
    rows = [[f"CL{n}", "2020-01-15", "Fire", 1000.0 + n * 7 % 991] for n in range(3000)]
    lines = [
        HEADER,
        *rows[:1500],
        ["Fire claims", "", "", total(rows[:1500])],
        ["Part 2"],
        *rows[1500:],
    ]
    assert len(ts.read_table(text(lines))) == 3000


def test_a_row_that_may_be_a_claim_is_kept_and_asked_about(text):
    file = text([HEADER, *ROWS[:9], ["Late advice", "", "Fire", 2e6], *ROWS[9:]])
    (found,) = ts.audit(file, "Incurred").findings
    assert (found.name, found.rows.tolist(), found.status) == ("strays", [11], "open")
    assert_clean(file, drop="strays")
    assert ts.audit(file, "Incurred", accept="strays").n == 37


def test_page_numbers_under_the_amounts_are_never_taken_for_claims(text):
    file = text([HEADER, *by_year(after=lambda rows: [["Run by JS", "2024-01-05", "Page", 2]])])
    assert ts.audit(file, "Incurred").findings[0].rows.tolist() == [14, 27, 40]
    assert_clean(file, drop="strays")


def test_a_second_table_of_other_amounts_is_not_taken_for_claims(text):
    other = [[f"R{n}", *row[1:3], 900.0 + n] for n, row in enumerate(ROWS[:4])]
    file = text([HEADER, *ROWS, [], [*HEADER[:3], "Recovered"], *other])
    assert ts.audit(file, "Incurred").findings[0].rows.tolist() == [40, 41, 42, 43]
    assert_clean(file, drop="strays")


def test_columns_that_change_places_are_refused(text):
    header, rows = [*HEADER, "Paid"], [[*row, 5] for row in ROWS]
    with pytest.raises(ts.InputError, match=r"row 22 repeats the header .* another order"):
        ts.read_table(text([header, *rows[:20], *only([0, 1, 2, 4, 3], [header, *rows[20:]])]))


def test_parts_without_a_total_are_asked_about(text):
    file = text([line for line in in_parts("abc", repeat=False) if line[3] != "c"])
    assert 'combine="sum"' in ts.audit(file, "Incurred").findings[0].remedy
    assert_clean(file, claim_id="Claim No", combine="sum")


def test_keeping_totals_keeps_every_figure(text):
    assert len(ts.read_table(text(LAYOUTS["carried forward"]), totals="keep")) == 38


@pytest.mark.parametrize(
    "upper", [["Gross", "", "", "Net", "", ""], ["", "Gross", "", "", "Net", ""]]
)
def test_a_header_of_two_rows(text, upper):
    rows = [[a, b, 1, 2, d, 3, 4, 5] for a, b, _, d in ROWS]
    file = text([[*HEADER[:2], *upper], ["", "", *["Paid", "Reserve", "Incurred"] * 2], *rows])
    assert_clean(file, "gross incurred")
    assert ts.read_table(file)["Net Paid"].eq(3).all()
    with pytest.raises(ts.InputError, match="'Gross Incurred', 'Net Incurred'"):
        ts.read_claims(file, "Incurred")


def test_a_merged_limit_reaches_every_row(book):
    def merge(_, sheet):
        for k, limit in enumerate((2e6, "Unlimited", 3e6)):
            sheet.merge_range(1 + 12 * k, 4, 12 + 12 * k, 4, limit)

    table = assert_clean(book(merge, Run=[[*HEADER, "Limit"], *ROWS]), limit="Limit")
    assert table["Limit"].tolist() == [2e6] * 12 + [np.inf] * 12 + [3e6] * 12


def test_a_claim_merged_over_its_claimants_counts_once(book):
    def merge(_, sheet):
        for n, row in enumerate(ROWS):
            for j in (0, 1, 3):
                sheet.merge_range(1 + 2 * n, j, 2 + 2 * n, j, row[j])

    assert_clean(book(merge, Run=[HEADER, *(["", "", f"Name {n}"] for n in range(72))]))


def test_parts_and_total_under_a_merged_claim(book):
    def merge(_, sheet):
        for n, row in enumerate(ROWS):
            for j in range(3):
                sheet.merge_range(1 + 3 * n, j, 3 + 3 * n, j, row[j])

    assert_clean(book(merge, Run=in_parts(["Indemnity", "Expense", "Total"], repeat=False)))


def test_round_amounts_lose_no_claim_or_part_to_chance(text):
    rng = np.random.default_rng(0)
    for trial in range(8):
        amounts = 10_000 * np.ceil(1 + 2 * rng.pareto(1.2, 150))
        lines = [[f"CL{n}", "2020-01-15", "Fire", amount] for n, amount in enumerate(amounts)]
        for line in lines[1:]:
            if rng.random() < 0.25:
                line[:3] = ["", "", "Fees"] if trial % 2 else ["To follow", *line[1:3]]
        assert ts.read_table(text([HEADER, *lines]))["Incurred"].tolist() == amounts.tolist()


def test_one_merged_loss_for_two_claims_is_not_counted_twice(book):
    def merge(_, sheet):
        sheet.merge_range(36, 3, 37, 3, AMOUNTS[-1])

    file = book(merge, Run=[HEADER, *ROWS, ["CL2000", "2022-12-20", "Fire"]])
    assert ts.audit(file, "Incurred").findings[0].rows.tolist() == [38]
    assert_clean(file, drop="duplicates")


def test_all_sheets(book):
    summary = [["Year", "Incurred"], *([2020 + n, total(rows)] for n, rows in enumerate(YEARS))]
    turned = only([1, 0, 3, 2], [[name.upper() for name in HEADER], *YEARS[1]])
    sheets = {"_2020": [HEADER, *YEARS[0]], "_2021": turned, "_2022": [HEADER, *YEARS[2]]}
    file = book(Summary=summary, **sheets, _2023=[HEADER])
    table = assert_clean(file, sheet="all", columns="Sheet")
    assert list(table) == [*HEADER, "Sheet"] and table["Sheet"].nunique() == 3
    assert "not 'Summary', '2023'" in table.attrs["notes"][0]
    file = book(**sheets, Largest=[HEADER, ROWS[7]])
    assert "row 2 of 'Largest'" in ts.audit(file, "Incurred", sheet="all").findings[0].text
    assert_clean(file, sheet="all", drop="duplicates")


def test_a_sheet_of_claims_under_other_names_is_not_passed_over(book):
    file = book(
        A=[HEADER, *YEARS[0]], B=[HEADER, *YEARS[1]], C=[["Ref", "Day", "LoB", "Cost"], *YEARS[2]]
    )
    with pytest.raises(ts.InputError, match="sheet 'C', there is no column 'Incurred'"):
        ts.read_claims(file, "Incurred", sheet="all")
    assert len(ts.read_claims(file, "Incurred", sheet="A, B")) == 24


def test_a_sheet_per_valuation(book):
    early = [[*row[:3], row[3] - 900 * (n % 3)] for n, row in enumerate(ROWS)]
    file = book(_2024=[HEADER, *ROWS], _2023=[HEADER, *early])
    assert 'valued="Sheet"' in ts.audit(file, "Incurred", sheet="all").describe()
    assert_clean(file, sheet="all", claim_id="Claim No", combine="latest", valued="Sheet")


@pytest.mark.parametrize(
    ("said", "unit"),
    [
        ("Incurred (USD '000)", "thousand USD"),
        ("£000s", "thousand GBP"),
        ("Amounts in $ millions", "million $"),
        ("Amounts in Thousands of US Dollars", "thousand USD"),
        ("Beträge in Mio. EUR", "million EUR"),
        ("Importes en miles de euros", "thousand EUR"),
        ("Charge (k€)", "thousand EUR"),
        ("Bedragen x 1.000", "thousand"),
        ("Loss_EUR_000", "thousand EUR"),
        ("2023 losses (000s omitted)", "thousand"),
        ("Claims over 250,000", ""),
        ("Schäden ab 1 Mio. EUR", ""),
        ("12 945000", ""),
        ("Distance (miles)", ""),
        ("Euro Re and Sterling Mutual", ""),
    ],
)
def test_units_in_titles_and_headings(said, unit):
    assert str(parse_unit(said)) == unit


def test_where_a_unit_is_stated(text):
    for lines in (
        [[*HEADER[:3], "Incurred (€000)"], *ROWS],
        [HEADER, ["", "", "", "EUR thousands"], *ROWS],
        [HEADER, ["", "", "", "€000"], *ROWS],
        [["€000"], HEADER, *ROWS],
        [["Currency:", "EUR"], HEADER, *ROWS, [], ["All figures in thousands"]],
    ):
        assert_clean(text(lines), unit="thousand EUR")
    assert_clean(text([["In EUR"], HEADER, *ROWS]), unit="EUR")
    assert (
        ts.audit(text([["In EUR"], HEADER, *ROWS]), "Incurred", unit="thousands").unit
        == "thousand EUR"
    )


def test_sections_in_other_money(text):
    yen = [[*row[:3], row[3] * 150] for row in ROWS[24:]]
    file = text([HEADER, ["US claims (USD)"], *ROWS[:24], ["Japan (JPY)"], *yen])
    assert [f.name for f in ts.audit(file, "Incurred").findings] == ["currencies"]
    assert_clean(file, unit="USD", exchange_rates="150 JPY = 1 USD")
    file = text([HEADER, *ROWS[:24], [*HEADER[:3], "Incurred (000s)"], *ROWS[24:]])
    assert [f.name for f in ts.audit(file, "Incurred").findings] == ["units"]


def test_limits_in_another_unit_than_the_losses(text):
    file = text([[*HEADER[:3], "Incurred (000)", "Limit"], *([*row, 5e6] for row in ROWS)])
    assert ts.audit(file, "Incurred", limit="Limit").findings[0].name == "units"
    file = text(
        [
            ["In thousands"],
            [*HEADER, "Limit"],
            *([*r, ("5M", 2000)[n % 2]] for n, r in enumerate(ROWS)),
        ]
    )
    assert set(ts.read_claims(file, "Incurred", limit="Limit")["Limit"]) == {5000, 2000}


@pytest.mark.parametrize("usual", ["[$$-409]#,##0", "#,##0"])
def test_currencies_in_number_formats(book, usual):
    def formats(workbook, sheet):
        dollars, yen = (workbook.add_format({"num_format": f}) for f in (usual, '"¥"#,##0'))
        for n, amount in enumerate(AMOUNTS, 1):
            sheet.write(n, 3, *((amount, dollars) if n % 9 else (amount * 150, yen)))

    file = book(formats, Run=[HEADER, *ROWS])
    assert ts.audit(file, "Incurred").findings[0].rows.tolist() == [10, 19, 28, 37]
    assert_clean(file, unit="USD", exchange_rates="150 JPY = 1 USD")


def test_a_format_that_shows_thousands(book):
    def formats(workbook, sheet):
        for n, amount in enumerate(AMOUNTS, 2):
            sheet.write(n, 3, amount * 1000, workbook.add_format({"num_format": "#,##0,"}))

    assert_clean(book(formats, Run=[["Amounts in thousands"], HEADER, *ROWS]), unit="thousand")


def test_currencies_typed_in_cells(text):
    file = text(
        [HEADER, *([*r[:3], f"${r[3]}" if n % 5 else f"€{r[3] / 2}"] for n, r in enumerate(ROWS))]
    )
    assert not ts.audit(file, "Incurred").passed
    assert_clean(file, unit="USD", exchange_rates="1 EUR = 2 USD")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("215k|1.5M|2bn|$3.2 million|(40K)", [215e3, 1.5e6, 2e9, 3.2e6, -4e4]),
        ("1,5 Mio. €|215 T€|7 k€", [1.5e6, 215e3, 7e3]),
        ("250 CR|1,300.50 DR|75Cr", [-250, 1300.5, -75]),
        ("66,000.5*|*70|80 (1)|1200²|90 [a]", [66000.5, 70, 80, 1200, 90]),
        ("Nil|Unlimited|TBA|néant|5", [0, np.inf, np.nan, 0, 5]),
    ],
)
def test_what_people_type(read, cells, values):
    table = read("Id;X\n" + "".join(f"a;{cell}\n" for cell in cells.split("|")), amounts="X")
    np.testing.assert_array_equal(table["X"], values)
    assert table.attrs["notes"]


def test_codes_that_look_like_shorthand_stay_text(read):
    table = read("Term,Class,Paid\n" + "12m,5,5k\n6m,5M,7\n3m,7,9\n" * 3)
    assert [table[name].dtype.kind for name in table] == ["O", "O", "i"]
    with pytest.raises(ts.InputError, match="not a number"):
        read("Id,Paid\na,₹2 Cr\nb,₹500\n", amounts="Paid")


@pytest.mark.parametrize(
    "cells",
    ["201904|201910", "2019Q2|2019Q4", "Q2 2019|4Q2019", "2019-04|10/2019", "Apr-19|Okt 2019"],
)
def test_period_codes(read, cells):
    table = read("Period,X\n" + "".join(f"{cell},5\n" for cell in cells.split("|")), dates="Period")
    assert table["Period"].tolist() == [
        datetime.datetime(2019, 4, 1),
        datetime.datetime(2019, 10, 1),
    ]


def test_years_of_account_are_not_months(read):
    with pytest.raises(ts.InputError, match="not a date"):
        read("Period,X\n2009/10,5\n2010/11,6\n", dates="Period")


def test_years_stay_years_for_a_listing(text):
    file = text([["Year", "Month", "X"], [2019, 201904, 5], [2020, 202001, 6]])
    assert ts.read_claims(file, "X", date="Year")["Year"].tolist() == [2019, 2020]
    assert ts.read_claims(file, "X", date="Month")["Month"][0] == pd.Timestamp("2019-04-01")


@pytest.mark.parametrize("second", ["+01:00", "+02:00"])
def test_a_loss_stays_in_the_year_of_its_own_clock(read, second):
    table = read(f"At,X\n2021-01-01 00:00+01:00,1\n2021-07-01 00:00{second},2\n")
    assert table["At"].dt.strftime("%Y-%m").tolist() == ["2021-01", "2021-07"]


def test_a_dagger_does_not_change_the_code_page(read):
    assert read("Id;Coût\na;5000†\nb;7\n".encode("cp1252"), amounts="Coût")["Coût"].sum() == 5007


def test_a_heading_may_hold_a_tag(read):
    assert list(read("<b>x</b>,Amount\na,1.5\nb,2\n")) == ["<b>x</b>", "Amount"]
    with pytest.raises(ts.InputError, match="XML"):
        read("<claims>\n<claim><id>1</id></claim></claims>")
