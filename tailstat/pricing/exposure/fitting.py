"""`fit_mbbefd`: an exposure curve from losses and their sums insured, and whether one will do."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import chdtrc

from tailstat.claims.columns import column
from tailstat.claims.losses import read_losses
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, ConvergenceError, InputError
from tailstat.core.newton import invert
from tailstat.core.result import Result
from tailstat.core.text import counted, figure, significant
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.pricing.exposure.curves import STEEPEST_C, MBBEFDCurve, SwissReCurve

FAMILIES = ("swiss re", "mbbefd")
_FEWEST_IN_BAND = 15  # for a band's own c to say anything
_REFUSING = 0.01  # for each of the two checks
_MATTERS = 1.25  # a smaller ratio of amounts is within what is expected of exposure rating
_FAR_OFF = 2.0  # a ratio that is noted even where chance could explain it
_TOTAL = 1 - 1e-9  # a damage ratio that only rounding keeps from 1
_MOST_ABOVE = 0.1  # of the losses: more above their sums insured suggests another unit or column
_SIMULATIONS, _SIMULATED_LOSSES = 2000, 500  # the sum of a band's smaller risks is taken as normal
_DRAWS = 200
_BOUNDS = ((-100.0, 50.0), (1e-6, 100.0))  # of log b and log g


class _Losses(NamedTuple):
    """Each loss's damage ratio, the ratio above which it was listed, and its sum insured."""

    ratio: FloatArray
    start: FloatArray
    size: FloatArray

    def take(self, rows: Any) -> "_Losses":
        return _Losses(*(part[rows] for part in self))

    def loglik(self, curve: MBBEFDCurve) -> float:
        own = np.where(self.ratio >= _TOTAL, -np.log(curve.g), curve.log_density(self.ratio))
        return float((own - np.log(curve.reaching(self.start))).sum())

    def expected(self, curve: MBBEFDCurve) -> float:
        """Their expected sum, given that each passed its threshold."""
        beyond = curve.mean * (1 - curve.below(self.start)) / curve.reaching(self.start)
        return float(self.size @ (self.start + beyond))


@dataclass(frozen=True, eq=False, repr=False)
class MBBEFDFit(Result):
    """An exposure curve fitted to losses. `exposure_rate` takes it in place of a curve.

    Attributes:
        curves: One curve, or one for each band.
        edges: The sums insured that part the bands; one on an edge is in the lower band.
        drawn: For each curve, log b and log g of others that could equally have been fitted.
        loglik: The log-likelihood of the damage ratios.
        bands: Fitted against actual by band, as `summary` gives it.
        verdict: Whether the curve fits risks of all sizes, and their amounts.
        gates: What a failed check does to a price: "refuse" or "warn".
    """

    curves: tuple[MBBEFDCurve, ...]
    edges: FloatArray
    drawn: FloatArray
    loglik: float
    bands: pd.DataFrame
    verdict: Verdict
    gates: str = "refuse"

    _plotter = "exposure.plot_curve_fit"

    @property
    def curve(self) -> MBBEFDCurve:
        """The one curve. It carries neither the fit's error nor its verdict."""
        if len(self.curves) > 1:
            raise InputError("this fit has a curve for each band. They are in .curves.")
        return self.curves[0]

    @property
    def c(self) -> float:
        """Swiss Re's c; NaN if b and g were fitted freely."""
        return getattr(self.curve, "c", np.nan)

    def curve_index(self, sums_insured: FloatArray) -> IntArray:
        """Which of the `curves` serves each sum insured."""
        return np.searchsorted(self.edges, sums_insured) * (len(self.curves) > 1)

    def summary(self) -> pd.DataFrame:
        """For each band of sums insured: its losses, their `actual` sum, the `fitted` one, the
        range that holds the actual sum nine times in ten if the curve is right, and its `own_c`.
        """
        return self.bands.copy()

    def _headline(self) -> str:
        losses = counted(int(self.bands["losses"].sum()), "loss", "losses")
        curves = "; ".join(curve.description for curve in self.curves)
        return f"{curves}, fitted to {losses}\n{self.verdict.describe()}"


