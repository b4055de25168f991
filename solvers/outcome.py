"""What a solver hands back. Every figure is in the problem's own scale."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from solvers.problem import Floats, Indices


class Status(StrEnum):
    """Why a solve ended."""

    converged = "converged"
    infeasible = "infeasible"
    unbounded = "unbounded"
    stalled = "stalled"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    interrupted = "interrupted"
    evaluation_error = "evaluation_error"


@dataclass(frozen=True)
class Iteration:
    """The point after `number` steps; number 0 is the start."""

    number: int
    objective: float
    max_violation: float
    optimality: float
    """The scaled error that is compared with the tolerance."""
    step: float
    """The fraction of the full step that led here."""


def _no_indices() -> Indices:
    return np.empty(0, np.intp)


@dataclass(frozen=True)
class Multipliers:
    """At an optimum ∇φ = Jᵀ equalities + Kᵀ inequalities + bounds.

    Those of inequalities and of lower bounds are ≥ 0, and those of upper bounds ≤ 0.
    """

    equalities: Floats
    inequalities: Floats
    bounds: Floats


@dataclass(frozen=True)
class Conflict:
    """Constraints that cannot hold together near the last point, the most telling first."""

    equalities: Indices = field(default_factory=_no_indices)
    inequalities: Indices = field(default_factory=_no_indices)
    bounds: Indices = field(default_factory=_no_indices)


@dataclass(frozen=True)
class Outcome:
    status: Status
    point: Floats
    iterations: int
    evaluations: int
    """Calls of `Problem.values`."""
    history: tuple[Iteration, ...]
    multipliers: Multipliers | None = None
    conflict: Conflict = field(default_factory=Conflict)
    redundant: Indices = field(default_factory=_no_indices)
    """Equalities whose linearisation repeats the others at the last point."""
    undetermined: Indices = field(default_factory=_no_indices)
    """After solving equations alone: variables that they leave free to move."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with the last point reached."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome
