"""One attempt by Newton's method, on the plant's own state."""

from enum import Enum, auto
from typing import Any

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.model import state
from flowsheet.solve.run import Run
from flowsheet.structure.inlets import inlet_entries
from solvers import newton
from solvers.outcome import Interrupted, Outcome
from solvers.problem import Indices


class Method(Enum):
    LINE_SEARCH = auto()
    TRANSIENT = auto()
    MOVE_LIMITS = auto()


def attempt(
    run: Run, problem: Subproblem, method: Method, hold: Indices | None = None, **given: Any
) -> Outcome:
    """Solve from the state, and leave there the point reached.

    If the equations leave freedom, the columns `hold` stay put by preference. Iterations count as
    start-up unless a callback reports them.
    """
    problem.load(run.table)
    if hold is not None:
        problem.decisions = hold
    options = newton.Options(time_limit=run.time_left, **given)
    options.limited = method is Method.MOVE_LIMITS
    if method is Method.TRANSIENT and len(lagged := inlet_entries(run.system, problem)):
        options.lagged = lagged
    outcome = None
    try:
        outcome = newton.solve(problem, problem.lu, options)
    except Interrupted as interrupt:
        outcome = interrupt.outcome
        raise
    finally:
        if outcome is not None:
            run.table[problem.columns, state.VALUE] = outcome.point
            run.startup_iterations += 0 if options.callback else outcome.iterations
    return outcome


def error_of(outcome: Outcome) -> float:
    """The largest residual at the end, as a share of its equation's terms."""
    return outcome.history[-1].optimality if outcome.history else np.inf