def fit_mbbefd(
    losses: Any,
    sum_insured: Any,
    *,
    data: Any = None,
    threshold: Any = None,
    family: str = "swiss re",
    bands: Any = 3,
    by_band: bool = False,
    missing: str = "raise",
    gates: str = "refuse",
    accept: Any = (),
    random_state: RandomState = 0,
) -> MBBEFDFit:
    """Fit an exposure curve by maximum likelihood to losses and their sums insured.

    Args:
        losses: Amounts from the ground up, or their column in `data`.
        sum_insured: Each loss's sum insured. A loss that reaches it is a total loss.
        data: A table with those columns.
        threshold: The amount above which all losses are listed, for all or by loss. Without it,
            a listing of large losses gives a curve that is far too heavy.
        family: "swiss re" fits c, and "mbbefd" fits b and g.
        bands: How many bands of sums insured to compare, with equal numbers of losses; or the
            sums insured that part them.
        by_band: Whether to fit a curve to each band.
        missing: "drop" leaves out losses without an amount or a sum insured, and counts them.
        gates: Where a check fails, "refuse" makes prices from the fit NaN and "warn" gives them.
        accept: Findings of the audit of `data` that are known, and are to fail no check.
        random_state: Seeds the ranges and the draws.

    Returns:
        The fit, with its `curve`, its `verdict`, and fitted against actual by band.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> sums = rng.lognormal(15, 1, 2000)
        >>> losses = sums * SwissReCurve(4).passed_by(rng.random(2000))
        >>> fit = fit_mbbefd(losses, sums, threshold=50_000)
        >>> round(fit.c), fit.verdict.supported
        (4, True)
    """
    family, rng = checks.as_choice(family, "family", FAMILIES), checks.as_generator(random_state)
    sample, verdict = _read(losses, sum_insured, data, threshold, missing, accept or ())
    edges = _edges(sample.size, bands)
    band = np.searchsorted(edges, sample.size)
    parts = [sample.take(band == place) for place in range(edges.size + 1)]
    groups = parts if by_band else [sample]
    curves, drawn = zip(*(_fit(group, family, rng) for group in groups), strict=True)
    fitted = curves if by_band else curves * len(parts)
    own = [_best_c(part) for part in parts]
    table = pd.DataFrame([_compare(*pair, rng) for pair in zip(parts, fitted, strict=True)])
    chances = table.pop("chance").to_numpy()
    table["own_c"] = [curve.c for curve in own]
    found = [_amounts_check(table, chances)]
    notes = _doubts(table) if found[0].passed else []
    if not by_band:
        found.insert(0, _one_curve_check(sample, parts, own))
    return MBBEFDFit(
        curves,
        edges,
        np.array(drawn),
        sum(group.loglik(curve) for group, curve in zip(groups, curves, strict=True)),
        table,
        Verdict((*verdict.checks, *found), (*verdict.notes, *notes)),
        checks.as_gates(gates),
    )


def _read(
    losses: Any, sum_insured: Any, data: Any, threshold: Any, missing: str, accept: Any
) -> tuple[_Losses, Verdict]:
    """The losses above their threshold, and what was found in reading them."""
    sums = checks.as_vector(column(sum_insured, data), "sum_insured")
    complete = checks.usable_rows(np.where(sums > 0, sums, np.nan), missing, "sums insured")
    read = read_losses(losses, data=data, missing=missing, complete=complete, accept=accept)
    start = read.by_row(0.0 if threshold is None else threshold, "threshold", data)
    if not np.all(start >= 0):
        raise ArgumentError("threshold", "must be an amount of zero or more for each loss.")
    kept = read.values > start
    amounts, start, sums = read.values[kept], start[kept], sums[read.kept][kept]
    if amounts.size < checks.FEWEST_TO_FIT:
        counts = amounts.size, amounts.size, kept.size
        raise InputError(checks.too_few_exceedances(*counts, start, read.values.max()))
    above = int(np.count_nonzero(amounts * _TOTAL > sums))
    if above > max(_MOST_ABOVE * amounts.size, 2):
        raise InputError(
            f"{above:,} of {amounts.size:,} losses are above their sums insured. Check that the "
            "losses come first, and that both are in one unit."
        )
    notes = [
        f"{counted(count, 'loss', 'losses')} {what}."
        for count, what in (
            (read.n_dropped, "without an amount or a sum insured: left out"),
            (kept.size - amounts.size, "at or below the threshold: left out"),
            (above, "above the sum insured: taken as total losses, at the sum insured"),
        )
        if count
    ]
    order = np.lexsort([amounts, sums])
    sample = _Losses(np.minimum(amounts / sums, 1), np.minimum(start / sums, 1), sums).take(order)
    own = (_threshold_check(amounts),) if threshold is None else ()
    return sample, read.audited(Verdict(own, tuple(notes)))


