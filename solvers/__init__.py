"""Numerical methods for bordered block systems. Nothing here knows of sympy or of names.

`sqp` is the optimiser as a method for `scipy.optimize.minimize`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.scipy_method.method import sqp

__all__ = ["sqp"]


def __getattr__(name: str) -> Any:
    """`sqp` loads on first use, because scipy.optimize is slow to import."""
    if name != "sqp":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from solvers.scipy_method.method import sqp

    return sqp
