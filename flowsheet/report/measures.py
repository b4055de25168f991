"""The units of measure that a reader has chosen."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from flowsheet.errors import ModelError, suggestion
from flowsheet.exchange.measure import Measure, scale_and_offset
from flowsheet.quantities import parse_unit

_SYNONYMS = {"temperature": "T", "pressure": "P", "enthalpy": "H"}
_DIFFERENCE = re.compile(r"drop|rise|increase|change|diff|delta|approach|(^|_)d[PT]($|_)")
_WITHOUT_OFFSET = {"barg": "bar", "psig": "psi", "degree_Celsius": "K", "degree_Fahrenheit": "degR"}


class Measures:
    """Each of `units` serves every quantity of its dimension. One that is `named` serves the
    variables of that name, and also the rest of its dimension unless another does."""

    def __init__(self, *units: Any, **named: Any) -> None:
        self._named: dict[str, str] = {}
        self._listed: list[str] = []
        self._met: set[str] = set()
        for choice in (*units, named.pop("units", None), named):
            self._add(choice)
        self._by_dimension: dict[Any, str] = {}
        for unit in (*self._listed, *self._named.values()):
            if dimension := parse_unit(unit).dimensionality:
                self._by_dimension.setdefault(dimension, unit)
            elif unit in self._listed:
                raise ModelError(f"{unit!r} has no dimension. Say what it is for: z={unit!r}.")

    def _add(self, choice: Any) -> None:
        if isinstance(choice, str):
            for each in filter(None, map(str.strip, choice.split(","))):
                name, _, unit = each.rpartition("=")
                if name:
                    self._add({name.strip(): unit.strip()})
                else:
                    self._listed.append(unit)
        elif isinstance(choice, Mapping) and all(isinstance(u, str) for u in choice.values()):
            self._named |= {_SYNONYMS.get(str(n), str(n)): unit for n, unit in choice.items()}
        elif isinstance(choice, Iterable) and not isinstance(choice, Mapping):
            for each in choice:
                self._add(each)
        elif choice is not None:
            raise ModelError(f"{choice!r}: write units of measure as text, as in 'degC' or 'kg/h'.")

    def of(self, name: str, declared: str) -> Measure:
        """How to show the variable of this name, which is held in `declared`."""
        name = name.partition("[")[0]
        self._met.add(name := _SYNONYMS.get(name, name))
        chosen = self._named.get(name)
        # Only streams know their molar masses, so other flows stay on their own basis.
        if chosen is not None and {_dimension(chosen), _dimension(declared)} == _flow_kinds():
            chosen = None
        if chosen is None and self._by_dimension:
            chosen = self._by_dimension.get(_dimension(declared))
        if chosen is None or chosen == declared:
            return Measure(declared)
        try:
            is_difference = "delta_" in declared or bool(_DIFFERENCE.search(name))
            return _conversion(declared or "dimensionless", chosen, is_difference)
        except ModelError as error:
            raise ModelError(
                f"{name}: {error}".removesuffix(" Give a value of that dimension.")
            ) from None

    def wants_mass(self, declared: str) -> bool:
        """Whether component flows held in `declared` are molar, and are to be shown by mass."""
        if not self._by_dimension or _dimension(declared) != _dimension("mol/s"):
            return False
        named = [self._named[name] for name in ("flow", "total") if name in self._named]
        choices = map(_dimension, [*named, *self._by_dimension.values()])
        return next((d for d in choices if d in _flow_kinds()), None) == _dimension("kg/s")

    def refuse_unmet_names(self) -> None:
        for name in self._named.keys() - self._met:
            advice = suggestion(str(name), sorted(self._met))
            raise ModelError(f"there is no quantity {name!r} to give a unit to. {advice}")


@cache
def _dimension(unit: str) -> Any:
    """None for a declared unit that pint does not know, which is then shown as it is."""
    try:
        return parse_unit(unit).dimensionality
    except ModelError:
        return None


def _flow_kinds() -> set[Any]:
    return {_dimension("mol/s"), _dimension("kg/s")}


@cache
def _conversion(declared: str, chosen: str, is_difference: bool) -> Measure:
    if is_difference:
        chosen = _WITHOUT_OFFSET.get(str(parse_unit(chosen)), chosen)
        declared = {"delta_degC": "K", "delta_degF": "degR"}.get(declared, declared)
    scale, offset = scale_and_offset(declared, chosen)
    return Measure(chosen, scale, 0.0 if is_difference else offset)


def same_dimension(unit: str, other: str) -> bool:
    return unit == other or (bool(unit) and _dimension(unit) == _dimension(other) is not None)
