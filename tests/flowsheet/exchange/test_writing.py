"""What holds for every file that the user asks for."""

import os
import stat

import pytest

from flowsheet import Eq, Flowsheet, ModelError, Var


@pytest.fixture(params=["case.json", "page.html", "plant.svg", "sweep.csv", "fit.csv"])
def writer(request, tmp_path):
    plant = Flowsheet()
    x, k = plant.add("x", Var()), plant.add("k", Var(fixed=1))
    plant.constrain(Eq(x, 2 * k))
    write = {
        "case.json": lambda: plant.simulate().save,
        "page.html": lambda: plant.simulate().report,
        "plant.svg": lambda: plant.diagram,
        "sweep.csv": lambda: plant.sweep({k: [1, 2]}, [x], progress=False).to_csv,
        "fit.csv": lambda: plant.estimate({"x": [4, 4.2]}, fit=[k]).to_csv,
    }[request.param]()
    path = tmp_path / request.param
    path.write_text("earlier")
    return write, path


def test_a_full_disk_leaves_the_earlier_file(writer, monkeypatch):
    write, path = writer

    def fail(_):
        raise OSError(28, "No space left")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(ModelError, match=f"{path.name} cannot be written: No space left"):
        write(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["earlier"]


def test_a_private_file_stays_private_and_a_link_a_link(writer):
    write, path = writer
    path.chmod(0o600)
    link = path.with_stem("link")
    link.symlink_to(path)
    write(link)
    assert link.is_symlink()
    assert path.read_text(encoding="utf-8") != "earlier"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_read_only_file_is_kept(writer, monkeypatch):
    write, path = writer
    # Permissions alone would not stop a test that runs as root.
    monkeypatch.setattr(os, "access", lambda name, _: name != path)
    with pytest.raises(ModelError, match="read-only"):
        write(path)
    assert path.read_text() == "earlier"
