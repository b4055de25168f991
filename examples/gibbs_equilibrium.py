"""Hydrazine burns in oxygen at 3500 K and 750 psi, to the mixture of least Gibbs energy.

After White, Johnson and Dantzig, J. Chem. Phys. 28 (1958). Here the optimiser finds the
equilibrium, with no decisions declared. To put one inside a plant, use `units.GibbsReactor`.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var, log

# Each species' atoms of H, N and O, and its standard Gibbs energy over RT plus ln(P/atm).
SPECIES = {
    "H": ((1, 0, 0), -6.089),
    "H2": ((2, 0, 0), -17.164),
    "H2O": ((2, 0, 1), -34.054),
    "N": ((0, 1, 0), -5.914),
    "N2": ((0, 2, 0), -24.721),
    "NH": ((1, 1, 0), -14.986),
    "NO": ((0, 1, 1), -24.100),
    "O": ((0, 0, 1), -10.708),
    "O2": ((0, 0, 2), -26.662),
    "OH": ((1, 0, 1), -22.179),
}
ATOMS, POTENTIALS = zip(*SPECIES.values(), strict=True)


class Atoms(Stream):
    amount = Var("mol", per=3)


class FeedMixer(Unit):
    outlet = Outlet(Atoms)
    hydrazine = Var("mol")
    oxygen = Var("mol")

    def equations(self):
        atoms = [4 * self.hydrazine, 2 * self.hydrazine, 2 * self.oxygen]
        yield "atoms", Eq(self.outlet.amount, atoms)


class Reactor(Unit):
    inlet = Inlet(Atoms)
    amount = Var("mol", start=0.1, lower=1e-6, per="component")

    def equations(self):
        held = [self.amount @ counts for counts in zip(*ATOMS, strict=True)]
        yield "atoms", Eq(held, self.inlet.amount)


def build(hydrazine=0.5, oxygen=0.5):
    plant = Flowsheet(components=list(SPECIES))
    mixer = plant.add("mixer", FeedMixer(hydrazine=hydrazine, oxygen=oxygen))
    reactor = plant.add("reactor", Reactor())
    plant.connect(mixer.outlet, reactor.inlet)
    n = reactor.amount
    plant.minimize(n @ (POTENTIALS + log(n / n.sum())))  # G/RT, mol
    return plant
