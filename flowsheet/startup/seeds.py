"""First values for torn streams, and for units that offer no guess of their own."""

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.startup.guesses import apply_guess, assign

_LEAST_PHASE = 1e-3


def inlets_of(unit: Part) -> list[Part]:
    """The sources of the streams that enter a unit, or any unit within it, from outside."""
    within = list(unit.walk())
    inside = set(within)
    sources = (port.origin for port in within if port.is_inlet)
    return list(dict.fromkeys(each for each in sources if each.is_inlet or each not in inside))


def open_tear(tear: Part, neighbors: Sequence[Part], feeds: Sequence[Part], ratio: float) -> None:
    """Start a torn stream as `ratio` times the loop's `feeds`, in the state of a known stream.

    A stream that enters the same unit, one of `neighbors`, is likeliest to share its pressure
    and its composition: a solvent returns to where its make-up enters.
    """
    mixture = _Mixture(feeds, neighbors)
    if isinstance(tear.node, Material) and mixture.like:
        in_phase = mixture.like.thermo and tear.node.phase == _phase_of(mixture.like)
        is_make_up = in_phase and 0 < len(neighbors) < len(feeds)
        mixture.start(tear, ratio, split=not is_make_up)
    else:
        _copy(tear, [*neighbors, *feeds])


def pass_through(unit: Part, inlets: Sequence[Part]) -> None:
    """Start the streams of a unit, and of all units within it, as shares of what enters it."""
    mixture = _Mixture(inlets)
    for each in unit.walk():
        streams = [
            port
            for port in each.children.values()
            if port.port is not None and port.source is None and not port.is_inlet
        ]
        materials = [s for s in streams if isinstance(s.node, Material) and mixture.like]
        # Two phases started alike would tend to stay so, which is a false root.
        split = each is not unit or {"vapor", "liquid"} <= {s.node.phase for s in materials}
        for stream in streams:
            if stream in materials:
                mixture.start(stream, 1.0 if split else 1 / len(materials), split)
            else:
                _copy(stream, inlets)


class _Mixture:
    """Some material streams taken together, in the state and composition of any `preferred`."""

    def __init__(self, streams: Sequence[Part], preferred: Sequence[Part] = ()) -> None:
        first, self._streams = (
            [each.node for each in those if isinstance(each.node, Material)]
            for those in (preferred, streams or preferred)
        )
        self.like: Any = max(first or self._streams, key=lambda s: s.flow.value.sum(), default=None)
        self._flow = _total_flow(self._streams or first)
        own = _total_flow(first)
        self._whole = own * self._flow.sum() / own.sum() if first and own.any() else self._flow

    def start(self, stream: Part, share: float, split: bool) -> None:
        material, flow = stream.node, share * self._whole
        if split and material.phase and (phases := self._phases):
            beta = phases.vapor_fraction
            shares = beta * phases.y if material.phase == "vapor" else (1 - beta) * phases.x
            assign(material.estimate(flow.sum() * shares, P=phases.P, T=phases.T))
        else:
            assign(material.estimate(flow, like=self.like))
        if type(material).guess is not Material.guess:
            apply_guess(stream)

    @cached_property
    def _phases(self) -> Any:
        """Its state when mixed adiabatically or, if that is one phase, when half boiled."""
        total, thermo = self._flow.sum(), self.like.thermo
        if thermo is None or not total:
            return None
        h = sum(each.H.value for each in self._streams) / total
        for given in ({"h": h}, {"vapor_fraction": 0.5}):
            with contextlib.suppress(ModelError):
                found = thermo.flash(self._flow / total, P=self.like.P.value, **given)
                if _LEAST_PHASE < found.vapor_fraction < 1 - _LEAST_PHASE:
                    return found
        return None


def _phase_of(stream: Material) -> str:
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
