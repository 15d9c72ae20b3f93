"""The curve of one claim, from a scipy distribution or anything else with a survival function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, logit

from tailstat.core.checks import as_floats
from tailstat.core.errors import InputError
from tailstat.core.names import quoted
from tailstat.core.types import FloatArray
from tailstat.pricing.aggregate.curve import ClaimCurve

# Knots stand at these chances of being exceeded. The first set keeps layer costs to about 1e-6,
# the second to 1e-7, and the third, for draws, to about 0.3%.
FINE = expit(
    -np.concatenate([np.arange(-14, -4, 0.1), np.arange(-4, 16, 0.012), np.arange(16, 34, 0.1)])
)
FINEST = expit(-np.arange(-14, 34, 0.004))
COARSE = expit(-np.concatenate([np.arange(-5, 9, 0.3), np.arange(9, 24, 1.0)]))
LARGEST = 1e100  # its square is still a number
_NEGLIGIBLE = 1e-9  # a chance of a negative claim that may be ignored, as a normal has
_MOST_VALUES = 10**6  # a lattice of more is as good as continuous
_ROUNDED = 1e-10  # a chance that is worked out as 1 - cdf has six digits left here
_POISSON = np.zeros((1, 1))


def is_distribution(value: object) -> bool:
    """Whether it has a survival function or the inverse of one, and is none of our tails."""
    known = any(hasattr(value, name) for name in ("sf", "ccdf", "isf"))
    return known and not hasattr(value, "predict_tail")


def named(name: str, parameters: dict[str, Any]) -> Any:
    """The distribution of that name in `scipy.stats`."""
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(
            f"scipy.stats has no distribution {quoted(name)}. Name one such as lognorm."
        )
    try:
        return family(**{key: as_floats(value, key) for key, value in parameters.items()})
    except TypeError:
        names = ", ".join(filter(None, [family.shapes, "loc", "scale"]))
        raise InputError(f"the parameters of {name} are {names}. Pass them by name.") from None


def curve_of_distribution(distribution: Any, chances: FloatArray = FINE) -> ClaimCurve:
    """The chance that one claim exceeds each amount, at amounts near the given `chances`."""
    sf: Any = getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)
    try:
        with np.errstate(all="ignore"):
            not_negative = np.asarray(
                sf(-1 / LARGEST) if sf else float(distribution.isf(1 - _NEGLIGIBLE) >= 0)
            )
    except TypeError:
        raise InputError(
            "the distribution lacks its parameters. Freeze it, as in scipy.stats.lognorm(2)."
        ) from None
    if not_negative.size != 1 or np.isnan(not_negative):
        raise InputError("the distribution must have one valid value of each parameter.")
    if not_negative < 1 - _NEGLIGIBLE:
        raise InputError(
            "claims must be zero or more, but this distribution has negative ones. Truncate it at "
            "zero, or use one of positive amounts."
        )
    family = getattr(distribution, "dist", distribution)
    with np.errstate(all="ignore"):
        if hasattr(family, "xk"):
            amounts = family.xk + (distribution.support()[0] - family.xk[0])
            before = family.pk[::-1].cumsum()[::-1]
            return with_jumps(amounts, before, np.append(before[1:], 0.0))
        if hasattr(family, "inc"):  # scipy's older distributions on the whole numbers
            least, most = distribution.ppf(1e-15), distribution.isf(1e-12)
            if most - least < _MOST_VALUES:
                amounts = least + np.arange(round(most - least) + 1)
                return with_jumps(amounts, sf(amounts - 0.5), np.append(sf(amounts[1:] - 0.5), 0))
        elif sf is None or hasattr(family, "fit_loc_scale"):  # and its older continuous ones
            amounts = np.append(max(distribution.support()[0], 0), distribution.isf(chances))
            known = (amounts > 0) & (amounts < LARGEST) & (amounts > np.roll(amounts, 1))
            known[0] = amounts[0] > 0
            return ClaimCurve(amounts[known][None], _from_one(chances, known)[None], _POISSON)
        return _curve_of_sf(sf, chances)


def curves_of_draws(draws: Any) -> ClaimCurve:
    """A row for each of several distributions, or for each set of one's parameters."""
    if is_distribution(draws) and hasattr(getattr(draws, "dist", None), "fit_loc_scale"):
        parameters = np.broadcast_arrays(*draws.args, *draws.kwds.values())
        if parameters and parameters[0].ndim == 1:
            curve_of_distribution(_first_of(draws, parameters), COARSE)  # only for its checks
            amounts = np.minimum(draws.isf(COARSE[:, None]).T, LARGEST)
            if not np.all(amounts > 0):
                raise InputError("some draws have no valid parameters, or negative claims.")
            counts = np.broadcast_to(np.append(1.0, COARSE[1:]), amounts.shape)
            return ClaimCurve(amounts, counts, _POISSON)
    each = list(draws) if np.iterable(draws) else []
    if len(each) < 2 or not all(map(is_distribution, each)):
        raise InputError(
            "draws= must be a list of distributions, or one such as scipy.stats.lognorm(sigmas) "
            "whose parameters are arrays with a value for each draw."
        )
    curves = [curve_of_distribution(one, COARSE) for one in each]
    size = max(curve.counts.size for curve in curves)
    amounts, counts = (
        np.array([np.pad(part[0], (size - part.size, 0), mode="edge") for part in parts])
        for parts in zip(*((curve.amounts, curve.counts) for curve in curves), strict=True)
    )
    return ClaimCurve(amounts, counts, _POISSON)


