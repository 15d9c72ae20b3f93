"""The fit of a listing: a threshold, the law above it, the yearly count, their draws and checks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.result import Frozen
from tailstat.core.splice import Splice
from tailstat.core.tail import Tail
from tailstat.core.text import figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import gates, misfit, tail_checks, threshold_path
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.tail_draws import SampleDraws
from tailstat.evt.peaks.threshold_path import ThresholdPath
from tailstat.evt.threshold import auto
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.build import year_of_tail
from tailstat.pricing.experience.cells import Observed
from tailstat.pricing.experience.counts import Counts
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.sizes import Likelihood, Market, SizeFit

# A listing already starts far out. Below this many claims, moving further costs more in noise than
# it saves in bias, so the threshold rises only if the claims reject the law.
CLAIMS_KEPT = 250
# A share of the draws is fitted to the larger half of the exceedances. A law that only looks
# generalised Pareto, such as a lognormal or a Burr, shows it there, so the share grows with the
# change in shape, in standard errors.
UPPER_HALF = (0.2, 0.8)
_SHAPE_CHANGE = (0.5, 2.0)
_MARKET_Z = 2.5  # standard errors; one right market alpha in 80 is then questioned
_FEWEST_IN_HALF = 15  # fewer would widen the intervals by their noise alone


@dataclass(frozen=True, eq=False)
class Choices(Frozen):
    """How a listing is fitted. None leaves the threshold, or the dispersion, to the data."""

    threshold: float | None = None
    law: str = "auto"
    market_alpha: float | None = None
    market_alpha_cv: float = 0.15
    dispersion: float | None = None
    gates: str = "refuse"
    seed: int = 0

    @property
    def market(self) -> Market:
        given = self.market_alpha
        return Market() if given is None else Market(given, self.market_alpha_cv**-2)


class Estimate(NamedTuple):
    """One claim's tail; the yearly count and its gamma factor's variance; and draws of both."""

    tail: Tail
    pareto_weight: float
    claims_per_year: float
    mixing: float
    drawn_counts: FloatArray
    drawn_mixing: FloatArray

    def year(self, floor: float, limits: FloatArray) -> AnnualLoss:
        """The total of the claims above `floor`, each capped at one of the `limits`."""
        drawn = self.drawn_counts, self.drawn_mixing
        year = year_of_tail(self.tail, self.claims_per_year, self.mixing, limits, *drawn)
        return replace(year, floor=floor)


def estimate(listing: Listing, choices: Choices) -> Estimate:
    """Fit the claims that are strictly above their reporting thresholds."""
    sample, rng = sample_of(listing), checks.as_generator(choices.seed)
    path, rivals, weights = _thresholds(sample, listing.floor, choices.threshold)
    threshold = float(path.threshold[0])
    # The product-limit estimate owes nothing to the counts, so it can say how erratic they are.
    rough = _counts(listing, sample.body.sf(listing.windows.threshold))
    extra = max(rough.pearson - 1, 0) if choices.dispersion is None else choices.dispersion - 1

    def likelihood(start: float) -> Likelihood:
        part = sample.excesses(start)
        dispersion = 1 + extra * part.excess.size / sample.n
        return Likelihood(part, start, listing.windows, dispersion, choices.market)

    sizes = likelihood(threshold).estimate(choices.law)
    draws = SampleDraws.of(sample, rivals, weights, rng)
    groups = zip(*np.unique(draws.threshold, return_counts=True), strict=True)
    scale, shape = np.hstack([likelihood(u).draws(choices.law, count, rng) for u, count in groups])
    tail = Tail(
        threshold,
        sizes.scale,
        sizes.shape,
        sample.rate(threshold),
        sample.body,
        replace(draws, scale=scale, shape=shape),
        resolved=sample.resolved,
    )
    counts = _counts(listing, seen(listing, tail.splice()))
    per_year = float(sample.n / counts.exposure.sum())
    if choices.dispersion is None:
        mixing, mixings = counts.mixing_with_draws(shape.size, rng)
    else:
        mixing = (choices.dispersion - 1) / per_year
        mixings = np.full(shape.size, mixing)
    drawn = _count_draws(listing, tail, counts, mixings, rng)
    verdict = _judge(listing, path, sizes, counts, choices.market)
    tail = replace(tail, verdict=verdict, gates=choices.gates, refused=None)
    return Estimate(tail, sizes.pareto_weight, per_year, mixing, drawn, mixings)


def observed_of(listing: Listing) -> Observed:
    """The as-if claims above their thresholds, and the windows in which they were seen."""
    kept, factor = listing.exceeds, listing.factor
    amounts, starts = listing.amount * factor, listing.starts
    weights = np.ones(np.count_nonzero(kept))
    return Observed(amounts[kept], starts[kept], weights, listing.censored[kept], *listing.windows)


def sample_of(listing: Listing) -> Sample:
    """The as-if claims above their thresholds, each truncated at its own."""
    kept, factor = listing.exceeds, listing.factor
    known = int(np.count_nonzero(kept & ~listing.censored))
    if known < checks.FEWEST_TO_FIT:
        raise InputError(
            f"only {known} uncapped claims are above the reporting threshold; a fit needs "
            f"{checks.FEWEST_TO_FIT}. List more years, or smaller claims."
        )
    starts = listing.starts
    amounts = listing.amount * factor
    checks.require_distinct(listing.amount[kept], 3, "claims")
    return Sample.of(amounts[kept], censored=listing.censored[kept], truncation=starts[kept])


def seen(listing: Listing, splice: Splice) -> FloatArray:
    """The chance that a claim is large enough for each of the listing's windows."""
    starts = listing.windows.threshold
    chances = splice._replace(withheld=np.zeros(1, bool)).sf(starts.ravel())[0]
    return chances.reshape(*chances.shape[:-1], *starts.shape)


