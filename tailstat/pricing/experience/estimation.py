"""The fit of a listing: its severity, its frequency, their draws and their checks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailstat.core import checks
from tailstat.core.errors import InputError
from tailstat.core.piecewise import PiecewiseTail
from tailstat.core.result import Frozen
from tailstat.core.splice import Splice
from tailstat.core.tail import Tail
from tailstat.core.text import counted, figure
from tailstat.core.types import FloatArray
from tailstat.core.verdict import Check, Verdict
from tailstat.evt.peaks import gates, tail_checks
from tailstat.evt.peaks.piles import TOP_SHARE
from tailstat.evt.peaks.sample import Sample
from tailstat.evt.peaks.tail_draws import SampleDraws
from tailstat.evt.peaks.threshold_path import FEWEST_TO_TRUST
from tailstat.pricing.aggregate import frequency
from tailstat.pricing.aggregate.annual import AnnualLoss
from tailstat.pricing.aggregate.build import year_of_tail
from tailstat.pricing.experience import alphas, layer_trend
from tailstat.pricing.experience.cells import Observed
from tailstat.pricing.experience.counts import Counts
from tailstat.pricing.experience.expenses import Expenses
from tailstat.pricing.experience.listing import Listing
from tailstat.pricing.experience.sizes import Market, fit_above_threshold

DRAWS = 2000
_MARKET_Z = 2.5  # standard errors; one right market alpha in 80 is then questioned


@dataclass(frozen=True, eq=False)
class Choices(Frozen):
    """How a listing is fitted. None leaves the threshold, or the dispersion, to the fit."""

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
    expenses: Expenses | None = None
    included: bool = False

    def year(self, floor: float, limits: FloatArray) -> AnnualLoss:
        """The total of the claims above `floor`, each capped at one of the `limits`.

        If the `expenses` are `included`, they are added to the capped claims.
        """
        drawn = self.drawn_counts, self.drawn_mixing
        added = self.expenses if self.included else None
        caps = limits if added is None else np.full(1, np.inf)
        year = year_of_tail(self.tail, self.claims_per_year, self.mixing, caps, *drawn)
        year = year if added is None else added.included(year, limits)
        return replace(year, floor=floor)


def estimate(listing: Listing, choices: Choices, draws: int = DRAWS) -> Estimate:
    """Fit the claims that are strictly above their reporting thresholds.

    A refit that needs no fine interval may ask for fewer `draws`.
    """
    sample, rng = sample_of(listing), checks.as_generator(choices.seed)
    start, market = choices.threshold, choices.market
    if start is not None and start < listing.floor * (1 - 1e-9):
        raise InputError(
            f"the threshold {figure(start)} is below {figure(listing.floor, 7)}, the lowest "
            "reporting threshold in the money of the priced year. Raise it."
        )
    # The product-limit estimate owes nothing to the counts, so it can say how erratic they are.
    rough = _counts(listing, sample.body.sf(listing.windows.threshold))
    extra = max((rough.pearson if choices.dispersion is None else choices.dispersion) - 1, 0)
    tail: Tail
    if choices.law == "auto":
        observed = observed_of(listing)
        tail, pareto = alphas.fit_piecewise(observed, start, market, extra, draws, rng)
        own = [alphas.far_tail_check(observed, tail)]
    else:
        tail, own = fit_above_threshold(sample, listing, choices.law, start, market, extra, rng)
        pareto = float(choices.law == "pareto")
    ((_, drawn),) = tail.drawn()
    counts, size = _counts(listing, seen(listing, tail.splice())), len(drawn.shape)
    per_year = float(sample.n / counts.exposure.sum())
    if choices.dispersion is None:
        mixing, mixings = counts.mixing_with_draws(size, rng)
    else:
        mixing = frequency.mixing_for(per_year, choices.dispersion)
        mixings = np.full(size, mixing)
    drawn_counts = _count_draws(listing, drawn, counts, mixings, rng)
    if listing.development_error.any():
        errors = np.exp(rng.multivariate_normal(np.zeros(2), listing.development_error, size))
        drawn_counts, tail = drawn_counts * errors[:, 0], _steepened(tail, errors[:, 1])
    verdict = _judge(listing, sample, tail, own, counts, market)
    tail = replace(tail, verdict=verdict, gates=choices.gates, refused=None)
    mixings = frequency.possible(mixings, drawn_counts)
    found = Estimate(tail, pareto, per_year, mixing, drawn_counts, mixings)
    if listing.alae is None:
        return found
    return found._replace(expenses=Expenses.of(listing, rng), included=not listing.pro_rata)


def observed_of(listing: Listing) -> Observed:
    """The as-if claims above their thresholds, and the windows in which they were seen."""
    kept = listing.exceeds
    amounts, starts = (listing.amount * listing.factor)[kept], listing.starts[kept]
    return Observed(amounts, starts, np.ones(starts.size), listing.censored[kept], *listing.windows)


def sample_of(listing: Listing) -> Sample:
    """Those claims in order, each truncated at its own threshold."""
    known = int(np.count_nonzero(listing.exceeds & ~listing.censored))
    if known < alphas.FEWEST_CLAIMS:
        raise InputError(
            f"the listing has only {counted(known, 'uncapped claim')} above the reporting "
            f"threshold; a fit needs {alphas.FEWEST_CLAIMS}. List more years, or smaller claims."
        )
    checks.require_distinct(listing.amount[listing.exceeds], 3, "claims")
    seen = observed_of(listing)
    return Sample.of(seen.amount, censored=seen.censored, truncation=seen.start)


def seen(listing: Listing, splice: Splice) -> FloatArray:
    """The chance that a claim is large enough for each of the listing's windows."""
    starts = listing.windows.threshold
    chances = splice._replace(withheld=np.zeros(1, bool)).sf(starts.ravel())[0]
    return chances.reshape(*chances.shape[:-1], *starts.shape)


