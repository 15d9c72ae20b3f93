import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import r_bridge
import tailstat as ts
from r_bridge import session
from r_bridge.__main__ import main
from r_bridge.validation import page, real_data
from tailstat.evt.classical.maximum_likelihood import ClassicalFit


@pytest.fixture(scope="module")
def validation(r, data_dir):
    return r_bridge.validate()


@pytest.fixture
def only(monkeypatch, r):
    """Limit the validation to some data sets."""

    def keep(*names):
        monkeypatch.setattr(real_data, "_STUDIES", [s for s in real_data._STUDIES if s[0] in names])

    return keep


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["validate", *map(str, arguments)])
    return stop.value.code


def plant(monkeypatch, name, change):
    right = getattr(ts, name)
    monkeypatch.setattr(ts, name, lambda *args, **options: change(right(*args, **options)))


def losses():
    return 1e5 * np.random.default_rng(3).pareto(1.5, 2000)


def test_every_comparison_runs_and_none_differs(validation):
    table = validation.summary()
    assert table[table["outcome"].isin(["differs", "not run"])].to_dict("records") == []
    assert len(table.drop_duplicates(["data", "model", "call"])) >= 40
    assert set(table["package"]) == {"evd", "ismev", "quantreg", "actuar", "fitdistrplus"}
    assert {fit["call"] for fit in real_data.RECORDED["fits"].values()} <= set(table["call"])


def test_r_stops_short_where_it_is_known_to(validation):
    table = validation.summary().query("quantity == 'log-likelihood'")
    short = table[table["outcome"] == "R stopped short"].set_index(["package", "data"])
    rain, motor = short.loc["ismev", "rain"], short.loc["evd", "freMTPL2 1.2, euros"]
    assert (rain["tailstat"], rain["r"]) == pytest.approx((-461.98, -490.35), abs=0.01)
    assert motor["tailstat"] == pytest.approx(-5269.955, abs=0.001)


def test_every_fit_that_evd_has_agrees_with_a_converged_one(validation):
    table = validation.summary()
    converged = table[table["model"].str.endswith("rescaled")]
    assert {"rain", "Danish", "usautoBI", "freMTPL2 1.2, euros"} <= set(converged["data"])
    assert set(converged["outcome"]) == {"agrees"}


def test_the_output_says_whether_ismev_ran(validation):
    source = "live" if session.package_version("ismev") else "recorded"
    assert set(validation.summary().query("package == 'ismev'")["source"]) == {source}
    assert ("recorded" in validation.versions["ismev"]) == (source == "recorded")
    assert f"ismev, {source}" in page.to_html(validation)


@pytest.mark.parametrize(
    "change",
    [
        lambda fit: replace(fit, coefficients=fit.coefficients + np.array([0, 0.005])),
        lambda fit: replace(fit, loglik=fit.loglik - 1e-4),
        # A false claim to a better optimum must not pass for R's failure.
        lambda fit: replace(fit, coefficients=fit.coefficients + 0.02, loglik=fit.loglik + 5),
    ],
    ids=["shape", "likelihood", "boast"],
)
def test_a_planted_estimate_fails_the_validation(only, monkeypatch, capsys, change):
    only("lossalae")
    plant(monkeypatch, "fit_gpd", change)
    assert run("--json") == 1
    answer = json.loads(capsys.readouterr().out)
    converged = [c["outcome"] for c in answer["comparisons"] if c["model"].endswith("rescaled")]
    assert not answer["passed"]
    assert "differs" in converged
    assert "R stopped short" not in converged


def test_planted_standard_errors_fail_the_validation(only, monkeypatch):
    only("Uccle")
    right = ClassicalFit.std_errors
    monkeypatch.setattr(ClassicalFit, "std_errors", property(lambda fit: 1.03 * right.fget(fit)))
    errors = r_bridge.validate().summary().query("quantity.str.startswith('s.e.')")
    assert set(errors["outcome"]) == {"differs"}


def test_a_planted_regression_fails_the_validation(only, monkeypatch):
    class Shifted(ts.LinearQuantileRegressor):
        def fit(self, X, y):
            super().fit(X, y).intercept_ += 0.1
            return self

    only("Engel")
    monkeypatch.setattr(ts, "LinearQuantileRegressor", Shifted)
    assert run() == 1


def test_a_planted_year_fails_the_validation(only, monkeypatch):
    only("norfire")
    right = ts.annual_loss
    monkeypatch.setattr(ts, "annual_loss", lambda tail, count, d: right(tail, 1.002 * count, d))
    assert set(r_bridge.validate().summary()["outcome"]) == {"differs"}


def test_absent_data_are_not_run_and_fail_only_when_strict(only, monkeypatch, tmp_path, capsys):
    only("Danish", "Uccle")
    monkeypatch.setenv("TAILSTAT_DATA", str(tmp_path))
    assert run("--no-strict") == 0
    assert "not run: all, Danish" in capsys.readouterr().out
    assert run("--strict") == 1
    only("Danish")
    assert run("--no-strict") == 1


def test_the_page_replaces_an_earlier_one_and_no_other_file(only, tmp_path, capsys):
    only("Uccle")
    out = tmp_path / "validation.html"
    out.write_text("my notes")
    assert run("--out", out) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert out.read_text() == "my notes"
    assert run("--out", out, "--overwrite") == 0
    assert run("--out", out) == 0
    assert all(text in out.read_text() for text in ("fgev(x)", "Tolerance", ts.__version__))


def test_cross_check_covers_a_users_losses_and_awkward_names(r):
    X = pd.DataFrame({'stop("ran")': np.sqrt(np.arange(2000)), "kind": ["<b>", "a`"] * 1000})
    result = r_bridge.cross_check(losses(), 2e5, per_year=100.0, run=2.0, X=X, level=0.9)
    assert result.passed
    quantities = set(result.summary().query("outcome == 'agrees'")["quantity"])
    assert {"shape", "s.e. of loc", "clusters", "objective", 's.e. of stop("ran")'} <= quantities
    assert "<b>" not in page.to_html(result)


def test_cross_check_chooses_a_threshold_and_takes_maxima(r):
    chosen = r_bridge.cross_check(losses())
    assert chosen.passed
    assert f"{ts.select_threshold(losses()).threshold:g}" in chosen.comparisons[0].model
    assert r_bridge.cross_check(losses().reshape(100, 20).max(axis=1), maxima=True).passed


def test_cross_check_is_not_misled_by_tiny_amounts_or_an_unbounded_likelihood(r):
    X = np.random.default_rng(0).normal(size=(2000, 2))
    assert r_bridge.cross_check(1e-11 * losses(), 2e-6, X=X, level=0.5).passed
    with pytest.warns(ts.TailWarning, match="edge"):
        assert r_bridge.cross_check(np.sqrt(np.linspace(0.02, 1, 40)), 0.1).passed


def test_cross_check_refuses_what_it_cannot_compare(r):
    with pytest.raises(ts.InputError, match="1 of 2,001 values are missing"):
        r_bridge.cross_check([*losses(), None])
    with pytest.raises(ts.InputError, match="take no threshold"):
        r_bridge.cross_check(losses(), 10, maxima=True)
