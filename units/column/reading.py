"""Reads a column's feeds, specifications and present profile as numbers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from units.column.mesh import Floats, Mesh
from units.column.stage import Takeoff
from units.column.start import Start
from units.column.step import TRACE
from units.column.targets import Kind, Target, Targets
from units.support import fractions_of, is_flowing

if TYPE_CHECKING:
    from units.column.column import Column

_USUAL_DRAW = 0.05  # of the feed, for a side draw whose rate is not given


def is_fed(column: "Column") -> bool:
    return any(map(is_flowing, column.inlets))


def fed(column: "Column") -> Floats:
    """mol/s of each component."""
    return np.sum([inlet.flow.value for inlet in column.inlets], axis=0)


def given_T(product: Takeoff) -> Any:
    """The variable that specifies its temperature, if any."""
    return next((T for T in (product.stage.T, product.port.T) if T.specified), None)


def given_purities(column: "Column", product: Takeoff) -> Iterator[tuple[int, Any]]:
    """The variables that specify its mole fractions, each with its component's position."""
    purities = column.purities(product)
    for i, name in enumerate(column.components):
        for variable in (purities.get(name), product.port.z[i], product.phase.z[i]):
            if variable is not None and variable.specified:
                yield i, variable


def given_recoveries(column: "Column", product: Takeoff) -> Iterator[tuple[int, Any, float]]:
    """Likewise for its share of a component's feed, with the variable's value at full recovery."""
    recoveries = column.recoveries(product)
    for i, (name, flow) in enumerate(zip(column.components, fed(column), strict=True)):
        for variable, whole in ((recoveries.get(name), 1.0), (product.port.flow[i], flow)):
            if variable is not None and variable.specified:
                yield i, variable, whole


def mesh_of(column: "Column") -> Mesh:
    """If nothing is fed, it is the column that 1 mol/s through each inlet would make."""
    stages = column.stages.values()
    feed, heat = np.zeros((len(stages), len(column.components))), np.zeros(len(stages))
    for number, inlet in zip(column.layout.feeds, column.inlets, strict=True):
        if not is_fed(column):
            feed[number - 1] += fractions_of(inlet)
            heat[number - 1] += inlet.h.value
        elif is_flowing(inlet):
            feed[number - 1] += inlet.flow.value
            heat[number - 1] += inlet.H.value
    present = np.flatnonzero(feed.sum(axis=0) > TRACE)
    efficiency = [
        1.0 if s.is_ideal else (column if column.has_one_efficiency else s).efficiency.value
        for s in stages
    ]
    P = np.array([stage.P.value for stage in stages])
    return Mesh(column.thermo, present, feed[:, present], heat, P, np.array(efficiency))


def profile_of(column: "Column", mesh: Mesh) -> Floats | None:
    """The profile that the stages hold, scaled to the present feed. None if they hold none."""
    at, point = mesh.at, np.zeros(mesh.one + 1)
    for j, stage in enumerate(column.stages.values()):
        phases = stage.liquid, stage.vapor, stage.equilibrium.vapor
        for positions, phase in zip((at.x, at.y, at.y_ideal), phases, strict=True):
            z = phase.z.value[mesh.present]
            if abs(z.sum() - 1) > 0.05:
                return None
            point[positions[j]] = np.maximum(z / z.sum(), TRACE)
        point[at.T[j]], point[at.h_vapor[j]] = stage.T.value, stage.vapor.h.value
        point[at.L[j]] = stage.liquid.total.value
        point[at.V[j]] = 0.0 if stage.condenses else stage.vapor.total.value
        for name, variable in stage.exchanges.items():
            point[getattr(at, name)[j]] = variable.value
    rates = [product.rate.value for product in column.products]
    if min(rates[0], rates[-1]) <= 0:
        return None
    extensive = np.concatenate([at.L, at.V, at.liquid_draw, at.vapor_draw, at.duty])
    point[extensive] *= mesh.total_feed / sum(rates)
    point[mesh.one] = 1.0
    return point


