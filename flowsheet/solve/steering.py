"""Moves a converged plant's decisions until one stream is in another regime."""

import numpy as np

from flowsheet.diagnosis.specifications import movable
from flowsheet.model import state
from flowsheet.solve.run import Run
from flowsheet.startup.attempt import Method, attempt
from flowsheet.structure.blocks import whole_problem
from solvers.outcome import Iteration, Status
from solvers.problem import Floats, Indices

_PAST = 0.02  # in q, beyond a boundary: Newton's method does best if it lands there first
_MOST_HALVINGS = 2
_ROUGHLY = {"tolerance": 1e-5, "max_iterations": 8}


def steer(run: Run, q: int, goal: float, held: Indices) -> Status:
    """Lead the extended vapour fraction at this place in the state towards `goal`.

    Unlike the vapour fraction, it responds to the decisions in every regime. The variables `held`
    stay put. The plant is left at the last point that met its equations, and the iterations count
    as the optimisation's own.
    """
    system, values = run.system, run.table[:, state.VALUE]
    problem = whole_problem(system, np.setdiff1d(movable(system), np.append(held, q)))
    problem.compile()

    def report(iteration: Iteration, point: Floats) -> bool:
        values[problem.columns] = point
        return bool(run.record(iteration, system.objective_value(values)))

    past = np.sign(goal - values[q]) * _PAST
    between = [edge + past for edge in (0, 1) if (values[q] - edge) * (goal - edge) < 0]
    stages, halvings = sorted([*between, goal], reverse=bool(past > 0)), 0
    status = Status.converged
    while stages and halvings <= _MOST_HALVINGS:
        if len(run.history) + _ROUGHLY["max_iterations"] > run.options.max_iterations:
            break
        reached = values.copy()
        values[q] = stages[-1]
        outcome = attempt(run, problem, Method.LINE_SEARCH, None, callback=report, **_ROUGHLY)
        run.answer.evaluations += outcome.evaluations
        status = outcome.status
        if status is Status.converged:
            stages.pop()
            continue
        values[:] = reached
        if status in (Status.interrupted, Status.time_limit):
            break
        stages.append((values[q] + stages[-1]) / 2)
        halvings += 1
    return status
