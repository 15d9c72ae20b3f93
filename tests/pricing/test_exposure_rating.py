"""A profile's annual loss against closed forms, and the slips that a profile can hold."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import tailstat as ts
from tailstat.pricing.exposure.bands import read_band

CURVE = ts.SwissReCurve(3)
CASE_B = pd.DataFrame({"SI": [1.0, 3, 8, 20], "Premium": [10.0, 6, 3, 1]})
TOWER = ["1 xs 1", "3 xs 2", "5 xs 5", "10 xs 10"]
COSTS = [1.036603, 1.049443, 0.390448, 0.133871]
BANDS = pd.DataFrame(
    {"Band": ["0 - 1m", "1m - 3m", "3m - 8m", "8m - 20m"], "Premium": [9e6, 6e6, 3e6, 1e6]}
)
LAYERS = ["3m xs 2m", "10m xs 10m"]


def costs(view, layers=LAYERS):
    return view.price(layers)["expected_loss"].to_numpy()


def rate(profile=BANDS, curve=CURVE, **inputs):
    return ts.exposure_rate(profile, curve, **{"loss_ratio": 0.6} | inputs)


def share_in(size, start, end, deductible=0.0, limit=np.inf, curve=CURVE):
    """The share of a risk's expected payments between two amounts."""

    def below(paid):
        return curve(np.minimum((deductible + np.minimum(paid, limit)) / size, 1))

    return (below(end) - below(start)) / (below(np.inf) - below(0))


def test_case_b_has_its_reference_values():
    view = rate(CASE_B)
    assert costs(view, TOWER) == pytest.approx(COSTS, rel=2e-5)
    assert view.by_band(TOWER)[TOWER].sum().tolist() == pytest.approx(COSTS, abs=1e-6)
    counts = view.claims_above([0, 1, 1 - 1e-9])["claims"].tolist()
    assert counts == pytest.approx([85.5132, 1.360425, 3.611808], rel=1e-5)
    assert view.mean() == pytest.approx(12, rel=1e-4)
    shrunk = costs(rate(CASE_B, maximum_loss="60%"), TOWER) / COSTS - 1
    assert shrunk == pytest.approx([0.04, -0.41, -0.68, -0.71], abs=0.006)


@pytest.mark.parametrize(
    ("curve", "cost"),
    [
        (ts.PowerCurve(0.2), 1.190285),
        (ts.MixedExponentialCurve([0.05, 0.5, 5], [0.8, 0.17, 0.03]), 1.278811),
    ],
)
def test_a_limit_profile_has_its_reference_values(curve, cost):
    view = ts.exposure_rate({"Limit": [1, 2, 5], "Expected loss": [5, 3, 2]}, curve)
    assert costs(view, "4 xs 1") == pytest.approx(cost, rel=1e-5)
    assert view.mean() == pytest.approx(10, rel=1e-4)


def test_a_surplus_scales_each_risk_before_the_layer():
    programme = ts.Programme([ts.Surplus(line=5, lines=9), "3 xs 2"])
    assert costs(rate(CASE_B), programme) == pytest.approx([1.125, 0.859081], rel=2e-5)


@pytest.mark.parametrize(("start", "end"), [(1e6, 2e6), (2e6, 5e6), (4e6, 5e6)])
def test_a_surplus_follows_the_risks_through_their_bands(start, end):
    def kept(size):
        line = min(size, 5e6)
        return line / size * share_in(line, start, end)

    ends = [0, 1e6, 3e6, 8e6, 20e6]
    true = sum(
        0.6 * premium * quad(kept, lower, upper)[0] / (upper - lower)
        for premium, lower, upper in zip(BANDS["Premium"], ends, ends[1:], strict=False)
    )
    programme = ts.Programme([ts.Surplus(line=5e6), ts.Layer(end - start, start)])
    assert costs(rate(), programme)[1] == pytest.approx(true, rel=0.015 if start == 4e6 else 5e-3)


def test_an_excess_policy_has_its_limit_above_its_attachment():
    curve = ts.PowerCurve(0.2)
    view = ts.exposure_rate(
        {"P": [5], "A": [10]}, curve, limit="P", deductible="A", expected_loss=1
    )
    true = (curve(15) - curve(12)) / (curve(15) - curve(10))
    assert costs(view, "9 xs 2") == pytest.approx(true, rel=1e-5)


