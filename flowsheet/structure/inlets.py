"""Finds the entries of a Jacobian by which one unit feels another."""

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from flowsheet.model.part import Part
from solvers.problem import Indices

NOWHERE = -1


def inlet_entries(system: System, problem: Subproblem) -> Indices:
    """The entries that lie in a unit's row and in the column of a stream that enters it."""
    of_row, of_variable = owners(system)
    pattern = problem.pattern
    receivers = np.repeat(of_row[problem.equalities], np.diff(pattern.indptr))
    senders = of_variable[problem.columns][pattern.indices]
    return np.flatnonzero((receivers != senders) & (receivers != NOWHERE) & (senders != NOWHERE))


def owners(system: System) -> tuple[Indices, Indices]:
    """The unit that each row belongs to, and the unit whose outlet holds each variable.

    The rows of the plant, and of a unit made of units, belong to none.
    """
    if "owners" not in system.derived:
        units = (part for part in system.parts if part.port is None)
        numbers: dict[Part | None, int] = {unit: number for number, unit in enumerate(units)}
        composite = {unit.parent for unit in numbers if unit}
        of_instance = [part.parent if part.port else part for part, _ in system.instances]
        of_row = [NOWHERE if u in composite else numbers.get(u, NOWHERE) for u in of_instance]
        of_first = np.full(system.size, NOWHERE)
        for part in system.parts:
            if part.port is not None and not part.is_inlet:
                of_first[list(part.offsets.values())] = numbers.get(part.parent, NOWHERE)
        system.derived["owners"] = (
            np.array(of_row, np.intp)[system.instance_of_row],
            of_first[system.root.state.firsts()[: system.size]],
        )
    return system.derived["owners"]
