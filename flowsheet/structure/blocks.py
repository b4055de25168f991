"""The bordered block diagonal form: a block for each unit of the plant, in the order of flow."""

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from flowsheet.structure.order import flow_order, unit_graph
from solvers.problem import BORDER, Blocks, Indices

_KEPT_PROBLEMS = 4
_LARGE = 100_000  # variables


def whole_problem(system: System, columns: Indices, direction: int = 0) -> Subproblem:
    """All the equations in these variables, loaded with the plant's present state."""
    kept = system.derived.setdefault("problems", {})
    key = columns.tobytes(), direction
    problem = kept.pop(key, None)
    if problem is None:
        rows = system.equalities
        blocks = bordered(system.incidence[rows][:, columns], block_of_row(system)[rows])
        problem = Subproblem(system, rows, columns, blocks, direction)
    kept[key] = problem
    if len(kept) > _KEPT_PROBLEMS:
        del kept[next(iter(kept))]
    problem.load(system.root.state.table)
    return problem


def release(system: System, problem: Subproblem) -> None:
    """Let go of a problem that will not be solved again soon, if its memory matters."""
    kept = system.derived["problems"]
    if len(problem.columns) > _LARGE:
        del kept[next(key for key, each in kept.items() if each is problem)]


def block_of_row(system: System) -> Indices:
    """Units within a unit share its block, and the plant's own constraints join the border."""
    if "block_of_row" not in system.derived:
        units = list(system.root.children.values())
        order = [units[number] for group in flow_order(unit_graph(units)) for number in group]
        block = {part: number for number, unit in enumerate(order) for part in unit.walk()}
        blocks = np.array([block.get(each.part, BORDER) for each in system.instances], np.intp)
        system.derived["block_of_row"] = blocks[system.instance_of_row]
    return system.derived["block_of_row"]


def bordered(pattern: csr_array, of_row: Indices) -> Blocks:
    """A column belongs to a block if no other block's rows hold it."""
    blocks = np.repeat(of_row, np.diff(pattern.indptr))
    columns, blocks = pattern.indices[blocks != BORDER], blocks[blocks != BORDER]
    of_column = np.full(pattern.shape[1], BORDER)
    of_column[columns] = blocks
    of_column[columns[of_column[columns] != blocks]] = BORDER
    return Blocks(of_row, of_column)
