"""First values for torn streams, and for units that offer no guess of their own."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.startup.guesses import apply_guess, assign

_LEAST_PHASE = 1e-3
_TRIVIAL = 1e-4
_EXCHANGE = 0.05  # the share of the way to the other side by which an exchanger's outlet starts
_HEAT_CAPACITY = 30.0  # J/(mol K), a gas's, which few fluids are below


def inlets_of(unit: Part) -> list[Part]:
    """The sources of the streams that enter a unit, or any unit within it, from outside."""
    within = list(unit.walk())
    inside = set(within)
    sources = (port.origin for port in within if port.is_inlet)
    return list(dict.fromkeys(each for each in sources if each.is_inlet or each not in inside))


def outlets_of(unit: Part) -> list[Part]:
    """The streams that are a unit's own."""
    ports = (each for each in unit.children.values() if each.port is not None)
    return [port for port in ports if port.source is None and not port.is_inlet]


def open_tear(tear: Part, neighbors: Sequence[Part], feeds: Sequence[Part], ratio: float) -> None:
    """Start a torn stream as `ratio` times the loop's `feeds`, in the state of a known stream.

    A stream that enters the same unit, one of `neighbors`, is likeliest to share its pressure
    and its composition: a solvent returns to where its make-up enters.
    """
    mixture = _Mixture(feeds, neighbors)
    if isinstance(tear.node, Material) and mixture.like:
        in_phase = mixture.like.thermo and tear.node.phase == _main_phase(mixture.like)
        is_make_up = in_phase and 0 < len(neighbors) < len(feeds)
        mixture.start(tear, ratio, split=not is_make_up)
    else:
        _copy(tear, [*neighbors, *feeds])


def pass_through(unit: Part, inlets: Sequence[Part]) -> None:
    """Start the streams of a unit, and of all units within it, as shares of what enters it."""
    mixture = _Mixture(inlets)
    for each in unit.walk():
        streams = outlets_of(each)
        materials = [s for s in streams if isinstance(s.node, Material) and mixture.like]
        # Two phases started alike would tend to stay so, which is a false root.
        split = each is not unit or {"vapor", "liquid"} <= {s.node.phase for s in materials}
        for stream in streams:
            if stream in materials:
                mixture.start(stream, 1.0 if split else 1 / len(materials), split)
            else:
                _copy(stream, inlets)


def pass_beside(sides: Mapping[Part, Part]) -> None:
    """Start each outlet as its own inlet, where streams pass each other without mixing.

    Each moves a little towards the others, and no two alike, since a log mean of equal ends is 0/0.
    """
    for number, (outlet, inlet) in enumerate(sides.items(), 1):
        share, material = _EXCHANGE * number / len(sides), outlet.node
        own: Any = inlet.node
        if not isinstance(material, Material):
            _copy(outlet, [inlet])
        if "T" not in inlet.declared or "T" not in outlet.declared:
            if isinstance(material, Material):
                _Mixture([inlet]).start(outlet, 1.0, split=False)
            continue
        others = [each.variable("T").value for each in sides.values() if "T" in each.declared]
        rise = share * (sum(others) / len(others) - own.T.value)
        if isinstance(material, Material):
            h = own.h.value + _HEAT_CAPACITY * rise
            assign(material.estimate(own.flow.value, P=own.P.value, h=h, like=own))
        else:
            assign([(outlet.variable("T"), own.T.value + rise)])


def is_one_fluid(part: Part) -> bool:
    """Whether it is a stream whose K-values are all 1."""
    if not (isinstance(part.node, Material) and "_ln_k" in part.offsets):
        return False
    return part.size("_ln_k") > 1 and bool(abs(part.node._ln_k.value).max() < _TRIVIAL)


def is_stage(unit: Part) -> bool:
    """Whether it parts a vapour from a liquid."""
    return {"vapor", "liquid"} <= {phase_of(each) for each in outlets_of(unit)}


def phase_of(stream: Part) -> str | None:
    """The one phase that it declares, under a property model."""
    return stream.node.phase if isinstance(stream.node, Material) and stream.node.thermo else None


