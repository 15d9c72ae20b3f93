"""Claim histories: the pattern against known truth, the forms of table, and the slips in them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.datasets import simulate_histories
from tailstat.pricing.experience.development import ladder, pattern

LAYERS = ["1m xs 1m", "3m xs 2m"]
OF_HISTORIES = ("claim_id", "valued", "open_claims", "paid", "development")


@cache
def simulated(n=150, seed=1):
    return simulate_histories(n, random_state=seed)


def fit(table=None, n=150, **changes):
    claims, inputs, _ = simulated(n)
    inputs = {name: value for name, value in (inputs | changes).items() if value is not None}
    return ts.fit_listing(claims if table is None else table, **{"gates": "warn"} | inputs)


@cache
def base(n=150):
    return fit(n=n)


def cost(book):
    return book.annual_loss().ceded(LAYERS).mean()


def doubts(book):
    return {f.name: f for f in book.submission.audit.findings if f.status == "open"}


def claims_of(n=150):
    table = simulated(n).claims
    return table.assign(age=table["Valued"].dt.year - table["Loss Date"].dt.year)


def last(table, name):
    return table.groupby("Claim")[name].transform("last")


def wide(table, by, name="Incurred"):
    amounts = table.pivot(index="Claim", columns=by, values=name).rename(columns=str)
    return table.groupby("Claim")[["Loss Date", "Status"]].last().join(amounts).reset_index()


def steady(growth, late=0.0, power=1.0, n=400, years=6):
    """Pareto 2 claims on their quantiles, open for three years and growing by `growth` in each."""
    ultimate = 0.5 * ((np.arange(n) + 0.5) / n) ** -0.5
    is_late = np.diff(np.floor(late * np.arange(n + 1))) > 0

    def held(amount, years_open):
        return amount ** (power**-years_open) / growth**years_open

    rows = [
        (f"{year}-{k}", year, year + age, held(ultimate[k], max(3 - age, 0)), age < 3)
        for year in range(2026 - years, 2026)
        for k in np.flatnonzero(ultimate > 1)
        for age in range(int(is_late[k]), 2026 - year)
    ]
    table = pd.DataFrame(rows, columns=["claim", "year", "valued", "incurred", "open"])
    table = table[table.groupby("claim")["incurred"].transform("max") > 1]
    named = {"claim_id": "claim", "valued": "valued", "open_claims": "open"}
    return ts.fit_listing(
        table, "incurred", "year", reporting_threshold=1, development="triangle", **named
    )


def test_steady_growth_is_ibner_and_late_reports_are_ibnr():
    book = steady(1.2, late=0.4, n=1600)
    factors = book.development.factors
    assert factors["ibner_factor"].tolist()[3:] == pytest.approx([1.2, 1.44, 1.728], rel=1e-3)
    assert factors["reported"].tolist() == pytest.approx([1, 1, 1, 1, 1, 0.6], abs=0.03)
    assert book.claims_per_year == pytest.approx(400, rel=0.03)
    assert book.price("2 xs 2")["burning_cost"].item() == pytest.approx(100, rel=0.03)


def test_claims_that_never_move_are_priced_as_their_listing():
    book = steady(1.0)
    assert book.listing.as_if == pytest.approx(book.listing.amount)
    assert book.claims_per_year == pytest.approx(100)
    assert book.development.error == pytest.approx(np.zeros((2, 2)), abs=1e-6)


def test_a_large_history_gives_the_true_price_which_face_value_misses():
    made, table = simulated(6000), claims_of(6000)
    truth = made.expected_loss(1e6, 1e6) + made.expected_loss(3e6, 2e6)
    assert cost(base(6000)) == pytest.approx(truth, rel=0.08)
    latest = table[(table["Valued"].dt.year == 2025) & (table["Incurred"] > 5e5)]
    assert cost(fit(latest, n=6000, **dict.fromkeys(OF_HISTORIES))) < 0.85 * truth


# A shrunken exponent leaves the young years short of large claims, which the verdict sees.
@pytest.mark.filterwarnings("ignore:.*trend in large claims")
def test_large_claims_that_develop_more_get_a_size_exponent(monkeypatch):
    def burnt(book):
        return book.price("4 xs 4")["burning_cost"].item()

    book = steady(1.0, power=1.1, n=1600)
    assert burnt(book) == pytest.approx(50, rel=0.08)
    monkeypatch.setattr(pattern, "SIZE_SPREAD", 1e-6)
    assert burnt(steady(1.0, power=1.1, n=1600)) < 0.93 * burnt(book)


def test_smoothing_quiets_a_thin_step_and_leaves_full_ones():
    rng = np.random.default_rng(0)
    truth = 0.3 * 0.7 ** np.arange(8)
    before = (np.arange(4000)[:, None] < np.array([4000] * 7 + [2])).astype(float)
    after = before * np.exp(truth) * rng.gamma(25, 1 / 25, before.shape)
    after[0, -1] = 3
    steps = ladder.Steps.of(before, after)
    selected = ladder.smoothed(steps, pattern.LINK_SPREAD).growth
    assert steps.growth[-1] > 0.5
    assert selected == pytest.approx(truth, abs=0.015)


def test_the_error_of_the_development_widens_the_interval(monkeypatch):
    def width(book):
        row = book.price(LAYERS[0]).iloc[0]
        return np.log(row["expected_loss_upper"] / row["expected_loss_lower"])

    with_error = width(base())
    monkeypatch.setattr(type(base().listing), "development_error", np.zeros((2, 2)))
    assert with_error > 1.05 * width(fit())
    assert np.all(base(6000).development.error.diagonal() < base().development.error.diagonal() / 5)


def test_the_tables_agree_with_each_other_and_with_the_rows():
    book, table = base(), claims_of()
    as_if, years = book.as_if(), book.by_year(LAYERS[1])
    rows = table.iloc[as_if.index]
    assert (rows["Valued"].dt.year == 2025).all()
    assert as_if["loss"].tolist() == rows["Incurred"].tolist()
    assert (as_if["development_factor"] != 1).tolist() == (
        (rows["Status"] == "Open") & (rows["age"] < 11)
    ).tolist()
    inside = (as_if["as_if"] - 2e6).clip(0, 3e6).sum() / (years["exposure"] @ years["reported"])
    assert book.price(LAYERS[1])["burning_cost"].item() == pytest.approx(inside)
    assert years["reported"].tolist() == book.development.factors["reported"].tolist()
    above = table[table["Incurred"] > 5e5]
    sums = above.groupby([above["Loss Date"].dt.year, 12 * above["age"] + 12])["Incurred"].sum()
    shown = book.development.incurred.stack()
    assert shown[shown > 0].to_dict() == sums.to_dict()
    tested = book.backtest(LAYERS[1]).set_index("year")["actual"]
    assert tested.to_numpy() == pytest.approx(years.set_index("year")[LAYERS[1]][tested.index])


def test_the_user_can_select_factors_and_add_a_tail():
    book = fit(development_factors={2025: 1.5}, reported={2024: 0.5}, tail_factor=1.1)
    as_if, before = book.as_if(), base().as_if()
    chosen = as_if["open"] & (as_if["year"] == 2025)
    assert as_if["development_factor"][chosen].tolist() == pytest.approx([1.65] * chosen.sum())
    moved = (as_if["as_if"] / before["as_if"])[~chosen]
    assert moved.tolist() == pytest.approx(np.where(as_if["open"], 1.1, 1)[~chosen])
    assert book.listing.reported[-2:].tolist() == [0.5, base().listing.reported[-1]]
    assert book.development.factors["given"].tolist()[-3:] == ["", "reported", "factor"]
    assert cost(fit(tail_factor=1.1)) > 1.05 * cost(base())


SAME = {
    "row order": lambda t: t.sample(frac=1, random_state=0),
    "calendar years": lambda t: t.assign(Valued=t["Valued"].dt.year),
    "ages in months": lambda t: t.assign(Valued=12 * t["age"] + 12),
    "development years from 0": lambda t: t.assign(Valued=t["age"]),
    "development years from 1": lambda t: t.assign(Valued=t["age"] + 1),
    "development quarters": lambda t: t.assign(Valued=4 * t["age"] + 4),
    "text dates": lambda t: t.assign(Valued=t["Valued"].dt.strftime("%d/%m/%Y")),
    "numbered dates": lambda t: t.assign(Valued=t["Valued"].dt.strftime("%Y%m%d").astype(int)),
    "the first of January": lambda t: t.assign(Valued=t["Valued"] + pd.Timedelta(days=1)),
    "ages with their unit": lambda t: t.assign(Valued=(12 * t["age"] + 12).astype(str) + " months"),
    "books closed early and late": lambda t: t.assign(
        Valued=t["Valued"] + pd.to_timedelta(np.resize([-20, 0, 0, 20], len(t)), unit="D")
    ),
    "rows twice": lambda t: pd.concat([t, t[:40]]),
    "no rows after settlement": lambda t: t[
        (t["Status"] == "Open") | ~t.duplicated(["Claim", "Status"])
    ],
    "half-yearly valuations": lambda t: pd.concat(
        [t, t.assign(Valued=t["Valued"] - pd.DateOffset(months=6), Incurred=0.9 * t["Incurred"])]
    ),
    "small amounts before entry": lambda t: pd.concat(
        [t, t[t["age"] > 0].drop_duplicates("Claim").pipe(_a_year_before, t)]
    ),
}


def _a_year_before(rows, table):
    rows = rows[rows["age"] == table.groupby("Claim")["age"].transform("min")[rows.index]]
    return rows.assign(Valued=rows["Valued"] - pd.DateOffset(years=1), Incurred=4e5, Status="Open")


@pytest.mark.parametrize("form", SAME)
def test_the_form_of_a_long_table_changes_nothing(form):
    book = fit(SAME[form](claims_of()), paid=None)
    pd.testing.assert_frame_equal(book.development.factors, base().development.factors)
    assert np.sort(book.listing.as_if) == pytest.approx(np.sort(base().listing.as_if))


def test_units_and_columns_given_by_value_change_nothing():
    table = claims_of()
    by_value = {"loss": table["Incurred"].to_numpy() / 1e3, "date": table["Loss Date"]}
    by_value |= {"claim_id": table["Claim"].tolist(), "open_claims": table["Status"] == "Open"}
    book = fit(**by_value, reporting_threshold=500, paid=None)
    assert book.listing.as_if == pytest.approx(base().listing.as_if / 1e3)


@pytest.mark.parametrize("form", ["months", "years", "zeros", "repeats"])
def test_a_wide_table_gives_what_its_long_form_does(form):
    table = claims_of().assign(
        months=lambda t: 12 * t["age"] + 12, Status=last(claims_of(), "Status")
    )
    sheet = wide(table, "months")
    if form == "years":
        sheet = wide(table.assign(years=table["Valued"].dt.year), "years")
    ages = sheet.columns[3:]
    if form != "months":
        sheet[ages] = (sheet[ages].ffill(axis=1) if form == "repeats" else sheet[ages]).fillna(0)
    book, long = fit(sheet, claim_id=None, valued=None, paid=None), fit(table, paid=None)
    assert book.listing.as_if == pytest.approx(long.listing.as_if)
    assert book.listing.reported == pytest.approx(long.listing.reported)


NEARLY = {
    "no valuation in 2020": (lambda t: t[t["Valued"].dt.year != 2020], {}, "no valuation in 2020"),
    "the last five valuations": (lambda t: t[t["Valued"].dt.year > 2020], {}, ""),
    "rows upon a change": (lambda t: t.drop_duplicates(["Claim", "Incurred", "Status"]), {}, ""),
    "no status": (lambda t: t, {"open_claims": None, "paid": None}, "those of all claims"),
    "status from payments": (lambda t: t, {"open_claims": None}, "until all of it is paid"),
    "one status": (lambda t: t.assign(Status=last(t, "Status")), {}, "until it last moved"),
}


@pytest.mark.parametrize("slip", NEARLY)
def test_a_history_that_lacks_something_still_gives_the_price(slip):
    change, inputs, note = NEARLY[slip]
    book = fit(change(claims_of(6000)), n=6000, **inputs)
    assert cost(book) == pytest.approx(cost(base(6000)), rel=0.05)
    assert note in " ".join(book.verdict.notes)
    assert not doubts(book)


def test_a_last_valuation_before_the_year_ends_is_interpolated():
    table = claims_of()
    table.loc[table["Valued"].dt.year == 2025, "Valued"] = pd.Timestamp("2025-09-30")
    factors = fit(table).development.factors
    assert factors["age"].tolist()[-2:] == [21, 9]
    assert factors["reported"].iloc[-1] < 0.7 * base().listing.reported[-1]
    in_months = claims_of().assign(Valued=lambda t: 12 * t["age"] + 12)
    pd.testing.assert_frame_equal(
        fit(in_months, valuation_date="2025-09-30").development.factors, factors
    )


def test_a_claim_at_its_limit_develops_no_further():
    table = claims_of()
    book = fit(table.assign(Incurred=table["Incurred"].clip(upper=2e6)), limit=2e6, paid=None)
    as_if = book.as_if()
    assert as_if["censored"].tolist() == (as_if["loss"] == 2e6).tolist()
    assert as_if["censored"].any()
    assert (as_if["development_factor"][as_if["censored"]] == 1).all()
    assert (as_if["as_if"] <= 2e6 * as_if["index_factor"]).all()


def reformed(table):
    raised = (table["Status"] == "Open") & (table["Valued"].dt.year >= 2021)
    return table.assign(Incurred=table["Incurred"] * np.where(raised, 1.3, 1))


FOUND = {
    "fallen": lambda t: t[last(t, "Incurred") > 5e5],
    "reform": reformed,
    "stopped": lambda t: t[(t["Valued"].dt.year < 2024) | (t["Claim"].str[-1] > "2")],
}


@pytest.mark.parametrize("name", FOUND)
def test_a_history_that_would_mislead_is_a_finding_until_it_is_accepted(name):
    table = FOUND[name](claims_of(600))
    book = fit(table, n=600)
    assert not doubts(base(600))
    assert list(doubts(book)) == [name]
    assert not book.verdict.supported
    assert not doubts(fit(table, n=600, accept=name))


def test_a_reform_is_dated_and_its_remedy_clears_it():
    table = reformed(claims_of(600))
    assert "development_from=2021" in doubts(fit(table, n=600))["reform"].remedy
    assert not doubts(fit(table, n=600, development_from=2021))


def test_payments_or_reserves_alone_are_not_taken_for_the_incurred():
    table = claims_of()
    for amounts in (table["Paid"], table["Incurred"] - table["Paid"]):
        assert "development" in doubts(fit(table.assign(Incurred=amounts), paid=None))


def test_a_short_triangle_asks_for_a_tail_factor():
    claims, inputs, _ = simulate_histories(years=3)
    assert list(doubts(ts.fit_listing(claims, **inputs))) == ["tail_factor"]
    assert not doubts(ts.fit_listing(claims, **inputs, tail_factor=1.3))


def moved(table, name="Incurred"):
    return table[name] - table.groupby("Claim")[name].shift(fill_value=0)


def with_cell(table, name, value):
    table.loc[7, name] = value
    return table


ERRORS = {
    "each period's movement": (lambda t: t.assign(Incurred=moved(t)), {}),
    "paid amounts are far below": (lambda t: t.assign(Paid=moved(t, "Paid")), {}),
    "keyed by year of loss": (lambda t: t, {"development_factors": {12: 1.5}}),
    "each claim has one valuation": (lambda t: t.drop_duplicates("Claim", keep="last"), {}),
    "two amounts at one valuation": (lambda t: pd.concat([t, t[:1].assign(Incurred=1.0)]), {}),
    "valued before its year at position 7": (
        lambda t: with_cell(t, "Valued", pd.Timestamp("2001-12-31")),
        {},
    ),
    "last year of valuation has only 1 row.*position 7": (
        lambda t: with_cell(t, "Valued", pd.Timestamp("2052-12-31")),
        {},
    ),
    "more than one year of loss.*position 7": (
        lambda t: with_cell(t, "Loss Date", pd.Timestamp("2013-05-01")),
        {},
    ),
    "valued= is missing.*position 7": (lambda t: with_cell(t, "Valued", pd.NaT), {}),
    "two years running": (lambda t: t[t["Valued"].dt.year % 2 == 1], {}),
    "earlier development_from=": (lambda t: t, {"development_from": 2025}),
    "Pass claim_id= too": (lambda t: t, {"claim_id": None}),
    "name the columns with claim_id= and valued=": (lambda t: t, {"valued": None}),
    'Pass development="triangle" too': (lambda t: t, {"development": 1.2}),
    "would count twice": (lambda t: t, {"report_date": "Valued"}),
    "after valuation_date=": (lambda t: t, {"valuation_date": "2024-12-31"}),
    "paid= must hold the amounts paid": (lambda t: t.assign(Paid=3 * t["Incurred"]), {}),
    "reporting_threshold= above zero": (lambda t: t, {"reporting_threshold": 0}),
}


@pytest.mark.parametrize("message", ERRORS)
def test_a_history_that_cannot_be_used_is_refused_with_its_cause(message):
    change, inputs = ERRORS[message]
    with pytest.raises(ts.InputError, match=message):
        fit(change(claims_of()), **inputs)


def test_the_payment_pattern_is_that_of_the_claims():
    table = claims_of(600).assign(Status="Open")
    table["Incurred"] = last(table, "Incurred").clip(lower=6e5)
    first = table.groupby("Claim")["age"].transform("min")
    table = table[first == 0].assign(Paid=lambda t: t["Incurred"] * (t["age"] + 1) / 17)
    found = fit(table, n=600).payment_pattern
    assert found == pytest.approx({k + 0.5: 1 / 17 for k in range(17)}, rel=1e-4)
    assert fit(paid=None).payment_pattern is None


def test_a_fit_keeps_its_triangles_when_saved(tmp_path):
    ts.save(base(), tmp_path / "book.tailstat")
    loaded = ts.load(tmp_path / "book.tailstat")
    pd.testing.assert_frame_equal(loaded.as_if(), base().as_if())
    pd.testing.assert_frame_equal(loaded.development.triangle(), base().development.triangle())
    assert loaded.payment_pattern == base().payment_pattern


def test_a_valuation_that_copies_the_one_before_is_a_finding():
    table = claims_of()
    before = table.groupby("Claim")["Incurred"].shift().fillna(table["Incurred"])
    copied = table.assign(Incurred=table["Incurred"].mask(table["Valued"].dt.year == 2025, before))
    assert "moved in 2025" in doubts(fit(copied, paid=None))["stopped"].text


@pytest.mark.parametrize("status", ["Status", None])
def test_reserves_are_not_taken_for_payments(status):
    table = claims_of()
    reserves = table.assign(Paid=table["Incurred"] - table["Paid"])
    assert "paid" in doubts(fit(reserves, open_claims=status))


def test_an_empty_column_of_a_wide_table_is_no_valuation():
    table = wide(claims_of().assign(year=lambda t: t["Valued"].dt.year), "year")
    options = dict.fromkeys(("claim_id", "valued", "paid"))
    assert cost(fit(table.assign(**{"2026": 0}), **options)) == cost(fit(table, **options))
    zeros, blanks = (fit(table.assign(**{"2021": cell}), **options) for cell in (0, np.nan))
    assert cost(zeros) == cost(blanks)
    with pytest.raises(ts.InputError, match="no valuation is missing, above all the last"):
        fit(table.assign(**{"2025": np.nan}), **options)


@pytest.mark.parametrize("prefix", ["X", "Incurred."])
def test_headings_that_r_has_made_into_names_are_read(prefix):
    table = wide(claims_of().assign(months=lambda t: 12 * t["age"] + 12), "months")
    named = table.rename(columns=lambda name: prefix + name if name.isdigit() else name)
    options = dict.fromkeys(("claim_id", "valued", "paid"))
    assert cost(fit(named, **options)) == cost(fit(table, **options))


def test_a_tail_factor_in_per_cent_is_a_finding():
    assert "tail_factor" in doubts(fit(tail_factor=2))
