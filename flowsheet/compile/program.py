"""Evaluates graph nodes for many instances at once.

Nodes of one depth and one operation make a single numpy call on a (nodes, instances) array, so the
number of calls follows the depth of the equations and not their size. No source code is generated.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.graph import INPUT, LINEAR, ONE, Graph
from flowsheet.compile.operations import Operation, implementation
from solvers.problem import Floats, Indices

_WORK_SIZE = 200_000  # numbers in the work array: about what the processor's cache holds
_FEWEST_AT_ONCE = 32


class Level(NamedTuple):
    """Nodes of one operation that do not read each other."""

    depth: int
    operation: Operation
    arity: int
    reads: Indices
    """Rows of the work array: the arguments of one node after another."""
    weights: Floats
    starts: Indices
    """For sums, the weight of each row read, and where each node's reads begin."""

    @property
    def size(self) -> int:
        return len(self.reads) // self.arity if self.arity else len(self.starts) - 1


class Tape(NamedTuple):
    """The work array holds 1, the inputs, and then each level's nodes."""

    inputs: int
    levels: list[Level]
    outputs: Indices

    @classmethod
    def of(cls, graph: Graph, outputs: Sequence[int], inputs: int) -> "Tape":
        row = {ONE: 0} | {node: 1 + i for i, node in enumerate(graph.inputs[:inputs])}
        levels = []
        for (depth, operation, arity), nodes in _levels(graph, outputs):
            reads = np.array([row[each] for n in nodes for each in graph.nodes[n][1]], np.intp)
            sums = [graph.nodes[node][2] for node in nodes] if operation == LINEAR else []
            weights = np.array([weight for each in sums for weight in each], float)
            starts = np.cumsum([0, *map(len, sums)], dtype=np.intp)
            levels.append(Level(depth, operation, arity, reads, weights, starts))
            row.update(zip(nodes, range(len(row), len(row) + len(nodes)), strict=True))
        return cls(inputs, levels, np.array([row[output] for output in outputs], np.intp))


class _Step(NamedTuple):
    rows: slice
    compute: Callable[..., Floats] | csr_array
    arguments: Sequence[Indices]


class Program:
    """A function from an (inputs, instances) array to an (outputs, instances) array."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.size = 1 + tape.inputs + sum(level.size for level in tape.levels)

    def __call__(self, inputs: Floats, outputs: Floats | None = None) -> Floats:
        instances = inputs.shape[1]
        width = max(_FEWEST_AT_ONCE, _WORK_SIZE // self.size)
        outputs = np.empty((len(self.tape.outputs), instances)) if outputs is None else outputs
        with np.errstate(all="ignore"):
            for first in range(0, instances, width):
                outputs[:, first : first + width] = self._run(inputs[:, first : first + width])
        return outputs

    @cached_property
    def _steps(self) -> list[_Step]:
        steps, first = [], 1 + self.tape.inputs
        for level in self.tape.levels:
            _, operation, arity, reads, weights, starts = level
            rows = slice(first, first + level.size)
            if operation == LINEAR:
                steps.append(
                    _Step(rows, csr_array((weights, reads, starts), (level.size, first)), ())
                )
            else:
                arguments = list(reads.reshape(-1, arity).T.copy())
                steps.append(_Step(rows, implementation(operation, arity), arguments))
            first = rows.stop
        return steps

    def _run(self, inputs: Floats) -> Floats:
        work = np.empty((self.size, inputs.shape[1]))
        work[0] = 1.0
        work[1 : 1 + len(inputs)] = inputs
        for rows, compute, arguments in self._steps:
            if arguments:
                work[rows] = compute(*[work.take(each, axis=0) for each in arguments])
            else:
                work[rows] = compute @ work[: rows.start]  # type: ignore[operator]
        return work.take(self.tape.outputs, axis=0)


def _levels(graph: Graph, outputs: Sequence[int]) -> list[tuple[Any, list[int]]]:
    """The needed nodes, grouped by (depth, operation, arity) and ordered by depth."""
    depth: dict[int, int] = {}
    levels: defaultdict[tuple[int, Operation, int], list[int]] = defaultdict(list)
    for node in graph.reachable(outputs):
        operation, arguments, _ = graph.nodes[node]
        if operation == INPUT:
            depth[node] = 0
            continue
        level = 1 + max(map(depth.__getitem__, arguments), default=0)
        # Sums take the even depths and the rest the odd ones, which halves the number of calls.
        depth[node] = level = level + (level + (operation != LINEAR)) % 2
        levels[level, operation, 0 if operation == LINEAR else len(arguments)].append(node)
    return sorted(levels.items(), key=lambda level: level[0][0])
