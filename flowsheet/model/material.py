"""The default stream."""

from typing import Any

from flowsheet.model.declarations import Var
from flowsheet.model.stream import Stream

_GHOST_FLOW = 1e-30  # mol/s: keeps the composition of an empty stream finite


class Material(Stream):
    """Component flows in mol/s."""

    flow = Var("mol/s", lower=0.0, per="component")

    @property
    def total(self) -> Any:
        return self.flow.sum()

    @property
    def z(self) -> Any:
        return (self.flow + _GHOST_FLOW / len(self.flow)) / (self.total + _GHOST_FLOW)
