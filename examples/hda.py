"""Hydrodealkylation of toluene to benzene, at the least cost a year of heating and cooling.

A cold flash returns the gas to the reactor, less a purge, and a second flash enriches the benzene.
The data are those of the IDAES project's HDA tutorial. `case="base"` is its first simulation.
"""

from flowsheet import Flowsheet, ModelError
from flowsheet.thermo import Component, Correlation, Ideal
from units import Compressor, Feed, Flash, Heater, Mixer, Splitter, StoichiometricReactor

HEAT_OF_REACTION = -108e3  # J/mol, from liquid toluene to liquid benzene
YEAR = 8760 * 3600


def series(*coefficients):
    return lambda T: sum(c * T**power for power, c in enumerate(coefficients))


def gas(name, formula, cp):
    return Component(name, formula=formula, cp=series(*cp), Hf=0, condensable=False)


def aromatic(name, formula, liquid_Hf, hvap, antoine, cp, liquid_cp, density):
    (A, B, C), (r1, r2, Tc, r4) = antoine, density
    return Component(
        name, formula=formula, Hf=liquid_Hf + hvap, hvap=hvap,
        psat=lambda T: 1e5 * 10 ** (A - B / (T + C)), cp=series(*cp), liquid_cp=series(*liquid_cp),
        liquid_density=Correlation(lambda T: 1e3 * r1 / r2 ** (1 + (1 - T / Tc) ** r4), Tmax=550),
    )  # fmt: skip


COMPONENTS = [
    aromatic("benzene", "C6H6", HEAT_OF_REACTION, 33870, antoine=(4.202, 1322, -38.56),
             cp=(-33.92, 0.4739, -3.017e-4, 7.130e-8), liquid_cp=(129, -0.170, 6.48e-4),
             density=(1.0162, 0.2655, 562.16, 0.28212)),
    aromatic("toluene", "C7H8", 0, 38262, antoine=(4.216, 1435, -43.33),
             cp=(-24.35, 0.5125, -2.765e-4, 4.911e-8), liquid_cp=(140, -0.152, 6.95e-4),
             density=(0.8488, 0.26655, 591.8, 0.2878)),
    gas("hydrogen", "H2", cp=(27.14, 9.274e-3, -1.381e-5, 7.645e-9)),
    gas("methane", "CH4", cp=(19.25, 5.213e-2, 1.197e-5, -1.132e-8)),
]  # fmt: skip


def build(case="optimum"):
    if case not in ("base", "optimum"):
        raise ModelError(f"case is 'base' or 'optimum', not {case!r}.")
    plant = Flowsheet(thermo=Ideal(COMPONENTS, pressure_enthalpy=True))
    toluene = plant.add("toluene", Feed(flow=[2e-5, 0.30001, 0, 0], T=303.2, P=3.5e5))
    hydrogen = plant.add("hydrogen", Feed(flow=[2e-5, 2e-5, 0.30001, 0.02001], T=303.2, P=3.5e5))
    mixer = plant.add("M101", Mixer(inlets=3))
    heater = plant.add("H101", Heater(T=600))
    reaction = "toluene + hydrogen -> benzene + methane"
    reactor = plant.add("R101", StoichiometricReactor(reaction, conversion=0.75, duty=0))
    cold = plant.add("F101", Flash(T=325, pressure_drop=0))
    purge = plant.add("S101", Splitter(fractions=[0.2, None]))
    compressor = plant.add("C101", Compressor(P=3.5e5))
    enricher = plant.add("F102", Flash(T=375, P=1.5e5))

    plant.connect(toluene.outlet, mixer.inlets[0])
    plant.connect(hydrogen.outlet, mixer.inlets[1])
    plant.connect(mixer.outlet, heater.inlet)
    plant.connect(heater.outlet, reactor.inlet)
    plant.connect(reactor.outlet, cold.inlet)
    plant.connect(cold.vapor, purge.inlet)
    plant.connect(purge.outlets[1], compressor.inlet)
    plant.connect(compressor.outlet, mixer.inlets[2])
    plant.connect(cold.liquid, enricher.inlet)

    heating = 2.2e-7 * heater.duty + 1.9e-7 * enricher.duty  # $/s
    plant.minimize(YEAR * (heating - 0.212e-7 * (cold.duty + reactor.duty)))
    if case == "optimum":
        reactor.duty.unfix()
        reactor.T.fix(600)
        heater.T.free(500, 600)
        cold.T.free(298, 450)
        enricher.T.free(298, 450)
        enricher.P.free(1.05e5, 1.1e5)
        lost, made = cold.vapor.flow["benzene"], reactor.outlet.flow["benzene"]
        plant.constrain(lost / made <= 0.2, name="benzene loss")
        plant.constrain(enricher.vapor.flow["benzene"] >= 0.15, name="production")
        plant.constrain(enricher.vapor.z["benzene"] >= 0.8, name="purity")
    return plant
