"""Subexpressions that a Pyomo model uses more than once.

Pyomo walks an expression as a tree, so it meets a shared part anew at each use. In a cubic equation
of state the uses multiply into billions. Such an equation's shared parts become variables, each
with a constraint that defines it.
"""

from typing import Any

_SHORT = 12  # nodes: a longer expression gets a name, so that a solver's file holds it only once
_LARGEST_TREE = 20_000  # nodes of one equation, written out in full
_LARGEST_PART = 60  # of an equation that is larger


class Sharing:
    def __init__(self, pyomo: Any) -> None:
        self._pyomo = pyomo
        self.expressions = pyomo.Expression(pyomo.Any)
        self.variables, self.definitions = pyomo.VarList(), pyomo.ConstraintList()

    def name(self, expression: Any) -> Any:
        """The expression under a name, unless it is short."""
        if not _is_long(expression):
            return expression
        number = len(self.expressions)
        self.expressions[number] = expression
        return self.expressions[number]

    def limit(self, body: Any) -> None:
        """Keep an equation small enough for Pyomo to walk."""
        if self._size(body, {}, lift=False) > _LARGEST_TREE:
            self._size(body, {}, lift=True)

    def _size(self, node: Any, sizes: dict[int, int], lift: bool) -> int:
        if not _has_parts(node):
            return 1
        if id(node) not in sizes:
            size = 1 + sum([self._size(each, sizes, lift) for each in node.args])
            if lift and size > _LARGEST_PART and node.is_named_expression_type():
                self._lift(node)
                size = 1
            sizes[id(node)] = size
        return sizes[id(node)]

    def _lift(self, named: Any) -> None:
        variable = self.variables.add()
        try:
            value = named.expr(exception=False)
        except (ArithmeticError, TypeError, ValueError):
            value = None
        variable.set_value(value if isinstance(value, int | float) else None)
        self.definitions.add(variable == named.expr)
        named.set_value(variable)


def _has_parts(node: Any) -> bool:
    return not isinstance(node, int | float) and node.is_expression_type()


def _is_long(expression: Any) -> bool:
    pending, count = [expression], 0
    while pending and count <= _SHORT:
        node, count = pending.pop(), count + 1
        if _has_parts(node) and not node.is_named_expression_type():
            pending += node.args
    return count > _SHORT
