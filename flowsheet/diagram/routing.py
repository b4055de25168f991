"""Gives each bending wire an upright track in its channel, and so each layer its place."""

from itertools import accumulate

from flowsheet.diagram.grid import STEP, Grid, Pin, Wire
from flowsheet.diagram.symbols import Point
from flowsheet.diagram.topology import Link

_ARROW_ROOM = 12
_OVERLAP = 100  # two streams on one line are worse than this many crossings


def route(grid: Grid) -> tuple[dict[Link, list[Point]], list[int]]:
    """The corners of every stream, and the x at which each channel ends. Sets each cell's x."""
    corners: dict[Wire, list[Point]] = {}
    x, ends = 0, []
    for number in range(len(grid.layers) + 1):
        x = _fill_channel(grid.channels[number], x, corners)
        ends.append(x)
        extents = {cell: cell.extent() for layer in grid.layers[number:][:1] for cell in layer}
        width = max((left + right for left, right, _, _ in extents.values()), default=0)
        for cell, (left, right, _, _) in extents.items():
            slack = width - left - right
            # Feeds stand close to what they feed, and products close to their sources.
            cell.x = x + left + (slack // 2 * bool(cell.outlets) if cell.inlets else slack)
        x += width
    lines = {link: _lead(start) for link, start in grid.starts.items()}
    for link, start in grid.starts.items():
        if wires := grid.routes.get(link):
            lines[link] += [corner for wire in wires for corner in corners.get(wire, ())]
            lines[link] += _lead(wires[-1][1])[::-1]
        else:
            lines[link].append((start.cell.x + start.reach - 1, start.y))
    return lines, ends


def _lead(pin: Pin) -> list[Point]:
    return [(pin.cell.x + x, pin.cell.y + y) for x, y in pin.lead]


def _fill_channel(wires: list[Wire], left: int, corners: dict[Wire, list[Point]]) -> int:
    """Add the corners of a channel's wires, and return the x at which it ends."""
    order: list[Wire] = []
    for wire in sorted((w for w in wires if w[0].y != w[1].y), key=_span):
        changes = (_clashes(other, wire) - _clashes(wire, other) for other in order)
        costs = list(accumulate(changes, initial=0))
        order.insert(costs.index(min(costs)), wire)
    tracks: dict[Wire, int] = {}
    for wire in order:
        low, high = _span(wire)
        beside = (t for other, t in tracks.items() if _meet(_span(other), (low - 9, high + 9)))
        tracks[wire] = 1 + max(beside, default=0)
    spare = 1 + max(tracks.values(), default=0)
    right = left + STEP * (spare - 1)
    for place, wire in enumerate(order):
        start, end = wire
        x = left + STEP * tracks[wire]
        corners[wire] = [(x, start.y), (x, end.y)]
        # Two wires that swap heights overlap in either order, so one steps aside to the end.
        if any(_clashes(wire, later) >= _OVERLAP for later in order[place + 1 :]):
            near, far = wire if start.on_right else wire[::-1]
            right, aside = left + STEP * spare, far.y + (STEP if near.y > far.y else -STEP) // 2
            way = [(x, near.y), (x, aside), (right, aside), (right, far.y)]
            corners[wire] = way if start.on_right else way[::-1]
    return right + _ARROW_ROOM + 4


def _span(wire: Wire) -> tuple[int, int]:
    return min(pin.y for pin in wire), max(pin.y for pin in wire)


def _meet(a: tuple[int, int], b: tuple[int, int]) -> bool:
    return a[0] <= b[1] and b[0] <= a[1]


def _clashes(left: Wire, right: Wire) -> int:
    """What it costs to have one wire's track left of another's."""
    rightwards = [pin.y for pin in left if not pin.on_right]
    leftwards = [pin.y for pin in right if pin.on_right]
    crossings = sum(
        _meet((y, y), _span(wire))
        for ys, wire in ((rightwards, right), (leftwards, left))
        for y in ys
    )
    return crossings + _OVERLAP * len({*rightwards} & {*leftwards})
