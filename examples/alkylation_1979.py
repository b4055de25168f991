"""The alkylation plant as Berna, Locke and Westerberg (1979) solved it, from their own start.

Their form is scaled by hand, has no division, and writes each inequality with a slack. Its 19
variables and 12 equations are here shared among three units. φ is minus the profit in 1000 $/day.
To repeat the paper's run: build().optimize(hessian="bfgs", startup=False).
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var


class Flows(Stream):
    x1 = Var(start=1.745, lower=0, upper=2)  # olefin
    x2 = Var(start=1.2, lower=0, upper=1.6)  # isobutane recycle
    x3 = Var(start=1.1, lower=0, upper=1.2)  # acid
    x4 = Var(start=3.048, lower=0, upper=5)  # alkylate
    x5 = Var(start=1.974, lower=0, upper=2)  # isobutane make-up


class Conditions(Stream):
    x6 = Var(start=0.892, lower=0.85, upper=0.93)  # acid strength
    x8 = Var(start=8, lower=3, upper=12)  # isobutane to olefin
    x9 = Var(start=3.6, lower=1.2, upper=4)  # acid dilution


class Product(Stream):
    x7 = Var(start=0.928, lower=0.9, upper=0.95)  # octane number


class Balances(Unit):
    flows = Outlet(Flows)
    conditions = Outlet(Conditions)

    def equations(self):
        f, c = self.flows, self.conditions
        yield "volume", Eq(1.22 * f.x4, f.x1 + f.x5)
        yield "acid", Eq(0.98 * f.x3, c.x6 * (f.x4 * c.x9 / 100 + f.x3))
        yield "ratio", Eq(10 * f.x2 + f.x5, f.x1 * c.x8)


class Reactor(Unit):
    flows = Inlet(Flows)
    conditions = Inlet(Conditions)
    product = Outlet(Product)
    x10 = Var(start=1.45, lower=1.45, upper=1.62)  # F-4 performance number
    slack = Var(start=0, lower=0, per=8)

    def equations(self):
        f, c, x7, slacks = self.flows, self.conditions, self.product.x7, iter(self.slack)
        octane = 0.8635 + (1.098 * c.x8 - 0.038 * c.x8**2) / 100 + 0.325 * (c.x6 - 0.89)
        for name, regression, actual, band in (
            ("yield", f.x1 * (1.12 + 0.13167 * c.x8 - 0.0067 * c.x8**2), f.x4, 0.99),
            ("octane", octane, x7, 0.99),
            ("dilution", 35.82 - 22.2 * self.x10, c.x9, 0.9),
            ("performance", 3 * x7 - 1.33, self.x10, 0.99),
        ):
            yield f"{name} low", Eq(regression - band * actual, next(slacks))
            yield f"{name} high", Eq(actual / band - regression, next(slacks))


class Accounts(Unit):
    product = Inlet(Product)
    phi = Var(start=-0.9)

    def __init__(self, flows):
        super().__init__()
        self.flows = flows

    def equations(self):
        f = self.flows
        costs = 5.04 * f.x1 + 0.35 * f.x2 + f.x3 + 3.36 * f.x5
        yield "loss", Eq(self.phi, costs - 6.3 * f.x4 * self.product.x7)


def build():
    plant = Flowsheet()
    balances = plant.add("balances", Balances())
    reactor = plant.add("reactor", Reactor())
    accounts = plant.add("accounts", Accounts(balances.flows))
    plant.connect(balances.flows, reactor.flows)
    plant.connect(balances.conditions, reactor.conditions)
    plant.connect(reactor.product, accounts.product)

    f = balances.flows
    for decision in (
        f.x1,
        f.x2,
        f.x3,
        f.x5,
        reactor.product.x7,
        reactor.conditions.x9,
        reactor.x10,
    ):
        decision.free()
    plant.minimize(accounts.phi)
    return plant