def has_set_state(unit: Part) -> bool:
    """Whether the temperature or vapour fraction of a stream of its own is specified."""
    nodes = (part.node for part in unit.children.values() if not part.is_inlet)
    materials = (node for node in nodes if isinstance(node, Material))
    return any(each.T.specified or each.vapor_fraction.specified for each in materials)


def are_flows_only(streams: Sequence[Part]) -> bool:
    return all(isinstance(each.node, Material) and not each.node.thermo for each in streams)


def fill(stages: Sequence[Part], feeds: Sequence[Part], ratio: float) -> bool:
    """Start all stages alike, with `ratio` times the `feeds` in each phase. Says if it could.

    The first stage has values, and gives the pressure.
    """
    first: Any = next(s.node for s in outlets_of(stages[0]) if isinstance(s.node, Material))
    if not first.thermo:
        mixture = _Mixture(feeds)
        outlets = [each for stage in stages for each in outlets_of(stage) if mixture.like]
        for outlet in outlets:
            mixture.start(outlet, ratio, split=False)
        return bool(outlets)
    mixture = _Mixture(feeds, P=first.P.value)
    if not (phases := mixture.like and mixture.phases):
        return False
    total, state = ratio * mixture.flow.sum(), {"P": phases.P, "T": phases.T}
    flows = {"vapor": total * phases.y, "liquid": total * phases.x}
    for stage in stages:
        for part in stage.children.values():
            if isinstance(stream := part.node, Material) and not part.is_inlet:
                if stream.phase:
                    assign(stream.estimate(flows[stream.phase], **state))
                else:
                    assign(stream.estimate(sum(flows.values()), P=phases.P, vapor_fraction=0.5))
    return True


class _Mixture:
    """Some material streams taken together, in the state and composition of any `preferred`."""

    def __init__(
        self, streams: Sequence[Part], preferred: Sequence[Part] = (), P: float | None = None
    ) -> None:
        self._P = P
        first, self._streams = (
            [each.node for each in those if isinstance(each.node, Material)]
            for those in (preferred, streams or preferred)
        )
        self.like: Any = max(first or self._streams, key=lambda s: s.flow.value.sum(), default=None)
        self.flow = _total_flow(self._streams or first)
        own = _total_flow(first)
        self._whole = own * self.flow.sum() / own.sum() if first and own.any() else self.flow

    def start(self, stream: Part, share: float, split: bool) -> None:
        material, flow = stream.node, share * self._whole
        if split and material.phase and (phases := self.phases):
            beta = phases.vapor_fraction
            shares = beta * phases.y if material.phase == "vapor" else (1 - beta) * phases.x
            assign(material.estimate(flow.sum() * shares, P=phases.P, T=phases.T))
        else:
            assign(material.estimate(flow, like=self.like))
        if type(material).guess is not Material.guess:
            apply_guess(stream)

    @cached_property
    def phases(self) -> Any:
        """Its state when mixed adiabatically or, if that is one phase, when half boiled."""
        total, thermo = self.flow.sum(), self.like.thermo
        if thermo is None or not total:
            return None
        h = sum(each.H.value for each in self._streams) / total
        for given in ({"h": h}, {"vapor_fraction": 0.5}):
            with contextlib.suppress(ModelError):
                found = thermo.flash(self.flow / total, P=self._P or self.like.P.value, **given)
                if _LEAST_PHASE < found.vapor_fraction < 1 - _LEAST_PHASE:
                    return found
        return None


def _main_phase(stream: Material) -> str:
    return "vapor" if stream.vapor_fraction.value > 0.5 else "liquid"


def _total_flow(streams: Sequence[Material]) -> Any:
    return sum(each.flow.value for each in streams)


def _copy(stream: Part, sources: Sequence[Part]) -> None:
    """Take each variable from its namesake, by preference in a stream of the same class."""
    by_preference = sorted(sources, key=lambda each: type(each.node) is not type(stream.node))
    for source in reversed(by_preference):
        assign(
            (stream.variable(name), source.variable(name).value)
            for name, mine in stream.declared.items()
            if (theirs := source.declared.get(name))
            and (mine.per, mine.unit) == (theirs.per, theirs.unit)
            and source.size(name)
            and source.state.table[source.offset(name), state.ORIGIN] != state.UNSET
        )
    apply_guess(stream)
