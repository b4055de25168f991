"""Evaluates many kernels at one point.

A kernel with few instances costs mostly numpy's overhead per call. So all such are fused: their
nodes of one depth and operation make one call, whichever kernel they come from.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from flowsheet.compile.graph import LINEAR
from flowsheet.compile.operations import implementation
from flowsheet.compile.program import Level, Program
from solvers.problem import Floats, Indices


class Call(NamedTuple):
    program: Program
    inputs: Indices
    """(inputs, instances): places in the point."""


class Evaluation:
    """Maps a point of `size` numbers to all the calls' outputs in a row. The first are `fused`."""

    def __init__(self, calls: Sequence[Call], fused: int, size: int) -> None:
        self._fused, self._separate = _Fused(calls[:fused], size), calls[fused:]
        sizes = [len(each.program.tape.outputs) * each.inputs.shape[1] for each in calls]
        self._starts = np.cumsum([0, *sizes])[fused:].tolist()

    def __call__(self, point: Floats) -> Floats:
        if not self._separate:
            return self._fused(point)
        outputs = np.empty(self._starts[-1])
        outputs[: self._starts[0]] = self._fused(point)
        for number, (program, inputs) in enumerate(self._separate):
            room = outputs[self._starts[number] : self._starts[number + 1]]
            program(point[inputs], room.reshape(-1, inputs.shape[1]))
        return outputs


class _Fused:
    """One flat work array holds 1, the point, and every node of every instance."""

    def __init__(self, calls: Sequence[Call], size: int) -> None:
        alike: defaultdict[Any, list[tuple[Level, Indices, int]]] = defaultdict(list)
        places = []
        for program, inputs in calls:
            place = np.zeros((program.size, inputs.shape[1]), np.intp)
            place[1 : 1 + len(inputs)] = 1 + inputs
            first = 1 + len(inputs)
            for level in program.tape.levels:
                alike[level.depth, level.operation, level.arity].append((level, place, first))
                first += level.size
            places.append(place)
        self._size = 1 + size
        self._steps: list[tuple[slice, Callable[..., Floats] | None, list[Any]]] = []
        for (_, operation, arity), members in sorted(alike.items(), key=lambda each: each[0][0]):
            begin = self._size
            for level, place, first in members:
                rows = place[first : first + level.size]
                rows.flat[:] = np.arange(self._size, self._size + rows.size)
                self._size += rows.size
            span = slice(begin, self._size)
            if operation == LINEAR:
                self._steps.append((span, None, _sums(members, begin)))
            else:
                reads = [[p[x.reads[n::arity]] for x, p, _ in members] for n in range(arity)]
                self._steps.append((span, implementation(operation, arity), [*map(_flat, reads)]))
        outputs = [p[call.program.tape.outputs] for call, p in zip(calls, places, strict=True)]
        self._outputs = _flat([np.empty(0, np.intp), *outputs])

    def __call__(self, point: Floats) -> Floats:
        if not len(self._outputs):
            return point[:0]
        work = np.empty(self._size)
        work[0], work[1 : 1 + len(point)] = 1.0, point
        with np.errstate(all="ignore"):
            for span, function, arguments in self._steps:
                if function is None:
                    targets, reads, weights = arguments
                    work[span] = np.bincount(targets, work[reads] * weights, span.stop - span.start)
                else:
                    work[span] = function(*[work[each] for each in arguments])
        return work[self._outputs]


def _sums(members: list[tuple[Level, Indices, int]], begin: int) -> list[Any]:
    """Each term's sum, counted from `begin`, the place that it reads, and its weight."""
    terms = [
        (
            place[first : first + level.size].repeat(level.starts[1:] - level.starts[:-1], axis=0),
            place[level.reads],
            level.weights.repeat(place.shape[1]),
        )
        for level, place, first in members
    ]
    targets, reads, weights = map(_flat, zip(*terms, strict=True))
    return [targets - begin, reads, weights]


def _flat(arrays: Sequence[Any]) -> Any:
    return np.concatenate(arrays, axis=None)
