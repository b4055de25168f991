"""`plant.simulate()`: the square system, with the decisions held."""

import numpy as np

from flowsheet.diagnosis.specifications import unknowns
from flowsheet.errors import ModelError, listing
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.startup.converge import Converger
from flowsheet.structure.blocks import whole_problem
from solvers.outcome import Status


def simulate(run: Run, startup: bool) -> Answer:
    with run.timing("compile"):
        run.require_sound(square=True)
        problem = whole_problem(run.system, unknowns(run.system))
        problem.compile()
    answer = Converger(run, problem, reported=True).converge(startup)
    if answer.status is Status.converged and len(answer.undetermined):
        names = [run.system.variable_path(index) for index in np.sort(answer.undetermined)]
        repeats = [run.system.row_path(row) for row in answer.redundant_rows]
        raise ModelError(
            f"Too few specifications: {listing(names)} is undetermined, because "
            f"{listing(repeats)} only repeats other equations, as in a closed loop. "
            "Fix it, or a variable that moves with it."
        )
    return answer
