"""`plant.optimize()`: start-up, then the decomposed SQP."""

from dataclasses import replace
from functools import partial

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.diagnosis.specifications import movable
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.memory import require_room
from flowsheet.solve.regimes import Watcher, across_phases
from flowsheet.solve.restarts import Restarts
from flowsheet.solve.run import Run
from flowsheet.solve.verify import verified
from flowsheet.startup.converge import start_up
from flowsheet.structure.blocks import whole_problem
from solvers import optimizer
from solvers.outcome import Interrupted, Iteration, Status
from solvers.problem import Floats


def optimize(run: Run, startup: bool) -> Answer:
    system, table = run.system, run.table
    run.answer.optimized = True
    with run.timing("compile"):
        run.require_sound(square=False)
        problem = whole_problem(system, movable(system), run.direction)
        require_room(problem, run.memory_limit)
    loose = table[:, state.ROLE] != state.FIXED
    table[loose, state.VALUE] = np.clip(*table[loose, : state.ROLE].T)
    if startup:
        start_up(run)
    with run.timing("compile"):
        problem.compile(hessian=run.options.hessian == "exact")
    with run.timing("solve"):
        restarts = Restarts(run)

        def solve(watch: Watcher) -> Answer:
            return verified(run, lambda: _sqp(run, problem, watch, restarts.is_lost))

        search = partial(across_phases, run, solve)
        return restarts.conduct(search) if startup else search()


def _sqp(run: Run, problem: Subproblem, watch: Watcher, is_lost: Watcher) -> Answer:
    lost = False

    def report(iteration: Iteration, point: Floats) -> bool:
        nonlocal lost
        run.table[problem.columns, state.VALUE] = point
        objective = run.direction * iteration.objective + 0.0
        if run.record(iteration, objective) or watch(iteration):
            return True
        lost = is_lost(iteration)
        return lost

    problem.load(run.table)
    spent = max(len(run.history) - 1, 0)
    options = replace(
        run.options,
        callback=report,
        time_limit=run.time_left,
        max_iterations=max(run.options.max_iterations - spent, 0),
    )
    evaluations = run.answer.evaluations
    outcome = None
    try:
        outcome = optimizer.optimize(problem, options)
    except Interrupted as interrupt:
        outcome = interrupt.outcome
        raise
    finally:
        if outcome is not None:
            run.table[problem.columns, state.VALUE] = outcome.point
            run.answer = Answer.of(outcome, problem, run.system, run.direction)
            run.answer.evaluations += evaluations
    return replace(run.answer, status=Status.stalled) if lost else run.answer
