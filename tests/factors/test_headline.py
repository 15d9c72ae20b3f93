"""The report's sentence on relativities says when they may be chance."""

from types import SimpleNamespace

import pandas as pd
import pytest

from tailstat.factors.relativities import Relativities
from tailstat.report.tail.relativities import _lead


@pytest.mark.parametrize(("lower", "chance"), [(0.9, True), (1.1, False)])
def test_a_factor_whose_intervals_all_hold_1_may_be_chance(lower, chance):
    table = pd.DataFrame({"factor": "use", "level": ["fleet", "van"], "exposure": 100.0}).assign(
        adjusted_relativity=[1.3, 0.7],
        adjusted_relativity_lower=[lower, 0.4],
        adjusted_relativity_upper=[1.6, 1.1],
    )
    model = SimpleNamespace(verdict_=SimpleNamespace(supported=True))
    found = Relativities(table, 1000.0, 5000.0, 10.0, 10.0, 0.9)
    assert ("may be chance" in _lead(SimpleNamespace(confidence=0.9), found, model)) is chance
