"""Finds, before any solve, specifications that contradict, compete or are missing."""

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System, joined
from flowsheet.errors import listing
from flowsheet.model import state
from flowsheet.model.variable import first_fault
from flowsheet.structure.blocks import block_of_row, bordered
from flowsheet.structure.matching import Partition, dulmage_mendelsohn
from solvers.linear import BlockLU
from solvers.problem import Indices, Mask


def specification_faults(system: System, square: bool) -> list[str]:
    """A message for each fault. `square` asks that the equations alone fix every unknown."""
    table = system.root.state.table
    used = np.flatnonzero(system.used)
    if fault := first_fault(table[used]):
        return [f"{system.variable_path(used[fault[0]])} {fault[1]}"]
    key = square, table[: system.size, state.ROLE].tobytes()
    if system.derived.get("sound specifications") == key:
        return []
    faults = _open_inlets(system) or _imbalance(system, square)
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

    The balances around a closed loop are such: their rows of the whole Jacobian are dependent.
    """
    if not parts.excess:
        return 0
    rows = parts.over_rows
    columns = np.unique(system.incidence[rows].indices).astype(np.intp)
    blocks = bordered(system.incidence[rows][:, columns], block_of_row(system)[rows])
    problem = Subproblem(system, rows, columns, blocks)
    problem.load(system.root.state.table)
    # Away from the start, whose zeros and equal values could look like dependence.
    shift = np.random.default_rng(0).uniform(0.01, 0.02, len(columns))
    jacobian = problem.derivatives(problem.start * (1.0 + shift) + 0.01 * shift).equalities
    jacobian.data[~np.isfinite(jacobian.data)] = 1.0
    return max(parts.excess - len(BlockLU(jacobian, blocks).factor(jacobian).redundant), 0)


def _open_inlets(system: System) -> list[str]:
    specified: Mask = system.root.state.table[: system.size, state.ROLE] != state.UNKNOWN
    faults = []
    for inlet in system.parts:
        if not inlet.is_inlet:
            continue
        shown = [name for name in inlet.declared if not name.startswith("_")]
        own = joined([inlet.offset(name) + np.arange(inlet.size(name)) for name in shown])
        if len(own) and not specified[own].any() and not _constrained(system)[own].any():
            faults.append(
                f"{inlet.path} is neither connected nor fixed. Connect an outlet to it, "
                f"or fix its {listing(shown)}."
            )
    return faults


def _constrained(system: System) -> Mask:
    """The variables that the plant's own equality constraints hold."""
    own = np.array([each.part is system.root for each in system.instances], bool)
    held = np.zeros(system.size, bool)
    rows = np.flatnonzero(own[system.instance_of_row] & (system.senses == 0))
    held[system.incidence[rows].indices] = True
    return held


def _imbalance(system: System, square: bool) -> list[str]:
    columns = unknowns(system)
    parts = partition(system, columns)
    if parts.excess and not square:  # it may be sound once the decisions move
        parts = partition(system, movable(system))
    faults = []
    if excess := real_excess(system, parts):
        held = np.setdiff1d(system.incidence[parts.over_rows].indices, parts.over_columns)
        # With nothing specified they are constraints in conflict, which is for the solver to say.
        if square or len(held):
            faults.append(_too_many(system, excess, held, parts.over_rows))
    if square and parts.missing:
        candidates = _names(system, parts.under_columns)
        faults.append(
            f"Too few specifications: {parts.missing} missing. "
            f"Fix {parts.missing} of: {listing(candidates, 12)}."
        )
    return faults


def _too_many(system: System, excess: int, held: Indices, rows: Indices) -> str:
    instances = system.instance_of_row[rows]
    own = [
        row
        for row, n in zip(rows, instances, strict=True)
        if system.instances[n].part is system.root
    ]
    competing = _names(system, held) + [f"constraint {system.row_path(row)!r}" for row in own]
    if not len(held):
        equations = listing([system.row_path(row) for row in rows])
        return f"Too many equations: {excess} too many among {equations}. Remove {excess}."
    return (
        f"Too many specifications: {excess} too many. These compete: {listing(competing, 12)}. "
        f"Unfix {excess} of them."
    )


def _names(system: System, indices: Indices) -> list[str]:
    """Paths of variables, with units' own before streams', since users mostly specify those."""
    owners = [(system.root.state.owner(index), index) for index in indices.tolist()]
    shown = [(part.port is not None, index) for (part, name, _), index in owners if name[0] != "_"]
    return [system.variable_path(index) for _, index in sorted(shown)]
