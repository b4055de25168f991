"""The default stream."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.model import material_state
from flowsheet.model.declarations import Var
from flowsheet.model.mass import Flow, MassFlow, molar_masses
from flowsheet.model.material_state import EMPTY
from flowsheet.model.relations import Eq
from flowsheet.model.stream import Stream
from flowsheet.model.vector import Vector, exp
from flowsheet.thermo.constants import REFERENCE_P, REFERENCE_T, Phase
from flowsheet.thermo.split import Split
from flowsheet.thermo.symbolic import Below, Frozen, Sealed, as_written

_GHOST_FLOW = 1e-30  # mol/s: keeps z finite in an empty stream that has flows only
# mol/s: the flow that an empty stream's enthalpy shows to a Newton step. Were it any larger, the
# optimiser would take it for the size of the stream's flows, and see no gain in opening it.
_INERTIA = 1e-11


class Material(Stream):
    """Component flows in mol/s and, under a property model, their state at equilibrium.

    A unit gives an outlet's `flow` and two more things, usually `P` and one of `T` and `H`. The
    stream's own equations give the rest. A `vapor_fraction` fixed at 0 or 1 is the bubble or dew
    point. An empty stream keeps the composition and molar enthalpy that it had.
    """

    flow = Flow("mol/s", lower=0.0, per="component")
    T = Var("K", start=REFERENCE_T, lower=1.0, upper=6000.0)
    P = Var("Pa", start=REFERENCE_P, lower=1e-6)
    H = Var("W", start=0.0)
    # It has no bounds, since they would stop an optimisation at a phase boundary.
    vapor_fraction = Var(start=0.5)

    def prepare(self) -> None:
        if self.thermo is None:
            for name in ("T", "P", "H", "vapor_fraction"):
                delattr(self, name)
            return
        self._z = Var(start=1 / len(self.components), lower=0.0, per="component")
        self._h = Var("J/mol", start=0.0)
        if self.phase is None:
            self._ln_k = Var(start=0.0, per="component")
            self._q = Var(start=0.5)
            self._saturated = Var(fixed=0.0)
            self._rounding = Var(fixed=0.0)

    @property
    def phase(self) -> Phase | None:
        """The one phase that its outlet declares, if any."""
        return self._part.origin.port.phase  # type: ignore[union-attr,return-value]

    @property
    def total(self) -> Any:
        """mol/s."""
        return self.flow.sum()

    @property
    def z(self) -> Any:
        """Mole fractions."""
        if self.thermo is None:
            return (self.flow + _GHOST_FLOW / len(self.flow)) / (self.total + _GHOST_FLOW)
        return self._vector(self._z)

    @property
    def x(self) -> Any:
        """The liquid's mole fractions. If there is no liquid, those of the first drop."""
        return self._composition("liquid")

    @property
    def y(self) -> Any:
        """The vapour's mole fractions. If there is no vapour, those of the first bubble."""
        return self._composition("vapor")

    @property
    def liquid_flow(self) -> Any:
        """mol/s of each component."""
        return self._flow_in("liquid")

    @property
    def vapor_flow(self) -> Any:
        """mol/s of each component."""
        return self._flow_in("vapor")

    @property
    def h(self) -> Any:
        """Enthalpy in J/mol, from the elements at 298.15 K."""
        self._require_model("enthalpy")
        return self._h

    @property
    def s(self) -> Any:
        """Entropy in J/(mol K)."""
        return self._mean(self._require_model("entropy").entropy)

    @property
    def molar_volume(self) -> Any:
        """m³/mol."""
        return self._mean(self._require_model("volume").volume)

    @property
    def volume_flow(self) -> Any:
        """m³/s."""
        return self.total * self.molar_volume

    @property
    def ln_phi(self) -> Any:
        """ln(f / (z P)) of each component, which is finite also where z is 0."""
        model = self._require_model("fugacity")
        if self.phase is None:
            return self._vector(self._split().ln_phi())
        return self._vector(model.ln_phi(self.phase, self.T, self.P, list(self._z)))

    @property
    def fugacity(self) -> Any:
        """Pa, of each component."""
        return self.z * self.P * exp(self.ln_phi)

    @property
    def mass_flow(self) -> Any:
        """kg/s of each component."""
        return MassFlow(self.flow)

    @property
    def total_mass(self) -> Any:
        """kg/s."""
        return self.mass_flow.sum()

    @property
    def molar_mass(self) -> Any:
        """kg/mol."""
        return self.z @ molar_masses(self._part)

    @property
    def mass_fractions(self) -> Any:
        return self.z * molar_masses(self._part) / self.molar_mass

    @property
    def mass_density(self) -> Any:
        """kg/m³."""
        return self.molar_mass / self.molar_volume

    def equations(self) -> Iterable[tuple[str, Any]]:
        if self.thermo is None:
            return
        yield from self._flow_equations()
        if self.phase is not None:
            yield "enthalpy", Eq(self._h, self._mean(self.thermo.enthalpy))
            yield "phase", Eq(self.vapor_fraction, int(self.phase == "vapor"))
            return
        split = self._split()
        fugacity, summation, h = split.residuals()
        yield "enthalpy", Eq(self._h, h)
        yield "equilibrium", Eq(self._vector(fugacity), 0)
        yield "summation", Eq(summation, 0)
        with as_written():
            shown = Sealed(split.vapor + Frozen(self._saturated) * (self._q - split.vapor))
        yield "phase", Eq(self.vapor_fraction, shown)

    def estimate(
        self, flow: Any = None, *, like: "Material | None" = None, **state: Any
    ) -> Iterator[tuple[Any, Any]]:
        """Start values for the whole stream, by a flash, for a unit's `guess` to yield from.

        Give numbers for `flow` and any of `T`, `P`, `H`, `h`, `s` and `vapor_fraction`. Two count:
        what is specified on the stream, then these in the order written, then the P and h of the
        stream `like`, then its own P and T. If it is empty, it takes `z` or that of `like`.
        """
        return material_state.estimate(self, flow, like, state)

    def estimate_from(self, mixture: "Material") -> Iterator[tuple[Any, Any]]:
        """Start values for a one-phase stream: that phase of `mixture`, as it now stands."""
        return material_state.phase_of(self, mixture)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        if self.thermo is not None and not material_state.is_settled(self):
            yield from self.estimate()

    def verify(self) -> Iterable[Any]:
        return () if self.thermo is None else material_state.faults(self)

    def explain(self, **state: float) -> Iterable[str]:
        """Why it has no state with its own specifications and any `T`, `P` or `H` given."""
        return () if self.thermo is None else material_state.impossibility(self, state)

    def _cautions(self) -> Iterable[str]:
        return () if self.thermo is None else material_state.cautions(self)

    def _flow_equations(self) -> Iterator[tuple[str, Any]]:
        """flow = total · z and H = total · h, which say nothing of z and h when the total is 0.

        Then `Frozen` terms stand in. They are 0 but have a slope, so the Jacobian stays regular.
        """
        total, z, h = self.total, self._z, self._h
        with as_written():
            empty, scale = Below(total, EMPTY), 1 / (z.sum() + 1e-300)
            misses = [
                Sealed((1 - empty) * (total * a - flow) + empty * (a - Frozen(a * scale)))
                for flow, a in zip(self.flow, z, strict=True)
            ]
            H = Sealed(total * h + empty * (_INERTIA * (h - Frozen(h)) - Frozen(total) * h))
        if not isinstance(self, Portion):
            yield "composition", Eq(self._vector(misses), 0)
        yield "enthalpy flow", Eq(self.H, H)

    def _split(self) -> Split:
        with as_written():
            rounding = Frozen(self._rounding * (1 - self._saturated))
        z, ln_k = list(self._z), list(self._ln_k)
        return Split(self.thermo, self.T, self.P, z, ln_k, self._q, rounding)

    def _mean(self, molar: Callable[..., Any]) -> Any:
        if self.phase is None:
            return self._split().mean(molar)
        return Sealed(molar(self.phase, self.T, self.P, list(self._z)))

    def _composition(self, phase: Phase) -> Any:
        self._require_model("phases")
        if self.phase is None:
            return self._vector(self._split().composition(phase))
        return self.z

    def _flow_in(self, phase: Phase) -> Any:
        self._require_model("phases")
        if self.phase is None:
            return self.flow * self._split().recoveries(phase)
        return self.flow * int(self.phase == phase)

    def _vector(self, elements: Iterable[Any]) -> Vector:
        return Vector(elements, self.components)

    def _require_model(self, wanted: str) -> Any:
        if self.thermo is None:
            raise ModelError(
                f"{self.path} has no {wanted} without a property model: Flowsheet(thermo=...)."
            )
        return self.thermo


class Portion(Material):
    """A part of some other material, such as a splitter's outlet or one phase of a flash.

    Under a property model its unit gives its `z` as well as its `flow`, so its composition is
    right even when it is empty.
    """
