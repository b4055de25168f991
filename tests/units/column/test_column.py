"""Each part of a column and each way to specify it, against closed forms and thermo."""

import copy
import pickle

import numpy as np
import pytest
from pytest import approx

from flowsheet import Eq, Flowsheet, ModelError, SolveError, exp
from flowsheet.thermo import NRTL, Component, Ideal, PengRobinson
from tests.units.column.checks import check_column
from units import Column, Feed, Flash

AROMATICS = Ideal(["benzene", "toluene", "p-xylene"])
FEED = {"flow": [4, 4, 2], "T": 360, "P": 1.5e5}
RUN = {"P": 1e5, "reflux_ratio": 3, "distillate_rate": 4}
ALPHA = 2.5


def plant_of(column, *feeds, thermo=AROMATICS):
    plant = Flowsheet(thermo=thermo)
    plant.add("column", column)
    for i, (feed, inlet) in enumerate(zip(feeds or [FEED], column.inlets, strict=True)):
        plant.connect(plant.add(f"feed{i}", Feed(**feed)).outlet, inlet)
    return plant


def solved(column, *feeds, **options):
    result = plant_of(column, *feeds, **options).simulate()
    check_column(column, result)
    return result


def constant_volatility():
    """Equal latent heats and no sensible heat to speak of, as McCabe and Thiele assume."""

    def component(name, factor):
        def psat(T):
            return factor * 1e5 * exp(3600 * (1 / 350 - 1 / T))

        return Component(name, psat=psat, hvap=3e4, cp=1e-6, Hf=0)

    return Ideal([component("light", ALPHA), component("heavy", 1)])


def test_it_steps_like_mccabe_and_thiele():
    column = Column(12, 6, P=1e5, reflux_ratio=2, distillate_rate=5)
    feed = {"flow": [5, 5], "P": 1e5, "vapor_fraction": 0}
    result = plant_of(column, feed, thermo=constant_volatility()).simulate()
    x = top = result[column.distillate.z["light"]]
    for number in range(2, 13):
        y = (10 * x + 5 * top) / 15 if number <= 6 else (20 * x - 5 * (1 - top)) / 15
        x = y / (ALPHA - (ALPHA - 1) * y)
        assert result[column.stages[number].liquid.z["light"]] == approx(x, rel=1e-5)
    assert x == approx(1 - top, rel=1e-5)
    assert result[[column.condenser_duty, column.reboiler_duty]] == approx([-45e4, 45e4])


def test_total_reflux_approaches_fenske():
    column = Column(9, P=1e5, reflux_ratio=1e5, distillate_to_feed=0.5)
    feed = {"flow": [5, 5], "P": 1e5, "vapor_fraction": 0}
    result = plant_of(column, feed, thermo=constant_volatility()).simulate()
    (a, b), (c, d) = result[column.distillate.flow], result[column.bottoms.flow]
    assert a / b * d / c == approx(ALPHA**8, rel=1e-3)


def test_one_stage_is_a_flash():
    column = Column(1, condenser=None, P=1e5, reboiler_duty=2e5)
    plant = plant_of(column)
    drum = plant.add("drum", Flash(P=1e5, duty=2e5))
    plant.connect(plant.add("same", Feed(**FEED)).outlet, drum.inlet)
    result = plant.simulate()
    assert result[column.distillate.flow] == approx(result[drum.vapor.flow])


def test_everything_at_once():
    column = Column(
        18,
        [6, 11, 11],
        condenser="partial",
        liquid_draws={1: "3.6 kmol/h", 8: 1},
        vapor_draws={15: 0.5},
        side_duties={4: "-20 kW", 13: "50 kW"},
        efficiency={5: 0.5, 8: 0.6, 15: 0.7},
        P={1: "1 bar", 2: "1.1 bar", 18: "1.26 bar"},
        reflux_ratio=6,
        distillate_rate=3,
    )
    vapor, empty = FEED | {"flow": [0, 2, 1], "T": 420}, FEED | {"flow": [0, 0, 0]}
    result = solved(column, FEED, vapor, empty)
    assert result["column.stages[10].P"] == approx(1.18e5)
    assert result[[column.liquid_draws[1].total, column.vapor_draws[15].total]] == approx([1, 0.5])
    assert result[column.bottoms.total] == approx(13 - 3 - 2.5)
    assert result[column.stages[4].duty] == -2e4


@pytest.fixture(scope="module")
def reference():
    recoveries = {"distillate_recovery": {"benzene": None}, "bottoms_recovery": {"toluene": None}}
    purities = {"distillate_purity": {"benzene": None}, "bottoms_purity": {"benzene": None}}
    column = Column(12, **RUN, **recoveries, **purities)
    solved(column)
    return column


