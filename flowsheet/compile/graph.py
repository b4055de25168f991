"""Expressions as a graph of elementary operations, in which equal subexpressions are one node."""

from collections.abc import Iterable
from typing import Any

from flowsheet.compile.operations import Operation

INPUT, LINEAR = "input", "linear"
ONE, ZERO = 0, 1

Node = tuple[str | Operation, tuple[int, ...], Any]
"""An operation, the nodes it reads, and its constants: an input's position, or a sum's weights."""


class Graph:
    """Each node is numbered after those that it reads. A constant is a multiple of ONE."""

    def __init__(self, inputs: int) -> None:
        self.nodes: list[Node] = [(INPUT, (), -1), (LINEAR, (), ())]
        self.nodes += [(INPUT, (), position) for position in range(inputs)]
        self.inputs = range(2, 2 + inputs)
        self._numbers: dict[Node, int] = {}

    @classmethod
    def of(cls, nodes: Iterable[Node], inputs: int) -> "Graph":
        """A graph that can grow from another's nodes without changing that one."""
        graph = cls(inputs)
        graph.nodes = list(nodes)
        graph._numbers = {node: number for number, node in enumerate(graph.nodes)}
        return graph

    def constant(self, value: float) -> int:
        return self.linear([(value, ONE)])

    def linear(self, terms: Iterable[tuple[float, int]]) -> int:
        """Σ weight · node."""
        weights: dict[int, float] = {}
        for weight, node in terms:
            if node != ZERO:
                factor, node = self.split(node)
                weights[node] = weights.get(node, 0.0) + weight * factor
        kept = sorted(term for term in weights.items() if term[1] != 0.0)
        if not kept:
            return ZERO
        if len(kept) == 1 and kept[0][1] == 1.0:
            return kept[0][0]
        arguments, factors = zip(*kept, strict=True)
        return self._add((LINEAR, arguments, factors))

    def times(self, a: int, b: int, operation: Operation = "multiply") -> tuple[float, int]:
        """A product as a term for `linear`, which takes its constant factor at no cost."""
        if a == ZERO or b == ZERO:
            return 0.0, ZERO
        (factor_a, a), (factor_b, b) = self.split(a), self.split(b)
        if a == ONE or b == ONE:
            return factor_a * factor_b, b if a == ONE else a
        arguments = (b, a) if b < a and operation == "multiply" else (a, b)
        return factor_a * factor_b, self._add((operation, arguments, None))

    def product(self, a: int, b: int) -> int:
        return self.linear([self.times(a, b)])

    def apply(self, operation: Operation, *arguments: int) -> int:
        if operation == "select" and arguments[1] == arguments[2]:
            return arguments[1]
        return self._add((operation, arguments, None))

    def split(self, node: int) -> tuple[float, int]:
        """A node as a constant factor and the rest."""
        operation, arguments, weights = self.nodes[node]
        if operation == LINEAR and len(arguments) == 1:
            return weights[0], arguments[0]
        return 1.0, node

    def reachable(self, roots: Iterable[int]) -> list[int]:
        """The roots and all they read, in order."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            for argument in self.nodes[pending.pop()][1]:
                if argument not in seen:
                    seen.add(argument)
                    pending.append(argument)
        return sorted(seen)

    def _add(self, node: Node) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number
