"""Imports run one way, and importing the package loads nothing heavy."""

import ast
import subprocess
import sys

import pytest

import flowsheet
import flowsheet.thermo
from tests.shared_data import ROOT

ORACLES = {"casadi", "thermo", "cyipopt"}


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.module, alias.name) for alias in node.names)


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("solvers", {"flowsheet", "units", "sympy"}),
        ("flowsheet", {"units"}),
        ("units", {"solvers"}),
    ],
)
def test_imports_run_one_way(package, forbidden):
    assert not {module.split(".")[0] for module, _ in imports(package)} & (forbidden | ORACLES)


@pytest.mark.parametrize("package", ["units", "examples"])
def test_only_public_names_are_used(package):
    public = {
        (each.__name__, name) for each in (flowsheet, flowsheet.thermo) for name in each.__all__
    }
    assert {each for each in imports(package) if each[0].startswith("flowsheet")} <= public


def test_a_small_plant_loads_nothing_heavy():
    script = (
        "import sys, units; from examples.williams_otto import build; build().optimize();"
        "print(*{'numba', 'pint', 'chemicals', 'pandas', 'matplotlib', 'rich'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    assert run.stdout.split() == []