@pytest.mark.parametrize(
    "names",
    [
        ("P", "reflux_rate", "bottoms_rate"),
        ("P", "boilup_ratio", "distillate_to_feed"),
        ("P", "boilup_rate", "distillate_purity"),
        ("P", "condenser_duty", "bottoms_purity"),
        ("P", "reboiler_duty", "bottom_T"),
        ("P", "top_T", "bottom_T"),
        ("P", "distillate_recovery", "bottoms_recovery"),
        ("P", "distillate_purity", "bottoms_purity"),
        ("top_T", "reflux_ratio", "distillate_rate"),
    ],
    ids="+".join,
)
def test_any_specifications_give_the_same_column(reference, names):
    def value(held):
        return {k: v.value for k, v in held.items()} if isinstance(held, dict) else held.value

    column = Column(12, **{name: value(getattr(reference, name)) for name in names})
    result = plant_of(column).simulate()
    assert result[[column.reflux_ratio, column.distillate_rate, column.P]] == approx([3, 4, 1e5])


def test_a_side_draw_is_set_by_its_purity():
    column = Column(24, 14, liquid_draws={6: None}, P=1e5, reflux_ratio=8, distillate_rate=3)
    plant = plant_of(column)
    column.liquid_draws[6].z["benzene"].fix(0.6)
    result = plant.simulate()
    check_column(column, result)
    assert result[column.liquid_draws[6].flow[0] / column.liquid_draws[6].total] == approx(0.6)


def test_a_constraint_serves_as_a_specification():
    column = Column(16, P=1e5, distillate_rate=4)
    plant = plant_of(column)
    plant.constrain(Eq(column.distillate.mass_fractions["benzene"], 0.99))
    result = plant.simulate()
    check_column(column, result)
    benzene, toluene, xylene = result[column.distillate.flow] * [78.11, 92.14, 106.17]
    assert benzene / (benzene + toluene + xylene) == approx(0.99, abs=1e-5)


def test_the_efficiency_is_found_from_a_purity():
    column = Column(12, efficiency=0.6, **RUN)
    purity = solved(column)[column.distillate.z["benzene"]]
    other = Column(12, efficiency=0.9, distillate_purity={"benzene": purity}, **RUN)
    plant = plant_of(other)
    other.efficiency.unfix()
    assert plant.simulate()[other.efficiency] == approx(0.6)


def test_an_absent_component_stays_absent_and_a_trace_is_conserved():
    column = Column(12, **RUN)
    plant = plant_of(column, FEED | {"flow": [5, 5, 0]})
    assert plant.simulate()[column.bottoms.flow["p-xylene"]] == approx(0, abs=1e-20)
    plant["feed0"].flow["p-xylene"].fix(1e-9)
    leaving = column.bottoms.flow["p-xylene"] + column.distillate.flow["p-xylene"]
    assert plant.simulate()[leaving] == approx(1e-9, rel=1e-7, abs=0)


def test_a_pure_feed():
    column = Column(6, **RUN)
    result = solved(column, FEED | {"flow": [10, 0, 0]})
    assert result[column.bottom_T] == approx(352.8, abs=0.2)


def test_a_copy_solves_alike(reference):
    plant = plant_of(Column(12, **RUN))
    plant.simulate()
    for other in (copy.deepcopy(plant), pickle.loads(pickle.dumps(plant))):
        other["column.reflux_ratio"].fix(5)
        assert other.simulate()["column.reflux_rate"] == approx(20)
    assert plant["column.top_T"].value == approx(reference.top_T.value)


