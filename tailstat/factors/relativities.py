"""A layer's cost by level or band of each rating factor."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tailstat.claims.columns import column, label, warn_if_reordered
from tailstat.core import bounds, checks, newton
from tailstat.core.errors import ConvergenceError, InputError, warn
from tailstat.core.layers import as_layer_bounds
from tailstat.core.measures import BOUNDS
from tailstat.core.names import find_column, listed
from tailstat.core.result import Result
from tailstat.core.text import figure, layer_name, percent
from tailstat.core.types import BoolArray, FloatArray
from tailstat.factors.levels import bands_by_factor, levels_of
from tailstat.factors.totals import Risks, Totals

_MOST_LEVELS = 2000  # the adjusted relativities solve a square system of this size
_ALIASED = 1e-6  # an eigenvalue below this share of the largest is the ridge's
_RIDGE = 1e-9  # of a level's cost: it shares an effect evenly among factors that repeat each other


@dataclass(frozen=True, eq=False, repr=False)
class Relativities(Result):
    """The cost of one layer by level of each rating factor.

    Attributes:
        table: A row for each `factor` and `level`, with its `exposure` and three figures, each with
            a `_lower` and an `_upper` bound. `cost` is per unit of exposure. `relativity` is that
            over the book's cost, so it holds whatever goes with the level. `adjusted_relativity`
            holds the table's other factors fixed.
        attachment, limit: The layer.
        book_cost: The whole book's cost per unit of exposure.
        base_cost: Times a risk's adjusted relativities, this is its cost. Those products add up to
            the model's cost in every level.
        confidence: The coverage of the intervals.
    """

    table: pd.DataFrame
    attachment: float
    limit: float
    book_cost: float
    base_cost: float
    confidence: float

    _plotter = "factors.plot_relativities"

    @property
    def layer(self) -> str:
        """The layer in words."""
        return layer_name(self.limit, self.attachment)

    def summary(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def _headline(self) -> str:
        cost = "is refused" if np.isnan(self.book_cost) else f"costs {figure(self.book_cost)}"
        return (
            f"Over the book, {self.layer} {cost} per unit of exposure; "
            f"{percent(self.confidence)} intervals"
        )


def relativities(
    model: Any,
    X: Any,
    layer: Any,
    *,
    by: Any = None,
    bands: Any = 4,
    exposure: Any = None,
    sample_weight: Any = None,
    confidence: float = 0.9,
) -> Relativities:
    """A layer's expected cost by level or band of each rating factor.

    Args:
        model: A fitted model that gives each row a tail.
        X: The book: a row for each claim, or for each policy if the model is of policies.
        layer: One layer, such as "1m xs 250k". It applies to losses from the ground up.
        by: The factors: names of columns of `X`, or one column of values. By default, the model's.
        bands: How many bands a numeric factor gets, or the largest value of each band but the last.
            A dict gives either for some factors.
        exposure: For a model of policies, each one's exposure: values, or a column of `X`.
        sample_weight: How many times each row counts, such as a policy's expected claims.
        confidence: The coverage of the intervals, which are for the error in the model's fit.

    Returns:
        The table, with `summary()` and `plot()`. Its exposure is the sum of `exposure` times
        `sample_weight`, and so by default the number of rows.

    Examples:
        >>> import tailstat as ts
        >>> rng = np.random.default_rng(0)
        >>> X = {"use": rng.choice(["fleet", "private"], 20_000)}
        >>> y = np.where(X["use"] == "fleet", 3000, 1000) * rng.pareto(2, 20_000)
        >>> model = ts.TailIndexRegressor(None, threshold="adaptive").fit(X, y)
        >>> model.relativities(X, "50k xs 10k").table["relativity"].round(1).tolist()
        [1.8, 0.2]
    """
    tower, ends = as_layer_bounds(layer), checks.interval_ends(confidence)
    if len(tower) != 1:
        raise InputError(
            f"relativities are for one layer, and got {len(tower)}. Ask for each apart."
        )
    risks = Risks.of(model, X, exposure, sample_weight)
    factors = _factors(risks, by, bands)
    sizes = [len(levels.categories) for levels in factors.values()]
    if sum(sizes) > _MOST_LEVELS:
        raise InputError(
            f"{list(factors)[int(np.argmax(sizes))]} has {max(sizes):,} levels, and relativities "
            f"take {_MOST_LEVELS:,} in all. Group them, or choose other factors with by=."
        )
    _warn_if_aliased(factors, risks.volume > 0)
    firsts, n = np.cumsum([0, *sizes[:-1]]), len(risks.table)
    places = np.concatenate([f + c.codes for f, c in zip(firsts, factors.values(), strict=True)])
    groups = sparse.csr_array((np.ones(places.size), (places, np.tile(np.arange(n), len(sizes)))))
    volume, totals = groups @ risks.volume, risks.totals(groups, tower)
    factor = np.repeat(np.arange(len(sizes)), sizes)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        both = _stacked(totals)
        book = both[:, : sizes[0]].sum(axis=1, keepdims=True) / risks.volume.sum()
        adjusted, base = _multiplicative(groups, risks.volume, both, factor)
        figures = {
            "cost": both / volume,
            "relativity": both / volume / book,
            "adjusted_relativity": np.where(volume > 0, adjusted, np.nan),
        }
    table: dict[str, Any] = {
        "factor": np.array(list(factors), dtype=object)[factor],
        "level": [level for levels in factors.values() for level in levels.categories],
        "exposure": volume,
    }
    for name, values in figures.items():
        found = bounds.around(values[0], *_interval(values[1:], ends))
        table |= {name + end: part for end, part in zip(BOUNDS, found, strict=True)}
    terms = (*tower[0].tolist(), float(book[0, 0]), base, float(confidence))
    return Relativities(pd.DataFrame(table), *terms)


def spread_of(levels: pd.DataFrame) -> float:
    """How much a factor matters: its adjusted relativities' mean distance from 1, by exposure."""
    distance = (levels["adjusted_relativity"] - 1).abs()
    return float((distance * levels["exposure"]).sum() / levels["exposure"].sum())


