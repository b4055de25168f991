"""The stream table, the terminal's summary, and the files for spreadsheets."""

import csv
import subprocess
import sys

import openpyxl
import pytest

from examples import hda, williams_otto
from flowsheet import Eq, Flowsheet, ModelError, Outlet, Stream, Unit, Var
from flowsheet.cli import main
from flowsheet.report.measures import Measures
from flowsheet.thermo import Ideal
from tests.flowsheet.report import solved
from tests.flowsheet.report.solved import FORMULA, IMAGE, SCRIPT, STYLED, Page
from tests.shared_data import ROOT
from units import Flash

KG_PER_HOUR = 3.6 * 10 * 16.043, 3.6 * 5 * 30.069


@pytest.mark.parametrize(
    ("units", "named"),
    [
        (["degC", "bar", "kg/h"], {}),
        (["°C, bar, kg/h"], {}),
        ([], {"T": "degC", "pressure": "bar", "flow": "kg/h"}),
        ([], {"units": {"T": "degC", "P": "bar", "flow": "kg/h"}}),
    ],
)
def test_streams_come_in_the_chosen_units(units, named):
    table = solved.gases().streams(*units, **named)
    hot = table["heater.outlet"]
    assert (hot["T"], hot["P"]) == pytest.approx((80, 2))
    assert (hot["flow[methane]"], hot["flow[ethane]"]) == pytest.approx(KG_PER_HOUR, 1e-4)
    assert hot["total"] == pytest.approx(sum(KG_PER_HOUR), 1e-4)
    assert hot["z[methane]"] == pytest.approx(2 / 3)
    assert hot["mass_fractions[ethane]"] == pytest.approx(KG_PER_HOUR[1] / sum(KG_PER_HOUR), 1e-4)
    assert table.units["heater.outlet"]["total"] == "kg/h"


def test_the_table_prints_and_goes_to_pandas():
    table = solved.gases().streams("degF", "kmol/h")
    assert table.to_pandas().loc[("total", "kmol/h"), "feed.outlet"] == pytest.approx(54)
    assert str(table).splitlines()[2].split() == ["T", "degF", "80.33", "176"]
    assert Page(table._repr_html_()).row("", "T") == ["degF", "80.33", "176"]


@pytest.mark.parametrize(
    ("name", "declared", "chosen", "expected"),
    [
        ("approach", "delta_degC", "degF", 18),
        ("temperature_rise", "K", "degC", 10),
        ("pressure_drop", "bar", "barg", 10),
        ("P", "bar", "barg", 8.98675),
    ],
)
def test_a_difference_takes_no_offset(name, declared, chosen, expected):
    assert Measures(chosen).of(name, declared)(10.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("named", "words"),
    [
        ({"T": "bar"}, "T: .*cannot be converted"),
        ({"T": "degrees warm"}, "not a known unit"),
        ({"flows": "kg/h"}, "Did you mean 'flow'"),
        ({"T": 5}, "as text"),
    ],
)
def test_wrong_units_are_refused(named, words):
    with pytest.raises(ModelError, match=words):
        solved.gases().streams(**named)


def test_a_missing_stream_or_molar_mass_is_named():
    with pytest.raises(ModelError, match=r"Did you mean 'heater\.outlet'"):
        solved.gases().streams()["heater.out"]
    with pytest.raises(ModelError, match="molar mass"):
        solved.oddly_named().simulate().streams("kg/h")


def test_round_off_shows_as_zero_and_a_trace_does_not():
    plant = solved.oddly_named()
    plant[SCRIPT].flow.fix([100, 4e-33])
    table = plant.simulate().streams()
    assert [stream[f"flow[{FORMULA}]"] for stream in table.values()] == [4e-33, 0]
    plant[SCRIPT].flow.fix([100, 1e-6])
    assert plant.simulate().streams()[f"{FORMULA}.outlet"][f"flow[{FORMULA}]"] > 0.99e-6


def test_an_absent_phase_shows_its_incipient_composition():
    result = solved.heated(Ideal(hda.COMPONENTS[:2]), [1, 1], Flash(T=320, P=1e5)).simulate()
    vapor = result.streams()["heater.vapor"]
    benzene, toluene = 10 ** (4.202 - 1322 / 281.44), 10 ** (4.216 - 1435 / 276.67)
    assert vapor["total"] == 0
    assert vapor["z[benzene]"] == pytest.approx(benzene / (benzene + toluene))


