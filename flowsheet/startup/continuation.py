"""Reaches the real problem by small steps from an easier one."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from flowsheet.model import state
from flowsheet.solve.run import Run
from flowsheet.startup.attempt import Method, attempt
from solvers.outcome import Status
from solvers.problem import Floats, Indices

_ROUNDINGS = (0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4)
_FIRST_STRIDE, _LEAST_STRIDE, _MOST_STRIDES = 0.25, 1e-3, 40
_PATH = {"tolerance": 1e-6, "max_iterations": 12}


def follow(
    run: Run,
    problem: Subproblem,
    moved: Indices | None = None,
    begin: Floats | None = None,
    hold: Indices | None = None,
) -> bool:
    """Newton homotopy: the residuals of the present point are shrunk to zero, a share at a time.

    The specifications `moved` go meanwhile from `begin` to their own values. Says if it arrived.
    """
    table, columns = run.table, problem.columns
    moved = columns[:0] if moved is None else moved
    end = table[moved, state.VALUE]
    begin = end if begin is None else begin
    try:
        table[moved, state.VALUE] = begin
        problem.load(table)
        point = problem.start
        offset = problem.values(point).equalities
        done, stride = 0.0, _FIRST_STRIDE
        for _ in range(_MOST_STRIDES if np.isfinite(offset).all() else 0):
            share = min(done + stride, 1.0)
            table[moved, state.VALUE] = begin + share * (end - begin)
            target = (1.0 - share) * offset
            outcome = attempt(run, problem, Method.LINE_SEARCH, hold, target=target, **_PATH)
            if outcome.status is Status.converged:
                point, done = outcome.point, share
                stride *= 2.0 if outcome.iterations < 6 else 1.0
            else:
                table[columns, state.VALUE], stride = point, (share - done) / 4.0
            if done == 1.0 or stride < _LEAST_STRIDE or run.is_out_of_time:
                break
        return done == 1.0
    finally:
        table[moved, state.VALUE] = end


def sharpen(run: Run, problem: Subproblem) -> bool:
    """Solve with the phase boundaries rounded off, and then less and less so.

    Across a rounded boundary, Newton's method can feel a phase that is not yet there.
    """
    reached = False
    for rounding in _ROUNDINGS if len(_roundings(run.system)) else ():
        start = run.table[problem.columns, state.VALUE]
        with rounded(run, rounding):
            for method in (Method.LINE_SEARCH, Method.TRANSIENT):
                if attempt(run, problem, method, tolerance=1e-6).status is Status.converged:
                    reached = True
                    break
                run.table[problem.columns, state.VALUE] = start
        if not reached and rounding < _ROUNDINGS[1]:
            break
    return reached


@contextmanager
def rounded(run: Run, rounding: float) -> Iterator[None]:
    places = _roundings(run.system)
    run.table[places, state.VALUE] = rounding
    try:
        yield
    finally:
        run.table[places, state.VALUE] = 0.0


def _roundings(system: System) -> Indices:
    """The fixed variables by which streams and units let their corners be rounded."""
    found = [part.offsets["_rounding"] for part in system.parts if "_rounding" in part.offsets]
    return np.array(found, np.intp)
