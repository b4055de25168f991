"""The Newton iteration, and its tests for the end."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.linear import BlockLU
from solvers.newton.linearization import Linearization
from solvers.newton.steps import Box, LineSearch, MoveLimits, Stepper, Trial
from solvers.newton.transient import PseudoTransient
from solvers.outcome import Conflict, Interrupted, Iteration, Outcome, Status
from solvers.problem import Floats, Indices, Problem

_DEFAULT_TOLERANCE = 1e-9
_LARGEST_VIOLATION = 1e-6  # unscaled, at the default tolerance
_ROUNDING = 1e-14  # of an equation's terms
_HUGE = 1e150  # the product of two such overflows
_NUDGES = (1e-6, 1e-3, 0.1)
_SHORT_STEP, _SHORT_STEPS_BORNE = 0.1, 4
_STEPS_WITHOUT_GAIN = 25


@dataclass
class Options:
    limited: bool = False
    """Use move limits, for a start far from the answer, and not a line search."""
    lagged: Indices | None = None
    """The Jacobian's entries by which a unit sees its inlets, for pseudo-transient continuation."""
    target: Floats | float = 0.0
    """What the residuals are to equal, on the way along a homotopy."""
    tolerance: float = _DEFAULT_TOLERANCE
    """The largest residual, as a share of the terms of its equation."""
    max_iterations: int = 150
    time_limit: float | None = None
    callback: Callable[[Iteration, Floats], bool | None] | None = None


def solve(problem: Problem, lu: BlockLU, options: Options) -> Outcome:
    """Solve g(z) = 0 within the bounds.

    Redundant equations are borne if they hold. Variables that the equations leave free keep their
    start, `problem.decisions` by preference.
    """
    newton = _Newton(problem, lu, options)
    try:
        with np.errstate(all="ignore"):
            return newton.outcome(newton.iterate())
    except KeyboardInterrupt:
        raise Interrupted(newton.outcome(Status.interrupted)) from None


