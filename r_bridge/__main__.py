"""`python -m r_bridge`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from r_bridge import session
from tailstat.core.errors import InputError

app = typer.Typer(help="tailstat beside R.", add_completion=False, no_args_is_help=True)


@app.command()
def validate(
    out: Annotated[Path | None, typer.Option(help="Write an HTML page here.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    strict: Annotated[
        bool, typer.Option(help="Fail if a comparison is not run. The default where CI is set.")
    ] = bool(os.environ.get("CI")),
    overwrite: Annotated[bool, typer.Option(help="Replace any file at --out.")] = False,
) -> None:
    """Compare tailstat with evd, ismev, quantreg, actuar and fitdistrplus on real data.

    Exits with 1 if a comparison differs, and with 2 if R is missing or the input is wrong.
    """
    from r_bridge.validation import outcome, page, real_data
    from tailstat.io import atomic, to_json, write_file

    if out is not None:
        overwrite = overwrite or page.is_page(out)
        atomic.require_writable(out, overwrite=overwrite)
    result = real_data.validate()
    if out is not None:
        write_file(page.to_html(result), out, overwrite=overwrite)
    print(to_json(result.to_dict()) if json else result)
    if out is not None:
        print(f"Wrote {out}", file=sys.stderr)
    if not result.passed or (strict and result.counts[outcome.NOT_RUN]):
        raise typer.Exit(1)


@app.command()
def requirement() -> None:
    """Print the rpy2 that fits the installed R, as pip takes it."""
    print(session.rpy2_requirement())


def main(arguments: list[str] | None = None) -> None:
    """Run the command line; a missing R or a bad path gets a message and no traceback."""
    try:
        app(arguments, prog_name="python -m r_bridge")
    except (session.RUnavailableError, InputError) as error:
        print(f"error: {str(error).replace('overwrite=True', '--overwrite')}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
