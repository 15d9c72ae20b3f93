import io

import numpy as np
import pytest
from matplotlib import pyplot

import tailstat as ts
from tailstat.plots import style


def drawn(canvas):
    canvas.savefig(io.BytesIO(), format="png", dpi=30)
    return canvas


def test_a_fit_draws_four_panels_that_pyplot_would_show(losses):
    fit = ts.fit_tail(losses)
    canvas = drawn(fit.plot(name=r"$\notacommand$"))
    assert pyplot.gcf() is canvas
    assert [ax.get_title("left") for ax in canvas.axes] == [
        "Survival",
        "QQ plot",
        "Mean excess",
        "Threshold stability",
    ]
    amounts, chances = canvas.axes[0].lines[1].get_data()
    np.testing.assert_allclose(chances, fit.sf(amounts))


def test_plots_go_on_the_callers_axes(losses):
    canvas, axes = pyplot.subplots(2, 2)
    fit = ts.fit_tail(losses)
    assert fit.plot(ax=axes) is canvas and len(pyplot.get_fignums()) == 1
    with pytest.raises(ts.InputError, match="4 matplotlib axes"):
        fit.plot(ax=axes[0])


@pytest.mark.parametrize("method", ["auto", "eqd", "forwardstop", "composite"])
def test_each_rule_marks_its_threshold(method):
    values = np.random.default_rng(0).standard_t(2, 1500)
    selection = ts.select_threshold(values, method, n_resamples=20)
    for ax in drawn(selection.plot()).axes:
        assert ax.lines[-1].get_xdata()[0] == selection.threshold


@pytest.mark.parametrize(
    ("scale", "lines"), [(2.0, 1), ([1.0, 2.0, 3.0], 3), (np.arange(1.0, 52), 1)]
)
def test_a_tail_draws_its_rows_or_their_median(scale, lines):
    ax = drawn(ts.Tail(threshold=10, scale=scale, shape=0.25, rate=0.05).plot()).axes[0]
    assert len(ax.lines) == lines
    chance, amount = ax.lines[lines // 2].get_data()
    middle = ts.Tail(threshold=10, scale=np.median(scale), shape=0.25, rate=0.05)
    np.testing.assert_allclose(amount, middle.quantile(1 - chance))


def test_a_verdict_shows_its_failed_check(capped):
    texts = [text.get_text() for text in drawn(ts.fit_tail(capped).verdict.plot()).axes[0].texts]
    assert texts[texts.index("pile at the maximum") - 1] == "Failed"


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([900, 2.1e6], ["1k", "10k", "100k", "1m"]),
        ([-0.3, -0.015], ["-0.2", "-0.1", "-0.05", "-0.02"]),
    ],
)
def test_wide_ranges_get_round_ticks_of_either_sign(values, labels):
    canvas, ax = style.panel()
    style.points(ax, values, [0, 1])
    style.amounts(ax.xaxis, values)
    assert [tick.get_text() for tick in drawn(canvas).axes[0].get_xticklabels()] == labels


def test_a_name_with_an_underscore_stays_in_the_legend():
    _, ax = style.panel()
    ax.plot([0, 1], label=style.literal("_other"))
    style.legend(ax)
    assert ax.get_legend().texts[0].get_text().endswith("_other")


def test_a_legend_clears_a_label_of_two_lines():
    canvas, ax = style.panel()
    ax.plot([0, 1], label="A line")
    style.legend(ax, loc="center")
    style.label(ax, x="First\nSecond")
    drawn(canvas).draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0


def test_long_names_leave_the_plot_most_of_its_width_and_stay_apart():
    canvas, ax = style.panel()
    style.name_rows(ax, [0, 1], [f"Area[{'the lesser towns of ' * 4}{end}]" for end in "AB"])
    drawn(canvas).draw_without_rendering()
    assert ax.get_position().width > 0.55
    assert [tick.get_text()[-2] for tick in ax.get_yticklabels()] == ["A", "B"]
