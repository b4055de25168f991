"""Functions that other modelling languages lack, written with those that they have."""

import math
from collections.abc import Callable
from typing import Any

from sympy import Abs, Piecewise, acos, atan, cos, sqrt


def _choice(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return Piecewise((chosen, condition), (otherwise, True))


def _smaller(a: Any, b: Any) -> Any:
    return _choice(a <= b, a, b)


def _sign(x: Any) -> Any:
    return Piecewise((1, x > 0), (-1, x < 0), (0, True))


def _same(x: Any) -> Any:
    return x


def _clipped(q: Any, rounding: Any) -> Any:
    rounded = (1 + sqrt(q**2 + rounding**2) - sqrt((q - 1) ** 2 + rounding**2)) / 2
    return Piecewise((rounded, rounding > 0), (0, q < 0), (1, q > 1), (q, True))


def _cubic_root(c2: Any, c1: Any, c0: Any, floor: Any = None) -> Any:
    """Of Z³ + c₂ Z² + c₁ Z + c₀ the largest real root or, if it is above `floor`, the smallest."""
    shift = c2 / 3
    p = c1 / 3 - shift**2
    q = shift * (c1 / 2 - shift**2) - c0 / 2
    discriminant = q**2 + p**3
    cube = _choice(q < 0, -1, 1) * (Abs(q) + sqrt(discriminant)) ** (1 / 3)
    # The factor keeps rounding from taking the cosine beyond 1.
    angle = acos((1 - 1e-15) * q * (-p) ** -1.5)
    largest, smallest = (
        2 * sqrt(-p) * cos((angle + turn) / 3) - shift for turn in (0.0, 2 * math.pi)
    )
    of_three = largest if floor is None else _choice(smallest > floor, smallest, largest)
    return _choice(discriminant > 0, cube - p / cube - shift, of_three)


FORMULAS: dict[str, Callable[..., Any]] = {
    "Min": _smaller,
    "Max": lambda a, b: _choice(a >= b, a, b),
    "sign": _sign,
    "Heaviside": lambda x, at_zero: Piecewise((1, x > 0), (0, x < 0), (at_zero, True)),
    "atan2": lambda y, x: 2 * atan(y / (sqrt(x**2 + y**2) + x)),
    "re": _same,
    "im": lambda x: 0,
    "conjugate": _same,
    "UnevaluatedExpr": _same,
    # The property models' own.
    "Below": lambda a, b: _choice(a < b, 1, 0),
    "Frozen": _same,
    "Ramp": lambda x: _choice(x > 0, x, 0),
    "Sealed": _same,
    "Sign": _sign,
    "_Amount": lambda z, ratio: z * ratio,
    "_Clipped": _clipped,
    "_LargestRoot": _cubic_root,
    "_Smaller": _smaller,
    "_SmallestRoot": _cubic_root,
}
"""By the name of the function's class."""
