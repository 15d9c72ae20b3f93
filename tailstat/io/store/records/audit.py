"""Audits of a table of claims."""

from tailstat.io.store.tree import Kind

KINDS = {
    "Audit": Kind("claims.audit.Audit", "loss n findings unit"),
    "Finding": Kind("claims.findings.Finding", "name text remedy rows positions serious accepted"),
}
