"""The factorisation of a large matrix: every block, then the border."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from solvers.linear.compiled.front import (
    Entries,
    Front,
    Layout,
    Part,
    Pattern,
    Preference,
    follow,
    pivot,
)
from solvers.linear.compiled.null_space import BlockNullSpace
from solvers.linear.compiled.partition import Border, Partition
from solvers.linear.compiled.runtime import in_parallel
from solvers.linear.factors import Factors, NullSpace, as_columns
from solvers.linear.rounding import has_cancelled
from solvers.problem import Blocks, Floats, Indices

KEEP_THRESHOLD = 1e-4
"""A pivot is kept until it falls below this fraction of its row."""
BORROW_THRESHOLD = 2e-3
"""The same for taking over a like block's order, which should then last a while."""
STAY_FREE = 0.1
"""Free columns count this much less when pivots are chosen again, so that they mostly stay free."""
SPARED_WEIGHT = 0.1
"""Columns with no more than this share of the greatest weight are the last to pivot."""


class BorderedFactors(Factors):
    """J = L D U, where L and U are products of the fronts' factors, the border's last."""

    def __init__(self, fronts: Sequence[Front], order: "PivotOrder") -> None:
        super().__init__(order.basic, order.free, order.redundant)
        self._fronts, self._order = fronts, order
        self._pivots = np.concatenate([front.pivots for front in fronts])[:, None]

    def solve(self, b: Floats) -> Floats:
        work = as_columns(b, self.shape[0])
        for front in self._fronts:
            front.solve_lower(work)
        d = np.zeros((self.shape[1], work.shape[1]))
        d[self._order.columns] = work[self._order.rows] / self._pivots
        for front in reversed(self._fronts):
            front.solve_upper(d)
        return d.reshape(len(d), *b.shape[1:])

    def solve_transposed(self, c: Floats) -> Floats:
        work = as_columns(c, self.shape[1])
        for front in self._fronts:
            front.solve_upper(work, transposed=True)
        y = np.zeros((self.shape[0], work.shape[1]))
        y[self._order.rows] = work[self._order.columns] / self._pivots
        for front in reversed(self._fronts):
            front.solve_lower(y, transposed=True)
        return y.reshape(len(y), *c.shape[1:])

    def _find_null_space(self) -> NullSpace:
        return BlockNullSpace(self._fronts, self.free, self.shape[1])


class PivotOrder:
    """The pivots' rows and columns in the whole matrix, and the partition that they imply."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        self.layouts, border = layouts, layouts[-1]
        self.rows = np.concatenate([x.rows[: x.plan.rank] for x in layouts], dtype=np.intp)
        self.columns = np.concatenate([x.columns[: x.plan.rank] for x in layouts], dtype=np.intp)
        self.basic = np.sort(self.columns)
        self.free = border.columns[border.plan.rank :].astype(np.intp)
        self.redundant = border.rows[border.plan.rank :].astype(np.intp)


class BorderedLU:
    def __init__(self, pattern: csr_array, blocks: Blocks) -> None:
        self._partition = Partition(pattern, blocks)
        sizes = (len(block.places) for block in self._partition.blocks)
        self._no_drift = np.zeros(max(sizes, default=0))
        self._kept: tuple[PivotOrder, Border] | None = None

    def factor(self, matrix: csr_array, weights: Floats, free: Indices | None) -> Factors:
        data = np.asarray(matrix.data, float)
        if self._kept is None or free is not self._kept[0].free:
            return self._complete(data, _prefer(weights, free), {})
        order, border = self._kept

        def refactor(b: int) -> Front | None:
            return follow(order.layouts[b], self._source(data, b), weights, KEEP_THRESHOLD)

        attempts = in_parallel(refactor, range(len(self._partition.blocks)))
        stable = {b: front for b, front in enumerate(attempts) if front is not None}
        if len(stable) == len(attempts):
            fronts = list(stable.values())
            last = follow(order.layouts[-1], border.entries(data, fronts), weights, KEEP_THRESHOLD)
            if last is not None and has_cancelled(*last.schur).all():  # Else the rank has risen.
                return BorderedFactors([*fronts, last], order)
        return self._complete(data, _prefer(weights, free), stable)

    def choose_strictly(self, matrix: csr_array, weights: Floats) -> Factors:
        return self.factor(matrix, weights, _left_by_partial_pivoting(matrix, weights))

    def _complete(self, data: Floats, preference: Preference, done: dict[int, Front]) -> Factors:
        """Choose pivots for the blocks not yet done, and for the border."""
        done = done | self._pivot_blocks(data, preference, done)
        fronts = [done[b] for b in range(len(done))]
        border = Border(self._partition, fronts)
        fronts.append(pivot(border.part, border.entries(data, fronts), preference, last=True))
        order = PivotOrder([front.layout for front in fronts])
        self._kept = order, border
        return BorderedFactors(fronts, order)

    def _pivot_blocks(
        self, data: Floats, preference: Preference, done: dict[int, Front]
    ) -> dict[int, Front]:
        """One block of each pattern chooses its pivots, and the others try its order first."""
        parts = {b: x.part for b, x in enumerate(self._partition.blocks) if b not in done}
        leaders: dict[Pattern, int] = {part.pattern: b for b, part in parts.items()}
        weights, spared = preference.weights, preference.spared

        def lead(b: int) -> Front:
            return pivot(parts[b], self._source(data, b), preference, last=False)

        def borrow(b: int) -> Front:
            layout = Layout(parts[b], led[leaders[parts[b].pattern]].layout.plan)
            if spared[layout.columns[: layout.plan.rank]].any():
                return lead(b)
            return follow(layout, self._source(data, b), weights, BORROW_THRESHOLD) or lead(b)

        first = list(leaders.values())
        led = dict(zip(first, in_parallel(lead, first), strict=True))
        others = [b for b in parts if b not in led]
        return led | dict(zip(others, in_parallel(borrow, others), strict=True))

    def _source(self, data: Floats, b: int) -> Entries:
        places = self._partition.blocks[b].places
        return Entries(data.take(places), self._no_drift[: len(places)])


def _prefer(weights: Floats, free: Indices | None) -> Preference:
    weights, spared = weights.copy(), weights <= SPARED_WEIGHT * weights.max(initial=0.0)
    if free is not None:
        weights[free] *= STAY_FREE
        spared[free] = True
    return Preference(weights, spared)


def _left_by_partial_pivoting(matrix: csr_array, weights: Floats) -> Indices:
    """The columns left over when each row in turn takes its largest entry.

    Eliminating by columns uses up every column that it meets. Along a chain of units that pushes
    all the freedom to the far end, and A grows exponentially; here it stays where it arises.
    """
    m, n = matrix.shape
    transposed = csr_array(matrix.T)
    pattern = Pattern(transposed.indptr, transposed.indices, m, n, m)
    values = transposed.data * weights.repeat(np.diff(transposed.indptr))
    layout = pivot(
        Part(pattern, np.arange(n), np.arange(m)),
        Entries(values, np.zeros(len(values))),
        Preference(np.ones(m), np.zeros(m, bool), row_threshold=0.0, column_threshold=1.0),
        last=True,
    ).layout
    return layout.rows[layout.plan.rank :].astype(np.intp)