def with_jumps(amounts: FloatArray, before: FloatArray, after: FloatArray) -> ClaimCurve:
    """A curve from the chances of reaching, and of passing, each amount."""
    paid = (amounts > 0) & (before > 0)
    if not paid.any():
        raise InputError("every claim is zero, so there is nothing to price.")
    amounts, before, after = amounts[paid].astype(float), before[paid], after[paid]
    kept = np.column_stack([before > after, np.ones(amounts.size, dtype=bool)])
    counts = np.minimum.accumulate(np.column_stack([before, after])[kept])
    return ClaimCurve(np.repeat(amounts, kept.sum(1))[None], counts[None], _POISSON)


def _first_of(draws: Any, parameters: Any) -> Any:
    first = [values[0] for values in parameters]
    named = dict(zip(draws.kwds, first[len(draws.args) :], strict=True))
    return draws.dist(*first[: len(draws.args)], **named)


def _from_one(chances: FloatArray, known: np.ndarray) -> FloatArray:
    """The chances at the `known` knots. The first knot takes the few claims below it too."""
    kept = np.append(1.0, chances)[known]
    return np.append(1.0, kept[1:]) if chances is COARSE else kept


def _curve_of_sf(sf: Callable[[FloatArray], Any], chances: FloatArray) -> ClaimCurve:
    """Cells are split until each spans one step of the `chances`, or is a jump."""
    amounts, steps = np.geomspace(1 / LARGEST, LARGEST, 201), -logit(chances)
    found = np.asarray(sf(amounts), dtype=float)
    for _ in range(30):
        found = np.minimum.accumulate(np.clip(np.nan_to_num(found), 0, 1))
        places = np.interp(-logit(found), steps, np.arange(steps.size))
        spans, ratios = np.diff(places), amounts[1:] / amounts[:-1]
        parts = np.where(ratios > 1 + 1e-12, np.clip(np.ceil(spans / 1.2), 1, 16), 1).astype(int)
        if not (cells := np.repeat(np.arange(parts.size), parts - 1)).size:
            break
        rank = 1 + np.arange(cells.size) - np.searchsorted(cells, cells)
        added = amounts[cells] * ratios[cells] ** (rank / parts[cells])
        amounts = np.insert(amounts, cells + 1, added)
        found = np.insert(found, cells + 1, sf(added))
    if not found[0]:
        raise InputError("every claim is zero, so there is nothing to price.")
    small = found[(found > 0) & (found < _ROUNDED)]
    rounded = small.size and not np.any(small * 2.0**53 % 1)
    last = np.count_nonzero(found > (_ROUNDED if rounded else chances[-1]))
    # What jumps to nothing, or next to nothing, ends there. Otherwise it goes on as a Pareto.
    ends = last < found.size and (ratios[last - 1] < 1 + 1e-9 or found[last - 1] == found[last - 2])
    found[last:] = 0
    kept = np.arange(found.size) < last + ends
    # Within a flat run only its ends are needed, and far below the claims only the last.
    kept[1:-1] &= (found[1:-1] < found[:-2]) | (found[1:-1] > found[2:])
    kept[: max(np.count_nonzero(found > found[0] * (1 - 1e-12)) - 1, 0)] = False
    exact = np.array([float(f"{amount:.11g}") for amount in amounts[kept]])
    return ClaimCurve(exact[None], found[kept][None], _POISSON)
