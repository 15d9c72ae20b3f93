"""The annual loss that a job file or a saved model describes."""

from pathlib import Path

from tailstat.core.errors import InputError
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.store.archive import load
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.contracts.programme import Cover
from tailstat.report.price.build import build_price_report
from tailstat.report.price.submission import job_of


def files_of(path: PathLike) -> list[Path]:
    """The file, and those that it names if it is a job."""
    named = job_of(path, {}, None).files.values() if _is_job(path) else ()
    return [as_path(each) for each in (path, *named)]


def _is_job(path: PathLike) -> bool:
    return as_path(path).suffix.lower() == ".toml"


def year_from(path: PathLike) -> tuple[AnnualLoss, Cover | None]:
    """The gross year that a file gives, and the cover that a job names."""
    if _is_job(path):
        pricing = build_price_report(path).pricing
        return pricing.years["gross"], pricing.cover if pricing.named else None
    model = load(path)
    year = model.annual_loss() if hasattr(model, "annual_loss") else model
    if not isinstance(year, AnnualLoss):
        raise InputError(
            f"{path} holds a {type(model).__name__}, which has no yearly number of claims. Give "
            "a job file, or the model that a price saved."
        )
    return year, None
