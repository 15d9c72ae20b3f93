"""`blend`: one severity and frequency from a fitted listing and an exposure view."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailstat.claims.audit import finding_names
from tailstat.core import checks
from tailstat.core.errors import ArgumentError, InputError
from tailstat.core.quantities import read_share
from tailstat.core.text import counted, figure, percent, short, significant
from tailstat.core.types import FloatArray, RandomState
from tailstat.core.verdict import Check, Verdict
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.curve import ClaimCurve
from tailstat.pricing.blending.mixing import added, only_above
from tailstat.pricing.blending.model import Model
from tailstat.pricing.blending.result import CONFLICT, Blend
from tailstat.pricing.experience.cells import Observed
from tailstat.pricing.experience.estimation import observed_of
from tailstat.pricing.experience.listing_fit import ListingFit
from tailstat.pricing.inputs.exposure import BLEND_FINDINGS

ERROR = 0.25
_CONFLICTING = 0.05
# An indexed total loss may pass the largest risk by this factor, and still be that risk's.
_BEYOND = 1.25
_OF_SEVERITY = ("count", "far-tail fit", "ties", "shape stability")
_FEWEST_IN_PILE = 3
_PILE = 0.05  # of the claims that reach an amount: so many total losses there can make a pile


def blend(
    book: ListingFit,
    view: AnnualLoss,
    *,
    error: Any = ERROR,
    weight: Any = None,
    accept: Any = (),
    random_state: RandomState = 0,
) -> Blend:
    """Blend experience with exposure, each weighted by its error, into one annual loss.

    The exposure view is the prior, and the listing's claims correct its level and its shape. If
    they show it to be further off than its `error` allows, it loses most of its weight.

    Args:
        book: A fit from `fit_listing`.
        view: A gross year in the same money: from `exposure_rate`, or `annual_loss` of a market
            severity.
        error: How far the view may be off: the standard deviation of the log of its number of
            listed claims, and that of its Pareto alpha. A high layer's error is about three times
            as large.
        weight: The weight on experience, from 0 to 1, if you would rather set it. Each layer's cost
            before annual terms is then that weighted mean of the two views.
        accept: "conflict" or "beyond_profile", if that finding is known and is to fail no check.
        random_state: Seeds the intervals.

    Returns:
        An `AnnualLoss` of the claims above the listing's floor, which also has `compare`.

    Examples:
        >>> import tailstat as ts
        >>> claims, inputs, _ = ts.datasets.simulate_listing(50)
        >>> profile, columns = ts.datasets.simulate_profile(50)
        >>> both = blend(ts.fit_listing(claims, **inputs), ts.exposure_rate(profile, **columns))
        >>> both.conflict, both.compare("2m xs 2m")["credibility"].between(0, 1).item()
        (False, True)
    """
    _require_views(book, view)
    accepted, rng = (
        finding_names(accept, "accept", BLEND_FINDINGS),
        checks.as_generator(random_state),
    )
    if not (error := read_share(error, "error", at_most=2)):
        raise ArgumentError("error", "must be above zero. For exposure alone, pass weight=0.")
    weight = None if weight is None else read_share(weight, "weight")
    year, floor, top = book.annual_loss(), max(book.floor, view.floor), view.claims.largest
    seen = _above(observed_of(book.listing), floor)
    if top <= floor or not view.claims.count(floor).item() > 1e-100 or not seen.amount.size:
        raise InputError(
            f"the two views have no claims in common: the listing's are {short(book.floor)} to "
            f"{short(book.listing.as_if.max())}, and the exposure view's {short(view.floor)} to "
            f"{short(top)}. Check that both are in one unit."
        )
    beyond = (np.minimum(seen.amount, year.claims.largest) > _BEYOND * top) & (seen.weight > 0)
    # Past policy limits are taken to be the view's, so a capped claim is one of its total losses.
    within = seen._replace(censored=seen.censored & False)
    if beyond.any():
        within = within._replace(weight=seen.weight * (seen.amount <= top))
    model = Model(view.claims, error, within, floor, *_listing_errors(book, year, seen))
    tilt, drawn = model.tilt, year.drawn_claims
    assert drawn is not None
    drawn_view = tilt.curve(model.stated_draws(drawn.rows, rng), np.maximum(view.claims.mixing, 0))
    if weight is None:
        parts = [(1.0, tilt.curve(model.estimate))]
        draws = [(1.0, tilt.curve(model.draws(drawn.rows, rng)))]
        if beyond.any():
            parts.append((1.0, only_above(year.claims, top)))
            draws.append((1.0, only_above(drawn, top)))
    else:
        parts = [(weight, year.claims), (1 - weight, view.claims)]
        draws = [(weight, drawn), (1 - weight, drawn_view)]
    share = 1.0 if weight is None else weight
    mixings = (
        share * part.mixing + (1 - share) * view.claims.mixing for part in (year.claims, drawn)
    )
    claims, drawn = (
        added(*pair) for pair in zip((parts, draws), 2 * [floor], mixings, strict=True)
    )
    own = [_conflict(model, accepted), *_beyond(seen.amount[beyond], top, weight, accepted)]
    if weight is None and not beyond.any():
        year, notes = _without_severity_checks(year, book, view.claims)
    else:
        notes = []
    used = [source for source, part in ((year, weight != 0), (view, weight != 1)) if part]
    failed = [source for source in used if source.resolved < np.inf]
    return Blend(
        claims=claims,
        draws=drawn,
        verdict=_verdict(own, used, seen, notes),
        gates="refuse" if any(source.gates == "refuse" for source in failed) else "warn",
        resolved=min(source.resolved for source in used),
        floor=floor,
        sums_insured=view.sums_insured or year.sums_insured,
        book=book,
        view=replace(view, draws=drawn_view, sums_insured=view.sums_insured or year.sums_insured),
        error=error,
        weight=weight,
        listed_claims=float(tilt.actual.sum()),
        expected_claims=float(tilt.expected.sum()),
    )


def _require_views(book: Any, view: Any) -> None:
    if not isinstance(book, ListingFit):
        raise ArgumentError("book", "must be a fit from fit_listing, and comes before the view.")
    if book.listing.alae is not None:
        raise InputError(
            "an exposure view knows nothing of expenses, so it cannot be blended with a listing "
            "that has them. Leave out alae=, or the profile."
        )
    if not isinstance(view, AnnualLoss) or not isinstance(view.claims, ClaimCurve):
        raise ArgumentError("view", "must be a year from exposure_rate or annual_loss.")
    if view.part != "gross":
        raise ArgumentError("view", f"is {view.part}. Blend the gross year, and then cede it.")


def _above(seen: Observed, floor: float) -> Observed:
    """The claims and the windows from `floor` up."""
    kept = seen.amount > floor
    seen = seen._replace(
        start=np.maximum(seen.start, floor), threshold=np.maximum(seen.threshold, floor)
    )
    names = ("amount", "start", "weight", "censored")
    return seen._replace(**{name: getattr(seen, name)[kept] for name in names})


def _listing_errors(book: ListingFit, year: AnnualLoss, seen: Observed) -> tuple[float, FloatArray]:
    """What the listing's count and sizes are unsure of, beyond the chance in each claim."""
    listing = book.listing
    expected = book.by_year()["expected_claims"].to_numpy()
    shares = expected / expected.sum()
    # Each year's estimated reported share is that of the year before it times a ratio of its own.
    later = shares[::-1].cumsum()[::-1]
    variance = max(year.claims.mixing.item(), 0) * shares @ shares
    variance += np.diff(listing.reported_variance, prepend=0.0) @ later**2
    return float(1 + seen.weight.sum() * variance), listing.development_error


