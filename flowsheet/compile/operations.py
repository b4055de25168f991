"""The elementary operations of a kernel, and the numpy code that computes each."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy

from flowsheet.errors import ModelError
from solvers.problem import Floats

Operation = Any
"""The name of one of the operations below, or a sympy function class such as `sympy.exp`."""


def _gate(a: Floats, b: Floats) -> Floats:
    """A product in which a = 0 wins over NaN, so that a branch not taken does no harm."""
    return np.where(a == 0.0, 0.0, a * b)


def _select(condition: Floats, chosen: Floats, otherwise: Floats) -> Floats:
    return np.where(condition == 1.0, chosen, np.where(condition == 0.0, otherwise, np.nan))


def _test(compare: Callable[[Floats, float], Any]) -> Callable[[Floats], Floats]:
    """1 or 0 as the argument compares with zero. NaN stays NaN, so Max(NaN, 0) hides nothing."""
    return lambda x: np.where(np.isnan(x), np.nan, compare(x, 0.0))


TESTS = {"positive": _test(np.greater), "nonnegative": _test(np.greater_equal)}
_IMPLEMENTATIONS: dict[Operation, Callable[..., Floats]] = {
    "multiply": np.multiply,
    "gate": _gate,
    "select": _select,
    "power": np.power,
    "reciprocal": np.reciprocal,
    "sqrt": np.sqrt,
    **TESTS,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.floor: np.floor,
    sympy.ceiling: np.ceil,
}


@cache
def implementation(operation: Operation, arity: int) -> Callable[..., Floats]:
    """A function of arrays. A user's own sympy function brings one as its `_imp_`."""
    if known := _IMPLEMENTATIONS.get(operation) or getattr(operation, "_imp_", None):
        return known
    unknown = ModelError(f"{operation.__name__}() cannot be computed. Use sympy's usual functions.")
    if not (operation.__module__ or "").startswith("sympy."):
        raise unknown
    arguments = sympy.symbols(f"x:{arity}", real=True)
    try:
        function = sympy.lambdify(arguments, operation(*arguments), ["scipy", "numpy"])
        with np.errstate(all="ignore"):
            function(*np.full((arity, 2), 0.5))
    except (NameError, NotImplementedError, TypeError, ValueError):
        raise unknown from None
    return lambda *arrays: _real(function(*arrays))


def _real(values: Any) -> Floats:
    return np.where(values.imag == 0.0, values.real, np.nan) if np.iscomplexobj(values) else values
