"""The partial elimination of one block, or of the border.

    ⎡ M₁₁ M₁₂ ⎤   ⎡ L₁ 0 ⎤ ⎡ D 0 ⎤ ⎡ U₁ U₂ ⎤
    ⎣ M₂₁ M₂₂ ⎦ = ⎣ L₂ I ⎦ ⎣ 0 S ⎦ ⎣ 0  I  ⎦

with L₁ and U₁ unit triangular. The Schur complement S is what the block passes to the border.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solvers.linear.compiled import markowitz
from solvers.linear.compiled.kernels import Unsigned, refactor, sweep
from solvers.linear.compiled.ordering import column_order
from solvers.linear.factors import complement
from solvers.linear.rounding import JITTER, Rounding
from solvers.problem import Floats, Indices, Mask
from solvers.storage import keep

FIRST_ROOM = 16
"""Room for elimination, as a multiple of the entries. Only what is used takes up memory."""
BUCKETS = 48
SHORT_COLUMN = 4
"""A column of so few entries may pivot out of turn."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sparse pattern whose leading rows and columns may pivot. Like blocks share one."""

    indptr: Indices
    indices: Indices
    width: int
    own_rows: int
    own_columns: int

    @cached_property
    def column_order(self) -> Indices:
        shape = len(self.indptr) - 1, self.width
        whole = csr_array((np.ones(len(self.indices), bool), self.indices, self.indptr), shape)
        return column_order(whole[: self.own_rows, : self.own_columns])


class Part(NamedTuple):
    """A pattern, and the rows and columns of the whole matrix that it lies in."""

    pattern: Pattern
    rows: Indices
    columns: Indices


class Entries(NamedTuple):
    values: Floats
    drifts: Floats


class Preference(NamedTuple):
    """How to choose pivots: the columns' weights, and the share of row and column each needs."""

    weights: Floats
    spared: Mask
    row_threshold: float = 0.01
    column_threshold: float = 0.01


class Plan:
    """A pivot order and the pattern of its factors, by rows and columns in that order.

    Row i holds L in [starts[i], middles[i]), then D and U if i < rank, and otherwise S.
    """

    def __init__(
        self, pattern: Pattern, rows: Indices, lengths: Indices, lower_lengths: Indices,
        columns: Indices, rank: int,
    ) -> None:  # fmt: skip
        self.rank, self.row_order = rank, rows
        self.starts = _unsigned(np.concatenate(([0], lengths.cumsum())))
        self.middles = _unsigned(self.starts[:-1] + lower_lengths)
        self.upper_starts = self.middles[:rank] + np.uint32(1)
        self.column_order = _pivots_first(columns[self.middles[:rank]], pattern.width)
        position = _unsigned(self.column_order.argsort())
        self.indices = position[columns]
        indptr = _unsigned(pattern.indptr)
        self.source = indptr[rows], indptr[rows + 1], position[pattern.indices]
        self.schur_lengths = (lengths - lower_lengths)[rank:]
        self.schur = _ranges(self.middles[rank:], self.schur_lengths)


class Layout:
    """A plan as it applies to one part of the whole matrix."""

    def __init__(self, part: Part, plan: Plan) -> None:
        self.part, self.plan = part, plan
        self.rows = _unsigned(part.rows[plan.row_order])
        self.columns = _unsigned(part.columns[plan.column_order])

    @cached_property
    def schur_places(self) -> tuple[Unsigned, Unsigned]:
        """The row and column of each entry of S in the whole matrix."""
        plan = self.plan
        rows = self.rows[plan.rank :].repeat(plan.schur_lengths)
        return rows, self.columns[plan.indices[plan.schur]]


