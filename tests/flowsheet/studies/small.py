"""Plants for the studies' tests, with answers in closed form."""

from flowsheet import Eq, Flowsheet, Unit, Var
from tests.flowsheet.plants import plant_of


class Root(Unit):
    """x = √a and y = x + b. There is no solution for a < 0."""

    a = Var(fixed=4.0, upper=1000)
    b = Var("K", fixed=0.0)
    x = Var(start=1.0, lower=0.0)
    y = Var()

    def equations(self):
        yield "root", Eq(self.x**2, self.a)
        yield "sum", Eq(self.y, self.x + self.b)


def root(kind=Root):
    return plant_of(kind())


def watched(action):
    """A `root` plant that calls `action` with `a` at each solution."""

    class Watched(Root):
        def verify(self):
            action(self.a.value)

    return root(Watched)


def variables(**declarations):
    """A plant with no units, and its variables."""
    plant = Flowsheet()
    return plant, *(plant.add(name, each) for name, each in declarations.items())


def nearest_point():
    """The point of x + y ≤ limit that is nearest to (p, 1)."""
    plant, x, y, p, limit = variables(x=Var(), y=Var(), p=Var(fixed=3), limit=Var(fixed=2))
    x.free()
    y.free()
    plant.constrain(x + y <= limit, name="sum")
    plant.minimize((x - p) ** 2 + (y - 1) ** 2)
    return plant


def state_of(plant):
    plant._system()
    return plant._state.table.tolist()
