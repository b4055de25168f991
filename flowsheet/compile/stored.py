"""Keeps kernels' derivatives on disk.

The key is the traced graph, the derivative rule of each function in it, and the source of the code
that differentiates, so no edit can meet a stale kernel. What is stored is numbers, never code.
"""

import hashlib
import json
from collections.abc import Sequence
from functools import cache as remembered
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy

from flowsheet import cache
from flowsheet.compile.derive import rule
from flowsheet.compile.graph import Node
from flowsheet.compile.operations import Operation
from flowsheet.compile.program import Level, Tape
from flowsheet.errors import ModelError
from solvers.problem import Indices

_FEWEST_NODES = 100  # a smaller kernel is derived as quickly as it is read
_SOURCES = ("derive", "graph", "kernel", "lower", "program", "stored")


class Derivative(NamedTuple):
    rows: Indices
    columns: Indices
    tape: Tape


class Shelf:
    """The place of one kernel in the cache."""

    def __init__(self, nodes: Sequence[Node], outputs: Sequence[int], inputs: int) -> None:
        self._functions: list[Operation] = []
        """The user's own functions that the derivatives may hold. A file names them by position."""
        self._key = None
        if len(nodes) >= _FEWEST_NODES and (version := _version()):
            uses = dict.fromkeys((operation, len(reads)) for operation, reads, _ in nodes)
            try:
                rules = self._rules(uses)
            except ModelError:  # some function has no derivative
                return
            names = {operation: self._name(operation) for operation, _ in uses}
            graph = [(names[operation], reads, data) for operation, reads, data in nodes]
            self._key = repr((version, inputs, outputs, graph, rules))

    def read(self, name: str) -> Derivative | None:
        data = self._key and cache.read("kernels", name + self._key)
        if not data:
            return None
        header, _, body = data.partition(b"\n")
        inputs, operations, sizes = json.loads(header)
        numbers, ends = np.frombuffer(body, np.int64), accumulate(sizes, initial=0)
        rows, columns, outputs, *rest = (numbers[a:b] for a, b in pairwise(ends))
        levels = [
            Level(depth, self._named(name), arity, reads, weights.view(float), starts)
            for (name, depth, arity), reads, weights, starts in zip(
                operations, rest[0::3], rest[1::3], rest[2::3], strict=True
            )
        ]
        return Derivative(rows, columns, Tape(inputs, levels, outputs))

    def write(self, name: str, derivative: Derivative) -> None:
        rows, columns, (inputs, levels, outputs) = derivative
        operations = [(self._name(each.operation), each.depth, each.arity) for each in levels]
        if self._key is None or any(each is None for each, *_ in operations):
            return
        arrays = [rows, columns, outputs]
        arrays += [a for x in levels for a in (x.reads, x.weights.view(np.int64), x.starts)]
        header = json.dumps([inputs, operations, [len(each) for each in arrays]]).encode()
        body = np.concatenate(arrays, dtype=np.int64).tobytes()
        cache.write("kernels", name + self._key, header + b"\n" + body)

    def _rules(self, uses: dict[tuple[Operation, int], None]) -> list[Any]:
        """The first and second derivatives of the user's functions, written out. Numbers them."""
        rules: list[Any] = []
        for order in range(3):
            own = [(each, arity) for each, arity in uses if self._is_own(each)]
            self._functions += [each for each in dict(own) if each not in self._functions]
            slopes = [rule(f, arity, n)[2] for f, arity in own for n in range(arity) if order < 2]
            parts = [part for slope in slopes for part in sympy.preorder_traversal(slope)]
            uses = {(type(x), len(x.args)): None for x in parts if isinstance(x, sympy.Function)}
            rules.append([(type(x).__name__, len(x.args) or sympy.srepr(x)) for x in parts])
            rules.append([(self._name(each), arity) for each, arity in own])
        return rules

    @staticmethod
    def _is_own(operation: Operation) -> bool:
        return not (isinstance(operation, str) or vars(sympy).get(operation.__name__) is operation)

    def _name(self, operation: Operation) -> str | int | None:
        if self._is_own(operation):
            return self._functions.index(operation) if operation in self._functions else None
        return operation if isinstance(operation, str) else f"sympy.{operation.__name__}"

    def _named(self, name: str | int) -> Operation:
        if isinstance(name, int):
            return self._functions[name]
        return getattr(sympy, name.removeprefix("sympy.")) if name.startswith("sympy.") else name


@remembered
def _version() -> str | None:
    try:
        sources = [Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES]
    except OSError:
        return None
    return sympy.__version__ + hashlib.sha256(b"".join(sources)).hexdigest()
