"""Some rows and variables of a system, as a problem for the solvers."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from flowsheet.compile.system import Batch, System, joined
from flowsheet.model import state
from solvers.linear import BlockLU
from solvers.problem import Blocks, Derivatives, Floats, Indices, Values


class _Scatter:
    """Sums kernels' outputs into a sparse matrix's entries. A row or column of −1 drops one."""

    def __init__(self, rows: Indices, columns: Indices, sources: Indices, shape: tuple[int, int]):
        kept = (rows >= 0) & (columns >= 0)
        rows, columns, sources = rows[kept], columns[kept], sources[kept]
        # Two counting sorts, by column and then by row, that keep repeated entries apart.
        by_column = _grouped(columns, rows, sources, shape[::-1])
        ordered = by_column.T.tocsr()
        first = np.ones(len(rows), bool)
        first[1:] = ordered.indices[1:] != ordered.indices[:-1]
        first[ordered.indptr[:-1][ordered.indptr[:-1] < len(rows)]] = True
        repeats = np.flatnonzero(~first)
        self._sources, self._repeats = ordered.data[first], ordered.data[repeats]
        self._repeated = repeats - 1 - np.arange(len(repeats))
        self.indices = ordered.indices[first].astype(np.int32, copy=False)
        self.indptr = (ordered.indptr - repeats.searchsorted(ordered.indptr)).astype(np.int32)
        self.shape = shape

    def entries(self, outputs: list[Floats]) -> Floats:
        flat = joined(outputs, float)
        entries = flat.take(self._sources)
        if len(self._repeats):
            with np.errstate(all="ignore"):
                np.add.at(entries, self._repeated, flat.take(self._repeats))
        return entries

    def matrix(self, entries: Floats, first: int, stop: int) -> csr_array:
        span = slice(self.indptr[first], self.indptr[stop])
        parts = entries[span], self.indices[span], self.indptr[first : stop + 1] - span.start
        return csr_array(parts, shape=(stop - first, self.shape[1]))


def _grouped(rows: Indices, columns: Indices, data: Indices, shape: tuple[int, ...]) -> csr_array:
    """A matrix of these entries, with none summed: each is given a column of its own to sort by."""
    count = len(rows)
    alone = csc_array((data, rows, np.arange(count + 1, dtype=rows.dtype)), (shape[0], count))
    order = alone.tocsr()
    return csr_array((order.data, columns[order.indices], order.indptr), shape)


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
        local_row = np.full(len(system.senses), -1, np.int32)
        local_row[rows] = np.arange(len(rows))
        local_column = np.full(system.size, -1)
        local_column[columns] = np.arange(len(columns))
        batches = []
        for batch in system.batches:
            numbered = local_row[batch.rows]
            if (wanted := (numbered >= 0).any(axis=0)).any():
                batches.append(Batch(batch.kernel, batch.inputs[:, wanted], numbered[:, wanted]))
        # The kernels read a private point: the columns first, then the held variables they need.
        read = np.zeros(system.size, bool)
        read[joined([batch.inputs for batch in batches])] = True
        self._held = np.flatnonzero(read & (local_column < 0))
        local_column[self._held] = len(columns) + np.arange(len(self._held))
        self._batches = [Batch(b.kernel, local_column[b.inputs], b.rows) for b in batches]
        self._point = np.empty(len(columns) + len(self._held))

    def compile(self, hessian: bool = False) -> None:
        """Do now what the first evaluations would, so that a solve's time is its own."""
        _ = self._entry_signs, [batch.kernel.values for batch in self._batches]
        if hessian:
            _ = self._hessian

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
        for batch in self._batches:
            rows[batch.rows] = batch.kernel.values(self._point[batch.inputs])
        rows = rows[:-1] * self._signs
        m, stop = self._split
        return Values(float(rows[stop]), rows[:m], rows[m:stop])

    def derivatives(self, z: Floats) -> Derivatives:
        self._point[: len(z)] = z
        scatter, (m, stop) = self._jacobian, self._split
        outputs = [b.kernel.jacobian.program(self._point[b.inputs]) for b in self._batches]
        entries = scatter.entries(outputs)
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
        weights = np.append(signed, 0.0)
        outputs = [
            b.kernel.hessian.program(np.concatenate([self._point[b.inputs], weights[b.rows]]))
            for b in self._batches
        ]
        return self._hessian.matrix(self._hessian.entries(outputs), 0, len(z))

    def _free(self, inputs: list[Indices]) -> Indices:
        places = joined(inputs, np.int32)
        places[places >= len(self.columns)] = -1
        return places

    @cached_property
    def _jacobian(self) -> _Scatter:
        rows = joined([b.rows[b.kernel.jacobian.rows] for b in self._batches], np.int32)
        columns = self._free([b.inputs[b.kernel.jacobian.columns] for b in self._batches])
        return _Scatter(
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
    def _hessian(self) -> _Scatter:
        kernels = [(b.kernel.hessian, b.inputs) for b in self._batches]
        rows = self._free([inputs[hessian.rows] for hessian, inputs in kernels])
        columns = self._free([inputs[hessian.columns] for hessian, inputs in kernels])
        off_diagonal = [np.repeat(h.rows != h.columns, inputs.shape[1]) for h, inputs in kernels]
        mirrored = np.flatnonzero(joined(off_diagonal, bool))
        return _Scatter(
            np.concatenate([rows, columns[mirrored]]),
            np.concatenate([columns, rows[mirrored]]),
            np.concatenate([np.arange(len(rows)), mirrored], dtype=np.int32),
            (len(self.columns), len(self.columns)),
        )
