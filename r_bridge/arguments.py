"""An argument that Python does not take, explained to someone who wrote R."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tailstat.core.errors import InputError

# What other R packages call our arguments, and how to write ours.
_OTHER_NAMES = {
    "tau": ["level"],
    "probs": ["level", "levels"],
    "level": ["confidence"],
    "conf.level": ["confidence"],
    "na.rm": ['missing = "drop"'],
    "na.action": ['missing = "drop"'],
    "seed": ["random_state"],
    "npy": ["per_year"],
    "npp": ["per_year"],
    "u": ["threshold"],
    "offset": ["exposure"],
    "xlab": ["name"],
}


def require_known(
    function: Callable[..., Any], given: Iterable[str], besides: Sequence[str] = ()
) -> None:
    """Refuse an argument that `function` lacks, naming the one to use."""
    parameters = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    known = [*parameters, *besides]
    for name in given:
        if name not in known:
            meant = [way for way in _OTHER_NAMES.get(name, []) if way.split()[0] in known]
            meant += difflib.get_close_matches(name, known, n=1, cutoff=0.7)
            remedy = f"Use `{meant[0]}`." if meant else f"The arguments are {', '.join(known)}."
            raise InputError(f"there is no argument `{name}` here. {remedy}")
