"""Two ways to converge a column from afar: let it settle, and steer it."""

from dataclasses import dataclass

import numpy as np

from units.column.mesh import Floats, Indices, Mesh
from units.column.step import moved, newton_step
from units.column.targets import Target

_TOLERANCE = 1e-11
_ON_THE_WAY = 1e-6
_MOST_TIME_STEPS = 500
_LONGEST = {"x": 0.3, "T": 25.0}
_MOST_STRIDES, _CORRECTIONS, _SHORTEST_STRIDE = 60, 8, 1e-4


@dataclass
class Continuation:
    mesh: Mesh
    free: Indices
    steps: int = 0

    def step(self, point, targets, inertia=0.0):
        self.steps += 1
        return newton_step(self.mesh, point, targets, self.free, inertia)

    def settle(self, point: Floats, targets: list[Target], time: float = 3.0) -> Floats | None:
        """Follow the column's dynamics with ever longer time steps, which end as Newton's."""
        mesh, at = self.mesh, self.mesh.at
        previous, dry = None, 0
        for _ in range(_MOST_TIME_STEPS):
            step = self.step(point, targets, point[at.L].mean() / time)
            if step is None:
                return None
            if step.error < _TOLERANCE:
                return point
            size = self._size(point, step.change)
            if DEBUG:
                print(f"t {time:.2g} size {size:.2g} err {step.error:.2g} imb {step.imbalance:.2g} minL {point[at.L].min():.2g} minV {point[at.V[1:]].min():.2g} T {point[at.T].min():.0f} {point[at.T].max():.0f}")
            point = moved(mesh, point, step.change / max(size, 1.0))
            time = float(np.clip(time * np.clip(0.5 / size, 0.25, 4.0), 0.3, 1e14))
            dry = dry + 1 if min(point[at.L].min(), point[at.V[1:]].min(initial=np.inf)) < 1e-12 * mesh.total_feed else 0
            if dry > 20:
                return None
        return None

    def steer(self, point: Floats, targets: list[Target]) -> tuple[Floats, float]:
        """Move the targets from what a steady column has to what is wanted, in adaptive strides."""
        start, done, stride = point, 0.0, 1.0
        for _ in range(_MOST_STRIDES):
            share = min(done + stride, 1.0)
            tolerance = _TOLERANCE if share == 1 else _ON_THE_WAY
            found = self._correct(point, [t.partway(start, share) for t in targets], tolerance)
            if DEBUG:
                print("steer", share, found is not None, self.steps, point[self.mesh.at.L[0]])
            if found is None:
                stride = (share - done) / 3
            else:
                point, done, stride = found, share, 2 * stride
            if done == 1 or stride < _SHORTEST_STRIDE:
                break
        return point, done

    def _correct(self, point: Floats, targets: list[Target], tolerance: float) -> Floats | None:
        for _ in range(_CORRECTIONS):
            step = self.step(point, targets)
            if step is None:
                return None
            if step.error < tolerance:
                return point
            size = self._size(point, step.change)
            if size > 3:
                return None
            point = moved(self.mesh, point, step.change / max(size, 1.0), GEO)
        return None

    def _size(self, point, change: Floats) -> float:
        at = self.mesh.at
        flows = np.append(at.L, at.V)
        return max(
            abs(change[at.x]).max() / _LONGEST["x"],
            abs(change[at.T]).max() / _LONGEST["T"],
            abs(change[flows]).max() / point[flows].max(),
            1e-9,
        )

DEBUG = False
GEO = True
