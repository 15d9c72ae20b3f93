"""One part of a report that fails must not cost the reader the rest."""

import os

from tailstat.core.errors import ConvergenceError, InputError


def reason_for(error: Exception) -> str:
    """Why a part is missing. With TAILSTAT_DEBUG set, a fault of our own is raised instead."""
    if isinstance(error, InputError | ConvergenceError):
        return str(error)
    if os.environ.get("TAILSTAT_DEBUG"):
        raise error
    return f"tailstat met a fault ({type(error).__name__}: {error})."
