"""LightGBM, on first use: its OpenMP library is missing on some machines."""

from typing import Any


def load_lightgbm() -> Any:
    """The module, or an error that says what to install."""
    try:
        import lightgbm
    except OSError as error:
        raise ImportError(
            f"LightGBM could not be loaded ({error}). Install OpenMP: libomp on macOS, libgomp1 "
            "on Debian and Ubuntu."
        ) from error
    return lightgbm
