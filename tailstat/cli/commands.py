"""The commands and their arguments."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tailstat import __version__
from tailstat.cli import options as o
from tailstat.cli import values

app = typer.Typer(
    help="How bad the largest losses can get, how sure that is, and when the data cannot say.",
    epilog="Start with: tailstat demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tailstat {__version__}")
        raise typer.Exit


@app.callback()
def _tailstat(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


@app.command()
def demo(out: o.Out = None, as_json: o.Json = False, overwrite: o.Overwrite = False) -> None:
    """Write the report of a simulated motor portfolio to tailstat-demo.html."""
    from tailstat.cli.analysis import run_demo

    run_demo(out or [Path("tailstat-demo.html")], as_json, overwrite)


@app.command("report", help="Write the whole report, with figures, to report.html or --out.")
@app.command("fit", help="Fit the tail, and print the answer, the verdict and the risk table.")
def _analyse(
    context: typer.Context,
    data: o.Source,
    loss: o.Loss = None,
    limit: o.Limit = None,
    deductible: o.Deductible = None,
    net: o.Net = False,
    missing: o.Missing = "raise",
    threshold: o.Threshold = "auto",
    side: o.Side = "upper",
    levels: o.Levels = None,
    confidence: o.Confidence = "0.9",
    gates: o.Gates = "refuse",
    seed: o.Seed = 0,
    n_jobs: o.Jobs = None,
    layers: o.Layers = None,
    claims_per_year: o.ClaimsPerYear = None,
    by: o.By = None,
    features: o.Features = None,
    treatment: o.Treatment = None,
    categorical: o.Categorical = None,
    out: o.Out = None,
    as_json: o.Json = False,
    table: o.CsvTable = "risk_table",
    save: o.Save = None,
    title: o.Title = None,
    overwrite: o.Overwrite = False,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    separator: o.Separator = None,
    decimal: o.DecimalMark = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    totals: o.Totals = None,
) -> None:
    reading = _reader_flags(context)
    if categorical:
        reading["text"] = values.listed(categorical)
    settings = {
        "loss": loss,
        "limit": None if limit is None else values.amount_or_name(limit),
        "deductible": None if deductible is None else values.amount_or_name(deductible),
        "net": net,
        "missing": missing,
        "threshold": values.amount_or_name(threshold),
        "side": side,
        "levels": _levels(levels),
        "confidence": values.probability(confidence, "--confidence"),
        "gates": gates,
        "random_state": seed,
        "n_jobs": n_jobs,
        "layers": [values.layer(text) for text in layers] if layers else None,
        "claims_per_year": claims_per_year and values.amount(claims_per_year, "--claims-per-year"),
        "by": by,
        "features": values.listed(features),
        "treatment": treatment,
        "title": title,
        "read_options": reading,
        "brief": context.command.name == "fit",
    }
    from tailstat.cli.analysis import run_analysis

    paths = out or ([] if settings["brief"] else [Path("report.html")])
    run_analysis(
        data, settings, paths, save=save, as_json=as_json, table=table, overwrite=overwrite
    )


@app.command()
def predict(
    context: typer.Context,
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A file from --save or tailstat.save.")
    ],
    data: Annotated[
        str | None,
        typer.Argument(metavar="POLICIES", help="A table with the model's columns, if it has any."),
    ] = None,
    levels: o.RowLevels = None,
    layers: o.RowLayers = None,
    confidence: o.RowConfidence = None,
    out: o.TableOut = None,
    as_json: o.Json = False,
    overwrite: o.Overwrite = False,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    separator: o.Separator = None,
    decimal: o.DecimalMark = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    totals: o.Totals = None,
) -> None:
    """Add a saved model's quantiles, expected shortfall and layer costs to each row of a table."""
    from tailstat.cli.prediction import run_prediction
    from tailstat.report.prediction import Request

    tower = [values.layer(text) for text in layers or ()]
    coverage = None if confidence is None else values.probability(confidence, "--confidence")
    request = Request(_levels(levels), coverage, tower)
    reading = _reader_flags(context)
    run_prediction(model, data, reading, request, out or [], as_json=as_json, overwrite=overwrite)


def _levels(texts: list[str] | None) -> list[float] | None:
    return (
        [values.probability(text, "--levels") for text in values.listed(texts)] if texts else None
    )


def _reader_flags(context: typer.Context) -> dict[str, Any]:
    return {
        name: context.params[name] for name in o.READER_FLAGS if context.params[name] is not None
    }
