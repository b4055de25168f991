"""The user's rate laws, kept as expressions: unlike a lambda, those can be copied and pickled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from flowsheet import ModelError
from units.reactions import listed
from units.support import as_function

_T, _P, _V = sympy.symbols("T P v", real=True)
_TRACE = 1e-9  # below it, a fractional order gives way to first order, whose slope is finite
_EMPTY = 1e-12  # mol/s


class Conditions:
    """What a rate law is given: `T`, `P`, and by component `z`, `concentration` (mol/m³) and
    `partial_pressure` (Pa). Without a property model there is only `z`."""

    def __init__(self, z: Any, has_properties: bool) -> None:
        self.z = z
        if has_properties:
            self.T, self.P, self.concentration, self.partial_pressure = _T, _P, z / _V, z * _P

    def __getattr__(self, name: str) -> Any:
        reason = "" if "T" in vars(self) else " in a plant with no property model"
        raise ModelError(f"there is no {name!r}{reason}. Choose from: {', '.join(vars(self))}.")


@dataclass(frozen=True)
class Kinetics:
    rates: tuple[Any, ...]
    """mol/(m³ s), in terms of `z` and of placeholders for T, P and the molar volume."""
    z: tuple[Any, ...]

    @classmethod
    def traced(cls, laws: Any, count: int, stream: Any) -> "Kinetics":
        """`laws` is a function for each of `count` reactions, or one that returns every rate."""
        z = sympy.symbols(f"z:{len(stream.components)}", real=True)
        conditions = Conditions(0 * stream.flow + z, stream.thermo is not None)
        rates = [rate for law in listed(laws) for rate in listed(_called(law, conditions))]
        if len(rates) != count:
            raise ModelError(f"give one rate for each of its {count} reactions, not {len(rates)}.")
        return cls(tuple(_smoothed(_expression(rate), z) for rate in rates), z)

    @property
    def needs_volume(self) -> bool:
        return any(rate.has(_V) for rate in self.rates)

    def at(self, stream: Any, phase: Any, shortfall: Any = 0) -> list[Any]:
        """The rates in one `phase` of a stream, or with None in the whole. An empty one has none.

        `shortfall` holds flows below 0, which the stream cannot: the rates continue through them.
        """
        total = stream.total
        z = _fractions(stream, phase) + shortfall / (total + _EMPTY)
        values = dict(zip(self.z, z, strict=True))
        if stream.thermo is not None:
            values |= {_T: stream.T, _P: stream.P}
        if self.needs_volume:
            values[_V] = molar_volume(stream, phase)
        flowing = total**2 / (total**2 + _EMPTY**2)
        with sympy.evaluate(False):
            return [flowing * rate.xreplace(values) for rate in self.rates]

    def numeric(self) -> Callable[..., list[float]]:
        """A function of T, P, molar volume and each z, at the plant's variables' present values."""
        own = [_T, _P, _V, *self.z]
        return as_function(own, self.rates)


def molar_volume(stream: Any, phase: Any) -> Any:
    """Of one phase of a stream, or with None of the whole."""
    if phase is None:
        return stream.molar_volume
    return stream.thermo.volume(phase, stream.T, stream.P, list(_fractions(stream, phase)))


def _fractions(stream: Any, phase: Any) -> Any:
    return getattr(stream, {None: "z", "liquid": "x", "vapor": "y"}[phase])


def _called(law: Any, conditions: Conditions) -> Any:
    if not callable(law):
        raise ModelError(f"a rate is a function, as in lambda s: 2 * s.z['A']; not {law!r}.")
    try:
        return law(conditions)
    except TypeError as error:
        raise ModelError(
            f"a rate takes one argument, whose attributes are sympy expressions ({error}). "
            "Use flowsheet's exp, log and sqrt, and sympy.Piecewise in place of if."
        ) from error


def _expression(rate: Any) -> Any:
    if not isinstance(rate, sympy.Expr | int | float):
        raise ModelError(f"a rate is one expression, in mol/(m³ s), not a {type(rate).__name__}.")
    return sympy.sympify(rate)


def _smoothed(rate: Any, z: Sequence[Any]) -> Any:
    def is_fractional(node: Any) -> bool:
        if not (node.is_Pow and node.base.has(*z)):
            return False
        return not node.exp.is_number or (node.exp > 0 and not float(node.exp).is_integer())

    return rate.replace(
        is_fractional, lambda node: node.base * (node.base**2 + _TRACE**2) ** ((node.exp - 1) / 2)
    )
