"""LightGBM, on first use: its OpenMP library is missing on some machines."""

from typing import Any

from tailstat.core.errors import MissingLibraryError


def load_lightgbm() -> Any:
    """The module, or an error that says what to install."""
    try:
        import lightgbm
    except OSError as error:
        raise MissingLibraryError(
            f"LightGBM could not be loaded ({error}). Install OpenMP: libomp on macOS, libgomp1 "
            "on Debian and Ubuntu."
        ) from error
    return lightgbm
