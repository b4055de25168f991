"""What a caller may choose."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from solvers.outcome import Iteration
from solvers.problem import Floats

HESSIANS = ("exact", "bfgs")


@dataclass(frozen=True)
class Options:
    hessian: str = "exact"
    max_iterations: int = 500
    tolerance: float = 1e-8
    time_limit: float | None = None
    """In seconds, checked after every step."""
    callback: Callable[[Iteration, Floats], bool | None] | None = None
    """Called at the start and after every step. A true return or `StopIteration` ends the solve."""

    def __post_init__(self) -> None:
        if self.hessian not in HESSIANS:
            raise ValueError(f"hessian must be 'exact' or 'bfgs', not {self.hessian!r}")
        if not (_is(self.max_iterations, Integral) and self.max_iterations >= 0):
            raise ValueError(
                f"max_iterations must be a whole number, 0 or more, not {self.max_iterations!r}"
            )
        if not (_is(self.tolerance, Real) and 0 < self.tolerance < math.inf):
            raise ValueError(f"tolerance must be a positive number, not {self.tolerance!r}")
        if not (self.time_limit is None or (_is(self.time_limit, Real) and self.time_limit >= 0)):
            raise ValueError(
                f"time_limit must be None or seconds, 0 or more, not {self.time_limit!r}"
            )
        if not (self.callback is None or callable(self.callback)):
            raise ValueError(f"callback must be None or a function, not {self.callback!r}")


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
