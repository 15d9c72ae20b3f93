"""The section on each claim's own far quantile, given its features."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError, TailWarning
from tailstat.core.result import draw
from tailstat.core.text import figure
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.study import Study

if TYPE_CHECKING:
    from tailstat.quantile.metrics import Calibration
    from tailstat.quantile.tail_model import QuantileTailRegressor

_FEWEST = 200
_HELD_OUT = 4  # one claim in this many
_RISKS = ("Low", "Middle", "High")


def quantile_section(study: Study, features: list[str]) -> Section:
    """The quantile tail model, its calibration on held-out claims, and its drivers."""
    if not study.complete:
        raise InputError(
            "the quantile tail model cannot allow for limits or deductibles, so it would "
            "understate the largest losses."
        )
    if study.losses.size < _FEWEST:
        raise InputError(f"{study.losses.size} claims are too few; features need {_FEWEST}.")
    X = study.data[features]
    furthest = max(study.levels, key=lambda level: study.sign * level)
    model = _model(study, furthest, study.gates).fit(X, study.losses)
    risks = model.typical_tails().risk_table(study.levels, study.confidence)
    risks.insert(0, "risk", np.array(_RISKS)[risks.pop("row")])
    calibration, table = _held_out(study, model, X)
    drivers = model.drivers().reset_index(drop=True)
    blocks: list[Block] = [
        Paragraph(_lead(study, risks, drivers), "lead"),
        model.verdict_,
        Table(
            "risk_quantiles",
            risks,
            "Three claims from the data: one in 20 has a milder tail than the low risk, and one "
            "in 20 a worse tail than the high risk.",
            absent="refused",
        ),
        Chart(
            lambda: draw("quantile.plot_risk_curves", model, confidence=study.confidence),
            "The loss that one claim in so many goes beyond, for the same three risks.",
        ),
        Chart(
            lambda: draw("quantile.plot_drivers", model),
            "How far the quantile moves when one feature is taken from another claim.",
        ),
        Table(
            "quantile_drivers",
            drivers,
            "Features that go together share their effect, and none of these effects is causal.",
            {"change": "Mean change in the quantile", "share": "Share of importance"},
            percent=["change", "share"],
        ),
        Heading("On claims that the model did not see"),
        Table(
            "held_out_calibration",
            table,
            f"The model was refitted without {calibration.n:,} claims and judged on them. The "
            "saving is in pinball loss, against one tail for all claims; it is noisy at levels "
            "with few exceedances.",
            {"saving": "Saving from the features"},
            percent=["saving"],
        ),
        Chart(calibration.plot, "A point outside its bar has too many or too few exceedances."),
        Chart(
            lambda: draw("quantile.plot_tail_residuals", model),
            "If the tail fits, the points follow the dashed line and mostly stay in the band.",
        ),
    ]
    return Section("The tail of each risk", blocks, model)


def _model(study: Study, level: Any, gates: str) -> "QuantileTailRegressor":
    from tailstat.quantile.tail_model import QuantileTailRegressor

    return QuantileTailRegressor(
        level, side=study.side, gates=gates, random_state=study.random_state, n_jobs=study.n_jobs
    )


def _held_out(
    study: Study, model: "QuantileTailRegressor", X: pd.DataFrame
) -> tuple["Calibration", pd.DataFrame]:
    """Refit without some claims and judge on them. As a test of extrapolation, it refuses none."""
    from tailstat.core.features import canonical_order
    from tailstat.evt.tail.tail_fit import fit_tail
    from tailstat.quantile.metrics import evaluate_quantiles, pinball_loss

    y, levels = study.losses, list(study.levels)
    order = canonical_order(y, model.features_.matrix(X))
    test = np.zeros(y.size, dtype=bool)
    test[np.random.default_rng(study.random_state).permutation(order)[::_HELD_OUT]] = True
    with warnings.catch_warnings():
        # A rare category may fall wholly among the held-out claims, which is no news to the user.
        warnings.simplefilter("ignore", TailWarning)
        predicted = _model(study, levels, "warn").fit(X[~test], y[~test]).predict(X[test])
        plain = fit_tail(y[~test], side=study.side, gates="warn").quantile(levels)
    calibration = evaluate_quantiles(y[test], predicted, levels, None, study.confidence, study.side)
    baseline = pinball_loss(y[test], np.tile(plain, (test.sum(), 1)), levels)
    table = calibration.summary()
    table["saving"] = 1 - table["pinball_loss"] / baseline
    shown = ["level", "exceedances", "expected", "expected_lower", "expected_upper", "calibrated"]
    return calibration, table[[*shown, "pinball_loss", "saving"]]


def _lead(study: Study, risks: pd.DataFrame, drivers: pd.DataFrame) -> str:
    if not drivers["share"].any():
        return "On held-out claims no feature says anything about the tail, so all risks share one."
    most = f"{drivers['feature'][0]} matters most."
    answered = risks.groupby("level")["quantile"].count() == len(_RISKS)
    if not answered.any():
        return f"The data cannot say how large each risk's losses get at these levels. {most}"
    level = max(answered.index[answered], key=lambda level: study.sign * level)
    low, middle, high = (figure(value) for value in risks["quantile"][risks["level"] == level])
    rarity, beyond = (1 - level, "exceeds") if study.sign > 0 else (level, "falls below")
    return (
        f"1 claim in {figure(1 / rarity)} {beyond} {middle} on a middling risk, against {low} on "
        f"a low risk and {high} on a high one. {most}"
    )
