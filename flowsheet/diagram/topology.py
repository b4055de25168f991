"""The plant seen from outside its units: which streams join them, enter and leave."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

from flowsheet.model.declarations import Inner
from flowsheet.model.node import Node
from flowsheet.model.part import Part
from flowsheet.structure.order import flow_order


class Link(NamedTuple):
    """A stream on its way from one port to another. A feed has no `start`, a product no `end`."""

    stream: Part
    start: Part | None
    end: Part | None

    @property
    def source(self) -> Part | None:
        return self.start and outermost(self.start)

    @property
    def target(self) -> Part | None:
        return self.end and outermost(self.end)


class Topology:
    """`parts` are the units and the streams' sources. A result passes those of its own day, so
    that units and connections made since then stay out."""

    def __init__(self, parts: list[Part]) -> None:
        self._parts = set(parts)
        units = [part for part in parts if part.port is None and outermost(part) is part]
        links = [link for part in parts if part.port is not None for link in self._links(part)]
        number_of = {unit: number for number, unit in enumerate(units)}
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(units)))
        graph.add_edges_from(
            (number_of[link.source], number_of[link.target])
            for link in links
            if link.source and link.target
        )
        self.units = [units[number] for group in flow_order(graph) for number in group]
        """In the order of flow, as are `links` and `streams`."""
        self.place = {unit: place for place, unit in enumerate(self.units)}
        self.links = sorted(links, key=self._order)
        streams = dict.fromkeys(link.stream for link in self.links)
        self.streams = {stream: number for number, stream in enumerate(streams, 1)}
        """Each stream's source, and its number in the diagram."""

    def is_recycle(self, link: Link) -> bool:
        source, target = link.source, link.target
        return bool(source and target and self.place[target] <= self.place[source])

    def _order(self, link: Link) -> tuple[int, bool]:
        unit = link.source or link.target
        assert unit is not None
        return self.place[unit], link.start is not None

    def _links(self, stream: Part) -> Iterator[Link]:
        ports = [stream]
        while (sink := ports[-1].sink) and sink.parent in self._parts and sink not in self._parts:
            ports.append(sink)
        if stream.is_inlet and not is_hidden(stream):
            yield Link(stream, None, stream)
        for start, end in pairwise(ports):
            unit = outermost(start)
            goes_round = start.parent is end.parent is unit and end.is_inlet and not start.is_inlet
            if outermost(end) is not unit or goes_round:
                yield Link(stream, start, end)
        last = ports[-1]
        if not (last.is_inlet or isinstance(last.port, Inner) or is_hidden(last)):
            yield Link(stream, last, None)


def outermost(part: Part) -> Part:
    """The plant's own unit that `part` is, or lies within."""
    while part.parent is not None and part.parent.parent is not None:
        part = part.parent
    return part


def is_hidden(part: Part) -> bool:
    return any(name.startswith("_") for name in outermost(part).route_to(part) or ())


def stages_of(part: Part) -> dict[int, Node]:
    """The inner units of a column, by number: its list or dict called `stages`."""
    held = vars(part.node).get("stages")
    stages = dict(enumerate(held, 1)) if isinstance(held, list | tuple) else held
    if not isinstance(stages, dict) or len(stages) < 2:
        return {}
    sound = all(isinstance(n, int) and isinstance(each, Node) for n, each in stages.items())
    return stages if sound else {}


def port_name(port: Part) -> str:
    """What its outermost unit calls a port, which may be an alias of an inner unit's."""
    unit = outermost(port)
    if port.parent is not unit:
        attributes: dict[str, Any] = vars(unit.node)
        for name, value in attributes.items():
            if value is port.node:
                return name
    return ".".join(unit.route_to(port) or ())
