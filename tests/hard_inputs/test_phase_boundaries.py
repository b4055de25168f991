"""Optimisations that must cross a phase boundary, or end on one."""

from functools import cache

import pytest
from pytest import approx

from flowsheet import Eq, Inlet, Outlet, SolveError, Unit, Var
from flowsheet.thermo import Ideal, PengRobinson
from tests.oracle import check_streams, referee_of
from tests.units.lines import AROMATICS, line, model
from units import Feed, Flash, Heater, Mixer, Splitter

P, MOST = 101325.0, 1.1e6
STARTS = {"liquid": 2e4, "two phases": 5e5, "vapour": 1e6}


@cache
def temperature_at(fraction):
    flasher = referee_of(model(PengRobinson, *AROMATICS)).flasher
    return flasher.flash(P=P, VF=fraction, zs=[0.5, 0.5]).T


@cache
def boiler():
    feed, flash = Feed(flow=[10, 10], T=300, P=P), Flash(duty=0, pressure_drop=0)
    plant = line(model(PengRobinson, *AROMATICS), feed=feed, heater=Heater(), flash=flash)
    plant["heater.duty"].free(0, MOST)
    return plant


def optimum(start, pose, **options):
    """`pose` gives what to maximise, and a constraint or None."""
    plant = boiler()
    heater, flash = plant["heater"], plant["flash"]
    objective, constraint = pose(heater, flash)
    heater.duty.value = STARTS[start]
    plant.maximize(objective)
    plant.constrain(heater.duty >= 0 if constraint is None else constraint, name="limit")
    result = plant.optimize(**options)
    assert result.history[-1].objective == approx(result.objective)
    return result


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("pose", "fraction"),
    [
        (lambda heater, flash: (heater.duty, heater.vapor_fraction <= 0), 0),
        (lambda heater, flash: (-heater.duty, heater.vapor_fraction >= 1), 1),
        (lambda heater, flash: (heater.duty, Eq(flash.vapor_fraction, 1)), 1),
        (lambda heater, flash: (-heater.duty, flash.vapor.total >= 5), 0.25),
        (lambda heater, flash: (flash.vapor.total - 1e-5 * heater.duty, None), 1),
        (lambda heater, flash: (flash.liquid.total + 1e-5 * heater.duty, None), 0),
    ],
    ids=["no vapour", "no liquid", "saturated", "some vapour", "dew corner", "bubble corner"],
)
def test_the_answer_is_the_same_from_every_regime(start, pose, fraction):
    result = optimum(start, pose)
    assert result["flash.T"] == approx(temperature_at(fraction), abs=1e-4)
    assert result["flash.vapor_fraction"] == approx(fraction, abs=1e-7)


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
@pytest.mark.parametrize(("start", "sign"), [("liquid", 1), ("vapour", -1), ("two phases", -1)])
def test_a_vanishing_phase_is_no_optimum(start, sign, hessian):
    result = optimum(start, lambda heater, _: (sign * heater.duty, None), hessian=hessian)
    assert result["heater.duty"] == approx(MOST * (sign > 0), abs=1e-2)
    check_streams(boiler(), result)


@pytest.mark.parametrize(("start", "sign", "T"), [("liquid", -1, 392), ("vapour", 1, 340)])
def test_a_limit_beyond_both_boundaries_is_reached(start, sign, T):
    result = optimum(start, lambda heater, _: (sign * heater.duty, sign * heater.T <= sign * T))
    assert result["heater.T"] == approx(T)


def test_the_users_constraint_gets_the_multiplier():
    def pose(limit):
        return lambda heater, _: (heater.duty, heater.vapor_fraction <= limit)

    result, nearby = optimum("vapour", pose(0)), optimum("two phases", pose(1e-4))
    slope = (nearby.objective - result.objective) / 1e-4
    assert result.multipliers["limit"] == approx(slope, rel=1e-3)


