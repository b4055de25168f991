"""Changes to the tree of parts: declaring, adopting, joining a plant and connecting."""

from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.declarations import Var
from flowsheet.model.part import Part
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet


def add(parent: Part, name: str, member: Any) -> Any:
    """Give a plant or a unit one more unit or variable."""
    if not isinstance(name, str) or not name.strip() or "." in name:
        raise ModelError(f"{name!r} cannot be a name. Write add('name', unit), with no dot in it.")
    part = getattr(member, "_part", None)
    if name in parent.declared or parent.children.get(name, part) is not part:
        raise ModelError(f"{parent.path_of(name)} exists already. Choose another name.")
    if isinstance(member, Var):
        declare(parent, name, member)
        return parent.variable(name)
    if not isinstance(part, Part) or part.node is not member or part.port is not None:
        raise ModelError(f"{name}: add takes a unit or a Var, as in Heater(), not {member!r}.")
    if part.parent is parent and part.plant is None:  # it was assigned first, and is now named
        del parent.children[part.name]
    elif part.parent is not None or part.plant is not None:
        raise ModelError(f"{name}: that unit is already {part.path or 'a plant'}. Make a new one.")
    adopt(parent, name, part)
    return member


def declare(part: Part, name: str, declaration: Var) -> None:
    part.declared[name] = declaration
    _changed(part)


def withdraw(part: Part, name: str) -> bool:
    """Remove a variable, port or unit. False if there is none of that name."""
    for made in (part.handles, part.offsets):
        made.pop(name, None)
    _changed(part)
    return (part.declared.pop(name, None) or part.children.pop(name, None)) is not None


def adopt(parent: Part, name: str, child: Part) -> None:
    child.parent, child.name = parent, name
    parent.children[name] = child
    if parent.plant is None:
        return
    _changed(parent)
    try:
        _join(child, parent.plant)
    except BaseException:
        for part in child.walk():
            part.plant, part.offsets = None, {}
        del parent.children[name]
        child.parent = None
        raise


def _join(root: Part, plant: "Flowsheet") -> None:
    parts = list(root.walk())
    for part in parts:
        part.plant = plant
    for part in parts:
        for handle, changes in part.pending:
            # The declaration may since have given way to an alias.
            if part.port is not None or handle._name in part.declared:
                handle._edit(changes)
    for part in parts:
        if part.port is None:  # a stream waits, since a connected inlet needs no preparing
            part.prepare()
            part.node._joined()
    for part in parts:
        part.pending.clear()


def connect(owner: Part, upstream: Any, downstream: Any) -> None:
    """Make `downstream` show the stream of `upstream`. A unit's own ports face inwards too."""
    source, sink = _port(owner, upstream, gives=True), _port(owner, downstream, gives=False)
    if sink.source is not None:
        raise ModelError(
            f"{sink.path} is already connected to {sink.source.path}. Join streams with a mixer."
        )
    if source.sink is not None:
        raise ModelError(
            f"{source.path} is already connected to {source.sink.path}. Divide it with a splitter."
        )
    if source.origin is sink:
        raise ModelError(f"{sink.path} would be its own source. Put a unit in that loop.")
    if not isinstance(source.origin.node, type(downstream)):
        raise ModelError(
            f"{source.path} carries {type(upstream).__name__} and {sink.path} takes "
            f"{type(downstream).__name__}. Connect ports that carry the same stream class."
        )
    merged = [_merged(source, sink, name) for name in sink.offsets if name in _declared(source)]
    for offset, rows in merged:
        owner.state.table[offset : offset + len(rows)] = rows
    sink.source, source.sink = source, sink
    _changed(owner)


def _declared(port: Part) -> dict[str, Var]:
    port.origin.prepare()
    return port.origin.declared


def _port(owner: Part, stream: Any, gives: bool) -> Part:
    part = getattr(stream, "_part", None)
    if not isinstance(part, Part) or part.port is None or part.node is not stream:
        raise ModelError(f"{stream!r} is not a port. Write connect(unit.outlet, other.inlet).")
    if owner.route_to(part) is None:
        where = owner.path or "this plant"
        raise ModelError(f"{part.path} is not in {where}. Add its unit before connecting it.")
    if (part.is_inlet == (part.parent is owner)) != gives:
        role = "source" if gives else "destination"
        raise ModelError(f"{part.path} cannot be the {role}. Write connect(outlet, inlet).")
    return part


def _merged(source: Part, sink: Part, name: str) -> tuple[int, Floats]:
    """The source's state of a variable, with what the user has set on the sink."""
    offset, size, first = source.offset(name), sink.size(name), sink.offsets[name]
    rows = source.state.table[offset : offset + size].copy()
    own = sink.state.table[first : first + size]
    edited = own != sink.declared[name].rows(sink.labels(name))
    held = rows[:, state.ROLE] == state.FIXED
    clash = held & (own[:, state.ROLE] == state.FIXED) & edited.any(axis=1)
    clash &= own[:, state.VALUE] != rows[:, state.VALUE]
    for i in np.flatnonzero(clash)[:1].tolist():
        raise ModelError(
            f"{source.origin.path_of(name, i)} is fixed at {rows[i, state.VALUE]:g} and "
            f"{sink.path_of(name, i)} at {own[i, state.VALUE]:g}. Unfix one, then connect them."
        )
    edited[np.ix_(held, [state.VALUE, state.ROLE, state.ORIGIN])] = False
    return offset, np.where(edited, own, rows)


def _changed(part: Part) -> None:
    if part.plant is not None:
        part.plant._revision += 1
