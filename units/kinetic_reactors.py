"""Reactors that follow the user's rate laws: a stirred tank and a tube."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy

from flowsheet import Eq, Material, ModelError, Unit, Var
from units.collocation import POINTS, Mesh
from units.kinetics import Kinetics, molar_volume
from units.marching import March
from units.reactions import listed, production
from units.reactor import Reactor
from units.support import blaming, crossing, is_flowing, require_count

_SETTLING = 200.0  # residence times, after which a tank is taken as steady
_SETTLING_PASSES = 3
_MESH_ERROR = 1e-3  # of the largest extent
_NO_PHASE = 1e-9


class KineticReactor(Reactor):
    """`rate` is a function of the conditions for each reaction, in mol/(m³ s).

    With `phase="liquid"` or `"vapor"` the reactions see that phase alone, and `volume` is that
    phase's. Naming `residence_time` or `conversion` (of the first reactant) declares it too.
    """

    volume = Var("m^3", start=1.0, lower=0.0)

    def __init__(
        self,
        reactions: str | Sequence[str],
        rate: Any,
        *,
        phase: str | None = None,
        **specifications: Any,
    ) -> None:
        if phase not in (None, "liquid", "vapor"):
            raise ModelError(f"phase is 'liquid', 'vapor' or None, not {phase!r}.")
        super().__init__(reactions, **specifications)
        self.phase, self._laws = phase, rate
        self.extent = self._for_each_reaction("mol/s", start=0.0)
        if "residence_time" in specifications:
            self.residence_time = Var("s", lower=0.0)
        if "conversion" in specifications:
            self.conversion = Var(start=0.5, upper=1.0)

    def prepare(self) -> None:
        super().prepare()
        with blaming(self):
            if self.thermo is None and (self.phase or hasattr(self, "residence_time")):
                raise ModelError("phase and residence_time need a property model.")
            self.kinetics = Kinetics.traced(self._laws, len(self.reactions), self.outlet)
        del self._laws  # a lambda cannot be pickled

    def equations(self) -> Iterable[tuple[str, Any]]:
        inlet, outlet, key = self.inlet, self.outlet, self.reactions[0].key
        yield from self._balances(inlet.flow + production(self.reactions, listed(self.extent)))
        if hasattr(self, "residence_time"):
            yield "residence time", Eq(self.volume, self.residence_time * self._throughput())
        if hasattr(self, "conversion"):
            yield "conversion", Eq(outlet.flow[key], (1 - self.conversion) * inlet.flow[key])

    def verify(self) -> Iterable[str]:
        for stream in self._contents() if self.phase else ():
            vapor = stream.vapor_fraction.value
            if is_flowing(stream) and (vapor if self.phase == "vapor" else 1 - vapor) < _NO_PHASE:
                yield (
                    f"its reactions are in the {self.phase}, and at {stream.T.value:.5g} K and "
                    f"{stream.P.value:.5g} Pa there is none. Change the conditions, or the phase."
                )
                return

    def _contents(self) -> list[Any]:
        return [self.outlet]

    def _throughput(self) -> Any:
        """m³/s of what reacts, where it leaves."""
        outlet = self.outlet
        flow = getattr(outlet, f"{self.phase}_flow" if self.phase else "flow")
        return flow.sum() * molar_volume(outlet, self.phase)

    def _sized(self, march: March, extents: Callable[[float], Any]) -> Iterable[tuple[Any, Any]]:
        """A volume for the residence time or conversion, or else one that converts about half."""
        if self.volume.specified or not is_flowing(self.inlet):
            return
        fed, key = march.feed, self.reactions[0].key
        if hasattr(self, "residence_time") and self.residence_time.specified:
            yield self.volume, self.residence_time.value * march.throughput
            return
        yield self.volume, march.typical_volume()
        if hasattr(self, "conversion") and self.conversion.specified:
            left = (1 - self.conversion.value) * fed[key]
            needed = crossing(lambda V: left - march.flows(extents(V))[key], self.volume.value, 2)
            yield self.volume, needed

    def _outcome(self, march: March, extents: Any) -> Iterable[tuple[Any, Any]]:
        outflow, key = march.flows(extents), self.reactions[0].key
        yield from zip(listed(self.extent), extents, strict=True)
        yield from self._estimates(outflow)
        if hasattr(self, "conversion") and (fed := self.inlet.flow.value[key]):
            yield self.conversion, 1 - outflow[key] / fed
        if hasattr(self, "residence_time") and march.throughput:
            yield self.residence_time, self.volume.value / march.throughput


class CSTR(KineticReactor):
    """A stirred tank, whose contents are its outlet. Specify its size, and `duty` or `T`.

    Of several steady states, it starts from the one that a tank filled with feed would reach.
    """

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        rates = self.kinetics.at(self.outlet, self.phase)
        for extent, rate in zip(listed(self.extent), rates, strict=True):
            yield "rate", Eq(extent, self.volume * rate)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        march, extents = March(self), np.zeros(len(self.reactions))

        def settled(volume: float) -> Any:
            return march.run(volume, [_SETTLING], washout=1.0)[-1, :-1]

        yield from self._outcome(march, extents)
        for _ in range(_SETTLING_PASSES):
            adiabatic = bool(self.thermo) and self.duty.specified and not self.T.specified
            march.anchor(self.outlet, extents, isothermal=not adiabatic)
            yield from self._sized(march, settled)
            extents = settled(self.volume.value)
            yield from self._outcome(march, extents)


class Section(Unit):
    """A collocation point of a tube. Its `flow` may dip below 0 behind a fast reaction."""

    flow = Var("mol/s", start=0.0, per="component")
    kinetics: Kinetics

    def __init__(self, reactions: int, phase: str | None) -> None:
        super().__init__()
        self.state, self.phase = Material(), phase
        self.extents = Var("mol/s", start=0.0, per=reactions)
        self.rates = Var("mol/(m^3*s)", start=0.0, per=reactions)

    def equations(self) -> Iterable[tuple[str, Any]]:
        state = self.state
        yield "flow", Eq(state.flow, [sympy.Piecewise((f, f >= 0), (0, True)) for f in self.flow])
        yield "rate", Eq(self.rates, self.kinetics.at(state, self.phase, self.flow - state.flow))


class PFR(KineticReactor):
    """A tube in plug flow. Specify its size, and one way of exchanging heat.

    `T` holds the whole tube at that temperature, `duty` is spread evenly, and `UA` with `coolant_T`
    passes heat through the wall. `profile` lists its states at the shares of the volume in
    `positions`, three for each of its `elements`.
    """

    def __init__(
        self,
        reactions: str | Sequence[str],
        rate: Any,
        *,
        elements: int = 10,
        isothermal: bool | None = None,
        **specifications: Any,
    ) -> None:
        require_count(self, "elements", elements, least=2)
        self.jacketed = bool({"UA", "coolant_T"} & specifications.keys())
        if self.jacketed and isothermal:
            raise ModelError("A PFR is isothermal, or has UA and coolant_T; not both.")
        super().__init__(reactions, rate, **specifications)
        held = specifications.get("T") is not None and not self.jacketed
        self.isothermal, self._mesh = held if isothermal is None else isothermal, Mesh(elements)
        self.positions = self._mesh.positions
        self.sections = [Section(len(listed(reactions)), self.phase) for _ in self.positions]
        if self.jacketed:
            self.UA, self.coolant_T = Var("W/K", lower=0.0), Var("K", start=298.15, lower=1.0)

    @property
    def profile(self) -> list[Any]:
        return [section.state for section in self.sections]

    def prepare(self) -> None:
        if self.thermo is None and self.jacketed:
            raise ModelError(f"{self.path}: UA and coolant_T need a property model.")
        super().prepare()
        for section in self.sections:
            section.kinetics = self.kinetics

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        inlet, sections = self.inlet, self.sections
        extents, rates = [s.extents for s in sections], [self.volume * s.rates for s in sections]
        for section, reached in zip(sections, self._mesh.integrals(0, extents, rates), strict=True):
            yield "reaction", Eq(section.extents, reached)
            yield "flow", Eq(section.flow, inlet.flow + production(self.reactions, section.extents))
        yield "extent", Eq(extents[-1], listed(self.extent))
        if self.thermo:
            for state, share in zip(self.profile, self.positions, strict=True):
                yield "local pressure", Eq(state.P, inlet.P - share * self.pressure_drop)
            yield from self._heat_exchange()

    def _heat_exchange(self) -> Iterable[tuple[str, Any]]:
        states, H = self.profile, self.inlet.H
        if self.isothermal:
            yield from (("local temperature", Eq(state.T, self.T)) for state in states)
            return
        reached = [H + share * self.duty for share in self.positions]
        if self.jacketed:
            fluxes = [self.UA * (self.coolant_T - state.T) for state in states]
            reached = list(self._mesh.integrals(H, [state.H for state in states], fluxes))
            yield "duty", Eq(H + self.duty, states[-1].H)
        yield from (("local energy", Eq(s.H, h)) for s, h in zip(states, reached, strict=True))

    def guess(self) -> Iterable[tuple[Any, Any]]:
        march, first = March(self), self.sections[0]
        if self.jacketed:
            march.wall = self.UA.value, self.coolant_T.value
        elif self.thermo and self.duty.specified:
            march.duty = self.duty.value
        level = self.isothermal or not (self.thermo and (self.jacketed or self.duty.specified))
        reached, place = np.zeros(len(self.reactions) + 1), 0.0
        yield from self._outcome(march, reached[:-1])
        yield from self._estimate(first, march, reached, place, level)
        march.anchor(first.state, reached[:-1], level)
        yield from self._sized(march, lambda volume: march.run(volume, [1.0])[-1, :-1])
        for i in range(0, len(self.sections), POINTS):
            sections, places = self.sections[i : i + POINTS], self.positions[i : i + POINTS]
            found = march.run(self.volume.value, np.subtract(places, place))
            for section, reached, place in zip(sections, found, places, strict=True):
                yield from self._estimate(section, march, reached, place, level)
                yield section.rates, march.rates(reached)
            march.anchor(sections[-1].state, reached[:-1], level, heat=reached[-1])
        if self.jacketed:
            yield self.duty, reached[-1]
        yield from self._outcome(march, reached[:-1])

    def _estimate(
        self, section: Section, march: March, reached: Any, place: float, level: bool
    ) -> Iterable[tuple[Any, Any]]:
        """`reached` is the extents and the heat added. If `level`, T leads to the outlet's."""
        inlet, flows, state = self.inlet, march.flows(reached[:-1]), {}
        yield from [(section.extents, reached[:-1]), (section.flow, flows)]
        if self.thermo:
            state["P"] = inlet.P.value + place * (self._outlet_pressure - inlet.P.value)
            share = 1.0 if self.isothermal else place
            T = inlet.T.value + share * (self.T.value - inlet.T.value)
            state |= {"T": T} if level else {"H": inlet.H.value + reached[-1]}
        yield from section.state.estimate(flows, **state, like=inlet)

    def verify(self) -> Iterable[str]:
        yield from super().verify()
        yield from self.explain()

    def explain(self) -> Iterable[str]:
        error = self.volume.value * self._mesh.error([s.rates.value for s in self.sections])
        largest = max(abs(extent.value) for extent in listed(self.extent))
        elements = self._mesh.elements
        if error > _MESH_ERROR * largest + 1e-9 * self.inlet.flow.value.sum() + 1e-15:
            yield (
                f"its {elements} elements cannot follow the reactions: the extents may "
                f"be off by {error:.2g} mol/s. Give it more, as in elements={3 * elements}."
            )

    def _contents(self) -> list[Any]:
        return self.profile
