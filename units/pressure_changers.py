"""Valves, pumps, compressors and turbines. All are adiabatic."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, ClassVar

from flowsheet import Eq, Inlet, Material, ModelError, Outlet, Unit, Var
from units.support import fractions_of, is_flowing, require_properties

_LEAST_EFFICIENCY = 1e-3
_CAVITATING = 1e-3  # the vapour fraction from which a pump's inlet is no liquid


class PressureChanger(Unit):
    """`pressure_ratio` is the outlet's pressure over the inlet's."""

    inlet = Inlet()
    outlet = Outlet()
    pressure_ratio = Var(start=1.0, lower=0.0)
    _direction: ClassVar[int]
    """1 if it has a `pressure_rise`, and −1 if it has a `pressure_drop`."""

    def __init__(self, **specifications: Any) -> None:
        super().__init__(**specifications)
        self.T, self.P = self.outlet.T, self.outlet.P

    def prepare(self) -> None:
        require_properties(self)

    def equations(self) -> Iterable[tuple[str, Any]]:
        inlet, outlet = self.inlet, self.outlet
        yield "mass", Eq(outlet.flow, inlet.flow)
        yield "pressure", Eq(outlet.P, inlet.P + self._direction * self._change)
        yield "ratio", Eq(outlet.P, inlet.P * self.pressure_ratio)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        before = self.inlet.P.value
        if self._change.specified:
            yield self.P, before + self._direction * self._change.value
        elif self.pressure_ratio.specified:
            yield self.P, before * self.pressure_ratio.value
        else:
            yield self.P, before * 2.0**self._direction
        yield self._change, self._direction * (self.P.value - before)
        yield self.pressure_ratio, self.P.value / before

    def explain(self) -> Iterable[str]:
        before, after = self.inlet.P.value, self.P.value
        if self._direction * (after - before) < -1e-6 * before:
            yield (
                f"its outlet is at {after:.5g} Pa and its inlet at {before:.5g} Pa, and a "
                f"{type(self).__name__} only {'raises' if self._direction > 0 else 'lowers'} the "
                "pressure. Change one of the pressures, or the kind of unit."
            )

    @property
    def _change(self) -> Any:
        return self.pressure_rise if self._direction > 0 else self.pressure_drop

    def _estimate(self, stream: Any, **state: Any) -> Iterable[tuple[Any, Any]]:
        return stream.estimate(self.inlet.flow.value, P=self.P.value, like=self.inlet, **state)


class Valve(PressureChanger):
    """Lets a stream down at constant enthalpy. Specify `P`, `pressure_drop` or `pressure_ratio`."""

    pressure_drop = Var("Pa", lower=0.0)
    _direction = -1

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        yield "energy", Eq(self.outlet.h, self.inlet.h)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        yield from super().guess()
        yield from self._estimate(self.outlet, h=self.inlet.h.value)


class Machine(PressureChanger):
    power = Var("W", start=0.0)
    efficiency = Var(fixed=1.0, lower=_LEAST_EFFICIENCY, upper=1.0)

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        yield "energy", Eq(self.outlet.H, self.inlet.H + self._direction * self.power)


class Pump(Machine):
    """Raises a liquid's pressure. Specify `P`, `pressure_rise`, `pressure_ratio` or `power`."""

    pressure_rise = Var("Pa", lower=0.0)
    _direction = 1

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        inlet = self.inlet
        volume = self.thermo.volume("liquid", inlet.T, inlet.P, list(inlet.z))
        yield "work", Eq(self.efficiency * (self.outlet.h - inlet.h), volume * self.pressure_rise)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        yield from super().guess()
        yield from self._estimate(self.outlet, h=self.inlet.h.value)

    def verify(self) -> Iterable[str]:
        fraction = self.inlet.vapor_fraction.value
        if fraction > _CAVITATING and is_flowing(self.inlet):
            yield (
                f"its inlet has a vapour fraction of {fraction:.3g}, and a pump takes liquid. "
                "Cool the inlet, or use a Compressor."
            )


class GasMachine(Machine):
    """`isentropic` is the outlet that it would have at an efficiency of 1."""

    def __init__(self, **specifications: Any) -> None:
        super().__init__(**specifications)
        self.isentropic = Material()

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield from super().equations()
        inlet, ideal = self.inlet, self.isentropic
        yield "isentropic flow", Eq(ideal.flow, inlet.flow)
        yield "isentropic pressure", Eq(ideal.P, self.outlet.P)
        yield "entropy", Eq(ideal.s, inlet.s)
        yield "work", Eq(self.outlet.h, self._enthalpy(inlet.h, ideal.h, self.efficiency))

    def guess(self) -> Iterable[tuple[Any, Any]]:
        yield from super().guess()
        inlet, ideal = self.inlet, self.isentropic
        s = None
        with suppress(ModelError):  # a torn inlet may be in no possible state yet
            s = self.thermo.flash(fractions_of(inlet), P=inlet.P.value, h=inlet.h.value).s
        yield from self._estimate(ideal, s=s)
        h = self._enthalpy(inlet.h.value, ideal.h.value, self.efficiency.value)
        yield from self._estimate(self.outlet, h=h)
        yield self.power, self._direction * (self.outlet.H.value - inlet.H.value)

    def _enthalpy(self, before: Any, isentropic: Any, efficiency: Any) -> Any:
        return before + (isentropic - before) / efficiency**self._direction


class Compressor(GasMachine):
    """Specify `P`, `pressure_rise`, `pressure_ratio` or the `power` that it takes."""

    pressure_rise = Var("Pa", lower=0.0)
    _direction = 1


class Turbine(GasMachine):
    """Specify `P`, `pressure_drop`, `pressure_ratio` or the `power` that it delivers."""

    pressure_drop = Var("Pa", lower=0.0)
    delivers_power = True
    _direction = -1
