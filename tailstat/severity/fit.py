"""`fit_severity`: every family on all claims and on the largest, and the average of the latter."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, ConvergenceError, InputError
from tailstat.core.layers import as_layer_bounds
from tailstat.core.text import counted, figure
from tailstat.core.types import RandomState
from tailstat.core.verdict import Verdict
from tailstat.evt.peaks.sample import Sample
from tailstat.severity.bands import Bands, read_bands
from tailstat.severity.claims import Claims
from tailstat.severity.comparison import SeverityFits, default_layer, known_name
from tailstat.severity.estimate import Estimate, Estimator
from tailstat.severity.result import SeverityFit

FAMILIES = ("pareto", "gpd", "lognormal", "weibull", "loglogistic", "burr", "mixed_exponential")
# Above a threshold the Pareto of two parameters is the GPD, so that of one takes its place.
_TAIL_KINDS = {"pareto": "single_pareto"} | {name: name for name in FAMILIES[1:5]}
_ASSUMED = "The intervals take the family to be right. Compare the others before you rely on them."


def fit_severity(
    losses: Any = None,
    limit: Any = None,
    truncation: Any = None,
    *,
    censored: Any = None,
    data: Any = None,
    bands: Any = None,
    counts: Any = None,
    families: Any = None,
    threshold: Any = None,
    layers: Any = None,
    gates: str = "refuse",
    missing: str = "raise",
    zeros: str = "raise",
    accept: Any = (),
    random_state: RandomState = 0,
) -> SeverityFits:
    """Fit severity distributions by maximum likelihood, compare them, and average their tails.

    Each family is fitted to all claims. Five are also fitted to the largest claims alone, and
    `average` weighs those equally. For a price in the tail use that, or `fit_tail`.

    Args:
        losses: Positive amounts from the ground up.
        limit: The policy limit from the ground up, for all rows or by row.
        truncation: The deductible, for all rows or by row. Each fit describes the claims above
            the lowest one.
        censored: True where a loss reached its limit, in place of `limit`.
        data: A table. Each input with a value for each row may then be a column's name.
        bands: In place of `losses`: the edges of bands of size, or a pair of their lower and upper
            ends. The last end may be infinite or missing. Claims below the first are unobserved.
        counts: The number of claims in each band.
        families: Some of "pareto", "gpd", "lognormal", "weibull", "loglogistic", "burr" and
            "mixed_exponential". By default all.
        threshold: Where the tail fits start. By default 3.5 sqrt(n) of the n claims lie above it.
        layers: The layers that the table prices, such as "1m xs 500k".
        gates: Where a check fails, "refuse" gives NaN for extrapolated values and "warn" gives
            the numbers. Both warn.
        missing: "drop" leaves out missing and infinite losses, and counts them.
        zeros: "drop" leaves out claims that closed without payment, and counts them.
        accept: Findings of the audit that are to fail no check, as in `fit_tail`.
        random_state: Seeds the intervals.

    Returns:
        The fits by name, with their `table` and their `average`. Each is a severity.

    Examples:
        >>> losses = np.random.default_rng(1).lognormal(9, 1.5, 2000)
        >>> fits = fit_severity(np.minimum(losses, 250_000), limit=250_000)
        >>> fits["lognormal"].params.round(1).to_dict()
        {'meanlog': 9.0, 'sdlog': 1.5}
    """
    checks.as_gates(gates)
    names, read = _family_names(families), None
    claims: Claims | Bands
    if bands is None and counts is None:
        terms = {"limit": limit, "truncation": truncation, "censored": censored}
        read = read_losses(losses, data=data, **terms, missing=missing, accept=accept)
        claims = _positive(read, checks.as_choice(zeros, "zeros", ("raise", "drop")))
    elif losses is None and limit is None and censored is None:
        claims = read_bands(bands, counts, data, truncation)
    else:
        raise InputError(
            "bands take no losses and no limits. Leave them out, and count the capped claims in "
            "an open top band from the lowest limit."
        )
    claims.require_enough(claims.origin)
    start = claims.threshold()
    if threshold is not None:
        start = checks.as_number(threshold, "threshold", above=claims.origin)
        claims.require_enough(start)
    bounds = default_layer(claims) if layers is None else as_layer_bounds(layers)
    fitter = _Fitter(claims, read, gates, int(checks.as_generator(random_state).integers(2**31)))
    fitter.fit_all(names)
    fitter.fit_tails([name for name in names if name in _TAIL_KINDS], start)
    if not fitter.fits:
        name, why = next(iter(fitter.failures.items()))
        raise ConvergenceError(f"there is no {name} fit. {why} Try other families.")
    fits = SeverityFits(fitter.fits, fitter.failures, claims, start, bounds)
    return fits if read is None or read.audit is None else fits.audited(read.audit)


class _Fitter:
    """Gathers the judged `fits`, and the `failures`."""

    def __init__(self, data: Claims | Bands, read: Losses | None, gates: str, seed: int) -> None:
        self.data, self.read, self.gates, self.seed = data, read, gates, seed
        self.fits: dict[str, SeverityFit] = {}
        self.failures: dict[str, str] = {}

    def fit_all(self, names: list[str]) -> None:
        start = self.data.origin
        terms, frame = self.data.terms(start)
        estimate, shared = Estimator(terms, frame), self._shared(start)
        # Bands give one free count fewer than there are of them.
        most = self.data.counts.size - 1 if isinstance(self.data, Bands) else np.inf
        for name in names:
            found = estimate(name)
            if found.point.size > most:
                self.failures[name] = "It has more parameters than these bands can settle."
            elif found.failure:
                self.failures[name] = _no_maximum(found)
            else:
                self._add(name, (found,), start, shared, _ASSUMED)

    def fit_tails(self, names: list[str], start: float) -> None:
        try:
            if not names:
                raise InputError(f"it needs some of the families {', '.join(_TAIL_KINDS)}.")
            if start <= self.data.origin:
                raise InputError("half of the losses or more equal the lowest deductible.")
            self.data.require_enough(start)
        except InputError as error:
            self.failures["average"] = f"There are no tail fits, as {error}"
            return
        estimate, shared = Estimator(*self.data.terms(start)), self._shared(start)
        members, fitting = [], []
        for name in names:
            found = estimate(_TAIL_KINDS[name])
            if found.failure and not found.limit:
                self.failures[f"{name} tail"] = _no_maximum(found)
                continue
            notes = [f"{_no_maximum(found)} That limit stands in."] if found.limit else []
            members.append(found)
            if self._add(f"{name} tail", (found,), start, shared, *notes, _ASSUMED):
                fitting.append(found)
        if not members:
            self.failures["average"] = "No tail fit has a maximum."
            return
        chosen = fitting or members
        unused = [name for name in names if estimate(_TAIL_KINDS[name]) not in chosen]
        notes = [f"Left out, as they do not fit: {', '.join(unused)}."] if unused else []
        self._add("average", tuple(chosen), start, shared, *notes)

    def _shared(self, start: float) -> Verdict:
        """What the data alone say."""
        notes = []
        if self.data.origin:
            notes.append(
                f"Figures are for a claim above {figure(self.data.origin)}, as no smaller one "
                "could be seen. Count only those in the claims a year."
            )
        if self.read is not None and self.read.n_dropped:
            dropped = counted(self.read.n_dropped, "loss", "losses")
            notes.append(f"{dropped} left out as missing or infinite.")
        if self.read is not None and (nil := int(np.count_nonzero(self.read.values == 0))):
            notes.append(
                f"{counted(nil, 'loss', 'losses')} of zero left out. Leave such claims out of the "
                "claims a year too."
            )
        return Verdict(tuple(self.data.data_checks(start)), tuple(notes))

    def _add(
        self, name: str, members: tuple[Estimate, ...], start: float, shared: Verdict, *notes: str
    ) -> bool:
        """Keep the fit, and say whether it passes the checks of its own."""
        fit = SeverityFit(name, members, self.data, start, shared, self.gates, self.seed)
        own = self.data.fit_checks(start, fit.log_beyond)
        verdict = Verdict((*shared.checks, *own), (*shared.notes, *notes))
        self.fits[name] = replace(fit, verdict=verdict)
        return all(check.passed for check in own)


def _no_maximum(found: Estimate) -> str:
    return f"The likelihood has no maximum: {found.failure}."


def _family_names(families: Any) -> list[str]:
    if families is None:
        return list(FAMILIES)
    several = np.iterable(families) and not isinstance(families, str)
    names = [known_name(name, list(FAMILIES)) for name in (families if several else [families])]
    if not names:
        raise ArgumentError("families", "is empty. Leave it out to fit them all.")
    return list(dict.fromkeys(names))


def _positive(read: Losses, zeros: str) -> Claims:
    paid, size = read.values > 0, read.values.size
    if negative := int(np.count_nonzero(read.values < 0)):
        raise InputError(
            f"{negative:,} of {size:,} losses are negative, and a severity family has only "
            "positive ones. Net each recovery against its claim, or leave those rows out."
        )
    if not paid.any():
        raise InputError("every loss is zero. Check the column.")
    if zeros == "raise" and not paid.all():
        raise InputError(
            f"{size - paid.sum():,} of {size:,} losses are zero, and a severity family has only "
            'positive ones. Pass zeros="drop" for the severity of a paid claim.'
        )
    capped = None if read.censored is None else read.censored[paid]
    entry = None if read.truncation is None else read.truncation[paid]
    kept = read._replace(values=read.values[paid], censored=capped, truncation=entry)
    return Claims(Sample.sort(kept))
