"""Turns a column's feeds and specifications into numbers, and their solution into start values."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet import ModelError
from units.column.layout import interpolated
from units.column.mesh import Floats, Mesh
from units.column.start import Start
from units.column.targets import Target, Targets

if TYPE_CHECKING:
    from units.column.column import Column

Pairs = Iterator[tuple[Any, Any]]
_USUAL_DRAW = 0.05  # of the feed, for a side draw whose rate is not given
_PRESSURE_ROUNDS = 3


def start_values(column: "Column") -> Pairs:
    """The column's steady state or, if its specifications cannot be met, one that is near."""
    if not sum(inlet.flow.value.sum() for inlet in column.inlets) > 0:
        return
    ends = [p for p in (column.products[0], column.products[-1]) if _given_T(p) is not None]
    floats = not any(P.specified for P in column.pressures.values())
    if floats:
        yield column.P, min(inlet.P.value for inlet in column.inlets)
    for rounds_left in reversed(range(_PRESSURE_ROUNDS if floats and ends else 1)):
        yield from _pressures(column)
        mesh = _mesh(column)
        point = _start(column, mesh, by_temperature=not floats).find()
        if point is None:
            return
        yield from _stages(column, mesh, point)
        if rounds_left:
            yield from _saturation_pressure(column, ends[0])
    yield from _products(column)
    yield from _summary(column)


def _given_T(product: Any) -> float | None:
    return next((T.value for T in (product.stage.T, product.port.T) if T.specified), None)


def _saturation_pressure(column: "Column", product: Any) -> Pairs:
    """Shift the pressures so that this product's stage boils at its given temperature."""
    stage = product.stage
    quality = float(product.side == "vapor")
    try:
        state = column.thermo.flash(
            product.phase.z.value, T=_given_T(product), vapor_fraction=quality
        )
    except ModelError:
        return
    yield column.P, column.P.value + state.P - stage.P.value


def _pressures(column: "Column") -> Pairs:
    bottom = column.pressures[column.layout.stages]
    drop = column.pressure_drop.value
    yield (column.P, bottom.value - drop) if bottom.specified else (bottom, column.P.value + drop)
    yield column.pressure_drop, bottom.value - column.P.value
    for number, P in interpolated({n: P.value for n, P in column.pressures.items()}).items():
        yield column.stages[number].P, P


def _mesh(column: "Column") -> Mesh:
    stages = column.stages.values()
    feed, heat = np.zeros((len(stages), len(column.components))), np.zeros(len(stages))
    for number, inlet in zip(column.layout.feeds, column.inlets, strict=True):
        feed[number - 1] += inlet.flow.value
        heat[number - 1] += inlet.H.value
    present = np.flatnonzero(feed.sum(axis=0) > 0)
    efficiency = [
        1.0 if s.is_ideal else (column if column.has_one_efficiency else s).efficiency.value
        for s in stages
    ]
    P = np.array([stage.P.value for stage in stages])
    return Mesh(column.thermo, present, feed[:, present], heat, P, np.array(efficiency))


def _start(column: "Column", mesh: Mesh, by_temperature: bool) -> Start:
    at, layout = mesh.at, column.layout
    sides = {
        **{at.liquid_draw[n - 1]: rate for n, rate in column.liquid_draw_rates.items()},
        **{at.vapor_draw[n - 1]: rate for n, rate in column.vapor_draw_rates.items()},
    }
    rates = [at.liquid_draw[0] if layout.condenser == "total" else at.V[0], *sides, at.L[-1]]
    fractions = [
        (at.x if product.side == "liquid" else at.y)[row]
        for product, row in zip(column.products, _rows(column), strict=True)
    ]
    make = Targets(mesh, list(zip(rates, fractions, strict=True)))
    usual = dict.fromkeys(sides, _USUAL_DRAW * mesh.total_feed)
    sides |= {at.duty[n - 1]: duty for n, duty in column.side_duties.items()}
    held = [make.level("side", at, v.value) for at, v in sides.items() if v.specified]
    loose = [make.level("side", at, usual.get(at, 0.0)) for at, v in sides.items() if not v.specified]
    free = [*sides, *at.duty[:1][: bool(layout.condenser)], *at.duty[-1:][: layout.reboiler]]
    if layout.condenser == "total":
        free.append(at.liquid_draw[0])
        held.append(make.level("side", at.V[0], 0.0))
    wanted = [*_flows(column, make), *_compositions(column, make)]
    if by_temperature:
        wanted += _temperatures(column, make)
    reflux = column.reflux_ratio.value if layout.condenser else 0.0
    return Start(make, layout, np.array(free, np.intp), held, loose, wanted, reflux)