def test_print_gives_what_a_verbose_solve_ends_with(capsys):
    result = williams_otto.build().optimize(verbose=True)
    lines, summary = capsys.readouterr().out.splitlines(), str(result).splitlines()
    assert lines[0] == summary[0] and lines[1 - len(summary) :] == summary[1:]
    numbers = [line.split()[0] for line in lines[3 : 4 + result.iterations]]
    assert numbers == [str(n) for n in range(result.iterations + 1)]
    assert max(map(len, summary)) <= 100


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_terminal_obeys_nothing_in_a_name(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    plant = solved.oddly_named()
    plant.add("\x1b[2J:smile:", Var()).free(0, 1)
    plant.optimize(verbose=True)
    output = capsys.readouterr().out
    assert ("\x1b[1mObjective" in output) == is_terminal
    assert "\x1b[2J" not in output and ":smile:" in output
    assert [STYLED, "2", "0", "10"] in [line.rsplit(None, 3) for line in output.splitlines()]
    assert [IMAGE, "3"] in [line.rsplit(None, 1) for line in output.splitlines()]


def test_a_plant_without_streams_shows_its_variables():
    plant = Flowsheet()
    plant.minimize((plant.add("x", Var()) - 3) ** 2)
    assert str(plant.optimize()).splitlines()[-1].split() == ["x", "3"]


def test_the_summary_loads_nothing_heavy():
    script = (
        "import sys; from examples.hda import build; build().optimize(verbose=True);"
        "print(*{'pint', 'chemicals', 'rich.console'} & set(sys.modules), file=sys.stderr)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    assert run.stderr.split() == []


def test_a_workbook_holds_numbers_in_the_chosen_units(tmp_path):
    solved.column().report(tmp_path / "plant.xlsx", "degC")
    book = openpyxl.load_workbook(tmp_path / "plant.xlsx")
    assert book.sheetnames == ["Summary", "Streams", "Units", "Closure", "Profiles", "Convergence"]
    assert [cell.value for cell in book["Streams"][2][:3]] == ["T", "degC", pytest.approx(76.85)]


def test_flows_by_mass_leave_a_units_molar_variables_as_they_are(tmp_path):
    page = Page.of(solved.gases(), tmp_path, "flow=kg/h")
    assert page.row("streams", "flow[methane]")[0] == "kg/h"
    assert page.row("unit-results", "flow[methane]")[:2] == ["10", "mol/s"]


def test_no_name_becomes_a_formula(tmp_path):
    result = solved.oddly_named().optimize()
    result.report(tmp_path / "plant.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plant.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {FORMULA, f"{FORMULA}.outlet", IMAGE} <= {cell.value for cell in cells}
    result.report(tmp_path / "plant.csv")
    with (tmp_path / "plant.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert len(set(map(len, rows))) == 1
    assert not [text for row in rows for text in row if text.startswith(("=", "+", "@"))]
    assert ["Stream", "", f"{SCRIPT}.outlet", f"'{FORMULA}.outlet"] in [row[:4] for row in rows]


@pytest.mark.parametrize(
    ("name", "named", "words"),
    [
        ("plant.pdf", {}, "must end in"),
        ("nowhere/plant.html", {}, "no folder"),
        ("plant.html", {"T": "bar"}, "cannot be converted"),
        ("plant.html", {"Temp": "K"}, "no quantity 'Temp'"),
    ],
)
def test_a_refused_report_leaves_the_old_file(tmp_path, name, named, words):
    (tmp_path / "plant.html").write_text("old")
    with pytest.raises(ModelError, match=words):
        solved.gases().report(tmp_path / name, **named)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_the_command_line_reports_a_failed_solve_too(tmp_path):
    command = ["optimize", str(ROOT / "examples/williams_otto.py"), "--max-iterations", "1"]
    files = ["--report", str(tmp_path / "a.html"), "--report", str(tmp_path / "a.csv")]
    assert main([*command, *files, "--units", "kg/s"]) == 1
    assert "iteration_limit" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "flow[A],kg/s" in (tmp_path / "a.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options", [["--report", "a.doc"], ["--report", "a.csv", "--units", "warm"], ["--units", "bar"]]
)
def test_the_command_line_refuses_before_it_solves(capsys, options):
    assert main(["optimize", str(ROOT / "examples/williams_otto.py"), *options]) == 2
    assert capsys.readouterr().out == ""


def test_a_vapour_fraction_of_round_off_is_0_though_no_stream_has_more():
    class Wet(Stream):
        vapor_fraction = Var(start=7e-16)

    class Drum(Unit):
        outlet = Outlet(Wet)

        def equations(self):
            yield "nearly dry", Eq(self.outlet.vapor_fraction, 7e-16)

    plant = Flowsheet()
    drum = plant.add("drum", Drum())
    result = plant.simulate()
    assert result[drum.outlet.vapor_fraction] > 0
    assert result.streams()["drum.outlet"]["vapor_fraction"] == 0
