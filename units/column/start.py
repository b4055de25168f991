"""Finds a column's steady state from its feeds and specifications alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from flowsheet import ModelError
from flowsheet.thermo import State
from units.column.continuation import Continuation
from units.column.layout import Layout
from units.column.mesh import Floats, Indices, Mesh
from units.column.step import moved
from units.column.targets import Target, Targets

_FROZEN = 1e6
_SHARPNESS = np.geomspace(0.02, 1.0, 12)


@dataclass
class Start:
    make: Targets
    layout: Layout
    free: Indices
    held: list[Target]
    loose: list[Target]
    wanted: list[Target]
    reflux_ratio: float

    def __post_init__(self) -> None:
        self.mesh: Mesh = self.make.mesh
        self.sides = self.held + self.loose
        self.has_condenser, self.has_reboiler = bool(self.layout.condenser), self.layout.reboiler
        self.solver = Continuation(self.mesh, self.free)
        drawn = sum(t.value for t in self.sides if t.above[0, 0] < self.mesh.at.duty[0])
        self.net_feed = max(self.mesh.total_feed - drawn, 0.05 * self.mesh.total_feed)

    def find(self) -> tuple[Floats | None, bool]:
        best = None
        self.met = False
        LAST[:] = [self]
        for base, share in self._bases():
            flat = self._flat(base, share)
            if flat is None:
                continue
            best = best or (-1.0, flat)
            steady = self.solver.settle(flat, base + self.sides)
            if steady is None:
                continue
            point, done = self.solver.steer(steady, self._completed(base))
            if done == 1:
                self.met = True
                return point
            if best[0] < 0:
                best = done, steady
        return best and best[1]

    def _completed(self, base):
        kinds = {t.kind for t in self.wanted}
        spare = sorted(base, key=lambda t: (t.kind in kinds, t.kind == "split"))
        return [*self.held, *self.wanted, *self.loose, *spare][: len(self.free)]

    def _bases(self) -> Iterator[tuple[list[Target], float]]:
        make, count = self.make, self.has_condenser + self.has_reboiler
        direct = [t for t in self.wanted if t.is_direct]
        shares = self._shares()
        if len(direct) == count:
            yield direct, shares[0]
        if not count:
            return
        for share in shares:
            split = make.distillate_rate(share * self.net_feed)
            if count == 1:
                yield [split], share
                continue
            given = [t for t in direct if t.kind != "split"]
            if len(given) == 1:
                yield [split, *given], share
            yield [split, make.reflux_ratio(self._reflux(share))], share
        for ratio in (2.0, 10.0, 0.3):
            ratios = [make.reflux_ratio(ratio)] * self.has_condenser
            yield ratios + [make.boilup_ratio(ratio)] * self.has_reboiler, 0.5

    def _reflux(self, share):
        state = self._flash(None)
        vapor = state.vapor_fraction if state else 0.0
        return self.reflux_ratio + 1.5 * vapor / share

    def _shares(self) -> list[float]:
        """Likely shares of the feed for the distillate."""
        make, mesh = self.make, self.mesh
        for t in self.wanted:
            if t.kind == "split":
                share = t.value / self.net_feed
                return [float(np.clip(share if t.above[0, 0] == make.distillate else 1 - share, 1e-4, 1 - 1e-4))]
        compositions = [t for t in self.wanted if t.kind == "composition"]
        state = self._flash(0.5)
        if not compositions or state is None:
            return [0.5]
        z, ln_k = state.z[mesh.present, None], state.ln_k[mesh.present, None]
        shares = 1 / (1 + np.exp(-np.linspace(-6, 6, 241)))
        costs = []
        for fraction in _SHARPNESS:
            top = _distribute(z, ln_k * max(fraction * mesh.efficiency.sum(), 1), shares)
            points = np.ones((mesh.one + 1, len(shares)))
            for rate, fractions in make.products:
                points[rate], points[fractions] = 1e-9, z
            for (rate, fractions), part in zip((make.products[0], make.products[-1]), top):
                points[rate] = (z * part).sum(axis=0)
                points[fractions] = z * part / points[rate]
            cost = sum(np.log(t.measure(points) / t.value) ** 2 for t in compositions)
            costs.append(cost + 0.5 * np.log(fraction / 0.4) ** 2)
        cost = np.nan_to_num(np.array(costs), nan=np.inf).min(axis=0)
        padded = np.pad(cost, 1, constant_values=np.inf)
        minima = np.flatnonzero((cost < padded[:-2]) & (cost <= padded[2:]))
        return [*shares[minima[np.argsort(cost[minima])][:3]], 0.5]

    def _flash(self, share: float | None) -> State | None:
        mesh = self.mesh
        z, P = mesh.widened(mesh.feed.sum(axis=0)), mesh.P.mean()
        try:
            if share is None:
                return mesh.thermo.flash(z, P=P, h=mesh.feed_heat.sum() / mesh.total_feed)
            return mesh.thermo.flash(z, P=P, vapor_fraction=share)
        except ModelError:
            return None

    def _flat(self, targets: list[Target], share: float) -> Floats | None:
        mesh, at = self.mesh, self.mesh.at
        if targets:
            state = self._flash(share) or self._flash(0.5) or self._flash(None)
        else:
            state = self._flash(None)
            if state and not 0 < state.vapor_fraction < 1:
                state = self._flash(np.clip(state.vapor_fraction, 0.02, 0.98))
        if state is None:
            return None
        point = np.zeros(mesh.one + 1)
        point[mesh.one], point[at.T] = 1.0, state.T
        point[at.x] = state.x[mesh.present]
        point[at.y] = point[at.y_ideal] = state.y[mesh.present]
        point[at.L] = point[at.V] = mesh.total_feed
        point[at.V[0]] = 0.0
        point[self.make.distillate] = mesh.total_feed
        for t in self.sides:
            point[t.above[0, 0]] = t.value
        point[at.h_vapor] = mesh.properties(mesh.profile(point)).h_vapor[0]
        return point


def _distribute(z: Floats, ln_odds: Floats, shares: Floats) -> tuple[Floats, Floats]:
    low, high = np.full(len(shares), ln_odds.min() - 20), np.full(len(shares), ln_odds.max() + 20)
    for _ in range(30):
        cut = (low + high) / 2
        excess = (ln_odds - cut).clip(-200, 200)
        top = 1 / (1 + np.exp(-excess))
        more = (z * top).sum(axis=0) > shares
        low, high = np.where(more, cut, low), np.where(more, high, cut)
    return top, 1 / (1 + np.exp(excess))

LAST = []
