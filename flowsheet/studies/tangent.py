"""How a solution moves with the variables that were held, by the implicit function theorem.

For a change dp in them, any move that keeps the equations is d = q + Z u, where J q = −∂g/∂p dp
and Z spans J's null space. After a simulation Z is empty. After an optimisation u keeps the active
limits N, and makes the Lagrangian, with Hessian C, stationary along what is left (Fiacco, 1976):

    N d = −∂h/∂p dp,    Yᵀ Zᵀ (C d + ∂²L/∂z∂p dp) = 0,    with Y spanning the null space of N Z.

J is factored once. All else is back-solves and dense algebra in the decisions, in scaled variables.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowsheet.compile.problem import Subproblem
from flowsheet.compile.system import System
from flowsheet.errors import ModelError, listing
from flowsheet.model import state
from flowsheet.structure.blocks import whole_problem
from solvers.optimizer.linearization import Partitioner
from solvers.optimizer.points import Evaluator, largest
from solvers.problem import Blocks, Floats, Indices, Mask

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_NEAR = 1e-6
"""A scaled gap, force or mismatch below this is none."""
_SINGULAR = 1e-9
_KINK = 1e-4  # the least change of a scaled slope that counts as one


class Tangent:
    def __init__(self, result: "Result") -> None:
        system, table, answer = result._system, result._table, result._answer
        self._system, self._optimized = system, answer.optimized
        direction = int(answer.optimized)
        roles = table[: system.size, state.ROLE]  # as they were, whatever the plant's are now
        solved = system.in_equations & (roles == state.UNKNOWN)
        self._columns = np.flatnonzero(
            system.used & (roles != state.FIXED) if direction else solved
        )
        problem = whole_problem(system, self._columns, direction)
        problem.load(table)
        evaluator = Evaluator(problem)
        point = evaluator.point(evaluator.trial(problem.start))
        if point is None:
            raise ModelError(
                "an equation has no derivative at the solution, so it has none either."
            )
        partitioner = Partitioner(problem, point)
        self._model = model = partitioner.linearize(point)
        partitioner.improve(model)

        everything = _in_all_variables(system)
        self._values = values = table[: system.size, state.VALUE]
        everything.load(table)
        _, equalities, inequalities = everything.derivatives(values)
        self._equalities = (diags_array(1 / model.equality_size) @ equalities).tocsc()
        if answer.row_multipliers is None or answer.bound_multipliers is None:
            self._optimized = False
            return
        self._inequalities = (diags_array(1 / model.inequality_size) @ inequalities).tocsc()
        # These multipliers are those of the objective as written, so a maximum needs no sign.
        rows = system.inequalities
        of_inequalities = answer.row_multipliers[rows] * system.senses[rows] * model.inequality_size
        forces = np.r_[of_inequalities, answer.bound_multipliers[self._columns] * model.size]
        # Where the gradient vanishes, only the curvature tells a force from rounding.
        bends = problem.hessian(point.z, 1.0, 0 * model.equality_size, 0 * model.inequality_size)
        bend = largest(bends.diagonal() * model.size**2)
        scale = max(largest(model.gradient), 1e-4 * bend) or 1.0
        self._find_active(forces, scale, problem.lower < problem.upper)
        weights = model.multipliers(model.gradient, forces)
        hessian = everything.hessian(values, 1.0, weights.equalities, weights.inequalities)
        self._mixed = (diags_array(model.size) @ hessian[self._columns]).tocsc()
        self._hessian = csr_array(self._mixed[:, self._columns] @ diags_array(model.size))
        self._reduce()

    def _find_active(self, forces: Floats, scale: float, loose: Mask) -> None:
        """Sort the limits that are reached into those that bind and those that only touch."""
        model = self._model
        gaps = np.minimum(-model.low, model.high)
        pinned = np.r_[np.zeros(model.inequalities, bool), ~loose]
        reached = np.flatnonzero((gaps <= _NEAR) | (abs(forces) > gaps * scale + _NEAR * scale))
        rows = model.reduced_rows(reached)
        lengths = np.linalg.norm(rows, axis=1)
        # The equations alone hold some there, such as the flow of a component that is absent.
        implied = lengths <= _SINGULAR
        forces[reached[implied]] = 0.0
        binding = abs(forces[reached]) * lengths > 1e-2 * _NEAR * scale
        binding = (binding | pinned[reached]) & ~implied
        self._active, self._lengths = reached[binding], lengths[binding, None]
        self._normals = rows[binding] / self._lengths
        # A trace is near zero too, but it is far from there in terms of the decisions.
        touching = ~binding & ~implied & (gaps[reached] <= _NEAR * lengths)
        self._touching, self._implied = reached[touching], reached[implied]

    def _reduce(self) -> None:
        null_space = self._model.null_space
        left, sizes, right = np.linalg.svd(self._normals)
        rank = int((sizes > _SINGULAR).sum())
        self._dependent = self._active[abs(left[:, rank:]).max(axis=1, initial=0.0) > _NEAR]
        self._onto_limits = (right[:rank].T / sizes[:rank]) @ left[:, :rank].T
        along = right[rank:].T
        projected = null_space.project(self._hessian)
        curvatures, directions = np.linalg.eigh(along.T @ projected @ along)
        scale = max(largest(projected), largest(self._model.gradient))
        curved = abs(curvatures) > 1e-3 * _SINGULAR * scale
        self._curved, self._curvatures = along @ directions[:, curved], curvatures[curved, None]
        self._flat = along @ directions[:, ~curved]

    def slopes(self, gradients: csr_array, held: Indices, doubts: list[str]) -> Floats:
        """d(outputs)/d(held), from the outputs' partial derivatives. Doubts are appended."""
        model, system = self._model, self._system
        pushed = -self._equalities[:, held].toarray()
        with np.errstate(all="ignore"):
            move = model.factors.solve(pushed)
            if self._optimized:
                move = self._stay_optimal(move, held, doubts)
            reach = np.maximum(abs(move).max(0, initial=0.0), abs(pushed).max(0, initial=0.0))
            broken = (abs(model.jacobian @ move - pushed) > _NEAR * reach).any(axis=1)
            by_columns = csr_array(gradients[:, self._columns] @ diags_array(model.size))
            slopes = by_columns @ move + gradients[:, held].toarray()
        if broken.any():
            names = [system.row_path(row) for row in system.equalities[broken]]
            doubts.append(
                f"The solution is degenerate: {listing(names)} repeats other equations here, and "
                "cannot follow the change. These derivatives ignore it."
            )
        if not np.isfinite(slopes).all():
            doubts.append("Some derivatives are undefined at the solution.")
        self._doubt_uniqueness(by_columns, doubts)
        self._doubt_smoothness(move, held, doubts)
        return slopes

    def _stay_optimal(self, move: Floats, held: Indices, doubts: list[str]) -> Floats:
        model, null_space = self._model, self._model.null_space
        direct = self._inequalities[:, held].toarray()

        def shifts(move: Floats) -> Floats:
            return np.vstack([model.normals @ move + direct, move])

        excess = shifts(move)[self._active] / self._lengths
        move = move - null_space.times(self._onto_limits @ excess)
        slope = null_space.transposed_times(self._hessian @ move + self._mixed[:, held].toarray())
        move = move - null_space.times(self._curved @ (self._curved.T @ slope / self._curvatures))

        shifted = abs(shifts(move))
        moving = shifted[self._implied] > _NEAR * shifted.max(axis=0, initial=0.0)
        # A bound that the equations imply is ordinary, unless this change would cross it.
        doubtful = moving.any(axis=1) | (self._implied < model.inequalities)
        if len(limits := np.r_[self._touching, self._dependent, self._implied[doubtful]]):
            doubts.append(
                f"The active set is degenerate: {listing(self._names(limits))} "
                f"{'is' if len(limits) == 1 else 'are'} at a limit with no multiplier, or with no "
                "unique one. The derivatives may hold for a change in one direction only."
            )
        return move

    def _doubt_uniqueness(self, gradients: csr_array, doubts: list[str]) -> None:
        """Outputs that change along a direction which nothing determines have no derivative."""
        model = self._model
        loose = self._flat if self._optimized else np.eye(len(model.factors.free))
        if not loose.size:
            return
        directions = model.null_space.times(loose)
        noise = _NEAR * np.outer(abs(gradients).sum(axis=1), abs(directions).max(axis=0))
        if (abs(gradients @ directions) > noise).any():
            leaders = np.unique(self._columns[abs(directions).argmax(axis=0)])
            names = [self._system.variable_path(index) for index in leaders]
            doubts.append(
                f"The solution is degenerate: it is not unique, since {listing(names)} can move "
                "freely. These derivatives are those of one choice."
            )

    def _doubt_smoothness(self, move: Floats, held: Indices, doubts: list[str]) -> None:
        """Across a kink, a second difference shrinks with the step and not with its square."""
        model, system, values = self._model, self._system, self._values
        with np.errstate(all="ignore"):
            relative = np.where(values[held] == 0, 0.0, 1 / abs(values[held]))
            reach = np.maximum(abs(move).max(axis=0, initial=0.0), relative)
            # Unequal shares, so that changes which each leave a tie do not keep it together.
            shares = _NEAR * np.linspace(1.0, 0.5, len(held)) / np.where(reach > 0, reach, 1.0)
            step = np.bincount(held, shares, len(values))
            step[self._columns] = model.size * (move @ shares)
            sums = [
                system.residuals(values + part * step) + system.residuals(values - part * step)
                for part in (1.0, 0.25, 0.0)
            ]
            wide, narrow = abs(sums[:2] - sums[2])[:, system.equalities] / model.equality_size
            kinked = (wide > _KINK * _NEAR) & (narrow > wide / 8)
        if kinked.any():
            names = [system.row_path(row) for row in system.equalities[kinked]]
            doubts.append(
                f"The solution is degenerate: it lies on a kink of {listing(names)}, so the "
                "derivatives may differ for a rise and a fall."
            )

    def _names(self, limits: Indices) -> list[str]:
        system, count = self._system, self._model.inequalities
        return [
            system.row_path(system.inequalities[limit])
            if limit < count
            else system.variable_path(self._columns[limit - count])
            for limit in limits
        ]


def _in_all_variables(system: System) -> Subproblem:
    """The system with nothing held, for its derivatives by what was."""
    if "in all variables" not in system.derived:
        rows, columns = system.equalities, np.arange(system.size)
        blocks = Blocks.single(len(rows), len(columns))
        system.derived["in all variables"] = Subproblem(system, rows, columns, blocks, 1)
    return system.derived["in all variables"]
