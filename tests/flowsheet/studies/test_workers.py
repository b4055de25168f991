"""Sweeps and multistart on threads, processes and a Dask cluster of separate processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples import steam_price
from flowsheet import Eq, FlowsheetError, ModelError, Var
from flowsheet.cli import main
from tests.benchmarks import workers as benchmark
from tests.flowsheet.studies.small import Root, root, state_of, variables, watched
from tests.shared_data import ROOT

GRID = {"unit.a": [*range(1, 20), 2000], "unit.b": [0, 1, 2]}
SCRIPT = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor
from flowsheet import Eq, Flowsheet, Unit, Var

if __name__ == "__main__":
    POWER = 3

    class Cube(Unit):
        a = Var(fixed=1)
        y = Var()

        def equations(self):
            print("traced", os.getpid(), flush=True)
            yield "cube", Eq(self.y, self.a**POWER)

    plant = Flowsheet()
    cube = plant.add("cube", Cube())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = plant.sweep({cube.a: range(30)}, [cube.y], executor=pool)
    print("sum", round(table[cube.y].sum()))
"""


def assert_same(table, serial):
    assert table.columns == serial.columns
    assert table["status"].tolist() == serial["status"].tolist()
    numeric = list(serial.columns[:-2])
    assert table[numeric] == pytest.approx(serial[numeric], rel=1e-6, nan_ok=True)


def two_wells():
    plant, x = variables(x=Var(lower=-2, upper=2))
    plant.minimize((x**2 - 1) ** 2 + x / 4)
    return plant


class Eager(Executor):
    """Finishes each task at once, so that a run with any number of workers can be repeated."""

    def __init__(self, workers):
        self._max_workers = workers

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(2, 9), st.integers(12, 30))
def test_workers_stay_on_the_branch_that_one_walk_follows(workers, count):
    plant, x, p = variables(x=Var(start=1.2), p=Var(fixed=0))
    plant.constrain(Eq((x - p) ** 2, 1))
    values = np.linspace(0, 0.5 * count, count)
    # From the plant's own start, all but the first few cases would find x = p − 1.
    table = plant.sweep({p: values}, [x], executor=Eager(workers), progress=False)
    assert table[x] == pytest.approx(values + 1)


def test_a_worker_with_nothing_left_takes_over_from_a_slow_one():
    seen, pool = [], Eager(2)
    plant, unit = watched(seen.append)
    finish, held = pool.submit, []

    def submit(function, *arguments):
        """The first task stays under way until the other worker has begun on its chain."""
        if not seen and not held:
            held.append((Future(), function, arguments))
            return held[0][0]
        future = finish(function, *arguments)
        if min(seen) <= 20 and not held[0][0].done():
            held[0][0].set_result(function(*held[0][2]))
        return future

    pool.submit = submit
    table = plant.sweep({unit.a: range(1, 41)}, [unit.x], executor=pool)
    assert table[unit.x] ** 2 == pytest.approx(range(1, 41))
    assert seen.index(11) < seen.index(1)
    assert len(seen) < 46


def test_threads_leave_the_plant_as_it_was():
    plant, _ = root()
    before = state_of(plant)
    with ThreadPoolExecutor(3) as threads:
        assert_same(plant.sweep(GRID, "unit.y", executor=threads), plant.sweep(GRID, "unit.y"))
    assert state_of(plant) == before


def test_processes_optimise_library_units(processes):
    plant, grid = steam_price.build(), {"steam_price": [5, 10, 20, 30]}
    serial = plant.sweep(grid, optimize=True)
    assert_same(plant.sweep(grid, optimize=True, executor=processes), serial)


def test_multistart_on_processes_gives_results_for_the_users_plant(processes):
    plant = two_wells()
    serial, shared = (plant.multistart(6, executor=each) for each in (None, processes))
    assert len(serial) == 2
    assert [each[plant["x"]] for each in shared] == [each["x"] for each in serial]


def test_a_unit_from_a_script_compiles_once_on_each_worker(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    run = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    *traces, total = run.stdout.splitlines() or [run.stderr]
    assert total == f"sum {(29 * 30 // 2) ** 2}"
    assert len(traces) == len(set(traces)) == 2  # here and on the worker, which had several tasks


def test_a_plant_that_cannot_travel(processes):
    plant, unit = root(type("Locked", (Root,), {}))
    unit.lock = threading.Lock()
    with pytest.raises(ModelError, match="cannot be sent"):
        plant.sweep(GRID, executor=processes)


def test_a_pool_that_fails_keeps_the_finished_rows():
    pool = ThreadPoolExecutor(1)
    plant, _ = watched(lambda a: a == 3 and pool.shutdown(wait=False))
    with pytest.raises(FlowsheetError, match="the workers failed") as caught:
        plant.sweep({"unit.a": range(1, 9)}, executor=pool)
    assert caught.value.table.converged.sum() == 3


def test_the_benchmark_runs(processes):
    assert benchmark.measure(processes, cases=2, stages=4) > 0


def environment():
    return {**os.environ, "PYTHONPATH": str(ROOT)}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client and two workers' processes. Everything listens on loopback only."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    where = ["--scheduler-file", str(folder / "scheduler.json")]
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    with ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *where, *private]
            process = subprocess.Popen(
                [*command, *options], cwd=folder, env=environment(), stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
        workers = [start("worker", *alone) for _ in range(2)]
        client = distributed.Client(scheduler_file=where[1], timeout=120, set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, workers


def test_dask_equals_serial_even_when_a_worker_is_killed(cluster, capsys):
    client, (victim, survivor) = cluster
    doomed, solved = victim.pid, []

    def die_midway(a):
        solved.append(a)
        if os.getpid() == doomed and len(solved) == 4:
            os.kill(doomed, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

    serial = root()[0].sweep(GRID, "unit.y")
    assert_same(root()[0].sweep(GRID, "unit.y", executor=client), serial)
    optima = two_wells().multistart(6, executor=client)
    assert [each["x"] for each in optima] == [each["x"] for each in two_wells().multistart(6)]

    assert_same(watched(die_midway)[0].sweep(GRID, "unit.y", executor=client), serial)
    assert victim.wait(10) != 0
    assert survivor.poll() is None

    model = str(ROOT / "examples" / "williams_otto.py")
    command = ["sweep", model, "--vary", "reactor.T=6:6.2:3", "--scheduler"]
    assert main([*command, client.scheduler.address]) == 0
    assert "3 of 3 cases converged" in capsys.readouterr().out
