"""Index clauses, swing rates, comparisons of programmes, and renewals."""

from tailstat.io.store.tree import Kind

KINDS = {
    "IndexClause": Kind(
        "pricing.contracts.index_clause.IndexClause", "kind inflation margin payment_pattern"
    ),
    "Swing": Kind("pricing.quotes.terms.Swing", "factor minimum maximum"),
    "ProgrammeComparison": Kind(
        "pricing.quotes.comparison.ProgrammeComparison", "table level predictive"
    ),
    "Renewal": Kind("pricing.quotes.renewal.Renewal", "steps layers claims notes"),
}
