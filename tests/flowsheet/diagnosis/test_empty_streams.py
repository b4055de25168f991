from flowsheet import Flowsheet
from flowsheet.thermo import Ideal
from units import Feed, Heater


def test_a_duty_on_an_empty_stream_is_named_once():
    plant = Flowsheet(thermo=Ideal(["benzene", "toluene"]))
    feed = plant.add("feed", Feed(flow=0, T=300, P=101325))
    heater = plant.add("heater", Heater(duty=100))
    plant.connect(feed.outlet, heater.inlet)
    message = plant.simulate(check=False).message
    assert message.count("no flow reaches it") == 1 and "heater.outlet: no flow" in message
