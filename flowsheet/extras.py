"""Optional packages, whose absence says what to install."""

import importlib
from typing import Any

from flowsheet.errors import FlowsheetError

_EXTRAS = {"pandas": "pandas", "matplotlib": "plot", "distributed": "dask", "pyomo": "pyomo"}


class MissingExtra(FlowsheetError, ImportError):
    """An optional package is not installed."""


def require(module: str, purpose: str) -> Any:
    """Import `module`, such as "matplotlib.pyplot", which `purpose` needs."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        wanted = f'"flowsheet[{_EXTRAS[package]}]"' if package in _EXTRAS else package
        raise MissingExtra(
            f"{purpose} needs {package}, which cannot be imported ({error}). "
            f"Install it with: pip install {wanted}",
            name=package,
        ) from error
