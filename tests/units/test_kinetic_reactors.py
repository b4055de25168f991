"""CSTR and PFR, against closed forms and scipy's integrators."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from flowsheet import Flowsheet, ModelError, SolveError, Var, exp, sqrt
from flowsheet.thermo import Component, Ideal, PengRobinson, R
from tests.oracle import check_balances, check_streams, referee_of
from tests.units.lines import line, model
from units import CSTR, PFR, Feed

CP, HEAT = 100.0, 3e4  # J/(mol K), and J/mol given off by A -> B
BUTANES = PengRobinson, "butane", "isobutane", "nitrogen"
GASES = Ideal(
    [
        Component(name, cp=CP, Hf=Hf, condensable=False)
        for name, Hf in {"A": HEAT, "B": 0, "C": 0}.items()
    ]
)


def first_order(s):
    return 2 * s.z["A"]


def arrhenius(s):
    return 0.2 * exp(5000 * (1 / 400 - 1 / s.T)) * s.z["A"]


def flows_only(reactor, A=1.0):
    plant = Flowsheet(components=["A", "B", "C"])
    plant.connect(plant.add("feed", Feed(flow={"A": A})).outlet, plant.add("r", reactor).inlet)
    return plant


def gas(reactor, A=1.0):
    return line(GASES, feed=Feed(flow={"A": A}, T=400, P=1e5), r=reactor)


@pytest.mark.parametrize("volume", [0, 0.5, 3, 1e5])
def test_first_order(volume):
    for kind, left in (CSTR, 1 / (1 + 2 * volume)), (PFR, math.exp(-2 * volume)):
        result = flows_only(kind("A -> B", first_order, volume=volume)).simulate()
        assert result["r.outlet.flow"] == approx([left, 1 - left, 0], abs=2e-6)


@pytest.mark.parametrize(("volume", "left"), [(1.9, 0.0025), (3, 0)])
def test_half_order_runs_out(volume, left):
    result = flows_only(PFR("A -> B", lambda s: sqrt(s.z["A"]), volume=volume)).simulate()
    assert result["r.outlet.flow[A]"] == approx(left, abs=1e-6)


@pytest.mark.parametrize("conversion", [0.01, 0.9999])
def test_sized_for_a_conversion(conversion):
    volumes = {CSTR: conversion / (1 - conversion) / 2, PFR: -math.log(1 - conversion) / 2}
    for kind, volume in volumes.items():
        result = flows_only(kind("A -> B", first_order, conversion=conversion)).simulate()
        assert result["r.volume"] == approx(volume, rel=1e-3)


@pytest.mark.parametrize(("kind", "best"), [(CSTR, 1.0), (PFR, math.log(4) / 1.5)])
def test_the_best_volume_for_an_intermediate(kind, best):
    reactor = kind(["A -> B", "B -> C"], [first_order, lambda s: 0.5 * s.z["B"]], volume=5)
    plant = flows_only(reactor)
    reactor.volume.free(0.01, 20)
    plant.maximize(reactor.outlet.flow["B"])
    assert plant.optimize()[reactor.volume] == approx(best, rel=1e-5)


def test_a_gas_that_expands():
    """Levenspiel's k τ = (1 + ε) ln 1/(1 − X) − ε X, with ε = 1."""
    tube = PFR("A -> B + C", lambda s: 0.1 * s.concentration["A"], conversion=0.8, T=400)
    inflow = R * 400 / 1e5
    assert gas(tube).simulate()[tube.volume] == approx(inflow * (2 * math.log(5) - 0.8) / 0.1)


@pytest.mark.parametrize(("kind", "left"), [(CSTR, 1 / 3), (PFR, math.exp(-2))])
def test_a_residence_time(kind, left):
    reactor = kind("A -> B", lambda s: 0.1 * s.concentration["A"], residence_time="20 s", T=500)
    result = gas(reactor).simulate()
    assert result[reactor.volume] == approx(20 * R * 500 / 1e5)
    assert result[reactor.outlet.flow["A"]] == approx(left)
    assert result[reactor.duty] == approx(100 * CP - HEAT * (1 - left))


@pytest.mark.parametrize(("volume", "bracket"), [(0.1, (0, 0.1)), (1, (0.5, 1))])
def test_an_adiabatic_tank_takes_the_state_that_its_feed_leads_to(volume, bracket):
    def excess(X):
        return volume * 0.2 * math.exp(5000 * (1 / 400 - 1 / (400 + 300 * X))) * (1 - X) - X

    result = gas(CSTR("A -> B", arrhenius, volume=volume, duty=0)).simulate()
    assert result["r.extent"] == approx(brentq(excess, *bracket))


