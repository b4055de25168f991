"""The liquid's and the vapour's compressibility from a cubic, defined at every T, P and x.

A phase that is absent still needs equations, and far from saturation its root of the cubic does
not exist. So the liquid's Z is capped, and the vapour's floored, on lines that run between the
saturation curve and the spinodals of a fluid with the same B = bP/RT. No stable phase reaches its
line, and a root meets it before it can vanish, so Z is continuous with a bounded slope. A phase
held on its line has more Gibbs energy than the true root, so it never appears falsely. Above the
critical B the lines cross, and between them both phases are the one real root.
"""

from typing import Any

import numpy as np
import sympy

from flowsheet.thermo.constants import Phase
from flowsheet.thermo.symbolic import Expr, Primitive, Ramp
from solvers.problem import Floats

# With r = √(1 − B/Bc), the spinodals lie near ln(ρ/ρc) = 0.5 r to 0.8 r and Z − Zc = 0.2 r, and
# saturation beyond 1.1 r and 0.44 r, for both Peng–Robinson and Soave's equation.
_LIQUID_SPREAD = 0.85
_VAPOR_SPREAD = 0.35
_ROUNDING = 0.05  # of 1 − B/Bc, over which r's infinite slope at the critical point is rounded off


def compressibility(phase: Phase, A: Expr, B: Expr, u: int, w: int, critical_B: float) -> Expr:
    """Z for P = RT/(v − b) − a/(v² + u b v + w b²), with A = aP/(RT)² and B = bP/RT."""
    square = B * B
    c2 = (u - 1) * B - 1
    c1 = A - u * B + (w - u) * square
    c0 = -(A * B + w * square * (1 + B))
    critical_Z = (1 - (u - 1) * critical_B) / 3
    below = 1 - B / critical_B
    r = below * (below * below + _ROUNDING**2) ** -0.25
    if phase == "vapor":
        root = _LargestRoot(c2, c1, c0)
        return root + Ramp(critical_Z + _VAPOR_SPREAD * r - root)
    cap = critical_Z / critical_B * B * sympy.exp(-_LIQUID_SPREAD * r)
    return _Smaller(_SmallestRoot(c2, c1, c0, B), cap)


class _Smaller(Primitive):
    """min(a, b), exact even where the two differ by many orders of magnitude."""

    _imp_ = staticmethod(np.minimum)

    def fdiff(self, argindex: int = 1) -> Expr:
        first = sympy.Heaviside(self.args[1] - self.args[0], 1)
        return first if argindex == 1 else 1 - first


class _Root(Primitive):
    """A real root of Z³ + c₂ Z² + c₁ Z + c₀, differentiated implicitly."""

    def fdiff(self, argindex: int = 1) -> Expr:
        if argindex > 3:
            return sympy.S.Zero
        c2, c1 = self.args[:2]
        return -(self ** (3 - argindex)) / (3 * self**2 + 2 * c2 * self + c1)


class _LargestRoot(_Root):
    @staticmethod
    def _imp_(c2: Floats, c1: Floats, c0: Floats) -> Floats:
        """By Cardano's formula or, with three real roots, Viète's; then one Newton step."""
        shift = c2 / 3
        p = c1 / 3 - shift * shift
        q = shift * (c1 / 2 - shift * shift) - c0 / 2
        discriminant = q * q + p * p * p
        cube = np.cbrt(q + np.copysign(np.sqrt(np.abs(discriminant)), q))
        radius = np.sqrt(np.abs(p))
        angle = np.arctan2(np.sqrt(np.abs(discriminant)), q)
        Z = np.where(discriminant > 0, cube - p / cube, 2 * radius * np.cos(angle / 3)) - shift
        step = (((Z + c2) * Z + c1) * Z + c0) / ((3 * Z + 2 * c2) * Z + c1)
        return np.where(np.abs(step) < 1e-6, Z - step, Z)


class _SmallestRoot(_Root):
    """The smallest root above a fourth argument, B: a volume below b means nothing."""

    @staticmethod
    def _imp_(c2: Floats, c1: Floats, c0: Floats, B: Floats) -> Any:
        """By deflating the largest, which keeps the digits of a liquid's tiny Z at low pressure."""
        largest = _LargestRoot._imp_(c2, c1, c0)
        product = -c0 / largest
        half_sum = (c1 - product) / (2 * largest)
        smallest = product / (half_sum + np.sqrt(half_sum * half_sum - product))
        return np.where(smallest > B, smallest, largest)  # NaN, for a complex pair, is not greater
