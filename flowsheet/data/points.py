"""The plant solved at each row of the data, with exact derivatives by the parameters."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flowsheet.data.observations import Observations
from flowsheet.data.stack import Stack
from flowsheet.diagnosis.specifications import unknowns
from flowsheet.errors import SolveError
from flowsheet.model import state
from flowsheet.structure.blocks import whole_problem
from solvers.newton.linearization import Linearization
from solvers.problem import Floats, Indices

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

_FIRST_TRIES = 6
_NUDGE = 1e-4  # of a parameter


class Solutions(NamedTuple):
    """For one value of the parameters. Each array has an entry for each of `rows`."""

    parameters: Floats
    rows: Indices
    points: Floats
    predictions: Floats
    slopes: Floats
    """d(predictions) / d(parameters)."""


class OperatingPoints:
    """Uses the plant's state as its workspace."""

    def __init__(self, plant: "Flowsheet", observations: Observations) -> None:
        self._plant, self._observations = plant, observations
        self._system = system = observations.system
        self._parameters = np.array(list(observations.fitted.values()), np.intp)
        table = observations.table
        # Each row holds its inputs, and a decision's bounds do not bind them.
        table[observations.input_indices, state.LOWER : state.ROLE] = -np.inf, np.inf
        held = np.r_[observations.input_indices, self._parameters]
        table[held, state.ROLE :] = state.FIXED, state.GIVEN
        self._blank = table.copy()
        self._stack = Stack(system, unknowns(system), self._parameters)
        self._is_unknown = np.isin(observations.read, self._stack.unknowns)
        self._wanted = np.searchsorted(self._stack.unknowns, observations.read[self._is_unknown])
        self._is_regular = True
        self.failures: dict[int, SolveError] = {}
        """Why each row that has no solution has none."""

    def begin(self, parameters: Floats, rows: Indices) -> Solutions | None:
        """Solve these rows from nothing, without those that fail. None if the first tries do."""
        tries = np.unique(np.linspace(0, len(rows) - 1, _FIRST_TRIES).astype(int))
        for row in rows[tries]:
            point = self._loaded(
                self._blank[None, : self._system.size, state.VALUE], parameters, [row]
            )
            if self._simulate(point[0], row, warm=False) is not None:
                points = self._loaded(np.repeat(point, len(rows), axis=0), parameters, rows)
                return self._solve(parameters, rows, points, forgiving=True, verified=True)
        return None

    def move(
        self, start: Solutions, parameters: Floats, verified: bool = False
    ) -> Solutions | None:
        """Solve for other parameters from the solutions in hand. None if any row fails."""
        points = self._loaded(start.points, parameters, start.rows)
        return self._solve(parameters, start.rows, points, forgiving=False, verified=verified)

    def _loaded(self, points: Floats, parameters: Floats, rows: Indices | list[int]) -> Floats:
        points = points.copy()
        points[:, self._observations.input_indices] = self._observations.inputs[rows]
        points[:, self._parameters] = parameters
        return points

    def _solve(
        self, parameters: Floats, rows: Indices, starts: Floats, forgiving: bool, verified: bool
    ) -> Solutions | None:
        """`verified` has the units judge each point, as they do after any simulation."""
        observations, points = self._observations, starts.copy()
        solved = np.zeros(len(rows), bool)
        tangents = np.zeros((len(rows), len(self._wanted), len(parameters)))
        if self._is_regular:
            solved, tangents = self._stack.solve(points, self._wanted)
        points[~solved] = starts[~solved]
        for i, row in enumerate(rows):
            if solved[i] and not (verified and self._is_rejected(points[i])):
                continue
            tangent = self._simulate(points[i], row, warm=True)
            solved[i] = tangent is not None
            if tangent is not None:
                is_exact = np.isfinite(tangent).all()
                tangents[i] = tangent if is_exact else self._differences(points[i], row)
            elif not forgiving:
                return None
        moves = np.zeros((len(rows), len(observations.read), len(parameters)))
        moves[:, self._is_unknown] = tangents
        moves += observations.read[:, None] == self._parameters
        predictions, slopes = observations.predictions(points), observations.slopes(points) @ moves
        kept = (each[solved] for each in (points, predictions, slopes))
        return Solutions(parameters, rows[solved], *kept) if solved.any() else None

    def _differences(self, point: Floats, row: int) -> Floats:
        """The tangent where its formula is undefined, as that of xⁿ by n is at x = 0."""
        wanted = self._stack.unknowns[self._wanted]
        tangent = np.full((len(wanted), len(self._parameters)), np.nan)
        for k, index in enumerate(self._parameters):
            step, nudged = _NUDGE * (abs(point[index]) or 1.0), point.copy()
            step *= 1 if point[index] + step <= self._blank[index, state.UPPER] else -1
            nudged[index] += step
            if self._simulate(nudged, row, warm=True) is not None:
                tangent[:, k] = (nudged - point)[wanted] / step
        return tangent

    def _is_rejected(self, point: Floats) -> bool:
        hooks = self._system.hooks("verify").values()
        if hooks:
            self._observations.table[: len(point), state.VALUE] = point
        return any(list(hook() or ()) for hook in hooks)

    def _simulate(self, point: Floats, row: int, warm: bool) -> Floats | None:
        """Solve one point in place, with all of start-up to fall back on. Gives its tangent."""
        table, columns = self._observations.table, self._stack.unknowns
        table[: len(self._blank)] = self._blank
        table[: len(point), state.VALUE] = point
        if warm:
            table[columns, state.ORIGIN] = state.SOLVED
        try:
            self._plant.simulate()
        except SolveError as failure:
            self.failures[int(row)] = failure
            return None
        self.failures.pop(int(row), None)
        point[:] = self._observations.table[: len(point), state.VALUE]
        problem = whole_problem(self._system, columns)
        z, pushes = problem.start, self._stack.pushes(point[None])[0]
        jacobian = problem.derivatives(z).equalities
        if not np.isfinite(jacobian.data).all():
            return np.full((len(self._wanted), len(self._parameters)), np.nan)
        model = Linearization(problem.lu, z, jacobian, problem.decisions)
        if not warm:
            self._is_regular = not (len(model.factors.free) or len(model.factors.redundant))
        # A start within the tolerance is not moved, which would hide a small change of parameters.
        polished = z + model.step(problem.values(z).equalities)
        point[columns] = np.clip(polished, problem.lower, problem.upper)
        return np.column_stack([model.step(each)[self._wanted] for each in pushes.T])
