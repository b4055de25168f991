"""Sensitivities: how the best duty of a vaporiser, and its profit, follow the price of steam.

More heat boils more of the feed, but the vapour is paid for by its purity, which falls. Run this
file to see the derivatives of the optimum, which take no further solve.
"""

from flowsheet import Flowsheet, Var
from flowsheet.thermo import Ideal
from units import Feed, Flash, Heater


def build(steam_price=10.0):
    plant = Flowsheet(thermo=Ideal(["benzene", "toluene"]))
    feed = plant.add("feed", Feed(flow={"benzene": 10, "toluene": 10}, T=300, P="1 atm"))
    heater = plant.add("heater", Heater(duty="400 kW"))
    drum = plant.add("drum", Flash(duty=0, pressure_drop=0))
    plant.connect(feed.outlet, heater.inlet)
    plant.connect(heater.outlet, drum.inlet)

    steam = plant.add("steam_price", Var("USD/GJ", fixed=steam_price))
    heater.duty.free("250 kW", "800 kW")
    vapor_price = 0.02 * (drum.vapor.z["benzene"] - 0.5)  # $/mol
    plant.maximize(3600 * (vapor_price * drum.vapor.total - 1e-9 * steam * heater.duty))  # $/h
    return plant


if __name__ == "__main__":
    result = build().optimize()
    outputs = ["objective", "heater.duty", "drum.vapor.z[benzene]"]
    inputs = ["steam_price", "feed.T"]
    for output, slopes in zip(outputs, result.sensitivity(outputs, inputs), strict=True):
        for name, slope in zip(inputs, slopes, strict=True):
            print(f"d({output}) / d({name}) = {slope:.4g}")
