"""The audit of a listing's inputs, each against its declaration and against the claims."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tailstat.claims.audit import Audit
from tailstat.claims.findings import Finding
from tailstat.pricing.contracts.contract import Contract
from tailstat.pricing.experience.audit import sizes, years
from tailstat.pricing.experience.reading import Reading
from tailstat.pricing.inputs.audit import declared_findings
from tailstat.pricing.inputs.basis import basis_findings
from tailstat.pricing.inputs.index import index_findings

FINDERS = (
    years.priced_year,
    years.empty_years,
    years.earlier_years,
    years.part_years,
    years.reported,
    years.report_dates,
    years.development,
    sizes.reporting_threshold,
    sizes.dropped_claims,
    sizes.open_claims,
    sizes.limits,
)


def audit_inputs(
    reading: Reading, given: Mapping[str, Any], layers: Iterable[Contract], claims: Audit
) -> Iterator[Finding]:
    """Every doubt about the inputs that were `given`, and the `layers`, beside the `claims`."""
    listing = reading.listing
    yield from index_findings(given, listing.years, listing.to_year)
    yield from basis_findings(given, claims.loss)
    yield from declared_findings(given, listing.years[listing.exposure > 0], listing.to_year)
    for finder in FINDERS:
        yield from finder(reading, given)
    yield from sizes.layer_findings(layers, listing, claims.unit)
