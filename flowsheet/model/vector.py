"""Vectors of sympy expressions, with elementwise arithmetic."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy

from flowsheet.errors import ModelError
from flowsheet.model.declarations import position
from flowsheet.quantities import is_quantity

Labels = tuple[str, ...] | int
"""The components' names, or for any other vector its length."""


@dataclass(frozen=True, eq=False)
class Relation:
    """`left operator right`, kept as written: sympy's own relations try, slowly, to decide."""

    operator: str
    left: Any
    right: Any

    def __bool__(self) -> bool:
        raise TypeError("cannot determine truth value of Relational")

    def _sympy_(self) -> Any:
        return sympy.Rel(self.left, self.right, self.operator)


def _arithmetic(function: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Vector", other: Any) -> Any:
        return (
            elementwise(function, other, self) if reflected else elementwise(function, self, other)
        )

    return method


class Vector:
    """Expressions indexed by position or by component. Scalars broadcast."""

    __array_ufunc__ = None  # numpy arrays then leave mixed arithmetic to this class

    def __init__(self, elements: Iterable[Any], labels: Labels | None = None) -> None:
        self._elements = tuple(elements)
        self._labels = len(self._elements) if labels is None else labels

    @property
    def labels(self) -> Labels:
        return self._labels

    def items(self) -> Iterator[tuple[str | int, Any]]:
        """Each element with its component, or its position."""
        keys = range(self.labels) if isinstance(self.labels, int) else self.labels
        return zip(keys, self, strict=True)

    def sum(self, axis: int | None = None, out: None = None) -> Any:
        """The same as `sum(vector)`, and much quicker for a long one. `numpy.sum` calls it too."""
        return sympy.Add(*self)

    def __len__(self) -> int:
        return self.labels if isinstance(self.labels, int) else len(self.labels)

    def __iter__(self) -> Iterator[Any]:
        return map(self._element, range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            labels = None if isinstance(self.labels, int) else self.labels[key]
            return Vector(map(self._element, range(len(self))[key]), labels)
        return self._element(position(key, self.labels))

    def _element(self, index: int) -> Any:
        return self._elements[index]

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)

    def __neg__(self) -> Any:
        return elementwise(operator.neg, self)

    def __abs__(self) -> Any:
        return elementwise(sympy.Abs, self)

    def __matmul__(self, other: Any) -> Any:
        return (self * other).sum()

    def __rmatmul__(self, other: Any) -> Any:
        return Vector(self @ row for row in other) if np.ndim(other) == 2 else self @ other

    def __le__(self, other: Any) -> Relation:
        return Relation("<=", self, other)

    def __ge__(self, other: Any) -> Relation:
        return Relation(">=", self, other)

    def __lt__(self, other: Any) -> Relation:
        raise ModelError("vectors are compared with <= or >=, not with < or >.")

    __gt__ = __lt__

    def __repr__(self) -> str:
        return f"Vector({list(self)})"


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """`function` of scalars, or a vector of it. A dict gives 0 for components it leaves out."""
    sized = [each for each in operands if _is_sequence(each)]
    if not sized:
        return function(*operands)
    size = len(sized[0])
    if any(len(each) != size for each in sized):
        lengths = " and ".join(str(len(each)) for each in sized)
        raise ModelError(f"vectors of lengths {lengths} do not match.")
    named = (each.labels for each in sized if isinstance(each, Vector))
    labels = next((each for each in named if not isinstance(each, int)), size)
    return Vector(map(function, *(_elements(each, labels, size) for each in operands)), labels)


def scalar(value: Any) -> Any:
    """A number or expression as sympy's. Text is never parsed, since sympy would run it."""
    try:
        expression = None if is_quantity(value) else sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if isinstance(expression, sympy.Expr):
        return expression
    if isinstance(value, str) or is_quantity(value):
        advice = "Write a quantity as convert('3 bar', 'Pa'), and a path as plant[path]."
    elif _is_sequence(value):
        advice = "Take one of its elements, or their sum()."
    else:
        advice = "Write it with numbers and variables."
    raise ModelError(f"{value!r} is not a number or a scalar expression. {advice}")


def exp(x: Any) -> Any:
    """e to the power of a scalar, or of each element of a vector."""
    return elementwise(partial(_apply, sympy.exp), x)


def log(x: Any) -> Any:
    """The natural logarithm of a scalar, or of each element of a vector."""
    return elementwise(partial(_apply, sympy.log), x)


def sqrt(x: Any) -> Any:
    """The square root of a scalar, or of each element of a vector."""
    return elementwise(lambda each: sympy.sqrt(scalar(each)), x)


def _apply(function: Any, argument: Any) -> Any:
    """sympy's search for a simpler form can take minutes on a property model's expression."""
    argument = scalar(argument)
    return function(argument, evaluate=not argument.is_Add or argument.is_number)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Vector | list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _elements(operand: Any, labels: Labels, size: int) -> list[Any]:
    if isinstance(operand, Mapping):
        by_position = {position(key, labels): value for key, value in operand.items()}
        return [scalar(by_position.get(index, 0)) for index in range(size)]
    return list(map(scalar, operand)) if _is_sequence(operand) else [scalar(operand)] * size
