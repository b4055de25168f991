"""First values for torn streams, and for units that offer no guess of their own."""

import contextlib
from collections.abc import Sequence
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.startup.guesses import apply_guess, assign


def inlets_of(unit: Part) -> list[Part]:
    """The sources of the streams that enter a unit, or any unit within it, from outside."""
    within = list(unit.walk())
    inside = set(within)
    sources = (port.origin for port in within if port.is_inlet)
    return list(dict.fromkeys(each for each in sources if each.is_inlet or each not in inside))


def open_tear(tear: Part, neighbors: Sequence[Part], feeds: Sequence[Part], ratio: float) -> None:
    """Start a torn stream as `ratio` times the loop's `feeds`, in the state of a known stream.

    A stream that enters the same unit, one of `neighbors`, is likeliest to share its pressure.
    """
    like = _largest(_alike(tear, neighbors) or _alike(tear, feeds))
    if like is None or not isinstance(tear.node, Material):
        _copy(like, tear)
        apply_guess(tear)
        return
    flow = ratio * sum(each.node.flow.value for each in _alike(tear, feeds) or [like])
    assign(tear.node.estimate(flow, like=like.node))
    _guess_the_rest(tear)


def pass_through(unit: Part, inlets: Sequence[Part]) -> None:
    """Start a unit's own streams as equal shares of what enters it."""
    streams = [
        port
        for port in unit.children.values()
        if port.port is not None and port.source is None and not port.is_inlet
    ]
    materials = [each for each in streams if isinstance(each.node, Material)]
    entering = [each for each in inlets if isinstance(each.node, Material)]
    if materials and entering:
        _share_out([each.node for each in materials], entering)
    for stream in streams:
        if stream in materials and entering:
            _guess_the_rest(stream)
        else:
            _copy(_largest(_alike(stream, inlets)), stream)
            apply_guess(stream)


def _share_out(outlets: list[Material], inlets: list[Part]) -> None:
    like = _largest(inlets).node
    flow = sum(each.node.flow.value for each in inlets)
    split = None
    if like.thermo and flow.any() and {"vapor", "liquid"} <= {each.phase for each in outlets}:
        # Two phases started alike would tend to stay so, which is a false root.
        with contextlib.suppress(ModelError):
            P = next((each.P.value for each in outlets if each.P.specified), like.P.value)
            split = like.thermo.flash(flow / flow.sum(), P=P, vapor_fraction=0.5)
    for outlet in outlets:
        if split and outlet.phase:
            z = split.y if outlet.phase == "vapor" else split.x
            assign(outlet.estimate(z * flow.sum() / len(outlets), P=split.P, T=split.T))
        else:
            assign(outlet.estimate(flow / len(outlets), like=like))


def _guess_the_rest(stream: Part) -> None:
    if type(stream.node).guess is not Material.guess:
        apply_guess(stream)


def _alike(stream: Part, others: Sequence[Part]) -> list[Part]:
    """Those of its own class or, failing that, those that share a variable's name."""
    if isinstance(stream.node, Material):
        return [each for each in others if isinstance(each.node, Material)]
    same = [each for each in others if type(each.node) is type(stream.node)]
    return same or [each for each in others if each.declared.keys() & stream.declared.keys()]


def _largest(streams: Sequence[Part]) -> Any:
    def size(stream: Part) -> float:
        return stream.node.flow.value.sum() if isinstance(stream.node, Material) else 0.0

    return max(streams, key=size, default=None)


def _copy(source: Part | None, stream: Part) -> None:
    if source is None:
        return
    table = source.state.table
    assign(
        (stream.variable(name), source.variable(name).value)
        for name, declared in stream.declared.items()
        if name in source.declared
        and (declared.per, declared.unit) == (source.declared[name].per, source.declared[name].unit)
        and source.size(name)
        and table[source.offset(name), state.ORIGIN] != state.UNSET
    )
