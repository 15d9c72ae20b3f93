"""The annual loss that a job file or a saved model describes."""

from pathlib import Path

from tailstat.core.errors import InputError, warn
from tailstat.io.atomic import PathLike, as_path
from tailstat.io.store.archive import load
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.contracts.programme import Cover
from tailstat.pricing.contracts.terms import cover_of
from tailstat.pricing.inputs.given import read_inputs
from tailstat.report.price.exposure_only import build_exposure_report, is_exposure_only
from tailstat.report.price.job import is_job, read_job
from tailstat.report.price.pricing import pricing_of
from tailstat.report.price.submission import job_of

_COVER = "layers", "programme", "subject_premium", "payment_pattern"


def files_of(path: PathLike) -> list[Path]:
    """The file, and those that it names if it is a job."""
    named = job_of(path, {}, None).files.values() if is_job(path) else ()
    return [as_path(each) for each in (path, *named)]


def year_from(path: PathLike) -> tuple[AnnualLoss, Cover | None]:
    """The gross year that a file gives, and the cover that a job names."""
    if is_job(path):
        return job_year(path)[:2]
    model = load(path)
    year = model.annual_loss() if hasattr(model, "annual_loss") else model
    if not isinstance(year, AnnualLoss):
        raise InputError(
            f"{path} holds a {type(model).__name__}, which has no yearly number of claims. Give "
            "a job file, or the model that a price saved."
        )
    return year, None


def job_year(path: PathLike) -> tuple[AnnualLoss, Cover | None, str]:
    """A job's gross year, the cover that it names, and its unit if that is known."""
    if is_exposure_only(job := read_job(path)):
        view = build_exposure_report(job).fit
        return view, cover_of(read_inputs({n: job.inputs.get(n) for n in _COVER})), view.unit
    pricing = pricing_of(job)[0]
    for note in pricing.changed:
        warn(note)
    if pricing.book.listing.pro_rata:
        warn(f"the annual loss of {as_path(path).name} leaves out its pro rata ALAE.")
    cover = pricing.cover if pricing.named else None
    return pricing.years["gross"], cover, pricing.audit.unit or ""
