"""The section on each risk's own far quantile, given its features."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailstat.core.errors import InputError, TailWarning
from tailstat.core.result import draw
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.report.blocks import Block, Chart, Heading, Paragraph, Section, Table
from tailstat.report.tail.study import Study

if TYPE_CHECKING:
    from tailstat.quantile.tail_model import QuantileTailRegressor

_FEWEST = 200
_HELD_OUT = 4  # one row in this many
_RISKS = ("Low", "Middle", "High")
_MATTERS, _MOST_NAMED = 0.1, 3  # the share of importance, and the number, of features in a sentence


def quantile_section(study: Study, features: list[str]) -> Section:
    """The quantile tail model: who the risks are, its balance, and its held-out calibration."""
    words, X = study.words, study.data[features]
    if study.losses.size < _FEWEST:
        raise InputError(
            f"{study.losses.size} {words.claims} are too few; features need {_FEWEST}."
        )
    terms = {"exposure": study.exposure, "censored": study.censored, "truncation": study.truncation}
    model = _model(study, study.furthest, study.gates).fit(X, study.losses, **terms)
    if study.audit is not None:
        model.verdict_ = study.audit.applied_to(model.verdict_)
    tails, who = model.typical_tails(), model.typical_risks()
    risks = tails.risk_table(study.levels, study.confidence, predictive=True, reach=True)
    risks.insert(0, "risk", np.array(_RISKS)[risks.pop("row")])
    drivers = model.drivers().reset_index(drop=True)
    over = f" Each has an exposure of {figure(model.exposure_, 3)}." * (study.exposure is not None)
    blocks: list[Block] = [
        Paragraph(_lead(study, tails, drivers, over), "lead"),
        *_who(who, drivers, words.claims),
        model.verdict_,
        Table(
            "risk_quantiles",
            risks,
            f"Three {words.claims} from the data: one in 20 has a milder tail than the low risk, "
            f"and one in 20 a worse tail than the high risk.{over}",
            absent="refused",
        ),
        Chart(
            lambda: draw("quantile.plot_risk_curves", model, confidence=study.confidence),
            f"The loss that one {words.claim} in so many goes beyond, for the same three risks.",
        ),
        Chart(
            lambda: draw("quantile.plot_drivers", model),
            f"How far the quantile moves when one feature is taken from another {words.claim}.",
        ),
        Table(
            "quantile_drivers",
            drivers,
            "Features that go together share their effect, and none of these effects is causal.",
            {"change": "Mean change in the quantile", "share": "Share of importance"},
            percent=["change", "share"],
        ),
        *_balance(study, model, X, terms),
        Heading(f"On {words.claims} that the model did not see"),
        # Under a limit or a deductible, a plain count of exceedances would mislead.
        *(_held_out(study, model, X) if study.complete else ()),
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


def _who(who: pd.DataFrame, drivers: pd.DataFrame, rows: str) -> list[Block]:
    """The three risks' features, in a sentence and in a table."""
    if not drivers["share"].any():
        return []
    shown = who[drivers["feature"]].map(_described)
    named = drivers["feature"][: np.clip((drivers["share"] >= _MATTERS).sum(), 1, _MOST_NAMED)]
    sentences = [
        f"The {risk.lower()} risk has " + ", ".join(f"{name} {row[name]}" for name in named) + "."
        for risk, (_, row) in zip(_RISKS, shown.iterrows(), strict=True)
    ]
    table = shown.set_axis([risk.lower() for risk in _RISKS]).T.rename_axis("feature").reset_index()
    caption = f"The three risks are real {rows}. The features that matter most come first."
    headings = {risk.lower(): f"{risk} risk" for risk in _RISKS}
    return [Paragraph(" ".join(sentences)), Table("typical_risks", table, caption, headings)]


def _described(value: Any) -> str:
    if pd.isna(value):
        return "missing"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if value % 1 == 0 and abs(value) < 10_000 else figure(value, 4)


