"""Points at which to examine the equations, and their derivatives there.

A start is a poor place to judge rank: its zeros and equal values look like dependence. A random
point near it has no such accidents, but hides a dependence that needs some equations to hold, as
when fractions must sum to one. So there is a second point, which also meets the linear equations.
Every solution meets those too, so what is dependent there is dependent at any solution. Where
nonlinear balances repeat each other, only a solution will do.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.sparse import csr_array, diags_array

from flowsheet.compile.lower import postorder
from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System, joined
from flowsheet.diagnosis.properties import property_rows, with_both_phases
from flowsheet.model import state
from flowsheet.structure.blocks import block_of_row, bordered
from solvers import newton
from solvers.linear import BlockLU, Factors
from solvers.outcome import Status
from solvers.problem import Floats, Indices, Mask

_SHIFTS = 0.01, 0.03  # of a value, and the same share of _SMALL besides
_SMALL = 1e-2
_LARGE = 1e6  # a flow that has run away beyond this would drown its feed in rounding
_CANCELLED = 1e-13
_TRIAL_ITERATIONS = 30
_LARGEST_TRIAL = 5000  # equations
_CHOICES = sympy.Min, sympy.Max, sympy.Piecewise


class Point(NamedTuple):
    values: Floats
    twin: Floats
    """Another point of the same kind. What has the same value at both is constant."""
    is_reached: bool = False
    """Whether a solve came here, so that its phases and branches are no accident."""


def jacobian(system: System, values: Floats) -> csr_array:
    """The derivative of every row by every variable."""
    kernels = [(batch, batch.kernel.jacobian) for batch in system.batches]
    entries = joined([each.program(values[batch.inputs]) for batch, each in kernels], float)
    rows = joined([batch.rows[each.rows] for batch, each in kernels])
    columns = joined([batch.inputs[each.columns] for batch, each in kernels])
    return csr_array((entries, (rows, columns)), shape=(len(system.senses), system.size))


def finite_jacobian(system: System, values: Floats) -> csr_array:
    """A derivative that has no value gets a random one, which makes nothing look dependent."""
    matrix = jacobian(system, values)
    undefined = ~np.isfinite(matrix.data)
    matrix.data[undefined] = np.random.default_rng(0).uniform(1.0, 2.0, undefined.sum())
    return matrix


def jacobian_at(system: System, point: Point) -> csr_array:
    """Rows whose slopes follow from an accident of the point get random ones."""
    matrix = finite_jacobian(system, point.values)
    if not point.is_reached:
        chosen = np.repeat(property_rows(system) | _branching_rows(system), np.diff(matrix.indptr))
        slopes = np.random.default_rng(0).uniform(1.0, 2.0, chosen.sum())
        matrix.data[chosen] = slopes / np.maximum(abs(point.values[matrix.indices[chosen]]), _SMALL)
    return matrix


class ScaledFactors:
    """The factors of some rows and columns, with each variable and each equation of size 1."""

    def __init__(
        self, system: System, matrix: csr_array, values: Floats, rows: Indices, columns: Indices
    ) -> None:
        self.column_scale = np.maximum(abs(values[columns]), _SMALL)
        part = matrix[rows][:, columns] @ diags_array(self.column_scale)
        self.row_scale = abs(part).sum(axis=1)
        self.row_scale[self.row_scale == 0.0] = 1.0
        self.matrix = csr_array(diags_array(1.0 / self.row_scale) @ part)
        self.matrix.sort_indices()
        blocks = bordered(self.matrix, block_of_row(system)[rows])
        self.factors: Factors = BlockLU(self.matrix, blocks).factor(self.matrix)


def trial_points(system: System, table: Floats, rows: Indices, columns: Indices) -> Iterator[Point]:
    """A random point in `columns`, and then one that meets the linear equations among `rows`."""
    table = with_both_phases(system, table)
    values, twin = (_shifted(table[: system.size], columns, seed) for seed in (1, 2))
    point = Point(values, twin)
    yield point
    matrix = jacobian_at(system, point)
    curved = abs(matrix - jacobian(system, point.twin))[rows][:, columns].sum(axis=1) != 0.0
    linear = rows[~curved & np.isfinite(system.residuals(point.values)[rows])]
    if 0 < len(linear) < len(rows):
        scaled = ScaledFactors(system, matrix, point.values, linear, columns)
        values, twin = (_projected(system, scaled, each, linear, columns) for each in point[:2])
        yield Point(values, twin)


def solved_points(
    system: System, table: Floats, rows: Indices, columns: Indices
) -> Iterator[Point]:
    """A point that meets all of `rows`, if a short search from a random one finds it."""
    if len(rows) > _LARGEST_TRIAL or not len(columns):
        return
    blocks = bordered(system.incidence[rows][:, columns], block_of_row(system)[rows])
    problem = Subproblem(system, rows, columns, blocks)
    problem.load(table)
    values = _shifted(table[: system.size], columns, seed=1)
    problem.start = values[columns]
    for limited in (False, True):
        options = newton.Options(limited=limited, max_iterations=_TRIAL_ITERATIONS)
        outcome = newton.solve(problem, problem.lu, options)
        if outcome.status is Status.converged:
            values[columns] = outcome.point
            yield Point(values, values, is_reached=True)
            return


def _branching_rows(system: System) -> Mask:
    """The equations that make a choice, as a mixer does of its lowest pressure."""
    if "branching rows" not in system.derived:
        templates = {template for _, template in system.instances}
        found = {each: _branching([row.residual for row in each.rows]) for each in templates}
        system.derived["branching rows"] = joined([found[t] for _, t in system.instances], bool)
    return system.derived["branching rows"]


def _branching(residuals: list[Any]) -> Mask:
    branches: dict[Any, bool] = {}
    for each in postorder(residuals, branches):
        branches[each] = isinstance(each, _CHOICES) or any(branches[x] for x in each.args)
    return np.array([branches[each] for each in residuals], bool)


def _shifted(table: Floats, columns: Indices, seed: int) -> Floats:
    values = table[:, state.VALUE].copy()
    lower, upper = table[columns, state.LOWER], table[columns, state.UPPER]
    start = np.clip(np.clip(np.nan_to_num(values[columns]), -_LARGE, _LARGE), lower, upper)
    reach = np.minimum(abs(start) + _SMALL, np.where(upper > lower, upper - lower, np.inf))
    shift = reach * np.random.default_rng(seed).uniform(*_SHIFTS, len(columns))
    values[columns] = start + np.where(start + shift < upper, shift, -shift)
    return values


def _projected(
    system: System, scaled: ScaledFactors, values: Floats, rows: Indices, columns: Indices
) -> Floats:
    moved = values.copy()
    for _ in range(2):  # the second step removes the rounding of the first
        residuals = np.nan_to_num(system.residuals(moved)[rows])
        moved[columns] -= scaled.column_scale * scaled.factors.solve(residuals / scaled.row_scale)
    moved[abs(moved) < _CANCELLED * abs(values)] = 0.0
    return moved
