"""Stale state: nothing that a solve does may leak into the plant or into another solve."""

import copy
import pickle

import pytest

import units
from flowsheet import Eq, SolveError
from flowsheet.thermo import Ideal
from tests.flowsheet.diagnosis import plants
from tests.snapshot import snapshot

RECYCLED = "splitter.rest.flow[argon]"


def test_an_impossible_purity_is_withdrawn():
    flash = units.Flash(T=368, P="1 atm")
    plant = plants.library_chain(Ideal, flash=flash)
    first = plant.simulate()[flash.vapor.flow]
    flash.T.unfix()
    plant.constrain(Eq(flash.vapor.z["benzene"], 1.2), name="purity")
    before = snapshot(plant)
    with pytest.raises(SolveError, match="'purity'"):
        plant.simulate(max_iterations=30)
    assert snapshot(plant) == before
    plant.unconstrain("purity")
    flash.T.fix()
    assert plant.simulate()[flash.vapor.flow] == pytest.approx(first, rel=1e-9)


def test_start_up_keeps_the_specifications():
    plant = plants.purged_loop(None)
    plant["splitter.rest.flow[argon]"].fix(19)
    before = snapshot(plant)
    assert plant.simulate()["splitter.fraction"] == pytest.approx(0.05)
    for path, (value, *specification) in snapshot(plant).items():
        assert tuple(specification) == before[path][1:]
        assert value == before[path][0] or not plant[path].fixed


@pytest.mark.parametrize("method", ["simulate", "optimize"])
@pytest.mark.parametrize("hook", ["guess", "verify"])
def test_ctrl_c_in_start_up_or_at_the_very_end(method, hook):
    def interrupt(self):
        raise KeyboardInterrupt

    heater = type("Interrupting", (units.Heater,), {hook: interrupt})(T=350)
    plant = plants.library_chain(Ideal, heater=heater)
    before = snapshot(plant)
    with pytest.raises(KeyboardInterrupt) as caught:
        getattr(plant, method)()
    assert caught.value.result.status == "interrupted"
    assert "interrupted" in caught.value.result.message
    assert snapshot(plant) == before


@pytest.mark.parametrize("method", ["simulate", "optimize"])
def test_ctrl_c_between_iterations(method):
    def interrupt(iteration):
        if iteration.number == 1:
            raise KeyboardInterrupt

    plant = plants.purged_loop(0.05, solubility=0.5)
    before = snapshot(plant)
    with pytest.raises(KeyboardInterrupt) as caught:
        getattr(plant, method)(startup=False, callback=interrupt)
    assert not caught.value.result.converged
    assert snapshot(plant) == before
    assert getattr(plant, method)().converged


def test_five_solves_agree_and_earlier_results_stand():
    plant = plants.purged_loop(0.05)
    results = [plant.simulate() for _ in range(5)]
    plant["splitter.fraction"].fix(0.5)
    assert plant.simulate()[RECYCLED] == pytest.approx(1)
    assert [each[RECYCLED] for each in results] == pytest.approx([19] * 5, rel=1e-10)
    assert results[0]["splitter.fraction"] == 0.05


@pytest.mark.parametrize("order", [1, -1])
def test_a_sweep_forwards_and_backwards(order):
    plant, fractions = plants.purged_loop(0.05), [1e-3, 0.05, 0.5, 1.0][::order]
    table = plant.sweep({"splitter.fraction": fractions}, [RECYCLED], progress=False)
    assert list(table[RECYCLED]) == pytest.approx([1 / f - 1 for f in fractions], abs=1e-9)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_solved_plant_is_copied(clone):
    plant = plants.library_chain(Ideal, flash=units.Flash(T=368, P="1 atm"))
    first, twin = plant.simulate()["flash.vapor.flow"], clone(plant)
    assert twin.simulate()["flash.vapor.flow"] == pytest.approx(first, rel=1e-10)
    twin["flash.T"].fix(370)
    assert twin.simulate()["flash.vapor.total"] > first.sum()
    assert plant.simulate()["flash.vapor.flow"] == pytest.approx(first, rel=1e-10)
