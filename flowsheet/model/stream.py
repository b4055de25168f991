"""The class that users derive their own kinds of stream from."""

from flowsheet.model.declarations import Inner
from flowsheet.model.node import Node


class Stream(Node):
    """What a port carries: a list of `Var`s, shared by the ports that are connected.

    Like a unit, it may define `equations`, `prepare`, `guess` and `verify`. They act once for each
    stream, at its source.
    """

    def __init__(self, *, phase: str | None = None) -> None:
        """Ports make their own streams. One made directly is an inner state of a unit."""
        self._part.port = Inner(type(self), phase=phase)
