"""A depropaniser for natural-gas liquids, run with the least energy, in MW of reboiler steam.

Waste heat, worth a third as much as steam, may boil part of the feed. A lower pressure eases the
split, until cooling water can no longer condense the distillate.
"""

from flowsheet import Flowsheet, convert
from flowsheet.thermo import PengRobinson
from units import Column, Feed, Heater

FEED = {  # mol/s
    "ethane": 1,
    "propane": 44,
    "isobutane": 12,
    "n-butane": 22,
    "isopentane": 7,
    "n-pentane": 8,
    "n-hexane": 6,
}
WASTE_HEAT_VALUE = 1 / 3


def build(stages=40):
    plant = Flowsheet(thermo=PengRobinson(list(FEED)))
    feed = plant.add("feed", Feed(flow=FEED, T="40 degC", P="21 bar"))
    preheater = plant.add("preheater", Heater(duty="0.5 MW"))
    column = plant.add(
        "column",
        Column(
            stages,
            feeds=stages // 2,
            efficiency=0.8,
            P="19 bar",
            pressure_drop="0.3 bar",
            reflux_ratio=3,
            distillate_to_feed=0.44,
        ),
    )
    plant.connect(feed.outlet, preheater.inlet)
    plant.connect(preheater.outlet, column.inlet)

    preheater.duty.free(0, "2 MW")
    column.reflux_ratio.free(0.5, 10)
    column.distillate_to_feed.free(0.3, 0.6)
    column.P.free("10 bar", "20 bar")
    top, bottom = column.distillate, column.bottoms
    plant.constrain(top.z["isobutane"] + top.z["n-butane"] <= 0.02, name="butanes overhead")
    plant.constrain(bottom.z["propane"] <= 0.01, name="propane in bottoms")
    plant.constrain(column.top_T >= convert("45 degC", "K"), name="cooling water")
    plant.minimize((column.reboiler_duty + WASTE_HEAT_VALUE * preheater.duty) / 1e6)
    return plant
