"""What cedants' files hold beside clean claims: errors, slips, differences and valuations."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import tailstat as ts
from tailstat.claims.audit import find
from tailstat.claims.error_cells import describe_errors
from tailstat.claims.findings import Rows
from tailstat.claims.origin import Origin
from tailstat.claims.places import cite, places, subset
from tailstat.claims.totals import COMPLETE, GAPPY, UNNAMED, find_sums
from tailstat.claims.units import parse_title
from tailstat.claims.wide import families
from tailstat.cli import main
from tailstat.core.dates import as_dates
from tailstat.core.written.dates import likely_orders

N = 60


def listing(seed=0, n=N, alpha=1.8):
    rng = np.random.default_rng(seed)
    days = pd.Timestamp("2016") + pd.to_timedelta(np.sort(rng.integers(0, 3650, n)), "D")
    amounts = (5e5 * (1 + rng.pareto(alpha, n))).round(2)
    return pd.DataFrame({"Claim No": [f"C{k}" for k in range(n)], "Date": days, "Paid": amounts})


@pytest.fixture
def run():
    return listing()


@pytest.fixture
def saved(tmp_path):
    def save(table, title=""):
        (file := tmp_path / "run.csv").write_text(title + table.to_csv(index=False), "utf-8")
        return file

    return save


def found(source, loss="Paid", **options):
    return {f.name: f for f in ts.audit(source, loss, **options).findings if f.status == "open"}


def advised(finding):
    """The arguments of a finding's first remedy."""
    return dict(re.findall(r'(\w+)="([^"]*)"', finding.remedy.split(". ")[0]))


def losses(source, loss="Paid", **options):
    claims = ts.read_claims(source, loss, **options)
    assert ts.audit(claims).passed
    return pytest.approx(claims[claims.attrs["loss"]].tolist())


def workbook(path, run, reserves):
    book = openpyxl.Workbook()
    book.active.append([None, "Claim No", "Paid", "Reserve"])
    for claim, paid, reserve in zip(run["Claim No"], run["Paid"], reserves, strict=True):
        book.active.append([None, claim, paid, reserve])
    for cell in book.active["D"]:
        cell.data_type = "e" if str(cell.value).startswith("#") else cell.data_type
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("cell", "said"), [("#N/A", "#N/A"), ("#SPILL!", "#SPILL!"), ("=C5*2", "never calculated")]
)
def test_an_error_is_named_by_its_cell_and_is_never_zero(tmp_path, run, cell, said):
    file = workbook(tmp_path / "run.xlsx", run, [10, None, 30, cell, *[0] * (N - 4)])
    claims = ts.read_claims(file, "Paid + Reserve")
    assert np.flatnonzero(claims["Paid + Reserve"].isna()).tolist() == [3]
    large = subset(claims, (claims["Paid + Reserve"] > 0).to_numpy())
    assert f"{said} in cell D5" in found(large, None)["errors"].text
    with pytest.raises(ts.InputError, match=f"{said} in cell D5"):
        ts.build_report(file, "Paid + Reserve")
    assert not found(file, "Paid")


@pytest.mark.parametrize("calculated", [False, True])
def test_the_zero_stored_for_a_formula_counts_only_beside_real_results(tmp_path, calculated):
    with xlsxwriter.Workbook(file := tmp_path / "run.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Paid", "Reserve"])
        for n in range(1, 5):
            sheet.write(n, 0, 7 * n * n)
            sheet.write_formula(n, 1, f"=A{n + 1}-7", None, (7 * n * n - 7) * calculated)
    reserves = ts.read_table(file)["Reserve"]
    assert reserves.tolist() == [0, 21, 56, 105] if calculated else reserves.isna().all()


def test_an_error_in_any_table_or_term_is_named(read, saved, run):
    years = read("year,reported,note\n2023,0.7,#NV\n2024,#REF!,a\n2025,,b\n2027E,0.2,c\n")
    assert len(years) == 4 and years["note"].isna().sum() == 1
    assert "#REF! in cell B3" in describe_errors(years, "reported")
    assert describe_errors(years, "year") == ""
    file = saved(run.assign(Limit=["#VALUE!", *[9e9] * (N - 1)]))
    assert "cell D2" in found(file, limit="Limit")["errors"].text
    assert not found(file, limit="Limit", accept="errors")


