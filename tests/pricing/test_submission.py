"""Inputs as a cedant sends them: read, selected, audited, and repeated from a job file."""

import json
import re
import shlex
import tomllib
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from benchmarks import inputs_accuracy, inputs_slips
from benchmarks.inputs_submissions import sound
from tailstat.pricing.experience import fit as fitting
from tailstat.pricing.experience.selection import in_another_unit
from tailstat.pricing.inputs import kinds
from tailstat.pricing.inputs.catalogue import INPUTS
from tailstat.pricing.inputs.declare import Input, Range
from tailstat.report.price import sections
from tailstat.report.price.job import read_job
from tailstat.report.price.submission import fitted, job_of, read_submission
from tests.surface.conftest import run  # noqa: F401

YEARS = range(2016, 2026)
CLAIMS, KNOWN, _ = ts.datasets.simulate_listing(120, random_state=3)
CLAIMS = CLAIMS.round({"Incurred": 2}).assign(**{"Claim No": [f"C{n}" for n in CLAIMS.index]})
LEVELS = {t: 100 * 1.05 ** (t - 2016) for t in [*YEARS, 2027]}


class Audited(Exception):
    """Carries the reading and its findings out of a fit, before the slow part."""


@pytest.fixture
def audit(monkeypatch):
    """The listing that was understood, and its open findings by name."""
    audit_inputs = fitting.audit_inputs

    def stop(reading, *others):
        found = {f.name: f for f in audit_inputs(reading, *others) if f.serious}
        raise Audited(reading.listing, found)

    def audited(claims=CLAIMS, known=KNOWN, **changes):
        with monkeypatch.context() as patch, pytest.raises(Audited) as raised:
            patch.setattr(fitting, "audit_inputs", stop)
            ts.fit_listing(claims, **known | changes)
        return raised.value.args

    return audited


def later(dates, **offset):
    return dates + pd.DateOffset(**offset)


