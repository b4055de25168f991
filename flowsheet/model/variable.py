"""Handles on variables. A handle holds no state: that lives in the plant."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.declarations import ElementError, Setting, Var, spread
from flowsheet.model.vector import Labels, Vector, scalar
from flowsheet.quantities import is_quantity
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.part import Part

Changes = dict[int, Setting]
"""New contents for columns of the state."""

is_tracing: ContextVar[bool] = ContextVar("is_tracing", default=False)
_serials = itertools.count()
_LEFT_OUT = {state.LOWER: -math.inf, state.UPPER: math.inf}


@contextmanager
def tracing() -> Iterator[None]:
    """Within this, each port shows symbols of its own, and no variable shows its state."""
    token = is_tracing.set(True)
    try:
        yield
    finally:
        is_tracing.reset(token)


class Handle:
    """What scalar and vector variables share."""

    __slots__ = ()
    _part: "Part"
    _name: str
    _position: int | None

    @property
    def path(self) -> str:
        return self._part.origin.path_of(self._name, self._position)

    @property
    def unit(self) -> str:
        return self._declaration.unit

    @property
    def value(self) -> Any:
        """The fixed value, the last answer, or the start. Assign it to give a start."""
        return self._read(state.VALUE)

    @value.setter
    def value(self, value: Any) -> None:
        self._edit({state.VALUE: self._convert(value), state.ORIGIN: state.GIVEN})

    @property
    def lower(self) -> Any:
        return self._read(state.LOWER)

    @lower.setter
    def lower(self, _: Any) -> None:
        raise ModelError(f"{self.path}.lower cannot be assigned. Write .bound(lower=...).")

    @property
    def upper(self) -> Any:
        return self._read(state.UPPER)

    @upper.setter
    def upper(self, _: Any) -> None:
        raise ModelError(f"{self.path}.upper cannot be assigned. Write .bound(upper=...).")

    @property
    def fixed(self) -> Any:
        """Whether it is fixed; for a vector, whether all of it is."""
        return bool(np.all(self._read(state.ROLE) == state.FIXED))

    @fixed.setter
    def fixed(self, _: Any) -> None:
        raise ModelError(f"{self.path}.fixed cannot be assigned. Write .fix(value) or .unfix().")

    @property
    def specified(self) -> Any:
        """Whether `simulate` holds it, as fixed or a decision; for a vector, all of it."""
        return bool(np.all(self._read(state.ROLE) != state.UNKNOWN))

    def fix(self, value: Any = None) -> None:
        """Hold it at `value`, or at the value it has."""
        changes: Changes = {} if value is None else {state.VALUE: self._convert(value)}
        self._edit({**changes, state.ROLE: state.FIXED, state.ORIGIN: state.GIVEN})

    def unfix(self) -> None:
        """Make it an unknown, which the equations determine."""
        self._edit({state.ROLE: state.UNKNOWN})

    def free(self, lower: Any = None, upper: Any = None) -> None:
        """Make it a decision: held by `simulate`, and moved by `optimize` within its bounds."""
        self._edit({**self._bounds(lower, upper), state.ROLE: state.DECISION})

    def bound(self, lower: Any = None, upper: Any = None) -> None:
        """Set its bounds. `None` leaves that one alone, and an infinite one removes it."""
        self._edit(self._bounds(lower, upper))

    @property
    def _declaration(self) -> Var:
        return self._part.declaration(self._name)

    def _bounds(self, lower: Any, upper: Any) -> Changes:
        given = {state.LOWER: lower, state.UPPER: upper}
        return {column: self._convert(each) for column, each in given.items() if each is not None}

    def _convert(self, value: Any) -> Setting:
        declaration = self._declaration
        try:
            setting = declaration.read(value)
            if self._position is not None and not isinstance(setting, float):
                raise ModelError("it is one element, so give one value.")
        except ModelError as error:
            raise ModelError(f"{self.path}: {error}") from None
        return setting

    def _rows(self) -> slice:
        first = self._part.offset(self._name)
        if self._position is None:
            return slice(first, first + self._part.size(self._name))
        return slice(first + self._position, first + self._position + 1)

    def _refuse_while_tracing(self) -> None:
        if is_tracing.get():
            raise ModelError(
                f"it uses the value or state of {self.path}, but equations hold for all values. "
                "Use the variable itself, and sympy.Piecewise for a choice."
            )

    def _read(self, column: int) -> Any:
        self._refuse_while_tracing()
        if self._part.plant is None:
            rows = self._rows_before_joining()
        else:
            where = self._rows()
            rows = self._part.state.table[where]
        return rows[:, column].copy() if isinstance(self, Vector) else float(rows[0, column])

    def _rows_before_joining(self) -> Floats:
        labels = self._part.labels(self._name)
        rows = self._declaration.rows(labels).copy()
        for handle, changes in self._part.pending:
            if handle._name == self._name:
                handle._change(rows[handle._within()], changes)
        return rows[self._within()]

    def _within(self) -> slice:
        return slice(None) if self._position is None else slice(self._position, self._position + 1)

    def _edit(self, changes: Changes) -> None:
        self._refuse_while_tracing()
        if self._part.plant is None:
            self._part.pending.append((self, changes))
            return
        where = self._rows()
        rows = self._part.state.table[where].copy()
        self._change(rows, changes)
        if fault := first_fault(rows, fixed_in_bounds=state.VALUE in changes):
            element = fault[0] + (self._position or 0)
            raise ModelError(f"{self._part.origin.path_of(self._name, element)} {fault[1]}")
        self._part.state.table[where] = rows

    def _change(self, rows: Floats, changes: Changes) -> None:
        for column, given in changes.items():
            try:
                setting = self._declaration.completed(given, self._part, self._position)
                if isinstance(setting, float | int):
                    rows[:, column] = setting
                else:
                    labels = self._part.labels(self._name)
                    rows[:, column] = spread(setting, labels, _LEFT_OUT.get(column, 0.0))
            except ModelError as error:
                raise ModelError(f"{self.path}: {error}") from None
        if state.LOWER in changes or state.UPPER in changes:
            unset = rows[:, state.ORIGIN] == state.UNSET
            rows[unset, state.VALUE] = state.default_start(*rows[unset, state.LOWER : state.ROLE].T)


def first_fault(rows: Floats, fixed_in_bounds: bool = True) -> tuple[int, str] | None:
    """The first row of the state that contradicts itself, and a sentence about it."""
    value, lower, upper, role, _ = rows.T
    crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    outside = (role == state.FIXED) & ((value < lower) | (value > upper)) & fixed_in_bounds
    faulty = crossed | outside | ~np.isfinite(value)
    if not faulty.any():
        return None
    i = int(faulty.argmax())
    if crossed[i]:
        return i, f"has lower bound {lower[i]:g} and upper bound {upper[i]:g}. Correct one of them."
    if outside[i]:
        side = (
            f"lower bound {lower[i]:.12g}"
            if value[i] < lower[i]
            else f"upper bound {upper[i]:.12g}"
        )
        return i, f"is fixed at {value[i]:.12g}, beyond its {side}. Change the value or .bound()."
    return i, f"cannot have the value {value[i]}. Give a finite one."


def _comparable(other: Any) -> Any:
    """`T <= "80 degC"` is an easy slip, since a quantity serves wherever a value is set."""
    return scalar(other) if isinstance(other, str) or is_quantity(other) else other


class Variable(Handle, sympy.Symbol):
    """A real sympy symbol that equals no other, whatever their names."""

    __slots__ = ("_name", "_part", "_position", "_serial")
    _serial: int

    def __new__(cls) -> "Variable":
        symbol = sympy.Symbol.__xnew__(cls, "", real=True)
        symbol._serial = next(_serials)
        return symbol

    @property
    def name(self) -> str:
        return self.path

    @name.setter
    def name(self, _: str) -> None:
        """sympy's constructor sets a name, but this one follows the unit into its plant."""

    def __le__(self, other: Any) -> Any:
        return super().__le__(_comparable(other))

    def __ge__(self, other: Any) -> Any:
        return super().__ge__(_comparable(other))

    def _hashable_content(self) -> tuple[int]:
        return (self._serial,)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Variable, (), (self._part, self._name, self._position)

    def __setstate__(self, place: "tuple[Part, str, int | None]") -> None:
        self._part, self._name, self._position = place

    def __copy__(self) -> "Variable":
        return self

    @classmethod
    def at(cls, part: "Part", name: str, position: int | None = None) -> "Variable":
        variable = cls()
        variable.__setstate__((part, name, position))
        return variable


class VectorVariable(Handle, Vector):
    """A vector of variables, whose handles are made as they are asked for."""

    def __init__(self, part: "Part", name: str) -> None:
        self._part, self._name, self._position = part, name, None
        self._made: dict[int, Variable] = {}

    @property
    def labels(self) -> Labels:
        return self._part.labels(self._name)

    def __getitem__(self, key: Any) -> Any:
        try:
            return super().__getitem__(key)
        except ElementError as error:
            raise ElementError(f"{self.path}: {error}") from None

    def _element(self, index: int) -> Variable:
        if index not in self._made:
            self._made[index] = Variable.at(self._part, self._name, index)
        return self._made[index]

    def __repr__(self) -> str:
        return self.path
