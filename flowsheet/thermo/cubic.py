"""The Peng–Robinson and Soave–Redlich–Kwong equations of state."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy

from flowsheet.errors import ModelError, listing
from flowsheet.quantities import convert
from flowsheet.thermo import databank
from flowsheet.thermo.component import Component
from flowsheet.thermo.constants import Phase, R
from flowsheet.thermo.model import PropertyModel, checked
from flowsheet.thermo.roots import compressibility
from flowsheet.thermo.symbolic import Expr, Sealed, Sign, as_written, dot
from solvers.problem import Floats

_WILSON = 5.373


class _Properties(NamedTuple):
    ln_phi: list[Expr]
    departure_enthalpy: Expr
    volume: Expr


class Cubic(PropertyModel):
    """P = RT/(v − b) − a/(v² + u b v + w b²), with van der Waals's mixing rules.

    a = Σ xᵢ xⱼ √(aᵢ aⱼ) (1 − kᵢⱼ) and b = Σ xᵢ bᵢ, where aᵢ = Ωa (R Tc)²/Pc [1 + m (1 − √(T/Tc))]²
    and bᵢ = Ωb R Tc/Pc. `kij` is a symmetric matrix, 0, or a dict by pairs of names whose entries
    override the published ones.
    """

    _U: ClassVar[int]
    _W: ClassVar[int]
    _OMEGA_A: ClassVar[float]
    _OMEGA_B: ClassVar[float]
    _M: ClassVar[tuple[float, float, float]]
    """The coefficients of m in powers of the acentric factor."""
    _TABLE: ClassVar[str | None]

    def __init__(self, components: Iterable[str | Component], *, kij: Any = None) -> None:
        super().__init__(components)
        constants = np.array([(c.Tc, c.Pc, c.omega) for c in self.data])
        self._Tc, self._Pc, self._omega = constants.T
        m = np.polyval(self._M[::-1], self._omega)
        critical = R * self._Tc * np.sqrt(self._OMEGA_A / self._Pc)
        # √aᵢ = |intercept − slope · √T|
        self._intercept, self._slope = critical * (1 + m), critical * m / np.sqrt(self._Tc)
        self._b = self._OMEGA_B * R * self._Tc / self._Pc
        self._assumed: list[tuple[int, int]] = []
        by_pairs = kij is None or isinstance(kij, Mapping)
        self.kij = self._from_pairs(kij or {}) if by_pairs else self._from_matrix(kij)

    def ln_phi(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> list[Expr]:
        return list(_properties(self, phase, T, P, tuple(x)).ln_phi)

    def departure_enthalpy(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        return _properties(self, phase, T, P, tuple(x)).departure_enthalpy

    def volume(self, phase: Phase, T: Expr, P: Expr, x: Sequence[Expr]) -> Expr:
        return _properties(self, phase, T, P, tuple(x)).volume

    def estimate_ln_k(self, T: Floats, P: Floats) -> Floats:
        """Wilson's correlation."""
        Tc, Pc, omega = self._Tc[:, None], self._Pc[:, None], self._omega[:, None]
        return np.log(Pc / P) + _WILSON * (1 + omega) * (1 - Tc / T)

    def lone_phase(self, T: float, P: float, x: Floats) -> Phase:
        """Liquid below the critical temperature of a pure fluid with the mixture's a and b."""
        weighted = x * np.abs(self._intercept - self._slope * math.sqrt(T))
        attraction = weighted @ (1 - self.kij) @ weighted / (x @ self._b * R * T)
        return "liquid" if attraction > self._OMEGA_A / self._OMEGA_B else "vapor"

    @property
    def notes(self) -> list[str]:
        pairs = [f"{self.components[i]}–{self.components[j]}" for i, j in self._assumed]
        assumed = f"No kij is published, so 0 is taken, for {listing(pairs, len(pairs))}."
        return super().notes + ([assumed] if pairs else [])

    def _mixing(self, T: Expr, x: Sequence[Expr]) -> tuple[Expr, list[Expr], Expr]:
        """a, each Σⱼ xⱼ aᵢⱼ, and T da/dT."""
        root_T = sympy.sqrt(T)
        roots, slopes = [], []
        for intercept, slope in zip(self._intercept.tolist(), self._slope.tolist(), strict=True):
            signed = intercept - slope * root_T
            sign = Sign(signed)  # negative for a light gas in a flame
            roots.append(sign * signed)
            slopes.append(-slope * root_T * sign)  # 2 T d√a/dT
        weighted = [fraction * root for fraction, root in zip(x, roots, strict=True)]
        plain = sympy.Add(*weighted)
        sums = [plain - dot(row, weighted) if any(row) else plain for row in self.kij.tolist()]
        partial = [root * each for root, each in zip(roots, sums, strict=True)]
        T_slope = dot(x, [slope * each for slope, each in zip(slopes, sums, strict=True)])
        return dot(x, partial), partial, T_slope

    def _from_pairs(self, pairs: Mapping[Any, Any]) -> Floats:
        given = {self.pair(names): convert(value, "") for names, value in pairs.items()}
        if any(given.get(pair[::-1], value) != value for pair, value in given.items()):
            raise ModelError("kij is symmetric. Give each pair one value.")
        everyone = combinations(range(len(self.data)), 2)
        wanted = [pair for pair in everyone if pair not in given and pair[::-1] not in given]
        if wanted and self._TABLE:
            table = databank.pairs(self._TABLE, [c.get("CAS") for c in self.data])
            given |= {p: e["kij"] for p, e in table.items() if (min(p), max(p)) in wanted}
        self._assumed = [pair for pair in wanted if pair not in given and pair[::-1] not in given]
        kij = np.zeros((len(self.data), len(self.data)))
        for (i, j), value in given.items():
            kij[i, j] = kij[j, i] = value
        return kij

    def _from_matrix(self, matrix: Any) -> Floats:
        n = len(self.data)
        try:
            kij = np.array(matrix, float)
        except (TypeError, ValueError):
            kij = np.array(np.nan)
        if kij.shape == () and kij == 0:
            return np.zeros((n, n))
        if kij.shape != (n, n) or not np.allclose(kij, kij.T) or kij.diagonal().any():
            raise ModelError(
                f"kij must be 0, a dict by pairs of names, or a symmetric {n} × {n} matrix "
                "with zeros on its diagonal."
            )
        return kij


