"""The errors and warnings that tailstat raises.

A message, or a check's remedy, names an argument as a call would: `limit=`, `missing="drop"`.
That is all that the report and the command line rely on to respell it for their own users.
"""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ArgumentError(InputError):
    """`ArgumentError("level", "must be ...")`: a message whose subject is an argument."""

    def __str__(self) -> str:
        return " ".join(self.args)


class RowError(InputError):
    """`RowError("a loss is missing", 4, ". Correct it.")`: a message about a row, from 0."""

    def __str__(self) -> str:
        return "{} at position {}{}".format(*self.args)


class ConvergenceError(RuntimeError):
    """A fit did not reach its optimum."""


class TailWarning(UserWarning):
    """A result is refused, or should not be trusted without a look."""


class RefusalWarning(TailWarning):
    """An answer lies past a failed check. It repeats the verdict, so reports leave it out."""


def warn(message: str, kind: type[TailWarning] = TailWarning) -> None:
    """Issue a `TailWarning` that points at the caller's own line."""
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, kind, stacklevel=depth)
