"""A part of the plant, solved with all the rest held."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System, joined
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.solve.run import Run
from flowsheet.startup.attempt import Method, attempt, error_of
from flowsheet.startup.continuation import follow
from flowsheet.structure.blocks import block_of_row, bordered
from flowsheet.structure.inlets import NOWHERE, owners
from solvers.outcome import Status
from solvers.problem import Indices

_TOLERANCE = 1e-8


class Patch:
    """The equations of some units, in the unknowns of those units and their outlets."""

    def __init__(self, run: Run, units: Sequence[Part]) -> None:
        self.run = run
        self.parts = [part for unit in units for part in unit.walk() if part.source is None]
        self.settings: Indices = np.empty(0, np.intp)
        """The variables to hold, if the equations leave some free."""

    @cached_property
    def rows(self) -> Indices:
        system = self.run.system
        numbers = _instance_numbers(system)
        spans = [system.first_rows[numbers[p] :][:2] for p in self.parts if p in numbers]
        rows = joined([np.arange(*span) for span in spans])
        return rows[system.senses[rows] == 0]

    @cached_property
    def variables(self) -> Indices:
        """Its own variables that its equations hold, specified or not."""
        return np.intersect1d(
            _variables_of(self.parts), self.run.system.incidence[self.rows].indices
        )

    @cached_property
    def columns(self) -> Indices:
        return self.variables[self.run.table[self.variables, state.ROLE] == state.UNKNOWN]

    @cached_property
    def problem(self) -> Subproblem:
        system, rows = self.run.system, self.rows
        blocks = bordered(system.incidence[rows][:, self.columns], block_of_row(system)[rows])
        return Subproblem(system, rows, self.columns, blocks)

    @property
    def freedom(self) -> int:
        """Not 0 if a specification is placed outside the patch whose variable it decides."""
        return len(self.columns) - len(self.rows)

    @property
    def is_solved_before(self) -> bool:
        origins = self.run.table[self.columns, state.ORIGIN]
        return bool((origins >= state.GIVEN).all() and (origins == state.SOLVED).any())

    def solve(self, methods: Iterable[Method], keep_best: bool = False, **options: int) -> bool:
        """Try each method from the present point, to which it returns unless one converges."""
        run, columns = self.run, self.columns
        best = start = run.table[columns, state.VALUE]
        least = np.inf
        for method in methods:
            hold = self._hold()
            outcome = attempt(run, self.problem, method, hold, tolerance=_TOLERANCE, **options)
            if self.freedom > 0 and len(outcome.undetermined) == self.freedom:
                self.settings = columns[outcome.undetermined]
            if outcome.status is Status.converged:
                self.mark()
                return True
            if keep_best and error_of(outcome) < least:
                best, least = outcome.point, error_of(outcome)
            run.table[columns, state.VALUE] = start
        run.table[columns, state.VALUE] = best
        return False

    def follow(self) -> bool:
        """Solve by continuation, which is surer from afar, and else by letting it settle."""
        start = self.run.table[self.columns, state.VALUE]
        arrived = follow(self.run, self.problem, hold=self._hold())
        if self.solve([Method.LINE_SEARCH if arrived else Method.TRANSIENT]):
            return True
        self.run.table[self.columns, state.VALUE] = start
        return self.solve([Method.TRANSIENT])

    def sides(self, outlets: Sequence[Part], inlets: Sequence[Part]) -> dict[Part, Part]:
        """The inlet of each outlet, if its equations pair them all off as an exchanger's do."""
        if len(outlets) != len(inlets) or len(inlets) < 2:
            return {}
        incidence = self.run.system.incidence[self.rows]
        leaves, enters = (
            np.array([incidence[:, _variables_of([s])].count_nonzero(axis=1) > 0 for s in streams])
            for streams in (outlets, inlets)
        )
        plain = (leaves.sum(axis=0) == 1) & (enters.sum(axis=0) == 1)
        links = leaves[:, plain] @ enters[:, plain].T
        if (links.sum(axis=0) != 1).any() or (links.sum(axis=1) != 1).any():
            return {}
        return {outlet: inlets[row.argmax()] for outlet, row in zip(outlets, links, strict=True)}

    def mark(self) -> None:
        """Note that its unknowns have values, which a later guess may replace."""
        self.run.table[self.columns, state.ORIGIN] = state.SOLVED

    def _hold(self) -> Indices | None:
        """Where there is freedom, a duty or a split is held and the streams follow."""
        if self.freedom <= 0:
            return None
        if len(self.settings):
            return np.searchsorted(self.columns, self.settings)
        return np.flatnonzero(owners(self.run.system)[1][self.columns] == NOWHERE)


def _variables_of(parts: Sequence[Part]) -> Indices:
    return joined([p.offset(name) + np.arange(p.size(name)) for p in parts for name in p.declared])


def _instance_numbers(system: System) -> dict[Part, int]:
    if "instance numbers" not in system.derived:
        numbers = {part: number for number, (part, _) in enumerate(system.instances)}
        system.derived["instance numbers"] = numbers
    return system.derived["instance numbers"]
