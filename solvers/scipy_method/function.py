"""A caller's function with its derivatives, given in any of scipy's forms or differenced."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize._numdiff import approx_derivative
from scipy.sparse import coo_array, csr_array, issparse, vstack
from scipy.sparse.linalg import LinearOperator

from solvers.problem import Floats

SCHEMES = ("2-point", "3-point", "cs")
STEP = float(np.finfo(float).eps) ** (1 / 3)
SMALLEST_TYPICAL = 1e-3


class Differences:
    """Second-order differences that stay within the bounds."""

    def __init__(self, start: Floats, lower: Floats, upper: Floats) -> None:
        self.start = np.clip(start, lower, upper)
        self._typical = np.where(start == 0, 1.0, np.clip(np.abs(start), SMALLEST_TYPICAL, 1.0))
        self._lower, self._upper = lower, upper

    def __call__(
        self, function: Callable[[Floats], Floats], x: Floats, scheme: Any, sparsity: Any = None
    ) -> csr_array:
        found = approx_derivative(
            function,
            x,
            method="cs" if scheme == "cs" else "3-point",
            abs_step=STEP * np.maximum(np.abs(x), self._typical) if scheme != "cs" else None,
            bounds=(self._lower, self._upper),
            sparsity=sparsity,
        )
        matrix = csr_array(found if issparse(found) else np.reshape(found, (-1, x.size)))
        matrix.data[(self._lower == self._upper)[matrix.indices]] = 0.0  # there it divided by 0
        return matrix


class Function:
    """A vector function of x. `hess(x, v)` is Σ vᵢ∇²fᵢ, as for scipy's constraints."""

    def __init__(
        self,
        name: str,
        differences: Differences,
        fun: Callable[[Floats], Any],
        jac: Any = None,
        hess: Any = None,
        sparsity: Any = None,
    ) -> None:
        self.name, self._differences, self._sparsity = name, differences, sparsity
        self._fun, self._jac, self._hess = fun, jac, hess
        self.calls = self.jacobian_calls = self.hessian_calls = 0
        self._last: tuple[Floats, Floats] | None = None
        self.size = self.values(differences.start).size

    @property
    def has_exact_jacobian(self) -> bool:
        return callable(self._jac) or self._jac == "cs"

    @property
    def has_hessian(self) -> bool:
        return callable(self._hess) or self._hess in SCHEMES

    def values(self, x: Floats) -> Floats:
        if self._last is None or not np.array_equal(x, self._last[0]):
            found = self._call(x)
            if np.iscomplexobj(found):  # as from Python's (-1.0) ** 0.5: outside the domain
                found = np.where(found.imag == 0, found.real, np.nan)
            if self._last is not None and found.size != self.size:
                raise ValueError(f"{self.name} gave {self.size} values, and now {found.size}")
            self._last = x.copy(), found.astype(float)
        return self._last[1]

    def jacobian(self, x: Floats) -> csr_array:
        self.jacobian_calls += 1
        if not callable(self._jac):
            return self._differences(self._call, x, self._jac, self._sparsity)
        return _matrix(self._jac(x.copy()), (self.size, x.size), f"the jac of {self.name}")

    def hessian(self, x: Floats, weights: Floats) -> csr_array:
        self.hessian_calls += 1
        if callable(self._hess):
            found = self._hess(x.copy(), weights)
            return _matrix(found, (x.size, x.size), f"the hess of {self.name}")
        matrix = self._differences(lambda near: self.jacobian(near).T @ weights, x, "3-point")
        return csr_array(matrix + matrix.T) / 2

    def _call(self, x: Floats) -> Any:
        self.calls += 1
        found = np.array(self._fun(x.copy())).ravel()
        if found.dtype.kind not in "biufc":
            raise ValueError(f"{self.name} must return numbers, not {found.tolist()[:3]}")
        return found


def _matrix(given: Any, shape: tuple[int, int], name: str) -> csr_array:
    """A sparse copy of an array, a sparse matrix or an operator."""
    if isinstance(given, LinearOperator):
        units = (np.eye(1, shape[1], j)[0] for j in range(shape[1]))
        given = vstack([csr_array(given.matvec(unit)[None]) for unit in units]).T
    elif not issparse(given):
        given = np.asarray(given, float)
    is_vector = min(shape) <= 1 and np.prod(given.shape) == np.prod(shape)
    if given.shape != shape and not is_vector:
        raise ValueError(f"{name} must have the shape {shape}, not {given.shape}")
    given = coo_array(given) if issparse(given) else given
    return csr_array(given.reshape(shape), dtype=float, copy=True)
