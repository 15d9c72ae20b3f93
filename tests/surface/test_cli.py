import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailstat as ts
from tailstat.core.text import amount_or_name
from tailstat.report.demos import DEMOS


def test_json_holds_the_numbers_of_fit_tail(run, csv, losses):
    found = run(
        "fit",
        csv(Amount=losses),
        "--loss",
        "amount",
        "--levels",
        "99%,0.9995",
        "--confidence",
        "0.8",
        "--json",
    ).json
    fit = ts.fit_tail(losses)
    assert [found[key] for key in ("n", "threshold", "shape", "scale", "supported")] == [
        3000,
        fit.threshold,
        fit.shape,
        fit.scale,
        True,
    ]
    expected = fit.risk_table([0.99, 0.9995], 0.8)
    pd.testing.assert_frame_equal(pd.DataFrame(found["risk_table"])[expected.columns], expected)


def test_a_refusal_prints_the_fit_and_exits_0(run, csv, capped):
    name = csv(Amount=capped)
    result = run("fit", name)
    assert result.code == 0
    assert "cannot say" in result.out and "undeclared limit" in result.out
    assert "--limit" in result.out and "censored=" not in result.out
    found = run("fit", name, "--json").json
    assert "--limit" in found["reasons"][-1]
    assert not found["supported"] and found["risk_table"][-1]["quantile"] is None
    assert run("fit", name, "--gates", "warn", "--json").json["risk_table"][-1]["quantile"] > 0


def test_infinite_shortfall_is_strict_json(run, csv):
    heavy = np.random.default_rng(1).pareto(0.7, 2000)
    assert (
        run("fit", csv(x=heavy), "--json").json["risk_table"][0]["expected_shortfall"] == "Infinity"
    )


def test_limits_and_deductibles_by_amount_by_column_and_net(run, csv, capped):
    seen = capped[capped > 200]
    fit = ts.fit_tail(seen, censored=seen >= 6000, truncation=200)
    name = csv(Gross=seen, Paid=seen - 200, Limit=6000, Deductible=200)
    for flags in (
        "--loss Gross --limit 6k --deductible 200",
        "--loss Gross --limit limit --deductible Deductible",
        "--loss Paid --limit 5,800 --deductible 200 --net",
    ):
        found = run("fit", name, *flags.split(), "--json").json
        assert found["supported"] and found["n_censored"] == fit.n_censored > 0
        assert found["shape"] == pytest.approx(fit.shape, rel=1e-6)


def test_a_lower_tail_mirrors_the_upper(run, csv, losses):
    upper = run("fit", csv(x=losses), "--layer", "5k xs 2k", "--json").json
    lower = run("fit", csv(x=-losses), "--side", "lower", "--layer", "5k xs -2k", "--json").json
    assert (lower["threshold"], lower["shape"]) == (-upper["threshold"], upper["shape"])
    assert lower["risk_table"][-1]["quantile"] == pytest.approx(
        -upper["risk_table"][-1]["quantile"]
    )
    assert lower["layers"][0]["expected_cost"] == pytest.approx(upper["layers"][0]["expected_cost"])


def test_reader_flags_reach_the_reader_and_its_notes_the_user(run, losses):
    lines = [f"{i};{loss:.2f}".replace(".", ",") for i, loss in enumerate(losses)]
    total = f"Total;{losses.sum():.2f}".replace(".", ",")
    Path("de.csv").write_text("\n".join(["Nr;Schäden", *lines, total]), encoding="cp1252")
    flags = ["--encoding", "cp1252", "--separator", ";", "--decimal", ","]
    found = run("fit", "de.csv", "--loss", "Schäden", *flags, "--json").json
    assert (found["n"], found["shape"]) == (3000, ts.fit_tail(losses).shape)
    assert "total" in " ".join(found["data_notes"]).lower()


def test_a_parquet_folder_gives_the_fit_of_its_rows(run, losses):
    Path("book").mkdir()
    for i, part in enumerate(np.split(losses, 3)):
        pd.DataFrame({"Amount": part, "Year": i}).to_parquet(f"book/{i}.parquet")
    found = run("report", "book", "--loss", "Amount", "--json").json
    assert (found["n"], found["shape"]) == (3000, ts.fit_tail(losses).shape)
    by_year = run("fit", "book", "--loss", "Amount", "--by", "Year", "--json").json
    assert [row["n"] for row in by_year["segments"]] == [1000] * 3
    assert "--loss" in run("fit", "book").error
    assert (
        "inside the input" in run("fit", "book", "--loss", "Amount", "--out", "book/a.json").error
    )


def test_a_named_data_set_knows_its_losses(run, data_dir, monkeypatch):
    monkeypatch.setenv("TAILSTAT_DATA", str(data_dir))
    found = run("fit", "usautoBI", "--json").json
    assert (found["n"], found["loss"]) == (1340, "LOSS")


