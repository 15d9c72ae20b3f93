"""The errors and the warning that tailstat raises."""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ConvergenceError(RuntimeError):
    """A fit did not reach its optimum."""


class TailWarning(UserWarning):
    """A result is refused, or should not be trusted without a look."""


def warn(message: str) -> None:
    """Issue a `TailWarning` that points at the caller's own line."""
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, TailWarning, stacklevel=depth)
