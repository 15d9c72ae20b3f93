"""Commands declared as tables of flags, and the library's messages spelled with those flags."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from tailstat.core.errors import ArgumentError, InputError, RowError, respelled

app = typer.Typer(
    help="How bad the largest losses can get, how sure that is, and when the data cannot say.",
    epilog="Start with: tailstat demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

# Arguments of the fits that a command fills from a flag of another name.
_STANDS_FOR = {"level": "levels", "truncation": "deductible", "censored": "limit", "column": "loss"}
_spellings: dict[str, Mapping[str, str]] = {}  # for each command, its flag for each argument
running: ContextVar[str] = ContextVar("the command whose flags messages name", default="")


@dataclass(frozen=True)
class Flag:
    """A flag such as "--seed", or a positional argument such as "DATA" or "[DATA]".

    typer reads it as `kind`, and `parse` turns that into the value of the argument `to`, which is
    by default the flag's own name. "read_options.sheet" is a key of the argument `read_options`.
    With `off`, a switch has a "--no-" form too.
    """

    name: str
    metavar: str
    help: str
    parse: Callable[[Any], Any] = lambda typed: typed
    kind: Any = str
    to: str = ""
    off: bool = False

    @property
    def key(self) -> str:
        """The flag's name as Python would write it."""
        return self.name.strip("-[]").replace("-", "_").lower()

    def parameter(self, panel: str) -> inspect.Parameter:
        """The flag as typer looks for it in a signature."""
        shown: dict[str, Any] = {"metavar": self.metavar, "help": self.help, "show_default": False}
        if self.name.startswith("--"):
            names = self.name + f"/--no-{self.name[2:]}" * self.off
            declared = typer.Option(names, rich_help_panel=panel, **shown)
        else:
            declared = typer.Argument(**shown)
        return inspect.Parameter(
            self.key,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if self.name[0] in "-[" else inspect.Parameter.empty,
            annotation=Annotated[self.kind | None, declared],
        )


def command(name: str, summary: str, panels: Mapping[str, Sequence[Flag]]) -> Callable[..., Any]:
    """Make a function a command. It gets only the flags typed, so defaults stay in the library."""
    flags = {flag.key: flag for panel in panels.values() for flag in panel}
    names = {n: f.name for f in flags.values() for n in (f.key, f.to.rpartition(".")[2])}
    _spellings[name] = {old: names[new] for old, new in _STANDS_FOR.items() if new in names} | names

    def register(work: Callable[..., None]) -> Callable[..., None]:
        def run(**typed: Any) -> None:
            running.set(name)
            given: dict[str, Any] = {}
            for key, flag in flags.items():
                group, _, argument = (flag.to or key).rpartition(".")
                into = given.setdefault(group, {}) if group else given
                try:
                    if typed[key] not in (None, []):
                        into[argument] = flag.parse(typed[key])
                except InputError as error:
                    raise ArgumentError(key, str(error)) from None
            work(**given)

        declared = [flag.parameter(title) for title, panel in panels.items() for flag in panel]
        run.__signature__ = inspect.Signature(declared)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in declared}
        app.command(name, help=summary)(run)
        return work

    return register


def as_flags(message: object) -> str:
    """A message or an error with its arguments spelled as flags, and rows counted from 1."""
    names = _spellings.get(running.get(), {})

    def spell(name: str, value: str) -> str | None:
        if name not in names:
            return None
        if re.fullmatch(r'"-?\w[\w.-]*"', value):
            value = value[1:-1]
        return names[name] if value in ("", "True") else f"{names[name]} {value}"

    if isinstance(message, ArgumentError):
        subject, rest = message.args
        argument, *aside = subject.partition(",")
        message = "".join([names.get(argument, argument), *aside, " ", rest])
    elif isinstance(message, RowError):
        before, position, after = message.args
        message = f"{before} in data row {position + 1:,}{after}"
    return respelled(str(message), spell)