def test_what_no_regime_allows_is_infeasible():
    with pytest.raises(SolveError, match="limit") as failure:
        optimum("two phases", lambda heater, flash: (-heater.duty, flash.vapor.total >= 40))
    assert failure.value.result.status == "infeasible"
    assert boiler()["heater.duty"].value == STARTS["two phases"]


@pytest.mark.parametrize("start", [0, 2e4])
def test_a_pure_fluid_is_superheated_though_its_temperature_stands_still(start):
    feed, heater = Feed(flow=[1], T=300, P=P), Heater(duty=start)
    plant = line(model(Ideal, "water"), feed=feed, heater=heater)
    heater.duty.free(0, 1e5)
    plant.constrain(heater.T >= 400)
    plant.minimize(heater.duty)
    assert plant.optimize().objective == approx(18.015 * (2730.4 - 112.7), rel=0.01)  # steam tables


@pytest.mark.parametrize(("start", "T"), [(0, 550), (3e4, 210)])
def test_a_dense_fluid_is_taken_round_its_phase_envelope(start, T):
    feed, heater = Feed(flow=[0.5, 0.5], T=200, P="150 bar"), Heater(duty=start)
    plant = line(model(PengRobinson, "methane", "propane"), feed=feed, heater=heater)
    heater.duty.free(0, 4e4)
    plant.minimize((heater.T - T) ** 2)
    result = plant.optimize(max_iterations=30)
    assert result[[heater.T, heater.vapor_fraction]] == approx([T, int(start == 0)], abs=1e-5)
    check_streams(plant, result)


def test_two_drums_are_both_brought_to_two_phases():
    first, second = Flash(T=300, P=1e5), Flash(T=440, P=1e5)
    plant = line(model(Ideal, *AROMATICS), feed=Feed(flow=[5, 5], T=300, P=1e5), first=first)
    plant.connect(first.vapor, plant.add("second", second).inlet)
    for drum in (first, second):
        drum.T.free(290, 450)
    plant.constrain(second.vapor.total >= 2)
    plant.constrain(second.liquid.total >= 3)
    plant.maximize(first.liquid.total)
    result = plant.optimize()
    assert result[[first.vapor_fraction, second.vapor_fraction]] == approx([0.5, 0.4])


def test_a_closed_branch_is_opened():
    feed, splitter = Feed(flow=[10, 10], T=300, P=P), Splitter(fractions=[0, None])
    plant = line(model(Ideal, *AROMATICS), feed=feed, splitter=splitter)
    heater, mixer = plant.add("heater", Heater(T=340)), plant.add("mixer", Mixer())
    plant.connect(splitter.outlets[0], heater.inlet)
    plant.connect(heater.outlet, mixer.inlets[0])
    plant.connect(splitter.outlets[1], mixer.inlets[1])
    splitter.fractions[0].free(0, 1)
    plant.minimize((heater.outlet.total - 6) ** 2)
    assert plant.optimize()[splitter.fractions[0]] == approx(0.3)


class Saturator(Unit):
    inlet, outlet = Inlet(), Outlet()
    fraction = Var()

    def equations(self):
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)
        yield "pressure", Eq(self.outlet.P, self.inlet.P)
        yield "saturation", Eq(self.outlet.vapor_fraction, self.fraction)


@pytest.mark.parametrize("T", [300, 450])
def test_an_equation_for_the_vapor_fraction_means_saturation(T):
    feed, unit = Feed(flow=[1, 1], T=T, P=P), Saturator()
    plant = line(model(PengRobinson, *AROMATICS), feed=feed, unit=unit)
    for fraction in (0, 1):
        unit.fraction.fix(fraction)
        assert plant.simulate()[unit.outlet.T] == approx(temperature_at(fraction), abs=1e-4)
    unit.fraction.fix(1.2)
    with pytest.raises(SolveError, match="from 0 to 1"):
        plant.simulate()
