"""Multistart: Haverly's pooling problem (ACM SIGMAP Bulletin 25, 1978), which has local optima.

Crudes A and B can only be stored together, in a pool. Crude C goes round it. Two blenders make
products X and Y, each with a limit on sulphur, in per cent. The best profits of the three cases
are 400, 600 and 750. Run this file to see every optimum of each.
"""

from flowsheet import Eq, Flowsheet, Inlet, ModelError, Outlet, Stream, Unit, Var

CASES = {1: (16, 100), 2: (16, 600), 3: (13, 100)}  # the price of B, and the demand for X


class Oil(Stream):
    flow = Var(start=50, lower=0, upper=800)
    sulphur = Var()


class Tank(Unit):
    """Holds oil of one quality, and sends it to both blenders."""

    to_X = Outlet(Oil)
    to_Y = Outlet(Oil)
    total = Var(start=100, lower=0, upper=800)
    sulphur = Var(start=2)

    def equations(self):
        yield "mass", Eq(self.total, self.to_X.flow + self.to_Y.flow)
        yield "quality X", Eq(self.to_X.sulphur, self.sulphur)
        yield "quality Y", Eq(self.to_Y.sulphur, self.sulphur)


class Pool(Tank):
    A = Var(start=50, lower=0, upper=800)
    B = Var(start=50, lower=0, upper=800)

    def equations(self):
        yield from super().equations()
        yield "crudes", Eq(self.total, self.A + self.B)
        yield "sulphur", Eq(self.sulphur * self.total, 3 * self.A + self.B)


class Blender(Unit):
    pooled = Inlet(Oil)
    direct = Inlet(Oil)
    product = Var(start=100, lower=0)
    most_sulphur = Var()

    def equations(self):
        oils = self.pooled, self.direct
        sulphur = sum(oil.flow * oil.sulphur for oil in oils)
        yield "mass", Eq(self.product, sum(oil.flow for oil in oils))
        yield "sulphur", sulphur <= self.most_sulphur * self.product


def build(case=1):
    if case not in CASES:
        raise ModelError(f"case is 1, 2 or 3, not {case!r}.")
    price_B, demand_X = CASES[case]
    plant = Flowsheet()
    pool, C = plant.add("pool", Pool()), plant.add("C", Tank(sulphur=2))
    X, Y = plant.add("X", Blender(most_sulphur=2.5)), plant.add("Y", Blender(most_sulphur=1.5))
    plant.connect(pool.to_X, X.pooled)
    plant.connect(pool.to_Y, Y.pooled)
    plant.connect(C.to_X, X.direct)
    plant.connect(C.to_Y, Y.direct)

    pool.sulphur.free(1, 3)
    for oil in (pool.to_X, pool.to_Y, C.to_X, C.to_Y):
        oil.flow.free()
    X.product.bound(upper=demand_X)
    Y.product.bound(upper=200)
    plant.maximize(9 * X.product + 15 * Y.product - 6 * pool.A - price_B * pool.B - 10 * C.total)
    return plant


if __name__ == "__main__":
    for case in CASES:
        for optimum in build(case).multistart(20):
            profit, sulphur = optimum.objective, optimum["pool.sulphur"]
            print(f"case {case}: profit {profit:.0f}, with {sulphur:.2f} % sulphur in the pool")
