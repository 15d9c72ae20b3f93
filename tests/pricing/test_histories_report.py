"""Claim histories through `tailstat price`: the page, the workbook and the job."""

import pytest

import tailstat as ts
from tailstat.report.price import sections
from tailstat.report.price.build import build_price_report
from tests.pricing.test_price_report import recalculated
from tests.surface.conftest import run  # noqa: F401

LAYER = "3m xs 2m"
KNOWN = ["--loss", "Incurred", "--date", "Loss Date", "--to-year", "2027", "--index", "4%"]
KNOWN += ["--reporting-threshold", "500k", "--open-claims", "Status", "--layer", LAYER]
KNOWN += ["--development", "triangle", "--json"]


@pytest.fixture(autouse=True)
def only_the_price(monkeypatch):
    monkeypatch.setattr(sections, "REST", ())


@pytest.fixture(scope="module")
def simulated():
    return ts.datasets.simulate_histories(80, random_state=3)


def test_the_workbook_develops_each_claim_as_the_fit_does(simulated):
    report = build_price_report(simulated.claims, layers=LAYER, **simulated.inputs)
    book, cells = report.fit, recalculated(report.render(".xlsx"))
    assert book.development.factors["size_exponent"].abs().max() > 0.01
    as_if = [cells["claims", f"H{row}"] for row in range(2, book.listing.row.size + 2)]
    assert as_if == pytest.approx(book.listing.as_if)
    assert cells["burning_cost", "D2"] == pytest.approx(book.price(LAYER)["burning_cost"].item())
    tables = report.tables()
    assert tables["counts_triangle"].equals(book.development.triangle("counts"))
    assert {"development_factors", "development_steps", "payment_pattern"} <= tables.keys()


def test_the_command_and_its_job_read_a_long_file_and_a_wide_one(run, simulated, tmp_path):  # noqa: F811
    claims, inputs, _ = simulated
    long, wide, job = (str(tmp_path / name) for name in ("long.csv", "wide.csv", "job.toml"))
    claims.to_csv(long, index=False)
    named = ["--claim-id", "Claim", "--valued", "Valued", "--paid", "Paid", "--tail-factor", "1.1"]

    def count(*arguments):
        return run("price", *arguments).json["claims_per_year"]

    def expected(table, **changes):
        changes |= {"exposure": None, "period": None}
        return ts.fit_listing(table, **inputs | changes).claims_per_year

    first = count(long, *KNOWN, *named, "--save-job", job)
    assert first == pytest.approx(expected(claims, tail_factor=1.1))
    assert count(job, "--json") == first

    last = claims.groupby("Claim")[["Loss Date", "Status"]].last()
    age = 12 * (claims["Valued"].dt.year - claims["Loss Date"].dt.year + 1)
    amounts = claims.assign(age=age).pivot(index="Claim", columns="age")[["Incurred", "Paid"]]
    amounts.columns = [f"{name} {months}" for name, months in amounts]
    last.join(amounts).to_csv(wide)
    one_status = claims.assign(Status=claims["Claim"].map(last["Status"]))
    assert count(wide, *KNOWN, "--paid", "Paid") == pytest.approx(expected(one_status))


def test_an_error_names_the_row_of_the_file(simulated, tmp_path):
    claims = simulated.claims.copy()
    claims.loc[30, "Valued"] = claims["Valued"].min().replace(year=2001)
    claims.to_csv(tmp_path / "long.csv", index=False)
    with pytest.raises(ts.InputError, match=f"before its year in row 32.*{claims['Claim'][30]}"):
        build_price_report(tmp_path / "long.csv", layers=LAYER, **simulated.inputs)
