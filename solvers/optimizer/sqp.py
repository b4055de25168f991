"""The main loop, after Berna, Locke and Westerberg (1979).

Each iteration factors the Jacobian, solves a QP in the decisions alone, and searches along its
step. The equations need not hold on the way: they are met as the optimum is reached.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.optimizer.elastic import Elastic
from solvers.optimizer.hessians import DampedBFGS, ExactHessian, Hessian
from solvers.optimizer.line_search import CLOSE, Accepted, search
from solvers.optimizer.linearization import NEARLY_FEASIBLE, Linearization, Partitioner
from solvers.optimizer.merit import Merit
from solvers.optimizer.optimality import Judge, Verdict
from solvers.optimizer.options import Options
from solvers.optimizer.pace import Pace
from solvers.optimizer.points import Evaluator, Point, Trial, largest
from solvers.optimizer.progress import Progress, Stop
from solvers.optimizer.restoration import Restoration
from solvers.optimizer.saddle import escape, is_surely_minimum
from solvers.optimizer.settle import settle
from solvers.optimizer.subproblem import Step, solve_subproblem
from solvers.outcome import Conflict, Interrupted, Iteration, Multipliers, Outcome, Status
from solvers.problem import Floats, Problem

LEAST_SHARE = 1e-3
"""A relaxed step that closes less of the violation than this is not worth taking."""
MOST_FRESH_STARTS = 5
MOST_RETURNS = 2
LIMITS = (Status.iteration_limit, Status.time_limit, Status.interrupted)
NEAR = 0.1
"""After a scaled step shorter than this, the QP's multipliers are worth a second Hessian."""


def optimize(problem: Problem, options: Options) -> Outcome:
    """Find a local minimum, or say why not. Ctrl-C raises `Interrupted`, with the last point."""
    evaluator, progress = Evaluator(problem), Progress(options)
    method = None

    def outcome(status: Status) -> Outcome:
        return Outcome(
            status=status,
            point=progress.point.z if progress.point else evaluator.clip(problem.start),
            iterations=max(len(progress.history) - 1, 0),
            evaluations=evaluator.count,
            history=tuple(progress.history),
            multipliers=progress.multipliers,
            conflict=method.conflict if method else Conflict(),
            redundant=method.model.factors.redundant if method else np.empty(0, np.intp),
        )

    try:
        with np.errstate(all="ignore"):
            start = evaluator.start()
            if start is None:
                return outcome(Status.evaluation_error)
            method = _Method(evaluator, progress, options, start)
            return outcome(method.run())
    except Stop as stop:
        return outcome(stop.status)
    except KeyboardInterrupt as interrupt:
        raise Interrupted(outcome(Status.interrupted)) from interrupt


