"""Builds HTML, SVG and MathML. Whatever is not `Markup` already is escaped on its way in."""

import html
import re
from collections.abc import Iterable
from typing import Any

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that holds tags. Any string operation on it gives plain text again."""

    __slots__ = ()


def printable(text: str) -> str:
    """`text` with � for each character that XML forbids or a terminal would obey."""
    return _UNPRINTABLE.sub("\ufffd", text)


def join(*contents: Any) -> Markup:
    """Text, markup and iterables of them, one after another. None is left out."""
    pieces = []
    for each in contents:
        if isinstance(each, Markup):
            pieces.append(each)
        elif isinstance(each, Iterable) and not isinstance(each, str):
            pieces.append(join(*each))
        elif each is not None:
            pieces.append(Markup(html.escape(printable(str(each)))))
    return Markup("".join(pieces))


def tag(name: str, /, *contents: Any, **attributes: Any) -> Markup:
    """An element. `class_` stands for class and `font_size` for font-size; None leaves one out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    if name in ("meta", "link"):
        return Markup(f"<{name}{written}>")
    return Markup(f"<{name}{written}>{join(*contents)}</{name}>")


def svg(width: float, height: float, *contents: Any, **attributes: Any) -> Markup:
    return tag(
        "svg",
        *contents,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {_attribute(width)} {_attribute(height)}",
        font_family="Helvetica, Arial, sans-serif",
        **attributes,
    )


def points(corners: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{_attribute(x)},{_attribute(y)}" for x, y in corners)


def _attribute(value: Any) -> str:
    return f"{value + 0.0:.1f}".removesuffix(".0") if isinstance(value, float) else join(value)
