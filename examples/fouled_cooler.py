"""Finds a toluene cooler's conductance, and how it grows with the flow, from its temperatures.

    flowsheet estimate examples/fouled_cooler.py examples/fouled_cooler.csv \\
        --fit rated_UA --fit exponent --deviation "0.2 K" --plot parity.png

The readings are synthetic: this model at 5,200 W/K and an exponent of 0.6, with random errors of
0.2 K on the two outlet temperatures. The parameters start at the data sheet's clean values.
"""

from flowsheet import Eq, Flowsheet, Var
from flowsheet.thermo import Ideal
from units import Feed, HeatExchanger

RATED_FLOW = 30.0  # mol/s


def build(rated_UA=8000.0, exponent=0.8):
    plant = Flowsheet(thermo=Ideal(["toluene", "water"]))
    oil = plant.add("oil", Feed(flow={"toluene": RATED_FLOW}, T="95 degC", P="4 bar"))
    water = plant.add("water", Feed(flow={"water": 200}, T="20 degC", P="3 bar"))
    cooler = plant.add("cooler", HeatExchanger())
    plant.connect(oil.outlet, cooler.hot_inlet)
    plant.connect(water.outlet, cooler.cold_inlet)

    rated_UA = plant.add("rated_UA", Var("W/K", fixed=rated_UA, lower=0))
    exponent = plant.add("exponent", Var(fixed=exponent))
    load = oil.outlet.total / RATED_FLOW
    plant.constrain(Eq(cooler.UA, rated_UA * load**exponent), name="conductance")
    return plant
