"""How many slips in a submission are stopped, and how many sound ones are doubted.

`python -m benchmarks.inputs_accuracy [tuning|held-out|sound|real] [COUNT] [FIRST SEED]`
"""

import logging
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tailstat as ts
from benchmarks.harness import show
from benchmarks.inputs_slips import HELD_OUT, TUNING, Slip
from benchmarks.inputs_submissions import Submission, pareto_price, price_on_trust, sound
from tailstat.report.price.submission import fitted, job_of, read_submission

MOVES = 0.1
STOPPED = ("refused", "finding", "failed check")


def fit(submission: Submission) -> tuple[Any, dict[str, Any]]:
    """The fit of a submission that has been through its files, and its checked inputs."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = submission.arguments(Path(folder))
        job = job_of(arguments.pop("data"), arguments, None)
        claims, inputs, _ = read_submission(job)
        return fitted(claims, inputs, job)[0], inputs


def price_as_read(book: Any, inputs: dict[str, Any], layer: dict[str, Any]) -> float:
    """The closed-form price of the listing as tailstat understood it."""
    x = book.listing
    inputs = {**inputs, "next_limit": max(inputs.get("next_limit", [np.inf]))}
    windows = (part.ravel() for part in x.windows)
    with np.errstate(all="ignore"):
        return pareto_price(x.as_if, x.starts, x.censored, *windows, inputs, layer)


@cache
def _base(seed: int, needs: tuple[tuple[str, bool], ...]) -> tuple[Submission, float, float] | None:
    """A sound submission with its prices, on trust and as read; None unless it passes itself."""
    submission = sound(seed, dict(needs))
    try:
        book, inputs = fit(submission)
    except ts.InputError:
        return None
    prices = price_on_trust(submission), price_as_read(book, inputs, submission.layer)
    return (submission, *prices) if book.verdict.supported else None


def outcome(slip: Slip, seed: int) -> tuple[str, bool] | None:
    """What became of a slip, and whether it has a price on trust. None if that hardly moves."""
    if (base := _base(seed, tuple(slip.needs.items()))) is None:
        return None
    submission, on_trust, as_read = base[0].copy(), *base[1:]
    slip.change(submission)
    ratio = price_on_trust(submission) / on_trust
    if abs(ratio - 1) <= MOVES:
        return None
    priced = bool(np.isfinite(ratio))
    try:
        book, inputs = fit(submission)
        if not book.verdict.supported:
            return "failed check" if book.submission.audit.passed else "finding", priced
        with warnings.catch_warnings(action="ignore"):
            book.price(inputs["layers"])
    except ts.InputError:
        return "refused", priced
    right = abs(price_as_read(book, inputs, submission.layer) / as_read - 1) <= MOVES
    return "read rightly" if right else "missed", priced


def outcomes(slips: Iterable[Slip], seeds: Iterable[int]) -> pd.DataFrame:
    """A row for each slip in each submission whose price it moves, or that it leaves without."""
    found = [(slip, seed, outcome(slip, seed)) for slip in slips for seed in seeds]
    rows = [(s.input, s.kind, s.name, seed, *result) for s, seed, result in found if result]
    return pd.DataFrame(rows, columns=["input", "kind", "slip", "seed", "outcome", "priced"])


def doubts(seeds: Iterable[int]) -> list[list[str]]:
    """For each sound submission, the names of its open findings."""
    found = []
    for seed in seeds:
        try:
            audit = fit(sound(seed))[0].submission.audit
            found.append([f.name for f in audit.findings if f.status == "open"])
        except ts.InputError as error:
            found.append([f"error: {error}"])
    return found


def real_listings() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """The dated listings of CASdatasets, with the inputs that their documentation gives."""
    load, dated = ts.datasets, {"loss": "Loss", "date": "Year"}
    norfire = load.load_norfire()
    index = (norfire["Loss"] / norfire["Loss2012"]).groupby(norfire["Year"]).median().to_dict()
    index[1993] = index[1992] * 1.025
    yield "norfire", norfire, dated | {"reporting_threshold": 500, "index": index}
    yield "besecura", load.load_besecura(), dated | {"reporting_threshold": 1.2e6}
    yield "danishuni", load.load_danish(), dated | {"date": "Date", "reporting_threshold": 1}
    yield "danishmulti", load.load_danishmulti(), {"loss": "Total", "date": "Date"}
    yield "itamtplcost", load.load_itamtplcost(), {"loss": "UltimateCost", "date": "Date"}
    yield "auscathist", load.load_auscathist(), {"loss": "NormCost2014", "date": "FirstDay"}
    injuries = load.load_ausautobi8999()
    yield "ausautoBI8999", injuries, {"loss": "AggClaim", "date": "AccDate"}


def real_findings() -> Iterator[dict[str, Any]]:
    for name, table, inputs in real_listings():
        known = table.dropna(subset=[inputs["loss"], inputs["date"]])
        found = ts.fit_listing(known, **inputs).submission.audit.findings
        yield {"listing": name, "findings": " ".join(f.text for f in found if f.serious) or "none"}


def _shares(found: pd.DataFrame, by: list[str]) -> Iterator[dict[str, Any]]:
    for keys, part in found.groupby(by, sort=False):
        counts = {
            name: int(np.sum(part["outcome"] == name))
            for name in (*STOPPED, "read rightly", "missed")
        }
        share = f"{1 - counts['missed'] / len(part):.1%}"
        yield dict(zip(by, keys, strict=True)) | counts | {"not missed": share}


def main(part: str = "all", count: str = "", first: str = "1000") -> None:
    logging.getLogger("tailstat").setLevel(logging.ERROR)

    def seeds(default: int) -> range:
        return range(int(first), int(first) + int(count or default))

    for name, slips in (("tuning", TUNING), ("held-out", HELD_OUT)):
        if part in (name, "all"):
            found = outcomes(slips, seeds(20))
            show(
                f"Slips ({name}), by whether they have a price on trust", _shares(found, ["priced"])
            )
            missed = found.groupby(["input", "slip"]).filter(
                lambda s: any(s["outcome"] == "missed")
            )
            show("Those that were ever missed", _shares(missed, ["input", "slip"]))
    if part in ("sound", "all"):
        found = doubts(seeds(1000))
        print(f"\n{sum(map(bool, found))} of {len(found)} sound submissions have a finding:")
        print(Counter(name for names in found for name in names))
    if part in ("real", "all"):
        show("Real listings", real_findings())


if __name__ == "__main__":
    main(*sys.argv[1:])