@lru_cache(maxsize=16)  # so that fugacity, enthalpy and volume share their subexpressions
def _properties(model: Cubic, phase: Phase, T: Expr, P: Expr, x: tuple[Expr, ...]) -> _Properties:
    u, w = model._U, model._W
    gap = math.sqrt(u * u - 4 * w)
    with as_written():
        a, partial, T_slope = model._mixing(T, x)
        covolumes = model._b.tolist()
        b, RT = dot(covolumes, x), R * T
        B = b * P / RT
        Z = compressibility(checked(phase), a * P / RT**2, B, u, w, model._OMEGA_B)
        reach = sympy.log((Z + (u + gap) / 2 * B) / (Z + (u - gap) / 2 * B)) / (gap * b)
        repulsion, attraction = -sympy.log(Z - B), -2 * reach / RT
        size = (Z - 1 + a * reach / RT) / b
        ln_phi = [
            Sealed(sympy.Add(covolume * size, repulsion, attraction * each))
            for covolume, each in zip(covolumes, partial, strict=True)
        ]
        return _Properties(ln_phi, Sealed(RT * (Z - 1) + (T_slope - a) * reach), Sealed(Z * RT / P))


class PengRobinson(Cubic):
    """Peng and Robinson (1976), with ChemSep's kij and no volume shift. See `Cubic`."""

    _U, _W = 2, -1
    _OMEGA_A, _OMEGA_B = 0.4572355289213822, 0.07779607390388846
    _M = (0.37464, 1.54226, -0.26992)
    _TABLE = "pr"


class SRK(Cubic):
    """Soave (1972), with no volume shift. The databank has no kij for it. See `Cubic`."""

    _U, _W = 1, 0
    _OMEGA_A, _OMEGA_B = 0.4274802335403414, 0.08664034996495772
    _M = (0.480, 1.574, -0.176)
    _TABLE = None
