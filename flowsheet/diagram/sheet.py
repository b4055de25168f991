"""Fits the drawing onto a sheet. One too long for a page is cut into rows, read like lines."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import pairwise

from flowsheet.diagram.grid import STEP, Cell
from flowsheet.diagram.symbols import Point
from flowsheet.diagram.topology import Link

_WIDEST = 1500
_USUAL_ROW = 1300
_MARGIN = 14
_WIDEST_GAP = 50


class _Row:
    """Shifts its contents to (left, top), and closes up the heights at which it has nothing."""

    def __init__(self, spans: list[tuple[int, int]], dx: int, top: int) -> None:
        spans = sorted(spans) or [(0, 0)]
        self.dx, self._tops, self._shifts = dx, [spans[0][0]], [top - spans[0][0]]
        reached = spans[0][0]
        for upper, lower in spans:
            if upper - reached > _WIDEST_GAP:
                self._tops.append(reached + _WIDEST_GAP // 2)
                self._shifts.append(self._shifts[-1] - (upper - reached - _WIDEST_GAP))
            reached = max(reached, lower)
        self.bottom = self.y(reached)

    def y(self, y: int) -> int:
        return y + self._shifts[max(bisect_right(self._tops, y) - 1, 0)]


class Sheet:
    """Moves `cells` and `lines` to their places. A cut may fall at any x of `cuts`."""

    def __init__(self, cells: list[Cell], lines: dict[Link, list[Point]], cuts: list[int]) -> None:
        self._severed: defaultdict[int, list[int]] = defaultdict(list)
        """For each possible cut, the heights of the streams that pass it."""
        for line in lines.values():
            for (x0, y), (x1, _) in pairwise(line):
                for cut in _between(cuts, x0, x1):
                    self._severed[cut].append(y)
        self._cuts = self._choose(cuts)
        spans = [[(y, y) for y in self._severed[cut]] for cut in self._cuts] + [[]]
        for cell in cells:
            _, _, up, down = cell.extent()
            spans[bisect_right(self._cuts, cell.x)].append((cell.y - up, cell.y + down))
        self._left = _MARGIN + STEP * max((len(self._severed[c]) for c in self._cuts), default=0)
        self._rows: list[_Row] = []
        self.width, top = 0, _MARGIN
        for held, (begin, end) in zip(spans, pairwise([0, *self._cuts, cuts[-1]]), strict=True):
            lanes = STEP * len(self._severed[end])
            self._rows.append(_Row(held, self._left - begin, top))
            self.width = max(self.width, self._left + end - begin + lanes + _MARGIN)
            top = self._rows[-1].bottom + lanes + 3 * STEP
        self.height = self._rows[-1].bottom + _MARGIN
        self.lines = {link: self._moved_line(line) for link, line in lines.items()}
        for cell in cells:
            cell.x, cell.y = self._moved((cell.x, cell.y))

    def _choose(self, cuts: list[int]) -> list[int]:
        """Rows of about one length, each ended where few streams pass."""
        chosen, begin = [], 0
        while (rest := cuts[-1] - begin) > _WIDEST:
            aim = begin + rest / -(-rest // _USUAL_ROW)
            within = [cut for cut in cuts[1:-2] if begin < cut <= begin + _WIDEST]
            if not within:
                break
            begin = min(within, key=lambda cut: len(self._severed[cut]) + abs(cut - aim) / 400)
            chosen.append(begin)
        return chosen

    def _moved(self, point: Point) -> Point:
        row = self._rows[bisect_right(self._cuts, point[0])]
        return point[0] + row.dx, row.y(point[1])

    def _moved_line(self, line: list[Point]) -> list[Point]:
        moved = [self._moved(line[0])]
        for (x0, y), end in pairwise(line):
            way = [p for cut in _between(self._cuts, x0, end[0]) for p in self._turn(cut, y)]
            moved += [*(way if x0 < end[0] else way[::-1]), self._moved(end)]
        return moved

    def _turn(self, cut: int, y: int) -> list[Point]:
        """From the end of one row to the start of the next, nested so that no two turns cross."""
        row, below = self._rows[self._cuts.index(cut) :][:2]
        above = sum(other < y for other in self._severed[cut])
        outwards = STEP * (len(self._severed[cut]) - above)
        right, lane = cut + row.dx + outwards, row.bottom + STEP + outwards
        left = self._left - STEP * (above + 1)
        return [(right, row.y(y)), (right, lane), (left, lane), (left, below.y(y))]


def _between(cuts: list[int], x0: int, x1: int) -> list[int]:
    """The cuts that part two points. A point on a cut belongs to its right."""
    low, high = sorted((x0, x1))
    return cuts[bisect_left(cuts, low + 1) : bisect_right(cuts, high)]
