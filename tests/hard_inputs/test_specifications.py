"""Too many or too few specifications, in a user's own units and in the library's."""

import pytest

import units
from flowsheet import Flowsheet, ModelError
from flowsheet.thermo import Ideal, PengRobinson
from tests.flowsheet.diagnosis import plants
from tests.snapshot import snapshot


@pytest.fixture(params=[None, Ideal, PengRobinson])
def heated(request):
    def build(**specifications):
        if request.param is None:
            return plants.chain(plants.Heater(**specifications))
        return plants.library_chain(request.param, heater=units.Heater(**specifications))

    return build


def refusal(plant):
    before = snapshot(plant)
    with pytest.raises(ModelError) as caught:
        plant.simulate()
    assert snapshot(plant) == before
    assert str(caught.value) in str(plant.check())
    assert "._" not in str(caught.value)
    return str(caught.value)


def test_one_too_many(heated):
    heading, competing = refusal(heated(duty="100 kW", T=350)).splitlines()
    assert "1 too many" in heading
    assert competing.startswith("  heater.duty = 100000 W, heater.T (heater.outlet.T) = 350 K")


def test_one_missing(heated):
    heading, candidates = refusal(heated()).splitlines()
    assert "1 missing" in heading
    assert candidates.startswith("  heater.duty, heater.T")


def test_the_right_count_in_the_wrong_places(heated):
    over, under = refusal(heated(duty="100 kW", T=350, pressure_drop=None)).split("Too few")
    assert "heater.duty" in over
    assert "heater.outlet.T" in over
    assert "heater.pressure_drop" in under
    assert "duty" not in under


def test_a_pressure_may_follow_from_boiling():
    heater = units.Heater(T=353.25, vapor_fraction=0.5, pressure_drop=None)
    plant = plants.library_chain(Ideal, ["benzene"], heater=heater)
    assert plant.check()
    assert plant.simulate()["heater.P"] == pytest.approx(101325, rel=0.01)


def test_an_inlet_neither_connected_nor_fixed():
    plant = Flowsheet()
    plant.add("heater", plants.Heater(duty=0))
    assert refusal(plant).startswith("heater.inlet is neither connected nor fixed")
    plant = plants.library_chain(Ideal, mixer=units.Mixer())
    assert refusal(plant).startswith("mixer.inlets[1] is neither connected nor fixed")
