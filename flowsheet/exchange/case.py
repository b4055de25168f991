"""What a saved result holds, as plain data that needs no plant."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from solvers.outcome import Iteration, Status

ROLES = ("unknown", "fixed", "decision")
"""In the order of `state.ROLE`'s codes."""
_STEP_ENDS = re.compile(r"[.\[]|$")


class Record(NamedTuple):
    value: float
    unit: str
    role: str
    lower: float
    upper: float


class Prices(NamedTuple):
    """The multipliers of an optimisation."""

    relations: dict[str, float]
    """Of every equation and constraint."""
    bounds: dict[str, float]
    """Those that are not 0, by variable."""


@dataclass(frozen=True)
class Case:
    status: Status
    message: str
    warnings: tuple[str, ...]
    objective: float | None
    max_violation: float
    iterations: int
    startup_iterations: int
    evaluations: int
    seconds: dict[str, float]
    history: tuple[Iteration, ...]
    components: tuple[str, ...]
    constraints: tuple[str, ...]
    """The names of the plant's own."""
    freedom: int
    """Unknowns less equations."""
    variables: dict[str, Record]
    derived: dict[str, float]
    """Quantities that are expressions, such as a stream's total."""
    aliases: dict[str, str]
    """Other paths of a variable, a port or a unit, each with its own."""
    multipliers: Prices | None


def prefixes(path: str) -> Iterator[str]:
    """The path itself, and then those of what it lies within, longest first."""
    return (path[: end.start()] for end in reversed(list(_STEP_ENDS.finditer(path))))


def renamed(path: str, names: Mapping[str, str]) -> str | None:
    """The path with its longest beginning that is in `names` replaced, if there is one."""
    return next((names[p] + path[len(p) :] for p in prefixes(path) if p in names), None)


def is_hidden(path: str) -> bool:
    return path.startswith("_") or "._" in path
