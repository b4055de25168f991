"""A solver's outcome in the indices of the whole system."""

from dataclasses import dataclass, field

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from solvers.outcome import Iteration, Outcome, Status
from solvers.problem import Floats, Indices, Mask


def _none() -> Indices:
    return np.empty(0, np.intp)


@dataclass
class Answer:
    status: Status
    optimized: bool = False
    iterations: int = 0
    evaluations: int = 0
    history: tuple[Iteration, ...] = ()
    row_multipliers: Floats | None = None
    """d(objective as written) / d(right-hand side) for each row of the system."""
    bound_multipliers: Floats | None = None
    conflicting_rows: Indices = field(default_factory=_none)
    blocking_bounds: Indices = field(default_factory=_none)
    redundant_rows: Indices = field(default_factory=_none)
    undetermined: Indices = field(default_factory=_none)
    remarks: list[str] = field(default_factory=list)
    """What the units had to say about the point."""
    assembled: bool = True
    """False if the solve was interrupted before it had its equations."""

    @classmethod
    def of(
        cls, outcome: Outcome, problem: Subproblem, system: System, direction: int = 0
    ) -> "Answer":
        conflict = outcome.conflict
        answer = cls(
            outcome.status,
            optimized=direction != 0,
            iterations=outcome.iterations,
            evaluations=outcome.evaluations,
            history=outcome.history,
            conflicting_rows=np.r_[
                problem.inequalities[conflict.inequalities], problem.equalities[conflict.equalities]
            ],
            blocking_bounds=problem.columns[conflict.bounds],
            redundant_rows=problem.equalities[outcome.redundant],
            undetermined=problem.columns[outcome.undetermined],
        )
        if direction and outcome.multipliers is not None:
            rows, bounds = np.zeros(len(system.senses)), np.zeros(system.size)
            rows[problem.equalities] = outcome.multipliers.equalities
            senses = system.senses[problem.inequalities]
            rows[problem.inequalities] = senses * outcome.multipliers.inequalities
            bounds[problem.columns] = outcome.multipliers.bounds
            # Adding zero turns −0.0 into 0.0.
            answer.row_multipliers = direction * rows + 0.0
            answer.bound_multipliers = direction * bounds + 0.0
        return answer

    def enforced(self, system: System) -> Mask:
        """The rows that the solve had to meet."""
        return abs(system.senses) <= (1 if self.optimized else 0)
