import sys

import numpy as np
import pytest
import sympy

from examples import alkylation, hda, williams_otto
from flowsheet import Eq, Flowsheet, FlowsheetError, ModelError, Var
from flowsheet.exchange.naming import variable_paths
from flowsheet.thermo import NRTL, PengRobinson
from tests.flowsheet.exchange.plants import build
from tests.snapshot import snapshot
from units import Column, Compressor, Feed, Flash, HeatExchanger, Pump, Valve

pyomo = pytest.importorskip("pyomo.environ")


def assert_same_equations(plant):
    """Away from the answer too, where two different equations would not both read 0."""
    system = plant._system()
    table, random = system.root.state.table, np.random.default_rng(0)
    for spread in (0.0, 0.01):
        for path in variable_paths(system):
            if not plant[path].fixed:
                plant[path].value *= 1 + spread * random.uniform(-1, 1)
        model, residuals = plant.to_pyomo(), system.residuals(table[:, 0])
        rows = {system.row_path(row): each for row, each in enumerate(residuals)}
        if system.objective is not None:
            assert pyomo.value(model.objective) == pytest.approx(rows.pop("objective"), rel=1e-10)
        exported = {
            path: pyomo.value(each.body) for path, each in model.constraints_by_path.items()
        }
        assert exported == pytest.approx(rows, rel=1e-8, abs=1e-6)
        assert all(abs(each.slack()) < 1e-6 for each in model.definitions.values())


def test_names_values_bounds_and_senses():
    plant = build()
    plant.optimize()
    before, model = snapshot(plant), plant.to_pyomo()
    assert model.reactor.outlet.flow["B"].value == pytest.approx(3)
    assert model.reactor.outlet.flow["B"].name == "reactor.outlet.flow[B]"
    assert (model.reactor.T.bounds, model.reactor.T.fixed) == ((300, 400), False)
    assert model.price.fixed
    assert model.reactor.mass["A"].equality
    assert (model.demand.lb, model.demand.ub) == (None, 0)
    assert model.objective.sense == pyomo.maximize
    model.reactor.conversion.value = 0.5
    assert pyomo.value(model.objective) == pytest.approx(9 - 10 - 3)
    assert snapshot(plant) == before


@pytest.mark.parametrize("example", [alkylation, williams_otto, hda])
def test_examples(example):
    plant = example.build()
    plant.optimize()
    assert_same_equations(plant)


@pytest.mark.parametrize(
    ("kind", "components", "T"),
    [
        (PengRobinson, ["benzene", "toluene"], 368),
        (NRTL, ["methanol", "water"], 351),
    ],
)
def test_library_units(kind, components, T):
    plant = Flowsheet(thermo=kind(components))
    feed = plant.add("feed", Feed(flow=[5, 5], T=300, P="2 bar"))
    exchanger = plant.add("exchanger", HeatExchanger(duty=1e4))
    flash, valve = plant.add("flash", Flash(T=T, P="1 atm")), plant.add("valve", Valve(P="1 atm"))
    compressor, pump = plant.add("compressor", Compressor(P=2e5)), plant.add("pump", Pump(P=2e5))
    column = plant.add("column", Column(4, 2, P="1 atm", reflux_ratio=2, distillate_to_feed=0.5))
    plant.connect(feed.outlet, exchanger.cold_inlet)
    plant.connect(exchanger.cold_outlet, flash.inlet)
    plant.connect(flash.vapor, compressor.inlet)
    plant.connect(compressor.outlet, exchanger.hot_inlet)
    plant.connect(flash.liquid, pump.inlet)
    plant.connect(pump.outlet, valve.inlet)
    plant.connect(valve.outlet, column.inlet)
    plant.simulate()
    assert_same_equations(plant)


@pytest.mark.parametrize("x", [-2.0, 0.5, 3.0])
def test_functions_and_branches(x):
    plant = Flowsheet()
    v = plant.add("x", Var(start=x))
    expressions = [
        sympy.Piecewise((sympy.log(v), v > 1), (sympy.sqrt(-v), (v < 0) & (v > -5)), (v, True)),
        sympy.Min(v, 1, v**2) + sympy.Max(v, 0) * sympy.Abs(v) + sympy.sign(v),
        sympy.atan2(v, -1.5) + sympy.tanh(v) + sympy.pi * sympy.cos(v) + 2**v,
    ]
    for number, expression in enumerate(expressions):
        plant.constrain(expression >= 0, name=f"c{number}")
    model = plant.to_pyomo()
    for number, expression in enumerate(expressions):
        body = model.component(f"c{number}").body
        assert pyomo.value(body) == pytest.approx(float(expression.subs(v, x)))


def test_names_that_pyomo_keeps_for_itself():
    plant = Flowsheet(components=["1,3-butadiene", "CO", "Co"])
    for name in ("name", "index", "objective"):
        plant.add(name, Var(start=2))
    flow = plant.add("flow", Var(start=[1, 2, 3], per="component"))
    plant.constrain(Eq(flow["CO"], plant["name"]), name="index")
    plant.constrain(flow[0] <= flow[2])
    plant.minimize(plant["objective"] ** 2)
    model = plant.to_pyomo()
    assert [model.flow[each].value for each in plant.components] == [1, 2, 3]
    assert model.variables_by_path["name"].value == 2
    assert len(model.constraints_by_path) == 2
    assert [pyomo.value(each) for each in model.component_data_objects(pyomo.Objective)] == [4]


def test_another_solver_finds_our_optimum(tmp_path):
    casadi = pytest.importorskip("casadi")
    plant = williams_otto.build()
    plant.simulate()
    plant.to_pyomo().write(str(tmp_path / "plant.nl"))
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(tmp_path / "plant.nl"))
    ipopt = casadi.nlpsol("ipopt", "ipopt", nlp, {"ipopt.print_level": 0})
    found = ipopt(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    assert -float(found["f"]) == pytest.approx(plant.optimize().objective, rel=1e-5)


def test_what_cannot_be_exported_is_named(monkeypatch):
    plant = Flowsheet()
    plant.constrain(sympy.erf(plant.add("x", Var())) >= 0, name="odd")
    with pytest.raises(ModelError, match="odd: Pyomo has no erf"):
        plant.to_pyomo()
    monkeypatch.setitem(sys.modules, "pyomo.environ", None)
    with pytest.raises(FlowsheetError, match=r"flowsheet\[pyomo\]"):
        plant.to_pyomo()
