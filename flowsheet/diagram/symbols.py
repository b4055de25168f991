"""The symbols of units, each drawn about its own origin, with y downwards.

Streams come from the left and leave to the right, at heights that are multiples of 10.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from flowsheet.diagram.topology import port_name, stages_of
from flowsheet.model.part import Part
from flowsheet.report.markup import Markup, join, tag

Point = tuple[int, int]
Lead = tuple[Point, ...]
"""A stream's way from the symbol's outline to where it can run level."""

PITCH = 20
NAME_SIZE = 12
_LONGEST_NAME = 28
_UPPER = re.compile("vapou?r|distillate|top|overhead|gas|light", re.IGNORECASE)
_LOWER = re.compile("liquid|bottom|heavy", re.IGNORECASE)
_VESSEL, _THERMAL, _MACHINE, _REACTOR = "#e3eefa", "#fdeedd", "#e9ecf0", "#e4f3e4"


@dataclass(frozen=True)
class Symbol:
    art: Markup
    half_width: int
    half_height: int
    inlets: Sequence[Lead]
    outlets: Sequence[Lead]
    fill: str = "#fff"
    any_order: set[str] = field(default_factory=set)
    """The sides, "inlets" or "outlets", whose ports may change places."""
    holds_name: bool = False


Ports = Sequence[Part]
Maker = Callable[[Part, Ports, Ports], list[Symbol]]
"""The ways to draw a unit with these inlets and outlets; none, if they do not suit the symbol."""


def symbols(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    makers = [_MAKERS[name] for name in _library_classes(unit) if name in _MAKERS]
    makers += [_column] * bool(stages_of(unit))
    return next(filter(None, (make(unit, inlets, outlets) for make in [*makers, _box])))


def _library_classes(unit: Part) -> list[str]:
    """This package cannot import the library, so it knows those classes by name."""
    bases = type(unit.node).__mro__
    return [each.__name__ for each in bases if each.__module__.partition(".")[0] == "units"]


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def text_width(text: str, size: float) -> int:
    """A generous estimate, since the font is the reader's."""

    def ems(letter: str) -> float:
        if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in "fijlrt .,[]()" else 0.74 if letter.isupper() else 0.62

    return round(size * sum(map(ems, text)))


def _shape(outline: str, detail: str = "") -> Markup:
    lines = tag("path", d=detail, fill="none", stroke_width="1.1") if detail else None
    return join(tag("path", d=outline), lines)


def _circle(x: int, y: int, r: int) -> str:
    return f"M{x - r} {y}a{r} {r} 0 0 1 {2 * r} 0a{r} {r} 0 0 1 {-2 * r} 0z"


def _drum(w: int, h: int) -> str:
    """An upright vessel with dished ends, by its half width and half height."""
    return f"M{-w} {10 - h}a{w} 10 0 0 1 {2 * w} 0V{h - 10}a{w} 10 0 0 1 {-2 * w} 0z"


