"""Starts a plant whose specifications lie downstream, by way of one in which they do not.

Each unit with too many specifications lets some go, and each with too few holds a setting of its
own, such as its duty. That plant is converged, and then steered to what was asked for.
"""

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import joined
from flowsheet.model import state
from flowsheet.solve.run import Run
from flowsheet.startup.attempt import Method
from flowsheet.startup.continuation import follow
from flowsheet.startup.patch import Patch
from flowsheet.startup.sequence import Plan, solved_alone, sweep
from flowsheet.structure.inlets import NOWHERE, owners
from flowsheet.structure.matching import dulmage_mendelsohn
from solvers.problem import Indices


def by_way_of_forward(run: Run, problem: Subproblem, plan: Plan) -> bool:
    """False, with nothing done, if every unit is specified in itself already."""
    table, units = run.table, solved_alone(run.system.root)
    patches = [Patch(run, [unit]) for unit in units]
    if not any(patch.freedom for patch in patches):
        return False
    released = joined([_surplus(patch) for patch in patches if patch.freedom < 0])
    specified = table[released]
    try:
        table[released, state.ROLE], table[released, state.ORIGIN] = state.UNKNOWN, state.DECLARED
        sweep(run, plan)
        Patch(run, units).solve([Method.LINE_SEARCH, Method.TRANSIENT])
        reached = table[released, state.VALUE]
    finally:
        table[released] = specified
    follow(run, problem, released, reached)
    return True


def _surplus(patch: Patch) -> Indices:
    """Specifications without which the unit is square: first those on its outlets."""
    system = patch.run.system
    incidence = system.incidence[patch.rows]
    fixed = np.setdiff1d(patch.variables, patch.columns)
    fixed = fixed[[not system.root.state.owner(each)[1].startswith("_") for each in fixed]]
    on_outlets = owners(system)[1][fixed] != NOWHERE
    chosen = fixed[:0]
    excess = dulmage_mendelsohn(incidence[:, patch.columns]).excess
    # A product's flow is likelier to be the goal than the temperature at which it is made.
    flows = np.array([system.root.state.owner(each)[1] not in ("T", "P") for each in fixed], bool)
    for candidate in fixed[np.lexsort((~flows, ~on_outlets))]:
        if not excess:
            break
        left = dulmage_mendelsohn(incidence[:, np.r_[patch.columns, chosen, candidate]]).excess
        if left < excess:
            chosen, excess = np.r_[chosen, candidate], left
    return chosen
