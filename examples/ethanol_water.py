"""A beer is distilled almost to the ethanol–water azeotrope with the least steam, in MW.

The bottoms preheat the feed. A vacuum moves the azeotrope towards ethanol and so saves reflux,
until cooling water can no longer condense the distillate.
"""

from flowsheet import Flowsheet, convert
from flowsheet.thermo import NRTL
from units import Column, Feed, HeatExchanger


def build(purity=0.87, stages=45):
    plant = Flowsheet(thermo=NRTL(["ethanol", "water"]))
    beer = plant.add("beer", Feed(flow={"ethanol": 6, "water": 94}, T="25 degC", P="2 bar"))
    preheater = plant.add("preheater", HeatExchanger(approach=10))
    column = plant.add(
        "column",
        Column(
            stages,
            feeds=3 * stages // 4,
            P="1 atm",
            pressure_drop="0.15 bar",
            reflux_ratio=3,
            distillate_rate=7,
        ),
    )
    plant.connect(beer.outlet, preheater.cold_inlet)
    plant.connect(preheater.cold_outlet, column.inlet)
    plant.connect(column.bottoms, preheater.hot_inlet)

    column.reflux_ratio.free(0.5, 30)
    column.distillate_rate.free(5, 10)
    column.P.free("0.1 bar", "1.5 bar")
    plant.constrain(column.distillate.z["ethanol"] >= purity, name="purity")
    plant.constrain(column.bottoms.z["ethanol"] <= 2e-4, name="loss")
    plant.constrain(column.top_T >= convert("45 degC", "K"), name="cooling water")
    plant.minimize(column.reboiler_duty / 1e6)
    return plant
