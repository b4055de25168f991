"""`memory_limit` changes where the numbers wait, and nothing else."""

import errno
import tempfile

import numpy as np
import pytest

from examples import ring
from flowsheet import FlowsheetError, ModelError
from flowsheet.solve import memory
from solvers import storage

OPTIMUM = 37.7793546  # of 4 sections of 60 stages, by IPOPT


@pytest.fixture(scope="module")
def started():
    plant = ring.build(4, 60)
    plant.simulate()
    return plant


@pytest.fixture
def plant(started):
    return started.__copy__()


@pytest.fixture
def files(monkeypatch, tmp_path):
    """The temporary files that get opened."""
    opened, real = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **options: opened.append(real(**options)) or opened[-1]
    )
    yield opened
    assert all(file.closed for file in opened)
    assert list(tmp_path.iterdir()) == []


def test_the_answer_is_the_same(plant, files):
    unlimited = plant.__copy__().optimize()
    assert files == []
    limited = plant.optimize(memory_limit="200 kB")
    assert len(files) == 1
    assert limited.objective == unlimited.objective == pytest.approx(OPTIMUM, rel=1e-8)
    assert limited.sensitivity("objective", "reactor0.fresh") == pytest.approx(
        unlimited.sensitivity("objective", "reactor0.fresh")
    )


def test_bfgs_takes_the_same_steps(plant, files):
    options = {"hessian": "bfgs", "max_iterations": 6, "check": False}
    unlimited = plant.optimize(**options)
    assert plant.optimize(memory_limit=0, **options).history == unlimited.history


def test_ctrl_c_removes_the_file(plant, files):
    def interrupt(iteration):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plant.optimize(memory_limit=0, callback=interrupt)
    assert len(files) == 1


def test_a_full_disk_is_a_clear_error(plant, monkeypatch):
    class Full:
        seek = close = staticmethod(lambda *_: None)

        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Full())
    before = plant["column0.reflux"].value
    with pytest.raises(FlowsheetError, match=r"No space left on device.*TMPDIR"):
        plant.optimize(memory_limit="1 kB")
    assert plant["column0.reflux"].value == before


def test_room_in_the_file_is_reused(files):
    random = np.random.default_rng(0)
    with storage.memory_limit(20_000):
        for _ in range(30):
            arrays = [random.random((size, 3)) for size in (0, 500, 600, 5000)]
            kept = [storage.keep(each.copy()) for each in arrays]
            assert all(np.array_equal(a, give()) for a, give in zip(arrays, kept, strict=True))
        assert files[0].seek(0, 2) < 4 * sum(each.nbytes for each in arrays)


def test_a_model_too_large_for_the_machine_is_refused(plant, monkeypatch):
    monkeypatch.setattr(memory, "_SURELY_HELD", 0)
    monkeypatch.setattr(memory, "_memory", lambda: 3e5)
    with pytest.raises(ModelError, match=r"12 free variables need .* Give a memory_limit"):
        plant.optimize()


@pytest.mark.parametrize(
    ("given", "size"), [("100 MB", 1e8), ("1.5GiB", 1.5 * 2**30), ("64k", 64e3), (4096, 4096)]
)
def test_sizes_are_read(given, size):
    assert memory.read_limit(given) == size


@pytest.mark.parametrize("given", ["lots", "100 kg", -1, True, float("nan"), "1,5 GB"])
def test_what_is_no_size_is_refused(given):
    with pytest.raises(ModelError, match="100 MB"):
        memory.read_limit(given)