def test_annual_terms_agree_with_simulated_claims():
    rng, years, total = np.random.default_rng(0), 200_000, 0
    for size, premium in CASE_B.to_numpy()[1:]:
        chance = CURVE.sf(2 / size)
        counts = rng.poisson(0.6 * premium / (size * CURVE.mean) * chance, years)
        claims = size * CURVE.passed_by(chance * (1 - rng.random(counts.sum())))
        total += np.bincount(np.repeat(np.arange(years), counts), np.clip(claims - 2, 0, 3), years)
    cost = costs(rate(CASE_B), "3 xs 2, 1@100%, aad 1")
    assert cost == pytest.approx(np.clip(total - 1, 0, 6).mean(), rel=0.015)


@pytest.mark.parametrize("n", [40, 1500, 20_000])
def test_risks_with_their_own_terms_cost_what_each_does(n):
    rng = np.random.default_rng(n)
    size = rng.lognormal(14.5, 1.1, n)
    kept, share = size * rng.choice([0, 0.01, 0.05], n), rng.choice([1, 0.4], n)
    table = pd.DataFrame({"SI": size, "Premium": size * 0.002, "D": kept, "S": share})
    view = rate(table, deductible="D", limit=15e6, share="S")
    for cost, (start, end) in zip(
        costs(view, ["1m xs 1m", "5m xs 4m"]), [(1, 2), (4, 9)], strict=True
    ):
        parts = share_in(size, start * 1e6 / share, end * 1e6 / share, kept, 15e6)
        assert cost == pytest.approx(0.6 * table["Premium"] @ parts, rel=2e-3)
    assert view.by_band()["premium"].sum() == pytest.approx(table["Premium"].sum())


def test_risks_are_spread_through_their_band():
    ends = [0, 1e6, 3e6, 8e6, 20e6]
    for cost, layer in zip(costs(rate()), [(2e6, 5e6), (10e6, 20e6)], strict=True):
        true = sum(
            0.6 * premium * quad(share_in, lower, upper, layer)[0] / (upper - lower)
            for premium, lower, upper in zip(BANDS["Premium"], ends, ends[1:], strict=False)
        )
        assert cost == pytest.approx(true, rel=5e-4)
    assert 19.8e6 < rate().claims.largest <= 20e6


def test_bands_with_their_averages_price_real_risks_closely(data_dir):
    size = ts.read_table(data_dir / "casdatasets" / "beaonre.rda")["SumInsured"]
    layers = ["100k xs 100k", "500k xs 500k"]
    exact = costs(rate({"SI": size, "Premium": size / 500}), layers)
    bands = size.groupby(pd.cut(size, [0, 5e4, 2e5, 5e5, 1e6, 2.2e6]), observed=True)
    table = bands.agg(["count", "sum"]).reset_index().assign(Premium=lambda t: t["sum"] / 500)
    view = rate(table, sum_insured="SumInsured", risks="count", total_sum_insured="sum")
    assert costs(view, layers) == pytest.approx(exact, rel=0.02)


def test_each_row_may_have_its_own_curve():
    view = rate(CASE_B.assign(Curve=["Y1", "Y2", 3, "c=5"]), "Curve")
    true = 1.8 * share_in(8, 5, 10) + 0.6 * share_in(20, 5, 10, curve=ts.SwissReCurve(5))
    assert costs(view, "5 xs 5") == pytest.approx(true, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_neither_the_unit_nor_the_order_matters(unit):
    layers = [ts.Layer(3 * unit, 2 * unit)]
    assert costs(rate(CASE_B[::-1] * unit), layers) / unit == pytest.approx(COSTS[1], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("1m - 3m", (1e6, 3e6)),
        ("1\u20133m", (1e6, 3e6)),
        ("500 - 1m", (500, 1e6)),
        ("0.5-1 Mio.", (5e5, 1e6)),
        ("€1,000,001 to €3,000,000", (1000001, 3e6)),
        ("500.001 - 1.000.000", (500001, 1e6)),
        ("> 1m <= 3m", (1e6, 3e6)),
        ("(1000000.0, 3000000.0]", (1e6, 3e6)),
        ("1e+06-3e+06", (1e6, 3e6)),
        ("(1e+06,3e+06]", (1e6, 3e6)),
        ("Up to 250k", (np.nan, 25e4)),
        ("<250,000", (np.nan, 25e4)),
        ("20m - and over", (2e7, np.inf)),
        ("20m+", (2e7, np.inf)),
        ("> 20m", (2e7, np.inf)),
        ("20m and above", (2e7, np.inf)),
        ("20m - unlimited", (2e7, np.inf)),
        ("2,500,000", (25e5, 25e5)),
    ],
)
def test_a_band_is_read_as_people_write_it(text, ends):
    assert read_band(text)[:2] == pytest.approx(ends, nan_ok=True)


