"""Exposure curves against reference values and quadrature, and their fit to losses."""

from decimal import Decimal, getcontext

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import tailstat as ts
from tailstat.pricing.exposure.curve_text import as_curve

# c, the mean damage ratio, G(0.1) and G(0.5), on which quadrature and R's mbbefd agree.
REFERENCE = [
    (1.5, 0.348548, 0.209297, 0.634937),
    (2, 0.226091, 0.266660, 0.682792),
    (3, 0.087180, 0.405560, 0.776881),
    (4, 0.031852, 0.553689, 0.861416),
    (5, 0.012146, 0.684937, 0.927062),
]
B_IS_ONE = (np.sqrt(1 + 4 * 3.1 / 0.15) - 1) / 2
SHARES = np.array([0.01, 0.05, *np.arange(1, 11) / 10])


@pytest.mark.parametrize(("c", "mean", "tenth", "half"), REFERENCE)
def test_swiss_re_curves_have_their_reference_values(c, mean, tenth, half):
    curve = ts.SwissReCurve(c)
    assert [curve.mean, curve(0.1), curve(0.5)] == pytest.approx([mean, tenth, half], abs=1e-6)
    assert curve([0, 1, 7]).tolist() == pytest.approx([0, 1, 1], abs=1e-14)


def textbook(b, g, x):
    getcontext().prec = 80
    b, g, x = map(Decimal, (b, g, x))
    return float((((g - 1) * b + (1 - g * b) * b**x) / (1 - b)).ln() / (g * b).ln())


@pytest.mark.parametrize("gap", [1e-15, -1e-12, 1e-8, -1e-4])
def test_no_digits_are_lost_where_the_textbook_formula_cancels(gap):
    near = [ts.SwissReCurve(B_IS_ONE + 10 * gap), ts.MBBEFDCurve((1 + gap) / 20, 20)]
    for curve in [*near, ts.SwissReCurve(19), ts.MBBEFDCurve(1e-30, 2)]:
        for x in (1e-6, 0.1, 0.9):
            assert curve(x) == pytest.approx(textbook(curve.b, curve.g, x), rel=1e-9)


@pytest.mark.parametrize(("b", "g"), [(1, 20), (0.05, 20), (9, 1), (3, 30), (1e-3, 5)])
def test_the_curve_is_the_integral_of_its_survival_function(b, g):
    curve = ts.MBBEFDCurve(b, g)
    assert quad(curve.sf, 0, 1)[0] == pytest.approx(curve.mean, rel=1e-8)
    assert quad(curve.sf, 0, 0.3)[0] / curve.mean == pytest.approx(curve(0.3), rel=1e-8)
    if g > 1:
        partial = quad(lambda x: np.exp(curve.log_density(x)), 0, 1)[0]
        assert partial + curve.total_loss_probability == pytest.approx(1)
        assert curve.passed_by(curve.reaching(SHARES)) == pytest.approx(SHARES)


def test_a_table_passes_through_its_points_and_beats_straight_lines_between():
    true, between = ts.SwissReCurve(3), np.linspace(0, 1, 501)
    curve = ts.TableCurve(SHARES, true(SHARES))
    assert curve(SHARES) == pytest.approx(true(SHARES), abs=1e-12)
    lines = np.interp(between, [0, *SHARES], [0, *true(SHARES)])
    assert np.abs(curve(between) - true(between)).max() < np.abs(lines - true(between)).max() / 5
    assert np.all(np.diff(curve.slope(between)) <= 0)


def test_a_table_may_be_rounded_in_per_cent_and_in_any_order():
    values = (100 * ts.SwissReCurve(4)(SHARES)).round()
    table = pd.DataFrame({"% of SI": 100 * SHARES, "% of loss": values})[::-1]
    for curve in (ts.TableCurve(table), ts.TableCurve(table.map(lambda x: f"{x:g}%"))):
        assert curve.relative
        assert curve(SHARES) == pytest.approx(values / 100, abs=0.011)


@pytest.mark.parametrize(
    ("curve", "last"),
    [(ts.SwissReCurve(3), 1), (ts.MixedExponentialCurve([5e4, 5e5, 5e6], [80, 17, 3]), 1.935)],
)
def test_a_curve_is_drawn_as_shares_or_as_factors(curve, last):
    assert curve.plot().axes[0].lines[0].get_ydata()[-1] == pytest.approx(last, abs=1e-3)


def test_a_table_of_limits_holds_increased_limit_factors():
    curve = ts.TableCurve(["1m", "2m", "5m"], [1, 1.2, 1.53])
    assert not curve.relative
    assert curve.factor(5e6, base=2e6) == pytest.approx(1.53 / 1.2)
    with pytest.raises(ts.InputError, match="past the table's last limit, 5m"):
        curve(6e6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ts.SwissReCurve(-1), "from 0 to 20"),
        (lambda: ts.MBBEFDCurve(3, 0.03), "at least 1"),
        (lambda: ts.PowerCurve(20), "write 20%"),
        (lambda: ts.MixedExponentialCurve([0.8, 0.2], [5e4, 5e5]), "means come first"),
        (lambda: ts.TableCurve([0.41, 0.78, 1], [0.1, 0.5, 1]), "amounts are in the first column"),
        (lambda: ts.TableCurve([0.1, 0.5, 1], [0.4, 0.7, 0.9]), "Add its last row"),
        (lambda: ts.TableCurve([0.1, 0.5], [0.4, 0.7]), "Add its last row"),
        (lambda: ts.TableCurve([0.1, 0.5, 1], [0.4, np.nan, 1]), "values"),
        (lambda: as_curve("swiss re 1"), "cannot tell"),
        (lambda: as_curve("riebesel"), "such as"),
    ],
)
def test_a_slip_in_a_curve_is_refused(make, message):
    with pytest.raises(ts.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("text", "curve"),
    [
        ("Swiss Re Y1", ts.SwissReCurve(1.5)),
        ("swissre 3.5", ts.SwissReCurve(3.5)),
        ("Lloyd's", ts.SwissReCurve(5)),
        ("MBBEFD b=2.5, g=30", ts.MBBEFDCurve(2.5, 30)),
        ("table 10% 41%; 50% 78%; 100% 100%", ts.TableCurve([0.1, 0.5, 1], [0.41, 0.78, 1])),
        ("power 20%", ts.PowerCurve(0.2)),
        ("mixed exponential 80% 1; 20% 1k", ts.MixedExponentialCurve([1, 1000], [0.8, 0.2])),
    ],
)
def test_a_curve_is_read_from_its_text(text, curve):
    for typed in (text, str(curve)):
        assert as_curve(typed)(SHARES) == pytest.approx(curve(SHARES))


