"""Reads a result by part: the variables that a user may see, and the plant's outer shape."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowsheet.diagram.topology import Topology
from flowsheet.errors import ModelError
from flowsheet.exchange.naming import members
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.model.variable import Variable, VectorVariable, tracing
from flowsheet.model.vector import Vector
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

ROUND_OFF = 2e-15
_ROUND_OFF_IN_ENERGY = 1e-11  # a duty is a difference of long sums
_largest: "WeakKeyDictionary[Result, dict[tuple[str, str], float]]" = WeakKeyDictionary()


class Reading(NamedTuple):
    name: str
    """Within its part, with the element's label if it is one of a vector."""
    unit: str
    value: float
    role: int


def topology(result: "Result") -> Topology:
    derived = result._system.derived
    if "topology" not in derived:
        derived["topology"] = Topology(result._system.parts)
    return derived["topology"]


def reading(result: "Result", index: int, name: str | None = None) -> Reading:
    part, declared, element = result._system.root.state.owner(index)
    unit = part.declared[declared].unit if declared in part.declared else ""
    name = name or part.path_of(declared, element).removeprefix(f"{part.path}.")
    value, role = result._table[index, [state.VALUE, state.ROLE]].tolist()
    if role == state.UNKNOWN and abs(value) < _round_off(result, unit, declared):
        value = 0.0
    return Reading(name, unit, value, int(role))


def _round_off(result: "Result", unit: str, name: str) -> float:
    """The size below which a value is lost beside the streams' values in the same unit.

    Pure numbers are compared only with others of their name.
    """
    if result not in _largest:
        sizes = {_kind("", "vapor_fraction"): 1.0}  # of a whole, however little any stream has
        for stream in topology(result).streams:
            for each, first in stream.offsets.items():
                own = abs(result._table[first : first + stream.size(each), state.VALUE])
                key = _kind(stream.declared[each].unit, each)
                sizes[key] = own.max(initial=sizes.get(key, 0.0), where=np.isfinite(own))
        _largest[result] = sizes
    share = _ROUND_OFF_IN_ENERGY if unit == "W" else ROUND_OFF
    # A solve that failed may have run away, and then its largest values are no measure.
    return share * _largest[result].get(_kind(unit, name), 0.0) * result.converged


def _kind(unit: str, name: str) -> tuple[str, str]:
    return unit, "" if unit else name


def readings(result: "Result", part: Part) -> list[Reading]:
    """A part's own variables, then those that it offers under an alias."""
    found = {
        index: reading(result, index)
        for name, first in part.offsets.items()
        if not name.startswith("_") and first < result._system.size
        for index in range(first, first + part.size(name))
    }
    order = {name: place for place, name in enumerate(part.declared)}
    owner = result._system.root.state.owner
    found = dict(sorted(found.items(), key=lambda item: order.get(owner(item[0])[1], 0)))
    for name, value in vars(part.node).items():
        for label, variable in () if name.startswith("_") else _variables(name, value):
            try:
                index = result._system.index(variable)
            except ModelError:  # an alias of what this plant's streams lack, such as T
                continue
            found.setdefault(index, reading(result, index, label))
    return list(found.values())


def _variables(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    for suffix, member in members(value):
        if isinstance(member, Variable):
            yield name + suffix, member
        elif isinstance(member, VectorVariable):
            yield from ((f"{name}{suffix}[{key}]", each) for key, each in member.items())


def quantity(node: Any, *names: str) -> Any:
    """The first of these variables or derived quantities that a unit or stream has, or None."""
    with tracing():
        for name in names:
            try:
                found = getattr(node, name)
            except (AttributeError, ModelError):
                continue
            if isinstance(found, Vector) or hasattr(found, "free_symbols"):
                return found
    return None


def values(result: "Result", expressions: list[Any]) -> Floats:
    with np.errstate(all="ignore"):
        return result[expressions] if expressions else np.empty(0)


def molar_masses(result: "Result") -> Floats | None:
    """kg/mol, if the property model knows them all."""
    masses = [each.get("MW") for each in getattr(result._system.root.node.thermo, "data", ())]
    return np.array(masses) / 1000 if masses and None not in masses else None