@pytest.mark.parametrize(
    "loss", ["Paid - BI - Salvage", "paid - bi-Salvage", "Paid - BI\u2212Salvage"]
)
def test_a_difference_of_columns(saved, run, loss):
    salvage = np.where(np.arange(N) % 3, np.nan, 1000.5)
    table = run.assign(
        **{"Paid - BI": run.pop("Paid") + np.nan_to_num(salvage), "Salvage": salvage}
    )
    assert listing()["Paid"].tolist() == losses(saved(table), loss) == losses(table, loss).expected


@pytest.mark.parametrize(("sign", "loss"), [(1, "Gross + Recovery"), (-1, "Gross - Recovery")])
def test_a_recovery_that_raises_the_loss_is_found(run, sign, loss):
    table = run.assign(Gross=1.25 * run["Paid"], Recovery=sign * run["Paid"] / 4)
    assert run["Paid"].tolist() == losses(table, **advised(found(table, loss)["signs"]))


def triangle(run, heading="{}", pad=np.nan):
    ages = (2026 - run["Date"].dt.year).to_numpy()
    values = {
        heading.format(12 * k): np.where(k <= ages, run["Paid"] * 0.95 ** (ages - k), pad)
        for k in range(1, 11)
    }
    return run.drop(columns="Paid").assign(**values)


@pytest.mark.parametrize(
    ("heading", "loss", "pad"),
    [
        ("{}", None, np.nan),
        ("{}", "Incurred", 0),
        ("Paid {}m", "Paid", np.nan),
        ("Dev {}", None, 0),
    ],
)
def test_the_latest_of_a_column_for_each_valuation(saved, run, heading, loss, pad):
    table = triangle(run, heading, pad)
    run.loc[0, "Paid"] = table.iloc[0, -1] = 0  # a claim that has fallen to nil
    assert run["Paid"].tolist() == losses(saved(table), loss, date="Date" if pad == 0 else None)


def test_one_valuation_or_movements_are_not_taken_for_the_losses(run):
    table = triangle(run)
    assert run["Paid"].tolist() == losses(table, **advised(found(table, "12")["development"]))
    table.iloc[:, 3:] = np.diff(table.iloc[:, 2:].to_numpy())
    table.iloc[:, 3:] *= np.random.default_rng(0).exponential(size=(N, 9))
    with pytest.raises(ts.InputError, match=r'movement.*loss="12 \+ 24'):
        ts.read_claims(table)


@pytest.mark.parametrize(
    ("names", "kind", "first"),
    [
        (["Paid at 31/12/2019", "Paid at 31/12/2020", "Paid at 30/06/2021"], "dates", 2020),
        (["Paid_2019", "Paid_2020", "Paid_2021"], "dates", 2020),
        (["Paid 12", "Paid 24", "Paid 60", "Paid 120"], "months", 12),
        (["Paid DY0", "Paid DY1", "Paid DY2"], "years", 0),
        (["Paid M6 (EUR)", "Paid M18 (EUR)", "Paid M30 (EUR)"], "months", 6),
    ],
)
def test_headings_of_valuations(names, kind, first):
    (wide,) = families(["Claim", "Line 2", *names[::-1]])
    assert (wide.family, wide.kind, wide.steps[0], wide.columns) == ("Paid", kind, first, (*names,))


@pytest.mark.parametrize("terms", [{}, {"limit": "Limit"}])
def test_claimants_of_one_occurrence(run, terms):
    parts = [run.assign(Paid=run["Paid"] * np.where(run.index < 9, 0.6, 1)), run[:9].copy()]
    parts[1]["Paid"] *= 0.4
    table = pd.concat(parts, ignore_index=True).rename(columns={"Claim No": "Accident Ref"})
    table = table.assign(**{"Claim No": [f"K{n}" for n in table.index], "Limit": 1e9})
    finding = found(table, **terms)["occurrences"]
    assert run["Paid"].tolist() == losses(table, **terms, **advised(finding))
    assert not found(table.rename(columns={"Accident Ref": "Cat Code"}))


