"""The tail of each segment of a portfolio, side by side."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from tailstat.claims import columns
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import ConvergenceError, InputError, warn
from tailstat.core.features import as_table
from tailstat.core.measures import Measures
from tailstat.core.names import listed
from tailstat.core.parallel import run_jobs
from tailstat.core.picked import PickedTails
from tailstat.core.result import Result
from tailstat.core.tail import Tail
from tailstat.core.text import counted, figure
from tailstat.core.types import IntArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.evt.classical.maximum_likelihood import as_seed
from tailstat.evt.peaks.drift import read_years
from tailstat.evt.tail.tail_fit import TailFit, fit_losses
from tailstat.evt.threshold.selection import METHODS

MISSING_LABEL = "(missing)"


def fit_segments(
    losses: Any,
    by: Any,
    *,
    data: Any = None,
    threshold: Any = "auto",
    censored: Any = None,
    limit: Any = None,
    truncation: Any = None,
    date: Any = None,
    gates: str = "refuse",
    side: str = "upper",
    missing: str = "raise",
    accept: Any = (),
    min_size: int = 50,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> "Segments":
    """Run `fit_tail` on each segment. One that is too thin is reported and the rest go on.

    Args:
        losses: Amounts from the ground up, or the name of their column in `data`.
        by: Each loss's segment, or the name of that column. Missing labels form a segment.
        data: The table that those names refer to.
        threshold: A method of `select_threshold`, applied to each segment, or one amount for all.
        censored: True where a loss reached its limit.
        limit: The policy limit from the ground up, for all rows or by row, in place of `censored`.
        truncation: The deductible, for all rows or by row.
        date: Each loss's date or year, to test each segment for drift over time.
        gates: "refuse" or "warn", as in `fit_tail`.
        side: "upper" or "lower".
        missing: "drop" leaves out, and counts, missing and infinite losses.
        accept: Findings of the audit of `data` that are to fail no check, such as "duplicates".
        min_size: A segment with fewer losses is thin, and is not fitted.
        random_state: The seed. Each segment gets the fit that `fit_tail` gives it alone.
        n_jobs: Cores to spread the segments over.
    """
    terms = {"censored": censored, "limit": limit, "truncation": truncation}
    # Faults in the input are errors for the whole call, not reasons to call a segment thin.
    read = read_losses(losses, data=data, **terms, missing=missing, side=side, accept=accept)
    if isinstance(threshold, str):
        checks.as_choice(threshold, "threshold, unless an amount,", METHODS)
    else:
        threshold = checks.as_number(threshold, "threshold")
    fewest, labels, size = (
        checks.as_int(min_size, "min_size"),
        columns.column(by, data),
        read.kept.size,
    )
    options = threshold, checks.as_gates(gates), as_seed(random_state), None
    groups = Segments.rows_of(labels)
    if len(labels) != size:
        raise InputError(f"`by` has {len(labels):,} labels for {size:,} losses. Pair them.")
    sizes = {label: int(read.kept[rows].sum()) for label, rows in groups.items()}
    large, place = [label for label in groups if sizes[label] >= fewest], read.kept.cumsum() - 1
    years = None if date is None else read_years(date, data, read)
    jobs = [(*_part(read, years, place, groups[label]), *options) for label in large]
    found = dict(zip(large, run_jobs(_fit, jobs, n_jobs=n_jobs, label="Segments"), strict=True))
    fits = {label: fit for label, fit in found.items() if isinstance(fit, TailFit)}
    thin = {
        label: str(
            found.get(label, f"only {counted(size, 'loss', 'losses')}; a fit needs {fewest}.")
        )
        for label, size in sizes.items()
        if label not in fits
    }
    return Segments(fits, thin, sizes, read.n_dropped, side, columns.label(by, data))


def _part(read: Losses, years: Any, place: IntArray, rows: IntArray) -> tuple[Losses, Any]:
    """Some rows of the input, whose `place` is their position among those that were kept."""
    kept = read.kept[rows]
    *parts, times = (None if p is None else p[place[rows[kept]]] for p in (*read[:4], years))
    return Losses._make([*parts, kept, int(np.sum(~kept)), read.side, read.audit, None]), times


def _fit(*arguments: Any) -> TailFit | str:
    try:
        return fit_losses(*arguments)
    except (InputError, ConvergenceError) as error:
        return str(error)


def _plain(label: Any) -> Any:
    """A label that can be saved and printed; a code read as 1.0 is shown as 1."""
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label if isinstance(label, str | int | float) else str(label)


@dataclass(frozen=True, eq=False, repr=False)
class Segments(Result, Measures):
    """`fits` holds each fitted segment's `TailFit`, `thin` the reason why each other has none,
    and `sizes` the number of losses in all of them. `segments[label]` is one fit, and `by` is
    the name of the labels' column, if it had one. Measures have a row for each of `fits`."""

    fits: dict[Any, TailFit]
    thin: dict[Any, str]
    sizes: dict[Any, int]
    n_dropped: int
    side: str
    by: str | None = None

    _plotter = "segments.plot_segments"

    def __getitem__(self, label: Any) -> TailFit:
        if label in self.thin:
            raise InputError(f"the segment {label!r} is thin: {self.thin[label]}")
        if label not in self.fits:
            raise InputError(f"there is no segment {label!r}. See .summary() for the labels.")
        return self.fits[label]

    @staticmethod
    def rows_of(labels: Any) -> dict[Any, IntArray]:
        """The positions of each of the `labels`, in the labels' own order, keyed like `fits`."""
        if isinstance(labels, str) or np.ndim(labels) != 1:
            raise InputError("`by` must be one column of labels, or its name in `data`.")
        column = labels.to_pandas() if hasattr(labels, "to_pandas") else labels
        codes, names = pd.factorize(as_table({"by": column})["by"], sort=True)
        order = np.argsort(codes, kind="stable")
        absent, *parts = np.split(order, np.searchsorted(codes[order], np.arange(len(names))))
        groups = dict(zip(map(_plain, names.tolist()), parts, strict=True))
        if absent.size:
            groups[MISSING_LABEL] = np.concatenate([groups.get(MISSING_LABEL, absent[:0]), absent])
        return groups

    def summary(self, confidence: float = 0.9) -> pd.DataFrame:
        """One row per segment: "supported", "refused" or "thin", and the shape's interval."""
        rows = []
        for label, size in self.sizes.items():
            row = {"segment": label, "n": size, "status": "thin"}
            if (fit := self.fits.get(label)) is not None:
                _, lower, upper = fit.summary(confidence).loc["shape"]
                row |= {"status": "supported" if fit.verdict.supported else "refused"}
                row |= {"threshold": fit.threshold, "n_exceedances": fit.n_exceedances}
                row |= {"shape": fit.shape, "shape_lower": lower, "shape_upper": upper}
            rows.append(row)
        fitted = ["threshold", "n_exceedances", "shape", "shape_lower", "shape_upper"]
        return pd.DataFrame(rows, columns=["segment", "n", "status", *fitted])

    @cached_property
    def tail(self) -> Tail:
        """The tails of the fitted segments, in the order of `fits`."""
        return self._picked(np.arange(len(self.fits)))

    def predict_tail(self, data: Any = None) -> Tail:
        """Each row's tail. `data` is the rows' labels, or a table with the column `by`."""
        if data is None:
            return self.tail
        labels = data
        if isinstance(data, dict) or np.ndim(data) == 2:
            if self.by is None:
                raise InputError("the segments' labels had no name. Pass the rows' labels alone.")
            labels = columns.column(self.by, data)
        # A label may be the number 7 in one file and the text "7" in another.
        numbers = {str(label): number for number, label in enumerate(self.fits)}
        groups, which = self.rows_of(labels), np.full(len(labels), -1)
        for label, rows in groups.items():
            which[rows] = numbers.get(str(label), -1)
        if (which < 0).all():
            raise InputError(f"no row is in a fitted segment. Those are {listed(numbers)}.")
        if others := [label for label in groups if str(label) not in numbers]:
            count = counted(int(np.sum(which < 0)), "row")
            warn(f"no tail was fitted for {listed(others)}, so there is no answer for {count}.")
        return self._picked(which)

    def columns_needed(self) -> dict[Any, list[str] | None]:
        """The column `by`, with its labels."""
        return {self.by: [str(label) for label in self.sizes if label != MISSING_LABEL]}

    def _picked(self, which: IntArray) -> Tail:
        self._require(1)
        failed = [
            replace(check, name=f"Segment {label!r}: {check.name}")
            for number, (label, fit) in enumerate(self.fits.items())
            for check in fit.verdict.checks
            if not check.passed and number in which
        ]
        return PickedTails.of(list(self.fits.values()), which, Verdict(tuple(failed)))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        labels = list(self.fits)
        table.insert(0, "segment", [labels[row] for row in table.pop("row")])
        return table

    def compare(self, reference: Any = None, confidence: float = 0.9) -> pd.DataFrame:
        """Each segment's shape less that of `reference`, by default the largest fitted segment.

        The intervals, at `confidence`, include each segment's choice of threshold.
        """
        self._require(2)
        if reference is None:
            reference = max(self.fits, key=self.sizes.__getitem__)
        base, ends = self[reference], checks.interval_ends(confidence)
        grid = (np.arange(300) + 0.5) / 300
        others, rows = np.quantile(base.draws.shape, grid), []
        for label, fit in self.fits.items():
            if fit is not base:
                differences = np.subtract.outer(np.quantile(fit.draws.shape, grid), others)
                bounds = np.quantile(differences, ends)
                rows.append((label, reference, fit.shape - base.shape, *bounds))
        names = [f"shape_difference{suffix}" for suffix in ("", "_lower", "_upper")]
        return pd.DataFrame(rows, columns=["segment", "reference", *names])

    @property
    def same_shape_p_value(self) -> float:
        """A chi-square test that the supported segments share one shape; NaN without two."""
        draws = [fit.draws.shape for fit in self.fits.values() if fit.verdict.supported]
        if len(draws) < 2:
            return np.nan
        # A shape's error is skewed, so each segment is judged by the side that faces the others.
        low, centre, high = np.transpose([np.quantile(d, [0.05, 0.5, 0.95]) for d in draws])
        common = np.linspace(centre.min(), centre.max(), 1000)[:, None]
        error = np.where(common > centre, high - centre, centre - low) / ndtri(0.95)
        spread = np.square((common - centre) / error).sum(axis=1).min()
        return float(chdtrc(len(draws) - 1, spread))

    def _require(self, count: int) -> None:
        if len(self.fits) < count:
            raise InputError(
                f"this needs {counted(count, 'fitted segment')}, and {len(self.thin):,} of "
                f"{len(self.sizes):,} are thin. Merge segments, or see .thin for the reasons."
            )

    def _headline(self) -> str:
        lines = [f"Tails of {counted(len(self.sizes), 'segment')}, {len(self.thin):,} of them thin"]
        if self.n_dropped:
            lines[0] += f"; {self.n_dropped:,} missing losses left out"
        if np.isfinite(chance := self.same_shape_p_value):
            lines.append(f"p-value for one shape in all supported segments: {figure(chance, 2)}")
        return "\n".join(lines)
