"""Units of measure, awkward names, precision, and Python where symbols were meant."""

import math

import pytest

from flowsheet import Eq, Flowsheet, ModelError, Unit, Var, sqrt
from tests.flowsheet.diagnosis.plants import Heater, Source, algebra, chain


def test_units_of_measure():
    feed = Source(T="80 degC", P="3 bar", F="36 kmol/h")
    assert (feed.T.value, feed.P.value, feed.F.value) == pytest.approx((353.15, 3e5, 10))


def test_a_mass_is_no_pressure():
    plant = chain(Heater())
    with pytest.raises(ModelError) as caught:
        plant["heater.pressure_drop"].fix("3 kg")
    assert all(word in str(caught.value) for word in ("heater.pressure_drop", "kg", "Pa"))
    assert plant["heater.pressure_drop"].value == 0


def test_a_temperature_difference_has_no_offset():
    approach = Flowsheet().add("approach", Var("delta_degC"))
    approach.fix("10 degC")
    assert approach.value == pytest.approx(10)


@pytest.mark.parametrize(
    "names", [("x0", "x1"), ("x1", "x0"), ("exp", "numpy"), ("E", "I"), ("gamma", "lambda")]
)
def test_variables_named_like_code(names):
    def relations(unit):
        a, b = (getattr(unit, name) for name in names)
        return {"y": Eq(unit.y, (a + b) ** 2 + a * (a + b))}

    plant = algebra(relations, y=Var(), **{names[0]: Var(fixed=2), names[1]: Var(fixed=3)})
    assert plant.simulate()["u.y"] == pytest.approx(35)


@pytest.mark.parametrize("names", [("CO", "Co"), ("1,3-butadiene", "CO")])
def test_components_named_like_code(names):
    plant = Flowsheet(components=["1,3-butadiene", "CO", "Co"])
    flow = plant.add("flow", Var(fixed={names[0]: 2, names[1]: 3}, per="component"))
    a, b = (flow[name] for name in names)
    plant.constrain(Eq(plant.add("y", Var()), (a + b) ** 2 + a * (a + b)))
    result = plant.simulate()
    assert (result["y"], result[f"flow[{names[0]}]"]) == pytest.approx((35, 2))


def test_two_units_of_one_name():
    with pytest.raises(ModelError, match="heater exists already"):
        chain(Heater()).add("heater", Heater())


def test_a_constant_keeps_its_last_digit():
    plant = algebra(lambda u: {"sum": Eq(u.x, 0.1 + 0.2)}, x=Var(start=0.30000000000000004))
    result = plant.simulate()
    assert (result["u.x"], result.max_violation) == (0.30000000000000004, 0)


class Constant(Unit):
    excess = Var()

    def __init__(self, constant):
        super().__init__()
        self.constant = constant

    def equations(self):
        yield "excess", Eq(self.excess, (self.constant - 0.3) * 1e17)


def test_constants_that_differ_in_the_last_digit_share_no_kernel():
    for constants in ([0.3], [0.1 + 0.2], [0.3, 0.1 + 0.2]):
        plant = Flowsheet()
        added = [plant.add(f"u{n}", Constant(each)) for n, each in enumerate(constants)]
        found = plant.simulate()[[each.excess for each in added]]
        assert found == pytest.approx([(each - 0.3) * 1e17 for each in constants])


@pytest.mark.parametrize(
    ("relation", "remedy"),
    [
        (lambda u: u.y == u.T, "Eq("),
        (lambda u: Eq(u.y, 1) if u.T > 300 else Eq(u.y, 2), "Piecewise"),
        (lambda u: Eq(u.y, math.exp(u.T)), "sympy"),
        (lambda u: Eq(u.y, u.T.value), "variable itself"),
    ],
)
def test_python_where_symbols_were_meant(relation, remedy):
    plant = algebra(lambda u: {"law": relation(u)}, T=Var(fixed=350), y=Var())
    with pytest.raises(ModelError, match=r"^u \(Algebra\)") as caught:
        plant.simulate()
    assert remedy in str(caught.value)


def test_an_equation_with_no_derivative_at_its_start():
    def relations(u):
        return {"radius": Eq(sqrt(u.x**2 + u.y**2), 5), "slope": Eq(3 * u.y, 4 * u.x)}

    plant = algebra(relations, x=Var(start=0), y=Var(start=0))
    assert "u.radius has no finite derivative" in str(plant.check())
    assert abs(plant.simulate()["u.x"]) == pytest.approx(3)
