"""Finds a column's steady state from its feeds and specifications alone.

It starts the column as an operator would: set a reflux and a product rate, wait for it to settle,
and then trim those until the products are as wanted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowsheet import ModelError
from flowsheet.thermo import State
from units.column.continuation import NEARBY_TIME, Continuation
from units.column.layout import Layout
from units.column.mesh import Floats, Indices, Mesh
from units.column.shortcut import likely_shares
from units.column.targets import Target, Targets

_MOST_STEPS = 700  # after which no other way to start is tried
_SMALLEST_SHARE = 1e-4
_IDLE = 1e-7  # of the feed
_STRIPPED = 0.2
_OTHER_REFLUXES = (4.0, 0.3)  # as multiples of the first
_OTHER_RATIOS = (2.0, 10.0, 0.3)


class Found(NamedTuple):
    point: Floats | None
    """The answer, or else a sound column to start from. None if the feed has no two phases."""
    met: bool = False
    nearest: Floats | None = None
    """The steady state that came closest to the specifications."""


@dataclass
class Start:
    make: Targets
    layout: Layout
    free: Indices
    held: list[Target]
    """The side draws and side duties that are given."""
    loose: list[Target]
    """First values for those that are not."""
    wanted: list[Target]
    """The other specifications. There are too few or too many if others lie outside the column."""
    reflux_ratio: float
    share: float
    """With `reflux_ratio`, where to run it if nothing says otherwise: distillate over feed."""

    def __post_init__(self) -> None:
        self.mesh: Mesh = self.make.mesh
        self.sides = self.held + self.loose
        self.ends = bool(self.layout.condenser) + self.layout.reboiler
        self.solver = Continuation(self.mesh, self.free)
        drawn = sum(side.value for side in self.sides if side.kind == "draw")
        self.net_feed = max(self.mesh.total_feed - drawn, 0.05 * self.mesh.total_feed)

    @np.errstate(all="ignore")
    def find(self, previous: Floats | None = None) -> Found:
        """`previous` is a steady state of the same column under other conditions."""
        if previous is not None:
            point = self.solver.correct(previous, self._completed(self._settings_at(previous)))
            if point is not None and self._is_real(point):
                return Found(point, met=True)
        sound, nearest, least = None, None, np.inf
        for steady, settings in self._steady_states(previous):
            targets = self._completed(settings)
            point, done = self.solver.steer(steady, targets)
            if done == 1 and self._is_real(point):
                return Found(point, met=True)
            miss = sum(t.miss(point) for t in targets)
            if sound is None or miss < least:
                sound, nearest, least = steady, point, miss
        return Found(self._flat(self.share) if sound is None else sound, False, nearest)

    @property
    def has_dew_point(self) -> bool:
        """Whether the feed could be boiled away at this pressure, or at least half of it."""
        return any(self._flash(vapor_fraction=share) for share in (1.0, 0.5))

    def _is_real(self, point: Floats) -> bool:
        """An idle stage meets its equations at any composition, and so does one fluid twice."""
        now = self.mesh.profile(point)
        least = (now.L + now.V + now.liquid_draw + now.vapor_draw).min()
        return least > _IDLE * self.mesh.total_feed and not len(self.mesh.one_phase_stages(point))

    def _steady_states(self, previous: Floats | None) -> Iterator[tuple[Floats, list[Target]]]:
        """Columns that have settled, each with the settings that it ran at."""
        solver, most = self.solver, _MOST_STEPS
        if previous is not None:
            settings = self._given_settings() or self._settings_at(previous)
            steady = solver.settle(previous, settings + self.sides, NEARBY_TIME)
            if steady is not None and self._is_real(steady):
                yield steady, settings
                most //= 3
        for settings, share in self._settings():
            if solver.steps > most or (solver.steps and not self.has_dew_point):
                return
            flat = self._flat(share)
            steady = None if flat is None else solver.sharpen(flat, settings + self.sides)
            if steady is not None and self._is_real(steady):
                yield steady, settings

    def _completed(self, settings: list[Target]) -> list[Target]:
        """One target for each freedom: what is specified, then the settings least like those."""
        kinds = {target.kind for target in self.wanted}
        spare = sorted(settings, key=lambda target: (target.kind in kinds, target.kind != "reflux"))
        return [*self.held, *self.wanted, *self.loose, *spare][: len(self.free)]

    def _given_settings(self) -> list[Target]:
        direct = [target for target in self.wanted if target.is_direct]
        return direct if len(direct) == self.ends else []

    def _settings_at(self, point: Floats) -> list[Target]:
        make = self.make
        reflux = point[self.mesh.at.L[0]] / point[make.distillate]
        return [make.distillate_rate(point[make.distillate]), make.reflux_ratio(reflux)][
            : self.ends
        ]

    def _settings(self) -> Iterator[tuple[list[Target], float]]:
        """Ways to run the column, the likeliest first, each with the share that goes overhead."""
        make, shares = self.make, self._shares()
        if (given := self._given_settings()) or not self.ends:
            yield given, shares[0]
        if not self.ends:
            return
        energies = [target for target in self.wanted if target.kind in ("reflux", "boilup")]
        for share in shares:
            split = make.distillate_rate(share * self.net_feed)
            if self.ends == 2 and len(energies) == 1 and not given:
                yield [split, *energies], share
            yield [split, make.reflux_ratio(self._ample_reflux(share))][: self.ends], share
        for factor in _OTHER_REFLUXES * (self.ends == 2):
            reflux_ratio = make.reflux_ratio(factor * self._ample_reflux(shares[0]))
            yield [make.distillate_rate(shares[0] * self.net_feed), reflux_ratio], shares[0]
        for ratio in _OTHER_RATIOS:
            reflux = [make.reflux_ratio(ratio)] if self.layout.condenser else []
            yield reflux + [make.boilup_ratio(ratio)] * self.layout.reboiler, 0.5

    def _ample_reflux(self, share: float) -> float:
        """Enough to condense the feed's own vapour, and still need some from the reboiler."""
        state = self._flash_as_fed()
        return self.reflux_ratio + (1.5 * state.vapor_fraction / share if state else 0.0)

    def _shares(self) -> list[float]:
        for target in self.wanted:
            if target.kind == "split":
                share = target.value / self.net_feed
                share = share if target.position == self.make.distillate else 1 - share
                return [min(max(share, _SMALLEST_SHARE), 1 - _SMALLEST_SHARE)]
        compositions = [target for target in self.wanted if target.kind == "composition"]
        if compositions and (state := self._flash(vapor_fraction=0.5)):
            ln_k = state.ln_k[self.mesh.present]
            return [*likely_shares(self.make, compositions, ln_k), self.share]
        return [self.share]

    def _flat(self, share: float) -> Floats | None:
        """Every stage alike, with the phases of a flash of all the feeds."""
        mesh, at = self.mesh, self.mesh.at
        if (state := self._two_phases(share)) is None:
            return None
        point = np.zeros(mesh.one + 1)
        point[mesh.one], point[at.T] = 1.0, state.T
        point[at.x] = state.x[mesh.present]
        point[at.y] = point[at.y_ideal] = state.y[mesh.present]
        point[at.L] = point[at.V] = point[self.make.distillate] = mesh.total_feed
        for side in self.sides:
            point[side.position] = side.value
        point[at.h_vapor] = mesh.properties(mesh.profile(point)).h_vapor[0]
        return point

    def _two_phases(self, share: float) -> State | None:
        if not self.ends and (fed := self._flash_as_fed()):
            if 0 < fed.vapor_fraction < 1:
                return fed
            share = min(max(fed.vapor_fraction, 0.02), 0.98)
        tried = (self._flash(vapor_fraction=each) for each in (share, 0.5, 0.95))
        state = next(filter(None, tried), None)
        if state and self.layout.reboiler:
            # A reboiler's vapour holds no gas, and a start in which it did would be violent.
            return self._flash(state.x, vapor_fraction=_STRIPPED) or state
        return state

    def _flash_as_fed(self) -> State | None:
        return self._flash(h=self.mesh.feed_heat.sum() / self.mesh.total_feed)

    def _flash(self, z: Floats | None = None, **given: float) -> State | None:
        mesh = self.mesh
        z = mesh.widened(mesh.feed.sum(axis=0)) if z is None else z
        try:
            return mesh.thermo.flash(z, P=mesh.P.mean(), **given)
        except ModelError:
            return None
