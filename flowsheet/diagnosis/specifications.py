"""Finds, before any solve, specifications that contradict, compete or are missing.

The Dulmage–Mendelsohn decomposition finds the parts of a plant with too many and too few. It sees
only which variables an equation holds, so the derivatives then narrow each part to what counts.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from flowsheet.compile.system import System, joined
from flowsheet.diagnosis.dependence import Dependence
from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.points import Point, solved_points, trial_points
from flowsheet.diagnosis.properties import property_rows, sensible_incidence
from flowsheet.diagnosis.suspects import to_fix, to_unfix
from flowsheet.errors import listing
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.model.variable import first_fault
from flowsheet.structure.matching import Partition, dulmage_mendelsohn
from solvers.problem import Indices, Mask

_MISPLACED = "The number of specifications is right, but not their places."


def specification_faults(system: System, square: bool) -> list[str]:
    """A message for each fault. `square` asks that the equations alone fix every unknown."""
    table = system.root.state.table
    owned = np.flatnonzero(system.owned)
    if fault := first_fault(table[owned]):
        return [f"{Names.of(system).variable(int(owned[fault[0]]))} {fault[1]}"]
    key = square, table[: system.size, state.ROLE].tobytes()
    if system.derived.get("sound specifications") == key:
        return []
    faults = _imbalance(system, square)
    if not faults:
        system.derived["sound specifications"] = key
    return faults


def partition(system: System, columns: Indices) -> Partition:
    """The Dulmage–Mendelsohn parts of the equations in these variables, in the system's indices."""
    key = columns.tobytes()
    kept = system.derived.setdefault("partitions", {})
    if key not in kept:
        rows = system.equalities
        parts = dulmage_mendelsohn(system.incidence[rows][:, columns])
        if len(kept) > 1:
            del kept[next(iter(kept))]
        kept[key] = Partition(rows[parts[0]], columns[parts[1]], rows[parts[2]], columns[parts[3]])
    return kept[key]


def unknowns(system: System) -> Indices:
    """What a simulation solves for."""
    roles = system.root.state.table[: system.size, state.ROLE]
    return np.flatnonzero(system.in_equations & (roles == state.UNKNOWN))


def movable(system: System) -> Indices:
    """What an optimisation may move."""
    roles = system.root.state.table[: system.size, state.ROLE]
    return np.flatnonzero(system.used & (roles != state.FIXED))


def real_excess(system: System, parts: Partition) -> int:
    """The excess of equations, less those that repeat the others whatever is specified.

    The balances around a closed loop are such.
    """
    return _excess(system, parts).number if parts.excess else 0


class _Excess(NamedTuple):
    number: int
    specifications: Indices
    rows: Indices
    of_equations: bool
    """Whether some of it stays whatever is specified."""


def _excess(system: System, parts: Partition) -> _Excess:
    """Equations may repeat each other only where some of them hold, so the least is believed."""
    kept = system.derived.get("excess")
    if kept is not None and kept[0] is parts and not kept[1].number:
        return kept[1]
    where = system, system.root.state.table, parts.over_rows, parts.over_columns
    points = chain(trial_points(*where), solved_points(*where))
    least = _excess_at(system, parts, next(points))
    if least.number and (least.of_equations or _holds_a_loop(system, parts.over_rows)):
        for point in points:
            least = min(least, _excess_at(system, parts, point), key=lambda each: each.number)
            if not least.number:
                break
    system.derived["excess"] = parts, least
    return least


def _excess_at(system: System, parts: Partition, point: Point) -> _Excess:
    dependence = Dependence(system, point, parts.over_rows, parts.over_columns)
    ties = [tie for tie in dependence.ties if not dependence.is_repeat(tie)]
    clashes = [tie for tie in dependence.ties if not len(tie.specifications) and tie.gap != 0.0]
    return _Excess(
        min(dependence.competitions() + len(clashes), parts.excess),
        np.unique(joined([tie.specifications for tie in ties])),
        np.unique(joined([tie.rows for tie in ties + clashes])),
        bool(clashes),
    )


def _holds_a_loop(system: System, rows: Indices) -> bool:
    layout = Layout.of(system)
    return layout.circuit(layout.streams(set(layout.of_row[rows].tolist()))[1]) is not None


def _imbalance(system: System, square: bool) -> list[str]:
    parts = partition(system, unknowns(system))
    inlets = _open_inlets(system, parts, square)
    # What is overdetermined with the decisions held may be sound once they move.
    over = partition(system, movable(system)) if parts.excess and not square else parts
    excess = _excess(system, over) if over.excess else None
    faults = []
    # To an optimisation, equations alone are constraints in conflict, which is for it to say.
    if excess and excess.number and (square or len(excess.specifications)):
        faults.append(_too_many(system, excess))
    if square and parts.missing and not inlets:
        faults.append(_too_few(system, parts))
        if excess and excess.number == parts.missing:
            faults.insert(0, _MISPLACED)
    return inlets + faults or (_pressure_left_to_enthalpy(system) if square else [])