def test_more_stages_need_no_more_templates():
    def templates(stages):
        system = plant_of(Column(stages, **RUN))._system()
        return len({instance.template for instance in system.instances})

    assert templates(60) == templates(6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"stages": 1}, "whole number from 2"),
        ({"stages": 7.5}, "not 7.5"),
        ({"feeds": 11}, "cannot name stage 11"),
        ({"feeds": "top"}, "cannot name stage 'top'"),
        ({"feeds": []}, "feeds is empty"),
        ({"condenser": "full"}, "'total', 'partial' or None"),
        ({"condenser": None, "feeds": 3}, "Feed a liquid to stage 1"),
        ({"reboiler": False, "feeds": 3}, "Feed a vapour to stage 10"),
        ({"condenser": None, "reflux_ratio": 2}, "no condenser"),
        ({"liquid_draws": {10: 1}}, "stages are 2 to 9"),
        ({"vapor_draws": [3]}, "maps stages to values"),
        ({"efficiency": 70}, "efficiency is fixed at 70"),
        ({"P": {1: 1e5, 5: 2e5}}, "stage 1 and stage 10"),
        ({"P": {1: 1e5, 10: 2e5}, "pressure_drop": 1e4}, "Leave out pressure_drop"),
        ({"distillate_purity": 0.9}, "distillate_purity={"),
        ({"distillate_purity": {"benzen": 0.9}}, "benzene"),
        ({"bottoms_recovery": {"toluene": 99}}, "upper bound 1"),
        ({"condenser_duty": 1e5}, "upper bound 0"),
        ({"reflux": 2}, "reflux_ra"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises(ModelError) as error:
        Flowsheet(thermo=AROMATICS).add("column", Column(**{"stages": 10} | arguments))
    assert words in str(error.value)


def test_it_needs_a_property_model():
    with pytest.raises(ModelError, match="property model"):
        Flowsheet(components=["a", "b"]).add("column", Column(5))


@pytest.mark.parametrize("given", [{"reflux_ratio": 2}, RUN | {"boilup_ratio": 2}])
def test_a_wrong_count_names_the_specifications(given):
    with pytest.raises(ModelError, match=r"column\.boilup_ratio"):
        plant_of(Column(6, **{"P": 1e5} | given)).simulate()


@pytest.mark.parametrize(
    ("given", "feed", "words"),
    [
        ({"distillate_rate": 12}, {}, "the feeds bring 10 mol/s"),
        ({"distillate_rate": 5, "distillate_purity": {"benzene": 0.9}}, {}, "take 4.5 mol/s"),
        ({"bottoms_purity": {"p-xylene": 0.5}}, {"flow": [5, 5, 0]}, "no feed holds p-xylene"),
        ({"distillate_rate": 1}, {"T": 420}, "no vapour"),
    ],
)
def test_what_cannot_be_met_is_explained(given, feed, words):
    given = given if len(given) == 2 else given | {"reflux_ratio": 2}
    plant = plant_of(Column(6, P=1e5, **given), FEED | feed)
    with pytest.raises(SolveError, match=words):
        plant.simulate(max_iterations=1)


def test_a_purity_is_not_met_by_drawing_nothing():
    """With no flow through them, stages meet their equations at any composition."""
    plant = plant_of(Column(4, P=1e5, reflux_ratio=2, distillate_purity={"benzene": 0.9999}))
    with pytest.raises(SolveError, match=r"no steady state was found.*The nearest has 2 and"):
        plant.simulate()


def test_an_empty_feed_gives_empty_products():
    column = Column(6, P=1e5, reflux_ratio=2, distillate_to_feed=0.4)
    result = plant_of(column, FEED | {"flow": [0, 0, 0]}).simulate()
    assert result[[column.distillate.total, column.bottoms.total, column.reboiler_duty]] == approx(
        0
    )
    assert 350 < result[column.distillate.T] < result[column.bottoms.T] < 412


def test_a_total_condenser_cannot_take_a_gas():
    plant = plant_of(Column(6, **RUN), FEED, thermo=Ideal(["benzene", "toluene", "hydrogen"]))
    with pytest.raises(SolveError, match="cannot condense hydrogen"):
        plant.simulate(max_iterations=1)


def test_above_the_critical_pressure_there_is_no_answer():
    column = Column(6, **RUN | {"P": 60e5})
    feed = {"flow": [5, 5], "T": 350, "P": 60e5}
    plant = plant_of(column, feed, thermo=PengRobinson(["propylene", "propane"]))
    with pytest.raises(SolveError, match="critical"):
        plant.simulate(max_iterations=1)


def test_two_liquids_on_a_stage_are_reported():
    column = Column(8, 4, P=1e5, reflux_ratio=2, distillate_rate=0.4)
    feed = {"flow": [0.1, 9.9], "T": 360, "P": 1e5}
    with pytest.raises(SolveError, match=r"stage 1.*two liquid"):
        plant_of(column, feed, thermo=NRTL(["1-butanol", "water"])).simulate()


def test_the_gradient_of_the_duty_matches_differences():
    column = Column(8, efficiency=0.7, **RUN)
    plant = plant_of(column)
    column.reflux_ratio.free(0.5, 20)
    plant.minimize(column.reboiler_duty)
    duties = []
    for purity in (0.8501, 0.8499, 0.85):
        plant.constrain(column.distillate.z["benzene"] >= purity, name="purity")
        result = plant.optimize()
        duties.append(result.objective)
    assert result.multipliers["purity"] == approx(np.subtract(*duties[:2]) / 2e-4, rel=1e-4)
