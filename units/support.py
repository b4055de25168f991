"""Small things that several units need, to check their arguments and to find their start."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import sympy

from flowsheet import ModelError, Unit

EMPTY = 1e-11  # mol/s
_MOST_STRIDES = 12


def require_properties(unit: Unit) -> None:
    if unit.thermo is None:
        raise ModelError(
            f"{unit.path}: a {type(unit).__name__} needs a property model: Flowsheet(thermo=...)."
        )


def require_count(unit: Unit, name: str, count: Any, least: int = 1) -> None:
    if isinstance(count, bool) or not hasattr(count, "__index__") or count < least:
        raise ModelError(
            f"{type(unit).__name__}({name}={count!r}): give a count, at least {least}."
        )


def is_flowing(stream: Any) -> bool:
    return bool(stream.flow.value.sum() >= EMPTY)


def fractions_of(stream: Any) -> Any:
    """The present values of its mole fractions, under a property model."""
    return np.array([each.value for each in stream.z])


def as_function(arguments: Sequence[Any], expressions: Sequence[Any]) -> Callable[..., Any]:
    """The expressions in numbers. Their other symbols are variables, at their present values."""
    others = list({symbol for each in expressions for symbol in each.free_symbols} - {*arguments})
    names = {variable: sympy.Symbol(f"p{i}") for i, variable in enumerate(others)}
    with sympy.evaluate(False):
        nameless = tuple(each.xreplace(names) for each in expressions)
    function = _lambdified((*names.values(), *arguments), nameless)
    return partial(function, *[variable.value for variable in others])


@lru_cache(maxsize=64)
def _lambdified(arguments: tuple[Any, ...], expressions: tuple[Any, ...]) -> Any:
    return sympy.lambdify(arguments, list(expressions), "scipy", docstring_limit=0)


@contextmanager
def blaming(unit: Unit) -> Iterator[None]:
    """Puts the unit's path before any error in its arguments."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{unit.path}: {error}") from error.__cause__


def crossing(rising: Callable[[float], float], start: float, stride: float) -> float:
    """Roughly where a function of a positive number passes 0, or failing that the last point tried.

    The search multiplies or divides `start` by `stride`, and then by more, until the sign changes.
    """
    from scipy.optimize import brentq

    rising, tolerance = cache(rising), 1e-3 * (stride - 1)
    for _ in range(_MOST_STRIDES):
        end = start * stride if rising(start) < 0 else start / stride
        if rising(start) * rising(end) <= 0:
            return float(brentq(rising, start, end, rtol=tolerance, disp=False))
        start, stride = end, stride**1.15
    return start
