"""Building large sympy expressions cheaply.

sympy tries to simplify each expression as it is made, which on a mixing rule costs far more than
all that follows. Kernels gain nothing from it, so the property models switch it off.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy

from flowsheet.compile.kernel import Kernel
from solvers.problem import Floats

Expr = Any
"""A sympy expression or a number."""


def as_written() -> Any:
    """A context in which sympy builds expressions without simplifying them."""
    return sympy.evaluate(False)


def dot(a: Iterable[Expr], b: Iterable[Expr]) -> Expr:
    """Σ a·b as one flat sum, without the terms whose `a` is the number 0."""
    return sympy.Add(*[p * q for p, q in zip(a, b, strict=True) if not _is_zero(p)])


def normalized(amounts: Sequence[Expr]) -> list[Expr]:
    scale = 1 / sympy.Add(*amounts)
    return [amount * scale for amount in amounts]


def mean_slope(
    function: Callable[..., Sequence[Expr]], by: int, conditions: Sequence[Expr], x: Sequence[Expr]
) -> Expr:
    """Σ xᵢ ∂fᵢ/∂conditions[by] for f(*conditions, x), taken on plain symbols, where it is cheap."""
    actual = [sympy.sympify(each) for each in (*conditions, *x)]
    symbols = [sympy.Dummy(real=True) for _ in actual]
    fractions = symbols[len(conditions) :]
    slope = dot(function(*symbols[: len(conditions)], fractions), fractions).diff(symbols[by])
    with as_written():
        return slope.xreplace(dict(zip(symbols, actual, strict=True)))


def _is_zero(value: Expr) -> bool:
    return isinstance(value, int | float) and value == 0


def _is_constant(expression: Expr) -> bool:
    seen, pending = set(), [expression]
    while pending:
        if (part := pending.pop()).is_Symbol:
            return False
        if part not in seen:
            seen.add(part)
            pending += part.args
    return True


class Primitive(sympy.Function):
    """A function that kernels compute by its `_imp_`, and whose arguments sympy never examines."""

    is_commutative = True


class Ramp(Primitive):
    """max(x, 0). Unlike sympy's Max and Piecewise, it never walks its argument."""

    nargs = 1

    @staticmethod
    def _imp_(x: Floats) -> Floats:
        return np.maximum(x, 0.0)

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.Heaviside(self.args[0], 0)


class Sign(Primitive):
    """The sign of x, whose derivative is taken as 0 everywhere."""

    nargs = 1
    _imp_ = staticmethod(np.sign)

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Sealed(Primitive):
    """x itself. It keeps sympy's questions (is it real? is it zero?) out of a large expression.

    A constant is worked out at once: sympy would visit its shared parts over and over.
    """

    nargs = 1

    def __new__(cls, x: Expr, **options: Any) -> Expr:
        x = sympy.sympify(x)
        if x.is_Number:
            return x
        if _is_constant(x):
            return sympy.Float(Kernel.of([x], []).values(np.empty((0, 1)))[0, 0])
        return super().__new__(cls, x, **options)

    def __neg__(self) -> Expr:
        """Sealed too, since sympy's exp searches the whole of a product for logarithms."""
        return Sealed(sympy.Mul(-1, self, evaluate=False))

    @staticmethod
    def _imp_(x: Floats) -> Floats:
        return x

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One


class Frozen(Primitive):
    """x itself, taken as a constant by every derivative."""

    nargs = 1

    @staticmethod
    def _imp_(x: Floats) -> Floats:
        return x

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Below(Primitive):
    """1 where a < b and 0 elsewhere, with no derivative."""

    nargs = 2

    @staticmethod
    def _imp_(a: Floats, b: Floats) -> Floats:
        return np.less(a, b).astype(float)

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero
