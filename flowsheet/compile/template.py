"""Traces `equations()` once into a template, which then serves every part of that kind."""

import traceback
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sympy.core.relational import Relational

from flowsheet.compile.kernel import Kernel
from flowsheet.compile.lower import variables_in
from flowsheet.errors import ModelError
from flowsheet.model.part import Part
from flowsheet.model.relations import Row, rows
from flowsheet.model.variable import Variable, tracing
from flowsheet.model.vector import Relation
from solvers.problem import Indices

_CONVERT = "Inside an expression, write a quantity as convert('3 bar', 'Pa')."
_REMEDIES = {
    "truth value": "Python cannot branch on a variable, nor take min() or max() of one. "
    "Write sympy.Piecewise((a, condition), (b, True)), sympy.Min or sympy.Max.",
    "to float": "math's functions take no variables. Use sympy's, or flowsheet's exp and log.",
    "ufunc": "numpy's functions take no variables. Use sympy's, or flowsheet's exp, log and sqrt.",
    "Vector": "sympy's functions take no vectors. Use flowsheet's Eq, exp, log and sqrt.",
    "'str'": _CONVERT,
    "multiply sequence by non-int": f"{_CONVERT} Make a list a numpy array to scale it.",
    "DimensionalityError": _CONVERT,
    "for ^": "Python writes a power as a**b, not a^b.",
}


@dataclass(frozen=True, eq=False)
class Template:
    rows: list[Row]
    inputs: list[Variable]
    """The variables of `traced` that the kernel reads, in its order."""
    traced: Part
    kernel: Kernel

    @classmethod
    def of(cls, found: list[Row], part: Part) -> "Template":
        residuals = [row.residual for row in found]
        inputs = variables_in(residuals)
        names = [part.path_of(row.name) for row in found]
        for variable in inputs:
            if variable._part.plant is not part.plant:
                name = next(
                    name
                    for name, residual in zip(names, residuals, strict=True)
                    if variable in variables_in([residual])
                )
                raise ModelError(
                    f"{name}: {variable.path} is not a variable of this plant. Add its unit, "
                    "or take this plant's own handle, plant[path]."
                )
        return cls(found, inputs, part, Kernel.of(residuals, inputs, names))

    def indices(self, parts: list[Part]) -> Indices:
        """Where each input lies in the plant's state: an (inputs, parts) array."""
        owners: dict[Part, list[Part]] = {}
        offsets: dict[tuple[Part, str], Indices] = {}
        indices = np.empty((len(self.inputs), len(parts)), np.intp)
        for row, variable in zip(indices, self.inputs, strict=True):
            owner, name = variable._part, variable._name
            if owner not in owners:
                owners[owner] = self._counterparts(owner, parts)
            if (owner, name) not in offsets:
                offsets[owner, name] = np.array([each.offset(name) for each in owners[owner]])
            row[:] = offsets[owner, name] + (variable._position or 0)
        return indices

    def _counterparts(self, owner: Part, parts: list[Part]) -> list[Part]:
        route = self.traced.route_to(owner)
        if route is None:
            return [owner] * len(parts)
        for name in route:
            parts = [part.children[name] for part in parts]
        return parts


def trace(part: Part) -> Template:
    return Template.of(traced_rows(part), part)


def traced_rows(part: Part) -> list[Row]:
    """Run the part's `equations()`. Whatever goes wrong becomes a ModelError that says where."""
    where = f"{part.path} ({type(part.node).__name__})"
    try:
        with tracing():
            equations = part.hook("equations")
            yielded = equations() if equations else ()
            if yielded is None:
                raise ModelError("it yields nothing. Write: yield 'name', Eq(a, b).")
            pairs = list(yielded)
    except Exception as error:
        raise ModelError(f"{where}, in equations(): {_explain(error)}") from error
    found: list[Row] = []
    for pair in pairs:
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], str)):
            raise ModelError(
                f"{where}: equations() yielded {_shape(pair)}, not (name, relation). "
                "Write: yield 'name', Eq(a, b)."
            )
        try:
            found += rows(*pair)
        except ModelError as error:
            raise ModelError(f"{where}, equation {pair[0]!r}: {error}") from None
    return _numbered(found)


def _shape(yielded: Any) -> str:
    if isinstance(yielded, tuple):
        return f"({', '.join(map(_shape, yielded))})"
    return "a relation" if isinstance(yielded, Relation | Relational) else type(yielded).__name__


def _numbered(found: list[Row]) -> list[Row]:
    """Rows yielded in a loop under one name become name[0], name[1], ..."""
    counts = Counter(row.name for row in found)
    seen: Counter[str] = Counter()
    numbered = []
    for row in found:
        name = f"{row.name}[{seen[row.name]}]" if counts[row.name] > 1 else row.name
        seen[row.name] += 1
        numbered.append(row._replace(name=name))
    return numbered


def _explain(error: Any) -> str:
    text = str(error)
    if not isinstance(error, ModelError):
        text = f"{type(error).__name__}: {text}"
        evidence = f"{text} {type(getattr(error, 'expr', None)).__name__}"
        text = next((remedy for sign, remedy in _REMEDIES.items() if sign in evidence), text)
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.name == "equations":
            return f"{text}\n  {Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
    return text