@pytest.mark.parametrize(
    ("volume", "heat"),
    [
        (0.4, {"duty": 0}),
        (20, {"duty": 0}),
        (1, {"duty": -5e3}),
        (3, {"UA": 2000, "coolant_T": 390}),
        (3, {"UA": 1e6, "coolant_T": 420}),
    ],
)
def test_a_tube_that_heats_up(volume, heat):
    def slopes(_, y):
        rate = volume * 0.2 * math.exp(5000 * (1 / 400 - 1 / y[1])) * (1 - y[0])
        added = heat.get("duty", 0) + heat.get("UA", 0) * (heat.get("coolant_T", 0) - y[1])
        return rate, (HEAT * rate + added) / CP

    X, T = solve_ivp(slopes, (0, 1), [0, 400], "Radau", rtol=1e-9, atol=1e-10).y[:, -1]
    result = gas(PFR("A -> B", arrhenius, volume=volume, **heat)).simulate()
    assert [result[path] for path in ("r.extent", "r.T")] == approx([X, T], rel=1e-4)
    assert result["r.duty"] == approx(CP * (T - 400) - HEAT * X, abs=3)


def test_too_few_elements_are_reported():
    with pytest.raises(SolveError, match=r"r: its 2 elements cannot follow.*elements=6"):
        gas(PFR("A -> B", arrhenius, volume=1.5, duty=0, elements=2)).simulate()


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_a_liquid_reacts_under_its_vapour(kind):
    def rate(s):
        return 1e-3 * (s.concentration["butane"] - s.concentration["isobutane"] / 2.5)

    feed, reactor = (
        Feed(flow=[10, 0, 1], T=320, P=2e6),
        kind("butane -> isobutane", rate, phase="liquid", volume=1, duty=0, pressure_drop=1e5),
    )
    plant = line(model(*BUTANES), feed=feed, r=reactor)
    result = plant.simulate()
    assert 0 < result[reactor.outlet.vapor_fraction] < 1
    check_streams(plant, result)
    check_balances([feed.outlet], [reactor.outlet], result, reacts=True)
    streams, places = ([reactor.outlet] * 2, [0, 1])
    if kind is PFR:
        streams, places = [feed.outlet, *reactor.profile], [0, *reactor.positions]
    rates = []
    for stream in streams:
        T, P, x = result[stream.T], result[stream.P], result[stream.x]
        rates.append(
            1e-3
            * (x[0] - x[1] / 2.5)
            / referee_of(plant.thermo).phases["liquid"].to(T=T, P=P, zs=list(x)).V()
        )
    assert result[reactor.extent] == approx(np.trapezoid(rates, places), rel=2e-3)


def test_a_phase_that_is_absent():
    with pytest.raises(SolveError, match=r"r: its reactions are in the liquid.*there is none"):
        reactor = CSTR("butane -> isobutane", lambda s: s.z[0], phase="liquid", volume=1, T=400)
        line(model(*BUTANES), feed=Feed(flow=[1, 0, 0], T=400, P=1e5), r=reactor).simulate()


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_an_empty_feed(kind):
    for build, heat in (flows_only, {}), (gas, {"duty": 0}), (gas, {"T": 450}):
        plant = build(kind("A -> B", first_order, volume=1, **heat), A=0)
        assert plant.simulate()["r.outlet.flow"] == approx([0, 0, 0], abs=1e-11)
        plant["feed.flow[A]"].fix(2)
        assert plant.simulate()["r.extent"] == approx(1 if kind is CSTR else 2 - 2 / math.e)


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_a_rate_constant_is_a_variable_and_the_plant_pickles(kind):
    plant = Flowsheet(components=["A", "B"])
    k = plant.add("k", Var(fixed=3))
    reactor = plant.add("r", kind("A -> B", lambda s: k * s.z["A"], volume=1))
    reactor.inlet.flow.fix([1, 0])
    plant = pickle.loads(pickle.dumps(plant))
    plant["k"].unfix()
    plant["r.extent"].fix(0.5)
    assert plant.simulate()["k"] == approx(1 if kind is CSTR else math.log(2))


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (2.0, {}, "r: a rate is a function"),
        ([first_order] * 2, {}, "one rate for each of its 1 reactions, not 2"),
        (lambda s: math.exp(s.z["A"]), {}, "flowsheet's exp"),
        (lambda s: s.z["D"], {}, "no component 'D'"),
        (lambda s: s.z, {}, "one expression"),
        (arrhenius, {}, "no 'T' in a plant with no property model"),
        (first_order, {"phase": "gas"}, "'liquid', 'vapor' or None"),
        (first_order, {"residence_time": 1}, "need a property model"),
        (first_order, {"UA": 1}, "need a property model"),
        (first_order, {"elements": 1}, "at least 2"),
    ],
)
def test_mistakes(rate, options, message):
    with pytest.raises(ModelError, match=message):
        flows_only(PFR("A -> B", rate, **options))
