"""Feed, Product, Mixer, Splitter and Heater."""

import pytest
from pytest import approx

from flowsheet import Flowsheet, ModelError
from flowsheet.thermo import Ideal, PengRobinson
from tests.oracle import check_balances, check_streams
from tests.units.lines import AROMATICS, MIXTURES, line, model
from units import Feed, Heater, Mixer, Product, Splitter

WATER, ETHANOL = 18.01528e-3, 46.06844e-3  # kg/mol


def recycle(plant, feed, fractions, *between):
    feed, mixer = plant.add("feed", feed), plant.add("mixer", Mixer())
    splitter = plant.add("splitter", Splitter(fractions=fractions))
    stream = mixer.outlet
    for i, unit in enumerate(between):
        plant.connect(stream, plant.add(f"unit{i}", unit).inlet)
        stream = unit.outlet
    plant.connect(stream, splitter.inlet)
    plant.connect(splitter.outlets[1], mixer.inlets[0])
    plant.connect(feed.outlet, mixer.inlets[1])
    plant.connect(splitter.outlets[0], plant.add("product", Product()).inlet)
    return plant


@pytest.mark.parametrize(("purge", "recycled"), [(0.05, 19), (1e-4, 9999)])
def test_a_plant_of_flows_alone(purge, recycled):
    plant = recycle(Flowsheet(components=["a", "b"]), Feed(flow={"a": 1}), [purge, None])
    result = plant.simulate()
    assert result["splitter.outlets[1].flow"] == approx([recycled, 0])
    assert result["product.inlet.z"] == approx([1, 0])


@pytest.mark.parametrize("unit", [lambda: Feed(flow=[1], T=300), lambda: Heater(duty=1)])
def test_a_plant_of_flows_alone_has_no_temperatures(unit):
    plant = Flowsheet(components=["a"])
    with pytest.raises(ModelError, match="property model"):
        plant.add("unit", unit())
        plant.simulate()


@pytest.mark.parametrize("name", MIXTURES)
def test_a_heated_recycle(name):
    arguments, flows = MIXTURES[name]
    heater = Heater(vapor_fraction=0.3)
    feed = Feed(flow=flows, T=300, P=2e5)
    plant = recycle(Flowsheet(thermo=model(*arguments)), feed, [0.25, 0.75], heater)
    for P in (2e5, 3e5, 1e5):  # the loop has no pressure drop, so only the feed sets its pressure
        feed.P.fix(P)
        result = plant.simulate()
        assert result[heater.P] == approx(P, rel=1e-9)
        assert result[heater.outlet.total] == approx(4 * sum(flows))
        check_streams(plant, result)
        check_balances([feed.outlet], [plant["product.inlet"]], result, result[heater.duty])


@pytest.mark.parametrize("pressures", [(3e5, 1e5, 2e5), (2e5, 2e5, 2e5), (2e5, 2e5 + 1, 1e7)])
def test_a_mixer_is_at_the_lowest_pressure(pressures):
    plant = Flowsheet(thermo=model(PengRobinson, *AROMATICS))
    mixer = plant.add("mixer", Mixer(inlets=3))
    for i, P in enumerate(pressures):
        feed = plant.add(f"feed{i}", Feed(flow=[i, 1], T=300 + 90 * i, P=P))
        plant.connect(feed.outlet, mixer.inlets[i])
    result = plant.simulate()
    assert result[mixer.outlet.P] == approx(min(pressures), rel=1e-12)
    check_balances(mixer.inlets, [mixer.outlet], result)


def test_a_splitter_keeps_a_boiling_pure_fluid_as_it_is():
    feed = Feed(flow=[2], P=1e5, vapor_fraction=0.3)
    splitter = Splitter(fractions=[None, 0, 0.25])
    result = line(model(Ideal, "water"), feed=feed, splitter=splitter).simulate()
    assert result[splitter.fractions] == approx([0.75, 0, 0.25])
    for outlet in splitter.outlets:
        assert result[[outlet.vapor_fraction, outlet.T]] == approx([0.3, 372.8], rel=1e-3)


def test_a_splitter_takes_a_flow_in_place_of_a_fraction():
    splitter = Splitter(outlets=2)
    plant = line(model(Ideal, *AROMATICS), feed=Feed(flow=[4, 2], T=300, P=1e5), splitter=splitter)
    splitter.outlets[0].flow["toluene"].fix(0.5)
    assert plant.simulate()[splitter.outlets[1].flow] == approx([3, 1.5])


def test_a_heaters_pressure_replaces_its_pressure_drop():
    feed, heater = Feed(flow=[1, 1], T=300, P="3 bar"), Heater(T="120 degC", P="1 bar")
    result = line(model(Ideal, *AROMATICS), feed=feed, heater=heater).simulate()
    assert result[[heater.pressure_drop, heater.outlet.T]] == approx([2e5, 393.15])


@pytest.mark.parametrize(
    "flows",
    [
        {"flow": {"water": "3600 kg/h", "ethanol": "36 kmol/h"}},
        {"flow": ["1 kg/s", 10]},
        {"mass_flow": {"water": 1, "ethanol": f"{10 * ETHANOL * 3.6} t/h"}},
        {"total": 1 / WATER + 10, "z": {"water": 1 / WATER, "ethanol": 10}},
        {"total_mass": 1 + 10 * ETHANOL, "z": [1 / WATER, 10]},
        {"total_mass": f"{1 + 10 * ETHANOL} kg/s", "mass_fractions": [1, 10 * ETHANOL]},
        {"total": 1 / WATER + 10, "mass_fractions": [1, 10 * ETHANOL]},
    ],
)
def test_a_feed_by_mass_or_by_fractions(flows):
    feed = Feed(**flows, T=300, P=1e5)
    plant = line(model(Ideal, "water", "ethanol"), feed=feed)
    result = plant.simulate()
    assert result[feed.flow] == approx([1 / WATER, 10])
    assert result["feed.outlet.mass_flow"] == approx([1, 10 * ETHANOL])
    assert result["feed.outlet.mass_fractions[water]"] == approx(1 / (1 + 10 * ETHANOL))


def test_one_flow_by_mass_with_no_property_model():
    plant = Flowsheet(components=["water", "ethanol"])
    feed = plant.add("feed", Feed(flow=0))
    feed.flow["ethanol"].fix("2 kg/s")
    assert feed.flow.value == approx([0, 2 / ETHANOL])
    assert feed.outlet.mass_flow.value == approx([0, 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Feed(P="3 kg"), "Feed.outlet.P.*cannot be converted"),
        (lambda: Feed(flow={"water": "3 K"}), "flow.*cannot be converted to 'mol/s'"),
        (lambda: Feed(flow=[1], mass_flow=[1]), "one of flow, mass_flow"),
        (lambda: Feed(temperature=300), "no variable 'temperature'"),
        (lambda: Mixer(inlets=0), "at least 1"),
        (lambda: Mixer(inlets=2.5), "number of inlets"),
        (lambda: Splitter(fractions=0.2), "one for each outlet"),
        (lambda: Splitter(fractions=[0.2, 0.3]), "sum to 0.5"),
        (lambda: Splitter(fractions=[0.8, 0.3, None]), "sum to 1.1"),
        (lambda: Splitter(fractions=[-0.1, None]), "from 0 to 1"),
    ],
)
def test_wrong_arguments_say_what_to_write(make, message):
    with pytest.raises(ModelError, match=message):
        make()
