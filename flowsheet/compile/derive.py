"""Derivatives of a graph, as more nodes of it.

sympy differentiates each kind of operation once, and the chain rule joins the pieces. So the work
grows with the number of nonzero derivatives, never with the size of an expanded expression.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy

from flowsheet.compile.graph import INPUT, LINEAR, ONE, ZERO, Graph
from flowsheet.compile.lower import lower
from flowsheet.compile.operations import TESTS, Operation
from flowsheet.errors import ModelError

Gradient = dict[int, int]
"""For each input a node depends on, by position, the node of that derivative."""

_STEPS = {*TESTS, sympy.floor, sympy.ceiling}


def gradients(graph: Graph, outputs: Sequence[int], variables: int) -> list[Gradient]:
    """Forward mode, with respect to the first `variables` inputs."""
    found: dict[int, Gradient] = {}
    for node in graph.reachable(outputs):
        operation, arguments, data = graph.nodes[node]
        if operation == INPUT:
            found[node] = {data: ONE} if 0 <= data < variables else {}
        elif operation == "select":
            condition, chosen, otherwise = arguments[0], found[arguments[1]], found[arguments[2]]
            found[node] = {
                i: graph.apply("select", condition, chosen.get(i, ZERO), otherwise.get(i, ZERO))
                for i in chosen | otherwise
            }
        else:
            found[node] = _chain(graph, node, [found[argument] for argument in arguments])
    return [found[output] for output in outputs]


def weighted_gradient(
    graph: Graph, outputs: Sequence[int], weights: Sequence[int], variables: int
) -> list[int]:
    """Reverse mode: the derivative of Σ weight · output by the first `variables` inputs."""
    nodes = graph.reachable(outputs)
    branches = any(graph.nodes[node][0] == "select" for node in nodes)
    terms: defaultdict[int, list[tuple[float, int]]] = defaultdict(list)
    for output, weight in zip(outputs, weights, strict=True):
        terms[output].append((1.0, weight))
    for node in reversed(nodes):
        operation, arguments, data = graph.nodes[node]
        if operation == INPUT or (adjoint := graph.linear(terms.pop(node, ()))) == ZERO:
            continue
        if operation == LINEAR:
            for argument, factor in zip(arguments, data, strict=True):
                terms[argument].append((factor, adjoint))
        elif operation == "select":
            terms[arguments[1]].append((1.0, graph.apply("select", arguments[0], adjoint, ZERO)))
            terms[arguments[2]].append((1.0, graph.apply("select", arguments[0], ZERO, adjoint)))
        else:
            for position, argument in enumerate(arguments):
                if argument != ZERO and graph.split(argument)[1] != ONE:
                    partial = _partial(graph, node, position)
                    product = graph.times(adjoint, partial, "gate" if branches else "multiply")
                    terms[argument].append(product)
    return [graph.linear(terms[node]) for node in graph.inputs[:variables]]


def _chain(graph: Graph, node: int, inner: list[Gradient]) -> Gradient:
    operation, arguments, data = graph.nodes[node]
    terms: defaultdict[int, list[tuple[float, int]]] = defaultdict(list)
    for position, gradient in enumerate(inner):
        if not gradient:
            continue
        if operation == LINEAR:
            for i, derivative in gradient.items():
                terms[i].append((data[position], derivative))
        elif operation == "gate":  # the gating factor must stay in front
            for i, derivative in gradient.items():
                a, b = (derivative, arguments[1]) if position == 0 else (arguments[0], derivative)
                terms[i].append(graph.times(a, b, "gate"))
        else:
            partial = _partial(graph, node, position)
            for i, derivative in gradient.items():
                terms[i].append(graph.times(partial, derivative))
    sums = ((i, graph.linear(each)) for i, each in terms.items())
    return {i: derivative for i, derivative in sums if derivative != ZERO}


def _partial(graph: Graph, node: int, position: int) -> int:
    """The derivative of a node with respect to one of its own arguments."""
    operation, arguments, _ = graph.nodes[node]
    if operation == "multiply":
        return arguments[1 - position]
    if operation in _STEPS:
        return ZERO
    symbols, function, derivative = rule(operation, len(arguments), position)
    nodes = dict(zip(symbols, arguments, strict=True)) | {function: node}
    return lower(graph, [derivative], nodes)[0]


@cache
def rule(operation: Operation, arity: int, position: int) -> tuple[Sequence[Any], Any, Any]:
    """Stand-ins for the arguments, the operation on them, and its derivative by one."""
    x = sympy.symbols(f"x:{arity}", real=True)
    if operation == "power" and position == 0:  # sympy's y·x**y/x has a pole at x = 0
        return x, x[0] ** x[1], x[1] * x[0] ** (x[1] - 1)
    named = {"power": x[0] ** x[-1], "reciprocal": 1 / x[0], "sqrt": sympy.sqrt(x[0])}
    function = named[operation] if operation in named else operation(*x)
    derivative = function.diff(x[position])
    if derivative.has(sympy.Derivative):
        raise ModelError(f"sympy knows no derivative of {operation}(). Give the class an fdiff().")
    return x, function, derivative
