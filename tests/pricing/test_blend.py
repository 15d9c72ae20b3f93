"""The blend against its two views, and against books whose true claims are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks import blend_accuracy as designs
from tailstat.core.errors import RefusalWarning
from tailstat.pricing.blending.model import Model
from tailstat.pricing.experience.cells import Observed

LAYERS = designs.LAYERS
SIZES, CLAIMS = designs.masses(3)
TRUE = np.clip(SIZES - designs.EDGES[:, :1], 0, np.diff(designs.EDGES)) @ CLAIMS


def listing(n, seed=0, unit=1.0, extra=(), **inputs):
    """About n claims of the view's own book, over ten years of the volume that gives so many."""
    rng = np.random.default_rng(seed)
    amounts = np.append(rng.choice(SIZES, n, p=CLAIMS / CLAIMS.sum()), extra)
    table = {"Year": 2016 + np.arange(amounts.size) % 10, "Loss": unit * amounts}
    exposure = dict.fromkeys(range(2016, 2026), n / 10 / CLAIMS.sum()) | {2026: 1}
    inputs = {"exposure": exposure, "gates": "warn"} | inputs
    return ts.fit_listing(table, "Loss", "Year", reporting_threshold=0.5 * unit, **inputs)


def view(times=1.0, curve=3, unit=1.0):
    profile = pd.DataFrame(designs.PROFILE) * [unit, unit * times]
    return ts.exposure_rate(profile, curve, "SI", expected_loss="Loss")


@pytest.fixture(scope="module")
def book():
    return listing(60)


pytestmark = pytest.mark.filterwarnings("ignore::tailstat.core.errors.RefusalWarning")


def test_a_smaller_error_brings_the_blend_to_the_view(book):
    errors = (0.01, 0.1, 0.5)
    tables = [ts.blend(book, view(1.3), error=error).compare(LAYERS) for error in errors]
    gaps = [abs(np.log(t["blend"] / t["exposure"])[0]) for t in tables]
    assert gaps == sorted(gaps)
    assert gaps[0] < 0.03


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_a_weight_gives_that_mean_of_the_two_views(book, weight):
    table = ts.blend(book, view(2), weight=weight).compare(LAYERS)
    mean = weight * table["experience"] + (1 - weight) * table["exposure"]
    assert table["blend"].tolist() == pytest.approx(mean.tolist(), rel=1e-4)
    assert table["credibility"].tolist() == pytest.approx(4 * [weight], abs=2e-3)
    for name, end in ((n, e) for n in ("exposure", "experience") for e in ("_lower", "_upper")):
        if weight == (name == "experience"):
            assert table["blend" + end][:2].tolist() == pytest.approx(
                table[name + end][:2], rel=0.03
            )


def test_many_claims_overrule_a_wrong_view():
    both = ts.blend(listing(20_000), view(3, curve=5))
    assert both.price(LAYERS)["expected_loss"].tolist() == pytest.approx(TRUE, rel=0.12)


@pytest.mark.parametrize("times", [1e-3, 0.1, 10, 1e3])
def test_a_view_that_is_far_off_is_a_conflict_and_loses_its_weight(book, times):
    both = ts.blend(book, view(times))
    assert both.conflict
    with pytest.warns(ts.TailWarning, match="conflict"):
        assert both.price("1 xs 1")["expected_loss"].item() == pytest.approx(TRUE[0], rel=0.5)
    assert both.compare("1 xs 1")["conflict"].item()
    assert not ts.blend(book, view(times), accept="conflict").conflict


def test_a_sound_view_is_no_conflict_and_narrows_the_top_layer(book):
    both = ts.blend(book, view())
    top = both.compare(LAYERS).iloc[-1]
    assert not both.conflict
    assert top["blend_lower"] < TRUE[-1] < top["blend_upper"]
    widths = [top[f"{name}_upper"] - top[f"{name}_lower"] for name in ("blend", "experience")]
    assert widths[0] < widths[1]
    assert both.price("20 xs 20")["expected_loss"].item() == 0


