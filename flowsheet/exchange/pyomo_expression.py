"""Turns sympy expressions into Pyomo's."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import sympy
from sympy import Piecewise
from sympy.core.relational import Relational

from flowsheet.compile.lower import postorder
from flowsheet.errors import ModelError
from flowsheet.exchange.formulas import FORMULAS

_FUNCTIONS = "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh floor ceiling"
_SAFE_ARGUMENTS = {"log": 1.0, "exp": 0.0, "asin": 0.0, "acos": 0.0, "acosh": 2.0, "atanh": 0.0}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq}

Branch = tuple[tuple[Any, bool], ...]
"""The conditions that lead to a branch of a Piecewise, each with whether it holds there."""


class Translator:
    """`symbols` gives each symbol's Pyomo variable, and `name` is applied to what is `shared`."""

    def __init__(
        self,
        pyomo: Any,
        symbols: dict[Any, Any],
        shared: frozenset[Any],
        name: Callable[[Any], Any],
    ) -> None:
        self._pyomo, self._symbols, self._shared, self._name = pyomo, symbols, shared, name
        self._done: dict[tuple[Any, Branch], Any] = {}

    def __call__(self, expression: Any, branch: Branch = ()) -> Any:
        if not expression.args:
            return self._symbols[expression] if expression.is_Symbol else float(expression)
        key = expression, branch
        if key not in self._done:
            made = self._translated(expression, branch)
            self._done[key] = self._name(made) if expression in self._shared else made
        return self._done[key]

    def _translated(self, expression: Any, branch: Branch) -> Any:
        kind, pyomo = type(expression).__name__, self._pyomo
        if isinstance(expression, Piecewise):
            return self._piecewise(expression.args, branch)
        arguments = [self(each, branch) for each in expression.args]
        if expression.is_Add:
            return sum(arguments)
        if expression.is_Mul:
            return reduce(operator.mul, arguments)
        if expression.is_Pow:
            return self._power(arguments[0], arguments[1], branch)
        if kind in _FUNCTIONS.split():
            safe = self._guarded(arguments[0], branch, _SAFE_ARGUMENTS.get(kind))
            value = getattr(pyomo, kind.removesuffix("ing"))(safe)
            return value / pyomo.log(arguments[1]) if len(arguments) > 1 else value
        if kind == "Abs":
            return abs(arguments[0])
        if kind in ("Min", "Max"):
            return reduce(lambda a, b: self._apply(kind, [a, b]), arguments)
        return self._apply(kind, arguments)

    def _apply(self, kind: str, arguments: list[Any]) -> Any:
        symbols, formula, shared = _formula(kind, len(arguments))
        named = {
            symbol: self._name(each) if symbol in shared else each
            for symbol, each in zip(symbols, arguments, strict=True)
        }
        return Translator(self._pyomo, named, shared, self._name)(formula)

    def _power(self, base: Any, exponent: Any, branch: Branch) -> Any:
        constant = isinstance(exponent, float)
        if constant and exponent.is_integer() and exponent >= 0:
            return base ** int(exponent)
        base = self._guarded(base, branch, 1.0)
        if constant and exponent == 0.5:
            return self._pyomo.sqrt(base)
        return 1 / base if constant and exponent == -1 else base**exponent

    def _guarded(self, argument: Any, branch: Branch, safe: float | None) -> Any:
        """Pyomo evaluates the branches not taken too, where log(−1) would raise an error."""
        if safe is None:
            return argument
        for depth, (condition, holds) in reversed(list(enumerate(branch))):
            chosen, otherwise = (argument, safe) if holds else (safe, argument)
            argument = self._choose(condition, chosen, otherwise, branch[:depth])
        return argument

    def _piecewise(self, pieces: tuple[Any, ...], branch: Branch) -> Any:
        if not pieces:
            return math.nan
        value, condition = pieces[0].args
        if condition is sympy.true:
            return self(value, branch)
        chosen = self(value, (*branch, (condition, True)))
        otherwise = self._piecewise(pieces[1:], (*branch, (condition, False)))
        return self._choose(condition, chosen, otherwise, branch)

    def _choose(self, condition: Any, chosen: Any, otherwise: Any, branch: Branch) -> Any:
        parts = condition.args
        if isinstance(condition, Relational):
            if condition.rel_op == "!=":
                return self._choose(sympy.Eq(*parts, evaluate=False), otherwise, chosen, branch)
            left, right = (
                self(each, branch) for each in parts[:: -1 if ">" in condition.rel_op else 1]
            )
            test = _COMPARISONS[condition.rel_op.replace(">", "<")](left, right)
            if isinstance(test, bool):
                return chosen if test else otherwise
            return self._pyomo.Expr_if(test, chosen, otherwise)
        if isinstance(condition, sympy.And):
            return reduce(lambda x, part: self._choose(part, x, otherwise, branch), parts, chosen)
        if isinstance(condition, sympy.Or):
            return reduce(lambda x, part: self._choose(part, chosen, x, branch), parts, otherwise)
        if isinstance(condition, sympy.Not):
            return self._choose(parts[0], otherwise, chosen, branch)
        if isinstance(condition, sympy.ITE):
            either = (self._choose(part, chosen, otherwise, branch) for part in parts[1:])
            return self._choose(parts[0], next(either), next(either), branch)
        return chosen if condition else otherwise


def repeated(expressions: list[Any]) -> frozenset[Any]:
    """The subexpressions that occur more than once."""
    uses: Counter[Any] = Counter()
    seen: dict[Any, None] = {}
    for each in postorder(expressions, seen):
        seen[each] = None
        # A condition also guards each function in its branches.
        uses.update(each.args * (2 if isinstance(each, Relational) else 1))
    return frozenset(each for each, count in uses.items() if count > 1)


@cache
def _formula(kind: str, arity: int) -> tuple[tuple[Any, ...], Any, frozenset[Any]]:
    if kind not in FORMULAS:
        raise ModelError(f"Pyomo has no {kind}(). Write it with elementary functions.")
    symbols = tuple(sympy.Dummy(real=True) for _ in range(arity))
    with sympy.evaluate(False):
        formula = sympy.sympify(FORMULAS[kind](*symbols))
    return symbols, formula, repeated([formula])
