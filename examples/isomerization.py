"""Pentane is isomerised under hydrogen, at the greatest profit in $/h.

    pentanes -> splitter column, whose distillate is the isopentane
    its bottoms + hydrogen -> exchanger -> furnace -> reactor -> exchanger -> cooler -> drum
    drum gas -> compressor -> purge -> back to the exchanger
    drum liquid -> stabiliser, whose bottoms go back to the splitter column

A hotter reactor is faster, but has a worse equilibrium and cracks more pentane to gas. The rate
constants and prices are illustrative.
"""

from flowsheet import Flowsheet, exp
from flowsheet.thermo import PengRobinson
from units import (
    PFR,
    Column,
    Compressor,
    Feed,
    Flash,
    Heater,
    HeatExchanger,
    Mixer,
    Pump,
    Splitter,
    Valve,
)

COMPONENTS = ["hydrogen", "ethane", "propane", "isopentane", "pentane"]
REACTIONS = ["pentane -> isopentane", "pentane + hydrogen -> ethane + propane"]
PRODUCT, PENTANES, HYDROGEN = 0.058, 0.045, 0.004  # $/mol
STEAM, FUEL, POWER = 8e-9, 10e-9, 25e-9  # $/J
CATALYST, SURFACE = 0.3, 2e-4  # $/h for each m³, and for each W/K


def rates(at):
    """mol/(m³ s)."""
    pressure = at.partial_pressure / 20e5
    normal, hotter, K = pressure["pentane"], 1 / 520 - 1 / at.T, exp(930 / at.T - 1.07)
    return [
        12 * exp(12000 * hotter) * (normal - pressure["isopentane"] / K),
        0.1 * exp(24000 * hotter) * normal * pressure["hydrogen"],
    ]


def build():
    plant = Flowsheet(thermo=PengRobinson(COMPONENTS))
    add = plant.add
    pentanes = add("pentanes", Feed(flow={"isopentane": 12, "pentane": 18}, T=320, P="4 bar"))
    hydrogen = add("hydrogen", Feed(flow={"hydrogen": 2}, T=310, P="22 bar"))
    splitter = add(
        "splitter",
        Column(
            50,
            feeds=[28, 20],
            P="2 bar",
            pressure_drop="0.4 bar",
            reflux_ratio=10,
            bottoms_purity={"isopentane": 0.1},
        ),
    )
    pump = add("pump", Pump(P="22 bar", efficiency=0.7))
    mixer = add("mixer", Mixer(inlets=3))
    exchanger = add("exchanger", HeatExchanger(UA="25 kW/K"))
    furnace = add("furnace", Heater(T=505, pressure_drop="1 bar"))
    reactor = add(
        "reactor", PFR(REACTIONS, rates, elements=6, volume=20, duty=0, pressure_drop="1 bar")
    )
    cooler = add("cooler", Heater(T=315, pressure_drop="0.5 bar"))
    drum = add("drum", Flash(duty=0, pressure_drop=0))
    purge = add("purge", Splitter(fractions=[0.03, None]))
    compressor = add("compressor", Compressor(P="22 bar", efficiency=0.75))
    valve = add("valve", Valve(P="13 bar"))
    stabilizer = add(
        "stabilizer",
        Column(14, feeds=5, condenser="partial", P="12 bar", top_T=320, boilup_ratio=1),
    )
    for source, destination in [
        (pentanes.outlet, splitter.inlets[0]),
        (splitter.bottoms, pump.inlet),
        *zip([pump.outlet, hydrogen.outlet, purge.outlets[1]], mixer.inlets, strict=True),
        (mixer.outlet, exchanger.cold_inlet),
        (exchanger.cold_outlet, furnace.inlet),
        (furnace.outlet, reactor.inlet),
        (reactor.outlet, exchanger.hot_inlet),
        (exchanger.hot_outlet, cooler.inlet),
        (cooler.outlet, drum.inlet),
        (drum.vapor, compressor.inlet),
        (compressor.outlet, purge.inlet),
        (drum.liquid, valve.inlet),
        (valve.outlet, stabilizer.inlet),
        (stabilizer.bottoms, splitter.inlets[1]),
    ]:
        plant.connect(source, destination)

    hydrogen.flow["hydrogen"].free(0.2, 5)
    purge.fractions[0].free(0.02, 0.3)
    exchanger.UA.free("5 kW/K", "100 kW/K")
    furnace.T.free(470, 560)
    reactor.volume.free(5, 80)
    cooler.T.free(308, 340)
    splitter.reflux_ratio.free(4, 25)
    splitter.bottoms_purity["isopentane"].free(0.01, 0.4)
    stabilizer.top_T.free(308, 360)

    product, charge = splitter.distillate, reactor.inlet.flow
    plant.constrain(product.z["isopentane"] >= 0.95, name="purity")
    plant.constrain(charge["hydrogen"] >= charge["pentane"] + charge["isopentane"], name="coking")
    margin = PRODUCT * product.total - PENTANES * pentanes.outlet.total
    margin -= HYDROGEN * hydrogen.outlet.total
    energy = STEAM * (splitter.reboiler_duty + stabilizer.reboiler_duty) + FUEL * furnace.duty
    energy += POWER * (pump.power + compressor.power)
    plant.maximize(3600 * (margin - energy) - CATALYST * reactor.volume - SURFACE * exchanger.UA)
    return plant