def simulated(curve, n, seed):
    rng = np.random.default_rng(seed)
    sums = rng.lognormal(15, 1, n)
    return sums * curve.passed_by(1 - rng.random(n)), sums


def test_a_fit_above_a_threshold_finds_the_curve_and_one_without_it_fails():
    losses, sums = simulated(ts.SwissReCurve(4), 8000, 0)
    start = 0.05 * np.median(sums)
    listed = losses > start
    fit = ts.fit_mbbefd(losses[listed], sums[listed], threshold=start)
    assert fit.verdict.supported
    assert fit.c == pytest.approx(4, abs=0.3)
    blind = ts.fit_mbbefd(losses[listed], sums[listed])
    assert blind.c < 2.5
    assert "threshold=" in blind.verdict.reasons[0]


def test_b_and_g_are_found_in_any_unit_and_order():
    losses, sums = simulated(ts.MBBEFDCurve(0.1, 40), 3000, 1)
    fit = ts.fit_mbbefd(losses, sums, family="mbbefd")
    assert (np.log(fit.curve.b), fit.curve.g) == pytest.approx((np.log(0.1), 40), rel=0.25)
    again = ts.fit_mbbefd(losses[::-1] / 1e6, sums[::-1] / 1e6, family="mbbefd")
    assert (again.curve.b, again.curve.g) == pytest.approx((fit.curve.b, fit.curve.g), rel=1e-3)


def test_the_right_curve_is_seldom_refused():
    fits = [ts.fit_mbbefd(*simulated(ts.SwissReCurve(3), 90, seed)) for seed in range(15)]
    assert sum(not fit.verdict.supported for fit in fits) <= 1


def test_a_curve_for_each_band_mends_a_book_that_one_curve_misses():
    (small, sums), (large, more) = (simulated(ts.SwissReCurve(c), 400, c) for c in (2, 5))
    losses, sums = np.append(small, 1e4 * large), np.append(sums, 1e4 * more)
    one = ts.fit_mbbefd(losses, sums, bands=[5e8])
    profile = {"SI": [3e6, 3e10], "Loss": [1e6, 1e9]}
    with pytest.warns(ts.TailWarning, match="One curve does not fit"):
        assert np.isnan(ts.exposure_rate(profile, one, "SI", expected_loss="Loss").mean())
    each = ts.fit_mbbefd(losses, sums, bands=[5e8], by_band=True)
    assert each.verdict.supported
    price = ts.exposure_rate(profile, each, "SI", expected_loss="Loss").price("10bn xs 10bn")
    true = 1e9 * np.diff(ts.SwissReCurve(5)([1 / 3, 2 / 3])).item()
    lower, upper = price[["expected_loss_lower", "expected_loss_upper"]].iloc[0]
    assert true / 1.3 < lower < true < upper < 1.3 * true


@pytest.mark.parametrize(
    ("name", "columns", "threshold", "c", "ratio"),
    [
        ("asiacomrisk", ("FGU", "TIV"), 0, 4.5005, 3.4),
        ("asiacomrisk", ("FGU", "TIV"), 1.4e6, 4.2247, 3.8),
        ("beaonre", ("ClaimCost", "SumInsured"), 0, 6.2361, 1.2),
    ],
)
def test_one_curve_fits_neither_real_book(data_dir, name, columns, threshold, c, ratio):
    table = ts.read_table(data_dir / "casdatasets" / f"{name}.rda")
    fit = ts.fit_mbbefd(*columns, data=table, threshold=threshold, missing="drop")
    assert fit.c == pytest.approx(c, abs=2e-4)
    sums = fit.summary()[["fitted", "actual"]].sum()
    assert sums["fitted"] / sums["actual"] == pytest.approx(ratio, abs=0.06)
    assert [check.passed for check in fit.verdict.checks] == [False, False]


def test_curves_by_band_still_miss_the_amounts_of_beaonre(data_dir):
    table = ts.read_table(data_dir / "casdatasets" / "beaonre.rda")
    fit = ts.fit_mbbefd("ClaimCost", "SumInsured", data=table, by_band=True)
    assert "times the actual ones" in fit.verdict.reasons[0]


def test_slips_in_the_losses_are_refused():
    losses, sums = simulated(ts.SwissReCurve(3), 100, 0)
    with pytest.raises(ts.InputError, match="losses come first"):
        ts.fit_mbbefd(sums, losses)
    with pytest.raises(ts.InputError, match="1 of 100 sums insured are missing"):
        ts.fit_mbbefd(losses, np.append(sums[1:], np.nan))
    with pytest.raises(ts.InputError, match="Lower the threshold"):
        ts.fit_mbbefd(losses, sums, threshold=1e12)
