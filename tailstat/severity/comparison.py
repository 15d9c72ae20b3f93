"""The fits of several families to the same claims, side by side."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailstat.claims.audit import Audit
from tailstat.core import checks
from tailstat.core.errors import ConvergenceError, InputError, RefusalWarning
from tailstat.core.layers import as_layer_bounds, round_tower
from tailstat.core.names import name_key, quoted
from tailstat.core.result import Result
from tailstat.core.text import figure, layer_name
from tailstat.core.types import FloatArray
from tailstat.scoring import TailRanking, rank_tails
from tailstat.severity.bands import Bands
from tailstat.severity.claims import Claims
from tailstat.severity.result import SeverityFit

_SYNONYMS = {"lomax": "pareto", "generalisedpareto": "gpd", "generalizedpareto": "gpd"}
_LEVEL = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class SeverityFits(Result):
    """What `fit_severity` returns. `fits["lognormal"]` is one of them.

    Attributes:
        fits: By name: each family on all claims, each on the largest ("lognormal tail"), and the
            "average" of the latter.
        failures: By name, why there is no such fit.
        data: The claims or the bands.
        threshold: Where the tail fits start.
        layers: The attachment and limit of each layer in `table`.
    """

    fits: dict[str, SeverityFit]
    failures: dict[str, str]
    data: Claims | Bands
    threshold: float
    layers: FloatArray

    _plotter = "severity.plot_severity_fits"
    _pickles_caches = False

    def __getitem__(self, name: str) -> SeverityFit:
        return self.get(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def get(self, name: str) -> SeverityFit:
        """The fit of that name. A family with no maximum raises `ConvergenceError`."""
        name = known_name(name, [*self.fits, *self.failures])
        if name in self.failures:
            raise ConvergenceError(
                f"there is no fit {quoted(name)}. {self.failures[name]} Choose another."
            )
        return self.fits[name]

    @property
    def average(self) -> SeverityFit:
        """The tail fits with equal weights, above the claims' own distribution."""
        return self.get("average")

    def audited(self, audit: Audit) -> "SeverityFits":
        """The fits, each with the findings of an `audit` of their table in its verdict."""
        fits = {k: replace(v, verdict=audit.applied_to(v.verdict)) for k, v in self.fits.items()}
        return replace(self, fits=fits)

    def predict_tail(self, data: Any = None) -> Any:
        """Several fits are no one severity, so this says how to choose."""
        raise InputError('these are several fits. Pass their .average, or one such as ["burr"].')

    @cached_property
    def ranking(self) -> TailRanking:
        """`rank_tails` of the fits by the weighted score, which judges the size of the tail too."""
        if not isinstance(self.data, Claims):
            raise InputError("a tail score needs single claims, and these are bands.")
        sample = self.data.sample
        terms: dict[str, Any] = {"censored": sample.censored, "truncation": sample.truncation}
        return rank_tails(sample.values, self.fits, "weighted", **terms)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit: see `compare`."""
        return self.compare()

    def summary(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def compare(self, layers: Any = None, levels: Any = _LEVEL) -> pd.DataFrame:
        """The fits by likelihood, goodness of fit and tail score, and what each makes of a layer.

        Args:
            layers: One or several, such as "1m xs 500k". By default those of the fit.
            levels: The levels of the quantiles.

        Returns:
            A row for each fit. `loglik`, `aic`, `bic` and the statistics of fit compare only rows
            with the same number of `claims`. `tail_score` compares all rows, and higher is
            better. A layer's column is its cost per claim. Refused figures are NaN, and `note`
            says why a row has failed.

        Examples:
            >>> from tailstat import fit_severity
            >>> fits = fit_severity(np.random.default_rng(0).lognormal(size=300), families="burr")
            >>> list(fits.compare("5 xs 5", 0.99).columns[-4:])
            ['quantile_0.99', '5 xs 5', 'supported', 'note']
        """
        levels = checks.as_levels(levels, "levels").ravel()
        starts, widths = (self.layers if layers is None else as_layer_bounds(layers)).T
        names = [f"quantile_{level:.10g}" for level in levels]
        names += [layer_name(*pair) for pair in zip(widths, starts, strict=True)]
        scores, rows = self._scores(), []
        for name, fit in self.fits.items():
            with warnings.catch_warnings(action="ignore", category=RefusalWarning):
                figures = [*fit.fitted.quantile(levels), *fit.fitted.layer(starts, widths)]
            failed = [check.name for check in fit.verdict.checks if not check.passed]
            notes = [f"fails: {', '.join(failed)}"] if failed else []
            if len(fit.members) == 1 and (limit := fit.members[0].limit):
                notes.append(f"no maximum: the {limit.family.title} stands in")
            rows.append(
                {"family": name, "claims": fit.n, "parameters": fit.n_parameters}
                | {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
                | self.data.goodness(fit.threshold, fit.log_beyond)
                | {"tail_score": scores.get(name, np.nan)}
                | dict(zip(names, figures, strict=True))
                | {"supported": not failed, "note": "; ".join(notes)}
            )
        rows += [{"family": k, "supported": False, "note": v} for k, v in self.failures.items()]
        return pd.DataFrame(rows).astype({"claims": "Int64", "parameters": "Int64"})

    def _scores(self) -> dict[str, float]:
        try:
            return dict(self.ranking.table[["name", "score"]].to_numpy())
        except InputError:  # bands, or too few claims; `ranking` itself says which
            return {}

    def _headline(self) -> str:
        return (
            f"Severity fits to {self.data.n:,} claims, and tail fits above {figure(self.threshold)}"
            "\nThe best AIC on all claims is a poor guide to the tail: use fit_tail or .average."
        )


def known_name(name: Any, names: list[str]) -> str:
    """The one of `names` that `name` means, in any case or spacing."""
    key = name_key(name)
    for other, usual in _SYNONYMS.items():
        key = key.replace(other, usual)
    found = {name_key(one): one for one in names}
    return found.get(key) or checks.as_choice(name, "family", names)


def default_layer(data: Claims | Bands) -> FloatArray:
    """A round layer from about the largest claim in 100, as wide as its attachment."""
    seen = data.observed(np.inf)
    start = seen.amounts[np.searchsorted(seen.hazard[:-1], np.log(100))]
    return round_tower(float(f"{start:.1g}") * np.array([1.0, 2.0]))