@pytest.mark.parametrize(
    ("change", "name", "text"),
    [
        ({"index": "40%"}, "inflation", "40% a year"),
        ({"index": 0.0005}, "inflation", "0.05% a year"),
        ({"index": dict.fromkeys(LEVELS, 0.05)}, "index", "yearly rates"),
        ({"index": {t: 4 + (t - 2016) / 5 for t in LEVELS}}, "index", "yearly rates"),
        ({"index": dict.fromkeys(LEVELS, 1.05)}, "index", "factor on the year before"),
        ({"index": {t: LEVELS[2027] / LEVELS[t] for t in LEVELS}}, "index", "to the priced year"),
        ({"index": LEVELS | {2020: 1215}}, "inflation", "in 2020"),
        (
            {"index": dict.fromkeys(LEVELS, 5) | {2021: 0.05}, "index_as": "rates"},
            "inflation",
            "in 2021",
        ),
        ({"index": LEVELS | {2027: LEVELS[2025]}}, "next_index", "0.0% a year from 2025"),
        ({"exposure": KNOWN["exposure"] | {2027: 0.001}}, "next_exposure", "down 925-fold"),
        ({"exposure": KNOWN["exposure"] | {2020: 1.6}}, "exposure", "in 2020"),
        ({"reported": {2023: 0.7, 2024: 0.5}}, "reported", "100% for 2025 (since none is given)"),
        ({"reported": {2025: 0.5, 2026: 0.2}}, "reported", "share for 2026"),
        ({"development": {2016: 1.5, 2017: 1.2}}, "development", "which is older"),
        ({"reporting_threshold": 500}, "reporting_threshold", "is 500, but the smallest"),
        ({"reporting_threshold": "400k"}, "reporting_threshold", "is 400,000, but"),
        (
            {"reporting_threshold": dict.fromkeys(YEARS, 5e5) | {2020: 0}},
            "reporting_threshold",
            "2020",
        ),
        ({"period": (2010, 2025), "exposure": None}, "empty_years", "2010 to 2015 have no claim"),
        ({"to_year": 2037, "exposure": None}, "to_year", "for 2037"),
        ({"open_statuses": "Closed"}, "open_claims", "taken as open"),
        ({"limit": "600k"}, "limit", "reached their policy limit"),
        ({"next_limit": 5000}, "next_limit", "is 5,000"),
        ({"market_alpha": 0.5}, "market_alpha", "usually at least 0.8"),
        ({"layers": "2bn xs 2bn"}, "layers", "times the largest"),
        ({"layers": ts.Layer(2, 2e6)}, "layers", "limit of only 2"),
        ({"reported": None, "report_date": "Loss Date"}, "report_date", "on its day of loss"),
        (
            {"reported": None, "report_date": "Report Date", "valuation_date": 20261231},
            "valuation_date",
            "valued at 31 December 2026",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Losses beyond their limit")
def test_a_slip_is_named(audit, change, name, text):
    found = audit(**change)[1]
    assert text in found[name].text


def test_a_finding_fails_the_verdict_until_it_is_accepted_by_its_own_name():
    doubled = {t: v * (1 + (t == 2027)) for t, v in KNOWN["exposure"].items()}
    given = KNOWN | {"exposure": doubled}
    assert not ts.fit_listing(CLAIMS, **given, accept="exposure").verdict.supported
    book = ts.fit_listing(CLAIMS, **given, accept="next_exposure")
    assert book.verdict.supported and "This was accepted" in book.verdict.describe()
    assert "up 116% from 2025 to 2027" in repr(book.submission)
    with pytest.warns(ts.TailWarning, match="limit of only 2"):
        book.price(ts.Layer(2, 2e6))
    with pytest.raises(ts.InputError, match="Did you mean 'inflation'"):
        ts.fit_listing(CLAIMS, **given, accept="inflaton")


@pytest.mark.parametrize(
    ("form", "index"),
    [
        ("rates", dict.fromkeys(LEVELS, 5)),
        ("rates", dict.fromkeys(LEVELS, "5%")),
        ("links", dict.fromkeys(LEVELS, 1.05)),
        ("links", dict.fromkeys(LEVELS, 105)),
        ("factors", {t: 1.05 ** (2027 - t) for t in YEARS}),
    ],
)
def test_every_form_of_an_index_gives_the_same_factors(audit, form, index):
    listing, found = audit(index=index, index_as=form)
    assert listing.index == pytest.approx(1.05 ** (2027 - np.array(YEARS))) and not found


@pytest.mark.parametrize("start", ["1 July", "07-01", "01/07", "July", "2016-07-01"])
def test_treaty_years_give_the_listing_of_calendar_years(audit, start):
    dates = {name: later(CLAIMS[name], months=6) for name in ("Loss Date", "Report Date")}
    late = {"reported": None, "report_date": "Report Date"}
    moved = CLAIMS.assign(**dates)
    listing, found = audit(moved, year_start=start, valuation_date="30/06/2026", **late)
    calendar = audit(valuation_date="2025-12-31", **late)[0]
    assert not found and listing.year.tolist() == calendar.year.tolist()
    assert listing.reported == pytest.approx(calendar.reported)


def test_treaty_years_taken_as_calendar_years_are_named(audit):
    days = pd.date_range("2016-07-01", "2026-06-30", periods=len(CLAIMS))
    claims, plain = CLAIMS.assign(**{"Loss Date": days}), {"loss": "Incurred", "date": "Loss Date"}
    assert "2016 and 2026 both count in full" in audit(claims, plain)[1]["part_years"].text
    with pytest.raises(ts.InputError, match="year_start="):
        ts.fit_listing(claims, **plain, to_year=2027, index=LEVELS)


def test_reports_on_31_december_give_the_chain_ladder_by_hand(audit):
    year, told = CLAIMS["Loss Date"].dt.year, CLAIMS["Report Date"].dt.year
    claims = CLAIMS.assign(Told=pd.to_datetime(told.astype(str) + "-12-31"))
    plain = dict.fromkeys(("reported", "development", "development_sigma"))
    listing = audit(claims, report_date="Told", valuation_date="2025-12-31", **plain)[0]
    lags = [(told - year)[year + age < 2025] for age in range(9)]
    links = [(lag <= age).sum() / (lag <= age + 1).sum() for age, lag in enumerate(lags)]
    assert listing.reported[-1] == pytest.approx(np.prod(links))
    shorter = audit(claims, report_date="Told", period=(2022, 2025), **plain)[0]
    assert shorter.reported == pytest.approx(listing.reported[-4:])


@pytest.mark.parametrize("table", [None, {}])
def test_amounts_and_years_need_no_table(audit, table):
    given = {"loss": CLAIMS["Incurred"].to_numpy(), "date": CLAIMS["Loss Date"].dt.year.tolist()}
    assert audit(table, given)[0].amount.tolist() == CLAIMS["Incurred"].tolist()


def test_a_flag_follows_its_heading_and_a_status_its_words(audit):
    is_open = CLAIMS["Status"] == "Open"
    columns = {
        "Closed": np.where(is_open, "N", "Y"),
        "Settled?": ~is_open,
        "Open flag": is_open.astype(int),
        "Stand": np.where(is_open, np.resize(["O/S", "In Litigation"], len(CLAIMS)), "geschlossen"),
    }
    for name in columns:
        assert (audit(CLAIMS.assign(**columns), open_claims=name)[0].is_open == is_open).all()
    coded = CLAIMS.assign(Status=np.where(is_open, "A", "Z"))
    assert (audit(coded, open_statuses="a")[0].is_open == is_open).all()
    with pytest.raises(ts.InputError, match="open_statuses="):
        ts.fit_listing(coded, **KNOWN)


def test_a_selection_is_the_table_without_those_rows_and_lists_them(audit):
    claims = CLAIMS.copy()
    claims.loc[[5, 40], "Incurred"] = [np.nan, 1000]
    year = claims["Loss Date"].dt.year
    chosen = {"exclude": "c5: commuted, in 2020", "exclude_years": 2022, "period": "2016-2024"}
    chosen |= {"below_threshold": "drop", "to_year": None, "exposure": None}
    book = ts.fit_listing(claims, **KNOWN | chosen)
    kept = ~year.isin([2022, 2025]) & ~claims.index.isin([5, 40])
    assert book.listing.row.tolist() == np.flatnonzero(kept).tolist()
    assert book.listing.to_year == 2026 and book.listing.exposure[2022 - 2016] == 0
    gone = book.submission.left_out.set_index("claim")["reason"]
    assert len(gone) == (~kept).sum() and "commuted, in 2020" in gone["C5"]
    nil = pd.concat([CLAIMS, CLAIMS[:6].assign(Incurred=0, **{"Claim No": list("abcdef")})])
    assert audit(nil, reporting_threshold=None)[0].threshold[0] == CLAIMS["Incurred"].min()
    small = nil.assign(Incurred=[*CLAIMS["Incurred"], 1e4, 5e4, 1e5, 2e5, 3e5, 3.5e5])
    assert "abruptly" in audit(small, reporting_threshold=None)[1]["reporting_threshold"].text


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(sections, "REST", sections.REST[-1:])
    CLAIMS.to_csv(tmp_path / "claims.csv", index=False)
    columns = {"Index (2016=100)": LEVELS, "GNPI (EUR 000)": KNOWN["exposure"]}
    table = pd.DataFrame(columns | {"% reported": KNOWN["reported"]}).round(4)
    table = table.assign(Threshold=500, Remarks="as audited")
    table.insert(0, "UW Year", [f"{t}/{t - 1999}" for t in table.index])
    text = "Amounts in EUR thousands\n" + table.to_csv(index=False)
    (tmp_path / "years.csv").write_text(text.replace("2027/28", "2027E"))
    return tmp_path


def from_files(folder, data="claims.csv", **inputs):
    given = {"loss": "Incurred", "date": "Loss Date", "to_year": 2027, **inputs}
    job = job_of(folder / data, given, None)
    return job, *read_submission(job)


def test_a_cedant_s_table_of_years_is_read_from_a_file_or_a_sheet(files):
    inputs = from_files(files, years=files / "years.csv")[2]
    assert inputs["reporting_threshold"][2016] == 5e5 and inputs["exposure"][2027] == 1
    assert inputs["index"] == pytest.approx(LEVELS, abs=1e-4) and inputs["reported"][2025] < 0.5
    with pd.ExcelWriter(files / "both.xlsx") as writer:
        CLAIMS.to_excel(writer, sheet_name="Claims", index=False)
        pd.read_csv(files / "years.csv", header=1).to_excel(writer, sheet_name="EPI", index=False)
    for way in ({"years_sheet": "EPI"}, {"years": files / "both.xlsx"}):
        assert from_files(files, "both.xlsx", **way)[2]["index"] == inputs["index"]
    text = (files / "years.csv").read_text()
    (files / "years.csv").write_text(text.replace(f"{LEVELS[2018]:.2f}", "#REF!"))
    with pytest.raises(ts.InputError, match="#REF! in cell B5"):
        from_files(files, years=files / "years.csv")


def years_with(heading, values, title=""):
    table = pd.DataFrame({"Year": list(values), heading: list(values.values())})
    table.attrs["titles"] = [title]
    return table


@pytest.mark.parametrize(
    ("heading", "title", "monetary"),
    [
        ("Nominal premium", "", True),
        ("GNPI (not on-levelled)", "", True),
        ("GNPI", "Claims as if 2025; premium in the money of its day", True),
        ("On-level premium", "", False),
        ("Premium (2027 prices)", "Premium is nominal unless stated", False),
        ("Vehicle years", "", False),
    ],
)
def test_exposure_is_indexed_only_as_its_words_say(audit, heading, title, monetary):
    given = {"exposure": None, "years": years_with(heading, KNOWN["exposure"], title)}
    assert not audit(**given, monetary_exposure=monetary)[1]
    assert list(audit(**given, monetary_exposure=not monetary)[1]) == ["monetary_exposure"]


def test_a_title_in_the_file_gives_the_premium_s_basis(files):
    text = (files / "years.csv").read_text()
    (files / "years.csv").write_text(f"GNPI in nominal terms\n{text}")
    job, claims, inputs, notes = from_files(files, years=files / "years.csv")
    (reason,) = fitted(claims, inputs, job)[0].verdict.reasons
    assert "'GNPI in nominal terms'" in reason and "pass monetary_exposure=True" in reason
    assert any("'2016/17', but no year_start=" in note for note in notes)


def test_amounts_that_are_indexed_already_are_not_indexed_again(audit):
    claims = CLAIMS.rename(columns={"Incurred": "As-if incurred"})
    assert list(audit(claims, loss="As-if incurred")[1]) == ["indexed_claims"]
    assert "indexed_claims" not in audit(claims, loss="As-if incurred", index=0)[1]
    table = years_with("Threshold (2025 money)", dict.fromkeys(YEARS, 5e5))
    assert list(audit(years=table, reporting_threshold=None)[1]) == ["reporting_threshold"]


def test_a_sheet_of_years_is_not_passed_over_in_silence(files):
    with pd.ExcelWriter(files / "both.xlsx") as writer:
        claims = CLAIMS.assign(Year=CLAIMS["Loss Date"].dt.year, Premium=1000)
        claims.to_excel(writer, sheet_name="Claims", index=False)
        table = years_with("Index", LEVELS).assign(EPI=list(KNOWN["exposure"].values()))
        table.to_excel(writer, sheet_name="By year", index=False)

    def doubts(**inputs):
        job, claims, inputs, _ = from_files(files, "both.xlsx", index="5%", **inputs)
        found = fitted(claims, inputs, job)[0].submission.audit.findings
        return [f for f in found if f.name == "years_sheet"], inputs

    (found,), _ = doubts()
    assert found.text == "The sheet 'By year' has 'EPI' by year, and is not used."
    left, inputs = doubts(**dict(re.findall(r'(years_\w+)="([^"]*)"', found.remedy)))
    assert not left and inputs["exposure"] == pytest.approx(KNOWN["exposure"])
    assert not doubts(exposure=KNOWN["exposure"])[0]


@pytest.mark.parametrize("scale", [1e3, 1e6])
def test_to_drop_small_claims_does_not_hide_another_unit(audit, scale):
    claims = CLAIMS.assign(Incurred=CLAIMS["Incurred"] / np.where(CLAIMS.index % 20, 1, scale))
    assert "6 claims of" in audit(claims, below_threshold="drop")[1]["below_threshold"].text
    with pytest.raises(ts.InputError, match="may be written in"):
        ts.fit_listing(claims, **KNOWN)


def test_claims_that_are_truly_small_are_in_no_other_unit():
    rng, alarms = np.random.default_rng(0), 0
    for count in [3, 10, 30, 1000] * 50:
        small = np.minimum(rng.lognormal(rng.uniform(-7, -1), 1.5, count), 0.99)
        alarms += in_another_unit(np.append(1 + rng.pareto(2, 100), small))[0].sum() > 1
    assert alarms <= 4


@pytest.mark.parametrize(
    ("name", "loss"),
    [("beaonre", "ClaimCost"), ("lossalaefull", "Loss"), ("ausautobi8999", "AggClaim")],
)
def test_real_claims_from_the_ground_up_are_in_no_other_unit(data_dir, name, loss):
    amounts = getattr(ts.datasets, f"load_{name}")()[loss].to_numpy()
    for threshold in np.quantile(amounts, [0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]):
        assert not in_another_unit(amounts / threshold)[1]


@pytest.mark.parametrize(
    ("name", "heading", "scale"),
    [
        ("reported", "% reported", 100),
        ("reported", "X..reported", 100),
        ("reported", "Reported (%)", 1),
        ("exposure", "Exposure..EUR.000.", 1),
        ("reporting_threshold", "Threshold..EUR.000.", 0.001),
    ],
)
def test_a_heading_gives_its_unit_also_after_read_csv_in_r(audit, name, heading, scale):
    values = KNOWN[name] if name != "reporting_threshold" else dict.fromkeys(YEARS, KNOWN[name])
    table = years_with(heading, {year: value * scale for year, value in values.items()})
    listing, expected = audit(**{name: None}, years=table)[0], audit()[0]
    assert listing.volume == pytest.approx(expected.volume)
    assert listing.threshold == pytest.approx(expected.threshold)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"years": years_with("Index (premium)", LEVELS), "index": None}, "Say which it is"),
        ({"years": years_with("Index", LEVELS).set_index("Year").T}, "Transpose it"),
        (
            {"years": years_with("% reported", {2023: 1, 2024: 1.2, 2025: 3}), "reported": None},
            "one over each factor",
        ),
        ({"exclude_years": "2019-2020"}, "Write 2019 for the one, or 2019,2020 for both"),
        ({"to_year": None, "index": LEVELS}, "pass to_year=2027"),
        ({"period": [2016, 2020, 2025]}, "the first and the last year"),
        ({"development": "20%"}, "For a rise of 20%, pass 1.2"),
        ({"layers": "2m xs 2m, 2@100"}, "in per cent"),
        ({"accept": "qqq"}, r"The nearest are ('\w+', ){4}'\w+'\.$"),
    ],
)
def test_a_refusal_has_a_remedy_that_fits(change, said):
    with pytest.raises(ts.InputError, match=said):
        ts.fit_listing(CLAIMS, **KNOWN | change)


