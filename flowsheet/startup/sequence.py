"""Passes through the plant in the order of flow, solving each unit alone from its inlets."""

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System, joined
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.solve.run import Run
from flowsheet.startup.guesses import assign
from flowsheet.structure.order import flow_order, unit_graph
from solvers import newton
from solvers.outcome import Status
from solvers.problem import Blocks, Indices


class Sequence:
    def __init__(self, run: Run) -> None:
        self.run = run
        system = run.system
        units = _solved_alone(system.root)
        numbers = {instance.part: number for number, instance in enumerate(system.instances)}
        self.groups = [
            [_Step(run, units[number], numbers) for number in group]
            for group in flow_order(unit_graph(units))
        ]
        for inlet in system.parts:  # those of composite units, which no step covers
            if inlet.is_inlet and inlet.parent not in units and (hook := inlet.hook("guess")):
                assign(hook() or ())

    def sweep(self, passes: int) -> None:
        for group in self.groups:
            for _ in range(passes if len(group) > 1 else 1):
                for step in group:
                    step.solve()


def _solved_alone(parent: Part) -> list[Part]:
    """Units with no units within them, and those that guess their own insides."""
    found = []
    for unit in parent.children.values():
        if unit.port is None:
            found += ([] if unit.hook("guess") else _solved_alone(unit)) or [unit]
    return found


def _indices(part: Part, name: str) -> Indices:
    return part.offset(name) + np.arange(part.size(name))


class _Step:
    def __init__(self, run: Run, unit: Part, numbers: dict[Part, int]) -> None:
        self.run, self.unit = run, unit
        system: System = run.system
        self.parts = [part for part in unit.walk() if part.source is None]
        instances = [numbers[part] for part in self.parts if part in numbers]
        rows = joined([np.arange(*system.first_rows[n : n + 2]) for n in instances])
        rows = rows[system.senses[rows] == 0]
        own = joined([_indices(part, name) for part in self.parts for name in part.declared])
        own = own[run.table[own, state.ROLE] == state.UNKNOWN]
        columns = np.intersect1d(own, system.incidence[rows].indices)
        self.problem = Subproblem(system, rows, columns, Blocks.single(len(rows), len(columns)))
        self.visited = False

    def solve(self) -> None:
        run, problem = self.run, self.problem
        if self.visited and self._newton():
            return
        self.visited = True
        self._guess()
        start = run.table[problem.columns, state.VALUE]
        if not self._newton():
            run.table[problem.columns, state.VALUE] = start
            self._newton(limited=True)

    def _guess(self) -> None:
        table = self.run.table
        ports = [part for part in self.unit.children.values() if part.port is not None]
        inlets = [port.origin for port in ports if port.is_inlet]
        known = [
            inlet
            for inlet in inlets
            if any(table[first, state.ORIGIN] >= state.GIVEN for first in inlet.offsets.values())
        ]
        for inlet in inlets:
            if inlet in self.parts and (hook := inlet.hook("guess")):
                assign(hook() or ())
        for part in self.parts:
            like = [each for each in known if isinstance(each.node, type(part.node))]
            if like and not part.is_inlet:
                shared = [name for name in part.declared if name in like[0].declared]
                assign((part.variable(name), like[0].variable(name).value) for name in shared)
        for part in self.parts:
            if not part.is_inlet and (hook := part.hook("guess")):
                assign(hook() or ())

    def _newton(self, limited: bool = False) -> bool:
        run, problem = self.run, self.problem
        problem.load(run.table)
        options = newton.Options(limited=limited, tolerance=1e-7, time_limit=run.time_left)
        outcome = newton.solve(problem, problem.lu, options)
        run.startup_iterations += outcome.iterations
        run.table[problem.columns, state.VALUE] = outcome.point
        run.table[problem.columns, state.ORIGIN] = state.SOLVED
        return outcome.status is Status.converged
