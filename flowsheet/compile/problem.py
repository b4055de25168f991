"""Some rows and variables of a system, as a problem for the solvers."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.fused import Call, Evaluation
from flowsheet.compile.scatter import Scatter
from flowsheet.compile.system import Batch, System, joined
from flowsheet.model import state
from solvers.linear import BlockLU
from solvers.problem import Blocks, Derivatives, Floats, Indices, Values

_FUSED_NODES = 4000
"""A batch with no more nodes than this, over all its instances, is fused with the like."""


class Subproblem:
    """Implements `solvers.problem.Problem` on chosen rows, with all but `columns` held.

    `load` reads the held values, the start and the bounds, so one object serves many solves.
    With `direction` 1 or −1 it also has the inequalities, and an objective to minimise or maximise.
    """

    start: Floats
    lower: Floats
    upper: Floats
    decisions: Indices

    def __init__(
        self,
        system: System,
        equalities: Indices,
        columns: Indices,
        blocks: Blocks,
        direction: int = 0,
    ) -> None:
        self.equalities, self.columns, self.blocks = equalities, columns, blocks
        self.inequalities = system.inequalities if direction else system.inequalities[:0]
        objective = [system.objective] if direction and system.objective is not None else []
        rows = np.concatenate([equalities, self.inequalities, np.array(objective, np.intp)])
        self._split = len(equalities), len(equalities) + len(self.inequalities)
        self._signs = np.r_[np.ones(len(equalities)), system.senses[self.inequalities], direction]
        local_row: Any = np.full(len(system.senses), -1, np.int32)
        local_row[rows] = np.arange(len(rows))
        local_column = np.full(system.size, -1)
        local_column[columns] = np.arange(len(columns))
        batches = []
        for batch in system.batches:
            numbered = local_row[batch.rows]
            if (wanted := (numbered >= 0).any(axis=0)).any():
                batches.append(Batch(batch.kernel, batch.inputs[:, wanted], numbered[:, wanted]))
        batches.sort(key=_is_large)
        # The kernels read a private point: the columns first, then the held variables they need.
        read = np.zeros(system.size, bool)
        read[joined([batch.inputs for batch in batches])] = True
        self._held = np.flatnonzero(read & (local_column < 0))
        local_column[self._held] = len(columns) + np.arange(len(self._held))
        self._batches = [Batch(b.kernel, local_column[b.inputs], b.rows) for b in batches]
        self._rows = joined([batch.rows for batch in batches])
        self._point = np.empty(len(columns) + len(self._held))

    def compile(self, hessian: bool = False) -> None:
        """Do now what the first evaluations would, so that a solve's time is its own."""
        _ = self._entry_signs, self._values, self._firsts
        if hessian:
            _ = self._hessian, self._seconds

    @cached_property
    def lu(self) -> BlockLU:
        """The analysis of the equations' Jacobian, kept from one solve to the next."""
        return BlockLU(self.pattern, self.blocks)

    @property
    def pattern(self) -> csr_array:
        """That of the equations' Jacobian."""
        return self._jacobian.matrix(np.ones(len(self._jacobian.indices)), 0, self._split[0])

    def load(self, table: Floats) -> None:
        value, self.lower, self.upper, role, _ = table[self.columns].T.copy()
        self.start = value
        self.decisions = np.flatnonzero(role == state.DECISION)
        self._point[len(self.columns) :] = table[self._held, state.VALUE]

    def values(self, z: Floats) -> Values:
        self._point[: len(z)] = z
        rows = np.zeros(len(self._signs) + 1)  # rows numbered −1 land in the spare last place
        rows[self._rows] = self._values(self._point)
        rows = rows[:-1] * self._signs
        m, stop = self._split
        return Values(float(rows[stop]), rows[:m], rows[m:stop])

    def derivatives(self, z: Floats) -> Derivatives:
        self._point[: len(z)] = z
        scatter, (m, stop) = self._jacobian, self._split
        entries = scatter.entries(self._firsts(self._point))
        entries[scatter.indptr[m] :] *= self._entry_signs
        gradient = np.zeros(len(z))
        gradient[scatter.indices[scatter.indptr[stop] :]] = entries[scatter.indptr[stop] :]
        return Derivatives(
            gradient, scatter.matrix(entries, 0, m), scatter.matrix(entries, m, stop)
        )

    def hessian(
        self, z: Floats, objective: float, equalities: Floats, inequalities: Floats
    ) -> csr_array:
        self._point[: len(z)] = z
        signed = np.concatenate([-equalities, -inequalities, [objective]]) * self._signs
        outputs = self._seconds(np.concatenate([self._point, [0.0], signed]))
        return self._hessian.matrix(self._hessian.entries(outputs), 0, len(z))

    @cached_property
    def _values(self) -> Evaluation:
        return self._evaluation([Call(b.kernel.values, b.inputs) for b in self._batches])

    @cached_property
    def _firsts(self) -> Evaluation:
        return self._evaluation([Call(b.kernel.jacobian.program, b.inputs) for b in self._batches])

    @cached_property
    def _seconds(self) -> Evaluation:
        """It reads the rows' weights after the point, behind a 0 for the rows numbered −1."""
        first = len(self._point) + 1
        calls = [
            Call(b.kernel.hessian.program, np.concatenate([b.inputs, first + b.rows]))
            for b in self._batches
        ]
        return self._evaluation(calls, 1 + len(self._signs))

    def _evaluation(self, calls: list[Call], extra: int = 0) -> Evaluation:
        fused = sum(not _is_large(batch) for batch in self._batches)
        return Evaluation(calls, fused, len(self._point) + extra)

    def _free(self, inputs: list[Indices]) -> Indices:
        places = joined(inputs, np.int32)
        places[places >= len(self.columns)] = -1
        return places

    @cached_property
    def _jacobian(self) -> Scatter:
        rows = joined([b.rows[b.kernel.jacobian.rows] for b in self._batches], np.int32)
        columns = self._free([b.inputs[b.kernel.jacobian.columns] for b in self._batches])
        return Scatter(
            rows,
            columns,
            np.arange(len(rows), dtype=np.int32),
            (len(self._signs), len(self.columns)),
        )

    @cached_property
    def _entry_signs(self) -> Floats:
        m = self._split[0]
        return np.repeat(self._signs[m:], np.diff(self._jacobian.indptr[m:]))

    @cached_property
    def _hessian(self) -> Scatter:
        kernels = [(b.kernel.hessian, b.inputs) for b in self._batches]
        rows = self._free([inputs[hessian.rows] for hessian, inputs in kernels])
        columns = self._free([inputs[hessian.columns] for hessian, inputs in kernels])
        off_diagonal = [np.repeat(h.rows != h.columns, inputs.shape[1]) for h, inputs in kernels]
        mirrored = np.flatnonzero(joined(off_diagonal, bool))
        return Scatter(
            np.concatenate([rows, columns[mirrored]]),
            np.concatenate([columns, rows[mirrored]]),
            np.concatenate([np.arange(len(rows)), mirrored], dtype=np.int32),
            (len(self.columns), len(self.columns)),
        )


def _is_large(batch: Batch) -> bool:
    instances = batch.inputs.shape[1]
    return instances > 1 and instances * batch.kernel.values.size > _FUSED_NODES
