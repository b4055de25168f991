"""Tells mixers which of their inlets are recycles, by their hidden vector `_returning`."""

import numpy as np

from flowsheet.compile.system import System
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.structure.order import flow_order, unit_graph
from solvers.problem import Mask

_TIE = 1e-7


def mark_returns(system: System) -> None:
    """A recycle that is known to be below the fresh inlets' pressure counts as one of them."""
    table = system.root.state.table
    for unit, returning in mixers(system).items():
        places = [port.offset("P") for port in unit.children.values() if port.is_inlet]
        pressures, known = table[places, state.VALUE], table[places, state.ORIGIN] >= state.GIVEN
        lower = known & (pressures < (1 - _TIE) * pressures[~returning].min())
        table[unit.offsets["_returning"] :, state.VALUE][: len(places)] = returning & ~lower


def mixers(system: System) -> dict[Part, Mask]:
    """Those that take in a recycle, and for each inlet whether it is one."""
    if "returns" not in system.derived:
        asking = [part for part in system.parts if "_returning" in part.offsets]
        asking = [part for part in asking if part.node.thermo]
        system.derived["returns"] = _returns(system, asking) if asking else {}
    return system.derived["returns"]


def _returns(system: System, asking: list[Part]) -> dict[Part, Mask]:
    units = [part for part in system.parts if part.port is None]
    composite = {unit.parent for unit in units}
    leaves = [unit for unit in units if unit not in composite]
    place: dict[Part | None, tuple[int, int]] = {
        leaves[number]: (loop, position)
        for loop, group in enumerate(flow_order(unit_graph(leaves)))
        for position, number in enumerate(group)
    }
    found = {}
    for unit in (each for each in asking if each in place):
        loop, position = place[unit]
        inlets = [port.origin for port in unit.children.values() if port.is_inlet]
        sources = [(-1, 0) if s.is_inlet else place.get(s.parent, (-1, 0)) for s in inlets]
        flags = [source[0] == loop for source in sources]
        if all(flags):  # within an outer loop, only a stream that runs backwards returns
            flags = [source[1] >= position for source in sources]
        if any(flags) and not all(flags):
            found[unit] = np.array(flags)
    return found
