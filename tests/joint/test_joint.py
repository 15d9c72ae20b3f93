"""`fit_joint` against known truths and real claims."""

import json
from functools import cache

import numpy as np
import pytest

import tailstat as ts
from benchmarks.joint_accuracy import LIMIT, TRUTH
from tailstat.core.body import GridBody
from tailstat.datasets.expenses import EXPENSE, LOSS, amount_at, simulate_loss_and_alae
from tailstat.joint.copulas import COPULAS
from tailstat.joint.model import Models
from tests.surface.conftest import run  # noqa: F401

PARTS = ["Loss", "ALAE"]


@cache
def fitted(design="gumbel", n=1500, limits=(np.inf,), **options):
    return ts.fit_joint(simulate_loss_and_alae(n, design, limits), PARTS, limit="Limit", **options)


def true_margin(margin):
    chances = np.linspace(1 - 1e-9, 0.15, 2000)
    amounts = amount_at(chances, margin)
    scale = (amount_at(0.015, margin) - amounts[-1]) * margin[2] / (10 ** margin[2] - 1)
    return ts.Tail(amounts[-1], scale, margin[2], 0.15, GridBody(amounts, 1 - chances)).splice()


@pytest.mark.parametrize(("design", "family"), [("gauss", 0), ("gumbel", 1), ("t", 2)])
def test_the_formulas_give_the_truth_from_the_true_model(design, family):
    tau = 1 - 1 / 1.45 if design == "gumbel" else 2 / np.pi * np.arcsin(0.47)
    margins = true_margin(LOSS), true_margin(EXPENSE)
    model = Models(margins, np.array([family]), np.array([tau]), np.ones(1))
    total, pro_rata, included, both, given = TRUTH[design]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    found = [
        model.sum_sf(np.array([[total]]), np.inf),
        model.pro_rata(5e5, 5e5, LIMIT),
        model.sum_sf(1.5e6 + 5e5 * nodes[None], LIMIT) @ weights * 5e5,
        model.both(np.array([[0.01]]), np.array([[0.01]])),
        model.both(np.array([[0.005]]), model.sf(1, np.array([[given]]))),
    ]
    expected = [0.001, pro_rata, included, both, 0.0025]
    assert [value.item() for value in found] == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("name", COPULAS)
def test_a_density_is_the_slope_of_the_conditional_chance(name):
    copula, p, q, tau = COPULAS[name], np.array([0.001, 0.1]), np.array([0.02, 0.6]), np.array(0.4)
    slope = (copula.given(p, q + 1e-6, tau) - copula.given(p, q - 1e-6, tau)) / 2e-6
    assert np.exp(copula.log_density(p, q, tau)) == pytest.approx(slope, rel=1e-5)


def test_limits_on_many_claims_leave_the_dependence_and_the_layer_as_they_are():
    joint = fitted(n=20_000, limits=(1e5, 1e5, 1e6), gates="warn")
    assert joint.verdict.supported
    assert joint.summary().loc["logistic", "tau"] == pytest.approx(0.31, abs=0.02)
    cost = joint.layer_cost("1m xs 1m", "included", LIMIT)
    assert cost == pytest.approx(TRUTH["gumbel"][2], rel=0.25)


def test_the_answers_agree_with_each_other_and_with_the_small_claims():
    joint = fitted()
    loss, alae = joint.values.T
    both = joint.sf([3e5, 1e5])
    assert joint.given("loss", 3e5).sf(1e5) * joint.sf([3e5, 0]) == pytest.approx(both, rel=0.003)
    assert joint.given("ALAE", 1e5).sf(3e5) * joint.sf([0, 1e5]) == pytest.approx(both, rel=0.003)
    assert joint.sf([1e4, 5e3]) == pytest.approx(np.mean((loss > 1e4) & (alae > 5e3)), abs=0.01)
    assert joint.total().quantile(0.5) == pytest.approx(np.median(loss + alae), rel=0.04)
    whole = joint.margins["Loss"].layer(0, LIMIT) + joint.margins["ALAE"].mean()
    assert joint.total(LIMIT).mean() == pytest.approx(whole, rel=0.02)
    assert joint.layer_cost((0, np.inf), "pro rata", LIMIT) == pytest.approx(whole, rel=0.02)
    assert joint.layer_cost("1m xs 1m", "pro rata", LIMIT) == 0


