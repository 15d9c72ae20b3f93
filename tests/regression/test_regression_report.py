"""The report's sections on the drivers of the tail and on candidate tails."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.report.blocks import Chart
from tailstat.report.tail.drivers import drivers_section
from tailstat.report.tail.ranking import ranking_section
from tailstat.report.tail.study import Study


@pytest.fixture(scope="module")
def claims():
    rng = np.random.default_rng(30)
    lawyer, size = rng.random(6000) < 0.5, rng.normal(size=6000)
    amount = np.exp(0.8 * size + rng.standard_exponential(6000) * np.where(lawyer, 0.8, 0.4))
    return pd.DataFrame({"amount": 1000 * amount, "lawyer": lawyer, "size": size})


def draw_all(section):
    return [block.draw() for block in section.blocks if isinstance(block, Chart)]


def test_drivers_name_the_tail_effect_and_not_the_scale_effect(claims):
    section = drivers_section(Study.of(claims, "amount"), ["lawyer", "size"])
    assert "heavier with lawyer" in section.blocks[0].text and "size" not in section.blocks[0].text
    assert "Pareto alpha" in section.blocks[0].text
    effect = section.blocks[2].frame.iloc[0]
    assert effect["shape_factor_lower"] < effect["shape_factor"] < effect["shape_factor_upper"]
    assert effect["shape_factor"] == pytest.approx(2, rel=0.2)
    assert len(draw_all(section)) == 2


def test_ranking_sets_round_shapes_against_the_fit(claims):
    section = ranking_section(Study.of(claims, "amount"))
    table = next(block.frame for block in section.blocks if hasattr(block, "frame"))
    assert {"the fitted tail", "Pareto alpha 1.2 (shape 0.8)"} <= set(
        table["name"][table["tied_with_best"]]
    )
    assert len(draw_all(section)) == 2
    tables = {block.name: block.frame for block in section.blocks if hasattr(block, "frame")}
    assert tables["weighted_ranking"]["name"].tolist() == ["the fitted tail", "a lognormal law"]
    assert set(tables["exceedance_counts"].query("miscounted")["name"]) == {"a lognormal law"}


def test_drivers_are_right_on_scenario_c():
    data = ts.datasets.simulate_tail_index("C", 5000, 0)
    section = drivers_section(Study.of(data.X.assign(y=data.y), "y"), list(data.X))
    assert np.abs(section.model.coef_ - data.coef).max() < 0.14
    lead = section.blocks[0].text
    assert "heavier with higher x3" in lead and "lighter with higher x5" in lead


def test_policies_without_a_loss_are_left_out_and_deductibles_allowed_for(claims):
    frame = claims.assign(amount=claims["amount"] * (claims.index % 4 == 0))
    section = drivers_section(Study.of(frame, "amount", explained=True), ["size"])
    assert section.model.n_exceedances_ == 255 and "No feature clearly" in section.blocks[0].text
    deductible = np.where(claims.index % 2, 0, 20_000)
    frame = claims.assign(deductible=deductible)[claims["amount"] > deductible]
    study = Study.of(frame, "amount", deductible="deductible")
    assert "heavier with lawyer" in drivers_section(study, ["lawyer", "size"]).blocks[0].text
    with pytest.raises(ts.InputError, match="deductible"):
        ranking_section(study)


@pytest.mark.parametrize("build", [ranking_section, lambda s: drivers_section(s, ["lawyer"])])
def test_lower_tails_are_refused(claims, build):
    with pytest.raises(ts.InputError, match="upper tails"):
        build(Study.of(claims, "amount", side="lower"))