def start_of(column: "Column", mesh: Mesh, specified: bool = True) -> Start:
    """If it is not to be run as `specified`, it is run at usual settings."""
    at, layout = mesh.at, column.layout
    draws = {
        **{at.liquid_draw[n - 1]: rate for n, rate in column.liquid_draw_rates.items()},
        **{at.vapor_draw[n - 1]: rate for n, rate in column.vapor_draw_rates.items()},
    }
    duties = {at.duty[n - 1]: duty for n, duty in column.side_duties.items()}
    rates = [at.liquid_draw[0] if layout.condenser == "total" else at.V[0], *draws, at.L[-1]]
    fractions = [(at.x if p.side == "liquid" else at.y)[p.number - 1] for p in column.products]
    make = Targets(mesh, list(zip(rates, fractions, strict=True)))
    held, loose = [], []
    for position, variable in (draws | duties).items():
        kind: Kind = "draw" if position in draws else "duty"
        if specified and variable.specified:
            held.append(make.level(kind, position, variable.value))
        else:
            usual = _USUAL_DRAW * mesh.total_feed if position in draws else 0.0
            loose.append(make.level(kind, position, usual))
    free = [*draws, *duties]
    free += [at.duty[0]] * bool(layout.condenser) + [at.duty[-1]] * layout.reboiler
    if layout.condenser == "total":
        free.append(at.liquid_draw[0])
        held.append(make.level("draw", at.V[0], 0.0))
    wanted = []
    if specified:
        # The balance ties the product rates, so a second one can only set a draw or a feed.
        splits = list(_splits(column, make))[: 1 + any(t.kind == "draw" for t in loose)]
        wanted = [*splits, *_energies(column, make), *_compositions(column, make)]
        if any(P.specified for P in column.pressures.values()):
            wanted += _temperatures(column, make)
    reflux = column.reflux_ratio.value if layout.condenser else 0.0
    share = column.distillate_rate.value / mesh.total_feed
    share = next(each for each in (share, column.distillate_to_feed.value, 0.5) if 0 < each < 1)
    return Start(make, layout, np.array(free, np.intp), held, loose, wanted, reflux, share)


def _splits(column: "Column", make: Targets) -> Iterator[Target]:
    for variable, position, unit in (
        (column.distillate_rate, make.distillate, 1.0),
        (column.bottoms_rate, make.bottoms, 1.0),
        (column.distillate_to_feed, make.distillate, make.mesh.total_feed),
    ):
        if variable.specified:
            yield make.level("split", position, unit * variable.value).of(variable, 1 / unit)


def _energies(column: "Column", make: Targets) -> Iterator[Target]:
    at, one = make.mesh.at, make.mesh.one
    known: list[tuple[Any, Kind, int, int]] = []
    if column.layout.condenser:
        known += [
            (column.reflux_ratio, "reflux", at.L[0], make.distillate),
            (column.reflux_rate, "reflux", at.L[0], one),
            (column.condenser_duty, "reflux", at.duty[0], one),
        ]
    if column.layout.reboiler:
        known += [
            (column.boilup_ratio, "boilup", at.V[-1], make.bottoms),
            (column.boilup_rate, "boilup", at.V[-1], one),
            (column.reboiler_duty, "boilup", at.duty[-1], one),
        ]
    for variable, kind, above, below in known:
        if variable.specified:
            yield make.ratio(kind, above, below, variable.value).of(variable)


def _compositions(column: "Column", make: Targets) -> Iterator[Target]:
    present = make.mesh.present.tolist()
    for k, product in enumerate(column.products):
        for i, variable in given_purities(column, product):
            if i in present and len(present) > 1:
                yield make.purity(k, present.index(i), variable.value).of(variable)
        for i, variable, whole in given_recoveries(column, product):
            if i in present:
                yield make.recovery(k, present.index(i), variable.value / whole).of(variable, whole)


def _temperatures(column: "Column", make: Targets) -> Iterator[Target]:
    given = {n: stage.T for n, stage in column.stages.items() if stage.T.specified}
    given |= {p.number: p.port.T for p in column.products if p.port.T.specified}
    for number, T in given.items():
        yield make.level("temperature", make.mesh.at.T[number - 1], T.value).of(T)