def _balance(
    study: Study, model: "QuantileTailRegressor", X: pd.DataFrame, terms: dict[str, Any]
) -> list[Block]:
    if not any(check.name == "balance" and check.tested for check in model.verdict_.checks):
        return []
    table = model.balance(X, study.losses, **terms)
    caption = (
        f"Each {study.words.claim}'s expected cost in the layer, summed, against the burning cost. "
        "Within two standard errors is chance; where there are few claims, compare the counts. "
        "The bands are thirds by expected cost."
    ) + " Capped losses include what the model expects beyond their limit." * bool(
        np.any(study.censored)
    )
    amounts = ["expected_cost", "actual_cost", "standard_error"]
    headings = {"band": "Risks", "actual_cost": "Burning cost", "ratio": "Expected over actual"}
    return [
        Heading("Do the risks add up to the book?"),
        Table("balance", table, caption, headings, amounts=amounts),
    ]


def _held_out(study: Study, model: "QuantileTailRegressor", X: pd.DataFrame) -> list[Block]:
    """Refit without some rows and judge on them. As a test of extrapolation, it refuses none."""
    from tailstat.core.features import canonical_order
    from tailstat.evt.tail.tail_fit import fit_tail
    from tailstat.quantile.metrics import evaluate_quantiles, pinball_loss

    y, levels = study.losses, list(study.levels)
    order = canonical_order(y, model.features_.matrix(X))
    test = np.zeros(y.size, dtype=bool)
    test[np.random.default_rng(study.random_state).permutation(order)[::_HELD_OUT]] = True
    seen, new = (None if study.exposure is None else study.exposure[rows] for rows in (~test, test))
    with warnings.catch_warnings():
        # A rare category may fall wholly among the held-out rows, which is no news to the user.
        warnings.simplefilter("ignore", TailWarning)
        refit = _model(study, levels, "warn").fit(X[~test], y[~test], exposure=seen)
        predicted = refit.predict(X[test], exposure=new)
        plain = fit_tail(y[~test], side=study.side, gates="warn").quantile(levels)
    # Where most quantiles are 0, a level only counts the policies with a loss.
    judged = np.median(np.abs(predicted), axis=0) > 0
    if not judged.any():
        return []
    levels, predicted, plain = (
        np.array(levels)[judged].tolist(),
        predicted[:, judged],
        plain[judged],
    )
    calibration = evaluate_quantiles(y[test], predicted, levels, None, study.confidence, study.side)
    baseline = pinball_loss(y[test], np.tile(plain, (test.sum(), 1)), levels)
    table = calibration.summary()
    table["saving"] = 1 - table["pinball_loss"] / baseline
    shown = ["level", "exceedances", "expected", "expected_lower", "expected_upper", "calibrated"]
    rows = study.words.claims
    return [
        Table(
            "held_out_calibration",
            table[[*shown, "pinball_loss", "saving"]],
            f"The model was refitted without {calibration.n:,} {rows} and judged on them. The "
            f"saving is in pinball loss, against one tail for all {rows}; it is noisy at levels "
            "with few exceedances.",
            {"saving": "Saving from the features"},
            percent=["saving"],
            amounts=["pinball_loss"],
        ),
        Chart(calibration.plot, "A point outside its bar has too many or too few exceedances."),
    ]


def _lead(study: Study, tails: Tail, drivers: pd.DataFrame, over: str) -> str:
    if not drivers["share"].any():
        return (
            f"On held-out {study.words.claims} no feature says anything about the tail, so all "
            "risks share one."
        )
    most, level = f"{drivers['feature'][0]} matters most.", study.headline(tails)
    value, lower, upper = tails.interval("quantile", level, confidence=study.confidence)
    if np.isnan(value).any() or not np.all(tails.within_reach(level)):
        return f"The data cannot say how large each risk's losses get. {most}"
    return (
        f"{study.one_in(level)} {study.stated(value[1], lower[1], upper[1])} on a middling risk, "
        f"against {study.amount(value[0])} on a low risk and {study.amount(value[2])} on a high "
        f"one.{over} {most}"
    )
