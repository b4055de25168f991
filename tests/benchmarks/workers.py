"""Two workers against one, on a sweep of a distillation column that takes one about a minute.

    python tests/benchmarks/workers.py [--seconds 60]

Each time includes starting the workers, and their compiling the plant. The aim is 1.6 times faster.
"""

import argparse
import os
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from flowsheet import Flowsheet
from flowsheet.thermo import PengRobinson
from units import Column, Feed

AIM = 1.6
FLOWS = {"propane": 10, "n-butane": 20, "n-pentane": 15, "n-hexane": 5}  # mol/s


def build(stages: int) -> Flowsheet:
    plant = Flowsheet(thermo=PengRobinson(list(FLOWS)))
    feed = plant.add("feed", Feed(flow=FLOWS, T=340, P=8e5))
    specifications = {"P": 8e5, "reflux_ratio": 2, "distillate_to_feed": 0.58}
    column = plant.add("column", Column(stages, stages // 2, **specifications))
    plant.connect(feed.outlet, column.inlet)
    plant.simulate()
    return plant


def measure(executor: Executor | None, cases: int, stages: int = 30) -> float:
    """The seconds that the sweep takes."""
    plant, grid = build(stages), {"column.reflux_ratio": np.linspace(1, 5, cases)}
    began = time.perf_counter()
    table = plant.sweep(grid, ["column.reboiler_duty"], executor=executor)
    seconds = time.perf_counter() - began
    assert table.converged.all()
    assert (np.diff(table["column.reboiler_duty"]) > 0).all()
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for one worker")
    wanted = parser.parse_args().seconds
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read by the workers as they start
    cases = 20
    for share in (0.1, 1.0):  # closer cases are quicker, so the size is found in two steps
        cases = max(2, round(cases * share * wanted / measure(None, cases)))
    seconds = []
    for count in (1, 2):
        with ProcessPoolExecutor(count, get_context("spawn")) as pool:
            seconds.append(measure(pool, cases))
        print(f"{count} worker{'s' * (count > 1)}: {cases:,} cases in {seconds[-1]:.1f} s")
    print(f"Two are {seconds[0] / seconds[1]:.2f} times as fast as one; the aim is {AIM}.")
    return int(seconds[0] < AIM * seconds[1])


if __name__ == "__main__":
    raise SystemExit(main())