def test_a_first_year_without_claims_is_asked_about(audit):
    claims = CLAIMS[CLAIMS["Loss Date"].dt.year > 2016]
    found = audit(claims[::5], period=None)[1]["period"]
    assert 'pass period="2016-2025"' in found.remedy
    listing, left = audit(claims[::5], period="2016-2025")
    assert listing.years[0] == 2016 and "period" not in left
    many, known, _ = ts.datasets.simulate_listing(600, random_state=3)
    assert not audit(many[many["Loss Date"].dt.year > 2016], known, period=None)[1]


def test_years_may_be_given_as_a_run(audit):
    listing = audit(period=np.arange(2017, 2025), exclude_years="2018-2020,2022/23")[0]
    assert listing.years[listing.exposure > 0].tolist() == [2017, 2021, 2023, 2024]


def test_an_input_by_year_is_one_declaration(files, monkeypatch):
    new = Input("rate_change", kinds.RATE, "", to="report", by_year="may", usual=Range(most=0.5))
    monkeypatch.setitem(INPUTS, new.name, new)
    table = pd.DataFrame({"Year": [2024, 2025], "Rate change": ["3%", "80%"]})
    job, claims, inputs, _ = from_files(files, years=table, reported=KNOWN["reported"], index=0.05)
    assert inputs["rate_change"] == {2024: 0.03, 2025: 0.8}
    (reason,) = (r for r in fitted(claims, inputs, job)[0].verdict.reasons if "rate_change" in r)
    assert "Rate change is 80% for 2025 (row 2 of 'Rate change'" in reason


