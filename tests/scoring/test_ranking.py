"""Rankings, their stable range and their paired comparisons."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailstat as ts
from benchmarks.scoring_accuracy import CANDIDATES, equally_good
from tailstat.datasets.scoring_designs import simulate_heavy_tail
from tailstat.scoring.curves import curve, influences
from tailstat.scoring.laws import Pareto
from tailstat.scoring.top import Top


@pytest.fixture(scope="module")
def losses():
    return simulate_heavy_tail("frechet", 4000, 0.4, random_state=2)


@pytest.mark.parametrize("scaling", ["none", "linear", "periodic"])
@pytest.mark.parametrize("law", ["frechet", "burr"])
def test_the_true_shape_wins_whatever_the_scaling(law, scaling):
    samples = (simulate_heavy_tail(law, 100_000, 1.0, scaling, 200 + seed) for seed in range(4))
    assert [ts.rank_tails(x, CANDIDATES).best for x in samples] == [1.0] * 4


def test_paired_comparisons_hold_their_size_and_have_power():
    equal, told, powered = [0.8, equally_good(0.8)], [], []
    for seed in range(400):
        x = simulate_heavy_tail("pareto", 600, random_state=5000 + seed)
        table = ts.rank_tails(x, [*equal, 1.0, 1.5], k=500).comparisons
        apart = {(a, b) for a, b in table[table["distinguished"]][["better", "worse"]].to_numpy()}
        told.append(
            any("Pareto 0.8" in pair and f"Pareto {equal[1]:.4g}" in pair for pair in apart)
        )
        powered.append(("Pareto 1", "Pareto 1.5") in apart)
    assert 0.06 < np.mean(told) <= 0.135 and np.mean(powered) > 0.9


@pytest.mark.parametrize("exponent", [None, 1.0])
def test_the_error_of_a_mean_over_k_matches_its_spread(exponent):
    k, laws, gaps, errors = np.arange(40, 200, 20), [Pareto(0.3), Pareto(0.6)], [], []
    for seed in range(400):
        top = Top.of(simulate_heavy_tail("pareto", 300, 0.4, random_state=seed))
        gaps.append(np.subtract(*(curve(law, top, k, exponent).mean() for law in laws)))
        errors.append(np.sum(np.subtract(*influences(laws, top, k, exponent)) ** 2))
    assert np.sqrt(np.mean(errors)) == pytest.approx(np.std(gaps), rel=0.1)


def test_bands_are_the_papers(losses):
    row = ts.rank_tails(losses, [0.3, 0.5], k=100, confidence=0.95).curves.iloc[1]
    assert row["score_upper"] - row["score"] == pytest.approx(1.959964 * 1.5 / 10)
    ranking = ts.rank_tails(losses, [0.3, 0.5], "crps", k=100)
    assert ranking.curves["score_upper"].isna().tolist() == [False, True]
    assert "no variance under Pareto 0.5" in ranking.notes[0]


def test_the_stable_range_stays_inside_the_pareto_part():
    rng = np.random.default_rng(3)
    x = np.append(1 + rng.pareto(1.0, 800), rng.uniform(0.9, 1, 19_200))
    ranking = ts.rank_tails(x, [0.2, 0.5, 1.0, 1.6])
    assert ranking.best == 1.0 and 100 < ranking.stable_range[1] < 800
    assert ts.rank_tails(x, [0.2, 0.5, 1.0, 1.6], k=range(10, 5000)).best < 1.0


def test_the_score_is_the_mean_of_the_curve_over_the_range(losses):
    ranking = ts.rank_tails(losses, [0.4], k="all", stable_range=(50, 80))
    assert ranking.k.tolist() == list(range(1, 4000))
    assert ranking.table["score"][0] == pytest.approx(
        ts.tail_score(losses, 0.4, range(50, 81)).mean()
    )


@pytest.mark.parametrize("rule", ["log", "crps", "energy"])
def test_best_is_the_candidate_as_it_was_passed(losses, rule):
    truth = stats.invweibull(2.5)
    ranking = ts.rank_tails(losses, {"light": stats.expon(), "true": truth, "heavy": 0.8}, rule)
    assert ranking.best is truth and ranking.table["name"][0] == "true"
    assert not ranking.table.set_index("name").loc["heavy", "tied_with_best"]


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_and_row_order_change_nothing(losses, factor):
    one = ts.rank_tails(losses, [0.3, 0.4, stats.lognorm(1)])
    other = ts.rank_tails(losses[::-1] * factor, [0.3, 0.4, stats.lognorm(1, scale=factor)])
    assert one.stable_range == other.stable_range
    pd.testing.assert_frame_equal(*(r.table.drop(columns="name") for r in (one, other)))


def test_scores_that_do_not_exist_are_left_unranked(losses):
    with pytest.warns(ts.TailWarning, match="CRPS does not exist for Pareto 1.2"):
        ranking = ts.rank_tails(losses, [1.2, 0.4], "crps")
    assert ranking.tied == [0.4] and ranking.table.iloc[1][["rank", "score"]].isna().all()
    with pytest.raises(ts.InputError, match="does not exist"):
        ts.rank_tails(losses, [1.0, 1.2], "crps")


def test_a_candidate_that_rules_out_a_loss_comes_last(losses):
    ranking = ts.rank_tails(losses, [stats.uniform(0, 5), 3.0])
    assert ranking.tied == [3.0] and ranking.table["score"][1] == -np.inf


def test_a_fitted_tail_limits_k(losses):
    fit = ts.fit_tail(losses, threshold=3.0)
    ranking = ts.rank_tails(losses, [fit, 1.0])
    assert ranking.best is fit and ranking.k[-1] == fit.n_exceedances - 1


def test_a_limit_misleads_unless_it_is_declared():
    x = simulate_heavy_tail("pareto", 4000, random_state=4)
    capped, options = np.minimum(x, 40), {"candidates": [0.5, 1.0, 1.5], "k": 250}
    assert ts.rank_tails(capped, **options, censored=x >= 40).best == 1.0
    ranking = ts.rank_tails(capped, **options)
    assert ranking.best == 0.5 and "policy limit" in ranking.notes[0]


def test_arguments_may_name_columns(losses):
    table = pd.DataFrame({"Paid": np.minimum(losses, 9), "Cap": 9.0, "Half": np.arange(4000) % 2})
    named = ts.rank_tails("paid", [0.3, 0.5], data=table, limit="cap", groups="half")
    plain = ts.rank_tails(
        np.minimum(losses, 9), [0.3, 0.5], censored=losses >= 9, groups=table.Half
    )
    pd.testing.assert_frame_equal(named.summary(), plain.summary())
    assert ts.tail_score("PAID", 0.4, 500, data=table) == ts.tail_score(table.Paid, 0.4, 500)


def test_groups_are_ranked_apart_and_thin_ones_are_named(losses):
    x = np.concatenate([losses, losses**3, losses[:8]])
    labels = ["$a^$"] * 4000 + ["b"] * 4000 + ["thin"] * 5 + [None] * 3
    with pytest.warns(ts.TailWarning, match="'thin' is not ranked.*3 losses without a label"):
        ranking = ts.rank_tails(x, [0.4, 1.2], groups=labels)
    assert {label: part.best for label, part in ranking.groups.items()} == {"$a^$": 0.4, "b": 1.2}
    assert ranking.summary()["group"].unique().tolist() == ["(all)", "$a^$", "b"]
    ranking.plot().canvas.draw()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([5.0] * 50, {}, "too few distinct"),
        ([1.0, 2.0] * 50, {}, "too few distinct"),
        (np.arange(1.0, 30), {}, "needs 40 losses"),
        (-np.arange(100.0), {}, "above zero"),
        ([np.nan, *range(100)], {}, 'missing="drop"'),
        (range(100), {"stable_range": (20, 10)}, "first and a last"),
        (range(100), {"k": [10, 20], "stable_range": (12, 15)}, "no value of k"),
        (range(100), {"groups": [1, 2]}, "a label for each"),
        (range(100), {"candidates": []}, "no candidates"),
    ],
)
def test_bad_input_gets_a_clear_error(x, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.rank_tails(x, **{"candidates": [0.5, 1.0], **options})


@pytest.mark.parametrize("paper_range", [False, True])
def test_usautobi_is_ranked_as_in_the_paper(data_dir, paper_range):
    claims = ts.datasets.load_usautobi()

    def order(rows):
        x = claims["LOSS"][rows]
        k = range(10, len(x) // 4 + 1) if paper_range else None
        return ts.rank_tails(x, [0.3, 0.5, 0.8, 1.0, 1.3], k=k).table["pareto_shape"].tolist()

    whole = order(claims["LOSS"] > 0)
    assert set(whole[:2]) == {0.8, 1.0} and whole[2:] == [1.3, 0.5, 0.3]
    for rows in (claims["CLMSEX"] == "F", claims["CLMSEX"] == "M", claims["ATTORNEY"] == 1):
        assert set(order(rows)[:2]) == {0.8, 1.0}
    assert order(claims["ATTORNEY"] == 0)[0] == 0.5
