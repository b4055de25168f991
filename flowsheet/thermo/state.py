"""A mixture divided between a liquid and a vapour, in numbers.

One coordinate, the extended vapour fraction q, runs through all three regimes. Its part within
[0, 1] is the vapour fraction β, and the rest, q − β, is the tangent-plane distance of the absent
phase: negative for a subcooled liquid and positive for a superheated vapour. With
ln K = ln φᴸ − ln φⱽ − (q − β), both x and y = K x sum to 1 in every regime.
"""

from dataclasses import dataclass

import numpy as np

from solvers.problem import Floats

_MOST_ITERATIONS = 60
LARGEST_LN_K = 200.0


@dataclass(frozen=True)
class State:
    """An equilibrium state. `h` and `s` are molar, and an absent phase is the incipient one."""

    T: float
    P: float
    z: Floats
    ln_k: Floats
    extended_fraction: float
    h: float
    s: float

    @property
    def vapor_fraction(self) -> float:
        return min(max(self.extended_fraction, 0.0), 1.0)

    @property
    def x(self) -> Floats:
        """The liquid's mole fractions."""
        return unit_sum(amounts(self.z, self.ln_k, self.vapor_fraction)[0])

    @property
    def y(self) -> Floats:
        """The vapour's mole fractions."""
        return unit_sum(amounts(self.z, self.ln_k, self.vapor_fraction)[1])


def amounts(z: Floats, ln_k: Floats, beta: Floats | float) -> tuple[Floats, Floats]:
    """x and y from the balance z = (1 − β) x + β y. They sum to 1 only at a solution."""
    K = np.exp(ln_k)
    x = z / (1 - beta + beta * K)
    return x, K * x


def unit_sum(values: Floats) -> Floats:
    return values / values.sum(axis=0)


def divide(z: Floats, ln_ratio: Floats) -> tuple[Floats, Floats]:
    """ln K and q for each column of ln φᴸ − ln φⱽ, taken as constant."""
    ln_ratio = ln_ratio.clip(-LARGEST_LN_K, LARGEST_LN_K)
    K = np.exp(ln_ratio)
    boiling, condensing = np.log(z @ K), np.log(z @ (1 / K))
    q = np.where(boiling <= 0, boiling, 1 - condensing)
    if (both := (boiling > 0) & (condensing > 0)).any():
        q[both] = _rachford_rice(z[z > 0, None], K[z > 0][:, both])
    return ln_ratio - (q - q.clip(0, 1)), q


def _rachford_rice(z: Floats, K: Floats) -> Floats:
    """The root in (0, 1) of Σ z (K − 1) / (1 + β (K − 1)).

    Newton's method is applied to that sum times the distances to its two nearest poles, which is
    nearly linear (Leibovici and Neoschil, 1992), within a bracket.
    """
    excess = K - 1
    left, right = -1 / excess.max(axis=0), -1 / excess.min(axis=0)
    low, high = np.zeros_like(left), np.ones_like(left)
    beta = high / 2
    for _ in range(_MOST_ITERATIONS):
        ratio = excess / (1 - beta + beta * K)
        value, slope = (z * ratio).sum(axis=0), -(z * ratio * ratio).sum(axis=0)
        low, high = np.where(value > 0, beta, low), np.where(value > 0, high, beta)
        step = value / (slope + value * (1 / (beta - left) - 1 / (right - beta)))
        if not (np.abs(step) > 1e-15 + 1e-11 * np.minimum(beta, 1 - beta)).any():
            break
        beta = beta - step
        beta = np.where((low <= beta) & (beta <= high), beta, (low + high) / 2)
    return beta