def test_the_draws_are_centred_on_the_estimate_down_to_the_floor(book):
    count = ts.blend(book, view()).claims_above(0.5).iloc[0]
    centre = np.sqrt(count["claims_lower"] * count["claims_upper"])
    assert centre == pytest.approx(count["claims"], rel=0.025)


def test_the_unit_changes_nothing(book):
    layers = [ts.Layer(3e6, 2e6)]
    large = ts.blend(listing(60, unit=1e6), view(unit=1e6)).price(layers)["expected_loss"].item()
    small = ts.blend(book, view()).price("3 xs 2")["expected_loss"].item()
    assert large == pytest.approx(1e6 * small, rel=1e-6)


def test_claims_above_the_largest_risk_are_not_priced_at_nothing():
    both = ts.blend(listing(60, extra=[35, 60]), view())
    assert "claims beyond the profile" in " ".join(both.verdict.reasons)
    row = both.compare("30 xs 30").iloc[0]
    assert row["exposure"] == 0
    assert row["blend"] == pytest.approx(row["experience"], rel=1e-3)


def test_uneven_years_and_late_reports_are_carried_through():
    claims, inputs, per_year = ts.datasets.simulate_listing(3000)
    profile, columns = ts.datasets.simulate_profile(3000)
    rated = ts.exposure_rate(profile, **columns | {"loss_ratio": 0.8})
    both = ts.blend(ts.fit_listing(claims, **inputs), rated)
    true = per_year * 0.5e6**2 * (1 / 1e6 - 1 / 2e6)
    assert both.price("1m xs 1m")["expected_loss"].item() == pytest.approx(true, rel=0.08)
    assert both.net("1m xs 1m, 90@0%").quantile(0.99) < both.quantile(0.99)


def test_a_surplus_inures_in_the_blend(book):
    programme = ts.Programme([ts.Surplus(line=5, lines=9), "3 xs 2"])
    table = ts.blend(book, view(), weight=0).compare(programme)
    assert table["blend"][1] == pytest.approx(0.859081, rel=1e-4)
    assert table["burning_cost"].isna().all()
    assert 0 < table["experience"][1] < book.price("3 xs 2")["expected_loss"].item()


def test_a_market_severity_can_be_the_view(book):
    market = ts.annual_loss(stats.pareto(1.6, scale=0.25), claims_per_year=20)
    row = ts.blend(book, market, error=0.1).compare("50 xs 50").iloc[0]
    assert row["exposure"] / 3 < row["blend"] < 3 * row["exposure"]


@pytest.mark.parametrize(("pile", "refused"), [(8.0, False), (6.0, True)])
def test_a_pile_refuses_the_blend_unless_the_view_has_total_losses_there(pile, refused):
    amounts = np.minimum(0.5 / np.linspace(0.005, 0.995, 80) ** 1.1, pile)
    table = {"Year": 2016 + 7 * np.arange(80) % 10, "Loss": amounts}
    piled = ts.fit_listing(table, "Loss", "Year", reporting_threshold=0.5)
    row = ts.blend(piled, view()).compare("10 xs 10").iloc[0]
    assert np.isnan(row["experience"])
    assert np.isnan(row["blend"]) == refused


def test_a_refused_view_refuses_the_blend(book):
    doubted = ts.exposure_rate({"Band": ["0 - 8", "8+"], "Premium": [19, 1]}, 3, loss_ratio=0.6)
    assert np.isnan(ts.blend(book, doubted).price("3 xs 2")["expected_loss"].item())


def model(amounts, claims, dispersion=1.0, development=0.0):
    ones = np.ones(amounts.size)
    seen = Observed(amounts, ones / 2, ones, ones < 0, np.array([0.5]), np.array([10.0]))
    return Model(claims, 0.25, seen, 0.5, dispersion, development * np.eye(2))


