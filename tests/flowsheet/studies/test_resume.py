import csv

import pytest

from examples import steam_price
from flowsheet import ModelError
from tests.flowsheet.studies.small import state_of, watched

GRID = {"unit.a": [16, 1, 2000, 9, 4]}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "rows.csv"


def rows(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


def solved_by(file, grid=GRID, b=0):
    """The cases that a sweep had to solve."""
    seen = []
    plant, unit = watched(seen.append)
    unit.b.fix(b)
    table = plant.sweep(grid, ["unit.y"], csv=file, progress=False)
    good = table.converged
    assert table["unit.y"][good] == pytest.approx(table["unit.a"][good] ** 0.5 + b)
    assert [float(row["unit.a"]) for row in rows(file)] == grid["unit.a"]
    return seen


def test_rows_are_written_as_they_finish_and_ctrl_c_loses_none(file):
    written = []

    def interrupt_the_third(_):
        written.append(len(rows(file)))
        if len(written) == 3:
            raise KeyboardInterrupt

    plant, unit = watched(interrupt_the_third)
    unit.b.fix(0)
    before = state_of(plant)
    with pytest.raises(KeyboardInterrupt) as caught:
        plant.sweep(GRID, ["unit.y"], csv=file)
    assert written == [0, 2, 3]  # the second case to be tried has failed
    assert caught.value.table.converged.sum() == 2
    assert state_of(plant) == before
    assert sorted(solved_by(file)) == [1, 4]
    assert solved_by(file) == []


def test_a_file_cut_at_any_point_resumes(file):
    solved_by(file)
    whole = file.read_bytes()
    for length in range(0, len(whole), 23):
        file.write_bytes(whole[:length])
        solved_by(file)
        assert [row["status"] for row in rows(file)].count("converged") == 4
    assert list(file.parent.iterdir()) == [file]


def test_more_cases_solve_only_the_new_ones(file):
    solved_by(file)
    assert solved_by(file, {"unit.a": [25, *GRID["unit.a"]]}) == [25]


def test_rows_of_an_edited_model_are_set_aside(file):
    solved_by(file)
    old = file.read_bytes()
    with pytest.warns(UserWarning, match="rows.old1.csv"):
        assert len(solved_by(file, b=1)) == 4
    assert file.with_name("rows.old1.csv").read_bytes() == old


def test_a_solve_in_between_is_no_edit(file):
    plant, grid = steam_price.build(), {"feed.T": [300, 310]}
    plant.sweep(grid, ["drum.T"], csv=file)
    plant.simulate()
    assert plant.sweep(grid, ["drum.T"], csv=file)._resumed == 2


def test_a_file_that_is_no_sweep_is_left_alone(file):
    file.write_text("unit.a,note\n1,precious\n")
    with pytest.raises(ModelError, match="not a sweep's file"):
        solved_by(file)
    assert file.read_text() == "unit.a,note\n1,precious\n"
    with pytest.raises(ModelError, match="cannot be written"):
        solved_by(file.parent / "missing" / "rows.csv")
