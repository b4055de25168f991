"""A missing solver: the product needs no other, and no compiler or network."""

import subprocess
import sys

from tests.shared_data import ROOT

SCRIPT = """
import sys

def refuse(event, arguments):
    if event in ("socket.connect", "subprocess.Popen", "os.system"):
        raise RuntimeError(event)

sys.addaudithook(refuse)
sys.modules.update(dict.fromkeys(["casadi", "cyipopt", "pyomo", "thermo", "matplotlib"]))
from flowsheet import Eq, Flowsheet, Var

plant = Flowsheet()
x, y = plant.add("x", Var()), plant.add("y", Var())
plant.constrain(Eq(x + y, 1))
plant.minimize(x**2 + y**2)
print(*plant.optimize()[[x, y]].round(8))
"""


def test_nothing_else_is_needed(tmp_path):
    environment = {"PATH": "", "PYTHONPATH": str(ROOT), "FLOWSHEET_CACHE": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["0.5", "0.5"], done.stderr
