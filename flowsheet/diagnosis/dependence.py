"""The null spaces of the equations' Jacobian J at one point.

A y with yᵀJ = 0 is a *tie*: a sum of equations from which every unknown has dropped out. What is
left is a relation among the specifications, which therefore compete, or nothing, and then one of
the equations repeats the others. A d with J d = 0 moves variables that the equations leave free.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.system import System
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.points import Point, ScaledFactors, jacobian_at
from solvers.problem import Floats, Indices, Mask

_MOST_LINKS = 20
_MOST_TIES = 100  # each costs a solve, and no message lists more
_NOISE = 1e-10  # of a null vector's largest entry
_SHARE = 1e-4
CANCELLED = 1e-7
"""A sum is nothing if it is below this share of its terms."""
_NO_GAP = 1e-12  # the same for residuals, where a small feed must show beside a large recycle


@dataclass(frozen=True)
class Tie:
    rows: Indices
    weights: Floats
    specifications: Indices
    """The held variables that the sum depends on."""
    effects: Floats
    """Its derivatives by them."""
    gap: float
    """The sum of the residuals: 0 if the equations agree, and NaN if that varies with the point."""

    @property
    def contradicts(self) -> bool:
        return abs(self.gap) > 0.0


class Dependence:
    def __init__(self, system: System, point: Point, rows: Indices, columns: Indices) -> None:
        self.system, self.point, self.rows, self.columns = system, point, rows, columns
        self.jacobian = jacobian_at(system, point)
        self._scaled = ScaledFactors(system, self.jacobian, point.values, rows, columns)
        self.redundant = len(self._scaled.factors.redundant)
        self.free = len(self._scaled.factors.free)

    @cached_property
    def ties(self) -> list[Tie]:
        """One for each redundant equation, or for the first of very many."""
        scaled = self._scaled
        redundant = scaled.factors.redundant[:_MOST_TIES]
        if not len(redundant):
            return []
        null = -scaled.factors.solve_transposed(scaled.matrix[redundant].T.toarray())
        null[redundant, np.arange(len(redundant))] = 1.0
        return [self._tie(vector / abs(vector).max()) for vector in null.T]

    @cached_property
    def moving(self) -> Indices:
        """The variables that can move while the equations go on holding."""
        factors = self._scaled.factors
        direction = np.zeros(len(self.columns))
        direction[factors.free] = np.random.default_rng(0).uniform(1.0, 2.0, self.free)
        direction -= factors.solve(self._scaled.matrix @ direction)
        moves = _support(direction, self._scaled.matrix)
        moves[factors.free] = True
        return self.columns[moves]

    def is_repeat(self, tie: Tie) -> bool:
        """Whether it asks nothing of the specifications, unless that some stay at zero."""
        values = self.point.values[tie.specifications]
        return not len(values) or (tie.gap == 0.0 and not values.any())

    def competitions(self) -> int:
        """How many independent relations the ties make among the specifications."""
        ties = [tie for tie in self.ties if not self.is_repeat(tie)]
        if not ties:
            return 0
        involved = np.unique(np.concatenate([tie.specifications for tie in ties]))
        effects = np.zeros((len(ties), len(involved)))
        for row, tie in zip(effects, ties, strict=True):
            row[np.searchsorted(involved, tie.specifications)] = tie.effects
        effects /= abs(effects).max(axis=0)
        effects /= abs(effects).max(axis=1, keepdims=True)
        unexamined = self.redundant - len(self.ties)
        return int(np.linalg.matrix_rank(effects, CANCELLED)) + unexamined

    def _tie(self, vector: Floats) -> Tie:
        kept = _support(vector, self._scaled.matrix.T)
        all_weights = vector / self._scaled.row_scale
        rows, weights = self.rows[kept], all_weights[kept]
        part = self.jacobian[rows]
        effects, gross = weights @ part, abs(weights) @ abs(part)
        felt = abs(effects) > CANCELLED * gross
        felt[self.columns] = False
        held = np.array(Names.of(self.system).shown(np.flatnonzero(felt).tolist()), np.intp)
        rounding = _NOISE + _NO_GAP * float(gross @ abs(self.point.values))
        gap, other = (float(weights @ each[rows]) for each in self._residuals)
        if not abs(gap - other) <= rounding + CANCELLED * abs(gap):
            gap = math.nan
        return Tie(rows, weights, held, effects[held], 0.0 if abs(gap) <= rounding else gap)

    @cached_property
    def _residuals(self) -> list[Floats]:
        return [self.system.residuals(values) for values in self.point[:2]]


def _support(null: Floats, matrix: csr_array) -> Mask:
    """The entries of a null vector that are more than rounding.

    Scales are guessed from start values, so a watt may look like nothing beside a kelvin. However
    small, an entry is real if it does a share of the cancelling in a sum that holds a real one.
    """
    real = abs(null) > _NOISE * abs(null).max(initial=0.0)
    entries = matrix.tocoo()
    terms = abs(entries.data * null[entries.col])
    for _ in range(_MOST_LINKS):
        sums = np.bincount(entries.row, terms * real[entries.col], matrix.shape[0])[entries.row]
        joining = (terms > _SHARE * sums) & (_SHARE * terms < sums) & ~real[entries.col]
        if not joining.any():
            break
        real[entries.col[joining]] = True
    return real