@pytest.mark.parametrize(
    ("amounts", "flags", "expected"),
    [
        (
            range(1, 101),
            "--threshold 1000",
            ["only 0 of 100", "1,000", "largest is 100", "--threshold auto"],
        ),
        (range(1, 101), "--threshold 100", ["only 0 of 100"]),
        (range(1, 101), "--threshold 99", ["only 1 of 100"]),
        (range(1, 101), "--threshold high", ["--threshold", "auto"]),
        ([5] * 50, "", ["too few distinct"]),
        ([1, 2] * 50, "", ["too few distinct"]),
        ([1, 2, 3], "", ["3"]),
        (range(1, 101), "--levels 95", ["--levels", "0.95"]),
        (range(1, 101), "--levels 0", ["--levels", "between 0 and 1"]),
        (range(1, 101), "--levels 1", ["between 0 and 1"]),
        (range(1, 101), "--levels -0.1", ["between 0 and 1"]),
        (range(1, 101), "--levels nan", ["--levels needs a probability"]),
        (range(1, 101), "--levels most", ["--levels", "'most'"]),
        (range(1, 101), "--confidence 90", ["--confidence", "0.9"]),
        (range(1, 101), "--gates off", ["--gates", "warn"]),
        (range(1, 101), "--side left", ["--side", "lower"]),
        (range(1, 101), "--seed -1", ["--seed"]),
        (range(1, 101), "--layer 5", ["1m xs 500k"]),
        (range(1, 101), "--layer 0xs5", ["limit above zero"]),
        (range(1, 101), "--claims-per-year 0", ["--claims-per-year"]),
        (range(1, 101), "--limit 1", ["all 100 losses reach their limit"]),
        (range(1, 101), "--limit Amount", ["--limit", "column of losses"]),
        (range(1, 101), "--deductible 50", ["49 of 100", "--net"]),
        (range(1, 101), "--net", ["--deductible"]),
        (range(1, 101), "--by Regoin", ["no column 'Regoin'", "Did you mean 'Region'"]),
        (range(1, 101), "--features Amount", ["column of losses"]),
        (range(1, 101), "--out report.pdf", [".html"]),
        (range(1, 101), "--out nowhere/report.html", ["no folder"]),
        ([*range(1, 51), *[None] * 5], "", ["5 of 55", "row 52", "--missing drop"]),
        ([*range(1, 51), "see file", 52], "", ["'see file'", "row 52"]),
    ],
)
def test_bad_input_gets_its_cause_and_a_flag(run, csv, amounts, flags, expected):
    name = csv(Amount=list(amounts), Region="North")
    message = run("fit", name, "--loss", "Amount", *flags.split()).error
    assert all(part in message for part in expected), message


def test_a_missing_file_column_or_choice_of_column(run, csv, losses):
    name = csv(Amount=losses, Age=30)
    assert "no such file" in run("fit", "absent.csv", "--loss", "Amount").error
    assert "fremtpl2" in run("fit", "fremtpl").error
    assert "Did you mean 'Amount'" in run("fit", name, "--loss", "Amont").error
    assert "--loss" in run("fit", name).error
    Path("empty.csv").touch()
    assert "empty" in run("fit", "empty.csv").error


def test_dropped_rows_are_counted(run, csv, losses):
    found = run("fit", csv(x=[*losses, None, None], y="a"), "--missing", "drop", "--json").json
    assert (found["n"], found["n_dropped"]) == (3000, 2)


def test_files_are_never_replaced_unasked_or_by_a_failed_run(run, csv, losses):
    name, old = csv(Amount=losses), Path("old.json")
    old.write_text("last quarter")
    assert "--overwrite" in run("fit", name, "--out", old).error
    assert run("fit", name, "--out", old, "--overwrite", "--threshold", "1bn").error
    assert (
        "--table"
        in run("fit", name, "--out", old, "--out", "a.csv", "--table", "none", "--overwrite").error
    )
    assert old.read_text() == "last quarter"
    assert sorted(path.name for path in Path().iterdir()) == ["claims.csv", "old.json"]
    assert "Replaced old.json" in run("fit", name, "--out", old, "--overwrite").err


def test_the_input_is_never_replaced(run, csv, losses):
    name = csv(Amount=losses)
    before = Path(name).read_bytes()
    Path("link.csv").symlink_to(name)
    for flag, target in (("--out", f"./{name}"), ("--out", "link.csv"), ("--save", name)):
        assert "is an input" in run("fit", name, flag, target, "--overwrite").error
    assert "two outputs" in run("fit", name, "--out", "a.json", "--save", "a.json").error
    assert Path(name).read_bytes() == before


