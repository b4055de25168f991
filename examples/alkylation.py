"""An alkylation plant: mixer, reactor and fractionator, with an isobutane recycle.

After Bracken and McCormick (1968), problem 114 of Hock and Schittkowski. The reactor is described
by four regressions, each of which need hold only within a band. The profit is in $/day.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var


class Isobutane(Stream):
    flow = Var("oil_bbl/day", start=12000, lower=0)


class Alkylate(Stream):
    flow = Var("oil_bbl/day", start=3048, lower=0)
    octane = Var(start=92.8, lower=0)


class Effluent(Stream):
    isobutane = Var("oil_bbl/day", start=12000, lower=0)
    alkylate = Var("oil_bbl/day", start=3048, lower=1e-5, upper=5000)
    octane = Var(start=92.8, lower=90, upper=95)


class Mixer(Unit):
    recycle = Inlet(Isobutane)
    outlet = Outlet(Isobutane)
    makeup = Var("oil_bbl/day", start=1974)

    def equations(self):
        yield "volume", Eq(self.outlet.flow, self.recycle.flow + self.makeup)


class Reactor(Unit):
    inlet = Inlet(Isobutane)
    outlet = Outlet(Effluent)
    olefin = Var("oil_bbl/day", start=1745)
    acid = Var("klb/day", start=110)
    acid_strength = Var("%", start=89.2, lower=85, upper=93)
    ratio = Var(start=8, lower=3, upper=12)  # isobutane to olefin
    dilution = Var(start=3.6)
    performance = Var(start=145)  # the F-4 number

    def equations(self):
        out, ratio = self.outlet, self.ratio
        yield "ratio", Eq(ratio * self.olefin, self.inlet.flow)
        yield "volume", Eq(out.isobutane, self.inlet.flow + self.olefin - 1.22 * out.alkylate)
        spent = out.alkylate * self.dilution + 1000 * self.acid
        yield "acid balance", Eq(self.acid_strength * spent, 98000 * self.acid)

        made = self.olefin * (1.12 + 0.13167 * ratio - 0.00667 * ratio**2)
        octane = 86.35 + 1.098 * ratio - 0.038 * ratio**2 + 0.325 * (self.acid_strength - 89)
        for name, regression, actual, band in (
            ("yield", made, out.alkylate, 0.99),
            ("octane", octane, out.octane, 0.99),
            ("dilution", 35.82 - 0.222 * self.performance, self.dilution, 0.9),
            ("performance", 3 * out.octane - 133, self.performance, 0.99),
        ):
            yield f"{name} low", regression >= band * actual
            yield f"{name} high", regression <= actual / band


class Fractionator(Unit):
    inlet = Inlet(Effluent)
    top = Outlet(Isobutane)
    product = Outlet(Alkylate)

    def equations(self):
        yield "isobutane", Eq(self.top.flow, self.inlet.isobutane)
        yield "alkylate", Eq(self.product.flow, self.inlet.alkylate)
        yield "octane", Eq(self.product.octane, self.inlet.octane)


def build():
    plant = Flowsheet()
    mixer = plant.add("mixer", Mixer())
    reactor = plant.add("reactor", Reactor())
    fractionator = plant.add("fractionator", Fractionator())
    plant.connect(mixer.outlet, reactor.inlet)
    plant.connect(reactor.outlet, fractionator.inlet)
    plant.connect(fractionator.top, mixer.recycle)

    recycle, product = fractionator.top, fractionator.product
    reactor.olefin.free(1e-5, 2000)
    recycle.flow.free(1e-5, 16000)
    reactor.acid.free(1e-5, 120)
    mixer.makeup.free(1e-5, 2000)
    reactor.outlet.octane.free()
    reactor.dilution.free(1.2, 4)
    reactor.performance.free(145, 162)

    costs = 5.04 * reactor.olefin + 0.035 * recycle.flow + 10 * reactor.acid + 3.36 * mixer.makeup
    plant.maximize(0.063 * product.flow * product.octane - costs)
    return plant
