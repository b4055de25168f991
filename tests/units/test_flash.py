from functools import cache
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from flowsheet import Eq, ModelError, SolveError
from flowsheet.thermo import PengRobinson
from tests.flowsheet.thermo.reference import every_point, model_of, specifications_of
from tests.oracle import check_balances, check_equilibrium, check_streams
from tests.units.lines import AROMATICS, MIXTURES, line, model
from units import Feed, Flash, Heater


@cache
def _traced(thermo):
    plant = line(thermo, feed=Feed(), flash=Flash())
    plant._system()
    return plant, plant._state.table.copy()


def unsolved_drum(thermo, flow, T, P, specifications):
    """As if newly built, with no guess. Only the tracing of its equations is saved."""
    plant, pristine = _traced(thermo)
    plant._state.table[:] = pristine
    for name, value in {"flow": flow, "T": T, "P": P}.items():
        plant[f"feed.{name}"].fix(value)
    for name, value in specifications.items():
        plant[f"flash.{name}"].fix(value)
    return plant, plant["flash"]


@every_point
def test_reference_point(point):
    thermo = model_of(point["system"])
    plant, flash = unsolved_drum(thermo, point["z"], 350, 1e5, specifications_of(point))
    result = plant.simulate()
    assert result[flash.T] == approx(point["T"], abs=1e-4)
    assert result[flash.P] == approx(point["P"], rel=1e-6)
    assert result[flash.vapor.H + flash.liquid.H] == approx(point["H"], abs=0.01)
    entropy = sum(each.total * each.s for each in (flash.vapor, flash.liquid))
    assert result[entropy] == approx(point["S"], abs=1e-4)
    if point["phase"] != "single":
        assert result[flash.vapor.total] == approx(point["vapour_fraction"], abs=1e-6)
    if point["phase"] == "two-phase":
        assert result[flash.liquid.z] == approx(point["x"], abs=1e-6)
        assert result[flash.vapor.z] == approx(point["y"], abs=1e-6)


@pytest.mark.parametrize("name", MIXTURES)
def test_any_two_specifications_give_the_same_drum(name):
    arguments, flows = MIXTURES[name]

    def solve(**specifications):
        plant, flash = unsolved_drum(model(*arguments), flows, 320, 3e5, specifications)
        return plant, flash, plant.simulate()

    plant, flash, result = solve(vapor_fraction=0.4, P=1e5)
    check_streams(plant, result)
    check_equilibrium(flash.liquid, flash.vapor, result)
    check_balances([flash.inlet], [flash.vapor, flash.liquid], result, result[flash.duty])
    known = {
        key: result[f"flash.{key}"] for key in ("T", "pressure_drop", "duty", "vapor_fraction")
    }
    for pair in combinations(known, 2):
        result = solve(**{key: known[key] for key in pair})[2]
        assert {key: result[f"flash.{key}"] for key in known} == approx(known, rel=1e-6), pair


@pytest.mark.parametrize(("fraction", "absent"), [(0, "vapor"), (1, "liquid")])
def test_a_fraction_of_0_or_1_is_saturation_until_it_is_released(fraction, absent):
    feed, flash = Feed(flow=[1, 1], T=300, P=1e5), Flash(P=1e5, vapor_fraction=fraction)
    plant = line(model(PengRobinson, *AROMATICS), feed=feed, flash=flash)
    result = plant.simulate()
    assert result[f"flash.{absent}.total"] == approx(0, abs=1e-12)
    assert result[flash.vapor.fugacity] == approx(result[flash.liquid.fugacity])
    flash.vapor_fraction.unfix()
    for shift, expected in [(-10, 0), (10, 1)]:
        flash.T.fix(result[flash.T] + shift)
        assert plant.simulate()[flash.vapor_fraction] == approx(expected, abs=1e-12)


def test_impossible_fractions_are_refused():
    thermo = model(PengRobinson, "methane", "propane")
    plant = line(thermo, feed=Feed(flow=[1, 1], T=300, P=1e5), flash=Flash(P=1e5, vapor_fraction=2))
    with pytest.raises(ModelError, match=r"vapor_fraction is 2\. Give a value from 0 to 1"):
        plant.simulate()
    plant["flash.P"].fix("300 bar")  # far above the phase envelope
    plant["flash.vapor_fraction"].fix(1)
    with pytest.raises(SolveError, match="above its critical point"):
        plant.simulate()


@pytest.mark.parametrize("T", [300, 500])
def test_a_purity_in_place_of_a_specification_is_met_in_two_phases(T):
    feed, flash = Feed(flow=[1, 1], T=T, P=1e5), Flash(pressure_drop=0)
    plant = line(model(PengRobinson, *AROMATICS), feed=feed, flash=flash)
    plant.constrain(Eq(flash.liquid.z["benzene"], 0.4))
    result = plant.simulate()
    assert result[flash.liquid.flow[0] / flash.liquid.total] == approx(0.4)
    check_equilibrium(flash.liquid, flash.vapor, result)


@pytest.mark.parametrize("start", [0, 5e5, 1e6], ids=["liquid", "two phases", "vapour"])
def test_an_optimisation_finds_the_two_phases_from_either_side(start):
    feed, heater = Feed(flow=[10, 10], T=300, P="1 atm"), Heater(duty=start)
    flash = Flash(duty=0, pressure_drop=0)
    plant = line(model(PengRobinson, *AROMATICS), feed=feed, heater=heater, flash=flash)
    heater.duty.free(0, "1 MW")
    plant.constrain(flash.vapor.z["benzene"] >= 0.62)
    plant.maximize(flash.vapor.total - 1e-5 * heater.duty)
    result = plant.optimize()
    assert result[flash.vapor.z["benzene"]] == approx(0.62)
    assert result.objective > 0
    check_streams(plant, result)


def test_random_drums_agree_with_the_thermo_package():
    rng = np.random.default_rng(0)
    thermo = model(PengRobinson, "nitrogen", "methane", "propane", "heptane")
    feed, flash = Feed(), Flash(duty=0)
    plant = line(thermo, feed=feed, flash=flash)
    for _ in range(8):  # each starts from the last, however unlike
        feed.flow.fix(rng.dirichlet(np.ones(4)) * (rng.random(4) > 0.2) * 10 ** rng.uniform(-4, 4))
        feed.T.fix(rng.uniform(250, 550))
        feed.P.fix(10 ** rng.uniform(5.5, 7.5))
        flash.P.fix(feed.P.value * rng.uniform(0.1, 1))
        result = plant.simulate()
        check_streams(plant, result)
        check_balances([feed.outlet], [flash.vapor, flash.liquid], result)
