"""Small things that several units need, to check their arguments and to find their start."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from flowsheet import ModelError, Unit

_EMPTY = 1e-11  # mol/s
_MOST_STRIDES = 12


def require_properties(unit: Unit) -> None:
    if unit.thermo is None:
        raise ModelError(
            f"{unit.path}: a {type(unit).__name__} needs a property model: Flowsheet(thermo=...)."
        )


def require_count(unit: Unit, name: str, count: Any) -> None:
    if isinstance(count, bool) or not hasattr(count, "__index__") or count < 1:
        raise ModelError(f"{type(unit).__name__}({name}={count!r}): give a count, at least 1.")


def is_flowing(stream: Any) -> bool:
    return bool(stream.flow.value.sum() >= _EMPTY)


def fractions_of(stream: Any) -> Any:
    """The present values of its mole fractions, under a property model."""
    return np.array([each.value for each in stream.z])


@contextmanager
def blaming(unit: Unit) -> Iterator[None]:
    """Puts the unit's path before any error in its arguments."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{unit.path}: {error}") from error.__cause__


def crossing(rising: Callable[[float], float], start: float, stride: float) -> float:
    """Roughly where a function of a positive number passes 0, or failing that the last point tried.

    The search multiplies or divides `start` by `stride` until the sign changes.
    """
    from scipy.optimize import brentq

    rising = cache(rising)
    for _ in range(_MOST_STRIDES):
        end = start * stride if rising(start) < 0 else start / stride
        if rising(start) * rising(end) <= 0:
            return float(brentq(rising, start, end, rtol=1e-3 * (stride - 1), disp=False))
        start = end
    return start
