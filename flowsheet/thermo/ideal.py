"""An ideal gas over a liquid that follows Raoult's law, with or without activity coefficients."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import sympy

from flowsheet.errors import ModelError
from flowsheet.thermo.component import Component
from flowsheet.thermo.constants import REFERENCE_P, REFERENCE_T, Phase, R
from flowsheet.thermo.model import PropertyModel, checked
from flowsheet.thermo.symbolic import Expr, Sealed, as_written, dot, mean_slope

_GAS_CRITICAL_T = 200.0  # K: methane is a permanent gas, and ethylene is not
_GAS_LN_K = math.log(1e10)  # finite, so that a stream of gases alone still has a dew composition
_GAS_LIQUID_VOLUME = 3e-5  # m³/mol, a usual partial molar volume of a dissolved gas


class Ideal(PropertyModel):
    """Raoult's law: y P = x Psat(T).

    Permanent gases stay out of the liquid: those whose vapour-pressure curve ends below 200 K,
    unless all components are such. `Component(name, condensable=...)` decides otherwise.

    A liquid's enthalpy is the gas's less the latent heat, which is the component's `hvap`, or with
    `latent_heat="slope"` (and where there is no `hvap`) R T² dln Psat/dT. A component with a
    `liquid_cp` takes the latent heat at 298.15 K and integrates that from there.
    `pressure_enthalpy=True` adds (P − 1 atm) / liquid density.
    """

    def __init__(
        self,
        components: Iterable[str | Component],
        *,
        latent_heat: Literal["hvap", "slope"] = "hvap",
        pressure_enthalpy: bool = False,
    ) -> None:
        super().__init__(components)
        if latent_heat not in ("hvap", "slope"):
            raise ModelError(f"latent_heat is 'hvap' or 'slope', not {latent_heat!r}.")
        self.latent_heat, self.pressure_enthalpy = latent_heat, pressure_enthalpy
        self.noncondensable = _gases(self.data)

    def ln_gamma(self, T: Expr, x: Sequence[Expr]) -> list[Expr]:
        """The logarithm of each activity coefficient. A subclass may define its own."""
        return [0] * len(self.data)

    def excess_enthalpy(self, T: Expr, x: Sequence[Expr]) -> Expr:
        """−R T² Σ x ∂ln γ/∂T."""
        return -R * T**2 * mean_slope(self.ln_gamma, 0, [T], x)

    def ln_phi(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> list[Expr]:
        if checked(phase) == "vapor":
            return [sympy.S.Zero] * len(self.data)
        ln_gamma = self.ln_gamma(T, x)
        with as_written():
            ln_P = sympy.log(P)
            return [
                Sealed(_GAS_LN_K if self._is_gas(c) else c.psat.ln(T) + activity - ln_P)
                for c, activity in zip(self.data, ln_gamma, strict=True)
            ]

    def departure_enthalpy(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        if checked(phase) == "vapor":
            return sympy.S.Zero
        excess = self.excess_enthalpy(T, x)
        with as_written():
            departure = dot([self._condensation(c, T) for c in self.data], x) + excess
            if self.pressure_enthalpy:
                departure += (P - REFERENCE_P) * self.volume(phase, T, P, x)
            return Sealed(departure)

    def volume(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        with as_written():
            if checked(phase) == "vapor":
                return Sealed(R * T / P)
            pure = [
                _GAS_LIQUID_VOLUME if self._is_gas(c) else 1 / c.liquid_density(T)
                for c in self.data
            ]
            return Sealed(dot(pure, x))

    @property
    def notes(self) -> list[str]:
        gases = ", ".join(self.noncondensable)
        return super().notes + ([f"Kept out of the liquid: {gases}."] if gases else [])

    def _is_gas(self, component: Component) -> bool:
        return component.name in self.noncondensable

    def _condensation(self, c: Component, T: Expr) -> Expr:
        """The pure liquid's enthalpy less the ideal gas's."""
        if self._is_gas(c):
            return 0
        if c.get("liquid_cp"):
            return c.liquid_cp.integral(T) - c.cp.integral(T) - self._latent(c, REFERENCE_T)
        return -self._latent(c, T)

    def _latent(self, c: Component, T: Expr) -> Expr:
        if self.latent_heat == "hvap" and c.get("hvap"):
            return c.hvap(T)
        return -R * c.psat.ln_slope(T)


def _gases(components: Sequence[Component]) -> tuple[str, ...]:
    declared = [c for c in components if c.get("condensable") is False]
    others = [c for c in components if c not in declared]
    light = [c for c in others if c.psat.Tmax < _GAS_CRITICAL_T and not c.get("condensable")]
    gases = declared if len(light) == len(others) else declared + light
    return tuple(c.name for c in components if c in gases)
