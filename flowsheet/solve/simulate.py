"""`plant.simulate()`: the square system, with the decisions held."""

from dataclasses import replace

import numpy as np

from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.specifications import unknowns
from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.startup.converge import Converger
from flowsheet.structure.blocks import whole_problem
from solvers.outcome import Status

_CUT_SHORT = (Status.interrupted, Status.time_limit)
_HUGE = 1e12  # rounding may hide a feed beside this


def simulate(run: Run, startup: bool) -> Answer:
    with run.timing("compile"):
        run.require_sound(square=True)
        problem = whole_problem(run.system, unknowns(run.system))
        problem.compile()
    answer = Converger(run, problem, reported=True).converge(startup)
    solved = answer.status is Status.converged
    closed = answer.status not in _CUT_SHORT and Layout.of(run.system).has_closed_loop
    huge = abs(run.table[problem.columns, state.VALUE]).max(initial=0.0) > _HUGE
    if closed or (solved and (huge or len(answer.undetermined))):
        return _examined(run, answer)
    return answer


def _examined(run: Run, answer: Answer) -> Answer:
    """One solution out of a whole family would pass for the answer, and be arbitrary."""
    from flowsheet.diagnosis.singular import singularities

    solved = answer.status is Status.converged
    with np.errstate(all="ignore"):
        found = singularities(run.system, run.table, unknowns(run.system), True, solved)
    if found.ambiguities and not found.contradictions:
        raise ModelError("\n".join(found.ambiguities))
    if solved and found.builds_up:
        return replace(answer, status=Status.infeasible, remarks=found.contradictions)
    return answer
