import pytest

from examples import alkylation, hda, williams_otto
from flowsheet import Flowsheet, Var
from flowsheet.thermo import Ideal
from tests.flowsheet.exchange.plants import Reactor, build
from tests.snapshot import snapshot
from units import Column, Feed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "case.json"


@pytest.mark.parametrize("example", [alkylation, williams_otto, hda])
def test_a_saved_optimum_takes_at_most_one_iteration(path, example):
    first = example.build().optimize()
    first.save(path)
    for hessian in ("exact", "bfgs"):
        plant = example.build()
        assert plant.restore(path).complete
        again = plant.optimize(hessian)
        assert again.iterations + again.startup_iterations <= 1 < first.iterations
        assert again.objective == pytest.approx(first.objective)


def test_values_specifications_and_bounds_come_back(path):
    saved, plant = build(price=5), build()
    saved["reactor.conversion"].fix(0.2)
    saved["pipe0.leak"].free(0.01, 0.1)
    saved.optimize().save(path)
    plant.restore(path)
    assert snapshot(plant) == snapshot(saved)


def test_only_starts_are_taken_if_so_asked(path):
    build(price=5).optimize().save(path)
    plant = build()
    with pytest.warns(UserWarning, match="left as the plant has them: price"):
        plant.restore(path, specifications=False)
    assert (plant["price"].value, plant["reactor.conversion"].value) == pytest.approx((3, 0.3))


@pytest.mark.parametrize(("saved", "now"), [(1, 2), (2, 1)])
def test_one_unit_more_or_less(path, saved, now):
    build(pipes=saved).optimize().save(path)
    plant = build(pipes=now)
    with pytest.warns(UserWarning, match=r"pipe1\.leak"):
        restored = plant.restore(path)
    odd = restored.not_in_file if now > saved else restored.not_in_plant
    assert set(odd) == {"pipe1.leak", "pipe1.outlet.flow[A]", "pipe1.outlet.flow[B]"}
    assert plant["pipe0.outlet.flow"].value == pytest.approx([7, 3])
    assert plant.optimize().objective == pytest.approx(2.4)


def test_a_variable_now_in_another_unit_of_measure(path):
    def declared_in(unit):
        return type("Changed", (Reactor,), {"T": Var(unit)})

    build().optimize().save(path)
    plant = build(reactor=declared_in("degC"))
    plant.restore(path)
    assert (plant["reactor.T"].value, plant["reactor.T"].upper) == pytest.approx((26.85, 126.85))
    plant = Flowsheet(components=["A", "B"])
    plant.add("reactor", declared_in("Pa")())
    with pytest.warns(UserWarning, match="another dimension"):
        assert plant.restore(path).unusable == ("reactor.T",)


def distillation(stages):
    plant = Flowsheet(thermo=Ideal(["benzene", "toluene"]))
    feed = plant.add("feed", Feed(flow=[5, 5], T=360, P="1 atm"))
    column = Column(stages, stages // 2, P="1 atm", reflux_ratio=2, distillate_rate=5)
    plant.connect(feed.outlet, plant.add("column", column).inlet)
    return plant


@pytest.mark.parametrize("stages", [6, 12])
def test_a_column_with_more_or_fewer_stages(path, stages):
    saved, plant, fresh = distillation(8), distillation(stages), distillation(stages)
    for each in (saved, fresh):
        each["column.reflux_ratio"].fix(3)
    saved.simulate().save(path)
    with pytest.warns(UserWarning, match=r"column\.stages\["):
        plant.restore(path)
    assert plant["column.reflux_ratio"].value == 3
    result, expected = plant.simulate(), fresh.simulate()
    for name in ("column.distillate.flow", "column.reboiler_duty"):
        assert result[name] == pytest.approx(expected[name])