def test_unit_and_row_order_change_nothing():
    claims = simulate_loss_and_alae()[::-1] * 1e-6
    found = ts.fit_joint(claims, PARTS).interval("sf", [0.3, 0.1])
    assert found == pytest.approx(fitted().interval("sf", [3e5, 1e5]), rel=1e-4)


def test_a_total_is_a_severity_and_saves(tmp_path):
    total = fitted().total(LIMIT)
    ts.save(total, tmp_path / "total.tailstat")
    bounds = ts.load(tmp_path / "total.tailstat").interval("layer", "1m xs 1m")
    assert bounds == total.interval("layer", "1m xs 1m")
    price = ts.annual_loss(total, 100).price("1m xs 1m").iloc[0]
    assert price["expected_loss"] == pytest.approx(100 * bounds[0], rel=0.02)


def test_asymmetry_refuses_conditional_answers_alone():
    joint = fitted("skew")
    assert [check.name for check in joint.verdict.checks if not check.passed] == ["symmetry"]
    with pytest.warns(ts.TailWarning, match="symmetry"):
        assert np.isnan(joint.given("Loss", 5e5).quantile(0.5))
    assert joint.total().quantile(0.999) > 1e6


def test_an_undeclared_limit_and_a_wrong_copula_are_refused():
    joint = ts.fit_joint(simulate_loss_and_alae(limits=[2e5]), PARTS)
    with pytest.warns(ts.TailWarning, match="margin Loss"):
        assert np.isnan(joint.layer_cost("1m xs 1m", "included", LIMIT))
    wrong = fitted("gauss", 20_000, copula="logistic")
    assert any(reason.startswith("joint counts") for reason in wrong.verdict.reasons)


def test_real_claims_with_limits_and_with_zeros(data_dir):
    joint = ts.fit_joint(ts.datasets.load_lossalaefull(), PARTS, limit={"Loss": "Limit"})
    assert joint.verdict.supported
    assert 1 / (1 - joint.summary().loc["logistic", "tau"]) == pytest.approx(1.416, abs=0.005)
    fire = ts.fit_joint(ts.datasets.load_danishmulti(), ["Contents", "Profits"])
    assert fire.chi(0.95)["chi"].item() == pytest.approx(48 / 108)
    assert np.isnan(fire.chi(0.5)["chi"].item())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(ALAE=1e8 / t["Loss"] + t["ALAE"] / 99), {}, "too few joint"),
        (lambda t: t.assign(ALAE=t["Loss"] / 10), {}, "formula of it"),
        (lambda t: t.assign(ALAE=t["ALAE"] - 1000), {}, "for ALAE, .* below zero"),
        (lambda t: t.mask(t > 5e5), {}, 'missing="drop"'),
        (lambda t: t, {"limit": {"Limit": "Loss"}}, "not a part"),
    ],
)
def test_slips_are_errors(change, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_joint(change(simulate_loss_and_alae(600)), PARTS, **options)


def test_the_command_gives_the_library_s_answers(run, tmp_path):  # noqa: F811
    simulate_loss_and_alae(limits=[LIMIT]).to_csv(tmp_path / "claims.csv", index=False)
    flags = "--loss Loss --alae ALAE --limit 1m --json --save joint.tailstat"
    status, out, _ = run("joint", "claims.csv", *flags.split(), "--layer", "1m xs 1m")
    assert status == 0
    cost = ts.load(tmp_path / "joint.tailstat").layer_cost("1m xs 1m", "included", LIMIT)
    assert json.loads(out)["layers"][0]["included"] == pytest.approx(cost)


def test_parts_in_the_wrong_order_are_doubted():
    claims = simulate_loss_and_alae(800, limits=[1e6])
    limited = ts.fit_joint(claims, PARTS[::-1], limit={"Loss": "Limit"})
    with pytest.warns(ts.TailWarning, match="only Loss had limits"):
        limited.total(limit=1e6)
    unlimited = ts.fit_joint(simulate_loss_and_alae(800), PARTS[::-1])
    with pytest.warns(ts.TailWarning, match="Loss is taken as the expenses"):
        unlimited.layer_cost("500k xs 500k", "pro rata")


def test_a_limit_may_be_text_and_is_doubted_in_thousands():
    assert fitted().total("1m").quantile(0.999) == fitted().total(1e6).quantile(0.999)
    with pytest.warns(ts.TailWarning, match="limit of 1,000 is below the Loss"):
        fitted().layer_cost("500k xs 500k", "included", limit=1000)
