import abc
import math
import pickle

import numpy as np
import pytest
import sympy

from flowsheet import Eq, Flowsheet, Inlet, ModelError, Outlet, Stream, Unit, Var
from tests.flowsheet.plants import Convert, Mix, Split, plant_of, unit_with


class Cascade(Unit):
    inlet = Inlet()
    outlet = Outlet()

    def __init__(self, count, **specifications):
        super().__init__(**specifications)
        self.tanks = [self.add(f"tank{n}", Convert(conversion=0.5)) for n in range(count)]
        self.first = self.tanks[0].conversion
        sources = [self.inlet, *(tank.outlet for tank in self.tanks)]
        sinks = [*(tank.inlet for tank in self.tanks), self.outlet]
        for source, sink in zip(sources, sinks, strict=True):
            self.connect(source, sink)


def cascade(count, **specifications):
    plant, unit = plant_of(Cascade(count, **specifications), components=["A", "B"])
    unit.inlet.flow.fix([8, 0])
    return plant, unit


def test_units_within_a_unit_and_an_alias():
    plant, unit = cascade(3, first=0.75)
    result = plant.simulate()
    assert result[unit.outlet.flow] == pytest.approx([0.5, 7.5])
    assert result["unit.outlet.z[A]"] == pytest.approx(1 / 16)
    assert (
        plant["unit.first"] is plant["unit.tank0.conversion"] is plant["unit.tanks[0].conversion"]
    )
    assert unit.outlet.path == "unit.tank2.outlet"


def test_a_long_chain_pickles():
    plant, _ = cascade(1200)
    assert pickle.loads(pickle.dumps(plant))["unit.tank1199.conversion"].value == 0.5


def test_an_empty_stream_has_a_finite_composition():
    plant, unit = plant_of(Split(fraction=0), components=["A", "B"])
    unit.inlet.flow.fix([1, 3])
    assert np.isfinite(plant.simulate()[unit.purge.z]).all()


def test_ports_may_be_appended_and_abc_mixed_in():
    class Sum(Unit, abc.ABC):
        total = Var()

        def __init__(self):
            self.inlets = []
            self.inlets += [Inlet(), Inlet()]
            self.inlets.append(Inlet())

        def equations(self):
            yield "sum", Eq(self.total, sum(inlet.total for inlet in self.inlets))

    plant, unit = plant_of(Sum(), components=["A"])
    for inlet in unit.inlets:
        inlet.flow.fix(2)
    assert plant.simulate()["unit.total"] == pytest.approx(6)


def test_prepare_sees_the_components():
    class Count(Unit):
        def prepare(self):
            self.x = Var(per=2 * len(self.components))

    _, unit = plant_of(Count(x=3), components=["A", "B"])
    assert unit.x.value.tolist() == [3] * 4


def test_a_variable_may_take_a_hooks_name_but_not_a_reserved_one():
    def equations(self):
        yield "same", Eq(self.guess, self.verify)

    plant, _ = unit_with(equations, guess=Var(), verify=Var(fixed=2))
    assert plant.simulate()["unit.guess"] == pytest.approx(2)
    with pytest.raises(ModelError, match="reserved"):
        unit_with(equations, path=Var())


@pytest.mark.parametrize(
    ("relation", "words"),
    [
        (lambda x, v: x == 1, r"'balance'.*Eq\(a, b\)"),
        (lambda x, v: v == v + 1, r"'balance'.*Eq\(a, b\)"),
        (lambda x, v: sympy.Eq(x, x + 1), "'balance'.*never hold"),
        (lambda x, v: Eq(x, x + 1), "'balance'.*never hold"),
        (lambda x, v: x > 1, "strict"),
        (lambda x, v: x + 1, "not a relation"),
        (lambda x, v: Eq(x, 1 if x > 300 else 2), "Piecewise"),
        (lambda x, v: Eq(x, max(x, 0)), "Max"),
        (lambda x, v: 0 <= v <= 1, "Piecewise"),
        (lambda x, v: Eq(x, math.exp(x)), "math's functions"),
        (lambda x, v: Eq(x, np.exp(x)), "numpy's functions"),
        (lambda x, v: sympy.Eq(v, 1), "no vectors"),
        (lambda x, v: Eq(x, x.value), "value or state of unit.x"),
        (lambda x, v: Eq(x, "3 bar"), "convert"),
        (lambda x, v: Eq(x, sympy.Symbol("k")), "unit.balance: the symbol k"),
    ],
)
def test_a_wrong_equation_names_its_unit_and_the_remedy(relation, words):
    def equations(self):
        yield "balance", relation(self.x, self.v)

    plant, _ = unit_with(equations, x=Var(), v=Var(per=2))
    with pytest.raises(ModelError, match=words) as caught:
        plant.simulate()
    assert "unit" in str(caught.value)


def test_what_always_holds_is_accepted():
    def equations(self):
        yield "same", sympy.Eq(self.x, self.x)
        yield "square", self.x**2 >= 0
        yield "real", sympy.Eq(self.x, 2)

    assert unit_with(equations, x=Var())[0].simulate()["unit.x"] == pytest.approx(2)


def test_wrong_connections_are_named():
    class Heat(Stream):
        Q = Var("W")

    class Source(Unit):
        heat = Outlet(Heat)

    plant = Flowsheet(components=["A", "B"])
    a, b, source = plant.add("a", Mix()), plant.add("b", Mix()), plant.add("source", Source())
    plant.connect(a.outlet, b.inlets[0])
    for ports, words in [
        ((source.heat, a.inlets[0]), r"source.heat carries Heat and a.inlets\[0\] takes Material"),
        ((a.outlet, b.inlets[1]), "a.outlet is already connected"),
        ((b.outlet, b.inlets[0]), "already connected to a.outlet"),
        ((a.inlets[0], b.outlet), r"connect\(outlet, inlet\)"),
        ((a, b), "not a port"),
        ((Mix().outlet, a.inlets[0]), "not in this plant"),
    ]:
        with pytest.raises(ModelError, match=words):
            plant.connect(*ports)
    for name, unit in (("a", Mix()), ("c", a), ("d", Mix), ("e.f", Mix())):
        with pytest.raises(ModelError, match=name):
            plant.add(name, unit)
    with pytest.raises(ModelError, match=r"a.inlets\[0\] is neither connected nor fixed"):
        plant.simulate()


def test_ports_fixed_at_different_values_cannot_be_joined():
    plant = Flowsheet(components=["A"])
    a, b = plant.add("a", Mix()), plant.add("b", Mix())
    a.outlet.flow.fix(1)
    b.inlets[0].flow.fix(2)
    with pytest.raises(ModelError, match=r"a.outlet.flow\[A\] is fixed at 1 and b.inlets"):
        plant.connect(a.outlet, b.inlets[0])