def test_a_job_repeats_its_run_from_anywhere_and_flags_override_it(run, files):  # noqa: F811
    (files / "jobs").mkdir()
    flags = ["--loss", "Incurred", "--date", "Loss Date", "--to-year", 2027, "--layer", "1m xs 1m"]
    flags += ["--years", "years.csv", "--title", 'A "quoted" \\ title', "--exclude", "C1"]
    outputs = ["--json", "--out", "p.csv", "--out", "p.xlsx", "--save", "p.tailstat"]
    first = run("price", "claims.csv", *flags, *outputs, "--save-job", "jobs/a.toml").json
    saved = tomllib.loads((files / "jobs/a.toml").read_text())
    assert saved["data"] == "../claims.csv" and saved["checksums"] == first["job"]["checksums"]
    checksum = saved["checksums"]["years"]
    assert json.loads(pd.read_csv("p.csv")["job"][0]) == first["job"]
    assert checksum in ts.load("p.tailstat").submission.job
    assert checksum in pd.read_excel("p.xlsx", "job_file").to_csv()
    again = ts.build_price_report(files / "jobs/a.toml").to_dict()
    assert again["prices"] == first["prices"] and again["job"] == first["job"]

    job = job_of("jobs/a.toml", {"index": "7%", "exclude": ["C2"], "programme": "2m xs 2m"}, None)
    claims, inputs, _ = read_submission(job)
    assert (inputs["index"], inputs["exclude"], inputs.get("layers")) == (0.07, ["C1", "C2"], None)
    CLAIMS[1:].to_csv("claims.csv", index=False)
    assert job.checked(claims)[1] == ["claims.csv is not the file that the job was saved with."]
    assert "is an input" in run("price", "jobs/a.toml", "--out", "years.csv", "--overwrite").error
    with (files / "jobs/a.toml").open("a") as stream:
        stream.write('reporting_treshold = "500k"\n')
    with pytest.raises(ts.InputError, match="Did you mean 'reporting_threshold'"):
        read_job("jobs/a.toml")


