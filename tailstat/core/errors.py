"""The errors and warnings that tailstat raises.

A message, or a check's remedy, names an argument as a call would: `limit=`, `missing="drop"`.
That is all that the report and the command line rely on to respell it for their own users.
"""

import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
_QUOTED = r"(?<!\w)'[^']*'" + '|"[^"]*"'
_SENTENCE = re.compile(rf"(?:{_QUOTED}|.)+?(?:[.?]\s+|\Z)", re.DOTALL)
_ARGUMENT = re.compile(
    rf"""{_QUOTED}|(?<![\w-])`?(?P<name>[a-z_]+)=(?P<value>"[^"]*"|-?\w+(?:\.\d+)?)?`?"""
)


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


class MissingLibraryError(ImportError):
    """A library is not installed. The message says how to install it."""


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


def respelled(message: str, spell: Callable[[str, str], str | None]) -> str:
    """A message with each argument as `spell(name, value)` writes it. Quoted text is left alone.

    If that is None, the reader cannot pass the argument, and its sentence is left out. The first
    sentence gives the cause, so it stays.

    >>> respelled('It failed. Try a="x". Or b=.', lambda name, _: "B" if name == "b" else None)
    'It failed. Or B.'
    """
    kept: list[str] = []
    for sentence in _SENTENCE.findall(message):
        parts, end = [], 0
        for found in _ARGUMENT.finditer(sentence):
            if found["name"]:
                spelled = spell(found["name"], found["value"] or "")
                if spelled is None and kept:
                    break
                parts += [sentence[end : found.start()], spelled or f"{found[0]} (in Python)"]
                end = found.end()
        else:
            kept.append("".join([*parts, sentence[end:]]))
    return "".join(kept).rstrip()