@pytest.mark.parametrize("day", ["1900-01-01", "1970-01-01", "2052-03-04", "2006-05-01"])
@pytest.mark.parametrize("years", [False, True])
def test_an_outlying_date_is_named(saved, run, day, years):
    run.loc[5, "Date"] = pd.Timestamp(day)
    file = saved(run.assign(Date=run["Date"].dt.year) if years else run)
    assert "row 7, claim 'C5'" in found(file, date="Date")["dates"].text
    assert not found(file, date="Date", accept="dates") and not found(file)


def test_an_outlying_amount_is_named(saved, run):
    run.loc[5, "Paid"] *= 1000
    assert "row 7, claim 'C5'" in found(saved(run))["outliers"].text


def test_sound_listings_have_no_outliers():
    sizes = [(seed, 30 + seed % 3 * 60, 0.7 + seed % 4 / 2) for seed in range(120)]
    tables = (listing(*size) for size in sizes)
    rows = (Rows(table, "Paid", Origin.of(table), date="Date") for table in tables)
    assert sum(bool(find(one, ["dates", "outliers"])) for one in rows) <= 1


def test_real_listings_have_no_findings(data_dir):
    for name, loss, date in [
        ("itamtplcost", "UltimateCost", "Date"),
        ("auscathist", "OriginalCost", "FirstDay"),
        ("danishmulti", "Profits", "Date"),
        ("besecura", "Loss", "Year"),
    ]:
        assert not found(data_dir / "casdatasets" / f"{name}.rda", loss, date=date)


@pytest.mark.parametrize("form", ["%y-%m-%d", "%d/%m/%y", "%m-%d-%y", "%d.%m.%y", "%Y%m%d"])
def test_each_column_of_dates_is_read_in_its_order(saved, run, form):
    written = run["Date"].dt.strftime(form)
    for source in (
        saved(run.assign(Date=written, Told=written)),
        run.assign(Date=written, Told=written),
    ):
        claims = ts.read_claims(source, "Paid", date="Date", times="Told")
        assert claims["Date"].tolist() == claims["Told"].tolist() == run["Date"].tolist()
    assert as_dates(written, "dates").tolist() == run["Date"].tolist()


def test_day_numbers_among_dates_and_a_slip_among_them(saved, run):
    serials = (run["Date"] - pd.Timestamp("1899-12-30")).dt.days
    mixed = run["Date"].dt.strftime("%d/%m/%Y").where(run.index % 3 > 0, serials.astype(str))
    read = ts.read_claims(saved(run.assign(Date=mixed)), "Paid", date="Date")
    assert read["Date"].tolist() == run["Date"].tolist()
    with pytest.raises(ts.InputError, match=r"'0' in row 7 of the column 'Date' is not a date\."):
        ts.read_claims(saved(run.assign(Date=serials * (run.index != 5))), "Paid", date="Date")


def test_two_digit_dates_that_could_go_either_way_are_asked_about():
    assert "ymd" not in likely_orders([f"01/{m:02}/{y}" for y in range(10, 25) for m in (1, 7)])
    assert likely_orders([f"{y}-{m:02}-01" for y in range(16, 25) for m in range(1, 13)]) == [
        "dmy", "mdy", "ymd",
    ]  # fmt: skip
    with pytest.raises(ts.InputError, match="2020-03-04 or 2020-04-03"):
        as_dates(pd.Index(["03/04/2020"]), "dates")


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "UY{}", "{} YOA"])
def test_years_as_they_are_labelled(saved, run, form):
    years = run["Date"].dt.year - 10
    file = saved(run.assign(Date=[form.format(year, (year + 1) % 100) for year in years]))
    assert ts.read_claims(file, "Paid", date="Date")["Date"].tolist() == years.tolist()