def _stacked(totals: Totals) -> FloatArray:
    """The one layer's totals, and under them their draws."""
    drawn = np.full((1, len(totals.cost)), np.nan) if totals.draws is None else totals.draws[..., 0]
    return np.vstack([totals.cost[:, 0], drawn])


def _interval(drawn: FloatArray, ends: FloatArray) -> FloatArray:
    """A ratio of two infinite costs could be anything, so it counts against each bound."""
    lower = bounds.central(np.where(np.isnan(drawn), 0, drawn), ends[:1])
    upper = bounds.central(np.where(np.isnan(drawn), np.inf, drawn), ends[1:])
    return np.where(np.isnan(drawn).all(axis=0), np.nan, np.vstack([lower, upper]))


def _factors(risks: Risks, by: Any, bands: Any) -> dict[str, pd.Categorical]:
    table = risks.table
    needed = risks.model.columns_needed() if hasattr(risks.model, "columns_needed") else {}
    if not all(isinstance(name, str) for name in table.columns):
        own = list(needed) if len(needed) == table.shape[1] and None not in needed else None
        table = table.set_axis(own or [f"x{j}" for j in range(table.shape[1])], axis=1)
    if by is None:
        by = list(table.columns if None in needed or not needed else needed)
    by = [by] if isinstance(by, str) else by
    if isinstance(by, list | tuple | pd.Index) and len(by) != len(table):
        names = [find_column(name, table.columns) for name in by]
    elif isinstance(by, list | tuple) and all(isinstance(v, str) and v in table for v in by):
        names = list(by)
    elif np.ndim(by) != 1 or len(by) != len(table):
        raise InputError(f"by must name columns of X, or hold a value for its {len(table):,} rows.")
    else:
        warn_if_reordered(X=table, by=by)
        names = [label(by, None) or "by"]
        table = pd.DataFrame({names[0]: by})
    if not names:
        raise InputError(f"by names no factor. Choose among {listed(table.columns)}.")
    chosen = bands_by_factor(bands, names)
    # Numbers that the model took as codes are not banded.
    columns = {n: column(n, table).astype("category") if needed.get(n) else table[n] for n in names}
    return {name: levels_of(values, chosen[name]) for name, values in columns.items()}


def _warn_if_aliased(factors: dict[str, pd.Categorical], counted: BoolArray) -> None:
    """Two factors are aliased if some levels of one hold just the rows of some of the other's."""
    pairs = []
    for (one, first), (other, second) in combinations(factors.items(), 2):
        size = len(first.categories) + len(second.categories)
        ends = first.codes[counted], second.codes[counted].astype(int) + len(first.categories)
        links = sparse.csr_matrix((np.ones(ends[0].size), ends), shape=(size, size))
        if np.unique(connected_components(links, directed=False)[1][ends[0]]).size > 1:
            pairs.append(f"{one!r} and {other!r}")
    if pairs:
        warn(
            f"the factors {'; '.join(pairs)} are aliased: some levels of one hold the same rows as "
            "some of the other. Their adjusted relativities share that effect arbitrarily, so use "
            "only their product. To read one alone, leave the other out."
        )


def _multiplicative(
    groups: sparse.csr_array, volume: FloatArray, totals: FloatArray, factor: np.ndarray
) -> tuple[FloatArray, float]:
    """Relativities whose products give each level its total, by row of `totals`; and the base.

    This is Bailey's balance principle, from "Insurance Rates with Minimum Bias", and so a Poisson
    GLM. The first row is solved, and the others are one Newton step from it in the log totals.
    """
    whole, by_level = totals[0, factor == 0].sum(), groups @ volume
    if not 0 < whole < np.inf:
        return np.full(totals.shape, np.nan), float(whole / volume.sum())
    priced = totals[0] > 0
    design, share = groups[np.flatnonzero(priced)], totals[0, priced] / whole
    weights = volume / volume.sum() * (design.sum(axis=0) == factor[-1] + 1)

    def objective(logs: FloatArray) -> newton.Slopes:
        fitted = weights * np.exp(logs @ design)
        information = (design.multiply(fitted) @ design.T).toarray() + np.diag(_RIDGE * share)
        value = share @ (logs - _RIDGE * logs**2 / 2) - fitted.sum()
        return float(value), share * (1 - _RIDGE * logs) - design @ fitted, -information

    start = np.log(share * volume.sum() / by_level[priced]) / (factor[-1] + 1)
    optimum = newton.maximise(objective, start, np.full(start.size, 2.0), 1e-13)
    _, gap, hessian = objective(optimum.point)
    if np.abs(gap).max() > 1e-6:
        raise ConvergenceError(
            "no product of relativities balances. Choose fewer factors with by=."
        )
    moved = np.log(np.maximum(totals[:, priced] / totals[0, priced], 1e-9))
    known = np.isfinite(moved).all(axis=1)
    found = np.zeros(totals.shape)
    # The levels of each factor add up to one book, so some directions are not identified.
    root = np.sqrt(share)
    inverse = np.linalg.pinv(-hessian / np.outer(root, root), _ALIASED, hermitian=True)
    steps = (np.where(known[:, None], moved, 0) * root) @ inverse / root
    found[:, priced] = np.exp(optimum.point + steps)
    found[~known] = np.nan
    means = (found * by_level) @ np.equal.outer(factor, np.unique(factor)) / volume.sum()
    return found / means[:, factor], float(whole / volume.sum() * means[0].prod())
