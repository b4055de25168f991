"""A mixture divided between a liquid and a vapour, in symbols. `state` has the same in numbers.

The unknowns are ln K and the extended vapour fraction q. They need no bounds, and whatever their
values, x and y are proper compositions, so a solver never leaves the property model's domain.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import sympy

from flowsheet.thermo.constants import Phase, R
from flowsheet.thermo.symbolic import Below, Expr, Primitive, Sealed, as_written, normalized
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.thermo.model import PropertyModel

_ONE_FLUID = 1e-6  # the squared distance, in mole fractions and h/RT, of phases that count as one
_WILDEST_SLOPE = 1e4


class Split:
    """`rounding` is the width in q over which the phase boundaries are smoothed. It may be 0."""

    def __init__(
        self,
        model: "PropertyModel",
        T: Expr,
        P: Expr,
        z: Sequence[Expr],
        ln_k: Sequence[Expr],
        q: Expr,
        rounding: Expr,
    ) -> None:
        self.model, self.T, self.P, self.ln_k, self.q = model, T, P, ln_k, q
        with as_written():
            self.vapor = _Clipped(q, rounding)
            self.liquid = _Clipped(1 - q, rounding)
            """The phases' shares of the whole. Each is exactly 0 when its phase is absent."""
            K = [sympy.exp(each) for each in ln_k]
            self._x_over_z = [1 / (self.liquid + self.vapor * each) for each in K]
            self._y_over_z = [a * b for a, b in zip(K, self._x_over_z, strict=True)]
            self._x = list(map(_Amount, z, self._x_over_z))
            self._y = list(map(_Amount, z, self._y_over_z))
            self.x, self.y = normalized(self._x), normalized(self._y)

    def recoveries(self, phase: Phase) -> list[Expr]:
        """The share of each component that is in this phase. A permanent gas is all vapour."""
        share, ratios = (
            (self.vapor, self._y_over_z) if phase == "vapor" else (self.liquid, self._x_over_z)
        )
        with as_written():
            return [
                int(phase == "vapor") if gas else Sealed(share * ratio)
                for gas, ratio in zip(self._gases, ratios, strict=True)
            ]

    def composition(self, phase: Phase) -> list[Expr]:
        """A liquid shows no permanent gas, unless the mixture has nothing else."""
        with as_written():
            if phase == "vapor" or not any(self._gases):
                return list(map(Sealed, self.y if phase == "vapor" else self.x))
            pairs = list(zip(self._gases, self.x, strict=True))
            shown = Below(1e-6, sympy.Add(*[each for gas, each in pairs if gas]))
            return [Sealed(shown * each if gas else each) for gas, each in pairs]

    def mean(self, molar: Callable[..., Expr]) -> Expr:
        """A molar property of the whole, from a function of (phase, T, P, x)."""
        liquid, vapor = self._in_both(molar)
        with as_written():
            return Sealed(self.liquid * liquid + self.vapor * vapor)

    def ln_phi(self) -> list[Expr]:
        """ln(f / (z P)) for the whole. An absent vapour's fugacities are off by the factor e^q."""
        in_vapor = self.model.ln_phi("vapor", self.T, self.P, self.y)
        with as_written():
            shift = Below(self.q, 0.5) * (self.q - self.vapor)
            pairs = zip(in_vapor, self._y_over_z, strict=True)
            return [Sealed(each + sympy.log(ratio) + shift) for each, ratio in pairs]

    def residuals(self) -> tuple[list[Expr], Expr, Expr]:
        """Equal fugacities, the summation, and the molar enthalpy that goes with them.

        Where the liquid and the vapour are one dense fluid, the summation holds for any vapour
        fraction. There it gains a term that sends the fraction to the nearer of 0 and 1.
        """
        ln_phi, h = self._in_both(self.model.ln_phi), self._in_both(self.model.enthalpy)
        with as_written():
            absence = self.q - self.vapor
            fugacity = [
                Sealed(sympy.Add(ln_k, -liquid, vapor, absence))
                for ln_k, liquid, vapor in zip(self.ln_k, *ln_phi, strict=True)
            ]
            gaps = [
                (h[1] - h[0]) / (R * self.T),
                *(b - a for a, b in zip(self.x, self.y, strict=True)),
            ]
            one_fluid = Below(sympy.Add(*[gap * gap for gap in gaps]), _ONE_FLUID)
            pull = one_fluid * (self.vapor - Below(0.5, self.q))
            summation = sympy.log(sympy.Add(*self._y)) - sympy.log(sympy.Add(*self._x)) - pull
            return fugacity, Sealed(summation), Sealed(self.liquid * h[0] + self.vapor * h[1])

    @property
    def _gases(self) -> list[bool]:
        return [name in self.model.noncondensable for name in self.model.components]

    def _in_both(self, function: Callable[..., Expr]) -> tuple[Expr, Expr]:
        return function("liquid", self.T, self.P, self.x), function("vapor", self.T, self.P, self.y)


class _Amount(Primitive):
    """z · ratio. An absent component may have any ratio, 10³⁰ too, in an absent phase.

    Its derivative would swamp the equation's others, so it is left out.
    """

    _imp_ = staticmethod(np.multiply)

    def fdiff(self, argindex: int = 1) -> Expr:
        z, ratio = self.args
        return z if argindex == 2 else ratio * (1 - Below(z, 1e-100) * Below(_WILDEST_SLOPE, ratio))


class _Clipped(Primitive):
    """q clipped to [0, 1], with both corners rounded: (1 + √(q² + r²) − √((q − 1)² + r²)) / 2."""

    @staticmethod
    def _imp_(q: Floats, r: Floats) -> Floats:
        def excess(u: Floats) -> Floats:
            return r * r / (np.hypot(u, r) + np.abs(u) + 1e-300)

        clipped = q.clip(0.0, 1.0)
        return clipped + (excess(q) - excess(q - 1)) / 2 if r.any() else clipped

    def fdiff(self, argindex: int = 1) -> Expr:
        return _ClippedSlope(*self.args) if argindex == 1 else sympy.S.Zero


class _ClippedSlope(Primitive):
    @staticmethod
    def _imp_(q: Floats, r: Floats) -> Floats:
        inside = ((q >= 0.0) & (q <= 1.0)).astype(float)
        if not r.any():
            return inside
        return np.where(r > 0.0, (q / np.hypot(q, r) - (q - 1) / np.hypot(q - 1, r)) / 2, inside)

    def fdiff(self, argindex: int = 1) -> Expr:
        return _ClippedCurvature(*self.args) if argindex == 1 else sympy.S.Zero


class _ClippedCurvature(Primitive):
    @staticmethod
    def _imp_(q: Floats, r: Floats) -> Floats:
        return np.where(r > 0.0, r * r * (np.hypot(q, r) ** -3 - np.hypot(q - 1, r) ** -3) / 2, 0.0)
