"""`plant.simulate()`: the square system, with the decisions held."""

import numpy as np

from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.singular import singularities
from flowsheet.diagnosis.specifications import unknowns
from flowsheet.errors import ModelError
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.startup.converge import Converger
from flowsheet.structure.blocks import whole_problem
from solvers.outcome import Status

_CUT_SHORT = (Status.interrupted, Status.time_limit)


def simulate(run: Run, startup: bool) -> Answer:
    with run.timing("compile"):
        run.require_sound(square=True)
        problem = whole_problem(run.system, unknowns(run.system))
        problem.compile()
    answer = Converger(run, problem, reported=True).converge(startup)
    solved = answer.status is Status.converged
    closed = answer.status not in _CUT_SHORT and Layout.of(run.system).has_closed_loop
    if closed or (solved and len(answer.undetermined)):
        _require_unique(run, solved)
    return answer


def _require_unique(run: Run, solved: bool) -> None:
    """One solution out of a whole family would pass for the answer, and be arbitrary."""
    with np.errstate(all="ignore"):
        found = singularities(run.system, run.table, unknowns(run.system), True, solved)
    if found.ambiguities and not found.contradictions:
        raise ModelError("\n".join(found.ambiguities))