def test_a_combined_claim_keeps_its_place_in_the_file(saved, run):
    table = pd.concat([run.assign(At=2024), run.assign(At=2025)], ignore_index=True)
    table.loc[N + 4, "Paid"] = np.nan
    file, how = saved(table), {"claim_id": "Claim No", "combine": "latest", "valued": "At"}
    with pytest.raises(ts.InputError, match=f"row {N + 6}, claim 'C4'"):
        ts.build_report(file, "Paid", **how)
    some = subset(ts.read_claims(file, "Paid", **how), np.array([2, 9]))
    assert places(some).to_dict("list") == {"row": [N + 4, N + 11], "claim": ["C2", "C9"]}
    assert cite(some, 1) == f"row {N + 11}, claim 'C9'"


def test_the_command_names_missing_losses(saved, run, capsys):
    run.loc[3, "Paid"] = np.nan
    with pytest.raises(SystemExit):
        main(["audit", str(saved(run)), "--loss", "Paid"])
    assert re.search(r"(?s)1 missing loss.*row 5", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("title", "heading", "unit"),
    [
        ("Billion-Dollar Storms", "Cost (Millions of Dollars)", "million $"),
        ("Amounts in EUR thousands", "Cost (EUR m)", "million EUR"),
        ("Billion-Dollar Storms", "Cost", None),
        ("Amounts in EUR thousands", "Cost", "thousand EUR"),
    ],
)
def test_a_columns_own_unit_wins(saved, run, title, heading, unit):
    file = saved(run.rename(columns={"Paid": heading}), title + "\n")
    assert ts.audit(file, heading).unit == unit


def test_a_titles_passing_word_is_no_unit():
    passing = ["Claims over a million euros", "Storms that cost billions", "The million club"]
    assert {parse_title(title).scale for title in passing} == {1}
    stated = ["Losses (thousands)", "Thousands of dollars", "Losses, thousands", "Angaben in Tsd."]
    assert {parse_title(title).scale for title in stated} == {1e3}


def test_a_repeated_docket_number(run):
    run.loc[7, "Claim No"] = "C3"
    assert list(found(run.rename(columns={"Claim No": "Docket Number"}))) == ["repeats"]


def test_a_few_dollar_signs_and_plain_references_are_nothing_to_settle(saved, run):
    table = run.astype({"Paid": object})
    table.loc[[3, 30], "Paid"] = [f"${amount:,.2f}" for amount in run["Paid"][[3, 30]]]
    table.loc[[8, 40], "Claim No"] = ["482113", "77"]
    assert run["Paid"].tolist() == losses(saved(table))


def test_seasons_count_as_whole_years():
    rng = np.random.default_rng(0)
    starts = pd.to_datetime([f"{year}-11-01" for year in range(2015, 2020)]).repeat(12)
    days = starts + pd.to_timedelta(rng.integers(0, 100, 60), "D")
    assert ts.yearly_rate(days) == 12


def test_formats_that_would_be_misread(tmp_path, run):
    far = pa.table({"Until": np.array(["9999-12-31"], "M8[us]")})
    pq.write_table(
        far, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert ts.read_table(tmp_path / "a.parquet")["Until"][0].year == 9999
    (tmp_path / "_delta_log").mkdir()
    for reader in (ts.read_table, ts.fit_tail):
        with pytest.raises(ts.InputError, match="Delta Lake"):
            reader(tmp_path)
    with zipfile.ZipFile(tmp_path / "run.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(ts.InputError, match=r"OpenDocument.*Save it as xlsx"):
        ts.read_table(tmp_path / "run.ods")


@pytest.mark.parametrize(("look", "cents"), [(COMPLETE, True), (GAPPY, True), (UNNAMED, False)])
def test_a_sum_must_be_the_rarer_the_more_its_row_looks_like_a_claim(look, cents):
    for x, total in (
        (np.array([30.0, 10, 20]), not cents),
        (np.array([3012.5, 1044.17, 2000.4]), True),
    ):
        rows = np.append(x, [x.sum(), 71, 90])
        sums = find_sums(rows, np.array([3]), np.array([look]), np.zeros(6, bool))
        assert sums.tolist() == [3] * total