class _Newton:
    def __init__(self, problem: Problem, lu: BlockLU, options: Options) -> None:
        self.problem, self.lu, self.options = problem, lu, options
        self.box = Box(problem.lower, problem.upper)
        self.z = np.clip(problem.start, *self.box)
        self.history: list[Iteration] = []
        self.evaluations = 0
        self.model: Linearization | None = None
        self.step = np.zeros(len(self.z))
        self.nudges = iter(_NUDGES)
        limit = options.time_limit
        self.deadline = np.inf if limit is None else time.perf_counter() + limit

    def iterate(self) -> Status:
        stepper = self.stepper()
        trial: Trial | None = Trial(self.z, self.residuals(self.z), 0.0)
        while trial is not None:
            self.z, g, length = trial
            jacobian = self.problem.derivatives(self.z).equalities
            if not all((abs(each) < _HUGE).all() for each in (self.z, g, jacobian.data)):
                if (trial := self.nudge()) is None:
                    return Status.evaluation_error
                continue
            matrix = stepper.matrix(jacobian)
            self.model = model = Linearization(self.lu, self.z, matrix, self.problem.decisions)
            stopped = self.record(g, model.relative(g), length)
            self.step = model.step(g)
            if stepper.is_exact and self.is_solved(g, model):
                self.polish(g, model)
                return Status.converged
            if status := stopped or self.limit_reached():
                return status
            idle = stepper.is_exact and self.is_idle(g, model)
            trial = (
                None if idle or self.is_creeping() else stepper.advance(self.z, g, self.step, model)
            )
            if trial is None and stepper.is_exact and self.is_at_noise(g, model):
                return Status.converged
            if trial is None and len(model.factors.redundant):  # singular, perhaps only here
                trial = self.nudge()
        return Status.infeasible if idle or len(self.blocked()) else Status.stalled

    def stepper(self) -> Stepper:
        if self.options.lagged is not None:
            return PseudoTransient(self.box, self.residuals, self.options.lagged)
        return (MoveLimits if self.options.limited else LineSearch)(self.box, self.residuals)

    def residuals(self, z: Floats) -> Floats:
        self.evaluations += 1
        return self.problem.values(z).equalities - self.options.target

    def nudge(self) -> Trial | None:
        """Move off a point where the equations are undefined or singular, further each time."""
        if (size := next(self.nudges, None)) is None:
            return None
        shift = (
            size
            * np.maximum(abs(self.z), 1.0)
            * np.random.default_rng(0).uniform(0.5, 1, len(self.z))
        )
        shift[self.problem.decisions] = 0.0
        point = self.box.move(self.z, np.where(self.z + shift < self.box.upper, shift, -shift))
        return Trial(point, self.residuals(point), 0.0)

    def record(self, g: Floats, error: float, length: float) -> Status | None:
        iteration = Iteration(len(self.history), 0.0, float(abs(g).max(initial=0.0)), error, length)
        self.history.append(iteration)
        try:
            stop = self.options.callback and self.options.callback(iteration, self.z)
        except StopIteration:
            stop = True
        return Status.interrupted if stop else None

    @property
    def largest_violation(self) -> float:
        return _LARGEST_VIOLATION * max(self.options.tolerance / _DEFAULT_TOLERANCE, 1.0)

    def is_solved(self, g: Floats, model: Linearization) -> bool:
        if self.history[-1].optimality > self.options.tolerance:
            return False
        excess = abs(g) > self.largest_violation
        # Rounding excuses a large residual only at a point that Newton would not leave, or else a
        # flow growing without limit would pass once it had swamped its own balance.
        return not excess.any() or bool(
            (abs(g[excess]) <= _ROUNDING * model.terms[excess]).all()
            and (abs(self.step) <= 1e-6 * np.maximum(abs(self.z), 1.0)).all()
            and not excess[model.factors.redundant].any()
        )

    def is_idle(self, g: Floats, model: Linearization) -> bool:
        """Whether the step is nothing. It may be minute and still count, in a minute variable."""
        if (abs(self.step) > 1e-13 * model.variable_scale).any():
            return False
        after = self.residuals(np.clip(self.z + self.step, *self.box))
        return not abs(after).max(initial=0.0) < 0.5 * abs(g).max(initial=0.0)

    def is_at_noise(self, g: Floats, model: Linearization) -> bool:
        """Whether all that is left is rounding, in equations whose terms are all nearly zero."""
        small = self.history[-1].max_violation <= self.largest_violation
        return small and model.coarse(g) <= 1e-3 * self.options.tolerance

    def polish(self, g: Floats, model: Linearization) -> None:
        """The step in hand costs one evaluation, and gains the remaining digits."""
        if self.history[-1].optimality > _ROUNDING and len(self.history) > 1:
            point = np.clip(self.z + self.step, *self.box)
            residuals = self.residuals(point)
            if (
                model.relative(residuals) < model.relative(g)
                and abs(residuals).max() <= abs(g).max()
            ):
                self.z = point

    def limit_reached(self) -> Status | None:
        if len(self.history) > self.options.max_iterations:
            return Status.iteration_limit
        return Status.time_limit if time.perf_counter() > self.deadline else None

    def is_creeping(self) -> bool:
        recent = self.history[1:][-_SHORT_STEPS_BORNE:]
        if len(recent) == _SHORT_STEPS_BORNE and all(0 < it.step <= _SHORT_STEP for it in recent):
            return True
        violations = [iteration.max_violation for iteration in self.history]
        errors = [iteration.optimality for iteration in self.history]
        return len(errors) > 2 * _STEPS_WITHOUT_GAIN and all(
            min(each[-_STEPS_WITHOUT_GAIN:]) > 0.9 * min(each[:-_STEPS_WITHOUT_GAIN])
            for each in (violations, errors)
        )

    def blocked(self, reach: float = np.inf) -> Indices:
        """Variables that the Newton step would carry well beyond a bound, furthest first.

        The bound lies within `reach`, a share of the variable's size.
        """
        room = np.where(self.step < 0.0, self.z - self.box.lower, self.box.upper - self.z)
        size = np.maximum(abs(self.z), 1.0)
        push, near = abs(self.step) / size, room <= reach * size
        pressed = np.flatnonzero((abs(self.step) > 100.0 * room) & (push > 1e-9) & near)
        return pressed[np.argsort(-push[pressed])]

    def outcome(self, status: Status) -> Outcome:
        summary = (
            status,
            self.z,
            max(len(self.history) - 1, 0),
            self.evaluations,
            tuple(self.history),
        )
        if self.model is None or status is Status.interrupted:
            return Outcome(*summary)
        factors = self.model.factors
        return Outcome(
            *summary,
            conflict=Conflict()
            if status is Status.converged
            else Conflict(bounds=self.blocked(1.0)),
            redundant=factors.redundant,
            undetermined=factors.free,
        )
