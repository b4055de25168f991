import contextlib
import json
import subprocess
import sys

import pytest

from flowsheet.cli import main
from tests.shared_data import ROOT

MODEL = """
from flowsheet import Eq, Flowsheet, Var

def build(square=4, label="x", fixed=0):
    print("building", repr(square), repr(label))
    plant = Flowsheet()
    x = plant.add(label, Var(fixed=fixed or None))
    plant.constrain(Eq(x**2, square), name="root")
    return plant
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "my model.py"
    path.write_text(MODEL)
    return str(path)


def test_json_is_one_object_and_nothing_else():
    command = [sys.executable, "-m", "flowsheet", "optimize", "examples/alkylation.py", "--json"]
    report = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert report["objective"] == pytest.approx(1768.806964)
    assert report["decisions"]["mixer.makeup"] == pytest.approx(2000)
    assert set(report["seconds"]) == {"build", "compile", "startup", "solve"}
    assert (report["converged"], report["status"], report["equations"]) == (True, "converged", 7)
    assert {"iterations", "startup_iterations", "evaluations", "max_violation"} < set(report)


def test_a_person_sees_size_iterations_decisions_prices_and_streams(capsys):
    assert main(["optimize", str(ROOT / "examples/alkylation.py"), "--hessian", "bfgs"]) == 0
    output = capsys.readouterr().out
    places = ["7 equations", "iteration", "1768.807", "Decision", "shadow price", "Stream"]
    assert sorted(places, key=output.index) == places


def test_settings_are_numbers_where_they_read_as_such(model, capsys):
    assert main(["simulate", model, "--set", "square=2.5e1", "--set", "label=nan", "--json"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["converged"]
    assert "building 25.0 'nan'" in output.err


def test_exit_status(model, capsys):
    assert main(["check", model]) == 0
    assert main(["simulate", model, "--set", "square=-1"]) == 1
    assert main(["check", model, "--set", "fixed=3"]) == 2
    assert main(["simulate", model, "--set", "fixed=3"]) == 2
    assert "root" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "arguments", "words"),
    [
        (None, [], "no such file"),
        ("x = 1", [], "defines no build()"),
        ("def build(: pass", [], "SyntaxError"),
        ("def build():\n    1 / 0", [], "line 2: ZeroDivisionError"),
        ("def build(): pass", [], "Return the Flowsheet"),
        ("raise SystemExit(0)", [], "line 1: SystemExit"),
        (MODEL, ["--set", "sqare=1"], "Did you mean 'square'"),
        (MODEL, ["--set", "square"], "NAME=VALUE"),
    ],
)
def test_bad_input_is_one_clear_line(tmp_path, capsys, source, arguments, words):
    path = tmp_path / "model.py"
    if source:
        path.write_text(source)
    assert main(["simulate", str(path), *arguments]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("command", ["check", "simulate --set sqare=1", "optimize --hessian no"])
def test_json_has_the_keys_of_a_solve_when_nothing_is_solved(model, capsys, command):
    main(["simulate", model, "--json"])
    solved = json.loads(capsys.readouterr().out)
    with contextlib.suppress(SystemExit):
        main([*command.split(), model, "--json"])
    report = json.loads(capsys.readouterr().out)
    assert set(solved) < set(report) and report["seconds"].keys() == solved["seconds"].keys()
    assert (report["converged"], report["decisions"]) == (False, {})


def test_what_a_library_writes_past_python_does_not_spoil_the_json(tmp_path, capfd):
    path = tmp_path / "model.py"
    path.write_text(f"import os\nos.write(1, b'licence banner')\n{MODEL}")
    assert main(["simulate", str(path), "--json"]) == 0
    output = capfd.readouterr()
    assert json.loads(output.out)["converged"] and "licence banner" in output.err


def test_a_switch_can_be_set_off(tmp_path, capsys):
    path = tmp_path / "model.py"
    path.write_text(MODEL.replace("fixed=0", "fixed=True"))
    assert main(["simulate", str(path), "--set", "fixed=False", "--set", "label=false"]) == 0
    assert "building 4 'false'" in capsys.readouterr().out
