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
        ("Stop-loss 30% xs 80%, premium 120m", Layer(36e6, 96e6, stop_loss=True)),
        ("€5,000,000 xs €5,000,000", Layer(5e6, 5e6)),
        ("5M x 5M", Layer(5e6, 5e6)),
        ("5mxs5m", Layer(5e6, 5e6)),
        ("5m in excess of 5m, 1m AAD", Layer(5e6, 5e6, aggregate_deductible=1e6)),
        ("12,5% of 5m excess of 5m", Layer(5e6, 5e6, share=0.125)),
        ("10 Mio. xs 5 Mio.", Layer(1e7, 5e6)),
        ("2,5m xs 2,5m,2@100%", Layer(2.5e6, 2.5e6, reinstatements=[1, 1])),
        ("1m xs 500, 1 reinstatement at 100%", Layer(1e6, 500, reinstatements=[1])),
        ("500 xs 1k, two free reinstatements", Layer(500, 1000, reinstatements=[0, 0])),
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
        (lambda: Layer.parse("5m xs 5m, aad 10%"), "'10%' where an amount belongs"),
        (lambda: Layer.parse("5m xs 5m, aal 300%"), "add the premium"),
        (lambda: Layer.parse("stop loss 30% xs 80%"), "add the premium"),
        (lambda: Layer.parse("500.000 xs 1m"), "is 500000 or 500"),
        (lambda: Layer.parse("2 xs 2m"), "its limit as 2, without the k or m"),
        (lambda: Layer.parse("750 xs 250k"), "its limit as 750"),
        (lambda: Layer.parse("5m xs 5"), "its attachment as 5"),
        (lambda: Layer.parse("5m xs 5m, aad 1"), "its aggregate deductible as 1"),
        (lambda: Layer.parse("5m xs 5m, no reinstatements, 2@100%"), "contradict"),
        (lambda: Layer.parse("5m xs 5m, unlimited free, 2@100%"), "contradict"),
        (lambda: Layer.parse("5m xs 5m, 2 reinstatements"), "does not say what"),
        (lambda: Layer.parse("5m xs 5m, share 50"), "write 50%"),
        (lambda: Layer.parse("50% of 5m xs 5m, share 20%"), "cannot read 'share 20%'"),
        (lambda: Layer.parse("EUR 5m xs USD 5m"), "mixes the currencies"),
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


def test_every_cost_per_claim_takes_a_layer_or_its_text():
    losses = 1e5 * np.random.default_rng(0).pareto(2, 1500)
    fit = ts.fit_tail(losses)
    cost = fit.layer(1e5, 5e5)
    assert fit.layer("500k xs 100k") == fit.layer(Layer(5e5, 1e5)) == cost
    assert fit.layer(["500k xs 100k", Layer(1e6, 6e5)]).tolist() == [cost, fit.layer(6e5, 1e6)]
    assert fit.interval("layer", "500k xs 100k") == fit.interval("layer", 1e5, 5e5)
    assert fit.layer_sd("500k xs 100k") == fit.layer_sd(1e5, 5e5)
    assert ts.price_layers(fit, "500k xs 100k")["expected_cost"].item() == cost
    assert ts.predict_table(fit, layers=Layer(5e5, 1e5))["layer_500000_xs_100000"].item() == cost
    report = ts.build_report({"Loss": losses}, "Loss", layers=[Layer(5e5, 1e5)], brief=True)
    assert report.tables()["layers"]["expected_cost"].item() == pytest.approx(cost)
    with pytest.warns(ts.TailWarning, match="before its annual terms"):
        assert fit.layer("500k xs 100k, 1@100%") == cost
    with pytest.raises(ts.InputError, match="not a plain layer"):
        fit.layer("stop loss 1m xs 1m")
    with pytest.raises(ts.InputError, match="has its own limit"):
        fit.layer("500k xs 100k", 1e6)


def test_samples_are_new_unless_they_are_seeded():
    losses = np.random.default_rng(0).pareto(2, 1500)
    for fit in (ts.fit_tail(losses), ts.fit_gev(losses.reshape(50, 30).max(axis=1))):
        assert abs(stats.spearmanr(fit.sample(2000), fit.sample(2000))[0]) < 0.15
        assert np.array_equal(fit.sample(5, random_state=1), fit.sample(5, random_state=1))
