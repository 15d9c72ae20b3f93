"""R from Python, through rpy2: data from R packages, and cross-checks against R's estimators.

Importing this package starts no R. The first call that needs one does, or says what to install.
"""

from r_bridge.datasets import list_tables, load_danish, load_fremtpl2, load_table, load_usautobi
from r_bridge.session import RError, RUnavailableError, from_r, to_r
from r_bridge.validation.outcome import Validation
from r_bridge.validation.own_data import cross_check
from r_bridge.validation.real_data import validate

__all__ = [
    "RError",
    "RUnavailableError",
    "Validation",
    "cross_check",
    "from_r",
    "list_tables",
    "load_danish",
    "load_fremtpl2",
    "load_table",
    "load_usautobi",
    "to_r",
    "validate",
]
