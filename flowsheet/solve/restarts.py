"""Backs the SQP with simulation, where phases appear and vanish and its linear model misleads it.

If it loses its way, the plant is simulated at its most promising decisions, and it begins again
from there. An optimum on a phase boundary must stand against a simulation on each side of each
decision.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flowsheet.diagnosis.specifications import unknowns
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.mixtures import Mixtures
from flowsheet.solve.regimes import FAILED
from flowsheet.solve.run import Run
from flowsheet.solve.watchers import ON, distance
from flowsheet.startup.converge import Converger
from flowsheet.structure.blocks import whole_problem
from solvers.outcome import Iteration, Status
from solvers.problem import Floats

_MOST_RESTARTS = 5
_PATIENCE = 12  # iterations of restoration in a row that leave the equations unmet
_UNMET = 1e-3
_MOST_POLLED = 20  # decisions
_NUDGE, _GAIN = 2e-3, 1e-6
_BETTERED = "The search ended on a phase boundary, and a simulation nearby does better."


class Restarts:
    def __init__(self, run: Run) -> None:
        self._run, system = run, run.system
        roles = run.table[: system.size, state.ROLE]
        self._decisions = np.flatnonzero((roles == state.DECISION) & system.used)
        self._q = Mixtures.of(system).q
        self._born_on = distance(self._values[self._q]) < ON
        self._least, self._promising = np.inf, self._values[self._decisions]
        self._restoring, self._watching = 0, False

    def is_lost(self, iteration: Iteration) -> bool:
        """Watches an iteration, whose point is in the plant's state."""
        if np.isfinite(iteration.optimality):
            self._restoring = 0
            if iteration.number and iteration.objective < self._least:
                self._least, self._promising = iteration.objective, self._values[self._decisions]
        elif self._watching and self._violation() > _UNMET:
            self._restoring += 1
        if lost := self._restoring >= _PATIENCE:
            self._restoring = 0
        return lost

    def conduct(self, search: Callable[[], Answer]) -> Answer:
        """`search` optimises from the plant's state, and leaves its last point there."""
        if not self._can_simulate():
            return search()
        start, left = self._values.copy(), _MOST_RESTARTS
        while True:
            self._values[:], self._watching, self._least = start, left > 0, np.inf
            answer, left = search(), left - 1
            if answer.status is Status.converged:
                if (better := self._poll()) is None:
                    return answer
                if left < 0:
                    return replace(answer, status=Status.stalled, remarks=[_BETTERED])
                start = better
            elif left < 0 or not self._is_astray(answer):
                return answer
            elif (simulated := self._simulated_from(start)) is not None:
                start = simulated
            else:
                left = 0

    def _can_simulate(self) -> bool:
        system = self._run.system
        if not (len(self._q) and len(self._decisions)):
            return False
        return len(unknowns(system)) <= len(system.equalities) and self._violation() <= _UNMET

    def _is_astray(self, answer: Answer) -> bool:
        return answer.status in FAILED and not answer.remarks and self._violation() > _UNMET

    @property
    def _values(self) -> Floats:
        return self._run.table[:, state.VALUE]

    def _violation(self) -> float:
        system = self._run.system
        return float(abs(system.residuals(self._values)[system.equalities]).max(initial=0.0))

    def _simulated_from(self, start: Floats) -> Floats | None:
        """The plant at the promising decisions or, if it will not converge there, halfway."""
        move = self._promising - start[self._decisions]
        for share in (1.0, 0.5) if move.any() else ():
            if self._simulate(start, share * move):
                return self._values.copy()
        return None

    def _simulate(self, start: Floats, move: Floats) -> bool:
        run = self._run
        problem = whole_problem(run.system, unknowns(run.system))
        self._values[:] = start
        self._values[self._decisions] += move
        run.table[problem.columns, state.ORIGIN] = state.SOLVED
        before = run.startup_iterations
        answer = Converger(run, problem, reported=False).converge(True)
        run.startup_iterations = before
        return answer.status is Status.converged

    def _poll(self) -> Floats | None:
        """A better feasible plant near an optimum that has come to rest on a phase boundary."""
        run, here = self._run, self._values.copy()
        # A stream that began on a boundary, like a drum's product, matters only if steps were cut.
        smooth = all(each.step > 0.3 and np.isfinite(each.optimality) for each in run.history[1:])
        resting = (distance(here[self._q]) < ON) & ~(self._born_on & smooth)
        if not resting.any() or len(self._decisions) > _MOST_POLLED:
            return None
        value, lower, upper = run.table[self._decisions, : state.ROLE].T
        sizes = np.where(np.isfinite(upper - lower), upper - lower, np.maximum(abs(value), 1.0))
        nudges = _NUDGE * np.diag(sizes)
        least, shortfall = self._standing()
        least, better = least - _GAIN * abs(least), None
        for move in np.clip(value + np.vstack([nudges, -nudges]), lower, upper) - value:
            if (abs(move) > 1e-3 * _NUDGE * sizes).any() and self._simulate(here, move):
                cost, short = self._standing()
                if cost < least and (short <= shortfall).all():
                    better, least = self._values.copy(), cost
        self._values[:] = here
        return better

    def _standing(self) -> tuple[float, Floats]:
        """The objective to be minimised, and by how much each inequality fails."""
        system = self._run.system
        violations = system.violations(system.residuals(self._values))[system.inequalities]
        return self._run.direction * system.objective_value(self._values), violations
