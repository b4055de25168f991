"""Converts the unit of a column to the variable's own."""

import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy

from flowsheet.errors import ModelError
from flowsheet.exchange.measure import Measure, scale_and_offset
from flowsheet.model.material import Material
from flowsheet.model.variable import Variable
from flowsheet.quantities import convert
from flowsheet.unit_names import alternatives, standard

# These hold constants that have units, so their variables' units do not give their own.
_OF_MATERIAL = {
    **dict.fromkeys(("x", "y", "mass_fractions"), ""),
    **dict.fromkeys(("liquid_flow", "vapor_flow"), "mol/s"),
    **dict.fromkeys(("mass_flow", "total_mass"), "kg/s"),
    "s": "J/(mol K)",
    "molar_volume": "m**3/mol",
    "volume_flow": "m**3/s",
    "fugacity": "Pa",
    "molar_mass": "kg/mol",
    "mass_density": "kg/m**3",
}


@lru_cache(maxsize=1024)
def measure(written: str, declared: str) -> Measure:
    """Another spelling is tried only where the unit as written would be wrong."""
    if written.strip() in ("", declared):
        return Measure(declared)
    unit, is_gauge = standard(written, declared)
    try:
        return _affine(unit, declared, is_gauge)
    except ModelError:
        for other in alternatives(unit):
            with suppress(ModelError):
                return _affine(other, declared, is_gauge)
        raise


def declared_unit(target: Any, path: str = "") -> str:
    """A variable's unit, or that of a quantity derived from variables, such as a total flow."""
    if isinstance(target, Variable):
        return target.unit
    name = re.search(r"\.(\w+)(\[.*\])?$", path)
    owners = (variable._part.node for variable in target.free_symbols)
    if name and name[1] in _OF_MATERIAL and any(isinstance(each, Material) for each in owners):
        return _OF_MATERIAL[name[1]]
    powers = {unit: power for unit, power in _powers(target).items() if power}
    if list(powers.values()) == [1]:
        return next(iter(powers))
    return " * ".join(f"({unit})**{power:g}" for unit, power in powers.items())


def _affine(unit: str, declared: str, is_gauge: bool) -> Measure:
    scale, offset = scale_and_offset(unit, declared)
    if is_gauge:
        return Measure(f"{unit}g", scale, convert("1 atm", declared))
    return Measure(unit, scale, offset)


def _powers(expression: Any) -> Counter[str]:
    if isinstance(expression, Variable):
        return Counter([expression.unit] if expression.unit else [])
    powers: Counter[str] = Counter()
    if isinstance(expression, sympy.Mul):
        for factor in expression.args:
            powers.update(_powers(factor))
    elif isinstance(expression, sympy.Pow) and expression.exp.is_Number:
        for unit, power in _powers(expression.base).items():
            powers[unit] = power * float(expression.exp)  # type: ignore[assignment]
    elif isinstance(expression, sympy.Add | sympy.Abs | sympy.Min | sympy.Max):
        return next(filter(None, map(_powers, expression.args)), powers)
    return powers