FILES = {
    "a title, a total and per cent": (
        "Risk profile at 1.1.2027\n\nBand,Premium,Loss ratio\n0 - 1m,9000000,60%\n"
        "1m - 3m,6000000,60%\n3m - 8m,3000000,60%\n8m - 20m,1000000,60%\nTotal,19000000,60%\n"
    ),
    "two columns in thousands": (
        "Amounts in EUR thousands\nFrom;To;Premium;LR %\n0;1000;9000;60\n1000;3000;6000;60\n"
        "3000;8000;3000;60\n8000;20000;1000;60\n;;19000;\n"
    ),
    "bands in millions beside a premium in thousands": (
        "Band,Premium (000),LR\nup to 1m,9000,0.6\nup to 3m,6000,0.6\nup to 8m,3000,0.6\n"
        "up to 20m,1000,0.6\n"
    ),
    "a unit in the bands' heading": (
        "Band (EUR m),Premium (EUR),LR\n0-1,9000000,0.6\n1-3,6000000,0.6\n3-8,3000000,0.6\n"
        "8-20,1000000,0.6\n"
    ),
}


@pytest.mark.parametrize("totals", ["auto", "keep"])
@pytest.mark.parametrize("name", FILES)
def test_a_file_is_priced_as_its_plain_table(name, totals, tmp_path):
    (path := tmp_path / "profile.csv").write_text(FILES[name], encoding="utf-8")
    view = ts.exposure_rate(ts.read_table(path, totals=totals), CURVE)
    assert costs(view) == pytest.approx(costs(rate()))


def changed(column, row, value):
    table = BANDS.astype(object)
    table.loc[row, column] = value
    return table


RISKS = pd.DataFrame({"Policy": [f"P{n}" for n in range(40)], "SI": 5e5 * np.arange(1, 41)})
RISKS["Premium"] = RISKS["SI"] / 500
UP_TO = ["up to 1m", "up to 3m", "up to 8m", "up to 20m"]
FINDINGS = [
    ("overlaps", BANDS.assign(Band=UP_TO, Premium=BANDS["Premium"].cumsum()), {}),
    ("profile_duplicates", pd.concat([RISKS, RISKS[:5]]), {}),
    ("profile_currencies", RISKS.assign(Currency=20 * ["EUR", "JPY"]), {}),
    ("profile_placeholders", changed("Band", 3, "8m - 99,999,999"), {}),
    ("profile_bands", BANDS.assign(Sum=BANDS["Premium"] * 500), {"sum_insured": "Sum"}),
    ("profile_units", RISKS.assign(Premium=RISKS["Premium"] * 1000), {}),
    ("profile_units", BANDS, {"curve": ts.MixedExponentialCurve([5e9, 5e10], [0.9, 0.1])}),
    ("open_band", changed("Band", 3, "8m+"), {}),
    ("overlaps", changed("Band", 1, "1m - 5m"), {}),
    ("overlaps", pd.concat([BANDS, BANDS[1:2]]), {}),
    ("overlaps", changed(["Band", "Premium"], 4, ["0 - 20m", 19e6]), {}),
    ("profile_totals", pd.concat([CASE_B, CASE_B.sum().to_frame().T]) * 1e6, {}),
    ("profile_units", BANDS.assign(Premium=BANDS["Premium"] / 1000), {}),
    (
        "profile_units",
        BANDS.assign(Premium=BANDS["Premium"] * 1000),
        {"risks": [9e3, 2e3, 300, 40]},
    ),
    ("loss_ratio", BANDS, {"loss_ratio": "0.6%"}),
    ("deductibles", BANDS, {"deductible": 0.02}),
]


@pytest.mark.parametrize(("name", "table", "inputs"), FINDINGS)
def test_a_likely_slip_is_not_priced_until_it_is_accepted(name, table, inputs):
    view = rate(table, **inputs)
    assert [check.name for check in view.verdict.checks] == [f"data: {name}"]
    with pytest.warns(ts.TailWarning, match=name):
        assert np.isnan(costs(view)).all()
    assert np.all(costs(rate(table, **inputs, accept=name)) > 0)


