"""Prices from claim histories whose truth is known: error, bias, coverage and findings.

python -m benchmarks.history_accuracy usual|large|slips [--samples N] [--seed N]
"""

import argparse
import os
import runpy
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import show
from tailstat import datasets, pricing
from tailstat.core.errors import RefusalWarning

BOUNDS = ((1e6, 1e6), (3e6, 2e6), (5e6, 5e6))
LAYERS = [pricing.Layer(*bounds) for bounds in BOUNDS]
HELD_OUT = "prognosis"
DESIGNS = ("slow", "walk", "adequate", HELD_OUT)
USUAL = 150  # claims

Sample = tuple[pd.DataFrame, dict[str, Any], np.ndarray]
Change = Callable[[pd.DataFrame, dict[str, Any]], tuple[pd.DataFrame, dict[str, Any]]]


@cache
def _designs() -> dict[str, Any]:
    """The rating_designs.py beside the folder `TAILSTAT_DATA`."""
    return runpy.run_path(str(Path(os.environ["TAILSTAT_DATA"]).parent / "rating_designs.py"))


def sample(design: str, claims: int, rng: np.random.Generator) -> Sample:
    """Histories, the inputs that go with them, and the true cost of the `LAYERS`."""
    if design == HELD_OUT:
        made = datasets.simulate_histories(claims, random_state=rng)
        return made.claims, made.inputs, np.array([made.expected_loss(*x) for x in BOUNDS])
    volume = claims / USUAL
    table, known = _designs()["motor_history"](rng, design, volume=volume)
    inputs = {name: value for name, value in known.items() if name != "ultimates"}
    inputs |= {"loss": "incurred", "date": "year", "claim_id": "claim", "valued": "valued"}
    inputs |= {"open_claims": "open", "development": "triangle"}
    table.attrs["ultimates"] = known["ultimates"].to_dict("list")
    return table, inputs, np.array([_designs()["true_price"](*x, design, volume) for x in BOUNDS])


def _without(inputs: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in inputs.items() if name not in names}


_OF_HISTORIES = ("claim_id", "valued", "open_claims", "development", "paid")


def _as_given(table: pd.DataFrame, inputs: dict[str, Any]) -> Any:
    return table, inputs


def _face_value(table: pd.DataFrame, inputs: dict[str, Any]) -> Any:
    last = table.groupby(inputs["claim_id"]).tail(1)
    above = last[inputs["loss"]] > inputs["reporting_threshold"]
    return last[above], _without(inputs, *_OF_HISTORIES)


def _ultimates(table: pd.DataFrame, inputs: dict[str, Any]) -> Any:
    known = pd.DataFrame(table.attrs["ultimates"])
    return known, _without(inputs, *_OF_HISTORIES) | {"loss": "ultimate"}


def _last(table: pd.DataFrame, name: str) -> pd.Series:
    return table.groupby("claim")[name].transform("last")


SLIPS: dict[str, Change] = {
    "none": _as_given,
    "no rows before entry": lambda t, i: (t[t["listed"]], i),
    "no rows after settlement": lambda t, i: (t[t["open"] | ~t.duplicated(["claim", "open"])], i),
    "rows only upon a change": lambda t, i: (t[~t.duplicated(["claim", "incurred", "open"])], i),
    "no valuation in 2020": lambda t, i: (t[t["valued"] != 2020], i),
    "only the last five valuations": lambda t, i: (t[t["valued"] > 2020], i),
    "no status": lambda t, i: (t, _without(i, "open_claims")),
    "only the last status": lambda t, i: (t.assign(open=_last(t, "open")), i),
    "claims that fell back are deleted": lambda t, i: (t[_last(t, "incurred") > 5e5], i),
    "rows under the threshold are deleted": lambda t, i: (t[t["incurred"] > 5e5], i),
}


def trials(design: str, claims: int, samples: int, seed: int, change: Change) -> dict[str, Any]:
    """Each layer's error, bias and coverage, and how often the audit had a finding."""
    rng, errors, covered, alarms = np.random.default_rng(seed), [], [], []
    for _ in range(samples):
        table, inputs, truth = sample(design, claims, rng)
        table, inputs = change(table, inputs)
        book = pricing.fit_listing(table, **inputs, gates="warn")
        with warnings.catch_warnings(action="ignore", category=RefusalWarning):
            prices = book.price(LAYERS).filter(like="expected_loss").to_numpy()
        errors.append(prices[:, 0] / truth - 1)
        covered.append((prices[:, 1] <= truth) & (truth <= prices[:, 2]))
        alarms.append(not book.submission.audit.passed)
    figures = {
        "error": np.sqrt(np.mean(np.square(errors), axis=0)),
        "bias": np.mean(errors, axis=0),
        "coverage": np.mean(covered, axis=0),
    }
    row = {
        f"{name} {layer.name}": f"{value:{'+' * (name == 'bias')}.0%}"
        for name, values in figures.items()
        for layer, value in zip(LAYERS, values, strict=True)
    }
    return row | {"findings": f"{np.mean(alarms):.0%}"}


def cases(which: str) -> Iterator[tuple[str, str, int, Change]]:
    """Each row's design, name, number of claims and change to the table."""
    if which == "usual":
        for design in DESIGNS:
            yield design, "triangle", USUAL, _as_given
            yield design, "face value", USUAL, _face_value
            if design != HELD_OUT:
                yield design, "ultimates known", USUAL, _ultimates
    elif which == "large":
        yield from ((design, "triangle", 9000, _as_given) for design in DESIGNS)
    else:
        yield from (("walk", name, USUAL, change) for name, change in SLIPS.items())
        yield "reformed", "none", USUAL, _as_given
        yield "reformed", "from 2022", USUAL, lambda t, i: (t, i | {"development_from": 2022})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=["usual", "large", "slips"])
    parser.add_argument("--samples", type=int)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--only", help="Run just the rows of this name.")
    given = parser.parse_args()
    samples = given.samples or {"usual": 300, "large": 15, "slips": 40}[given.which]
    rows = (
        {"design": design, "case": name} | trials(design, claims, samples, given.seed, change)
        for design, name, claims, change in cases(given.which)
        if given.only in (None, name)
    )
    show(f"{samples} listings of each", rows)


if __name__ == "__main__":
    main()
