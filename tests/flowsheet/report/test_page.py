import pickle

import pytest
import sympy

from examples import hda, ring
from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var
from flowsheet.thermo import Ideal
from tests.flowsheet.report import solved
from tests.flowsheet.report.solved import FORMULA, IMAGE, SCRIPT, STYLED, Page
from units import Flash, Heater

CLOSURE = "mass-and-energy-closure"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return Page.of(solved.hda_optimum(), tmp_path_factory.mktemp("hda"), "degC", "bar", "kW")


def test_it_refers_to_nothing_outside_itself(page):
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    links = [value for name, value in page.attributes if name in ("href", "src")]
    assert links == [f"#{section}" for section in page.text if section]
    assert "url(" not in page.text[""] and "@import" not in page.text[""]


def test_decisions_stand_against_their_bounds(page):
    expected = ["226.85", "226.85", "326.85", "degC", "", "at lower"]
    assert page.row("decisions", "H101.outlet.T") == expected
    assert page.row("decisions", "F101.vapor.T")[-1] == ""


def test_only_active_constraints_have_prices(page):
    prices = {row[0]: row[1] for row in page.rows["constraints"] if len(row) == 2}
    expected = solved.hda_optimum().multipliers
    assert float(prices["production"]) == pytest.approx(expected["production"], 1e-5)
    assert float(prices["H101.outlet.T >= 500 K"]) == pytest.approx(expected["H101.T"], 1e-5)
    assert "purity" not in prices
    assert page.row("constraints", "purity")[-1] == "met"


def test_streams_units_history_and_pattern(page):
    result = solved.hda_optimum()
    assert page.rows["streams"][0][2] == "1toluene.outlet"  # its number in the diagram
    assert page.row("streams", "T")[:2] == ["degC", "30.05"]
    duty = page.row("unit-results", "duty")
    assert (float(duty[0]), duty[1]) == (pytest.approx(result["H101.duty"] / 1e3, 1e-5), "kW")
    assert len(page.rows["convergence-history"]) == result.iterations + 2
    assert f"{result._size.equations} equations" in page.text["jacobian"]
    assert "decisions: 4" in page.text["jacobian"]


def test_a_sound_plant_closes(page):
    carbon = 6 * 4e-5 + 7 * 0.30003 + 0.02001
    assert float(page.row(CLOSURE, "Element C")[1]) == pytest.approx(carbon, 1e-5)
    for name in ("Element C", "Element H", "Total mass", "Total energy"):
        assert float(page.row(CLOSURE, name)[-1]) < 1e-7


def test_a_leak_shows(tmp_path):
    class Leaky(Unit):
        inlet, outlet = Inlet(), Outlet()

        def equations(self):
            yield "mass", Eq(self.outlet.flow, 0.9 * self.inlet.flow)
            yield "energy", Eq(self.outlet.H, self.inlet.H - 500)
            yield "pressure", Eq(self.outlet.P, self.inlet.P)

    result = solved.heated(Ideal(hda.COMPONENTS[2:3]), [2], Leaky(), T=400).simulate()
    page = Page.of(result, tmp_path)
    assert float(page.row(CLOSURE, "Total mass")[-1]) == pytest.approx(0.1)
    assert float(page.row(CLOSURE, "Total energy")[-2]) == pytest.approx(-500)


def test_duties_within_a_unit_count(tmp_path):
    class Train(Unit):
        def __init__(self):
            super().__init__()
            self.first, self.second = Heater(duty=300), Heater(duty=-100)
            self.connect(self.first.outlet, self.second.inlet)
            self.inlet, self.outlet = self.first.inlet, self.second.outlet

    page = Page.of(solved.heated(Ideal(hda.COMPONENTS[2:3]), [2], Train()).simulate(), tmp_path)
    assert page.row(CLOSURE, "Heat")[:3] == ["W", "300", "100"]
    assert float(page.row(CLOSURE, "Total energy")[-1]) < 1e-8
    assert "heater.second" in page.text["unit-results"]


def test_each_class_has_its_equations_once(page):
    text = page.text["equations"]
    assert text.count("outlet.P=inlet.P−pressure_drop") >= 2
    assert text.count("state.flowi=inlet.flowi") == 1 and "In F101, F102:" in text
    assert "extent=conversion·inlet.flowtoluene" in text
    assert "F102.vapor.flowbenzene≥0.15" in text


