"""Gives every variable of a column its start."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from flowsheet import ModelError
from units.column import faults
from units.column.layout import interpolated
from units.column.mesh import Floats, Mesh
from units.column.reading import fed, given_T, is_fed, mesh_of, profile_of, start_of
from units.column.stage import Takeoff

if TYPE_CHECKING:
    from units.column.column import Column

Pairs = Iterator[tuple[Any, Any]]
_PRESSURE_ROUNDS = 3


def start_values(column: "Column") -> Pairs:
    """The column's steady state or, if its specifications cannot be met, one that is near."""
    ends = [p for p in (column.products[0], column.products[-1]) if given_T(p) is not None]
    floats = not any(P.specified for P in column.pressures.values())
    if floats:
        yield column.P, min(inlet.P.value for inlet in column.inlets)
    possible = is_fed(column) and not any(faults.against_the_balance(column))
    for rounds_left in reversed(range(_PRESSURE_ROUNDS if floats and ends else 1)):
        yield from _pressures(column)
        mesh = mesh_of(column)
        point = start_of(column, mesh, possible).find(profile_of(column, mesh)).point
        if point is None:
            return
        yield from _stages(column, mesh, point)
        if rounds_left:
            yield from _saturation_pressure(column, ends[0])
    yield from _products(column)
    yield from _summary(column)


def _saturation_pressure(column: "Column", product: Takeoff) -> Pairs:
    """Shift the pressures so that this product's stage boils at its given temperature."""
    T, quality = given_T(product).value, float(product.side == "vapor")
    try:
        state = column.thermo.flash(product.phase.z.value, T=T, vapor_fraction=quality)
    except ModelError:
        return
    yield column.P, column.P.value + state.P - product.stage.P.value


def _pressures(column: "Column") -> Pairs:
    bottom = column.pressures[column.layout.stages]
    drop = column.pressure_drop.value
    yield (column.P, bottom.value - drop) if bottom.specified else (bottom, column.P.value + drop)
    yield column.pressure_drop, bottom.value - column.P.value
    for number, P in interpolated({n: P.value for n, P in column.pressures.items()}).items():
        yield column.stages[number].P, P


def _stages(column: "Column", mesh: Mesh, point: Floats) -> Pairs:
    now, scale = mesh.profile(point), float(is_fed(column))
    properties = mesh.properties(now)
    x, y, y_ideal = map(mesh.widened, (now.x, now.y, now.y_ideal))
    for j, stage in enumerate(column.stages.values()):
        liquid, vapor, ideal = stage.liquid, stage.vapor, stage.equilibrium.vapor
        yield stage.T, now.T[j]
        yield from [(liquid.total, scale * now.L[j]), (vapor.total, scale * now.V[j])]
        yield from [(liquid.z, x[j]), (liquid.h, properties.h_liquid[0, j])]
        yield from [(ideal.z, y_ideal[j]), (ideal.h, properties.h_vapor[0, j])]
        if not stage.is_ideal:
            yield from [(vapor.z, y[j]), (vapor.h, now.h_vapor[j])]
            yield stage.efficiency, mesh.efficiency[j]
        for name, variable in stage.exchanges.items():
            yield variable, scale * getattr(now, name)[j]


def _products(column: "Column") -> Pairs:
    """A rate that is given is kept even if the feed is too small: a recycle may yet bring more."""
    feed = fed(column)
    for product, asked in zip(column.products, column.product_rates, strict=True):
        port, stage, z = product.port, product.stage, product.phase.z.value
        rate = (asked if asked.specified else product.rate).value
        level = {"T": stage.T.value} if product.is_saturated else {"h": product.phase.h.value}
        yield from port.estimate(rate * z, z=z, P=stage.P.value, **level)
        for name, purity in column.purities(product).items():
            yield purity, z[column.thermo.index(name)]
        for name, recovery in column.recoveries(product).items():
            yield recovery, port.flow[name].value / (feed[column.thermo.index(name)] or 1.0)


def _summary(column: "Column") -> Pairs:
    top, bottom = column.products[0], column.products[-1]
    D, B = top.rate.value, bottom.rate.value
    yield from [(column.distillate_rate, D), (column.bottoms_rate, B)]
    yield column.distillate_to_feed, D / (fed(column).sum() or 1.0)
    if column.layout.condenser:
        L = top.stage.liquid.total.value
        yield from [(column.reflux_rate, L), (column.condenser_duty, top.stage.duty.value)]
        if D:
            yield column.reflux_ratio, L / D
    if column.layout.reboiler:
        V = bottom.stage.vapor.total.value
        yield from [(column.boilup_rate, V), (column.reboiler_duty, bottom.stage.duty.value)]
        yield column.boilup_ratio, V / (B or 1.0)
