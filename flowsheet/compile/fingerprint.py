"""Decides which parts share a template: those whose `equations()` cannot tell each other apart."""

from array import array
from collections import deque
from collections.abc import Hashable, Mapping
from types import CellType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np
import sympy

from flowsheet.compile.lower import variables_in
from flowsheet.model.node import Node
from flowsheet.model.part import Part
from flowsheet.model.variable import Handle

_DEEPEST = 12  # levels of attributes followed before an object stands for itself


class _Same:
    """Equal only for the very same object, which it keeps alive so that its id stays its own."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.value is other.value


class Fingerprints:
    """Numbers parts by kind. A number keeps its meaning for the life of the plant."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def of(self, parts: list[Part]) -> list[int]:
        """`parts` are listed parents first, and hold no connected port."""
        found: dict[Part, int] = {}
        # A unit is described by its children and its streams, so those go first.
        children_first = parts[::-1]
        for part in sorted(children_first, key=lambda part: part.port is None):
            description: Any = (
                type(part.node),
                part.port and part.port.phase,
                *[(name, each.per) for name, each in part.declared.items()],
                *[(name, found[child.origin]) for name, child in part.children.items()],
                *[
                    (name, _freeze(value, part, 0))
                    for name, value in vars(part.node).items()
                    if name != "_part" and name not in part.children
                ],
            )
            found[part] = self._numbers.setdefault(description, len(self._numbers))
        return [found[part] for part in parts]


def _freeze(value: Any, owner: Part, depth: int) -> Any:
    """A hashable image of an attribute, which changes whenever the attribute does."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range | np.generic):
        return type(value), value
    if isinstance(value, Handle):
        return _place(value._part, owner), value._name, value._position
    if isinstance(value, Node):
        return _place(value._part, owner)
    if isinstance(value, sympy.Basic):
        return (value, owner) if variables_in([value]) else value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.str, value.shape, value.tobytes()
    plant = owner.plant
    opaque = isinstance(value, type | ModuleType) or value is plant or depth > _DEEPEST
    if opaque or (plant is not None and value is plant.thermo):
        return _Same(value)
    contents, complete = _contents(value)
    frozen = tuple(_freeze(each, owner, depth + 1) for each in contents)
    return type(value) if complete else _Same(value), frozen


def _place(part: Part, owner: Part) -> Hashable:
    """Its route from the owner. A reference to anything outside makes the owner one of a kind."""
    route = owner.route_to(part)
    return (owner, part) if route is None else route


def _contents(value: Any) -> tuple[list[Any], bool]:
    """What an object holds, and whether that is all there is to it."""
    if isinstance(value, Mapping):
        return [each for item in value.items() for each in item], type(value) is dict
    if isinstance(value, list | tuple | set | frozenset | deque | array | bytearray):
        return list(value), True
    if isinstance(value, np.ndarray):
        return [value.tolist()], True
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__], True
    if isinstance(value, FunctionType):
        held = [value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)]
        return [value.__code__, id(value.__globals__), *held], True
    if isinstance(value, CellType):
        return [] if value == CellType() else [value.cell_contents], True
    if hasattr(type(value), "to_numpy"):  # a pandas table keeps its numbers out of sight
        return [value.to_numpy()], False
    attributes = {**getattr(value, "__dict__", {}), **_slots(value)}
    plain = hasattr(value, "__dataclass_fields__") and bool(attributes)
    return [each for item in attributes.items() for each in item], plain


def _slots(value: Any) -> dict[str, Any]:
    classes = [each for each in type(value).__mro__ if "__slots__" in vars(each)]
    members = [member for each in classes for member in vars(each).values()]
    names = [each.__name__ for each in members if isinstance(each, MemberDescriptorType)]
    return {name: getattr(value, name, None) for name in names}
