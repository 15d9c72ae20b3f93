"""Names that have moved to `tailstat.claims`."""

from tailstat.claims.columns import as_frame as as_table
from tailstat.claims.columns import columns_named
from tailstat.claims.policy_terms import GroundUpLosses, Term
from tailstat.claims.policy_terms import ground_up as prepare_claims

__all__ = ["GroundUpLosses", "Term", "as_table", "columns_named", "prepare_claims"]