def test_the_largest_risk_closes_an_open_band():
    assert costs(rate(changed("Band", 3, "over 8m"), largest="20m")) == pytest.approx(costs(rate()))


def test_bands_up_to_an_amount_may_come_in_any_order():
    assert costs(rate(BANDS.assign(Band=UP_TO)[::-1])) == pytest.approx(costs(rate()))


def test_like_risks_are_no_duplicates():
    assert rate(pd.concat(3 * [RISKS.drop(columns="Policy")])).verdict.supported


def test_classes_may_share_their_bands():
    table = pd.concat([BANDS.assign(Class="Shops"), BANDS.assign(Class="Mills")])
    assert costs(rate(table)) == pytest.approx(2 * costs(rate()))


@pytest.mark.parametrize(
    ("table", "inputs", "message"),
    [
        (BANDS, {"loss_ratio": 60}, "For 60 per cent, write 60%"),
        (BANDS.assign(LR=60), {"loss_ratio": "LR"}, "rows 1, 2, 3, 4 .* write 60%"),
        (BANDS, {"loss_ratio": None}, "Give loss_ratio="),
        (BANDS, {"premium": "Premum"}, "Did you mean 'Premium'"),
        (changed("Band", 1, "3m - 1m"), {}, "row 2 .* lower end first"),
        (changed("Band", 1, "medium"), {}, "row 2 .* not 'medium'"),
        (changed("Band", 1, None), {}, "row 2 .* missing"),
        (changed("Premium", 2, None), {}, "row 3 .* premium= is missing"),
        (changed("Premium", 2, "#REF!"), {}, "row 3 .*#REF!"),
        (changed("Premium", 2, -5), {}, "row 3 .* negative"),
        (CASE_B, {"deductible": 2}, "row 1 .* deductible is as large"),
        (BANDS, {"average": [500, 2000, 5000, 12000]}, "outside its band"),
        (BANDS, {"largest": 20}, "not all within largest="),
        (BANDS.set_axis(["Band (USD)", "Premium (EUR)"], axis=1), {}, "Convert one"),
        (BANDS, {"curve": ts.TableCurve([1e6, 5e6], [1, 1.5])}, "ends at 5m"),
        ("profile.csv", {}, "read_table"),
    ],
)
def test_a_slip_is_refused_with_its_place(table, inputs, message):
    with pytest.raises(ts.InputError, match=message):
        rate(table, **inputs)


def test_a_layer_in_another_unit_is_questioned():
    with pytest.warns(ts.TailWarning, match="one unit"):
        rate(CASE_B).price("3m xs 2m")


def test_a_total_that_gives_no_average_is_noted():
    assert "pass risks=" in rate(BANDS.assign(TSI=5e9)).verdict.notes[-1]


def open_findings(view):
    return [reason.split(": ")[1] for reason in view.verdict.reasons]


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Deductible", "deductible", 1e5),
        ("Our share", "share", 0.4),
        ("Our line %", "share", "40%"),
        ("EML %", "maximum_loss", 40),
        ("Limit", "limit", 5e6),
    ],
)
def test_a_policy_term_in_the_profile_is_not_passed_over(heading, name, value):
    profile = BANDS.assign(**{heading: value})
    assert open_findings(rate(profile)) == ["profile_terms"]
    assert rate(profile, **{name: heading}).verdict.supported
    assert costs(rate(profile, accept="profile_terms")).tolist() == costs(rate()).tolist()


def test_columns_that_change_no_payment_are_no_terms():
    of_book = BANDS["Premium"] / BANDS["Premium"].sum()
    others = {"Deductible": 0, "Share": of_book, "Our share": 1.0, "Limit": 2e7, "Excess": "No"}
    assert rate(BANDS.assign(**others)).verdict.supported


def test_the_bands_totals_are_neither_their_premium_nor_one_risk():
    totals = 500 * BANDS["Premium"]
    assert rate(BANDS.assign(TSI=totals)).verdict.supported
    swapped = rate(BANDS.assign(TSI=BANDS["Premium"], Premium=totals))
    assert open_findings(swapped) == ["profile_units"]
    ends = {"From": [0, 1e6, 3e6, 8e6], "To": [1e6, 3e6, 8e6, 2e7], "TSI": totals}
    profile = BANDS.drop(columns="Band").assign(**ends)
    assert open_findings(rate(profile, sum_insured="TSI")) == ["profile_bands"]
