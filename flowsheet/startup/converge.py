"""The ladder of methods by which a square plant is converged, cheapest first."""

from collections.abc import Callable, Iterator

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.diagnosis.specifications import partition, real_excess, unknowns
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.solve.verify import verified
from flowsheet.startup.sequence import Sequence
from flowsheet.structure.blocks import whole_problem
from solvers import newton
from solvers.outcome import Interrupted, Iteration, Status
from solvers.problem import Floats

_FINAL = (Status.converged, Status.interrupted, Status.time_limit)


def start_up(run: Run) -> None:
    """Move towards a converged plant with the decisions held. A failure is left to the optimiser."""
    system = run.system
    with run.timing("compile"):
        columns = unknowns(system)
        parts = partition(system, columns)
        square = len(columns) and not parts.missing and not real_excess(system, parts)
        if square:
            problem = whole_problem(system, columns)
            problem.compile()
    if square:
        Converger(run, problem, reported=False).converge(startup=True)
    elif system.hooks("guess") and not is_warm(run.table[columns]):
        with run.timing("startup"):
            Sequence(run).sweep(passes=3)


def is_warm(rows: Floats) -> bool:
    """Whether these variables hold an earlier answer, but for some that the user has changed."""
    origins = rows[:, state.ORIGIN]
    return bool((origins == state.SOLVED).any() and (origins >= state.GIVEN).mean() > 0.99)


class Converger:
    """`reported` iterations are the solve's own; the others count as start-up."""

    def __init__(self, run: Run, problem: Subproblem, reported: bool) -> None:
        self.run, self.problem, self.reported = run, problem, reported
        self.evaluations = 0

    def converge(self, startup: bool) -> Answer:
        run, columns = self.run, self.problem.columns
        best: tuple[float, Answer, Floats] | None = None
        for steps in self._attempts(startup):
            start = run.table[columns, state.VALUE]
            for limited in steps:
                run.table[columns, state.VALUE] = start
                with run.timing("solve" if self.reported else "startup"):
                    answer = verified(run, lambda limited=limited: self.newton(limited))  # type: ignore[misc]
                if answer.status in _FINAL or answer.remarks or self._iterations_left() == 0:
                    return answer
                error = answer.history[-1].optimality if answer.history else np.inf
                if best is None or error < best[0]:
                    best = error, answer, run.table[columns, state.VALUE]
                run.table[columns, state.VALUE] = start
        assert best is not None
        run.table[columns, state.VALUE] = best[2]
        best[1].evaluations = self.evaluations
        return best[1]

    def _attempts(self, startup: bool) -> Iterator[tuple[bool, ...]]:
        """Sets up one start after another, and yields the kinds of step to try from each."""
        run, rows = self.run, self.run.table[self.problem.columns]
        all_given = (rows[:, state.ORIGIN] != state.UNSET).all() and not run.system.hooks("guess")
        if not startup or all_given or is_warm(rows):
            yield False, True
        if startup:
            with run.timing("startup"):
                sequence = Sequence(run)
            for passes in (3, 10, 30):
                with run.timing("startup"):
                    sequence.sweep(passes)
                yield False, True

    def _iterations_left(self) -> int | None:
        limit = self.run.given.get("max_iterations") if self.reported else None
        return None if limit is None else max(limit - max(len(self.run.history) - 1, 0), 0)

    def newton(self, limited: bool) -> Answer:
        run, problem = self.run, self.problem
        problem.load(run.table)
        options = newton.Options(limited=limited, time_limit=run.time_left)
        if self.reported:
            options.callback = self._reporter()
            options.tolerance = run.given.get("tolerance", options.tolerance)
        if (left := self._iterations_left()) is not None:
            options.max_iterations = left
        outcome = None
        try:
            outcome = newton.solve(problem, problem.lu, options)
        except Interrupted as interrupt:
            outcome = interrupt.outcome
            raise
        finally:
            if outcome is not None:
                run.table[problem.columns, state.VALUE] = outcome.point
                self.evaluations += outcome.evaluations
                run.startup_iterations += 0 if self.reported else outcome.iterations
        answer = Answer.of(outcome, problem, run.system)
        answer.evaluations = self.evaluations
        return answer

    def _reporter(self) -> Callable[[Iteration, Floats], bool]:
        def report(iteration: Iteration, point: Floats) -> bool:
            self.run.table[self.problem.columns, state.VALUE] = point
            objective = self.run.system.objective_value(self.run.table[:, state.VALUE])
            return bool(self.run.record(iteration, objective))

        return report
