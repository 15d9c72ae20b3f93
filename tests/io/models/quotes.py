"""Index clauses, swing rates, comparisons of programmes, and renewals."""

from scipy import stats

import tailstat as ts
from tailstat.report.price.pricing import pricing_of
from tailstat.report.price.renewal import renewal_of
from tailstat.report.price.submission import job_of


def year():
    return ts.annual_loss(stats.pareto(2), 10)


def indexed():
    return ts.Layer(3, 2, index_clause=ts.IndexClause("severe", 0.04, 0.1, {1: 0.4, 7: 0.6}))


def renewal():
    claims, inputs, _ = ts.datasets.simulate_listing(60)
    claims["Claim No"] = [f"C{number}" for number in range(len(claims))]
    jobs = (job_of(claims[cut:], inputs | {"layers": "2m xs 2m"}, None) for cut in (2, 0))
    return renewal_of(*(pricing_of(job)[0] for job in jobs))


MODELS = {
    "indexed_layer": (indexed, lambda layer: year().price(layer)[["expected_loss"]]),
    "swing": (
        lambda: ts.Swing(1.25, 2, 6),
        lambda swing: year().quote("3 xs 2", swing=swing)[["offered_premium"]],
    ),
    "programmes": (lambda: ts.compare_programmes(year(), ["3 xs 2"]), lambda found: found.table),
    "renewal": (renewal, lambda found: found.summary()),
}