def _rows(column: "Column") -> list[int]:
    """Each product's stage, counted from 0."""
    numbers = [1, *column.liquid_draws, *column.vapor_draws, column.layout.stages]
    return [number - 1 for number in numbers]


def _flows(column: "Column", make: Targets) -> Iterator[Target]:
    at, one = make.mesh.at, make.mesh.one
    known: list[tuple[Any, Any, int, int]] = [
        (column.distillate_rate, "split", make.distillate, one),
        (column.bottoms_rate, "split", make.bottoms, one),
    ]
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
            yield make.ratio(kind, above, below, variable.value)
    if column.distillate_to_feed.specified:
        yield make.distillate_rate(column.distillate_to_feed.value * make.mesh.total_feed)


def _compositions(column: "Column", make: Targets) -> Iterator[Target]:
    mesh = make.mesh
    if len(mesh.present) == 1:
        return
    for k, product in enumerate(column.products):
        purities, recoveries = column.purities(product), column.recoveries(product)
        for i, (index, fed) in enumerate(zip(mesh.present, mesh.feed.sum(axis=0), strict=True)):
            name = column.components[index]
            if name in purities and purities[name].specified:
                yield make.purity(k, i, purities[name].value)
            if name in recoveries and recoveries[name].specified:
                yield make.recovery(k, i, recoveries[name].value)
            if product.port.flow[name].specified:
                yield make.recovery(k, i, product.port.flow[name].value / fed)


def _temperatures(column: "Column", make: Targets) -> Iterator[Target]:
    given = {row: s.T.value for row, s in enumerate(column.stages.values()) if s.T.specified}
    for product, row in zip(column.products, _rows(column), strict=True):
        if product.port.T.specified:
            given[row] = product.port.T.value
    for row, T in given.items():
        yield make.level("temperature", make.mesh.at.T[row], T)


def _stages(column: "Column", mesh: Mesh, point: Floats) -> Pairs:
    now = mesh.profile(point)
    properties = mesh.properties(now)
    x, y, y_ideal = map(mesh.widened, (now.x, now.y, now.y_ideal))
    for j, stage in enumerate(column.stages.values()):
        liquid, vapor, ideal = stage.liquid, stage.vapor, stage.equilibrium.vapor
        yield from [(stage.T, now.T[j]), (liquid.total, now.L[j]), (vapor.total, now.V[j])]
        yield from [(liquid.z, x[j]), (liquid.h, properties.h_liquid[0, j])]
        yield from [(ideal.z, y_ideal[j]), (ideal.h, properties.h_vapor[0, j])]
        if not stage.is_ideal:
            yield from [(vapor.z, y[j]), (vapor.h, now.h_vapor[j])]
            yield stage.efficiency, mesh.efficiency[j]
        for name in ("liquid_draw", "vapor_draw", "duty"):
            if (variable := getattr(stage, name)) != 0:
                yield variable, getattr(now, name)[j]


def _products(column: "Column") -> Pairs:
    feed = sum(inlet.flow.value for inlet in column.inlets)
    for product in column.products:
        port, rate, z = product.port, product.rate.value, product.phase.z.value
        yield from [(port.flow, rate * z), (port.H, rate * product.phase.h.value)]
        yield from [(port.T, product.stage.T.value), (port.P, product.stage.P.value)]
        for name, purity in column.purities(product).items():
            yield purity, z[column.thermo.index(name)]
        for name, recovery in column.recoveries(product).items():
            if fed := feed[column.thermo.index(name)]:
                yield recovery, port.flow[name].value / fed


def _summary(column: "Column") -> Pairs:
    top, bottom = column.products[0], column.products[-1]
    D, B = top.rate.value, bottom.rate.value
    yield from [(column.distillate_rate, D), (column.bottoms_rate, B)]
    yield column.distillate_to_feed, D / sum(inlet.flow.value.sum() for inlet in column.inlets)
    if column.layout.condenser:
        L = top.stage.liquid.total.value
        yield from [(column.reflux_rate, L), (column.condenser_duty, top.stage.duty.value)]
        yield column.reflux_ratio, L / (D or 1.0)
    if column.layout.reboiler:
        V = bottom.stage.vapor.total.value
        yield from [(column.boilup_rate, V), (column.reboiler_duty, bottom.stage.duty.value)]
        yield column.boilup_ratio, V / (B or 1.0)
