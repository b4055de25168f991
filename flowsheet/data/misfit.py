"""One row's reconciliation, as a problem for the optimiser."""

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.problem import Subproblem
from flowsheet.data.observations import Observations
from flowsheet.model import state
from solvers.problem import Derivatives, Floats, Values


class Misfit:
    """Minimises Σ ((prediction − reading) · weight)² on the plant's equations."""

    def __init__(
        self, equations: Subproblem, observations: Observations, readings: Floats, weights: Floats
    ) -> None:
        self._equations, self._kernel = equations, observations.kernel
        self._readings, self._weights = np.nan_to_num(readings), weights
        self.start, self.lower, self.upper = equations.start, equations.lower, equations.upper
        self.blocks, self.decisions = equations.blocks, equations.decisions
        self._inputs = observations.table[observations.read, state.VALUE]
        self._moving = np.isin(observations.read, equations.columns)
        self.places = np.searchsorted(equations.columns, observations.read[self._moving])
        """Where the measured variables are in z."""
        pattern = np.zeros((self._kernel.outputs, self._kernel.inputs))
        pattern[self._kernel.jacobian.rows, self._kernel.jacobian.columns] = 1.0
        self._pairs = np.nonzero((pattern.T @ pattern)[np.ix_(self._moving, self._moving)])

    def predictions(self, z: Floats) -> Floats:
        self._inputs[self._moving] = z[self.places]
        return self._kernel.values(self._inputs[:, None])[:, 0]

    def slopes(self, z: Floats) -> Floats:
        """d(predictions) / d(z[places])."""
        self._inputs[self._moving] = z[self.places]
        return self._kernel.dense_jacobian(self._inputs[:, None])[:, self._moving, 0]

    def residuals(self, z: Floats) -> Floats:
        return (self.predictions(z) - self._readings) * self._weights

    def values(self, z: Floats) -> Values:
        return self._equations.values(z)._replace(objective=float(np.sum(self.residuals(z) ** 2)))

    def derivatives(self, z: Floats) -> Derivatives:
        gradient = np.zeros(len(z))
        gradient[self.places] = 2 * (self.residuals(z) * self._weights) @ self.slopes(z)
        return self._equations.derivatives(z)._replace(objective=gradient)

    def hessian(
        self, z: Floats, objective: float, equalities: Floats, inequalities: Floats
    ) -> csr_array:
        weighted = self.slopes(z) * self._weights[:, None]
        rows, columns, program = self._kernel.hessian
        lower = np.zeros((len(self._inputs),) * 2)
        inputs = np.r_[self._inputs, self.residuals(z) * self._weights]
        lower[rows, columns] = program(inputs[:, None])[:, 0]
        curvature = (lower + np.tril(lower, -1).T)[np.ix_(self._moving, self._moving)]
        own = 2 * objective * (weighted.T @ weighted + curvature)[self._pairs]
        # Joined as triplets, since adding matrices would drop the zeros from the pattern.
        rest = self._equations.hessian(z, 0.0, equalities, inequalities).tocoo()
        places = [np.r_[a, self.places[b]] for a, b in zip(rest.coords, self._pairs, strict=True)]
        return csr_array((np.r_[rest.data, own], tuple(places)), rest.shape)
