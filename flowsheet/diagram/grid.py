"""Layers of cells, and the wires that join them. Channel k lies just left of layer k."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from flowsheet.diagram import symbols
from flowsheet.diagram.spacing import positions
from flowsheet.diagram.symbols import Lead, Symbol, shortened, text_width
from flowsheet.diagram.topology import Link, Topology, port_name
from flowsheet.model.part import Part

STEP = 10
LABEL_SIZE = 10
TAG_WIDTH = 34
"""The length of stream that its number takes."""


@dataclass(eq=False)
class Cell:
    """A unit, the loose start of a stream, or the place where a stream passes a layer."""

    unit: Part | None = None
    choices: list[Symbol] = field(default_factory=list)
    symbol: Symbol | None = None
    inlets: list["Pin"] = field(default_factory=list)
    outlets: list["Pin"] = field(default_factory=list)
    layer: int = 0
    rank: int = 0
    x: int = 0
    y: int = 0

    @property
    def pins(self) -> list["Pin"]:
        return self.inlets + self.outlets

    def wear(self, symbol: Symbol) -> None:
        self.symbol = symbol
        for pin, lead in zip(self.pins, [*symbol.inlets, *symbol.outlets], strict=True):
            pin.lead = lead

    def extent(self) -> tuple[int, int, int, int]:
        """How far it reaches left, right, up and down, with its name and its streams' labels."""
        left = up = down = 0
        if self.unit and self.symbol:
            left, up, down = self.symbol.half_width, *[self.symbol.half_height] * 2
            if not self.symbol.holds_name:
                left = max(left, text_width(shortened(self.unit.name), symbols.NAME_SIZE) // 2)
                down += symbols.NAME_SIZE + 4
        right = left
        for pin in self.outlets:
            if pin.label is not None:
                right = max(right, pin.reach)
                up, down = max(up, 13 - pin.offset), max(down, pin.offset + 10)
        return left, right, up, down


@dataclass(eq=False)
class Pin:
    """Where a wire meets a cell."""

    cell: Cell
    on_right: bool
    lead: Lead = ((0, 0),)
    label: str | None = None
    """Where a stream begins, what is written after its number."""
    other: "Pin" = field(init=False)
    """The other end of its wire, or itself if its stream leaves the plant at once."""

    def __post_init__(self) -> None:
        self.other = self

    @property
    def reach(self) -> int:
        """How far right of its cell's origin its label ends, or its stream if that stops there."""
        arrow = 14 * (self.other is self)
        return self.lead[-1][0] + TAG_WIDTH + text_width(self.label or "", LABEL_SIZE) + arrow

    @property
    def channel(self) -> int:
        return self.cell.layer + self.on_right

    @property
    def offset(self) -> int:
        return self.lead[-1][1]

    @property
    def y(self) -> int:
        return self.cell.y + self.offset


Wire = tuple[Pin, Pin]
"""A stream's way across a channel or, if both pins are on one side of it, out and back."""


class Grid:
    def __init__(self, topology: Topology) -> None:
        cells = {unit: Cell(unit) for unit in topology.units}
        ends = {link: _ends(link, cells) for link in topology.links}
        ports = {
            pin: port
            for link, pins in ends.items()
            for pin, port in zip(pins, (link.start, link.end), strict=True)
            if port
        }
        for unit, cell in cells.items():
            sides = ([ports[pin] for pin in side] for side in (cell.inlets, cell.outlets))
            cell.choices = symbols.symbols(unit, *sides)
            cell.wear(cell.choices[0])
        self.starts = {link: start for link, (start, _) in ends.items()}
        ends = {link: pins for link, pins in ends.items() if link.end}
        self.recycles = {link for link in ends if topology.is_recycle(link)}
        loose = [pin.cell for pins in ends.values() for pin in pins if pin.cell.unit is None]
        self.cells = [*cells.values(), *loose]
        self._assign_layers(ends)
        self.routes = {link: list(self._wires(*pins)) for link, pins in ends.items()}
        self.layers: list[list[Cell]] = [
            [] for _ in range(1 + max((cell.layer for cell in self.cells), default=0))
        ]
        for cell in self.cells:
            self.layers[cell.layer].append(cell)
        self.channels: defaultdict[int, list[Wire]] = defaultdict(list)
        for start, end in self.wires:
            start.other, end.other = end, start
            self.channels[start.channel].append((start, end))

    @property
    def wires(self) -> list[Wire]:
        return [wire for route in self.routes.values() for wire in route]

    def _assign_layers(self, ends: dict[Link, Wire]) -> None:
        """Each unit right of those that feed it, recycles apart, with the streams kept short."""
        number = {cell: i for i, cell in enumerate(self.cells)}
        pairs = {link: (number[a.cell], number[b.cell]) for link, (a, b) in ends.items()}
        gaps = [(a, b, 1) for link, (a, b) in pairs.items() if link not in self.recycles]
        pulls = [(a, b, 0, 1) for a, b in pairs.values() if a != b]
        for cell, layer in zip(self.cells, positions(len(number), gaps, pulls), strict=True):
            cell.layer = layer

    def _wires(self, start: Pin, end: Pin) -> Iterator[Wire]:
        first, last = start.cell.layer, end.cell.layer
        forward = last > first
        for layer in range(first + 1, last) if forward else range(first, last - 1, -1):
            cell = Cell(layer=layer)
            self.cells.append(cell)
            left, right = _pin(cell, on_right=False), _pin(cell, on_right=True)
            yield start, left if forward else right
            start = right if forward else left
        yield start, end

    def assign_heights(self) -> None:
        """Keep the order within each layer, and make the wires as level as they can be."""
        number = {cell: i for i, cell in enumerate(self.cells)}
        gaps = []
        for layer in self.layers:
            for upper, lower in pairwise(layer):
                room = upper.extent()[3] + lower.extent()[2] + 14
                gaps.append((number[upper], number[lower], -(-room // STEP)))
        pulls = [
            (number[a.cell], number[b.cell], (a.offset - b.offset) // STEP, _stiffness(a, b))
            for a, b in self.wires
        ]
        for cell, height in zip(self.cells, positions(len(number), gaps, pulls), strict=True):
            cell.y = STEP * height


def _stiffness(a: Pin, b: Pin) -> int:
    """A long stream is best straight, and one that turns back must bend in any case."""
    if a.on_right == b.on_right:
        return 1
    return 4 if a.cell.unit or b.cell.unit else 12


def _pin(cell: Cell, on_right: bool) -> Pin:
    pin = Pin(cell, on_right)
    (cell.outlets if on_right else cell.inlets).append(pin)
    return pin


def _ends(link: Link, cells: dict[Part, Cell]) -> Wire:
    start = _pin(cells[link.source] if link.source else Cell(), on_right=True)
    end = _pin(cells[link.target] if link.target else Cell(), on_right=False)
    name = port_name(link.start or link.stream)
    says_nothing = link.start and link.end and re.fullmatch(r"outlets?(\[\d+\])?", name)
    start.label = "" if says_nothing else shortened(name)
    return start, end
