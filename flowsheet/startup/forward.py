"""Starts a plant whose specifications lie downstream, by way of one in which they do not.

Each unit with too many specifications lets some go: those, and the plant's own equations, are the
goals. Each unit with too few holds a setting, such as its duty. That forward plant is converged,
and then steered to its goals.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import joined
from flowsheet.model import state
from flowsheet.solve.run import Run
from flowsheet.startup.attempt import Method
from flowsheet.startup.continuation import follow
from flowsheet.startup.guesses import repair
from flowsheet.startup.patch import Patch
from flowsheet.startup.seeds import is_one_fluid
from flowsheet.startup.sequence import Plan, solved_alone, sweep
from flowsheet.structure.inlets import NOWHERE, owners
from flowsheet.structure.matching import dulmage_mendelsohn
from solvers.problem import Floats, Indices, Mask

_PROBES = np.logspace(-1.5, 9, 22)
"""How far a setting is moved in search of a goal, as multiples of its size."""
_BISECTIONS = 6


class Forward:
    def __init__(self, run: Run, problem: Subproblem) -> None:
        self.run, self.problem = run, problem
        self.units = solved_alone(run.system.root)
        self.patches = [Patch(run, [unit]) for unit in self.units]
        self.differs = any(patch.freedom > 0 for patch in self.patches)
        """Whether there is any such plant."""
        self.settings = problem.columns[:0]

    def approach(self, plan: Plan) -> None:
        """Leave in the state a point as near to the goals as can be had."""
        run = self.run
        self.released = joined([_surplus(patch) for patch in self.patches if patch.freedom < 0])
        self.wanted = run.table[self.released, state.VALUE]
        with self._forward(plan):
            solved = self._solve()
            point = run.table[:, state.VALUE].copy()
        if follow(run, self.problem, self.released, point[self.released]) or not solved:
            return
        with self._forward():
            run.table[:, state.VALUE] = point
            met = self._search()
            reached = run.table[self.released, state.VALUE]
        if met.any():
            follow(run, self.problem, self.released, reached)

    @contextmanager
    def _forward(self, plan: Plan | None = None) -> Iterator[None]:
        """Within this the plant is the forward one. A `plan` starts it, and finds its settings."""
        table = self.run.table
        specified = table[self.released]
        try:
            table[self.released, state.ROLE :] = (
                state.UNKNOWN,
                state.DECLARED if plan else state.SOLVED,
            )
            if plan:
                self.settings = sweep(self.run, plan)
            table[self.settings, state.ROLE] = state.DECISION
            self.whole = Patch(self.run, self.units)
            yield
        finally:
            table[self.settings, state.ROLE] = state.UNKNOWN
            table[self.released] = specified

    def _solve(self) -> bool:
        """A dense gas on the trivial root would never be seen to condense, so that fails too."""
        solved = self.whole.solve([Method.LINE_SEARCH, Method.TRANSIENT], max_iterations=30)
        return solved and not repair(filter(is_one_fluid, self.whole.parts))

    def _search(self) -> Mask:
        """Where a goal does not respond, as to the heating of a liquid that is far from boiling,
        move each setting ever further until it carries some goal across its value."""
        values = self.run.table[:, state.VALUE]
        met = np.zeros(len(self._misses()), bool)
        for setting in self.settings:
            base = values.copy()
            for direction in (1.0, -1.0):
                if (crossed := self._bracket(setting, direction, ~met)).any():
                    met |= crossed
                    break
                values[:] = base
        return met

    def _bracket(self, setting: int, direction: float, goals: Mask) -> Mask:
        start, lower, upper = self.run.table[setting, : state.ROLE]
        signs = np.sign(self._misses())

        def crossed_at(value: float) -> Mask | None:
            self.run.table[setting, state.VALUE] = value
            if not self._solve():
                sweep(self.run, Plan(passes=(2,)))
                if not self._solve():
                    return None
            return goals & (np.sign(self._misses()) != signs)

        near = start
        for far in np.clip(start + direction * max(abs(start), 1.0) * _PROBES, lower, upper):
            if far == near or self.run.is_out_of_time or (crossed := crossed_at(far)) is None:
                break
            if crossed.any():
                for _ in range(_BISECTIONS):
                    middle = (near + far) / 2
                    beyond = crossed_at(middle)
                    near, far = (near, middle) if beyond is None or beyond.any() else (middle, far)
                return crossed
            near = far
        return np.zeros_like(goals)

    def _misses(self) -> Floats:
        system, values = self.run.system, self.run.table[:, state.VALUE]
        left_out = np.setdiff1d(system.equalities, self.whole.rows)
        return np.r_[values[self.released] - self.wanted, system.residuals(values)[left_out]]


def _surplus(patch: Patch) -> Indices:
    """Specifications without which the unit is square: first those on its outlets."""
    system = patch.run.system
    incidence = system.incidence[patch.rows]
    names = {
        index: system.root.state.owner(index)[1]
        for index in np.setdiff1d(patch.variables, patch.columns)
    }
    # A product's flow is likelier to be the goal than the conditions at which it is made.
    candidates = sorted(
        (index for index, name in names.items() if not name.startswith("_")),
        key=lambda i: (owners(system)[1][i] == NOWHERE, names[i] == "P", names[i] == "T"),
    )
    chosen = patch.columns[:0]
    excess = dulmage_mendelsohn(incidence[:, patch.columns]).excess
    for candidate in candidates:
        if not excess:
            break
        left = dulmage_mendelsohn(incidence[:, np.r_[patch.columns, chosen, candidate]]).excess
        if left < excess:
            chosen, excess = np.r_[chosen, candidate], left
    return chosen
