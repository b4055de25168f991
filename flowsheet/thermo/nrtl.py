"""The non-random two-liquid model of activity coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from flowsheet.errors import ModelError, listing
from flowsheet.quantities import convert
from flowsheet.thermo import databank
from flowsheet.thermo.component import Component
from flowsheet.thermo.constants import R
from flowsheet.thermo.ideal import Ideal
from flowsheet.thermo.symbolic import Expr, Sealed, as_written, dot

Matrix = list[list[Expr]]


class NRTL(Ideal):
    """y P = x γ Psat(T), with γ after Renon and Prausnitz (1968).

    gᴱ/RT = Σᵢ xᵢ (Σⱼ xⱼ τⱼᵢ Gⱼᵢ) / (Σⱼ xⱼ Gⱼᵢ), with τᵢⱼ = aᵢⱼ + bᵢⱼ/T and Gᵢⱼ = exp(−αᵢⱼ τᵢⱼ).

    `pairs` maps two names (i, j) to (bᵢⱼ, bⱼᵢ, α) or (bᵢⱼ, bⱼᵢ, α, aᵢⱼ, aⱼᵢ), with b in kelvin, or
    to 0 for an ideal pair. The rest come from ChemSep's table. Other options are those of `Ideal`.
    """

    def __init__(
        self,
        components: Iterable[str | Component],
        *,
        pairs: Mapping[tuple[str, str], Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(components, **options)
        self.a, self.b, self.alpha = np.zeros((3, len(self.data), len(self.data)))
        given = {self.pair(names): values for names, values in (pairs or {}).items()}
        for (i, j), values in (self._published(given) | given).items():
            self._set(i, j, values)

    def ln_gamma(self, T: Expr, x: Sequence[Expr]) -> list[Expr]:
        with as_written():
            tau, G, weight, mean = self._local(T, x)
            every = range(len(mean))
            return [
                Sealed(mean[i] + dot(weight, [G[j][i] * (tau[j][i] - mean[j]) for j in every]))
                for i in every
            ]

    def excess_enthalpy(self, T: Expr, x: Sequence[Expr]) -> Expr:
        """R ∂(gᴱ/RT)/∂(1/T)."""
        with as_written():
            tau, G, weight, mean = self._local(T, x)
            slopes = []
            for i, (b, alpha) in enumerate(
                zip(self.b.T.tolist(), self.alpha.tolist(), strict=True)
            ):
                terms = [
                    x[j] * G[i][j] * (1 - alpha[j] * (tau[i][j] - mean[i])) for j in range(len(b))
                ]
                slopes.append(dot(b, terms))
            return Sealed(R * dot(weight, slopes))

    def _local(self, T: Expr, x: Sequence[Expr]) -> tuple[Matrix, Matrix, list[Expr], list[Expr]]:
        """For each central molecule i: τⱼᵢ and Gⱼᵢ as rows, xᵢ / Σⱼ xⱼ Gⱼᵢ, and its mean τ."""
        inverse = 1 / T
        tau, G, weight, mean = [], [], [], []
        for i in range(len(self.data)):
            a, b, alpha = (each[:, i].tolist() for each in (self.a, self.b, self.alpha))
            tau.append([p + q * inverse if q else p for p, q in zip(a, b, strict=True)])
            G.append([sympy.exp(-p * t) if p else 1 for p, t in zip(alpha, tau[i], strict=True)])
            local = [fraction * g for fraction, g in zip(x, G[i], strict=True)]
            scale = 1 / sympy.Add(*local)
            weight.append(x[i] * scale)
            mean.append(dot(tau[i], local) * scale)
        return tau, G, weight, mean

    def _published(self, given: Mapping[tuple[int, int], Any]) -> dict[tuple[int, int], Any]:
        liquids = [i for i, component in enumerate(self.data) if not self._is_gas(component)]
        wanted = [p for p in combinations(liquids, 2) if p not in given and p[::-1] not in given]
        table = databank.pairs("nrtl", [c.get("CAS") for c in self.data]) if wanted else {}
        missing = [
            repr((self.components[i], self.components[j]))
            for i, j in wanted
            if (i, j) not in table or (j, i) not in table
        ]
        if missing:
            raise ModelError(
                f"The databank has no NRTL parameters for {listing(missing)}. Give them: "
                f"NRTL(..., pairs={{{missing[0]}: (b12, b21, alpha)}}), with tau = b/T, "
                "or 0 in place of the three to take the pair as ideal."
            )
        return {
            (i, j): (table[i, j]["bij"], table[j, i]["bij"], table[i, j]["alphaij"])
            for i, j in wanted
        }

    def _set(self, i: int, j: int, values: Any) -> None:
        if np.ndim(values) == 0 and values == 0:
            return
        if np.shape(values) not in [(3,), (5,)]:
            raise ModelError(
                f"The NRTL pair {self.components[i]}–{self.components[j]} needs (b12, b21, alpha) "
                f"or (b12, b21, alpha, a12, a21), not {values!r}."
            )
        numbers = [convert(value, "") for value in values] + [0.0, 0.0]
        self.b[i, j], self.b[j, i], alpha, self.a[i, j], self.a[j, i] = numbers[:5]
        self.alpha[i, j] = self.alpha[j, i] = alpha