def _spread(x: int, count: int, pitch: int = PITCH) -> list[Lead]:
    return [((x, pitch * (2 * i + 1 - count) // 2),) for i in range(count)]


def _from_the_top(ports: Ports, leads: Sequence[Lead]) -> list[Lead]:
    """The leads dealt out so that vapours leave at the top and liquids at the bottom."""

    def depth(port: Part) -> tuple[int, int]:
        name = port_name(port)
        if stage := re.search(r"draws\[(\d+)", name):
            return 1, int(stage[1])
        return 0 if _UPPER.search(name) else 2 if _LOWER.search(name) else 1, 0

    order = sorted(ports, key=depth)
    return [leads[order.index(port)] for port in ports]


def _box(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    w = max(30, text_width(shortened(unit.name), NAME_SIZE) // 2 + 9)
    h = PITCH * max(len(inlets), len(outlets), 2) // 2
    art = tag("rect", x=-w, y=-h, width=2 * w, height=2 * h, rx=4)
    leads = _spread(-w, len(inlets)), _spread(w, len(outlets))
    return [Symbol(art, w, h, *leads, "#f6f7f9", {"inlets", "outlets"}, holds_name=True)]


def _flag(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    w = text_width(shortened(unit.name), NAME_SIZE) // 2 + 14
    art = _shape(f"M{-w} -11H{w - 9}L{w} 0L{w - 9} 11H{-w}z")
    leads = _spread(-w, len(inlets)), _spread(w, len(outlets))
    return [Symbol(art, w, 11, *leads, holds_name=True)] * (len(inlets) + len(outlets) == 1)


def _mixer(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    h = PITCH * max(len(inlets), 2) // 2
    art, leads = _shape(f"M-14 {-h}L14 0L-14 {h}z"), _spread(-14, len(inlets))
    return [Symbol(art, 14, h, leads, _spread(14, 1), _MACHINE, {"inlets"})] * (len(outlets) == 1)


def _splitter(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    h = PITCH * max(len(outlets), 2) // 2
    art, leads = _shape(f"M14 {-h}L-14 0L14 {h}z"), _spread(14, len(outlets))
    return [Symbol(art, 14, h, _spread(-14, 1), leads, _MACHINE, {"outlets"})] * (len(inlets) == 1)


def _separator(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    h = PITCH * max(len(inlets), len(outlets), 2) // 2 + 6
    art = _shape(f"M-17 {-h}H17V{h}H-17z", f"M-17 {h}L17 {-h}")
    leads = _spread(-17, len(inlets)), _spread(17, len(outlets))
    return [Symbol(art, 17, h, *leads, _VESSEL, {"inlets", "outlets"})]


def _in_line(w: int, h: int, fill: str, outline: str, detail: str = "") -> Maker:
    """A symbol with one stream through it."""
    symbol = Symbol(_shape(outline, detail), w, h, _spread(-w, 1), _spread(w, 1), fill)
    return lambda unit, inlets, outlets: [symbol] * (len(inlets) == len(outlets) == 1)


def _flash(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    if len(inlets) > 3 or len(outlets) != 2:
        return []
    art = _shape(_drum(16, 32), "M-16 12q4 -4 8 0t8 0t8 0t8 0M-16 -20H16M-16 -15H16")
    leads = _from_the_top(outlets, [((0, 32 * s), (0, 40 * s), (8, 40 * s)) for s in (-1, 1)])
    return [Symbol(art, 16, 48, _spread(-16, len(inlets)), leads, _VESSEL, {"inlets"})]


def _exchanger(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    """One side runs straight through the tubes, and the other across the shell, up or down."""
    if not len(inlets) == len(outlets) == 2:
        return []
    is_hot = [["hot" in port_name(port) for port in ports] for ports in (inlets, outlets)]
    if any(sum(side) != 1 for side in is_hot):
        return []
    plain = Symbol(_shape(_circle(0, 0, 18), _TUBES), 18, 36, (), (), _THERMAL)
    return [
        replace(
            plain,
            inlets=[((-18, 0),) if h == hot else ((0, -18 * s), (0, -30 * s)) for h in is_hot[0]],
            outlets=[
                ((18, 0),) if h == hot else ((0, 18 * s), (0, 30 * s), (18, 30 * s))
                for h in is_hot[1]
            ],
        )
        for hot in (False, True)
        for s in (1, -1)
    ]


def _column(unit: Part, inlets: Ports, outlets: Ports) -> list[Symbol]:
    if len(outlets) < 2:
        return []
    h = 40 + 10 * max(len(inlets), len(outlets), 2)
    names = " ".join([*unit.declared, *unit.children])
    outline = _drum(16, h)
    detail = "".join(f"M{-16 if y % 20 else -8} {y}h24" for y in range(20 - h, h - 10, 10))
    ends: list[Lead] = []
    for s, words in ((-1, "condenser|reflux"), (1, "reboiler|boilup")):
        y = s * (h + 10)
        if re.search(words, names):
            outline += _circle(36, y, 9)
            detail += f"M0 {s * h}V{y}H27l4 0l3 -4l4 8l3 -4h4M36 {y - 9 * s}V{s * (h - 15)}H16"
            detail += "m6 -3l-6 3l6 3"
            ends.append(((45, y),))
        else:
            ends.append(((0, s * h), (0, y), (8, y)))
    leads = _from_the_top(outlets, [ends[0], *_spread(16, len(outlets) - 2), ends[1]])
    feeds = _spread(-16, len(inlets), 2 * PITCH if len(inlets) < 4 else PITCH)
    stages = list(unit.walk())
    order = sorted(
        inlets, key=lambda port: stages.index(port.sink if port.sink in stages else port)
    )
    feeds = [feeds[order.index(port)] for port in inlets]
    return [Symbol(_shape(outline, detail), 16, h + 19, feeds, leads, _VESSEL)]


_TUBES = "M-18 0h7l5 -8l12 16l5 -8h7"
_BED = _in_line(18, 32, _REACTOR, _drum(18, 32), "M-18 -18H18L-18 18H18L-18 -18")
_MAKERS: dict[str, Maker] = {
    "Feed": _flag,
    "Product": _flag,
    "Mixer": _mixer,
    "Splitter": _splitter,
    "ComponentSeparator": _separator,
    "Heater": _in_line(18, 22, _THERMAL, _circle(0, 0, 18), "M-17 21L-4 -6L4 6L17 -21m-6 4l6 -4v7"),
    "HeatExchanger": _exchanger,
    "Flash": _flash,
    "Valve": _in_line(14, 18, _MACHINE, "M-14 -9V9L14 -9V9zM-7 -12a7 6 0 0 1 14 0z", "M0 0V-12"),
    "Pump": _in_line(
        15, 19, _MACHINE, "M-8 12l-6 7h28l-6 -7z" + _circle(0, 0, 15), "M-7 -13L15 0L-7 13"
    ),
    "Compressor": _in_line(18, 20, _MACHINE, "M-18 -20L18 -9V9L-18 20z"),
    "Turbine": _in_line(18, 20, _MACHINE, "M-18 -9L18 -20V20L-18 9z"),
    "StoichiometricReactor": _BED,
    "EquilibriumReactor": _BED,
    "GibbsReactor": _BED,
    "CSTR": _in_line(22, 34, _REACTOR, _drum(22, 28), "M-5 -34H5M0 -34V13l-11 -4v8l22 -8v8l-11 -4"),
    "PFR": _in_line(
        34,
        14,
        _REACTOR,
        "M-26 -14H26a8 14 0 0 1 0 28H-26a8 14 0 0 1 0 -28z",
        "M-24 -14V14M24 -14V14M-24 -7H24M-24 0H24M-24 7H24",
    ),
    "Column": _column,
}
