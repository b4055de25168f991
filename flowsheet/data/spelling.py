"""Finds a path that was typed in another letter case, or with stray spaces."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.model import paths
from flowsheet.model.node import Node
from flowsheet.model.part import Part
from flowsheet.model.vector import Vector


class AmbiguousPath(ModelError):
    """Several paths differ from it only in letter case."""


def find_loosely(root: Part, text: str) -> tuple[str, Any]:
    """The path as the plant spells it, and what lies there. The exact spelling always wins."""
    try:
        return text, paths.find(root, text)
    except paths.PathError:
        spellings = sorted(set(_within_part(root, folded(text))))
        if not spellings:
            raise
    unspaced = [each for each in spellings if each.replace(" ", "") == "".join(text.split())]
    if len(unspaced or spellings) > 1:
        raise AmbiguousPath(
            f"{text!r} could be {' or '.join(spellings)}. Write it in that letter case."
        )
    path = (unspaced or spellings)[0]
    return path, paths.find(root, path)


def folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def _within_part(part: Part, rest: str) -> Iterator[str]:
    part.origin.prepare()
    names = {*part.origin.declared, *part.children}
    if isinstance(part.node, Node):
        names |= {name for name in dir(part.node) if not name.startswith("_")}
    for name in names:
        start = folded(name)
        if rest.startswith(start) and rest[len(start) :][:1] in ("", ".", "["):
            try:
                member = paths.find(part, name)
            except paths.PathError:
                continue
            yield from (name + tail for tail in _within(member, rest[len(start) :]))


def _within(member: Any, rest: str) -> Iterator[str]:
    if not rest:
        yield ""
    elif isinstance(member, Node):
        if rest.startswith("."):
            yield from (f".{tail}" for tail in _within_part(member._part, rest[1:]))
    elif isinstance(member, Vector | dict | list | tuple):
        labels = member.labels if isinstance(member, Vector) else member
        keys: Any = labels if isinstance(member, Vector | dict) else len(member)
        for key in range(keys) if isinstance(keys, int) else keys:
            if rest.startswith(start := folded(f"[{key}]")):
                yield from (f"[{key}]{tail}" for tail in _within(member[key], rest[len(start) :]))
