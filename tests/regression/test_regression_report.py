"""The report's sections on the drivers of the tail and on candidate tails."""

import numpy as np
import pandas as pd
import pytest

import tailstat as ts
from tailstat.report.blocks import Chart
from tailstat.report.drivers import drivers_section
from tailstat.report.ranking import ranking_section
from tailstat.report.study import Study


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
    effect = section.blocks[2].frame.iloc[0]
    assert effect["shape_factor_lower"] < effect["shape_factor"] < effect["shape_factor_upper"]
    assert effect["shape_factor"] == pytest.approx(2, rel=0.2)
    assert len(draw_all(section)) == 2


def test_ranking_sets_round_shapes_against_the_fit(claims):
    section = ranking_section(Study.of(claims, "amount"))
    table = next(block.frame for block in section.blocks if hasattr(block, "frame"))
    assert {"the fitted tail", "Pareto 0.8"} <= set(table["name"][table["tied_with_best"]])
    assert len(draw_all(section)) == 2


@pytest.mark.parametrize("build", [ranking_section, lambda s: drivers_section(s, ["lawyer"])])
def test_high_deductibles_and_lower_tails_are_refused(claims, build):
    frame = claims.assign(deductible=np.where(claims.index % 20, 0, claims["amount"] * 0.9))
    with pytest.raises(ts.InputError, match="deductible"):
        build(Study.of(frame, "amount", deductible="deductible"))
    with pytest.raises(ts.InputError, match="upper tails"):
        build(Study.of(claims, "amount", side="lower"))
