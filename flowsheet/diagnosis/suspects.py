"""Orders the variables that could be fixed or unfixed, the likeliest first.

A unit given its inlets should have as many equations as unknowns of its own. Where it has not is
where the mistake most likely is, and users mostly specify what a unit offers under its own name.
"""

from typing import Any

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.names import Names
from flowsheet.errors import listing
from flowsheet.model import state
from solvers.problem import Floats, Indices

_MOST_LISTED = 12


def to_unfix(system: System, table: Floats, held: Indices, rows: Indices) -> str:
    """Competing specifications with their values, after any constraints among `rows`."""
    names, layout = Names.of(system), Layout.of(system)
    surplus = _surplus(system, table)

    def doubt(index: int) -> tuple[Any, ...]:
        unit = int(layout.of_variable[index])
        by_default = table[index, state.ORIGIN] != state.GIVEN
        is_feed, is_pressure = unit not in layout.fed, names.unit(index) == "Pa"
        return surplus[unit] <= 0, by_default, is_feed, is_pressure, _depth(system, index), -unit

    ranked = sorted(names.shown(held.tolist()), key=doubt)
    constraints = names.rows(filter(names.is_constraint, rows.tolist()))
    return listing(constraints + [names.setting(index, table) for index in ranked], _MOST_LISTED)


def to_fix(system: System, table: Floats, loose: Indices) -> str:
    """Undetermined variables, or nothing if all are hidden."""
    names, layout = Names.of(system), Layout.of(system)
    surplus = _surplus(system, table)

    def doubt(index: int) -> tuple[Any, ...]:
        unit = int(layout.of_variable[index])
        part, name, _ = system.root.state.owner(index)
        usually_fixed = name in part.declared and part.declared[name].fixed is not None
        once_set = table[index, state.ORIGIN] == state.GIVEN
        return surplus[unit] >= 0, _depth(system, index), not usually_fixed, not once_set, unit

    ranked = sorted(names.shown(loose.tolist()), key=doubt)
    listed = [names.variable(index) for index in ranked[:_MOST_LISTED]]
    return listing(listed + [""] * (len(ranked) - len(listed)), _MOST_LISTED)


def _surplus(system: System, table: Floats) -> Indices:
    """Each unit's equations less its unknowns. The last entry is for what is in no unit."""
    layout = Layout.of(system)
    unknown = system.in_equations & (table[: system.size, state.ROLE] == state.UNKNOWN)
    surplus = np.zeros(len(layout.units) + 1, np.intp)
    np.add.at(surplus, layout.of_row[system.equalities], 1)
    np.add.at(surplus, layout.of_variable[unknown], -1)
    return surplus


def _depth(system: System, index: int) -> int:
    """How far within its unit the variable's shortest name lies."""
    return (Names.of(system).aliases.get(index) or system.variable_path(index)).count(".")
