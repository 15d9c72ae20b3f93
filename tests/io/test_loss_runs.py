"""One listing in many layouts, through the command line. Each must give its right answer."""

import json
import shlex

import pytest

from tailstat.cli import main

CLEAN = 550_356
AS_CLEAN = {
    "clean.csv": "",
    "open_closed_totals.xlsx": "",
    "indemnity_expense_total.xlsx": "",
    "filtered.xlsx": "",
    "titles_footnotes.xlsx": "--missing drop",
    "section_headings.xlsx": "",
    "page_headers.xlsx": "",
    "summary_block_below.xlsx": "",
    "summary_sheet_first.xlsx": "",
    "k_and_M.csv": "",
    "footnote_marks.csv": "",
    "limit_unlimited.csv": "--limit Limit",
    "limit_zero.csv": "--limit Limit",
    "limit_5M.csv": "--limit Limit",
}
# What is said without a flag, and the flags that then give the clean answer.
ASKED = {
    "transactions.csv": ("'CL1000'", '--claim-id "Claim No" --combine sum'),
    "valuations.csv": (
        "'CL1000'",
        '--claim-id "Claim No" --combine latest --valued "Valuation Date"',
    ),
    "duplicated_rows.csv": ("rows 82, 83", "--drop duplicates"),
    "currency_column.csv": ("8 in 'JPY'", '--exchange-rate "150 JPY = 1 USD"'),
    "currency_cellformat.xlsx": ("8 in 'JPY'", '--exchange-rate "150 JPY = 1 USD"'),
    "sentinel_9999999.csv": ("row 82", "--drop placeholders"),
    "sentinel_minus1.csv": ("30 rows", "--drop placeholders"),
    "all_negative.csv": ("Every amount in 'Incurred' is negative", "--negate"),
    "merged_header.xlsx": ("'Gross Incurred', 'Net Incurred'", '--loss "Gross Incurred"'),
    "sheet_per_year.xlsx": ("'2020', '2021'", "--sheet all"),
    "TBA.csv": ("2 of 82", "--missing drop"),
}


@pytest.fixture
def fit(data_dir, require, capsys):
    folder = data_dir.parent / "loss-runs"
    require(folder.is_dir(), "there is no folder loss-runs beside the real data")

    def run(file, flags=""):
        with pytest.raises(SystemExit):
            main(["fit", str(folder / file), "--loss", "Incurred", *shlex.split(flags)])
        return "".join(capsys.readouterr())

    return run


def answer(fit, file, flags=""):
    text = fit(file, f"{flags} --json --levels 0.99")
    result, _ = json.JSONDecoder().raw_decode(text)
    assert result["supported"] and result["n"] == 80
    return result["risk_table"][0]["quantile"]


@pytest.mark.parametrize("file", AS_CLEAN)
def test_a_layout_gives_the_clean_answer(fit, file):
    assert answer(fit, file, AS_CLEAN[file]) == pytest.approx(CLEAN, rel=1e-5)


@pytest.mark.parametrize("file", ASKED)
def test_a_doubt_is_named_with_the_flag_that_settles_it(fit, file):
    cause, flags = ASKED[file]
    said = " ".join(fit(file).split())
    assert cause in said and "very check passed" not in said
    assert all(flag in said for flag in flags.split() if flag.startswith("--") and flag != "--loss")
    assert answer(fit, file, flags) == pytest.approx(CLEAN, rel=1e-5)


def test_units_hidden_rows_and_nil(fit, data_dir, tmp_path):
    assert answer(fit, "thousands_title.csv") == pytest.approx(CLEAN / 1000, rel=1e-5)
    assert "thousand USD" in " ".join(fit("thousands_title.csv").split())
    assert "36 hidden rows" in " ".join(fit("filtered.xlsx").split())
    nil = data_dir.parent / "loss-runs" / "deductible_nil.csv"
    (tmp_path / "zero.csv").write_text(nil.read_text().replace("Nil", "0"))
    assert answer(fit, nil, "--deductible Ded") == answer(
        fit, tmp_path / "zero.csv", "--deductible Ded"
    )
