"""`plant.reconcile()`: each row is adjusted alone, and its worst readings are taken out in turn."""

import warnings
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.data.misfit import Misfit
from flowsheet.data.observations import Observations
from flowsheet.data.reconciliation import GrossError, ReconciledRow, Reconciliation
from flowsheet.data.records import Records
from flowsheet.data.redundancy import Redundancy
from flowsheet.errors import ModelError, SolveError
from flowsheet.model import state
from flowsheet.model.variable import Variable
from flowsheet.solve.answer import Answer
from flowsheet.solve.result import Result
from flowsheet.solve.run import Run
from flowsheet.solve.verify import verified
from flowsheet.startup.converge import start_up
from flowsheet.structure.blocks import whole_problem
from solvers import optimizer
from solvers.newton.linearization import Linearization
from solvers.outcome import Interrupted
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet


def reconcile(
    plant: "Flowsheet",
    records: Records,
    fit: Any,
    deviations: Any,
    significance: float,
    check: bool,
) -> Reconciliation:
    if not (isinstance(significance, Real) and 0 <= significance < 1):
        raise ModelError(f"significance is a probability such as 0.05, not {significance!r}.")
    observations = Observations(plant, records, fit, deviations, adjustable=True)
    with observations.borrowing():
        reconciler = _Reconciler(plant, observations, significance)
        rows = [reconciler.row(number) for number in range(len(observations.places))]
    found = Reconciliation(observations, rows, significance)
    if check and not found.converged:
        raise SolveError(found.message, found)
    for text in found.warnings:
        warnings.warn(text, stacklevel=3)
    return found


class _Solved(NamedTuple):
    result: Result
    predictions: Floats
    residuals: Floats
    redundancy: Redundancy


class _Reconciler:
    def __init__(self, plant: "Flowsheet", observations: Observations, significance: float) -> None:
        self.plant, self.observations, self.significance = plant, observations, significance
        system, table = observations.system, observations.table
        self.direct = {
            i: (system.index(variable), float(factor))
            for i, (factor, variable) in enumerate(
                column.target.as_coeff_Mul() for column in observations.columns
            )
            if isinstance(variable, Variable)
        }
        """For the readings of one variable each: its place in the state, and its multiple."""
        # As decisions, these are held by start-up and then moved by the optimiser.
        released = np.r_[[*observations.fitted.values()], observations.metered].astype(np.intp)
        table[released[table[released, state.ROLE] == state.FIXED], state.ROLE] = state.DECISION
        table[observations.input_indices, state.LOWER :] = -np.inf, np.inf, state.FIXED, state.GIVEN
        moving = system.in_equations.copy()
        moving[observations.read] = True
        self.columns = np.flatnonzero(moving & (table[: system.size, state.ROLE] != state.FIXED))
        self.blank = table.copy()

    def row(self, number: int) -> ReconciledRow:
        observations = self.observations
        readings = observations.readings[number]
        weights = np.where(np.isnan(readings), 0.0, 1 / observations.deviations[number])
        try:
            self._load(number)
            first = self._solve(readings, weights, startup=True)
            faults, last = self._eliminate(number, first, weights)
        except SolveError as failure:
            return ReconciledRow.failed(failure.result, len(readings))
        return ReconciledRow(
            last.result,
            np.where(np.isfinite(last.redundancy.errors), last.predictions, np.nan),
            last.redundancy.errors,
            first.redundancy.scores(first.residuals),
            float(first.residuals @ first.residuals),
            first.redundancy.degrees_of_freedom,
            faults,
            self.columns[last.redundancy.unobservable],
        )

    def _load(self, number: int) -> None:
        observations, table = self.observations, self.observations.table
        table[: len(self.blank)] = self.blank
        table[observations.input_indices, state.VALUE] = observations.inputs[number]
        self._start_at(observations.readings[number], state.DECISION)

    def _start_at(self, readings: Floats, role: int) -> None:
        table = self.observations.table
        for i, (index, factor) in self.direct.items():
            if table[index, state.ROLE] == role and np.isfinite(readings[i]):
                table[index, [state.VALUE, state.ORIGIN]] = readings[i] / factor, state.GIVEN
        table[self.columns, state.VALUE] = np.clip(*table[self.columns, : state.ROLE].T)

    def _eliminate(
        self, number: int, first: _Solved, weights: Floats
    ) -> tuple[list[GrossError], _Solved]:
        """A reading that cannot be told from others is taken out only while the search lasts."""
        observations, solved = self.observations, first
        readings, trusted = observations.readings[number], weights.copy()
        found = []
        while observations.is_weighted and solved.redundancy.checked.any():
            scores = solved.redundancy.scores(solved.residuals)
            worst = int(np.nanargmax(scores))
            if scores[worst] <= solved.redundancy.threshold(self.significance):
                break
            found.append((worst, solved.redundancy.alike(worst), float(scores[worst])))
            trusted[worst] = 0.0
            solved = self._solve(readings, trusted)
        faults = []
        for worst, suspects, score in found:
            names = tuple(observations.columns[i].name for i in suspects)
            size = readings[worst] - solved.predictions[worst] if len(names) == 1 else np.nan
            faults.append(GrossError(observations.places[number], names, float(size), score))
            trusted[worst] = weights[worst] * (len(names) > 1)
        if any(len(fault.suspects) > 1 for fault in faults):
            solved = self._solve(readings, trusted)
        return faults, solved

    def _solve(self, readings: Floats, weights: Floats, startup: bool = False) -> _Solved:
        run = Run(self.plant, verbose=False, callback=None)
        system = run.system

        def solve() -> Answer:
            run.require_sound(square=False)
            if startup:
                start_up(run)
                missed = system.residuals(run.table[:, state.VALUE])[system.equalities]
                if not (abs(missed) <= 1e-6).all():
                    self._start_at(readings, state.UNKNOWN)
            return verified(run, lambda: self._optimize(run, readings, weights))

        result = run.conduct(solve, check=True)
        equations = whole_problem(system, self.columns)
        misfit, z = Misfit(equations, self.observations, readings, weights), equations.start
        jacobian = equations.derivatives(z).equalities
        model = Linearization(equations.lu, z, jacobian, equations.decisions)
        moves = model.factors.null_space().rows(np.arange(len(z)))
        slopes = misfit.slopes(z) * model.variable_scale[misfit.places]
        redundancy = Redundancy(moves, misfit.places, slopes, weights)
        return _Solved(result, misfit.predictions(z), misfit.residuals(z), redundancy)

    def _optimize(self, run: Run, readings: Floats, weights: Floats) -> Answer:
        equations = whole_problem(run.system, self.columns)
        misfit = Misfit(equations, self.observations, readings, weights)
        options = replace(run.options, callback=lambda step, _: run.record(step, step.objective))
        try:
            outcome = optimizer.optimize(misfit, options)
        except Interrupted:
            raise KeyboardInterrupt from None
        run.table[self.columns, state.VALUE] = outcome.point
        # The readings, and not the equations, determine what those leave free.
        return replace(Answer.of(outcome, equations, run.system), undetermined=self.columns[:0])
