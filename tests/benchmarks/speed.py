"""Speed and memory, each as a ratio to a peer measured in the same run."""

import statistics
import tempfile
import time
from typing import NamedTuple

from examples import williams_otto
from tests.benchmarks.processes import PEER, peer, python, ring
from tests.benchmarks.williams_otto_ipopt import Peer

IMPORT = "import numpy, scipy.sparse.linalg, sympy, networkx"


class Ratio(NamedTuple):
    name: str
    above: float
    below: float
    least: float = 0.0
    most: float = float("inf")

    def __str__(self):
        ratio = self.above / self.below
        aim = f"at least {self.least:.3g}" if self.least else f"at most {self.most:.3g}"
        verdict = "met" if self.least <= ratio <= self.most else "MISSED"
        figures = f"{self.above:.4g} / {self.below:.4g}"
        return f"{self.name:58} {figures:>19} = {ratio:6.2f}  {aim}: {verdict}"


def solve_seconds(process):
    return process.figures["seconds"]["solve"]


def against_ipopt():
    if not PEER.exists():
        print("Skipped: the comparisons with IPOPT need ../shared/peers/ring_ipopt.py.")
        return
    for sections, aim in ((4, 5), (36, 15)):
        theirs, ours = peer(sections), ring("optimize", sections)
        name = f"ring {sections} x 60, IPOPT / ours"
        yield Ratio(
            f"{name}, solve", theirs.figures["seconds"]["optimize"], solve_seconds(ours), aim
        )
    yield Ratio(f"{name}, whole process", theirs.seconds, ours.seconds, 8)


def optimize_against_simulate():
    both = (ring(command, 36).seconds for command in ("optimize", "simulate"))
    yield Ratio("ring 36 x 60, optimize / simulate, whole process", *both, most=1.6)


def growth():
    small, large = ring("optimize", 36, 16), ring("optimize", 360, 16)
    limited = ring("optimize", 360, 16, "--memory-limit", "100 MB")
    assert limited.figures["objective"] == large.figures["objective"]
    name = "ring 360 x 60"
    yield Ratio(f"{name} / 36 x 60, whole process", large.seconds, small.seconds, most=12)
    yield Ratio(f"{name} / 36 x 60, solve", solve_seconds(large), solve_seconds(small), most=12)
    yield Ratio(f"{name} / 36 x 60, peak MB", large.megabytes, small.megabytes, most=12)
    yield Ratio(f"{name}, peak MB / 3 GB", large.megabytes, 3000, most=1)
    name += ", 100 MB limit / none"
    yield Ratio(f"{name}, whole process", limited.seconds, large.seconds, most=2)
    aim = max(700, large.megabytes - 250) / large.megabytes
    yield Ratio(f"{name}, peak MB", limited.megabytes, large.megabytes, most=aim)


def against_import():
    def run(*arguments, cache=None):
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(["FLOWSHEET_CACHE", "NUMBA_CACHE_DIR"], cache or empty)
            return python("-m", "flowsheet", *arguments, **caches)

    def paired(arguments, repeats, cache=None):
        """The machine's pace drifts, so each run is set against an import just before it."""
        pairs = [(python("-c", IMPORT), run(*arguments, cache=cache)) for _ in range(repeats)]
        seconds = [(ours.seconds, base.seconds) for base, ours in pairs]
        return sorted(seconds, key=lambda pair: pair[0] / pair[1])[repeats // 2]

    hda, column = ("optimize", "examples/hda.py"), ("simulate", "tests/benchmarks/wide_column.py")
    with tempfile.TemporaryDirectory() as folder:
        run(*hda, cache=folder)
        yield Ratio("HDA, cached / import", *paired(hda, 9, folder), most=2)
    yield Ratio("HDA, first run / import", *paired(hda, 3), most=6)
    yield Ratio("60 stages of 20 components, first run / import", *paired(column, 3), most=25)


def solving_again():
    plant, ipopt = williams_otto.build(), Peer()

    def ours(product):
        plant["column.product"].fix(product)
        return plant.optimize().objective

    milliseconds = {ours: [], ipopt.optimize: []}
    for product in [4.763, 4.6, 4.4, 4.2, 4.4, 4.6] * 10:
        for solve, taken in milliseconds.items():
            began = time.perf_counter()
            objective = solve(product)
            taken.append(1e3 * (time.perf_counter() - began))
            assert 100 < objective < 121.11
    both = map(statistics.median, milliseconds.values())
    yield Ratio("Williams-Otto solved again, ours / warm IPOPT, ms", *both, most=1)


MEASURES = (against_ipopt, optimize_against_simulate, against_import, solving_again, growth)


def main():
    python("-m", "compileall", "-q", "flowsheet", "solvers", "units")  # as pip does at install
    ring("simulate", 4)  # fills the caches
    ring("optimize", 4)
    for measure in MEASURES:
        for ratio in measure():
            print(ratio, flush=True)


if __name__ == "__main__":
    main()
