"""Which unit each equation and variable belongs to, and the loops that streams make of units."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import networkx as nx
import numpy as np

from flowsheet.compile.system import System
from flowsheet.model.declarations import Inner
from flowsheet.model.part import Part
from solvers.problem import Indices

NO_UNIT = -1


class Layout:
    """A unit that only groups others is looked into. Any other, a column say, counts as one."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.units = list(_working_units(system.root))
        self._number = {part: n for n, unit in enumerate(self.units) for part in unit.walk()}
        self.ends: dict[Part, tuple[int, int]] = {}
        """For each stream that enters or leaves a unit, the units it runs from and to."""
        for port in system.parts:
            if port.port is not None and not isinstance(port.port, Inner):
                source, sink = self._ends(port)
                if source != sink:
                    self.ends[port] = source, sink

    @staticmethod
    def of(system: System) -> "Layout":
        if "layout" not in system.derived:
            system.derived["layout"] = Layout(system)
        return system.derived["layout"]

    def number(self, part: Part) -> int:
        return self._number.get(part, NO_UNIT)

    def _ends(self, stream: Part) -> tuple[int, int]:
        last = stream
        while last.sink is not None:
            last = last.sink
        return (
            NO_UNIT if stream.is_inlet else self.number(stream),
            self.number(last) if last.is_inlet else NO_UNIT,
        )

    @cached_property
    def of_row(self) -> Indices:
        numbers = [self.number(instance.part) for instance in self._system.instances]
        return np.array(numbers, np.intp)[self._system.instance_of_row]

    @cached_property
    def of_variable(self) -> Indices:
        """A stream's variables belong to the unit that it leaves."""
        numbers = np.full(self._system.size, NO_UNIT)
        for part in self._system.parts:
            firsts = [first for first in part.offsets.values() if first < len(numbers)]
            numbers[firsts] = self.number(part)
        return numbers[self._system.root.state.firsts()[: len(numbers)]]

    @cached_property
    def fed(self) -> set[int]:
        """The units that a stream enters."""
        return {sink for _, sink in self.ends.values()}

    @cached_property
    def loops(self) -> list[set[int]]:
        """The largest sets of units in which a stream leads from each to every other."""
        groups = nx.strongly_connected_components(self._graph(self.ends))
        return sorted((group for group in groups if len(group) > 1), key=min)

    @cached_property
    def has_closed_loop(self) -> bool:
        return any(not self.streams(loop)[0] for loop in self.loops)

    def streams(self, loop: set[int]) -> tuple[list[Part], list[Part], list[Part]]:
        """Those that enter these units, that run between them, and that leave them."""
        entering, within, leaving = (
            [each for each, (a, b) in self.ends.items() if (a in loop, b in loop) == kind]
            for kind in ((False, True), (True, True), (True, False))
        )
        return entering, within, leaving

    def circuit(self, streams: Iterable[Part]) -> str | None:
        """A way round through these streams, as "mixer → flash → mixer", if there is one."""
        graph = self._graph(streams)
        try:
            units = [edge[0] for edge in nx.find_cycle(graph, sorted(graph))]
        except nx.NetworkXNoCycle:
            return None
        first = units.index(min(units))
        return " → ".join(self.units[n].path for n in units[first:] + units[: first + 1])

    def _graph(self, streams: Iterable[Part]) -> nx.DiGraph:
        edges = {self.ends[stream] for stream in streams if stream in self.ends}
        graph = nx.DiGraph()
        graph.add_edges_from(sorted(edge for edge in edges if NO_UNIT not in edge))
        return graph


def _working_units(parent: Part) -> Iterator[Part]:
    for unit in parent.children.values():
        if unit.port is None:
            yield from (list(_working_units(unit)) if _only_groups(unit) else []) or [unit]


def _only_groups(unit: Part) -> bool:
    definitions = sum("equations" in vars(base) for base in type(unit.node).__mro__)
    return definitions == 1 and not unit.hook("guess")  # the one is Unit's own, which is empty
