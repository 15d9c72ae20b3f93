"""`tailstat years` and `tailstat simulate`: a year loss table, read or written."""

from functools import partial
from pathlib import Path
from typing import Any

from tailstat.cli import options, values
from tailstat.cli.flags import Flag, command
from tailstat.core.errors import InputError

_COVER = [
    options.layers('A layer of the tower, such as "5m xs 5m, 2@100%". Repeatable.'),
    Flag("--programme", "TEXT", 'In inuring order: "quota share 30% then 3m xs 2m and 5m xs 5m".'),
]
_YEARS = {
    "Events": [
        Flag("DATA", "DATA", "A file with a row for each loss."),
        Flag("--year", "COLUMN", "The number of each loss's year."),
        Flag("--loss", "COLUMN", "The gross losses."),
        Flag("--n-years", "N", "How many years the model ran, the empty ones too.", values.amount),
        Flag("--event", "COLUMN", "Add up the rows of one event in one year."),
        Flag("--sum-insured", "COLUMN", "The sums insured, for a surplus."),
        Flag("--floor", "AMOUNT", "Smaller losses are not in the table.", values.amount),
        Flag("--unit", "TEXT", 'Shown with every amount, such as "thousand EUR".'),
    ],
    "Treaty": [*_COVER, options.CONFIDENCE],
    **options.OUTPUT,
    **options.FILE,
}
_SIMULATE = {
    "Years": [
        Flag("MODEL", "MODEL", "A .toml job file, or a model from price --save.", kind=Path),
        Flag("--n-years", "N", "How many years. Default: 100,000.", values.amount),
        Flag("--predictive", " ", "Include the error of the fit.", kind=bool),
        options.SEED,
        *_COVER,
    ],
    "Output": [
        Flag("--out", "FILE", "Write the years to a .csv or .parquet file.", kind=Path),
        Flag("--out-claims", "FILE", "Write the claims to such a file.", kind=Path),
        Flag("--overwrite", " ", "Replace files that exist.", kind=bool),
    ],
}


@command("years", "Price a programme on a year loss table, such as a catastrophe model's.", _YEARS)
def _years(data: str, output: dict[str, Any], **settings: Any) -> None:
    from tailstat.cli.delivery import deliver
    from tailstat.report.price.year_report import build_year_report

    deliver(partial(build_year_report, data, **settings), [data], whole=True, **output)


@command("simulate", "Write simulated years and claims: gross, ceded and net.", _SIMULATE)
def _simulate(
    model: Path,
    out: Path | None = None,
    out_claims: Path | None = None,
    overwrite: bool = False,
    n_years: float = 100_000,
    predictive: bool = False,
    random_state: int = 0,
    **cover: Any,
) -> None:
    from tailstat.cli import terminal
    from tailstat.cli.delivery import claim_paths
    from tailstat.core.checks import as_int
    from tailstat.pricing.contracts.terms import cover_of
    from tailstat.report.price.year_source import files_of, year_from

    files = {path: name for path, name in ((out, "years"), (out_claims, "claims")) if path}
    if not files:
        raise InputError("nothing would be written. Name a file with out= or out_claims=.")
    replaced = claim_paths([path for path in (out, out_claims) if path], files_of(model), overwrite)
    with terminal.working():
        year, own = year_from(model)
        count, programme = as_int(n_years, "n_years"), cover_of(cover) or own
        table = year.simulate(count, programme, predictive=predictive, random_state=random_state)
        for path, name in files.items():
            table.write(path, name, overwrite=path in replaced)
    for path, name in files.items():
        terminal.tell_written(path, path in replaced, f" (the {name} of {count:,} years)")
