"""Expressions compiled with their first and second derivatives, for any number of instances."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from flowsheet.compile.derive import Gradient, gradients, weighted_gradient
from flowsheet.compile.graph import Graph, Node
from flowsheet.compile.lower import lower
from flowsheet.compile.program import Program, Tape
from flowsheet.compile.stored import Derivative, Shelf
from flowsheet.errors import ModelError
from solvers.problem import Floats, Indices


class SparseProgram(NamedTuple):
    """`program` gives a matrix's nonzero entries, which lie at these rows and columns."""

    rows: Indices
    columns: Indices
    program: Program


class Kernel:
    """Maps inputs, an (inputs, instances) array, to outputs. Derivatives are made on first use."""

    def __init__(self, nodes: Sequence[Node], outputs: Sequence[int], inputs: int) -> None:
        self._nodes, self._outputs = nodes, outputs
        self.inputs, self.outputs = inputs, len(outputs)

    @staticmethod
    def of(outputs: Sequence[Any], inputs: Sequence[Any], names: Sequence[str] = ()) -> "Kernel":
        """The kernel of sympy expressions. Those of the same form and constants share one."""
        # The spare inputs will hold the outputs' weights in the Hessian.
        graph = Graph(len(inputs) + len(outputs))
        nodes = dict(zip(inputs, graph.inputs, strict=False))
        roots = []
        for position, output in enumerate(outputs):
            try:
                roots += lower(graph, [sympy.sympify(output, strict=True)], nodes)
            except ModelError as error:
                raise (ModelError(f"{names[position]}: {error}") if names else error) from None
        return _shared_kernel(tuple(graph.nodes), tuple(roots), len(inputs))

    @cached_property
    def values(self) -> Program:
        return Program(Tape.of(self._graph(), self._outputs, self.inputs))

    @cached_property
    def jacobian(self) -> SparseProgram:
        return self._stored("jacobian", self._first_derivatives)

    @cached_property
    def hessian(self) -> SparseProgram:
        """The lower triangle of ∇² Σ weight · output. It reads the weights below the inputs."""
        return self._stored("hessian", self._second_derivatives)

    def _stored(self, name: str, derive: Callable[[], Derivative]) -> SparseProgram:
        found = self._shelf.read(name)
        if found is None:
            self._shelf.write(name, found := derive())
        return SparseProgram(found.rows, found.columns, Program(found.tape))

    @cached_property
    def _shelf(self) -> Shelf:
        return Shelf(self._nodes, self._outputs, self.inputs)

    def _first_derivatives(self) -> Derivative:
        graph = self._graph()
        return _sparse(graph, gradients(graph, self._outputs, self.inputs), self.inputs)

    def _second_derivatives(self) -> Derivative:
        graph = self._graph()
        first = weighted_gradient(graph, self._outputs, graph.inputs[self.inputs :], self.inputs)
        triangle = [
            {column: node for column, node in second.items() if column <= row}
            for row, second in enumerate(gradients(graph, first, self.inputs))
        ]
        return _sparse(graph, triangle, self.inputs + self.outputs)

    def dense_jacobian(self, inputs: Floats) -> Floats:
        """An (outputs, inputs, instances) array."""
        rows, columns, program = self.jacobian
        dense = np.zeros((self.outputs, *inputs.shape))
        dense[rows, columns] = program(inputs)
        return dense

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_kernel, (self._nodes, self._outputs, self.inputs)

    def _graph(self) -> Graph:
        return Graph.of(self._nodes, self.inputs + self.outputs)


@lru_cache(maxsize=512)
def _shared_kernel(nodes: tuple[Node, ...], outputs: tuple[int, ...], inputs: int) -> Kernel:
    return Kernel(nodes, outputs, inputs)


def _sparse(graph: Graph, matrix: list[Gradient], inputs: int) -> Derivative:
    entries = [(row, *entry) for row, each in enumerate(matrix) for entry in sorted(each.items())]
    rows, columns, nodes = np.array(entries, np.intp).reshape(-1, 3).T.copy()
    return Derivative(rows, columns, Tape.of(graph, nodes.tolist(), inputs))
