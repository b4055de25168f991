"""Two ways to converge a column from afar: let it settle, and steer it."""

from dataclasses import dataclass, replace

import numpy as np

from units.column.mesh import Floats, Indices, Mesh
from units.column.step import Step, moved, newton_step
from units.column.targets import Target

_TOLERANCE, _ON_THE_WAY = 1e-11, 1e-6
_ROUNDING, _TRACES_ROUNDING = 1e-9, 1e-5  # a step, and the error that it can leave in a trace
_LONGEST_IN_X, _LONGEST_IN_T = 0.3, 25.0
# Time steps, in a stage's residence times.
_SHORTEST_TIME, _FIRST_TIME, NEARBY_TIME, _LONG_TIME, _LONGEST_TIME = 0.3, 3.0, 30.0, 300.0, 1e14
_MOST_TIME_STEPS, _DRY_STEPS_BORNE = 300, 12
_MOST_STRIDES, _CORRECTIONS, _SHORTEST_STRIDE = 60, 8, 1e-3
_FEW_STAGES = 8
_DRY = 1e-9  # of the feed


@dataclass
class Continuation:
    mesh: Mesh
    free: Indices
    """The positions of the draws and duties that may move."""
    steps: int = 0
    stuck: Floats | None = None
    """Where it last failed to settle."""

    def sharpen(self, point: Floats, targets: list[Target]) -> Floats | None:
        """Settle with trays so poor that they amount to a few, then double their efficiency.

        A sharp front takes several time steps to pass each stage. A blurred one finds its place
        at once, and stays near it as it sharpens.
        """
        mesh, time = self.mesh, _FIRST_TIME
        halvings = int(np.log2(max(mesh.efficiency.sum() / _FEW_STAGES, 1)))
        for left in range(halvings, 0, -1):
            efficiency = mesh.efficiency.copy()
            efficiency[1:-1] /= 2**left
            blurred = replace(mesh, efficiency=efficiency)
            if (found := self.settle(point, targets, time, blurred)) is None:
                return None
            point, time = found, NEARBY_TIME
        return self.settle(point, targets, time)

    def settle(
        self,
        point: Floats,
        targets: list[Target],
        time: float,
        blurred: Mesh | None = None,
    ) -> Floats | None:
        """Follow the column's dynamics with ever longer time steps, which end as Newton's."""
        mesh, dry = blurred or self.mesh, 0
        for _ in range(_MOST_TIME_STEPS):
            step = self._step(mesh, point, targets, point[mesh.at.L].mean() / time)
            if step is None:
                break
            size = self._size(point, step)
            if step.error < _ON_THE_WAY or (blurred and size < 0.1 and time > _LONG_TIME):
                return point
            point = moved(mesh, point, step.change / max(size, 1.0))
            time = min(max(time * np.clip(0.5 / size, 0.25, 4.0), _SHORTEST_TIME), _LONGEST_TIME)
            dry = dry + 1 if any(map(len, self.dry_stages(point))) else 0
            if dry > _DRY_STEPS_BORNE:
                break
        self.stuck = point
        return None

    def steer(self, point: Floats, targets: list[Target]) -> tuple[Floats, float]:
        """Move the targets from what a steady column has to what is wanted, in adaptive strides.

        Returns the last steady state, and the share of the way that it has come.
        """
        start, done, stride = point, 0.0, 1.0
        for _ in range(_MOST_STRIDES):
            share = min(done + stride, 1.0)
            tolerance = _TOLERANCE if share == 1 else _ON_THE_WAY
            found = self.correct(point, [t.partway(start, share) for t in targets], tolerance)
            if found is None:
                stride = (share - done) / 3
            else:
                point, done, stride = found, share, 2 * stride
            if done == 1 or stride < _SHORTEST_STRIDE:
                break
        return point, done

    def correct(
        self, point: Floats, targets: list[Target], tolerance: float = _TOLERANCE
    ) -> Floats | None:
        """A few steps of Newton's method, from a point that is near."""
        for _ in range(_CORRECTIONS):
            if (step := self._step(self.mesh, point, targets)) is None:
                return None
            size = self._size(point, step)
            if step.error < tolerance or (size <= _ROUNDING and step.error < _TRACES_ROUNDING):
                return point
            if size > 3:
                return None
            point = moved(self.mesh, point, step.change / max(size, 1.0), geometric=True)
        return None

    def dry_stages(self, point: Floats, share: float = _DRY) -> tuple[Indices, Indices]:
        """The numbers of the stages that no liquid leaves, and of those that no vapour does."""
        at, least = self.mesh.at, share * self.mesh.total_feed
        liquid, vapor = (np.flatnonzero(point[flows] < least) + 1 for flows in (at.L, at.V))
        return liquid, vapor[vapor > 1]

    def _step(
        self, mesh: Mesh, point: Floats, targets: list[Target], inertia: float = 0.0
    ) -> Step | None:
        self.steps += 1
        return newton_step(mesh, point, targets, self.free, inertia)

    def _size(self, point: Floats, step: Step) -> float:
        """1 for the longest step that can be trusted."""
        at, change = self.mesh.at, abs(step.change)
        flows = np.append(at.L, at.V)
        return max(
            change[at.x].max() / _LONGEST_IN_X,
            change[at.T].max() / _LONGEST_IN_T,
            change[flows].max() / point[flows].max(),
            _ROUNDING,
        )
