import numpy as np
import pytest
from scipy import stats

import tailstat as ts
from tailstat.pricing import Layer, annual_loss


@pytest.mark.parametrize(
    ("text", "layer"),
    [
        ("5m xs 5m, 2@100%, aad 1m", Layer(5e6, 5e6, 1, 1e6, reinstatements=[1, 1])),
        ("1,500,000 XS 250,000,1 free,1 @ 50%", Layer(1.5e6, 2.5e5, reinstatements=[0, 0.5])),
        ("3 xs 2; aal 6; share 12.5%", Layer(3, 2, share=0.125, aggregate_limit=6)),
        ("unlimited xs 1.234567m", Layer(np.inf, 1_234_567)),
        ("1m xs 1m, no reinstatements", Layer(1e6, 1e6, reinstatements=[])),
        ("1m xs 0, 1 free, unlimited@100%", Layer(1e6, 0, 1, 0, None, [0], 1)),
        ("stop loss 20m xs 60m", Layer(2e7, 6e7, stop_loss=True)),
    ],
)
def test_a_layer_is_read_from_text_and_written_back(text, layer):
    assert Layer.parse(text) == layer == Layer.parse(str(layer))


def test_a_year_s_recovery_follows_the_terms():
    layer = Layer(5, 5, share=0.5, aggregate_deductible=1, reinstatements=[1])
    assert layer.per_claim([4, 7, 30]).tolist() == [0, 2, 5]
    assert layer.recovery([0.5, 7, 99]).tolist() == [0, 3, 5]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Layer(0, 1), "limit must be greater than 0"),
        (lambda: Layer(1, -1), "attachment must be zero or more"),
        (lambda: Layer(1, 1, share=50), "pass 0.5"),
        (lambda: Layer(1, 1, reinstatements=2), "must list the rate of each"),
        (lambda: Layer(1, 1, reinstatements=[100]), "pass 1"),
        (lambda: Layer(np.inf, 1, reinstatements=[1]), "cannot be reinstated"),
        (lambda: Layer(1, 1, aggregate_deductible=1, stop_loss=True), "already annual"),
        (lambda: Layer.parse("5m over 5m"), "Write it like"),
        (lambda: Layer.parse("5m xs 5m, 2@100"), "cannot read '2@100'"),
        (lambda: Layer.parse("5m xs 5m, aad 1m, aad 2m"), "cannot read 'aad 2m'"),
    ],
)
def test_bad_terms_are_named(make, message):
    with pytest.raises(ts.InputError, match=message):
        make()


def test_layers_may_overlap_only_within_the_whole():
    year = annual_loss(stats.pareto(2), 10)
    with pytest.raises(ts.InputError, match="'3 xs 2' and '5 xs 4' overlap"):
        year.net(["3 xs 2", "5 xs 4"])
    with pytest.raises(ts.InputError, match="overlap"):
        year.price(["3 xs 2", "5 xs 4", "stop loss 5 xs 20"])
    shared = year.ceded(["3 xs 2, share 40%", "3 xs 2, share 60%"])
    assert shared.quantile(0.9) == pytest.approx(year.ceded("3 xs 2").quantile(0.9))
    assert year.net([Layer(0.2, 0.1), Layer(1, 0.3)]).mean() < year.mean()