def _threshold_check(amounts: FloatArray) -> Check:
    """Losses from the ground up thin out towards the smallest. A listing piles up against it."""
    least = amounts.min()
    near = int(np.count_nonzero(amounts < 2 * least))
    limit = max(0.1 * amounts.size, 8)
    return Check(
        "losses start at zero",
        near <= limit,
        near,
        limit,
        f"{near:,} of {amounts.size:,} losses are under twice the smallest, {figure(least)}.",
        "If only larger losses are listed, give that amount with threshold=; if all are, give 0.",
    )


def _edges(sums: FloatArray, bands: Any) -> FloatArray:
    if np.ndim(bands):
        edges = np.unique(checks.as_vector(bands, "bands"))
        edges = edges[(edges >= sums[0]) & (edges < sums[-1])]
        counts = np.bincount(np.searchsorted(edges, sums))
        if counts.min() < checks.FEWEST_TO_FIT:
            raise ArgumentError(
                "bands",
                f"leaves a band with {counts.min()} losses, and each needs "
                f"{checks.FEWEST_TO_FIT}. Join it to its neighbour.",
            )
        return edges
    count = max(min(checks.as_int(bands, "bands", minimum=1), sums.size // _FEWEST_IN_BAND), 1)
    edges = np.unique(sums[np.arange(1, count) * sums.size // count - 1])
    return edges[sums.size - np.searchsorted(sums, edges, "right") >= checks.FEWEST_TO_FIT]


def _best_c(losses: _Losses) -> SwissReCurve:
    # Above a threshold the likelihood can have two peaks, so a grid finds the higher first.
    grid = np.linspace(0, STEEPEST_C, 41)
    best = int(np.argmax([losses.loglik(SwissReCurve(c)) for c in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = minimize_scalar(
        lambda c: -losses.loglik(SwissReCurve(c)), bounds=around, options={"xatol": 1e-7}
    )
    return SwissReCurve(found.x)


def _fit(losses: _Losses, family: str, rng: np.random.Generator) -> tuple[MBBEFDCurve, FloatArray]:
    """The best curve, and log b and log g of its draws."""
    best: MBBEFDCurve = _best_c(losses)
    if family == "swiss re":
        return best, _drawn_c(losses, best.c, rng)  # type: ignore[attr-defined]

    def cost(logs: FloatArray) -> float:
        return -losses.loglik(MBBEFDCurve(*np.exp(logs)))

    lower, upper = np.transpose(_BOUNDS)
    start = np.clip(np.log([best.b, best.g]), lower, upper)
    options = {"xatol": 1e-6, "fatol": 1e-8, "maxiter": 2000}
    found = minimize(cost, start, method="Nelder-Mead", bounds=_BOUNDS, options=options)
    steps = 1e-3 * np.eye(2)
    centre = np.clip(found.x, lower + 3e-3, upper - 3e-3)
    information = [
        [sum(i * j * cost(centre + i * u + j * v) for i in (1, -1) for j in (1, -1)) for u in steps]
        for v in steps
    ]
    covariance = invert(np.array(information) / 4e-6)
    if not (found.success and np.sqrt(covariance.diagonal()).max() < 10):
        raise ConvergenceError(
            'these losses cannot tell b from g. Fit c alone, with family="swiss re".'
        )
    drawn = rng.multivariate_normal(found.x, covariance, _DRAWS)
    return MBBEFDCurve(*np.exp(found.x)), np.clip(drawn, lower, upper)


def _drawn_c(losses: _Losses, best: float, rng: np.random.Generator) -> FloatArray:
    """Draws in proportion to the likelihood, which a threshold makes far from normal."""
    offsets = np.geomspace(1e-3, STEEPEST_C, 40)
    grid = np.unique(np.clip(best + np.append(-offsets, offsets), 0, STEEPEST_C))
    logs = np.array([losses.loglik(SwissReCurve(c)) for c in grid])
    height = np.exp(logs - logs.max())
    mass = np.append(0, (np.diff(grid) * (height[1:] + height[:-1])).cumsum())
    levels = (rng.permutation(_DRAWS) + 0.5) / _DRAWS
    curves = map(SwissReCurve, np.interp(levels * mass[-1], mass, grid))
    return np.log([(curve.b, curve.g) for curve in curves])


def _compare(losses: _Losses, curve: MBBEFDCurve, rng: np.random.Generator) -> dict[str, Any]:
    """One band's actual sum against the sums that the curve would give."""
    actual, fitted = float(losses.ratio @ losses.size), losses.expected(curve)

    def simulated(part: _Losses, times: int) -> FloatArray:
        chances = (1 - rng.random((times, part.size.size))) * curve.reaching(part.start)
        return curve.passed_by(chances) * part.size

    large, rest = losses.take(np.s_[-_SIMULATED_LOSSES:]), losses.take(np.s_[:-_SIMULATED_LOSSES])
    sums = simulated(large, _SIMULATIONS).sum(axis=1)
    spread = np.sqrt(simulated(rest, 20).var(axis=0, ddof=1).sum())
    sums += rng.normal(rest.expected(curve), spread, _SIMULATIONS)
    lower, upper = np.quantile(sums, [0.05, 0.95])
    return {
        "smallest": losses.size[0],
        "largest": losses.size[-1],
        "losses": losses.size.size,
        "actual": actual,
        "fitted": fitted,
        "fitted_lower": lower,
        "fitted_upper": upper,
        "fitted_over_actual": fitted / actual,
        "chance": 2 * min(np.mean(sums <= actual), np.mean(sums >= actual)),
    }


def _one_curve_check(sample: _Losses, parts: list[_Losses], own: list[SwissReCurve]) -> Check:
    """A likelihood ratio test of one c against one for each band."""
    name = "one curve for all sizes"
    if len(parts) < 2:
        return Check.not_tested(name, "The losses make only one band of sums insured.")
    common, pairs = _best_c(sample), list(zip(parts, own, strict=True))
    gain = sum(part.loglik(curve) for part, curve in pairs) - sample.loglik(common)
    chance = chdtrc(len(parts) - 1, max(2 * gain, 0))
    moved = max(abs(np.log(part.expected(curve) / part.expected(common))) for part, curve in pairs)
    return Check(
        name,
        chance >= _REFUSING or moved < np.log(_MATTERS),
        chance,
        _REFUSING,
        f"From the smallest sums insured to the largest, the bands' own c are "
        f"{', '.join(f'{curve.c:.1f}' for curve in own)}, against {common.c:.1f} for all.",
        "One curve does not fit. Fit one to each band with by_band=True.",
    )


def _amounts_check(table: pd.DataFrame, chances: FloatArray) -> Check:
    """Whether the bands' actual sums are far from the fitted ones, and beyond chance together."""
    ratios = table["fitted_over_actual"].to_numpy()
    # Fisher's method. Simulation cannot show a chance below one in all its trials.
    chance = chdtrc(2 * chances.size, -2 * np.log(np.maximum(chances, 1 / _SIMULATIONS)).sum())
    return Check(
        "fitted against actual amounts",
        chance >= _REFUSING or np.abs(np.log(ratios)).max() < np.log(_MATTERS),
        chance,
        _REFUSING,
        "From the smallest sums insured to the largest, the fitted losses are "
        f"{', '.join(f'{ratio:.2f}' for ratio in ratios)} times the actual ones.",
        "Try more bands=, each with its own curve, or a higher threshold=.",
    )


def _doubts(table: pd.DataFrame) -> list[str]:
    """A note on each band that is far off, for when a few large losses could explain that."""
    return [
        f"For sums insured of {significant(band.smallest)} to {significant(band.largest)}, the "
        f"fitted losses are {band.fitted_over_actual:.2g} times the actual ones. Chance can do "
        "that here, so these losses say little about the cost of such risks."
        for band in table.itertuples()
        if abs(np.log(band.fitted_over_actual)) > np.log(_FAR_OFF)
    ]
