"""Checks a solved column against the `thermo` package, stage by stage."""

import numpy as np
from pytest import approx

from tests.oracle import check_balances, check_stream, enthalpy, referee_of


def check_column(column, result):
    """Assert equilibrium and both balances on every stage, and the balances over the whole."""
    referee, stages = referee_of(column.thermo), list(column.stages.values())
    x, y, L, V, h, H = [], [], [], [], [], []
    fed = np.zeros((len(stages), len(column.components) + 1))
    for number, inlet in zip(column.layout.feeds, column.inlets, strict=True):
        if total := result[inlet.total]:
            fed[number - 1] += [*result[inlet.flow], total * enthalpy(inlet, result)]
    for stage in stages:
        T, P = result[stage.T], result[stage.P]
        x.append(result[stage.liquid.z])
        y.append(result[stage.equilibrium.vapor.z])
        referee.check_equilibrium(T, P, x[-1], y[-1], 1e-6, stage.path)
        h.append(referee.h("liquid", T, P, x[-1]))
        H.append(referee.h("vapor", T, P, y[-1]))
        L.append(result[stage.liquid.total])
        V.append(0.0 if stage.condenses else result[stage.vapor.total])
    assert np.sum([x, y], axis=2) == approx(1)

    # What a mole of each phase carries: its components, and last its enthalpy.
    liquid, vapor = np.column_stack([x, h]), np.column_stack([y, H])
    below = fed[-1] / (fed[-1, :-1].sum() or 1)
    for j in reversed(range(len(stages))):
        E = 1 if stages[j].is_ideal else result[stages[j].efficiency]
        vapor[j] = below = below + E * (vapor[j] - below)
    down, up = np.c_[L] * liquid, np.c_[V] * vapor
    gained = fed - down - up
    gained[1:] += down[:-1]
    gained[:-1] += up[1:]
    heat = 0.0
    for j, stage in enumerate(stages):
        own = {name: result[variable] for name, variable in stage.exchanges.items()}
        gained[j] -= own.get("liquid_draw", 0) * liquid[j] + own.get("vapor_draw", 0) * vapor[j]
        gained[j, -1] += own.get("duty", 0)
        heat += own.get("duty", 0)
    assert gained[:, :-1] == approx(0, abs=1e-8 * max(L + V))
    assert gained[:, -1] == approx(0, abs=0.02 * max(L + V))

    products = [product.port for product in column.products]
    check_balances(column.inlets, products, result, heat)
    for product in products:
        check_stream(product, result)