class Front:
    """The numbers of an elimination. Its sweeps work in place on rows of the whole matrix's size.

    `_values` is the only large array that a factorisation keeps, and nothing else reads it.
    """

    def __init__(self, layout: Layout, entries: Entries) -> None:
        plan = layout.plan
        self.layout, self._values = layout, keep(entries.values)
        self.pivots = entries.values[plan.middles[: plan.rank]]
        self.schur = Entries(entries.values[plan.schur], entries.drifts[plan.schur])

    def solve_lower(self, work: Floats, transposed: bool = False) -> None:
        plan = self.layout.plan
        triangle = plan.starts[:-1], plan.middles, plan.indices, self._values()
        sweep(*triangle, self.layout.rows, work, transposed, transposed)

    def solve_upper(self, work: Floats, transposed: bool = False, local: bool = False) -> None:
        """With `local`, `work` has a row for each of this front's columns, in pivot order."""
        plan = self.layout.plan
        triangle = plan.upper_starts, plan.starts[1:], plan.indices, self._values()
        places = np.arange(len(work), dtype=np.uint32) if local else self.layout.columns
        sweep(*triangle, places, work, not transposed, transposed)

    def extend(self, unpivoted: Floats) -> Floats:
        """[−U₁⁻¹U₂; I] @ unpivoted: the motion of all columns, given that of the unpivoted."""
        work = np.zeros((len(self.layout.columns), unpivoted.shape[1]))
        work[self.layout.plan.rank :] = unpivoted
        self.solve_upper(work, local=True)
        return work


def follow(layout: Layout, source: Entries, weights: Floats, threshold: float) -> Front | None:
    """Eliminate in a given order, or give None if that is unstable."""
    plan = layout.plan
    entries = Entries(np.empty(len(plan.indices)), np.empty(len(plan.indices)))
    stable = refactor(
        *plan.source, *source, plan.starts, plan.middles, plan.indices, plan.rank,
        weights.take(layout.columns), threshold, Rounding(), JITTER, *entries,
    )  # fmt: skip
    return Front(layout, entries) if stable else None


def pivot(part: Part, source: Entries, preference: Preference, last: bool) -> Front:
    """Eliminate as far as is stable, choosing the order.

    Spared columns pivot only in the `last` front, and only in rows that no other column can serve.
    """
    pattern = part.pattern
    waits = preference.spared[part.columns[pattern.column_order]]
    willing, waiting = pattern.column_order[~waits], pattern.column_order[waits]
    queue = np.concatenate((willing, waiting)) if last else willing
    pivot_rows = np.empty(min(pattern.own_rows, pattern.own_columns), np.intp)
    rank, room = markowitz.NONE, FIRST_ROOM * len(pattern.indices)
    while rank == markowitz.NONE:
        rows, columns, entries = _tables(pattern, source, preference.weights[part.columns], room)
        columns["searched_up_to"][queue] = 0
        columns["searched_up_to"][willing] = SHORT_COLUMN
        rows["threshold"] = preference.row_threshold
        columns["threshold"] = preference.column_threshold
        columns["spared"][waiting] = True
        links, buckets = np.empty(room // 2, markowitz.LINK), np.full(BUCKETS, markowitz.NONE)
        rank = markowitz.eliminate(
            rows,
            columns,
            entries,
            links,
            buckets,
            queue,
            pivot_rows,
            Rounding(),
            JITTER,
        )
        room *= 4
    order = _pivots_first(pivot_rows[:rank], len(rows))
    start, active, stop = (rows[field][order] for field in ("start", "active", "stop"))
    used = entries.take(_ranges(start, stop - start))
    plan = Plan(pattern, order, stop - start, active - start, used["column"], rank)
    return Front(Layout(part, plan), Entries(used["value"].copy(), used["drift"]))


def _tables(
    pattern: Pattern, source: Entries, weights: Floats, room: int
) -> tuple[markowitz.Table, markowitz.Table, markowitz.Table]:
    rows = np.zeros(len(pattern.indptr) - 1, markowitz.ROW)
    rows["start"] = rows["active"] = pattern.indptr[:-1]
    rows["stop"] = rows["limit"] = pattern.indptr[1:]
    rows["own"][: pattern.own_rows] = True
    columns = np.zeros(pattern.width, markowitz.COLUMN)
    columns["link"] = columns["bucket"] = columns["in_pivot_row"] = markowitz.NONE
    columns["weight"] = weights
    columns["searched_up_to"] = markowitz.NONE
    entries = np.empty(room, markowitz.ENTRY)
    given = entries[: len(pattern.indices)]
    given["column"], given["value"], given["drift"] = pattern.indices, *source
    return rows, columns, entries


def _pivots_first(pivots: Indices, size: int) -> Indices:
    return np.concatenate((pivots, complement(pivots, size)))


def _ranges(starts: Indices | Unsigned, lengths: Indices) -> Indices:
    """The concatenation of range(start, start + length)."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())


def _unsigned(indices: Indices) -> Unsigned:
    return indices.astype(np.uint32)
