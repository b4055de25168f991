"""A kinetic reactor's course in numbers, from which it starts.

A flash at every step of an integration would be slow. So the temperature, the molar volume and the
split between phases are extrapolated from an anchor, a stream that has been flashed, and the
reactor moves the anchor along.
"""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from flowsheet import ModelError
from units.support import is_flowing

_NUDGE = 500.0  # J/mol, over which the heat capacity is taken
_MOST_STEPS = 2000


class March:
    """Its state is the reactions' extents, and last the heat added, in W."""

    def __init__(self, reactor: Any) -> None:
        self.reactor, self.feed = reactor, reactor.inlet.flow.value
        self.coefficients, self.laws = reactor._coefficients, reactor.kinetics.numeric()
        self.duty, self.wall = 0.0, (0.0, 0.0)
        """The heat added over the whole volume: a duty, and UA with the coolant's T."""
        self.start = np.zeros(len(self.coefficients) + 1)
        self.warming = 0 * self.start
        """The rise in T for a unit of each part of the state."""
        self.T = self.P = self.volume = self.enrichment = 1.0
        self.vapor = self.amount = 0.0
        """The share of vapour in what reacts, and the flow of what reacts."""

    def anchor(self, stream: Any, extents: Any, isothermal: bool, heat: float = 0.0) -> None:
        self.start = np.append(extents, heat)
        thermo, phase, flows = stream.thermo, self.reactor.phase, stream.flow.value
        if thermo is None or not is_flowing(stream):
            return
        self.T, self.P = stream.T.value, stream.P.value
        self.vapor = stream.vapor_fraction.value if phase is None else float(phase == "vapor")
        with suppress(ModelError):  # the start has left the property model's domain
            state = thermo.flash(flows, P=self.P, h=stream.h.value)
            K, beta = np.exp(state.ln_k), state.vapor_fraction
            phases = {"liquid": (1 - beta, state.x), "vapor": (beta, state.y)}
            self.amount = flows.sum()
            if phase is not None:
                self.enrichment = (K if phase == "vapor" else 1) / (1 - beta + beta * K)
                self.amount *= phases[phase][0]
                phases = {phase: (1.0, phases[phase][1])}
            if self.reactor.kinetics.needs_volume or hasattr(self.reactor, "residence_time"):
                self.volume = sum(
                    share * float(thermo.volume(name, self.T, self.P, x.tolist()))
                    for name, (share, x) in phases.items()
                )
            if not isothermal:
                rise = thermo.flash(flows, P=self.P, h=stream.h.value + _NUDGE).T - self.T
                released = -self.coefficients @ [c.Hf for c in thermo.data]
                self.warming = np.append(released, 1.0) * rise / (_NUDGE * flows.sum())

    @property
    def throughput(self) -> float:
        """m³/s of what reacts, at the anchor."""
        return self.amount * self.volume

    def flows(self, extents: Any) -> Any:
        return self.feed + extents @ self.coefficients

    def rates(self, state: Any) -> Any:
        amounts, T = self.flows(state[:-1]) * self.enrichment, self._temperature(state)
        volume = self.volume * (T / self.T) ** self.vapor
        with np.errstate(all="ignore"):
            rates = np.array(self.laws(T, self.P, volume, *amounts / amounts.sum()), float)
        return np.where(np.isfinite(rates) & (self.feed.sum() > 0), rates, 0.0)

    def typical_volume(self) -> float:
        """That in which the feed's rates would use up the first reactant to run out."""
        consumed = -self.rates(0 * self.start) @ self.coefficients
        used = (consumed > 0) & (self.feed > 0)
        return float((self.feed[used] / consumed[used]).min()) if used.any() else 1.0

    def run(self, volume: float, times: Any, washout: float = 0.0) -> Any:
        """The state at these times after the anchor. A tube has no `washout`, and a tank has 1."""
        from scipy.integrate import odeint

        def slopes(state: Any, _: float) -> Any:
            heat = self.duty + self.wall[0] * (self.wall[1] - self._temperature(state))
            return np.append(volume * self.rates(state), heat) - washout * state

        tolerance = (1e-9 * self.feed.sum() + 1e-30) * np.append(1 + 0 * self.start[:-1], 1e6)
        with warnings.catch_warnings(action="ignore"):
            found, report = odeint(
                slopes, self.start, [0, *times], rtol=1e-7, atol=tolerance, mxstep=_MOST_STEPS,
                full_output=True,
            )  # fmt: skip
        succeeded = "successful" in report["message"] and np.isfinite(found).all()
        return found[1:] if succeeded else np.tile(self.start, (len(times), 1))

    def _temperature(self, state: Any) -> float:
        return float(np.clip(self.T + self.warming @ (state - self.start), self.T / 3, 5 * self.T))
