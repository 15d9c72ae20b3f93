"""The false-comfort panel: how often a verdict passes while its 90% interval misses the truth.

Each module of this package lists its designs in `DESIGNS`. An honest method scores 10%.
"""

import pkgutil
import warnings
import zlib
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from tailstat import TailWarning


class Outcome(NamedTuple):
    """Whether the verdict passed, and whether the answer (with gates="warn") was wrong.

    It is wrong if its interval misses the truth, or it reports an effect that is not there.
    """

    answered: bool
    wrong: bool

    @classmethod
    def of(cls, answered: Any, lower: Any, upper: Any, truth: float) -> "Outcome":
        """The outcome of an interval."""
        return cls(bool(answered), not np.all((lower <= truth) & (truth <= upper)))


class Design(NamedTuple):
    """`trial` simulates one sample, fits it and asks the `question`.

    A `held_out` design was not looked at while the methods were tuned.
    """

    name: str
    question: str
    trial: Callable[[np.random.Generator], Outcome]
    must_answer: bool = False
    held_out: bool = False


def designs() -> list[Design]:
    """Every design. Its name starts with that of its module, as in "one_sample/limits"."""
    modules = [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]
    return [
        design._replace(name=f"{module}/{design.name}")
        for module in modules
        for design in import_module(f"{__name__}.{module}").DESIGNS
    ]


def run(design: Design, samples: int = 100, seed: int = 0) -> dict[str, Any]:
    """The design's row of the table, in per cent of the samples."""
    key = zlib.crc32(design.name.rpartition("/")[2].encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TailWarning)
        outcomes = [design.trial(np.random.default_rng([key, seed, i])) for i in range(samples)]
    answered, wrong = np.array(outcomes, dtype=bool).T
    return {
        "design": design.name,
        "question": design.question,
        "must answer": "yes" if design.must_answer else "no",
        "use": "held out" if design.held_out else "tuning",
        "samples": samples,
        "answered %": 100 * float(answered.mean()),
        "false comfort %": 100 * float((answered & wrong).mean()),
    }
