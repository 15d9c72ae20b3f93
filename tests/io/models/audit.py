"""An audit with findings of each status."""

import numpy as np

from tailstat.io.read.claims import audit
from tests.io.models import losses, summary


def doubtful_audit():
    amounts = [*np.round(losses()[:40], 2), 9_999_999, -25.5]
    claims = [f"C{n}" for n in (*range(1, 42), 7)]
    table = {"Claim No": claims, "Paid (EUR)": amounts}
    return audit(table, "Paid (EUR)", accept="repeats")


MODELS = {"audit": (doubtful_audit, summary)}
