"""The report of `plant.check()`."""

from dataclasses import dataclass

from flowsheet.compile.system import System
from flowsheet.diagnosis.specifications import specification_faults
from flowsheet.solve.size import Size


@dataclass(frozen=True)
class Check:
    """What an examination of a model found. It is true if nothing is wrong."""

    size: Size
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return "\n".join([str(self.size), *(self.problems or ["No problem found."])])


def check_model(system: System) -> Check:
    """A plant with an objective is meant for `optimize`, so it may have freedom left."""
    faults = specification_faults(system, square=system.objective is None)
    return Check(Size.of(system), tuple(faults))