class _Method:
    def __init__(
        self, evaluator: Evaluator, progress: Progress, options: Options, start: Point
    ) -> None:
        self._evaluator, self._progress, self._options = evaluator, progress, options
        self._partitioner = Partitioner(evaluator.problem, start)
        self.model: Linearization = self._partitioner.linearize(start)
        self.conflict = Conflict()
        self._hessian: Hessian = ExactHessian() if options.hessian == "exact" else DampedBFGS()
        self._judge = Judge(self.model, options.tolerance)
        self._merit = Merit(self.model)
        self._restoration = Restoration(evaluator, start, progress.record_restoration)
        self._pace = Pace()
        self._last: Step | None = None
        self._fresh_starts = 0
        self._returns = 0
        self._converged_at: Floats | None = None
        self._settle: Callable[[Trial], Trial] | None = None

    def run(self) -> Status:
        fraction = 0.0
        while True:
            verdict, step = self._examine()
            if largest(self.model.residual) <= CLOSE:
                self._converged_at = self.model.point.z
            self._progress.record(self.model.point, fraction, verdict.error, verdict.multipliers)
            diverged = not verdict.is_met and self._judge.has_diverged(self.model)
            if diverged and self.model.is_nearly_feasible:
                return Status.unbounded
            accepted = None if verdict.is_met or diverged else self._advance(step, verdict)
            if accepted is None and verdict.is_met_within_rounding:
                accepted = self._leave_saddle(step or self._last, verdict)
                if accepted is None:
                    return Status.converged
            accepted = accepted or self._recover()
            self.model, fraction = self._partitioner.linearize(accepted.point), accepted.fraction

    def _examine(self) -> tuple[Verdict, Step | None]:
        """Steps 2 to 4 and 7. If the last QP's multipliers prove optimality, no QP is needed."""
        model, last = self.model, self._last
        known = model.of_limits(last.estimate) if last else np.zeros(model.low.size)
        if (
            last
            and self._judge.is_feasible(model)
            and (verdict := self._judge(model, known)).is_met
        ):
            return verdict, None
        self._partitioner.improve(model)
        step = self._subproblem(model.multipliers(model.gradient, known))
        # The first Hessian knew no active limits, which matters when the start is near the answer.
        first = not last and self._hessian.is_exact
        if first and step and step.length < NEAR and step.limits.with_rows(step.active).size:
            known = model.of_limits(step.multipliers)
            step = self._subproblem(model.multipliers(model.gradient, known)) or step
        if step:
            self._judge.learn(step.stiffness)
            known = model.of_limits(step.multipliers)
        return self._judge(model, known), step

    def _subproblem(self, estimate: Multipliers) -> Step | None:
        expected = self.model.of_limits(estimate)
        curvature = self._hessian.at(self.model, estimate)
        return solve_subproblem(self.model, curvature, expected, self._pace.radius)

    def _advance(self, step: Step | None, verdict: Verdict) -> Accepted | None:
        """Steps 5 and 6. None if the SQP step is of no use here."""
        self._progress.allow_step()
        if step is None or self._pace.is_idle:
            return None
        if (
            step.share < LEAST_SHARE or self._pace.is_blocked
        ) and not self.model.is_nearly_feasible:
            return None
        accepted = search(self._evaluator, self._merit, step, self._settle)
        if accepted:
            self._hessian.update(self.model.point, accepted.point, step.multipliers)
            self._pace.note(step, accepted, verdict.error, self._settle is not None)
            self._last = step
            if self._pace.is_defied and self.model.is_plant and not self._settle:
                self._stay_converged()
            if self._pace.is_cramped and not self._settle:
                self._partitioner.distrust()
        return accepted

    def _stay_converged(self) -> None:
        """A plant that defies its linearisation is safer to optimise converged."""
        self._partitioner.declare()
        self._settle = partial(settle, self._evaluator, self._partitioner)

    def _leave_saddle(self, step: Step | None, verdict: Verdict) -> Accepted | None:
        size = self._judge.objective_size(self.model)
        if self._hessian.is_exact and step and is_surely_minimum(step, size):
            return None
        accepted = escape(self._evaluator, self._hessian, self.model, verdict.multipliers, size)
        if accepted:
            self._progress.allow_step()
            self._forget()
        return accepted

    def _recover(self) -> Accepted:
        """Start afresh from this point if it is feasible, and otherwise from one more nearly so."""
        model, had_memory = self.model, self._last is not None
        self._forget()
        if model.is_nearly_feasible and had_memory and self._fresh_starts < MOST_FRESH_STARTS:
            self._fresh_starts += 1
            return Accepted(model.point, 0.0)
        if self._judge.is_feasible(model) or isinstance(model.problem, Elastic):
            raise Stop(Status.stalled)
        if eased := self._meet_inequalities():
            self._stay_converged()
            return Accepted(eased, 1.0)
        point, restored = self._restoration.run(model)
        if restored:
            return Accepted(point, 1.0)
        self._progress.record_restoration(point)
        self.model = self._partitioner.linearize(point)
        if self.model.is_nearly_feasible:
            raise Stop(Status.stalled)
        self.conflict = self._restoration.conflict(point)
        raise Stop(Status.infeasible)

    def _meet_inequalities(self) -> Point | None:
        """From the plant as last converged, move the decisions until the inequalities hold.

        The equations stay met, so if that cannot be done, the conflict is among the user's own
        limits. None leaves the matter to restoration.
        """
        evaluator, z = self._evaluator, self._converged_at
        if not self.model.is_plant or self._returns >= MOST_RETURNS:
            return None
        self._returns += 1
        if z is None:
            self._partitioner.declare()
            settled = settle(evaluator, self._partitioner, self.model.point)
            if largest(settled.values.equalities / self.model.equality_size) > CLOSE:
                self._partitioner.distrust()
                return None
            z = settled.z
        start = evaluator.trial(z)
        if start is None or (start.values.inequalities >= 0).all():
            return None if z is self.model.point.z else evaluator.point(start)
        elastic = Elastic(self.model, start)

        def report(iteration: Iteration, extended: Floats) -> None:
            if iteration.number and (trial := evaluator.trial(extended[: z.size])):
                self._progress.record_restoration(trial)

        outcome = optimize(elastic, replace(self._options, callback=report, time_limit=None))
        if outcome.status in LIMITS:
            raise Stop(outcome.status)
        point = evaluator.point(evaluator.trial(outcome.point[: z.size]))
        if point is None or outcome.status is not Status.converged or not outcome.multipliers:
            return None
        if largest(outcome.point[z.size :]) <= NEARLY_FEASIBLE:
            return point
        if outcome.iterations == 0:
            self._progress.record_restoration(point)
        self.conflict = elastic.conflict(outcome.multipliers)
        raise Stop(Status.infeasible)

    def _forget(self) -> None:
        self._hessian.forget()
        self._merit.forget()
        self._partitioner.distrust()
        self._last, self._pace, self._settle = None, Pace(), None
