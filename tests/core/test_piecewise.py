"""The piecewise Pareto distribution, against scipy and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from tailstat.core.piecewise import ParetoBands, PiecewiseTail

KNOTS, ALPHAS = np.array([1.0, 2.0, 5.0, 20.0]), np.array([0.5, 1.0, 2.0, 3.0])
TAIL = PiecewiseTail.of(ParetoBands(KNOTS, ALPHAS), 1.0)


def survival(x):
    return np.prod((np.clip(x, KNOTS, [2, 5, 20, np.inf]) / KNOTS) ** -ALPHAS)


def test_one_alpha_throughout_is_a_pareto_distribution():
    tail, law = PiecewiseTail.of(ParetoBands(KNOTS, np.full(4, 2.5)), 1.0), stats.pareto(2.5)
    levels = [0.01, 0.9, 0.99999]
    assert tail.quantile(levels) == pytest.approx(law.ppf(levels))
    assert tail.sf([0.5, 3, 100]) == pytest.approx(law.sf([0.5, 3, 100]))
    assert (tail.mean(), tail.layer_sd(0)) == pytest.approx((law.mean(), law.std()))
    assert (tail.shape, tail.scale, tail.exceedance_rate) == pytest.approx((0.4, 0.4, 1))


@pytest.mark.parametrize(("attachment", "limit"), [(0, 0.5), (0.5, 3), (2, 3), (4, 60), (30, 10)])
def test_layers_match_quadrature(attachment, limit):
    def integral(weight):
        def height(y):
            return weight(y) * survival(attachment + y)

        return integrate.quad(height, 0, limit, points=np.clip(KNOTS - attachment, 0, limit))[0]

    mean, square = integral(lambda y: 1), integral(lambda y: 2 * y)
    assert TAIL.layer(attachment, limit) == pytest.approx(mean)
    assert TAIL.layer_sd(attachment, limit) ** 2 == pytest.approx(square - mean**2, abs=1e-9)


def test_each_row_answers_as_it_would_alone():
    rows = PiecewiseTail.of(ParetoBands(KNOTS, np.array([2 * ALPHAS, ALPHAS])), 1.0)
    assert rows.quantile([0.3, 0.999])[1] == pytest.approx(TAIL.quantile([0.3, 0.999]))
    assert rows.expected_shortfall(0.9)[1] == pytest.approx(TAIL.expected_shortfall(0.9))
    assert rows.sf([3.0, 7.0]) == pytest.approx([survival(3) ** 2, survival(7)])
    assert rows.take(slice(1, 2)).layer(2, 30) == pytest.approx([TAIL.layer(2, 30)])
    assert TAIL.alpha_at([1, 4.9, 5, 1e9]).tolist() == [0.5, 1, 2, 3]