def test_a_column_has_profiles_and_closes(tmp_path):
    result = solved.column()
    page = Page.of(result, tmp_path, "degC")
    heading, *stages = page.rows["column-profiles"]
    assert heading[:2] == ["Stage", "T (degC)"]
    expected = [result[f"tower.stages[{n}].T"] - 273.15 for n in range(1, 9)]
    assert [float(row[1]) for row in stages] == pytest.approx(expected, 1e-5)
    assert float(page.row(CLOSURE, "Total energy")[-1]) < 1e-7


def test_a_users_own_column_has_profiles(tmp_path):
    result = ring.build(sections=1, stages=4).simulate()
    heading, *stages = Page.of(result, tmp_path).rows["column-profiles"]
    light = float(stages[-1][heading.index("x[isomer 1]")])
    assert light == pytest.approx(result["column0.bottoms.z[isomer 1]"], 1e-5)


def test_it_lists_the_pairs_whose_kij_is_taken_as_zero(tmp_path):
    text = Page.of(solved.gases(), tmp_path).text["property-model"]
    assert "methane–neon" in text and "ethane–neon" in text and "methane–ethane" not in text


def test_it_gives_the_warnings(tmp_path):
    result = pickle.loads(pickle.dumps(solved.oddly_named().optimize()))
    result.warnings = ("cp is extrapolated",)
    assert "cp is extrapolated" in Page.of(result, tmp_path).text[""]


@pytest.mark.parametrize("limit", [2, -1])
def test_names_stay_text(tmp_path, limit):
    result = solved.oddly_named(limit).optimize(check=False)
    for page in (Page.of(result, tmp_path), Page(result._repr_html_())):
        assert not {"script", "img"} & set(page.tags)
        text = "".join(page.text.values())
        assert all(name in text for name in (SCRIPT, FORMULA, IMAGE, STYLED))


def test_a_failed_solve_gives_its_diagnosis_and_no_prices(tmp_path):
    result = solved.oddly_named(limit=-1).optimize(check=False)
    page = Page.of(result, tmp_path)
    assert result.status == "infeasible"
    assert all(line in page.text[""] for line in result.message.splitlines())
    assert "not a solution" in page.text[""]
    assert "shadow price" not in page.text["constraints"]
    assert page.row("constraints", IMAGE)[-1] == "violated"


@pytest.mark.parametrize("suffix", ["html", "xlsx", "csv"])
@pytest.mark.parametrize("objective", [lambda x: sympy.log(-1 - x**2), lambda x: -x, lambda x: 3])
def test_any_ending_can_be_reported(tmp_path, objective, suffix):
    plant = Flowsheet()
    plant.minimize(objective(plant.add("x", Var(lower=0))))
    result = plant.optimize(check=False)
    result.report(tmp_path / f"plant.{suffix}")
    assert (tmp_path / f"plant.{suffix}").stat().st_size > 100
    assert result.message in str(result)


def test_later_changes_to_the_plant_leave_a_report_as_it_was(tmp_path):
    plant = solved.oddly_named()
    result = plant.optimize()
    before = Page.of(result, tmp_path).text
    plant.connect(plant[FORMULA].outlet, plant.add("later", solved.Pipe()).inlet)
    plant[SCRIPT].flow.fix([7, 8])
    plant.unconstrain(IMAGE)
    plant.optimize()
    assert Page.of(result, tmp_path).text == before


def test_in_a_notebook_a_unit_shows_its_equations_in_a_plant_or_out_of_one():
    for heater in (hda.build()["H101"], Heater(duty=5)):
        page = Page(heater._repr_html_())
        assert "math" in page.tags and "outlet.P=inlet.P−pressure_drop" in page.text[""]
    assert "Add it to a plant" in ring.Reactor()._repr_html_()


def test_showing_a_unit_leaves_it_as_it_was():
    flash = Flash(T=350, P=1e5)
    flash._repr_html_()
    assert Flowsheet(thermo=Ideal(hda.COMPONENTS)).add("flash", flash).T.value == 350
