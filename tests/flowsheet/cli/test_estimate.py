import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import curve_fit

from flowsheet.cli import main
from tests.flowsheet.data import plants
from tests.flowsheet.data.plants import CLEAN, DUTY, FLOW, T
from tests.shared_data import ROOT

FIT = ["--fit", "heater.cp", "--fit", "heater.loss"]


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "plant data.csv"
    path.write_text(CLEAN)
    return path


def run(capsys, command, data, *arguments):
    status = main([command, plants.__file__, str(data), *map(str, arguments), "--json"])
    output = capsys.readouterr()
    return status, json.loads(output.out, parse_constant=pytest.fail), output.err


def test_json_has_the_estimates_and_errors_of_curve_fit(data):
    command = [sys.executable, "-m", "flowsheet", "estimate", plants.__file__, data, *FIT, "--json"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    report = json.loads(done.stdout)
    best, covariance = curve_fit(
        lambda _, cp, loss: 300 + (DUTY - loss) / FLOW / cp, FLOW, T, [4000, 1000]
    )
    errors = np.sqrt(covariance.diagonal())
    assert list(report["estimates"]) == list(report["standard_errors"]) == FIT[1::2]
    assert list(report["estimates"].values()) == pytest.approx(best, rel=1e-5)
    assert list(report["standard_errors"].values()) == pytest.approx(errors, rel=1e-4)
    correlation = report["correlations"]["heater.cp"]["heater.loss"]
    assert correlation == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-4)
    assert done.stderr == b""


@pytest.mark.filterwarnings("error")
def test_what_is_not_identified_has_a_null_error_and_one_warning(data, capsys):
    data.write_text("heater.inlet.flow,heater.outlet.T\n1,323\n2,311.4\n3,307.7\n")
    status, report, errors = run(capsys, "estimate", data, *FIT)
    assert (status, report["unidentified"]) == (0, FIT[1::2])
    assert report["standard_errors"] == {"heater.cp": None, "heater.loss": None}
    assert errors.count("cannot identify") == 1


def test_a_person_gets_tables_a_plot_and_a_csv(data, capsys):
    pytest.importorskip("matplotlib")
    plot, table = data.with_name("parity.svg"), data.with_name("fit.csv")
    files = ["--plot", str(plot), "--csv", str(table)]
    assert main(["estimate", plants.__file__, str(data), *FIT, *files]) == 0
    output = capsys.readouterr().out
    assert all(words in output for words in ("standard error", "J/(kg K)", "Correlation"))
    assert "<svg" in plot.read_text()
    assert np.loadtxt(table, delimiter=",", skiprows=1, usecols=1) == pytest.approx(T)


def test_a_fit_cut_short_exits_with_1(data, capsys):
    status, report, _ = run(capsys, "estimate", data, *FIT, "--max-iterations", 0)
    assert (status, report["converged"], report["status"]) == (1, False, "iteration_limit")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--fit", "heater.Cq"], "Cq"),
        (["--deviation", "0,5"], "comma"),
        (["--deviation", "heater.outlet.T="], "deviation of heater.outlet.T"),
        (["--sheet", "March"], "not an xlsx workbook"),
        (["--csv", "plant data.csv"], "would be overwritten"),
        (["--plot", "absent/parity.png"], "a folder that exists"),
        (["--plot", "parity.docx"], "cannot write parity.docx"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(data, capsys, monkeypatch, arguments, words):
    monkeypatch.chdir(data.parent)
    status, _, errors = run(capsys, "estimate", data, *FIT, *arguments)
    assert status == 2
    assert words in errors
    assert data.read_text() == CLEAN


def test_reconcile_reports_a_gross_error(data, capsys):
    data.write_text("note;heater.inlet.flow;heater.outlet.flow\n=A1;2;2,1\nok;2;3\n")
    table = data.with_name("closed.csv")
    status, report, _ = run(capsys, "reconcile", data, "--deviation", "360 kg/h", "--csv", table)
    assert status == 0
    assert report["reconciled"]["heater.outlet.flow"] == pytest.approx([2.05, 2.5])
    assert report["chi_square"] == pytest.approx([0.5, 50])
    assert [(each["row"], each["size"]) for each in report["gross_errors"]] == [("line 3", None)]
    assert "line 2,'=A1,heater.inlet.flow" in table.read_text()
