"""What a solver is given: minimise φ(z) subject to g(z) = 0, h(z) ≥ 0 and bounds on z."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

BORDER = -1


@dataclass(frozen=True)
class Blocks:
    """The bordered block diagonal form of ∂g/∂z.

    Blocks are numbered in the order of flow, perhaps with gaps. A column of block b has entries
    only in the rows of block b and in `BORDER` rows; a `BORDER` column may have them anywhere.
    """

    of_row: Indices
    of_column: Indices

    @classmethod
    def single(cls, rows: int, columns: int) -> "Blocks":
        return cls(np.zeros(rows, np.intp), np.zeros(columns, np.intp))


class Values(NamedTuple):
    objective: float
    equalities: Floats
    inequalities: Floats


class Derivatives(NamedTuple):
    objective: Floats
    equalities: csr_array
    inequalities: csr_array


class Problem(Protocol):
    """A nonlinear program in the user's own scale.

    Outside its domain a function gives NaN or infinity, and neither raises nor warns. Each
    sparse matrix is canonical and keeps one pattern, zeros included, from call to call. The
    optimiser also allows a pattern to gain entries, at the cost of a new analysis.
    """

    start: Floats
    lower: Floats
    upper: Floats
    blocks: Blocks
    decisions: Indices
    """Columns the user thinks of as independent. Only a hint: it may be empty, short or wrong."""

    def values(self, z: Floats) -> Values: ...

    def derivatives(self, z: Floats) -> Derivatives: ...

    def hessian(
        self, z: Floats, objective: float, equalities: Floats, inequalities: Floats
    ) -> csr_array:
        """Both triangles of ∇²(σφ − λᵀg − μᵀh), for the weights σ, λ and μ."""
        ...
