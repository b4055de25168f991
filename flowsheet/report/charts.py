"""Line charts as SVG."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

from flowsheet.report.markup import Markup, points, svg, tag

_WIDTH, _HEIGHT = 380, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 368, 10, 192
_COLOURS = "#1f66ad #d9730d #2b8a4b #c23b3b #7d55b3 #8a5a44 #d158a5 #6b7280 #9a9a12 #14a0b3".split()  # noqa: SIM905
_FEW_POINTS = 30
_SMALLEST = 1e-16  # where a logarithmic axis shows 0


def chart(
    title: str,
    x_name: str,
    xs: Sequence[float],
    curves: Mapping[str, Sequence[float | None]],
    logarithmic: bool = False,
) -> Markup | None:
    """A figure with a caption and a key, or None if no value is finite."""
    lines = {
        name: [
            (x, math.log10(max(y, _SMALLEST)) if logarithmic else y)
            for x, y in zip(xs, ys, strict=True)
            if y is not None and abs(y) < 1e300
        ]
        for name, ys in curves.items()
    }
    lines = {name: line for name, line in lines.items() if line}
    if not lines:
        return None
    heights = [y for line in lines.values() for _, y in line]
    across, up = _ticks(min(xs), max(xs), True), _ticks(min(heights), max(heights), logarithmic)

    def place(x: float, y: float) -> tuple[float, float]:
        return (
            _LEFT + (_RIGHT - _LEFT) * (x - across[0]) / (across[-1] - across[0]),
            _BOTTOM - (_BOTTOM - _TOP) * (y - up[0]) / (up[-1] - up[0]),
        )

    marks = []
    for y, label in zip(up, _labels(up, logarithmic), strict=True):
        level = place(0, y)[1]
        marks.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=level, y2=level, stroke="#e3e7ec"))
        marks.append(tag("text", label, x=_LEFT - 6, y=level + 4, text_anchor="end"))
    marks += [tag("text", f"{x:g}", x=place(x, 0)[0], y=_BOTTOM + 16) for x in across]
    marks.append(tag("text", x_name, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 5))
    coloured = list(zip(lines, cycle(_COLOURS)))
    picture = svg(
        _WIDTH,
        _HEIGHT,
        tag("g", marks, font_size=11, fill="#566272", text_anchor="middle"),
        (_curve(name, [place(*p) for p in lines[name]], colour) for name, colour in coloured),
        role="img",
        aria_label=title,
    )
    key = (tag("span", tag("i", style=f"background:{colour}"), name) for name, colour in coloured)
    legend = tag("div", key, class_="key") if len(curves) > 1 else None
    return tag("figure", tag("figcaption", title), picture, legend)


def _curve(name: str, line: list[tuple[float, float]], colour: str) -> Iterator[Markup]:
    pen = {"stroke": colour, "stroke_width": "1.8", "stroke_linejoin": "round"}
    yield tag("polyline", tag("title", name), points=points(line), fill="none", **pen)
    if len(line) <= _FEW_POINTS:
        yield from (tag("circle", cx=x, cy=y, r="2.4", fill=colour) for x, y in line)


def _ticks(low: float, high: float, whole: bool) -> list[float]:
    """Round numbers that reach from `low` or below to `high` or above."""
    if high - low <= 1e-7 * abs(high) + 1e-200:
        low, high = (low, low + 1) if whole else (low - (pad := abs(low) / 100 or 1), high + pad)
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(k * power for k in (1, 2, 5, 10, 20) if k * power >= (high - low) / 6)
    step = max(step, 1.0) if whole else step
    return [
        k * step for k in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    ]


def _labels(ticks: list[float], logarithmic: bool) -> list[str]:
    if logarithmic:
        return [f"1e{tick:.0f}" if tick else "1" for tick in ticks]
    largest = max(map(abs, ticks))
    figures = (
        1 + math.floor(math.log10(largest)) - math.floor(math.log10(ticks[1] - ticks[0]) + 1e-6)
    )
    return [f"{tick:.{max(figures, 7 if largest < 1e7 else 1)}g}" for tick in ticks]
