"""`Portfolio`: the total of several lines, its diversification and its allocation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError, warn
from tailstat.core.names import quoted
from tailstat.core.result import Result
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.pricing.aggregate.measures import as_points
from tailstat.pricing.aggregate.year_table import YearLossTable
from tailstat.pricing.contracts.programme import Cover
from tailstat.pricing.portfolio.copula import Copula, as_correlation
from tailstat.pricing.portfolio.lines import (
    as_line,
    line_notes,
    net_line,
    require_known,
    unit_doubt,
    unit_of_all,
)
from tailstat.pricing.portfolio.margins import Line, Margin, TabulatedLoss, has_fit_error, margin_of
from tailstat.pricing.portfolio.total import Total

_USUAL_DF = 4.0  # the t copula that a Gaussian one is set beside
_RAREST = 1e-5  # beyond this the simulation is too rough
_RESERVED = ("year", "total")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Portfolio(Result):
    """Several lines of business, whose annual losses are joined by a Gaussian or a t copula.

    With `predictive=True` a measure takes each line's predictive distribution, which includes the
    error of its fit. A figure that rests on a refused line is NaN.

    Args:
        lines: By name: an `AnnualLoss`, a fitted listing, a blend, an exposure view, a
            `YearLossTable`, or a scipy distribution of the year's total. The last may also be
            written as `{"distribution": "lognorm", "s": 0.2, "scale": 40}`.
        correlation: The copula's correlation: 0 for independent lines, one number for all pairs,
            or a matrix, labelled or in the order of the lines. It has no default.
        df: The degrees of freedom of a t copula. The fewer, the more often bad years coincide,
            even with no correlation. By default the copula is Gaussian.
        units: The unit of all amounts, or that of each line by name, which must then agree.

    Examples:
        >>> from scipy import stats
        >>> lines = {"fire": stats.norm(100, 30), "motor": stats.norm(200, 40)}
        >>> whole = Portfolio(lines, correlation=0)
        >>> round(whole.quantile(0.995)), whole.allocate(0.995)["allocated"].round().tolist()
        (429, [152.0, 293.0])
    """

    names: tuple[str, ...]
    models: tuple[Line, ...]
    correlation: FloatArray
    df: float
    unit: str

    _plotter = "portfolio.plot_portfolio"
    _pickles_caches = False

    def __init__(
        self,
        lines: Mapping[str, Any],
        correlation: Any = None,
        df: float | None = None,
        *,
        units: str | Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(lines, Mapping) or not lines:
            raise ArgumentError("lines", 'must name each line: {"fire": year, "motor": other}.')
        names = tuple(map(str, lines))
        if len({*names, *_RESERVED}) < len(names) + len(_RESERVED):
            raise ArgumentError("lines", 'need distinct names, other than "year" and "total".')
        df = np.inf if df is None or df == np.inf else checks.as_number(df, "df")
        if df < 1:
            raise ArgumentError("df", "must be at least 1. Leave it out for a Gaussian copula.")
        vars(self).update(
            names=names,
            models=tuple(map(as_line, names, lines.values())),
            correlation=as_correlation(correlation, names),
            df=df,
            unit=unit_of_all(units, names),
        )
        self.__post_init__()

    @property
    def lines(self) -> dict[str, Line]:
        """The annual loss of each line."""
        return dict(zip(self.names, self.models, strict=True))

    @property
    def verdict(self) -> Verdict:
        """The checks of every line, and notes on what the lines leave out."""
        found = [
            replace(check, name=f"{name}, {check.name}")
            for name, line in self.lines.items()
            if not isinstance(line, TabulatedLoss)
            for check in line.verdict.checks
        ]
        notes = [note for name, line in self.lines.items() for note in line_notes(name, line)]
        return Verdict(tuple(found), tuple(notes))

    @property
    def copula(self) -> str:
        """The dependence in words."""
        pairs = self.correlation[np.triu_indices(len(self.names), 1)]
        if not pairs.size or (self.df == np.inf and not pairs.any()):
            return "independent"
        ends = " to ".join(dict.fromkeys(f"{end:g}" for end in (pairs.min(), pairs.max())))
        family = "Gaussian" if self.df == np.inf else f"t({self.df:g})"
        return f"{family} copula, correlation {ends}"

    def net(self, programmes: Mapping[str, Cover]) -> "Portfolio":
        """The portfolio after the `programmes`, by line. The copula then joins the net losses."""
        require_known(programmes, self.names, "programmes")
        lines = self.lines
        for name, cover in programmes.items():
            bad_year = self._margins(False)[self.names.index(name)].quantile(0.005)
            lines[name] = net_line(name, lines[name], cover, bad_year)
        return Portfolio(lines, self.correlation, self.df, units=self.unit)

    def quantile(self, level: ArrayLike, *, predictive: bool = False) -> Any:
        """The total that is not exceeded with probability `level`: 0.995 is the 1-in-200 VaR."""
        values = _each(self._total(predictive).quantile, self._chances(level))
        return self._gated(values, values)

    def expected_shortfall(self, level: ArrayLike, *, predictive: bool = False) -> Any:
        """The mean total of the years beyond the quantile at `level`: the TVaR."""
        chances = self._chances(level)
        return self._gated(_each(lambda p: self._shares(p, predictive).sum(), chances))

    def sf(self, amount: ArrayLike, *, predictive: bool = False) -> Any:
        """The chance of a total above `amount`."""
        amounts = as_points("sf", amount)
        return self._gated(_each(self._total(predictive).sf, amounts), amounts)

    def cdf(self, amount: ArrayLike, *, predictive: bool = False) -> Any:
        """The chance of a total at or below `amount`."""
        return 1 - self.sf(amount, predictive=predictive)

    def mean(self, *, predictive: bool = False) -> float:
        """The expected total."""
        return self._gated(np.array(sum(margin.mean() for margin in self._margins(predictive))))

    def allocate(self, level: float = 0.995, *, predictive: bool = False) -> pd.DataFrame:
        """Euler's allocation of the TVaR: each line's mean loss in the portfolio's worst years.

        Args:
            level: That of the TVaR.
            predictive: Whether to include the error of the fits.

        Returns:
            By line: its `mean`, its `standalone_var` and `standalone_tvar`, the amount
            `allocated`, which adds up to the TVaR, that amount's `share` of the TVaR, and the
            `diversification_benefit`, which is the stand-alone TVaR less the allocated one.
        """
        chance, margins = self._chance(level), self._margins(predictive)
        allocated = self._gated(self._shares(chance, predictive))
        alone = np.array([[m.mean(), m.quantile(chance), m.shortfall(chance)] for m in margins])
        alone[[_is_withheld(line, np.inf) for line in self.models]] = np.nan
        names = pd.Index(self.names, name="line")
        return pd.DataFrame(alone, names, ["mean", "standalone_var", "standalone_tvar"]).assign(
            allocated=allocated,
            share=allocated / (allocated.sum() or np.nan),
            diversification_benefit=alone[:, 2] - allocated,
        )

    def diversification(self, level: float = 0.995, *, predictive: bool = False) -> pd.DataFrame:
        """The diversification benefit in the VaR and the TVaR at `level`.

        The columns are the lines' `standalone` sum, the `portfolio`'s figure, the `benefit` between
        them, and its `share` of the sum. A TVaR that does not exist is inf.
        """
        chance = self._chance(level)
        own = _measures(self._total(predictive), chance)
        alone, own = self._gated(np.array([self._standalone(chance, predictive), own]))
        table = pd.DataFrame({"standalone": alone, "portfolio": own}, ["VaR", "TVaR"])
        table["benefit"] = table["standalone"] - table["portfolio"]
        return table.assign(share=table["benefit"] / table["standalone"]).rename_axis("measure")

    def dependence(self, level: float = 0.995, *, predictive: bool = False) -> pd.DataFrame:
        """How much the dependence matters: `var` and `tvar` at `level` under other assumptions.

        The rows are independence, the stated correlations under a Gaussian and a t copula, and
        full dependence. `stated` marks the portfolio's own. A TVaR that does not exist is inf.
        """
        chance, margins = self._chance(level), self._margins(predictive)
        df = _USUAL_DF if self.df == np.inf else self.df
        rows = {self.copula: _measures(self._total(predictive), chance)}
        order = []
        for correlation, freedom in ((0, None), (self.correlation, None), (self.correlation, df)):
            other = Portfolio(self.lines, correlation, freedom)
            order.append(other.copula)
            if other.copula not in rows:
                total = Total(margins, Copula(other.correlation, other.df))
                rows[other.copula] = _measures(total, chance)
        rows = {name: rows[name] for name in order}
        rows["fully dependent"] = self._standalone(chance, predictive)
        names = pd.Index(list(rows), name="dependence")
        table = pd.DataFrame(self._gated(np.array(list(rows.values()))), names, ["var", "tvar"])
        return table.assign(stated=names == self.copula)

    def simulate(
        self, n_years: int, *, predictive: bool = False, random_state: RandomState = None
    ) -> pd.DataFrame:
        """Equally likely years: the `year`, a column for each line, and their `total`.

        Args:
            n_years: How many years.
            predictive: Whether to include the error of the fits.
            random_state: A seed, to get the same years again.

        Returns:
            The years. A refused line is NaN, and so is the total.
        """
        count, copula = checks.as_int(n_years, "n_years", minimum=1), self._copula
        losses = copula.random(count, checks.as_generator(random_state))
        for row, line, margin in zip(losses, self.models, self._margins(predictive), strict=True):
            withheld = _is_withheld(line, np.inf)
            row[:] = np.nan if withheld else np.interp(row, copula.knots, margin.amounts)
        columns = dict(zip(self.names, losses, strict=True))
        total = self._gated(losses.sum(axis=0))
        return pd.DataFrame({"year": np.arange(1, count + 1), **columns, "total": total})

    def summary(self) -> pd.DataFrame:
        """The 1-in-200 VaR and TVaR, under the stated dependence and under others."""
        return self.dependence(0.995)

    def _headline(self) -> str:
        unit = f", in {self.unit}" * bool(self.unit)
        lines = [f"The 1-in-200 year of {counted(len(self.names), 'line')}{unit}: {self.copula}"]
        verdict = self.verdict
        rest = (
            [f"  {note}" for note in verdict.notes] if verdict.supported else [verdict.describe()]
        )
        return "\n".join([*lines, *rest])

    @cached_property
    def _copula(self) -> Copula:
        return Copula(self.correlation, self.df)

    @cached_property
    def _known(self) -> dict[tuple[str, bool], Any]:
        return {}

    def _margins(self, predictive: bool) -> list[Margin]:
        if (key := ("margins", bool(predictive))) not in self._known:
            if predictive and not any(map(has_fit_error, self.models)):
                raise InputError(
                    "no line carries the error of a fit, so there is no predictive figure. Make "
                    "the lines from fitted models."
                )
            margins = [margin_of(line, predictive) for line in self.models]
            doubt = unit_doubt(self.names, [margin.quantile(0.005) for margin in margins])
            if doubt and not self.unit:
                warn(doubt)
            self._known[key] = margins
        return self._known[key]

    def _total(self, predictive: bool) -> Total:
        if (key := ("total", bool(predictive))) not in self._known:
            self._known[key] = Total(self._margins(predictive), self._copula)
        return self._known[key]

    def _chance(self, level: float) -> float:
        if (level := checks.as_level(level)) < 0.5:
            warn(f"the level {level:g} is a good year. For a bad one as rare, pass {1 - level:g}.")
        return float(self._chances(level))

    def _chances(self, level: ArrayLike) -> FloatArray:
        chances = np.asarray(1 - checks.as_levels(level))
        if chances.min() < _RAREST * (1 - 1e-6):
            raise ArgumentError("level", f"must be at most {1 - _RAREST} for a portfolio.")
        for name, line in self.lines.items():
            if isinstance(line, YearLossTable) and chances.min() * line.n_years < 1 - 1e-9:
                raise InputError(
                    f"the line {quoted(name)} has {counted(line.n_years, 'year')}, which cannot "
                    f"give the 1-in-{1 / chances.min():,.0f} year. Use more years."
                )
        return chances

    def _shares(self, chance: float, predictive: bool) -> FloatArray:
        if any(_is_withheld(line, np.inf) for line in self.models):
            return np.full(len(self.names), np.nan)
        shares = self._total(predictive).shares(chance)
        if endless := [quoted(self.names[line]) for line in np.flatnonzero(np.isinf(shares))]:
            kind = "predictive " * bool(predictive)
            raise InputError(
                f"the {kind}mean of {' and '.join(endless)} is infinite, so there is no {kind}TVaR "
                "to give or allocate. Use the VaR, or state a largest possible loss: the "
                "next_limit of a listing, or the limit of an annual loss. No limit caps included "
                "ALAE."
            )
        return shares

    def _standalone(self, chance: float, predictive: bool) -> list[float]:
        margins = self._margins(predictive)
        return [sum(m.quantile(chance) for m in margins), sum(m.shortfall(chance) for m in margins)]

    def _gated(self, values: FloatArray, totals: Any = np.inf) -> Any:
        """The values, with NaN or a warning where they rest on a refused line's extrapolation."""
        doubted = [line for line in self.models if _is_doubted(line, np.max(totals))]
        if doubted:
            withheld = np.vectorize(lambda x: any(_is_withheld(line, x) for line in doubted))(
                totals
            )
            self.verdict.warn_refused("refuse" if withheld.any() else "warn")
            values = np.where(withheld, np.nan, values)
        return values if values.ndim else float(values)


def _is_doubted(line: Line, total: float) -> bool:
    """Whether totals up to this one depend on claims that the line's verdict does not support."""
    if isinstance(line, TabulatedLoss) or line.resolved == np.inf:
        return False
    return line._depends_on(total) > line.resolved


def _is_withheld(line: Line, total: float) -> bool:
    return _is_doubted(line, total) and getattr(line, "gates", "") == "refuse"


def _each(measure: Callable[[float], float], points: FloatArray) -> FloatArray:
    return np.array([measure(point) for point in points.ravel()]).reshape(points.shape)


def _measures(total: Total, chance: float) -> list[float]:
    return [total.quantile(chance), total.shares(chance).sum()]
