"""Cavett's problem: a well stream of 16 components is separated in four drums with three recycles.

    feed + R1 + R2 -> FL2    vapour -> FL1           liquid -> FL3
                      FL1    vapour is the gas       liquid = R1
    FL2 liquid + R3 -> FL3   vapour = R2             liquid -> FL4
                      FL4    vapour = R3             liquid is the oil

`simulate` solves it at the pressures of `case`. Case B, as in Rosen (CACHE News, 2005), recycles
three times its feed. `optimize` chooses the four pressures for the best recovery of butanes and
heavier, in per cent, with a limit on the oil's light ends and on the recycles.
"""

from flowsheet import Flowsheet, ModelError, convert
from flowsheet.thermo import PengRobinson
from units import Feed, Flash, Mixer, Product

FEED = {  # lbmol/h
    "nitrogen": 358.2,
    "carbon dioxide": 4965.6,
    "hydrogen sulfide": 339.4,
    "methane": 2995.5,
    "ethane": 2395.5,
    "propane": 2291.0,
    "isobutane": 604.1,
    "n-butane": 1539.9,
    "isopentane": 790.4,
    "n-pentane": 1129.9,
    "n-hexane": 1764.7,
    "n-heptane": 2606.7,
    "n-octane": 1844.5,
    "n-nonane": 1669.0,
    "n-decane": 831.7,
    "n-undecane": 1214.5,
}
TEMPERATURES = 100, 120, 96, 85  # degF
PRESSURES = {"A": (814.7, 284.7, 63.7, 27.7), "B": (800, 270, 49, 13)}  # psia
PRESSURE_LIMITS = (400, 900), (150, 400), (35, 120), (15, 35)


def build(case="A"):
    if case not in PRESSURES:
        raise ModelError(f"case is 'A' or 'B', not {case!r}.")
    plant = Flowsheet(thermo=PengRobinson(list(FEED), kij=0))
    conditions = [
        {"T": f"{T} degF", "P": f"{P} psia"}
        for T, P in zip(TEMPERATURES, PRESSURES[case], strict=True)
    ]
    flows = {name: f"{flow} lbmol/h" for name, flow in FEED.items()}
    feed = plant.add("feed", Feed(flow=flows, **conditions[1]))
    drums = [plant.add(f"FL{i}", Flash(**each)) for i, each in enumerate(conditions, 1)]
    FL1, FL2, FL3, FL4 = drums
    M2, M3 = plant.add("M2", Mixer(inlets=3)), plant.add("M3", Mixer())
    gas, oil = plant.add("gas", Product()), plant.add("oil", Product())
    for source, destination in [
        *zip([feed.outlet, FL1.liquid, FL3.vapor], M2.inlets, strict=True),
        *zip([FL2.liquid, FL4.vapor], M3.inlets, strict=True),
        (M2.outlet, FL2.inlet),
        (M3.outlet, FL3.inlet),
        (FL2.vapor, FL1.inlet),
        (FL3.liquid, FL4.inlet),
        (FL1.vapor, gas.inlet),
        (FL4.liquid, oil.inlet),
    ]:
        plant.connect(source, destination)

    for drum, (lower, upper), P in zip(drums, PRESSURE_LIMITS, PRESSURES[case], strict=True):
        drum.P.free(f"{min(lower, P)} psia", f"{upper} psia")
    light_ends = oil.inlet.z["methane"] + oil.inlet.z["ethane"]
    recycled = FL1.liquid.total + FL3.vapor.total + FL4.vapor.total
    plant.constrain(light_ends <= 0.005, name="light ends")
    plant.constrain(recycled <= convert("20000 lbmol/h", "mol/s"), name="recycle")
    heavy = slice(list(FEED).index("isobutane"), None)
    plant.maximize(100 * oil.inlet.flow[heavy].sum() / feed.flow[heavy].sum())
    return plant
