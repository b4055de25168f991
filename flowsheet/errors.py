"""The errors a user meets, and how their messages list things."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flowsheet.solve.result import Result


class FlowsheetError(Exception):
    """The base of every error that flowsheet raises."""


class ModelError(FlowsheetError):
    """The model, or a value given to it, is wrong."""


class SolveError(FlowsheetError):
    """A solve did not converge. `result` holds the point where it ended."""

    def __init__(self, message: str, result: "Result") -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, "Result"]]:
        return type(self), (str(self), self.result)


class RangeWarning(UserWarning):
    """A property correlation is used outside its range at the answer."""


def listing(names: Sequence[str], most: int = 8) -> str:
    """Names joined by commas, with a count in place of all beyond `most`."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or else lists them."""
    known = list(known)
    if close := get_close_matches(name, known):
        return f"Did you mean {' or '.join(map(repr, close))}?"
    return f"Choose from: {listing(known, 12)}." if known else "There is none to choose from."