def _counts(listing: Listing, chances: FloatArray) -> Counts:
    exposure = (listing.windows.volume * np.maximum(chances, 1e-12)).sum(axis=0)
    used = listing.volume > 0
    return Counts(listing.years[used], listing.yearly(listing.exceeds)[used], exposure[used])


def _thresholds(
    sample: Sample, floor: float, given: float | None
) -> tuple[ThresholdPath, FloatArray, FloatArray]:
    """The fits from the chosen threshold upward; and the thresholds of the draws, with weights."""
    start = floor if given is None else given
    if start < floor * (1 - 1e-9):
        raise InputError(
            f"the threshold {figure(start)} is below {figure(floor, 7)}, the lowest reporting "
            "threshold in the money of the priced year. Raise it."
        )
    if not threshold_path.can_fit(part := sample.excesses(start)):
        counts = part.excess.size, part.events, sample.n
        raise InputError(checks.too_few_exceedances(*counts, start, sample.values[-1]))
    grid = threshold_path.candidates(sample)
    # The lowest candidate is the smallest claim itself, and no rival to the floor beneath it.
    path = ThresholdPath.of(sample, np.append(start, grid[grid > max(start, sample.values[0])]))
    if given is not None or not np.isfinite(path.shape).any():
        return path, path.threshold[:1], np.ones(1)
    plain, cautious = (auto.weigh(path, sample.n, cautious) for cautious in (False, True))
    enough = path.count >= min(CLAIMS_KEPT, path.count[np.argmax(plain > 0)])
    plain, cautious = (part * enough / (part @ enough) for part in (plain, cautious))
    best = auto.representative(path, plain)
    chosen, distance = path.threshold[[best]], np.abs(path.count - path.count[best] / 2)
    half = np.where(np.isfinite(path.shape), distance, np.inf).argmin()
    if path.events[half] >= _FEWEST_IN_HALF:
        gap, error = (part[best, half] for part in path.shape_gaps)
        share = np.interp(abs(gap) / error, _SHAPE_CHANGE, UPPER_HALF)
        cautious = (1 - share) * cautious + share * (np.arange(cautious.size) == half)
    return ThresholdPath.of(sample, chosen).followed_by(path), path.threshold, cautious


def _count_draws(
    listing: Listing, tail: Tail, counts: Counts, mixings: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Yearly counts to go with each drawn tail, which sees more or less of the older years."""
    ((_, splice),) = tail.drawn()
    exposure = (listing.windows.volume * np.maximum(seen(listing, splice), 1e-12)).sum(axis=1)
    # Each year's estimated share is that of the year before it times a ratio of its own.
    steps = np.sqrt(np.diff(listing.reported_variance, prepend=0.0))
    exposure *= np.exp((steps * rng.standard_normal(exposure.shape)).cumsum(axis=1))
    # The years were good or bad together with their gamma factors, which do not quite average out.
    shares = counts.exposure / counts.exposure.sum()
    spread = np.maximum(mixings * (shares @ shares), 1e-12)
    luck = rng.gamma(1 / spread, spread)
    return luck * rng.gamma(counts.observed.sum() + 0.5, size=luck.size) / exposure.sum(axis=1)


def _judge(
    listing: Listing, path: ThresholdPath, sizes: SizeFit, counts: Counts, market: Market
) -> Verdict:
    """The checks of any one-sample fit, made on the law that is priced, and those of the counts."""
    sample = path.sample
    part = sample.excesses(path.threshold[0])
    what = "claims, the market alpha's worth included," if market.claims else "claims"
    # The index would scatter claims that sit on one nominal amount, such as an undeclared limit.
    fitted = listing.exceeds & (listing.amount * listing.factor > path.threshold[0])
    amounts, capped = listing.amount[fitted], listing.censored[fitted]
    own: list[Check] = [
        gates.count_check(part.events + market.claims, what),
        gates.far_tail_check(misfit.residuals(part, sizes.scale, sizes.shape)),
        gates.ties_check(amounts, capped),
        gates.pile_check(amounts, capped),
    ]
    (trend, drifting), (last, thin) = counts.trend(), counts.last_year()
    notes = [*drifting, *thin, *tail_checks.rare_loss_notes(sample, path.threshold[0])]
    # The listing's first alpha rests on half of its claims.
    error = np.sqrt(2 / sample.n + 1 / market.claims) if market.claims else np.inf
    if abs(np.log(listing.alpha / market.alpha)) > _MARKET_Z * error:
        notes.append(
            f"The market alpha, {market.alpha:g}, is at odds with the larger half of the claims, "
            f"whose own is {listing.alpha:.2f}. High layers follow the market."
        )
    if sizes.shape >= 1:
        notes.append("At a Pareto alpha of 1 or less, unlimited claims have no mean and no TVaR.")
    return Verdict((*own, tail_checks.stability_check(sample, path), trend, last), tuple(notes))
