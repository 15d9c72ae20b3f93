"""One listing as cedants send it: each file gives the tidy file's price, or names its fault."""

import functools
import warnings

import numpy as np
import pytest

import tailstat as ts
from tailstat.pricing.aggregate.frequency import count_for
from tailstat.report.price.submission import fitted, job_of, read_submission

LAYER = "2m xs 2m, 2@100%"
BASE = {"loss": "Incurred", "date": "Loss Date", "to_year": 2027, "layers": LAYER}
TABLE = {"years": "years.csv"}
PLAIN = {"index": "5%", "reporting_threshold": "500k"}
OPEN = TABLE | {"open_claims": "Status", "development": 1.2}
REPORTS = PLAIN | {"report_date": "Report Date", "valuation_date": "2025-12-31"}
DROP = {"below_threshold": "drop"}
RESERVES = {"loss": "Paid + Reserve", "index": "5%"}

# A file, the inputs that it shares with clean.csv, and its own.
AS_CLEAN = [
    ("clean.csv", TABLE, {"years": "years_titled_k.csv"}),
    ("clean.csv", TABLE, {"years": "years_slash.csv"}),
    ("clean.csv", TABLE, {"years": "years_exp_000.csv"}),
    ("clean.csv", REPORTS, {"valuation_date": "20251231"}),
    ("claimants_occurrence.csv", TABLE, {"event": "Occurrence No"}),
    ("closed_flag.csv", OPEN, {"open_claims": "Closed"}),
    ("date_ymd2.csv", TABLE, {}),
    ("fell_below.csv", TABLE, DROP),
    ("july_june.csv", TABLE, {"year_start": "1 July"}),
    ("nil.csv", TABLE, DROP),
    ("nil.csv", {"index": "5%"}, {}),
    ("recov.csv", TABLE, {"loss": "Gross - Recoveries"}),
    ("report_serial.csv", REPORTS, {"valuation_date": "46022"}),
    ("status_OS.csv", OPEN, {}),
    ("submission.xlsx", TABLE, {"years": None, "years_sheet": "Premium"}),
    ("thousands.csv", TABLE, {"years": "years_k.csv", "layers": "2000 xs 2000, 2@100%"}),
    ("uw_2019s20.csv", TABLE, {"date": "UW Year", "years": "years_slash.csv"}),
    ("wide_dev.csv", TABLE, {"loss": None}),
]
FOUND = [
    ("clean.csv", {"years": "years_rates_num.csv"}, 'pass index_as="rates"'),
    ("clean.csv", {"years": "years_rates_rising.csv"}, 'pass index_as="rates"'),
    ("clean.csv", {"years": "years_epi_in_k.csv"}, "in 2027 (row 12 of 'exposure'"),
    ("claimants_occurrence.csv", TABLE, 'pass event="Occurrence No"'),
    ("date1900.csv", PLAIN, "1900-01-01 in row 7"),
    ("july_june.csv", PLAIN, "2016 and 2026 both count in full"),
    ("submission.xlsx", {}, 'pass years_sheet="Premium"'),
    ("thousands.csv", {"years": "years_k.csv"}, "unit of the claims, which is thousand EUR"),
]
REFUSED = [
    ("clean.csv", {"years": "years_ref_error.csv"}, r"#REF! in cell D\d+"),
    ("fell_below.csv", TABLE, 'below_threshold="drop"'),
    ("reserve_errors.xlsx", RESERVES, "#N/A in cells D2, D8"),
    ("reserve_errors.xlsx", RESERVES | PLAIN | DROP, "#N/A in cells D2, D8"),
    ("reserve_formulas.xlsx", RESERVES, r"never calculated in cells D\d+"),
    ("reserve_formulas.xlsx", RESERVES | PLAIN | DROP, r"never calculated in cells D\d+"),
]


@pytest.fixture
def folder(data_dir, require):
    found = data_dir.parent / "submissions"
    require(found.is_dir(), "there is no folder submissions beside the real data")
    return found


@functools.cache
def fit(folder, file, **inputs):
    if inputs.get("years"):
        inputs["years"] = folder / inputs["years"]
    job = job_of(folder / file, BASE | inputs, None)
    return fitted(*read_submission(job)[:2], job)[0]


@functools.cache
def price(book, layer=LAYER):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailWarning)
        return book.price(layer).loc[0, ["expected_loss", "burning_cost"]].to_numpy(float)


def test_the_tidy_file_has_the_burning_cost_worked_out_by_hand(folder):
    claims, years = (ts.read_table(folder / name) for name in ("clean.csv", "years.csv"))
    years, book = years.set_index("year"), fit(folder, "clean.csv", **TABLE)
    as_if = claims["Incurred"] * 171 / claims["Loss Date"].dt.year.map(years["index"])
    volume = (years["exposure"] * years["reported"]).sum() / years["exposure"][2027]
    assert price(book)[1] == pytest.approx((as_if - 2e6).clip(0, 2e6).sum() / volume)
    assert book.verdict.supported and not book.submission.audit.findings


@pytest.mark.parametrize(("file", "shared", "own"), AS_CLEAN)
def test_a_file_gives_the_price_of_the_tidy_one(folder, file, shared, own):
    book, tidy = fit(folder, file, **shared | own), fit(folder, "clean.csv", **shared)
    scale = 1000 if file == "thousands.csv" else 1
    assert book.verdict.supported == tidy.verdict.supported
    assert scale * price(book, own.get("layers", LAYER)) == pytest.approx(price(tidy), rel=1e-3)


@pytest.mark.parametrize(("file", "inputs", "said"), FOUND)
def test_a_slip_fails_the_verdict(folder, file, inputs, said):
    verdict = fit(folder, file, **inputs).verdict
    assert not verdict.supported and said in " ".join(verdict.reasons)


@pytest.mark.parametrize(("file", "inputs", "said"), REFUSED)
def test_a_fault_is_refused_by_its_place(folder, file, inputs, said):
    with pytest.raises(ts.InputError, match=said):
        fit(folder, file, **inputs)


@pytest.mark.parametrize("years", ["years_rates_num.csv", "years_rates_rising.csv"])
def test_yearly_rates_compound(folder, years):
    rates = ts.read_table(folder / years).set_index("year")["index"]
    steps = 1 + rates / (100 if rates.max() > 1 else 1)
    book = fit(folder, "clean.csv", years=years, index_as="rates")
    assert book.listing.index[0] == pytest.approx(steps.loc[2017:].prod() * steps[2027])
    assert book.submission.audit.passed


def test_every_file_has_its_answer(folder):
    cases = [*AS_CLEAN, *FOUND, *REFUSED]
    named = {case[0] for case in cases}
    named |= {part.get("years") for case in cases for part in case if isinstance(part, dict)}
    assert {file.name for file in folder.iterdir()} - named == {"README.md"}


@pytest.mark.filterwarnings("error")
def test_a_century_of_empty_years_does_not_overflow(folder):
    counts = fit(folder, "date1900.csv", **PLAIN).listing.years.size
    assert counts == 126 and np.isinf(count_for(0.995, np.array([200.0]))).all()
