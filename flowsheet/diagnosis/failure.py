"""Explains a solve that did not converge."""

from collections import defaultdict

import numpy as np
import sympy

from flowsheet.compile.lower import subexpressions
from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.diagnosis.circulation import accumulations
from flowsheet.diagnosis.dimensions import dimension_faults
from flowsheet.diagnosis.layout import NO_UNIT, Layout
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.points import ScaledFactors, finite_jacobian
from flowsheet.diagnosis.properties import stream_rows
from flowsheet.diagnosis.singular import drifts, singularities
from flowsheet.diagnosis.suspects import to_unfix
from flowsheet.diagnosis.undefined import undefined
from flowsheet.errors import listing
from flowsheet.model import state
from flowsheet.solve.answer import Answer
from solvers.outcome import Status
from solvers.problem import Floats, Indices

_MOST_UNITS, _MOST_PER_UNIT = 3, 3
_TELLING = 1e-3  # of the worst relative error
_MET = 1e-9
_DUST = 1e-15  # what rounding leaves in a variable that should be zero
_PROMISED = 1e-6  # the violation that `converged` allows, however large the terms
_RUNNING_AWAY = 1e-3  # of the largest value
_CORNERED = (sympy.Abs, sympy.Min, sympy.Max, sympy.Piecewise)
_OPENINGS = {
    Status.infeasible: "No point near here meets all the equations, constraints and bounds.",
    Status.unbounded: "The objective improves without limit.",
    Status.stalled: "The solver could make no more progress.",
    Status.iteration_limit: "The solve ran out of iterations.",
    Status.time_limit: "The solve ran out of time.",
    Status.interrupted: "The solve was interrupted.",
    Status.evaluation_error: "An equation or its derivative has no value here.",
}
_REMEDIES = {
    Status.infeasible: "Relax one of these, or give start values nearer the answer.",
    Status.iteration_limit: "Raise max_iterations, or give start values nearer the answer.",
    Status.time_limit: "Raise time_limit, or give start values nearer the answer.",
    Status.stalled: "Check that these can be met, or give start values nearer the answer.",
}


def explain(system: System, answer: Answer, table: Floats, residuals: Floats) -> list[str]:
    """A few sentences on why the solve ended where `table` stands, and what to do."""
    lines = [_OPENINGS[answer.status], *answer.remarks]
    if answer.remarks or answer.status is Status.interrupted:
        return lines
    with np.errstate(all="ignore"):
        return lines + _Failure(system, answer, table, residuals).reasons()


