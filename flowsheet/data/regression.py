"""Bounded least squares, and what its Jacobian says of the answer. It knows no names."""

import itertools
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from solvers.outcome import Status
from solvers.problem import Floats, Mask

# The Gauss–Newton step's effect on the residuals, as shares of the residuals and of the readings:
# Bates and Watts's relative offset (Technometrics 23, 1981), with a floor for an exact fit.
_GOAL, _ENOUGH = (1e-7, 1e-13), (1e-4, 1e-9)
_SINGULAR = 1e-9  # a singular value, with columns of unit length
_INVOLVED = 1e-5
_TURN = 12  # iterations


class Trial(Protocol):
    @property
    def parameters(self) -> Floats: ...

    @property
    def residuals(self) -> Floats: ...

    @property
    def jacobian(self) -> Floats: ...


AnyTrial = TypeVar("AnyTrial", bound=Trial)


class Descent(Generic[AnyTrial]):
    """scipy's trust-region reflective method, with the end judged here.

    scipy's own tests pass when steps become small, as they do against a wall of failed solves.
    `move(best, parameters)` gives None where the model has no solution.
    """

    def __init__(
        self,
        start: AnyTrial,
        move: Callable[[AnyTrial, Floats], AnyTrial | None],
        bounds: tuple[Floats, Floats],
        readings_size: float,
    ) -> None:
        self.best, self.iterations = start, 0
        self._latest, self._move = start, move
        self._bounds, self._readings_size = bounds, readings_size

    def run(self, most_iterations: int) -> Status:
        """A slow descent takes turns with one in the parameters' logarithms.

        There the valley of a factor and an exponent, as in Arrhenius's law, is nearly straight.
        """
        idle = 0
        for turn in itertools.count():
            if self._is_stationary(_GOAL) or self.iterations >= most_iterations or idle == 2:
                break
            before, limit = self.iterations, min(self.iterations + _TURN, most_iterations)
            self._descend(limit, logarithmic=turn % 2 == 1)
            if self.iterations < limit and self._is_stationary(_ENOUGH):
                break
            idle = idle + 1 if self.iterations == before else 0
        if self._is_stationary(_ENOUGH):
            return Status.converged
        return Status.iteration_limit if self.iterations >= most_iterations else Status.stalled

    def at_bounds(self) -> Mask:
        """The parameters that a bound holds back."""
        return self._gauss_newton()[1]

    def _descend(self, most_iterations: int, logarithmic: bool) -> None:
        from scipy.optimize import least_squares

        # scipy's first radius is the size of its start, and is useless if that is near zero.
        origin, (lower, upper) = self.best.parameters, self._bounds
        step = self._gauss_newton()[0]
        scale = np.where(abs(origin) > 1e-6 * abs(step), abs(origin), abs(step))
        scale[scale == 0] = 1.0
        padding = np.zeros(len(origin))
        logged = logarithmic & (scale == abs(origin))
        sign = np.sign(origin)

        def position(parameters: Floats) -> Floats:
            with np.errstate(all="ignore"):
                logarithm = sign * np.log(np.maximum(parameters / origin, 0.0))
            return 1 + np.where(logged, logarithm, (parameters - origin) / scale)

        def growth(x: Floats) -> Floats:
            return np.exp(np.where(logged, sign * (x - 1), 0.0))

        def residuals(x: Floats) -> Floats:
            parameters = np.where(logged, origin * growth(x), origin + scale * (x - 1))
            parameters = np.clip(parameters, lower, upper)
            trial = self._move(self.best, parameters) if np.isfinite(parameters).all() else None
            if trial is None or not np.isfinite(trial.jacobian).all():
                return np.full(len(self.best.residuals) + len(x), np.inf)
            self._latest = trial
            return np.r_[trial.residuals, padding]

        def jacobian(x: Floats) -> Floats:
            self.iterations += bool(abs(x - 1).max() > 1e-9)
            self.best = self._latest
            if self.iterations >= most_iterations or self._is_stationary(_GOAL):
                raise StopIteration
            scaled = self.best.jacobian * scale * growth(x)
            # These rows keep it from wandering along directions that the data leave free.
            return np.vstack([scaled, np.diag(_SINGULAR * 10 * _lengths(scaled))])

        try:
            least_squares(
                residuals,
                np.ones(len(origin)),
                jacobian,
                bounds=(position(lower), position(upper)),
                x_scale="jac",
                ftol=None,
                xtol=1e-14,
                gtol=None,
                max_nfev=10 * _TURN + 50,
            )
        except StopIteration:
            pass
        except ValueError:  # moved just inside a bound, its start has no solution
            if self.best.parameters is not origin:
                raise

    def _gauss_newton(self) -> tuple[Floats, Mask]:
        from scipy.optimize import lsq_linear

        best, lengths = self.best, _lengths(self.best.jacobian)
        left, sizes, right = np.linalg.svd(best.jacobian / lengths, full_matrices=False)
        size = float(np.linalg.norm(best.residuals)) or 1.0
        kept = sizes > _SINGULAR
        matrix = np.vstack([sizes[kept, None] * right[kept], _SINGULAR * np.eye(len(lengths))])
        target = np.r_[-left[:, kept].T @ best.residuals / size, np.zeros(len(lengths))]
        room = tuple((bound - best.parameters) * lengths / size for bound in self._bounds)
        found = lsq_linear(matrix, target, room, method="bvls", tol=1e-14)
        return found.x * size / lengths, found.active_mask != 0

    def _is_stationary(self, tolerances: tuple[float, float]) -> bool:
        change = np.linalg.norm(self.best.jacobian @ self._gauss_newton()[0])
        sizes = float(np.linalg.norm(self.best.residuals)), self._readings_size
        return bool(change <= np.dot(tolerances, sizes))


class Information(NamedTuple):
    """What a Jacobian of weighted residuals determines."""

    inverse: Floats
    """(JᵀJ)⁻¹; of a singular J, valid for the parameters that are in no group."""
    rank: int
    groups: list[list[int]]
    """Parameters that can change together, or one that can alone, with no effect."""

    @classmethod
    def of(cls, jacobian: Floats) -> "Information":
        from scipy.sparse.csgraph import connected_components

        lengths = _lengths(jacobian)
        _, sizes, right = np.linalg.svd(np.linalg.qr(jacobian / lengths, mode="r"))
        rank = int((sizes > _SINGULAR).sum())
        root = right[:rank] / sizes[:rank, None] / lengths
        tied = abs(right[rank:].T @ right[rank:]) > _INVOLVED**2
        loose = np.flatnonzero(tied.diagonal())
        count, labels = connected_components(tied[np.ix_(loose, loose)]) if len(loose) else (0, [])
        return cls(root.T @ root, rank, [loose[labels == each].tolist() for each in range(count)])


def _lengths(matrix: Floats) -> Floats:
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1.0)
