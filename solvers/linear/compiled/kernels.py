"""The loops that run at every iteration. Their indices are unsigned, which spares a sign test."""

import numpy as np
from numpy.typing import NDArray

from solvers.linear.compiled.runtime import kernel, subroutine
from solvers.linear.rounding import Rounding
from solvers.problem import Floats, Indices, Mask

Unsigned = NDArray[np.uint32]

GROWTH_LIMIT = 1e5
"""A row's backward error is about its growth times the machine precision."""
TRUSTED_DRIFT = 1e3
"""Relative to a row's size. A kept order may drift further, but that must not zero real entries."""


@kernel
def refactor(
    source_starts: Unsigned,
    source_stops: Unsigned,
    source_columns: Unsigned,
    source_values: Floats,
    source_drifts: Floats,
    starts: Unsigned,
    middles: Unsigned,
    indices: Unsigned,
    rank: int,
    weights: Floats,
    threshold: float,
    rounding: Rounding,
    jitter: Floats,
    values: Floats,
    drifts: Floats,
) -> bool:
    """Eliminate row by row on a known pattern, into `values` and `drifts`; False if unstable.

    Stable means that no pivot has cancelled or is below `threshold` of the rest of its row, and
    that no row has grown beyond `GROWTH_LIMIT`.
    """
    work = np.zeros((len(weights), 2))
    reach = np.ones(rank)  # The largest entry of each row of U.
    wrap = np.uint32(len(jitter) - 1)
    for i in range(len(middles)):
        scale = 0.0
        for p in range(source_starts[i], source_stops[i]):
            work[source_columns[p], 0] = source_values[p]
            work[source_columns[p], 1] = source_drifts[p]
            scale = max(scale, abs(source_values[p]), abs(source_drifts[p]))
        trusted = TRUSTED_DRIFT * scale
        for p in range(starts[i], middles[i]):
            j = indices[p]
            value, drift = _take(work, j)
            value, drift = _cleared(value, drift, values[middles[j]], trusted, rounding)
            if not abs(value) * reach[j] <= GROWTH_LIMIT * scale:
                return False
            values[p] = value / values[middles[j]]
            drift += value * jitter[p & wrap]
            if drift != 0.0:
                for q in range(np.uint32(middles[j] + 1), starts[j + 1]):
                    k, upper, upper_drift = indices[q], values[q], drifts[q]
                    work[k, 0] -= value * upper
                    work[k, 1] -= value * upper_drift + drift * upper
        if i >= rank:
            for p in range(middles[i], starts[i + 1]):
                values[p], drifts[p] = _take(work, indices[p])
            continue
        pivot, pivot_drift = _take(work, i)
        if not abs(pivot) > rounding.cancelled * abs(pivot_drift) + rounding.underflow:
            return False
        values[middles[i]], inverse = pivot, 1.0 / pivot
        for p in range(np.uint32(middles[i] + 1), starts[i + 1]):
            value, drift = _take(work, indices[p])
            value, drift = _cleared(value, drift, pivot, trusted, rounding)
            upper = values[p] = value * inverse
            drifts[p] = (drift - upper * pivot_drift) * inverse + upper * jitter[p & wrap]
            reach[i] = max(reach[i], abs(upper))
            if threshold * abs(upper) * weights[indices[p]] > weights[i]:
                return False
    return True


@subroutine
def _take(work: Floats, j: int) -> tuple[float, float]:
    value, drift = work[j, 0], work[j, 1]
    work[j, 0] = work[j, 1] = 0.0
    return value, drift


@subroutine
def _cleared(
    value: float, drift: float, pivot: float, trusted: float, rounding: Rounding
) -> tuple[float, float]:
    """The entry, or an exact zero if it has cancelled and the pivot would magnify its error."""
    size = min(abs(drift), trusted)
    if size > rounding.harmless * abs(pivot) and abs(value) <= rounding.cancelled * size:
        return 0.0, 0.0
    return value, drift


@kernel
def sweep(
    starts: Unsigned,
    stops: Unsigned,
    indices: Unsigned,
    values: Floats,
    places: Unsigned,
    work: Floats,
    backward: bool,
    transposed: bool,
) -> None:
    """Solve in place with a unit triangular matrix. Unknown i is row `places[i]` of `work`."""
    width = work.shape[1]
    for step in range(len(starts)):
        i = len(starts) - 1 - step if backward else step
        own = places[i]
        if width == 1 and transposed:
            known = work[own, 0]
            for p in range(starts[i], stops[i]):
                work[places[indices[p]], 0] -= values[p] * known
        elif width == 1:
            total = work[own, 0]
            for p in range(starts[i], stops[i]):
                total -= values[p] * work[places[indices[p]], 0]
            work[own, 0] = total
        else:
            for p in range(starts[i], stops[i]):
                value, other = values[p], places[indices[p]]
                target, source = (other, own) if transposed else (own, other)
                if value != 0.0:
                    for k in range(width):
                        work[target, k] -= value * work[source, k]


@kernel
def multiply_within(
    indptr: Indices,
    indices: Indices,
    data: Floats,
    members: Unsigned,
    owners: Indices,
    slots: Indices,
    dense: Floats,
    left_over: Mask,
) -> Floats:
    """C[members][:, members] @ dense for the columns of one owner, clearing what it uses of C."""
    product = np.zeros(dense.shape)
    for i in range(len(members)):
        row = members[i]
        for p in range(indptr[row], indptr[row + 1]):
            if owners[indices[p]] == owners[row]:
                left_over[p] = False
                value, j = data[p], np.uint32(slots[indices[p]])
                for k in range(dense.shape[1]):
                    product[i, k] += value * dense[j, k]
    return product