def test_csv_and_workbook_hold_the_tables_and_text_stays_text(run, csv, losses):
    name = csv(Amount=losses, Region=["=1+1", "[/bold]"] * 1500)
    result = run("fit", name, "--by", "Region", "--out", "a.xlsx", "--out", "a.csv")
    assert "[/bold]" in result.out
    assert pd.read_csv("a.csv")["quantile"].iloc[-1] == pytest.approx(
        ts.fit_tail(losses).quantile(0.999)
    )
    book = openpyxl.load_workbook("a.xlsx")
    assert {"text", "risk_table", "segments", "checks", "settings"} <= set(book.sheetnames)
    assert (book["segments"]["A2"].value, book["segments"]["A2"].data_type) == ("=1+1", "s")


def test_names_are_neither_markup_nor_terminal_codes(run, csv, losses):
    column = "[red]Paid[/x] :smile:"
    name = csv(**{column: losses, "Kind": ["a\x1b[2Jb", "c"] * 1500})
    result = run("fit", name, "--loss", column, "--by", "Kind")
    assert f"Tail of {column}" in result.out
    assert "\x1b" not in result.out + result.err
    assert column in run("fit", name, "--loss", "[/none]").error


def test_the_demo_says_it_is_simulated_and_replaces_only_itself(run, losses, monkeypatch):
    # The browser's tests build the real price page.
    quick = DEMOS["price"]._replace(
        build=lambda title: ts.build_report(losses[:100], title=title, brief=True)
    )
    monkeypatch.setitem(DEMOS, "price", quick)
    result = run("demo")
    page = Path("tailstat-demo.html").read_text(encoding="utf-8")
    assert result.code == 0 and "1 claim in 1,000 exceeds" in result.out
    assert "where Vehicle is Lorry" in result.out
    assert "simulated" in page and "every check passed" in page and "could not be" not in page
    assert "Wrote tailstat-demo-price.html" in result.err
    assert "Replaced" in run("demo", "tail").err
    assert Path("tailstat-demo.html").read_text(encoding="utf-8") == page
    Path("tailstat-demo.html").write_text("mine")
    assert "--overwrite" in run("demo").error


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tailstat", "fit", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|", 1)[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "pandas", "matplotlib"}


def test_slow_work_reports_progress_on_stderr_only(run, csv, losses, monkeypatch):
    monkeypatch.setattr("tailstat.cli.terminal._QUIET_SECONDS", -1)
    result = run("fit", csv(x=losses, Kind=["a", "b"] * 1500), "--by", "Kind", "--json")
    assert "Segments: 1 of 2" in result.err and result.json["n"] == 3000


def test_every_flag_is_in_the_manual():
    import typer

    from tailstat.cli.commands import app

    pages = (Path(__file__).parents[2] / "docs").glob("*.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for c in commands for p in c.params for flag in p.opts if flag.startswith("--")}
    assert len(flags) > 30 and not [flag for flag in flags if f"`{flag}" not in manual]


def test_amounts_as_typed():
    assert amount_or_name("1,234,567.5") == 1234567.5
    assert amount_or_name("2.3M") == 2_300_000
    for text in ("1,00,0", "Nil", "nan", "inf"):
        assert amount_or_name(text) == text


def test_remedies_name_only_the_flags_of_the_running_command(run, csv, monkeypatch):
    def fail(*_, **__):
        raise ts.InputError(
            "no column 'limit=5. Or'. Pass threshold=\"auto\", censored= or header_row=2. "
            'Or try method="local". Or decimal=",".'
        )

    monkeypatch.setattr("tailstat.report.tail.build.build_report", fail)
    monkeypatch.setattr("tailstat.report.prediction.predict_table", fail)
    assert run("fit", "a.csv").error == (
        "Error: no column 'limit=5. Or'. Pass --threshold auto, --limit or --header-row 2. "
        'Or --decimal ",".\n'
    )
    assert run("predict", "m").error == "Error: no column 'limit=5. Or'. Or --decimal \",\".\n"


def test_many_segments_give_a_short_table_and_the_file_has_the_rest(run, csv, losses):
    zones = np.r_[np.arange(2700) % 299, np.full(300, 299)]
    result = run("fit", csv(x=losses, Zone=zones), "--loss", "x", "--by", "Zone", "--out", "a.json")
    assert len(result.out) < 12_000 and "The first 20 of 300 rows" in result.out
    segments = json.loads(Path("a.json").read_text())["segments"]
    assert len(segments) == 300 and segments[0]["segment"] == "299"


def test_several_files_are_written_all_or_none(run, csv, losses, monkeypatch):
    name, rename = csv(x=losses), Path.replace
    Path("old.json").write_text("last quarter")

    def locked(draft, target):
        if target.name == "open.xlsx":
            raise PermissionError(13, "Permission denied")
        return rename(draft, target)

    monkeypatch.setattr(Path, "replace", locked)
    outputs = ["--out", "old.json", "--out", "new.csv", "--out", "open.xlsx", "--overwrite"]
    assert "cannot write open.xlsx" in run("fit", name, *outputs).error
    assert Path("old.json").read_text() == "last quarter"
    assert sorted(path.name for path in Path().iterdir()) == ["claims.csv", "old.json"]