def _counts(listing: Listing, chances: FloatArray) -> Counts:
    exposure = (listing.windows.volume * np.maximum(chances, 1e-12)).sum(axis=0)
    used = listing.volume > 0
    return Counts(listing.years[used], listing.yearly(listing.exceeds)[used], exposure[used])


def _count_draws(
    listing: Listing, splice: Splice, counts: Counts, mixings: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Yearly counts to go with each drawn tail, which sees more or less of the older years."""
    exposure = (listing.windows.volume * np.maximum(seen(listing, splice), 1e-12)).sum(axis=1)
    # Each year's estimated share is that of the year before it times a ratio of its own.
    steps = np.sqrt(np.diff(listing.reported_variance, prepend=0.0))
    exposure *= np.exp((steps * rng.standard_normal(exposure.shape)).cumsum(axis=1))
    # The years were good or bad together with their gamma factors, which do not quite average out.
    shares = counts.exposure / counts.exposure.sum()
    spread = np.maximum(mixings * (shares @ shares), 1e-12)
    luck = rng.gamma(1 / spread, spread)
    return luck * rng.gamma(counts.observed.sum() + 0.5, size=luck.size) / exposure.sum(axis=1)


def _steepened(tail: Tail, factors: FloatArray) -> Tail:
    """The tail with each draw's alphas multiplied by one of the `factors`."""
    draws = tail.draws
    if isinstance(draws, alphas.DrawnAlphas):
        return replace(tail, draws=replace(draws, factors=factors))
    assert isinstance(draws, SampleDraws)
    steeper = replace(draws, scale=draws.scale / factors, shape=draws.shape / factors)
    return replace(tail, draws=steeper)


def _judge(
    listing: Listing, sample: Sample, tail: Tail, own: list[Check], counts: Counts, market: Market
) -> Verdict:
    """The severity's `own` checks, those of any sample of losses, and those of the years."""
    # The index would scatter claims that sit on one nominal amount, such as an undeclared limit.
    fitted = listing.exceeds & (listing.amount * listing.factor > tail.threshold)
    amounts, capped = listing.amount[fitted], listing.censored[fitted]
    # A heap among the smaller claims falls in one band, and leaves the tail alone.
    harmless = isinstance(tail, PiecewiseTail) & (amounts < np.quantile(amounts, 1 - TOP_SHARE))
    heaps = [gates.ties_check(amounts, capped | harmless), gates.pile_check(amounts, capped)]
    (trend, drifting), (last, thin) = counts.trend(), counts.last_year()
    large = layer_trend.large_claims_check(listing, tail.splice(False))
    notes = [*drifting, *thin, *tail_checks.rare_loss_notes(sample, tail.threshold)]
    if heaps[0].passed and not (heap := gates.ties_check(amounts, capped)).passed:
        notes.append(
            f"{heap.finding.partition(';')[0]}. The fit spreads them over nearby sizes, so set a "
            "layer that starts or ends near there beside its burning cost."
        )
    # The listing's first alpha rests on half of its claims.
    error = np.sqrt(2 / sample.n + 1 / market.claims) if market.claims else np.inf
    if abs(np.log(listing.alpha / market.alpha)) > _MARKET_Z * error:
        notes.append(
            f"The market alpha, {market.alpha:g}, is at odds with the larger half of the claims, "
            f"whose own is {listing.alpha:.2f}. High layers follow the market."
        )
    if isinstance(tail, PiecewiseTail) and amounts.size + market.claims < FEWEST_TO_TRUST:
        notes.append(
            f"With {counted(amounts.size, 'claim')}, the severity rests largely on a prior from "
            "other books. If the market's Pareto alpha is known, pass market_alpha=."
        )
    if tail.shape >= 1:
        notes.append("At a Pareto alpha of 1 or less, unlimited claims have no mean and no TVaR.")
    return Verdict((*own, *heaps, trend, large, last), tuple(notes))
