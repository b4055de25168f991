"""A change of unit of measure, found once and then applied to many numbers."""

from typing import Any, NamedTuple

from flowsheet.quantities import convert

_SPAN = 2.0**30  # so wide that an offset costs the scale no digits


class Measure(NamedTuple):
    """The user's `unit`, and the line that takes a number from it when reading, or to it when
    showing."""

    unit: str
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        return self.scale * value + self.offset

    def undo(self, value: Any) -> Any:
        return (value - self.offset) / self.scale


def scale_and_offset(given: str, wanted: str) -> tuple[float, float]:
    zero, far = (convert(f"{value} {given}", wanted) for value in (0.0, _SPAN))
    return (far - zero) / _SPAN, zero