def _pressure_left_to_enthalpy(system: System) -> list[str]:
    """A heater with its duty and temperature fixed and its pressure drop unfixed is square, as
    enthalpy depends on pressure. But it does so too little to set one, unless by boiling."""
    columns, owner = unknowns(system), system.root.state.owner
    unfixed = [
        part.offset(name)
        for part in system.parts
        for name, declared in part.declared.items()
        if declared.unit == "Pa" and declared.fixed is not None
    ]
    if not (property_rows(system).any() and np.isin(unfixed, columns).any()):
        return []
    rows, incidence, names = system.equalities, sensible_incidence(system), Names.of(system)
    parts = dulmage_mendelsohn(incidence[rows][:, columns])
    loose = [index for index in columns[parts.under_columns] if names.unit(index) == "Pa"]
    outlets = {owner(index)[0].parent for index in loose if owner(index)[0].port is not None}
    if not any(owner(index)[0] in outlets for index in np.intersect1d(unfixed, loose)):
        return []
    over = rows[parts.over_rows]
    held = np.setdiff1d(incidence[over].indices, columns)
    return [
        _MISPLACED,
        _too_many(system, _Excess(parts.missing, held, over, of_equations=False)),
        _missing(parts.missing, to_fix(system, system.root.state.table, np.array(loose))),
    ]


def _too_many(system: System, excess: _Excess) -> str:
    count = excess.number
    if not len(excess.specifications):
        equations = Names.of(system).equations(excess.rows)
        return f"Too many equations: {count} too many. Remove {count} of these:\n  {equations}."
    competing = to_unfix(system, system.root.state.table, excess.specifications, excess.rows)
    return (
        f"Too many specifications: {count} too many. Unfix or remove {count} of these, "
        f"which compete (the likeliest first):\n  {competing}."
    )


def _too_few(system: System, parts: Partition) -> str:
    table, rows, columns = system.root.state.table, parts.under_rows, parts.under_columns
    point = next(trial_points(system, table, rows, columns))
    moving = Dependence(system, point, rows, columns).moving
    if candidates := to_fix(system, table, moving) or to_fix(system, table, columns):
        return _missing(parts.missing, candidates)
    owners = {system.root.state.owner(index)[0].path or "the plant" for index in moving}
    return (
        f"Too few equations: {parts.missing} missing. Only inner variables are free, so add "
        f"equations to {listing(sorted(owners))}."
    )


def _missing(count: int, candidates: str) -> str:
    return (
        f"Too few specifications: {count} missing. Fix {count} of these (the likeliest first):\n"
        f"  {candidates}."
    )


def _open_inlets(system: System, parts: Partition, square: bool) -> list[str]:
    """Inlets that nothing determines. An optimisation may move one that has a start or bounds."""
    table = system.root.state.table
    faults = []
    for inlet in system.parts:
        if not inlet.is_inlet:
            continue
        shown = [name for name in inlet.declared if not name.startswith("_")]
        own = joined([inlet.offset(name) + np.arange(inlet.size(name)) for name in shown])
        loose = np.isin(own, parts.under_columns).any() or not system.in_equations[own].any()
        meant = (table[own, state.ROLE] != state.UNKNOWN).any() or _constrained(system)[own].any()
        if len(own) and loose and not meant and (square or not _is_edited(inlet, shown)):
            # A material's T and P settle the rest.
            settled = ("H", "vapor_fraction") if isinstance(inlet.node, Material) else ()
            faults.append(
                f"{inlet.path} is neither connected nor fixed. Connect an outlet to it, "
                f"or fix its {listing([name for name in shown if name not in settled])}."
            )
    return faults


def _is_edited(inlet: Part, names: list[str]) -> bool:
    for name in names:
        declared = inlet.declared[name].rows(inlet.labels(name))
        rows = inlet.state.table[inlet.offset(name) :][: len(declared)]
        if (rows != declared)[:, [state.LOWER, state.UPPER, state.ORIGIN]].any():
            return True
    return False


def _constrained(system: System) -> Mask:
    """The variables that the plant's own equality constraints hold."""
    if "constrained" not in system.derived:
        own = np.array([each.part is system.root for each in system.instances], bool)
        held = system.derived["constrained"] = np.zeros(system.size, bool)
        rows = np.flatnonzero(own[system.instance_of_row] & (system.senses == 0))
        held[system.incidence[rows].indices] = True
    return system.derived["constrained"]
