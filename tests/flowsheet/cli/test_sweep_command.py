import csv
import json
import socket
import subprocess
import sys

import pytest

from flowsheet.cli import main
from tests.shared_data import ROOT

MODEL = """
import os
from flowsheet import Eq, Flowsheet, Unit, Var

class Pipe(Unit):
    T = Var("K", fixed=300, upper=1000)
    rise = Var(start=1)
    out = Var("K")

    def equations(self):
        yield "heat", Eq(self.out, self.T + self.rise)

    def verify(self):
        if "STOP" in os.environ and self.T.value == 305:
            if os.environ["STOP"] == "dead":
                os._exit(9)
            raise KeyboardInterrupt

def build():
    plant = Flowsheet()
    pipe = plant.add("pipe", Pipe())
    pipe.rise.free()
    plant.minimize((pipe.out - 320) ** 2)
    return plant
"""
TEN = ("--vary", "pipe.T=300:309:10", "--output", "pipe.out", "--csv", "rows.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return tmp_path


def sweep(*arguments):
    return main(["sweep", "model.py", *arguments])


def column(name):
    with open("rows.csv", newline="", encoding="utf-8") as file:
        return [float(row[name] or "nan") for row in csv.DictReader(file)]


def test_a_grid_with_units():
    grid = "--vary", "pipe.T=-10:10 degC:3", "--vary", "pipe.rise=0:0.3:4"
    assert sweep(*grid, "--output", "pipe.out", "--csv", "rows.csv") == 0
    assert column("pipe.rise") == [0, 0.1, 0.2, 0.3] * 3
    assert column("pipe.out")[::4] == pytest.approx([263.15, 273.15, 283.15])


def test_a_file_of_cases_optimised_with_one_that_fails(folder, capsys):
    text = "Trial runs\n\nTime;Pipe.T [degC]\n08:00;26,85\n09:00;900\n"
    (folder / "cases.csv").write_text(text, encoding="utf-16")
    assert sweep("--cases", "cases.csv", "--optimize", "--json") == 1
    report = json.loads(capsys.readouterr().out)
    good, bad = report["rows"]
    assert (report["converged"], report["cases"], report["failed"]) == (False, 2, 1)
    assert (good["Time"], good["pipe.rise"]) == ("08:00", pytest.approx(20))
    assert bad["pipe.rise"] is None
    assert "upper bound" in bad["reason"]


def test_workers():
    assert sweep(*TEN, "--workers", "2") == 0
    assert column("pipe.out") == pytest.approx(range(301, 311))


@pytest.mark.parametrize("how", ["Ctrl-C", "dead"])
def test_an_interrupted_sweep_resumes(how, monkeypatch, capsys):
    monkeypatch.setenv("STOP", how)
    if how == "dead":
        command = [sys.executable, "-m", "flowsheet", "sweep", "model.py", *TEN]
        assert subprocess.run(command, capture_output=True).returncode == 9
    else:
        assert sweep(*TEN) == 1
        assert "again to resume" in capsys.readouterr().err
    monkeypatch.delenv("STOP")
    assert column("pipe.T") == list(range(300, 305))
    assert sweep(*TEN) == 0
    assert "5 were resumed" in capsys.readouterr().out
    assert column("pipe.out") == pytest.approx(range(301, 311))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to vary"),
        ("--vary pipe.T=1:2", "PATH=LOW:HIGH:COUNT"),
        ("--vary pipe.T=1:2:0", "1 or more"),
        ("--vary pipe.T=1,5:2:3", "comma"),
        ("--vary pipe.T=1:inf:3", "finite"),
        ("--vary pipe.T=1:2kg:3", "cannot be converted"),
        ("--vary pipe.t=1:2:3", "has no 't'"),
        ("--vary pipe.T=1:2:3 --output nothing", "has no 'nothing'"),
        ("--vary pipe.T=1:2:100000 --vary pipe.rise=1:2:100000", "limit of 1,000,000"),
        ("--vary pipe.T=1:2:3 --workers 0", "from 1 to"),
        ("--vary pipe.T=1:2:3 --csv model.py", "not a sweep's file"),
        ("--cases missing.csv", "missing.csv"),
    ],
)
def test_bad_input(arguments, message, folder, capsys):
    assert sweep(*arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert (folder / "model.py").read_text() == MODEL


def test_a_scheduler_that_does_not_answer(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("flowsheet.studies.executors._PATIENCE", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert sweep(*TEN, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}") == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err


def test_dask_is_an_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep(*TEN, "--scheduler", "unused") == 2
    assert 'pip install "flowsheet[dask]"' in capsys.readouterr().err
