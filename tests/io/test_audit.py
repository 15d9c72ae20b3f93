"""The audit, and the steps from rows to claims, on tables in memory."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.claims.audit import audit_table
from tailstat.report.data import data_section

N = 120


@pytest.fixture
def run():
    rng = np.random.default_rng(3)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 1400, N)), "D")
    return pd.DataFrame(
        {
            "Claim No": [f"C{n:04}" for n in range(N)],
            "Policy No": [f"P{n}" for n in rng.integers(0, 40, N)],
            "Loss Date": days,
            "Line": rng.choice(["Fire", "Motor", "Total loss"], N),
            "Paid": (20_000 * (1 + rng.pareto(1.5, N))).round(2),
        }
    )


def stacked(*tables):
    return pd.concat(tables, ignore_index=True)


def open_findings(table, loss="Paid", **options):
    return {f.name: f for f in ts.audit(table, loss, **options).findings if f.status == "open"}


def assert_settled(table, run, loss="Paid", **options):
    claims = ts.read_claims(table, loss, **options)
    assert sorted(claims[claims.attrs["loss"]]) == pytest.approx(sorted(run["Paid"]))
    assert ts.audit(claims).passed
    return claims


def payments(run, seed=0):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.ones(3), N)
    later = [run["Loss Date"] + pd.Timedelta(days=40 * k + 9) for k in range(3)]
    return stacked(*(run.assign(Paid=run["Paid"] * shares[:, k], Day=later[k]) for k in range(3)))


def valuations(run, name="As at"):
    ends = pd.to_datetime(["2025-12-31", "2023-12-31", "2024-12-31"])
    shares = (1, np.linspace(0.4, 1.1, N), 0.95)
    parts = (
        run.assign(Paid=run["Paid"] * s, **{name: e}) for s, e in zip(shares, ends, strict=True)
    )
    return stacked(*parts)


def test_clean_lists_raise_no_alarm():
    rng = np.random.default_rng(0)
    for _ in range(50):
        n = int(rng.choice([12, 40, 300, 2000]))
        table = pd.DataFrame(
            {
                "Claim No": rng.permutation(n) + 1,
                "Policy": rng.integers(0, n // 3, n),
                "Date": pd.Timestamp("2020") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
                "Year": rng.integers(2015, 2020, n),
                "Cause": rng.choice(["Total loss", "Fire", "Theft", None], n),
                "Number of claims": 1 + rng.poisson(0.2, n),
            }
        )
        table = table.loc[:, rng.random(6) < 0.5]
        amounts = 5000 * (1 + rng.pareto(rng.choice([0.8, 2]), n))
        found = audit_table(table.assign(Paid=amounts.round(rng.choice([-3, 0, 2]))), "Paid")
        assert not found.findings, found


REAL = {
    "asiacomrisk": "FGU",
    "beaonre": "ClaimCost",
    "besecura": "Loss",
    "danishuni": "Loss",
    "freMTPL2sev": "ClaimAmount",
    "v1.2/freMTPL2sev": "ClaimAmount",
    "lossalaefull": "Loss",
    "norfire": "Loss",
    "usautoBI": "LOSS",
}


@pytest.mark.parametrize("name", REAL)
def test_real_lists_raise_no_alarm_until_they_are_pasted_twice(data_dir, tmp_path, name):
    table = ts.read_table(data_dir / "casdatasets" / f"{name}.rda")
    assert not ts.audit(table, REAL[name]).findings
    table[:3000].to_csv(tmp_path / "list.csv", index=False)
    found = ts.audit(tmp_path / "list.csv", REAL[name])
    assert (found.n, found.findings) == (len(table[:3000]), ())
    twice = stacked(table, table)
    assert list(open_findings(twice, REAL[name])) == ["duplicates"]
    once = ts.read_claims(twice, REAL[name], drop="duplicates")
    assert once[REAL[name]].sum() == pytest.approx(table[REAL[name]].sum())


def test_policies_and_dry_days(data_dir):
    policies = ts.read_table(data_dir / "casdatasets" / "swmotorcycle.rda")
    assert list(open_findings(policies, "ClaimAmount")) == ["zeros"]
    assert not audit_table(policies, "ClaimAmount", expected=["zeros"]).findings
    assert len(ts.read_claims(policies, "ClaimAmount", drop="zeros")) == 670
    rain = np.maximum(np.random.default_rng(0).normal(-1, 1, 900), 0)
    assert not open_findings({"Day": pd.date_range("2020", periods=900), "Paid": rain})


def test_an_open_finding_fails_a_fit_until_it_is_accepted(run):
    table = stacked(run, run.nlargest(1, "Paid"))
    fit = ts.fit_tail("Paid", data=table)
    assert fit.verdict.checks[0].name == "data: duplicates" and not fit.verdict.supported
    assert "data row 121" in fit.verdict.reasons[0]
    for accepted in (
        ts.fit_tail("Paid", data=table, accept="duplicates"),
        ts.fit_tail("Paid", data=ts.read_claims(table, "Paid", accept="duplicates")),
    ):
        assert not any(check.name.startswith("data") for check in accepted.verdict.checks)
        assert "accepted" in accepted.verdict.notes[0]


@pytest.mark.parametrize("form", ["{}", "C{}", "A/{}/a reference that is longer than most"])
def test_one_repeat_is_found_in_a_long_table(tmp_path, form):
    claims = [form.format(n) for n in np.random.default_rng(0).permutation(70_000)]
    table = pd.DataFrame({"Claim No": claims, "Paid": np.arange(70_000) + 0.5})
    assert not open_findings(table)
    table.loc[69_999, "Claim No"] = claims[3]
    table.to_csv(tmp_path / "long.csv", index=False)
    assert open_findings(tmp_path / "long.csv")["repeats"].rows.tolist() == [5, 70_001]


@pytest.mark.parametrize("name", ["Claim No", "Schadennummer", "Our Ref", "Kesi"])
def test_transactions(run, name):
    table = payments(run).rename(columns={"Claim No": name})
    remedy = open_findings(table)["repeats"].remedy
    assert f'claim_id="{name}" and combine="sum"' in remedy and "latest" not in remedy
    claims = assert_settled(table, run, claim_id=name, combine="sum")
    assert claims["Line"].tolist() == run["Line"].tolist()
    assert "repeats" in open_findings(table, claim_id=name, combine="latest", valued="Day")


@pytest.mark.parametrize("name", ["As at", "Tarehe"])
def test_valuations(run, name):
    table = valuations(run, name)
    remedy = open_findings(table)["repeats"].remedy
    assert f'combine="latest" and valued="{name}"' in remedy and "sum" not in remedy
    assert_settled(table, run, claim_id="claim no", combine="latest", valued=name)
    assert "repeats" in open_findings(table, claim_id="Claim No", combine="sum")


def test_where_the_rows_could_be_either_the_remedy_says_so(run):
    table = payments(run).sort_values(["Claim No", "Day"])
    table["Paid"] = table.groupby("Claim No")["Paid"].cumsum()
    remedy = open_findings(table)["repeats"].remedy
    assert remedy.startswith("If ") and "sum" in remedy and "latest" in remedy
    assert_settled(table, run, claim_id="Claim No", combine="latest", valued="Day")


def test_parts_at_each_valuation(run):
    table = valuations(run)
    table = stacked(
        *(table.assign(Paid=table["Paid"] * s, Part=p) for s, p in ((0.3, "a"), (0.7, "b")))
    )
    with pytest.raises(ts.InputError, match=r'several rows at their latest.*combine="sum"'):
        ts.read_claims(table, "Paid", claim_id="Claim No", combine="latest", valued="As at")
    assert_settled(table, run, claim_id="Claim No", combine="sum", valued="As at")


def test_parts_are_not_added_to_their_total(run):
    shares = {"Indemnity": 0.7, "Expense": 0.3, "Total": 1}
    table = stacked(*(run.assign(Paid=run["Paid"] * s, Part=p) for p, s in shares.items()))
    assert_settled(table, run, claim_id="Claim No", combine="sum")


def test_numbers_that_start_again_each_year_are_not_to_be_added(run):
    run["Claim No"] = run.groupby(run["Loss Date"].dt.year).cumcount() + 1
    assert "combine" not in open_findings(run)["repeats"].remedy
    assert "repeats" in open_findings(run, claim_id="Claim No", combine="sum")
    assert_settled(run, run, accept="repeats")


def test_parts_that_are_numbered_by_a_suffix(run, read, tmp_path):
    parts = [
        run.assign(Paid=run["Paid"] * s, **{"Claim No": run["Claim No"] + k})
        for s, k in ((0.6, "-01"), (0.4, "-02"))
    ]
    read(stacked(*parts).to_csv(index=False))
    whole = "Claim No without suffix"
    assert f'claim_id="{whole}"' in open_findings(tmp_path / "claims.csv")["repeats"].remedy
    assert_settled(tmp_path / "claims.csv", run, claim_id=whole, combine="sum")
    for form in ("%Y/", "%Y%m%d-"):
        stem = run["Loss Date"].dt.strftime(form)
        numbers = stem + (stem.groupby(stem).cumcount() + 1).astype(str)
        assert not open_findings(run.assign(**{"Claim No": numbers}))


def test_a_claims_amount_on_each_claimants_row(run):
    table = stacked(run.assign(Claimant="A"), run[::4].assign(Claimant="B"))
    assert list(open_findings(table)) == ["duplicates"]
    assert "duplicates" in open_findings(table, claim_id="Claim No", combine="sum")
    assert_settled(table, run, drop="duplicates")


def test_what_adding_would_hide_is_still_found(run):
    table = payments(run)
    table = stacked(table, table[:1]).assign(Ccy="EUR")
    table.loc[5, "Paid"], table.loc[7, "Ccy"] = 9_999_999, "CHF"
    ids = {"claim_id": "Claim No", "combine": "sum"}
    assert set(open_findings(table, **ids)) == {"duplicates", "placeholders", "currencies"}
    settled = {"drop": "duplicates, placeholders", "exchange_rates": "1 CHF = 1 EUR"}
    assert_settled(table, run.drop(index=5), **ids, **settled)


def test_duplicates_without_claim_numbers(run):
    dated, bare = run[["Loss Date", "Paid"]], run[["Line", "Paid"]].round(-3)
    for table, clean in (
        (stacked(dated, dated.nlargest(1, "Paid")), dated),
        (stacked(bare, bare[30:70]), bare),
    ):
        assert list(open_findings(table)) == ["duplicates"]
        assert_settled(table, clean, drop="duplicates")


def test_a_small_duplicate_under_a_reference_of_any_name(run):
    run = run.rename(columns={"Claim No": "Kesi"})
    assert open_findings(stacked(run, run.nsmallest(1, "Paid")))["duplicates"].rows.tolist() == [
        121
    ]


def test_missing_amounts_are_named(run):
    run.loc[4, "Paid"] = np.nan
    assert ts.audit(run, "Paid").findings[0].rows.tolist() == [5]


def test_a_row_counter_does_not_hide_a_duplicate(run):
    table = stacked(run, run[:2]).assign(Row=range(N + 2))
    assert open_findings(table)["duplicates"].rows.tolist() == [121, 122]


@pytest.mark.parametrize(
    "marks", [[9_999_999], [999_999.99], [99_999] * 3, [-1], [-999] * 2, [1] * 9, [0.01] * 9]
)
def test_placeholders(run, marks):
    table = stacked(run, run[: len(marks)].assign(Paid=marks, **{"Claim No": None}))
    assert open_findings(table)["placeholders"].positions.tolist() == list(range(N, len(table)))
    assert_settled(table, run, drop="placeholders")


def test_amounts_that_only_resemble_placeholders():
    rng = np.random.default_rng(0)
    dense = np.append((3000 * rng.pareto(1.2, 100_000)).round(), [9999, 99_999, 999, 1])
    assert not open_findings({"Paid": dense})
    assert not open_findings({"Paid": rng.normal(3, 4, 500).round()})


@pytest.mark.parametrize("by", [None, "Line", "year"])
@pytest.mark.parametrize("grand", [False, True])
def test_sums_among_the_rows(run, by, grand):
    keys = {None: np.zeros(N), "Line": run["Line"], "year": run["Loss Date"].dt.year}[by]
    sums = [*run["Paid"].groupby(keys).sum(), *[run["Paid"].sum()] * grand]
    table = stacked(run, pd.DataFrame({"Paid": sums})).sample(frac=1, random_state=0)
    assert len(open_findings(table[["Paid"]])["sums"].rows) == len(sums)
    assert_settled(table, run, drop="sums")


def test_one_subtotal_among_the_rows(run):
    part = pd.DataFrame({"Line": ["Subtotal"], "Paid": run["Paid"][20:50].sum()})
    assert open_findings(stacked(run[:50], part, run[50:]))["sums"].rows.tolist() == [51]


def test_credits(run):
    ledger = run.assign(Paid=-run["Paid"])
    assert "negate=True" in open_findings(ledger)["negative"].remedy
    assert not ts.audit(ledger, "Paid", side="lower").findings
    assert_settled(ledger, run, negate=True)
    run.loc[3, "Paid"] *= -1
    assert [f.status for f in ts.audit(run, "Paid").findings] == ["note"]


@pytest.fixture
def mixed(run):
    held = np.resize(["EUR", "€", "jpy", "GBP"], N)
    rate = pd.Series(held).map({"jpy": 160, "GBP": 0.8}).fillna(1)
    return run.assign(Paid=run["Paid"] * rate, Limit=9e6 * rate, Ccy=held)


@pytest.mark.parametrize(
    "rates",
    [
        ["160 JPY = 1 EUR", "1 GBP = 1.25 EUR"],
        "1 EUR = 160 JPY; 1 EUR = 0.8 GBP",
        {"JPY": 1 / 160, "GBP": 1.25},
        pd.Series({"JPY": 1 / 160, "GBP": 1.25, "EUR": 1, "CHF": 1.1}),
    ],
)
def test_rates_of_exchange(run, mixed, rates):
    assert len(open_findings(mixed)["currencies"].rows) == N / 2
    claims = assert_settled(mixed, run, limit="Limit", exchange_rates=rates)
    assert claims["Limit"].to_numpy() == pytest.approx(9e6) and claims.attrs["unit"] == "EUR"


def test_a_rate_upside_down_fails_a_check(mixed):
    assert "currencies" in open_findings(mixed, exchange_rates={"JPY": 160, "GBP": 1.25})


def test_converted_amounts_beside_the_original_currency(run, mixed):
    assert not open_findings(mixed.assign(**{"Paid EUR": run["Paid"]}), "Paid EUR")


def test_adding_columns(run, read, tmp_path):
    table = run.assign(A=run["Paid"] - 50, B=50.0)
    table.loc[0, ["A", "B"]] = run["Paid"][0], np.nan
    for loss in ("a + b", ["A", "B"]):
        assert "counted as 0" in assert_settled(table, run, loss).attrs["notes"][0]
    read("Id,A,B,A+C\nx1,1,,7\nx2,2,TBA,8\nx3,3,4,9\n")
    file = tmp_path / "claims.csv"
    np.testing.assert_array_equal(ts.read_claims(file, "A + B")["A + B"], [1, np.nan, 7])
    assert ts.read_claims(file, "A+C")["A+C"].tolist() == [7, 8, 9]


def test_events(run):
    run["Event"] = np.resize(["Storm", "Flood", None, "-", "n/a", "0"], N)
    events = ts.read_claims(
        payments(run), "Paid", claim_id="Claim No", combine="sum", event="event"
    )
    assert len(events) == 2 + 4 * N / 6 and ts.audit(events).passed
    assert events["Paid"][0] == pytest.approx(run["Paid"][::6].sum())
    assert events["Loss Date"][1] == run["Loss Date"][1]
    assert "repeats" in open_findings(valuations(run), event="Event")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"combine": "sum"}, "Pass claim_id="),
        ({"claim_id": "Claim No", "combine": "latest"}, "Pass valued="),
        ({"claim_id": "Claim No", "combine": "latest", "valued": "Line"}, "dates or numbers"),
        ({"accept": "everything"}, "accept must be one of"),
        ({"drop": "repeats"}, "drop must be one of"),
        ({"exchange_rates": "JPY=160"}, "could go either way"),
        ({"exchange_rates": "160 JPY = 1 EUR"}, "'GBP', with no rate"),
        ({"event": "Line", "limit": "Limit"}, "applies to single claims"),
        ({"claim_id": "Policy No", "combine": "sum", "limit": "Limit"}, "differs between rows"),
        ({"sheet": "all"}, "for reading a file"),
    ],
)
def test_what_cannot_be_done_says_why(mixed, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.read_claims(mixed, "Paid", **options)


def test_the_users_table_is_left_as_it_was(mixed):
    before = mixed.copy()
    ts.read_claims(mixed, "Paid", negate=True, exchange_rates={"JPY": 0.1, "GBP": 2})
    assert mixed.equals(before) and not mixed.attrs


def test_rows_are_named_as_in_the_file_only_while_that_is_true(run, read, tmp_path):
    table = read("Title\n\n" + stacked(run, run[:1]).to_csv(index=False))
    assert "(row 124)" in open_findings(table)["duplicates"].text
    turned = table[::-1].reset_index(drop=True)
    assert "(data row 121)" in open_findings(turned)["duplicates"].text
    ts.read_claims(table, "Paid", claim_id="Claim No", combine="sum").to_parquet(tmp_path / "x")


def test_an_audit_is_a_result(run, tmp_path):
    found = ts.audit(stacked(run, run[:1]), "Paid", unit="EUR")
    ts.save(found, tmp_path / "audit.tailstat")
    assert ts.load(tmp_path / "audit.tailstat").to_dict() == json.loads(json.dumps(found.to_dict()))
    assert "(EUR) in 121 rows: 1 finding" in repr(found) and "<table" in found._repr_html_()
    assert found.plot().axes


def test_a_name_that_a_shell_would_run_is_not_offered_for_pasting(run):
    remedy = open_findings(valuations(run, "As at $(date)"))["repeats"].remedy
    assert "valued= with 'As at $(date)'" in remedy


def test_the_reports_section_on_the_data(run, read):
    table = read("In EUR\n" + run.to_csv(index=False))
    section = data_section(table, "Paid", audit_table(table, "Paid"))
    text, largest = section.blocks[0].text, section.blocks[-1].frame
    assert f"120 amounts, {run['Paid'].sum():,.0f} EUR in all" in text
    assert f"from {run['Loss Date'].min():%Y-%m-%d} to {run['Loss Date'].max():%Y-%m-%d}" in text
    top = run.nlargest(10, "Paid")
    assert largest["claim"].tolist() == top["Claim No"].tolist()
    assert largest["row"].astype(int).tolist() == (top.index + 3).tolist()


FITS_FROM_A_TABLE = {
    "fit_tail": lambda **table: ts.fit_tail("paid", **table),
    "fit_segments": lambda **table: ts.fit_segments("paid", "Line", **table),
    "fit_gpd": lambda **table: ts.fit_gpd("paid", 25_000, **table),
    "tail_index": lambda **table: ts.tail_index("paid", **table),
    "rank_tails": lambda **table: ts.rank_tails("paid", [0.5, 0.8], **table),
    "tail_score": lambda **table: ts.tail_score("paid", 0.5, 30, **table),
    "dose": lambda **table: ts.TailDoseResponse().fit("paid", "Age", **table),
} | {
    type(model).__name__: lambda model=model, **table: model.fit(
        table["data"][["Age"]], "paid", **table
    )
    for model in (
        ts.LinearQuantileRegressor(),
        ts.QuantileBoostingRegressor(),
        ts.QuantileTailRegressor(),
        ts.TailIndexRegressor(prior=None, threshold_level=0.5),
    )
}


@pytest.mark.parametrize("name", FITS_FROM_A_TABLE)
def test_every_fit_from_a_table_audits_it(run, name):
    twice = pd.concat([run.assign(Age=np.arange(N) % 40)] * 2, ignore_index=True)

    def doubts(**options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = FITS_FROM_A_TABLE[name](data=twice, **options)
        fit = fit["Fire"] if name == "fit_segments" else fit
        verdict = getattr(fit, "verdict_", getattr(fit, "verdict", ts.Verdict()))
        return " ".join([*verdict.reasons, *(str(warning.message) for warning in caught)])

    assert "duplicates" in doubts()
    assert "duplicates" not in doubts(accept="duplicates")
