"""A picture of the Jacobian's nonzeros in bordered block diagonal form."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.diagram.topology import outermost
from flowsheet.model import state
from flowsheet.report.markup import Markup, svg, tag
from flowsheet.structure.blocks import block_of_row, bordered
from solvers.problem import BORDER, Indices

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_SIDE = 520
_LARGEST_DOT, _SMALLEST_DOT = 14.0, 2.0
_NAMES_WIDTH, _NAME_HEIGHT = 150, 11
_BLOCK, _BORDER, _DECISIONS = "#cfe1f5", "#fdeedd", "#dcf0dc"


def jacobian_figure(result: "Result") -> Markup | None:
    system = result._system
    roles = result._table[: system.size, state.ROLE]
    rows, columns = system.equalities, np.flatnonzero(system.in_equations & (roles != state.FIXED))
    if not len(rows) or not len(columns):
        return None
    matrix = system.incidence[rows][:, columns]
    blocks = bordered(matrix, block_of_row(system)[rows])
    border = 1 + max(int(blocks.of_row.max()), 0)
    of_row, of_column = (
        np.where(b == BORDER, border, b) for b in (blocks.of_row, blocks.of_column)
    )
    of_column[roles[columns] == state.DECISION] = border + 1
    row_order = np.argsort(of_row, kind="stable")
    i, j = matrix[row_order].nonzero()
    # Within a block, each column goes by the mean height of its entries.
    centres = np.bincount(j, i, len(columns)) / np.bincount(j, minlength=len(columns))
    j = np.argsort(np.lexsort((centres, of_column)))[j]
    scale = min(_SIDE / max(matrix.shape), _LARGEST_DOT)
    height, width = (scale * each for each in matrix.shape)
    tops, lefts = (
        scale * np.searchsorted(np.sort(each), np.arange(border + 3))
        for each in (of_row, of_column)
    )

    def area(x: float, y: float, right: float, bottom: float, fill: str, name: str) -> Markup:
        return tag(
            "rect", tag("title", name), x=x, y=y, width=right - x, height=bottom - y, fill=fill
        )

    shapes = [
        area(0.0, tops[border], width, height, _BORDER, "the plant's own constraints"),
        area(lefts[border], 0.0, width, height, _BORDER, "border"),
        area(lefts[border + 1], 0.0, width, height, _DECISIONS, "decisions"),
    ]
    labelled = -np.inf
    for block, first in zip(*np.unique(of_row, return_index=True), strict=True):
        if block == border:
            break
        name = outermost(system.instances[system.instance_of_row[rows[first]]].part).name
        top, bottom = tops[block : block + 2]
        shapes.append(area(lefts[block], top, lefts[block + 1], bottom, _BLOCK, name))
        if (middle := (top + bottom) / 2) - labelled >= _NAME_HEIGHT + 1:
            labelled = middle
            shapes.append(tag("text", name[:22], x=width + 6, y=middle + 4, font_size=_NAME_HEIGHT))
    picture = svg(
        width + _NAMES_WIDTH,
        height + 12,
        tag(
            "g",
            shapes,
            _dots(i, j, scale),
            tag("rect", width=width, height=height, fill="none", stroke="#8793a1"),
            fill="#566272",
            transform="translate(1 6)",
        ),
        role="img",
        aria_label="Pattern of the Jacobian",
    )
    counts = np.bincount(of_column, minlength=border + 2)
    caption = f"{len(rows):,} equations in {len(columns):,} variables, with {len(i):,} nonzeros"
    return tag(
        "figure", tag("figcaption", caption), picture, tag("div", _key(counts), class_="key")
    )


def _dots(rows: Indices, columns: Indices, scale: float) -> Markup:
    """In a large matrix one dot stands for all the entries under it."""
    size = max(scale, _SMALLEST_DOT)
    places = np.unique((np.c_[columns, rows] * (scale / size)).astype(int), axis=0)
    outline = "".join(f"M{x}.1 {y}.1h.8v.8h-.8z" for x, y in places.tolist())
    return tag("path", d=outline, fill="#1c2733", transform=f"scale({size:.5f})")


def _key(counts: Indices) -> Iterator[Markup]:
    entries = (
        (_BLOCK, f"within one unit: {counts[:-2].sum():,}"),
        (_BORDER, f"border, shared between units: {counts[-2]:,}"),
        (_DECISIONS, f"decisions: {counts[-1]:,}"),
    )
    return (tag("span", tag("b", style=f"background:{fill}"), text) for fill, text in entries)
