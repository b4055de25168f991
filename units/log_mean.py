"""The logarithmic mean of two temperature differences, finite for all arguments."""

import math
from typing import Any

import sympy

_NEARLY_EQUAL = 1e-2  # of u: the series' first omitted term is then 3e-18
_PINCHED = 1e-5  # the ratio of the ends below which the mean is a straight line
_PINCHED_SLOPE = (1 - _PINCHED) / -math.log(_PINCHED) / _PINCHED


def log_mean(a: Any, b: Any) -> Any:
    """(a − b) / ln(a/b), for numbers or expressions.

    With u = (a − b)/(a + b) that is ½ (a + b) u / artanh u, whose series takes over where the ends
    are nearly equal. Where one end is next to nothing, or negative, the mean is proportional to
    that end. It is thus continuous, rising and concave, and a solver may pass through a cross.
    """
    a, b = sympy.sympify(a), sympy.sympify(b)
    least = smaller(a, b)
    if (pinched := least <= _PINCHED * (a + b - least)) is sympy.true:
        return _PINCHED_SLOPE * least
    u = (a - b) / (a + b)
    return sympy.Piecewise(
        (_PINCHED_SLOPE * least, pinched),
        ((a + b) / 2 / (1 + u**2 / 3 + u**4 / 5 + u**6 / 7), u**2 < _NEARLY_EQUAL**2),
        ((a - b) / sympy.log(a / b), True),
    )


def smaller(a: Any, b: Any) -> Any:
    return sympy.Min(a, b, evaluate=a.is_number and b.is_number)
