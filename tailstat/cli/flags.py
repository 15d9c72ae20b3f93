"""The library's messages, reworded for someone who typed a command."""

import re

_RENAMED = {
    "level": "levels",
    "random_state": "seed",
    "truncation": "deductible",
    "censored": "limit",
    "layers": "layer",
    "text": "categorical",
    "column": "loss",
}
_SAME = (
    "loss threshold levels confidence limit deductible net side missing gates by features "
    "treatment claims_per_year n_jobs overwrite table sheet encoding separator decimal date_order "
    "header_row totals"
)
_FLAGS = {name: name for name in _SAME.split()} | _RENAMED
_NAMES = "|".join(_FLAGS)
_ARGUMENT = re.compile(
    rf"""(?<![\w'"-])`?(?P<name>{_NAMES})=(?:"(?P<quoted>[^"]*)"|(?P<bare>-?\w+(?:\.\d+)?))?`?"""
)
_SUBJECT = re.compile(rf"^(?P<name>{_NAMES})(?= must | cannot be | is empty|, unless )")
_POSITION = re.compile(r"at position (\d+)")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def as_flags(message: str) -> str:
    """A message with Python's arguments spelled as flags, and rows counted from 1.

    >>> as_flags('Pass missing="drop", decimal="," or overwrite=True (first at position 0).')
    'Pass --missing drop, --decimal "," or --overwrite (first in data row 1).'
    """
    message = _SUBJECT.sub(_flag, _ARGUMENT.sub(_flag, message))
    return _POSITION.sub(lambda found: f"in data row {int(found[1]) + 1:,}", message)


def printable(text: str) -> str:
    """Text from a user's file without the control codes that would steer a terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _flag(found: re.Match[str]) -> str:
    parts = found.groupdict()
    flag = "--" + _FLAGS[parts["name"]].replace("_", "-")
    value = parts.get("quoted") or parts.get("bare")
    if value in (None, "True"):
        return flag
    return f"{flag} {value}" if re.fullmatch(r"-?\w[\w.-]*", value) else f'{flag} "{value}"'
