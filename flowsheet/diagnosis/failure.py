"""Explains a solve that did not converge."""

import numpy as np

from flowsheet.compile.system import System
from flowsheet.errors import listing
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from solvers.outcome import Status
from solvers.problem import Floats

_WORST_SHOWN = 5
_OPENINGS = {
    Status.infeasible: "No point near here meets all the equations, constraints and bounds.",
    Status.unbounded: "The objective improves without limit. Bound the variables that run away.",
    Status.stalled: "The solver could make no more progress. Try other start values.",
    Status.iteration_limit: "The solve ran out of iterations. Raise max_iterations.",
    Status.time_limit: "The solve ran out of time. Raise time_limit.",
    Status.interrupted: "The solve was interrupted.",
    Status.evaluation_error: "An equation or its derivative has no value here. Try another start.",
}


def explain(system: System, answer: Answer, table: Floats, residuals: Floats) -> list[str]:
    """A few sentences on why the solve ended where `table` stands, and what to do."""
    lines = [_OPENINGS[answer.status], *answer.remarks]
    if len(undefined := np.flatnonzero(~np.isfinite(residuals))):
        names = [system.row_path(row) for row in undefined]
        return [*lines, f"Not a number: {listing(names)}."]
    rows = answer.conflicting_rows
    if not len(rows):
        violations = np.where(answer.enforced(system), system.violations(residuals), 0.0)
        rows = np.argsort(-violations)[:_WORST_SHOWN]
        rows = rows[violations[rows] > 0.0]
    if len(rows):
        violations = system.violations(residuals)
        names = [f"{system.row_path(row)} (off by {violations[row]:.3g})" for row in rows]
        lines.append(
            f"{'In conflict' if len(answer.conflicting_rows) else 'Worst'}: {listing(names)}."
        )
    if len(answer.blocking_bounds):
        names = [
            f"{system.variable_path(index)} at {table[index, state.VALUE]:g}"
            for index in answer.blocking_bounds
        ]
        lines.append(f"Bounds in the way: {listing(names)}.")
    return lines
