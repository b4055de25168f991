"""What a unit or stream class declares: `Var`, `Inlet` and `Outlet`."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError, suggestion
from flowsheet.model import state
from flowsheet.quantities import convert, is_quantity
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.part import Part

Setting = float | tuple[float, ...] | dict[Any, float]
"""A number for every element, one for each, or numbers by component."""

Placeholder: Any = object
"""The base of declarations. An instance sees what they declare, so type checkers allow any use."""


class Var(Placeholder):
    """Declares a variable in `unit`; `per="component"` or `per=5` makes it a vector."""

    def __init__(
        self,
        unit: str = "",
        *,
        start: Any = None,
        lower: Any = None,
        upper: Any = None,
        fixed: Any = None,
        per: str | int | None = None,
    ) -> None:
        if not isinstance(unit, str):
            raise ModelError(
                f"Var({unit!r}): the first argument is a unit, such as 'K'. Use start=."
            )
        counted = isinstance(per, Integral) and not isinstance(per, bool) and int(per) >= 0
        if not (per is None or per == "component" or counted):
            raise ModelError(f"Var(per={per!r}): write per='component', or a count such as per=5.")
        if isinstance(fixed, bool):
            raise ModelError(f"Var(fixed={fixed}): give the value to fix it at, or leave it out.")
        self.unit, self.per = unit, per
        self.start, self.lower, self.upper, self.fixed = (
            None if each is None else self.read(each) for each in (start, lower, upper, fixed)
        )
        self._rows: dict[tuple[str, ...] | int, Floats] = {}

    def read(self, value: Any) -> Setting:
        """A value as the user wrote it, in the declared unit."""
        if self.per is not None:
            if isinstance(value, Mapping):
                return {key: convert(each, self.unit) for key, each in value.items()}
            listed = isinstance(value, Sequence) and not isinstance(value, str)
            if listed or np.ndim(value.magnitude if is_quantity(value) else value) == 1:
                return tuple(convert(each, self.unit) for each in value)
        return convert(value, self.unit)

    def completed(self, setting: Setting, part: "Part", element: int | None) -> Setting:
        """What `read` gave, finished now that the components are known."""
        return setting

    def rows(self, labels: tuple[str, ...] | int) -> Floats:
        """Its rows in a plant's state, for a vector with these labels or this length."""
        if labels not in self._rows:
            lower = spread(-math.inf if self.lower is None else self.lower, labels, -math.inf)
            upper = spread(math.inf if self.upper is None else self.upper, labels, math.inf)
            value = self.start if self.fixed is None else self.fixed
            rows = np.empty((len(lower), 5))
            rows[:, state.LOWER], rows[:, state.UPPER] = lower, upper
            rows[:, state.VALUE] = (
                state.default_start(lower, upper) if value is None else spread(value, labels, 0.0)
            )
            rows[:, state.ROLE] = state.UNKNOWN if self.fixed is None else state.FIXED
            rows[:, state.ORIGIN] = state.UNSET if value is None else state.DECLARED
            self._rows[labels] = rows
        return self._rows[labels]


def spread(setting: Setting, labels: tuple[str, ...] | int, missing: float) -> Floats:
    """A setting as one number for each element; those a dict leaves out get `missing`."""
    size = labels if isinstance(labels, int) else len(labels)
    if isinstance(setting, dict):
        values = np.full(size, missing)
        for key, value in setting.items():
            values[position(key, labels)] = value
        return values
    if isinstance(setting, tuple) and len(setting) != size:
        raise ModelError(f"it has {size} elements, and {len(setting)} values were given.")
    return np.full(size, setting, float)


class ElementError(ModelError, IndexError, KeyError):
    """No such element of a vector."""

    __str__ = ModelError.__str__


def position(key: Any, labels: tuple[str, ...] | int) -> int:
    """Where the element with this name or position lies."""
    size, names = (labels, ()) if isinstance(labels, int) else (len(labels), labels)
    if key in names:
        return names.index(key)
    if isinstance(key, Integral) and -size <= int(key) < size:
        return int(key) % size
    if isinstance(key, str) and names:
        raise ElementError(f"there is no component {key!r}. {suggestion(key, names)}")
    raise ElementError(f"there is no element {key!r}; the positions are 0 to {size - 1}.")


class Port(Placeholder):
    """Declares a port that carries `stream`, by default `Material`."""

    phase: str | None = None

    def __init__(self, stream: type | None = None) -> None:
        from flowsheet.model.material import Material
        from flowsheet.model.stream import Stream

        self.stream = Material if stream is None else stream
        if not (isinstance(self.stream, type) and issubclass(self.stream, Stream)):
            raise ModelError(f"a port carries a Stream class, not {stream!r}: Inlet(MyStream).")


class Inlet(Port):
    """Declares a port by which a stream enters."""


class Outlet(Port):
    """Declares a port by which a stream leaves; `phase` says that it is all vapor or liquid."""

    def __init__(self, stream: type | None = None, *, phase: str | None = None) -> None:
        super().__init__(stream)
        if phase not in (None, "vapor", "liquid"):
            raise ModelError(
                f"Outlet(phase={phase!r}): write 'vapor' or 'liquid', or leave it out."
            )
        self.phase = phase


class Inner(Outlet):
    """Marks a stream that stays within its unit, such as a state that the unit computes."""
