"""`fit_joint`: from two columns of claims to their margins, a blend of copulas, and a verdict."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from tailstat.claims.columns import as_frame, columns_named
from tailstat.claims.losses import Losses, read_losses
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.text import counted
from tailstat.core.types import FloatArray, IntArray, RandomState
from tailstat.core.verdict import Verdict
from tailstat.evt.tail.tail_fit import TailFit, fit_losses
from tailstat.joint import verdict
from tailstat.joint.copulas import COPULAS, MOST_TAU
from tailstat.joint.joint_fit import JointFit
from tailstat.joint.pairs import require_joint, require_two
from tailstat.joint.ranks import Ranks

_DRAWS = 400
# None of the copulas need be the true one, and the gap between their log-likelihoods is noisy. So
# the draws keep a rival for longer than its likelihood would.
TEMPERING = 0.5
# Ranks add their own error to that of a fit to known margins: tau varies this much more.
RANK_ERROR = 1.2


def fit_joint(
    claims: Any,
    parts: Any = None,
    *,
    limit: Any = None,
    threshold: Any = "auto",
    level: float = 0.8,
    copula: str = "blend",
    gates: str = "refuse",
    missing: str = "raise",
    accept: Any = (),
    random_state: RandomState = 0,
) -> JointFit:
    """Fit the joint tail of two parts of a claim, such as a loss and its expenses (ALAE).

    Each part gets its own `fit_tail`. Gaussian, logistic and t copulas are fitted to the ranks
    beyond `level`, and blended by their likelihoods. A part may be zero.

    Args:
        claims: A table with one row per claim.
        parts: The two columns; for layers, the loss and then its expenses. A table of two columns
            needs none.
        limit: Policy limits by part, each an amount or a column: `{"Loss": "Limit"}`. One without
            a part's name is for the first.
        threshold: Where each margin's GPD starts, as in `fit_tail`: one rule, or a value by part.
        level: The dependence is fitted beyond each part's quantile at this level, or its zeros.
        copula: "blend", or one of "gaussian", "logistic" and "t" (4 degrees of freedom) alone.
        gates: Where a check fails, "refuse" gives NaN and "warn" gives the numbers. Both warn.
        missing: "drop" leaves out, and counts, claims with a missing or infinite part.
        accept: Findings of the table's audit that are to fail no check, as in `fit_tail`.
        random_state: Seeds the intervals.

    Returns:
        The fit, which answers `sf`, `given`, `total`, `layer_cost` and `chi`.

    Examples:
        >>> from tailstat.datasets import simulate_loss_and_alae
        >>> claims = simulate_loss_and_alae(limits=[1e6])
        >>> joint = fit_joint(claims, ["Loss", "ALAE"], limit={"Loss": "Limit"})
        >>> round(joint.layer_cost("1m xs 1m", expenses="included", limit=1e6), -3)
        1000.0
    """
    checks.as_gates(gates)
    level, rng = checks.as_level(level), checks.as_generator(random_state)
    copula = checks.as_choice(copula, "copula", ["blend", *COPULAS])
    table = as_frame(claims)
    names = _names(parts, table)
    limits = _by_part(limit, "limit", names, table, (limit, None), None)
    starts = _by_part(threshold, "threshold", names, table, (threshold, threshold), "auto")
    complete = np.isfinite([checks.as_vector(table[name], name) for name in names]).all(axis=0)
    reads, fits = [], []
    for name in names:
        checks.usable_rows(checks.as_vector(table[name], name), missing, f"values of {name}")
    for name, cap, start in zip(names, limits, starts, strict=True):
        with _naming(name):
            options: dict[str, Any] = {
                "complete": complete,
                "accept": accept,
                "expected": ["zeros"],
            }
            reads.append(read_losses(name, data=table, limit=cap, missing=missing, **options))
            _require_amounts(reads[-1].values)
            unsorted = reads[-1]._replace(values=reads[-1].values.copy())
            fits.append(fit_losses(unsorted, None, start, gates, int(rng.integers(2**31)), None))
    values = np.column_stack([read.values for read in reads])
    require_two(values[:, 0], values[:, 1], names)
    thresholds = np.array([fit.data.body.quantile(np.array(level)) for fit in fits])
    ranks = _ranks(reads, fits, thresholds)
    both = int(ranks.above.all(axis=1).sum())
    require_joint(both, len(values), thresholds, "Lower level=, or fit each part alone.")
    families = tuple(COPULAS) if copula == "blend" else (copula,)
    estimates = np.array([ranks.fit(COPULAS[name]) for name in families])
    estimates = np.column_stack([estimates, softmax(estimates[:, 2])])
    drawn = _draws(fits, ranks, families, estimates, rng)
    margins = fits[0], fits[1]
    fit = JointFit(
        names, margins, values, thresholds, ranks, families, estimates, *drawn, Verdict(), gates
    )
    return replace(fit, verdict=_judge(fit))


def _names(parts: Any, table: Any) -> tuple[str, str]:
    names = list(table.columns) if parts is None else columns_named(parts, table)
    if len(names) != 2:
        raise ArgumentError(
            "parts",
            f"must name two different columns, not {len(names)}. To set one part against several, "
            "add those up first.",
        )
    return names[0], names[1]


def _by_part(
    value: Any, name: str, names: tuple[str, str], table: Any, unnamed: tuple[Any, Any], absent: Any
) -> tuple[Any, Any]:
    """An argument for each part, from a mapping by name, or else as `unnamed` has it."""
    if not isinstance(value, Mapping):
        pair = name == "threshold" and not isinstance(value, str) and np.shape(value) == (2,)
        return (value[0], value[1]) if pair else unnamed
    named = {columns_named(key, table)[0]: each for key, each in value.items()}
    if strays := named.keys() - set(names):
        raise ArgumentError(
            name, f"names {strays.pop()}, which is not a part. Use {names[0]} or {names[1]}."
        )
    return named.get(names[0], absent), named.get(names[1], absent)


@contextmanager
def _naming(part: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"for {part}, {error}") from None


def _require_amounts(values: FloatArray) -> None:
    if negative := int(np.count_nonzero(values < 0)):
        raise InputError(
            f"{counted(negative, 'claim is', 'claims are')} below zero. The parts of a claim must "
            "be zero or more: leave out recoveries, or those claims."
        )


def _ranks(reads: list[Losses], fits: list[TailFit], thresholds: FloatArray) -> Ranks:
    columns, n = [], reads[0].values.size
    for read, fit, start in zip(reads, fits, thresholds, strict=True):
        body = fit.data.body
        capped = np.zeros(n, bool) if read.censored is None else read.censored
        beyond = body.sf(read.values)
        middle = ((beyond + body.sf(read.values, inclusive=True)) / 2 * n + 0.5) / (n + 1)
        limit = np.full(n, np.inf) if read.limit is None else read.limit
        at_limit = np.where(np.isinf(limit), 0.0, body.sf(limit))
        chance = np.where(capped, np.clip(beyond, 1 / (n + 1), n / (n + 1)), middle)
        top = (body.sf(start) * n + 0.5) / (n + 1)
        columns.append((chance, capped, np.where(capped, chance, at_limit), top))
    return Ranks(*(np.stack(parts, axis=-1) for parts in zip(*columns, strict=True)))


def _draws(
    fits: list[TailFit],
    ranks: Ranks,
    families: tuple[str, ...],
    estimates: FloatArray,
    rng: np.random.Generator,
) -> tuple[IntArray, FloatArray]:
    """Draws of the margins and the copula, which err together as the claims are large together."""
    sizes = np.maximum(-np.log(ranks.chance / ranks.tops), 0)
    shared = float(np.clip(np.corrcoef(sizes.T)[0, 1], 0, 1))
    common, *own = rng.standard_normal((4, _DRAWS))
    scores = np.sqrt(shared) * common + np.sqrt(1 - shared) * np.array(own)
    even = (scores.argsort(axis=1).argsort(axis=1) + 0.5) / _DRAWS
    rows = []
    for fit, place in zip(fits, even, strict=False):
        rare = np.array([min(5 / fit.n, fit.rate)])
        order = fit.draws.take().splice(False).quantile(rare)[0][:, 0].argsort(kind="stable")
        rows.append(order[(place * order.size).astype(int)])
    weights = softmax(TEMPERING * estimates[:, 2])
    picked = np.searchsorted(weights.cumsum()[:-1], (np.arange(_DRAWS) + 0.5) / _DRAWS)
    family = np.array([list(COPULAS).index(name) for name in families])[picked]
    least = np.array([copula.least_tau for copula in COPULAS.values()])[family]
    tau = estimates[picked, 0] + RANK_ERROR * estimates[picked, 1] * ndtri(even[2])
    return np.column_stack([*rows, family]), np.clip(tau, least, MOST_TAU)


def _judge(fit: JointFit) -> Verdict:
    found = [verdict.margin_check(name, part.verdict) for name, part in fit.margins.items()]
    found.append(verdict.symmetry_check(fit.ranks, fit.names))
    found.append(verdict.counts_check(fit.in_top, fit.blend.both, fit.ranks.tops.min()))
    notes = verdict.limit_note(dict(zip(fit.families, fit.estimates[:, 2], strict=True)))
    notes += verdict.listing_note(fit.values)
    if dropped := fit.fits[0].n_dropped:
        notes.append(f"Left out {counted(dropped, 'claim')} with a missing part.")
    notes += [f"{name}: {n}" for name, part in fit.margins.items() for n in part.verdict.notes]
    return Verdict(tuple(found), tuple(notes))
