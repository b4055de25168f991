"""The ladder of starts and methods by which a square plant is converged, cheapest first."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from flowsheet.diagnosis.specifications import partition, real_excess, unknowns
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.solve.verify import verified
from flowsheet.startup.attempt import Method, attempt
from flowsheet.startup.continuation import follow, sharpen
from flowsheet.startup.forward import Forward
from flowsheet.startup.sequence import Plan, has_tears, sweep
from flowsheet.structure.blocks import release, whole_problem
from flowsheet.structure.inlets import NOWHERE, owners
from flowsheet.structure.returns import mark_returns
from solvers.outcome import Iteration, Status
from solvers.problem import Floats, Indices

_FINAL = (Status.converged, Status.interrupted, Status.time_limit)
_NEAR = (Method.LINE_SEARCH, Method.TRANSIENT)
_FAR = (Method.TRANSIENT, Method.MOVE_LIMITS)
_PLANS = (Plan(), Plan(0.01, (3, 10, 25), careful=True), Plan(10.0, (3, 10), careful=True))


def start_up(run: Run) -> None:
    """Move towards a converged plant with the decisions held. A failure is left to the SQP."""
    system = run.system
    with run.timing("compile"):
        columns = unknowns(system)
        square = _is_square(system, columns)
        if square:
            problem = whole_problem(system, columns)
            problem.compile()
    if square:
        start = run.table[columns, state.VALUE]
        converger = Converger(run, problem, reported=False)
        if converger.converge(True).status is not Status.converged and not converger.has_streams:
            run.table[columns, state.VALUE] = start
        release(system, problem)
    elif system.hooks("guess") and not is_warm(run.table[columns]):
        with run.timing("startup"):
            sweep(run, Plan())


def _is_square(system: System, columns: Indices) -> bool:
    key = columns.tobytes()
    if system.derived.get("square", (None,))[0] != key:
        parts = partition(system, columns)
        square = len(columns) and not parts.missing and not real_excess(system, parts)
        system.derived["square"] = key, bool(square)
    return system.derived["square"][1]


def is_warm(rows: Floats) -> bool:
    """Whether these variables hold an earlier answer, but for some that the user has changed."""
    origins = rows[:, state.ORIGIN]
    return bool((origins == state.SOLVED).any() and (origins >= state.GIVEN).all())


class Converger:
    """`reported` iterations are the solve's own; the others count as start-up."""

    def __init__(self, run: Run, problem: Subproblem, reported: bool) -> None:
        self.run, self.problem, self.reported = run, problem, reported
        self.evaluations = 0
        self._best: tuple[float, Answer, Floats] | None = None
        self._rejections = 0
        self._from_earlier_answer = False

    @property
    def has_streams(self) -> bool:
        return any(part.port is not None for part in self.run.system.parts)

    def converge(self, startup: bool) -> Answer:
        run, columns = self.run, self.problem.columns
        starts = self._starts() if startup else iter([tuple(Method)])
        while True:
            with run.timing("startup"):
                methods = next(starts, None)
            if methods is None:
                break
            with run.timing("solve" if self.reported else "startup"):
                if answer := self._try(methods):
                    return answer
            if not self.reported and self._is_beyond_a_limit():
                break
        assert self._best is not None
        _, answer, run.table[columns, state.VALUE] = self._best
        answer.evaluations = self.evaluations
        return answer

    def _starts(self) -> Iterator[Sequence[Method]]:
        """Sets up one start after another, and yields the methods to try from each."""
        run, problem = self.run, self.problem
        rows = run.table[problem.columns]
        if not self.has_streams:
            yield from self._starts_without_streams()
            return
        if is_warm(rows):
            self._from_earlier_answer = True
            yield _NEAR
            if follow(run, problem):
                yield _NEAR
            self._forget(keep_given=True)
        elif self._streams_have_starts(rows):
            yield _FAR
        forward = Forward(run, problem)
        for plan in self._plans():
            keep_given = plan is _PLANS[0]
            if not keep_given:
                self._forget(keep_given)
            if forward.differs:
                forward.approach(plan)
                yield _NEAR
                self._forget(keep_given)
            sweep(run, plan)
            yield from self._from_swept()
            if self._builds_up:
                return

    def _plans(self) -> Sequence[Plan]:
        """A later sweep differs from the first only in its tears, and in ignoring given starts."""
        root = self.run.system.root
        if has_tears(root):
            return _PLANS
        return _PLANS[: 2 if root.state.has_given_starts(self.problem.columns) else 1]

    def _starts_without_streams(self) -> Iterator[Sequence[Method]]:
        run, problem = self.run, self.problem
        both, warm = (Method.LINE_SEARCH, Method.MOVE_LIMITS), is_warm(run.table[problem.columns])
        if run.system.hooks("guess") and not warm:
            sweep(run, Plan())
        yield both
        if not self.reported:
            return
        if follow(run, problem):
            yield both
        for keep_given in (True, False)[not warm :]:
            self._forget(keep_given)
            sweep(run, Plan())
            yield both

    def _from_swept(self) -> Iterator[Sequence[Method]]:
        run, problem = self.run, self.problem
        start = run.table[problem.columns, state.VALUE]
        yield tuple(Method)
        for continuation in () if self._builds_up else (sharpen, follow):
            run.table[problem.columns, state.VALUE] = start
            if continuation(run, problem):
                yield _NEAR

    @cached_property
    def _builds_up(self) -> bool:
        """Whether something has no way out of a loop, so that no start can help."""
        from flowsheet.diagnosis.singular import singularities

        with np.errstate(all="ignore"):
            return singularities(
                self.run.system, self.run.table, self.problem.columns, True
            ).builds_up

    def _streams_have_starts(self, rows: Floats) -> bool:
        of_streams = owners(self.run.system)[1][self.problem.columns] != NOWHERE
        unset = rows[of_streams, state.ORIGIN] == state.UNSET
        return not (unset.any() or self.run.system.hooks("guess"))

    def _forget(self, keep_given: bool) -> None:
        self._from_earlier_answer = False
        self.run.system.root.state.restart(self.problem.columns, keep_given)
        mark_returns(self.run.system)

    def _try(self, methods: Sequence[Method]) -> Answer | None:
        """The answer, if it is final. Otherwise the start is put back."""
        run, columns = self.run, self.problem.columns
        start = run.table[columns, state.VALUE]
        for method in methods:
            answer = verified(run, partial(self._newton, method))
            # What the equations leave open may just be left over, like the pressure of a loop with
            # no pressure drop after its feed's has been raised.
            solved = answer.status is Status.converged
            stale = solved and self._from_earlier_answer and len(answer.undetermined) > 0
            if (answer.status in _FINAL and not stale) or self._iterations_left() == 0:
                return answer
            error = self._error(answer)
            if self._best is None or error < self._best[0]:
                self._best = error, answer, run.table[columns, state.VALUE]
            if answer.remarks:
                # A unit has rejected a solution. Another start may find another, but seldom.
                self._rejections += 1
                if self._rejections > 1:
                    return answer
            run.table[columns, state.VALUE] = start
            if answer.remarks or stale:
                break
        return None

    def _error(self, answer: Answer) -> float:
        """Watts and fractions compare only as shares of their terms, which a far point inflates."""
        if not answer.history:
            return np.inf
        last = answer.history[-1]
        return last.optimality if self.has_streams else last.max_violation

    def _is_beyond_a_limit(self) -> bool:
        """Whether the held decisions seem to break a design limit, which the optimiser can mend.

        A bound of 0, or one that a stream class declares, more often marks its domain.
        """
        assert self._best is not None
        _, answer, point = self._best
        for index in answer.blocking_bounds[:3]:
            value = point[np.searchsorted(self.problem.columns, index)]
            bounds = self.run.table[index, state.LOWER : state.ROLE]
            bound = bounds[np.argmin(abs(bounds - value))]
            part, name, element = self.run.system.root.state.owner(index)
            declared = part.declared[name].rows(part.labels(name))[
                element, state.LOWER : state.ROLE
            ]
            if bound and (bound not in declared or part.port is None):
                return True
        return False

    def _iterations_left(self) -> int | None:
        limit = self.run.given.get("max_iterations") if self.reported else None
        return None if limit is None else max(limit - max(len(self.run.history) - 1, 0), 0)

    def _newton(self, method: Method) -> Answer:
        run = self.run
        options = {
            "callback": self._report,
            "tolerance": run.given.get("tolerance"),
            "max_iterations": self._iterations_left(),
        }
        given = {name: x for name, x in options.items() if self.reported and x is not None}
        outcome = attempt(run, self.problem, method, None, **given)
        self.evaluations += outcome.evaluations
        answer = Answer.of(outcome, self.problem, run.system)
        answer.evaluations = self.evaluations
        return answer

    def _report(self, iteration: Iteration, point: Floats) -> bool:
        self.run.table[self.problem.columns, state.VALUE] = point
        objective = self.run.system.objective_value(self.run.table[:, state.VALUE])
        return bool(self.run.record(iteration, objective))
