"""Severity families."""

from tailstat.io.store.records.tails import KINDS as _TAILS
from tailstat.io.store.tree import Kind

KINDS = {
    "SeverityFits": Kind("severity.comparison.SeverityFits", "fits failures data threshold layers"),
    "SeverityFit": Kind(
        "severity.result.SeverityFit",
        "name members data threshold verdict gates seed",
        computed="_points",
    ),
    "SeverityTail": Kind("severity.result.SeverityTail", f"{_TAILS['Tail'].fields} n"),
    "SeverityEstimate": Kind("severity.estimate.Estimate", "kind frame point loglik failure limit"),
    "SeverityClaims": Kind("severity.claims.Claims", "sample"),
    "SeverityBands": Kind("severity.bands.Bands", "edges counts"),
}
