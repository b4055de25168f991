"""Turns sympy expressions into graph nodes, visiting each shared subexpression once."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import sympy
from sympy.core.relational import Relational

from flowsheet.compile.graph import ONE, ZERO, Graph
from flowsheet.compile.operations import implementation
from flowsheet.errors import ModelError
from flowsheet.model.variable import Variable

_LARGEST_MULTIPLIED_POWER = 8


def postorder(roots: Sequence[Any], seen: set[Any] | dict[Any, Any]) -> Iterator[Any]:
    """Each subexpression not in `seen` after its arguments. The caller adds it to `seen`."""
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        expression, expanded = pending.pop()
        if expression in seen:
            continue
        if expanded or not expression.args:
            yield expression
        else:
            pending.append((expression, True))
            pending += [(argument, False) for argument in reversed(expression.args)]


def subexpressions(expressions: Sequence[Any]) -> list[Any]:
    """Each once, however often it is shared."""
    seen: dict[Any, None] = {}
    for expression in postorder(expressions, seen):
        seen[expression] = None
    return list(seen)


def symbols_in(expressions: Sequence[Any]) -> list[Any]:
    """The symbols in order of first appearance. sympy's `free_symbols` is slow on shared parts."""
    return [expression for expression in subexpressions(expressions) if expression.is_Symbol]


def variables_in(expressions: Sequence[Any]) -> list[Variable]:
    return [each for each in subexpressions(expressions) if isinstance(each, Variable)]


def lower(graph: Graph, expressions: Sequence[Any], nodes: dict[Any, int]) -> list[int]:
    """The node of each expression. `nodes` gives the symbols', and gains all that are made."""
    for expression in postorder(expressions, nodes):
        nodes[expression] = _node(graph, expression, nodes)
    return [nodes[expression] for expression in expressions]


def _node(graph: Graph, expression: Any, nodes: dict[Any, int]) -> int:
    if not expression.args:
        return graph.constant(_constant(expression))
    arguments = [nodes[argument] for argument in expression.args]
    if expression.is_Add:
        return graph.linear((1.0, argument) for argument in arguments)
    if expression.is_Mul or isinstance(expression, sympy.And):
        return reduce(graph.product, arguments)
    if expression.is_Pow:
        return _power(graph, *arguments)
    if isinstance(expression, Relational):
        return _comparison(graph, expression.rel_op, *arguments)
    if isinstance(expression, sympy.Piecewise):
        node = graph.constant(math.nan)
        for value, condition in reversed(expression.args):
            taken = nodes[condition]
            node = (
                nodes[value] if taken == ONE else graph.apply("select", taken, nodes[value], node)
            )
        return node
    if rule := _RULES.get(type(expression)):
        return rule(graph, *arguments)
    if isinstance(expression, sympy.Tuple):  # a branch of a Piecewise, read above
        return ZERO
    if not isinstance(expression, sympy.Function):
        raise ModelError(f"{type(expression).__name__} cannot be compiled. Write it out in full.")
    implementation(expression.func, len(arguments))
    return graph.apply(expression.func, *arguments)


def _constant(atom: Any) -> float:
    if atom is sympy.true or atom is sympy.false:
        return float(bool(atom))
    if atom.is_Symbol:
        raise ModelError(f"the symbol {atom} is not a variable. Declare it with Var().")
    try:
        if not math.isnan(value := float(atom)):
            return value
    except TypeError:
        pass
    raise ModelError(
        f"it holds {atom}, which is no real number. Look for a division by zero, "
        "or the root or logarithm of a negative constant."
    )


def _power(graph: Graph, base: int, exponent: int) -> int:
    value, rest = graph.split(exponent)
    if rest == ONE:
        if value < 0 and (2 * value).is_integer():
            return _power(graph, graph.apply("reciprocal", base), graph.constant(-value))
        if value == 0.5:
            return graph.apply("sqrt", base)
        if value == 1:
            return base
        if value.is_integer() and value <= _LARGEST_MULTIPLIED_POWER:
            half = _power(graph, base, graph.constant(value // 2))
            square = graph.product(half, half)
            return graph.product(square, base) if value % 2 else square
    return ONE if exponent == ZERO else graph.apply("power", base, exponent)


def _comparison(graph: Graph, relation: str, a: int, b: int) -> int:
    if relation in ("==", "!="):
        equal = graph.product(_comparison(graph, ">=", a, b), _comparison(graph, "<=", a, b))
        return equal if relation == "==" else _not(graph, equal)
    sign = 1.0 if ">" in relation else -1.0
    test = "nonnegative" if "=" in relation else "positive"
    return graph.apply(test, graph.linear([(sign, a), (-sign, b)]))


def _not(graph: Graph, condition: int) -> int:
    return graph.linear([(1.0, ONE), (-1.0, condition)])


def _or(graph: Graph, *conditions: int) -> int:
    return _not(graph, reduce(graph.product, [_not(graph, each) for each in conditions]))


def _extreme(relation: str) -> Callable[..., int]:
    def rule(graph: Graph, *arguments: int) -> int:
        return reduce(
            lambda a, b: graph.apply("select", _comparison(graph, relation, a, b), a, b), arguments
        )

    return rule


def _sign(graph: Graph, x: int) -> int:
    above, below = _comparison(graph, ">", x, ZERO), _comparison(graph, "<", x, ZERO)
    return graph.linear([(1.0, above), (-1.0, below)])


def _heaviside(graph: Graph, x: int, at_zero: int) -> int:
    step = graph.product(_comparison(graph, "==", x, ZERO), at_zero)
    return graph.linear([(1.0, _comparison(graph, ">", x, ZERO)), (1.0, step)])


_RULES: dict[type, Callable[..., int]] = {
    sympy.Max: _extreme(">="),
    sympy.Min: _extreme("<="),
    sympy.Abs: lambda graph, x: _extreme(">=")(graph, x, graph.linear([(-1.0, x)])),
    sympy.sign: _sign,
    sympy.Heaviside: _heaviside,
    sympy.Not: _not,
    sympy.Or: _or,
    sympy.ITE: lambda graph, *arguments: graph.apply("select", *arguments),
    # sympy writes these where it cannot prove a value real. Here every value is real or NaN.
    sympy.re: lambda graph, x: x,
    sympy.conjugate: lambda graph, x: x,
    sympy.im: lambda graph, x: ZERO,
    sympy.UnevaluatedExpr: lambda graph, x: x,
}
