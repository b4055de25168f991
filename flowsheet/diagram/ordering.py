"""Orders the cells of each layer, and the ports of each cell, so that few streams cross."""

import random
from collections.abc import Iterable
from itertools import combinations, pairwise, product

from flowsheet.diagram.grid import Cell, Grid, Pin, Wire

_MOST_TRIALS = 48
_EFFORT = 3000  # trials times wires
_FINALISTS = 8
_PASSES = 6
_FAR_WALL = 1e6
_TALLEST = 1e4  # of a symbol, so that a port's height counts for less than a cell's rank


def arrange(grid: Grid) -> None:
    """Search from several seeded starts. Of the orders with fewest crossings keep the neatest."""
    trials = max(1, min(_MOST_TRIALS, _EFFORT // max(len(grid.wires), 1)))
    found: dict[int, list[int]] = {}
    for seed in range(trials):
        _search(grid, seed)
        found.setdefault(sum(map(_crossings, grid.channels.values())), []).append(seed)
    finalists = found[min(found)][:_FINALISTS]
    if len(finalists) > 1:
        finalists.sort(key=lambda seed: _untidiness(grid, seed))
    _search(grid, finalists[0])
    grid.assign_heights()


def _untidiness(grid: Grid, seed: int) -> int:
    _search(grid, seed)
    grid.assign_heights()
    return sum(abs(a.y - b.y) + 40 * (a.y != b.y) for a, b in grid.wires)


def _search(grid: Grid, seed: int) -> None:
    """The first search starts from the plant's own order, and the others from a shuffled one."""
    chance = random.Random(seed).random
    start = {cell: chance() if seed else i for i, cell in enumerate(grid.cells)}
    for cell in grid.cells:
        if cell.choices:
            cell.wear(cell.choices[int(chance() * len(cell.choices)) if seed else 0])
    # Whether a recycle passes above or below is settled here, since no local move can change it.
    sides: dict[Cell, float] = {}
    for link, route in grid.routes.items():
        if link in grid.recycles:
            above = chance() < 0.5 if seed > 1 else route[0][0].offset < -seed * 10
            side = (0.1 + 0.3 * len(route) / (len(grid.layers) + 1)) * (-1 if above else 1)
            sides |= {end.cell: side for _, end in route[:-1]}
    for layer in grid.layers:
        _sort(layer, start)
    for from_left in (True, False, True):
        for layer in grid.layers if from_left else reversed(grid.layers):
            _follow_neighbours(layer, from_left, sides)
        _order_ports(grid.cells)
    for _ in range(_PASSES):
        swaps = sum(_swap_neighbours(layer) for layer in grid.layers)
        _order_ports(grid.cells)
        if not swaps:
            break


def _sort(layer: list[Cell], keys: dict[Cell, float]) -> None:
    layer.sort(key=keys.__getitem__)
    for rank, cell in enumerate(layer):
        cell.rank = rank


def _follow_neighbours(layer: list[Cell], from_left: bool, sides: dict[Cell, float]) -> None:
    """Sort by the mean height of what each cell is wired to in the layer before."""
    keys: dict[Cell, float] = {}
    turning: dict[Cell, Cell] = {}
    key = -1.0
    for cell in layer:
        pins = cell.inlets if from_left else cell.outlets
        if across := [_height(pin.other) for pin in pins if pin.other.on_right != pin.on_right]:
            key = sum(across) / len(across)
        elif cell in sides:
            turning[cell] = pins[0].other.cell
        keys[cell] = key  # one with no such wires stays behind the cell it follows
    _sort(layer, keys)
    keys = {cell: cell.rank for cell in layer}
    _sort(layer, keys | {cell: unit.rank + sides[cell] for cell, unit in turning.items()})


def _order_ports(cells: Iterable[Cell]) -> None:
    for cell in cells:
        for side in cell.symbol.any_order if cell.symbol else ():
            pins: list[Pin] = getattr(cell, side)
            leads = sorted((pin.lead for pin in pins), key=lambda lead: lead[-1][1])
            for pin, lead in zip(sorted(pins, key=_bearing), leads, strict=True):
                pin.lead = lead


def _bearing(pin: Pin) -> float:
    """How far round the channel its wire ends, going up the pin's own wall first."""
    turn = _FAR_WALL if pin.other is pin else _around(pin.other) - _around(pin)
    return (-turn if pin.on_right else turn) % (2 * _FAR_WALL)


def _swap_neighbours(layer: list[Cell]) -> int:
    swaps = 0
    for i, j in pairwise(range(len(layer))):
        upper, lower = layer[i], layer[j]
        before = _crossings_between(upper, lower)
        upper.rank, lower.rank = j, i
        if before and _crossings_between(upper, lower) < before:
            layer[i], layer[j] = lower, upper
            swaps += 1
        else:
            upper.rank, lower.rank = i, j
    return swaps


def _crossings_between(a: Cell, b: Cell) -> int:
    pairs = [*product(a.inlets, b.inlets), *product(a.outlets, b.outlets)]
    return sum(_cross(_chord((p, p.other)), _chord((q, q.other))) for p, q in pairs)


def _crossings(channel: list[Wire]) -> int:
    return sum(_cross(*pair) for pair in combinations(map(_chord, channel), 2))


def _cross(one: list[float], other: list[float]) -> bool:
    return one[0] < other[0] < one[1] < other[1] or other[0] < one[0] < other[1] < one[1]


def _chord(wire: Wire) -> list[float]:
    return sorted(map(_around, wire))


def _around(pin: Pin) -> float:
    """Its place on a walk down a channel's left wall and up its right. Wires are chords of it."""
    return _height(pin) if pin.on_right else _FAR_WALL - _height(pin)


def _height(pin: Pin) -> float:
    return pin.cell.rank + pin.offset / _TALLEST