@pytest.mark.parametrize(
    ("slip", "flags"),
    [
        (lambda claims, years: years.assign(index=5.0), []),
        (lambda claims, years: years.assign(index=(171.03 / years["index"]).round(4)), []),
        (lambda claims, years: claims.update(pd.DataFrame({"Incurred": [0.0]}, [len(CLAIMS)])), []),
        (
            lambda claims, years: years.assign(reported=years["year"].map({2025: 0.2})),
            ["--reported", "2025=21%"],
        ),
    ],
)
def test_a_message_s_first_remedy_gives_the_right_listing(run, files, slip, flags):  # noqa: F811
    claims = pd.concat([CLAIMS, CLAIMS[:1].assign(**{"Claim No": "X"})], ignore_index=True)
    claims.loc[len(CLAIMS), "Incurred"] = 6e5
    years = pd.DataFrame({"year": list(LEVELS), "index": LEVELS.values()})
    changed = slip(claims, years)
    claims.to_csv("claims.csv", index=False)
    (years if changed is None else changed).to_csv("years.csv", index=False)
    command = [
        "price",
        "claims.csv",
        "--loss",
        "Incurred",
        "--date",
        "Loss Date",
        "--to-year",
        2027,
    ]
    command += ["--reporting-threshold", "500k", "--years", "years.csv", "--layer", "1m xs 1m"]
    command += flags or ["--reported", "2023=70%,2024=50%,2025=21%"]
    first = run(*command)
    message = first.err if first.code else first.out
    assert "Python" not in message
    remedy = re.search(r"pass (--[a-z-]+ [^ .]+)", message)[1]
    found = run(*command, *shlex.split(remedy), "--json").json
    assert found["audit"]["passed"] and found["floor"] == pytest.approx(5e5 * 1.05**2, rel=1e-3)


def test_slips_are_stopped_and_sound_submissions_are_not(audit):
    found = inputs_accuracy.outcomes(inputs_slips.SLIPS[::6], [2])
    assert len(found) > 12 and Counter(found["outcome"])["missed"] <= 1
    doubted = [audit(s.claims, s.inputs, years=s.years)[1] for s in map(sound, range(20))]
    assert not any(doubted)


def test_real_listings_get_only_true_findings(audit, data_dir):
    found = {
        name: list(audit(table, inputs)[1])
        for name, table, inputs in inputs_accuracy.real_listings()
    }
    # These two end, or start and end, in the middle of a year.
    part = {"itamtplcost": ["part_years"], "ausautoBI8999": ["part_years"]}
    assert {name: names for name, names in found.items() if names} == part
