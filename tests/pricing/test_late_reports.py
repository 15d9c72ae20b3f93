import numpy as np
import pandas as pd
import pytest

from tailstat.pricing import Layer, fit_listing
from tailstat.pricing.experience.late import reported_shares

YEARS = np.arange(2020, 2026)


def reports(rng, counts):
    """The year of each claim and of its report, for those reported by the end of 2025."""
    year = np.repeat(YEARS, rng.poisson(counts))
    told = year + rng.choice(4, year.size, p=[0.3, 0.3, 0.25, 0.15])
    return year[told <= 2025].astype(float), told[told <= 2025].astype(float)


def test_the_variance_of_an_estimated_share_is_that_between_samples():
    rng, found = np.random.default_rng(0), []
    for _ in range(1000):
        year, told = reports(rng, np.full(6, 40))
        late = reported_shares(year, told, np.ones(year.size), 2025.0, YEARS)
        found.append([np.log(late.reported[-1]), late.variance[-1]])
    logs, stated = np.transpose(found)
    assert np.exp(logs.mean()) == pytest.approx(0.3, rel=0.03)
    assert stated.mean() == pytest.approx(logs.var(), rel=0.15)


def test_estimated_shares_widen_the_price_by_their_error():
    # Nearly all the business is in the last year, whose share rests on the few older claims.
    rng, counts = np.random.default_rng(1), [8, 8, 8, 8, 8, 3000]
    year, told = reports(rng, counts)
    claims = pd.DataFrame({"Loss": 1 + rng.pareto(2, year.size), "Year": year, "Told": told})
    exposure = dict(zip([*YEARS, 2026], [*counts, 3000], strict=True))
    known = {"reporting_threshold": 1, "exposure": exposure, "index": 0, "to_year": 2026}
    known |= {"dispersion": 1, "gates": "warn", "accept": "exposure"}

    def spread(book):
        row = book.price(Layer(limit=0.5, attachment=1)).iloc[0]
        return np.log(row["expected_loss_upper"] / row["expected_loss_lower"]) / (2 * 1.645)

    estimated = fit_listing(claims, "Loss", "Year", report_date="Told", **known)
    shares = dict(zip(YEARS, estimated.listing.reported, strict=True))
    given = fit_listing(claims, "Loss", "Year", reported=shares, **known)
    added = spread(estimated) ** 2 - spread(given) ** 2
    assert added == pytest.approx(estimated.listing.reported_variance[-1], rel=0.25)