def _conflict(model: Model, accepted: list[str]) -> Check:
    tilt, chance = model.tilt, model.conflict
    # The larger claims start where the view expects a quarter of the listing to be left.
    left = tilt.expected[::-1].cumsum()[::-1]
    cut = int(np.clip(np.searchsorted(-left, -left[0] / 4), 1, tilt.edges.size))
    finding = (
        f"The listing has {counted(round(tilt.actual.sum()), 'claim')} where exposure expects "
        f"{figure(left[0], 3)}, and {tilt.actual[cut:].sum():,.0f} above "
        f"{significant(tilt.edges[cut - 1])} where it expects {figure(left[cut], 3)}. That is "
        f"{'within' if chance >= _CONFLICTING else 'a conflict: it is beyond'} chance and a view's "
        f"error of {percent(model.error)}."
    )
    remedy = (
        "Check the loss ratio, the curve, the units, and the listing's index and exposure. If all "
        'are right, pass accept="conflict".'
    )
    passed = chance >= _CONFLICTING or "conflict" in accepted
    return Check(CONFLICT, passed, chance, _CONFLICTING, finding, remedy)


def _beyond(
    claims: FloatArray, top: float, weight: float | None, accepted: list[str]
) -> list[Check]:
    if not claims.size:
        return []
    finding = (
        f"The listing has {counted(claims.size, 'claim')} of up to {figure(claims.max())}, well "
        f"above the largest that the exposure view allows, {figure(top)}."
    ) + " Above that, the blend is experience alone." * (weight is None)
    remedy = (
        "Complete the profile, or cap the listing's claims with next_limit= if such risks are no "
        'longer written. To go on as it is, pass accept="beyond_profile".'
    )
    passed = "beyond_profile" in accepted
    return [Check("claims beyond the profile", passed, claims.size, 0, finding, remedy)]


def _without_severity_checks(
    year: AnnualLoss, book: ListingFit, view: ClaimCurve
) -> tuple[AnnualLoss, list[str]]:
    """The listing's year without the checks of its own severity, which the blend does not use."""
    # A pile of equal claims is an undeclared limit, unless the view has total losses there.
    amounts, times = np.unique(book.listing.amount, return_counts=True)
    piled = amounts[times >= _FEWEST_IN_PILE]
    expected = np.all(view.count(1.001 * piled) < (1 - _PILE) * view.count(0.999 * piled))
    names = (*_OF_SEVERITY, *("pile at the maximum", "piles") * bool(expected))
    aside = [check for check in year.verdict.checks if check.name in names and not check.passed]
    if not aside:
        return year, []
    verdict = Verdict(tuple(check for check in year.verdict.checks if check not in aside))
    note = (
        f"Experience alone fails a check of its severity ({', '.join(c.name for c in aside)}). "
        "The blend takes its shape from exposure, and is not affected."
    )
    resolved = np.inf if verdict.supported else year.resolved
    return replace(year, verdict=verdict, resolved=resolved), [note]


def _verdict(own: list[Check], used: list[AnnualLoss], seen: Observed, notes: list[str]) -> Verdict:
    """The blend's own checks, and those that either view failed."""
    failed = [check for source in used for check in source.verdict.checks if not check.passed]
    if seen.censored.any():
        notes.append(
            f"The {counted(int(seen.censored.sum()), 'claim')} at a policy limit count as paid, "
            "so past limits, indexed, are taken to be like those of the exposure view."
        )
    return Verdict((*own, *failed), tuple(notes))
