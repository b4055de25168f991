"""The main loop, after Berna, Locke and Westerberg (1979).

Each iteration factors the Jacobian, solves a QP in the decisions alone, and searches along its
step. The equations need not hold on the way: they are met as the optimum is reached.
"""

import numpy as np

from solvers.optimizer.hessians import DampedBFGS, ExactHessian, Hessian
from solvers.optimizer.line_search import Accepted, search
from solvers.optimizer.linearization import Linearization, Partitioner
from solvers.optimizer.merit import Merit
from solvers.optimizer.optimality import Judge, Verdict
from solvers.optimizer.options import Options
from solvers.optimizer.points import Evaluator, Point, largest, shortfall
from solvers.optimizer.progress import Progress, Stop
from solvers.optimizer.restoration import Restoration
from solvers.optimizer.saddle import escape
from solvers.optimizer.subproblem import Step, solve_subproblem
from solvers.outcome import Conflict, Interrupted, Multipliers, Outcome, Status
from solvers.problem import Problem

import os
P = lambda k, d: float(os.environ.get(k, d))
FIRST_RADIUS = P("R0", 1.0)
DIVERGED = 1e18
NEARLY_FEASIBLE = 1e-7
STALLED_ALLOWANCE = 1e2


def optimize(problem: Problem, options: Options) -> Outcome:
    """Find a local minimum, or say why not. Ctrl-C raises `Interrupted`, with the outcome so far."""
    solve = _Solve(problem, options)
    try:
        with np.errstate(all="ignore"):
            return solve.outcome(solve.run())
    except Stop as stop:
        return solve.outcome(stop.status)
    except KeyboardInterrupt as interrupt:
        raise Interrupted(solve.outcome(Status.interrupted)) from interrupt


