"""The base of every property model."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import sympy

from flowsheet.errors import ModelError, suggestion
from flowsheet.thermo.component import Component
from flowsheet.thermo.constants import PHASES, REFERENCE_P, Phase, R
from flowsheet.thermo.flash import Flasher
from flowsheet.thermo.state import State
from flowsheet.thermo.symbolic import Expr, Ramp, Sealed, as_written, dot, mean_slope
from solvers.problem import Floats

_TRACE = 1e-14  # the mole fraction below which x ln x continues as a straight line
_NOTICEABLE = 1e-4  # the mole fraction from which a correlation's range matters


class PropertyModel:
    """The properties of a liquid and a vapour, as sympy expressions of T, P and mole fractions x.

    A subclass must define `ln_phi`. All else follows from it by thermodynamic identities, and may
    be overridden: `departure_enthalpy` and `volume` first. `phase` is "liquid" or "vapor", `x` is
    any sequence in the order of `components`, and everything is molar and in SI units.
    """

    noncondensable: tuple[str, ...] = ()
    """The components that stay out of the liquid."""

    def __init__(self, components: Iterable[str | Component]) -> None:
        if isinstance(components, str | Component):
            raise ModelError(f"Give the components as a list: [{components!r}].")
        self.data = tuple(c if isinstance(c, Component) else Component(c) for c in components)
        self.components = tuple(component.name for component in self.data)
        if not self.components:
            raise ModelError(f"{type(self).__name__} needs at least one component.")
        name, count = Counter(self.components).most_common(1)[0]
        if count > 1:
            raise ModelError(f"The component {name!r} is listed {count} times. List it once.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.components)})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "flasher"}

    def index(self, name: str) -> int:
        if name not in self.components:
            raise ModelError(f"{name!r} is no component. {suggestion(str(name), self.components)}")
        return self.components.index(name)

    def pair(self, names: Any) -> tuple[int, int]:
        """The positions of two different components."""
        if not isinstance(names, tuple) or len(names) != 2 or names[0] == names[1]:
            raise ModelError(f"{names!r} is no pair. Write two different names: ('a', 'b').")
        return self.index(names[0]), self.index(names[1])

    def ln_phi(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> list[Expr]:
        """The logarithm of each component's fugacity coefficient, f / (x P)."""
        raise ModelError(f"{type(self).__name__} must define ln_phi(self, phase, T, P, x).")

    def departure_enthalpy(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        """The enthalpy less the ideal gas's: −R T² Σ x ∂ln φ/∂T."""
        return -R * T**2 * mean_slope(partial(self.ln_phi, phase), 0, [T, P], x)

    def volume(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        """m³/mol: R T (1/P + Σ x ∂ln φ/∂P)."""
        return R * T * (1 / P + mean_slope(partial(self.ln_phi, phase), 1, [T, P], x))

    def density(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        """mol/m³."""
        return 1 / Sealed(self.volume(phase, T, P, x))

    def enthalpy(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        """J/mol, from the elements at 298.15 K, so that balances need no heat of reaction."""
        departure = self.departure_enthalpy(checked(phase), T, P, x)
        with as_written():
            ideal = dot(x, [c.Hf + c.cp.integral(T) for c in self.data])
            return Sealed(ideal + departure)

    def entropy(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        """J/(mol K), from each pure ideal gas at 298.15 K and 1 atm."""
        ln_phi = self.ln_phi(checked(phase), T, P, x)
        departure = self.departure_enthalpy(phase, T, P, x)
        with as_written():
            ln_x = [sympy.log(_TRACE + Ramp(each - _TRACE)) for each in x]
            pure = dot(x, [c.cp.integral(T, -1) for c in self.data])
            gibbs = sympy.log(P / REFERENCE_P) + dot(x, ln_x) + dot(x, ln_phi)
            return Sealed(pure + departure / T - R * gibbs)

    def standard_gibbs(self, name: str, T: Expr) -> Expr:
        """J/mol: H − T S of a component as an ideal gas at 1 bar, for reaction equilibria.

        Its chemical potential in a phase is this plus R T ln(x φ P / 1 bar).
        """
        c = self.data[self.index(name)]
        with as_written():
            return Sealed(c.Hf + c.cp.integral(T) - T * (c.S0 + c.cp.integral(T, -1)))

    def flash(self, z: Any, **specifications: Any) -> State:
        """The equilibrium state of a mixture, in numbers, with no guess.

        `z` holds amounts in any proportion, in order or by name. Give two of `T`, `P`, `h` (J/mol),
        `s` (J/(mol K)) and `vapor_fraction`. If there is no such state, that is a `ModelError`.
        """
        return self.flasher.flash(z, specifications)

    @cached_property
    def flasher(self) -> Flasher:
        return Flasher(self)

    def estimate_ln_k(self, T: Floats, P: Floats) -> Floats | None:
        """A (components, points) array of rough ln(y/x), if `ln_phi` at x = y gives none."""
        return None

    def lone_phase(self, T: float, P: float, x: Floats) -> Phase:
        """What to call a fluid for which the liquid's and the vapour's equations are the same."""
        return "vapor"

    @property
    def notes(self) -> list[str]:
        """What a report should say of the data: the compounds found, the parameters assumed."""
        return [component.note for component in self.data if component.note]

    def outside_range(self, phase: Phase, T: float, x: Iterable[float]) -> Iterator[str]:
        """A message for each correlation that this phase uses outside its range."""
        for component, fraction in zip(self.data, x, strict=True):
            if fraction > _NOTICEABLE:
                yield from component.outside_range(T, *self._correlations(phase, component))

    def _correlations(self, phase: Phase, component: Component) -> tuple[str, ...]:
        if phase == "vapor" or component.name in self.noncondensable:
            return ("cp",)
        return "cp", "psat", "hvap", "liquid_cp"


def checked(phase: Phase) -> Phase:
    if phase not in PHASES:
        raise ModelError(f"{phase!r} is no phase. Write 'liquid' or 'vapor'.")
    return phase
