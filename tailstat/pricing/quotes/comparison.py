"""Programmes side by side, for the cedant: what each costs, and how much capital it saves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.names import quoted
from tailstat.core.result import Result
from tailstat.core.text import figure
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.year_table import YearLossTable
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.contracts.programme import Cover, Programme, as_programme
from tailstat.pricing.quotes.quote import Quote
from tailstat.pricing.quotes.terms import NAMES, Terms

NO_COVER = "no reinsurance"


@dataclass(frozen=True, eq=False, repr=False)
class ProgrammeComparison(Result):
    """What `compare_programmes` returns.

    Attributes:
        table: A row for no reinsurance, and one for each programme. `cost` is the expected premium,
            reinstatements included; `margin` is that less the expected `recoveries`. Under a
            discount, all three are present values. `net_mean` and `net_quantile` are of the claims
            that are kept. Capital is the quantile less the mean, and `cost_of_capital_saved` is
            the margin over the `capital_saved`.
        level: That of the quantile.
        predictive: Whether the quantile includes the error of the fit.
    """

    table: pd.DataFrame
    level: float = 0.995
    predictive: bool = False

    _plotter = "quotes.plot_comparison"

    @property
    def period(self) -> str:
        """The level as a return period, such as "1-in-200"."""
        return f"1-in-{figure(1 / (1 - self.level), 3)}"

    def summary(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def _headline(self) -> str:
        return (
            f"Programmes by their cost and the {'predictive ' * self.predictive}{self.period} year"
        )


def compare_programmes(
    year: Any,
    programmes: Mapping[str, Cover] | Sequence[Cover],
    *,
    level: float = 0.995,
    predictive: bool = False,
    **terms: Any,
) -> ProgrammeComparison:
    """For each programme: its cost, the net mean, the net 1-in-200 and the capital that it saves.

    Args:
        year: A gross annual loss or year loss table, or a fitted listing.
        programmes: The alternatives, by name or in a list. Each is a `Programme`, its text, or
            the layers of a tower.
        level: That of the quantile against which capital is held.
        predictive: Whether the quantile includes the error of the fit. The means never do.
        **terms: The loadings of `quote`, from which the costs follow. Without any, a programme
            costs its expected recoveries.

    Returns:
        The comparison, with a table and a plot.

    Examples:
        >>> from scipy import stats
        >>> from tailstat import annual_loss
        >>> year = annual_loss(stats.pareto(2), 10)
        >>> found = compare_programmes(year, ["8 xs 2", "40 xs 10"], sd_loading=0.2).table
        >>> found[["programme", "cost", "net_quantile", "capital_saved"]].round(1)
                programme  cost  net_quantile  capital_saved
        0  no reinsurance   0.0          66.9            0.0
        1          8 xs 2   4.8          53.3            9.6
        2        40 xs 10   1.6          45.2           20.9
    """
    level = checks.as_level(level, "level")
    if stray := sorted(terms.keys() - (set(NAMES) - {"offered", "swing"})):
        raise InputError(f"{stray[0]}= is none of the loadings of a quote. Leave it out.")
    if terms.get("payment_pattern") is None:
        terms["payment_pattern"] = getattr(year, "payment_pattern", None)
    gross = year.annual_loss() if hasattr(year, "annual_loss") else year
    if not isinstance(gross, AnnualLoss | YearLossTable) or gross.part != "gross":
        raise ArgumentError("year", "must be a gross annual loss, or a fitted listing.")
    if isinstance(programmes, str | Contract | Programme):
        programmes = [programmes]
    named = (
        programmes.items() if isinstance(programmes, Mapping) else ((None, p) for p in programmes)
    )
    worst, loadings = gross.quantile(level, predictive=predictive), Terms.of(terms)
    rows, saved = [(NO_COVER, 0.0, 0.0, gross.mean(), worst)], [worst - worst]
    for name, cover in named:
        quote = Quote(gross, cover, loadings)
        programme = as_programme(quote.contracts)
        if (name := str(programme if name is None else name)) in (row[0] for row in rows):
            raise InputError(f"the programme {quoted(name)} is there twice. Keep one.")
        table, net = quote.table(gross.price(quote.contracts)), gross.net(programme)
        reinstated = np.array([r.expected[1] * r.discounts[1] for r in quote.results])
        cost, ceded = table["technical_premium"] @ (1 + reinstated), table["expected_loss"]
        kept = net.mean(), net.quantile(level, predictive=predictive)
        rows.append((name, cost, ceded @ np.array([r.discounts[0] for r in quote.results]), *kept))
        # The gross mean less the net one is the recoveries, which are finite where those are not.
        saved.append(worst - kept[1] - ceded.sum(skipna=False))
    table = pd.DataFrame(
        rows, columns=["programme", "cost", "recoveries", "net_mean", "net_quantile"]
    )
    table.insert(3, "margin", table["cost"] - table["recoveries"])
    table["capital_saved"] = saved
    table["cost_of_capital_saved"] = table["margin"] / table["capital_saved"].where(lambda x: x > 0)
    return ProgrammeComparison(table, level, bool(predictive))