class _Failure:
    def __init__(self, system: System, answer: Answer, table: Floats, residuals: Floats) -> None:
        self.system, self.answer, self.table, self.residuals = system, answer, table, residuals
        self.names, self.layout = Names.of(system), Layout.of(system)
        self.values, self.roles = table[: system.size, [state.VALUE, state.ROLE]].T
        self.moving = (
            system.used & (self.roles != state.FIXED)
            if answer.optimized
            else system.in_equations & (self.roles == state.UNKNOWN)
        )

    def reasons(self) -> list[str]:
        system, answer = self.system, self.answer
        if answer.status is Status.unbounded:
            return self._runaways()
        if answer.status is Status.time_limit:
            return self._symptoms()
        considered = answer.enforced(system) | ((system.senses == OBJECTIVE) & answer.optimized)
        found = undefined(system, self.table, considered, self.moving)
        lines = [each.message for each in found]
        if not (found and (found[0].in_value or answer.status is Status.evaluation_error)):
            testimony = self._testimony()
            lines += testimony + (self._causes(bool(testimony)) or self._symptoms())
        return lines + dimension_faults(system)

    def _causes(self, explained: bool) -> list[str]:
        """Faults of the model, beside which the place where the solver stopped says little.

        A unit that has `explained` its trouble, a dry column say, is singular as a result of it.
        """
        columns = np.flatnonzero(self.moving & self.system.in_equations)
        found = singularities(self.system, self.table, columns, square=not self.answer.optimized)
        causes = [] if explained and not found.builds_up else found.contradictions
        causes += [] if explained else found.ambiguities
        if not found.builds_up:
            causes += [text for _, text in accumulations(self.system, self.table, self.residuals)]
        return causes or drifts(self.system, self.table, columns)

    def _testimony(self) -> list[str]:
        """What units' `explain` methods say, with the plant put for a moment where it stopped."""
        if any(map(self.names.is_constraint, self.answer.conflicting_rows.tolist())):
            return []  # the optimiser has bent the units to meet it, which is not their fault
        live = self.system.root.state.table[: len(self.table)]
        present, lines = live.copy(), []
        try:
            live[:] = self.table
            for part, hook in self.system.hooks("explain").items():
                try:
                    said = hook() or ()
                    texts = [said] if isinstance(said, str) else list(said)
                except Exception as error:  # the rest of the diagnosis is still worth having
                    texts = [f"its explain() raised {error!r}."]
                lines += [f"{part.path}: {text}" for text in texts]
        finally:
            live[:] = present
        return lines[:_MOST_UNITS]

    def _runaways(self) -> list[str]:
        indices = np.array(self.names.shown(np.flatnonzero(self.moving).tolist()), np.intp)
        sizes = abs(self.values[indices])
        ranked = indices[np.argsort(-sizes)][
            : (sizes >= _RUNNING_AWAY * sizes.max(initial=0)).sum()
        ]
        ranked = ranked[np.argsort(self.roles[ranked] != state.DECISION, kind="stable")]
        settings = [self.names.setting(index, self.table) for index in ranked.tolist()]
        return [f"Bound the variables that run away: {listing(settings)}."] if settings else []

    def _symptoms(self) -> list[str]:
        rows, notes = self._worst_rows()
        names, layout, bounds = self.names, self.layout, self.answer.blocking_bounds
        decisions = self._decisions_held_back(rows[self.system.senses[rows] != 0][:_MOST_PER_UNIT])
        bounds = np.r_[decisions, bounds[~np.isin(bounds, decisions)]]
        heading = "In conflict" if len(self.answer.conflicting_rows) else "Furthest from holding"
        lines = self._by_unit(heading, layout.of_row[rows], notes)
        shown = names.shown(bounds.tolist())
        lines += self._by_unit(
            "Bounds in the way", layout.of_variable[shown], [self._bound(each) for each in shown]
        )
        if specifications := self._specifications(rows, bounds):
            lines.append(f"Specified there: {specifications}.")
        status = self.answer.status
        if not lines and status in (Status.infeasible, Status.stalled):
            return ["Try other start values, or a looser tolerance.", *self._corners()]
        return [*lines, _REMEDIES[status]] if status in _REMEDIES else lines

    def _corners(self) -> list[str]:
        """An optimum on a corner has no zero slope, so a solver stalls there with all else met."""
        found = [
            part.path_of(row.name)
            for template, part in {
                each.template: each.part for each in self.system.instances
            }.items()
            if part.port is None
            for row in template.rows
            if any(isinstance(each, _CORNERED) for each in subexpressions([row.residual]))
        ]
        advice = (
            f"The answer may lie on a corner of Abs, Min, Max or Piecewise, in "
            f"{listing(found, 3)}. If so, replace Max(a, b) by a variable t with t >= a and t >= b."
        )
        return [advice] if found else []

    def _decisions_held_back(self, inequalities: Indices) -> Indices:
        """Those on a bound beyond which these would be nearer to holding, as the plant responds."""
        system = self.system
        value, lower, upper = self.table[: system.size, : state.ROLE].T
        outward = (value >= upper).astype(float) - (value <= lower)
        stopped = np.flatnonzero(self.moving & (self.roles == state.DECISION) & (outward != 0.0))
        if not (len(stopped) and len(inequalities)):
            return stopped[:0]
        matrix, rows = finite_jacobian(system, value), system.equalities
        gains = system.senses[inequalities, None] * matrix[inequalities].toarray()
        columns = np.flatnonzero(system.in_equations & (self.roles == state.UNKNOWN))
        if len(columns):
            scaled = ScaledFactors(system, matrix, value, rows, columns)
            weights = scaled.factors.solve_transposed((gains[:, columns] * scaled.column_scale).T)
            gains -= (weights.T / scaled.row_scale) @ matrix[rows]
        reach = outward * np.where(np.isfinite(upper - lower), upper - lower, abs(value) + 1.0)
        needed = abs(self.residuals[inequalities, None])
        return stopped[(gains[:, stopped] * reach[stopped] > _TELLING * needed).any(axis=0)]

    def _specifications(self, rows: Indices, bounds: Indices) -> str:
        """What the user asked of the worst equations, and of the unit where the trouble is."""
        system, layout = self.system, self.layout
        units = np.r_[layout.of_row[rows[:1]], layout.of_variable[bounds[:1]]]
        near = np.isin(layout.of_variable, units[units != NO_UNIT]) & system.used
        own = np.flatnonzero((layout.of_row == NO_UNIT) & self.answer.enforced(system))
        own = own[(system.senses[own] == 0) & (system.incidence[own] @ near)]
        near &= self.table[: len(near), state.ORIGIN] == state.GIVEN
        near[system.incidence[rows[:_MOST_PER_UNIT]].indices] = True
        return to_unfix(system, self.table, np.flatnonzero(near & ~self.moving), own)

    def _worst_rows(self) -> tuple[Indices, list[str]]:
        """Judged against the size of their terms: a watt is nothing, and a mole fraction much."""
        system = self.system
        violations = np.where(self.answer.enforced(system), system.violations(self.residuals), 0.0)
        slopes = abs(finite_jacobian(system, self.values))
        shares = np.nan_to_num(violations / np.maximum(slopes @ abs(self.values), violations))
        shares[violations <= np.minimum(_DUST * slopes.sum(axis=1), _MET)] = 0.0
        rows = self.answer.conflicting_rows
        if not len(rows):
            telling = shares > _TELLING * shares.max(initial=0.0)
            rows = np.flatnonzero(telling & ((shares > _MET) | (violations > _PROMISED)))
            rows = rows[np.lexsort((-violations[rows], -shares[rows]))]
        # A vanished flow is off by much of nothing, and a stream's state only follows its unit's.
        rows = rows[np.lexsort((stream_rows(system)[rows], violations[rows] <= _MET))]
        return rows, [
            f"{self.names.row(row)} is off by {violations[row]:.3g}"
            + (f" ({100 * shares[row]:.2g}% of its terms)" if 0 < shares[row] < 0.995 else "")
            for row in rows.tolist()
        ]

    def _bound(self, index: int) -> str:
        value, lower, upper = self.table[index, : state.ROLE]
        side, bound = ("lower", lower) if value - lower <= upper - value else ("upper", upper)
        amount = self.names.amount(index, bound)
        return f"{self.names.variable(index)} presses on its {side} bound, {amount}"

    def _by_unit(self, heading: str, units: Indices, notes: list[str]) -> list[str]:
        grouped: defaultdict[int, list[str]] = defaultdict(list)
        for unit, note in zip(units.tolist(), notes, strict=True):
            grouped[unit].append(note)
        lines = [
            f"  {listing(each, _MOST_PER_UNIT * (2 if unit == NO_UNIT else 1))}"
            for unit, each in grouped.items()
        ]
        if (more := len(lines) - _MOST_UNITS) > 0:
            lines[_MOST_UNITS:] = [f"  and others in {more:,} more units"]
        return [f"{heading}:", *lines] if lines else []
