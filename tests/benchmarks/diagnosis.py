"""CPU seconds to diagnose, save and export the ring of 54,432 equations.

Run it as `python -m tests.benchmarks.diagnosis`.
"""

import tempfile
import time
from pathlib import Path

from examples import ring
from flowsheet import ModelError


def timed(label, action):
    began = time.process_time()
    try:
        outcome = action()
    except ModelError as error:
        outcome = error
    lines = str(outcome).splitlines()[:2] if isinstance(outcome, str | ModelError) else []
    print(f"{label:<14}{time.process_time() - began:6.1f} s  {' '.join(lines)[:110]}", flush=True)


def main():
    plant = ring.build(sections=36, stages=60, optimized=16)
    timed("first check", lambda: str(plant.check()))
    plant["column7.bottoms.F"].fix(1)
    timed("one too many", plant.simulate)
    plant["column7.bottoms.F"].unfix()
    plant["divider20.ratio"].unfix()
    timed("one missing", plant.simulate)
    plant["divider20.ratio"].fix()
    failed = plant.simulate(startup=False, max_iterations=1, check=False)
    timed("failed solve", lambda: failed.message)
    with tempfile.TemporaryDirectory() as folder:
        timed("save", lambda: failed.save(Path(folder, "ring.json")))
        timed("restore", lambda: plant.restore(Path(folder, "ring.json")))
    timed("to_pyomo", plant.to_pyomo)


if __name__ == "__main__":
    main()
