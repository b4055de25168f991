"""All the names by which a plant's variables go."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.errors import ModelError
from flowsheet.exchange.case import is_hidden
from flowsheet.model.node import Node
from flowsheet.model.variable import Handle


def variable_paths(system: System) -> dict[str, int]:
    """Each variable's own path with its place in the state, unit by unit."""
    order = {part: n for n, part in enumerate((system.root, *system.parts))}
    owner = system.root.state.owner
    indices = sorted(np.flatnonzero(system.owned).tolist(), key=lambda i: order[owner(i)[0]])
    return {system.variable_path(index): index for index in indices}


def constraint_names(system: System) -> tuple[str, ...]:
    own = [template for part, template in system.instances if part is system.root]
    return tuple(row.name for template in own for row in template.rows if row.sense != OBJECTIVE)


def aliases(system: System) -> dict[str, str]:
    """The paths of connected ports, and of attributes that show what is declared elsewhere."""
    return {
        name: own
        for name, own in (*connections(system).items(), *attributes(system).items())
        if name != own and not is_hidden(name)
    }


def connections(system: System) -> dict[str, str]:
    owners, found = set(system.parts), {}
    for port in system.root.walk():
        source = port
        while source not in owners and source.source is not None:
            source = source.source
        if source is not port:
            found[port.path] = source.path
    return found


def attributes(system: System) -> dict[str, str]:
    found = {}
    for part in system.parts:
        for name, value in vars(part.node).items():
            for suffix, member in members(value):
                with contextlib.suppress(ModelError):  # the variable has since been withdrawn
                    found[part.path_of(name + suffix)] = _own_path(system, member)
    return {name: own for name, own in found.items() if name != own and not is_hidden(name)}


def _own_path(system: System, member: Handle | Node) -> str:
    if isinstance(member, Node):
        return member._part.path
    part, name, element = system.root.state.owner(system.index(member))
    return part.path_of(name, None if member._position is None else element)


def members(value: Any) -> Iterator[tuple[str, Handle | Node]]:
    """The variables, ports and units that an attribute holds, each with its indices as text."""
    if isinstance(value, Handle | Node):
        yield "", value
    elif isinstance(value, dict | list | tuple):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from ((f"[{key}]{suffix}", member) for suffix, member in members(each))
