"""The report of `plant.check()`."""

from dataclasses import dataclass

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.dimensions import dimension_faults
from flowsheet.diagnosis.singular import singularities
from flowsheet.diagnosis.specifications import movable, partition, specification_faults, unknowns
from flowsheet.diagnosis.undefined import undefined
from flowsheet.model import state
from flowsheet.solve.size import Size
from solvers.problem import Indices


@dataclass(frozen=True)
class Check:
    """What an examination of a model found. It is true if nothing is wrong."""

    size: Size
    problems: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What is worth knowing but need not be changed."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        notes = [f"Note: {note}" for note in self.notes]
        return "\n".join([str(self.size), *(self.problems or ["No problem found."]), *notes])

    __repr__ = __str__


def check_model(system: System) -> Check:
    """A plant with an objective is meant for `optimize`, so it may have freedom left."""
    table, square = system.root.state.table, system.objective is None
    columns = unknowns(system) if square else movable(system)
    with np.errstate(all="ignore"):
        problems, notes = specification_faults(system, square), []
        if not problems:
            found = singularities(system, table, columns[system.in_equations[columns]], square)
            problems += found.contradictions + found.ambiguities
            notes += found.repeats + _freedom(system)
        certain, possible = _undefined_at_start(system, columns)
    problems += certain + dimension_faults(system)
    return Check(Size.of(system), tuple(problems), tuple(notes + possible))


def _freedom(system: System) -> list[str]:
    if not (missing := partition(system, unknowns(system)).missing):
        return []
    return [
        f"The equations leave {missing:,} free besides the decisions. optimize() moves those too, "
        "but simulate() needs them fixed."
    ]


def _undefined_at_start(system: System, columns: Indices) -> tuple[list[str], list[str]]:
    """Those that the user's own values cause, and those that start-up may yet move away from."""
    table = system.root.state.table
    moving = np.isin(np.arange(system.size), columns)
    certain, possible = [], []
    for found in undefined(system, table, np.ones(len(system.senses), bool), moving):
        origins = table[found.inputs[moving[found.inputs]], state.ORIGIN]
        if found.in_value and (origins == state.GIVEN).all():
            certain.append(found.message)
        elif (origins == state.GIVEN).all() or not system.hooks("guess"):
            possible.append(f"At the start values, {found.message}")
    return certain, possible
