"""Generated loss runs, read as a user would who follows each message's advice.

python -m benchmarks.files_accuracy [FILES [FIRST_SEED]]
"""

import logging
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.files_generator import FAULTS, YEN, LossRun, generate
from benchmarks.harness import show
from tailstat.claims.audit import audit_table
from tailstat.claims.policy_terms import ground_up
from tailstat.core.errors import InputError
from tailstat.io.read.claims import read_claims

OUTCOMES = ("read at once", "right after the advice", "stopped", "wrong")
_ADVICE = re.compile(r'(?:[Pp]ass|,|and) (\w+)=(?:"([^"]*)"|(True))')


def outcome(run: LossRun, file: Path) -> tuple[str, list[str]]:
    """One of the `OUTCOMES`, and the messages on the way."""
    file.write_bytes(run.content)
    options: dict[str, Any] = {}
    messages: list[str] = []
    while len(messages) < 4:
        try:
            reading = {name: value for name, value in options.items() if name != "missing"}
            table = read_claims(file, run.loss, **reading)
            found = audit_table(table, run.loss)
            if found.passed:
                amounts = ground_up(table, run.loss, missing=options.get("missing", "raise")).losses
                return _judged(run, np.sort(amounts), found.unit or "", messages), messages
            messages.append(
                next(f"{f.text} {f.remedy}" for f in found.findings if f.status == "open")
            )
        except InputError as error:
            messages.append(str(error))
        if not (advice := _advice(run, messages[-1])):
            break
        options |= advice
    return "stopped", messages


def _advice(run: LossRun, message: str) -> dict[str, Any]:
    """The first remedy, unless the message leaves a choice that only the user can make."""
    sentences = [s for s in re.split(r"(?<=[a-z\")]\.) (?=[A-Z])", message) if _ADVICE.search(s)]
    if len(sentences) > 1 and sentences[0].startswith("If") and run.fault:
        sentences = [s for s in sentences if FAULTS[run.fault] in s]
    if not sentences or "decimal=" in sentences[0]:
        return {"decimal": "." if run.language == "English" else ","} if sentences else {}
    found = _ADVICE.findall(sentences[0])
    return {name: bool(true) or text.replace("RATE", str(YEN)) for name, text, true in found}


def _judged(run: LossRun, amounts: np.ndarray, unit: str, messages: list[str]) -> str:
    same = amounts.shape == run.amounts.shape and np.allclose(amounts, run.amounts, 0, 0.006)
    if not same or unit.startswith("thousand") != run.thousands:
        return "wrong"
    return "right after the advice" if messages else "read at once"


def tally(seeds: range, faults: bool) -> Counter[tuple[str, str]]:
    """The outcomes by language, or by fault."""
    counts: Counter[tuple[str, str]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            run = generate(seed, list(FAULTS)[seed % len(FAULTS)] if faults else None)
            result, messages = outcome(run, Path(folder, "run"))
            counts[run.fault or run.language, result] += 1
            if result in OUTCOMES[2:]:
                print(f"seed {seed}: {result}, with {sorted(run.layouts)}", *messages[-1:])
    return counts


def main(files: int = 360, first: int = 200_000) -> None:
    logging.getLogger("tailstat").setLevel(logging.ERROR)
    for title, size, faults in (
        ("Layouts", files, False),
        ("Layouts with a fault", files * 2 // 3, True),
    ):
        counts = tally(range(first, first + size), faults)
        groups = sorted({group for group, _ in counts})
        show(title, ({"files": g, **{name: counts[g, name] for name in OUTCOMES}} for g in groups))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