@pytest.mark.parametrize("doubt", [{"dispersion": 10.0}, {"development": 0.2}])
def test_a_doubtful_listing_has_less_weight(doubt):
    amounts = np.random.default_rng(0).choice(SIZES, 100, p=CLAIMS / CLAIMS.sum())
    plain, doubted = (model(amounts, view().claims, **more) for more in ({}, doubt))
    assert 0 < doubted.estimate[0] < 0.7 * plain.estimate[0]


@pytest.mark.parametrize(
    ("design", "most"), [("as stated", 0.85), ("wrong curve", 0.95), ("three times stated", 0.5)]
)
def test_the_blend_beats_exposure_and_its_intervals_hold(design, most):
    rng, base, errors, held = np.random.default_rng(1), view().claims, [], []

    def costs(curve):
        return np.log(designs.costs(curve))

    for _ in range(40):
        sizes, claims = designs.truth(design, rng)
        true = np.log(np.clip(sizes - designs.EDGES[:, :1], 0, np.diff(designs.EDGES)) @ claims)
        found = model(
            rng.choice(sizes, rng.poisson(10 * claims.sum()), p=claims / claims.sum()), base
        )
        errors.append(np.vstack([costs(found.tilt.curve(found.estimate)), costs(base)]) - true)
        below = np.mean(costs(found.tilt.curve(found.draws(100, rng))) < true, axis=0)
        held.append(abs(below - 0.5) < 0.45)
    blended, exposure = np.sqrt(np.mean(np.square(errors), axis=0))
    assert np.all(blended < most * exposure)
    assert np.mean(held) >= 0.8


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda book: ts.blend(view(), book), "comes before the view"),
        (lambda book: ts.blend(book, view().net("3 xs 2")), "Blend the gross year"),
        (lambda book: ts.blend(book, view(unit=1e-3)), "one unit"),
        (lambda book: ts.blend(book, view(), weight=30), "write 30%"),
        (lambda book: ts.blend(book, view(), error=25), "write 25%"),
        (lambda book: ts.blend(book, view()).price("1 xs 0.2"), "attaches below"),
    ],
)
def test_a_slip_is_refused(book, make, message):
    with pytest.raises(ts.InputError, match=message):
        make(book)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_total_losses_that_happen_to_add_up_are_no_subtotal(unit):
    amounts = unit * np.random.default_rng(0).uniform(0.8, 2.5, 40)

    def findings(run):
        table = pd.DataFrame({"Loss": np.insert(amounts, 20, [*run, sum(run)])})
        return [found.name for found in ts.audit(table, "Loss").findings]

    assert "sums" not in findings(unit * np.array([3.0, 1, 3, 1]))
    years = pd.DataFrame({"Loss": [8 * unit, *amounts, *unit * np.array([3.0, 1, 3, 1])]})
    years["Year"] = [2016, *np.repeat(range(2017, 2028), 4)]
    assert "sums" not in [found.name for found in ts.audit(years, "Loss").findings]
    assert "sums" in findings(unit * np.array([3.123457, 1.2, 2.9, 1.1]))


def test_every_measure_of_a_blend_in_conflict_warns(book):
    both = ts.blend(book, view(20))
    assert both.conflict
    for measure in (both.mean, lambda: both.price(LAYERS), lambda: both.net(LAYERS).quantile(0.9)):
        with pytest.warns(RefusalWarning, match="exposure expects"):
            measure()


def test_a_year_whose_one_claim_is_large_says_nothing_of_the_threshold():
    small = 0.5 + 0.5 * np.random.default_rng(0).exponential(0.3, 27)
    table = {"Year": [*np.repeat(range(2016, 2025), 3), 2025], "Loss": [*small, 20]}
    found = ts.fit_listing(table, "Loss", "Year", reporting_threshold=0.5).submission.audit.findings
    assert "reporting_threshold" not in [one.name for one in found]


def test_a_clean_first_year_that_is_left_out_is_named():
    def notes(**inputs):
        return " ".join(listing(30, exposure=exposure, **inputs).verdict.notes)

    exposure = dict.fromkeys(range(2015, 2027), 1.0)
    assert "period=(2015, 2025)" in notes()
    assert "clean year" not in notes(period=(2016, 2025))