class _Solve:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.tolerance = problem, options.tolerance
        self.evaluator = Evaluator(problem)
        self.progress = Progress(options)
        self.hessian: Hessian = ExactHessian() if options.hessian == "exact" else DampedBFGS()
        self.merit = Merit()
        self.restoration = Restoration(self.evaluator, self._report_restoration)
        self.radius = FIRST_RADIUS
        self.z = self.evaluator.clip(problem.start)
        self.multipliers: Multipliers | None = None
        self.conflict = Conflict()
        self.redundant = np.empty(0, np.intp)
        self.last: Step | None = None
        self.poor = 0
        self.idle = 0
        self.best = np.inf

    def run(self) -> Status:
        start = self.evaluator.start()
        if start is None:
            return Status.evaluation_error
        self.partitioner = Partitioner(self.problem, start)
        model = self.partitioner.linearize(start)
        self.judge = Judge(model, self.tolerance)
        fraction = 0.0
        while True:
            verdict, step = self._examine(model)
            self.z, self.multipliers = model.point.z, verdict.multipliers
            self.redundant = model.factors.redundant
            self.progress.record(model.point, verdict.error, fraction)
            if os.environ.get("V") and step: print("   len %.1e d %.1e share %.2g rad %.1e cvx %s act %d rows %d A %.1e feas %.1e stat %.1e red %d"%(step.length,largest(step.direction),step.share,self.radius,step.convex,step.active.size,step.limits.working.size,model.null_space.largest(),verdict.feasibility,verdict.stationarity,self.redundant.size))
            if verdict.error <= self.tolerance:
                accepted = self._leave_saddle(model, verdict, step or self.last)
                if accepted is None:
                    return Status.converged
                self.progress.allow_step()
            else:
                if largest(model.point.z / self.partitioner.least_size) > DIVERGED:
                    return Status.unbounded if self._nearly_feasible(model) else Status.stalled
                self.progress.allow_step()
                accepted = self._advance(model, step, verdict) or self._recover(model, verdict)
            model, fraction = self.partitioner.linearize(accepted.point), accepted.fraction

    def _examine(self, model: Linearization) -> tuple[Verdict, Step | None]:
        last = self.last
        known = model.of_limits(last.multipliers) if last else np.zeros(model.low.size)
        verdict = self.judge(model, known)
        if verdict.error <= self.tolerance and last:
            return verdict, None
        self.partitioner.improve(model)
        estimate = verdict.multipliers
        if last and P("QPM", 0): estimate = last.multipliers
        step = self._subproblem(model, estimate)
        if step and not last and self.hessian.is_exact and step.multipliers.inequalities.any():
            estimate = model.multipliers(model.gradient, model.of_limits(step.multipliers))
            step = self._subproblem(model, estimate) or step
        if step is None:
            return verdict, None
        self.judge.learn(step.stiffness)
        renewed = self.judge(model, model.of_limits(step.multipliers))
        return min(verdict, renewed, key=lambda found: found.error), step

    def _subproblem(self, model: Linearization, estimate: Multipliers) -> Step | None:
        expected = np.flatnonzero(model.of_limits(estimate))
        return solve_subproblem(model, self.hessian.at(model, estimate), expected, self.radius)

    def _advance(self, model: Linearization, step: Step | None, verdict: Verdict) -> Accepted | None:
        if step is None:
            return None
        if not self._nearly_feasible(model) and (step.share < 1e-3 or self.poor >= P("POOR", 4)):
            return None
        accepted = search(self.evaluator, self.merit, step, bool(P("EAGER", 1)))
        if accepted is None:
            return None
        moved = largest((accepted.point.z - model.point.z) / model.size)
        before, after = (np.abs(shortfall(p.values) / model.row_size).sum() for p in (model.point, accepted.point))
        noise = abs(self.merit(accepted.point.values) - self.merit(model.point.values)) <= 10 * self.merit.noise(model)
        self.idle = self.idle + 1 if noise and verdict.error > 0.5 * self.best else 0
        self.best = min(self.best, verdict.error) if noise else np.inf
        if moved == 0 or self.idle >= 5:
            return None
        self.poor = self.poor + 1 if accepted.fraction * step.share < 0.1 and after > 0.9 * before else 0
        self.hessian.update(model.point, accepted.point, step.multipliers)
        if accepted.fraction == 1:
            self.radius = max(self.radius, P("GROW", 3) * step.length)
        elif self.hessian.is_exact:
            self.radius = max(2 * accepted.fraction * step.length, 0.1 * self.radius, 1e-4)
        self.last = step
        return accepted

    def _recover(self, model: Linearization, verdict: Verdict) -> Accepted:
        if verdict.feasibility <= self.tolerance and verdict.error <= STALLED_ALLOWANCE * self.tolerance:
            raise Stop(Status.converged)
        had_memory = self.last is not None
        self._forget()
        if verdict.feasibility > self.tolerance and not (had_memory and self._nearly_feasible(model)):
            self.pending = None
            point, restored = self.restoration.run(model)
            if restored and point is not model.point:
                return Accepted(point, 1.0)
            self.z, self.multipliers = point.z, None
            if largest(shortfall(point.values) / model.row_size) <= NEARLY_FEASIBLE:
                raise Stop(Status.stalled)
            self.conflict = self.restoration.conflict(point)
            raise Stop(Status.infeasible)
        self.retries = getattr(self, "retries", 0) + 1
        if had_memory and self.retries <= 5:
            verdict, step = self._examine(model)
            return self._advance(model, step, verdict) or self._recover(model, verdict)
        raise Stop(Status.stalled)

    def _forget(self) -> None:
        self.hessian.forget()
        self.merit.forget()
        self.last, self.radius, self.poor, self.idle = None, FIRST_RADIUS, 0, 0

    def _report_restoration(self, point: Point, fraction: float) -> None:
        if self.pending is not None:
            self.z, self.multipliers = self.pending.z, None
            self.progress.record(self.pending, np.inf, fraction)
            self.progress.allow_step()
        self.pending: Point | None = point

    def _leave_saddle(self, model: Linearization, verdict: Verdict, step: Step | None) -> Accepted | None:
        size = self.judge.objective_size(model)
        if self.hessian.is_exact and step and step.convex and step.length < 1e-2:
            forces = np.abs(model.of_limits(verdict.multipliers)[step.active])
            if (forces > 1e-6 * size).all():
                return None
        accepted = escape(self.evaluator, self.hessian, model, verdict.multipliers, size)
        if accepted:
            self._forget()
        return accepted

    def _nearly_feasible(self, model: Linearization) -> bool:
        return largest(shortfall(model.point.values) / model.row_size) <= NEARLY_FEASIBLE

    def outcome(self, status: Status) -> Outcome:
        history = tuple(self.progress.history)
        return Outcome(
            status=status,
            point=self.z,
            iterations=max(len(history) - 1, 0),
            evaluations=self.evaluator.count,
            history=history,
            multipliers=self.multipliers,
            conflict=self.conflict,
            redundant=self.redundant,
        )
